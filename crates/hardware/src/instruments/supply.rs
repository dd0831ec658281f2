//! A real supply or load on a connection.

use std::time::{Duration, Instant};

use model::encoding::decode;
use model::error::Result;
use model::phrases::excerpt;
use model::profile::instruments::{Command, SetPoint, SupplyCommands};
use model::text::{Text, text};
use parking_lot::FairMutexGuard;

use super::line::{Line, Shared};
use super::polling::Polling;
use super::{Probe, Query, Setting, Supply, Trip, Voltage, VoltsWatch, reply};
use crate::link::Clock;

const SETTLE: Duration = Duration::from_millis(50);
const FEED_INTERVAL: Duration = Duration::from_secs(2);
const OCCASIONAL_INTERVAL: Duration = Duration::from_millis(100);

pub struct RealSupply {
    line: Shared,
    /// Without the queries that it does not answer.
    commands: SupplyCommands,
    probes: Vec<Probe>,
    volts: Option<Polling<VoltsWatch, Voltage>>,
    /// Keeps the watchdog from firing while we live.
    feeder: Option<Polling<bool, ()>>,
    /// The timer and the watchdog, while they are on.
    countdowns: Vec<Setting>,
    /// The last switch got no answer, so there is no need to ask whether it is there.
    was_silent: bool,
}

fn unit(setting: Setting) -> &'static str {
    match setting {
        Setting::Voltage | Setting::VoltageLimit => "V",
        Setting::Current => "A",
        Setting::Timer | Setting::Watchdog => "s",
    }
}

fn set_point(commands: &SupplyCommands, setting: Setting) -> &SetPoint {
    match setting {
        Setting::Voltage => &commands.voltage,
        Setting::Current => &commands.current,
        Setting::VoltageLimit => &commands.voltage_limit,
        Setting::Timer => &commands.timer,
        Setting::Watchdog => &commands.watchdog,
    }
}

impl Line {
    fn answer<T>(&mut self, query: &Command, read: impl Fn(&Command, &[u8]) -> Option<T>) -> Result<T> {
        let reply = self.query(&query.text)?;
        read(query, &reply)
            .ok_or_else(|| self.fault(&format!("answered `{}` to `{}`", excerpt(&decode(&reply)), query.text)))
    }

    fn number(&mut self, query: &Command, unit: &str) -> Result<f64> {
        self.answer(query, |query, reply| reply::number(query, reply, unit))
    }
}

impl RealSupply {
    /// The current may go unread for `max_gap` at most.
    pub fn new(shared: Shared, mut commands: SupplyCommands, max_gap: Duration, clock: Clock) -> Result<Self> {
        let mut line = shared.lock();
        let opening = line.set_up(&mut commands.connection)?;
        if let Some((command, error)) = opening.refusal {
            line.notifier
                .warn(format_args!("the supply refused `{command}` ({}); see `setup` in [supply]", excerpt(&error)));
        }
        let mut probes = opening.probes;
        let (state, _) = line.probe(Query::State, &mut commands.state, reply::is_on);
        if !state.is_answered && !state.command.is_empty() {
            line.notifier.warn(format_args!(
                "the supply does not answer `{}`, so its state cannot be confirmed; see `state` in [supply]",
                state.command
            ));
        }
        probes.push(state);

        let trips: Vec<_> = commands.trip.iter().map(|query| query.text.clone()).collect();
        commands
            .trip
            .retain(|query| line.try_query(&query.text).is_some_and(|reply| reply::says_yes(query, &reply).is_some()));
        let is_answered = !trips.is_empty() && trips.len() == commands.trip.len();
        probes.push(Probe { query: Query::Trip, command: trips.join(", "), is_answered });

        line.wait_for_turn();
        let asked = clock.now();
        probes.push(
            line.probe(Query::Volts, &mut commands.read_voltage, |query, reply| reply::number(query, reply, "V")).0,
        );
        let takes = clock.now() - asked;

        let SupplyCommands { voltage, current, voltage_limit, timer, watchdog, .. } = &mut commands;
        for (setting, point) in Setting::ALL.into_iter().zip([voltage, current, voltage_limit, timer, watchdog]) {
            let read = |query: &Command, reply: &[u8]| reply::number(query, reply, unit(setting));
            let (probe, _) = line.probe(Query::Setting(setting), &mut point.get, read);
            // Any supply can be set, but one that does not know the query of a limit or a countdown has none.
            if !matches!(setting, Setting::Voltage | Setting::Current)
                && !probe.is_answered
                && !probe.command.is_empty()
            {
                point.set.clear();
            }
            // Most supplies have no watchdog, which is no fault of theirs.
            probes.extend(Some(probe).filter(|probe| setting != Setting::Watchdog || !probe.command.is_empty()));
        }
        // Our unknown queries have left errors behind.
        line.take_error(commands.connection.errors.as_ref());
        drop(line);
        let volts = commands.read_voltage.clone().map(|query| poll_volts(shared.clone(), query, takes, max_gap, clock));
        let feeder = (!commands.watchdog.set.is_empty()).then(|| feed_watchdog(shared.clone(), &commands));
        Ok(Self { line: shared, commands, probes, volts, feeder, countdowns: Vec::new(), was_silent: false })
    }

