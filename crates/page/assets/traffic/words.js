// The words for what the server names by a code. A description's own names are shown as they are written.
import { say, t } from "../dom.js";

/** @import { Desk, Files, Row } from "./view.js" */

/** @type {(table: Record<string, [string, string]>) => (code: string) => string} */
const wordsOf = (table) => (code) => (Object.hasOwn(table, code) ? t(...table[code]) : code);

export const sender = wordsOf({ battery: ["pack", "电池组"], charger: ["charger", "充电器"], host: ["host", "主机"] });

export const meaning = wordsOf({
  identity: ["identity", "身份"],
  challenge: ["challenge", "挑战"],
  proof: ["answer to a challenge", "对挑战的应答"],
  counter: ["counter", "计数器"],
  check: ["check", "校验"],
  "charger.voltage": ["charger's voltage", "充电器电压"],
  "charger.min-voltage": ["charger's lowest voltage", "充电器最低电压"],
  "charger.max-voltage": ["charger's highest voltage", "充电器最高电压"],
  "charger.current": ["charger's current", "充电器电流"],
  "charger.min-current": ["charger's lowest current", "充电器最小电流"],
  "charger.min-temperature": ["charger's lowest temperature", "充电器最低温度"],
  "charger.max-temperature": ["charger's highest temperature", "充电器最高温度"],
  "battery.voltage": ["pack's voltage", "电池组电压"],
  "battery.current": ["pack's current", "电池组电流"],
  "battery.temperature": ["pack's temperature", "电池组温度"],
  "battery.chemistry": ["pack's chemistry", "电池类型"],
});

const warning = wordsOf({
  "unknown-code": ["unknown code", "未知代码"],
  "out-of-range": ["out of range", "超出范围"],
  "extra-bytes": ["extra bytes", "有多余字节"],
  "too-short": ["too short", "长度不足"],
  "expression-failed": ["an expression failed", "表达式求值失败"],
  "no-transfer": ["its transfer's start is missing", "缺少多包传输的起始帧"],
  aborted: ["aborted", "已放弃"],
  overtaken: ["another transfer began", "被新的多包传输打断"],
  "out-of-sequence": ["a packet is out of sequence", "包序号错误"],
  "timed-out": ["timed out", "超时"],
  "cut-off": ["the capture ends", "记录在此中止"],
  "too-many-transfers": ["too many transfers at once", "同时进行的多包传输过多"],
  "unknown-chemistry": ["unknown chemistry", "未知电池类型"],
  "unknown-opcode": ["unknown opcode", "未知操作码"],
  "unknown-flag": ["unknown flag", "未知标志"],
  "voltage-out-of-range": ["voltage out of range", "电压超出范围"],
  "current-out-of-range": ["current out of range", "电流超出范围"],
  "temperature-out-of-range": ["temperature out of range", "温度超出范围"],
  "temperature-above-100": ["above 100 °C", "温度高于 100 °C"],
  "reserved-not-ff": ["reserved byte is not FF", "保留字节不是 FF"],
  "data-in-query": ["data in a query", "查询帧带有数据"],
  "checksum-not-agreed": ["checksum not agreed", "校验方式未经协商"],
});

const inAppendixA = wordsOf({
  basic: ["basic", "基本帧"],
  extended: ["extended", "扩展帧"],
  chemistry: ["chemistry", "电池类型"],
  voltage: ["voltage", "电压"],
  current: ["current", "电流"],
  temperature: ["temperature", "温度"],
  opcode: ["opcode", "操作码"],
  flag: ["flag", "标志"],
  data: ["data", "数据"],
  value: ["value", "数值"],
});

/** @type {(desk: Desk, name: string) => string} */
export const named = (desk, name) => (name ? (desk.view?.is_described ? name : inAppendixA(name)) : t("unknown", "未知报文"));

const sort = wordsOf({
  bad: ["bad checksum", "校验错误"],
  noise: ["noise", "噪声"],
  segment: ["segment", "分包"],
  broken: ["broken transfer", "多包传输中断"],
  gap: ["gap", "中断"],
  note: ["note", "备注"],
});

/** @type {(desk: Desk, row: Row) => string} */
export const title = (desk, row) => (["frame", "echo"].includes(row.sort) ? named(desk, row.message) : sort(row.sort));

/** @type {(row: Row) => string} */
export function remark(row) {
  if (row.sort === "bad") return t(`expected ${row.remark.en}`, `应为 ${row.remark.en}`);
  if (["gap", "note"].includes(row.sort)) return say(row.remark);
  return [row.sort === "echo" && t("echo", "回显"), ...row.remark.en.split(" ").map(warning)].filter(Boolean).join(t(", ", "，"));
}

export const appendixA = () => t("Appendix A", "附录 A");

/** @type {(files: Files, first: string) => [string, string[][]][]} */
export const protocols = (files, first) => [
  ["", [["", first]]],
  [t("In this folder", "本文件夹"), files.descriptions.map((name) => [name])],
  [t("Built in", "内置"), [["appendix-a", appendixA()], ...files.builtins.map((name) => [name])]],
];

/** @type {(files: Files) => string[][]} */
export const profiles = (files) => [["", t("None", "无")], ...files.profiles.map((name) => [name])];
