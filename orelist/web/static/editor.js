// Turns what a person does into changes.

import { announce, ask, button, counted, field, h, number } from "./dom.js";
import { nameOf } from "./rows.js";

const MOST = 1000;

export class Editor {
  /** By proxy. A selection lasts from page to page. */
  selected = new Map();
  /** The list's size and ETag, as they are shown. */
  size = 0;
  etag = null;
  /** An entry that the keyboard moved off the page, which the page follows once that is saved. */
  follow = null;

  constructor(changes) {
    this.changes = changes;
  }

  select(rows, on) {
    for (const row of rows) on ? this.selected.set(row.proxy, row) : this.selected.delete(row.proxy);
    this.changes.onChange();
  }

  /** Dragging a selected row takes the page's other selected rows along. */
  drop(rows, index, gap) {
    const together = this.selected.has(rows[index].proxy);
    const moved = together ? rows.filter((row) => this.selected.has(row.proxy)) : [rows[index]];
    const stays = (row) => row.proxy && !moved.includes(row);
    const [above, below] = [rows.slice(0, gap).findLast(stays), rows.slice(gap).find(stays)];
    if (moved.length === 1 && (gap === index || gap === index + 1)) return;
    if (!above && !below) return;
    const after = above && (!below || rows[gap - 1].proxy);
    const at = rows[0].position + rows.slice(0, gap).filter((row) => !moved.includes(row)).length;
    this.#move(moved, after ? { after: above.proxy } : { before: below.proxy }, at);
  }

  /** One place up or down, also over the edge of the page. */
  nudge(rows, index, by) {
    const to = rows[index].position + by;
    const beside = rows[index + by]?.proxy;
    if (to < 0 || to >= this.count) return;
    if (!rows[index + by]) this.follow = rows[index].proxy;
    this.#move([rows[index]], beside ? { [by < 0 ? "before" : "after"]: beside } : { to }, to);
  }

  /** The size that the list has with its unsaved changes. */
  get count() {
    const growth = ({ edit }) => ({ insert: edit.items?.length, remove: -edit.entries?.length });
    return this.changes.pending.reduce((sum, c) => sum + (growth(c)[c.edit.op] ?? 0), this.size);
  }

  selectionBar() {
    if (!this.selected.size) return null;
    return h("div", { class: "bar", role: "region", "aria-label": "Selection" },
      h("div", {}, h("strong", {}, `${number(this.selected.size)} selected`), " ",
        button("Clear", () => this.select([...this.selected.values()], false), { class: "plain" })),
      h("div", { class: "buttons" },
        button("Remove", () => this.#remove()),
        button("Move to…", () => this.#askToMove(), { class: "primary" })));
  }

  askToAdd() {
    const fields = [
      field("Items", h("textarea", { name: "items", rows: 5, required: true, spellcheck: "false",
        placeholder: "http://example.org/emma" }), "One IRI on each line."),
      field("Position", positionInput(this.count + 1, false), "Leave it empty for the end."),
    ];
    ask("Add entries", "Add", fields, (values) => {
      const items = values.items.split(/\r?\n/).map((line) => line.trim()).filter(Boolean);
      const bad = items.find((item) => !/^[a-z][a-z0-9+.-]*:[^\s<>"{}|\\^`]*$/i.test(item));
      if (bad) throw new Error(`“${bad}” is not an IRI, such as http://example.org/emma.`);
      if (!items.length || items.length > MOST) throw new Error(`Give 1 to ${number(MOST)} IRIs.`);
      const rows = items.map((item) => ({ item, values: {} }));
      const place = values.position ? { to: values.position - 1 } : {};
      this.#add({ op: "insert", items, ...place }, `Add ${described(rows)}`, rows);
    });
  }

  #askToMove() {
    const rows = [...this.selected.values()].sort((a, b) => a.position - b.position);
    const last = Math.max(this.count - rows.length + 1, 1);
    const hint = `1 is the start, and ${number(last)} the end.`;
    ask(`Move ${described(rows)}`, "Move", field("To position", positionInput(last, true), hint),
      ({ position }) => {
        this.selected.clear();
        this.#move(rows, { to: position - 1 }, position - 1);
      });
  }

  #remove() {
    const rows = [...this.selected.values()];
    const text = h("p", {}, "The items themselves stay in the repository.");
    ask(`Remove ${described(rows)} from this list?`, "Remove", text, () => {
      this.selected.clear();
      this.#add({ op: "remove", entries: proxies(rows) }, `Remove ${described(rows)}`);
    });
  }

  #move(rows, place, position) {
    const label = `Move ${described(rows)} to position ${number(position + 1)}`;
    this.#add({ op: "move", entries: proxies(rows), ...place }, label, rows);
  }

  #add(edit, label, rows) {
    announce(label);
    this.changes.add({ edit, label, rows }, this.etag);
  }
}

const proxies = (rows) => rows.map((row) => row.proxy);

const described = (rows) =>
  rows.length === 1 ? `“${nameOf(rows[0])}”` : counted(rows.length, "entry", "entries");

const positionInput = (max, required) =>
  h("input", { name: "position", type: "number", min: 1, max, required });
