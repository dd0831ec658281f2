//! The protocol crate's pack or charger, as a [`Role`].

use std::sync::Arc;
use std::time::Duration;

use model::actor::{DEVICE, Heard, Outbox};
use model::decimal::Decimal;
use model::dialogue::{Knob, MessageSource, Role};
use model::side::Side;
use model::tamper::Draft;
use model::text::{Text, text};
use protosniff_protocol::{
    Battery, BatteryState, Charger, ChargerState, Current, FRAME_LEN, Frame, LinkSettings, Temperature, Voltage,
};

use super::Pair;
use super::draft::Unsealed;
use super::questions::Questions;
use crate::settings::{amps, celsius, hundredths, volts};
use crate::{checksums, layout};

pub struct End {
    machine: Machine,
    pair: Pair,
    answers_itself: bool,
    last_sent: Option<Frame>,
    questions: Questions,
}

enum Machine {
    Battery(Box<Battery>),
    Charger(Box<Charger>),
}

impl End {
    pub fn new(side: Side, pair: &Pair) -> Self {
        let protocol = &pair.protocol;
        let machine = match side {
            Side::Battery => {
                Machine::Battery(Box::new(Battery::new(protocol.battery, protocol.link, pair.temperature)))
            }
            Side::Charger => Machine::Charger(Box::new(Charger::new(protocol.charger, protocol.link))),
        };
        Self { machine, pair: pair.clone(), answers_itself: false, last_sent: None, questions: Questions::default() }
    }

    /// A pack then goes through its handshake whatever it is told.
    pub fn answering_itself(self) -> Self {
        Self { answers_itself: true, ..self }
    }

    pub fn settings(&self) -> LinkSettings {
        match &self.machine {
            Machine::Battery(battery) => battery.settings(),
            Machine::Charger(charger) => charger.settings(),
        }
    }

    /// What it wants to flow, while its switch is closed or its output is on.
    pub fn current(&self) -> Option<Current> {
        match &self.machine {
            Machine::Battery(battery) if let BatteryState::Charging(_, current) = battery.state() => Some(current),
            Machine::Battery(_) => None,
            Machine::Charger(charger) => charger.output().map(|(_, current)| current),
        }
    }

    pub fn set_temperature(&mut self, temperature: Temperature) {
        self.pair.temperature = temperature;
        if let Machine::Battery(battery) = &mut self.machine {
            battery.set_temperature(temperature);
        }
    }

    /// Takes what has arrived, and gives each frame that is now due.
    pub fn hear(&mut self, now: Duration, heard: &[u8]) -> Vec<Unsealed> {
        let (now_ms, mut frames) = (now.as_millis() as u64, Vec::new());
        let mut emit = |bytes: Option<[u8; FRAME_LEN]>, checksum| {
            let frame = bytes.and_then(|bytes| Frame::parse(&bytes, checksum).ok());
            frames.extend(frame.map(|frame| Unsealed::new(frame, checksum, &self.pair)));
        };
        match &mut self.machine {
            Machine::Battery(battery) => {
                heard.iter().for_each(|&byte| battery.handle_byte(now_ms, byte));
                emit(battery.poll(now_ms), battery.settings().checksum);
            }
            Machine::Charger(charger) => {
                charger.poll(now_ms);
                for &byte in heard {
                    // A done goes out under the checksum that it replaces.
                    let checksum = charger.settings().checksum;
                    emit(charger.handle_byte(now_ms, byte), checksum);
                }
            }
        }
        frames
    }
}

impl MessageSource for End {
    fn step(&mut self, now: Duration, heard: Heard, _outbox: &mut Outbox) -> Vec<Box<dyn Draft>> {
        let mut frames = self.hear(now, heard.on(DEVICE));
        // An offer is left to the real charger: only its done may change the link.
        if let Some(&Unsealed { frame, checksum, .. }) = frames.last()
            && self.answers_itself
            && let Some(asked) = layout::question(frame)
            && asked.flag.name().is_some()
        {
            frames.extend(self.hear(now, &Frame::from(self.pair.good_answer(asked)).encode(checksum)));
        }
        self.last_sent = frames.last().map(|last| last.frame).or(self.last_sent);
        if self.answers_itself && matches!(self.machine, Machine::Battery(_)) {
            let checksum = self.settings().checksum;
            let answers = self.questions.answer(now, heard.on(DEVICE), checksum, &self.pair);
            self.questions.note(now, frames.iter().map(|sent| sent.frame));
            frames.extend(answers.into_iter().map(|answer| Unsealed::new(answer.into(), checksum, &self.pair)));
        }
        frames.into_iter().map(|frame| Box::new(frame) as _).collect()
    }

