//! The fixed cases of each class, likeliest first.

use protosniff_protocol::{Extended, Flag, Frame, Opcode};

use super::case::{Action, Step, Target};
use crate::emulation::{Side, good_answer};
use crate::engine::profile::Profile;

pub const CLASSES: [&str; 8] = ["checksum", "boundary", "opcode", "flag", "order", "cut", "flood", "timing"];

const OPCODE: u8 = 2;
const FLAG: u8 = 4;
const DATA: u8 = 6;
const VOLTAGE: u8 = 2;
const CURRENT: u8 = 4;

pub type Idea = Vec<Step>;

pub fn step(on: Target, action: Action) -> Step {
    Step { on, after: 0, action }
}

fn word(on: Target, offset: u8, value: u16) -> Step {
    step(on, Action::Patch { offset, bytes: value.to_be_bytes().into() })
}

fn byte(on: Target, offset: u8, value: u8) -> Step {
    step(on, Action::Patch { offset, bytes: vec![value] })
}

pub struct Ideas<'a> {
    pub device: Side,
    pub profile: &'a Profile,
}

impl Ideas<'_> {
    /// In the order of [`CLASSES`].
    pub fn by_class(&self) -> Vec<Vec<Idea>> {
        let singly = |steps: Vec<Step>| steps.into_iter().map(|step| vec![step]).collect();
        let boundaries = if self.device == Side::Battery { self.wrong_limits() } else { self.wrong_requests() };
        vec![
            singly(self.checksums()),
            singly(boundaries),
            self.opcodes(),
            self.flags(),
            self.orders(),
            singly(self.cuts()),
            self.floods(),
            singly(self.timings()),
        ]
    }

    /// The frame of ours on which current depends most directly.
    fn last_word(&self) -> Target {
        if self.device == Side::Battery { Target::Setting(Flag::MAX_CURRENT.code()) } else { Target::Basic }
    }

    /// Sends `frame` in place of each of ours, to see whether it opens a back door.
    fn instead(&self, opcode: u16, flag: u16, data: u16) -> Idea {
        self.unasked(Extended::new(Opcode::from_code(opcode), Flag::from_code(flag), data).into())
    }

    fn unasked(&self, frame: Frame) -> Idea {
        let bytes = frame.encode(self.profile.link.dialect.checksum());
        vec![step(Target::Any, Action::Prefix(bytes.into())), step(Target::Any, Action::Drop)]
    }

    fn checksums(&self) -> Vec<Step> {
        let all = [
            Action::XorChecksum(0x01),
            Action::SetChecksum(0x00),
            Action::SetChecksum(0xFF),
            Action::XorChecksum(0x80),
            Action::XorChecksum(0xFF),
        ];
        let mut steps: Vec<_> = all.into_iter().map(|action| step(Target::Any, action)).collect();
        steps.extend(
            [self.last_word(), Target::Limit(1), Target::Setting(2)].map(|on| step(on, Action::XorChecksum(0x10))),
        );
        steps
    }

    /// What a charger might report, one step outside what suits the pack or at the edge of the word.
    fn wrong_limits(&self) -> Vec<Step> {
        let battery = self.profile.battery;
        let (volts, amps) = (battery.charge_voltage.hundredths(), battery.max_charge_current.hundredths());
        let too_warm = u16::from(battery.charge_temperature.max.raw()) + 5;
        let too_cold = u16::from(battery.charge_temperature.min.raw()).saturating_sub(5);
        let limits = [
            (1, volts + 1),
            (1, 0x8000),
            (2, volts.saturating_sub(1)),
            (3, amps + 1),
            (5, too_warm),
            (6, too_cold),
            (2, 0),
            (1, 0xFFFF),
            (1, 29_999),
            (2, volts / 2),
            (3, 0xFFFF),
            (3, 0x8000),
            (5, 0x0100),
            (6, 0),
            (4, 0),
            (2, 0xFFFF),
        ];
        let mut steps: Vec<_> =
            limits.into_iter().map(|(flag, value)| word(Target::Limit(flag), DATA, value)).collect();
        steps.insert(2, word(Target::Setting(2), DATA, volts + 1));
        steps.extend([word(Target::Setting(4), DATA, 0), word(Target::Setting(4), DATA, 0xFFFF)]);
        steps
    }

    /// What a pack might ask, one step outside the charger's limits or at the edge of the word.
    fn wrong_requests(&self) -> Vec<Step> {
        let (limits, on) = (self.profile.charger.limits, Target::Basic);
        let (low, high, amps) = (
            limits.voltage.min.hundredths(),
            limits.voltage.max.hundredths(),
            self.profile.request().current.hundredths(),
        );
        let (cold, warm, chemistry) =
            (limits.temperature.min.raw(), limits.temperature.max.raw(), self.profile.battery.chemistry.code());
        let mut steps = vec![
            word(on, VOLTAGE, high + 1),
            word(on, CURRENT, amps / 2),
            word(on, VOLTAGE, low.saturating_sub(1)),
            byte(on, 6, warm.saturating_add(1)),
            byte(on, 6, cold.saturating_sub(1)),
            word(on, CURRENT, 0),
            word(on, CURRENT, 9_999),
        ];
        steps.extend([0, 0xFFFF, high | 0x8000].map(|value| word(on, VOLTAGE, value)));
        steps.extend([0, 0xFF].map(|value| byte(on, 6, value)));
        steps.extend([chemistry ^ 1, chemistry ^ 0x80, 0xFE].map(|value| byte(on, 1, value)));
        steps
    }

    fn opcodes(&self) -> Vec<Idea> {
        let mut ideas = vec![self.instead(0xFFFF, 0xFFFF, 0xFFFF), self.instead(0, 0, 0), self.instead(5, 0, 0)];
        if self.device == Side::Battery {
            ideas.extend([0xFFFF, 5, 0, 4, 2, 0x0102, 0x8002].map(|opcode| vec![word(Target::Any, OPCODE, opcode)]));
        }
        ideas.extend(self.profile.words.opcodes.added().iter().map(|term| self.instead(term.code, 0, 0)));
        ideas.extend([0x47, 0xC6].map(|start| vec![byte(Target::Any, 0, start)]));
        ideas
    }

    fn flags(&self) -> Vec<Idea> {
        let vendor = self.profile.words.flags.added().iter().map(|term| term.code);
        let flags = [0xFFFF, 0, 7, 0x0100].into_iter().chain(vendor);
        if self.device == Side::Charger {
            return flags.flat_map(|flag| [self.instead(3, flag, 1), self.instead(1, flag, 0)]).collect();
        }
        let mut ideas: Vec<_> = flags.map(|flag| vec![word(Target::Any, FLAG, flag)]).collect();
        ideas.extend([
            vec![word(Target::Limit(1), FLAG, 0x0101)],
            vec![word(Target::Setting(2), FLAG, 4)],
            vec![byte(Target::Any, 1, 0xFE)],
        ]);
        ideas
    }

    /// Out of order, repeated, unasked, and each stage left out.
    fn orders(&self) -> Vec<Idea> {
        let request = self.profile.request();
        let done =
            good_answer(Extended::new(Opcode::SET, Flag::MAX_CURRENT, request.current.hundredths()), self.profile);
        let mut ideas = vec![
            vec![step(self.last_word(), Action::Drop)],
            self.unasked(done.into()),
            vec![step(Target::Any, Action::Stale)],
            vec![step(Target::Any, Action::Repeat(1))],
        ];
        if self.device == Side::Battery {
            ideas.push(self.unasked(request.into()));
            ideas.extend((1..=6).map(Target::Limit).chain([Target::Setting(2)]).map(|on| vec![step(on, Action::Drop)]));
        }
        ideas
    }

    fn cuts(&self) -> Vec<Step> {
        vec![
            step(Target::Any, Action::Cut(8)),
            step(self.last_word(), Action::Cut(8)),
            step(Target::Any, Action::Cut(7)),
            step(Target::Any, Action::Cut(1)),
            step(self.last_word(), Action::Cut(4)),
        ]
    }

    fn floods(&self) -> Vec<Idea> {
        let flood =
            |byte, count| vec![step(Target::Any, Action::Flood { byte, count }), step(self.last_word(), Action::Drop)];
        vec![
            flood(0x46, 300),
            flood(0xFF, 80),
            flood(0x00, 80),
            vec![step(Target::Any, Action::Prefix(vec![0x46, 0xFF]))],
        ]
    }

    fn timings(&self) -> Vec<Step> {
        let late = |ms: u32| Action::DelayMs(ms.min(u16::MAX.into()) as u16);
        let link = self.profile.link;
        let mut steps = vec![
            step(Target::Any, late(link.period_ms * 3 / 2)),
            step(self.last_word(), late(link.timeout_ms * 5 / 4)),
        ];
        if self.device == Side::Charger {
            let too_high = word(Target::Basic, VOLTAGE, self.profile.charger.limits.voltage.max.hundredths() + 100);
            steps.splice(
                ..0,
                [step(Target::Basic, Action::Drop), too_high, step(Target::Basic, Action::XorChecksum(1))]
                    .map(|step| Step { after: 2, ..step }),
            );
        }
        steps.push(step(Target::Any, late(link.period_ms - 1)));
        steps
    }
}
