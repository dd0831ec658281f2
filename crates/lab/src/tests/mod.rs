//! Verdicts on simulated benches in simulated time.

mod flaws;
mod invented;
mod manners;
mod mixtures;
mod mutants;
mod protection;
mod rules;
mod screen;
mod suites;
mod variations;
mod witnesses;

use std::time::Duration;

use hardware::link::Clock;
use model::product::Product;
use model::profile::Profile;
use model::side::Side;

use super::conclusion::Conclusion;
use super::suites::{Options, Plan, plan};
use super::verdict::{Outcome, Verdict};
use crate::bench_check::BenchCheck;
use crate::record::Accepts;
use crate::rig::Rig;
use crate::shutdown::Shutdown;
use crate::sim::{Bench, Spec};
use crate::suite::{Duty, Suite};

const PACK: &str = "[battery]\nchemistry = 'lfp'\ncharge_voltage = 58.4\nmax_charge_current = 3\n";
/// Short times, since the cost of a run is in its frames and readings. More keys of `[test]` may follow.
pub const FAST: &str = "[link]\nperiod_ms = 20\ntimeout_ms = 100\n[test]\nhold_ms = 500\ntransient_ms = 60\n";

/// Stands in for a file of the run, and calls its function at each write.
struct OnWrite<F>(F);

impl<F: FnMut()> std::io::Write for OnWrite<F> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

struct Ran {
    verdict: Verdict,
    reason: String,
    outcomes: Vec<Outcome>,
    checks: Vec<BenchCheck>,
    accepts: Accepts,
    bench: Bench,
    took: Duration,
}

impl Ran {
    /// Whatever the verdict, a supply that was left on must not be confirmed off, nor give a pass.
    fn new(conclusion: Conclusion, bench: Bench, rig: &Rig) -> Self {
        let Conclusion { verdict, reason, outcomes, checks, shutdown, accepts, .. } = conclusion;
        assert!(shutdown != Shutdown::Confirmed || !bench.is_powered());
        assert!(!bench.is_powered() || !rig.has_supply() || verdict != Verdict::Pass);
        Self { verdict, reason: reason.en, outcomes, checks, accepts, bench, took: rig.now() }
    }

    fn case(&self, name: &str) -> &Outcome {
        self.outcomes.iter().find(|outcome| outcome.name == name).unwrap()
    }

    fn check(&self, name: &str) -> &BenchCheck {
        self.checks.iter().find(|check| check.name == name).unwrap()
    }

    fn failed(&self) -> Vec<&str> {
        self.outcomes.iter().filter(|outcome| outcome.verdict == Verdict::Fail).map(|outcome| &*outcome.name).collect()
    }

    #[track_caller]
    fn is(&self, verdict: Verdict, words: &str) {
        assert!(self.verdict == verdict && self.reason.contains(words), "{:?}: {}", self.verdict, self.reason);
    }
}

fn profile(more: &str) -> Profile {
    Profile::parse("test", format!("{PACK}{more}").as_bytes()).unwrap()
}

pub fn product(more_profile: &str) -> Product {
    appendix_a::product(profile(more_profile)).unwrap()
}

fn example(name: &str) -> String {
    format!("{}/../../docs/examples/{name}.toml", env!("CARGO_MANIFEST_DIR"))
}

/// One of the manual's example protocols, at the fast pace.
fn described(name: &str) -> Product {
    described_at(name, FAST)
}

fn described_at(name: &str, more_profile: &str) -> Product {
    let key = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&key, "00112233445566778899aabbccddeeff").unwrap();
    let description = catalog::protocol(example(name).as_ref(), (name == "alder").then_some(key.path())).unwrap();
    catalog::speaking(profile(more_profile), description).unwrap()
}

/// On a simulated clock of its own.
pub fn bench(spec: Spec, product: &Product) -> Bench {
    Bench::new(spec, product, Clock::simulated()).unwrap()
}

/// Puts a load on the pack if `suite` needs one.
fn wired_for(suite: Suite, bench: Bench) -> Bench {
    if suite.duty() == Duty::Load { bench.with_load().unwrap() } else { bench }
}

fn run_spec(suite: Suite, spec: Spec, product: &Product, options: &Options, strict: bool) -> Ran {
    run_on(wired_for(suite, bench(spec, product)), plan(suite, product, options).unwrap(), product, strict)
}

fn run_on(bench: Bench, plan: Plan, product: &Product, strict: bool) -> Ran {
    let mut rig = bench.rig(product);
    Ran::new(crate::suites::run(&mut rig, plan, strict), bench, &rig)
}

/// The default run of `suite`.
fn plan_of(suite: Suite, product: &Product) -> Plan {
    plan(suite, product, &Options::default()).unwrap()
}

fn suite_for(side: Side) -> Suite {
    if side == Side::Battery { Suite::Charge } else { Suite::Charger }
}

/// `charge` for a pack, and `charger` for a charger.
fn test_spec(product: &Product, spec: Spec) -> Ran {
    run_spec(suite_for(spec.side), spec, product, &Options::default(), false)
}

fn run_with(suite: Suite, device: &str, more_profile: &str, options: &Options) -> Ran {
    run_spec(suite, device.parse().unwrap(), &product(more_profile), options, false)
}

fn test_in(product: &Product, device: &str) -> Ran {
    test_spec(product, device.parse().unwrap())
}

fn test(device: &str) -> Ran {
    test_in(&product(FAST), device)
}
