// Draws a family tree: each object once, below all of its parents.

import { h, svg } from "./dom.js";
import { toItem } from "./url.js";

const [WIDTH, HEIGHT, ACROSS, DOWN, LETTERS] = [190, 36, 16, 34, 25];

/** Each path leads from the object up to a root. */
export function tree(paths, titles) {
  const levels = new Map();
  for (const path of paths) {
    path.forEach((uri, level) => levels.set(uri, Math.max(level, levels.get(uri) ?? 0)));
  }
  const steps = paths.flatMap((path) => path.slice(1).map((parent, at) => [path[at], parent]));
  const links = [...new Map(steps.map((step) => [step.join(" "), step])).values()];
  const top = Math.max(...levels.values());
  const rows = Array.from({ length: top + 1 }, () => []);
  for (const [uri, level] of levels) rows[level].push(uri);
  // A link that skips rows gets a narrow lane in each, so that it passes behind no box.
  const routes = links.map(([child, parent]) => {
    const route = [child];
    for (let level = levels.get(child) + 1; level < levels.get(parent); level++) {
      route.push({});
      rows[level].push(route.at(-1));
    }
    return [...route, parent];
  });

  const span = (node) => (typeof node === "string" ? WIDTH : 0) + ACROSS;
  const spanOf = (row) => row.reduce((sum, node) => sum + span(node), 0);
  const width = Math.max(...rows.map(spanOf));
  const places = new Map();
  rows.forEach((row, level) => {
    let x = (width - spanOf(row)) / 2;
    for (const node of row) {
      places.set(node, [x + span(node) / 2, (top - level) * (HEIGHT + DOWN) + 1]);
      x += span(node);
    }
  });

  const line = (route) => route.slice(1).map((node, at) => {
    const [[x1, y1], [x2, y2]] = [places.get(route[at]), places.get(node)];
    const middle = (y1 + y2 + HEIGHT) / 2;
    return `M${x1} ${y1}C${x1} ${middle} ${x2} ${middle} ${x2} ${y2 + HEIGHT}V${y2}`;
  }).join("");
  const box = (uri) => {
    const [x, y] = places.get(uri);
    const name = titles[uri] ?? uri.replace("urn:orelist:list:", "");
    const short = name.length <= LETTERS ? name
      : titles[uri] ? `${name.slice(0, LETTERS - 1)}…` : `…${name.slice(1 - LETTERS)}`;
    return svg("a", { href: toItem(uri), class: uri === paths[0][0] && "own", "aria-label": name },
      svg("title", {}, name),
      svg("rect", { x: x - WIDTH / 2, y, width: WIDTH, height: HEIGHT, rx: 6 }),
      svg("text", { x, y: y + HEIGHT / 2 }, short));
  };
  const height = top * (HEIGHT + DOWN) + HEIGHT + 2;
  return h("div", { class: "scrolls" },
    svg("svg", { class: "tree", width, height, role: "group", "aria-label": "Family tree" },
      routes.map((route) => svg("path", { d: line(route) })),
      rows.toReversed().flat().filter((node) => typeof node === "string").map(box)));
}
