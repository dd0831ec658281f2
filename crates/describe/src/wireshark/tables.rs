//! A compiled description as plain data, in the shape that the Lua reads. Lua counts from 1.

use model::error::{Error, Result};
use model::medium::Medium;
use serde_json::{Map, Value, json};

use super::formula;
use super::names::FilterNames;
use crate::check::{Checksum, Rule};
use crate::coding::{Coding, First};
use crate::expression::{Formula, Input};
use crate::field::{Amount, EXTRA_BYTES, Field, FieldId, Raw, Repeat, Shape, Shown};
use crate::layout::{DataSize, Guard, Layout, Part, PlacedCheck, Spot};
use crate::number::{Kind, Number};
use crate::{Description, MessageType, Sender, Warning, judge, limits, probe, text, walk};

pub fn all(description: &Description) -> Result<Value> {
    let names = FilterNames::new(description);
    let at = |id: FieldId| {
        move |error: Error| error.at(format!("{}, line {}", description.origin, description.fields[id].line))
    };
    let fields = description.fields.iter().enumerate().map(|(id, each)| field(each).map_err(at(id)));
    let layouts = description.layouts.iter().zip(&names.layouts).map(|(each, shown)| layout(each, shown));
    let messages =
        description.messages.iter().zip(&names.messages).map(|(each, shown)| message(description, each, shown));
    Ok(json!({
        "version": env!("CARGO_PKG_VERSION"),
        "name": description.name,
        "prefix": names.prefix,
        "fields": fields.collect::<Result<Value>>()?,
        "layouts": layouts.collect::<Result<Value>>()?,
        "messages": messages.collect::<Value>(),
        "coding": description.coding.as_ref().map(coding),
        "is_can": description.medium == Medium::Can,
        "extra_bytes": EXTRA_BYTES + 1,
        "warnings": Warning::ALL.map(Warning::name),
        "max_length": description.max_length,
        // Lua counts steps in its own way, and must not give up first.
        "max_steps": 2 * limits::EXPRESSION_OPERATIONS,
        "max_formulas": limits::EXPRESSIONS_IN_A_FRAME,
        "max_digits": text::MAX_DIGITS,
        "max_slots": walk::MAX_SLOTS,
        "max_false_ends": probe::MAX_FALSE_ENDS,
        "certain_bits": judge::CERTAIN_BITS,
        "trusted_bits": judge::TRUSTED_BITS,
    }))
}

/// As `words.lua` holds 64 bits.
fn word(word: u64) -> Value {
    if word < 1 << 53 { word.into() } else { format!("{word:016x}").into() }
}

fn bytes(bytes: &[u8]) -> Value {
    json!({ "hex": hex::encode(bytes) })
}

fn raw(raw: &Raw) -> Value {
    match raw {
        Raw::Number(number) => word(*number),
        Raw::Bytes(held) => bytes(held),
    }
}

fn ids(ids: &[usize]) -> Value {
    ids.iter().map(|id| id + 1).collect()
}

fn if_any<T>(all: &[T], each: impl Fn(&T) -> Value) -> Option<Value> {
    (!all.is_empty()).then(|| all.iter().map(each).collect())
}

fn view(view: &[(FieldId, String)]) -> Value {
    view.iter().map(|(id, name)| json!([id + 1, name])).collect()
}

fn formula(formula: &Formula) -> Result<Value> {
    let tree = formula::tree(&formula.expression.source).map_err(|word| {
        Error::new(
            format!("Wireshark cannot be given the `{}` in this expression", model::phrases::excerpt(word)),
            "write it with whole numbers below 2^53, operators, let, if, for, while, len, sum, abs, min and max",
        )
    })?;
    let input = |(name, input): &(String, Input)| match input {
        Input::Field(id) => json!([name, id + 1]),
        Input::Known(_) => Value::Null,
        Input::Own => json!([name, "own"]),
        Input::Covered => json!([name, "covered"]),
    };
    Ok(json!({ "tree": tree, "inputs": formula.inputs.iter().map(input).collect::<Value>() }))
}

