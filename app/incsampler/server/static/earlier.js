// Reading the table of earlier tests that a suite is to start with. The service checks its names and values.

// What a download puts before a value that a spreadsheet would run.
const FORMULA_GUARD = /^'(?='* *[=+\-@\t\r\n＝＋－＠])/;

/** As in the service, the apostrophe stays only if the text is known with it, and not without. */
function unguarded(text, isKnown) {
  const bare = text.replace(FORMULA_GUARD, "");
  return isKnown(text) && !isKnown(bare) ? text : bare;
}

/** The rows of CSV, or of cells copied from a spreadsheet. The heading shows what parts the cells. */
function rowsOf(text) {
  const heading = text.replace(/"[^"]*"/g, "").match(/^.*\S.*$/m)?.[0] ?? "";
  const separator = ["\t", ",", ";"].find((mark) => heading.includes(mark)) ?? ",";
  const cell = new RegExp(`(?:"((?:[^"]|"")*)"|([^${separator}\\n]*))(${separator}|\\n|$)`, "g");
  const rows = [[]];
  for (const [, quoted, plain, end] of text.matchAll(cell)) {
    rows.at(-1).push(quoted?.replaceAll('""', '"') ?? plain);
    if (end === "") break;
    if (end === "\n") rows.push([]);
  }
  return rows.filter((row) => row.some((content) => content.trim()));
}

/** An empty cell is left for the suite to fill. A CNF has no `parameters`, and all its columns are Boolean. */
export function readTests(text, parameters) {
  const [heading, ...rows] = rowsOf(text);
  if (!rows.length) throw new Error("Paste a table first: a row with the names of the parameters, and then a row for each test.");
  const byName = new Map(parameters?.map((parameter) => [parameter.name, parameter]));
  const names = heading.map((title) => unguarded(title, (name) => byName.has(name)));
  const repeated = names.find((name, column) => names.indexOf(name) < column);
  if (repeated !== undefined) throw new Error(`The table has two columns named "${repeated}".`);

  function valueIn(content, parameter) {
    const isKnown = (value) => parameter?.values?.includes(value);
    if (!content.trim() && !isKnown(content)) return null;
    const isBit = (!parameters || parameter?.type === "boolean") && /^\s*[01]\s*$/.test(content);
    return isBit ? Number(content) : unguarded(content, isKnown);
  }

  return rows.map((row, index) => {
    if (row.length !== names.length) throw new Error(`Test ${index + 1} has ${row.length} cells, but the heading has ${names.length}.`);
    return Object.fromEntries(names.map((name, column) => [name, valueIn(row[column], byName.get(name))]));
  });
}
