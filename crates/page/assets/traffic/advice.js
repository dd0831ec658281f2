// What the user should know about the open capture, and what to do about it.
import { get } from "../api.js";
import { h, problem, say, t } from "../dom.js";
import { button, update } from "./view.js";
import { appendixA } from "./words.js";

/** @import { Child } from "../dom.js" */
/** @import { Choice, Desk, View } from "./view.js" */

/** @type {(kind: string, words: Child, details?: string, next?: Child) => Node} */
const notice = (kind, words, details, next) =>
  h("div", { class: `notice row middle ${kind}` }, h("div", { class: "grow" }, words, h("small", { class: "scroll" }, details)), next);

/** @type {(view: View) => boolean} */
const decodesBadly = (view) => view.bad_checks + view.noise_bytes / 8 > view.frames || (view.protocol === "can" && view.rows > 0);

/** @param {Desk} desk @param {(change: Partial<Choice>) => unknown} open @param {() => unknown} learn */
export function advice(desk, open, learn) {
  const element = h("div", { class: "status stack" });
  /** @type {{ view?: number, rows?: number, found?: { protocol?: string, dialect?: string } }} */
  let identified = {};

  /** A port is asked about again each time that it has brought twice as much. @param {View} view */
  function identify(view) {
    if (identified.view === view.id && (!desk.isLive || view.rows < 2 * Number(identified.rows))) return;
    const own = (identified = { ...(identified.view === view.id && identified), view: view.id, rows: view.rows });
    // The view itself tells of a capture that cannot be read.
    get("traffic/identify", { view: view.id }, desk.left).catch(() => ({})).then((found) => Object.assign(own, { found }) && desk.draw());
  }

  /** @type {(view: View, causes: string) => Node} */
  function aboutProtocol(view, causes) {
    identify(view);
    if (!identified.found) return notice("running", t("Looking for its protocol…", "正在识别协议…"));
    const { protocol, dialect } = identified.found;
    if (dialect) {
      const use = button(t("Decode in this dialect", "按此方言解码"), () => open({ protocol: "", dialect }), "primary");
      return notice("running", t("This looks like a dialect of Appendix A.", "这像是附录 A 的一种方言。"), dialect.trim().replaceAll("\n", "  "), use);
    }
    if (protocol) {
      const name = protocol === "appendix-a" ? appendixA() : protocol;
      const use = button(t(`Decode as ${name}`, `按 ${name} 解码`), () => open({ protocol }), "primary");
      return notice("running", t(`This looks like the protocol ${name}.`, `这像是 ${name} 协议。`), "", use);
    }
    const words = view.protocol === "can"
      ? t("These CAN frames have no names yet. Drop a DBC file here, or learn them.", "这些 CAN 帧还没有名称。请把 DBC 文件拖到这里，或学习协议。")
      : t("Little of this decodes. Choose its protocol, drop its description here, or learn it.", "大部分内容无法解码。请选择协议、拖入协议描述，或学习协议。");
    return notice("warning", words, causes, button(t("Learn its protocol…", "学习其协议…"), learn));
  }

  /** @param {View} view */
  function draw(view) {
    const listening = desk.listening?.capture === view.choice.capture ? desk.listening : null;
    // A listener judges by the protocol that it was started with.
    const heard = view.choice.protocol || view.choice.dialect || view.is_draft || !decodesBadly(view) ? [] : listening?.causes;
    const causes = (view.warnings ?? heard ?? []).map(say).join("\n");
    const full = t("The list is full. Later frames are counted, and kept in the capture.", "列表已满。之后的帧只计数，仍保存在抓包文件中。");
    const parts = [
      ...[listening?.failure, view.failure].map((failure) => failure && problem(failure)),
      decodesBadly(view) && !view.is_draft ? aboutProtocol(view, causes) : causes && notice("warning", "", causes),
      view.is_full && notice("warning", full),
    ].filter(Boolean);
    update(element, parts.map((part) => part instanceof Node && part.textContent), () => parts);
  }

  return { element, draw };
}
