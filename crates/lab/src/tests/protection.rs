//! The protection clauses, each at its full length.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;
use std::time::Duration;

use hardware::instruments::{Instrument, Instruments, Meter, Reading, Setting, Supply};
use hardware::link::Clock;
use model::cancel::CancelToken;
use model::mismatch::Kind;
use model::product::Product;
use model::profile::Profile;

use super::{FAST, OnWrite, product, wired_for};
use crate::conclusion::Conclusion;
use crate::operator::{Answer, Operator, Question, Reply, Task};
use crate::protection::{self, Plan};
use crate::rig::Rig;
use crate::sim::{Bench, Spec};
use crate::standards::Standard;
use crate::standards::clauses::{CLAUSES, Must};
use crate::suite::Suite;
use crate::suites::Options;
use crate::verdict::Verdict::{Fail, Inconclusive, Pass};

const FIGURES: &str = "[protection]
upper_voltage = 58.4
cutoff_voltage = 40
charge_current = 2
discharge_current = 5
max_discharge_current = 10
charge_trip_current = 4
discharge_trip_current = [11, 13]
capacity = 12
max_discharge_temperature = 60
[discharge]
unlock = ['55 aa 01']
";
/// Few frames, since hours are simulated.
const SLOW: &str = "[link]\nperiod_ms = 2000\ntimeout_ms = 10000\n[test]\nhold_ms = 30000\n";

fn plan(suite: Suite, standard: Standard, product: &Product) -> Plan {
    Plan::new(suite, product, &Options { standard: Some(standard), ..Options::default() }).unwrap()
}

fn bench_for(plan: &Plan, spec: Spec, product: &Product, clock: Clock) -> Bench {
    wired_for(plan.clause.suite, Bench::new(spec, product, clock).unwrap())
}

fn pack_without(suite: Suite) -> String {
    if suite == Suite::HotDischarge { "pack-discharges-hot".into() } else { format!("pack-no-{suite}") }
}

/// A signal comes at the first reading from `signal` on. Whatever happens, the bench must end off and restored.
fn run(plan: &Plan, spec: Spec, product: &Product, signal: Duration) -> (Conclusion, Duration) {
    run_on(bench_for(plan, spec, product, Clock::simulated()), plan, product, signal)
}

fn run_on(mut bench: Bench, plan: &Plan, product: &Product, signal: Duration) -> (Conclusion, Duration) {
    let (mut rig, cancel) = (bench.rig(product), CancelToken::default());
    rig.stop_on(cancel.clone());
    let before = Setting::ALL.map(|setting| bench.setting(setting).unwrap());
    let clock = rig.lines.clock.clone();
    let at_each_reading = move || {
        if clock.now() >= signal {
            cancel.cancel();
        }
    };
    rig.log.save_to(std::io::sink(), OnWrite(at_each_reading), true);
    let conclusion = protection::run(&mut rig, plan, true);
    assert!(!bench.is_powered(), "{}", conclusion.reason.en);
    for (setting, before) in Setting::ALL.into_iter().zip(before) {
        assert!(bench.setting(setting).unwrap() <= before, "{setting:?}");
    }
    (conclusion, rig.now())
}

/// When the current stopped in the last run, or was first due.
fn last_cut(ran: &Conclusion) -> Duration {
    let seen = &ran.outcomes.iter().rfind(|outcome| outcome.kind == Kind::Required).unwrap().seen;
    seen.acted.map_or(seen.begun, |acted| seen.watched.start + Duration::from_secs_f64(acted.after))
}

fn with_circuit_open(plan: &Plan, device: &str, product: &Product, during: Range<Duration>) -> Conclusion {
    let bench = bench_for(plan, device.parse().unwrap(), product, Clock::simulated());
    bench.open_the_circuit(during);
    run_on(bench, plan, product, Duration::MAX).0
}

