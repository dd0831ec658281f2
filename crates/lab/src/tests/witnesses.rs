//! Shows without any suite that the mutants are flawed: each kind takes something that sound firmware refuses.

use std::time::Duration;

use model::actor::{Actor, DEVICE, Heard, Outbox};
use model::product::Product;
use model::side::Side::{self, Battery, Charger};
use model::tamper::{Edit, Step, Tamperer, Target};

use super::invented::invent;
use super::mutants::{examples, mutants, speaking};
use super::{FAST, described, product};

/// Both ends broadcast. The pack states the same fields as the charger, each under two checks.
const MUTUAL: &str = "version = 1
name = 'mutual'
frame = [{ bytes = 'AA' }, { type = 'u8', counts = 'data' }, { name = 'id', type = 'u8' }, { name = 'data' }, { check = 'sum16' }]
battery = [{ send = 'request' }]
charger = [{ send = 'offer' }]
[message.request]
from = 'battery'
id = 1
fields = [
  { name = 'maker', type = 'u24', value = 0x112233, means = 'identity' },
  { name = 'volts', type = 'u16', scale = 0.1, means = 'battery.voltage' },
  { name = 'sum', check = 'xor8' },
]
[message.offer]
from = 'charger'
id = 2
fields = [
  { name = 'maker', type = 'u24', value = 0x112233, means = 'identity' },
  { name = 'volts', type = 'u16', scale = 0.1, means = 'charger.min-voltage' },
  { name = 'sum', check = 'xor8' },
]";

/// Whether firmware with these flaws wants current after a while with `peer`, which is given what the firmware sends.
fn charges(
    product: &Product,
    side: Side,
    flaws: &[&str],
    mut peer: impl FnMut(Duration, &[u8]) -> Vec<Vec<u8>>,
) -> bool {
    let mut firmware = product.dialogue().unwrap().firmware(side, &product.profile, flaws).unwrap();
    let mut sent = Vec::new();
    for now in (0..30).map(|periods| product.pace().period * periods) {
        let writes = peer(now, &std::mem::take(&mut sent));
        // The firmware's timers run even if nothing is written.
        for write in writes.iter().chain([&Vec::new()]) {
            sent.extend(firmware.step(now, write).concat());
        }
    }
    firmware.amps().is_some()
}

/// The device's own counterpart, through `steps`.
fn counterpart(product: &Product, side: Side, steps: Vec<Step>) -> impl FnMut(Duration, &[u8]) -> Vec<Vec<u8>> + use<> {
    let mut peer = Tamperer::new(product.dialogue().unwrap().source(side.other(), &product.profile).unwrap(), steps, 0);
    move |now, bytes| {
        let mut outbox = Outbox::default();
        peer.act(now, Heard { line: DEVICE, bytes }, &mut outbox);
        std::iter::from_fn(|| outbox.take_due(Duration::MAX)).map(|(_, write)| write).collect()
    }
}

#[track_caller]
fn only_the_mutant_takes<P: FnMut(Duration, &[u8]) -> Vec<Vec<u8>>>(
    product: &Product,
    side: Side,
    name: &str,
    peer: impl Fn() -> P,
) {
    assert_eq!([&[name][..], &[]].map(|flaws| charges(product, side, flaws, peer())), [true, false], "{name}");
}

fn set(field: &str, value: &str) -> Edit {
    Edit::Set { field: field.into(), value: value.into() }
}

#[test]
fn every_mutant_takes_its_own_counterpart() {
    let invented = (0..2).map(|seed| speaking(&invent(&mut fastrand::Rng::with_seed(seed))));
    for product in examples().map(|(_, product)| product).into_iter().chain(invented) {
        for side in [Battery, Charger] {
            for name in mutants(&product, side) {
                let peer = counterpart(&product, side, Vec::new());
                assert!(charges(&product, side, &[&name], peer), "{} {side} {name}", product.protocol().name());
            }
        }
    }
}

/// Each row has a mutant, an edit that it takes, and one that it still refuses.
#[track_caller]
fn check_edits(product: &Product, side: Side, on: Target, table: &[(&str, Edit, Edit)]) {
    let peer = |edit: &Edit| counterpart(product, side, vec![Step::new(on.clone(), edit.clone())]);
    for (name, taken, refused) in table {
        only_the_mutant_takes(product, side, name, || peer(taken));
        assert!(!charges(product, side, &[name], peer(refused)), "{name}");
    }
}

#[test]
fn flawed_comparisons_take_their_own_wrong_values() {
    let (maker, volts) = (|value| set("maker", value), |value| set("volts", value));
    let of_pack = [
        ("maker:dropped", maker("1"), volts("60")),
        ("maker:only-byte-0", maker("0x110000"), maker("0x102233")),
        ("maker:skips-byte-1", maker("0x110033"), maker("0x112200")),
        ("maker:takes-higher", maker("0x120000"), maker("0x10FFFF")),
        ("maker:takes-lower", maker("0x10FFFF"), maker("0x120000")),
        ("maker:takes-zero", maker("0"), maker("1")),
        ("voltage:dropped", volts("60"), maker("1")),
        ("voltage:wraps-difference", volts("73"), volts("60")),
        ("voltage:wraps-values", volts("84"), volts("73")),
        ("voltage:signed", volts("0x8000"), volts("0x7FFF")),
    ];
    check_edits(&speaking(MUTUAL), Battery, Target::Any, &of_pack);
    let of_charger = [
        ("voltage:takes-higher", volts("100"), volts("10")),
        ("voltage:takes-lower", volts("10"), volts("100")),
        ("voltage:takes-zero", volts("0"), volts("10")),
    ];
    check_edits(&speaking(MUTUAL), Charger, Target::Any, &of_charger);
    let flip = |bits: [u8; 4]| Edit::Flip { field: "proof".into(), bits: bits.into() };
    let of_proof = [("proof:only-byte-3", flip([1, 1, 1, 0]), flip([0, 0, 0, 1]))];
    check_edits(&described("alder"), Battery, Target::Named("proof".into()), &of_proof);
    let of_native = [
        ("chemistry:takes-lower", set("chemistry", "nmc"), set("chemistry", "lmo")),
        ("temperature:takes-higher", set("temperature", "90"), set("temperature", "-40")),
        ("voltage:takes-zero", set("voltage", "0"), set("voltage", "10")),
    ];
    check_edits(&product(FAST), Charger, Target::Any, &of_native);
}