fn amount(amount: &Amount) -> Result<Value> {
    Ok(match amount {
        Amount::Fixed(fixed) => json!({ "fixed": fixed }),
        Amount::Rest(later) => json!({ "rest": later }),
        Amount::Prefix(width) => json!({ "bits": width.bits, "little": width.is_little }),
        Amount::Until(delimiter) => json!({ "delimiter": bytes(delimiter) }),
        Amount::Field(id) => json!({ "field": id + 1 }),
        Amount::Formula(each) => json!({ "formula": formula(each)? }),
    })
}

fn field(field: &Field) -> Result<Value> {
    let unit = Some(&field.label.unit).filter(|unit| !unit.is_empty());
    let mut table = match &field.shape {
        Shape::Number(each) => json!({ "type": number_type(each, unit.is_some()), "number": number(each)? }),
        Shape::Bytes(size) => json!({ "type": "bytes", "size": amount(size)? }),
        Shape::Text { size, spelling } => json!({
            "type": if spelling.number.as_ref().is_some_and(|each| each.names.is_empty()) { "double" } else { "string" },
            "size": amount(size)?, "pad": spelling.pad, "reversed": spelling.is_reversed,
            "decimal": spelling.number.as_deref().map(number).transpose()?,
        }),
        Shape::Group { size, members } => {
            json!({ "type": "none", "size": size.as_ref().map(amount).transpose()?, "members": ids(members) })
        }
    };
    match &field.repeat {
        Some(Repeat::Members(size @ Amount::Rest(_)) | Repeat::Bytes(size)) => table["list_size"] = amount(size)?,
        Some(Repeat::Members(count)) => table["count"] = amount(count)?,
        None => {}
    }
    table["shown"] = match field.shown {
        Shown::Always => "always".into(),
        Shown::IfUnusual => "unusual".into(),
        Shown::Never => Value::Null,
    };
    table["name"] = json!(field.label.name);
    table["unit"] = json!(unit);
    table["tag"] = field.tag.as_deref().map(bytes).into();
    if let Some(signal) = &field.signal {
        let (multiplexor, values) = (signal.multiplexor.map(|id| id + 1), &signal.values);
        table["signal"] =
            json!({ "bits": signal.bits, "by": multiplexor, "values": values, "may_be_cut": signal.may_be_cut });
    }
    table["when"] = field.when.as_ref().map(formula).transpose()?.into();
    table["optional"] = field.is_optional.into();
    table["start_bit"] = field.start_bit.into();
    table["allowed"] = if_any(&field.allowed, raw).into();
    table["usual"] = field.usual.as_ref().map(raw).into();
    table["check"] = field.check.as_ref().map(check).transpose()?.into();
    Ok(table)
}

/// The type of Wireshark's field.
fn number_type(number: &Number, has_unit: bool) -> &'static str {
    let is_plain = (number.scale, number.offset, number.decimals) == (1, 0, 0) && number.conversion.is_none();
    match number.kind {
        _ if !number.flags.is_empty() || !number.names.is_empty() && !has_unit => "string",
        Kind::Bool => "bool",
        // With a unit, a filter such as `> 3.5` must be allowed.
        _ if !is_plain || has_unit && number.width.bits <= 48 => "double",
        Kind::Float | Kind::Bcd => "double",
        Kind::Unsigned => "uint64",
        Kind::TwosComplement | Kind::SignAndMagnitude => "int64",
    }
}

fn number(number: &Number) -> Result<Value> {
    let sign = match number.kind {
        Kind::TwosComplement => Some("twos-complement"),
        Kind::SignAndMagnitude => Some("magnitude"),
        Kind::Unsigned | Kind::Bcd | Kind::Float | Kind::Bool => None,
    };
    Ok(json!({
        "bits": number.width.bits, "little": number.width.is_little, "sign": sign,
        "float": number.kind == Kind::Float, "bool": number.kind == Kind::Bool, "bcd": number.kind == Kind::Bcd,
        "scale": number.scale, "offset": number.offset, "decimals": number.decimals,
        "names": if_any(&number.names, |(code, name)| json!([word(*code), name])),
        "flags": if_any(&number.flags, |name| json!(name)),
        "null": number.null.map(word),
        "range": number.range.map(|(low, high)| [low.to_f64(), high.to_f64()]),
        "read": number.conversion.as_ref().map(|(read, _)| formula(read)).transpose()?,
    }))
}

