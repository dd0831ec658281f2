//! The real runner on a simulated bench, judged by the current that really flowed and not by what the meter said.

use std::ops::Range;
use std::time::Duration;

use hardware::link::Clock;
use lab::conclusion::Conclusion;
use lab::sim::{Bench, QUIRKS, Quirk, Spec};
use lab::suite::{Method, Suite};
use lab::suites::{self, Options, Plan};
use lab::verdict::{Outcome, Verdict};
use model::mismatch::Kind;
use model::profile::Profile;

use crate::choices::Choices;

/// The simulated meter's step. It can misplace each burst of current by this much.
const SAMPLING: Duration = Duration::from_millis(10);

/// With no supply to switch, or with an odd enough profile, nothing can show these up.
const DECEIVERS: [Quirk; 3] = [Quirk::MeterOnVolts, Quirk::MeterInMilliamps, Quirk::MeterCached];

pub fn check(input: &[u8]) {
    run(input);
}

/// `None` for a profile that the suite refuses.
pub fn run(input: &[u8]) -> Option<Verdict> {
    let choices = &mut Choices(input);
    let (suite, method) = choices.pick(&[
        (Suite::Charge, Method::B),
        (Suite::Charge, Method::B),
        (Suite::Charger, Method::B),
        (Suite::Charge, Method::A),
        (Suite::Discharge, Method::B),
    ]);
    let (profile, strict) = (profile(choices), choices.flag());
    // Appendix A has no identity, proof or counter.
    let is_native = |name| !["ignores-identity", "ignores-proof", "ignores-counter"].contains(&name);
    let fitting = QUIRKS.iter().filter(|about| about.suits(suite.device()) && is_native(about.name));
    let known: Vec<_> = fitting.map(|about| about.quirk).filter(|quirk| !DECEIVERS.contains(quirk)).collect();
    let quirks = (0..choices.below(5)).map(|_| choices.pick(&known)).collect();
    let (start, length) = (u32::from(choices.word()), SAMPLING * u32::from(choices.byte()));
    let length = choices.pick(&[Some(length), Some(length * 16), None]);

    let product = appendix_a::product(profile.clone()).unwrap();
    let mut plan =
        suites::plan(suite, &product, &Options { method, skips_byte_map: true, ..Options::default() }).ok()?;
    shorten(&mut plan, choices);
    let planned = plan.cases.len();
    let brief = plan.cases.iter().filter(|case| case.is_brief || case.vary.is_some());
    let brief: Vec<_> = brief.map(|case| case.name.clone()).collect();
    // Anywhere in the run, where a case takes about two holds, and as short as one reading.
    let trouble = length.map(|length| (profile.test.hold * 2 * planned as u32 * start / 65_536, length));
    let spec = Spec { side: suite.device(), quirks, trouble };
    let bench = Bench::new(spec.clone(), &product, Clock::simulated()).unwrap();
    let bench = if suite == Suite::Discharge { bench.with_load().unwrap() } else { bench };
    let Conclusion { verdict, outcomes, not_applicable, .. } = lab::suites::run(&mut bench.rig(&product), plan, strict);

    let history = bench.true_current();
    let context = || format!("{suite}, method {method:?}, strict {strict}, sim:{spec}, {trouble:?}\n{}", profile.text);
    let controls = outcomes.iter().filter(|outcome| outcome.kind == Kind::Control).count();
    assert!(
        outcomes.len() + not_applicable.len() == planned && (verdict != Verdict::Pass || controls >= 2),
        "cases are missing: {}",
        context()
    );
    for outcome in &outcomes {
        let counts = strict || outcome.kind != Kind::Advisory;
        let is_passed = outcome.verdict == Verdict::Pass || (counts && verdict == Verdict::Pass);
        // A brief watch lasts twice as long as a control needed, which is longer than a transient.
        let least = if brief.contains(&outcome.name) { 2 * profile.test.transient } else { profile.test.hold };
        if let Some(fault) = fault(outcome, is_passed, least, &history, &profile) {
            panic!("{verdict:?}, but case {} {fault} in {:?}: {}", outcome.name, outcome.seen.watched, context());
        }
    }
    Some(verdict)
}

