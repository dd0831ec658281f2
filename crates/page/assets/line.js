// The Line part: barcodes in, and a verdict for each fixture that can be read from across the room.
import { get, post } from "./api.js";
import { activity, bench, mark, reason, refresh, runOn, watch } from "./bench.js";
import { fill, h, lang, problem, redraw, say, t } from "./dom.js";
import { operator } from "./forms.js";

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

/** A scan that started no run, by the run whose verdict it hides: that verdict is not of the pack that is now in the fixture. */
const untested = /** @type {Map<string, string>} */ (new Map(JSON.parse(sessionStorage.getItem("untested") ?? "[]")));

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
function face(run) {
  const refused = untested.get(run?.id ?? "");
  if (refused !== undefined) return ["error", `! ${t("not tested", "未试验")}`, refused, t("Scan it again.", "请重新扫码。")];
  if (!run || (run.sample === null && run.verdict !== "running")) return ["idle", t("ready", "就绪"), "", t("Connect a pack, and scan it.", "请接好电池组并扫码。")];
  return [run.verdict, `${mark(run.verdict)} ${say(run.words)}`, run.sample ?? "", run.verdict === "running" ? activity(run) : reason(run)];
}

/** @type {(main: HTMLElement, job: Job, left: AbortSignal) => void} */
export function line(main, job, left) {
  const names = job.fixtures.map(({ name }) => name);
  // With several fixtures each scan names its own, since a guess would give one pack another's verdict.
  const usual = names.length === 1 ? names[0] : null;
  let chosen = usual;
  const [status, hint, today] = [h("div", { class: "status" }), h("span", { class: "grow hint" }), h("div", { class: "grow" })];
  const scan = h("input", { class: "scan", autocomplete: "off", spellcheck: "false", "aria-label": t("Barcode", "条码") });
  const who = h("form", { onsubmit: (event) => (event.preventDefault(), scan.focus()) }, operator());
  const tiles = names.map((name) => h("section", { onclick: () => choose(name) }));

  /** @param {string | null} name */
  function choose(name) {
    chosen = name;
    fill(status);
    scan.focus();
    draw();
  }

  /** @type {(sample: string, fixture: string | null, why: unknown) => void} */
  function refuse(sample, fixture, why) {
    const hidden = (fixture ? [fixture] : []).map((name) => runOn(job, name)).filter((run) => run && run.verdict !== "running");
    hidden.forEach((run) => run && untested.set(run.id, sample));
    sessionStorage.setItem("untested", JSON.stringify([...untested].slice(-50)));
    fill(status, h("p", { class: "notice fail refused" }, t(`${sample} was NOT tested`, `${sample} 未试验`)), problem(why));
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
      return refuse(sample, null, { error: { en: `Choose its fixture first: ${labels}`, zh: `请先选择工位：${labels}` } });
    }
    const order = { job: job.name, fixture, sample, operator: localStorage.getItem("operator"), lang: lang() };
    await post("runs", order).catch((why) => refresh().then(() => refuse(sample, fixture, why)));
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
    names.forEach((name, at) => {
      const run = runOn(job, name);
      const [kind, word, sample, words] = face(run);
      tiles[at].className = `tile ${kind}${name === chosen && !usual ? " chosen" : ""}`;
      redraw(tiles[at], [word, sample, words, name === chosen], () => [
        h("div", { class: "row middle" }, h("h2", { class: "grow" }, name === chosen && !usual && "▶ ", t("Fixture ", "工位 "), name),
          job.fixtures[at].simulated && h("span", {}, t("simulated", "仿真")), !usual && at < 9 && h("kbd", {}, `Alt+${at + 1}`)),
        h("strong", { role: "status", style: `--letters: ${word.length * Number(t("0.68", "0.9"))}` }, word), h("b", {}, sample), h("p", {}, words)]);
    });
    count();
  }

  const columns = names.length <= 4 ? names.length : Math.ceil(names.length / Math.ceil(names.length / 4));
  fill(main, h("div", { class: "card row middle" }, h("form", { onsubmit }, scan), hint, who), status,
    h("div", { class: "tiles", style: `--columns: ${columns}` }, tiles),
    h("section", { class: "card row middle" }, h("h2", {}, t("Today", "今日")), today));
  // A scanner types wherever the focus is, and its Enter would press whichever button had it.
  addEventListener("keydown", (event) => {
    const isTyping = event.target instanceof HTMLInputElement;
    const at = event.altKey ? Number(event.code.replace("Digit", "")) - 1
      : event.target === scan && /^Arrow(Up|Down)$/.test(event.key) ? (names.indexOf(chosen ?? "") + (event.key === "ArrowUp" ? names.length - 1 : 1)) % names.length : -1;
    if (names[at] !== undefined) {
      event.preventDefault();
      choose(names[at]);
    } else if (!isTyping && event.key.length === 1 && event.key !== " " && !event.ctrlKey && !event.metaKey) scan.focus();
  }, { signal: left });
  scan.focus();
  watch(draw, left);
}