#[test]
fn flawed_checks_take_their_own_wrong_frames() {
    use Edit::{Cut, SetChecksum, XorChecksum};
    let (of_frame, of_message) = (Target::Named("offer".into()), Target::Named("identity".into()));
    let table = [
        ("write-check:dropped", XorChecksum(0x101), Cut(13)),
        ("write-check:only-byte-0", XorChecksum(1), XorChecksum(0x100)),
        ("write-check:takes-zero", SetChecksum(0), SetChecksum(0xFFFF)),
        ("write-check:takes-ones", SetChecksum(0xFFFF), SetChecksum(0)),
        ("write-check:missing", Cut(13), XorChecksum(1)),
    ];
    check_edits(&described("birch"), Battery, of_frame, &table);
    let table =
        [("identity-check:dropped", XorChecksum(1), Cut(7)), ("identity-check:missing", Cut(7), XorChecksum(1))];
    check_edits(&described("cedar"), Battery, of_message, &table);
    let table = [("check:takes-ones", SetChecksum(0xFF), SetChecksum(0)), ("check:missing", Cut(8), XorChecksum(1))];
    check_edits(&product(FAST), Charger, Target::Any, &table);
}

#[test]
fn one_flawed_check_leaves_the_other_sound() {
    let mutual = speaking(MUTUAL);
    let offers = [
        ("offer-check:dropped", vec![0xAA, 6, 2, 0x11, 0x22, 0x33, 2, 0x48, 0, 1, 0x62]),
        ("offer-check:missing", vec![0xAA, 5, 2, 0x11, 0x22, 0x33, 2, 0x48, 1, 0x61]),
        ("check:dropped", vec![0xAA, 6, 2, 0x11, 0x22, 0x33, 2, 0x48, 0x4A, 0, 0]),
        ("check:missing", vec![0xAA, 6, 2, 0x11, 0x22, 0x33, 2, 0x48, 0x4A]),
    ];
    for (name, offer) in &offers {
        only_the_mutant_takes(&mutual, Battery, name, || |_, _: &[u8]| vec![offer.clone()]);
        for (other, _) in offers.iter().filter(|(other, _)| other.starts_with("offer") != name.starts_with("offer")) {
            assert!(!charges(&mutual, Battery, &[other], |_, _| vec![offer.clone()]), "{other} as {name}");
        }
    }
}

#[test]
fn an_optional_step_may_be_left_out_but_not_be_wrong() {
    let wrong = || set("maker", "1");
    let table =
        [("maker:skipped-after-wait", Edit::Drop, wrong()), ("maker:skipped-by-later-message", Edit::Drop, wrong())];
    check_edits(&described("cedar"), Battery, Target::Named("identity".into()), &table);
    let as_status = Edit::Patch { offset: 3, bytes: vec![0x83] };
    let table =
        [("maker:skipped-after-wait", Edit::Drop, wrong()), ("maker:skipped-by-later-message", as_status, Edit::Drop)];
    check_edits(&described("alder"), Battery, Target::Named("identity".into()), &table);
    let table = [("proof:skipped-after-wait", Edit::Drop, set("proof", "00 00 00 00"))];
    check_edits(&described("alder"), Battery, Target::Named("proof".into()), &table);
    let cedar = described("cedar");
    only_the_mutant_takes(&cedar, Charger, "voltage:skipped-after-wait", || |_, _: &[u8]| Vec::new());
}

#[test]
fn a_device_that_takes_its_own_frames_is_unlocked_by_a_wire() {
    only_the_mutant_takes(&speaking(MUTUAL), Battery, "frames:takes-own", || |_, sent: &[u8]| vec![sent.to_vec()]);
}

#[test]
fn mutants_that_would_be_sound_are_left_out() {
    let has = |product: &Product, name: &str| mutants(product, Battery).iter().any(|known| known == name);
    let (mutual, alder) = (speaking(MUTUAL), described("alder"));
    // A lower minimum suits anyway, and no other message could stand in for the offer.
    for name in ["voltage:takes-lower", "voltage:takes-zero", "maker:skipped-by-later-message"] {
        assert_eq!([has(&mutual, name), has(&alder, name)], [false, true], "{name}");
    }
    for name in ["voltage:signed", "frames:takes-own", "maker:skips-byte-0", "offer-check:missing"] {
        assert_eq!([has(&mutual, name), has(&alder, name)], [true, false], "{name}");
    }
    assert!(has(&mutual, "check:only-byte-0") && !has(&mutual, "offer-check:only-byte-0"));
}
