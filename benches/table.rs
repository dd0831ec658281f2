//! The results, as a Markdown table that grows a row at a time.

use std::io::{Write, stdout};

use crate::Result;

pub struct Row {
    pub work: String,
    pub ours: String,
    pub peer: String,
    pub ratio: Option<f64>,
    pub target: String,
    pub is_met: bool,
}

/// The least ratio of our speed to the peer's.
pub struct Target(pub f64);

impl Row {
    pub fn faster(work: String, name: &str, [ours, peer]: [String; 2], ratio: f64, Target(least): Target) -> Self {
        let (peer, target) = (format!("{name}: {peer}"), format!("at least {least}"));
        Self { work, ours, peer, ratio: Some(ratio), target, is_met: ratio >= least }
    }

    /// Our delay may be at most so many times the peer's. Both are in milliseconds.
    pub fn delay(work: String, name: &str, [ours, peer]: [f64; 2], most: f64) -> Self {
        let (ratio, target, is_met) = (Some(ours / peer), format!("at most {most}"), ours <= most * peer);
        Self { work, ours: format!("{ours:.3} ms"), peer: format!("{name}: {peer:.3} ms"), ratio, target, is_met }
    }
}

#[derive(Default)]
pub struct Table {
    met: u32,
    missed: u32,
    skipped: u32,
}

fn places(ratio: f64) -> usize {
    match ratio {
        ..0.2 => 3,
        ..20.0 => 2,
        _ => 0,
    }
}

fn print([work, ours, peer, ratio, target, result]: [&str; 6]) -> Result<()> {
    Ok(writeln!(stdout(), "| {work:<38} | {ours:<24} | {peer:<30} | {ratio:>6} | {target:<24} | {result:<7} |")?)
}

impl Table {
    pub fn start() -> Result<Self> {
        print(["Work", "protosniff", "Compared with", "Ratio", "Target", "Result"])?;
        print(["---", "---", "---", "---:", "---", "---"])?;
        Ok(Self::default())
    }

    pub fn add(&mut self, Row { work, ours, peer, ratio, target, is_met }: Row) -> Result<()> {
        *(if is_met { &mut self.met } else { &mut self.missed }) += 1;
        let ratio = ratio.map(|ratio| format!("{ratio:.*}", places(ratio))).unwrap_or_default();
        print([&work, &ours, &peer, &ratio, &target, if is_met { "met" } else { "MISSED" }])
    }

    pub fn skip(&mut self, work: &str, remedy: &str) -> Result<()> {
        self.skipped += 1;
        print([work, "", remedy, "", "", "skipped"])
    }

    pub fn finish(&self, is_quick: bool) -> Result<()> {
        let Self { met, missed, skipped } = self;
        let caveat = if is_quick { " This was a quick run, which proves no target." } else { "" };
        Ok(writeln!(stdout(), "\n{met} met, {missed} missed, {skipped} skipped.{caveat}")?)
    }
}
