//! The dissector of a described protocol, against our own decoder. Tests that run tshark are ignored by default.

use std::collections::BTreeMap;
use std::sync::Arc;

use capture::Sink;
use capture::pcapng::Recorder;
use describe::field::Shape;
use describe::number::Kind;
use describe::wireshark::{FilterNames, lua};
use describe::{CutKind, Description, Framer, Line, Reader, builtin};
use model::message::Item;
use serde_json::Value;

use crate::interception::pieces;
use crate::support::{Scratch, bytes};
use crate::wireshark::tshark;

const EVERY_KEY: &str = include_str!("fixtures/every-key.toml");

/// Each filter name with its values, through a whole capture.
type Columns = BTreeMap<String, Vec<String>>;

fn parse(text: &str) -> Arc<Description> {
    Arc::new(Description::parse("test.toml", text.as_bytes()).unwrap_or_else(|error| panic!("{error}")))
}

fn named(name: &str, body: &str) -> Arc<Description> {
    parse(&format!("version = 1\nname = \"{name}\"\n{body}"))
}

/// What our own decoder finds, and the bytes of each of its records.
fn decoded(description: &Arc<Description>, wire: &[u8]) -> (Columns, Vec<Vec<u8>>) {
    let (mut framer, mut reader) = (Framer::new(description.clone()), Reader::new(description.clone()));
    let (names, mut columns, mut records) = (FilterNames::new(description), Columns::new(), Vec::new());
    for name in names.messages.iter().flatten().map(|(_, name)| &**name).chain(["message", "expected", "warning"]) {
        columns.insert(name.into(), Vec::new());
    }
    let mut add = |name: &str, value: String| columns.entry(name.into()).or_default().push(value);
    framer.push(wire);
    while let Some(cut) = framer.next(Line::Ended) {
        records.push(cut.raw.to_vec());
        let CutKind::Frame { layout } = cut.kind else {
            if let CutKind::BadCheck { expected, .. } = cut.kind {
                add("expected", hex::encode(expected));
            }
            if cut.raw != [0] {
                reader.forget_request();
            }
            continue;
        };
        let frame = reader.read(cut.raw, layout);
        if let Some(expected) = frame.wrong_check() {
            add("expected", hex::encode(expected));
            continue;
        }
        add("raw", hex::encode(cut.raw));
        frame.warnings().for_each(|warning| add("warning", warning.name().into()));
        let Some(index) = frame.index else { continue };
        add("message", description.messages[index].name.clone());
        for reading in frame.readings() {
            let name = &names.messages[index].iter().find(|(id, _)| *id == reading.label.id).unwrap().1;
            let number = description.fields[reading.label.id].number();
            let is_quantity = !reading.label.unit.is_empty() && number.is_some_and(|number| number.flags.is_empty());
            let escaped = |c: char| if c.is_control() { format!("\\x{:02x}", u32::from(c)) } else { c.into() };
            match reading.item {
                Item::Name(text) if is_quantity => add(&format!("{name}.name"), text.into()),
                Item::Name(text) => add(name, text.into()),
                Item::Bool(is_set) => add(name, u8::from(is_set).to_string()),
                Item::Number(_) if number.is_some_and(|number| number.kind == Kind::Bool) => {}
                Item::Number(number) => add(name, number.to_string()),
                Item::Text(text) if !text.bytes.is_empty() => add(name, text.text().chars().map(escaped).collect()),
                Item::Bytes(held) if !held.is_empty() => add(name, hex::encode(held)),
                _ => {}
            }
        }
    }
    let groups =
        names.messages.iter().flatten().filter(|(id, _)| matches!(description.fields[*id].shape, Shape::Group { .. }));
    groups.for_each(|(_, name)| drop(columns.remove(name)));
    (columns, records)
}

fn record(description: &Description, packets: &[(&str, &[u8])]) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("p.lua", lua(description).unwrap());
    let mut recorder = Recorder::new(std::fs::File::create(scratch.path("in.pcapng")).unwrap(), Default::default());
    packets.iter().for_each(|(channel, packet)| recorder.bytes(channel, None, packet).unwrap());
    recorder.finish().unwrap();
    scratch
}

