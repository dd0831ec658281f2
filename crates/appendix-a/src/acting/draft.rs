//! A frame on its way out, and the names by which a step picks it.

use std::sync::Arc;

use model::error::{Error, Result};
use model::phrases::excerpt;
use model::tamper::{Draft, Edit, Step, Target};
use protosniff_protocol::{Checksum, Current, Extended, FRAME_LEN, Flag, Frame, Opcode, Temperature, Voltage};

use super::Pair;
use crate::{AppendixA, layout, vocabulary};

pub fn basic() -> Target {
    Target::Named("basic".into())
}

pub fn extended() -> Target {
    Target::Named("extended".into())
}

/// A query or response with this flag.
pub fn limit(flag: u16) -> Target {
    Target::coded("limit", flag)
}

/// A set or done with this flag.
pub fn setting(flag: u16) -> Target {
    Target::coded("setting", flag)
}

#[derive(Clone)]
pub struct Unsealed {
    /// As the role or a field's edit left it. A patch changes only the bytes.
    pub frame: Frame,
    /// The one in force for this frame.
    pub checksum: Checksum,
    bytes: [u8; FRAME_LEN],
    protocol: Arc<AppendixA>,
}

impl Unsealed {
    pub fn new(frame: Frame, checksum: Checksum, pair: &Pair) -> Self {
        Self { frame, checksum, bytes: frame.encode(checksum), protocol: pair.protocol.clone() }
    }

    /// Writes only the bytes that differ, so that a patch elsewhere in the frame stays.
    fn change_to(&mut self, frame: Frame) {
        let [old, new] = [std::mem::replace(&mut self.frame, frame), frame].map(|frame| frame.encode(self.checksum));
        (0..FRAME_LEN).filter(|&at| old[at] != new[at]).for_each(|at| self.bytes[at] = new[at]);
    }
}

fn no_field(field: &str) -> Error {
    let hint = "a basic frame has chemistry, voltage, current and temperature, and others opcode, flag and data";
    Error::new(format!("the frame has no field `{}`", excerpt(field)), hint)
}

impl Draft for Unsealed {
    fn is(&self, target: &Target) -> bool {
        if *target == extended() {
            return matches!(self.frame, Frame::Extended(_));
        }
        *target
            == match self.frame {
                Frame::Extended(frame) if matches!(frame.opcode, Opcode::SET | Opcode::DONE) => {
                    setting(frame.flag.code())
                }
                Frame::Extended(frame) => limit(frame.flag.code()),
                _ => basic(),
            }
    }

    fn set(&mut self, field: &str, value: &str) -> Result<()> {
        let (mut frame, words) = (self.frame, &self.protocol.words);
        match (&mut frame, field) {
            (Frame::Basic(basic), "chemistry") => basic.chemistry = words.chemistry(value)?,
            (Frame::Basic(basic), "voltage") => basic.voltage = vocabulary::voltage(value)?,
            (Frame::Basic(basic), "current") => basic.current = vocabulary::current(value)?,
            (Frame::Basic(basic), "temperature") => basic.temperature = vocabulary::temperature(value)?,
            (Frame::Extended(frame), "opcode") => frame.opcode = Opcode::from_code(words.opcodes.code(value)?),
            (Frame::Extended(frame), "flag") => frame.flag = Flag::from_code(words.flags.code(value)?),
            (Frame::Extended(frame), "data") => frame.data = words.word(*frame, value)?,
            _ => return Err(no_field(field)),
        }
        self.change_to(frame);
        Ok(())
    }

    fn flip(&mut self, field: &str, bits: &[u8]) -> Result<()> {
        let place = match (self.frame, field) {
            (Frame::Basic(_), "chemistry") => layout::CHEMISTRY,
            (Frame::Basic(_), "voltage") => layout::VOLTAGE,
            (Frame::Basic(_), "current") => layout::CURRENT,
            (Frame::Basic(_), "temperature") => layout::TEMPERATURE,
            (Frame::Extended(_), "opcode") => layout::OPCODE,
            (Frame::Extended(_), "flag") => layout::FLAG,
            (Frame::Extended(_), "data") => layout::DATA,
            _ => return Err(no_field(field)),
        };
        self.bytes[place].iter_mut().rev().zip(bits.iter().rev()).for_each(|(byte, mask)| *byte ^= mask);
        Ok(())
    }

