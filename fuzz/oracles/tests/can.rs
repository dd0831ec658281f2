//! The oracles of the CAN parsers, on seeded inputs.

use protosniff_oracles::{can_logs, dbc, slcan, transports, usbcan};

#[test]
fn the_can_parsers_hold_on_seeded_inputs() {
    let rounds = std::env::var("ROUNDS").map_or(400, |rounds| rounds.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(11898);
    for _ in 0..rounds {
        let input: Vec<_> = (0..random.usize(..300)).map(|_| random.u8(..)).collect();
        [can_logs::check, dbc::check, slcan::check, usbcan::check].iter().for_each(|check| check(&input));
        [transports::j1939, transports::iso_tp].iter().for_each(|check| check(&input));
    }
}
