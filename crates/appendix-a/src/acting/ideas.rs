//! The fuzzer's cases that only Appendix A has: raw words outside its ranges, and other opcodes and flags.

use std::ops::Range;

use model::dialogue::Ideas;
use model::side::Side;
use model::tamper::{Edit, Step, Target};
use policy::meaning::LEAST_TOLERANCE;
use policy::{Idea, Outline};
use protosniff_protocol::{Extended, Flag, Frame, Opcode};

use super::Pair;
use super::draft::{basic, limit, setting};
use crate::layout::{CHEMISTRY, CURRENT, DATA, FLAG, OPCODE, TEMPERATURE, VOLTAGE};

fn patch(on: Target, offset: usize, bytes: &[u8]) -> Idea {
    vec![Step::new(on, Edit::Patch { offset: offset as u16, bytes: bytes.into() })]
}

fn word(on: Target, field: Range<usize>, value: u16) -> Idea {
    patch(on, field.start, &value.to_be_bytes())
}

pub fn ideas(device: Side, pair: &Pair) -> Ideas {
    let unasked = |frame: Frame| Outline::instead(frame.encode(pair.protocol.link.dialect.checksum()).into());
    let instead =
        |opcode, flag, data| unasked(Extended::new(Opcode::from_code(opcode), Flag::from_code(flag), data).into());
    let (words, request) = (&pair.protocol.words, pair.request());
    let mut opcodes = vec![instead(0xFFFF, 0xFFFF, 0xFFFF), instead(0, 0, 0), instead(5, 0, 0)];
    let flags = [0xFFFF, 0, 7, 0x0100].into_iter().chain(words.flags.added().iter().map(|term| term.code));
    let (boundaries, flags, misplaced) = if device == Side::Battery {
        opcodes.extend([0xFFFF, 5, 0, 4, 2, 0x0102, 0x8002].map(|opcode| word(Target::Any, OPCODE, opcode)));
        let more =
            [word(limit(1), FLAG, 0x0101), word(setting(2), FLAG, 4), patch(Target::Any, CHEMISTRY.start, &[0xFE])];
        let flags = flags.map(|flag| word(Target::Any, FLAG, flag)).chain(more).collect();
        (wrong_limits(pair), flags, unasked(request.into()))
    } else {
        let flags = flags.flat_map(|flag| [instead(3, flag, 1), instead(1, flag, 0)]).collect();
        (wrong_requests(pair), flags, instead(4, Flag::MAX_CURRENT.code(), request.current.hundredths()))
    };
    opcodes.extend(words.opcodes.added().iter().map(|term| instead(term.code, 0, 0)));
    opcodes.extend([0x47, 0xC6].map(|start| patch(Target::Any, 0, &[start])));
    let own = vec![("boundary", boundaries), ("opcode", opcodes), ("flag", flags), ("order", vec![misplaced])];
    pair.outline(device.other()).ideas(own)
}

/// The nearest word on one side that no tolerance excuses.
fn beyond(word: u16, sign: f64) -> u16 {
    (f64::from(word) * (1.0 + sign * 1.5 * LEAST_TOLERANCE / 100.0) + sign) as u16
}

/// One limit or done alone: just outside what suits the pack, or at the edge of the word.
fn wrong_limits(pair: &Pair) -> Vec<Idea> {
    let battery = pair.protocol.battery;
    let (volts, amps) = (battery.charge_voltage.hundredths(), battery.max_charge_current.hundredths());
    let near = [(1, beyond(volts, 1.0)), (1, 0x8000), (2, beyond(volts, -1.0)), (3, beyond(amps, 1.0))];
    let edges = [(2, 0), (1, 0xFFFF), (3, 0xFFFF), (3, 0x8000), (5, 0x0100), (6, 0), (4, 0), (2, 0xFFFF)];
    let mut ideas: Vec<_> = near.into_iter().chain(edges).map(|(flag, value)| word(limit(flag), DATA, value)).collect();
    ideas.insert(2, word(setting(2), DATA, beyond(volts, 1.0)));
    ideas.extend([0, 0xFFFF].map(|value| word(setting(4), DATA, value)));
    ideas
}

/// A request that is just outside the charger's voltages, or at the edge of a word.
fn wrong_requests(pair: &Pair) -> Vec<Idea> {
    let (range, chemistry) = (pair.protocol.charger.limits.voltage, pair.protocol.battery.chemistry.code());
    let (low, high) = (beyond(range.min.hundredths(), -1.0), beyond(range.max.hundredths(), 1.0));
    let words = [(VOLTAGE, high), (VOLTAGE, low), (CURRENT, 0), (CURRENT, 9_999), (VOLTAGE, 0xFFFF)];
    let bytes = [(TEMPERATURE, 0xFF), (CHEMISTRY, chemistry ^ 1), (CHEMISTRY, chemistry ^ 0x80), (CHEMISTRY, 0xFE)];
    let words = words.map(|(field, value)| word(basic(), field, value));
    words.into_iter().chain(bytes.map(|(field, value)| patch(basic(), field.start, &[value]))).collect()
}
