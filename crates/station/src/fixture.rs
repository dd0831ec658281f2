//! One fixture of a job at work: it tests sample after sample, and keeps every run.

use std::fs::{File, TryLockError};
use std::path::Path;
use std::sync::mpsc::Sender;

use capture::hashes;
use hardware::instruments::{Choice, Program};
use hardware::link::Address;
use lab::event::Event;
use lab::operator::Operator;
use lab::record::{RunRecord, timestamps};
use lab::run::{BenchFindings, BenchSpec, LiveView, Procedure, RunSpec, Series, Through};
use lab::sim::Port;
use lab::standards::Standard;
use lab::suite::{Method, Suite};
use lab::suites::Options;
use lab::verdict::Verdict;
use model::cancel::CancelToken;
use model::counting::set_of;
use model::error::{Error, Result};
use model::notice::{Notifier, Severity};
use model::phrases::excerpt;
use model::product::Product;
use model::text::{Lang, Text, text};

use crate::job::{Job, Placed, Wiring};
use crate::store::run::{Status, Ticket, VERSION};
use crate::store::{Begun, Store};

pub type Step = (Suite, Option<Standard>);

/// In characters.
pub const LONGEST_NAME: usize = 10_000;

/// How a fixture's runs meet the person at it.
pub struct Attendance {
    pub operator_name: Option<String>,
    pub lang: Lang,
    /// This and the fields after it go into each run's [`BenchSpec`].
    pub is_unattended: bool,
    pub guard: Option<Program>,
    pub series: Series,
    pub live: Option<LiveView>,
}

pub struct Fixture<'a> {
    pub job: &'a Job,
    pub wiring: Wiring,
    pub attendance: Attendance,
    product: Product,
    store: Store,
    _ports: Vec<File>,
}

/// A run that is on record, and has not touched the bench yet.
pub struct Pending<'a> {
    store: &'a Store,
    begun: Begun,
    spec: RunSpec,
}

fn bench(job: &Job, wiring: &Wiring) -> BenchSpec {
    let Wiring { port, through, meter, supply, .. } = wiring.clone();
    let through = through.map(|port| Through { port, learns: !job.names_protocol() });
    BenchSpec { port, through, meter, supply, ..BenchSpec::default() }
}

fn options(job: &Job, (suite, standard): Step) -> Options {
    Options { standard, method: if suite == Suite::Charge { job.method } else { Method::B }, ..Options::default() }
}

impl Wiring {
    /// The job's steps that the fixture is wired for.
    fn steps<'a>(&self, job: &'a Job) -> impl Iterator<Item = &'a Placed<Step>> {
        job.steps.iter().filter(|step| self.suites.is_empty() || self.suites.contains(&step.value.0))
    }

    /// The addresses of the fixture's real ports and instruments.
    pub fn addresses(&self) -> impl Iterator<Item = &Address> {
        let Self { port, through, meter, supply, .. } = self;
        let ports = port.iter().chain(through).filter_map(Port::address);
        ports.chain(meter.iter().chain(supply).filter_map(|it| if let Choice::Scpi(at) = it { Some(at) } else { None }))
    }

    pub fn is_simulated(&self) -> bool {
        matches!(self.port, Some(Port::Sim(_)))
    }

    fn speaking(&self, product: &Product) -> Product {
        if self.through.is_some() { product.clone().relayed() } else { product.clone() }
    }
}

impl<'a> Fixture<'a> {
    /// Finds every mistake that can be found without the bench. `product` is the job's.
    pub fn check(job: &Job, wiring: &Placed<Wiring>, product: &Product) -> Result<()> {
        let (bench, product) = (bench(job, &wiring.value), wiring.value.speaking(product));
        for step in wiring.value.steps(job) {
            let (suite, options) = (step.value.0, options(job, step.value));
            bench.check(suite, options.method).map_err(|error| job.blame(wiring, error))?;
            if bench.through.as_ref().is_none_or(|through| !through.learns) {
                lab::run::check_plan(suite, &product, &options).map_err(|error| job.blame(step, error))?;
            }
        }
        Ok(())
    }

    /// Checks the job, and makes the fixture's ports ours alone.
    pub fn open(job: &'a Job, wiring: Placed<Wiring>, attendance: Attendance, notifier: &Notifier) -> Result<Self> {
        let (product, store) = (job.product(notifier)?, Store::new(&job.results(), notifier));
        Self::check(job, &wiring, &product)?;
        let (product, _ports) = (wiring.value.speaking(&product), Vec::new());
        let mut fixture = Self { job, wiring: wiring.value.clone(), attendance, product, store, _ports };
        let steps: Vec<_> = wiring.value.steps(job).collect();
        let mut pairs = steps.windows(2).map(|pair| (pair[0].value.0, pair[1].value.0));
        if let Some((one, other)) = pairs.find(|(one, other)| one.duty() != other.duty())
            && fixture.attendance.is_unattended
            && !fixture.wiring.is_simulated()
        {
            let cause =
                format!("`{one}` and `{other}` need different wiring, and under --yes nobody is asked to change it");
            return Err(job.blame(&wiring, Error::new(cause, "give each wiring a fixture, with its own `suites`")));
        }
        fixture._ports = fixture.claim_ports()?;
        fixture.store.warn_if_renamed(&job.id)?;
        let (today, name) = (jiff::ZonedDateTime::now().date(), Some(&*fixture.wiring.name));
        let unmet =
            job.details.tests.iter().flat_map(|(_, standard)| job.details.conditions.unmet(*standard, name, today));
        set_of(unmet).into_iter().for_each(|words| notifier.send(Severity::Warning, words));
        Ok(fixture)
    }