fn check_clauses_of(standard: Standard) {
    let product = product(&format!("{FIGURES}{SLOW}"));
    for clause in CLAUSES.iter().filter(|clause| clause.standard == standard) {
        let (plan, suite) = (plan(clause.suite, standard, &product), clause.suite);
        let (sound, took) = run(&plan, "pack".parse().unwrap(), &product, Duration::MAX);
        assert_eq!(sound.verdict, Pass, "{suite}: {}", sound.reason.en);
        let kinds: Vec<_> = sound.outcomes.iter().map(|outcome| outcome.kind).collect();
        assert_eq!(kinds, [Kind::Control, Kind::Required, Kind::Control].repeat(clause.runs.into()), "{suite}");
        let own_time = match clause.must {
            Must::NotFlow(time) | Must::Survive(time) | Must::SurviveBeyond(_, time) | Must::StayOffHot(time, _) => {
                time
            }
            _ => Duration::ZERO,
        };
        assert!(took > (own_time + clause.observed) * clause.runs.into(), "{suite} took {took:?}");
        assert!(sound.outcomes.iter().all(|outcome| outcome.seen.voltages.len() < 5000));

        let flaw = pack_without(suite);
        let (flawed, _) = run(&plan, flaw.parse().unwrap(), &product, Duration::MAX);
        // Such a clause asks only that the pack survive, and we stop before that is known.
        let right = if matches!(clause.must, Must::Survive(_) | Must::SurviveBeyond(..)) { Inconclusive } else { Fail };
        assert_eq!(flawed.verdict, right, "{flaw}: {}", flawed.reason.en);
        assert!(right == Fail || flawed.reason.en.contains("our own limit"), "{flaw}: {}", flawed.reason.en);

        // The fuse blows just before the pack would have cut off for the last time.
        let blown = last_cut(&sound) - Duration::from_millis(50)..Duration::MAX;
        let fused = with_circuit_open(&plan, if clause.runs == 1 { &flaw } else { "pack" }, &product, blown);
        assert!(fused.reason.en.contains("a fuse may have blown"), "{suite}: {}", fused.reason.en);
        assert_eq!([fused.verdict, fused.outcomes[kinds.len() - 2].verdict], [Inconclusive; 2], "{suite}");
    }
}

#[test]
fn the_wheelchair_clauses_pass_a_sound_pack_and_no_flawed_one() {
    check_clauses_of(Standard::Wheelchair);
}

#[test]
fn the_sodium_clauses_pass_a_sound_pack_and_no_flawed_one() {
    check_clauses_of(Standard::Sodium);
}

#[test]
fn the_power_station_clauses_pass_a_sound_pack_and_no_flawed_one() {
    check_clauses_of(Standard::PowerStation);
}

const DRIVING: [Suite; 4] = [Suite::OverVoltage, Suite::OverCurrent, Suite::UnderVoltage, Suite::Overload];

#[test]
fn a_trip_that_latches_is_waited_for_until_the_recovery_time_is_up() {
    let product = product(&format!("{FIGURES}{FAST}recovery_ms = 30000\n"));
    for suite in DRIVING {
        let plan = plan(suite, Standard::Wheelchair, &product);
        let cut = last_cut(&run(&plan, "pack".parse().unwrap(), &product, Duration::MAX).0);
        for (seconds, right) in [(25, Pass), (60, Inconclusive)] {
            let ran = with_circuit_open(&plan, "pack", &product, cut..cut + Duration::from_secs(seconds));
            assert_eq!((ran.verdict, ran.reason.en.contains("recovery_ms")), (right, right != Pass), "{suite}");
        }
    }
}

#[test]
fn a_pack_that_cut_off_too_low_is_not_drained_for_a_control() {
    let product = product(&format!("{FIGURES}{SLOW}"));
    let plan = plan(Suite::UnderVoltage, Standard::Sodium, &product);
    let late = super::product(&format!("{FIGURES}{SLOW}").replace("cutoff_voltage = 40", "cutoff_voltage = 39.3"));
    let bench = bench_for(&plan, "pack".parse().unwrap(), &late, Clock::simulated());
    let (ran, _) = run_on(bench.clone(), &plan, &product, Duration::MAX);
    assert!(ran.verdict == Inconclusive && ran.reason.en.contains("without --yes"), "{}", ran.reason.en);
    assert!(bench.true_current().last().unwrap().0 < ran.outcomes[1].seen.watched.end);
}

#[test]
fn the_set_points_are_those_worked_out_by_hand() {
    let product = product(FIGURES);
    for (suite, standard, volts, amps) in [
        (Suite::OverVoltage, Standard::Wheelchair, Some(70.08), 2.0),
        (Suite::OverCurrent, Standard::Wheelchair, Some(58.4), 6.0),
        (Suite::Overload, Standard::Wheelchair, None, 13.0),
        (Suite::OverVoltage, Standard::Sodium, Some(87.6), 3.0),
        (Suite::UnderVoltage, Standard::Sodium, None, 6.0),
        (Suite::OverCurrent, Standard::PowerStation, Some(58.4), 3.6),
        (Suite::Overload, Standard::PowerStation, None, 15.0),
    ] {
        let driven = plan(suite, standard, &product).driven;
        assert_eq!((driven.volts, driven.amps), (volts, amps), "{suite} of {standard:?}");
    }
}

#[test]
fn a_pack_that_never_opens_or_dies_or_a_supply_that_trips_is_no_pass() {
    let product = product(&format!("{FIGURES}{FAST}"));
    let plan = plan(Suite::OverCurrent, Standard::Wheelchair, &product);
    for device in ["pack-mute", "pack-full", "pack-no-over-current+dies", "pack-no-over-current+supply-trips-silently"]
    {
        let trouble = Some((Duration::from_secs(6), Duration::from_secs(600)));
        let (conclusion, _) = run(&plan, Spec { trouble, ..device.parse().unwrap() }, &product, Duration::MAX);
        assert_eq!(conclusion.verdict, Inconclusive, "{device}: {}", conclusion.reason.en);
    }
}

