// The Results part: a job's stored runs, one of them in full, and several side by side.
import { get, url } from "./api.js";
import { badge, bench, watch } from "./bench.js";
import { certificate } from "./certificate.js";
import { action, empty, field, fill, h, lang, problem, say, select, t, table } from "./dom.js";
import { yieldFigures } from "./line.js";

/** @import { Job } from "./bench.js" */
/** @import { Child, Words } from "./dom.js" */
/**
 * @typedef {object} Row
 * @property {string} folder
 * @property {string | null} sample
 * @property {string} suite
 * @property {Words | null} title
 * @property {string | null} fixture
 * @property {string} local_time
 * @property {string} verdict
 * @property {Words} words
 * @property {Words} cause
 * @property {Words} reason
 * @property {boolean} retest
 * @property {boolean} simulated
 */
/** @typedef {Row & { accepts: { title: Words, words: Words }[], cases: import("./test.js").Case[] }} Stored */

const PAGE = 100;
const MOST_SIDE_BY_SIDE = 6;
/** The search and the ticked rows outlive a look at one run. */
const kept = { job: "", filter: /** @type {Record<string, string>} */ ({}), ticked: /** @type {Map<string, Row>} */ (new Map()) };

const back = () => h("a", { class: "button", href: "#results" }, t("← All results", "← 全部结果"));

/** @type {(main: HTMLElement, job: Job, left: AbortSignal) => void} */
function list(main, job, left) {
  const { filter, ticked } = kept;
  const [rows, figures] = [h("div", { class: "card scroll grow flush" }), h("div", { class: "card" })];
  const [csv, compare, print] = [h("a", { class: "button" }, t("Export the table", "导出表格")),
    h("button", { onclick: () => (location.hash = "results/compare") }), h("a", { class: "button primary", href: "#results/certificate" })];
  let [asking, last] = [new AbortController(), PAGE];

  function drawButtons() {
    const samples = new Set([...ticked.values()].map((row) => row.sample)).size;
    compare.disabled = ticked.size < 2 || ticked.size > MOST_SIDE_BY_SIDE;
    compare.textContent = compare.disabled ? t(`Tick 2 to ${MOST_SIDE_BY_SIDE} to compare`, `勾选 2～${MOST_SIDE_BY_SIDE} 条以对比`) : t("Side by side", "并排对比");
    print.textContent = samples ? t(`Certificate (${samples} ticked)`, `检测报告（已选 ${samples} 个）`) : t("Certificate", "检测报告");
  }

  /** @type {(row: Row) => HTMLElement} */
  function line(row) {
    const onchange = () => (ticked.delete(row.folder) || ticked.set(row.folder, row), drawButtons());
    const remarks = [say(row.cause), row.retest && t("retest", "复测"), row.simulated && t("simulated", "仿真")];
    const sample = row.sample ?? row.folder;
    return h("tr", {}, h("td", {}, h("input", { type: "checkbox", checked: ticked.has(row.folder), "aria-label": sample, onchange })),
      h("td", { class: "tight" }, row.local_time), h("td", {}, h("a", { href: `#results/${row.folder}` }, sample)), h("td", { class: "tight" }, badge(row)),
      h("td", { class: "tight" }, say(row.title) || row.suite), h("td", {}, row.fixture), h("td", {}, remarks.filter(Boolean).join(t("; ", "；"))));
  }

  async function load() {
    asking.abort();
    const { signal } = (asking = new AbortController());
    const query = { ...filter, job: job.name, before: filter.until && `${filter.until} 23:59:59` };
    csv.href = url("results.csv", { ...query, lang: lang() });
    try {
      /** @type {{ runs: Row[] }} */
      const { runs } = await get("results", { ...query, last }, signal);
      const heads = ["", t("Time", "时间"), t("Sample", "样品编号"), t("Verdict", "结论"), t("Suite", "项目"), t("Fixture", "工位"), t("Remarks", "说明")];
      const older = runs.length === last && h("p", {}, h("button", { onclick: () => ((last += 4 * PAGE), load()) }, t("Show older runs", "显示更早的记录")));
      if (runs.length) fill(rows, table(heads, runs.reverse().map(line)), older);
      else if (Object.values(filter).some(Boolean)) fill(rows, empty(t("No run fits", "没有符合条件的记录"), t("Widen the search.", "请放宽筛选条件。")));
      else fill(rows, empty(t("This job has no results yet", "此任务还没有结果"), h("a", { href: "#test" }, t("Test a sample", "开始试验"))));
      // The yield is of the days that are asked for, or else of the rows in view: all of a long job's would take seconds.
      const since = filter.since || (older ? runs.at(-1)?.local_time : undefined);
      const { yields } = await get("yield", { ...query, since }, signal);
      fill(figures, since && h("small", {}, t(`From ${since} on`, `自 ${since} 起`)), yieldFigures(yields)).hidden = !yields.length;
    } catch (why) {
      if (!signal.aborted) fill(rows, problem(why));
    }
  }

  /** @type {(key: string) => (value: string) => void} */
  const setter = (key) => (value) => void (([filter[key], last] = [value, PAGE]), load());
  /** @type {(key: string, type: string) => HTMLElement} */
  const box = (key, type) => h("input", { type, value: filter[key], oninput: (event) => setter(key)(event.target.value.trim()) });
  const all = ["", t("All", "全部")];
  const verdicts = [all, ["pass", t("Pass, go", "通过、合格")], ["fail", t("Fail, no-go", "不通过、不合格")], ["inconclusive", t("Inconclusive", "无法判定")],
    ["interrupted", t("Interrupted", "已中断")], ["error", t("Error", "出错")]];
  fill(main, h("div", { class: "card row" },
    field(t("Search for a sample", "搜索样品编号"), box("search", "search")), field(t("Verdict", "结论"), select(verdicts, filter.verdict ?? "", setter("verdict"))),
    field(t("Fixture", "工位"), select([all, ...job.fixtures.map(({ name }) => [name])], filter.fixture ?? "", setter("fixture"))),
    field(t("From", "开始日期"), box("since", "date")), field(t("To", "结束日期"), box("until", "date")), h("span", { class: "grow" }), compare, csv, print),
  rows, figures);
  figures.hidden = true;
  drawButtons();
  let listed = /** @type {string | null} */ (null);
  watch(() => {
    const now = bench.runs.map((run) => run.id + run.outcomes.length + run.verdict).join();
    if (now !== listed) void load();
    listed = now;
  }, left);
}

