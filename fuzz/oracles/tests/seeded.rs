//! The oracles of the CAN parsers, the lists of edges and jobs, under seeded inputs. `ROUNDS=20` runs 20 times as many.

use protosniff_oracles::{can_logs, dbc, job, levels, pulses, slcan, transports, usbcan, vcd};

/// A failed test shows the seed as the last line that it printed.
fn inputs(count: u64, lengths: std::ops::RangeInclusive<usize>) -> impl Iterator<Item = Vec<u8>> {
    (0..count * std::env::var("ROUNDS").map_or(1, |rounds| rounds.parse().unwrap())).map(move |seed| {
        println!("seed {seed}");
        let mut random = fastrand::Rng::with_seed(seed);
        let mut input = vec![0; random.usize(lengths.clone())];
        random.fill(&mut input);
        input
    })
}

#[test]
fn can_parsers_and_transports() {
    let checks = [can_logs::check, dbc::check, slcan::check, usbcan::check, transports::j1939, transports::iso_tp];
    inputs(400, 0..=299).for_each(|input| checks.iter().for_each(|check| check(&input)));
}

#[test]
fn lists_of_edges() {
    inputs(60, 400..=400)
        .for_each(|input| [vcd::check, levels::check, pulses::check].iter().for_each(|check| check(&input)));
}

#[test]
fn a_changed_job_is_refused_or_safe() {
    let parsed = inputs(1000, 0..=299).filter(|input| job::run(input)).count();
    assert!(parsed > 20, "only {parsed} were jobs");
}
