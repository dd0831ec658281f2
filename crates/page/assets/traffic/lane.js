// One lane of the plot: a chart whose axis fits its values, and a legend that reads them out.
import { h, svg, t } from "../dom.js";
import { named } from "./words.js";

/** @import { Desk, Family } from "./view.js" */
/** @typedef {[row: number, time: number | null, value: number]} Point */
/** @typedef {{ family: Family, members: string[], lines: Point[][], names: string[], decimals: number }} Lane */

const [LEFT, RIGHT, TOP, BOTTOM] = [76, 12, 8, 20];

/**
 * Round values from `low` to `high`, each with as many decimals as tell it from the next.
 * @type {(low: number, high: number, most: number) => [number, string][]}
 */
function ticks(low, high, most) {
  const power = Math.floor(Math.log10((high - low) / most));
  const step = [1, 2, 5, 10].map((digit) => digit * 10 ** power).find((it) => (high - low) / it <= most) ?? high - low;
  const decimals = Math.min(20, Math.max(0, -Math.floor(Math.log10(step) + 1e-9)));
  const values = Array.from({ length: most + 1 }, (_, index) => (Math.ceil(low / step) + index) * step);
  return values.filter((value) => value <= high).map((value) => [value, value.toFixed(decimals)]);
}

/** @type {(values: number[]) => [number, number]} */
export const span = (values) => values.reduce(([low, high], it) => [Math.min(low, it), Math.max(high, it)], [Infinity, -Infinity]);

/** @type {(index: number) => string} */
const colour = (index) => `hsl(${(215 + index * 137.5) % 360} 70% ${[38, 48, 30][index % 3]}%)`;

/** @type {(desk: Desk, lane: Lane, index: number) => boolean} */
const isShown = (desk, { family, members }, index) => !desk.place.hidden.includes(`${family.key}\n${members[index]}`);

/** @typedef {{ along: (point: Point) => number, first: number, last: number, isTimed: boolean }} Axis */

/** @type {(desk: Desk, lane: Lane, chart: HTMLElement, axis: Axis) => Element} */
export function drawChart(desk, lane, chart, { along, first, last, isTimed }) {
  const [width, height] = [chart.clientWidth, chart.clientHeight];
  const lines = lane.lines.map((line, index) => (isShown(desk, lane, index) ? line : []));
  const points = lines.flat().sort((one, other) => one[0] - other[0]);
  if (!points.length) return h("p", { class: "empty" }, t("No values here. Zoom out, or show a line.", "此处没有数值。请缩小，或显示某条曲线。"));
  const [least, most] = span(points.map(([, , value]) => value));
  const margin = (most - least) * 0.08 || Math.max(10 ** -lane.decimals, Math.abs(most) / 100);
  const [low, high] = [least - margin, most + margin];
  const x = (/** @type {number} */ at) => LEFT + ((at - first) / (last - first)) * (width - LEFT - RIGHT);
  const y = (/** @type {number} */ value) => TOP + ((high - value) / (high - low)) * (height - TOP - BOTTOM);
  /** @type {[number, string][]} */
  const steps = [...lane.names, t("others", "其他")].map((name, step) => [step, name.length > 10 ? `${name.slice(0, 9)}…` : name]);
  const levels = lane.names.length ? steps.filter(([step]) => step >= least && step <= most) : ticks(low, high, Math.ceil(height / 26));
  const marks = ticks(first, last, Math.ceil(width / 110)).filter(([at]) => isTimed || Number.isInteger(at));
  const place = (/** @type {Point} */ point) => `${x(along(point)).toFixed(1)} ${y(point[2]).toFixed(1)}`;
  const rule = (/** @type {number} */ at, kind = "rule") => svg("path", { class: kind, d: `M${x(at)} ${TOP}V${height - BOTTOM}` });
  const { selected } = desk.place;
  const cursor = selected !== null && desk.row(selected) && along([selected, desk.row(selected)?.time ?? null, 0]);
  listenTo(desk, chart, points, (point) => x(along(point)));
  return svg("svg", { width, height },
    levels.flatMap(([value, label]) => [
      svg("path", { class: "rule", d: `M${LEFT} ${y(value)}H${width - RIGHT}` }),
      svg("text", { class: "level", x: LEFT - 8, y: y(value) + 4 }, label),
    ]),
    marks.flatMap(([at, label]) => [
      rule(at),
      svg("text", { x: Math.min(x(at), width - 26), y: height - 5 }, isTimed ? `${label} s` : `#${at}`),
    ]),
    typeof cursor === "number" && cursor >= first && cursor <= last && rule(cursor, "cursor"),
    lines.map((line, index) => svg("g", { stroke: colour(index) },
      line.length > 0 && svg("path", { class: "line", d: `M${line.map(place).join("L")}` }),
      line.length < 60 && svg("path", { class: "dots", d: line.map((point) => `M${place(point)}h0`).join("") }))));
}

