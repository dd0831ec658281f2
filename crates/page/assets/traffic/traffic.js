// The Traffic part: its bar, and the places of its panels.
import { get, post, upload } from "../api.js";
import { action, empty, field, fill, h, problem, t } from "../dom.js";
import { advice } from "./advice.js";
import { askToLearn, askToListen, listen } from "./dialogs.js";
import { editor } from "./editor.js";
import { drawDetail } from "./frame.js";
import { frames } from "./frames.js";
import { plot } from "./plot.js";
import { Desk, button, offer, update } from "./view.js";
import { appendixA, profiles, protocols } from "./words.js";

/** @import { Choice, View } from "./view.js" */

/** How often the server is asked while frames come, and otherwise. */
const [BUSY_MS, IDLE_MS] = [150, 2000];

/** @type {(view: View) => string} */
function counts(view) {
  const [all, bad, noise] = [view.frames, view.bad_checks, view.noise_bytes].map((count) => count.toLocaleString("en"));
  return t(`Frames ${all} · Bad checksums ${bad} · Noise bytes ${noise}`, `有效帧 ${all} · 校验错误 ${bad} · 噪声字节 ${noise}`);
}

/**
 * Draws the part in `main`, until `left` says that the user has left it.
 * @type {(main: HTMLElement, left: AbortSignal) => void}
 */