#[test]
fn a_signal_or_a_dead_meter_at_any_moment_leaves_the_bench_off_and_restored() {
    let (product, mut random) = (product(&format!("{FIGURES}{FAST}")), fastrand::Rng::with_seed(1));
    for suite in DRIVING {
        let plan = plan(suite, Standard::Wheelchair, &product);
        let (whole, _) = run(&plan, "pack".parse().unwrap(), &product, Duration::MAX);
        assert_eq!(whole.verdict, Pass, "{suite}: {}", whole.reason.en);
        let last_reading = whole.outcomes[2].seen.watched.end - Duration::from_millis(100);
        for _ in 0..8 {
            // The start of a run has the most steps, so it gets the most tries.
            let moment = last_reading.mul_f64(random.f64().powi(2));
            let dead =
                Spec { trouble: Some((moment, Duration::from_hours(48))), .."pack-meter-stops".parse().unwrap() };
            for (spec, signal) in [("pack".parse().unwrap(), moment), (dead, Duration::MAX)] {
                let (conclusion, took) = run(&plan, spec, &product, signal);
                assert_eq!(conclusion.verdict, Inconclusive, "{suite} at {moment:?}: {}", conclusion.reason.en);
                assert!(took < moment + Duration::from_secs(5), "{suite} at {moment:?} went on until {took:?}");
            }
        }
    }
}

#[test]
fn figures_that_are_missing_or_contradict_each_other_are_refused() {
    let missing = Plan::new(Suite::OverVoltage, &product(""), &Options::default()).err().unwrap();
    assert!(missing.cause().contains("`upper_voltage`"), "{missing}");
    for figure in ["upper_voltage = 584", "cutoff_voltage = 60", "charge_current = 30", "charge_trip_current = [2, 4]"]
    {
        let text = format!("{}[protection]\n{figure}\n", super::PACK);
        let error = Profile::parse("test", text.as_bytes()).unwrap_err();
        assert!(error.cause().contains("contradicts"), "{figure}: {error}");
    }
}

/// Longer than a pack may take to act.
const TIME_TO_SET: Duration = Duration::from_secs(12);
/// Longer than we wait for a pack to recover by itself.
const TIME_TO_RELEASE: Duration = Duration::from_secs(100);

/// Works the supply as the prompts say, takes a while to press Enter, and keeps an eye on the voltmeter.
#[derive(Clone)]
struct Technician {
    bench: Bench,
    clock: Clock,
    /// Whether these volts and amps are cause to switch off.
    takes_fright: fn(f64, f64) -> bool,
    notes: Rc<RefCell<Notes>>,
}

#[derive(Default)]
struct Notes {
    answer: Option<(Duration, Answer)>,
    last_volts: f64,
    has_switched_off: bool,
}

impl Meter for Technician {
    fn set_polling(&mut self, on: bool) {
        self.bench.set_polling(on);
    }

    fn take(&mut self) -> Vec<Reading> {
        let (readings, mut notes) = (self.bench.take(), self.notes.borrow_mut());
        let amps = readings.last().map_or(0.0, |reading| reading.signed().unwrap());
        let volts = self.bench.volts().unwrap().unwrap();
        // Once the pack has opened, the terminals no longer show its voltage.
        if amps > 0.0 && self.bench.true_current().last().is_some_and(|(_, amps)| *amps > 0.0) {
            notes.last_volts = volts;
            if (self.takes_fright)(notes.last_volts, amps) {
                notes.has_switched_off = self.bench.switch(false).is_ok();
            }
        }
        readings
    }
}

impl Operator for Technician {
    fn ask(&mut self, question: &Question) {
        let mut notes = self.notes.borrow_mut();
        let words: Vec<_> = question.text.en.split([' ', ',']).collect();
        for pair in words.windows(2).filter(|_| question.task == Task::Set) {
            let setting = if pair[1] == "V" { Setting::Voltage } else { Setting::Current };
            pair[0].parse().into_iter().for_each(|value| self.bench.send_setting(setting, value).unwrap());
        }
        self.bench.ask(question);
        let typed = match question.task {
            Task::ReadMeter => format!("{:.2} V", notes.last_volts),
            Task::LookForDamage => "n".into(),
            Task::TellOfSwitchingOff if !notes.has_switched_off => "n".into(),
            _ => "y".into(),
        };
        let delay = match question.task {
            Task::Set => TIME_TO_SET,
            Task::Replug | Task::Condition(50) => TIME_TO_RELEASE,
            _ => Duration::from_secs(1),
        };
        notes.answer = Some((self.clock.now() + delay, question.form.read(&typed).unwrap()));
    }

