// The Test part: one sample on one fixture, watched as it goes.
import { get, post } from "./api.js";
import { badge, face, refresh, runOn, watch } from "./bench.js";
import { action, empty, field, fill, h, lang, problem, redraw, say, select, svg, t, table } from "./dom.js";
import { operator, options, tick } from "./forms.js";
import { scanBox } from "./scanner.js";

/** @import { Job, Run } from "./bench.js" */
/** @import { Words } from "./dom.js" */
/** @typedef {{ time: number, ours: boolean, raw: string, valid: boolean, words: string }} Frame */
/** @typedef {{ title: Words, verdict: string, advisory: boolean, reason: Words }} Case */
/** @typedef {Run & { readings: [number, number][], frames: Frame[], cases: Case[] }} LiveRun */

/** A Tab that follows a name sooner than this is a scanner's, and no person's. */
const SCANNER_MS = 50;

/** The smallest round step that divides `span` into at most `count`. @type {(span: number, count: number) => number} */
function stepFor(span, count) {
  const power = 10 ** Math.floor(Math.log10(span / count));
  return power * ([1, 2, 5].find((times) => times * power * count >= span) ?? 10);
}

/** @type {(readings: [number, number][], width: number) => SVGElement} */
function plot(readings, width) {
  const [left, bottom, top] = [44, 130, 8];
  const end = Math.max(10, readings.at(-1)?.[0] ?? 0);
  const highest = Math.max(0.1, ...readings.map(([, amps]) => amps));
  const [across, up] = [stepFor(end, 8), stepFor(highest, 4)];
  const ceiling = up * Math.ceil(highest / up);
  const x = (/** @type {number} */ time) => left + (time / end) * (width - left - 20);
  const y = (/** @type {number} */ amps) => bottom - (amps / ceiling) * (bottom - top);
  /** @type {(step: number, last: number) => number[]} */
  const steps = (step, last) => Array.from({ length: Math.floor(last / step + 1e-6) + 1 }, (_, at) => Number((at * step).toPrecision(6)));
  return svg("svg", { class: "current", viewBox: `0 0 ${width} 150`, role: "img", "aria-label": t("The current over time", "电流曲线") },
    steps(up, ceiling).map((amps) => svg("g", {},
      svg("path", { d: `M${left} ${y(amps)}H${width - 20}` }), svg("text", { x: left - 6, y: y(amps) + 4, "text-anchor": "end" }, `${amps} A`))),
    steps(across, end).map((time) => svg("text", { x: x(time), y: 146, "text-anchor": "middle" }, `${time} s`)),
    svg("polyline", { points: readings.map(([time, amps]) => `${x(time).toFixed(1)},${y(amps).toFixed(1)}`).join(" ") }));
}

/** @type {(run: Run) => import("./dom.js").Child[]} */
function banner(run) {
  const [isGoing, [kind, word, sample, words]] = [run.verdict === "running", face(run)];
  const caveats = new Set(run.outcomes.flatMap((outcome) => outcome.caveats.map(say)));
  const report = (/** @type {import("./bench.js").Outcome} */ outcome) => h("a", { class: "button", href: `#results/${outcome.folder}` },
    run.suites.length > 1 ? [outcome.suite, " ", badge(outcome)] : t("Open the result", "查看结果"));
  return [
    h("div", { class: `verdict ${kind}`, role: "status" }, h("strong", {}, word),
      h("div", { class: "grow" }, h("b", {}, sample), ` · ${say(run.title)}`, !run.refusal && h("p", {}, words),
        isGoing && h("progress", { max: run.progress?.count, value: run.progress?.done }), h("small", {}, [...caveats].join(" "))),
      run.turned_away === null && h("div", { class: "row reports" }, run.outcomes.map(report))),
    run.refusal && problem(run.refusal),
    ...run.notices.map(({ severity, text }) => severity === "warning" && h("p", { class: "notice warning" }, say(text))),
  ];
}

/** Draws a list anew, and keeps its end in view unless the reader has scrolled away. @type {typeof redraw} */
function following(place, shown, draw) {
  const isAtEnd = place.scrollHeight - place.scrollTop - place.clientHeight < 30;
  redraw(place, shown, draw);
  if (isAtEnd) place.scrollTop = place.scrollHeight;
}

