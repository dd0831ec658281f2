//! The rate of `decode`, against a C loop, xxd, tshark and Scapy.

use std::path::Path;
use std::process::Command;

use describe::Description;
use serde_json::Value;

use crate::inputs::{self, Order, TEXT_LAYOUTS};
use crate::programs::{
    PROTOSNIFF, agree, command, counted, decode, in_repository, output, peer_source, python_with, race, works,
};
use crate::table::{Row, Target};
use crate::{Bench, Result, c_loop};

pub const JSONL_FRAMES: u64 = 300_000;
/// The fields that every peer gives.
const FIELDS: [&str; 9] = ["kind", "raw", "chemistry", "voltage", "current", "temperature", "opcode", "flag", "data"];

pub fn rate(frames: u64, seconds: f64) -> String {
    match frames as f64 / seconds {
        rate if rate >= 1e6 => format!("{:.1} M frames/s", rate / 1e6),
        rate => format!("{:.1} k frames/s", rate / 1e3),
    }
}

pub fn summary(bench: &mut Bench) -> Result<()> {
    let (file, frames) = (bench.path("raw.bin"), bench.scaled(100_000_000) / 9);
    let frame = Description::parse("appendix-a", &std::fs::read(in_repository("docs/examples/appendix-a.toml"))?)?;
    for (order, name, target) in [(Order::Charging, "a charge", 1.0), (Order::Shuffled, "shuffled", 0.7)] {
        inputs::raw(&file, frames, order)?;
        let work = format!("summary, {:.0} MB raw, {name}", frames as f64 * 9e-6);
        against_c(bench, work, decode(&file, "summary"), (&frame, &file), frames, Target(target))?;
    }
    Ok(std::fs::remove_file(file)?)
}

/// Races a summary against a C loop that counts the description's frames in the same file.
pub fn against_c(
    bench: &mut Bench,
    work: String,
    mut ours: Command,
    (description, file): (&Description, &Path),
    frames: u64,
    target: Target,
) -> Result<()> {
    if !works(command("cc", "--version")) {
        return bench.table.skip(&work, "install a C compiler as cc: apt install gcc");
    }
    std::fs::write(bench.path("layouts.h"), c_loop::header(description))?;
    output(command("cc", "-O3 -I. -o loop").arg(peer_source("frame_loop.c")).current_dir(bench.path("")))?;
    let mut peer = Command::new(bench.path("loop"));
    let found = [counted(&output(&mut ours)?, "frames")?, output(peer.arg(file))?.trim().parse()?];
    agree("the frames written", &found, &[frames; 2])?;
    let [ours, peer] = race([ours, peer], 9)?;
    bench.table.add(Row::faster(work, "C loop", [rate(frames, ours), rate(frames, peer)], peer / ours, target))
}

pub fn against_xxd(bench: &mut Bench) -> Result<()> {
    if !works(command("xxd", "-v")) {
        return bench.table.skip("summary from hex text", "apt install xxd");
    }
    let (file, bytes, size, (_, head, line)) =
        (bench.path("hex.txt"), bench.path("hex.bin"), bench.scaled(100_000_000), TEXT_LAYOUTS[0]);
    let frames = inputs::fill(&file, size, head, |index, frame| line(index, &frame).into())?;
    output(command("xxd", "-r -p").arg(&file).arg(&bytes))?;
    let (mut ours, mut peer) = (decode(&file, "summary"), command("xxd", "-r -p"));
    let summary = output(&mut ours)?;
    agree("the frames written", &[counted(&summary, "frames")?], &[frames])?;
    agree("the summary of xxd's bytes", &[summary], &[output(&mut decode(&bytes, "summary"))?])?;
    peer.arg(&file);
    let [ours, peer] = race([ours, peer], 5)?;
    let (work, rates) =
        (format!("summary, {} MB hex text", size / 1_000_000), [rate(frames, ours), rate(frames, peer)]);
    bench.table.add(Row::faster(work, "xxd -r -p", rates, peer / ours, Target(1.0)))?;
    Ok([file, bytes].into_iter().try_for_each(std::fs::remove_file)?)
}

pub fn against_tshark(bench: &mut Bench) -> Result<()> {
    if !works(command("tshark", "--version")) {
        return bench.table.skip("jsonl from pcapng", "apt install tshark");
    }
    let (file, script) = (bench.path("frames.pcapng"), bench.path("dissector.lua"));
    inputs::pcapng(&file, bench.scaled(JSONL_FRAMES))?;
    std::fs::write(&script, output(&mut command(PROTOSNIFF, "wireshark dissector"))?)?;
    let mut peer = command("tshark", "-n -T fields -r");
    peer.arg(&file).arg(format!("-Xlua_script:{}", script.display()));
    peer.args(FIELDS.map(|field| format!("-eprotosniff.{field}")));
    // An installed copy of the dissector would clash with this one.
    peer.env("HOME", bench.path("")).env("APPDATA", bench.path(""));
    let rows = output(&mut peer)?.lines().map(String::from).collect();
    compare_jsonl(bench, "pcapng", decode(&file, "jsonl"), ("tshark", peer, rows))
}

pub fn against_scapy(bench: &mut Bench) -> Result<()> {
    let Some(python) = python_with("scapy.packet") else {
        return bench.table.skip("jsonl from raw", "apt install python3-scapy");
    };
    let file = bench.path("frames.bin");
    inputs::raw(&file, bench.scaled(JSONL_FRAMES), Order::Charging)?;
    let mut peer = Command::new(python);
    let rows = as_columns(&output(peer.arg(peer_source("scapy_decode.py")).arg(&file))?)?;
    compare_jsonl(bench, "raw", decode(&file, "jsonl"), ("Scapy", peer, rows))
}

fn compare_jsonl(bench: &mut Bench, input: &str, mut ours: Command, peer: (&str, Command, Vec<String>)) -> Result<()> {
    let ((name, peer, rows), frames) = (peer, bench.scaled(JSONL_FRAMES));
    agree("the frames written", &[rows.len() as u64], &[frames])?;
    agree(name, &as_columns(&output(&mut ours)?)?, &rows)?;
    let [ours, peer] = race([ours, peer], 3)?;
    let (work, rates) = (format!("jsonl, {frames} frames, {input}"), [rate(frames, ours), rate(frames, peer)]);
    bench.table.add(Row::faster(work, name, rates, peer / ours, Target(60.0)))
}

/// JSON Lines as tshark prints the same fields.
fn as_columns(jsonl: &str) -> Result<Vec<String>> {
    let cell = |value: &Value| value.as_str().map(String::from).or(value.as_f64().map(|number| number.to_string()));
    let row = |record: Value| FIELDS.map(|field| cell(&record[field]).unwrap_or_default()).join("\t");
    jsonl.lines().map(|line| Ok(row(serde_json::from_str(line)?))).collect()
}
