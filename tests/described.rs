//! Descriptions: what each key does, against bytes worked out by hand, and the promises of the framer.

use std::sync::Arc;

use describe::{CutKind, Description, Framer, Line, Reader};
use model::message::{Message, Value, collect};

use crate::support::bytes;

const PLAIN: &str =
    r#"frame = [{ bytes = "AA" }, { name = "id", type = "u8" }, { type = "u8", counts = "data" }, { name = "data" }]"#;

fn parse(body: &str) -> Result<Arc<Description>, String> {
    let text = format!("version = 1\nname = \"test\"\n{body}");
    Description::parse("test.toml", text.as_bytes()).map(Arc::new).map_err(|error| error.to_string())
}

#[track_caller]
fn fails<T>(result: Result<T, String>, words: &str) {
    let error = result.err().unwrap();
    assert!(error.contains(words), "{error}");
}

/// Each record in words. Every frame with a message must encode back to its bytes.
pub fn decode(description: &Arc<Description>, chunks: &[&[u8]]) -> Vec<String> {
    let (mut framer, mut reader, mut records) =
        (Framer::new(description.clone()), Reader::new(description.clone()), Vec::new());
    let mut whole = Vec::<u8>::new();
    for (chunk, line) in chunks.iter().map(|chunk| (*chunk, Line::Busy)).chain([(&[][..], Line::Ended)]) {
        framer.push(chunk);
        while let Some(cut) = framer.next(line) {
            assert_eq!(cut.offset, whole.len() as u64);
            whole.extend(cut.raw);
            records.push(match cut.kind {
                CutKind::Frame { layout } => {
                    let decoded = reader.read(cut.raw, layout);
                    if let Some(message) = decoded.to_message().filter(|_| decoded.wrong_check().is_none()) {
                        assert_eq!(description.encode(&message).unwrap(), cut.raw, "{message:?}");
                    }
                    let (name, values) = (decoded.message().map_or("?", |it| &it.name), collect(decoded.readings()));
                    let warnings: String = decoded.warnings().map(|warning| format!(" [{}]", warning.name())).collect();
                    let wrong = decoded.wrong_check().map(|right| format!(" bad, not {}", hex::encode(right)));
                    format!("{name} {}{warnings}{}", Value::Group(values), wrong.unwrap_or_default())
                }
                CutKind::BadCheck { expected, .. } => format!("bad, not {}", hex::encode(expected)),
                CutKind::Noise => format!("noise {}", hex::encode(cut.raw)),
            });
        }
    }
    assert_eq!(whole, chunks.concat());
    records
}

#[track_caller]
fn reads(body: &str, wire: &[u8], expected: &[&str]) {
    let description = parse(body).unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(decode(&description, &[wire]), expected);
    assert_eq!(decode(&description, &wire.chunks(1).collect::<Vec<_>>()), expected);
}

/// A line in braces gives a message's fields. Each line below it gives some data, and what that reads as.
#[track_caller]
fn fields_read(table: &str) {
    let mut fields = "";
    for line in table.lines().map(str::trim) {
        if line.starts_with('{') {
            fields = line;
            continue;
        }
        let (data, expected) = line.split_once(" => ").unwrap();
        let wire = [&[0xAA, 1, bytes(data).len() as u8][..], &bytes(data)].concat();
        reads(&format!("{PLAIN}\n[message.m]\nid = 1\nfields = [{fields}]"), &wire, &[expected]);
    }
}

/// Above 100, a number on the wire counts down from zero.
const FOLDED: &str =
    "read = 'if raw > 100 { 100 - raw } else { raw }', write = 'if value < 0 { 100 - value } else { value }'";

#[test]
fn numbers_have_signs_scales_and_orders() {
    fields_read(
        "{ name = 'a', type = 'u16', scale = 0.1 }, { name = 'b', type = 'i16', order = 'little' }
            02 48 FE FF => m {a=58.4, b=-2}
        { name = 'a', type = 'u16', scale = 0.1, offset = -273.15 }
            0B 8B => m {a=22.35}
        { name = 'a', type = 'u16', sign = 'magnitude', scale = -0.01 }
            80 64 => m {a=1.00}
        { name = 'a', type = 'u64' }, { name = 'b', type = 'f32' }
            FF FF FF FF FF FF FF FF 42 69 99 9A => m {a=18446744073709551615, b=58.4}
        { name = 'a', type = 'u16', null = 0xFFFF }, { name = 'b', type = 'bool' }
            FF FF 01 => m {a=null, b=true}
        { name = 'a', type = 'u8', range = [0, 100] }
            65 => m {a=101} [out-of-range]",
    );
    fields_read(&format!("{{ name = 'a', type = 'u8', repeat = 2, {FOLDED} }}\n19 69 => m {{a=[25, -5]}}"));
}

