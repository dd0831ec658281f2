//! Counts and ranges for a whole capture.

use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use protosniff_protocol::{Basic, Chemistry, Current, Flag, Frame, Opcode, RecordKind, Temperature, Voltage, Window};

use crate::capture::{Mark, Time};
use crate::engine::appendix_a::vocabulary::Vocabulary;
use crate::engine::protocol::Protocol;
use crate::engine::stream::{Consumer, Entry};
use crate::error::Result;

pub struct Summary<W> {
    words: Vocabulary,
    out: W,
    basic: u64,
    extended: u64,
    with_warnings: u64,
    bad_checksum: u64,
    noise_bytes: u64,
    echoed_bytes: u64,
    gaps: u64,
    span: Option<Window<Duration>>,
    chemistries: [bool; 256],
    voltage: Window<Voltage>,
    current: Window<Current>,
    temperature: Window<Temperature>,
    /// The last response for each flag of Appendix A.
    limits: [Option<u16>; 8],
}

impl<W: Write> Summary<W> {
    pub fn new(protocol: Arc<dyn Protocol>, out: W) -> Self {
        let words = protocol.appendix_a().expect("the only protocol").words.clone();
        Self {
            words,
            out,
            basic: 0,
            extended: 0,
            with_warnings: 0,
            bad_checksum: 0,
            noise_bytes: 0,
            echoed_bytes: 0,
            gaps: 0,
            span: None,
            chemistries: [false; 256],
            voltage: Window::new(Voltage::from_hundredths(u16::MAX), Voltage::default()),
            current: Window::new(Current::from_hundredths(u16::MAX), Current::default()),
            temperature: Window::new(Temperature::from_raw(u8::MAX), Temperature::MIN),
            limits: [None; 8],
        }
    }

    #[inline(always)]
    fn request(&mut self, basic: Basic) {
        self.basic += 1;
        // Tested first: a store whose address depends on the frame holds up the loads of the next frame.
        let seen = &mut self.chemistries[usize::from(basic.chemistry.code())];
        if !*seen {
            std::hint::cold_path();
            *seen = true;
        }
        widen(&mut self.voltage, basic.voltage);
        widen(&mut self.current, basic.current);
        widen(&mut self.temperature, basic.temperature);
    }

    fn rows(&self) -> Vec<(String, String)> {
        let frames = self.basic + self.extended;
        let counts = [
            ("bytes", (frames + self.bad_checksum) * 9 + self.noise_bytes + self.echoed_bytes),
            ("frames", frames),
            ("  basic", self.basic),
            ("  extended", self.extended),
            ("  with warnings", self.with_warnings),
            ("bad checksums", self.bad_checksum),
            ("noise bytes", self.noise_bytes),
        ];
        let rare =
            [("echoed bytes", self.echoed_bytes), ("gaps", self.gaps)].into_iter().filter(|(_, count)| *count > 0);
        let mut rows: Vec<_> =
            counts.into_iter().chain(rare).map(|(name, count)| (name.into(), count.to_string())).collect();
        rows.extend(self.span.map(|span| ("duration".into(), format!("{:.3} s", (span.max - span.min).as_secs_f64()))));
        if self.basic > 0 {
            let seen =
                (0..=u8::MAX).filter(|&code| self.chemistries[usize::from(code)]).filter_map(Chemistry::from_code);
            let names: Vec<_> = seen.map(|chemistry| self.words.chemistry_name(chemistry)).collect();
            let ranges = [names.join(", "), range(self.voltage), range(self.current), range(self.temperature)];
            rows.extend(["chemistry", "voltage", "current", "temperature"].map(String::from).into_iter().zip(ranges));
        }
        rows.extend(Flag::LIMITS.iter().filter_map(|flag| {
            let (word, scale) =
                (self.limits[usize::from(flag.code())]?, self.words.flags.get(flag.code())?.scale.as_ref()?);
            Some((format!("reported {flag}"), format!("{} {}", scale.value(word), scale.unit)))
        }));
        rows
    }
}

/// Branches, not `min` and `max`: a range soon stops growing, and then nothing is stored.
#[inline(always)]
fn widen<T: PartialOrd + Copy>(window: &mut Window<T>, value: T) {
    if value < window.min {
        std::hint::cold_path();
        window.min = value;
    }
    if value > window.max {
        std::hint::cold_path();
        window.max = value;
    }
}

fn range<T: std::fmt::Display + PartialEq>(window: Window<T>) -> String {
    if window.min == window.max { window.min.to_string() } else { window.to_string() }
}

impl<W: Write> Consumer for Summary<W> {
    #[inline(always)]
    fn entry(&mut self, entry: &Entry) -> Result<()> {
        if let Some(time) = entry.time {
            widen(self.span.get_or_insert(Window::new(time, time)), time);
        }
        match entry.kind {
            _ if entry.echo => self.echoed_bytes += entry.raw.len() as u64,
            RecordKind::Frame { frame, warnings, .. } => {
                if !warnings.is_empty() || entry.unagreed_checksum {
                    self.with_warnings += 1;
                }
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
            RecordKind::BadChecksum { .. } => self.bad_checksum += 1,
            _ => self.noise_bytes += entry.raw.len() as u64,
        }
        Ok(())
    }

    fn mark(&mut self, _time: Time, _offset: u64, mark: &Mark) -> Result<()> {
        self.gaps += u64::from(matches!(mark, Mark::Gap { .. }));
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        for (name, value) in self.rows() {
            writeln!(self.out, "{name:<26}{value}")?;
        }
        Ok(())
    }
}
