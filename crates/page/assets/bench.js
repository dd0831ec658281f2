// What the server is doing, as every part sees it. The page only asks and shows: it decides nothing.
import { get } from "./api.js";
import { h, say, t } from "./dom.js";

/** @import { Words } from "./dom.js" */
/** @typedef {{ error: Words, next?: Words, status?: number }} Refusal */
/** @typedef {{ name: string, port: string | null, simulated: boolean }} Fixture */
/** @typedef {{ name: string, suites: string[], fixtures: Fixture[], refusal?: Refusal }} Job */
/** @typedef {{ id: number, text: Words, form: string, safety: Words[] }} Question */
/** @typedef {{ title: Words, state: string, found: Words, advice: Words | null }} Check */
/** @typedef {{ suite: string | null, verdict: string, reason: Words, caveats: Words[], folder: string | null, checks: Check[] }} Outcome */
/** @typedef {{ id: string, job: string | null, fixture: string | null, since: string, text: Words }} Alarm */
/**
 * @typedef {object} Run
 * @property {string} id
 * @property {string} job
 * @property {string} fixture
 * @property {string | null} sample None in a check of the bench.
 * @property {boolean} simulated
 * @property {boolean} stopping
 * @property {string} verdict
 * @property {Words} words
 * @property {Words | null} title
 * @property {string[]} suites
 * @property {{ done: number, count: number, title: Words, seconds_left: number } | null} progress
 * @property {number | null} current
 * @property {Question | null} question
 * @property {{ severity: string, text: Words }[]} notices
 * @property {Outcome[]} outcomes
 * @property {Refusal | null} refusal
 * @property {string | null} turned_away A later sample that got no run, and may be in the fixture now.
 */

const POLL_MS = 250;
const PATIENCE_MS = 3000;

export const bench = {
  runs: /** @type {Run[]} */ ([]),
  alarms: /** @type {Alarm[]} */ ([]),
  jobs: /** @type {Job[]} */ ([]),
  folder: "",
  /** Why the server cannot be heard, and since when. */
  lost: /** @type {{ isRestarted: boolean, since: string } | null} */ (null),
};
const changes = new EventTarget();

/** @type {(draw: () => void, left?: AbortSignal) => void} */
export function watch(draw, left) {
  changes.addEventListener("change", draw, left && { signal: left });
  draw();
}

let asked = 0;
let shown = 0;

export async function refresh() {
  const number = ++asked;
  const news = await get("state", {}, AbortSignal.timeout(PATIENCE_MS)).then(
    (state) => ({ ...state, lost: null }),
    (refusal) => ({ lost: { isRestarted: refusal.status === 401, since: bench.lost?.since ?? new Date().toTimeString().slice(0, 8) } }),
  );
  // An answer that was overtaken would bring an earlier sample's verdict back.
  if (number < shown) return;
  shown = number;
  Object.assign(bench, news);
  changes.dispatchEvent(new Event("change"));
}

export async function keepWatching() {
  for (;;) {
    await refresh();
    await new Promise((done) => setTimeout(done, POLL_MS));
  }
}

export const loadJobs = async () => void Object.assign(bench, await get("jobs"));

/** Each tab has its own job. @type {() => Job | undefined} */
export const currentJob = () => bench.jobs.find((job) => job.name === sessionStorage.getItem("job")) ?? bench.jobs[0];

/** @type {(name: string, part?: string) => void} */
export function chooseJob(name, part) {
  sessionStorage.setItem("job", name);
  if (part) history.pushState(null, "", `#${part}`);
  dispatchEvent(new Event("hashchange"));
}

/** @type {(job: Job, fixture: string) => Run | undefined} */
export const runOn = (job, fixture) => bench.runs.find((run) => run.job === job.name && run.fixture === fixture);

/** A verdict is told by its mark and its word too, and never by its colour alone. @type {(verdict: string) => string} */
export const mark = (verdict) => ({ pass: "✓", fail: "✕", running: "…" })[verdict] ?? "?";

/** @type {(it: { verdict: string, words?: Words, advisory?: boolean }) => HTMLElement} */
export function badge({ verdict, words, advisory }) {
  if (advisory && verdict === "fail") return h("span", { class: "badge warning" }, "! ", t("warning", "警告"));
  const usual = { pass: t("pass", "通过"), fail: t("fail", "不通过") }[verdict] ?? t("inconclusive", "无法判定");
  return h("span", { class: `badge ${verdict}` }, mark(verdict), " ", words ? say(words) : usual);
}

/** @type {(run: Run) => string} */
export function activity({ stopping, question, progress, simulated }) {
  if (stopping) return t("Stopping, and switching off…", "正在停止并断电…");
  if (question) return t("Waiting for your answer, above", "等待您在上方作答");
  if (!progress) return t("Checking the bench…", "正在检查试验台…");
  const [minutes, seconds] = [Math.floor(progress.seconds_left / 60), progress.seconds_left % 60];
  const time = minutes ? t(`${minutes} min ${seconds} s`, `${minutes} 分 ${seconds} 秒`) : t(`${seconds} s`, `${seconds} 秒`);
  const left = simulated ? t(`${time} of simulated time left`, `剩余仿真时间 ${time}`) : t(`about ${time} left`, `约剩 ${time}`);
  return [`${progress.done + 1}/${progress.count}`, say(progress.title), progress.seconds_left && left].filter(Boolean).join(" · ");
}

/** The reason for a run's verdict: that of the suite which gave it. @type {(run: Run) => string} */
function reason({ outcomes, verdict, refusal }) {
  const deciding = outcomes.findLast((outcome) => outcome.verdict === verdict);
  if (deciding) return say(deciding.reason);
  return refusal ? say(refusal.error) : t("Not every suite was run.", "未完成全部试验项目。");
}

/**
 * What a fixture shows: its class, its word, its sample and why. No verdict stays in view once another sample has been scanned for it.
 * @type {(run: Run) => [string, string, string, string]}
 */
export function face(run) {
  const { verdict, sample, turned_away: later } = run;
  const word = `${mark(verdict)} ${say(run.words)}`;
  if (verdict === "running") return [verdict, word, sample ?? "", later === null ? activity(run) : t(`${later} was NOT tested.`, `${later} 未试验。`)];
  if (later === null) return [verdict, word, sample ?? "", reason(run)];
  const before = sample === null ? "" : t(` Before it, ${sample}: ${say(run.words)}.`, `此前的 ${sample}：${say(run.words)}。`);
  return ["error", `! ${t("not tested", "未试验")}`, later, t("Scan it again.", "请重新扫码。") + before];
}
