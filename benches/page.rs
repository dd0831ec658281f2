//! The page's server under a line's load: eight fixtures at once beside each alone, and its memory over a day of runs.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use serde_json::{Value, json};

use crate::client::Page;
use crate::table::Row;
use crate::{Bench, Result};

const PACKS: [&str; 8] = [
    "pack",
    "pack-ignores-voltage",
    "pack-echo",
    "pack-ignores-checksum",
    "pack-batched",
    "pack-no-recognition",
    "pack-inrush",
    "pack-meter-offset",
];
/// One every 20 s, around the clock.
const A_DAY: u64 = 4320;
const MOST_GROWTH_MB: f64 = 5.0;

fn serve(bench: &Bench, name: &str) -> Result<Page> {
    let fixtures = PACKS.map(|pack| format!("[[fixture]]\nport = 'sim:{pack}'\n")).concat();
    std::fs::create_dir(bench.path(name))?;
    std::fs::write(
        bench.path(name).join("job.toml"),
        format!("version = 1\nsuites = ['screen']\nprofile = 'lfp-48v'\n{fixtures}"),
    )?;
    Ok(Page::serve(&bench.path(name)))
}

/// Of the server's memory, under this key of its status. Only Linux tells it.
pub fn megabytes(page: &Page, key: &str) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{}/status", page.server.id())).ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix(key))?.trim_end_matches("kB").trim();
    Some(kibibytes.parse::<f64>().ok()? * 1024e-6)
}

fn order(fixture: usize, sample: u64, real_time: bool) -> Value {
    json!({ "job": "job.toml", "fixture": (fixture + 1).to_string(), "sample": sample.to_string(), "real_time": real_time })
}

/// Does `work` while each fixture has a page open, which asks for all that the Test and Line parts do, as often.
fn with_pages_open<T>(page: &Page, work: impl FnOnce() -> T) -> T {
    let is_done = AtomicBool::new(false);
    let watch = |fixture: usize| {
        while !is_done.load(Ordering::Relaxed) {
            page.get("state")["runs"][fixture]["id"].as_str().map(|id| page.get(&format!("runs/{id}/live")));
            (fixture == 0).then(|| page.get("results?job=job.toml"));
            std::thread::sleep(Duration::from_millis(250));
        }
    };
    std::thread::scope(|scope| {
        (0..PACKS.len()).for_each(|fixture| _ = scope.spawn(move || watch(fixture)));
        let done = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
        is_done.store(true, Ordering::Relaxed);
        done.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

fn all_at_once(page: &Page, round: u64, real_time: bool) -> [Value; 8] {
    let started =
        std::array::from_fn(|fixture| page.post("runs", &order(fixture, 8 * round + fixture as u64, real_time)));
    started.map(|run| page.wait(&run, |_| false))
}

pub fn eight_fixtures(bench: &mut Bench) -> Result<()> {
    let (page, rounds, real_time) = (serve(bench, "eight")?, if bench.is_quick { 1 } else { 5 }, !bench.is_quick);
    // The verdict of the run, and that of each of its cases.
    let verdicts = |run: &Value| {
        let stored = page.get(&format!("result?folder={}", run["outcomes"][0]["folder"].as_str().unwrap_or_default()));
        let cases = stored["cases"].as_array().into_iter().flatten().map(|case| [&case["name"], &case["verdict"]]);
        json!([run["verdict"], cases.collect::<Vec<_>>()])
    };
    let alone: [Value; 8] = std::array::from_fn(|fixture| verdicts(&page.run(&order(fixture, 0, real_time))));
    let alike = |round| {
        all_at_once(&page, round, real_time).iter().zip(&alone).filter(|(run, alone)| verdicts(run) == **alone).count()
    };
    let (same, all) = (with_pages_open(&page, || (1..=rounds).map(alike).sum::<usize>()), 8 * rounds as usize);
    let [pass, fail] = ["pass", "fail"].map(|verdict| alone.iter().filter(|it| it[0] == verdict).count());
    bench.table.add(Row {
        work: "page, eight fixtures in real time".into(),
        ours: format!("{same} of {all} runs alike"),
        peer: format!("each alone: {pass} pass, {fail} fail"),
        ratio: None,
        target: "all alike".into(),
        is_met: same == all && (pass, fail) == (4, 3),
    })
}

pub fn memory(bench: &mut Bench) -> Result<()> {
    let (page, rounds) = (serve(bench, "day")?, bench.scaled(A_DAY) / 8);
    let resident_mb = || megabytes(&page, "VmRSS:");
    if resident_mb().is_none() {
        return bench.table.skip("page, memory over a day", "run it on Linux");
    }
    let after =
        |rounds: std::ops::Range<u64>| (rounds.for_each(|round| _ = all_at_once(&page, round, false)), resident_mb()).1;
    let [early, late] =
        with_pages_open(&page, || [0..rounds / 4, rounds / 4..rounds].map(after)).map(Option::unwrap_or_default);
    bench.table.add(Row {
        work: format!("page, memory after {} runs", 8 * rounds),
        ours: format!("{late:.1} MB"),
        peer: format!("after a quarter: {early:.1} MB"),
        ratio: Some(late / early),
        target: format!("at most {MOST_GROWTH_MB} MB more"),
        is_met: late <= early + MOST_GROWTH_MB,
    })
}
