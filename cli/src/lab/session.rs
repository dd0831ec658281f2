//! One run on a bench, from connecting it to writing its report.

use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use super::engine;
use super::operator::{Action, Prompt, Terminal, yes_or_no};
use super::rig::{Progress, Rig, Shutdown};
use super::suites::{Method, Plan, Suite};
use super::verdict::{self, Outcome, Terms, Verdict};
use crate::capture::pcapng::Recorder;
use crate::console::{self, ODD};
use crate::emulation::{CHANNELS, Side, Silence};
use crate::engine::profile::Profile;
use crate::error::{Error, Result};
use crate::instruments::{Choice, Instruments};
use crate::interrupt::Interrupt;
use crate::link::{Clock, NoLine};
use crate::report::folder::Folder;
use crate::report::lab::{self as report, Report, Subject};
use crate::sim::{self, Port};
use crate::text::{Lang, Text, text};

#[derive(Default)]
pub struct Setup {
    pub port: Option<Port>,
    pub meter: Option<Choice>,
    pub supply: Option<Choice>,
    pub report: Option<PathBuf>,
    pub force: bool,
    pub yes: bool,
    pub lang: Lang,
    pub sample: Option<String>,
    pub operator: Option<String>,
    /// Print the verdict only, not each case.
    pub is_brief: bool,
}

impl Setup {
    pub fn is_simulated(&self) -> bool {
        matches!(self.port, Some(Port::Sim(_)))
    }

    fn rig(&self, profile: &Profile, device: Side, has_load: bool) -> Result<Rig> {
        if let Some(Port::Sim(spec)) = &self.port {
            if self.meter.is_some() || self.supply.is_some() {
                return Err(Error::new("a sim: device has its own meter and supply", "leave out --meter and --supply"));
            }
            if spec.side != device {
                return Err(Error::new(
                    format!("this run is for a {}", sim::device_name(device)),
                    format!("use sim:{}", sim::device_name(device)),
                ));
            }
            let bench = sim::Bench::new(spec.clone(), profile, Clock::simulated());
            return Ok(if has_load { bench.with_load() } else { bench }.rig(profile));
        }
        let clock = Clock::real();
        // The instruments come first, so that the supply goes off even if the port will not open.
        let instruments = Instruments::connect(self.meter.as_ref(), self.supply.as_ref(), profile, &clock)?;
        let link = self.port.as_ref().map_or_else(
            || Ok(Box::new(NoLine(clock.clone())) as _),
            |port| port.open(&crate::engine::product::Product::of(profile.clone())?, &clock),
        )?;
        let mut rig = Rig::new(link, clock, instruments, Box::new(Terminal::new(self.lang)), profile);
        (rig.progress, rig.is_attended) = (Progress::new(true), !self.yes);
        Ok(rig)
    }
}

pub struct Session<'a> {
    pub rig: Rig,
    pub folder: Option<Folder>,
    setup: &'a Setup,
    profile: &'a Profile,
    started: jiff::ZonedDateTime,
}

impl<'a> Session<'a> {
    pub fn open(
        setup: &'a Setup,
        profile: &'a Profile,
        device: Side,
        has_load: bool,
        interrupt: &Interrupt,
    ) -> Result<Self> {
        let started = jiff::ZonedDateTime::now();
        let mut rig = setup.rig(profile, device, has_load)?;
        rig.stop_on(interrupt.clone());
        setup.report.iter().try_for_each(|path| Folder::check(path, setup.force))?;
        Ok(Self { rig, folder: None, setup, profile, started })
    }

    /// Shows what will be done and asks, with the supply off. Only then is an earlier report replaced.
    pub fn begin(&mut self, plan: &Text, time: Duration) -> Result<()> {
        if !self.setup.is_simulated() {
            console::say(
                ODD,
                self.setup.lang.pick("safety:", "安全须知："),
                self.notice(plan, time).get(self.setup.lang),
            );
            let question = Prompt(Action::Agree, text!("Apply power and start? (y/n)", "是否上电并开始？(y/n)"));
            let mut agrees = || {
                self.rig
                    .power(false)
                    .and_then(|()| self.rig.ask(&mut Silence, &question, |typed| Some(yes_or_no(typed) == Some(true))))
            };
            match if self.setup.yes { Ok(true) } else { agrees() } {
                Ok(true) => {}
                Ok(false) => {
                    return Err(Error::new(
                        "the safety notice was not accepted, so nothing was run",
                        "answer y, or pass --yes for an unattended run",
                    ));
                }
                Err(trouble) => {
                    return Err(Error::new(
                        format!("nothing was run. {}", trouble.en),
                        "check the bench; pass --yes for an unattended run",
                    ));
                }
            }
        }
        self.folder = self.setup.report.as_ref().map(|path| Folder::claim(path, self.setup.force)).transpose()?;
        if let Some(folder) = &self.folder {
            self.rig
                .record(Recorder::live(folder.create("recording.pcapng")?, &CHANNELS, self.rig.now())?, self.profile);
        }
        Ok(())
    }

