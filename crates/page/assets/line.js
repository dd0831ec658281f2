// The Line part: barcodes in, and a verdict for each fixture that can be read from across the room.
import { get, post } from "./api.js";
import { bench, face, refresh, runOn, watch } from "./bench.js";
import { fill, h, lang, problem, redraw, say, t } from "./dom.js";
import { operator } from "./forms.js";
import { scanBox } from "./scanner.js";

/** @import { Job, Run } from "./bench.js" */
/** @import { Words } from "./dom.js" */
/**
 * @typedef {object} Yield
 * @property {string} suite
 * @property {number} samples
 * @property {number} undecided
 * @property {number | null} first_pass_yield
 * @property {number | null} final_yield
 * @property {{ cause: Words, count: number }[]} reasons
 */

/** The scans that started no run, each until it is scanned again. */
const untested = /** @type {Set<string>} */ (new Set());
/** The runs whose verdicts a change of operator has cleared. */
let cleared = /** @type {string[]} */ ([]);

/** @type {(yields: Yield[]) => HTMLElement[]} */
export function yieldFigures(yields) {
  /** @type {(label: string, value: string | number) => HTMLElement} */
  const figure = (label, value) => h("span", { class: "figure" }, h("small", {}, label), h("b", {}, value));
  const percent = (/** @type {number | null} */ share) => (share === null ? "–" : `${share.toFixed(1)} %`);
  return yields.map((it) => h("div", { class: "row yield" }, yields.length > 1 && figure(t("Suite", "项目"), it.suite),
    figure(t("Samples", "样品数"), it.samples), figure(t("At the first try", "一次通过率"), percent(it.first_pass_yield)),
    figure(t("In the end", "最终通过率"), percent(it.final_yield)), figure(t("Runs with no verdict", "无结论次数"), it.undecided),
    h("div", { class: "grow reasons" }, it.reasons.map(({ cause, count }) => h("div", {}, `${count} × ${say(cause)}`)))));
}

/** @type {(run: Run | undefined) => [string, string, string, string]} */
function tileFace(run) {
  const isOver = !run || (run.verdict !== "running" && (run.sample === null || cleared.includes(run.id)));
  return isOver ? ["idle", t("ready", "就绪"), "", t("Connect a pack, and scan it.", "请接好电池组并扫码。")] : face(run);
}

/** The name is typed only on request. A barcode may still end up in it, so the verdicts are cleared. @type {(then: () => void) => HTMLElement} */
function operatorButton(then) {
  const place = h("form", { onsubmit: (event) => (event.preventDefault(), then()) });
  function edit() {
    cleared = bench.runs.filter((run) => run.verdict !== "running").map((run) => run.id);
    const box = fill(place, operator()).querySelector("input");
    box?.select();
    box?.focus();
    box?.addEventListener("blur", () => setTimeout(show));
  }
  const show = () =>
    fill(place, h("button", { type: "button", onclick: edit }, t("Operator: ", "操作员："), localStorage.getItem("operator") || "–"));
  return show();
}

