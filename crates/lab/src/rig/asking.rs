//! Questions and instructions for the operator, with the line and the meter kept going meanwhile.

use std::time::Duration;

use model::actor::{Actor, Silence};
use model::text::text;

use super::{BenchResult, Rig};
use crate::flow::Flow;
use crate::operator::{Answer, Prompt, yes_or_no};

impl Rig {
    /// Asks until the answer can be read, while `actor` goes on playing.
    pub fn ask<T>(
        &mut self,
        actor: &mut dyn Actor,
        prompt: &Prompt,
        read: impl Fn(&str) -> Option<T>,
    ) -> BenchResult<T> {
        self.prompt(prompt)?;
        loop {
            match self.answer()?.map(|typed| read(&typed)) {
                Some(Some(answer)) => return Ok(answer),
                Some(None) => self.prompt(prompt)?,
                None => self.turn(actor)?,
            }
        }
    }

    fn prompt(&mut self, prompt: &Prompt) -> BenchResult<()> {
        self.check_halted()?;
        self.progress.clear();
        self.progress.is_paused = true;
        self.operator.ask(prompt);
        Ok(())
    }

    fn answer(&mut self) -> BenchResult<Option<String>> {
        match self.operator.answer() {
            Answer::Typed(line) => {
                self.progress.is_paused = false;
                Ok(Some(line))
            }
            Answer::Pending => Ok(None),
            Answer::Gone => Err(self
                .halted
                .insert(text!("The operator was needed and gave no answer.", "需要操作员操作，但未得到答复。"))
                .clone()),
        }
    }

    /// Has the operator let power in. Current that begins before the answer began with the power.
    pub fn admit(
        &mut self,
        prompt: &Prompt,
        actor: &mut dyn Actor,
        flow: &mut Flow,
        ends_on_charging: bool,
    ) -> BenchResult<()> {
        flow.expect_inrush(Duration::MAX);
        self.begin_task(prompt)?;
        while !(self.is_task_done(prompt)? || ends_on_charging && flow.is_charging()) {
            self.watch(actor, flow, |_| true)?;
        }
        flow.expect_inrush(self.now());
        Ok(())
    }

    /// Has the operator do something while the supply is off.
    pub fn instruct(&mut self, prompt: &Prompt) -> BenchResult<()> {
        self.begin_task(prompt)?;
        while !self.is_task_done(prompt)? {
            self.turn(&mut Silence)?;
        }
        Ok(())
    }

    /// Tells the operator what to do. The caller keeps the bench going until [`Self::is_task_done`].
    pub fn begin_task(&mut self, Prompt(task, words): &Prompt) -> BenchResult<()> {
        let enter = text!("Then press Enter, or type n if you cannot.", "完成后按回车；无法完成请输入 n。");
        self.prompt(&Prompt(*task, words.clone().then(&enter)))
    }

    pub fn is_task_done(&mut self, Prompt(_, words): &Prompt) -> BenchResult<bool> {
        match self.answer()? {
            Some(typed) if yes_or_no(&typed) == Some(false) => {
                Err(text!("The operator could not do this:", "操作员未能完成：").then(words))
            }
            typed => Ok(typed.is_some()),
        }
    }
}
