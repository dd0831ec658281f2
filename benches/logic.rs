//! Logic captures, and a sigrok session against sigrok-cli's UART decoder.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::ops::Range;
use std::path::Path;

use serde_json::Value;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::inputs::{Bytes, Order, fill, traffic};
use crate::programs::{agree, command, decode, output, race, works};
use crate::table::{Row, Target};
use crate::{Bench, Result};

const METADATA: &str = "[global]\nsigrok version=0.5.2\n\n[device 1]\ncapturefile=logic-1\ntotal probes=8\n\
                        samplerate=1 MHz\ntotal analog=0\nprobe1=D0\nunitsize=1\n";
const BIT_SAMPLES: f64 = 1e6 / 9600.0;
const PERIOD_SAMPLES: usize = 200_000;
/// About the 4 MiB members that sigrok writes.
const PERIODS_A_MEMBER: u64 = 20;

/// The samples of each bit within its period, and its level.
fn bits(frame: Bytes) -> impl Iterator<Item = (Range<usize>, u8)> {
    let levels = frame.into_iter().flat_map(|byte| (0..10).map(move |bit| (0x200 | u16::from(byte) << 1) >> bit & 1));
    let start_of = |bit: u32| (f64::from(20 + bit) * BIT_SAMPLES) as usize;
    (0..).zip(levels).map(move |(bit, level)| (start_of(bit)..start_of(bit + 1), level as u8))
}

/// The same line as a value change dump. Gives the number of frames.
pub fn vcd(path: &Path, size: u64) -> Result<u64> {
    let head = "$timescale 1 us $end\n$var wire 1 ! D0 $end\n$enddefinitions $end\n#0 1!\n";
    fill(path, size, head, |index, frame| {
        let (start, mut last) = (index * PERIOD_SAMPLES as u64, 1);
        let changes = bits(frame).filter(|(_, level)| std::mem::replace(&mut last, *level) != *level);
        let text: String =
            changes.map(|(samples, level)| format!("#{} {level}!\n", start + samples.start as u64)).collect();
        format!("{text}#{}\n", start + PERIOD_SAMPLES as u64).into()
    })
}

/// A frame every 200 ms, sampled at 1 MHz. Gives the number of frames.
pub fn session(path: &Path, samples: u64) -> Result<u64> {
    let (mut zip, options) = (ZipWriter::new(BufWriter::new(File::create(path)?)), SimpleFileOptions::default());
    for (name, text) in [("version", "2"), ("metadata", METADATA)] {
        zip.start_file(name, options)?;
        zip.write_all(text.as_bytes())?;
    }
    let frames = samples / PERIOD_SAMPLES as u64;
    for (index, frame) in (0..frames).zip(traffic(Order::Charging)) {
        if index % PERIODS_A_MEMBER == 0 {
            zip.start_file(format!("logic-1-{}", index / PERIODS_A_MEMBER + 1), options)?;
        }
        let mut period = vec![1; PERIOD_SAMPLES];
        bits(frame).for_each(|(samples, level)| period[samples].fill(level));
        zip.write_all(&period)?;
    }
    zip.finish()?.flush()?;
    Ok(frames)
}

pub fn against_sigrok(bench: &mut Bench) -> Result<()> {
    if !works(command("sigrok-cli", "--version")) {
        return bench.table.skip("a sigrok session", "apt install sigrok-cli");
    }
    let (file, samples) = (bench.path("session.sr"), bench.scaled(100_000_000));
    let frames = session(&file, samples)?;
    let (mut ours, mut peer) =
        (decode(&file, "jsonl"), command("sigrok-cli", "-P uart:rx=D0:baudrate=9600 -A uart=rx-data -i"));
    let annotations = output(peer.arg(&file))?;
    let their_bytes = hex::decode(annotations.lines().filter_map(|line| line.rsplit(' ').next()).collect::<String>())?;
    let mut our_bytes = Vec::new();
    for line in output(&mut ours)?.lines() {
        our_bytes.extend(hex::decode(serde_json::from_str::<Value>(line)?["raw"].as_str().unwrap_or_default())?);
    }
    agree(
        "the bytes written",
        &our_bytes,
        &traffic(Order::Charging).take(frames as usize).flatten().collect::<Vec<_>>(),
    )?;
    agree("sigrok-cli", &our_bytes, &their_bytes)?;
    let [ours, peer] = race([ours, peer], 3)?;
    let (work, times) =
        (format!(".sr, {} million samples", samples / 1_000_000), [ours, peer].map(|it| format!("{it:.3} s")));
    bench.table.add(Row::faster(work, "sigrok-cli", times, peer / ours, Target(10.0)))
}
