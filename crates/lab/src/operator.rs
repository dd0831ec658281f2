//! The person at the bench. Questions never block, so that the line is served and Ctrl-C is heard while we wait.

use std::io::IsTerminal;
use std::sync::mpsc::{self, Receiver, TryRecvError};

use model::text::{Lang, Text, text};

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

pub enum Answer {
    Pending,
    /// Nobody is there to answer.
    Gone,
    Typed(String),
}

pub trait Operator {
    fn ask(&mut self, prompt: &Prompt);

    fn answer(&mut self) -> Answer;
}

/// Reads yes or no in either language. A bare Enter is neither.
pub fn yes_or_no(typed: &str) -> Option<bool> {
    match &*typed.trim().to_lowercase() {
        "y" | "yes" | "ｙ" | "是" | "有" => Some(true),
        "n" | "no" | "ｎ" | "否" | "无" => Some(false),
        _ => None,
    }
}

pub struct Terminal {
    lang: Lang,
    /// Standard input is left alone until the first question.
    lines: Option<Receiver<String>>,
}

impl Terminal {
    pub fn new(lang: Lang) -> Self {
        Self { lang, lines: None }
    }
}

impl Operator for Terminal {
    fn ask(&mut self, prompt: &Prompt) {
        let lines = self.lines.get_or_insert_with(|| {
            let (sender, lines) = mpsc::sync_channel(16);
            std::thread::spawn(move || {
                std::io::stdin().lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
            });
            lines
        });
        // A key pressed before the question was shown is no answer to it.
        if std::io::stdin().is_terminal() {
            lines.try_iter().for_each(drop);
        }
        eprintln!(">>> {}", prompt.1.get(self.lang));
    }

    fn answer(&mut self) -> Answer {
        match self.lines.as_ref().map(Receiver::try_recv) {
            Some(Ok(line)) => Answer::Typed(line),
            Some(Err(TryRecvError::Empty)) => Answer::Pending,
            _ => Answer::Gone,
        }
    }
}
