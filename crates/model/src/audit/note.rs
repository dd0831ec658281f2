//! What an audit mentions and does not count.

use crate::text::{Text, text};

/// Something worth knowing that is no violation.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Note {
    StrayByte,
    CutFrame,
    OtherBaud,
    Gap,
    /// In a protocol's own words. Such notes are listed in the order of their numbers.
    Own(u8, Text),
}

impl Note {
    pub fn text(self) -> Text {
        match self {
            Self::StrayByte => text!("Stray bytes between frames", "帧间的零散字节"),
            Self::CutFrame => text!("Frames cut by the capture's edge or a gap", "被记录首尾或中断截断的帧"),
            Self::OtherBaud => text!("Bytes before the negotiated baud rate was found", "找到协商波特率之前的字节"),
            Self::Gap => text!("Gaps in the capture, where nothing is checked", "记录中断（其间未作检查）"),
            Self::Own(_, text) => text,
        }
    }
}
