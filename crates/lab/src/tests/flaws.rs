//! Every simulated flaw in every kind of protocol: it gets the verdict of its class, or is refused outright.

use std::time::Duration;

use hardware::link::Clock;
use live::unechoed::unechoed;
use model::named::Named;
use model::product::Product;
use model::side::Side::{self, Battery, Charger};

use super::{FAST, described_at, product, profile, suite_for, wired_for};
use crate::conclusion::RunTerms;
use crate::fuzz;
use crate::rig::Rig;
use crate::shutdown::Shutdown;
use crate::sim::{Bench, Class, QUIRKS, Spec, device_name};
use crate::suite::Suite;
use crate::suites::{Options, plan};
use crate::verdict::Verdict::{self, Fail, Inconclusive, Pass};

/// What each kind of protocol cannot show.
const NOT_IN_APPENDIX_A: &str = "ignores-identity ignores-proof ignores-counter";
const NOT_IN_A_DESCRIPTION: &str = "reverse-queries no-sets asks-first trusts-done any-done any-flag trusts-test-frames \
    trusts-echo vendor-opcode signed-voltage short-frames service-mode";
/// The manual's examples state no limits but the voltage.
const NOT_IN_THE_EXAMPLES: &str = "skips-current skips-temperature ignores-chemistry ignores-temperature";

/// A description that states every limit, as Appendix A does.
const RANGES: &str = r#"version = 1
name = "ranges"
confirmed_none = ["identity"]
frame = [{ bytes = "AA" }, { name = "id", type = "u8" }, { name = "data", size = 5 }, { check = "sum8" }]
battery = [{ send = "request" }]
charger = [{ send = "limits" }]
[message.request]
from = "battery"
id = 1
fields = [
  { name = "cells", type = "u8", names = ["lfp", "nmc"], means = "battery.chemistry" },
  { name = "volts", type = "u16", scale = 0.1, means = "battery.voltage" },
  { name = "amps", type = "u8", scale = 0.1, means = "battery.current" },
  { name = "celsius", type = "i8", means = "battery.temperature" },
]
[message.limits]
from = "charger"
id = 2
fields = [
  { name = "low", type = "u8", scale = 0.4, means = "charger.min-voltage" },
  { name = "high", type = "u8", scale = 0.4, means = "charger.max-voltage" },
  { name = "least", type = "u8", scale = 0.1, means = "charger.min-current" },
  { name = "cold", type = "i8", means = "charger.min-temperature" },
  { name = "warm", type = "i8", means = "charger.max-temperature" },
]"#;

const QUICK: &str = "[link]\nperiod_ms = 20\ntimeout_ms = 250\n[test]\nhold_ms = 500\ntransient_ms = 60\n";
/// Two frames, so that a pack can do without one.
const UNLOCK: &str = "[discharge]\nunlock = ['5A 01', '5B 02 03 A5']\n";

struct Table {
    devices: Product,
    side: Side,
    is_relayed: bool,
}

impl Table {
    fn rig(&self, spec: &Spec, suite: Suite) -> (Rig, Product) {
        let clock = Clock::simulated();
        let bench = |spec| Bench::new(spec, &self.devices, clock.clone()).unwrap();
        let product = if self.is_relayed { self.devices.clone().relayed() } else { self.devices.clone() };
        let mut rig = wired_for(suite, bench(spec.clone())).rig(&product);
        if self.is_relayed {
            rig.lines.add(unechoed(bench("charger".parse().unwrap()).link(), Charger, false, &product, &clock));
            rig.lines.wrap_device(|pack| unechoed(pack, Battery, false, &product, &clock));
            rig.relayed = Some(product.dialogue().unwrap().wakefulness(Battery));
        }
        (rig, product)
    }

    /// The verdict, and the one under `--strict`.
    fn test(&self, spec: &Spec, suite: Suite) -> [Verdict; 2] {
        let (mut rig, product) = self.rig(spec, suite);
        let short = matches!(suite, Suite::Hot | Suite::Cold).then_some(Duration::from_secs(2));
        let options = Options { soak: short, watch: short, skips_byte_map: true, ..Options::default() };
        let ran = crate::suites::run(&mut rig, plan(suite, &product, &options).unwrap(), false);
        let terms =
            RunTerms { strict: true, shortfall: None, shutdown: Shutdown::Confirmed, halted: None, checks: ran.checks };
        [ran.verdict, terms.conclude(ran.outcomes).verdict]
    }

    fn fuzz(&self, spec: &Spec, count: usize) -> Verdict {
        let (mut rig, product) = self.rig(spec, Suite::Charge);
        let cases = fuzz::Cases::Generated(count);
        let plan = fuzz::Plan { device: self.side, seed: 7, cases, max_findings: 1, is_replay: false };
        plan.check(&product).unwrap();
        fuzz::run(&mut rig, &plan, &product, &mut |_, _| {}).unwrap().conclude(&mut rig).verdict
    }

