//! One run on a bench, from connecting it to writing its report.

use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use crate::capture::pcapng::Recorder;
use crate::console::{self, ODD};
use crate::engine::product::Product;
use crate::engine::side::Side;
use crate::error::{Error, Result};
use crate::instruments::{Choice, Instruments};
use crate::interrupt::Interrupt;
use crate::lab::operator::Terminal;
use crate::lab::record::{Conclusion, DescriptionUsed, RunRecord, Subject};
use crate::lab::rig::{Progress, Rig};
use crate::lab::suites::{Method, Plan, Suite};
use crate::lab::verdict::{Outcome, Verdict};
use crate::lab::{notice, runner};
use crate::link::{Clock, NoLine};
use crate::report::folder::Folder;
use crate::report::lab as report;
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

    fn rig(&self, product: &Product, device: Side, has_load: bool) -> Result<Rig> {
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
            let bench = sim::Bench::new(spec.clone(), product, Clock::simulated())?;
            return Ok(if has_load { bench.with_load()? } else { bench }.rig(product));
        }
        let clock = Clock::real();
        // The instruments come first, so that the supply goes off even if the port will not open.
        let instruments = Instruments::connect(self.meter.as_ref(), self.supply.as_ref(), &product.profile, &clock)?;
        let link = self
            .port
            .as_ref()
            .map_or_else(|| Ok(Box::new(NoLine(clock.clone())) as _), |port| port.open(product, &clock))?;
        let mut rig = Rig::new(link, clock, instruments, Box::new(Terminal::new(self.lang)), product);
        (rig.progress, rig.is_attended) = (Progress::new(true), !self.yes);
        Ok(rig)
    }
}

pub struct Session<'a> {
    pub rig: Rig,
    pub folder: Option<Folder>,
    /// Shown in place of the usual safety notice.
    pub notice: Option<Text>,
    setup: &'a Setup,
    product: &'a Product,
    started: jiff::ZonedDateTime,
}

impl<'a> Session<'a> {
    pub fn open(
        setup: &'a Setup,
        product: &'a Product,
        device: Side,
        has_load: bool,
        interrupt: &Interrupt,
    ) -> Result<Self> {
        let started = jiff::ZonedDateTime::now();
        let mut rig = setup.rig(product, device, has_load)?;
        rig.stop_on(interrupt.clone());
        setup.report.iter().try_for_each(|path| Folder::check(path, setup.force))?;
        Ok(Self { rig, folder: None, notice: None, setup, product, started })
    }

    /// Shows what will be done and asks, with the supply off. Only then is an earlier report replaced.
    pub fn begin(&mut self, plan: &Text, time: Duration) -> Result<()> {
        let Setup { lang, yes, report, force, .. } = self.setup;
        if !self.setup.is_simulated() {
            let words =
                self.notice.take().unwrap_or_else(|| notice::words(&self.rig, &self.product.profile, plan, time));
            console::say(ODD, lang.pick("safety:", "安全须知："), words.get(*lang));
            if !yes {
                notice::accept(&mut self.rig)?;
            }
        }
        self.folder = report.as_ref().map(|path| Folder::claim(path, *force)).transpose()?;
        if let Some(folder) = &self.folder {
            let recorder = Recorder::live(
                folder.create("recording.pcapng")?,
                self.product.spoken(),
                &self.rig.lines.channels(),
                self.rig.now(),
            )?;
            self.rig.record(recorder, self.product);
        }
        Ok(())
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
    pub fn finish(self, subject: Subject, conclusion: Conclusion) -> Result<Verdict> {
        let (setup, instruments, protocol) = (self.setup, &self.rig.instruments, self.product.protocol());
        let record = RunRecord {
            subject,
            conclusion,
            profile: self.product.profile.clone(),
            description: protocol.description().map(|description| DescriptionUsed::of(description)),
            sample: setup.sample.clone(),
            operator: setup.operator.clone(),
            port: setup.port.as_ref().map(Port::to_string),
            link: format!("{}, {}", self.product.link_settings(), protocol.settings()),
            is_simulated: setup.is_simulated(),
            meter: instruments.meter.describe(),
            supply: instruments.supply.describe(),
            is_read_by_operator: self.rig.is_read_by_operator(),
            started: self.started,
            duration: self.rig.now(),
        };
        for line in report::not_applicable(&record, setup.lang).filter(|_| !setup.is_brief) {
            let _ = writeln!(anstream::stdout(), "{line}");
        }
        let _ = writeln!(anstream::stdout(), "{}", report::headline(&record, setup.lang));
        if let Some(folder) = &self.folder {
            report::write(&record, setup.lang, folder)?;
            console::note(format_args!("wrote {}", folder.path("report.html").display()));
        }
        Ok(record.conclusion.verdict)
    }
}

pub fn run_suite(
    suite: Suite,
    method: Method,
    plan: Plan,
    strict: bool,
    setup: &Setup,
    product: &Product,
    interrupt: &Interrupt,
) -> Result<Verdict> {
    let mut session = Session::open(setup, product, suite.device(), suite == Suite::Discharge, interrupt)?;
    let names = plan.cases.iter().map(|case| &*case.name).collect::<Vec<_>>().join(", ");
    let time = plan.cases.iter().map(|case| runner::expected_time(&session.rig, case)).sum();
    session.begin(&text!("These cases will be run: {names}.", "将执行以下用例：{names}。"), time)?;
    let (standard, clause, not_applicable) = (plan.standard, plan.clause.clone(), plan.not_applicable.clone());
    let tell = session.teller();
    let conclusion = runner::run(&mut session.rig, plan, strict, tell);
    session.finish(Subject::Suite { suite, method, standard, clause, strict, not_applicable }, conclusion)
}
