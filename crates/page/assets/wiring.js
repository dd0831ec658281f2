// How a bench is wired, and what can go wrong with it.
import { h, svg, t } from "./dom.js";

/** @type {(x: number, y: number, width: number, ...lines: string[]) => SVGElement} */
const box = (x, y, width, ...lines) => svg("g", {},
  svg("rect", { x, y, width, height: 44, rx: 4 }),
  lines.map((line, at) => svg("text", { x: x + width / 2, y: y + 34 - 8 * lines.length + 16 * at }, line)));

/** @type {(duty: string, isRelayed: boolean) => SVGElement} */
function diagram(duty, isRelayed) {
  const [left, device] = {
    mains: [[t("Load", "负载")], [t("Charger,", "充电器"), t("mains switched", "（控制其市电）")]],
    load: [[t("Load,", "电子负载"), t("switched", "（受控）")], [t("Pack, in a", "电池组"), t("fire-safe box", "（防火箱内）")]],
  }[duty] ?? [[t("Bench", "直流电源"), t("supply", "（受控）")], [t("Pack, in a", "电池组"), t("fire-safe box", "（防火箱内）")]];
  const switched = duty === "mains" ? "M150 110V96H330V54" : "M46 54V132H120";
  return svg("svg", { viewBox: `0 0 400 ${isRelayed ? 226 : 160}`, class: "wiring", role: "img", "aria-label": t("The wiring", "接线图") },
    svg("path", { class: "plus", d: "M90 24H300" }),
    svg("path", { class: "minus", d: "M90 44H98V70H292V44H300" }),
    svg("path", { class: "data", d: `${switched}M200 54V110M220 132H270M360 110V54${isRelayed ? "M170 154V176M220 198H270" : ""}` }),
    box(2, 10, 88, ...left), box(108, 10, 56, t("Fuse", "熔断器")), box(180, 10, 76, t("Ammeter", "电流表")), box(300, 10, 98, ...device),
    box(120, 110, 100, t("Computer", "电脑")), box(270, 110, 128, t("Isolated adapter", "隔离转换器"), "TX · RX · GND"),
    svg("text", { x: 280, y: 18 }, "+"), svg("text", { x: 280, y: 64 }, "−"),
    isRelayed && [box(110, 176, 110, t("Second isolated", "第二个"), t("adapter", "隔离转换器")),
      box(270, 176, 128, t("Its own charger,", "配套充电器"), t("output insulated", "（输出端绝缘）"))]);
}

/** @type {(suites: { duty: string, beyond_limits: boolean }[], isRelayed: boolean) => HTMLElement} */
export function wiring(suites, isRelayed) {
  const duties = [...new Set(suites.map((suite) => suite.duty))];
  const dangers = [
    suites.some((suite) => suite.beyond_limits) &&
      t("These tests drive the pack beyond its limits, and it may catch fire.", "所选试验会使电池组超出其限值，可能起火。"),
    t("A flawed pack will pass current. Keep it in a fire-safe place, and stay within reach of the switch.", "有缺陷的电池组会出现电流。请将其置于防火位置，并确保能随时断电。"),
    t("Set the supply by hand to no more than the label's voltage and current.", "请手动把电源设定在铭牌电压和电流以内。"),
    t("The pack's negative terminal can be tens of volts from its signal ground. Measure first, use an isolated adapter, and never connect its VCC.",
      "电池组负极与信号地之间可能相差几十伏。请先测量，使用隔离转换器，切勿连接其 VCC。"),
    isRelayed && t("The charger's output stays disconnected: only the supply feeds the pack.", "充电器的输出端不得连接，电池组只能由电源供电。"),
    t("A relay must be rated for DC at the full voltage. The usual board takes only 30 V.", "继电器须能承受全电压直流，常见的继电器板只能承受 30 V。"),
    t("Use a part-charged pack: a full one draws nothing, and gets no verdict.", "请使用未充满的电池组：充满的电池组没有电流，无法得出结论。"),
  ];
  return h("div", {}, (duties.length ? duties : ["charging"]).map((duty) => diagram(duty, isRelayed && duty === "charging")),
    h("ul", { class: "notice safety" }, dangers.map((danger) => danger && h("li", {}, danger))));
}
