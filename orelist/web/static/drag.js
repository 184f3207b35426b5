// Dragging a row by its handle. Pointer events serve a mouse and a finger alike.

const EDGE = 60;

/** `drop` gets the number of rows above the gap that was chosen. */
export function startDrag(event, drop) {
  if (event.button) return;
  const handle = event.currentTarget;
  const row = handle.closest("tr");
  const rows = [...row.parentElement.rows];
  const from = event.pageY;
  const middles = rows.map((each) => {
    const { top, height } = each.getBoundingClientRect();
    return scrollY + top + height / 2;
  });
  const dragging = new AbortController();
  const { signal } = dragging;
  let gap = null;
  let y = event.clientY;

  const mark = () => rows.forEach((each, index) => {
    each.classList.toggle("gap-above", index === gap);
    each.classList.toggle("gap-below", gap === rows.length && index === gap - 1);
  });
  const follow = () => {
    if (gap === null && Math.abs(scrollY + y - from) < 4) return;
    gap = middles.filter((middle) => middle < scrollY + y).length;
    row.classList.add("dragged");
    row.style.translate = `0 ${scrollY + y - from}px`;
    mark();
  };
  const scrollAtEdge = () => {
    if (signal.aborted) return;
    const by = y < EDGE ? -12 : y > innerHeight - EDGE && scrollY + y < middles.at(-1) ? 12 : 0;
    if (by && gap !== null) {
      scrollBy(0, by);
      follow();
    }
    requestAnimationFrame(scrollAtEdge);
  };
  const end = (chosen) => {
    dragging.abort();
    gap = null;
    mark();
    row.classList.remove("dragged");
    row.style.translate = "";
    document.body.classList.remove("dragging");
    if (chosen !== null) drop(chosen);
    dispatchEvent(new Event("dragged"));
  };

  document.body.classList.add("dragging");
  addEventListener("pointermove", ({ clientY }) => { y = clientY; follow(); }, { signal });
  addEventListener("pointerup", () => end(gap), { signal });
  addEventListener("pointercancel", () => end(null), { signal });
  addEventListener("keydown", ({ key }) => key === "Escape" && end(null), { signal });
  scrollAtEdge();
}

export const isDragging = () => document.body.classList.contains("dragging");
