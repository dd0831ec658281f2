// The list of frames. Only the rows on the screen exist, so a million scroll as a hundred do.
import { empty, fill, h, t } from "../dom.js";
import { cells } from "./frame.js";
import { update } from "./view.js";

/** @import { Desk } from "./view.js" */

const ROW_PIXELS = 22;
/** A browser cannot lay out much more. Past it, a pixel of scrolling stands for more than one of the list. */
const TALLEST = 8_000_000;
/** Rows so far beyond the screen are fetched before they are needed. */
const AHEAD = 64;

/** @type {(desk: Desk) => HTMLElement} */
function nothingYet({ view, isLive }) {
  if (isLive) {
    const next = t("Switch the device on. If nothing comes, check the wiring and the ground.", "请给设备上电。若仍无数据，请检查接线和共地。");
    return empty(t("Nothing heard yet", "尚未收到数据"), next);
  }
  if (!view?.has_ended) return empty(t("Reading…", "正在读取…"));
  return empty(t("No frames", "没有帧"), t("Open another capture, or listen to a port.", "请打开其他抓包文件，或监听端口。"));
}

/** @param {Desk} desk */
export function frames(desk) {
  const [rows, extent] = [h("div", { class: "rows" }), h("div")];
  const list = h("div", { class: "list", tabindex: 0, role: "listbox", "aria-label": t("Frames", "帧列表") }, rows, extent);
  const heads = ["#", t("Time, s", "时间/s"), t("Ch.", "通道"), t("Message", "报文"), t("Bytes", "字节"), t("Values", "数值")];
  const head = h("div", { class: "head" }, heads.map((words, at) => h("span", { class: at < 2 && "number" }, words)));
  let [fitting, scrolled, shownSelected] = [1, 0, desk.place.selected];

  const count = () => desk.view?.rows ?? 0;
  const lastTop = () => Math.max(0, count() - fitting);
  const top = () => (desk.place.follows ? lastTop() : Math.min(Math.round(desk.place.top), lastTop()));
  const scrollTo = (/** @type {number} */ row) => desk.move({ top: Math.max(0, Math.min(row, lastTop())), follows: row >= lastTop() });
  const range = () => Math.min(lastTop() * ROW_PIXELS, TALLEST);

  list.addEventListener("scroll", () => {
    if (Math.abs(list.scrollTop - scrolled) < 1) return;
    scrolled = list.scrollTop;
    scrollTo(Math.round((scrolled / Math.max(1, range())) * lastTop()));
  });
  list.addEventListener("wheel", (event) => {
    if (range() < TALLEST || event.ctrlKey) return;
    event.preventDefault();
    scrollTo((desk.place.follows ? top() : desk.place.top) + event.deltaY / (event.deltaMode ? 1 : ROW_PIXELS));
  }, { passive: false });
  rows.addEventListener("pointerdown", (event) => {
    const selected = top() + Math.floor((event.clientY - rows.getBoundingClientRect().top) / ROW_PIXELS);
    if (selected < count()) desk.move({ selected, top: top(), follows: false });
  });
  list.addEventListener("keydown", (event) => {
    const step = { ArrowUp: -1, ArrowDown: 1, PageUp: -fitting, PageDown: fitting, Home: -Infinity, End: Infinity }[event.key];
    if (!step) return;
    event.preventDefault();
    const from = desk.place.selected ?? -1;
    const selected = Math.max(0, Math.min((from < top() || from > top() + fitting ? top() : from) + step, count() - 1));
    desk.move({ selected, top: Math.min(selected, Math.max(top(), selected - fitting + 1)), follows: event.key === "End" });
  });
  new ResizeObserver(() => {
    fitting = Math.max(1, Math.floor(list.clientHeight / ROW_PIXELS));
    rows.style.height = `${list.clientHeight}px`;
    desk.draw();
  }).observe(list);

  function draw() {
    const { selected } = desk.place;
    // A frame that was chosen in a plot comes into sight.
    if (selected !== shownSelected && selected !== null && (selected < top() || selected >= top() + fitting)) {
      shownSelected = selected;
      return desk.move({ top: Math.max(0, selected - (fitting >> 1)), follows: false });
    }
    shownSelected = selected;
    extent.style.height = `${range()}px`;
    const wanted = (top() / Math.max(1, lastTop())) * range();
    if (Math.abs(wanted - list.scrollTop) > ROW_PIXELS / 2) list.scrollTop = wanted;
    scrolled = list.scrollTop;
    const numbers = Array.from({ length: Math.min(fitting + 1, count() - top()) }, (_, index) => top() + index);
    const shown = numbers.map((at) => desk.row(at));
    for (const at of [top() + fitting + AHEAD, top() - AHEAD]) desk.row(at);
    const richest = shown.reduce((best, row, at) => ((row?.values.length ?? 0) > (shown[best]?.values.length ?? 0) ? at : best), 0);
    if (selected === null && shown[0] && !desk.isLive) return desk.move({ selected: numbers[richest] });
    // At a port's newest rows the last ones stay until the next have come, or the list would flicker.
    if (desk.isLive && desk.place.follows && shown.includes(undefined) && rows.querySelector("[role=option]")) return;
    list.setAttribute("aria-activedescendant", `frame-${selected}`);
    head.style.paddingRight = `${list.offsetWidth - list.clientWidth}px`;
    update(rows, [desk.view?.id, count() ? 0 : [desk.view?.has_ended, desk.isLive], top(), selected, shown.map(Boolean)], () => {
      const line = (/** @type {number} */ at, /** @type {number} */ index) => {
        const row = shown[index];
        const element = h("div", { id: `frame-${at}`, role: "option", class: row?.sort, "aria-selected": String(at === selected) });
        return fill(element, h("span", { class: "number" }, at + 1), row && cells(desk, row));
      };
      return count() ? numbers.map(line) : [nothingYet(desk)];
    });
  }

  return { element: h("section", { class: "card frames" }, head, list), draw };
}
