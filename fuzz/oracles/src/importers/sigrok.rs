//! sigrok sessions of both versions: UART waveforms with any polarity and a few per cent of clock error, or any samples.

use std::io::{Cursor, Write};
use std::time::Duration;

use capture::Format;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::traffic::{chunks, on_line};
use super::{Content, Written};
use crate::choices::Choices;

pub fn check(input: &[u8]) {
    match input {
        // Damage to a zip seldom gets past its CRC, so the inside is fuzzed as well.
        [0xF0..=0xFF, rest @ ..] => {
            let choices = &mut Choices(rest);
            let metadata = [choices.bytes(60), b"\nsamplerate=48 kHz\nprobe1=D0\nprobe2=D1\n"].concat();
            let samples: Vec<_> = choices.0.iter().flat_map(|run| vec![run & 3; 1 + usize::from(run >> 2)]).collect();
            super::any_file(&session(&metadata, &samples, Some(1001)), None);
        }
        _ => super::check(input, &[Format::Sigrok], write),
    }
}

fn write(choices: &mut Choices) -> Written {
    let (rate, rate_text) = choices.pick(&[(100_000.0, "100 kHz"), (76_800.0, "76800"), (200_000.0, "0.2 MHz")]);
    let bit_samples = rate / 9600.0 * (1.0 + (choices.below(61) as f64 - 30.0) / 1000.0);
    let (unit, is_inverted) = (1 + choices.below(2), choices.flag());
    let first_probe = choices.below(unit * 8 - 1);
    let member_size = choices.flag().then(|| 999 + choices.below(4096));

    // For each sample, which of the two lines are away from their idle level.
    let (mut active, mut content) = (Vec::<u16>::new(), Content::default());
    let rest = |active: &mut Vec<u16>, bits: f64| active.resize(active.len() + (bits * bit_samples) as usize, 0);
    rest(&mut active, 20.0);
    let mut heard = [false; 2];
    for chunk in chunks(choices, 5) {
        let (line, start) = (1 << (first_probe + usize::from(chunk.is_sent)), active.len() as f64);
        for (index, byte) in on_line(&chunk, &mut heard).into_iter().enumerate() {
            content.add(chunk.either("RX", "TX"), Some(Duration::from_secs_f64(active.len() as f64 / rate)), &[byte]);
            for bit in 0..10 {
                let is_low = bit == 0 || (bit < 9 && byte >> (bit - 1) & 1 == 0);
                let end = start + (index * 10 + bit + 1) as f64 * bit_samples;
                active.resize(end.round() as usize, if is_low { line } else { 0 });
            }
        }
        rest(&mut active, 12.0 + f64::from(choices.byte() % 32));
    }

    let levels = active.iter().map(|&lines| if is_inverted { lines } else { !lines });
    let samples: Vec<_> = levels.flat_map(|levels| levels.to_le_bytes().into_iter().take(unit)).collect();
    let (rx, tx) = (first_probe + 1, first_probe + 2);
    let metadata = format!(
        "[device 1]\ncapturefile=logic-1\nsamplerate={rate_text}\nprobe{rx}=RX\nprobe{tx}=TX\nunitsize={unit}\n"
    );
    let metadata = if member_size.is_some() { metadata } else { metadata.replace('=', " = ") };
    let file = session(metadata.as_bytes(), &samples, member_size);
    Written { file, format: Format::Sigrok, content, resolution: Duration::from_micros(1) }
}

/// Version 2 cuts the samples into members; version 1 has one.
fn session(metadata: &[u8], samples: &[u8], member_size: Option<usize>) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, bytes: &[u8]| {
        zip.start_file(name, SimpleFileOptions::default().compression_method(CompressionMethod::Stored)).unwrap();
        zip.write_all(bytes).unwrap();
    };
    add("version", if member_size.is_some() { b"2" } else { b"1" });
    add("metadata", metadata);
    match member_size {
        Some(size) => {
            (1..).zip(samples.chunks(size)).for_each(|(number, part)| add(&format!("logic-1-{number}"), part))
        }
        None => add("logic-1", samples),
    }
    zip.finish().unwrap().into_inner()
}
