//! From a sample's tries, and the conditions under which they were made, to a statement of conformity.

use jiff::civil::Date;
use model::profile::Profile;
use model::text::{Text, text};

use crate::record::{CaseRecord, RunRecord, Subject};
use crate::standards::{LabLimits, Standard, agree_on};
use crate::verdict::Verdict;

/// What the lab says of its room and its instruments.
#[derive(Clone, Debug, Default)]
pub struct Conditions {
    /// The lowest and the highest ambient temperature, in °C.
    pub temperature: Option<(f64, f64)>,
    pub instruments: Vec<Instrument>,
    /// A run on any other fixture may have used any of the instruments.
    pub fixtures: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub struct Instrument {
    pub name: Text,
    pub serial: Option<Text>,
    /// The instrument measures the current.
    pub is_meter: bool,
    /// `None` if it serves every fixture.
    pub fixture: Option<String>,
    pub accuracy_percent: Option<f64>,
    /// The expanded uncertainty of a current near the threshold, in amps.
    pub uncertainty: Option<f64>,
    pub calibration_due: Option<Date>,
}

pub struct SampleRun<'a> {
    pub id: usize,
    pub record: &'a RunRecord,
    pub fixture: Option<&'a str>,
    /// How what is now asked of the sample differs from what this try asked.
    pub outdated: &'a [Text],
}

/// What can be said of one sample under one clause.
pub struct Judgement {
    pub verdict: Verdict,
    /// The id of the try that counts. `None` if it was not tested.
    pub counted: Option<usize>,
    /// The conditions that this try did not meet, and under which a pass does not count.
    pub unmet: Vec<Text>,
}

impl Conditions {
    /// `tries` are one sample's at one test, oldest first.
    pub fn judge(&self, tries: &[SampleRun], standard: Option<Standard>) -> Judgement {
        let Some(&SampleRun { id, record, fixture, outdated }) = counted(tries) else {
            return Judgement { verdict: Verdict::Inconclusive, counted: None, unmet: Vec::new() };
        };
        let unmet = [outdated, &self.unmet(standard, fixture, record.day().unwrap_or(Date::MAX))].concat();
        let is_withheld = record.ending.verdict == Verdict::Pass && !unmet.is_empty();
        Judgement {
            verdict: if is_withheld { Verdict::Inconclusive } else { record.ending.verdict },
            counted: Some(id),
            unmet,
        }
    }

    fn instruments_of(&self, fixture: Option<&str>) -> impl Iterator<Item = &Instrument> {
        let fixture = fixture.filter(|fixture| self.fixtures.iter().any(|known| known == fixture));
        let is_used = move |it: &&Instrument| it.fixture.as_deref().zip(fixture).is_none_or(|(its, ours)| its == ours);
        self.instruments.iter().filter(is_used)
    }

    /// What stands in the way of a pass under `standard`, for a test on that fixture and day.
    pub fn unmet(&self, standard: Option<Standard>, fixture: Option<&str>, day: Date) -> Vec<Text> {
        let mut unmet = Vec::new();
        let limits = standard.and_then(Standard::limits);
        if let Some((limits, (low, high))) = limits.zip(self.temperature)
            && let (usual, band) = limits.ambient
            && let Some(seen) = [low, high].into_iter().find(|seen| (seen - usual).abs() > band)
        {
            unmet.push(text!(
                "The room was at {seen} °C, and the standard asks for {usual} ± {band} °C.",
                "环境温度为 {seen} °C，而标准要求 {usual} ± {band} °C。"
            ));
        }
        for instrument in self.instruments_of(fixture) {
            let Text { en, zh } = &instrument.name;
            let accuracy = instrument.accuracy_percent.zip(limits.map(|limits| limits.accuracy_percent));
            if let Some((its, asked)) = accuracy.filter(|(its, asked)| instrument.is_meter && its > asked) {
                unmet.push(text!(
                    "{en} is accurate to ± {its} %, and the standard asks for ± {asked} %.",
                    "{zh} 的准确度为 ± {its} %，而标准要求 ± {asked} %。"
                ));
            }
            if let Some(due) = instrument.calibration_due.filter(|due| *due < day) {
                unmet.push(text!("The calibration of {en} ran out on {due}.", "{zh} 的校准已于 {due} 到期。"));
            }
        }
        unmet
    }

