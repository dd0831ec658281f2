//! Either end may query, so the pack that we play in a test answers a charger that asks for its limits.

use std::time::Duration;

use protosniff_protocol::{Checksum, Current, Extended, Frame, Limits, Opcode, Window};

use super::Pair;
use super::monitor::SlidingWindow;

#[derive(Default)]
pub struct Questions {
    heard: SlidingWindow,
    /// Our own last query and when it went out, since a line may echo it.
    own: Option<(Extended, Duration)>,
}

impl Questions {
    pub fn note(&mut self, now: Duration, sent: impl Iterator<Item = Frame>) {
        self.own = sent.filter_map(query).last().map(|own| (own, now)).or(self.own);
    }

    pub fn answer(&mut self, now: Duration, heard: &[u8], checksum: Checksum, pair: &Pair) -> Vec<Extended> {
        if heard.is_empty() {
            return Vec::new();
        }
        let (battery, period) = (pair.protocol.battery, Duration::from_millis(pair.protocol.link.period_ms.into()));
        let limits = Limits::new(
            Window::new(battery.charge_voltage, battery.charge_voltage),
            Window::new(Current::from_hundredths(0), battery.max_charge_current),
            battery.charge_temperature,
        );
        let asked = self.heard.frames(heard, &[checksum]).into_iter().filter_map(query);
        asked
            .filter(|asked| self.own.take_if(|(own, sent)| own.flag == asked.flag && now < *sent + period).is_none())
            .filter_map(|asked| Some(Extended::new(Opcode::RESPONSE, asked.flag, limits.word(asked.flag)?)))
            .collect()
    }
}

fn query(frame: Frame) -> Option<Extended> {
    match frame {
        Frame::Extended(frame) if frame.opcode == Opcode::QUERY => Some(frame),
        _ => None,
    }
}
