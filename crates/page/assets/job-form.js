// The sections of the form for a job and its profile.
import { h, t } from "./dom.js";
import { listOf, number, pick, range, slot, tick, ticks, words } from "./forms.js";

/** @import { Children, Words } from "./dom.js" */
/** @import { Choice, Slot, Values } from "./forms.js" */
/**
 * @typedef {object} Choices
 * @property {{ name: string, title: Words, duty: string, beyond_limits: boolean }[]} suites
 * @property {{ name: string, title: Words }[]} standards
 * @property {string[]} profiles
 * @property {string[]} protocols
 * @property {string[]} keys
 * @property {string[]} meters
 * @property {string[]} supplies
 * @property {Choice[]} simulated
 * @property {Choice[]} ports
 */
/** @typedef {{ job: Values, profile: Values, choices: Choices, profileName: Slot, draw: () => void, check: (fixture: string) => unknown }} Form */

/** @type {(title: string, ...children: Children) => HTMLElement} */
const section = (title, ...children) => h("section", { class: "card" }, h("h2", {}, title), ...children);
/** @type {(...children: Children) => HTMLElement} */
const grid = (...children) => h("div", { class: "grid" }, ...children);
/** @type {(names: string[], none?: string) => Choice[]} */
const named = (names, none) => [...(none ? [{ name: "", about: none }] : []), ...names.map((name) => ({ name }))];
/** A value on which other controls depend. @type {(at: Slot, draw: () => void) => Slot} */
const reshaping = (at, draw) => ({ get: at.get, set: (value) => (at.set(value), draw()) });

/** @type {(form: Form) => HTMLElement} */
function tests({ job, choices, draw }) {
  return section(t("1 · Tests and standards", "1 · 试验项目与标准"),
    h("div", { class: "columns" }, ticks(choices.suites, reshaping(slot(job, "suites"), draw))),
    h("h3", {}, t("Standards to cite", "引用标准")), h("div", { class: "columns" }, ticks(choices.standards, slot(job, "standards"))));
}

/** @type {(form: Form) => HTMLElement} */
function pack({ job, profile, choices, profileName }) {
  const chemistries = [["lfp", t("lithium iron phosphate", "磷酸铁锂")], ["nmc", t("ternary lithium", "三元锂")], ["lmo", t("lithium manganate", "锰酸锂")],
    ["lead-acid", t("lead-acid", "铅酸")], ["nimh", t("nickel-metal hydride", "镍氢")], ["nicd", t("nickel-cadmium", "镍镉")]].map(([name, about]) => ({ name, about }));
  const [battery, charger] = ["battery", "charger"].map((table) => (/** @type {string} */ key) => slot(profile, key, table));
  const suites = choices.suites.filter(({ name }) => listOf(job.suites).includes(name));
  const served = { get: () => listOf(profile.charger?.chemistries).join(", "), set: (/** @type {string} */ typed) =>
    charger("chemistries").set(typed && typed.split(/[,，、\s]+/).filter(Boolean)) };
  const needed = (/** @type {string} */ key) => ({ ...battery(key), isNeeded: !profile.charger || Boolean(profile.battery) });
  // A message about a missing limit names it by its key.
  const limit = (/** @type {typeof number} */ control, /** @type {string} */ label, /** @type {string} */ key) =>
    h("div", {}, control(label, slot(profile, key, "protection")), h("small", {}, key));
  return section(t("2 · The pack's limits, from its label", "2 · 电池组限值（见铭牌）"),
    grid(pick(t("Profile", "配置文件"), named(choices.profiles, t("A new one, from the label", "按铭牌新建")), profileName),
      pick(t("Chemistry", "电池类型"), chemistries, needed("chemistry")),
      number(t("Charge voltage, V", "充电限制电压（V）"), needed("charge_voltage")),
      number(t("Highest charge current, A", "最大充电电流（A）"), needed("max_charge_current")),
      range(t("Charge temperature, °C", "充电温度（°C）"), battery("charge_temperature"))),
    suites.some((suite) => suite.beyond_limits) && grid(
      limit(number, t("Upper voltage, V", "充电上限电压（V）"), "upper_voltage"),
      limit(number, t("Cut-off voltage, V", "放电终止电压（V）"), "cutoff_voltage"),
      limit(number, t("Recommended charge, A", "推荐充电电流（A）"), "charge_current"),
      limit(number, t("Recommended discharge, A", "推荐放电电流（A）"), "discharge_current"),
      limit(range, t("Charge protection acts at, A", "过流充电保护电流（A）"), "charge_trip_current"),
      limit(range, t("Discharge protection acts at, A", "过流放电保护电流（A）"), "discharge_trip_current"),
      limit(number, t("Highest discharge current, A", "最大放电电流（A）"), "max_discharge_current"),
      limit(number, t("Capacity, Ah", "额定容量（Ah）"), "capacity"),
      limit(number, t("Highest discharge temperature, °C", "最高放电温度（°C）"), "max_discharge_temperature")),
    (profile.charger || suites.some((suite) => suite.duty === "mains")) && [h("h3", {}, t("The charger's label", "充电器铭牌")), grid(
      words(t("Chemistries, as lfp, nmc", "适用电池类型，如 lfp, nmc"), served),
      range(t("Voltage, V", "输出电压（V）"), charger("voltage")), range(t("Current, A", "输出电流（A）"), charger("current")))]);
}

