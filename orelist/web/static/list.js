// One list: a page of it, with the means to find and to change entries.

import { call, get, listPath } from "./api.js";
import { autosave, changesOf } from "./changes.js";
import { button, counted, empty, h, number, redraw } from "./dom.js";
import { isDragging } from "./drag.js";
import { Editor } from "./editor.js";
import { chips, facets, jumps } from "./filters.js";
import { NO_PLACE, pager, searchBox } from "./pager.js";
import { entryTable } from "./rows.js";
import { autosaveSwitch, saveBar } from "./savebar.js";
import { changed, go, toList } from "./url.js";

const SIZES = [10, 20, 50, 100, 250];
const COLUMNS = 5;
const PASSED_ON = ["page", "size", "sort", "search", "filter", "cursor", "containing", "jump"];
const NARROWING = ["search", "filter"];
const USUAL_FIELDS = [["title", "text"], ["creator", "text"], ["date", "date"]]
  .map(([name, kind]) => ({ name, kind }));

let editor;
let counts = {};
let onCounted;

/** Browsing needs only the index, so the page does without what the triplestore cannot give. */
const unlessAway = (fallback) => (error) => {
  if (error.status === 503) return fallback;
  throw error;
};

async function read(name, query, fresh) {
  const [fields, list] = await Promise.all([
    get("/api/fields").catch(unlessAway(USUAL_FIELDS)),
    get(listPath(name)).catch(unlessAway(null)),
  ]);
  const asked = new URLSearchParams([...query].filter(([key]) => PASSED_ON.includes(key)));
  if (fresh && list) asked.set("fresh", "true");
  const { data: page, etag } = await call("GET", `${listPath(name)}/entries?${asked}`);
  return { fields, list, page, etag };
}

/** Counting can take longer than a page, so it has its own request, and a move does not repeat it. */
async function count(name, query, { fields, page }) {
  const asked = new URLSearchParams([...query].filter(([key]) => NARROWING.includes(key)));
  for (const field of fields) if (field.name !== "title") asked.append("facet", field.name);
  const key = [name, asked, page.total].join();
  if (counts.key === key) return false;
  const own = (counts = { key, name, facets: counts.name === name ? counts.facets : {} });
  own.facets = (await get(`${listPath(name)}/entries`, asked).catch(() => ({ facets: {} }))).facets;
  return true;
}

export async function showList({ query, draw, signal, about }) {
  const name = query.get("list");
  const changes = changesOf(name);
  if (editor?.changes !== changes) editor = new Editor(changes);
  const own = editor;
  let shown, base;
  do { // A save that ended meanwhile may not be on the page.
    base = changes.base;
    shown = await read(name, query, changes.edited);
  } while (base !== changes.base);
  if (signal.aborted) return;

  let focus;
  changes.refresh = async (allSaved) => {
    let followed;
    if (own.follow && allSaved && !signal.aborted) {
      for (const place of Object.keys(NO_PLACE)) query.delete(place);
      query.set("containing", own.follow);
      history.replaceState(null, "", `/?${query}`);
      [followed, own.follow] = [own.follow, null];
    } else if (query.has("containing") && !signal.aborted) { // That entry may be gone by now.
      query.delete("containing");
      query.set("page", shown.page.number);
      history.replaceState(null, "", `/?${query}`);
    }
    const found = await read(name, query, true).catch((error) => ({ ...shown, error }));
    return () => { [shown, focus] = [found, followed]; };
  };
  changes.onChange = () => {
    if (isDragging()) return;
    Object.assign(own, { size: shown.list?.size ?? shown.page.total, etag: shown.etag });
    draw(shown.list?.title || name, ...view(name, query, shown, about.read_only ? null : own));
    if (signal.aborted) return;
    count(name, query, shown).then((anew) => anew && onCounted());
    if (focus) document.querySelector(`[data-key="move ${CSS.escape(focus)}"]`)?.focus();
    focus = null;
  };
  onCounted = () => {
    const sidebar = document.querySelector(".facets");
    if (sidebar && !signal.aborted) redraw(sidebar, facets(query, counts.facets));
  };
  addEventListener("dragged", changes.onChange, { signal });
  changes.onChange();
  if (autosave.on && !changes.problem && !about.read_only) changes.save();
}

function view(name, query, { fields, list, page, etag, error }, editor) {
  const changes = changesOf(name);
  const narrowed = Boolean(query.get("search") || query.has("filter"));
  const inOrder = !narrowed && !query.get("sort");
  const rows = changes.over(page.entries, { is: inOrder, atEnd: !page.next_cursor });
  const columns = [...new Set(["title", ...fields.map((each) => each.name)])].slice(0, COLUMNS);
  const notice = (text) => h("p", { class: "notice", role: "status" }, text);
  const size = list?.size ?? page.total;
  return [
    h("div", { class: "heading" },
      h("div", {},
        h("h1", {}, list?.title || name),
        list?.description && h("p", {}, list.description),
        h("p", { class: "quiet" }, counted(size, "entry", "entries"),
          narrowed && `, of which ${number(page.total)} match`)),
      editor && h("div", { class: "buttons" },
        autosaveSwitch(changes), button("Add…", () => editor.askToAdd(), { "data-key": "add" }))),
    error && notice(`This page may be out of date. ${error.message}`),
    !list && notice("The triplestore does not answer. You can browse, but not save."),
    !page.complete && notice("This list is still being indexed, so entries may be missing."),
    size > 0 && h("div", { class: "tools" },
      searchBox("Search this list", query.get("search")), jumps(query, fields)),
    chips(query),
    h("div", { class: "columns" },
      page.total > 0 && h("aside", { class: "facets", "aria-label": "Filters" },
        counts.name === name && facets(query, counts.facets)),
      h("div", { class: "listing" },
        rows.length ? entryTable({ query, rows, columns, editor, inOrder }) : nothing(name, page, size),
        page.total > 0 && foot(page))),
    editor && h("div", { class: "bars" }, editor.selectionBar(), saveBar(changes, etag)),
  ];
}

function nothing(name, page, size) {
  const whole = h("a", { href: toList(name) }, "Go to the start of the list");
  if (!size) return empty("This list is empty", "Entries that are added will show here.");
  return page.total ? empty("There is nothing this far on", whole) : empty("Nothing matches", whole);
}

function foot(page) {
  const first = page.entries[0]?.position;
  // A jump starts between two numbered pages, so its neighbours are reached by cursor.
  const by = (cursor) => cursor && changed({ ...NO_PLACE, cursor });
  const beside = first % page.size ? { before: by(page.prev_cursor), after: by(page.next_cursor) } : {};
  const onchange = ({ target }) => go(changed({
    ...NO_PLACE, size: target.value, page: Math.floor((first ?? 0) / target.value) + 1,
  }));
  const sizes = [...new Set([...SIZES, page.size])].sort((a, b) => a - b);
  return h("div", { class: "foot" },
    pager(page.number, page.pages, beside),
    h("label", {}, "Page size",
      h("select", { onchange, "data-key": "size" },
        sizes.map((size) => h("option", { selected: size === page.size }, size)))));
}
