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

use super::conclusion::Conclusion;
use super::suites::{Options, plan};
use super::verdict::{Outcome, Verdict};
use crate::bench_check::BenchCheck;
use crate::record::Accepts;
use crate::shutdown::Shutdown;
use crate::sim::{Bench, Spec};
use crate::suite::Suite;

const PACK: &str = "[battery]\nchemistry = 'lfp'\ncharge_voltage = 58.4\nmax_charge_current = 3\n";
/// Short times, since the cost of a run is in its frames and readings. More keys of `[test]` may follow.
pub const FAST: &str = "[link]\nperiod_ms = 20\ntimeout_ms = 100\n[test]\nhold_ms = 500\ntransient_ms = 60\n";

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

/// One of the manual's example protocols, at the fast pace.
fn described(name: &str) -> Product {
    described_at(name, FAST)
}

fn described_at(name: &str, more_profile: &str) -> Product {
    let key = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&key, "00112233445566778899aabbccddeeff").unwrap();
    let path = format!("{}/../../docs/examples/{name}.toml", env!("CARGO_MANIFEST_DIR"));
    let description = catalog::protocol(path.as_ref(), (name == "alder").then_some(key.path())).unwrap();
    catalog::speaking(profile(more_profile), description).unwrap()
}

fn run_spec(suite: Suite, spec: Spec, product: &Product, options: &Options, strict: bool) -> Ran {
    let plan = plan(suite, product, options).unwrap();
    let bench = Bench::new(spec, product, Clock::simulated()).unwrap();
    let bench = if suite == Suite::Discharge { bench.with_load().unwrap() } else { bench };
    let mut rig = bench.rig(product);
    let Conclusion { verdict, reason, outcomes, checks, shutdown, accepts, .. } =
        crate::suites::run(&mut rig, plan, strict);
    assert!(shutdown != Shutdown::Confirmed || !bench.is_powered());
    assert!(!bench.is_powered() || !rig.has_supply() || verdict != Verdict::Pass);
    Ran { verdict, reason: reason.en, outcomes, checks, accepts, bench, took: rig.now() }
}

fn run_with(suite: Suite, device: &str, more_profile: &str, options: &Options) -> Ran {
    run_spec(suite, device.parse().unwrap(), &product(more_profile), options, false)
}

/// `charge` for a pack, and `charger` for a charger.
fn test_in(product: &Product, device: &str) -> Ran {
    let suite = if device.starts_with("pack") { Suite::Charge } else { Suite::Charger };
    run_spec(suite, device.parse().unwrap(), product, &Options::default(), false)
}

fn test(device: &str) -> Ran {
    test_in(&product(FAST), device)
}
