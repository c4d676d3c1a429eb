// The address names a session, and perhaps one of its campaigns: #SESSION or #SESSION/CAMPAIGN.

export function addressed() {
  const [, session = null, campaign = null] = location.hash.match(/^#([0-9a-f]{32})(?:\/([0-9a-f]{32}))?$/) ?? [];
  return { session, campaign };
}

/** Changes the address without loading the session again. */
export function addressCampaign(session, campaign) {
  history.replaceState(null, "", campaign ? `#${session}/${campaign}` : `#${session}`);
}

/** An id starts with the milliseconds at which it was made. */
export const timeOf = (id) =>
  new Date(Number.parseInt(id.slice(0, 12), 16)).toLocaleString("en", { dateStyle: "medium", timeStyle: "short" });
