// First, previous, go-to-page, next and last.

import { form, h, number } from "./dom.js";
import { changed, go } from "./url.js";

export const NO_PLACE = { page: null, cursor: null, containing: null, jump: null };

const toPage = (page) => changed({ ...NO_PLACE, page: page > 1 && page });

/** `before` and `after` replace the URLs of the neighbouring pages; null for none. */
export function pager(page, pages, { before, after } = {}) {
  if (before === undefined) before = page > 1 ? toPage(Math.min(page - 1, pages)) : null;
  if (after === undefined) after = page < pages ? toPage(page + 1) : null;
  const step = (label, sign, href) => h("a",
    { class: "step", href, role: "link", "aria-label": label, title: label,
      "aria-disabled": !href && "true", "data-key": label },
    sign);
  const input = h("input", {
    name: "page", type: "number", min: 1, max: Math.max(pages, 1), value: page, required: true,
    "aria-label": "Go to page", "data-key": "page",
  });
  return h("nav", { class: "pager", "aria-label": "Pages" },
    step("First page", "«", before && toPage(1)),
    step("Previous page", "‹", before),
    form({}, (values) => go(toPage(Number(values.page))),
      h("span", { class: "wide" }, "Page"), input, `of ${number(Math.max(pages, 1))}`,
      h("button", {}, "Go")),
    step("Next page", "›", after),
    step("Last page", "»", after && toPage(pages)));
}

export const searchBox = (label, value) =>
  form({ role: "search", class: "search" },
    ({ search }) => go(changed({ ...NO_PLACE, search: search.trim() })),
    h("input", { type: "search", name: "search", value, placeholder: label, "aria-label": label,
      "data-key": "search" }),
    h("button", {}, "Search"));