    /// Takes over a supply that is already set up and probed.
    pub fn inherit(line: Line, commands: SupplyCommands) -> Self {
        let (probes, volts, feeder, countdowns, was_silent) = Default::default();
        Self { line: Shared::new(line.into()), commands, probes, volts, feeder, countdowns, was_silent }
    }

    pub fn commands(&self) -> &SupplyCommands {
        &self.commands
    }

    fn send_all(&self, commands: impl IntoIterator<Item = impl AsRef<str>>) -> Result<()> {
        commands.into_iter().try_for_each(|command| self.line.lock().send(command.as_ref()))
    }

    fn try_switch(&self, line: &mut FairMutexGuard<Line>, on: bool) -> Result<()> {
        if on { &self.commands.on } else { &self.commands.off }.iter().try_for_each(|command| line.send(command))?;
        let Some(state) = &self.commands.state else { return line.ping() };
        for _ in 0..6 {
            if line.answer(state, reply::is_on)? == on {
                return Ok(());
            }
            FairMutexGuard::unlocked(line, || std::thread::sleep(SETTLE));
        }
        let why =
            line.take_error(self.commands.connection.errors.as_ref()).map(|error| format!(" ({})", excerpt(&error)));
        Err(line.fault(&format!("stays {}{}", if on { "off" } else { "on" }, why.unwrap_or_default())))
    }
}

/// Any command feeds a watchdog.
fn feed_watchdog(shared: Shared, commands: &SupplyCommands) -> Polling<bool, ()> {
    let (query, mut fed) = (commands.watchdog.get.clone().or(commands.state.clone()), Instant::now());
    Polling::new(move |is_running: bool| {
        if is_running && fed.elapsed() >= FEED_INTERVAL {
            fed = Instant::now();
            let mut line = shared.lock();
            let _ = match &query {
                Some(query) => line.query(&query.text).is_ok(),
                None => line.is_reachable(),
            };
        }
        None
    })
}

