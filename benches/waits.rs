//! What a user waits for: a verdict, a screen and a clean build.

use std::path::Path;

use serde_json::Value;

use crate::programs::{PROTOSNIFF, agree, command, in_repository, output};
use crate::scaling::{NO_TIME, has_gnu_time};
use crate::table::Row;
use crate::{Bench, Result};

/// The last release without the page and the database.
const EARLIER_RELEASE: &str = "198ce49";

/// On the simulated clock, which is the time that the same pack would take on a bench.
pub fn verdicts(bench: &mut Bench) -> Result<()> {
    for (work, suite, most) in [("a full verdict", "charge", 600.0), ("a screen", "screen", 10.0)] {
        let events = output(&mut command(PROTOSNIFF, &format!("test {suite} sim:pack --output jsonl")))?;
        let last: Value = serde_json::from_str(events.lines().last().unwrap_or_default())?;
        agree("a sound pack's verdict", &[last["verdict"].as_str()], &[Some("pass")])?;
        let seconds = last["duration"].as_f64().ok_or("the verdict has no duration")?;
        bench.table.add(Row {
            work: format!("{work}, test {suite}"),
            ours: format!("{seconds:.1} s, simulated"),
            peer: String::new(),
            ratio: None,
            target: format!("under {most} s"),
            is_met: seconds < most,
        })?;
    }
    Ok(())
}

pub fn clean_build(bench: &mut Bench) -> Result<()> {
    const WORK: &str = "a clean release build";
    let (archive, earlier) = (bench.path("earlier.tar"), bench.path("earlier"));
    let mut git = command("git", &format!("archive --prefix=earlier/ {EARLIER_RELEASE} --output"));
    if bench.is_quick {
        return bench.table.skip(WORK, "leave out `quick`");
    } else if !has_gnu_time() {
        return bench.table.skip(WORK, NO_TIME);
    } else if output(git.arg(&archive).current_dir(in_repository(""))).is_err() {
        return bench.table.skip(WORK, "git fetch --unshallow");
    }
    output(command("tar", "-xf").arg(archive).current_dir(bench.path("")))?;
    let (ours, theirs) = (cpu_seconds(bench, &in_repository(""))?, cpu_seconds(bench, &earlier)?);
    bench.table.add(Row {
        work: WORK.into(),
        ours: format!("{ours:.0} s of CPU"),
        peer: format!("{EARLIER_RELEASE}: {theirs:.0} s"),
        ratio: Some(ours / theirs),
        target: "at most 1".into(),
        is_met: ours <= theirs,
    })
}

fn cpu_seconds(bench: &Bench, source: &Path) -> Result<f64> {
    let (target, usage) = (tempfile::tempdir_in(bench.path(""))?, bench.path("usage"));
    let mut build = command("time", "-f %U,%S -o");
    build.arg(&usage).args("cargo build --release --locked -p protosniff --target-dir".split(' ')).arg(target.path());
    output(build.current_dir(source))?;
    std::fs::read_to_string(usage)?.trim().split(',').map(|seconds| Ok(seconds.parse::<f64>()?)).sum()
}
