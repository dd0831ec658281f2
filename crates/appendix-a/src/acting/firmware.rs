//! A simulated device's firmware: the sound role, behind a receiver that may be flawed.

use std::sync::Arc;
use std::time::Duration;

use model::decimal::Decimal;
use model::dialogue::{Firmware, MessageSource};
use model::side::Side;
use model::tamper::Draft;
use protosniff_protocol::{Extended, Flag, Frame, Handshake, Opcode};

use super::Pair;
use super::flaws::Flaws;
use super::receiver::Receiver;
use super::role::End;
use crate::layout;
use crate::settings::celsius;

pub struct SimulatedFirmware {
    side: Side,
    pair: Pair,
    flaws: Flaws,
    role: End,
    receiver: Receiver,
    asked: Option<Extended>,
    /// For a charger that asks first: when it next asks, until it has its answer.
    query_due: Option<Duration>,
}

impl SimulatedFirmware {
    pub fn new(side: Side, mut pair: Pair, flaws: Flaws) -> Self {
        let battery = &mut Arc::make_mut(&mut pair.protocol).battery;
        if flaws.has("reverse-queries") {
            battery.query_order.reverse();
        }
        if flaws.has("no-sets") {
            battery.handshake = Handshake::Query;
        }
        let query_due = flaws.has("asks-first").then_some(Duration::ZERO);
        Self { query_due, role: End::new(side, &pair), receiver: Receiver::default(), asked: None, side, pair, flaws }
    }

    fn feed(&mut self, now: Duration, frame: Option<Frame>, sent: &mut Vec<Vec<u8>>) {
        let bytes = frame.map(|frame| frame.encode(self.role.settings().checksum));
        for draft in self.role.hear(now, bytes.as_ref().map_or(&[], |bytes| bytes)) {
            if matches!(draft.frame, Frame::Extended(_)) {
                self.asked = layout::question(draft.frame);
            }
            sent.push(draft.seal());
        }
    }

    fn misread(&self, frame: Frame, is_on: bool) -> Frame {
        match (frame, self.asked) {
            (Frame::Extended(reply), Some(asked)) if self.flaws.fool_pack(asked, reply, &self.pair) => {
                self.pair.good_answer(asked).into()
            }
            (Frame::Basic(request), _) => self.flaws.misread(request, is_on, &self.pair).into(),
            _ => frame,
        }
    }
}

impl Firmware for SimulatedFirmware {
    fn step(&mut self, now: Duration, heard: &[u8]) -> Vec<Vec<u8>> {
        let (mut sent, is_on) = (Vec::new(), self.role.current().is_some());
        let frames = self.receiver.receive(now, heard, self.role.settings().checksum, &self.flaws);

        let period = Duration::from_millis(self.role.settings().period_ms.into());
        if let Some(due) = self.query_due.as_mut().filter(|due| now >= **due) {
            *due = now + 3 * period;
            let query = Frame::from(Extended::new(Opcode::QUERY, Flag::MAX_VOLTAGE, 0));
            sent.push(query.encode(self.role.settings().checksum).into());
        }
        for frame in frames {
            if matches!(frame, Frame::Extended(reply) if (reply.opcode, reply.flag) == (Opcode::RESPONSE, Flag::MAX_VOLTAGE))
            {
                self.query_due = None;
            }
            self.feed(now, Some(self.misread(frame, is_on)), &mut sent);
        }
        self.feed(now, None, &mut sent);
        if let Some(set) = self.asked.take_if(|asked| self.flaws.skip_done(*asked)) {
            self.feed(now, Some(self.pair.good_answer(set).into()), &mut sent);
        }
        sent
    }

    fn deadline(&self) -> Option<Duration> {
        let due = [self.role.deadline(), self.receiver.deadline(&self.flaws), self.query_due];
        due.into_iter().flatten().min()
    }

    fn baud(&self) -> Option<u32> {
        self.role.baud()
    }

    fn amps(&self) -> Option<f64> {
        self.role.current().filter(|_| self.query_due.is_none()).map(|current| f64::from(current.hundredths()) / 100.0)
    }

    fn set_temperature(&mut self, temperature: Decimal) {
        self.pair.temperature = celsius(temperature);
        self.role.set_temperature(self.pair.temperature);
    }

    fn restart(&mut self) {
        (self.role, self.receiver, self.asked) = (End::new(self.side, &self.pair), Receiver::default(), None);
        self.query_due = self.flaws.has("asks-first").then_some(Duration::ZERO);
    }
}