fn shown(scratch: &Scratch, options: &str) -> String {
    tshark(scratch, &format!("-X lua_script:p.lua -r in.pcapng {options}")).stdout
}

/// Wireshark prints 15 digits of a number with a fraction.
fn is_same(ours: &str, theirs: &str) -> bool {
    let is_close = |(ours, theirs): (f64, f64)| (ours - theirs).abs() <= ours.abs() * 1e-14 + 1e-12;
    let has_fraction = ours.contains('.') || theirs.contains("e+");
    ours == theirs || has_fraction && ours.parse().ok().zip(theirs.parse().ok()).is_some_and(is_close)
}

/// With one record a packet, and in random chunks. Gives what was compared.
fn compare(description: &Arc<Description>, wire: &[u8]) -> Columns {
    let (mut ours, records) = decoded(description, wire);
    // A damaged Modbus request may be the start of a long reply, for which a dissector cannot wait. It shows a fragment.
    if description.name == "modbus-rtu" {
        ours.remove("expected");
    }
    let chunks: Vec<_> =
        pieces(&mut fastrand::Rng::with_seed(10), wire, 39).into_iter().map(|chunk| ("a", chunk)).collect();
    let prefix = FilterNames::new(description).prefix;
    let fields: String = ours.keys().map(|name| format!(" -e {prefix}.{name}")).collect();
    for (packets, pass) in [(records.iter().map(|record| ("a", &record[..])).collect(), ""), (chunks, "-2")] {
        let scratch = record(description, &packets);
        let printed = shown(&scratch, &format!("{pass} -T json -e _ws.lua.error -e {prefix}.kind{fields}"));
        assert!(!printed.contains("_ws.lua.error"), "{}", shown(&scratch, "-V"));
        let printed: Vec<Value> = serde_json::from_str(&printed).unwrap();
        let column = |name: &str| {
            let cells =
                printed.iter().filter_map(|packet| packet["_source"]["layers"][format!("{prefix}.{name}")].as_array());
            cells
                .flatten()
                .filter_map(Value::as_str)
                .filter(|cell| !["", "<MISSING>"].contains(cell))
                .collect::<Vec<_>>()
        };
        for (name, ours) in &ours {
            let mut theirs = column(name);
            if name == "raw" {
                theirs = theirs
                    .into_iter()
                    .zip(column("kind"))
                    .filter(|(_, kind)| *kind == "frame")
                    .map(|pair| pair.0)
                    .collect();
            }
            let differs =
                |&at: &usize| !ours.get(at).zip(theirs.get(at)).is_some_and(|(one, other)| is_same(one, other));
            if let Some(at) = (0..ours.len().max(theirs.len())).find(differs) {
                panic!(
                    "{prefix}.{name} {pass}, value {at}: ours is {:?}, and tshark's {:?}",
                    ours.get(at),
                    theirs.get(at)
                );
            }
        }
    }
    ours
}

/// The frames in turn, some of them damaged, cut short or followed by a stray byte, and then all of them whole.
fn roughened(frames: &[Vec<u8>]) -> Vec<u8> {
    let (mut rng, mut wire) = (fastrand::Rng::with_seed(3), Vec::new());
    for mut frame in frames.iter().cycle().take(60).cloned() {
        let at = rng.usize(..frame.len());
        match rng.u8(..12) {
            0 => frame[at] ^= 1 << rng.u8(..8),
            1 => frame.truncate(at),
            2 => frame.push(0),
            _ => {}
        }
        wire.extend(frame);
    }
    // Enough to settle any false start, since the dissector is not told that the capture has ended.
    wire.extend(frames.concat().repeat(2100 / frames.concat().len() + 1));
    wire
}

#[test]
#[ignore = "needs tshark"]
fn tshark_agrees_on_the_examples_of_every_built_in() {
    for (name, text) in builtin::ALL.iter().filter(|(_, text)| !parse(text).medium.delimits_frames()) {
        let (description, mut frames) = (parse(text), Vec::new());
        for (index, wire) in description.examples() {
            let request =
                description.examples().find(|(other, _)| description.messages[index].reply_to.contains(other));
            frames.extend(request.map(|(_, wire)| wire.to_vec()).into_iter().chain([wire.to_vec()]));
        }
        assert!(compare(&description, &roughened(&frames))["message"].len() >= frames.len(), "{name}");
    }
}

