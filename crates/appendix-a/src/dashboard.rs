//! The charger's limits and how far the handshake has come, judged from the traffic alone.

use std::sync::Arc;
use std::time::Duration;

use model::dashboard::{Dashboard, Emphasis, Panel};
use model::stream::Record;
use protosniff_protocol::{Chemistry, Flag, Frame, Opcode};

use super::{AppendixA, alignment};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Stage {
    #[default]
    Silent,
    Querying,
    Setting,
    Requesting,
}

#[derive(Default)]
struct Progress {
    stage: Stage,
    last_frame: Duration,
    queries_in_a_row: u32,
}

impl Progress {
    fn observe(&mut self, time: Duration, frame: Frame, timeout: Duration) {
        self.stage = self.stage(time, timeout);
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

    fn stage(&self, now: Duration, timeout: Duration) -> Stage {
        if now.saturating_sub(self.last_frame) > timeout { Stage::Silent } else { self.stage }
    }
}

pub struct Handshake {
    protocol: Arc<AppendixA>,
    progress: Progress,
    /// The last response for each of the six limits, in the order of their flags.
    limits: [Option<u16>; 6],
    chemistry: Option<Chemistry>,
}

impl Handshake {
    pub fn new(protocol: Arc<AppendixA>) -> Self {
        Self { protocol, progress: Progress::default(), limits: [None; 6], chemistry: None }
    }

    fn limits(&self) -> Panel {
        let text = |index: usize| self.protocol.words.quantity(Flag::LIMITS[index], self.limits[index]?);
        let texts = [0, 2, 4].map(|min| [min, min + 1].map(|index| text(index).unwrap_or("?".into())));
        let lines = texts.map(|[min, max]| (Emphasis::Plain, format!("{min:>9} to {max}")));
        Panel { title: "Charger's limits".into(), lines: lines.into() }
    }

    fn stages(&self, now: Duration) -> Panel {
        let reached = self.progress.stage(now, self.protocol.timeout());
        let chemistry = self.chemistry.map(|chemistry| self.protocol.words.chemistry_name(chemistry));
        let stages = [
            (Stage::Querying, format!("queries ({} of 6 known)", self.limits.iter().flatten().count())),
            (Stage::Setting, "settings".into()),
            (Stage::Requesting, chemistry.map_or("requests".into(), |name| format!("requests ({name})"))),
        ];
        let line = |(stage, text): (Stage, String)| {
            if stage == reached {
                (Emphasis::Strong, format!("> {text}"))
            } else {
                (Emphasis::Faint, format!("  {text}"))
            }
        };
        let title = if reached == Stage::Silent { "Handshake: silent" } else { "Handshake" };
        Panel { title: title.into(), lines: stages.map(line).into() }
    }
}

impl Dashboard for Handshake {
    fn observe(&mut self, record: &Record) {
        let Some(frame) = alignment::fields_in(&record.raw) else { return };
        self.progress.observe(record.time, frame, self.protocol.timeout());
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