fn check(check: &Checksum) -> Result<Value> {
    let mut table = json!({
        "over": ids(&[check.over.0, check.over.1]), "on_wire": check.is_on_wire,
        "plus": word(check.plus), "negate": check.negate, "invert": check.invert,
    });
    match &check.rule {
        Rule::Sum => {}
        Rule::Xor => table["xor"] = true.into(),
        Rule::Formula(each) => table["formula"] = formula(each)?,
        Rule::Crc(crc) => {
            let crc = crc.parameters;
            let [poly, init] = [crc.poly, crc.init].map(|bits| word(bits.reverse_bits() >> (64 - crc.width)));
            table["crc"] = json!({
                "width": crc.width, "poly": poly, "init": init,
                "refin": crc.refin, "refout": crc.refout, "xorout": word(crc.xorout),
            });
        }
    }
    Ok(table)
}

fn coding(coding: &Coding) -> Value {
    let second = |(second, byte): (usize, &Option<u8>)| (second.to_string(), json!(byte));
    let first = |first: &First| match first {
        First::Nothing => Value::Null,
        First::Byte(byte) => json!(byte),
        First::Pair(seconds) => seconds.iter().enumerate().map(second).collect::<Map<_, _>>().into(),
    };
    coding.firsts.iter().map(first).collect()
}

fn spot(spot: Spot) -> Value {
    json!({ "bit": spot.bit, "after": spot.is_after_data })
}

fn part(part: &Part) -> Value {
    json!({ "field": part.field + 1, "start": spot(part.start), "is_data": part.is_data() })
}

fn guard(guard: &Guard) -> Value {
    json!({
        "field": guard.field + 1, "bit": guard.spot.bit, "after": guard.spot.is_after_data,
        "bits": guard.width.bits, "little": guard.width.is_little,
        "allowed": guard.allowed.iter().copied().map(word).collect::<Value>(),
    })
}

fn layout(layout: &Layout, shown: &[(FieldId, String)]) -> Result<Value> {
    let placed =
        |check: &PlacedCheck| json!({ "part": part(&check.part), "from": spot(check.from), "to": spot(check.to) });
    let mut table = json!({
        "parts": layout.parts.iter().map(part).collect::<Value>(),
        "guards": layout.guards.iter().map(guard).collect::<Value>(),
        "checks": layout.checks.iter().map(placed).collect::<Value>(),
        "head": layout.head, "tail": layout.tail, "uncoded": layout.uncoded,
        "has_data": layout.data.is_some(), "block": layout.data.as_ref().map_or(1, |data| data.block),
        "padding": layout.padding.map(|padding| json!({ "byte": bytes(&[padding.byte]), "block": padding.block })),
        "end_marks": if_any(&layout.end_marks, |mark| bytes(mark)),
        "after_end_mark": layout.after_end_mark, "repeats_start": layout.repeats_start,
        "mark_bits": layout.mark_bits, "closing_bits": layout.closing_bits,
        "messages": ids(&layout.messages), "view": view(shown),
    });
    match layout.size() {
        DataSize::Fixed(size) => table["size"] = json!(size),
        DataSize::Counted { length, others } => (table["length"], table["others"]) = (part(length), json!(others)),
        DataSize::Formula(each) => table["formula"] = formula(each)?,
        DataSize::Untold => table["is_untold"] = true.into(),
    }
    Ok(table)
}

fn message(description: &Description, message: &MessageType, shown: &[(FieldId, String)]) -> Value {
    let fields = || message.fields.iter().map(|&id| &description.fields[id]);
    json!({
        "name": message.name, "from": message.from.map(Sender::name),
        "length": message.length,
        "selectors": message.selectors.iter().map(guard).collect::<Value>(),
        "fields": ids(&message.fields), "checks": ids(&message.checks), "view": view(shown),
        "reply_to": if_any(&message.reply_to, |request| json!(request + 1)), "is_request": message.is_request,
        "is_marked": description.is_marked(message), "ends_by_itself": fields().all(|field| field.ends_by_itself(&description.fields)),
    })
}
