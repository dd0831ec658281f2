//! One run on a bench, from connecting it to writing its report.

use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use super::through::Through;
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
use crate::lab::suites::{self, Options, Plan, Suite};
use crate::lab::verdict::{Outcome, Verdict};
use crate::lab::{notice, runner};
use crate::link::{Clock, NoLine};
use crate::live::lines::DEVICE_CHANNELS;
use crate::report::folder::Folder;
use crate::report::lab as report;
use crate::sim::{self, Port};
use crate::text::{Lang, Text, text};

#[derive(Default)]
pub struct Setup {
    pub port: Option<Port>,
    pub through: Option<Through>,
    /// What simulated devices speak, if not the protocol that they are tested with.
    pub devices: Option<Product>,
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

    pub fn learns(&self) -> bool {
        self.through.as_ref().is_some_and(|through| through.learns)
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
            let bench = sim::Bench::new(spec.clone(), self.devices.as_ref().unwrap_or(product), Clock::simulated())?;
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
    pub setup: &'a Setup,
    pub product: Product,
    /// What was run while the protocol was learned.
    pub earlier: Vec<Outcome>,
    has_begun: bool,
    started: jiff::ZonedDateTime,
}

impl<'a> Session<'a> {
    pub fn open(
        setup: &'a Setup,
        product: &Product,
        device: Side,
        has_load: bool,
        interrupt: &Interrupt,
    ) -> Result<Self> {
        let started = jiff::ZonedDateTime::now();
        let mut rig = setup.rig(product, device, has_load)?;
        if let Some(through) = &setup.through {
            through.connect(&mut rig, product, setup.devices.as_ref().unwrap_or(product))?;
        }
        rig.stop_on(interrupt.clone());
        setup.report.iter().try_for_each(|path| Folder::check(path, setup.force))?;
        Ok(Self {
            rig,
            folder: None,
            notice: None,
            setup,
            product: product.clone(),
            earlier: Vec::new(),
            has_begun: false,
            started,
        })
    }

    pub fn begin(&mut self, plan: &Text, time: Duration) -> Result<()> {
        self.ask_to_begin(plan, time)?;
        self.record("recording.pcapng")
    }

    /// Shows what will be done and asks, once, with the supply off. Only then is an earlier report replaced.
    pub fn ask_to_begin(&mut self, plan: &Text, time: Duration) -> Result<()> {
        if std::mem::replace(&mut self.has_begun, true) {
            return Ok(());
        }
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
        Ok(())
    }

    pub fn record(&mut self, name: &str) -> Result<()> {
        let (spoken, now) = (self.product.spoken(), self.rig.now());
        let recorder =
            self.folder.as_ref().map(|folder| Recorder::live(folder.create(name)?, spoken, &DEVICE_CHANNELS, now));
        self.rig.record(recorder.transpose()?, &self.product);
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
    pub fn finish(self, subject: Subject, mut conclusion: Conclusion) -> Result<Verdict> {
        // It was judged before the protocol showed that a pack which is awake would have called.
        if let Some(doubt) = self.earlier.iter().find(|outcome| outcome.verdict != Verdict::Pass)
            && conclusion.verdict == Verdict::Pass
        {
            (conclusion.verdict, conclusion.reason) = (Verdict::Inconclusive, doubt.named_reason());
        }
        conclusion.outcomes.splice(..0, self.earlier);
        let device = match &subject {
            Subject::Suite { suite, .. } => suite.device(),
            Subject::Fuzz { device, .. } => *device,
        };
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
            through: setup.through.as_ref().map(|through| through.port.to_string()),
            grounds: self.product.dialogue().map(|dialogue| dialogue.grounds(device)).unwrap_or_default(),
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
    options: &Options,
    strict: bool,
    setup: &Setup,
    product: &Product,
    interrupt: &Interrupt,
) -> Result<Verdict> {
    // The names of the cases are not known until the protocol is.
    let only = if setup.learns() { Vec::new() } else { options.only.clone() };
    let mut plan = suites::plan(suite, product, &Options { only, ..options.clone() })?;
    let mut session = Session::open(setup, product, suite.device(), suite == Suite::Discharge, interrupt)?;
    let time = |plan: &Plan, rig: &Rig| {
        plan.survey.expected_time(rig) + plan.cases.iter().map(|case| runner::expected_time(rig, case)).sum()
    };
    let (standard, clause, method) = (plan.standard, plan.clause.clone(), options.method);
    let subject = |not_applicable| Subject::Suite { suite, method, standard, clause, strict, not_applicable };
    if setup.learns() {
        let warning = plan.survey.warning().unwrap_or_default();
        let then = text!("The cases of `{suite}` follow.", "随后执行 {suite} 的各用例。").then(&warning);
        if let Some(conclusion) = session.learn(&then, time(&plan, &session.rig), suite == Suite::Charge)? {
            return session.finish(subject(Vec::new()), conclusion);
        }
        plan = suites::plan(suite, &session.product, options)?;
        plan.cases.retain(|case| session.earlier.iter().all(|outcome| outcome.name != case.name));
    }
    let names = plan.cases.iter().map(|case| &*case.name).collect::<Vec<_>>().join(", ");
    let cases = text!("These cases will be run: {names}.", "将执行以下用例：{names}。");
    session.begin(&cases.then(&plan.survey.warning().unwrap_or_default()), time(&plan, &session.rig))?;
    let (subject, tell) = (subject(plan.not_applicable.clone()), session.teller());
    let conclusion = runner::run(&mut session.rig, plan, strict, tell);
    session.finish(subject, conclusion)
}
