// The forms: what to listen to, and what to learn from.
import { get, post } from "../api.js";
import { action, field, fill, h, say, select, t } from "../dom.js";
import { button, offer } from "./view.js";
import { appendixA, profiles, protocols } from "./words.js";

/** @import { Children, Words } from "../dom.js" */
/** @import { Desk } from "./view.js" */

const BAUDS = [1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200, 250000, 500000];
const FORMATS = ["8N1", "8E1", "8O1", "8N2", "7E1"];

/**
 * Shows a form until `submit` has succeeded with its values, or the user gives up. Says which it was.
 * It is not modal, since the page's STOP and its alarms must stay within reach.
 * @param {string} title
 * @param {string} verb
 * @param {(values: FormData, isWanted: () => boolean) => Promise<unknown>} submit
 * @param {Children} body
 * @returns {Promise<boolean>}
 */
export function ask(title, verb, submit, ...body) {
  const [dialog, status] = [h("dialog", { class: "card", "aria-label": title }), h("div", { class: "status" })];
  const go = h("button", { class: "primary" }, verb);
  const buttons = h("div", { class: "row buttons" }, button(t("Cancel", "取消"), () => dialog.close()), go);
  const form = h("form", { class: "stack" }, h("h2", {}, title), ...body, status, buttons);
  const [desk, opener] = [document.querySelector(".desk"), /** @type {HTMLElement | null} */ (document.activeElement)];
  const behind = [...(desk?.children ?? [])].filter((part) => !part.hasAttribute("inert"));
  form.onsubmit = action(status, () => submit(new FormData(form), () => dialog.open).then(() => dialog.close("done")));
  dialog.onkeydown = (event) => void (event.key === "Escape" && dialog.close());
  behind.forEach((part) => part.toggleAttribute("inert", true));
  desk?.append(fill(dialog, form));
  dialog.show();
  return new Promise((answer) => (dialog.onclose = () => {
    dialog.remove();
    behind.forEach((part) => part.removeAttribute("inert"));
    opener?.focus();
    answer(dialog.returnValue === "done");
  }));
}

/** @type {(name: string, choices: string[][], chosen: string) => Node} */
const choice = (name, choices, chosen) => Object.assign(select(choices, chosen, () => {}), { name });

/** @type {(placeholder: string) => Node} */
const baud = (placeholder) => field(t("Baud rate, or CAN bit rate", "波特率或 CAN 位速率"), h("span", { class: "field" },
  h("input", { name: "baud", type: "number", min: 50, max: 4_000_000, list: "bauds", placeholder }),
  h("datalist", { id: "bauds" }, BAUDS.map((value) => h("option", { value })))));

/** @type {(values: FormData) => Record<string, unknown>} */
const fieldsOf = (values) => ({ ...Object.fromEntries(values), baud: Number(values.get("baud")) || null });

/** @type {(desk: Desk, settings: object) => Promise<void>} */
export async function listen(desk, settings) {
  await post("traffic/listen", settings);
  await desk.list();
  await desk.refresh();
}

/** @type {(desk: Desk, then: () => void) => Promise<void>} */
export async function askToListen(desk, then) {
  /** @type {{ ports: { name: string, about: Words }[] }} */
  const { ports } = await get("ports");
  await desk.list();
  const last = JSON.parse(localStorage.getItem("traffic.listen") ?? "{}");
  const simulated = [["sim:pack", t("Simulated pack", "仿真电池组")], ["sim:charger", t("Simulated charger", "仿真充电器")]];
  const known = [...ports.map(({ name, about }) => [name, `${name}  ${say(about)}`]), ...simulated];
  // A computer's own port may be its console, or some other machine's line.
  const adapter = ports.find(({ about }) => about.en.startsWith("USB"))?.name;
  const port = h("input", { name: "port", required: true, value: last.port ?? adapter ?? "sim:pack", spellcheck: "false" });
  const list = select([...known, ["", t("Another: type it", "其他：手动输入")]], "", (name) => (port.value = name));
  (port.oninput = () => (list.value = known.some(([name]) => name === port.value) ? port.value : ""))();
  const usual = t("As the protocol says", "按协议规定");
  const protocol = offer(h("select", { name: "protocol" }), protocols(desk.files, t("Not known yet", "尚不清楚")), last.protocol ?? "");
  const submit = async (/** @type {FormData} */ values) => {
    await listen(desk, { ...fieldsOf(values), profile: desk.view?.choice.profile ?? "" }).then(then);
    localStorage.setItem("traffic.listen", JSON.stringify({ port: port.value, protocol: protocol.value }));
  };
  const none = t("No port was found. Plug an adapter in and open this again, or try a simulated device.",
    "未找到端口。请插入适配器后重新打开此窗口，或试用仿真设备。");
  const unknown = t(`If it is not known, ${appendixA()} is tried at 9600 baud.`, `若尚不清楚，则以 9600 波特尝试${appendixA()}。`);
  ask(t("Listen to a port", "监听端口"), t("Listen", "开始监听"), submit,
    h("p", { class: "quiet" }, t("Nothing is sent. All that is heard is saved in captures/.", "不会发送任何数据。收到的内容全部保存在 captures/ 中。")),
    !ports.length && h("p", { class: "notice" }, none),
    h("div", { class: "pairs" },
      field(t("Device", "设备"), list),
      field(t("Port", "端口"), port, "COM3, slcan:COM3, usbcan:COM3, tcp://HOST:PORT"),
      field(t("Protocol", "协议"), protocol, unknown),
      field(t("Second port, for the other wire", "第二个端口（接另一根线）"), h("input", { name: "second_port", placeholder: t("None", "无") })),
      baud(usual),
      field(t("Data bits, parity, stop bits", "数据位、校验位、停止位"), choice("format", [["", usual], ...FORMATS.map((it) => [it])], ""))));
}

/** @type {(desk: Desk, take: (learned: any, captures: string[]) => Promise<void>) => Promise<void>} */
export async function askToLearn(desk, take) {
  await desk.list();
  const tick = (/** @type {string} */ value) =>
    h("label", {}, h("input", { type: "checkbox", name: "capture", value, checked: value === desk.view?.choice.capture }), value);
  const submit = async (/** @type {FormData} */ values, /** @type {() => boolean} */ isWanted) => {
    const captures = values.getAll("capture").map(String);
    const learned = await post("traffic/learn", { ...fieldsOf(values), captures, name: "learned.toml" });
    if (isWanted()) await take(learned, captures);
  };
  const profile = choice("profile", profiles(desk.files), desk.view?.choice.profile ?? "");
  const pack = h("input", { name: "pack", placeholder: t("Work it out", "自动判断") });
  ask(t("Learn a protocol", "学习协议"), t("Learn", "开始学习"), submit,
    h("p", { class: "quiet" }, t("Capture both ends from before the charger is plugged in. Two or more plug-ins show more than one.",
      "请从插入充电器之前开始抓取双方的通信。包含两次或更多次插入时效果更好。")),
    h("fieldset", {}, h("legend", {}, t("Captures", "抓包文件")), desk.files.captures.map(tick)),
    h("div", { class: "pairs" },
      field(t("Profile of the pack", "电池组的配置文件"), profile,
        t("Its voltage and current are looked for in the frames.", "将在帧中查找其电压和电流。")),
      baud(t("Not known", "不清楚")),
      field(t("The pack's channel", "电池组所在通道"), pack,
        t("As the list names it. On CAN, its identifiers, with commas.", "见列表的“通道”列；CAN 填标识符，以逗号分隔。"))));
}
