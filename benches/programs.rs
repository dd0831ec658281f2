//! Runs and times programs.

use std::ffi::OsStr;
use std::fmt::Debug;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use crate::Result;

pub const PROTOSNIFF: &str = env!("CARGO_BIN_EXE_protosniff");

pub fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

pub fn peer_source(name: &str) -> PathBuf {
    in_repository("benches/peers").join(name)
}

/// `words` is split at spaces, so paths are added afterwards.
pub fn command(program: impl AsRef<OsStr>, words: &str) -> Command {
    let mut command = Command::new(program);
    command.args(words.split_whitespace()).stdin(Stdio::null());
    command
}

pub fn decode(file: &Path, output: &str) -> Command {
    let mut command = command(PROTOSNIFF, "decode --output");
    command.arg(output).arg(file);
    command
}

pub fn works(mut command: Command) -> bool {
    command.output().is_ok_and(|output| output.status.success())
}

/// Debian's packages belong to the system's Python, which need not be the first on the path.
pub fn python_with(module: &str) -> Option<&'static str> {
    let has_it = |python: &&str| works(command(python, &format!("-c __import__('{module}')")));
    ["python3", "/usr/bin/python3", "python"].into_iter().find(has_it)
}

fn finish(command: &mut Command, stdout: Stdio) -> Result<String> {
    let output = command.stdout(stdout).output().map_err(|error| format!("cannot run {command:?}: {error}"))?;
    if !output.status.success() {
        return Err(format!("{command:?} failed: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}

pub fn output(command: &mut Command) -> Result<String> {
    finish(command, Stdio::piped())
}

/// Each one's best wall-clock time in seconds, with the output thrown away. They take turns, so that load hits both.
pub fn race(mut commands: [Command; 2], rounds: usize) -> Result<[f64; 2]> {
    let mut best = [f64::INFINITY; 2];
    for _ in 0..rounds {
        for (command, best) in commands.iter_mut().zip(&mut best) {
            let start = Instant::now();
            finish(command, Stdio::null())?;
            *best = best.min(start.elapsed().as_secs_f64());
        }
    }
    Ok(best)
}

/// A count from the output of `--output summary`.
pub fn counted(summary: &str, name: &str) -> Result<u64> {
    let count = summary.lines().find_map(|line| line.strip_prefix(name)?.trim().parse().ok());
    Ok(count.ok_or_else(|| format!("no count of {name} in:\n{summary}"))?)
}

pub fn agree<T: PartialEq + Debug>(what: &str, ours: &[T], theirs: &[T]) -> Result<()> {
    match (0..ours.len().max(theirs.len())).find(|&at| ours.get(at) != theirs.get(at)) {
        None => Ok(()),
        Some(at) => {
            let (ours, theirs) = (ours.get(at), theirs.get(at));
            Err(format!("the results differ from {what} at item {at}: {ours:?} against {theirs:?}").into())
        }
    }
}