/** @type {(main: HTMLElement, job: Job, left: AbortSignal) => void} */
export function line(main, job, left) {
  const names = job.fixtures.map(({ name }) => name);
  // With several fixtures each scan names its own, since a guess would give one pack another's verdict.
  const usual = names.length === 1 ? names[0] : null;
  let chosen = usual;
  const [status, hint, today] = [h("div", { class: "status" }), h("span", { class: "grow hint" }), h("div", { class: "grow" })];
  const scan = scanBox({ class: "scan", "aria-label": t("Barcode", "条码") }, () => true, left);
  const [who, missed] = [operatorButton(() => scan.focus()), h("div", { class: "status" })];
  const tiles = names.map((name) => h("section", { onclick: () => choose(name) }));

  /** @param {string | null} name */
  function choose(name) {
    chosen = name;
    fill(status);
    scan.focus();
    draw();
  }

  /** @type {(sample: string, why: unknown) => void} */
  function refuse(sample, why) {
    const isDoubleScan = bench.runs.some((run) => run.job === job.name && run.sample === sample && run.verdict === "running");
    if (!isDoubleScan) untested.add(sample);
    fill(status, problem(why));
  }

  /** @param {Event} event */
  async function onsubmit(event) {
    event.preventDefault();
    const [sample, fixture] = [scan.value.trim(), chosen];
    scan.value = "";
    const label = names.find((name) => `@${name}`.toLowerCase() === sample.normalize("NFKC").toLowerCase());
    if (label || !sample) return choose(label ?? chosen);
    choose(usual);
    if (!fixture || (sample.startsWith("@") && !usual)) {
      const labels = names.map((name) => `@${name}`).join(", ");
      return refuse(sample, { error: { en: `Choose its fixture first: ${labels}`, zh: `请先选择工位：${labels}` } });
    }
    const order = { job: job.name, fixture, sample, operator: localStorage.getItem("operator"), lang: lang() };
    await post("runs", order).then(() => untested.delete(sample), (why) => refresh().then(() => refuse(sample, why)));
    await refresh();
  }

  let [counted, isCounting] = ["", false];
  function count() {
    const now = new Date();
    const since = new Date(now.getTime() - now.getTimezoneOffset() * 60_000).toISOString().slice(0, 10);
    const key = `${since} ${bench.runs.filter((run) => run.verdict !== "running").map((run) => run.id)}`;
    if (isCounting || key === counted) return;
    isCounting = true;
    const show = (/** @type {{ yields: Yield[] }} */ { yields }) => {
      counted = key;
      fill(today, yields.length ? yieldFigures(yields) : h("span", { class: "quiet" }, t("Nothing has been tested today.", "今天还没有试验记录。")));
    };
    void get("yield", { job: job.name, since }, left).then(show, (why) => fill(today, problem(why))).then(() => setTimeout(() => (isCounting = false), 1000));
  }

  function draw() {
    hint.textContent = chosen
      ? t(`Connect the pack to fixture ${chosen}, and scan it.`, `请把电池组接到工位 ${chosen}，然后扫码。`)
      : t(`Scan a fixture's label, such as @${names[0]}, or choose one with Alt+1 or ↑ ↓.`, `请先扫描工位条码（如 @${names[0]}），或用 Alt+1、↑ ↓ 选择工位。`);
    const list = [...untested].slice(-5).map((sample) => sample.slice(0, 40)).join(", ");
    redraw(missed, list, () => list === "" ? null : h("div", { class: "notice fail row middle" },
      h("span", { class: "refused grow" }, t(`NOT tested: ${list}`, `未试验：${list}`)),
      h("button", { onclick: () => (untested.clear(), choose(chosen)) }, t("Seen", "知道了"), h("kbd", {}, "Esc"))));
    names.forEach((name, at) => {
      const run = runOn(job, name);
      const [kind, word, sample, words] = tileFace(run);
      tiles[at].className = `tile ${kind}${name === chosen && !usual ? " chosen" : ""}`;
      redraw(tiles[at], [word, sample, words, name === chosen], () => [
        h("div", { class: "row middle" }, h("h2", { class: "grow" }, name === chosen && !usual && "▶ ", t("Fixture ", "工位 "), name),
          job.fixtures[at].simulated && h("span", {}, t("simulated", "仿真")), !usual && at < 9 && h("kbd", {}, `Alt+${at + 1}`)),
        h("strong", { role: "status", style: `--letters: ${word.length * Number(t("0.68", "0.9"))}` }, word), h("b", {}, sample), h("p", {}, words)]);
    });
    count();
  }

  const columns = names.length <= 4 ? names.length : Math.ceil(names.length / Math.ceil(names.length / 4));
  fill(main, h("div", { class: "card row middle" }, h("form", { onsubmit }, scan), hint, who), missed, status,
    h("div", { class: "tiles", style: `--columns: ${columns}` }, tiles),
    h("section", { class: "card row middle" }, h("h2", {}, t("Today", "今日")), today));
  addEventListener("keydown", (event) => {
    const at = event.altKey ? Number(event.code.replace("Digit", "")) - 1
      : event.target === scan && /^Arrow(Up|Down)$/.test(event.key) ? (names.indexOf(chosen ?? "") + (event.key === "ArrowUp" ? names.length - 1 : 1)) % names.length : -1;
    if (names[at] !== undefined) {
      event.preventDefault();
      choose(names[at]);
    } else if (event.key === "Escape" && !event.isComposing) untested.clear();
  }, { signal: left });
  scan.focus();
  watch(draw, left);
}
