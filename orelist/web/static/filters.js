// Facets, the filters in force, and jumping to a letter or a value.

import { capital, form, h, number } from "./dom.js";
import { NO_PLACE } from "./pager.js";
import { changed, go } from "./url.js";

const SHOWN = 8;

function toggled(query, filter) {
  const filters = query.getAll("filter");
  const rest = filters.filter((each) => each !== filter);
  return changed({ ...NO_PLACE, filter: rest.length < filters.length ? rest : [...rest, filter] });
}

export function facets(query, counts) {
  const link = (field, [value, count]) => {
    const filter = `${field}=${value}`;
    const chosen = query.getAll("filter").includes(filter);
    return h("li", {}, h("a",
      { href: toggled(query, filter), "aria-current": chosen && "true", "data-key": filter },
      h("span", {}, value), h("span", { class: "quiet" }, number(count))));
  };
  return Object.entries(counts).flatMap(([field, values]) => {
    const links = Object.entries(values).sort((a, b) => b[1] - a[1]).map((v) => link(field, v));
    if (!links.length) return [];
    return h("details", { open: matchMedia("(min-width: 60rem)").matches },
      h("summary", {}, capital(field)),
      h("ul", {}, links.slice(0, SHOWN)),
      links.length > SHOWN && h("details", { class: "more" },
        h("summary", {}, "More"), h("ul", {}, links.slice(SHOWN))));
  });
}

export function chips(query) {
  const chip = (text, href) =>
    h("a", { class: "chip", href, "aria-label": `Remove ${text}` }, text, h("b", {}, "×"));
  const all = query.getAll("filter").map((filter) =>
    chip(capital(filter.split("=")[0]) + filter.replace(/^[^=]*=/, ": "), toggled(query, filter)));
  if (query.get("search")) {
    all.unshift(chip(`“${query.get("search")}”`, changed({ ...NO_PLACE, search: null })));
  }
  if (query.get("sort")) {
    all.push(chip(`Sorted by ${query.get("sort").replaceAll("-", "")}`,
      changed({ ...NO_PLACE, sort: null })));
  }
  return all.length > 0 && h("div", { class: "chips" }, all);
}

/** In list order a letter sorts by title first. */
export function jumps(query, fields) {
  const sort = query.get("sort") ?? "title";
  const field = fields.find(({ name }) => name === sort.split(",")[0].replace("-", ""));
  if (!field) return null;
  const to = (jump) => changed({ ...NO_PLACE, sort, jump });
  if (field.kind !== "text") {
    const label = `Jump to a ${field.kind === "date" ? "year" : "number"}`;
    return form({ class: "letters" }, ({ jump }) => go(to(jump)),
      h("input", { name: "jump", value: query.get("jump"), required: true, placeholder: label,
        "aria-label": label, "data-key": "jump" }),
      h("button", {}, "Jump"));
  }
  return h("nav", { class: "letters", "aria-label": `Jump to a letter of the ${field.name}` },
    [..."ABCDEFGHIJKLMNOPQRSTUVWXYZ"].map((letter) => h("a",
      { href: to(letter), "aria-current": query.get("jump") === letter && "true",
        "data-key": `jump ${letter}` },
      letter)));
}
