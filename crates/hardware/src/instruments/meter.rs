//! A real ammeter: an instrument on a connection, or a program.

use model::encoding::decode;
use model::error::{Error, Result};
use model::notice::Notifier;
use model::phrases::excerpt;
use model::profile::instruments::{DEFAULT_PRESET, MeterCommands};
use model::text::{Text, text};

use super::line::Shared;
use super::polling::Polling;
use super::program::Program;
use super::{Meter, Probe, Query, Reading, SetUp, reply};
use crate::link::Clock;

pub struct RealMeter {
    polling: Polling<bool, Reading>,
    set_up: SetUp,
    probes: Vec<Probe>,
    advice: Text,
}

impl RealMeter {
    pub fn of_program(program: Program, commands: &MeterCommands, clock: Clock, notifier: Notifier) -> Result<Self> {
        let (timeout, scale) = (commands.connection.timeout, commands.scale);
        // A program that cannot start is a mistake in the arguments; one that fails is trouble in the test.
        let _ = program.run(None, timeout, &notifier)?;
        let read = move || {
            let (asked, reply) = (clock.now(), program.run(None, timeout, &notifier).flatten());
            Reading::from_reply((asked + clock.now()) / 2, reply, scale)
        };
        let advice = text!(
            "The program is started for each reading; make it start faster, or use a meter on a port.",
            "每次读数都要启动一次该程序；请加快其启动，或改用接在端口上的电流表。"
        );
        let polling = Polling::new(move |is_wanted: bool| is_wanted.then(&read));
        Ok(Self { polling, set_up: SetUp::Unchecked, probes: Vec::new(), advice })
    }

    pub fn on_line(shared: Shared, mut commands: MeterCommands, clock: Clock) -> Result<Self> {
        if commands.read.text.is_empty() {
            let cause = format!("there is no command that reads the current (preset `{}`)", commands.connection.preset);
            return Err(Error::new(cause, "name a meter on a port of its own, or give `read` in [meter]"));
        }
        let mut line = shared.lock();
        let opening = line.set_up(&mut commands.connection)?;
        // A query that names what it measures sets the mode itself.
        let mut mode = commands.mode.take().filter(|_| function_in(&commands.read.text).is_none());
        let (probe, mode) = line.probe(Query::Mode, &mut mode, |_, reply| reply::mode(&decode(reply)));
        line.take_error(commands.connection.errors.as_ref());
        drop(line);

        let (set_up, advice) = (judge_set_up(&commands, opening.refusal, mode), advice(&commands));
        let fault = if let SetUp::Wrong(fault) = &set_up { Some(fault.clone()) } else { None };
        let MeterCommands { read: query, scale, connection, .. } = commands;
        let read = move || {
            if let Some(fault) = &fault {
                return Reading { at: clock.now(), amps: Err(fault.clone()), is_negative: false };
            }
            let mut line = shared.lock();
            line.wait_for_turn();
            let (asked, reply) = (clock.now(), line.query(&query.text));
            line.reading_time = (clock.now() - asked).max(connection.pause);
            // It measured at some time between the question and the answer.
            let at = (asked + clock.now()) / 2;
            Reading::from_reply(at, reply.map(|reply| reply::parts(&query, &reply).join(",")), scale * query.scale)
        };
        let polling = Polling::new(move |is_wanted: bool| is_wanted.then(&read));
        Ok(Self { polling, set_up, probes: [opening.probes, vec![probe]].concat(), advice })
    }
}

fn function_in(command: &str) -> Option<&'static str> {
    ["CURR", "VOLT"].into_iter().find(|function| command.to_ascii_uppercase().contains(function))
}

fn judge_set_up(commands: &MeterCommands, refusal: Option<(String, String)>, mode: Option<String>) -> SetUp {
    let next = text!(
        "Choose a preset or a `setup` in [meter] that this model knows; not every model has a 10 A range.",
        "请在 [meter] 中改用该型号支持的 preset 或 setup；并非所有型号都有 10 A 量程。"
    );
    if let Some((command, error)) = refusal {
        let error = excerpt(&error);
        let refused = text!("The meter refused `{command}` ({error}).", "电流表拒绝了“{command}”（{error}）。");
        return SetUp::Wrong(refused.then(&next));
    }
    let Some(mode) = mode else { return SetUp::Unchecked };
    // A shunt or a clamp is read in volts, and has a scale.
    let asked = commands.connection.setup.iter().rev().find_map(|command| function_in(command));
    let wanted = asked.or((commands.scale == 1.0).then_some("CURR"));
    let is_right = function_in(&mode).is_some_and(|function| wanted.is_none_or(|wanted| wanted == function));
    if is_right && !mode.contains("AC") {
        return SetUp::Confirmed;
    }
    let mode = excerpt(&mode);
    let wrong = text!(
        "The meter is in the wrong mode ({mode}), so its readings are not the direct current.",
        "电流表的测量模式不对（{mode}），读数不是直流电流。"
    );
    SetUp::Wrong(wrong.then(&next))
}

fn advice(commands: &MeterCommands) -> Text {
    let (read, preset) = (&commands.read.text, commands.connection.preset);
    if preset == DEFAULT_PRESET && function_in(read).is_some() {
        return text!(
            "On a bench meter `{read}` undoes any fast setting each time; name the meter's preset in [meter], or give `setup` and read = \"READ?\". A supply's own readback may be too slow, and need a meter beside it.",
            "台式万用表每次执行“{read}”都会取消快速设置；请在 [meter] 中指定该表的 preset，或给出 setup 并设 read = \"READ?\"。电源自带的回读可能过慢，需另接电流表。"
        );
    }
    text!(
        "Set a faster rate with `setup` in [meter], or use a faster meter on a connection of its own.",
        "请用 [meter] 的 setup 设置更快的采样速率，或改用单独连接的更快的电流表。"
    )
}

impl Meter for RealMeter {
    fn set_polling(&mut self, on: bool) {
        self.polling.want(on);
    }

    fn take(&mut self) -> Vec<Reading> {
        self.polling.take()
    }

    fn set_up(&self) -> SetUp {
        self.set_up.clone()
    }

    fn probes(&self) -> Vec<Probe> {
        self.probes.clone()
    }

    fn advice_on_speed(&self) -> Text {
        self.advice.clone()
    }
}
