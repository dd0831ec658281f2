//! Questions and instructions for the operator, with the line and the meter kept going meanwhile.

use std::time::Duration;

use model::actor::{Actor, Silence};
use model::text::{Text, text};

use super::Rig;
use crate::flow::Flow;
use crate::operator::{Answer, Form, Prompt, Question, Reply};
use crate::trouble::BenchResult;

impl Rig {
    /// `actor` goes on playing until the answer comes.
    fn ask(&mut self, actor: &mut dyn Actor, prompt: &Prompt, form: Form) -> BenchResult<Answer> {
        self.put(prompt, form)?;
        loop {
            match self.answer()? {
                Some(answer) => return Ok(answer),
                None => self.turn(actor)?,
            }
        }
    }

    pub fn ask_number(&mut self, actor: &mut dyn Actor, prompt: &Prompt, form: Form) -> BenchResult<f64> {
        match self.ask(actor, prompt, form)? {
            Answer::Number(number) => Ok(number),
            _ => Err(text!("The operator gave no reading.", "操作员未提供读数。")),
        }
    }

    /// Asks while the supply is off. Of a wait that may last all night, only the files keep anything.
    pub fn confirm(&mut self, prompt: &Prompt, form: Form) -> BenchResult<bool> {
        self.put(prompt, form)?;
        let kept = self.take_trace();
        let answer = loop {
            match self.answer() {
                Ok(None) => {}
                answer => break answer,
            }
            if let Err(trouble) = self.turn(&mut Silence) {
                break Err(trouble);
            }
            self.take_trace();
        };
        self.lines.tap.decoder.consumer = kept;
        Ok(answer? == Some(Answer::Yes))
    }

    fn put(&mut self, Prompt(task, text): &Prompt, form: Form) -> BenchResult<()> {
        self.check_halted()?;
        self.questions += 1;
        let question = Question { id: self.questions, task: *task, text: text.clone(), form };
        self.operator.ask(&question);
        self.log.question(question);
        Ok(())
    }

    fn answer(&mut self) -> BenchResult<Option<Answer>> {
        let gone = || text!("The operator was needed and gave no answer.", "需要操作员操作，但未得到答复。");
        match self.operator.reply() {
            Reply::Given(answer) => Ok(Some(answer)),
            Reply::Pending => Ok(None),
            Reply::Gone => Err(self.halted.insert(gone()).clone()),
        }
    }

    /// Has the operator let power in. Current that begins before the answer began with the power.
    pub fn have_power_applied(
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
        if self.confirm(prompt, Form::Instruction)? { Ok(()) } else { Err(undone(prompt)) }
    }

    /// Tells the operator what to do. The caller keeps the bench going until [`Self::is_task_done`].
    pub fn begin_task(&mut self, prompt: &Prompt) -> BenchResult<()> {
        self.put(prompt, Form::Instruction)
    }

    pub fn is_task_done(&mut self, prompt: &Prompt) -> BenchResult<bool> {
        match self.answer()? {
            Some(Answer::No) => Err(undone(prompt)),
            answer => Ok(answer.is_some()),
        }
    }
}

fn undone(Prompt(_, words): &Prompt) -> Text {
    text!("The operator could not do this:", "操作员未能完成：").then(words)
}
