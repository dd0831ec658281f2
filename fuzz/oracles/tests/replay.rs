//! Runs every oracle over the committed corpus, past findings included, with no fuzzer.

use std::fs;
use std::path::{Path, PathBuf};

use lab::verdict::Verdict;
use protosniff_oracles::{TARGETS, battery, charger, suites};

fn folder(name: &str) -> Vec<PathBuf> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(name);
    fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()).collect()
}

#[test]
fn the_corpus_and_past_findings_pass() {
    for (target, check) in TARGETS {
        let files = folder(&format!("corpus/{target}"));
        assert!(!files.is_empty(), "{target} has no corpus");
        for file in files {
            println!("{}", file.display());
            check(&fs::read(file).unwrap());
        }
    }
}

#[test]
fn every_target_is_replayed_and_built() {
    for file in folder("targets") {
        let name = file.file_stem().unwrap().to_str().unwrap();
        assert!(TARGETS.iter().any(|(target, _)| *target == name), "add {name} to TARGETS");
        let manifest = include_str!("../../.cargo-fuzz/Cargo.toml");
        assert!(manifest.contains(&format!("../targets/{name}.rs")), "add a [[bin]] for {name}");
    }
}

/// An oracle that looks only at a closed switch shows nothing unless the switch closes.
#[test]
fn both_roles_charge_under_most_random_inputs() {
    let mut random = fastrand::Rng::with_seed(42295);
    for run in [battery::run, charger::run] {
        let charged = (0..500).filter(|_| run(&[(); 200].map(|()| random.u8(..))).charged).count();
        println!("{charged} of 500");
        assert!(charged > 250);
    }
}

#[test]
fn suites_keep_their_rules_under_random_inputs() {
    let count = std::env::var("PROTOSNIFF_MIXTURES").map_or(40, |count| count.parse().unwrap());
    let breaks_a_rule = |&seed: &u64| {
        let mut random = fastrand::Rng::with_seed(seed);
        let input = [(); 40].map(|()| random.u8(..));
        std::panic::catch_unwind(|| suites::check(&input)).is_err()
    };
    assert_eq!((0..count).filter(breaks_a_rule).collect::<Vec<_>>(), [0; 0]);
}

#[test]
fn the_corpus_of_the_suites_reaches_every_verdict() {
    let verdicts: Vec<_> = folder("corpus/suites").iter().map(|file| suites::run(&fs::read(file).unwrap())).collect();
    for verdict in [Verdict::Pass, Verdict::Fail, Verdict::Inconclusive] {
        assert!(verdicts.contains(&Some(verdict)), "{verdict:?}");
    }
}
