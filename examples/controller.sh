#!/bin/sh
# A controller that plays a campaign: it runs the tests that the service hands out, and prints the causes of failures.
# Usage: sh controller.sh URL shop.pict. It needs curl and jq.
set -eu
url=$1

# Run your test here; it gets one JSON object. This pretends that the shop has a bug.
passes() {
    case $1 in *'"Browser":"Firefox"'*'"Payment":"PayPal"'*) return 1 ;; esac
}

call() {
    reply=$(curl --silent --show-error --fail-with-body -H "Authorization: Bearer ${INCSAMPLER_API_KEY:-none}" "$@") ||
        { printf '%s\n' "$reply" >&2; return 1; }
    printf '%s\n' "$reply"
}

# Prints what the jq filter $2 picks from the JSON in $1.
pick() {
    printf '%s' "$1" | jq --raw-output --compact-output "$2"
}

created=$(call "$url/v1/sessions" --data-binary @- <"$2")
session=$url/v1/sessions/$(pick "$created" .id)
trap 'call -X DELETE "$session" >/dev/null' EXIT
created=$(call "$session/campaigns" -d '{"t": 2}')
campaign=$session/campaigns/$(pick "$created" .id)

while true; do
    batch=$(call "$campaign/tests" -d '{"k": 1}')
    id=$(pick "$batch" '.tests[].id')
    if [ -n "$id" ]; then
        if passes "$(pick "$batch" '.tests[].values')"; then outcome=pass; else outcome=fail; fi
        call "$campaign/results" -d "{\"results\": [{\"id\": $id, \"outcome\": \"$outcome\"}]}" >/dev/null
    elif [ "$(pick "$batch" .done)" = true ]; then
        break
    else
        sleep 1 # the campaign waits for the results of other runners
    fi
done
report=$(call "$campaign")
pick "$report" '"\(.passed) tests passed and \(.failed) failed.", .causes[].summary'
