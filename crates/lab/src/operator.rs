//! The person at the bench. Asking never blocks, so that the line is served and the current watched while we wait.

use std::sync::Arc;

use hardware::instruments::reply;
use model::error::{Error, Result};
use model::text::{Text, text};
use parking_lot::Mutex;

/// What a prompt asks for, so that a simulated operator can do it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Task {
    Agree,
    Power(bool),
    Replug,
    Disconnect,
    ConnectOwnCharger,
    ConnectMismatchedCharger,
    ConnectLoad,
    ConnectVehicle,
    Chamber(i16),
    /// Bring the pack to this state of charge, in percent.
    Condition(u8),
    /// Set the supply or the load.
    Set,
    ReadMeter,
    /// Say whether the supply was switched off unasked.
    TellOfSwitchingOff,
    LookForDamage,
}

#[derive(Clone, Debug)]
pub struct Prompt(pub Task, pub Text);

pub fn damage_question() -> Prompt {
    Prompt(
        Task::LookForDamage,
        text!("Did you see fire, explosion or leakage? (y/n)", "是否观察到起火、爆炸或漏液？(y/n)"),
    )
}

/// A prompt as it is put. Each has a new id, so that a late answer to one is never taken for the next.
#[derive(Clone, Debug)]
pub struct Question {
    pub id: u64,
    pub task: Task,
    pub text: Text,
    pub form: Form,
}

/// The answers that a question takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// Yes once it is done, and no if it cannot be.
    Instruction,
    /// Only a plain yes is yes.
    Consent,
    YesOrNo,
    Amps,
    Volts,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Answer {
    Yes,
    No,
    Number(f64),
}

impl Form {
    fn takes(self, answer: Answer) -> bool {
        match (self, answer) {
            (Self::Amps, Answer::Number(amps)) => amps.is_finite(),
            (Self::Volts, Answer::Number(volts)) => volts.is_finite() && volts > 0.0,
            (Self::Amps | Self::Volts, _) | (_, Answer::Number(_)) => false,
            _ => true,
        }
    }

    /// Reads what was typed, in either language.
    pub fn read(self, typed: &str) -> Option<Answer> {
        let word = match &*typed.trim().to_lowercase() {
            "y" | "yes" | "ｙ" | "是" | "有" => Some(Answer::Yes),
            "n" | "no" | "ｎ" | "否" | "无" => Some(Answer::No),
            _ => None,
        };
        match self {
            Self::Instruction => word.or(Some(Answer::Yes)),
            Self::Consent => word.or(Some(Answer::No)),
            Self::YesOrNo => word,
            Self::Amps => reply::amps(typed).ok().map(Answer::Number),
            Self::Volts => typed.trim().trim_end_matches(['V', 'v']).trim().parse().ok().map(Answer::Number),
        }
        .filter(|&answer| self.takes(answer))
    }
}

pub enum Reply {
    Pending,
    /// Nobody is there to answer.
    Gone,
    Given(Answer),
}

/// Neither method may wait.
pub trait Operator {
    fn ask(&mut self, question: &Question);

    /// To the latest question.
    fn reply(&mut self) -> Reply;
}

/// An operator behind a terminal or a page, who learns of questions from the run's events. Its clones are one person.
#[derive(Clone, Default)]
pub struct RemoteOperator(Arc<Mutex<Exchange>>);

#[derive(Default)]
struct Exchange {
    open: Option<(u64, Form)>,
    answer: Option<Answer>,
    has_left: bool,
}

impl RemoteOperator {
    /// Refuses an answer of the wrong form, and one to a question that is no longer open.
    pub fn answer(&self, id: u64, answer: Answer) -> Result<()> {
        let mut exchange = self.0.lock();
        match exchange.open.filter(|open| open.0 == id) {
            None => return Err(Error::new("that question is no longer open", "answer the latest one")),
            Some((_, form)) if !form.takes(answer) => return Err(Error::bare("that is no answer to the question")),
            Some(_) => (exchange.open, exchange.answer) = (None, Some(answer)),
        }
        Ok(())
    }

    /// No more answers will come.
    pub fn leave(&self) {
        self.0.lock().has_left = true;
    }
}

impl Operator for RemoteOperator {
    fn ask(&mut self, question: &Question) {
        let mut exchange = self.0.lock();
        (exchange.open, exchange.answer) = (Some((question.id, question.form)), None);
    }

    fn reply(&mut self) -> Reply {
        let mut exchange = self.0.lock();
        exchange.answer.take().map_or(if exchange.has_left { Reply::Gone } else { Reply::Pending }, Reply::Given)
    }
}
