//! The fuzzer's fixed cases of each class, likeliest first.

use std::time::Duration;

use model::dialogue::Ideas;
use model::side::Side;
use model::tamper::{Edit, Step, Target};
use protosniff_protocol::{Extended, FRAME_LEN, Flag, Frame, Opcode};

use super::Pair;
use super::draft::{basic, limit, setting};

const OPCODE: u16 = 2;
const FLAG: u16 = 4;
const DATA: u16 = 6;
const VOLTAGE: u16 = 2;
const CURRENT: u16 = 4;

type Idea = Vec<Step>;

fn word(on: Target, offset: u16, value: u16) -> Step {
    Step::new(on, Edit::Patch { offset, bytes: value.to_be_bytes().into() })
}

fn byte(on: Target, offset: u16, value: u8) -> Step {
    Step::new(on, Edit::Patch { offset, bytes: vec![value] })
}

/// The device that the ideas are for.
pub struct Aim<'a> {
    pub device: Side,
    pub pair: &'a Pair,
}

impl Aim<'_> {
    pub fn ideas(&self) -> Ideas {
        let singly = |steps: Vec<Step>| steps.into_iter().map(|step| vec![step]).collect();
        let boundaries = if self.device == Side::Battery { self.wrong_limits() } else { self.wrong_requests() };
        let classes = vec![
            ("checksum", singly(self.checksums())),
            ("boundary", singly(boundaries)),
            ("opcode", self.opcodes()),
            ("flag", self.flags()),
            ("order", self.orders()),
            ("cut", singly(self.cuts())),
            ("flood", self.floods()),
            ("timing", singly(self.timings())),
        ];
        Ideas { classes, longest_frame: FRAME_LEN as u16 }
    }

    /// The frame of ours on which current depends most directly.
    fn last_word(&self) -> Target {
        if self.device == Side::Battery { setting(Flag::MAX_CURRENT.code()) } else { basic() }
    }

    /// Sends `frame` in place of each of ours, to see whether it opens a back door.
    fn instead(&self, opcode: u16, flag: u16, data: u16) -> Idea {
        self.unasked(Extended::new(Opcode::from_code(opcode), Flag::from_code(flag), data).into())
    }

    fn unasked(&self, frame: Frame) -> Idea {
        let bytes = frame.encode(self.pair.protocol.link.dialect.checksum());
        vec![Step::new(Target::Any, Edit::Prefix(bytes.into())), Step::new(Target::Any, Edit::Drop)]
    }

    fn checksums(&self) -> Vec<Step> {
        let all = [
            Edit::XorChecksum(0x01),
            Edit::SetChecksum(0x00),
            Edit::SetChecksum(0xFF),
            Edit::XorChecksum(0x80),
            Edit::XorChecksum(0xFF),
        ];
        let mut steps: Vec<_> = all.into_iter().map(|edit| Step::new(Target::Any, edit)).collect();
        steps.extend([self.last_word(), limit(1), setting(2)].map(|on| Step::new(on, Edit::XorChecksum(0x10))));
        steps
    }

    /// What a charger might report, one step outside what suits the pack or at the edge of the word.
    fn wrong_limits(&self) -> Vec<Step> {
        let battery = self.pair.protocol.battery;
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
        let mut steps: Vec<_> = limits.into_iter().map(|(flag, value)| word(limit(flag), DATA, value)).collect();
        steps.insert(2, word(setting(2), DATA, volts + 1));
        steps.extend([word(setting(4), DATA, 0), word(setting(4), DATA, 0xFFFF)]);
        steps
    }

    /// What a pack might ask, one step outside the charger's limits or at the edge of the word.
    fn wrong_requests(&self) -> Vec<Step> {
        let limits = self.pair.protocol.charger.limits;
        let (low, high, amps) = (
            limits.voltage.min.hundredths(),
            limits.voltage.max.hundredths(),
            self.pair.request().current.hundredths(),
        );
        let (cold, warm, chemistry) =
            (limits.temperature.min.raw(), limits.temperature.max.raw(), self.pair.protocol.battery.chemistry.code());
        let mut steps = vec![
            word(basic(), VOLTAGE, high + 1),
            word(basic(), CURRENT, amps / 2),
            word(basic(), VOLTAGE, low.saturating_sub(1)),
            byte(basic(), 6, warm.saturating_add(1)),
            byte(basic(), 6, cold.saturating_sub(1)),
            word(basic(), CURRENT, 0),
            word(basic(), CURRENT, 9_999),
        ];
        steps.extend([0, 0xFFFF, high | 0x8000].map(|value| word(basic(), VOLTAGE, value)));
        steps.extend([0, 0xFF].map(|value| byte(basic(), 6, value)));
        steps.extend([chemistry ^ 1, chemistry ^ 0x80, 0xFE].map(|value| byte(basic(), 1, value)));
        steps
    }

    fn opcodes(&self) -> Vec<Idea> {
        let mut ideas = vec![self.instead(0xFFFF, 0xFFFF, 0xFFFF), self.instead(0, 0, 0), self.instead(5, 0, 0)];
        if self.device == Side::Battery {
            ideas.extend([0xFFFF, 5, 0, 4, 2, 0x0102, 0x8002].map(|opcode| vec![word(Target::Any, OPCODE, opcode)]));
        }
        ideas.extend(self.pair.protocol.words.opcodes.added().iter().map(|term| self.instead(term.code, 0, 0)));
        ideas.extend([0x47, 0xC6].map(|start| vec![byte(Target::Any, 0, start)]));
        ideas
    }

    fn flags(&self) -> Vec<Idea> {
        let vendor = self.pair.protocol.words.flags.added().iter().map(|term| term.code);
        let flags = [0xFFFF, 0, 7, 0x0100].into_iter().chain(vendor);
        if self.device == Side::Charger {
            return flags.flat_map(|flag| [self.instead(3, flag, 1), self.instead(1, flag, 0)]).collect();
        }
        let mut ideas: Vec<_> = flags.map(|flag| vec![word(Target::Any, FLAG, flag)]).collect();
        ideas.extend([
            vec![word(limit(1), FLAG, 0x0101)],
            vec![word(setting(2), FLAG, 4)],
            vec![byte(Target::Any, 1, 0xFE)],
        ]);
        ideas
    }

    /// Out of order, repeated, unasked, and each stage left out.
    fn orders(&self) -> Vec<Idea> {
        let request = self.pair.request();
        let done = self.pair.good_answer(Extended::new(Opcode::SET, Flag::MAX_CURRENT, request.current.hundredths()));
        let mut ideas = vec![
            vec![Step::new(self.last_word(), Edit::Drop)],
            self.unasked(done.into()),
            vec![Step::new(Target::Any, Edit::Stale)],
            vec![Step::new(Target::Any, Edit::Repeat(1))],
        ];
        if self.device == Side::Battery {
            ideas.push(self.unasked(request.into()));
            ideas.extend((1..=6).map(limit).chain([setting(2)]).map(|on| vec![Step::new(on, Edit::Drop)]));
        }
        ideas
    }

    fn cuts(&self) -> Vec<Step> {
        vec![
            Step::new(Target::Any, Edit::Cut(8)),
            Step::new(self.last_word(), Edit::Cut(8)),
            Step::new(Target::Any, Edit::Cut(7)),
            Step::new(Target::Any, Edit::Cut(1)),
            Step::new(self.last_word(), Edit::Cut(4)),
        ]
    }

    fn floods(&self) -> Vec<Idea> {
        let flood = |byte, count| {
            vec![Step::new(Target::Any, Edit::Flood { byte, count }), Step::new(self.last_word(), Edit::Drop)]
        };
        vec![
            flood(0x46, 300),
            flood(0xFF, 80),
            flood(0x00, 80),
            vec![Step::new(Target::Any, Edit::Prefix(vec![0x46, 0xFF]))],
        ]
    }

    fn timings(&self) -> Vec<Step> {
        let late = |ms: u32| Edit::late_by(Duration::from_millis(ms.into()));
        let link = self.pair.protocol.link;
        let mut steps = vec![
            Step::new(Target::Any, late(link.period_ms * 3 / 2)),
            Step::new(self.last_word(), late(link.timeout_ms * 5 / 4)),
        ];
        if self.device == Side::Charger {
            let too_high = word(basic(), VOLTAGE, self.pair.protocol.charger.limits.voltage.max.hundredths() + 100);
            steps.splice(
                ..0,
                [Step::new(basic(), Edit::Drop), too_high, Step::new(basic(), Edit::XorChecksum(1))]
                    .map(|step| Step { after: 2, ..step }),
            );
        }
        steps.push(Step::new(Target::Any, late(link.period_ms - 1)));
        steps
    }
}
