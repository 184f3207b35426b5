// Says whether changes are saved, and what to do when they could not be.

import { autosave } from "./changes.js";
import { button, counted, h } from "./dom.js";

export function autosaveSwitch(changes) {
  const onchange = ({ target }) => {
    autosave.on = target.checked;
    if (autosave.on && !changes.problem) changes.save();
    changes.onChange();
  };
  const state = changes.saving ? "Saving…"
    : changes.pending.length ? "Not saved"
    : changes.edited ? "Saved" : "";
  return h("div", { class: "saving" },
    h("span", { class: "quiet", id: "save-state" }, state),
    h("label", {},
      h("input", { type: "checkbox", checked: autosave.on, onchange, "data-key": "autosave" }),
      "Auto-save"));
}

/** `etag` is that of the list as it is now shown. */
export function saveBar(changes, etag) {
  const { pending, problem, saving, sent } = changes;
  if (!pending.length || (saving && autosave.on)) return null;
  const stale = problem?.kind === "stale";
  const several = counted(pending.length, "unsaved change");
  const explanation = stale
    ? "Someone else changed this list after you opened it. Their version is shown, with your " +
      "changes laid over it."
    : problem?.message;
  const row = (change) => h("li", {}, change.label, " ",
    !sent && button("Undo", () => changes.drop(change),
      { class: "plain", "aria-label": `Undo: ${change.label}` }));
  return h("div", { class: problem ? "bar trouble" : "bar", role: problem ? "alert" : "region",
    "aria-label": "Unsaved changes" },
    h("div", {},
      problem && h("p", {}, h("strong", {}, "Not saved yet. "), explanation),
      h("details", { open: Boolean(problem) }, h("summary", {}, several),
        h("ol", {}, pending.map(row)))),
    h("div", { class: "buttons" },
      button("Discard", () => changes.discard(), { disabled: saving }),
      button(stale ? "Save on their version" : "Save", () => changes.save(stale ? etag : undefined),
        { class: "primary", disabled: saving, "data-key": "save" })));
}