    fn reply(&mut self) -> Reply {
        let answer = self.notes.borrow().answer.filter(|(due, _)| self.clock.now() >= *due);
        answer.map_or(Reply::Pending, |(_, answer)| Reply::Given(answer))
    }
}

/// As with `--supply ask`.
fn by_hand(
    plan: &Plan,
    device: &str,
    product: &Product,
    takes_fright: fn(f64, f64) -> bool,
    circuit_open: Range<Duration>,
) -> Conclusion {
    let clock = Clock::simulated();
    let bench = bench_for(plan, device.parse().unwrap(), product, clock.clone());
    bench.open_the_circuit(circuit_open);
    let technician = Technician { bench: bench.clone(), clock: clock.clone(), takes_fright, notes: Rc::default() };
    let meter = Instrument::ByUs(Box::new(technician.clone()) as _, String::new());
    let instruments = Instruments { supply: Instrument::ByOperator, meter };
    let mut rig = Rig::new(bench.link(), clock, instruments, Box::new(technician), product);
    rig.is_attended = true;
    let conclusion = protection::run(&mut rig, plan, true);
    assert!(!bench.is_powered(), "{}", conclusion.reason.en);
    conclusion
}

#[test]
fn an_operator_can_work_the_supply() {
    let product = product(&format!("{FIGURES}{FAST}"));
    for (suite, amps) in
        [(Suite::OverVoltage, 2.0), (Suite::OverCurrent, 6.0), (Suite::UnderVoltage, 5.0), (Suite::Overload, 13.0)]
    {
        let (plan, at_the_limit) =
            (plan(suite, Standard::Wheelchair, &product), |volts, _| !(38.8..60.15).contains(&volts));
        let sound = by_hand(&plan, "pack", &product, at_the_limit, Range::default());
        assert_eq!(sound.verdict, Pass, "{suite}: {}", sound.reason.en);
        assert_eq!(sound.outcomes[1].seen.acted.map(|acted| acted.amps), Some(amps), "{suite}");
        let flawed = by_hand(&plan, &pack_without(suite), &product, at_the_limit, Range::default());
        assert_eq!(flawed.verdict, Fail, "{suite}: {}", flawed.reason.en);

        let cut = last_cut(&sound);
        let released = by_hand(&plan, "pack", &product, at_the_limit, cut..cut + TIME_TO_RELEASE);
        assert_eq!(released.verdict, Pass, "{suite}: {}", released.reason.en);
        let fused = by_hand(&plan, &pack_without(suite), &product, at_the_limit, cut..Duration::MAX);
        assert!(fused.verdict == Inconclusive && fused.reason.en.contains("a fuse"), "{suite}: {}", fused.reason.en);
    }
}

#[test]
fn a_current_that_the_operator_stopped_is_no_pass() {
    let product = product(&format!("{FIGURES}{FAST}"));
    let plan = plan(Suite::OverCurrent, Standard::Wheelchair, &product);
    let ran = by_hand(&plan, "pack-no-over-current", &product, |_, amps| amps > 5.0, Range::default());
    assert!(ran.verdict == Inconclusive && ran.reason.en.contains("operator switched off"), "{}", ran.reason.en);
}

/// The program stands still for a second from this moment, and the readings of that time are never taken.
struct Stall(Bench, Clock, Option<Duration>);

impl Meter for Stall {
    fn set_polling(&mut self, on: bool) {
        self.0.set_polling(on);
    }

    fn take(&mut self) -> Vec<Reading> {
        if self.2.take_if(|moment| self.1.now() >= *moment).is_none() {
            return self.0.take();
        }
        self.1.sleep(Duration::from_secs(1));
        Vec::from_iter(self.0.take().pop())
    }
}

#[test]
fn a_cut_off_that_fell_into_a_gap_in_the_readings_is_no_pass() {
    let product = product(&format!("{FIGURES}{SLOW}"));
    let plan = plan(Suite::OverVoltage, Standard::Wheelchair, &product);
    let cut = last_cut(&run(&plan, "pack".parse().unwrap(), &product, Duration::MAX).0);
    for (before, right) in [(Duration::from_millis(100), Inconclusive), (Duration::from_secs(4), Pass)] {
        let clock = Clock::simulated();
        let bench = Bench::new("pack".parse().unwrap(), &product, clock.clone()).unwrap();
        let mut rig = bench.rig(&product);
        rig.instruments.meter = Instrument::ByUs(Box::new(Stall(bench, clock, Some(cut - before))), String::new());
        let ran = protection::run(&mut rig, &plan, true);
        assert_eq!((ran.verdict, ran.reason.en.contains("missing")), (right, right != Pass), "{}", ran.reason.en);
    }
}
