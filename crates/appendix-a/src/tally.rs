//! The ranges of the pack's requests and the limits that the charger reported, for a summary.

use std::cell::OnceCell;
use std::fmt::Display;
use std::sync::Arc;

use model::meaning::Meaning;
use model::stream::{Row, Span, Tally};
use protosniff_protocol::{
    Basic, Chemistry, Current, FRAME_LEN, Flag, Frame, Framer, Opcode, Temperature, Voltage, Window,
};

use super::uneventful::Uneventful;
use super::{AppendixA, alignment};

pub struct Ranges {
    protocol: Arc<AppendixA>,
    basic: u64,
    extended: u64,
    chemistries: [bool; 256],
    voltage: Span<Voltage>,
    current: Span<Current>,
    temperature: Span<Temperature>,
    /// The last response for each flag of Appendix A.
    limits: [Option<u16>; 8],
    /// Built on first use, since a capture with times never needs it.
    uneventful: OnceCell<Option<Uneventful>>,
}

impl Ranges {
    pub fn new(protocol: Arc<AppendixA>) -> Self {
        Self {
            uneventful: OnceCell::new(),
            protocol,
            basic: 0,
            extended: 0,
            chemistries: [false; 256],
            voltage: Span { min: Voltage::from_hundredths(u16::MAX), max: Voltage::default() },
            current: Span { min: Current::from_hundredths(u16::MAX), max: Current::default() },
            temperature: Span { min: Temperature::from_raw(u8::MAX), max: Temperature::MIN },
            limits: [None; 8],
        }
    }

    pub fn frames(&self) -> u64 {
        self.basic + self.extended
    }

    /// Call it for a frame with no warnings, once that has been added.
    #[inline(always)]
    pub fn learn(&mut self, raw: &[u8], frame: Frame) {
        if let (Some(Some(uneventful)), Ok(raw)) = (self.uneventful.get_mut(), raw.try_into())
            && uneventful.kind_of(raw).is_none()
        {
            uneventful.learn(raw, frame);
        }
    }

    /// Takes the uneventful frames at the front of `bytes`, and says how many bytes they are.
    #[inline(never)]
    pub fn add_uneventful(&mut self, framer: &mut Framer, mut bytes: &[u8]) -> usize {
        let build = || Uneventful::new(self.protocol.link.dialect.checksum());
        let Some(uneventful) = self.uneventful.get_or_init(build) else { return 0 };
        let mut extended = 0_u32;
        let frames = framer.skip(&mut bytes, |raw| uneventful.kind_of(raw).map(|kind| extended += kind).is_some());
        let extended = u64::from(extended);
        self.extended += extended;
        self.basic += frames.len() as u64 - extended;
        if extended > 0 {
            self.take_limits(frames);
        }
        size_of_val(frames)
    }

    /// Only the last response for a flag counts, and an uneventful one has had an earlier one.
    fn take_limits(&mut self, frames: &[[u8; FRAME_LEN]]) {
        let mut wanted = self.limits.map(|limit| limit.is_some());
        for raw in frames.iter().rev().filter(|raw| u16::from_be_bytes([raw[2], raw[3]]) == Opcode::RESPONSE.code()) {
            if let Some(Frame::Extended(frame)) = alignment::fields_in(raw)
                && let flag = usize::from(frame.flag.code())
                && std::mem::take(&mut wanted[flag])
            {
                self.limits[flag] = Some(frame.data);
                if !wanted.contains(&true) {
                    break;
                }
            }
        }
    }

    pub fn add(&mut self, frame: Frame) {
        match frame {
            Frame::Basic(basic) => self.request(basic),
            Frame::Extended(frame) => {
                self.extended += 1;
                if let (Opcode::RESPONSE, Some(limit)) =
                    (frame.opcode, self.limits.get_mut(usize::from(frame.flag.code())))
                {
                    *limit = Some(frame.data);
                }
            }
            _ => {}
        }
    }

    fn request(&mut self, basic: Basic) {
        self.basic += 1;
        self.chemistries[usize::from(basic.chemistry.code())] = true;
        self.voltage.widen(basic.voltage);
        self.current.widen(basic.current);
        self.temperature.widen(basic.temperature);
    }
}

fn range<T: Display + PartialOrd + Copy>(Span { min, max }: Span<T>) -> String {
    if min == max { min.to_string() } else { Window::new(min, max).to_string() }
}

impl Tally for Ranges {
    fn frame(&mut self, raw: &[u8], _meaning: &dyn Meaning) {
        alignment::fields_in(raw).into_iter().for_each(|frame| self.add(frame));
    }

    fn counts(&self) -> Vec<(String, u64)> {
        vec![("basic".into(), self.basic), ("extended".into(), self.extended)]
    }

    fn values(&self) -> Vec<Row> {
        let (words, mut rows) = (&self.protocol.words, Vec::new());
        if self.basic > 0 {
            let seen =
                (0..=u8::MAX).filter(|&code| self.chemistries[usize::from(code)]).filter_map(Chemistry::from_code);
            let names: Vec<_> = seen.map(|chemistry| words.chemistry_name(chemistry)).collect();
            let ranges = [names.join(", "), range(self.voltage), range(self.current), range(self.temperature)];
            rows.extend(["chemistry", "voltage", "current", "temperature"].map(String::from).into_iter().zip(ranges));
        }
        rows.extend(Flag::LIMITS.iter().filter_map(|&flag| {
            Some((format!("reported {flag}"), words.quantity(flag, self.limits[usize::from(flag.code())]?)?))
        }));
        rows
    }
}
