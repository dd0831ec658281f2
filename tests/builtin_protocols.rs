//! The built-in descriptions, against real frames from the sources that each of them names.

use std::sync::Arc;

use describe::{Description, Reader, Strictness, builtin};
use model::message::Message;

use crate::described::decode;
use crate::support::bytes;

fn named(name: &str) -> Arc<Description> {
    catalog::description(name.as_ref()).unwrap()
}

/// Each frame in words. There must be nothing else, no warning, and the same bytes when a message is encoded again.
pub fn frames(description: &Arc<Description>, wire: &[u8]) -> Vec<String> {
    let records = decode(description, &[wire]);
    // Noise, a wrong check and a warning all end otherwise.
    assert!(records.iter().all(|words| words.ends_with('}')), "{}: {records:?}", description.name);
    records
}

#[track_caller]
fn last_shows(name: &str, wire: &[u8], expected: &[&str]) {
    let last = frames(&named(name), wire).pop().unwrap();
    assert!(expected.iter().all(|words| last.contains(words)), "{last}");
}

fn example(name: &str, message: &str) -> Vec<u8> {
    let description = named(name);
    let wanted = description.find_message(message).unwrap();
    description.examples().find(|(index, _)| *index == wanted).unwrap().1.into()
}

#[test]
fn each_says_where_it_comes_from_and_its_examples_hold() {
    for (name, _) in builtin::ALL {
        let description = named(name);
        assert_eq!(description.name, *name);
        assert!([&description.title, &description.source, &description.confirmed].iter().all(|text| !text.is_empty()));
        assert!(description.check_examples().unwrap() > 0, "{name}");
    }
}

#[test]
fn no_message_is_hidden_by_an_earlier_one() {
    // These are general messages whose default values are those of a special one.
    let general = ["tower read-registers", "tower registers", "ant-2021 read-settings"];
    for (name, _) in builtin::ALL {
        let description = named(name);
        for message in
            description.messages.iter().filter(|message| !general.contains(&&*format!("{name} {}", message.name)))
        {
            let empty = Message { name: message.name.clone(), fields: Vec::new() };
            let wire = description.build(&empty, Strictness::Nearest).unwrap().seal(&description, |_, right| right);
            let mut reader = Reader::new(description.clone());
            message.reply_to.iter().take(1).for_each(|&request| reader.expect_reply_to(request));
            let found = reader.read(&wire, message.layout).message().map(|found| found.name.clone());
            assert_eq!(found.as_ref(), Some(&message.name), "{name}");
        }
    }
}

#[test]
fn real_frames_give_the_values_that_their_sources_state() {
    for (name, message, expected) in [
        ("shimano", "status", &["state=charging", "voltage=38.833", "soc=69"][..]),
        ("surron", "voltage", &["voltage {voltage=62.059}"]),
        ("jbd", "cells", &["cells {cell=[3.909, 3.901, 3.895, 3.901]}"]),
        ("daly", "status", &["voltage=22.8", "current=0.0", "soc=43.8"]),
        ("jk", "status", &["{number=13, voltage=4.093}]", " voltage=53.13", "soc=94", "protocol_version=1"]),
        ("ant-2019", "status", &["voltage=48.8", "current=8.0", "soc=41", "cell_count=14"]),
        ("ant-2021", "status", &["voltage=57.58", "soc=96", "cell_count=14", "chemistry=nmc"]),
        ("makita-xgt", "write", &["device=charger", "charger_model=DC40RA,", "parameter_2105=10"]),
        ("ninebot", "xiaomi-status", &["remaining_capacity=7.734", "soc=99", "voltage=41.05"]),
    ] {
        last_shows(name, &example(name, message), expected);
    }
}

#[test]
fn a_doubled_start_byte_does_not_start_a_frame() {
    let found = frames(&named("ion"), &bytes("10 01 23 08 48 4D 00 10 10 10 20 68"));
    assert_eq!(found, ["get-data {target=0, items=48 4D 00}", "turn {target=2}"]);
}

