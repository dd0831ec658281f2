//! From everything that was sent before a finding to the least that brings it about.

use model::tamper::Edit;

use super::case::FuzzCase;
use crate::trouble::BenchResult;

/// Each try costs seconds on a real line.
const MAX_TRIES: usize = 60;

pub struct Shrinker<F> {
    reproduces: F,
    tries: usize,
    /// The smallest sequence that has been seen to reproduce it.
    pub best: Option<Vec<FuzzCase>>,
}

impl<F: FnMut(&[FuzzCase]) -> BenchResult<bool>> Shrinker<F> {
    pub fn new(reproduces: F) -> Self {
        Self { reproduces, tries: 0, best: None }
    }

    fn attempt(&mut self, cases: Vec<FuzzCase>) -> BenchResult<bool> {
        self.tries += 1;
        let reproduced = self.tries <= MAX_TRIES && !cases.is_empty() && (self.reproduces)(&cases)?;
        if reproduced {
            self.best = Some(cases);
        }
        Ok(reproduced)
    }

    fn best(&self) -> Vec<FuzzCase> {
        self.best.clone().unwrap_or_default()
    }

    /// Trouble on the bench ends it early; `best` still holds.
    pub fn run(&mut self, history: &[FuzzCase]) -> BenchResult<()> {
        // The last case alone, then ever further back.
        let mut length = 1;
        while !self.attempt(history[history.len().saturating_sub(length)..].into())? {
            if length >= history.len() {
                return Ok(());
            }
            length *= 2;
        }
        self.drop_cases()?;
        (0..self.best().len()).try_for_each(|index| self.simplify(index))
    }

    fn drop_cases(&mut self) -> BenchResult<()> {
        let mut size = self.best().len() / 2;
        while size > 0 {
            let mut at = 0;
            while at < self.best().len() {
                let mut fewer = self.best();
                fewer.drain(at..fewer.len().min(at + size));
                at += if self.attempt(fewer)? { 0 } else { size };
            }
            size /= 2;
        }
        Ok(())
    }

    fn simplify(&mut self, index: usize) -> BenchResult<()> {
        for step in (0..self.best()[index].steps.len()).rev() {
            let mut simpler = self.best();
            simpler[index].steps.remove(step);
            if simpler[index].steps.is_empty() || !self.attempt(simpler)? {
                self.halve(index, step)?;
            }
        }
        Ok(())
    }

    fn halve(&mut self, index: usize, step: usize) -> BenchResult<()> {
        loop {
            let mut smaller = self.best();
            let (Edit::Flood { count: amount @ 2.., .. } | Edit::DelayMs(amount @ 2..)) =
                &mut smaller[index].steps[step].edit
            else {
                return Ok(());
            };
            *amount /= 2;
            if !self.attempt(smaller)? {
                return Ok(());
            }
        }
    }
}