export function traffic(main, left) {
  const desk = new Desk(left, draw);
  const [list, plots, description] = [frames(desk), plot(desk), editor(desk)];
  const [status, lost] = [h("div", { class: "status" }), h("div", { class: "status" })];
  const [detail, footer, live] = [h("section", { class: "card detail scroll" }), h("footer"), h("span", { class: "row middle" })];
  let [timer, latest, isIdle] = [0, 0, false];

  /** Unlike `action`, it lets a later choice overtake one that is still at work. */
  const act = (/** @type {() => Promise<unknown>} */ work) => async () => {
    const own = ++latest;
    fill(status);
    await work().catch((thrown) => own === latest && fill(status, problem(thrown)));
    poll();
  };
  /** @type {(change: Partial<Choice>) => Promise<void>} */
  async function open(change) {
    await desk.open({ dialect: "", ...change });
    // Another protocol cuts other rows.
    desk.move({ selected: null, zoom: null });
    await description.check();
  }

  /** @param {File[]} files */
  async function take(files) {
    for (const file of files) {
      // A browser hides a refusal that comes before its upload has ended, so the name and the size are offered first.
      await get("traffic/upload", { name: file.name, size: file.size });
      fill(status, h("p", { class: "notice running" }, t(`Copying ${file.name}…`, `正在复制 ${file.name}…`)));
      const { name, is_description } = await upload("traffic/upload", { name: file.name }, file);
      await desk.list();
      fill(status);
      if (!is_description) await open({ capture: name, protocol: "" });
      else if (desk.view && !desk.edit) await choose(name);
      else await description.begin(name);
    }
  }
  /** A file with a mistake opens in the editor, which is where it can be mended. */
  const choose = (/** @type {string} */ name) => open({ protocol: name }).catch((thrown) =>
    (name.endsWith(".toml") && thrown.error?.en.includes(`${name}, line `) ? description.begin(name) : Promise.reject(thrown)));

  const picker = h("input", { type: "file", multiple: true, hidden: true });
  picker.onchange = act(() => take([...(picker.files ?? [])]).finally(() => (picker.value = "")));
  const [captures, protocol, profile] = [h("select"), h("select"), h("select")];
  captures.onchange = act(() => open({ capture: captures.value, protocol: "" }));
  protocol.onchange = act(() => choose(protocol.value));
  profile.onchange = act(() => open({ profile: profile.value }));
  const toListen = act(() => askToListen(desk, () => description.check().then(poll)));
  const toLearn = act(async () => (await description.mayDiscard()) && askToLearn(desk, async (learned, names) => {
    if (!names.includes(desk.view?.choice.capture ?? "")) await desk.open({ capture: names[0], protocol: "", dialect: "" });
    await description.take(learned);
    poll();
  }));
  const [learn, edit] = [button(t("Learn…", "学习协议…"), toLearn), button(t("Edit description", "编辑协议描述"), act(description.begin))];
  const notices = advice(desk, (change) => act(() => open(change))(), toLearn);
  const bar = h("div", { class: "tools row middle" },
    field(t("Capture", "抓包文件"), captures), button(t("Open a file…", "打开文件…"), () => picker.click()), live, h("span", { class: "grow" }),
    field(t("Protocol", "协议"), protocol), field(t("Profile", "配置文件"), profile), learn, edit, picker);
  const start = h("section", { class: "card start" }, empty(
    t("Drop a capture here, or listen to a port", "把抓包文件拖到这里，或监听端口"),
    t("A serial terminal's log, raw bytes, a logic analyser's file, a CAN log or a recording, of up to 1 GiB. It is copied to captures/.",
      "支持串口助手日志、原始字节、逻辑分析仪文件、CAN 日志和录制文件，最大 1 GiB。文件会复制到 captures/ 中。"),
    h("div", { class: "row" },
      button(t("Choose a file…", "选择文件…"), () => picker.click(), "primary"),
      button(t("Listen to a port…", "监听端口…"), toListen),
      button(t("Try the simulated pack", "试用仿真电池组"), act(() => listen(desk, { port: "sim:pack" }).then(description.check))))));
  const reading = h("div", { class: "reading" }, list.element, detail, plots.element);
  const panels = h("div", { class: "panels" }, start, reading, description.element);
  const whole = h("div", { class: "desk", hidden: true }, bar, status, notices.element, panels, footer);
  fill(main, lost, whole);

  const onDrag = (/** @type {DragEvent} */ event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    whole.classList.toggle("dropping", event.type === "dragover");
    if (event.type === "drop") act(take.bind(null, [...event.dataTransfer.files]))();
  };
  for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) document.addEventListener(type, onDrag, { signal: left });
  // Files may have been copied into the folder meanwhile.
  addEventListener("focus", () => desk.list().then(desk.draw, () => {}), { signal: left });

  function draw() {
    const { view, files, listening, isLive } = desk;
    const choice = view?.choice ?? { capture: "", protocol: "", profile: "", dialect: "" };
    const inUse = view && !choice.protocol && `${t(": ", "：")}${view.is_described ? view.protocol : appendixA()}`;
    const automatic = (choice.dialect ? t("Dialect", "方言") : t("Automatic", "自动")) + (inUse || "");
    offer(captures, [["", [...(view ? [] : [["", t("None", "无")]]), ...files.captures.map((name) => [name])]]], choice.capture);
    const isDraft = desk.edit || view?.is_draft;
    offer(protocol, protocols(files, isDraft ? t("As in the editor", "按编辑器内容") : automatic), isDraft ? "" : choice.protocol);
    offer(profile, [["", profiles(files)]], choice.profile);
    [captures.disabled, learn.disabled] = [!files.captures.length, !files.captures.length];
    [protocol.disabled, profile.disabled, edit.disabled] = [!view || Boolean(desk.edit), !view, Boolean(desk.edit)];
    const isListening = listening?.has_ended === false;
    const stop = act(() => post("traffic/stop"));
    update(live, isListening, () => [
      isListening ? button(t("Stop listening", "停止监听"), stop, "halt") : button(t("Listen…", "监听…"), toListen),
    ]);
    [whole.hidden, start.hidden, reading.hidden, footer.hidden] = [false, Boolean(view), !view, !view];
    whole.classList.toggle("editing", Boolean(desk.edit));
    description.draw();
    if (!view) return;
    notices.draw(view);
    const heard = isListening && `${t("Listening to", "正在监听")} ${listening.ports} · ${listening.settings}`;
    const progress = !view.has_ended && !isLive && t(`Reading, ${view.percent} %`, `正在读取 ${view.percent} %`);
    const paused = isLive && !desk.place.follows && t("Press End in the list to follow new frames.", "在列表中按 End 键可跟随新帧。");
    const badges = [heard, progress].map((words) => words && h("span", { class: "badge running" }, words));
    fill(footer, badges, h("span", { class: "grow" }, counts(view)), paused);
    list.draw();
    drawDetail(desk, detail);
    plots.draw();
    // A view that was opened during a long wait is followed at once.
    if (!view.has_ended && isIdle) poll();
  }

  async function poll() {
    clearTimeout(timer);
    if (left.aborted) return;
    isIdle = false;
    await desk.refresh().then(() => fill(lost), (thrown) => fill(lost, problem(thrown)));
    const isBusy = !lost.firstChild && (desk.view?.has_ended === false || desk.listening?.has_ended === false);
    isIdle = !isBusy && !lost.firstChild;
    clearTimeout(timer);
    timer = setTimeout(poll, isBusy ? BUSY_MS : IDLE_MS);
  }

  action(lost, () => desk.list().then(poll).then(description.resume))();
}