#[test]
#[ignore = "needs tshark"]
fn tshark_agrees_on_every_kind_of_field() {
    let (mut rng, mut wire) = (fastrand::Rng::with_seed(1), Vec::new());
    for turn in 0..2100 {
        let id = (turn % 14) as u8;
        let size = if id == 1 {
            39
        } else if id == 9 {
            8
        } else {
            rng.usize(..11)
        };
        let byte = |_| if rng.u8(..3) == 0 { rng.u8(..) } else { rng.choice([0, 0, 1, 1, 2, 0xFF]).unwrap() };
        let mut data: Vec<_> = (0..size).map(byte).collect();
        if id == 9 {
            data = [(rng.f32() * 99.0).to_be_bytes(), (rng.f32() * -9.0).to_le_bytes()].concat();
        }
        if id == 12 {
            data = (0..size)
                .map(|at| rng.choice(if at < 3 { &b"0159.- "[..] } else { b"1-,,x" }).copied().unwrap())
                .collect();
        }
        let body = [&[0xAA, 0x55, id, turn as u8, size as u8][..], &data].concat();
        wire.extend([&body[..], &crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(&body).to_be_bytes()].concat());
    }
    let compared = compare(&parse(EVERY_KEY), &wire);
    for name in [
        "numbers.wide",
        "numbers.limit.name",
        "raw_.cell",
        "u56deu7b54.pack.cell",
        "tags.box.x",
        "formulas.e",
        "digits.c",
        "words.a",
        "words.b",
    ] {
        assert!(!compared[name].is_empty(), "{name}");
    }
}

#[test]
#[ignore = "needs tshark"]
fn tshark_agrees_on_every_kind_of_frame() {
    let counted = |check: &str| {
        format!("frame = [{{ bytes = '46' }}, {{ type = 'u8', counts = 'data' }}, {{ name = 'data' }}, {check}]")
    };
    let frames = [
        "coding = { hex = true }
         frame = [{ bytes = '7E' }, { bits = 4, formula = '(length >> 8) + (length >> 4 & 15) + (length & 15)', negate = true },
           { name = 'length', bits = 12, scale = 0.5, counts = 'data' }, { name = 'data' },
           { check = 'sum16', over = 'length..data', on_wire = true, negate = true }, { bytes = ['0D', '0A'] }]".into(),
        "coding = { escape = { 7E = '7D 5E', 7D = '7D 5D' } }
         frame = [{ bytes = '7E' }, { name = 'data' }, { check = 'modbus', order = 'little' }, { bytes = '7E' }]".into(),
        "coding = { add = 0x33, xor = 5, reverse_bits = true, over = 'data' }
         frame = [{ bytes = '68' }, { type = 'u8', counts = 'data' }, { name = 'data', block = 4 }, { check = 'sum16', plus = 9, invert = true }]".into(),
        "frame = [{ bytes = '02' }, { name = 'data' }, { bytes = '03' }, { check = 'crc-16/xmodem' }]".into(),
        "coding = { hex = true, over = 'data' }
         frame = [{ bytes = '02' }, { name = 'data' }, { bytes = '03' }, { check = 'sum16' }]".into(),
        "frame = [{ bytes = '01' }, { name = 'data' }, { check = 'crc-16/xmodem' }]".into(),
        counted("{ check = 'sum16' }, { padding = 'FF', block = 8 }"),
        format!("coding = {{ hex = true }}\n{}", counted("{ check = 'sum16' }, { padding = 0, block = 5 }")),
        counted("{ check = 'crc-64/xz' }"),
        counted("{ check = 'crc-40/gsm', order = 'little' }"),
        counted("{ check = { width = 16, poly = 0x1021, init = 0x1234, refin = true, refout = false, xorout = 7 } }"),
        counted("{ type = 'u16', formula = 'let x = bytes[0..2].sum(); for i in 0..len(bytes) { x = (x * 31 ^ bytes[i]) & 0xFFFF; } x' }"),
    ];
    for frame in frames {
        let description =
            named("shape", &format!("{frame}\nmessage.m.fields = [{{ name = 'x', type = 'u8', repeat = 'u8' }}]"));
        let encode = |values: &[u8]| {
            use model::message::{Message, Value};
            let list = Value::List(values.iter().map(|&value| Value::Number(value.into())).collect());
            description.encode(&Message { name: "m".into(), fields: vec![("x".into(), list)] }).unwrap()
        };
        let compared = compare(&description, &roughened(&[&[0x7E, 2][..], &[], &[9, 0x7D, 0x46, 0xFF]].map(encode)));
        assert!(compared["m.x"].len() > 100, "{frame}");
    }
}

