// Building elements. Text always becomes text nodes, so nothing from the data can run.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  element.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

export const h = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const button = (label, onclick, attributes = {}) =>
  h("button", { type: "button", onclick, ...attributes }, label);

export const number = (value) => value.toLocaleString("en");

export const counted = (count, one, many = `${one}s`) =>
  `${number(count)} ${count === 1 ? one : many}`;

export const capital = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");

export function announce(text) {
  document.getElementById("announcer").textContent = text;
}

export const empty = (heading, ...advice) =>
  h("div", { class: "empty" }, h("h2", {}, heading), advice.map((each) => h("p", {}, each)));

export const section = (heading, ...content) =>
  h("section", { class: "card" }, h("h2", {}, heading), content);

export const table = (headings, rows) =>
  h("div", { class: "scrolls" }, h("table", {},
    h("thead", {}, h("tr", {}, headings.map((text) => h("th", { scope: "col" }, text)))),
    h("tbody", {}, rows.map((cells) => h("tr", {}, cells.map((cell) => h("td", {}, cell)))))));

/** A link that leaves the site, if the IRI is a web address; otherwise just the text. */
export const outward = (iri) =>
  /^https?:\/\//i.test(iri) ? h("a", { href: iri, rel: "noreferrer" }, iri) : iri;

export const field = (label, control, hint) =>
  h("label", { class: "field" }, h("span", {}, label), control, hint && h("small", {}, hint));

export function form(attributes, submit, ...content) {
  const onsubmit = (event) => {
    event.preventDefault();
    submit(Object.fromEntries(new FormData(event.target)));
  };
  return h("form", { ...attributes, onsubmit }, content);
}

/** A modal form. It stays open, with what was typed, for as long as `submit` throws. */
export function ask(heading, action, content, submit) {
  const fault = h("p", { class: "fault", role: "alert" });
  const send = async (values) => {
    try {
      await submit(values);
      dialog.close("done");
    } catch (error) {
      fault.textContent = error.message;
    }
  };
  const dialog = h("dialog", { "aria-label": heading },
    form({}, send, h("h2", {}, heading), content, fault,
      h("div", { class: "buttons" },
        button("Cancel", () => dialog.close()), h("button", { class: "primary" }, action))));
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => {
    dialog.remove();
    resolve(dialog.returnValue === "done");
  }));
}

/** Swap an element's content, and give the focus back to the control with the same key. */
export function redraw(parent, ...content) {
  const active = parent.contains(document.activeElement) ? document.activeElement : null;
  parent.replaceChildren(...content.flat().filter(Boolean));
  if (!active?.dataset.key) return;
  const twin = parent.querySelector(`[data-key="${CSS.escape(active.dataset.key)}"]`);
  twin?.focus();
  if (twin?.type === "search") twin.setSelectionRange(twin.value.length, twin.value.length);
}
