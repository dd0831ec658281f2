//! What an audit checks and on whose word, and how a report words it.

use model::audit::{Basis, Ledger, Note, Wording};
use model::text::{Text, text};

use crate::{AppendixA, checksums};

fn stated() -> Basis {
    Basis { name: "appendix-a", title: text!("What Appendix A states", "附录 A 的规定") }
}

fn our_reading() -> Basis {
    Basis { name: "our-reading", title: text!("Our own reading", "本工具的解读") }
}

model::audit_rules! {
    Format = "format", stated(),
        text!("Every frame has 9 bytes and starts with 46", "每帧 9 字节，以 46 开头"),
        text!("There are no valid frames.", "没有有效帧。");
    Ranges = "ranges", stated(),
        text!("Values are at most 299.99 V, 99.99 A and 150 °C", "数值不超过 299.99 V、99.99 A 和 150 °C"),
        text!("No frame carries a voltage, current or temperature.", "没有帧携带电压、电流或温度。");
    ReservedByte = "reserved-byte", stated(),
        text!("The reserved byte of a basic frame is FF", "基本帧的保留字节为 FF"),
        text!("There are no basic frames.", "没有基本帧。");
    Checksum = "checksum", stated(),
        text!("The last byte is the checksum of the others", "末字节为其余字节的校验值"),
        text!("There are no valid frames.", "没有有效帧。");
    Period = "period", stated(),
        text!("The pack sends every 0.2 s, or as declared or agreed", "电池组每 0.2 s（或按声明、协商的周期）发送一帧"),
        text!(
            "The pack's frames span too little time for the precision of the capture's times.",
            "相对于记录的时间精度，电池组各帧的时间跨度太短。"
        );
    QueriesAnswered = "queries-answered", our_reading(),
        text!("Every query gets its response", "每次查询都有应答"),
        text!("There is no query whose response the capture could show.", "没有可核对应答的查询。");
    DoneEchoesSet = "done-echoes-set", our_reading(),
        text!("A done has the flag and data of its set", "完成帧的标志和数据与设置帧相同"),
        text!("There is no done whose set the capture could show.", "没有可与设置帧核对的完成帧。");
    SetsInLimits = "sets-in-limits", our_reading(),
        text!("Sets are inside the limits that the charger reported", "设置值在充电器报告的限值内"),
        text!("No set follows a reported limit.", "充电器报告限值之后没有设置帧。");
    RequestsInLimits = "requests-in-limits", our_reading(),
        text!("Requests are inside the limits that the charger reported", "请求值在充电器报告的限值内"),
        text!("No request follows a reported limit.", "充电器报告限值之后没有请求。");
    RequestsInProfile = "requests-in-profile", our_reading(),
        text!("Requests are inside the profile's limits", "请求值在配置文件的限值内"),
        text!("There are no basic frames.", "没有基本帧。");
}

pub fn before_charger() -> Note {
    Note::Own(0, text!("Queries repeated before the charger's first reply", "充电器首次应答之前重复的查询"))
}

pub fn left_open(name: &str) -> Note {
    Note::Own(
        1,
        text!("Frames with the warning {name}, which Appendix A leaves open", "带有 {name} 警告的帧（附录 A 未禁止）"),
    )
}

pub fn wording(protocol: &AppendixA, ledger: &Ledger, knows_wires: bool) -> Wording {
    let [stated, ours] = [stated(), our_reading()].map(|basis| ledger.violations(basis.name));
    let (all, made, link) = (ledger.checks.len(), ledger.passed(), &protocol.link);
    let inferred = text!("Directions are inferred from the opcodes. ", "方向由操作码推断。");
    Wording {
        violated: text!(
            "Violations: {stated} of what Appendix A states, {ours} of our own reading.",
            "不符合附录 A 的规定 {stated} 处，不符合本工具的解读 {ours} 处。"
        ),
        matched: text!(
            "The capture matches Appendix A and our reading of it, in the {made} of {all} checks that it supports.",
            "在记录所能支持的 {made} 项检查（共 {all} 项）中，通信与附录 A 及本工具的解读一致。"
        ),
        settings: (
            text!("Period, checksum", "周期、校验"),
            format!("{} ms, {}", link.period_ms, checksums::describe(link.dialect.checksum())),
        ),
        plots: text!("What the pack's basic frames say", "电池组基本帧中的数值"),
        no_plots: text!("There are no basic frames.", "没有基本帧。"),
        untimed: text!(
            "The capture has no times, so each of the pack's frames is drawn as one period.",
            "记录中没有时间，图中电池组的每一帧按一个周期计。"
        ),
        steps: text!("Handshake", "握手过程"),
        directions: if knows_wires { Text::default() } else { inferred },
        scope: text!(
            "Appendix A of GB 42295-2022 is an informative example. This audit covers the recorded traffic only, and does not show whether current flowed.",
            "GB 42295-2022 附录 A 为资料性示例。本审核仅针对所记录的通信，不能说明是否有电流流过。"
        ),
    }
}
