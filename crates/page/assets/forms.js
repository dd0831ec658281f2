// Controls that edit the values of a TOML file in place. An empty control takes its key out.
import { field, fill, h, say, t } from "./dom.js";

/** @typedef {Record<string, any>} Values */
/** @typedef {{ name: string, group?: string, about?: import("./dom.js").Words | string }} Choice */
/** @typedef {{ get: () => any, set: (value: any) => void, isNeeded?: boolean }} Slot */

/** The value under `key` in the table `table` of `root`, which is made when it is needed. */
export const slot = (/** @type {Values} */ root, /** @type {string} */ key, table = "") => ({
  get: () => (table ? root[table]?.[key] : root[key]),
  /** @param {unknown} value */
  set(value) {
    if (value === "" || value === undefined) delete (table ? (root[table] ?? {}) : root)[key];
    else (table ? (root[table] ??= {}) : root)[key] = value;
  },
});

/** A file may give one value in place of a list. @type {(value: any) => any[]} */
export const listOf = (value) => (value === undefined ? [] : [value].flat());

/** What is no number goes to the server as text, which then names the mistake. @type {(typed: string) => number | string} */
function asNumber(typed) {
  const plain = typed.normalize("NFKC").trim();
  return /^[-+]?(\d+\.?\d*|\.\d+)$/.test(plain) ? Number(plain) : plain;
}

/** @type {(value: unknown, take: (typed: string) => void, more?: import("./dom.js").Attributes) => HTMLInputElement} */
const box = (value, take, more = {}) =>
  h("input", { value: String(value ?? ""), autocomplete: "off", oninput: (event) => take(event.target.value), ...more });

/** Of words that the file has in both languages, it edits those in the page's. @type {(label: string, at: Slot, type?: string) => HTMLElement} */
export function words(label, at, type = "text") {
  const [value, language] = [at.get(), t("en", "zh")];
  if (typeof value === "object") return field(label, box(value[language], (typed) => at.set({ ...at.get(), [language]: typed })));
  const fits = type !== "date" || value === undefined || /^\d{4}-\d\d-\d\d$/.test(value);
  return field(label, box(value, (typed) => at.set(typed.trim()), { type: fits ? type : "text" }));
}

/** @type {(label: string, at: Slot) => HTMLElement} */
export const number = (label, at) =>
  field(label, box(at.get(), (typed) => at.set(asNumber(typed)), { inputmode: "decimal", required: at.isNeeded }));

/** One value, or the lowest and the highest. @type {(label: string, at: Slot) => HTMLElement} */
export function range(label, at) {
  const ends = [t("from", "下限"), t("to", "上限")].map((name, end) => box(listOf(at.get())[end], () => {
    const given = ends.map((it) => asNumber(it.value)).filter((it) => it !== "");
    at.set(given.length === 2 ? given : given[0]);
  }, { inputmode: "decimal", placeholder: name, "aria-label": `${label} ${name}` }));
  return field(label, h("span", { class: "pair" }, ends[0], "–", ends[1]));
}

/** Who is at the bench. The browser keeps the name, and each run is filed under it. */
export const operator = () =>
  field(t("Operator", "操作员"), box(localStorage.getItem("operator"), (typed) => localStorage.setItem("operator", typed), { size: 12 }));

/** @type {(label: string | import("./dom.js").Child[], isOn: boolean, set: (isOn: boolean) => void) => HTMLElement} */
export const tick = (label, isOn, set) =>
  h("label", { class: "tick" }, h("input", { type: "checkbox", checked: isOn, onchange: (event) => set(event.target.checked) }), h("span", {}, label));

/** @type {(choices: { name: string, title: import("./dom.js").Words }[], at: Slot) => HTMLElement[]} */
export const ticks = (choices, at) => choices.map(({ name, title }) => tick([say(title), h("small", {}, ` ${name}`)], listOf(at.get()).includes(name), (isOn) => {
  const others = listOf(at.get()).filter((it) => it !== name);
  at.set(isOn ? [...others, name] : others);
}));

/** @type {(choices: Choice[], chosen: string) => HTMLElement[]} */
export function options(choices, chosen) {
  /** @type {Record<string, string>} */
  const groups = {
    sound: t("Simulated: sound", "仿真：完好"),
    flawed: t("Simulated: flawed", "仿真：有缺陷"),
    weak: t("Simulated: weaknesses that this test may pass", "仿真：本试验可能放过的弱点"),
    trouble: t("Simulated: trouble on the bench", "仿真：试验台故障"),
  };
  /** @type {(choice: Choice) => HTMLElement} */
  const option = ({ name, about }) =>
    h("option", { value: name, selected: name === chosen }, [name, typeof about === "object" ? say(about) : about].filter(Boolean).join(" — "));
  const inGroup = (/** @type {string | undefined} */ group) => choices.filter((choice) => choice.group === group).map(option);
  const grouped = Object.entries(groups).map(([group, label]) => h("optgroup", { label }, inGroup(group)));
  return [...inGroup(undefined), ...grouped.filter((group) => group.childElementCount)];
}

/** A list, whose last entry lets the user type if there is an `example`. @type {(label: string, choices: Choice[], at: Slot, example?: string) => HTMLElement} */
export function pick(label, choices, at, example) {
  const [chosen, place] = [String(at.get() ?? ""), h("span", { class: "pair" })];
  const all = choices.some(({ name }) => name === chosen) ? choices : [{ name: chosen, about: chosen ? "" : t("Choose…", "请选择…") }, ...choices];
  const typing = example && h("option", { value: "\n" }, t("Type an address…", "手动输入地址…"));
  /** @param {{ target: HTMLSelectElement }} event */
  function onchange({ target }) {
    if (target.value !== "\n") return at.set(target.value);
    at.set("");
    fill(place, box("", (typed) => at.set(typed.trim()), { placeholder: example, "aria-label": label })).querySelector("input")?.focus();
  }
  return field(label, fill(place, h("select", { onchange, required: at.isNeeded, "aria-label": label }, options(all, chosen), typing)));
}