#[test]
fn bit_fields_names_and_flags() {
    fields_read(
        "{ name = 'year', bits = 7, offset = 2000 }, { name = 'month', bits = 4 }, { name = 'day', bits = 5 }
            2C 7C => m {year=2022, month=3, day=28}
        { name = 'low', bits = 4, order = 'little' }, { name = 'high', bits = 12, order = 'little' }
            AB CD => m {low=11, high=3290}
        { name = '状态', type = 'u8', names = ['idle', '充电'] }
            01 => m {状态=充电}
        { name = 'a', type = 'u8', names = { 0x10 = 'x' } }
            02 => m {a=2} [unknown-code]
        { name = 'a', type = 'u16', flags = { 0 = 'hot', 9 = 'cold' } }
            02 05 => m {a=[hot, bit2, cold]}
        { name = 'a', bits = 4, start_bit = 12 }, { name = 'b', bits = 12, start_bit = 0 }
            AB CD => m {a=13, b=2748}",
    );
}

#[test]
fn lists_text_and_tags() {
    fields_read(
        "{ name = 'n', type = 'u8' }, { name = 'cell', type = 'u16', scale = 0.001, repeat = 'n' }
            02 0F 45 0F 3D => m {n=2, cell=[3.909, 3.901]}
        { name = 'cell', type = 'u16', scale = 0.001, repeat = 'rest' }, { name = 'z', type = 'u8' }
            0F 45 07 => m {cell=[3.909], z=7}
        { name = 'pack', repeat = 'u8', fields = [{ name = 'cell', type = 'u8', repeat = 'u8' }] }
            02 01 05 02 06 07 => m {pack=[{cell=[5]}, {cell=[6, 7]}]}
        { name = 'a', type = 'text', size = 4 }, { name = 'b', type = 'text', size = 'u8' }
            41 42 00 00 01 43 => m {a=AB, b=C}
        { tag = 0x79, name = 'cell', type = 'u8', repeat_bytes = 'u8' }, { tag = 0x83, name = 'volts', type = 'u16' }
            83 14 C1 79 02 01 02 => m {volts=5313, cell=[1, 2]}
            83 14 C1 55 01 => m {volts=5313, extra_bytes=55 01} [extra-bytes]",
    );
}

#[test]
fn no_byte_is_lost_where_fields_are_unnamed_absent_or_too_few() {
    fields_read(
        "{ size = 2 }, { name = 'a', type = 'u8', at = 3 }
            00 00 00 07 => m {a=7}
            00 01 02 07 => m {unnamed_1=00 01, unnamed_2=02, a=7}
            00 01 => ? {id=1, data=00 01} [too-short]
        { name = 'a', type = 'u8' }, { name = 'b', type = 'u8', when = 'a == 2' }, { name = 'c', type = 'u8', optional = true }
            01 => m {a=1}
            02 03 04 => m {a=2, b=3, c=4}
        { name = 'a', type = 'u8' }, { check = 'sum8', invert = true }
            01 FF => m {a=1} bad, not fe",
    );
}

const MODBUS: &str = r#"
[frame]
request = [{ name = "unit", type = "u8" }, { bytes = "03" }, { name = "start", type = "u16" }, { name = "count", type = "u16" }, { check = "modbus", order = "little" }]
reply = [{ name = "unit", type = "u8" }, { bytes = "03" }, { type = "u8", counts = "data" }, { name = "data" }, { check = "modbus", order = "little" }]
[message.read]
frame = "request"
start = 0
[message.volts]
frame = "reply"
reply_to = "read"
fields = [{ name = "volts", type = "u16" }]
"#;

