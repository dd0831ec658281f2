//! The lines, the meter, the supply and the operator, worked together on one clock.

mod asking;
mod power;
mod progress;
mod trace;

use std::time::Duration;

pub use power::Shutdown;
pub use progress::Progress;
pub use trace::Trace;

use super::flow::Flow;
use super::operator::{Operator, Prompt, Task};
use crate::capture::pcapng::Recorder;
use crate::engine::actor::Actor;
use crate::engine::product::Product;
use crate::engine::profile::Thresholds;
use crate::error::Error;
use crate::instruments::{Instrument, Instruments, reply};
use crate::interrupt::Interrupt;
use crate::link::{Clock, Link};
use crate::live::Tap;
use crate::live::lines::Lines;
use crate::text::{Text, text};

/// How soon a reading, an answer or Ctrl-C is noticed.
const TURN: Duration = Duration::from_millis(10);

/// Something went wrong on the bench, so the case in hand shows nothing.
pub type BenchResult<T> = Result<T, Text>;

/// What a watch has seen so far.
pub struct Watch<'a> {
    pub from: Duration,
    pub now: Duration,
    pub flow: &'a Flow,
    /// The readings of this turn.
    pub readings: &'a [(Duration, f64)],
}

pub struct Rig {
    pub instruments: Instruments,
    pub lines: Lines<Trace>,
    operator: Box<dyn Operator>,
    interrupt: Interrupt,
    pub progress: Progress,
    pub test: Thresholds,
    pub release_time: Duration,
    /// Under `--yes` nobody is asked to clear a left-over current.
    pub is_attended: bool,
    /// Set once nothing more can be run.
    pub halted: Option<Text>,
    /// What the operator was last asked to do with the supply.
    operator_power: Option<bool>,
}

impl Rig {
    pub fn new(
        link: Box<dyn Link>,
        clock: Clock,
        instruments: Instruments,
        operator: Box<dyn Operator>,
        product: &Product,
    ) -> Self {
        let mut rig = Self {
            instruments,
            lines: Lines::new(link, clock, product.pace().baud, Tap::new(product.protocol(), Trace::default(), None)),
            operator,
            interrupt: Interrupt::default(),
            progress: Progress::new(false),
            test: product.profile.test,
            release_time: product.pace().release_time(),
            is_attended: false,
            halted: None,
            operator_power: None,
        };
        rig.set_polling(true);
        rig
    }

    pub fn stop_on(&mut self, interrupt: Interrupt) {
        self.interrupt = interrupt;
    }

    pub fn record(&mut self, recorder: Recorder, product: &Product) {
        self.lines.tap = Tap::new(product.protocol(), Trace::default(), Some(recorder));
    }

    pub fn now(&self) -> Duration {
        self.lines.clock.now()
    }

    pub fn has_meter(&self) -> bool {
        !matches!(self.instruments.meter, Instrument::Absent)
    }

    pub fn is_read_by_operator(&self) -> bool {
        matches!(self.instruments.meter, Instrument::ByOperator)
    }

    /// The evidence gathered since the last call to [`Self::take_trace`].
    pub fn trace(&self) -> &Trace {
        &self.lines.tap.decoder.consumer
    }

    pub fn take_trace(&mut self) -> Trace {
        std::mem::take(&mut self.lines.tap.decoder.consumer)
    }

    /// Writes a note into the recording.
    pub fn note(&mut self, text: String) {
        if let Err(error) = self.lines.note(text) {
            self.lose_line(&error);
        }
    }

    fn set_polling(&mut self, on: bool) {
        if let Instrument::ByUs(meter, _) = &mut self.instruments.meter {
            meter.set_polling(on);
        }
    }

    fn lose_line(&mut self, error: &Error) -> Text {
        self.lines.close();
        let cause = error.cause();
        self.halted.get_or_insert(text!("The run could not go on: {cause}.", "试验无法继续：{cause}。")).clone()
    }

    fn check_halted(&mut self) -> BenchResult<()> {
        if self.interrupt.is_raised() {
            self.halted.get_or_insert(text!("The run was interrupted.", "试验被中断。"));
        }
        self.halted.clone().map_or(Ok(()), Err)
    }