    fn deadline(&self) -> Option<Duration> {
        match &self.machine {
            Machine::Battery(battery) => Some(battery.next_deadline_ms()),
            Machine::Charger(charger) => charger.next_deadline_ms(),
        }
        .map(Duration::from_millis)
    }

    fn baud(&self) -> Option<u32> {
        Some(self.settings().baud)
    }

    fn progress(&self) -> Text {
        match self.last_sent.map(|frame| self.pair.protocol.words.describe(frame)) {
            Some(frame) => text!("Our last frame was: {frame}.", "我方最后一帧为：{frame}。"),
            None => text!("We heard nothing that we could answer.", "未收到可应答的报文。"),
        }
    }
}

impl Role for End {
    /// With the link settings if they were negotiated.
    fn state(&self) -> String {
        let state = match &self.machine {
            Machine::Battery(battery) => battery.state().to_string(),
            Machine::Charger(charger) => charger.state().to_string(),
        };
        match self.settings() {
            settings if settings == self.pair.protocol.link.initial() => state,
            LinkSettings { baud, period_ms, checksum, .. } => {
                format!("{state} (agreed: {baud} baud, {period_ms} ms, {})", checksums::describe(checksum))
            }
        }
    }

    fn has_refused(&self) -> bool {
        match &self.machine {
            Machine::Battery(battery) => matches!(battery.state(), BatteryState::Refused(_)),
            Machine::Charger(charger) => matches!(charger.state(), ChargerState::Refused(_)),
        }
    }

    /// A step is 0.1 V, 0.1 A or 1 °C. Values stay inside the ranges of Appendix A.
    fn knobs(&self) -> Vec<Knob> {
        let knob = |lead: &str, value, unit: &str, step, range| Knob {
            lead: lead.into(),
            value,
            unit: unit.into(),
            step,
            range,
        };
        let word = |lead, word, unit, max: u16| knob(lead, hundredths(word), unit, 10, 0..=max.into());
        let voltage = |lead, value: Voltage| word(lead, value.hundredths(), "V", Voltage::MAX.hundredths());
        let current = |lead, value: Current| word(lead, value.hundredths(), "A", Current::MAX.hundredths());
        let [coldest, hottest] = [Temperature::MIN, Temperature::MAX].map(|end| i128::from(end.celsius()));
        let temperature = |lead, value: Temperature| knob(lead, value.celsius().into(), "°C", 1, coldest..=hottest);
        let (battery, limits) = (self.pair.protocol.battery, self.pair.protocol.charger.limits);
        match self.machine {
            Machine::Battery(_) => vec![
                voltage("Our pack: ", battery.charge_voltage),
                current(" up to ", battery.max_charge_current),
                temperature(" at ", self.pair.temperature),
            ],
            Machine::Charger(_) => vec![
                voltage("Ours: ", limits.voltage.min),
                voltage("-", limits.voltage.max),
                current(" ", limits.current.min),
                current("-", limits.current.max),
                temperature(" ", limits.temperature.min),
                temperature("-", limits.temperature.max),
            ],
        }
    }

    fn set_knob(&mut self, index: usize, value: Decimal) {
        let protocol = Arc::make_mut(&mut self.pair.protocol);
        match &mut self.machine {
            Machine::Battery(battery) => {
                match index {
                    0 => protocol.battery.charge_voltage = volts(value),
                    1 => protocol.battery.max_charge_current = amps(value),
                    // A new reading, unlike new limits, does not restart the handshake.
                    _ => return self.set_temperature(celsius(value)),
                }
                battery.set_config(protocol.battery);
            }
            Machine::Charger(charger) => {
                let limits = &mut protocol.charger.limits;
                match index {
                    0 => limits.voltage.min = volts(value),
                    1 => limits.voltage.max = volts(value),
                    2 => limits.current.min = amps(value),
                    3 => limits.current.max = amps(value),
                    4 => limits.temperature.min = celsius(value),
                    _ => limits.temperature.max = celsius(value),
                }
                charger.set_config(protocol.charger);
            }
        }
    }
}