#[test]
fn a_reply_is_understood_only_through_its_request() {
    let (request, reply) = (bytes("01 03 00 00 00 01 84 0A"), bytes("01 03 02 00 00 B8 44"));
    // A Modbus frame with a zero after it has a valid CRC too.
    let wire = [&reply[..], &request, &reply, &[0], &reply].concat();
    let unknown = "? {unit=1, data=00 00}";
    reads(MODBUS, &wire, &[unknown, "read {unit=1, count=1}", "volts {unit=1, volts=0}", "noise 00", unknown]);
}

#[test]
fn hex_text_with_a_checked_length_that_counts_characters() {
    let body = r#"coding = { hex = true }
frame = [
  { bytes = "7E" }, { name = "head", type = "u32" },
  { bits = 4, formula = "(length >> 8) + (length >> 4 & 15) + (length & 15)", negate = true },
  { name = "length", bits = 12, scale = 0.5, counts = "data" }, { name = "data" },
  { check = "sum16", over = "head..data", on_wire = true, negate = true }, { name = "end", bytes = ["0D", "0A"] },
]
[message.m]
head = 0x25014642
fields = [{ name = "pack", type = "u8" }]"#;
    let wire = b"~25014642E00201FD30\r~25014642E00201FD30\n~25014642E00201FD31\r~2x";
    reads(body, wire, &["m {pack=1}", "m {pack=1, end=0A}", "bad, not fd30", "noise 7e3278"]);
}

#[test]
fn escapes_with_an_end_mark_and_no_length() {
    let body = r#"coding = { escape = { "7E" = "7D 5E", "7D" = "7D 5D" } }
frame = [{ bytes = "7E" }, { name = "data" }, { check = "xor8", over = "data" }, { bytes = "7E" }]
[message.m]
fields = [{ name = "all", type = "bytes" }]"#;
    reads(body, &bytes("7E 01 7D 5E 7F 7E 7E 7D 5D 7D 5D 7E"), &["m {all=01 7E}", "m {all=7D}"]);
}

#[test]
fn messages_may_give_the_size_and_data_may_be_padded_or_changed() {
    let by_message = r#"frame = [{ name = "id", type = "u8" }, { name = "data" }, { check = "sum8" }]
message.a = { id = 1, fields = [{ name = "x", type = "u8" }] }
message.b = { id = 2, fields = [{ name = "x", type = "u8", repeat = "u8" }] }"#;
    reads(by_message, &bytes("01 05 06 02 02 07 08 13 09"), &["a {x=5}", "b {x=[7, 8]}", "noise 09"]);
    let padded = r#"coding = { add = 0x33, over = "data" }
frame = [{ bytes = "68" }, { type = "u8", counts = "data" }, { name = "data", block = 4 }, { check = "sum8", on_wire = true }]
message.a = { fields = [{ name = "x", type = "u8" }] }"#;
    reads(padded, &bytes("68 01 34 33 33 33 36"), &["a {x=1}"]);
}

const WEAK: &str =
    r#"frame = [{ bytes = "46" }, { type = "u8", counts = "data" }, { name = "data" }, { check = "sum8" }]"#;

#[test]
fn a_damaged_frame_never_swallows_a_good_one() {
    let good = "? {data=05}";
    // The cut frame's check holds by chance, in the middle of the next frame.
    reads(WEAK, &bytes("46 03 76 46 01 06 4D 46 01 05 4C"), &["noise 460376", "? {data=06}", good]);
    reads(WEAK, &bytes("46 09 01 46 01 05 4C 46 01 05 4C 46 01 05 4C"), &["noise 460901", good, good, good]);
}

#[test]
fn a_false_start_holds_up_no_frame_on_a_quiet_line() {
    let mut framer =
        Framer::new(parse(&format!("{WEAK}\nmessage.m = {{ fields = [{{ name = 'x', type = 'u8' }}] }}")).unwrap());
    framer.push(&bytes("46 46 01 05"));
    assert_eq!(framer.next(Line::Idle), None);
    framer.push(&[0x4C]);
    assert_eq!(framer.next(Line::Idle).unwrap().kind, CutKind::Noise);
    assert_eq!(framer.next(Line::Idle).unwrap().raw, bytes("46 01 05 4C"));
}

