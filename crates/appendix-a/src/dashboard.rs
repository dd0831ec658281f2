//! The charger's limits and how far the handshake has come, judged from the traffic alone.

use std::sync::Arc;
use std::time::Duration;

use model::dashboard::{Dashboard, Emphasis, Panel};
use model::stream::Record;
use protosniff_protocol::{Chemistry, Flag, Frame, Opcode};

use super::{AppendixA, alignment};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    Silent,
    Querying,
    Setting,
    Requesting,
}

pub struct Handshake {
    protocol: Arc<AppendixA>,
    stage: Stage,
    last_frame: Duration,
    queries_in_a_row: u32,
    /// The last response for each of the six limits, in the order of their flags.
    limits: [Option<u16>; 6],
    chemistry: Option<Chemistry>,
}

impl Handshake {
    pub fn new(protocol: Arc<AppendixA>) -> Self {
        let (stage, last_frame) = (Stage::Silent, Duration::ZERO);
        Self { protocol, stage, last_frame, queries_in_a_row: 0, limits: [None; 6], chemistry: None }
    }

    fn advance(&mut self, time: Duration, frame: Frame) {
        self.stage = self.stage(time);
        self.last_frame = time;
        match frame {
            Frame::Basic(_) => (self.stage, self.queries_in_a_row) = (Stage::Requesting, 0),
            Frame::Extended(frame) if frame.opcode == Opcode::QUERY => {
                self.queries_in_a_row = self.queries_in_a_row.saturating_add(1);
                // One query between requests is a keep-alive.
                if self.stage != Stage::Requesting || self.queries_in_a_row > 1 {
                    self.stage = Stage::Querying;
                }
            }
            Frame::Extended(frame) if matches!(frame.opcode, Opcode::SET | Opcode::DONE) => self.stage = Stage::Setting,
            // A tap on the charger's wire hears only the answers.
            Frame::Extended(frame) if frame.opcode == Opcode::RESPONSE && self.stage == Stage::Silent => {
                self.stage = Stage::Querying;
            }
            _ => {}
        }
    }

    fn stage(&self, now: Duration) -> Stage {
        if now.saturating_sub(self.last_frame) > self.protocol.timeout() { Stage::Silent } else { self.stage }
    }

    fn limits(&self) -> Panel {
        let text = |index: usize| self.protocol.words.quantity(Flag::LIMITS[index], self.limits[index]?);
        let texts = [0, 2, 4].map(|min| [min, min + 1].map(|index| text(index).unwrap_or("?".into())));
        let lines = texts.map(|[min, max]| (Emphasis::Plain, format!("{min:>9} to {max}")));
        Panel { title: "Charger's limits".into(), lines: lines.into() }
    }

    fn stages(&self, now: Duration) -> Panel {
        let reached = self.stage(now);
        let chemistry = self.chemistry.map(|chemistry| self.protocol.words.chemistry_name(chemistry));
        let stages = [
            (Stage::Querying, format!("queries ({} of 6 known)", self.limits.iter().flatten().count())),
            (Stage::Setting, "settings".into()),
            (Stage::Requesting, chemistry.map_or("requests".into(), |name| format!("requests ({name})"))),
        ];
        let line = |(stage, text): (Stage, String)| match stage == reached {
            true => (Emphasis::Strong, format!("> {text}")),
            false => (Emphasis::Faint, format!("  {text}")),
        };
        let title = if reached == Stage::Silent { "Handshake: silent" } else { "Handshake" };
        Panel { title: title.into(), lines: stages.map(line).into() }
    }
}

impl Dashboard for Handshake {
    fn observe(&mut self, record: &Record) {
        let Some(frame) = alignment::fields_in(&record.raw) else { return };
        self.advance(record.time, frame);
        match frame {
            Frame::Basic(basic) => self.chemistry = Some(basic.chemistry),
            Frame::Extended(reply) if reply.opcode == Opcode::RESPONSE => {
                if let Some(limit) = self.limits.get_mut(usize::from(reply.flag.code()).wrapping_sub(1)) {
                    *limit = Some(reply.data);
                }
            }
            _ => {}
        }
    }

    fn panels(&self, now: Duration) -> Vec<Panel> {
        vec![self.limits(), self.stages(now)]
    }
}
