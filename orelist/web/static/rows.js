// The table of a page's entries.

import { button, capital, h, number } from "./dom.js";
import { startDrag } from "./drag.js";
import { NO_PLACE } from "./pager.js";
import { changed, toItem } from "./url.js";

const STEPS = { ArrowUp: -1, ArrowDown: 1 };

export const nameOf = (row) => row.title || row.item;

/** `editor` is null where nothing can be changed, and `inOrder` says whether rows can be dragged. */
export function entryTable({ query, rows, columns, editor, inOrder }) {
  const saved = rows.filter((row) => row.proxy);
  const selectAll = editor && h("input", {
    type: "checkbox", "aria-label": "Select this page", "data-key": "all",
    checked: saved.length > 0 && saved.every((row) => editor.selected.has(row.proxy)),
    onchange: ({ target }) => editor.select(saved, target.checked),
  });
  const byPlace = h("a", { href: changed({ ...NO_PLACE, sort: null }), title: "List order" }, "No.");
  return h("table", { class: "entries" },
    h("thead", {}, h("tr", {},
      editor && h("th", { class: "controls", scope: "col" }, selectAll),
      h("th", { class: "place", scope: "col" }, byPlace),
      columns.map((name) => sortable(query, name)))),
    h("tbody", {}, rows.map((row, index) => {
      const selected = editor?.selected.has(row.proxy);
      const wanted = [row.item, row.proxy].includes(query.get("containing") ?? "");
      const classes = [selected && "selected", row.unsaved && "unsaved", wanted && "wanted"];
      return h("tr", { class: classes.filter(Boolean).join(" ") || null },
        editor && h("td", { class: "controls" }, row.proxy && [
          h("input", { type: "checkbox", checked: selected, "aria-label": `Select ${nameOf(row)}`,
            "data-key": `select ${row.proxy}`,
            onchange: ({ target }) => editor.select([row], target.checked) }),
          inOrder && handle(editor, rows, index),
        ]),
        h("td", { class: "place" }, number(row.position + 1)),
        h("td", { class: "title" },
          h("a", { href: toItem(row.item), class: !row.title && "iri" }, nameOf(row))),
        columns.slice(1).map((name) => h("td", { class: "value" }, row.values[name]?.join("; "))));
    })));
}

function sortable(query, name) {
  const direction = { [name]: "ascending", [`-${name}`]: "descending" }[query.get("sort")];
  const sort = direction === "ascending" ? `-${name}` : direction ? null : name;
  return h("th", { scope: "col", "aria-sort": direction },
    h("a", { href: changed({ ...NO_PLACE, sort }), "data-key": `sort ${name}` }, capital(name)));
}

function handle(editor, rows, index) {
  return button("", () => {}, {
    class: "handle",
    title: "Drag, or press the up and down arrows",
    "aria-label": `Move ${nameOf(rows[index])} with the up and down arrows`,
    "data-key": `move ${rows[index].proxy}`,
    onpointerdown: (event) => startDrag(event, (gap) => editor.drop(rows, index, gap)),
    onkeydown: (event) => {
      if (!(event.key in STEPS)) return;
      event.preventDefault();
      editor.nudge(rows, index, STEPS[event.key]);
    },
  });
}
