//! The lines, the meter, the supply and the operator, worked together on one clock.

mod asking;
pub mod checks;
mod log;
mod power;
mod soundness;

use std::time::Duration;

use capture::pcapng::Recorder;
use hardware::instruments::{Instrument, Instruments, Voltage};
use hardware::link::{Clock, Link};
use live::Tap;
use live::lines::Lines;
pub use log::RunLog;
use model::actor::Actor;
use model::cancel::CancelToken;
use model::error::Error;
use model::mismatch::Wakefulness;
use model::notice::Severity;
use model::product::Product;
use model::profile::Thresholds;
use model::protocol::Pace;
use model::stream::Record;
use model::text::{Text, text};
use soundness::PowerLog;

use super::flow::Flow;
use super::gauge::Gauge;
use super::operator::{Form, Operator, Prompt, Task};
use super::record::CaseRecord;
use super::verdict::{Outcome, Verdict};
use crate::bench_check::BenchCheck;
use crate::suite::Duty;
use crate::trace::Trace;
use crate::trouble::{BenchResult, could_not_go_on};

/// How soon a reading, an answer or Ctrl-C is noticed.
const TURN: Duration = Duration::from_millis(10);
const LISTEN: Duration = Duration::from_secs(2);

/// What a watch has seen so far.
pub struct Watch<'a> {
    pub from: Duration,
    pub now: Duration,
    pub flow: &'a Flow,
    /// The readings of this turn, with their signs.
    pub readings: &'a [(Duration, f64)],
    pub traffic: &'a [Record],
}