/** @type {(form: Form) => HTMLElement} */
function protocol({ job, profile, choices }) {
  return section(t("3 · Protocol", "3 · 通信协议"),
    grid(pick(t("Protocol", "协议"), named(choices.protocols, t("Appendix A of GB 42295", "GB 42295 附录 A")), slot(job, "protocol")),
      pick(t("Key file", "密钥文件"), named(choices.keys, t("None", "无")), slot(job, "key")),
      number(t("Baud rate, if not the protocol's", "波特率（留空则按协议）"), slot(profile, "baud", "link"))),
    h("p", { class: "quiet" }, t("Import the maker's description and key above. If there is none, learn the protocol in Traffic, or let the pack's own charger talk.",
      "可在上方导入厂家的协议描述和密钥。如果没有，可在“报文”中学习协议，或由配套充电器完成通信。")));
}

/** A list of tables, with buttons to add and remove one. @type {(form: Form, key: string, add: string, row: (entry: Values, at: number) => Children) => Children} */
function entries({ job, draw }, key, add, row) {
  const all = listOf(job[key]);
  // A fixture with no name is called by its place, and would take another's name and results when one is removed.
  const keeping = (/** @type {Values} */ entry, /** @type {number} */ at) => (key === "fixture" ? { name: String(at + 1), ...entry } : entry);
  const fresh = keeping({}, Math.max(all.length, ...all.map((entry) => Number(entry.name) || 0)));
  const become = (/** @type {Values[]} */ list) => reshaping(slot(job, key), draw).set(list.length ? list : undefined);
  const remove = (/** @type {Values} */ entry) => h("button", { type: "button", onclick: () => become(all.map(keeping).filter((_, at) => all[at] !== entry)) }, t("Remove", "删除"));
  return [all.map((entry, at) => h("div", { class: `entry ${key}` }, ...row(entry, at), remove(entry))),
    h("button", { type: "button", onclick: () => become([...all, fresh]) }, add)];
}

/** @type {(form: Form) => HTMLElement} */
function fixtures(form) {
  const { job, profile, choices, check } = form;
  const [example, none] = ["COM3, tcp://192.168.1.9:5025", { name: "", about: t("None", "无") }];
  const instrument = (/** @type {string} */ about) => [none, ...choices.ports, { name: "ask", about }];
  const charger = choices.simulated.filter(({ name }) => name === "sim:charger");
  return section(t("4 · Fixtures", "4 · 工位"),
    ...entries(form, "fixture", t("Add a fixture", "添加工位"), (fixture, at) => [
      words(t("Name", "名称"), slot(fixture, "name")),
      pick(t("Sample's port", "样品端口"), [...choices.ports, ...choices.simulated], { ...slot(fixture, "port"), isNeeded: job.method !== "a" }, example),
      pick(t("Ammeter", "电流表"), instrument(t("I read it myself", "人工读数")), slot(fixture, "meter"), example),
      pick(t("Supply", "电源"), instrument(t("I switch it myself", "人工开关")), slot(fixture, "supply"), example),
      pick(t("Own charger's port", "配套充电器端口"), [none, ...choices.ports, ...charger], slot(fixture, "through"), example),
      h("button", { type: "button", onclick: () => check(String(fixture.name ?? at + 1)) }, t("Check the bench", "检查试验台"))]),
    grid(pick(t("Ammeter's model", "电流表型号"), named(choices.meters, t("Find it out", "自动识别")), slot(profile, "preset", "meter")),
      pick(t("Supply's model", "电源型号"), named(choices.supplies, t("Plain SCPI", "通用 SCPI")), slot(profile, "preset", "supply"))));
}

