// All lists.

import { call, get } from "./api.js";
import { ask, button, counted, empty, field, h } from "./dom.js";
import { pager, searchBox } from "./pager.js";
import { go, toList } from "./url.js";

export async function showLists({ query, draw, about }) {
  const search = query.get("search") ?? "";
  const found = await get("/api/lists", { page: query.get("page") ?? 1, size: 50, search });
  const advice = ["Make one here, or load a catalogue with ", h("code", {}, "orelist import"), "."];
  draw("Lists",
    h("div", { class: "heading" },
      h("div", {}, h("h1", {}, "Lists"), h("p", { class: "quiet" }, counted(found.total, "list"))),
      !about.read_only && button("New list", create, { class: "primary" })),
    (found.total > 0 || search) && h("div", { class: "tools" }, searchBox("Find a list", search)),
    found.lists.length ? listOfLists(found.lists)
      : search || found.total ? empty("No list matches", h("a", { href: "/" }, "See all lists"))
      : empty("No lists yet", advice),
    found.pages > 1 && h("div", { class: "foot" }, pager(found.number, found.pages)));
}

export const listOfLists = (lists, more = {}) =>
  h("ul", { class: "shelf" }, lists.map(({ name, title, size }) =>
    h("li", {}, h("a", { href: toList(name, more) },
      h("span", {}, h("strong", {}, title || name), title && h("small", {}, name)),
      h("span", { class: "quiet" }, counted(size, "entry", "entries"))))));

function create() {
  const fields = [
    field("Name", h("input", { name: "name", required: true }), "A short name, or a full IRI."),
    field("Title", h("input", { name: "title" })),
  ];
  ask("New list", "Create", fields, async ({ name, title }) => {
    const { data } = await call("POST", "/api/lists", { body: { name, title: title || null } });
    go(toList(data.name));
  });
}
