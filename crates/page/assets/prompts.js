// What must be seen on every screen: a lost server, a supply that may be on, and the questions of each run.
import { post } from "./api.js";
import { bench, refresh, watch } from "./bench.js";
import { action, h, redraw, say, t } from "./dom.js";

/** @import { Alarm, Question, Run } from "./bench.js" */

/** A second click that was meant for one question must not answer the next. */
const SETTLE_MS = 600;

function lost() {
  if (!bench.lost) return null;
  const next = bench.lost.isRestarted
    ? t("protosniff has been started anew. Open the address in its window.", "protosniff 已重新启动，请打开其窗口中显示的新地址。")
    : t("Look at its window. If a test was going, check that the supply is off.", "请查看其窗口。若当时有试验在进行，请确认电源已关闭。");
  const { since } = bench.lost;
  const title = t(`No contact with protosniff since ${since}. What is shown is old.`, `自 ${since} 起与 protosniff 失去联系，所示内容已过时。`);
  return h("div", { class: "bar lost", role: "alert" }, h("strong", {}, title), next);
}

/** @type {(it: { job: string | null, fixture: string | null }) => string} */
const place = ({ job, fixture }) => (fixture ? t(`${job}, fixture ${fixture}`, `${job}，工位 ${fixture}`) : "");

/** Whoever is nearest must be able to read it, so it is in both languages. @type {(alarm: Alarm) => HTMLElement} */
function alarm(alarm) {
  const status = h("div", { class: "status" });
  const acknowledge = action(status, () => post(`alarms/${encodeURIComponent(alarm.id)}/acknowledge`).then(refresh));
  return h("div", { class: "bar alarm", role: "alert" },
    h("strong", {}, "⚠ DANGER 危险"),
    h("div", { class: "grow" }, h("b", {}, `${place(alarm)} ${alarm.since}`), h("div", {}, alarm.text.zh), h("div", {}, alarm.text.en), status),
    h("button", { onclick: acknowledge }, t("The power is off: acknowledge", "已确认断电，解除报警")));
}

/** No button takes the focus, or a barcode's Enter would answer. @type {(run: Run, question: Question) => HTMLElement} */
function prompt(run, { id, text, form, safety }) {
  const [status, shownAt] = [h("div", { class: "status" }), performance.now()];
  /** @type {(answer: () => boolean | string) => (event: Event) => unknown} */
  const give = (answer) => action(status, async () => {
    if (performance.now() - shownAt > SETTLE_MS) await post(`runs/${run.id}/answer`, { question: id, answer: answer() }).then(refresh);
  });
  const [yes, no] = {
    instruction: [t("Done", "已完成"), t("I cannot", "无法完成")],
    consent: [t("Apply power and start", "上电并开始"), t("Cancel", "取消")],
    "yes-or-no": [t("Yes", "是"), t("No", "否")],
  }[form] ?? [];
  const reading = h("input", { inputmode: "decimal", size: 8, required: true, "data-key": "F2", "aria-label": say(text) });
  const controls = yes
    ? h("div", { class: "row" },
      h("button", { class: "primary", "data-key": "F2", onclick: give(() => true) }, yes, h("kbd", {}, "F2")),
      h("button", { "data-key": "F4", onclick: give(() => false) }, no, h("kbd", {}, "F4")))
    : h("form", { class: "row middle", onsubmit: give(() => reading.value) },
      h("kbd", {}, "F2"), reading, form === "amps" ? "A" : "V", h("button", { class: "primary" }, t("Enter", "确定")));
  controls.querySelectorAll("button").forEach((button) => {
    button.disabled = true;
    setTimeout(() => (button.disabled = false), SETTLE_MS + 20);
  });
  return h("div", { class: `bar prompt ${form}`, role: "alert" },
    h("div", { class: "grow" }, h("small", {}, place(run), run.sample && ` · ${run.sample}`),
      safety.map((words) => h("p", {}, say(words))), h("strong", {}, say(text).replace(/ ?\(y\/n\)$/, "")), status),
    controls);
}

/** @type {(aside: HTMLElement) => void} */
export function prompts(aside) {
  const [contact, alarms, questions] = [h("div"), h("div", { class: "alarms" }), h("div", { class: "questions" })];
  aside.append(contact, alarms, questions);
  /** Each question keeps its element, and with it whatever has been typed there. @type {Map<string, HTMLElement>} */
  const open = new Map();
  watch(() => {
    document.body.classList.toggle("is-lost", bench.lost !== null);
    redraw(contact, bench.lost, lost);
    redraw(alarms, bench.alarms, () => bench.alarms.map(alarm));
    const asking = new Map(bench.runs.map((run) => [`${document.documentElement.lang} ${run.id} ${run.question?.id}`, run]));
    for (const [key, element] of open) if (!asking.has(key) && open.delete(key)) element.remove();
    for (const [key, run] of asking) {
      // A safety notice can wait, since its supply is off.
      const before = run.question?.form === "consent" ? null : questions.querySelector(".consent");
      if (run.question && !open.has(key)) open.set(key, questions.insertBefore(prompt(run, run.question), before));
    }
    document.title = `${bench.alarms.length || bench.lost ? "⚠ " : open.size ? "? " : ""}protosniff`;
  });
  let pressedAt = -SETTLE_MS;
  addEventListener("keydown", (event) => {
    const control = /^F[24]$/.test(event.key) && !event.altKey && questions.firstElementChild?.querySelector(`[data-key=${event.key}]`);
    if (!(control instanceof HTMLElement) || event.repeat || performance.now() - pressedAt < SETTLE_MS) return;
    event.preventDefault();
    pressedAt = performance.now();
    if (control instanceof HTMLInputElement) control.focus();
    else control.click();
  });
}
