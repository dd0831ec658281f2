//! Appendix A's frames on their way through a relay.

use std::time::Duration;

use model::assumptions::{Mapped, Part, Survey};
use model::error::{Error, Result};
use model::mismatch::Attempt;
use model::phrases::{excerpt, suggest};
use model::protocol::Protocol;
use model::relay::{Interceptor, Piece};
use model::side::Side;
use model::stream::{CutKind, Line, Reader};
use model::tamper::{Edit, Step, Target};
use model::text::Text;
use protosniff_protocol::{Current, Extended, FRAME_LEN, Flag, Frame, Opcode, START_BYTE, Temperature, Voltage};

use super::Pair;
use super::draft::{Unsealed, basic, explain, extended, limit, setting};
use super::outline::{matcher, set_word};
use crate::layout;

/// The second byte of an extended frame.
const EXTENDED: u8 = 0xFF;

struct FrameInterceptor {
    pair: Pair,
    reader: Box<dyn Reader>,
}

impl Pair {
    pub fn relayed(self) -> Self {
        Self { is_relayed: true, ..self }
    }

    pub fn interceptor(&self) -> Box<dyn Interceptor> {
        Box::new(FrameInterceptor { pair: self.clone(), reader: self.protocol.clone().reader() })
    }

    /// Each of the charger's limits, at the end of its scale that suits no pack.
    pub fn limits_survey(&self) -> Survey {
        let mapped = |flag: Flag| {
            let wrong = match flag {
                Flag::MIN_VOLTAGE => Voltage::MAX.hundredths(),
                Flag::MIN_CURRENT => Current::MAX.hundredths(),
                Flag::MIN_TEMPERATURE => Temperature::MAX.raw().into(),
                _ => 0,
            };
            let attempt = Attempt::new(Text::default(), vec![set_word(limit(flag.code()), "data", wrong)]);
            let part = |name: &str, bytes, change| Part { name: name.into(), bytes, change, may_be_voltage: false };
            let answer = Frame::from(self.good_answer(Extended::new(Opcode::QUERY, flag, 0)));
            Mapped {
                name: flag.to_string(),
                bytes: answer.encode(self.protocol.link.dialect.checksum()).into(),
                parts: vec![
                    part("opcode", layout::OPCODE, None),
                    part("flag", layout::FLAG, None),
                    part(
                        "data",
                        layout::DATA,
                        Some(Attempt { reached: vec![matcher(true, Opcode::RESPONSE, flag)], ..attempt }),
                    ),
                    part("checksum", layout::CHECKSUM, None),
                ],
            }
        };
        Survey { messages: Flag::LIMITS.map(mapped).into(), nudge: None }
    }
}

impl Interceptor for FrameInterceptor {
    fn push(&mut self, from: Side, bytes: &[u8]) {
        self.reader.push(from as usize, bytes);
    }

    fn next(&mut self, from: Side, line: Line, now: Duration) -> Option<Piece> {
        let cut = self.reader.next(from as usize, line, now)?;
        let window = <&[u8; FRAME_LEN]>::try_from(cut.raw).ok().filter(|_| matches!(cut.kind, CutKind::Frame { .. }));
        let under = |checksum| Some(Unsealed::new(Frame::parse(window?, checksum).ok()?, checksum, &self.pair));
        let draft = self.pair.checksums().into_iter().find_map(under);
        Some(Piece {
            len: cut.raw.len(),
            awaits_reply: draft.as_ref().and_then(|draft| layout::question(draft.frame)).is_some(),
            draft: draft.map(|draft| Box::new(draft) as _),
        })
    }

    fn may_start(&mut self, bytes: &[u8], on: &Target) -> bool {
        let code = if let Target::Coded(codes) = on { codes.values().next().copied() } else { None };
        let flag = bytes.get(layout::FLAG).zip(code);
        bytes.first() == Some(&START_BYTE)
            && (*on == Target::Any || bytes.get(1).is_none_or(|&kind| (kind == EXTENDED) != (*on == basic())))
            && flag.is_none_or(|(flag, code)| flag == code.to_be_bytes())
    }

    fn setting(&self, message: &str, field: &str, value: &str) -> Result<(Step, Option<Side>)> {
        let mut known = vec![("basic".to_owned(), basic(), Some(Side::Battery)), ("extended".into(), extended(), None)];
        for flag in Flag::LIMITS {
            known.push((flag.to_string(), limit(flag.code()), Some(Side::Charger)));
            known.push((format!("set-{flag}"), setting(flag.code()), Some(Side::Battery)));
        }
        let typed = message.to_lowercase().replace('_', "-");
        let (_, on, from) = known.iter().find(|(name, ..)| *name == typed).cloned().ok_or_else(|| {
            let hint = suggest(message, known.iter().map(|(name, ..)| &**name));
            Error::new(format!("Appendix A has no message `{}`", excerpt(message)), hint)
        })?;
        let step = Step::new(on, Edit::Set { field: field.into(), value: value.into() });
        explain(&step, &self.pair).map(|_| (step, from))
    }

    fn baud_at(&mut self, now: Duration) -> Option<u32> {
        self.reader.baud_at(now)
    }
}
