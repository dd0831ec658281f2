// One frame: its bytes and its values in their fields' colours, as a row of the list or in full.
import { empty, h, t } from "../dom.js";
import { toggle } from "./plot.js";
import { update } from "./view.js";
import { named, remark, sender, title } from "./words.js";

/** @import { Desk, Family, Row, Value } from "./view.js" */

/** No row of the list is wide enough for more. */
const MOST_IN_A_ROW = 40;

/** @type {(desk: Desk, row: Row, most?: number) => (Node | string)[]} */
function bytes(desk, row, most = Infinity) {
  const pairs = row.hex.slice(0, 2 * most).match(/../g) ?? [];
  const owners = pairs.map(() => -1);
  for (const [field, start, end] of row.values.slice().reverse()) owners.fill(field, start, end);
  const runs = owners.flatMap((owner, at) => (owner === owners[at - 1] ? [] : [at]));
  const spans = runs.flatMap((start, index) => {
    const { family, member } = desk.fields[owners[start]] ?? {};
    const kind = family && `hue${family.colour}${/[02468]$/.test(member) ? " second" : ""}`;
    return [h("span", { class: kind }, pairs.slice(start, runs[index + 1]).join(" ")), " "];
  });
  return row.id ? [h("b", {}, row.id), " ", ...spans] : spans;
}

/** @type {(desk: Desk, row: Row) => [Family, Value[]][]} */
function byFamily(desk, row) {
  const families = new Map();
  for (const value of row.values) {
    const { family } = desk.fields[value[0]];
    families.set(family, families.get(family) ?? []).get(family).push(value);
  }
  return [...families];
}

/** @type {(row: Row) => string} */
const seconds = (row) => row.time?.toFixed(3) ?? "";

/** @type {(desk: Desk, row: Row) => Node[]} */
export function cells(desk, row) {
  const values = byFamily(desk, row).slice(0, MOST_IN_A_ROW).map(([{ colour, name, unit }, own]) => {
    const shown = own.map((value) => value[3]).join(" ").slice(0, 200);
    return shown !== "" && h("span", {}, h("i", { class: `hue${colour}` }, named(desk, name)), ` ${shown} ${unit}`);
  });
  return [
    h("span", { class: "number" }, seconds(row)),
    h("span", {}, row.channel),
    h("span", {}, title(desk, row)),
    h("span", { class: "bytes" }, bytes(desk, row, MOST_IN_A_ROW)),
    h("span", { class: "values" }, remark(row) && h("em", {}, remark(row)), values),
  ];
}

/** @type {(desk: Desk, element: HTMLElement) => void} */
export function drawDetail(desk, element) {
  const at = desk.place.selected;
  const row = desk.row(at);
  const line = (/** @type {[Family, Value[]]} */ [family, values]) => {
    const plot = { type: "button", class: `hue${family.colour}`, title: t("Plot it", "绘制曲线"), onclick: () => toggle(desk, family) };
    const shown = values.map(([field, , , value]) => {
      const { member } = desk.fields[field];
      return h("span", {}, member && h("small", {}, member), value || "–", !member && ` ${family.unit}`);
    });
    const unit = desk.fields[values[0][0]].member && family.unit;
    return h("div", {}, h("dt", {}, h("button", plot, named(desk, family.name), unit && ` (${unit})`)), h("dd", {}, shown));
  };
  if (!row && at !== null && at < (desk.view?.rows ?? 0)) return;
  update(element, [at, row, desk.view?.id], () => {
    if (!row || at === null) return [empty("", t("Choose a frame to see all its fields.", "选择一帧，查看其全部字段。"))];
    const about = [`#${at + 1}`, row.time !== null && `${seconds(row)} s`, row.sender && sender(row.sender)];
    return [
      h("h2", {}, title(desk, row), " ", h("small", {}, about.filter(Boolean).join(" · "))),
      remark(row) && h("p", { class: "notice warning" }, remark(row)),
      h("p", { class: "bytes" }, bytes(desk, row)),
      h("dl", {}, byFamily(desk, row).map(line)),
    ];
  });
}