/**
 * A click or an arrow key chooses a point's frame, and a drag zooms in. The `points` are in the order of their rows.
 * @type {(desk: Desk, chart: HTMLElement, points: Point[], x: (point: Point) => number) => void}
 */
function listenTo(desk, chart, points, x) {
  const nearest = (/** @type {number} */ at) => points.reduce((best, it) => (Math.abs(x(it) - at) < Math.abs(x(best) - at) ? it : best))[0];
  const across = (/** @type {PointerEvent} */ event) => event.clientX - chart.getBoundingClientRect().left;
  chart.onpointerdown = (event) => {
    chart.setPointerCapture(event.pointerId);
    chart.dataset.from = String(across(event));
  };
  chart.onpointermove = (event) => {
    const [from, to] = span([Number(chart.dataset.from), across(event)]);
    if (to > from) chart.style.background = `linear-gradient(to right, #0000 ${from}px, #1457b822 0 ${to}px, #0000 0)`;
  };
  chart.onlostpointercapture = (event) => {
    const [from, to] = span([Number(chart.dataset.from), across(event)]);
    delete chart.dataset.from;
    chart.style.background = "";
    const rows = span([nearest(from), nearest(to)]);
    desk.move(to - from > 5 && rows[1] > rows[0] ? { zoom: [rows[0], rows[1] + 1] } : { selected: rows[0] });
  };
  chart.onkeydown = (event) => {
    const [rows, at] = [points.map(([row]) => row), desk.place.selected ?? -1];
    const selected = { ArrowRight: rows.find((row) => row > at), ArrowLeft: rows.filter((row) => row < at).pop() }[event.key];
    if (selected !== undefined) desk.move({ selected });
  };
}

/**
 * The values in the chosen frame if it has them, and otherwise the last ones.
 * @type {(desk: Desk, lane: Lane, remove: () => void) => Element[]}
 */
export function drawLegend(desk, lane, remove) {
  const { family, members, lines, names, decimals } = lane;
  const own = desk.row(desk.place.selected)?.values.filter(([field]) => desk.fields[field].family.key === family.key) ?? [];
  const values = lines.map((line, index) => {
    if (own.length) return own.find(([field]) => desk.fields[field].member === members[index])?.[3] ?? "";
    const value = line.at(-1)?.[2];
    return value === undefined ? "" : names.length ? (names[value] ?? "…") : value.toFixed(decimals);
  });
  const [least, most] = span(values.filter((value, index) => value && isShown(desk, lane, index)).map(Number));
  const member = (/** @type {string} */ value, /** @type {number} */ index) => {
    const [key, { hidden }] = [`${family.key}\n${members[index]}`, desk.place];
    const onclick = () => desk.move({ hidden: hidden.includes(key) ? hidden.filter((it) => it !== key) : [...hidden, key] });
    const looks = { "aria-pressed": String(!hidden.includes(key)), style: `border-color: ${colour(index)}` };
    // Colours alone do not tell sixteen cells apart.
    const mark = (/** @type {Event & { target: Element }} */ { target, type }) =>
      target.closest(".lane")?.querySelectorAll("g")[index]?.classList.toggle("marked", ["pointerenter", "focus"].includes(type));
    const listeners = { onclick, onpointerenter: mark, onpointerleave: mark, onfocus: mark, onblur: mark };
    return h("button", { type: "button", ...listeners, ...looks }, h("small", {}, members[index]), value);
  };
  const removing = { type: "button", "aria-label": t("Remove the plot", "移除曲线"), onclick: remove };
  const spread = values.length > 1 && most >= least && `${t("spread", "极差")} ${(most - least).toFixed(decimals)} ${family.unit}`;
  const when = `${named(desk, family.message)} ${own.length ? `#${Number(desk.place.selected) + 1}` : t("(last)", "（末帧）")}`;
  return [
    h("div", { class: "name" },
      h("b", {}, named(desk, family.name), family.unit && ` (${family.unit})`),
      h("small", { class: "grow" }, [when, spread].filter(Boolean).join(" · ")),
      h("button", removing, "×")),
    h("div", { class: "members" }, values.map(member)),
  ];
}
