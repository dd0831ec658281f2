//! The mutants of the manual's example protocols: no suite may pass one.

use std::sync::mpsc;

use describe::Description;
use describe::dialogue::Key;
use model::cancel::CancelToken;
use model::mismatch::Kind;
use model::product::Product;
use model::side::Side;

use super::{FAST, OnWrite, bench, described_at, product, profile, run_spec, suite_for};
use crate::event::Event;
use crate::rig::RunLog;
use crate::sim::{Quirk, Spec, device_name};
use crate::suites::{Options, Plan, plan};
use crate::verdict::Verdict;

/// So many mutants of each device are tried, unless `PROTOSNIFF_MUTANTS` gives another number or `all`.
const SAMPLE: usize = 1;

/// The devices of the fast profile, speaking as the text of a description says.
pub fn speaking(text: &str) -> Product {
    let mut description = Description::parse("test", text.as_bytes()).unwrap_or_else(|error| panic!("{error}\n{text}"));
    description.key = Some(Key(vec![0x5A; 16]));
    catalog::speaking(profile(FAST), Some(description.into())).unwrap()
}

pub fn mutants(product: &Product, side: Side) -> Vec<String> {
    product.dialogue().unwrap().mutants(side)
}

/// The device that is this mutant, and has no other quirk.
pub fn mutant(product: &Product, side: Side, name: &str) -> Spec {
    let all = mutants(product, side);
    let index = all.iter().position(|known| known == name).unwrap_or_else(|| panic!("no `{name}` among {all:?}"));
    Spec { side, quirks: vec![Quirk::Mutant(index)], trouble: None }
}

fn without_byte_map() -> Options {
    Options { skips_byte_map: true, ..Options::default() }
}

/// The required cases that a mutant fails. If they are all of one family, the suite needs that family.
pub fn cases_that_catch(product: &Product, side: Side, name: &str) -> Vec<String> {
    let ran = run_spec(suite_for(side), mutant(product, side, name), product, &without_byte_map(), false);
    ran.failed().into_iter().filter(|case| ran.case(case).kind != Kind::Advisory).map(String::from).collect()
}

/// The verdict of `charge` or `charger`, and its reason.
pub fn verdict_on(spec: Spec, product: &Product) -> (Verdict, String) {
    let (suite, (sender, events), cancel) = (suite_for(spec.side), mpsc::channel(), CancelToken::default());
    let mut log = RunLog::new(sender, true);
    // The run is interrupted once a required case has failed, which saves most of its time.
    let is_failure = |event: &Event| matches!(event, Event::Case { case, .. } if case.verdict == Verdict::Fail && case.kind != Kind::Advisory);
    let stop = cancel.clone();
    log.save_to(
        OnWrite(move || events.try_iter().filter(is_failure).for_each(|_| stop.cancel())),
        std::io::sink(),
        false,
    );
    let mut rig = bench(spec, product).rig_logging_to(log, product);
    rig.stop_on(cancel);
    // The edges are only a measurement.
    let plan = Plan { edges: None, ..plan(suite, product, &without_byte_map()).unwrap() };
    let conclusion = crate::suites::run(&mut rig, plan, false);
    (conclusion.verdict, conclusion.reason.en)
}

/// `appendix-a.toml` has no dialogue, so the native firmware stands for it.
pub fn examples() -> [(&'static str, Product); 6] {
    // No mutant waits for long, so the silences can be short.
    let fast = format!("{FAST}silence_ms = 500\n");
    let [alder, birch, cedar] = ["alder", "birch", "cedar"].map(|name| (name, described_at(name, &fast)));
    // A frame on the single wire takes longer than the fast period.
    let gbt27930 = catalog::protocol("gbt27930".as_ref(), None).unwrap();
    let gbt27930 = ("gbt27930", catalog::speaking(profile(&fast), gbt27930).unwrap());
    [alder, birch, cedar, gbt27930, ("willow", described_at("willow", "")), ("appendix-a", product(&fast))]
}

/// `--nocapture` shows the table.
#[test]
fn no_mutant_of_an_example_passes_and_the_sound_device_does() {
    let count = match std::env::var("PROTOSNIFF_MUTANTS").as_deref() {
        Ok("all") => usize::MAX,
        count => count.map_or(SAMPLE, |count| count.parse().unwrap()),
    };
    let (mut rng, mut wrong) = (fastrand::Rng::with_seed(1), Vec::new());
    println!("| Protocol | Device | Mutants | Tried | Failed | Inconclusive | Passed |\n|---|---|---|---|---|---|---|");
    for (protocol, product) in examples() {
        for side in [Side::Battery, Side::Charger] {
            let (mut names, device) = (mutants(&product, side), device_name(side));
            rng.shuffle(&mut names);
            let try_mutant = |name| (name, verdict_on(mutant(&product, side, name), &product).0);
            let tried: Vec<_> = names.iter().take(count).map(|name| try_mutant(name.as_str())).collect();
            let with = |wanted| tried.iter().filter(move |(_, verdict)| *verdict == wanted);
            let [failed, unsure, passed] =
                [Verdict::Fail, Verdict::Inconclusive, Verdict::Pass].map(|it| with(it).count());
            println!("| {protocol} | {device} | {} | {} | {failed} | {unsure} | {passed} |", names.len(), tried.len());
            wrong.extend(with(Verdict::Pass).map(|(name, _)| format!("{protocol} {device} {name} passed")));
            let (verdict, reason) = verdict_on(device.parse().unwrap(), &product);
            wrong.extend(
                (verdict != Verdict::Pass).then(|| format!("{protocol} {device} is sound: {verdict:?}: {reason}")),
            );
        }
    }
    wrong.sort();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
