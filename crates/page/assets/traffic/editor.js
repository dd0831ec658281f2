// A description's text with its mistakes and its guesses. Each text that compiles decodes the open capture at once.
import { get, post } from "../api.js";
import { action, fill, h, problem, say, select, t } from "../dom.js";
import { ask } from "./dialogs.js";
import { button, update } from "./view.js";
import { meaning } from "./words.js";

/** @import { Words } from "../dom.js" */
/** @import { Desk, Edit } from "./view.js" */
/** @typedef {{ line: number, message: string | null, field: string | null, means: string, evidence: Words }} Guess */

const PAUSE_MS = 300;

const starter = () => `version = 1
name = "my-pack"
link = { baud = 9600 }

# ${t("The parts of every frame, in order. Change them to fit the bytes.", "每一帧的各个部分，按顺序排列。请对照字节修改。")}
frame = [
  { bytes = "AA 55" },
  { name = "command", type = "u8" },
  { name = "length", type = "u8", counts = "data" },
  { name = "data" },
  { check = "sum8" },
]

[message.status]
from = "battery"
command = 0x01
fields = [
  { name = "voltage", type = "u16", scale = 0.01, unit = "V" },
]
`;

/** @param {Desk} desk */
export function editor(desk) {
  const name = h("input", { class: "grow", required: true, spellcheck: "false", "aria-label": t("File name", "文件名") });
  const text = h("textarea", { spellcheck: "false", wrap: "off", "aria-label": t("Protocol description", "协议描述") });
  const [gutter, badge] = [h("pre", { "aria-hidden": "true" }), h("span", { class: "badge" })];
  const [status, mistakes, findings, guesses] = ["status", "mistakes", "findings", "guesses"].map((kind) => h("div", { class: kind }));
  let [timer, checks, marked] = [0, 0, 0];

  const change = (/** @type {Partial<Edit>} */ parts) => desk.edit && desk.keep({ ...desk.edit, ...parts });
  const unsaved = t("The description has changes that are not saved.", "协议描述有尚未保存的修改。");
  const mayDiscard = async () => !desk.edit?.isChanged || ask(unsaved, t("Discard them", "放弃修改"), async () => {});

  /** @param {number} line */
  function goTo(line) {
    const start = text.value.split("\n", line - 1).reduce((sum, earlier) => sum + earlier.length + 1, 0);
    text.focus();
    text.setSelectionRange(start, start);
    text.scrollTo(0, (line - 4) * parseFloat(getComputedStyle(text).lineHeight));
  }
  const lineButton = (/** @type {number} */ line) => button(t(`Line ${line}`, `第 ${line} 行`), () => goTo(line), "link");

  /** @type {(guess: number, means?: string) => Promise<void>} */
  const settle = (guess, means) => action(status, async () => {
    const old = text.value;
    const now = (await post("traffic/guess", { text: old, guess, means })).text;
    if (text.value !== old) return;
    let [start, kept] = [0, 0];
    while (start < old.length && old[start] === now[start]) start += 1;
    while (kept < Math.min(old.length, now.length) - start && old.at(-1 - kept) === now.at(-1 - kept)) kept += 1;
    // Typed in, so that Ctrl-Z takes it back.
    text.focus();
    text.setSelectionRange(start, old.length - kept);
    const typed = now.slice(start, now.length - kept);
    document.execCommand(typed ? "insertText" : "delete", false, typed);
    await check();
    const left = guesses.querySelectorAll("select");
    /** @type {HTMLElement | null | undefined} */ (left[Math.min(guess, left.length - 1)]?.nextElementSibling)?.focus();
  })();

  /** @type {(guess: Guess, index: number) => Node} */
  function guessRow({ line, message, field, means, evidence }, index) {
    const choices = [...new Set([means, ...desk.files.meanings])].map((it) => [it, meaning(it)]);
    const settled = button(t("Confirm", "确认"), () => settle(index, list.value === means ? undefined : list.value));
    const list = select([...choices, ["", t("none of these", "都不是")]], means, (chosen) => {
      settled.textContent = chosen === means ? t("Confirm", "确认") : t("Correct", "更正");
    });
    const whole = [message, field].filter(Boolean).join(".");
    list.setAttribute("aria-label", t(`The meaning of ${whole}`, `${whole} 的含义`));
    return h("li", {}, h("div", { class: "row middle" }, h("code", { class: "grow" }, whole), lineButton(line), list, settled),
      h("small", {}, say(evidence)));
  }

  async function check() {
    clearTimeout(timer);
    const [own, draft] = [++checks, text.value];
    const isStale = () => own !== checks || !desk.edit || desk.left.aborted;
    if (isStale()) return;
    try {
      const found = await post("traffic/check", { name: name.value, text: draft });
      if (isStale()) return;
      marked = found.line;
      const fine = h("p", { class: "notice pass" }, t("No mistakes were found.", "未发现错误。"));
      const warning = found.warning && h("div", { class: "notice warning" }, say(found.warning));
      const notice = found.mistake ? problem(found.mistake) : warning || fine;
      if (found.line) notice.prepend(lineButton(found.line));
      fill(mistakes, notice);
      const advice = t("Confirm only what a manual bears out: a device can then fail on it.", "请只确认有说明书依据的项：确认后，设备可能因其被判不通过。");
      guesses.inert = !found.guesses;
      if (found.guesses) fill(guesses, found.guesses.length > 0 && [
        h("h3", {}, t(`Guesses: ${found.guesses.length} `, `猜测：${found.guesses.length} 项 `), h("small", {}, advice)),
        h("ul", {}, found.guesses.map(guessRow)),
      ]);
      desk.draw();
      if (found.compiles && desk.view) await desk.open({ draft, dialect: "" });
    } catch (thrown) {
      if (!isStale()) fill(mistakes, problem(thrown));
    }
  }

  /** @param {Edit | null} edit */
  function show(edit) {
    [name.value, text.value] = [edit?.name ?? "", edit?.text ?? ""];
    [status, mistakes, guesses].forEach((part) => fill(part));
    const summary = h("summary", {}, t("What was learned", "学习结果"), h("small", {}, ` ${say(edit?.findings?.[0])}`));
    fill(findings, edit?.findings && h("details", {}, summary, h("ul", {}, edit.findings.slice(1).map((it) => h("li", {}, say(it))))));
    desk.keep(edit);
    text.setSelectionRange(0, 0);
    text.scrollTo(0, 0);
    return check();
  }

  /** @param {string} stem */
  function freeName(stem) {
    const taken = [...desk.files.descriptions, ...desk.files.profiles];
    return [stem, ...taken.map((_, index) => `${stem}-${index + 2}`)].map((it) => `${it}.toml`).find((it) => !taken.includes(it)) ?? "";
  }

  /** Opens the protocol in use. One that is no file of the user's is opened as a copy. */
  async function begin(file = desk.view?.is_draft === false ? desk.view.choice.protocol : "") {
    if (!(await mayDiscard())) return;
    await desk.list();
    const read = file === "appendix-a" || !(file || desk.view) ? {} : await get("traffic/description", { name: file, view: desk.view?.id });
    const stem = read.text ? `my-${(file || desk.view?.protocol)?.replace(/\.dbc$/i, "")}` : "my-pack";
    const stamp = read.stamp ?? null;
    await show({ name: stamp ? file : freeName(stem), text: read.text || starter(), file, stamp, isChanged: false });
    text.focus();
  }

  const save = action(status, async () => {
    const [file, sent] = [name.value.trim().replace(/(\.toml)?$/i, ".toml"), text.value];
    const read = file === desk.edit?.file ? desk.edit.stamp : null;
    const { stamp } = await post("traffic/description", { name: file, text: sent, stamp: read });
    change({ name: (name.value = file), file, stamp, isChanged: text.value !== sent });
  });
  const close = async () => {
    if (!(await mayDiscard())) return;
    const saved = desk.edit?.stamp ? { protocol: desk.edit.file } : {};
    // No check that is still due may bring the text back.
    clearTimeout(timer);
    checks += 1;
    await desk.list();
    // The editor closes even if the capture is gone.
    if (desk.view) await desk.open(saved).catch(() => desk.open({ protocol: "" })).catch(() => {});
    await show(null);
  };

  name.oninput = () => change({ name: name.value });
  text.oninput = () => {
    change({ text: text.value, isChanged: true });
    fill(status);
    // A guess is named by its place in the list, which this text may have changed.
    guesses.inert = true;
    clearTimeout(timer);
    timer = setTimeout(check, PAUSE_MS);
  };
  text.onscroll = () => (gutter.scrollTop = text.scrollTop);
  const onkeydown = (/** @type {KeyboardEvent} */ event) => (event.ctrlKey || event.metaKey) && event.key === "s" && save(event);
  const element = h("section", { class: "card editor stack", onkeydown },
    h("form", { class: "row middle", onsubmit: save }, name, badge,
      h("button", { class: "primary", title: "Ctrl-S" }, t("Save", "保存")),
      button(t("Close", "关闭"), () => close().catch((thrown) => fill(status, problem(thrown))))),
    status, findings, h("div", { class: "text" }, gutter, text), mistakes, guesses);

  function draw() {
    element.hidden = !desk.edit;
    const isSaved = desk.edit?.stamp && !desk.edit.isChanged && desk.edit.name === desk.edit.file;
    fill(badge, isSaved ? t("Saved", "已保存") : t("Not saved", "未保存")).className = `badge ${isSaved ? "pass" : "warning"}`;
    const count = text.value.split("\n").length;
    const numbers = (/** @type {number} */ from, /** @type {number} */ to) =>
      Array.from({ length: to - from }, (_, index) => `${from + index + 1}\n`).join("");
    const at = Math.min(marked || 0, count);
    update(gutter, [count, at], () => [numbers(0, at - 1), at > 0 && h("mark", {}, `${at}\n`), numbers(at, count), "\n\n"]);
    gutter.scrollTop = text.scrollTop;
  }

  /** @type {(learned: { text: string, findings: Words[] }) => Promise<void>} */
  const take = (learned) => show({ ...learned, name: freeName("learned"), file: "", stamp: null, isChanged: true });
  return { element, draw, check, begin, take, mayDiscard, resume: () => show(desk.edit) };
}
