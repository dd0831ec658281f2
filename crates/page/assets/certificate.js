// A job's certificate: a draft to read, and then the issue to print.
import { post } from "./api.js";
import { action, field, fill, h, lang, say, select, t } from "./dom.js";
import { detailLabels } from "./job-form.js";

/** @typedef {{ html: string, heading: string, blanks: string[], warnings: import("./dom.js").Words[] }} Made */

/** @type {(main: HTMLElement, job: import("./bench.js").Job, samples: string[], back: HTMLElement, left: AbortSignal) => void} */
export function certificate(main, job, samples, back, left) {
  const [status, reason] = [h("div", { class: "status" }), h("input", { size: 28 })];
  const frame = h("iframe", { class: "grow", title: t("The certificate", "检测报告"), sandbox: "allow-same-origin allow-modals", hidden: true });
  const language = select([["zh", "中文"], ["en", "English"]], lang(), () => make(true)());
  const print = h("button", { onclick: () => frame.contentWindow?.print() });
  const save = h("a", { class: "button" }, t("Save as HTML", "另存为 HTML"));
  left.addEventListener("abort", () => URL.revokeObjectURL(frame.src));

  /** @type {(draft: boolean) => (event?: Event) => Promise<void>} */
  const make = (draft) => action(status, async () => {
    /** @type {Made} */
    const made = await post("report", { job: job.name, samples, lang: language.value, draft, reason: reason.value });
    URL.revokeObjectURL(frame.src);
    frame.src = save.href = URL.createObjectURL(new Blob([made.html], { type: "text/html;charset=utf-8" }));
    [save.download, frame.hidden, print.hidden, save.hidden] = [`${made.heading}.html`, false, false, draft];
    fill(print, draft ? t("Print the draft", "打印草稿") : t("Print, or save as PDF", "打印或另存为 PDF")).classList.toggle("primary", !draft);
    issue.classList.toggle("primary", draft);
    const blanks = made.blanks.map((key) => detailLabels()[key] ?? key).join(t("; ", "、"));
    fill(status,
      !draft && h("p", { class: "notice pass" }, t(`Issued: ${made.heading}. A copy is kept with the results.`, `已签发：${made.heading}。副本已随结果保存。`)),
      blanks && h("p", { class: "notice warning" }, t(`Still blank: ${blanks}. `, `尚未填写：${blanks}。`), h("a", { href: "#setup" }, t("Fill them in", "前往填写"))),
      made.warnings.map((words) => h("p", { class: "notice warning" }, say(words))));
  });
  const issue = h("button", { class: "primary", onclick: make(false) }, t("Issue", "签发"));
  [print.hidden, save.hidden] = [true, true];
  fill(main, h("div", { class: "card row" }, back,
    h("div", { class: "field grow" }, h("span", {}, t("Samples", "样品")), h("b", { class: "clipped" }, samples.join(", ") || t("All of the job's", "本任务的全部样品"))),
    field(t("Language", "报告语言"), language), field(t("Reason, if it is an amendment", "修改原因（仅修改件填写）"), reason), issue, print, save),
  status, frame);
  void make(true)();
}
