//! A supply that a program switches.

use model::error::Result;
use model::notice::Notifier;

use super::Supply;
use super::guard::Guard;
use super::program::Program;

pub struct ProgramSupply {
    pub program: Program,
    pub guard: Option<Guard>,
    pub notifier: Notifier,
}

impl Supply for ProgramSupply {
    fn switch(&mut self, on: bool) -> Result<()> {
        match self.guard.as_ref().filter(|guard| guard.is_serving()) {
            Some(guard) => guard.switch_by_program(on),
            None => self.program.switch(on, &self.notifier),
        }
    }

    fn is_on(&mut self) -> Result<Option<bool>> {
        Ok(None)
    }

    /// Its exit status is its word.
    fn confirms(&self) -> bool {
        true
    }

    /// A program cannot tell a refusal from an outage, so every failure is tried again.
    fn is_reachable(&mut self) -> bool {
        false
    }
}