/// `takes` is how long one reading took.
fn poll_volts(
    shared: Shared,
    query: Command,
    mut takes: Duration,
    max_gap: Duration,
    clock: Clock,
) -> Polling<VoltsWatch, Voltage> {
    let mut due = Duration::ZERO;
    Polling::new(move |how| {
        if how == VoltsWatch::Off || how == VoltsWatch::Occasional && clock.now() < due {
            return None;
        }
        let mut line = shared.lock();
        let gap = line.reading_time + takes.max(line.connection.pause);
        if how == VoltsWatch::Occasional && !line.reading_time.is_zero() && gap > max_gap * 3 / 4 {
            due = clock.now() + OCCASIONAL_INTERVAL;
            return None;
        }
        line.wait_for_turn();
        let (asked, volts) = (clock.now(), line.number(&query, "V"));
        // One slow reply must not end the readings for good.
        takes = takes.min(clock.now() - asked);
        due = asked + OCCASIONAL_INTERVAL.max(4 * takes);
        let volts = volts.map(f64::abs).map_err(|error| {
            let Text { en, zh } = Text::translated(error.cause());
            text!("The voltage could not be read: {en}.", "无法读取电压：{zh}。")
        });
        Some(Voltage { at: (asked + clock.now()) / 2, volts })
    })
}

impl Supply for RealSupply {
    fn switch(&mut self, on: bool) -> Result<()> {
        // One turn on the line serves both tries, since a reading of a silent supply takes its whole timeout.
        let mut line = self.line.lock();
        let switched = self.try_switch(&mut line, on).or_else(|_| {
            line.drop_if_silent();
            self.try_switch(&mut line, on)
        });
        self.was_silent = switched.is_err() && line.is_silent();
        switched
    }

    fn is_on(&mut self) -> Result<Option<bool>> {
        self.commands.state.as_ref().map(|query| self.line.lock().answer(query, reply::is_on)).transpose()
    }

    fn confirms(&self) -> bool {
        self.commands.state.is_some()
    }

    fn is_reachable(&mut self) -> bool {
        !std::mem::take(&mut self.was_silent)
            && if self.confirms() { self.is_on().is_ok() } else { self.line.lock().is_reachable() }
    }

    fn probes(&self) -> Vec<Probe> {
        self.probes.clone()
    }

    fn trip(&mut self) -> Result<Trip> {
        for query in &self.commands.trip {
            let read = |query: &Command, reply: &[u8]| Some((reply::says_yes(query, reply)?, excerpt(&decode(reply))));
            if let (true, reply) = self.line.lock().answer(query, read)? {
                return Ok(Trip::Tripped(format!("{} {reply}", query.text)));
            }
        }
        let is_known = self.probes.iter().any(|probe| probe.query == Query::Trip && probe.is_answered);
        Ok(if is_known { Trip::Clear } else { Trip::Unknown })
    }

    fn volts(&mut self) -> Result<Option<f64>> {
        self.commands.read_voltage.as_ref().map(|query| self.line.lock().number(query, "V").map(f64::abs)).transpose()
    }

    fn watch_volts(&mut self, how: VoltsWatch) {
        self.volts.iter().for_each(|polling| polling.want(how));
    }

    fn take_volts(&mut self) -> Vec<Voltage> {
        self.volts.as_ref().map(Polling::take).unwrap_or_default()
    }

    fn can_set(&self, setting: Setting) -> bool {
        !set_point(&self.commands, setting).set.is_empty()
    }

    fn send_setting(&mut self, setting: Setting, value: f64) -> Result<()> {
        self.countdowns.retain(|&running| running != setting);
        self.countdowns.extend(Some(setting).filter(|_| setting.is_countdown() && value > 0.0));
        self.feeder.iter().for_each(|feeder| feeder.want(self.countdowns.contains(&Setting::Watchdog)));
        let point = set_point(&self.commands, setting);
        if value == 0.0 && !point.off.is_empty() {
            return self.send_all(&point.off);
        }
        self.send_all(point.set.iter().map(|command| command.with_value(value)))
    }

    fn setting(&mut self, setting: Setting) -> Result<Option<f64>> {
        // A countdown with a switch of its own keeps its time while it is off.
        let point = set_point(&self.commands, setting);
        let is_idle = !point.off.is_empty() && !self.countdowns.contains(&setting);
        let query = point.get.as_ref().filter(|_| !is_idle);
        query.map(|query| self.line.lock().number(query, unit(setting))).transpose()
    }

    fn release(&mut self) -> Result<()> {
        self.line.lock().release()
    }
}