/** @type {(main: HTMLElement, job: Job, left: AbortSignal) => void} */
export function test(main, job, left) {
  const fixture = job.fixtures.find(({ name }) => name === sessionStorage.getItem("fixture")) ?? job.fixtures[0];
  const [status, head, chart, amps] = [h("div", { class: "status" }), h("div", { class: "stack" }), h("div"), h("output")];
  const [cases, frames] = ["cases", "frames"].map((name) => h("div", { class: `scroll ${name}`, tabindex: 0 }));
  const sample = scanBox({ required: true, size: 24 }, (typedInMs) => typedInMs < SCANNER_MS, left);
  const simulated = h("select", { class: "device" }, h("option", {}, fixture.port));
  let isRealTime = false;
  if (fixture.simulated) {
    const side = fixture.port?.startsWith("sim:charger") ? "sim:charger" : "sim:pack";
    void get("setup/choices").then((/** @type {import("./job-form.js").Choices} */ { simulated: all }) => {
      const own = all.some(({ name }) => name === fixture.port) ? [] : [{ name: fixture.port ?? "" }];
      fill(simulated, options([...own, ...all.filter(({ name }) => name.startsWith(side))], fixture.port ?? ""));
    }, () => {});
  }
  const start = action(status, async () => {
    const simulation = fixture.simulated && { simulate: simulated.value, real_time: isRealTime };
    const order = { job: job.name, fixture: fixture.name, sample: sample.value, operator: localStorage.getItem("operator"), lang: lang() };
    // A name that stayed in the box would become part of the next scan.
    sample.value = "";
    await post("runs", { ...order, ...simulation }).finally(refresh);
  });
  const button = h("button", { class: "primary" }, t("Start", "开始"));
  const choose = (/** @type {string} */ name) => (sessionStorage.setItem("fixture", name), dispatchEvent(new Event("hashchange")));
  const nothing = empty(t("No sample has been tested on this fixture yet", "此工位还没有试验过样品"),
    t("Connect a sample, type or scan its name, and press Start. You are asked before any power is applied.", "接好样品，输入或扫描样品编号，然后按“开始”。上电之前会先征求您的确认。"));
  const live = h("div", { class: "split even" },
    h("div", { class: "stack" },
      h("section", { class: "card" }, h("h2", {}, t("Current", "电流"), amps), chart),
      h("section", { class: "card stack grow" }, h("h2", {}, t("Latest frames", "最新报文")), frames)),
    h("section", { class: "card stack" }, h("h2", {}, t("Cases", "试验用例")), cases));
  fill(main,
    h("form", { class: "card row", onsubmit: start },
      job.fixtures.length > 1 && field(t("Fixture", "工位"), select(job.fixtures.map(({ name }) => [name]), fixture.name, choose)),
      field(t("Sample", "样品编号"), sample), operator(),
      fixture.simulated && [field(t("Simulated device", "仿真设备"), simulated), tick(t("In real time", "按实际时间运行"), false, (isOn) => (isRealTime = isOn))],
      button),
    status, head, nothing, live);
  sample.focus();

  /** @type {(run: LiveRun) => void} */
  function draw(run) {
    amps.textContent = run.current === null || run.verdict !== "running" ? "" : `${run.current.toFixed(3)} A`;
    fill(chart, run.readings.length ? plot(run.readings, Math.max(300, chart.clientWidth)) : h("p", { class: "quiet" }, t("No readings yet.", "还没有读数。")));
    following(cases, [run.id, run.cases], () => run.cases.length
      ? table([], run.cases.map((it) => h("tr", {}, h("td", { class: "tight" }, badge(it)), h("td", {}, h("b", {}, say(it.title)), h("div", { class: "quiet" }, say(it.reason))))))
      : h("p", { class: "quiet" }, t("Each case appears here once it has been judged.", "每个用例判定后会显示在这里。")));
    following(frames, run.frames, () => run.frames.length
      ? table([], run.frames.map((it) => h("tr", { class: it.ours ? "ours" : "" }, h("td", {}, it.time.toFixed(2)),
        h("td", {}, it.ours ? t("we →", "发送 →") : t("← device", "← 接收")), h("td", {}, it.raw), h("td", { title: it.words }, it.valid ? it.words : t("no valid frame", "非有效帧")))))
      : h("p", { class: "quiet" }, t("Nothing has been said on the line yet.", "线路上还没有报文。")));
  }

  let [isAsking, drawn] = [false, ""];
  watch(() => {
    const found = runOn(job, fixture.name);
    const run = found?.sample === null ? undefined : found;
    button.classList.toggle("primary", found?.verdict !== "running");
    [nothing.hidden, live.hidden] = [Boolean(run), !run];
    redraw(head, run && { ...run, current: null }, () => run && banner(run));
    if (!run || isAsking || drawn === run.id) return;
    isAsking = true;
    void get(`runs/${run.id}/live`, {}, left).then((/** @type {LiveRun} */ heard) => {
      draw(heard);
      drawn = heard.verdict === "running" ? "" : heard.id;
    }, () => {}).finally(() => (isAsking = false));
  }, left);
}
