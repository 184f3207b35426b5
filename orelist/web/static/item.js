// One item: its values, files, lists and family.

import { get } from "./api.js";
import { capital, counted, h, number, outward, section } from "./dom.js";
import { listOfLists } from "./lists.js";
import { pager } from "./pager.js";
import { tree } from "./tree.js";
import { toItem, toList } from "./url.js";

const quiet = (text) => h("p", { class: "quiet" }, text);

const pairs = (entries) =>
  h("dl", {}, entries.map(([name, values]) =>
    h("div", {}, h("dt", {}, name), values.map((value) => h("dd", {}, value)))));

export async function showItem({ query, draw }) {
  const iri = query.get("item");
  const page = Number(query.get("page") ?? 1);
  const failed = (error) => ({ error });
  const [item, above, below] = await Promise.all([
    get("/api/items", { iri }),
    get("/api/family/paths", { iri, limit: 30 }).catch(failed),
    get("/api/family/children", { iri, page }).catch(failed),
  ]);
  const title = item.values.title?.[0];
  const values = Object.entries(item.values).map(([name, texts]) => [capital(name), texts]);
  draw(title ?? iri,
    h("div", { class: "heading" },
      h("div", {}, h("h1", {}, title ?? "Untitled item"), h("p", { class: "quiet" }, outward(iri))),
      item.as_list && h("a", { href: toList(item.as_list.name) }, "Open this list")),
    h("div", { class: "halves" },
      h("div", {},
        section("Values", values.length ? pairs(values) : quiet("No field has a value for it.")),
        section("Files", item.files.length ? files(item.files) : quiet("It has no files.")),
        item.statements.length > 0 && section("Description", statements(item))),
      h("div", {},
        section("In lists", item.lists.length
          ? listOfLists(item.lists, { containing: iri }) : quiet("No list holds it.")),
        section("Family tree", family(above, title)),
        below.total > 0 && section(`Inside it: ${number(below.total)}`,
          h("ul", { class: "shelf" }, below.iris.map((uri) =>
            h("li", {}, h("a", { href: toItem(uri) }, below.titles[uri] ?? uri)))),
          below.pages > 1 && h("div", { class: "foot" }, pager(page, below.pages))))));
}

function family({ error, paths, titles, cut }) {
  if (error) return quiet(error.message);
  if (paths[0].length < 2) return quiet("It lies inside nothing else.");
  return [tree(paths, titles), cut && quiet(`The first ${paths.length} routes are drawn.`)];
}

function statements(item) {
  const short = (name) => capital(name.replace(/^.*[/#:](?=.)/, "")
    .replace(/(?<=[a-z])[A-Z](?=[a-z])/g, (letter) => ` ${letter.toLowerCase()}`));
  const shown = ({ kind, value, language }) => kind === "iri"
    ? h("a", { href: toItem(value), class: "iri" }, value)
    : h("span", { lang: language }, value);
  const grouped = Map.groupBy(item.statements, ({ path }) => path.map(short).join(" › "));
  return pairs([...grouped].map(([name, each]) => [name, each.map(shown)]));
}

const files = (all) =>
  h("ul", { class: "shelf" }, all.map(({ href, uri, media_type, size }) =>
    h("li", {}, h("a", { href, download: true },
      h("span", {}, h("strong", {}, media_type), h("small", {}, uri)),
      h("span", { class: "quiet" }, counted(size, "byte"))))));
