// A drawing of a small diagram, in layers from the root down.

import { send } from "./api.js";
import { $, counted, svg } from "./dom.js";

const MAX_NODES = 150;
const MAX_VARIABLES = 100;
const [FALSE, TRUE] = [0, 1];
const [LINE, CHARACTER, GAP, LAYER_GAP, MAX_LINES, MAX_CHARACTERS] = [15, 7.2, 16, 46, 6, 22];

/** Reads the `prob` format. */
function parse(text) {
  const nodes = new Map();
  for (const [, id, kind, rest] of text.matchAll(/^(\d+):\t(C|\d+) (.*)$/gm)) {
    const fields = rest.split(" ").map(Number);
    const decision = { variable: +kind, children: [fields[0], fields[3]], thetas: [fields[1], fields[4]] };
    nodes.set(+id, kind === "C" ? { children: fields.slice(0, -1) } : decision);
  }
  return { nodes, root: +text.match(/^Root node: (\d+)$/m)[1] };
}

/** Boxes with edges. Literals and free variables are written in their conjunction, and each use of ⊤ has its own box. */
function toBoxes({ nodes, root }, labels) {
  const label = (variable) => {
    const letters = [...(labels.get(variable) ?? (variable ? String(variable) : "∃"))];
    return letters.length > MAX_CHARACTERS ? `${letters.slice(0, MAX_CHARACTERS - 1).join("")}…` : letters.join("");
  };
  const leafText = (id) => {
    if (id <= TRUE) return id ? "⊤" : "⊥";
    const { variable, children } = nodes.get(id);
    if (variable === undefined || children.some((child) => child > TRUE)) return null;
    return children[0] === children[1] ? `${label(variable)} ?` : (children[1] === FALSE ? "¬" : "") + label(variable);
  };
  const [boxes, shared] = [[], new Map()];

  function add(lines, edges = [], isDecision = false) {
    if (lines.length > MAX_LINES) lines = [...lines.slice(0, MAX_LINES - 1), `and ${lines.length - MAX_LINES + 1} more`];
    const width = 18 + CHARACTER * Math.max(...lines.map((line) => line.length));
    boxes.push({ lines, edges, isDecision, width, height: 8 + LINE * lines.length, layer: 0, parents: [] });
    return boxes.at(-1);
  }

  function boxOf(id) {
    if (leafText(id) !== null) return add([leafText(id)]);
    if (shared.has(id)) return shared.get(id);
    const { variable, children, thetas } = nodes.get(id);
    if (variable === undefined) {
      const edges = children.filter((child) => leafText(child) === null).map((child) => ({ to: boxOf(child) }));
      shared.set(id, add(["∧", ...children.map(leafText).filter((text) => text !== null)], edges));
    } else {
      const edges = children.map((child, hi) => ({ to: boxOf(child), isLo: !hi, theta: variable ? thetas[hi] : null }));
      shared.set(id, add([label(variable)], edges, true));
    }
    return shared.get(id);
  }

  boxOf(root);
  return boxes.reverse(); // parents first
}

/** Each box goes below its lowest parent, and as near the middle of its parents as its neighbours allow. */
function place(boxes) {
  const layers = [];
  for (const box of boxes) {
    (layers[box.layer] ??= []).unshift(box);
    for (const { to } of box.edges) {
      to.layer = Math.max(to.layer, box.layer + 1);
      to.parents.push(box);
    }
  }
  const mean = (values) => values.reduce((sum, value) => sum + value, 0) / (values.length || 1);
  let top = 2;
  for (const layer of layers) {
    for (const box of layer) box.wish = mean(box.parents.map((parent) => parent.x));
    layer.sort((a, b) => a.wish - b.wish);
    let right = -Infinity;
    for (const box of layer) {
      box.x = Math.max(box.wish, right + GAP + box.width / 2);
      box.y = top;
      right = box.x + box.width / 2;
    }
    const drift = mean(layer.map((box) => box.x - box.wish));
    for (const box of layer) box.x -= drift;
    const floor = top + Math.max(...layer.map((box) => box.height));
    for (const box of layer) box.floor = floor;
    top = floor + LAYER_GAP;
  }
  const left = Math.min(...boxes.map((box) => box.x - box.width / 2)) - GAP;
  return { left, width: Math.max(...boxes.map((box) => box.x + box.width / 2)) + GAP - left, height: top - LAYER_GAP + 2 };
}

function draw(boxes) {
  const { left, width, height } = place(boxes);
  const [lines, shapes] = [[], []];
  for (const box of boxes) {
    const bottom = box.y + box.height;
    for (const { to, isLo, theta } of box.edges) {
      const x = box.x + (box.isDecision ? (isLo ? -14 : 14) : 0);
      const d = `M${x} ${bottom}V${box.floor}C${x} ${box.floor + 30} ${to.x} ${to.y - 30} ${to.x} ${to.y}`;
      lines.push(svg("path", { d, class: isLo ? "lo" : "" }));
      if (theta != null) shapes.push(svg("text", { class: "theta", x, y: bottom + 9 }, theta.toFixed(2)));
    }
    const frame = { x: box.x - box.width / 2, y: box.y, width: box.width, height: box.height };
    shapes.push(svg("rect", { ...frame, rx: box.isDecision ? 11 : 3, class: box.isDecision ? "decision" : "" }));
    shapes.push(...box.lines.map((line, i) => svg("text", { x: box.x, y: box.y + 4 + LINE * (i + 0.5) }, line)));
  }
  return svg("svg", { width, height, viewBox: `${left} 0 ${width} ${height}` }, ...lines, ...shapes);
}

export async function showDiagram({ path, signal, session, variables }) {
  const isSmall = session.nodes <= MAX_NODES && session.num_vars <= MAX_VARIABLES;
  $("drawing").hidden = !isSmall;
  $("legend").textContent = isSmall
    ? "A decision goes to false along its dashed edge and to true along its solid one, with these branch parameters. " +
      "A conjunction (∧) lists its literals; a variable with ? is free."
    : `Too large to draw: the page shows up to ${counted(MAX_NODES, "node")} over ${counted(MAX_VARIABLES, "variable")}.`;
  if (!isSmall) return;
  const text = await (await send("GET", `${path}/diagram?format=prob`, { signal })).text();
  const labels = new Map(variables.map((variable) => [variable.number, variable.label]));
  $("drawing").replaceChildren(draw(toBoxes(parse(text), labels)));
}
