// The URL holds what is on show, so every view can be bookmarked and gone back to.

export const here = () => new URLSearchParams(location.search);

/** The URL with some parameters changed. An empty value removes one, and an array repeats it. */
export function changed(changes, from = here()) {
  const query = new URLSearchParams(from);
  for (const [name, value] of Object.entries(changes)) {
    query.delete(name);
    for (const each of [value].flat().filter(Boolean)) query.append(name, each);
  }
  return query.size ? `/?${query}` : "/";
}

export const toList = (list, more = {}) => changed({ list, ...more }, "");
export const toItem = (item) => changed({ item }, "");

export function go(url) {
  history.pushState(null, "", url);
  dispatchEvent(new Event("moved"));
}
