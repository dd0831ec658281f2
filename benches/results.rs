//! A page of a job's results among 100,000 runs, beside the same page among 100.

use std::process::Command;
use std::time::Instant;

use serde_json::Value;
use station::store::index::Index;
use station::store::run::{Status, Summary};

use crate::table::Row;
use crate::{Bench, Result};

const PROGRAM: &str = env!("CARGO_BIN_EXE_protosniff");
const JOB: &str = "version = 1\nsuites = ['screen']\nprofile = 'lfp-48v'\n[[fixture]]\nport = 'sim:pack'\n";
const PAGES: [&[&str]; 5] = [
    &["--last", "50"],
    &["--last", "50", "--verdict", "fail"],
    &["--last", "50", "--fixture", "1"],
    &["--sample", "SN 50"],
    &["--last", "50", "--before", "2020-01-01 00:30"],
];

/// One real run, and `count` rows that are made from it. A page is read from the index alone.
fn job(bench: &Bench, count: u64) -> Result<String> {
    let (folder, job) =
        (bench.path(&count.to_string()), bench.path(&format!("{count}/job.toml")).display().to_string());
    std::fs::create_dir(&folder)?;
    std::fs::write(&job, JOB)?;
    let events = Command::new(PROGRAM).args(["run", &job, "--sample", "first", "--output", "jsonl"]).output()?.stdout;
    let started: Value =
        serde_json::Deserializer::from_slice(&events).into_iter().next().ok_or("the run told nothing")??;
    let real = Summary::read(started["folder"].as_str().ok_or("the run has no folder")?.as_ref()).ok_or("no run")?;
    let row = |number: u64| {
        let (mut summary, time) = (real.clone(), jiff::Timestamp::from_second(1_577_836_800 + 15 * number as i64)?);
        summary.ticket.sample = Some(format!("SN {}", number - u64::from(number % 40 == 1)));
        (summary.ticket.started, summary.ticket.started_locally) =
            (time.to_string(), time.strftime("%F %T +00:00").to_string());
        summary.status = if number.is_multiple_of(40) { Status::Fail } else { Status::Pass };
        Ok((number.to_string(), summary))
    };
    let rows = (0..count).map(row).collect::<Result<Vec<_>>>()?;
    Index::open(&folder.join("results"), false)?.0.put(&rows)?;
    Ok(job)
}

/// The slowest kind of page, each at its best of five, in seconds.
fn slowest_page(job: &str) -> Result<f64> {
    let once = |flags: &[&str]| -> Result<f64> {
        let began = Instant::now();
        let output = Command::new(PROGRAM).args(["results", job, "--output", "jsonl"]).args(flags).output()?;
        let took = began.elapsed().as_secs_f64();
        if output.status.success() && !output.stdout.is_empty() { Ok(took) } else { Err("a page was empty".into()) }
    };
    let best = |flags| (0..5).try_fold(f64::MAX, |best, _| once(flags).map(|took| best.min(took)));
    PAGES.into_iter().try_fold(0.0, |slowest: f64, flags| -> Result<f64> { Ok(slowest.max(best(flags)?)) })
}

pub fn page(bench: &mut Bench) -> Result<()> {
    let count = bench.scaled(100_000);
    let (ours, few) = (slowest_page(&job(bench, count)?)?, slowest_page(&job(bench, 100)?)?);
    bench.table.add(Row {
        work: format!("results, a page of {count} runs"),
        ours: format!("{ours:.3} s"),
        peer: format!("of 100 runs: {few:.3} s"),
        ratio: Some(ours / few),
        target: "under 0.2 s".into(),
        is_met: ours < 0.2,
    })
}