pub struct Rig {
    pub instruments: Instruments,
    pub lines: Lines<Trace>,
    operator: Box<dyn Operator>,
    cancel: CancelToken,
    pub log: RunLog,
    /// The id of the latest question.
    questions: u64,
    /// Counts against the usual threshold, beside a watched flow that has a higher limit.
    pub any_current: Option<Flow>,
    /// The supply's own timer ends any spell of power after this long.
    pub timer: Option<Duration>,
    pub test: Thresholds,
    pub pace: Pace,
    pub duty: Duty,
    /// The longest wait on the line.
    pub turn_time: Duration,
    /// For how long the meter is listened to at rest.
    pub listen_time: Duration,
    /// The pack's charge voltage, and the most current that either device is rated for.
    pub charge_volts: f64,
    pub most_amps: f64,
    /// What has been found of the bench so far.
    pub checks: Vec<BenchCheck>,
    pub gauge: Gauge,
    highest_volts: f64,
    power: PowerLog,
    /// How long the voltage took to come up the first time.
    rise_time: Option<Duration>,
    /// How often switching off has stopped a current, and whether it has ever failed to.
    cuts: u32,
    ignores_off: bool,
    /// The meter saw a switch-off stop a control's current, and the supply has not been switched on since.
    is_seen_off: bool,
    /// The time between two new values of a steady meter in the first cut, which is a multiple of its refresh.
    meter_cycle: Option<Duration>,
    /// The readings of the last turn, with their signs.
    fresh: Vec<(Duration, f64)>,
    pub fresh_volts: Vec<Voltage>,
    /// Under `--yes` nobody is asked to reset a device.
    pub is_attended: bool,
    /// How the pack shows itself awake, if a real charger on a second line does our talking.
    pub relayed: Option<Wakefulness>,
    /// The device was matched before the run proper, to learn its protocol.
    pub has_recognised: bool,
    /// Set once nothing more can be run.
    pub halted: Option<Text>,
    /// The supply is on between two cases. No current flows, and the link has timed out.
    pub is_power_kept: bool,
    /// The next rest is shorter by this time, for which the bench check has kept the device without power.
    pub rested: Duration,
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
        let battery = &product.profile.battery;
        let mut rig = Self {
            instruments,
            lines: Lines::new(link, clock, product.pace().baud, Tap::new(product.protocol(), Trace::default(), None)),
            operator,
            cancel: CancelToken::default(),
            log: RunLog::default(),
            questions: 0,
            any_current: None,
            timer: None,
            test: product.profile.test,
            pace: product.pace(),
            duty: Duty::default(),
            turn_time: TURN,
            listen_time: LISTEN,
            power: PowerLog::default(),
            rise_time: None,
            charge_volts: battery.charge_voltage.to_f64(),
            most_amps: battery.max_charge_current.max(product.profile.charger.current.max).to_f64(),
            checks: Vec::new(),
            gauge: Gauge::default(),
            highest_volts: 0.0,
            cuts: 0,
            ignores_off: false,
            is_seen_off: false,
            meter_cycle: None,
            fresh: Vec::new(),
            fresh_volts: Vec::new(),
            is_attended: false,
            relayed: None,
            has_recognised: false,
            halted: None,
            is_power_kept: false,
            rested: Duration::ZERO,
            operator_power: None,
        };
        rig.set_polling(true);
        rig
    }

    pub fn stop_on(&mut self, cancel: CancelToken) {
        self.cancel = cancel;
    }

    pub fn record(&mut self, recorder: Option<Recorder>, product: &Product) {
        self.lines.tap = Tap::new(product.protocol(), Trace::default(), recorder);
    }

    pub fn now(&self) -> Duration {
        self.lines.clock.now()
    }

    pub fn has_meter(&self) -> bool {
        !matches!(self.instruments.meter, Instrument::Absent)
    }

    fn reads_meter(&self) -> bool {
        matches!(self.instruments.meter, Instrument::ByUs(..))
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
        self.halted.get_or_insert(could_not_go_on(error)).clone()
    }

    pub fn check_halted(&mut self) -> BenchResult<()> {
        if self.cancel.is_cancelled() {
            self.halted.get_or_insert(text!("The run was interrupted.", "试验被中断。"));
        }
        let supply =
            if let Instrument::ByUs(supply, _) = &self.instruments.supply { supply.check_in() } else { Ok(()) };
        if let Err(trouble) = supply.and(self.log.keep_up()) {
            self.halted.get_or_insert(trouble);
        }
        self.halted.clone().map_or(Ok(()), Err)
    }

    /// Puts a case on record. One that `is_told` is an event too, and keeps its evidence.
    pub fn report(&mut self, outcome: &Outcome, is_told: bool) {
        self.log.case(CaseRecord::of(outcome, is_told), is_told);
        if outcome.verdict == Verdict::Fail && !self.has_supply() {
            let danger = text!(
                "current is flowing that should not, and only you can switch it off",
                "出现了不应有的电流，只能由您手动断电"
            );
            self.log.notifier.send(Severity::Danger, danger);
        }
    }

    /// One turn on the line and the meter.
    fn turn(&mut self, actor: &mut dyn Actor) -> BenchResult<()> {
        self.check_halted()?;
        let (now, known) = (self.now(), self.trace().traffic.len());

        self.fresh.clear();
        self.lines.turn(actor, now + self.turn_time).map_err(|error| self.lose_line(&error))?;
        self.log.turn(now, &self.trace().traffic[known..]);
        self.take_volts();
        let Instrument::ByUs(meter, _) = &mut self.instruments.meter else { return Ok(()) };
        for reading in meter.take() {
            let signed = reading.signed()?;
            self.fresh.push((reading.at, signed));
            self.any_current.iter_mut().for_each(|flow| flow.add(reading.at, signed));
            self.lines.tap.decoder.consumer.readings.add(reading.at, signed.abs());
            self.log.reading(reading.at, signed.abs());
        }
        Ok(())
    }

    /// A flow that starts now, and counts the current above `limit`.
    pub fn flow(&self, limit: f64) -> Flow {
        Flow::new(self.now(), limit, self.test, self.gauge)
    }

    /// Lets `actor` play until `is_done`, adding to `flow` every reading from its start on.
    pub fn watch(
        &mut self,
        actor: &mut dyn Actor,
        flow: &mut Flow,
        mut is_done: impl FnMut(&Watch) -> bool,
    ) -> BenchResult<()> {
        let from = self.now();
        loop {
            self.turn(actor)?;
            for &(at, amps) in &self.fresh {
                flow.add(at, amps);
            }
            if is_done(&Watch { from, now: self.now(), flow, readings: &self.fresh, traffic: &self.trace().traffic }) {
                return Ok(());
            }
        }
    }

    /// Watches for `longest` at most, and takes the operator's reading if that is our meter.
    pub fn measure(&mut self, actor: &mut dyn Actor, flow: &mut Flow, longest: Duration) -> BenchResult<()> {
        let from = self.now();
        self.watch_for(actor, flow, longest)?;
        self.ask_for_reading(actor, flow, from)
    }

    /// Watches until there is charging, for `longest` at most. It never ends in the middle of a pulse, since what starts
    /// as the time runs out may be charging.
    pub fn watch_for(&mut self, actor: &mut dyn Actor, flow: &mut Flow, longest: Duration) -> BenchResult<()> {
        let (end, test) = (self.now() + longest, self.test);
        if flow.is_charging() {
            return Ok(());
        }
        self.watch(actor, flow, |watch| {
            watch.flow.is_charging() || watch.now >= end && watch.now >= end + watch.flow.undecided_for(test)
        })
    }

    /// If the operator is our meter, takes one figure for the time since `from`.
    pub fn ask_for_reading(&mut self, actor: &mut dyn Actor, flow: &mut Flow, from: Duration) -> BenchResult<()> {
        if self.is_read_by_operator() {
            let question = text!(
                "What is the highest steady current that the meter showed, in A? Leave out one that you have already typed.",
                "电流表显示的最大稳定电流是多少（A）？上一次已输入的电流不计在内。"
            );
            let amps = self.ask_number(actor, &Prompt(Task::ReadMeter, question), Form::Amps)?.abs();
            let to = self.now();
            flow.set_steady(from, to.max(from + self.test.hold), amps);
            for at in [from, to] {
                self.lines.tap.decoder.consumer.readings.add(at, amps);
                self.log.reading(at, amps);
            }
        }
        Ok(())
    }

    pub fn wait(&mut self, actor: &mut dyn Actor, time: Duration) -> BenchResult<()> {
        let end = self.now() + time;
        while self.now() < end {
            self.turn(actor)?;
        }
        Ok(())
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
