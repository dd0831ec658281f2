//! What every run has in common: the safety notice, the files, and the two ends of its record.

use std::time::Duration;

use capture::pcapng::Recorder;
use capture::spool::Spool;
use hardware::instruments::{Instrument, Setting};
use live::lines::DEVICE_CHANNELS;
use model::assumptions::Mapped;
use model::error::{Error, Result};
use model::notice::Severity;
use model::product::Product;
use model::profile::Profile;
use model::text::{Text, text};

use super::{Context, RunSpec};
use crate::conclusion::Conclusion;
use crate::notice;
use crate::record::{
    ByteMap, Ending, Guess, ProfileFile, RunRecord, Setup, Subject, Thresholds, journal, seconds, timestamps,
};
use crate::rig::Rig;
use crate::sim::Port;
use crate::standards::clauses;
use crate::suite::{Duty, Suite};
use crate::trouble::supply_failed;

/// The supply's own timer allows this much beyond our longest watch, for an operator who is slow to answer.
const TIMER_MARGIN: Duration = Duration::from_hours(1);

pub struct Session<'a> {
    pub rig: Rig,
    pub spec: &'a RunSpec,
    /// The spec's product, until a protocol has been learned.
    pub product: Product,
    pub subject: Subject,
    /// Why the run cannot pass, from what was run while the protocol was learned.
    pub doubt: Option<Text>,
    /// The files of a fuzz run's findings.
    pub findings: Vec<String>,
    started: jiff::ZonedDateTime,
}

impl<'a> Session<'a> {
    pub fn open(spec: &'a RunSpec, subject: Subject, duty: Duty, context: Context) -> Result<Self> {
        let started = jiff::ZonedDateTime::now();
        let is_screen = matches!(subject, Subject::Screen { .. });
        let rig = spec.bench.connect(&spec.product, subject.device(), duty, is_screen, context)?;
        Ok(Self { rig, spec, product: spec.product.clone(), subject, doubt: None, findings: Vec::new(), started })
    }

    /// Shows the safety notice and asks, with the supply off. Only then is an earlier report replaced.
    pub fn begin(&mut self, words: Text) -> Result<()> {
        let may_apply_power = self.rig.halted.is_none();
        if may_apply_power && !self.spec.bench.is_simulated() {
            self.rig.log.notifier.send(Severity::Safety, words);
        }
        if may_apply_power && self.rig.is_attended {
            notice::accept(&mut self.rig)?;
        }
        if let Some(folder) = &self.spec.folder {
            folder.claim()?;
            let has_volts = matches!(self.subject, Subject::Suite { suite, .. } if clauses::has(suite));
            let [record, readings] = [journal::FILE, "readings.csv"].map(|name| self.spool(name));
            record?
                .zip(readings?)
                .into_iter()
                .for_each(|(record, readings)| self.rig.log.save_to(record, readings, has_volts));
        }
        Ok(())
    }

    fn spool(&self, name: &str) -> Result<Option<Spool>> {
        let spool = |file| Spool::new(file, self.spec.bench.is_simulated());
        self.spec.folder.as_ref().map(|folder| folder.create(name).map(spool)).transpose()
    }

    /// Sets the supply's own timer, if it has one, for spells of power with no watch longer than `longest`.
    pub fn set_timer(&mut self, longest: Duration) {
        let timer = 2 * longest.max(self.rig.test.silence) + TIMER_MARGIN;
        if let Instrument::ByUs(supply, _) = &mut self.rig.instruments.supply
            && supply.supply.can_set(Setting::Timer)
            && !self.spec.bench.is_simulated()
        {
            self.rig.timer = Some(timer);
            if let Err(error) = supply.set_countdown(Setting::Timer, timer.as_secs_f64()) {
                self.rig.halted.get_or_insert(supply_failed(error));
            }
        }
    }

    /// Puts the set-up on record as it now is, and starts a recording of the line.
    pub fn record(&mut self, name: &str) -> Result<()> {
        let (recorded, now) = (self.product.recorded(), self.rig.now());
        let recorder = self.spool(name)?.map(|file| Recorder::live(file, recorded, &DEVICE_CHANNELS, now));
        self.rig.record(recorder.transpose()?, &self.product);
        self.rig.log.setup(self.setup());
        Ok(())
    }

