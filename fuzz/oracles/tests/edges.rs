//! The oracles for lists of edges, under seeded inputs. `ROUNDS=20` runs 20 times as many.

use protosniff_oracles::{Check, levels, pulses, vcd};

fn seeded(check: Check) {
    for seed in 0..60 * std::env::var("ROUNDS").map_or(1, |rounds| rounds.parse().unwrap()) {
        let mut input = [0; 400];
        fastrand::Rng::with_seed(seed).fill(&mut input);
        println!("seed {seed}");
        check(&input);
    }
}

#[test]
fn value_change_dumps() {
    seeded(vcd::check);
}

#[test]
fn raw_exports() {
    seeded(levels::check);
}

#[test]
fn frames_of_pulses() {
    seeded(pulses::check);
}