#[test]
fn padding_belongs_to_its_frame_and_must_be_whole() {
    let (makita, padded) = (named("makita-xgt"), example("makita-xgt", "read"));
    assert_eq!((padded.len(), &padded[20..24]), (32, &[0x01, 0x56, 0xFF, 0xFF][..]));
    let unpadded = example("makita-xgt", "written");
    assert_eq!(frames(&makita, &[&padded[..], &unpadded, &padded].concat()).len(), 3);
    let after_a_cut = decode(&makita, &[&padded[..30], &unpadded]);
    assert_eq!(
        Vec::from_iter(after_a_cut.into_iter().filter(|words| words.ends_with('}'))),
        frames(&makita, &unpadded)
    );
}

/// No log of the standard PDOs or of an SDO was found.
#[test]
fn canopen_frames_made_from_the_documents_read_as_the_documents_say() {
    let reads = |frame, expected: &str| last_shows("canopen-charger", &model::can::parse(frame).unwrap(), &[expected]);
    reads("30A#C8000100D20000", "battery-voltage {temperature=25.000, status=[ready], voltage=52.5000000000}");
    reads("381#A00050", "requested_current=10.0000, soc=80");
    reads("581#4B106000C8000000", "command=value-2, index=24592, subindex=0, value=200");
}

#[test]
fn a_pace_reply_needs_its_request_unless_its_counts_prove_it() {
    let measurements = example("pace", "measurements");
    last_shows("pace", &measurements, &["? {"]);
    let asked = [&b"~25014642E00201FD30\r"[..], &measurements].concat();
    last_shows("pace", &asked, &["measurements {", "current=-2.25", "voltage=52.429"]);
    last_shows("pace", &example("pace", "pylontech-measurements"), &["voltage=26.638", "full_capacity=null"]);
}

/// No real frame of these was found. Their checks were worked out apart from the engine.
#[test]
fn frames_made_from_the_documents_read_as_the_documents_say() {
    let reads = |name, hex: &str, expected: &[&str]| last_shows(name, &bytes(hex), expected);
    reads("jbd", "DD 5A E1 02 00 02 FF 1B 77", &["set-mosfets {off=[discharge]}"]);
    let faults = "A5 01 98 08 02 00 00 00 00 00 04 00 4C";
    reads("daly", faults, &["voltage_alarms=[cell-high-2]", "board_faults=[short-circuit]"]);
    let cold = "4E 57 00 18 00 00 00 00 06 00 01 82 00 69 84 80 D0 00 00 00 00 68 00 00 03 EB";
    reads("jk", cold, &["battery_temperature=-5", "current=2.08"]);
    let version_0 = "4E 57 00 1A 00 00 00 00 06 00 01 83 14 C1 84 2A F8 C0 00 00 00 00 00 68 00 00 04 EC";
    reads("jk", version_0, &["current=-10.00"]);
    reads("jk", &version_0.replace("C0 00", "C0 01").replace("EC", "ED"), &["current=-110.00"]);
    reads("jbd", "DD A5 00 06 0F A0 0F A0 0C E4 FD AC 77", &["old-cells {cell=[4.000, 4.000, 3.300]}"]);
    let old = "DD A5 00 1B 14 50 00 00 01 F4 03 E8 00 03 22 87 00 00 00 00 00 00 19 32 03 0D 02 0B 70 0B 72 FB A0 77";
    reads("jbd", old, &["old-basic-info {voltage=52.00", "soc=50"]);
    reads("jbd", "DD A5 00 04 4A 42 44 31 FE FB 77", &["old-name {name=JBD1}"]);
    reads("jbd", "DD A5 00 00 00 00 77", &["read {register=0}"]);
    reads("ninebot", "5A A5 04 22 20 04 33 6A FF 09 10 00 FE", &["status {", "current=-1.50, voltage=41.05}"]);
    let status = "01 03 00 00 00 06 C5 C8 01 03 0C 14 C8 00 10 00 50 06 40 00 64 FF 38 E8 B2";
    reads("tower", status, &["voltage=53.20", "cell_count=16", "remaining_capacity=16.00", "current=-2.00"]);
    let alarms = "01 01 00 00 00 34 3D DD 01 01 07 10 10 00 00 00 00 08 7F 23";
    reads("tower", alarms, &["faults=[short-circuit], over_voltage=[cell-1], under_voltage=[cell-20]"]);
}