    fn setup(&self) -> Setup {
        let (Product { profile, .. }, protocol, bench) = (&self.product, self.product.protocol(), &self.spec.bench);
        let assumptions = self.product.dialogue().map(|it| it.assumptions(self.subject.device())).unwrap_or_default();
        let guess = |it: model::assumptions::Guess| Guess {
            line: it.line,
            message: it.message,
            field: it.field,
            means: it.means.into(),
            evidence: it.evidence,
        };
        let [hold_ms, transient_ms, max_gap_ms] =
            [profile.test.hold, profile.test.transient, profile.test.max_gap].map(|time| time.as_millis() as u64);
        let (started, started_locally) = timestamps(&self.started);
        Setup {
            tool: concat!("protosniff ", env!("CARGO_PKG_VERSION")).into(),
            subject: self.subject.clone(),
            profile: ProfileFile {
                origin: profile.origin.clone(),
                name: profile.name.clone(),
                text: profile.text.clone(),
            },
            thresholds: Thresholds { hold_ms, threshold: profile.test.amps, transient_ms, max_gap_ms },
            description: protocol.description().cloned(),
            learned: assumptions.learned,
            guesses: assumptions.guesses.into_iter().map(guess).collect(),
            timing: assumptions.stricter_pace.map(|(_, words)| words).into_iter().chain(self.short_watch()).collect(),
            sample: self.spec.sample.clone(),
            operator: self.spec.operator_name.clone(),
            port: bench.port.as_ref().map(Port::to_string),
            link: format!("{}, {}", self.product.link_settings(), protocol.settings()),
            through: bench.through.as_ref().map(|through| through.port.to_string()),
            is_simulated: bench.is_simulated(),
            meter: self.rig.instruments.meter.describe(),
            supply: self.rig.instruments.supply.describe(),
            is_read_by_operator: self.rig.is_read_by_operator(),
            started,
            started_locally,
        }
    }

    fn short_watch(&self) -> Option<Text> {
        let (test, usual) = (self.product.profile.test, Profile::default().test);
        let [hold, silence, usual_hold, usual_silence] =
            [test.hold, test.silence, usual.hold, usual.silence].map(seconds);
        let is_watched =
            matches!(self.subject, Subject::Suite { suite: Suite::Charge | Suite::Charger | Suite::Discharge, .. });
        (is_watched && (hold < usual_hold || silence < usual_silence)).then(|| {
            text!(
                "The profile shortens the watch: {hold} s for a case and {silence} s for a silence, against the default {usual_hold} s and {usual_silence} s.",
                "配置文件缩短了观察时间：每个用例 {hold} s、无通信用例 {silence} s，默认值为 {usual_hold} s 和 {usual_silence} s。"
            )
        })
    }

    pub fn finish(mut self, conclusion: Conclusion) -> Result<RunRecord> {
        let Conclusion { verdict, reason, retraction, checks, shutdown, survey, accepts, not_applicable, .. } =
            conclusion;
        if let Subject::Suite { not_applicable: listed, .. } | Subject::Screen { not_applicable: listed } =
            &mut self.subject
            && !not_applicable.is_empty()
        {
            listed.extend(not_applicable);
            self.rig.log.setup(self.setup());
        }
        let accepts = Some(accepts).filter(|it| !it.trials.is_empty() || it.link_loss.is_some());
        let map = |Mapped { name, bytes, parts }| ByteMap {
            message: name,
            example: bytes,
            parts: parts
                .into_iter()
                .map(|part: model::assumptions::Part<_>| (part.name, part.bytes, part.change))
                .collect(),
        };
        let (byte_maps, caveat) = (survey.messages.into_iter().map(map).collect(), survey.caveat);
        let (duration, log) = (seconds(self.rig.now()), std::mem::take(&mut self.rig.log));
        // The instruments have their last word, and the guard ends, before the record does.
        drop(self.rig);
        let findings = self.findings;
        let ending =
            Ending { verdict, reason, retraction, checks, shutdown, byte_maps, caveat, accepts, findings, duration };
        log.finish(ending).ok_or_else(|| Error::bare("the run never began"))
    }
}
