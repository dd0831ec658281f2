//! Runs the program and each peer on the same input, checks that they agree, and prints the ratios.

mod c_loop;
#[path = "../tests/support/page.rs"]
mod client;
mod decoding;
mod described;
mod inputs;
mod logic;
mod messages;
mod page;
mod page_traffic;
mod programs;
mod results;
mod scaling;
mod table;
#[cfg(unix)]
mod timing;
mod waits;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Parser, ValueEnum};
use table::Table;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

#[derive(Parser)]
#[command(bin_name = "cargo bench --", after_help = "Example:\n  cargo bench -- quick summary jsonl")]
struct Args {
    /// The rows to run [default: all]
    words: Vec<Word>,
    /// Cargo passes this, except under `cargo test`
    #[arg(long, hide = true)]
    bench: bool,
    #[cfg(unix)]
    #[arg(long, hide = true)]
    sleep_loop: bool,
}

/// `quick` is a word and not an option, since Cargo passes the same arguments to the test harness.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Word {
    /// Smaller inputs and shorter runs: it shows that everything works, and proves no target
    Quick,
    Summary,
    Jsonl,
    Described,
    Descriptions,
    Hex,
    Sigrok,
    Reply,
    Relay,
    Period,
    Idle,
    Memory,
    Results,
    Traffic,
    Fixtures,
    Day,
    Verdict,
    Build,
}

/// What the rows share.
struct Bench {
    is_quick: bool,
    folder: tempfile::TempDir,
    table: Table,
}

impl Bench {
    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// A size or a count, made smaller for a quick run.
    fn scaled(&self, full: u64) -> u64 {
        if self.is_quick { full / 20 } else { full }
    }

    fn run(&mut self, row: Word) -> Result<()> {
        match row {
            Word::Quick => Ok(()),
            Word::Summary => decoding::summary(self),
            Word::Jsonl => decoding::against_tshark(self).and_then(|()| decoding::against_scapy(self)),
            Word::Described => [described::summary, described::against_kaitai, described::against_cantools]
                .into_iter()
                .try_for_each(|row| row(self)),
            Word::Descriptions => described::every_summary(self),
            Word::Verdict => waits::verdicts(self),
            Word::Build => waits::clean_build(self),
            Word::Hex => decoding::against_xxd(self),
            Word::Sigrok => logic::against_sigrok(self),
            Word::Memory => scaling::every_input(self),
            Word::Results => results::page(self),
            Word::Traffic => page_traffic::million_frames(self),
            Word::Fixtures => page::eight_fixtures(self),
            Word::Day => page::memory(self),
            Word::Idle => scaling::idle_sniff(self),
            #[cfg(unix)]
            Word::Reply => timing::reply(self),
            #[cfg(unix)]
            Word::Period => timing::period(self),
            #[cfg(unix)]
            Word::Relay => timing::relay(self),
            #[cfg(not(unix))]
            Word::Relay | Word::Reply | Word::Period => {
                self.table.skip("timing on a pseudo-terminal", "run it on Linux or macOS")
            }
        }
    }
}

fn run(words: &[Word]) -> Result<()> {
    // Under the target folder, since /tmp may be held in memory.
    let folder = tempfile::tempdir_in(Path::new(env!("CARGO_TARGET_TMPDIR")))?;
    let mut bench = Bench { is_quick: words.contains(&Word::Quick), folder, table: Table::start()? };
    let wants_all = words.iter().all(|word| *word == Word::Quick);
    let rows = Word::value_variants().iter().filter(|row| wants_all || words.contains(row));
    rows.into_iter().try_for_each(|&row| bench.run(row))?;
    bench.table.finish(bench.is_quick)
}

fn main() -> ExitCode {
    let result = match Args::parse() {
        #[cfg(unix)]
        Args { sleep_loop: true, .. } => timing::sleep_loop(),
        Args { bench: true, words, .. } => run(&words),
        _ => Ok(()),
    };
    result.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
