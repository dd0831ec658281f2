//! Peak memory and CPU time as the input grows tenfold, and CPU time with no input at all.

use std::path::Path;

use crate::inputs::{self, CAN_LAYOUTS, Order, TEXT_LAYOUTS};
use crate::programs::{PROTOSNIFF, agree, command, counted, output, works};
use crate::table::Row;
use crate::{Bench, Result, logic};

const MAX_MEGABYTES: f64 = 30.0;
/// Memory counts as flat if the large input takes at most this much more.
const MAX_GROWTH_MEGABYTES: f64 = 2.0;
/// Time counts as linear up to this ratio, which leaves room for a busy machine.
const MAX_TIME_RATIO: f64 = 13.0;
const PCAPNG_PACKET: u64 = 44;
const NINEBOT: &str = "raw, ninebot";
pub const NO_TIME: &str = "GNU time: apt install time";

struct Usage {
    summary: String,
    megabytes: f64,
    cpu_seconds: f64,
}

pub fn has_gnu_time() -> bool {
    works(command("time", "--version"))
}

/// Runs the program in the benchmark's folder.
fn measure(bench: &Bench, arguments: &str) -> Result<Usage> {
    let mut timed = command("time", "-f %M,%U,%S -o usage");
    let summary = output(timed.arg(PROTOSNIFF).args(arguments.split(' ')).current_dir(bench.path("")))?;
    let report = std::fs::read_to_string(bench.path("usage"))?;
    match report.trim().split(',').map(str::parse).collect::<std::result::Result<Vec<f64>, _>>()?[..] {
        [kibibytes, user, system] => Ok(Usage { summary, megabytes: kibibytes * 1024e-6, cpu_seconds: user + system }),
        _ => Err(format!("cannot read the output of time: {report}").into()),
    }
}

pub fn every_input(bench: &mut Bench) -> Result<()> {
    if !has_gnu_time() {
        return bench.table.skip("memory", NO_TIME);
    }
    grow(bench, "raw", "frames", |path, size| inputs::raw(path, size / 9, Order::Charging).map(|()| size / 9))?;
    let mut rng = fastrand::Rng::with_seed(1);
    grow(bench, "noise", "bytes", |path, size| {
        Ok(1000 * inputs::fill(path, size, "", |_, _| (0..125).flat_map(|_| rng.u64(..).to_le_bytes()).collect())?)
    })?;
    grow(bench, "nothing but 46", "noise bytes", |path, size| {
        Ok(1000 * inputs::fill(path, size, "", |_, _| vec![0x46; 1000])?)
    })?;
    grow(bench, "pcapng", "frames", |path, size| {
        inputs::pcapng(path, size / PCAPNG_PACKET).map(|()| size / PCAPNG_PACKET)
    })?;
    grow(bench, ".sr, unpacked", "frames", logic::session)?;
    grow(bench, "VCD", "frames", logic::vcd)?;
    grow(bench, NINEBOT, "frames", |path, size| inputs::fill(path, size, "", inputs::ninebot))?;
    TEXT_LAYOUTS.into_iter().chain(CAN_LAYOUTS).try_for_each(|(name, head, text)| {
        grow(bench, name, "frames", |path, size| {
            inputs::fill(path, size, head, |index, frame| text(index, &frame).into())
        })
    })
}

/// `write` makes an input of about the given size, and says how many of `unit` the summary must count.
fn grow(bench: &mut Bench, name: &str, unit: &str, mut write: impl FnMut(&Path, u64) -> Result<u64>) -> Result<()> {
    let small_size = bench.scaled(100_000_000);
    let mut at_size = |size: u64| -> Result<Usage> {
        let expected = write(&bench.path("input"), size)?;
        // Endless `F` would otherwise be recognised as hex.
        let format = if unit == "frames" { "" } else { " --format raw" };
        let protocol = if name == NINEBOT { " --protocol ninebot" } else { "" };
        let usage = measure(bench, &format!("decode input --output summary{format}{protocol}"))?;
        std::fs::remove_file(bench.path("input"))?;
        agree(&format!("the {unit} written as {name}"), &[counted(&usage.summary, unit)?], &[expected])?;
        Ok(usage)
    };
    let (small, large) = (at_size(small_size)?, at_size(10 * small_size)?);
    let text = |usage: &Usage| format!("{:.1} MB, {:.2} s", usage.megabytes, usage.cpu_seconds);
    // `time` cuts the user and the system time down to hundredths.
    let is_linear = large.cpu_seconds <= MAX_TIME_RATIO * (small.cpu_seconds + 0.02);
    bench.table.add(Row {
        work: format!("memory, {} MB, {name}", small_size / 100_000),
        ours: text(&large),
        peer: format!("at {} MB: {}", small_size / 1_000_000, text(&small)),
        ratio: (small.cpu_seconds > 0.0).then(|| large.cpu_seconds / small.cpu_seconds),
        target: "flat, < 30 MB; linear".into(),
        is_met: is_linear && large.megabytes < MAX_MEGABYTES.min(small.megabytes + MAX_GROWTH_MEGABYTES),
    })
}

pub fn idle_sniff(bench: &mut Bench) -> Result<()> {
    if !has_gnu_time() {
        return bench.table.skip("idle sniff", NO_TIME);
    }
    let seconds = bench.scaled(20);
    let usage = measure(bench, &format!("sniff pty --duration {seconds}"))?;
    let percent = 100.0 * usage.cpu_seconds / seconds as f64;
    bench.table.add(Row {
        work: format!("idle sniff, {seconds} s"),
        ours: format!("{:.2} s of CPU, {percent:.2}%", usage.cpu_seconds),
        peer: String::new(),
        ratio: None,
        target: "under 0.5% of a core".into(),
        is_met: percent < 0.5,
    })
}
