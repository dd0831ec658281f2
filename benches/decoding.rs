//! The rate of `decode`, against a C loop, tshark and Scapy.

use std::process::Command;

use serde_json::Value;

use crate::inputs::{self, Order};
use crate::programs::{PROTOSNIFF, agree, command, counted, decode, output, peer_source, race, works};
use crate::table::Row;
use crate::{Bench, Result};

const JSONL_FRAMES: u64 = 300_000;
/// The fields that every peer gives.
const FIELDS: [&str; 9] = ["kind", "raw", "chemistry", "voltage", "current", "temperature", "opcode", "flag", "data"];

fn rate(frames: u64, seconds: f64) -> String {
    match frames as f64 / seconds {
        rate if rate >= 1e6 => format!("{:.1} M frames/s", rate / 1e6),
        rate => format!("{:.1} k frames/s", rate / 1e3),
    }
}

pub fn summary(bench: &mut Bench) -> Result<()> {
    if !works(command("cc", "--version")) {
        return bench.table.skip("summary", "install a C compiler as cc: apt install gcc");
    }
    let (program, file, frames) = (bench.path("crc_loop"), bench.path("raw.bin"), bench.scaled(100_000_000) / 9);
    output(command("cc", "-O3 -o").arg(&program).arg(peer_source("crc_loop.c")))?;
    for (order, name) in [(Order::Charging, "a charge"), (Order::Shuffled, "shuffled")] {
        inputs::raw(&file, frames, order)?;
        let (mut ours, mut peer) = (decode(&file, "summary"), Command::new(&program));
        let found = [counted(&output(&mut ours)?, "frames")?, output(peer.arg(&file))?.trim().parse()?];
        agree("the frames written", &found, &[frames; 2])?;
        let [ours, peer] = race([ours, peer], 9)?;
        bench.table.add(Row {
            work: format!("summary, {:.0} MB raw, {name}", frames as f64 * 9e-6),
            ours: rate(frames, ours),
            peer: format!("C loop: {}", rate(frames, peer)),
            ratio: Some(peer / ours),
            target: "at least 0.5",
            is_met: peer / ours >= 0.5,
        })?;
    }
    Ok(std::fs::remove_file(file)?)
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
    // Debian's packages belong to the system's Python, which need not be the first on the path.
    let has_scapy = |python: &&str| works(command(python, "-c __import__('scapy.packet')"));
    let Some(python) = ["python3", "/usr/bin/python3", "python"].into_iter().find(has_scapy) else {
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
    bench.table.add(Row {
        work: format!("jsonl, {frames} frames, {input}"),
        ours: rate(frames, ours),
        peer: format!("{name}: {}", rate(frames, peer)),
        ratio: Some(peer / ours),
        target: "at least 60",
        is_met: peer / ours >= 60.0,
    })
}

/// JSON Lines as tshark prints the same fields.
fn as_columns(jsonl: &str) -> Result<Vec<String>> {
    let cell = |value: &Value| value.as_str().map(String::from).or(value.as_f64().map(|number| number.to_string()));
    let row = |record: Value| FIELDS.map(|field| cell(&record[field]).unwrap_or_default()).join("\t");
    jsonl.lines().map(|line| Ok(row(serde_json::from_str(line)?))).collect()
}
