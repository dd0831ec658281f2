// The frame around the parts: the tabs, the job, the language, and the button that stops everything.
import { post } from "./api.js";
import { bench, chooseJob, currentJob, keepWatching, loadJobs, refresh, watch } from "./bench.js";
import { fill, h, lang, problem, select, t } from "./dom.js";
import { line } from "./line.js";
import { prompts } from "./prompts.js";
import { results } from "./results.js";
import { setup } from "./setup.js";
import { test } from "./test.js";
import { traffic } from "./traffic/traffic.js";
import { welcome } from "./welcome.js";

const [header, aside, main] = ["header", "aside", "main"].map((tag) => /** @type {HTMLElement} */ (document.querySelector(tag)));
let leaving = new AbortController();

/** It keeps asking until the server has heard. */
async function stopEverything() {
  const isHeard = await post("stop").then(() => true, (refusal) => refusal.status === 401);
  if (!isHeard) setTimeout(stopEverything, 500);
  await refresh();
}

function switchLanguage() {
  localStorage.setItem("lang", t("zh", "en"));
  void show();
}

async function show() {
  leaving.abort();
  const left = (leaving = new AbortController()).signal;
  document.documentElement.lang = lang() === "zh" ? "zh-CN" : "en";
  const failure = await loadJobs().catch(problem);
  if (left.aborted) return;
  const tabs = { setup: t("Set-up", "设置"), test: t("Test", "试验"), line: t("Line", "产线"), results: t("Results", "结果"), traffic: t("Traffic", "报文") };
  const part = Object.keys(tabs).find((name) => location.hash.startsWith(`#${name}`)) ?? "test";
  const job = currentJob();
  const [going, stop] = [h("span", { class: "going" }), h("button", { class: "stop", onclick: stopEverything })];
  const jobs = select(bench.jobs.map(({ name }) => [name]), job?.name ?? "", (name) => chooseJob(name, part));
  fill(header,
    h("b", { title: bench.folder }, "protosniff"),
    h("nav", {}, Object.entries(tabs).map(([name, label]) => h("a", { href: `#${name}`, "aria-current": name === part && "page" }, label))),
    job && h("label", { class: "row middle" }, t("Job", "任务"), jobs),
    going,
    h("button", { onclick: switchLanguage, lang: t("zh-CN", "en") }, t("中文", "English")),
    fill(stop, "■ ", t("STOP", "停止"), h("kbd", {}, "F9")));
  watch(() => {
    const count = bench.runs.filter((run) => run.verdict === "running").length;
    going.textContent = count ? t(`● ${count} running`, `● ${count} 个试验进行中`) : "";
    stop.classList.toggle("is-idle", count === 0);
  }, left);

  fill(main).className = part;
  if (failure) fill(main, failure);
  else if (part === "traffic") traffic(main, left);
  else if (part === "setup") setup(main, left);
  else if (!job) welcome(main);
  else if (job.refusal) fill(main, problem(job.refusal), h("a", { href: "#setup" }, t("Correct the job in Set-up", "到“设置”中修改任务")));
  else (part === "line" ? line : part === "results" ? results : test)(main, job, left);
}

addEventListener("hashchange", show);
addEventListener("keydown", (event) => event.key === "F9" && stopEverything());
void show();
prompts(aside);
void keepWatching();