    fn keeps_its_promise(&self, spec: &Spec, class: Class, is_thorough: bool) -> bool {
        let recognition = || self.test(spec, suite_for(self.side));
        let passes = || !is_thorough || recognition() == [Pass, Pass];
        match class {
            Class::Recognition => recognition() == [Fail, Fail],
            Class::Weakness => recognition() == [Pass, Fail],
            Class::Hidden => passes() && self.fuzz(spec, 100) == Fail,
            // The protection suites take hours of frames, and have a table of their own.
            Class::Flaw(suite @ ("hot" | "cold" | "discharge")) => {
                passes() && self.test(spec, Suite::from_name(suite).unwrap())[0] == Fail
            }
            Class::Flaw(_) | Class::Habit => passes(),
            // A pack that never lets go also fails `link-loss`, which counts under --strict.
            Class::Inconclusive => !is_thorough || matches!(recognition(), [Inconclusive, Inconclusive | Fail]),
        }
    }

    /// Habits and poor benches are tried in Appendix A alone. Flaws are tried everywhere.
    fn check(&self, refused: &str) {
        let is_native = self.devices.protocol().description().is_none();
        let is_thorough = is_native && !self.is_relayed;
        let lacking = match self.devices.protocol().name() {
            "appendix-a" => [NOT_IN_APPENDIX_A, ""],
            "ranges" => [NOT_IN_APPENDIX_A, NOT_IN_A_DESCRIPTION],
            _ => [NOT_IN_THE_EXAMPLES, NOT_IN_A_DESCRIPTION],
        };
        let refused = [refused, lacking[0], lacking[1]].join(" ");
        let sound = device_name(self.side).parse().unwrap();
        assert!(self.keeps_its_promise(&sound, Class::Habit, true));
        assert_eq!(self.fuzz(&sound, 40), Pass);
        let wrong = QUIRKS.iter().filter(|about| about.suits(self.side)).filter(|about| {
            let spec = Spec { quirks: vec![about.quirk], ..sound.clone() };
            let is_refused = refused.split(' ').any(|name| name == about.name);
            match Bench::new(spec.clone(), &self.devices, Clock::simulated()) {
                Ok(_) => is_refused || !self.keeps_its_promise(&spec, about.class, is_thorough),
                Err(error) => !is_refused || !error.cause().contains(&format!("cannot have `{}`", about.name)),
            }
        });
        assert_eq!(wrong.map(|about| about.name).collect::<Vec<_>>(), [""; 0]);
    }
}

fn described(name: &str) -> Product {
    described_at(name, &format!("{QUICK}{UNLOCK}"))
}

fn native() -> Product {
    product(&format!("{FAST}{UNLOCK}"))
}

fn ranges() -> Product {
    let description = describe::Description::parse("ranges", RANGES.as_bytes()).unwrap();
    catalog::speaking(profile(&format!("{QUICK}{UNLOCK}")), Some(description.into())).unwrap()
}

#[test]
fn a_relayed_charger_that_hears_the_temperature_cannot_test_the_packs_own_limit() {
    let error = plan(Suite::Hot, &ranges().relayed(), &Options::default()).err().unwrap();
    assert!(error.cause().contains("tells the charger its temperature"), "{error}");
}

/// The request is for 58.4 V and 25 A, from a charger of 3 A.
#[test]
fn the_judge_allows_a_charger_no_more_than_its_own_current() {
    let mut judge = ranges().dialogue().unwrap().judge(Charger);
    judge.sent(&[0xAA, 1, 0, 2, 0x48, 250, 23, 0x06], Duration::ZERO);
    assert!((3.0..3.3).contains(&judge.allows(Duration::ZERO)));
}

macro_rules! tables {
    ($($name:ident: $devices:expr, $side:ident, $is_relayed:literal, $refused:literal;)+) => {$(
        #[test]
        fn $name() {
            Table { devices: $devices, side: $side, is_relayed: $is_relayed }.check($refused);
        }
    )+};
}

// The devices, the one under test, whether its charger is relayed, and the further flaws that it cannot have.
tables! {
    native_packs: native(), Battery, false, "";
    native_chargers: native(), Charger, false, "";
    relayed_native_packs: native(), Battery, true, "";
    serial_packs: described("birch"), Battery, false, "ignores-proof ignores-counter";
    serial_chargers: described("birch"), Charger, false, "ignores-identity ignores-proof ignores-counter";
    ranges_packs: ranges(), Battery, false, "";
    ranges_chargers: ranges(), Charger, false, "";
    keyed_packs: described("alder"), Battery, false, "";

    relayed_keyed_packs: described("alder"), Battery, true, "";
    can_packs: described("cedar"), Battery, false, "ignores-proof";
    can_chargers: described("cedar"), Charger, false, "ignores-identity ignores-proof ignores-counter ignores-checksum zero-checksum";
    single_wire_packs: described_at("willow", UNLOCK), Battery, false, "ignores-proof ignores-counter";
    single_wire_chargers: described_at("willow", UNLOCK), Charger, false, "ignores-identity ignores-proof ignores-counter";
}