/// A run keeps the controls and one or two other cases. A case depends on little but the one before it, so many
/// short runs show more than one whole one. The first silence stays, since later cases rely on what it finds.
fn shorten(plan: &mut Plan, choices: &mut Choices) {
    let others: Vec<_> = plan.cases.iter().skip(1).filter(|case| case.kind != Kind::Control).collect();
    let count = choices.pick(&[1, 1, 2]).min(others.len());
    let mut kept: Vec<_> = (0..count).map(|_| others[choices.below(others.len())].name.clone()).collect();
    kept.push(plan.cases[0].name.clone());
    plan.cases.retain(|case| case.kind == Kind::Control || kept.contains(&case.name));
    plan.survey = Default::default();
}

fn fault(
    outcome: &Outcome,
    is_passed: bool,
    least_watch: Duration,
    history: &[(Duration, f64)],
    profile: &Profile,
) -> Option<String> {
    let (watched, test) = (&outcome.seen.watched, profile.test);
    // Only the case that asks for half the current has a limit of its own.
    let limit = if outcome.name == "half-current" { outcome.limit } else { test.amps };
    let (flowed, bursts) = time_above(history, watched, limit);
    let doubt = SAMPLING * bursts;
    // Current that began with the power and moved little charge may be inrush.
    let (with_power, _) =
        time_above(history, &(watched.start..outcome.seen.powered + test.transient + 3 * SAMPLING), limit);
    let is_inrush = !with_power.is_zero() && flowed.saturating_sub(doubt).as_secs_f64() * limit < test.inrush;
    let is_wrong = match outcome.kind {
        Kind::Control => is_passed && flowed + doubt <= test.transient,
        _ if is_passed => flowed > test.transient + doubt && !is_inrush || watched.end - watched.start < least_watch,
        _ => outcome.verdict == Verdict::Fail && bursts == 0,
    };
    is_wrong.then(|| format!("({:?}) had more than {limit} A for {flowed:?}", outcome.verdict))
}

/// How long the true current was above `limit`, and in how many bursts.
fn time_above(history: &[(Duration, f64)], watched: &Range<Duration>, limit: f64) -> (Duration, u32) {
    let ends = history.iter().skip(1).map(|(at, _)| *at).chain([Duration::MAX]);
    let bursts = history.iter().zip(ends).filter(|((_, amps), _)| *amps > limit);
    let lengths = bursts.filter_map(|((start, _), end)| end.min(watched.end).checked_sub(watched.start.max(*start)));
    lengths.fold((Duration::ZERO, 0), |(total, count), length| (total + length, count + 1))
}

/// Short holds, silences and recoveries, since the run time is in the meter's readings.
fn profile(choices: &mut Choices) -> Profile {
    let period_ms = choices.pick(&[20, 10, 35, 50]);
    let timeout_ms = period_ms * choices.pick(&[5, 3, 8]);
    let transient_ms = choices.pick(&[40, 0, 15, 100, 200]);
    let hold_ms = 2 * transient_ms + period_ms * choices.pick(&[12, 1, 6, 30]);
    let (volts, amps) = (choices.pick(&[58.4, 29.2, 299.99, 1.0]), choices.pick(&[3.0, 0.1, 0.5, 99.99]));
    let threshold = choices.pick(&[0.05, 0.001, 0.4, 2.5]);
    let max_gap_ms = choices.pick(&[100, 20, transient_ms.max(100)]);
    let handshake = choices.pick(&["negotiate", "query", "negotiate", "announce"]);
    let checksum = choices.pick(&["crc-8/smbus", "sum", "xor"]);
    let offer = choices.pick(&[
        "",
        "",
        "baud = { flag = 0x101, to = 19200 }",
        "period_ms = { flag = 0x102, to = 10 }",
        "checksum = { flag = 0x103, data = 1, to = 'crc-8/maxim' }",
    ]);
    let text = format!(
        "battery = {{ chemistry = 'lfp', charge_voltage = {volts}, max_charge_current = {amps} }}\n\
         link = {{ period_ms = {period_ms}, timeout_ms = {timeout_ms}, handshake = '{handshake}', checksum = '{checksum}' }}\n\
         negotiate = {{ {offer} }}\n\
         [test]\nhold_ms = {hold_ms}\nsilence_ms = {hold_ms}\nrecovery_ms = {hold_ms}\n\
         transient_ms = {transient_ms}\nmax_gap_ms = {max_gap_ms}\nthreshold = {threshold}\n"
    );
    Profile::parse("profile", text.as_bytes()).unwrap()
}
