//! How far the handshake has come, judged from the traffic alone.

use std::time::Duration;

use protosniff_protocol::{Frame, Opcode};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Stage {
    #[default]
    Silent,
    Querying,
    Setting,
    Requesting,
}

#[derive(Default)]
pub struct Progress {
    stage: Stage,
    last_frame: Duration,
    queries_in_a_row: u32,
}

impl Progress {
    pub fn observe(&mut self, time: Duration, frame: Frame, timeout: Duration) {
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

    pub fn stage(&self, now: Duration, timeout: Duration) -> Stage {
        if now.saturating_sub(self.last_frame) > timeout { Stage::Silent } else { self.stage }
    }
}
