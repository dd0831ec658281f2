//! Protocols that are read from a description, against a C loop, Kaitai and cantools.

use std::path::Path;
use std::process::Command;
use std::sync::Arc;

use describe::{Description, builtin};
use serde_json::Value;

use crate::decoding::{JSONL_FRAMES, against_c, rate};
use crate::inputs::{self, CAN_LAYOUTS};
use crate::programs::{agree, command, decode, in_repository, output, peer_source, python_with, race};
use crate::table::{Row, Target};
use crate::{Bench, Result, messages};

/// Every value that a peer gives, in either protocol.
const FIELDS: &str = "throttle brake wanted cell remaining_capacity soc current voltage temperature \
                      MaxVoltage MaxCurrent Stop Soc Soh Voltage Current Temperature Counter";

fn decode_ninebot(file: &Path, output: &str) -> Command {
    let mut ours = decode(file, output);
    ours.args(["--protocol", "ninebot"]);
    ours
}

pub fn summary(bench: &mut Bench) -> Result<()> {
    let (file, size) = (bench.path("ninebot.bin"), bench.scaled(100_000_000));
    let frames = inputs::fill(&file, size, "", inputs::ninebot)?;
    let work = format!("summary, {} MB raw, ninebot", size / 1_000_000);
    let ninebot = builtin::descriptions().find(|it| it.name == "ninebot").ok_or("ninebot is not built in")?;
    against_c(bench, work, decode_ninebot(&file, "summary"), (&ninebot, &file), frames, Target(0.33))?;
    Ok(std::fs::remove_file(file)?)
}

/// Every built-in description, and every one in the manual.
pub fn every_summary(bench: &mut Bench) -> Result<()> {
    let mut all = Vec::from_iter(builtin::descriptions());
    for entry in std::fs::read_dir(in_repository("docs/examples"))? {
        let (path, text) = entry.and_then(|it| Ok((it.path(), std::fs::read_to_string(it.path())?)))?;
        // The other files are profiles, captures and scripts.
        if text.contains("\n[message") {
            all.push(Description::parse(&path.display().to_string(), text.as_bytes())?);
        }
    }
    all.sort_by(|one, other| one.name.cmp(&other.name));
    for description in all.into_iter().map(Arc::new) {
        let (file, frames, is_can) =
            (bench.path("frames"), messages::frames(&description), description.medium.is_bus());
        let count = inputs::fill(&file, bench.scaled(30_000_000), "", |index, _| {
            let frame = &frames[index as usize % frames.len()];
            if is_can { inputs::candump(index, &description.medium.show(frame)).into() } else { frame.clone() }
        })?;
        let mut ours = decode(&file, "summary");
        ours.args(["--protocol", &description.origin, "--format", if is_can { "candump" } else { "raw" }]);
        against_c(
            bench,
            format!("summary, every message, {}", description.name),
            ours,
            (&description, &file),
            count,
            Target(0.1),
        )?;
        std::fs::remove_file(file)?;
    }
    Ok(())
}

pub fn against_kaitai(bench: &mut Bench) -> Result<()> {
    let mut compiler = Command::new("node");
    compiler.args(["kaitai_compile.js", "ninebot.ksy"].map(peer_source));
    let (Some(python), Ok(parser)) = (python_with("kaitaistruct"), output(&mut compiler)) else {
        let remedy = "pip install kaitaistruct; npm install kaitai-struct-compiler js-yaml, and set NODE_PATH";
        return bench.table.skip("jsonl, ninebot", remedy);
    };
    std::fs::write(bench.path("ninebot.py"), parser)?;
    let file = bench.path("ninebot.bin");
    let frames = inputs::fill(&file, 15 * bench.scaled(JSONL_FRAMES), "", inputs::ninebot)?;
    let peer = |words| {
        let mut peer = Command::new(python);
        peer.arg(peer_source("kaitai_decode.py")).arg(&file).args(words).env("PYTHONPATH", bench.path(""));
        peer
    };
    let peers = [Some("--print"), None].map(peer);
    compare(bench, ("ninebot", frames), decode_ninebot(&file, "jsonl"), "Kaitai", peers)
}

pub fn against_cantools(bench: &mut Bench) -> Result<()> {
    let Some(python) = python_with("cantools") else { return bench.table.skip("jsonl, a DBC", "pip install cantools") };
    let (file, dbc, (_, head, line)) = (bench.path("frames.log"), peer_source("pack.dbc"), CAN_LAYOUTS[0]);
    // More frames than the other rows have, since cantools is slow to start.
    let frames =
        inputs::fill(&file, 150 * bench.scaled(JSONL_FRAMES), head, |index, noise| line(index, &noise).into())?;
    let mut ours = decode(&file, "jsonl");
    ours.arg("--protocol").arg(&dbc);
    let peer = |words| {
        let mut peer = command(python, "");
        peer.arg(peer_source("cantools_decode.py")).arg(&dbc).arg(&file).args(words);
        peer
    };
    compare(bench, ("a DBC", frames), ours, "cantools", [Some("--print"), None].map(peer))
}

/// The peer prints its values once, to compare them. It is timed without printing.
fn compare(bench: &mut Bench, input: (&str, u64), mut ours: Command, name: &str, peers: [Command; 2]) -> Result<()> {
    let ((protocol, frames), [mut printing, silent]) = (input, peers);
    let theirs = values(&output(&mut printing)?)?;
    agree("the frames written", &[theirs.iter().filter(|values| !values.is_empty()).count() as u64], &[frames])?;
    agree(name, &values(&output(&mut ours)?)?, &theirs)?;
    let [ours, peer] = race([ours, silent], 3)?;
    let (work, rates) = (format!("jsonl, {frames} frames, {protocol}"), [rate(frames, ours), rate(frames, peer)]);
    bench.table.add(Row::faster(work, name, rates, peer / ours, Target(8.0)))
}

/// Each frame's numbers, in millionths, since the peers scale with floats.
fn values(jsonl: &str) -> Result<Vec<Vec<i64>>> {
    let numbers = |record: Value| {
        let fields = FIELDS.split_whitespace().map(|name| &record["fields"][name]);
        let members = fields.flat_map(|field| field.as_array().map_or(std::slice::from_ref(field), Vec::as_slice));
        members.filter_map(Value::as_f64).map(|number| (number * 1e6).round() as i64).collect()
    };
    jsonl.lines().map(|line| Ok(numbers(serde_json::from_str(line)?))).collect()
}
