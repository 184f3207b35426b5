// Picks the view that the URL names.

import { get } from "./api.js";
import { button, empty, h, redraw } from "./dom.js";
import { showItem } from "./item.js";
import { showList } from "./list.js";
import { showLists } from "./lists.js";
import { showStatus } from "./status.js";
import { go, here } from "./url.js";

const main = document.getElementById("main");
let about, visit, subject;

async function show(event) {
  let turned = event?.type === "moved";
  visit?.abort();
  const { signal } = (visit = new AbortController());
  const query = here();
  const isStatus = query.get("view") === "status";
  const view = isStatus ? showStatus
    : query.has("item") ? showItem
    : query.has("list") ? showList
    : showLists;
  document.getElementById("nav-status").ariaCurrent = isStatus ? "page" : null;
  document.getElementById("nav-lists").ariaCurrent = view === showLists ? "page" : null;

  const draw = (title, ...content) => {
    if (signal.aborted) return;
    document.title = `${title} – orelist`;
    main.ariaBusy = null;
    redraw(main, ...content);
    const now = [view.name, query.get("list"), query.get("item")].join();
    if (subject && subject !== now) main.focus({ preventScroll: true });
    if (turned) scrollTo(0, 0);
    [subject, turned] = [now, false];
  };
  main.ariaBusy = "true";
  try {
    about ??= await get("/api/");
    await view({ query, draw, signal, about, reload: () => show() });
  } catch (error) {
    const heading = error.status === 404 ? "Not found" : "This cannot be shown";
    const ways = [button("Try again", show), " ", h("a", { href: "/" }, "See all lists")];
    draw(heading, h("div", { role: "alert" }, empty(heading, error.message, ways)));
  }
}

addEventListener("click", (event) => {
  const href = event.target.closest("a")?.getAttribute("href");
  if (!/^\/(\?|$)/.test(href) || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  go(href);
});
addEventListener("moved", show);
addEventListener("popstate", show);
show();
