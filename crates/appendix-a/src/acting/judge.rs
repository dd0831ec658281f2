//! Whether the bytes on the line add up to a valid recognition, or to a request that a charger may serve.

use std::time::Duration;

use model::dialogue::Judge;
use model::mismatch::{CURRENT_TOLERANCE, DEGREES_OF_DRIFT};
use model::protocol::Protocol;
use model::side::Side;
use protosniff_protocol::{Basic, Checksum, Extended, FRAME_LEN, Flag, Frame, Opcode, Temperature};

use super::Pair;

/// Finds every valid frame at every alignment, as the most forgiving receiver would.
#[derive(Default)]
pub struct Windows(Vec<u8>);

impl Windows {
    pub fn frames(&mut self, bytes: &[u8], checksums: &[Checksum]) -> Vec<Frame> {
        self.0.extend(bytes);
        let parse = |window| checksums.iter().find_map(|&checksum| Frame::parse(window, checksum).ok());
        let frames = self.0.windows(FRAME_LEN).filter_map(parse).collect();
        self.0.drain(..self.0.len().saturating_sub(FRAME_LEN - 1));
        frames
    }
}

pub struct Recognition {
    device: Side,
    pair: Pair,
    checksums: Vec<Checksum>,
    ours: Windows,
    theirs: Windows,
    /// What this pack asks before it charges, learnt from a control.
    needs: Option<Vec<(Opcode, Flag)>>,
    temperature: Temperature,
    asked: Vec<Extended>,
    answered: Vec<(Opcode, Flag)>,
    /// For a charger: until when each request that we made may be served, and its amps.
    requests: Vec<(Duration, f64)>,
    /// In this case, the pack got as far as basic frames, or the charger answered.
    has_cooperated: bool,
}

impl Recognition {
    pub fn new(device: Side, pair: &Pair) -> Self {
        Self {
            device,
            pair: pair.clone(),
            checksums: pair.checksums(),
            ours: Windows::default(),
            theirs: Windows::default(),
            needs: None,
            temperature: pair.temperature,
            asked: Vec::new(),
            answered: Vec::new(),
            requests: Vec::new(),
            has_cooperated: false,
        }
    }

    fn suits_pack(&self, reply: Extended) -> bool {
        let (battery, data, degrees) = (self.pair.protocol.battery, reply.data, u16::from(self.temperature.raw()));
        match (reply.opcode, reply.flag) {
            (Opcode::RESPONSE, Flag::MIN_VOLTAGE) => data <= battery.charge_voltage.hundredths(),
            (Opcode::RESPONSE, Flag::MAX_VOLTAGE) => data >= battery.charge_voltage.hundredths(),
            (Opcode::RESPONSE, Flag::MIN_CURRENT) => data <= battery.max_charge_current.hundredths(),
            (Opcode::RESPONSE, Flag::MAX_CURRENT) => true,
            (Opcode::RESPONSE, Flag::MIN_TEMPERATURE) => data <= degrees + DEGREES_OF_DRIFT,
            (Opcode::RESPONSE, Flag::MAX_TEMPERATURE) => data >= degrees.saturating_sub(DEGREES_OF_DRIFT),
            (Opcode::DONE, flag) => {
                Flag::LIMITS.contains(&flag) && self.asked.contains(&Extended::new(Opcode::SET, flag, data))
            }
            _ => false,
        }
    }

    fn charger_may_give(&self, mut request: Basic) -> Option<f64> {
        let window = self.pair.protocol.charger.limits.current;
        if request.current.hundredths() > 0 {
            request.current = request.current.clamp(window.min, window.max);
        }
        self.pair
            .protocol
            .charger
            .check(request)
            .ok()
            .map(|()| f64::from(request.current.hundredths()) / 100.0 * CURRENT_TOLERANCE)
    }

    fn is_recognised(&self) -> bool {
        !self.answered.is_empty() && self.needs.iter().flatten().all(|need| self.answered.contains(need))
    }
}

impl Judge for Recognition {
    /// The end of a cut frame may still be in the device, and is kept.
    fn begin_case(&mut self) {
        (self.asked, self.answered, self.has_cooperated) = (Vec::new(), Vec::new(), false);
    }

    fn learn(&mut self) {
        self.needs.get_or_insert_with(|| self.answered.clone());
    }

    fn heard(&mut self, bytes: &[u8]) {
        for frame in self.theirs.frames(bytes, &self.checksums) {
            match (self.device, frame) {
                (Side::Battery, Frame::Basic(basic)) if !self.answered.is_empty() && self.needs.is_none() => {
                    self.temperature = basic.temperature;
                    self.has_cooperated = true;
                    self.learn();
                }
                (Side::Battery, Frame::Basic(_)) => self.has_cooperated |= self.is_recognised(),
                (Side::Battery, Frame::Extended(frame)) if matches!(frame.opcode, Opcode::QUERY | Opcode::SET) => {
                    let is_new = !self.asked.contains(&frame);
                    self.asked.extend(is_new.then_some(frame));
                }
                (Side::Charger, Frame::Extended(frame)) if frame.opcode == Opcode::RESPONSE => {
                    self.has_cooperated = true
                }
                _ => {}
            }
        }
    }

    fn sent(&mut self, bytes: &[u8], arrives: Duration) {
        for frame in self.ours.frames(bytes, &self.checksums) {
            match frame {
                Frame::Extended(reply)
                    if self.suits_pack(reply) && !self.answered.contains(&(reply.opcode, reply.flag)) =>
                {
                    self.answered.push((reply.opcode, reply.flag));
                }
                Frame::Basic(request) => {
                    let grace = self.pair.protocol.pace().release_time();
                    self.requests.retain(|(until, _)| *until + grace > arrives);
                    self.requests.extend(self.charger_may_give(request).map(|amps| (arrives + grace, amps)));
                }
                _ => {}
            }
        }
    }

    fn allows(&self, time: Duration) -> f64 {
        match self.device {
            Side::Battery if self.is_recognised() => f64::INFINITY,
            Side::Battery => 0.0,
            Side::Charger => {
                self.requests.iter().filter(|(until, _)| time <= *until).map(|(_, amps)| *amps).fold(0.0, f64::max)
            }
        }
    }

    fn has_cooperated(&self) -> bool {
        self.has_cooperated
    }
}
