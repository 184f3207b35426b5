// A list's unsaved changes. They outlive a reload, and go only when saved or discarded.

import { call, listPath } from "./api.js";

const known = new Map();
const random = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

export const autosave = {
  get on() { return localStorage.getItem("autosave") !== "off"; },
  set on(value) { localStorage.setItem("autosave", value ? "on" : "off"); },
};

export function changesOf(name) {
  if (!known.has(name)) known.set(name, new Changes(name));
  return known.get(name);
}

addEventListener("beforeunload", (event) => {
  if ([...known.values()].some((each) => each.pending.length)) event.preventDefault();
});

class Changes {
  /** Each has an `edit` for the API, a `label`, and the `rows` that it moves or adds. */
  pending = [];
  /** The ETag of the list that they were made on. */
  base = null;
  /** A request whose outcome is not known. It is repeated as it was, so that it applies once. */
  sent = null;
  edited = false;
  saving = false;
  problem = null;
  onChange = () => {};
  /** Told whether all is saved, it reads the page, and gives a function that puts it in place. */
  refresh = async () => () => {};

  constructor(name) {
    this.name = name;
    Object.assign(this, JSON.parse(sessionStorage.getItem(`changes ${name}`)));
  }

  add(change, etag) {
    if (!this.pending.length) this.base = etag;
    this.pending.push(change);
    this.#changed();
    if (autosave.on && !this.problem) this.save();
  }

  drop(change) {
    this.pending = this.pending.filter((each) => each !== change);
    if (!this.pending.length) this.problem = null;
    this.#changed();
  }

  discard() {
    Object.assign(this, { pending: [], sent: null, problem: null });
    this.#changed();
  }

  /** With `base`, save on top of that version of the list. */
  async save(base = this.base) {
    if (this.saving || !this.pending.length) return;
    Object.assign(this, { base, saving: true, problem: null, edited: true });
    this.sent ??= { id: random(), count: this.pending.length };
    this.#changed();
    const { id, count } = this.sent;
    let etag, problem;
    try {
      ({ etag } = await call("POST", `${listPath(this.name)}/edits`, {
        body: { edits: this.pending.slice(0, count).map((each) => each.edit) },
        headers: { "If-Match": base, "Idempotency-Key": id },
      }));
    } catch (error) {
      problem = error;
    }
    for (let asked; asked !== this.refresh; ) { // The person may have turned the page meanwhile.
      asked = this.refresh;
      (await asked(!problem && this.pending.length === count))();
    }
    if (!problem) Object.assign(this, { base: etag, pending: this.pending.slice(count) });
    if (!problem || (problem.status >= 400 && problem.status < 500)) this.sent = null;
    Object.assign(this, { saving: false, problem });
    this.#changed();
    if (autosave.on && !problem) await this.save();
  }

  /** A page's rows as the changes leave them. Only in list order can they be placed. */
  over(entries, inOrder) {
    let rows = entries;
    const start = entries[0]?.position ?? 0;
    for (const { edit, rows: moved = [] } of this.pending) {
      if (edit.op === "remove" || inOrder.is) {
        rows = rows.filter((row) => !edit.entries?.includes(row.proxy));
      }
      if (edit.op === "remove" || !inOrder.is) continue;
      const beside = rows.findIndex((row) => row.proxy === (edit.after ?? edit.before ?? ""));
      const at = edit.to != null ? edit.to - start
        : edit.after || edit.before ? (beside < 0 ? -1 : beside + Boolean(edit.after))
        : inOrder.atEnd ? rows.length : -1;
      const held = moved.map((row) => ({ ...row, unsaved: true }));
      if (at >= 0 && at <= rows.length) rows = rows.toSpliced(at, 0, ...held);
    }
    return rows.map((row, index) => ({ ...row, position: start + index }));
  }

  #changed() {
    const { pending, base, sent, edited } = this;
    this.onChange();
    sessionStorage.setItem(`changes ${this.name}`, JSON.stringify({ pending, base, sent, edited }));
  }
}
