//! One run on a bench, from connecting it to writing its report.

use std::io::Write;
use std::time::Duration;

use capture::pcapng::Recorder;
use lab::notice;
use lab::record::{Conclusion, RunRecord, Subject};
use lab::rig::{Duty, Rig};
use lab::sim::Port;
use lab::verdict::{Outcome, Verdict};
use live::lines::DEVICE_CHANNELS;
use model::cancel::CancelToken;
use model::error::Result;
use model::product::Product;
use model::side::Side;
use model::text::{Text, text};
use report::folder::Folder;

use super::setup::Setup;
use crate::console::{self, ODD};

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
    pub fn open(setup: &'a Setup, product: &Product, device: Side, duty: Duty, cancel: &CancelToken) -> Result<Self> {
        let started = jiff::ZonedDateTime::now();
        let mut rig = setup.rig(product, device, duty)?;
        if let Some(through) = &setup.through {
            through.connect(&mut rig, product, setup.devices.as_ref().unwrap_or(product))?;
        }
        rig.stop_on(cancel.clone());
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
        let (recorded, now) = (self.product.recorded(), self.rig.now());
        let recorder =
            self.folder.as_ref().map(|folder| Recorder::live(folder.create(name)?, recorded, &DEVICE_CHANNELS, now));
        self.rig.record(recorder.transpose()?, &self.product);
        Ok(())
    }

    /// Prints one case's result. A closed stdout must not stop a run with the supply on.
    pub fn teller(&self) -> impl Fn(&Outcome) + use<> {
        let (lang, is_brief, has_supply) = (self.setup.lang, self.setup.is_brief, self.rig.has_supply());
        move |outcome| {
            if !is_brief {
                let _ = writeln!(anstream::stdout(), "{}", report::lab::line(outcome, lang));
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
            description: protocol.description().cloned(),
            sample: setup.sample.clone(),
            operator: setup.operator.clone(),
            port: setup.port.as_ref().map(Port::to_string),
            link: format!("{}, {}", self.product.link_settings(), protocol.settings()),
            through: setup.through.as_ref().map(|through| through.port.to_string()),
            assumptions: self.product.dialogue().map(|dialogue| dialogue.assumptions(device)).unwrap_or_default(),
            is_simulated: setup.is_simulated(),
            meter: instruments.meter.describe(),
            supply: instruments.supply.describe(),
            is_read_by_operator: self.rig.is_read_by_operator(),
            started: self.started,
            duration: self.rig.now(),
        };
        for line in report::lab::not_applicable(&record, setup.lang).filter(|_| !setup.is_brief) {
            let _ = writeln!(anstream::stdout(), "{line}");
        }
        let _ = writeln!(anstream::stdout(), "{}", report::lab::headline(&record, setup.lang));
        if let Some(folder) = &self.folder {
            report::lab::write(&record, setup.lang, folder)?;
            console::note(format_args!("wrote {}", folder.path("report.html").display()));
        }
        Ok(record.conclusion.verdict)
    }
}
