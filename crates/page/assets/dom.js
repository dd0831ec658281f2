// Elements and words. Everything is added as text, so nothing that a user, a file or a wire says can become markup.

/** @typedef {{ en: string, zh: string }} Words */
/** @typedef {Node | string | number | false | null | undefined} Child */
/** @typedef {(Child | Child[])[]} Children */
/** @typedef {Record<string, string | number | boolean | null | undefined | ((event: any) => unknown)>} Attributes */

/** @returns {"en" | "zh"} */
export function lang() {
  const chosen = localStorage.getItem("lang") ?? navigator.language;
  return chosen.startsWith("zh") ? "zh" : "en";
}

/** @type {(en: string, zh: string) => string} */
export const t = (en, zh) => (document.documentElement.lang === "en" ? en : zh);

/** The libraries' messages name the flags and the commands of the command line. The page has a control for each of these. */
const CONTROLS = /** @type {Record<string, [string, string]>} */ ({
  meter: ["Ammeter", "电流表"],
  supply: ["Supply", "电源"],
  through: ["Own charger's port", "配套充电器端口"],
  protocol: ["Protocol", "协议"],
  profile: ["Profile", "配置文件"],
  key: ["Key file", "密钥文件"],
  baud: ["Baud rate", "波特率"],
  reason: ["Reason", "修改原因"],
  ports: ["Set-up › Look for ports", "设置 › 刷新端口"],
});

/** @type {(typed: string, flag?: string, command?: string) => string} */
const control = (typed, flag, command = flag ?? "") => (Object.hasOwn(CONTROLS, command) ? `“${t(...CONTROLS[command])}”` : typed);

/** @type {(words: Words | null | undefined) => string} */
export const say = (words) => (words ? t(words.en, words.zh).replace(/(?<![\w`-])--([a-z]+)|`protosniff (ports)`/g, control) : "");

/**
 * Replaces what `parent` holds.
 * @template {Element} E
 * @param {E} parent
 * @param {Children} children
 * @returns {E}
 */
export function fill(parent, ...children) {
  const shown = children.flat().filter((child) => child !== false && child !== null && child !== undefined);
  parent.replaceChildren(...shown.map((child) => (child instanceof Node ? child : String(child))));
  return parent;
}

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes A function listens to the event of its name, less "on".
 * @returns {E}
 */
function withAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value !== false && value !== null && value !== undefined) element.setAttribute(name, value === true ? "" : String(value));
  }
  return element;
}

/** @type {<K extends keyof HTMLElementTagNameMap>(tag: K, attributes?: Attributes, ...children: Children) => HTMLElementTagNameMap[K]} */
export const h = (tag, attributes = {}, ...children) => fill(withAttributes(document.createElement(tag), attributes), ...children);

/** @type {(tag: string, attributes?: Attributes, ...children: Children) => SVGElement} */
export const svg = (tag, attributes = {}, ...children) =>
  fill(withAttributes(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes), ...children);

/** @type {WeakMap<Element, string>} */
const drawn = new WeakMap();

/**
 * Draws `place` anew only if `shown` has changed, so that a click or a selection in it is not lost.
 * @type {(place: Element, shown: unknown, draw: () => Child | Child[]) => void}
 */
export function redraw(place, shown, draw) {
  const key = JSON.stringify([document.documentElement.lang, shown]);
  if (drawn.get(place) !== key) fill(place, draw());
  drawn.set(place, key);
}

/** @type {(label: string, control: Child, help?: string) => HTMLElement} */
export const field = (label, control, help) => h("label", { class: "field" }, h("span", {}, label), control, help && h("small", {}, help));

/**
 * @param {string[][]} choices Each is a value and its label.
 * @param {string} chosen
 * @param {(value: string) => unknown} choose
 * @returns {HTMLSelectElement}
 */
export function select(choices, chosen, choose) {
  const options = choices.map(([value, label]) => h("option", { value, selected: value === chosen }, label ?? value));
  return h("select", { onchange: (event) => choose(event.target.value) }, options);
}

/** @type {(heads: Child[], rows: Child[]) => HTMLTableElement} */
export const table = (heads, rows) => h("table", {}, h("thead", {}, h("tr", {}, heads.map((head) => h("th", {}, head)))), h("tbody", {}, rows));

/**
 * A place with nothing in it yet, and what to do next.
 * @type {(title: string, ...next: Children) => HTMLElement}
 */
export const empty = (title, ...next) => h("div", { class: "empty" }, h("strong", {}, title), ...next);

/**
 * A refusal from the server, or anything else that was thrown.
 * @type {(thrown: unknown) => HTMLElement}
 */
export function problem(thrown) {
  const { error, next } = /** @type {{ error?: Words, next?: Words }} */ (thrown);
  const cause = h("pre", {}, error ? say(error) : String(thrown));
  return h("div", { class: "notice fail", role: "alert" }, cause, next && !next.en.includes("--yes") && h("p", {}, h("b", {}, t("Next: ", "下一步：")), say(next)));
}

/**
 * Gives a listener that does `work` once at a time, and shows in `place` why it failed.
 * @type {(place: Element, work: () => Promise<unknown>) => (event?: Event) => Promise<void>}
 */
export function action(place, work) {
  let isBusy = false;
  return async (event) => {
    event?.preventDefault();
    if (isBusy) return;
    isBusy = true;
    fill(place).setAttribute("aria-busy", "true");
    await work().catch((thrown) => fill(place, problem(thrown)));
    place.removeAttribute("aria-busy");
    isBusy = false;
  };
}
