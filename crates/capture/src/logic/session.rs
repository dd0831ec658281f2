//! The container of a sigrok session: a zip with `metadata` and one or more members of samples.

use std::io::{Read, Seek};

use model::counting::Order;
use model::error::{Error, Result};

use super::archive::Archive;
use super::edges::{Each, Edges, End};
use crate::input::read_some;

/// About three hours at 24 MHz.
const MAX_UNPACKED: u64 = if cfg!(fuzzing) { 1 << 20 } else { 256 << 30 };
const MAX_METADATA: u64 = 64 * 1024;
const SAVE_AGAIN: &str = "save the session again from PulseView or sigrok-cli";

pub struct Session<R> {
    archive: Archive<R>,
    /// Version 1 has one member of this name, `logic-1`; version 2 has `logic-1-1`, `logic-1-2` and so on.
    samples_name: String,
    unit_size: usize,
    sample_rate: f64,
    probes: Vec<(u32, String)>,
}

impl<R: Read + Seek> Session<R> {
    pub fn open(input: R) -> Result<Self> {
        let damaged = || Error::new("it is a damaged or cut-off zip, with no sigrok metadata left", SAVE_AGAIN);
        let mut archive = Archive::open(input).map_err(|_| damaged())?;
        let mut text = Vec::new();
        archive.read("metadata", |member| {
            Ok(member.take(MAX_METADATA).read_to_end(&mut text).is_ok() && text.is_empty())
        })?;
        if text.is_empty() {
            let hint = "unpack it; from Saleae Logic (.sal) or Excel (.xlsx), export CSV";
            let is_whole = matches!(archive, Archive::Whole(_));
            return Err(if is_whole { Error::new("it is a zip, but not a sigrok session", hint) } else { damaged() });
        }
        let text = model::encoding::decode_file(&text);
        let entries: Vec<_> = text
            .lines()
            .filter_map(|line| line.split_once('='))
            .map(|(key, value)| (key.trim(), value.trim()))
            .collect();
        let get = |wanted: &str| entries.iter().find(|(key, _)| *key == wanted).map(|&(_, value)| value);
        let lacks = |what: &str| Error::new(format!("the session has no usable {what}"), SAVE_AGAIN);

        let sample_rate = get("samplerate").and_then(hertz).ok_or_else(|| lacks("sample rate"))?;
        let unit_size = get("unitsize").unwrap_or("1").parse().ok().filter(|size| (1..=8).contains(size));
        let unit_size: usize = unit_size.ok_or_else(|| lacks("unit size (at most 64 channels)"))?;
        let probe = |&(key, name): &(&str, &str)| {
            Some((key.strip_prefix("probe")?.parse::<u32>().ok()?.checked_sub(1)?, name.to_owned()))
        };
        let mut probes: Vec<_> =
            entries.iter().filter_map(probe).filter(|(bit, _)| (*bit as usize) < unit_size * 8).collect();
        probes.order_by(Ord::cmp);
        probes.dedup_by_key(|(bit, _)| *bit);

        if probes.is_empty() {
            return Err(lacks("logic channel")
                .with_hint("capture with a logic channel on the line; analog channels are not read"));
        }
        if archive.unpacked_size() > MAX_UNPACKED {
            return Err(too_large());
        }
        let samples_name = get("capturefile").unwrap_or("logic-1").to_owned();
        Ok(Self { archive, samples_name, unit_size, sample_rate, probes })
    }
}

impl<R: Read + Seek> Edges for Session<R> {
    fn rate(&self) -> f64 {
        self.sample_rate
    }

    fn probes(&self) -> Vec<(u32, String)> {
        self.probes.clone()
    }

    fn changes(&mut self, each: Each) -> Result<End> {
        let unit = self.unit_size;
        // The last whole sample stays at the front of the buffer, followed by any part of the next.
        let (mut buffer, mut filled, mut samples) = (vec![0; 128 * 1024], 0, 0);
        let is_whole = self.archive.read(&self.samples_name, |mut member| {
            loop {
                filled += match read_some(&mut member, &mut buffer[filled..]) {
                    Ok([]) => return Ok(true),
                    Ok(bytes) => bytes.len(),
                    Err(_) => return Ok(false),
                };
                let whole = &buffer[..filled - filled % unit];
                if whole.is_empty() {
                    continue;
                }
                if samples == 0 {
                    each(0, levels(&whole[..unit]))?;
                    samples = 1;
                }
                let mut at = unit;
                while let Some(offset) = first_difference(&whole[at - unit..], &whole[at..]) {
                    let index = (at + offset) / unit;
                    at = (index + 1) * unit;
                    each(samples - 1 + index as u64, levels(&whole[at - unit..at]))?;
                }
                samples += (whole.len() / unit - 1) as u64;
                if samples > MAX_UNPACKED / unit as u64 {
                    return Err(too_large());
                }
                let kept = whole.len() - unit..filled;
                filled = kept.len();
                buffer.copy_within(kept, 0);
            }
        })?;
        Ok(End { samples, is_whole, is_open: false })
    }
}

fn too_large() -> Error {
    Error::new("it unpacks to more than 256 GiB", "capture at a lower rate: 200 kHz is plenty for 9600 baud")
}

fn hertz(text: &str) -> Option<f64> {
    let (number, unit) = text.split_at(text.find(|c: char| c.is_ascii_alphabetic()).unwrap_or(text.len()));
    let factor = match unit.to_lowercase().trim_end_matches("hz") {
        "" => 1.0,
        "k" => 1e3,
        "m" => 1e6,
        "g" => 1e9,
        _ => return None,
    };
    Some(number.trim().parse::<f64>().ok()? * factor).filter(|rate| (1.0..=1e12).contains(rate))
}

fn levels(sample: &[u8]) -> u64 {
    sample.iter().rev().fold(0, |levels, &byte| levels << 8 | u64::from(byte))
}

/// Compares in blocks, which the compiler vectorises: most of a capture is idle.
fn first_difference(earlier: &[u8], later: &[u8]) -> Option<usize> {
    const BLOCK: usize = 32;
    let same =
        earlier.as_chunks::<BLOCK>().0.iter().zip(later.as_chunks::<BLOCK>().0).take_while(|(a, b)| a == b).count()
            * BLOCK;
    earlier[same..].iter().zip(&later[same..]).position(|(a, b)| a != b).map(|offset| same + offset)
}