/** The keys of the report's details, with what the form calls them. @type {() => Record<string, string>} */
export const detailLabels = () => ({
  "report.number": t("Report number", "报告编号"),
  "lab.name": t("Laboratory", "检测机构"),
  "lab.address": t("Laboratory's address", "检测机构地址"),
  "lab.location": t("Place of the tests", "检测地点"),
  "lab.accreditation": t("Accreditation", "资质认可"),
  "lab.tested_by": t("Tested by", "主检"),
  "lab.reviewed_by": t("Reviewed by", "审核"),
  "lab.approved_by": t("Approved by", "批准"),
  "customer.name": t("Customer", "委托单位"),
  "customer.address": t("Customer's address", "委托单位地址"),
  "customer.contact": t("Customer's contact", "委托单位联系方式"),
  "customer.supplied": t("Facts that the customer gave", "委托方提供的信息"),
  "product.description": t("Product", "样品名称"),
  "product.model": t("Model", "型号规格"),
  "product.maker": t("Maker", "生产单位"),
  "product.condition": t("Samples' condition", "样品状态"),
  "product.received": t("Received on", "收样日期"),
  "conditions.temperature": t("Room temperature, °C", "环境温度（°C）"),
  "conditions.humidity": t("Humidity, %", "相对湿度（%）"),
  "report.deviations": t("Deviations from the method", "方法偏离"),
  "report.decision_rule": t("Agreed decision rule", "约定的判定规则"),
  "instrument": t("Instruments", "仪器"),
  "instrument.name": t("Instrument's make and model", "仪器名称及型号"),
  "instrument.serial": t("Serial number", "仪器编号"),
  "instrument.accuracy_percent": t("Accuracy, ± %", "准确度（± %）"),
  "instrument.uncertainty": t("Uncertainty, A", "不确定度（A）"),
  "instrument.calibration_due": t("Calibration due", "校准有效期至"),
});

/** @type {(form: Form) => HTMLElement} */
function details(form) {
  const labels = Object.entries(detailLabels()).map(([path, label]) => [...path.split("."), label]).filter((it) => it.length === 3);
  /** @type {(label: string, key: string, at: Slot) => HTMLElement} */
  const control = (label, key, at) => /temperature|humidity/.test(key) ? range(label, at)
    : /accuracy|uncertainty/.test(key) ? number(label, at) : words(label, at, /received|due/.test(key) ? "date" : "text");
  const roles = [["", t("Ammeter", "电流表")], ["supply", t("Supply", "电源")], ["other", t("Other", "其他")]].map(([name, about]) => ({ name, about }));
  const prints = slot(form.job, "print_protocol", "report");
  return section(t("5 · For the certificate", "5 · 报告信息"),
    h("p", { class: "quiet" }, t("These can be filled in after the tests. Whatever stays empty is a blank on the certificate.", "可在试验后再填写。未填写的项目在报告上留空。")),
    grid(labels.map(([table, key, label]) => table !== "instrument" && control(label, key, slot(form.job, key, table)))),
    tick(t("Print the protocol in the annex (it may be the maker's secret)", "在附件中打印协议（可能涉及厂家机密）"), prints.get() === true, (isOn) => prints.set(isOn || "")),
    ...entries(form, "instrument", t("Add an instrument", "添加仪器"), (instrument) => [
      labels.map(([table, key, label]) => table === "instrument" && control(label, key, slot(instrument, key))),
      pick(t("Role", "用途"), roles, slot(instrument, "role"))]));
}

/** @type {(form: Form) => HTMLElement[]} */
export const sections = (form) => [tests, pack, protocol, fixtures, details].map((it) => it(form));
