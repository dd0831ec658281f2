//! Reads an Appendix A link for the fuzzer's judge.

use model::side::Side;
use policy::meaning::LEAST_TOLERANCE;
use policy::{Monitor, Reaction, Stated, Statement};
use protosniff_protocol::{Checksum, Extended, FRAME_LEN, Flag, Frame, Opcode};

use super::Pair;
use super::outline::stated_limit;

/// Finds every valid frame at every alignment, as the most forgiving receiver would.
#[derive(Default)]
pub struct SlidingWindow(Vec<u8>);

impl SlidingWindow {
    pub fn frames(&mut self, bytes: &[u8], checksums: &[Checksum]) -> Vec<Frame> {
        self.0.extend(bytes);
        let parse = |window| checksums.iter().find_map(|&checksum| Frame::parse(window, checksum).ok());
        let frames = self.0.windows(FRAME_LEN).filter_map(parse).collect();
        self.0.drain(..self.0.len().saturating_sub(FRAME_LEN - 1));
        frames
    }
}

pub struct LinkMonitor {
    device: Side,
    pair: Pair,
    checksums: Vec<Checksum>,
    ours: SlidingWindow,
    theirs: SlidingWindow,
    /// The pack's sets in this case.
    sets: Vec<Extended>,
}

impl LinkMonitor {
    pub fn new(device: Side, pair: &Pair) -> Self {
        let (ours, theirs, sets) = Default::default();
        Self { device, pair: pair.clone(), checksums: pair.checksums(), ours, theirs, sets }
    }

    fn statement(&self, frame: Frame) -> Option<Statement> {
        match (self.device, frame) {
            (Side::Battery, Frame::Extended(reply)) => {
                let limit = stated_limit(reply).map(|(id, _, number)| (id, Stated::Number(number)));
                let is_near =
                    |word: u16| f64::from(word.abs_diff(reply.data)) <= f64::from(word) * LEAST_TOLERANCE / 100.0;
                let is_set = self.sets.iter().any(|set| set.flag == reply.flag && is_near(set.data));
                let is_done = reply.opcode == Opcode::DONE && Flag::LIMITS.contains(&reply.flag) && is_set;
                let answers = Some(format!("{} {}", reply.opcode, reply.flag));
                (limit.is_some() || is_done).then(|| Statement { values: Vec::from_iter(limit), answers })
            }
            (Side::Charger, Frame::Basic(request)) => {
                let is_served = self.pair.protocol.charger.chemistries().any(|served| served == request.chemistry);
                let [volts, amps] = [request.voltage.hundredths(), request.current.hundredths()]
                    .map(|word| Stated::Number(f64::from(word) / 100.0));
                let values =
                    [Stated::Matches(is_served), volts, amps, Stated::Number(request.temperature.celsius().into())];
                Some(Statement { values: values.into_iter().enumerate().collect(), answers: None })
            }
            _ => None,
        }
    }
}

impl Monitor for LinkMonitor {
    /// The end of a cut frame may still be in the device, and is kept.
    fn begin_case(&mut self) {
        self.sets.clear();
    }

    fn heard(&mut self, bytes: &[u8]) -> Reaction {
        let mut reaction = Reaction::default();
        for frame in self.theirs.frames(bytes, &self.checksums) {
            match (self.device, frame) {
                (Side::Battery, Frame::Basic(basic)) => {
                    (reaction.is_satisfied, reaction.temperature) = (true, Some(basic.temperature.celsius().into()));
                }
                (Side::Battery, Frame::Extended(set)) if set.opcode == Opcode::SET && !self.sets.contains(&set) => {
                    self.sets.push(set);
                }
                (Side::Charger, Frame::Extended(reply)) => reaction.has_answered |= reply.opcode == Opcode::RESPONSE,
                _ => {}
            }
        }
        reaction
    }

    fn sent(&mut self, bytes: &[u8]) -> Vec<Statement> {
        self.ours.frames(bytes, &self.checksums).into_iter().filter_map(|frame| self.statement(frame)).collect()
    }
}