    /// One turn on the line. Gives how many readings it added to the trace.
    fn turn(&mut self, actor: &mut dyn Actor) -> BenchResult<usize> {
        self.check_halted()?;
        self.progress.tick(self.now());
        self.lines.turn(actor, self.now() + TURN).map_err(|error| self.lose_line(&error))?;
        let Instrument::ByUs(meter, _) = &mut self.instruments.meter else { return Ok(0) };
        let readings = meter.take();
        let count = readings.len();
        for reading in readings {
            self.lines.tap.decoder.consumer.readings.push((reading.at, reading.amps?));
        }
        Ok(count)
    }

    /// Lets `actor` play until `is_done`, adding to `flow` every reading from its start on.
    pub fn watch(
        &mut self,
        actor: &mut dyn Actor,
        flow: &mut Flow,
        limit: f64,
        mut is_done: impl FnMut(&Watch) -> bool,
    ) -> BenchResult<()> {
        let from = self.now();
        loop {
            let count = self.turn(actor)?;
            let all = &self.trace().readings;
            let readings = &all[all.len() - count..];
            readings.iter().for_each(|&(at, amps)| flow.add(at, amps, limit));
            if is_done(&Watch { from, now: self.now(), flow, readings }) {
                return Ok(());
            }
        }
    }

    /// Like [`Self::watch`], but for `longest` at most, and with the operator's reading at the end if that is our meter.
    /// It never ends in the middle of a pulse: what starts as the time runs out may be charging.
    pub fn measure(
        &mut self,
        actor: &mut dyn Actor,
        flow: &mut Flow,
        limit: f64,
        longest: Duration,
        is_done: impl Fn(&Watch) -> bool,
    ) -> BenchResult<()> {
        let (from, Thresholds { transient, max_gap, .. }) = (self.now(), self.test);
        self.watch(actor, flow, limit, |watch| {
            let is_undecided = watch.flow.is_flowing() && !watch.flow.is_charging(transient);
            is_done(watch)
                || watch.now >= from + longest + if is_undecided { transient + 3 * max_gap } else { Duration::ZERO }
        })?;
        if self.is_read_by_operator() {
            let question = text!(
                "What is the highest steady current that the meter showed, in A?",
                "电流表显示的最大稳定电流是多少（A）？"
            );
            let amps = self.ask(actor, &Prompt(Task::ReadMeter, question), |typed| reply::amps(typed).ok())?.abs();
            let to = self.now();
            *flow = Flow::steady(from, to, amps, limit);
            self.lines.tap.decoder.consumer.readings.extend([(from, amps), (to, amps)]);
        }
        Ok(())
    }

    /// Charging could hide in a gap between readings that is longer than `most`.
    pub fn check_readings(&self, flow: &Flow, most: Duration) -> BenchResult<()> {
        let gap = flow.widest_gap(self.now());
        if !self.has_meter() || gap <= most {
            return Ok(());
        }
        let (gap, most) = (gap.as_millis(), self.test.max_gap.as_millis());
        Err(text!(
            "Too few readings: {gap} ms passed without one, and charging could hide in more than {most} ms. Check the meter, and set it to a fast rate.",
            "读数过少：有 {gap} ms 没有读数，而超过 {most} ms 就可能漏掉充电。请检查电流表，并设为快速采样。"
        ))
    }

    pub fn wait(&mut self, actor: &mut dyn Actor, time: Duration) -> BenchResult<()> {
        self.watch(actor, &mut Flow::default(), 0.0, |watch| watch.now >= watch.from + time)
    }

    /// Drops whatever a stimulus still meant to send.
    pub fn fall_silent(&mut self) {
        self.lines.outbox.clear();
    }

    /// Hours in which nothing is measured or recorded.
    pub fn soak(&mut self, time: Duration) -> BenchResult<()> {
        let end = self.now() + time;
        let mut soaked = self.lines.mark_gap("the soak is not recorded").map_err(|error| self.lose_line(&error));
        self.set_polling(false);
        while let Some(left) = end.checked_sub(self.now()).filter(|left| soaked.is_ok() && !left.is_zero()) {
            self.progress.tick(self.now());
            soaked = self
                .lines
                .listen(left.min(20 * TURN))
                .map_err(|error| self.lose_line(&error))
                .and_then(|()| self.check_halted());
        }
        self.set_polling(true);
        soaked
    }
}