#[test]
fn any_chunking_of_any_bytes_gives_the_same_records() {
    let mut rng = fastrand::Rng::with_seed(10);
    let frames = ["46 01 05 4C", "46 00 46", "01 03 00 00 00 01 84 0A", "01 03 02 00 00 B8 44", "00", "46"].map(bytes);
    for description in [WEAK, MODBUS].map(|body| parse(body).unwrap()) {
        for _ in 0..200 {
            let mut wire: Vec<u8> = (0..12).flat_map(|_| frames[rng.usize(..frames.len())].clone()).collect();
            wire.retain(|_| rng.u8(..20) > 0);
            let chunks: Vec<_> = wire.chunks(rng.usize(1..9)).collect();
            assert_eq!(decode(&description, &chunks), decode(&description, &[&wire]), "{}", hex::encode(&wire));
        }
    }
}

#[test]
fn a_mistake_gets_its_line_its_cause_and_the_nearest_word() {
    let message = |line: &str| format!("{PLAIN}\n[message.m]\n{line}");
    for (body, words) in [
        (message(r#"fields = [{ name = "a", typ = "u8" }]"#), ["line 5: unknown key `typ`", "`type`"]),
        (message(r#"fields = [{ name = "a", type = "ui16" }]"#), ["line 5: unknown value `ui16`", "`u16`"]),
        (message("idd = 1"), ["line 5: `idd` is neither", "`id`"]),
        (message("id = 256"), ["line 5: 256 is not allowed", "0 to 255"]),
        (
            message(r#"fields = [{ name = "count", type = "u8" }, { name = "a", type = "u8", repeat = "cuont" }]"#),
            ["`cuont`", "`count`"],
        ),
        (message(r#"fields = [{ name = "a", bits = 3 }]"#), ["end inside a byte", "bits = 5"]),
        (message(r#"fields = [{ name = "a<b", type = "u8" }]"#), ["not a usable name", "letters"]),
        (WEAK.replace("sum8", "crc-16/modbsu"), ["line 3: unknown check", "`crc-16/modbus`"]),
        (WEAK.replace(r#"counts = "data""#, r#"counts = "date""#), ["no field `date`", "`data`"]),
        (WEAK.replace(r#", counts = "data""#, ""), ["nothing shows where", "size"]),
        (WEAK.replacen('=', "＝", 1), ["line 3: full-width", "input method"]),
    ] {
        let error = parse(&body).unwrap_err();
        assert!(words.iter().all(|word| error.contains(word)), "{error}");
    }
}

#[test]
fn limits_are_refused_and_an_endless_expression_ends() {
    let nested = (0..10)
        .fold("{ name = 'x', type = 'u8' }".to_owned(), |inner, _| format!("{{ name = 'g', fields = [{inner}] }}"));
    assert!(parse(&format!("{PLAIN}\nmessage.m.fields = [{nested}]")).unwrap_err().contains("nested over 8"));
    assert!(parse(&"#".repeat(1 << 20)).unwrap_err().contains("over 1 MiB"));
    assert!(parse(&format!("max_length = 9000\n{PLAIN}")).unwrap_err().contains("1 to 8192"));
    fields_read("{ name = 'a', type = 'u8', when = 'loop {}' }\n01 => ? {id=1, data=01} [expression-failed]");
}

#[test]
fn a_wrong_example_says_what_it_reads_as() {
    let check = |example: &str| {
        let fields = "fields = [{ name = 'x', type = 'u8', scale = 0.1 }]";
        let description = parse(&format!("{WEAK}\n[message.m]\n{fields}\nexample = {example}")).unwrap();
        description.check_examples().map_err(|error| error.to_string())
    };
    assert_eq!(check("{ hex = '46 01 05 4C', x = 0.5 }"), Ok(1));
    fails(check("{ hex = '46 01 05 4C', x = 5 }"), "line 6: the example of `m`: x: it reads as 0.5, not 5");
    fails(check("{ hex = '46 01 05 4D' }"), "its check should be 4C");
}

#[test]
fn bits_that_no_number_stands_for_still_encode_back() {
    fields_read("{ name = 'a', type = 'u16', sign = 'magnitude' }\n80 00 => m {a=0}");
    fields_read("{ name = 'a', type = 'f32', unit = 'A' }\n7F C0 00 1A => m {a=null}");
}

#[test]
fn expressions_read_the_same_numbers_in_both_directions() {
    let converted = "{ name = 'a', type = 'u8', read = 'raw + 1', write = 'value - 1' }";
    fields_read(&format!("{converted}, {{ name = 'b', type = 'u8', when = 'a == 1' }}\n01 07 => m {{a=2, b=7}}"));
    let frame = WEAK.replace("{ type", "{ name = 'length', type");
    let fields =
        "{ name = 'a', type = 'u16', repeat = 'length / 2' }, { name = 'b', type = 'u8', when = 'length % 2' }";
    let body = format!("{frame}\nmessage.m.fields = [{fields}]");
    reads(&body, &bytes("46 02 00 01 49 46 03 00 01 02 4C"), &["m {a=[1]}", "m {a=[1], b=2}"]);
}

#[test]
fn a_check_is_worked_out_after_one_that_it_covers() {
    let head = "{ name = 'inner', check = 'sum8', over = 'data' }, { check = 'xor8' }";
    let body = format!(
        "frame = [{{ bytes = 'AA' }}, {head}, {{ name = 'data', size = 1 }}]\nmessage.m.fields = [{{ name = 'a', type = 'u8' }}]"
    );
    reads(&body, &bytes("AA 05 AF 05"), &["m {a=5}"]);
    assert!(parse(&body.replace("over = 'data'", "over = 'unnamed_part_2'")).unwrap_err().contains("cover each other"));
}

#[test]
fn a_value_that_would_be_read_as_another_is_refused() {
    for (keys, good, byte, bad, cause) in [
        (FOLDED, "-20", 120, "120", "`120` does not fit"),
        ("null = 255", "254", 254, "255", "`255` does not fit"),
        ("repeat = 'rest'", "1", 1, "1,2", "that this message does not allow"),
    ] {
        let frame = WEAK.replace("counts", "is = 1, counts");
        let description =
            parse(&format!("{frame}\nmessage.m.fields = [{{ name = 'a', type = 'u8', {keys} }}]")).unwrap();
        let encode = |typed: &str| {
            description.encode(&Message { name: "m".into(), fields: vec![("a".into(), Value::Text(typed.into()))] })
        };
        assert_eq!(encode(good).unwrap()[2], byte, "{keys}");
        fails(encode(bad).map_err(|error| error.to_string()), cause);
    }
}

#[test]
fn a_small_description_cannot_ask_for_huge_work() {
    let refused = |body: String, words| fails(parse(&format!("{PLAIN}\n{body}")), words);
    let each = |count: usize, one: &dyn Fn(usize) -> String| (0..count).map(one).collect::<String>();
    let names = each(5000, &|code| format!("'n{code}',"));
    let sharers = each(200, &|at| format!("message.m{at}.fields = 'm'\n"));
    refused(format!("message.m.fields = [{{ type = 'u16', names = [{names}] }}]\n{sharers}"), "4 MiB");
    refused(format!("message.m.fields = [{{ type = 'u8' }}, {}]", "{ check = 'sum8' },".repeat(17)), "16 checks");
    let doubling = r#"let f = Fn("f"); for i in 0..4 { f = f.curry(f) } 1"#;
    refused(format!("message.m.fields = [{{ type = 'u8', when = '{doubling}' }}]"), "cannot be read");
    // The messages that are tried on one frame share its limit of expressions.
    let misses = each(257, &|at| format!("message.m{at}.fields = [{{ bytes = '02', when = 'true' }}]\n"));
    reads(&format!("{PLAIN}\n{misses}"), &bytes("AA 01 01 01"), &["? {id=1, data=01} [expression-failed]"]);
}

#[test]
fn a_cut_frame_does_not_borrow_its_end_from_the_next() {
    let flags = "frame = [{ bytes = '7E' }, { name = 'data', size = 1 }, { check = 'sum16' }, { bytes = '7E' }]";
    reads(flags, &bytes("7E 01 00 7F 7E 02 00 80 7E"), &["noise 7e01007f", "? {data=02}"]);
    let lines = "frame = [{ bytes = '68' }, { name = 'data' }, { check = 'sum8' }, { bytes = '0D 0A' }]
message.m.fields = [{ name = 'a', type = 'bytes' }]";
    reads(lines, &bytes("68 98 68 01 69 0D 0A"), &["noise 6898", "m {a=01}"]);
}

#[test]
fn decimals_in_text_are_numbers_and_keep_their_spelling() {
    let body = format!(
        "{PLAIN}\n[message.m]\nid = 1\nfields = [
          {{ name = 'volts', type = 'decimal', size = 5, places = 1, range = [0, 100] }},
          {{ name = 'amps', type = 'decimal', until = {{ ascii = ',' }}, scale = 0.01, offset = -1 }},
          {{ name = 'state', type = 'decimal', names = {{ 3 = 'bulk' }} }}]"
    );
    let frame = |text: &str| [&[0xAA, 1, text.len() as u8], text.as_bytes()].concat();
    reads(&body, &frame("058.4-250,3"), &["m {volts=58.4, amps=-3.50, state=bulk}"]);
    reads(&body, &frame("+58.4 1.5,---"), &["m {volts=58.4, amps=-0.985, state=null}"]);
    reads(&body, &frame("100.11e3,4"), &["m {volts=100.1, amps=null, state=4} [unknown-code] [out-of-range]"]);
    let typed =
        [("volts", "-5"), ("amps", "2"), ("state", "bulk")].map(|(name, it)| (name.into(), Value::Text(it.into())));
    let message = Message { name: "m".into(), fields: typed.into() };
    assert_eq!(parse(&body).unwrap().encode(&message).unwrap(), frame("-05.0300,3"));
}

#[test]
fn a_check_may_follow_the_end_mark_of_lines_of_text() {
    let text = std::fs::read(crate::support::repository("docs/examples/ve-direct.toml")).unwrap();
    let description = Arc::new(Description::parse("ve-direct", &text).unwrap());
    assert_eq!(description.check_examples().unwrap(), 1);
    // Among so many, some first lines add up to zero, so that the rest of their block passes the check too.
    let block = |volts: u32| {
        let lines =
            format!("\r\nV\t{volts}\r\nI\t-{}\r\nP\t{}\r\nRelay\tON\r\nChecksum\t", volts * 37 % 9973, volts % 89);
        [lines.as_bytes(), &[lines.bytes().fold(0_u8, u8::wrapping_sub)]].concat()
    };
    let stream: Vec<_> = (12_000..12_400).flat_map(block).collect();
    let records = decode(&description, &stream[3..].chunks(7).collect::<Vec<_>>());
    let whole = records.iter().filter(|words| words.starts_with("block {voltage=12.") && words.ends_with("relay=ON}"));
    assert_eq!(whole.count(), 399);
}

#[test]
fn bcd_has_a_digit_in_each_nibble() {
    let body = "frame = [{ bytes = 'AA' }, { type = 'u8', bcd = true, counts = 'data' }, { name = 'data' }]
        message.m.fields = [{ name = 'volts', type = 'u24', bcd = true, order = 'little', scale = 0.01 }, { name = 'more', size = 'rest' }]";
    reads(body, &bytes("AA 10 40 58 01 00000000000000"), &["m {volts=158.40, more=00 00 00 00 00 00 00}"]);
    reads(body, &bytes("AA 03 4A 58 01"), &["m {volts=null, more=} [unknown-code]"]);
    let message = Message { name: "m".into(), fields: vec![("volts".into(), Value::Number(10_000.into()))] };
    fails(parse(body).unwrap().encode(&message).map_err(|error| error.to_string()), "give 0.00 to 9999.99");
    fails(parse(&body.replace("u24", "i24")), "BCD has four bits for each digit");
}

#[test]
fn a_tagged_field_sends_its_value_unless_a_frame_lacked_it() {
    let body = format!(
        "{PLAIN}\n[message.m]\nid = 1\nfields = [
          {{ tag = 1, name = 'a', type = 'u8' }}, {{ tag = 2, name = 'b', type = 'u8', value = 7 }}, {{ tag = 3, name = 'c', type = 'u8' }}]"
    );
    let message = Message { name: "m".into(), fields: vec![("c".into(), Value::Number(9.into()))] };
    assert_eq!(parse(&body).unwrap().encode(&message).unwrap(), bytes("AA 01 04 02 07 03 09"));
    reads(&body, &bytes("AA 01 02 03 09"), &["m {c=9}"]);
}