    fn set_wrong_value(&mut self, rng: &mut fastrand::Rng) {
        let field = rng.u8(..3);
        let mut other = |word: u16, count: u16| (word % count + rng.u16(1..count)) % count;
        let wrong = match self.frame {
            Frame::Basic(mut basic) => {
                match field {
                    0 => basic.voltage = Voltage::from_hundredths(other(basic.voltage.hundredths(), 30_000)),
                    1 => basic.current = Current::from_hundredths(other(basic.current.hundredths(), 10_000)),
                    _ => basic.temperature = Temperature::from_raw(other(basic.temperature.raw().into(), 201) as u8),
                }
                basic.into()
            }
            Frame::Extended(mut extended) => {
                extended.data = other(extended.data, if matches!(extended.flag.code(), 5 | 6) { 201 } else { 10_000 });
                extended.into()
            }
            other => other,
        };
        self.change_to(wrong);
    }

    fn plain(&mut self) -> &mut [u8] {
        &mut self.bytes
    }

    fn check_widths(&self) -> Vec<u32> {
        vec![8]
    }

    fn seal_with(&self, check: &dyn Fn(usize, u64) -> u64) -> Vec<u8> {
        let [body @ .., _] = self.bytes;
        body.into_iter().chain([check(0, self.checksum.of(&body).into()) as u8]).collect()
    }

    fn duplicate(&self) -> Box<dyn Draft> {
        Box::new(self.clone())
    }
}

pub fn explain(step: &Step, pair: &Pair) -> Result<String> {
    let code = if let Target::Coded(codes) = &step.on { codes.values().copied().max().unwrap_or(0) } else { 0 };
    let (flag, request) = (Flag::from_code(code), Frame::from(pair.request()));
    let extended = |opcode| Frame::from(Extended::new(opcode, flag, 0));
    let (words, examples) = match &step.on {
        Target::Any => ("every frame".into(), vec![request, extended(Opcode::RESPONSE)]),
        on if *on == basic() => ("basic frames".into(), vec![request]),
        on if *on == self::extended() => {
            ("extended frames".into(), vec![Extended::new(Opcode::RESPONSE, Flag::MAX_VOLTAGE, 0).into()])
        }
        on if *on == limit(code) => (format!("{flag} query/response"), vec![extended(Opcode::RESPONSE)]),
        on if *on == setting(code) => (format!("{flag} set/done"), vec![extended(Opcode::SET)]),
        _ => return Err(Error::new("Appendix A has no such message", "use any, basic, limit or setting")),
    };
    let on_any = |edit: &dyn Fn(Unsealed) -> Result<()>| {
        examples
            .iter()
            .map(|&frame| edit(Unsealed::new(frame, Checksum::SMBUS, pair)))
            .reduce(Result::or)
            .unwrap_or(Ok(()))
    };
    match &step.edit {
        Edit::Patch { offset, bytes } if usize::from(*offset) + bytes.len() >= FRAME_LEN => {
            Err(Error::new("it patches past the frame", "patch only the eight bytes in front of the checksum"))
        }
        Edit::XorChecksum(256..) | Edit::SetChecksum(256..) => {
            Err(Error::new("the checksum has only eight bits", "give a number up to 255"))
        }
        Edit::Replay(_) => Err(Error::new("this step is for a described protocol", "name it with --protocol")),
        Edit::Set { field, value } => on_any(&|mut draft| draft.set(field, value)).map(|()| words),
        Edit::Flip { field, bits } => on_any(&|mut draft| draft.flip(field, bits)).map(|()| words),
        _ => Ok(words),
    }
}
