// Fields over time. Each has a lane, in which a list has a line for each member.
import { get } from "../api.js";
import { fill, h, problem, t } from "../dom.js";
import { drawChart, drawLegend, span } from "./lane.js";
import { button, offer, update } from "./view.js";
import { named } from "./words.js";

/** @import { Desk, Family } from "./view.js" */
/** @import { Lane, Point } from "./lane.js" */

const MOST_LANES = 3;

/**
 * What the user chose, or else the longest list of voltages, or the first field with a unit.
 * @type {(desk: Desk) => Family[]}
 */
function plotted({ place, families }) {
  const chosen = (place.plotted ?? []).flatMap((key) => families.get(key) ?? []);
  if (chosen.length || place.plotted?.length === 0) return chosen;
  const worth = (/** @type {Family} */ { name, unit, members }) =>
    Number(unit !== "") + (/^m?V$/.test(unit) ? members.length + Number(name === "voltage") / 2 : 0);
  return [...families.values()].filter(worth).sort((one, other) => worth(other) - worth(one)).slice(0, 1);
}

/** @type {(desk: Desk, family: Family) => void} */
export function toggle(desk, { key }) {
  const keys = plotted(desk).map((family) => family.key);
  desk.move({ plotted: keys.includes(key) ? keys.filter((other) => other !== key) : [...keys, key].slice(-MOST_LANES) });
}

/** @param {Desk} desk */
export function plot(desk) {
  const [body, failure] = [h("div", { class: "lanes" }), h("div", { class: "status" })];
  const picker = h("select", { "aria-label": t("Plot a field", "绘制字段") });
  picker.addEventListener("change", () => {
    const family = desk.families.get(picker.value);
    picker.value = "";
    if (family) toggle(desk, family);
  });
  /** @type {Lane[]} */
  let lanes = [];
  /** @type {(() => void)[]} */
  let painters = [];
  let [asked, askedRows, isResting, asking] = ["", 0, true, new AbortController()];

  const shownRows = () => desk.place.zoom ?? [0, desk.view?.rows ?? 0];
  /** @param {number} factor */
  function zoom(factor) {
    const [[from, to], count, { selected }] = [shownRows(), desk.view?.rows ?? 0, desk.place];
    const middle = selected !== null && selected >= from && selected < to ? selected : (from + to) / 2;
    const width = Math.max(4, Math.round((to - from) * factor));
    const start = Math.max(0, Math.min(Math.round(middle - width / 2), count - width));
    desk.move({ zoom: width < count ? [start, start + width] : null });
  }
  const zooms = [
    button(t("Zoom in", "放大"), () => zoom(0.5)),
    button(t("Zoom out", "缩小"), () => zoom(2)),
    button(t("Show all", "全部"), () => zoom(Infinity)),
  ];
  const help = h("small", { class: "grow" });

  /** A capture that is still growing is asked for again, at a pace that leaves the server mostly idle. */
  async function load() {
    const [families, [from, to], view] = [plotted(desk), shownRows(), desk.view];
    const wanted = JSON.stringify([view?.id, families.map((family) => family.members), desk.place.zoom]);
    if (!view || (wanted === asked && (Math.min(to, view.rows) === askedRows || !isResting))) return;
    asking.abort();
    [asked, askedRows, isResting, asking] = [wanted, Math.min(to, view.rows), false, new AbortController()];
    const [began, signal] = [performance.now(), AbortSignal.any([asking.signal, desk.left])];
    const ask = async (/** @type {Family} */ family) => ({
      family,
      members: family.members.map((field) => desk.fields[field].member),
      ...(await get("traffic/plot", { view: view.id, fields: family.members.slice(0, 256).join(), from, to }, signal)),
    });
    try {
      lanes = await Promise.all(families.map(ask));
      fill(failure);
      build();
    } catch (thrown) {
      if (!signal.aborted && /** @type {{ status?: number }} */ (thrown).status === 422) fill(failure, problem(thrown));
    }
    await new Promise((wake) => setTimeout(wake, Math.max(400, desk.isLive ? 10 * (performance.now() - began) : 0)));
    if (signal.aborted) return;
    isResting = true;
    load();
  }

  function build() {
    const all = lanes.flatMap((lane) => lane.lines.flat());
    const times = span(all.map(([, time]) => time ?? NaN));
    const isTimed = times[1] > times[0];
    const along = (/** @type {Point} */ [row, time]) => (isTimed ? Number(time) : row + 1);
    const [first, last] = span(all.map(along));
    // The lanes' elements are kept, so that focus and a drag outlast a port's new points.
    update(body, lanes.map(({ family }) => family.key), () => lanes.map(() => h("div", { class: "lane" }, h("div", {
      class: "chart", tabindex: 0, role: "img", "aria-label": t("Plot. The arrow keys choose a frame.", "曲线图。用方向键选择帧。"),
    }), h("div", { class: "legend" }))));
    painters = lanes.map((lane, index) => {
      const [chart, legend] = /** @type {HTMLElement[]} */ ([...body.children[index].children]);
      const axis = { along, first: first - Number(first === last), last: last + Number(first === last), isTimed };
      const stamp = performance.now();
      return () => {
        const { selected, hidden } = desk.place;
        const row = desk.row(selected);
        const facts = [stamp, selected, Boolean(row), hidden, chart.clientWidth, chart.clientHeight];
        update(chart, facts, () => [drawChart(desk, lane, chart, axis)]);
        update(legend, facts, () => drawLegend(desk, lane, () => toggle(desk, lane.family)));
      };
    });
    painters.forEach((paint) => paint());
  }

  function draw() {
    const [families, messages] = [[...desk.families.values()], new Map()];
    for (const { message, key, name, unit } of families) {
      messages.set(message, messages.get(message) ?? []).get(message).push([key, named(desk, name) + (unit && ` (${unit})`)]);
    }
    const groups = [...messages].map(([message, choices]) => /** @type {[string, string[][]]} */ ([named(desk, message), choices]));
    offer(picker, [["", [["", t("Plot a field…", "绘制字段…")]]], ...groups], "").disabled = !families.length;
    zooms.forEach((control) => (control.hidden = !plotted(desk).length));
    help.textContent = plotted(desk).length
      ? t("Drag to zoom in. Click to go to a frame.", "拖动可放大，单击可跳到对应的帧。")
      : families.length ? t("Choose up to three fields.", "最多可选三个字段。") : t("Fields come once frames decode.", "解出帧之后即可绘制字段。");
    load();
    painters.forEach((paint) => paint());
  }

  new ResizeObserver(() => painters.forEach((paint) => paint())).observe(body);
  return { element: h("section", { class: "card plot" }, h("div", { class: "row middle" }, picker, help, zooms), failure, body), draw };
}
