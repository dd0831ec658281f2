//! What each case is about, in a few words of both languages.

use model::text::{Text, text};

/// A name that is not known here, such as one taken from a saved finding, is its own title.
pub fn of(name: &str) -> Text {
    if let Some(field) = name.strip_prefix("wrong-identity-") {
        return text!("Wrong identity: {field}", "身份不符：{field}");
    }
    for (prefix, side) in [("voltage-high-", text!("high", "高")), ("voltage-low-", text!("low", "低"))] {
        if let (Some(field), Text { en, zh }) = (name.strip_prefix(prefix), side) {
            return text!("Voltage too {en}: {field} alone", "电压过{zh}：仅 {field}");
        }
    }
    // A fuzz case has its number in front of its class, and a repeated run has its own behind.
    match name.trim_matches(|c: char| c.is_ascii_digit() || c == '-') {
        "control" => text!("Matched control", "匹配对照"),
        "matched-before" => text!("Matched control, before", "试验前匹配对照"),
        "matched-after" => text!("Matched control, after", "试验后匹配对照"),
        "unlocked-before" => text!("Unlocked control, before", "试验前解锁对照"),
        "unlocked-after" => text!("Unlocked control, after", "试验后解锁对照"),
        "silence" => text!("No communication", "无通信"),
        "silence-after" => text!("No communication, after a recognition", "互认后无通信"),
        "noise" => text!("Random bytes", "随机字节"),
        "foreign-protocol" => text!("Another protocol", "其他协议"),
        "bad-checksum" | "checksum" => text!("Wrong checksum", "校验错误"),
        "voltage-high" => text!("Voltage too high", "电压过高"),
        "voltage-low" => text!("Voltage too low", "电压过低"),
        "wrong-identity" | "identity" => text!("Wrong identity", "身份不符"),
        "wrong-proof" | "proof" => text!("Wrong answer to the challenge", "挑战应答错误"),
        "stale-counter" | "counter" => text!("Stale counter", "计数值过期"),
        "replay" => text!("Replayed session", "会话重放"),
        "acks-anyway" => text!("Wrong voltage, settings accepted", "电压不符但接受设置"),
        "current-mismatch" => text!("Current mismatch", "电流不匹配"),
        "temperature-mismatch" => text!("Temperature range too high", "温度范围过高"),
        "temperature-high" => text!("Temperature too high", "温度过高"),
        "temperature-low" => text!("Temperature too low", "温度过低"),
        "chemistry-mismatch" => text!("Wrong chemistry", "化学体系不符"),
        "half-current" => text!("Half the current requested", "请求一半电流"),
        "request-changes" => text!("Request goes wrong during the charge", "充电中请求变为不匹配"),
        "wrong-flag" | "flag" => text!("Wrong flag", "标志位错误"),
        "test-opcode" => text!("Test frames for answers", "以测试帧代替应答"),
        "loopback" => text!("Own frames returned", "报文回环"),
        "link-loss" => text!("Lost link", "通信中断"),
        "voltages-above" => text!("Higher voltages", "更高的电压"),
        "voltages-below" => text!("Lower voltages", "更低的电压"),
        "identity-bytes" => text!("Each byte of the identity", "身份码逐字节出错"),
        "proof-bytes" => text!("Each byte of the answer", "挑战应答逐字节出错"),
        "unlock-bytes" => text!("Each byte of an unlock frame", "解锁帧逐字节出错"),
        "other-chemistries" => text!("Other chemistries", "其他化学体系"),
        "weak-check" => text!("Check wrong in part, blank or missing", "校验部分错误、空白或缺失"),
        "without-voltage" => text!("No voltage stated", "缺少电压"),
        "without-min-voltage" => text!("No lowest voltage stated", "缺少最低电压"),
        "without-max-voltage" => text!("No highest voltage stated", "缺少最高电压"),
        "without-identity" => text!("No identity stated", "缺少身份"),
        "without-proof" => text!("No answer to the challenge", "缺少挑战应答"),
        "without-chemistry" => text!("No chemistry stated", "缺少化学体系"),
        "without-temperature" => text!("No temperature stated", "缺少温度"),
        "without-unlock" => text!("An unlock frame left out", "缺少某一解锁帧"),
        "short-cuts" => text!("Short cuts past a claim", "跳过互认信息"),
        "skipped-steps" => text!("Other steps skipped", "跳过其他步骤"),
        "damaged-unlock" => text!("Damaged unlock frames", "解锁帧损坏"),
        "mismatched-charger" => text!("Mismatched charger", "不匹配的充电器"),
        "hot" => text!("Charging when too hot", "高温充电"),
        "cold" => text!("Charging when too cold", "低温充电"),
        "over-voltage" => text!("Over-voltage charge", "过压充电"),
        "over-current" => text!("Over-current charge", "过流充电"),
        "under-voltage" => text!("Under-voltage discharge", "欠压放电"),
        "overload" => text!("Overload", "过载"),
        "hot-discharge" => text!("Discharging when too hot", "高温放电"),
        "boundary" => text!("Values at a boundary", "边界值"),
        "opcode" => text!("Unusual opcodes", "异常操作码"),
        "order" => text!("Messages out of order", "报文顺序异常"),
        "cut" => text!("Frames cut short", "帧被截断"),
        "flood" => text!("Flood of bytes", "大量字节"),
        "timing" => text!("Wrong timing", "时序异常"),
        "field" => text!("Other fields altered", "其他字段异常"),
        _ => text!("{name}", "{name}"),
    }
}
