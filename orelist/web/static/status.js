// The services, the index's lag, and jobs.

import { call, get } from "./api.js";
import { ask, button, capital, h, number, section, table } from "./dom.js";
import { pager } from "./pager.js";
import { toList } from "./url.js";

const EVERY = 3000;

const badge = (text, tone) => h("span", { class: `badge ${tone}` }, text);

export async function showStatus({ query, draw, signal, about, reload }) {
  const page = Number(query.get("page") ?? 1);
  const [{ services, lag }, jobs] = await Promise.all([
    get("/api/status"),
    get("/api/jobs", { page }).catch((error) => ({ error })),
  ]).finally(() => setTimeout(() => signal.aborted || reload(), EVERY));
  draw("Status",
    h("div", { class: "heading" }, h("div", {},
      h("h1", {}, "Status"), h("p", { class: "quiet" }, `orelist ${about.version}`))),
    section("Index", lagging(lag)),
    section("Services", table(["Service", "State", "Address", "Detail"], services.map((each) => [
      each.name, each.up ? badge("Up", "good") : badge("Down", "bad"), each.address, each.detail,
    ]))),
    section("Jobs", jobs.total
      ? table(["Stage", "Harvest", "State", "Records", "Started", "Note"],
        jobs.jobs.map((job) => jobRow(job, !about.read_only && reload)))
      : h("p", { class: "quiet" }, jobs.error?.message ?? "No harvest has been run."),
    jobs.pages > 1 && h("div", { class: "foot" }, pager(page, jobs.pages))));
}

function lagging(lag) {
  if (!lag) return h("p", {}, badge("Unknown", "bad"), " The triplestore or the index is away.");
  const figure = (count, what) => h("div", {}, h("dt", {}, what), h("dd", {}, number(count)));
  return [
    h("p", {}, lag.current ? [badge("Current", "good"), " Pages show every edit."]
      : [badge("Behind", "busy"), " Some edits are still to be indexed."]),
    h("dl", { class: "figures" }, figure(lag.lists, "Lists waiting"),
      figure(lag.edits, "Edits waiting"), figure(lag.resource_writes, "Resource writes waiting")),
  ];
}

function jobRow(job, reload) {
  const tone = { done: "good", failed: "bad", running: "busy" }[job.state] ?? "";
  const cancel = () => ask("Stop this job?", "Stop job", h("p", {}, "What it has done stays."),
    () => call("POST", `/api/jobs/${job.id}/cancel`).then(reload));
  return [
    capital(job.stage),
    h("a", { href: toList(job.harvest) }, job.harvest.replace("urn:orelist:list:", "")),
    badge(capital(job.state), tone),
    number(job.done) + (job.total ? ` of ${number(job.total)}` : ""),
    new Date(job.started).toLocaleString(),
    job.state === "running" && reload ? button("Cancel", cancel, { "data-key": job.id })
      : job.error ?? (job.counts.failed ? `${number(job.counts.failed)} set aside` : ""),
  ];
}
