//! What an audit checks, and on whose word.

use model::audit::{Basis, Note, Rule};
use model::text::{Text, text};

pub const STATED: &str = "appendix-a";
pub const OUR_READING: &str = "our-reading";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RuleId {
    Format,
    Ranges,
    ReservedByte,
    Checksum,
    Period,
    QueriesAnswered,
    DoneEchoesSet,
    SetsInLimits,
    RequestsInLimits,
    RequestsInProfile,
}

impl RuleId {
    pub const ALL: [Self; 10] = [
        Self::Format,
        Self::Ranges,
        Self::ReservedByte,
        Self::Checksum,
        Self::Period,
        Self::QueriesAnswered,
        Self::DoneEchoesSet,
        Self::SetsInLimits,
        Self::RequestsInLimits,
        Self::RequestsInProfile,
    ];

    pub fn rule(self) -> Rule {
        Rule { name: self.name(), basis: self.basis(), statement: self.statement(), lacks: self.lacks() }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Format => "format",
            Self::Ranges => "ranges",
            Self::ReservedByte => "reserved-byte",
            Self::Checksum => "checksum",
            Self::Period => "period",
            Self::QueriesAnswered => "queries-answered",
            Self::DoneEchoesSet => "done-echoes-set",
            Self::SetsInLimits => "sets-in-limits",
            Self::RequestsInLimits => "requests-in-limits",
            Self::RequestsInProfile => "requests-in-profile",
        }
    }

    fn basis(self) -> Basis {
        match self {
            Self::Format | Self::Ranges | Self::ReservedByte | Self::Checksum | Self::Period => {
                Basis { name: STATED, title: text!("What Appendix A states", "附录 A 的规定") }
            }
            _ => Basis { name: OUR_READING, title: text!("Our own reading", "本工具的解读") },
        }
    }

    fn statement(self) -> Text {
        match self {
            Self::Format => text!("Every frame has 9 bytes and starts with 46", "每帧 9 字节，以 46 开头"),
            Self::Ranges => {
                text!("Values are at most 299.99 V, 99.99 A and 150 °C", "数值不超过 299.99 V、99.99 A 和 150 °C")
            }
            Self::ReservedByte => text!("The reserved byte of a basic frame is FF", "基本帧的保留字节为 FF"),
            Self::Checksum => text!("The last byte is the checksum of the others", "末字节为其余字节的校验值"),
            Self::Period => text!(
                "The pack sends every 0.2 s, or as declared or agreed",
                "电池组每 0.2 s（或按声明、协商的周期）发送一帧"
            ),
            Self::QueriesAnswered => text!("Every query gets its response", "每次查询都有应答"),
            Self::DoneEchoesSet => text!("A done has the flag and data of its set", "完成帧的标志和数据与设置帧相同"),
            Self::SetsInLimits => {
                text!("Sets are inside the limits that the charger reported", "设置值在充电器报告的限值内")
            }
            Self::RequestsInLimits => {
                text!("Requests are inside the limits that the charger reported", "请求值在充电器报告的限值内")
            }
            Self::RequestsInProfile => text!("Requests are inside the profile's limits", "请求值在配置文件的限值内"),
        }
    }

    fn lacks(self) -> Text {
        match self {
            Self::Format | Self::Checksum => text!("There are no valid frames.", "没有有效帧。"),
            Self::Ranges => {
                text!("No frame carries a voltage, current or temperature.", "没有帧携带电压、电流或温度。")
            }
            Self::ReservedByte | Self::RequestsInProfile => text!("There are no basic frames.", "没有基本帧。"),
            Self::Period => text!(
                "The pack's frames span too little time for the precision of the capture's times.",
                "相对于记录的时间精度，电池组各帧的时间跨度太短。"
            ),
            Self::QueriesAnswered => {
                text!("There is no query whose response the capture could show.", "没有可核对应答的查询。")
            }
            Self::DoneEchoesSet => {
                text!("There is no done whose set the capture could show.", "没有可与设置帧核对的完成帧。")
            }
            Self::SetsInLimits => text!("No set follows a reported limit.", "充电器报告限值之后没有设置帧。"),
            Self::RequestsInLimits => text!("No request follows a reported limit.", "充电器报告限值之后没有请求。"),
        }
    }
}

/// Its place in the ledger.
impl From<RuleId> for usize {
    fn from(check: RuleId) -> Self {
        check as Self
    }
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
