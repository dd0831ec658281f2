// What the server has open, and what the user has done with it. The server keeps the first over a reload, and the tab the second.
import { get, post } from "../api.js";
import { h, redraw } from "../dom.js";

/** @import { Children, Words } from "../dom.js" */
/** @typedef {{ capture: string, protocol: string, profile: string, dialect: string, draft?: string }} Choice */
/**
 * @typedef {{ id: number, choice: Choice, is_draft: boolean, protocol: string, is_described: boolean, percent: number,
 *   has_ended: boolean, warnings: Words[] | null, failure: object | null, is_full: boolean, rows: number, frames: number,
 *   bad_checks: number, noise_bytes: number }} View
 * @typedef {{ capture: string, ports: string, settings: string, has_ended: boolean, causes: Words[], failure: object | null }} Listening
 * @typedef {{ captures: string[], builtins: string[], descriptions: string[], profiles: string[], meanings: string[] }} Files
 * @typedef {[field: number, start: number, end: number, shown: string]} Value
 * @typedef {{ time: number | null, sort: string, channel: string, message: string, sender: string, remark: Words, id: string | null,
 *   hex: string, values: Value[] }} Row
 * @typedef {{ key: string, message: string, name: string, unit: string, colour: number, members: number[] }} Family
 *   A field, with every member if it is a list.
 * @typedef {{ member: string, family: Family }} Field
 * @typedef {{ name: string, text: string, file: string, stamp: string | null, isChanged: boolean, findings?: Words[] }} Edit
 * @typedef {{ capture: string, top: number, selected: number | null, follows: boolean, plotted: string[] | null, hidden: string[],
 *   zoom: [number, number] | null }} Place
 */

const BLOCK_ROWS = 128;
const KEPT_BLOCKS = 32;
const COLOURS = 8;

/** @type {(capture: string, follows: boolean) => Place} */
const startOf = (capture, follows) => ({ capture, top: 0, selected: null, follows, plotted: null, hidden: [], zoom: null });

export class Desk {
  /** @type {View | null} */ view = null;
  /** @type {Listening | null} */ listening = null;
  /** @type {Files} */ files = { captures: [], builtins: [], descriptions: [], profiles: [], meanings: [] };
  /** @type {Field[]} */ fields = [];
  /** @type {Map<string, Family>} */ families = new Map();
  /** @type {Place} */ place = JSON.parse(sessionStorage.getItem("traffic.place") ?? "null") ?? startOf("", false);
  /** @type {Edit | null} */ edit = JSON.parse(sessionStorage.getItem("traffic.edit") ?? "null");
  /** @type {Map<number, Row[]>} */ #blocks = new Map();
  /** @type {Set<number>} */ #asked = new Set();
  #refreshed = Promise.resolve();

  /** @param {AbortSignal} left @param {() => void} draw */
  constructor(left, draw) {
    this.left = left;
    this.draw = () => left.aborted || draw();
  }

  get isLive() {
    return this.listening?.has_ended === false && this.listening.capture === this.view?.choice.capture;
  }

  /** @param {Partial<Place>} change */
  move(change) {
    sessionStorage.setItem("traffic.place", JSON.stringify(Object.assign(this.place, change)));
    this.draw();
  }

  /** @param {Edit | null} edit */
  keep(edit) {
    sessionStorage.setItem("traffic.edit", JSON.stringify((this.edit = edit)));
    this.draw();
  }

  async list() {
    this.files = await get("traffic/files");
  }

  /** @param {Partial<Choice>} change */
  async open(change) {
    await post("traffic/open", { ...this.view?.choice, ...change });
    await this.refresh();
  }

  /** One at a time, since each answer holds only the fields that are new. */
  refresh() {
    const ask = async () => {
      const { view, listening } = await get("traffic/state", { view: this.view?.id, fields: this.fields.length });
      if (view?.id !== this.view?.id) [this.fields, this.families, this.#blocks, this.#asked] = [[], new Map(), new Map(), new Set()];
      [this.view, this.listening] = [view, listening];
      for (const field of view?.fields ?? []) this.#add(field);
      this.move(view && view.choice.capture !== this.place.capture ? startOf(view.choice.capture, this.isLive) : {});
    };
    return (this.#refreshed = this.#refreshed.then(ask, ask));
  }

  /** @param {{ message: string, name: string, unit: string }} field */
  #add({ message, name: whole, unit }) {
    const name = whole.replaceAll(/\[\d+\]/g, "");
    const key = [message, name, unit].join("\n");
    const colour = () => [...this.families.values()].filter((other) => other.message === message).length % COLOURS;
    const family = this.families.get(key) ?? { key, message, name, unit, colour: colour(), members: [] };
    this.families.set(key, family);
    family.members.push(this.fields.length);
    this.fields.push({ member: [...whole.matchAll(/\[(\d+)\]/g)].map((found) => found[1]).join("."), family });
  }

  /**
   * A row that is not here yet is fetched, and then everything is drawn again.
   * @param {number | null} at
   * @returns {Row | undefined}
   */
  row(at) {
    if (at === null || at < 0 || at >= (this.view?.rows ?? 0)) return undefined;
    const [block, blocks, asked] = [Math.floor(at / BLOCK_ROWS), this.#blocks, this.#asked];
    const rows = blocks.get(block);
    if (rows && blocks.delete(block)) blocks.set(block, rows);
    const row = rows?.[at % BLOCK_ROWS];
    // Few at once, so that a dragged scroll bar leaves no queue behind it.
    if (!row && !asked.has(block) && asked.size < 3) {
      asked.add(block);
      const take = (/** @type {Row[]} */ fetched) => {
        blocks.set(block, fetched);
        if (blocks.size > KEPT_BLOCKS) blocks.delete([...blocks.keys()][0]);
        asked.delete(block);
        this.draw();
      };
      // The next refresh tells the user why a request failed.
      get("traffic/rows", { view: this.view?.id, block }).then(take, () => asked.delete(block));
    }
    // A port's newest row may have a field that the last refresh did not know.
    return row?.values.every(([field]) => field < this.fields.length) ? row : undefined;
  }
}

/**
 * As `redraw`, and the button in the focused one's place takes the focus.
 * @type {(element: Element, facts: unknown, children: () => Children) => void}
 */
export function update(element, facts, children) {
  const controls = () => [...element.querySelectorAll("button")];
  const focused = controls().findIndex((control) => control === document.activeElement);
  redraw(element, facts, () => children().flat());
  if (!element.contains(document.activeElement)) controls()[focused]?.focus();
}

/** @type {(list: HTMLSelectElement, groups: [title: string, choices: string[][]][], chosen: string) => HTMLSelectElement} */
export function offer(list, groups, chosen) {
  const options = (/** @type {string[][]} */ choices) => choices.map(([value, label]) => h("option", { value }, label ?? value));
  const filled = groups.filter(([, choices]) => choices.length);
  update(list, groups, () => filled.map(([label, choices]) => (label ? h("optgroup", { label }, options(choices)) : options(choices))));
  if (list.dataset.chosen !== chosen || !list.matches(":focus") || list.selectedIndex === 0) list.value = list.dataset.chosen = chosen;
  return list;
}

/** @type {(label: string, onclick: (event: Event) => unknown, kind?: string) => HTMLButtonElement} */
export const button = (label, onclick, kind) => h("button", { type: "button", class: kind, onclick }, label);