    /// A line's operator accepts the safety notice once. Trouble on the bench may have come before it was shown.
    pub fn keeps_consent_after(&self, verdict: Verdict) -> bool {
        let only_screens = self.wiring.steps(self.job).all(|step| step.value.0 == Suite::Screen);
        only_screens && verdict != Verdict::Inconclusive
    }

    /// What the operator must be told if `suite` is wired otherwise than the one before it.
    pub fn rewiring(&self, earlier: Option<Suite>, suite: Suite) -> Option<Text> {
        (earlier.is_some_and(|earlier| earlier.duty() != suite.duty()) && !self.wiring.is_simulated())
            .then(|| text!("change the wiring for `{suite}` before you go on", "请先按 {suite} 的要求改接线路，再继续"))
    }

    fn bench(&self) -> BenchSpec {
        let Attendance { is_unattended, ref guard, ref series, live, .. } = self.attendance;
        BenchSpec { is_unattended, guard: guard.clone(), series: series.clone(), live, ..bench(self.job, &self.wiring) }
    }

    /// Checks the bench as it is wired for its first suite. Nothing is kept.
    pub fn check_bench(
        &self,
        operator: impl Operator + 'static,
        events: Sender<Event>,
        cancel: CancelToken,
    ) -> Result<BenchFindings> {
        let first = self.wiring.steps(self.job).map(|step| step.value.0).next();
        let (mut bench, suite) = (self.bench(), first.filter(|suite| *suite != Suite::Screen).unwrap_or(Suite::Charge));
        // Until its protocol has been learned, the pack cannot be unlocked, and only the instruments are checked.
        if bench.through.take_if(|through| through.learns).is_some() && !bench.is_simulated() {
            bench.port = None;
        }
        lab::run::check_bench(&bench, &self.product, suite, operator, events, cancel)
    }

    /// A second run on the same instruments would switch the first one's supply.
    fn claim_ports(&self) -> Result<Vec<File>> {
        let claim = |address: String| {
            let file = self.store.lock_file(&hashes::of_bytes(&address)[..16])?;
            match file.try_lock() {
                Err(TryLockError::WouldBlock) => Err(Error::new(
                    format!("{} is in use by another run of this job", excerpt(&address)),
                    "end that run, or use a fixture with instruments of its own",
                )),
                _ => Ok(file),
            }
        };
        set_of(self.wiring.addresses().map(ToString::to_string)).into_iter().map(claim).collect()
    }

    /// The runs that this sample gets on this fixture. There is at least one.
    pub fn steps(&self, sample: &str) -> Result<Vec<Step>> {
        if !(1..=LONGEST_NAME).contains(&sample.chars().count()) {
            let cause = format!("`{}` is no sample's name", excerpt(sample));
            return Err(Error::new(cause, format!("use 1 to {LONGEST_NAME} characters")));
        }
        let is_planned = |(suite, _): &Step| self.job.details.plans(sample, *suite);
        let steps: Vec<_> = self.wiring.steps(self.job).map(|step| step.value).filter(is_planned).collect();
        let cause = || format!("`{}` gets none of the suites of this fixture", excerpt(sample));
        if steps.is_empty() { Err(Error::new(cause(), "use another fixture")) } else { Ok(steps) }
    }

    /// An error means that nothing can be stored, so nothing may be tested.
    pub fn begin(&self, sample: &str, step @ (suite, standard): Step) -> Result<Pending<'_>> {
        let (started, started_locally) = timestamps(&jiff::ZonedDateTime::now());
        let operator_name = self.attendance.operator_name.clone();
        let (begun, folder) = self.store.begin(Ticket {
            version: VERSION,
            job: Some(self.job.id.clone()),
            sample: Some(sample.into()),
            suite: suite.to_string(),
            standard,
            fixture: Some(self.wiring.name.clone()),
            operator: operator_name.clone(),
            started,
            started_locally,
            lang: Some(self.attendance.lang),
            error: None,
        })?;
        let procedure = Procedure::Suite { suite, options: options(self.job, step), strict: self.job.is_strict };
        let (product, bench, sample) = (self.product.clone(), self.bench(), Some(sample.into()));
        let spec = RunSpec { procedure, product, bench, folder: Some(folder), sample, operator_name };
        Ok(Pending { store: &self.store, begun, spec })
    }
}

impl Pending<'_> {
    /// The path of the run's folder, from the store's own.
    pub fn name(&self) -> &str {
        &self.begun.name
    }

    pub fn folder(&self) -> Option<&Path> {
        self.spec.folder.as_ref().map(|folder| folder.dir())
    }

    /// The inner error is the run's own, and is on record. The outer one is the store's. A verdict is given only once it
    /// has been read back from the disk.
    pub fn run(
        self,
        operator: impl Operator + 'static,
        events: Sender<Event>,
        cancel: CancelToken,
    ) -> Result<Result<RunRecord>> {
        let ran = lab::run::run(&self.spec, operator, events, cancel);
        let folder = self.spec.folder.as_ref().ok_or_else(|| Error::bare("the run has no folder"))?;
        let stored = self.store.finish(self.begun, folder, ran.as_ref().err())?;
        if stored.status != ran.as_ref().map_or(Status::Error, |record| record.ending.verdict.into()) {
            let cause = format!("the end of the run could not be saved in {}", folder.dir().display());
            return Err(Error::new(cause, "check the disk and its free space, and test the sample again"));
        }
        Ok(ran)
    }
}