const MODBUS: &str = "
frame.request = [{ bytes = '01 03' }, { name = 'start', type = 'u16' }, { size = 2 }, { check = 'modbus', order = 'little' }]
frame.reply = [{ bytes = '01 03' }, { type = 'u8', counts = 'data' }, { name = 'data' }, { check = 'modbus', order = 'little' }]
message.read = { frame = 'request', start = 0 }
message.volts = { frame = 'reply', reply_to = 'read', fields = [{ name = 'volts', type = 'u16', offset = 3.9 }] }";

#[test]
#[ignore = "needs tshark"]
fn a_reply_follows_its_request_on_the_other_channel_under_a_name_that_is_taken() {
    let (request, reply) = (bytes("01 03 00 00 00 01 84 0A"), bytes("01 03 02 00 00 B8 44"));
    let packets = [
        ("b", &reply[..]),
        ("a", &request[..3]),
        ("a", &request[3..]),
        ("b", &reply[..5]),
        ("b", &reply[5..]),
        ("b", &reply),
    ];
    for name in ["modbus", "and"] {
        let scratch = record(&named(name, MODBUS), &packets);
        for pass in ["", "-2"] {
            let found =
                shown(&scratch, &format!("{pass} -Y 'protosniff_{name}.volts.volts == 3.9' -T fields -e frame.len"));
            assert_eq!(found.trim(), "2");
        }
    }
}

fn with_read(expression: &str) -> Arc<Description> {
    let frame = "frame = [{ bytes = 'AA' }, { name = 'data', size = 1 }]";
    named(
        "big",
        &format!("{frame}\nmessage.m.fields = [{{ name = 'x', type = 'u8', read = '{expression}', write = 'value' }}]"),
    )
}

#[test]
#[ignore = "needs tshark"]
fn a_number_too_great_for_lua_is_marked_and_not_rounded() {
    let scratch = record(&with_read("((raw << 50) + 1) % 10"), &[("a", &[0xAA, 1]), ("a", &[0xAA, 200])]);
    assert_eq!(
        shown(&scratch, "-T fields -e big.kind -e big.m.x").lines().collect::<Vec<_>>(),
        ["frame\t5", "undecoded\t"]
    );
}

#[test]
fn an_expression_that_cannot_be_translated_is_refused_with_its_line() {
    for (expression, word) in
        [("switch raw { 1 => 2, _ => 3 }", "switch"), ("raw.sign()", "sign"), ("[1, 2][raw]", "[")]
    {
        let error = lua(&with_read(expression)).unwrap_err().to_string();
        assert!(error.contains("line 4") && error.contains(&format!("`{word}`")), "{error}");
    }
    for description in builtin::ALL.iter().map(|(_, text)| parse(text)) {
        assert!(lua(&description).unwrap().contains(&format!("[\"name\"] = \"{}\"", description.name)));
    }
}

#[test]
fn filter_names_are_ascii_and_distinct() {
    let description = parse(EVERY_KEY);
    let names = FilterNames::new(&description);
    let all: Vec<_> = names.messages.iter().chain(&names.layouts).flatten().map(|(_, name)| &**name).collect();
    assert_eq!(all.iter().collect::<std::collections::HashSet<_>>().len(), all.len());
    assert!(all.contains(&"numbers.u72b6u6001") && all.contains(&"numbers.u72b6u6001_"));
    assert_eq!(names.prefix, "every-u952e");
    assert!(lua(&description).unwrap().is_ascii());
}