    fn notice(&self, plan: &Text, time: Duration) -> Text {
        let (volts, amps) = (self.profile.battery.charge_voltage, self.profile.battery.max_charge_current);
        let time = humantime::format_duration(Duration::from_secs(time.as_secs()));
        let rules = text!(
            "\nIt takes about {time}. Power stays available while wrong claims are made, so a flawed device will pass current.\nSet the supply to no more than {volts} and {amps}, keep the pack in a fire-safe place, and stay within reach of the switch.",
            "\n约需 {time}。发送错误报文期间电源保持接通，有缺陷的设备会出现电流。\n请将电源设定在 {volts}、{amps} 以内，把电池组放在防火位置，并确保能随时断电。"
        );
        let no_meter = text!(
            "\nThere is no --meter, so the best verdict is inconclusive.",
            "\n未指定 --meter，结论最多为“无法判定”。"
        );
        let no_supply = text!(
            "\nThere is no --supply, so only you can switch the power off.",
            "\n未指定 --supply，只能由您手动断电。"
        );
        let missing = [(!self.rig.has_meter()).then_some(no_meter), (!self.rig.has_supply()).then_some(no_supply)];
        missing.iter().flatten().fold(plan.clone().then(&rules), Text::then)
    }

    /// Prints one case's result. A closed stdout must not stop a run with the supply on.
    pub fn teller(&self) -> impl Fn(&Outcome) + use<> {
        let (lang, is_brief, has_supply) = (self.setup.lang, self.setup.is_brief, self.rig.has_supply());
        move |outcome| {
            if !is_brief {
                let _ = writeln!(anstream::stdout(), "{}", report::line(outcome, lang));
            }
            if outcome.verdict == Verdict::Fail && !has_supply {
                console::warn(
                    text!(
                        "current is flowing that should not, and only you can switch it off",
                        "出现了不应有的电流，只能由您手动断电"
                    )
                    .get(lang),
                );
            }
        }
    }

    /// Prints the verdict and writes the report.
    pub fn finish(
        self,
        subject: Subject,
        outcomes: Vec<Outcome>,
        (verdict, reason): (Verdict, Text),
        shutdown: Shutdown,
    ) -> Result<Verdict> {
        let (setup, instruments) = (self.setup, &self.rig.instruments);
        let report = Report {
            subject,
            verdict,
            reason,
            outcomes,
            shutdown,
            setup,
            profile: self.profile,
            meter: instruments.meter.describe(),
            supply: instruments.supply.describe(),
            is_read_by_operator: self.rig.is_read_by_operator(),
            started: self.started,
            duration: self.rig.now(),
        };
        let _ = writeln!(anstream::stdout(), "{}", report.headline(setup.lang));
        if let Some(folder) = &self.folder {
            report.write(folder)?;
            console::note(format_args!("wrote {}", folder.path("report.html").display()));
        }
        Ok(verdict)
    }
}

pub fn run_suite(
    suite: Suite,
    method: Method,
    plan: Plan,
    strict: bool,
    setup: &Setup,
    profile: &Profile,
    interrupt: &Interrupt,
) -> Result<Verdict> {
    let mut session = Session::open(setup, profile, suite.device(), suite == Suite::Discharge, interrupt)?;
    let names = plan.cases.iter().map(|case| case.name).collect::<Vec<_>>().join(", ");
    let time = plan.cases.iter().map(|case| engine::expected_time(&session.rig, case)).sum();
    session.begin(&text!("These cases will be run: {names}.", "将执行以下用例：{names}。"), time)?;
    let tell = session.teller();
    let mut outcomes = engine::run(&mut session.rig, plan.cases, tell);
    let shutdown = session.rig.shut_down();
    let terms =
        Terms { strict, shortfall: plan.shortfall.as_ref(), shutdown: &shutdown, halted: session.rig.halted.as_ref() };
    let verdict = verdict::conclude(&mut outcomes, &terms);
    session.finish(
        Subject::Suite { suite, method, standard: plan.standard, clause: plan.clause, strict },
        outcomes,
        verdict,
        shutdown,
    )
}