/** @type {(main: HTMLElement, folder: string) => void} */
function one(main, folder) {
  const [status, title] = [h("div", { class: "status" }), h("span", { class: "grow" })];
  const frame = h("iframe", { class: "grow", title: t("The run's report", "试验记录"), sandbox: "allow-same-origin allow-modals", hidden: true });
  fill(main, h("div", { class: "card row middle" }, back(), title,
    h("button", { onclick: () => frame.contentWindow?.print() }, t("Print this run", "打印本次记录"))), status, frame);
  void action(status, async () => {
    /** @type {Stored} */
    const run = await get("result", { folder });
    fill(title, h("b", {}, run.sample), " ", badge(run), ` ${run.local_time}`);
    Object.assign(frame, { src: url("result.html", { folder, lang: lang() }), hidden: false });
  })();
}

/** @type {(main: HTMLElement) => void} */
function sideBySide(main) {
  const [status, place] = [h("div", { class: "status" }), h("div", { class: "card scroll grow flush compare" })];
  fill(main, h("div", { class: "card row middle" }, back(), t("Rows in which the runs differ are marked ≠.", "结果不同的行以 ≠ 标出。")), status, place);
  void action(status, async () => {
    /** @type {Stored[]} */
    const runs = await Promise.all([...kept.ticked.keys()].sort().map((folder) => get("result", { folder })));
    /** @type {(title: string, cells: Child[], keys: unknown[]) => HTMLElement} */
    const row = (title, cells, keys) => h("tr", { class: new Set(keys).size > 1 && "differs" }, h("th", {}, title), cells.map((cell) => h("td", {}, cell ?? "–")));
    /** @type {<T extends { title: Words }>(of: (run: Stored) => T[], cell: (it: T) => Child, key: (it: T) => unknown) => HTMLElement[]} */
    const rows = (of, cell, key) => [...new Set(runs.flatMap((run) => of(run).map((it) => say(it.title))))].map((title) => {
      const found = runs.map((run) => of(run).findLast((it) => say(it.title) === title));
      return row(title, found.map((it) => it && cell(it)), found.map((it) => it && key(it)));
    });
    const heads = runs.map((run) => h("a", { href: `#results/${run.folder}` }, run.sample, h("br"), run.local_time));
    fill(place, table(["", ...heads], [
      row(t("Verdict", "结论"), runs.map((run) => h("div", {}, badge(run), " ", say(run.reason))), runs.map((run) => run.verdict)),
      ...rows((run) => run.accepts, (it) => say(it.words), (it) => it.words.en),
      ...rows((run) => run.cases, (it) => h("span", { title: say(it.reason) }, badge(it)), (it) => it.verdict)]));
  })();
}

/** @type {(main: HTMLElement, job: Job, left: AbortSignal) => void} */
export function results(main, job, left) {
  if (kept.job !== job.name) Object.assign(kept, { job: job.name, filter: {}, ticked: new Map() });
  const view = decodeURIComponent(location.hash.slice("#results/".length));
  const samples = [...new Set([...kept.ticked.values()].flatMap((row) => row.sample ?? []))];
  if (view === "certificate") certificate(main, job, samples, back(), left);
  else if (view === "compare" && kept.ticked.size) sideBySide(main);
  else if (view && view !== "compare") one(main, view);
  else list(main, job, left);
}