    /// What `standard` asks of the lab, and the lab has not stated.
    pub fn unchecked(&self, standard: Standard, fixture: Option<&str>) -> Vec<Text> {
        let Some(LabLimits { ambient: (usual, band), accuracy_percent }) = standard.limits() else { return Vec::new() };
        let Text { en, zh } = standard.document();
        let room = text!(
            "{en} asks for {usual} ± {band} °C, which was not checked.",
            "{zh} 要求环境温度为 {usual} ± {band} °C，未予核查。"
        );
        let meter = text!(
            "{en} asks for instruments within ± {accuracy_percent} %, which was not checked.",
            "{zh} 要求仪器准确度为 ± {accuracy_percent} %，未予核查。"
        );
        let is_stated = self.instruments_of(fixture).any(|it| it.is_meter && it.accuracy_percent.is_some());
        self.temperature.is_none().then_some(room).into_iter().chain((!is_stated).then_some(meter)).collect()
    }

    /// Where the meter's uncertainty leaves open on which side of its limit a current was.
    pub fn too_close(&self, fixture: Option<&str>, record: &RunRecord) -> Option<Text> {
        let meters = self.instruments_of(fixture).filter(|instrument| instrument.is_meter);
        let uncertainty = meters.filter_map(|meter| meter.uncertainty).reduce(f64::max)?;
        let is_close = |case: &&CaseRecord| case.readings > 0 && (case.limit - case.peak).abs() < uncertainty;
        let CaseRecord { name, peak, limit, .. } =
            record.cases.iter().filter(|case| case.kind.counts(record.is_strict())).find(is_close)?;
        Some(text!(
            "In {name}, {peak:.3} A is within the uncertainty of ± {uncertainty} A of the limit of {limit:.3} A.",
            "用例 {name} 中，{peak:.3} A 与限值 {limit:.3} A 之差小于测量不确定度 ± {uncertainty} A。"
        ))
    }
}

/// Of a sample's tries at one test, oldest first, the one whose verdict counts.
///
/// A flaw may come and go, so no later pass undoes a fail, nor a case that failed before its run was killed. On the line, a
/// pack may be mended or seated again, so there its last try counts.
fn counted<'t, 'a>(tries: &'t [SampleRun<'a>]) -> Option<&'t SampleRun<'a>> {
    // A rehearsal says nothing of a real sample.
    let is_simulated = tries.iter().all(|it| it.record.setup.is_simulated);
    let last = |test: fn(&RunRecord) -> bool| {
        tries.iter().rfind(|it| it.record.setup.is_simulated == is_simulated && test(it.record))
    };
    let failed = last(|record| record.ending.verdict == Verdict::Fail);
    let cut_short = last(|record| !record.is_finished && record.failures().next().is_some());
    let flawed = failed.or(cut_short).filter(|it| !it.record.is_screen());
    flawed.or(last(|record| record.is_finished)).or(last(|_| true))
}

/// The verdict of several: a fail comes first, and then an inconclusive one. Nothing at all is no pass.
pub fn worst(verdicts: impl IntoIterator<Item = Verdict>) -> Verdict {
    let rank = |verdict: &Verdict| (*verdict == Verdict::Fail, *verdict == Verdict::Inconclusive);
    verdicts.into_iter().max_by_key(rank).unwrap_or(Verdict::Inconclusive)
}

/// Each as a range, since the trip currents are.
fn protection_figures(Profile { protection: it, .. }: &Profile) -> Vec<Option<(f64, f64)>> {
    let currents = [it.charge_current, it.discharge_current, it.max_discharge_current];
    let others = [it.upper_voltage, it.cutoff_voltage, it.capacity, it.max_discharge_temperature];
    let singles = currents.into_iter().chain(others).map(|figure| figure.zip(figure));
    singles.chain([it.charge_trip_current, it.discharge_trip_current]).collect()
}

impl RunRecord {
    /// Why this run is no test of what is now asked for: a product of this `profile`, perhaps with its advisory cases.
    pub fn outdated_by(&self, profile: Option<&Profile>, is_strict: bool) -> Vec<Text> {
        let limits = |profile: &Profile| (profile.battery.clone(), profile.charger.clone());
        // A figure that is only added, for another protection suite, leaves this run as good as it was.
        let has_other_figure = |own: &Profile, asked: &Profile| {
            let mut pairs = protection_figures(own).into_iter().zip(protection_figures(asked));
            self.protection_clause().is_some() && pairs.any(|(own, asked)| own.is_some() && own != asked)
        };
        let is_other = (self.profile().zip(profile))
            .is_some_and(|(own, asked)| limits(&own) != limits(asked) || has_other_figure(&own, asked));
        let is_lenient =
            is_strict && matches!(self.setup.subject, Subject::Suite { suite, strict: false, .. } if agree_on(suite));
        let other = text!(
            "The run was made for other ratings than the job's profile now gives.",
            "试验所用的额定值与任务当前的配置文件不同。"
        );
        let lenient = text!(
            "The job asks that advisory cases count, and they did not.",
            "任务要求建议用例计入结论，而该次试验未计入。"
        );
        is_other.then_some(other).into_iter().chain(is_lenient.then_some(lenient)).collect()
    }
}
