//! A DBC's signal has the value that its bits give when they are picked one by one. A damaged file reads or says why not.

use std::sync::Arc;

use describe::{Description, Reader, dbc};
use model::can::{Frame, Id};
use model::decimal::Decimal;
use model::message::{Value, collect};

use crate::choices::Choices;

/// As Vector counts: a big-endian signal runs down each byte from its top bit, and goes on at the top of the next.
fn value(data: &[u8], start: usize, bits: usize, is_little: bool, is_signed: bool) -> Option<i128> {
    let (mut at, mut whole) = (start, 0);
    for place in 0..bits {
        let bit = i128::from(data.get(at / 8)? >> (at % 8) & 1);
        whole |= bit << if is_little { place } else { bits - 1 - place };
        at = if is_little {
            at + 1
        } else if at % 8 == 0 {
            at + 15
        } else {
            at - 1
        };
    }
    Some(if is_signed && whole >> (bits - 1) == 1 { whole - (1 << bits) } else { whole })
}

fn decode(file: &[u8], data: &[u8]) -> Option<Vec<(String, Value)>> {
    let parsed = dbc::as_description("a.dbc", "a", file).and_then(|text| Description::parse("a.dbc", text.as_bytes()));
    let description = parsed.inspect_err(|error| assert!(error.hint().is_some(), "{error}")).ok()?;
    let record = Frame::new(Id(0x123), data).record();
    Some(collect(Reader::new(Arc::new(description)).read(&record, 0).readings()))
}

pub fn check(input: &[u8]) {
    let choices = &mut Choices(input);
    let (place, patch, data) = (usize::from(choices.word()), choices.bytes(6), choices.bytes(8));
    let mut text = "BO_ 291 M: 8 A\n SG_ Page M : 0|2@1+ (1,0) [0|3] \"\" B\n".to_owned();
    let page = value(data, 0, 2, true, false);
    let mut expected = Vec::from_iter(page.map(|page| ("Page".to_owned(), Value::Number(page.into()))));
    for index in 0..choices.below(12) {
        let (start, bits, is_little, is_signed) =
            (choices.below(64), 1 + choices.below(64), choices.flag(), choices.flag());
        let (own_page, tenths, offset) =
            (choices.below(8), i128::from(choices.byte()) - 100, i128::from(choices.byte()));
        let mark = if own_page < 4 { format!("m{own_page}") } else { String::new() };
        let (order, sign, scale) = (u8::from(is_little), if is_signed { '-' } else { '+' }, Decimal::new(tenths, 1));
        text += &format!(" SG_ S{index} {mark} : {start}|{bits}@{order}{sign} ({scale},-{offset}) [0|0] \"V\" B\n");
        let whole =
            value(data, start, bits, is_little, is_signed).filter(|_| own_page > 3 || page == Some(own_page as i128));
        expected.extend(
            whole.map(|whole| (format!("S{index}"), Value::Number(Decimal::new(whole * tenths - 10 * offset, 1)))),
        );
    }
    let mut got = decode(text.as_bytes(), data).unwrap();
    [&mut got, &mut expected].into_iter().for_each(|fields| fields.sort_by(|one, other| one.0.cmp(&other.0)));
    assert_eq!(got, expected, "{text}{data:02X?}");

    let mut file =
        (text + "VAL_ 291 S0 0 \"off\";\nSIG_VALTYPE_ 291 S9 : 0;\nSG_MUL_VAL_ 291 S1 Page 1-2;\n").into_bytes();
    let at = place % file.len();
    file.splice(at..file.len().min(at + place % 3), patch.iter().copied());
    decode(&file, data);
    decode(choices.0, data);
}
