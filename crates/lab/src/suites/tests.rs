//! The suites behind a dialogue that is not a protocol's own.

use std::sync::Arc;
use std::time::Duration;

use hardware::link::Clock;
use model::actor::{DEVICE, Heard, Outbox};
use model::dialogue::{Dialogue, Firmware, Ideas, Judge, MessageSource, Nonsense, Role};
use model::error::Result;
use model::mismatch::{Attempt, Kind, Mismatch, Wakefulness};
use model::product::Product;
use model::profile::Profile;
use model::side::Side;
use model::tamper::{Draft, Edit, Step, Target};
use model::text::{Text, text};

use super::{Options, Suite, plan};
use crate::runner;
use crate::sim::Bench;
use crate::verdict::Verdict;

/// Passes bytes between the device and line 1, untouched.
struct Bridge;

impl MessageSource for Bridge {
    fn step(&mut self, now: Duration, heard: Heard, outbox: &mut Outbox) -> Vec<Box<dyn Draft>> {
        if !heard.bytes.is_empty() {
            outbox.add(now, (usize::from(heard.line == DEVICE), heard.bytes.into()));
        }
        Vec::new()
    }

    fn deadline(&self) -> Option<Duration> {
        None
    }

    fn progress(&self) -> Text {
        text!("The bridge was up.", "已桥接。")
    }
}

/// A charger on line 1 does the talking. The protocol has no checksum, and one mismatch that sets the named field.
struct Bridged(Arc<dyn Dialogue>, &'static str);

impl Dialogue for Bridged {
    fn source(&self, _ours: Side, _profile: &Profile) -> Result<Box<dyn MessageSource>> {
        Ok(Box::new(Bridge))
    }

    fn mismatches(&self, _device: Side) -> Result<Vec<Mismatch>> {
        let steps = vec![Step::new(Target::Any, Edit::Set { field: self.1.into(), value: "1".into() })];
        Ok(vec![
            Mismatch { name: "bad-checksum".into(), kind: Kind::Required, attempt: Err(text!("None.", "无。")) },
            Mismatch { name: "own".into(), kind: Kind::Required, attempt: Ok(Attempt::new(Text::default(), steps)) },
        ])
    }

    fn check_pair(&self) -> Result<()> {
        self.0.check_pair()
    }

    fn role(&self, side: Side) -> Result<Box<dyn Role>> {
        self.0.role(side)
    }

    fn claim(&self, ours: Side, profile: &Profile) -> Text {
        self.0.claim(ours, profile)
    }

    fn wakefulness(&self, device: Side) -> Wakefulness {
        self.0.wakefulness(device)
    }

    fn explain(&self, step: &Step) -> Result<String> {
        self.0.explain(step)
    }

    fn nonsense(&self) -> Box<dyn Nonsense> {
        self.0.nonsense()
    }

    fn ideas(&self, device: Side) -> Ideas {
        self.0.ideas(device)
    }

    fn judge(&self, device: Side) -> Box<dyn Judge> {
        self.0.judge(device)
    }

    fn firmware(&self, side: Side, profile: &Profile, flaws: &[&str]) -> Result<Box<dyn Firmware>> {
        self.0.firmware(side, profile, flaws)
    }
}

fn bridged(field: &'static str) -> Product {
    let mut product = catalog::product("lfp-48v".as_ref()).unwrap();
    product.dialogue = Ok(Arc::new(Bridged(product.dialogue().unwrap(), field)));
    product
}

#[test]
fn a_case_that_is_not_applicable_replaces_the_common_one() {
    let plan = plan(Suite::Charge, &bridged("data"), &Options::default()).unwrap();
    let names: Vec<_> = plan.cases.iter().map(|case| &*case.name).collect();
    assert_eq!(names[..6], ["silence", "matched-before", "silence-after", "own", "foreign-protocol", "noise"]);
    assert_eq!(plan.not_applicable, [("bad-checksum".into(), text!("None.", "无。"))]);
}

#[test]
fn a_step_that_cannot_apply_stops_the_plan() {
    let error = plan(Suite::Charge, &bridged("maker"), &Options::default()).err().unwrap();
    assert!(error.cause().contains("no field `maker`"), "{error}");
}

#[test]
fn a_charger_on_a_second_line_can_do_the_talking() {
    for (charger, verdict, words) in
        [("charger", Verdict::Pass, "Current was above"), ("charger-mute", Verdict::Inconclusive, "The bridge was up.")]
    {
        let (product, clock) = (bridged("data"), Clock::simulated());
        let bench = |name: &str| Bench::new(name.parse().unwrap(), &product, clock.clone()).unwrap();
        let mut rig = bench("pack").rig(&product);
        rig.lines.add(bench(charger).link());
        let only = Options { only: vec!["matched-before".into()], ..Options::default() };
        let control = &runner::run(&mut rig, plan(Suite::Charge, &product, &only).unwrap(), false, |_| {}).outcomes[0];
        assert!(control.verdict == verdict && control.reason.en.contains(words), "{}", control.reason.en);
    }
}
