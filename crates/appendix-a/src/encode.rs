//! Messages into the codec's frames.

use model::error::{Error, Result};
use model::hex_text::parse_hex;
use model::message::{Message, Value};
use model::phrases::{excerpt, suggest};
use protosniff_protocol::{Basic, Extended, Flag, Frame, Opcode};

use super::vocabulary::{self, Vocabulary};

const MESSAGES: [(&str, &[&str]); 3] = [
    ("basic", &["chemistry", "voltage", "current", "temperature"]),
    ("extended", &["opcode", "flag", "data", "value"]),
    ("vendor", &["payload"]),
];

pub fn frame(message: &Message, words: &Vocabulary) -> Result<Frame> {
    let Some((name, fields)) = MESSAGES.into_iter().find(|(name, _)| *name == message.name) else {
        let hint = suggest(&message.name, MESSAGES.map(|(name, _)| name));
        return Err(Error::new(format!("Appendix A has no message `{}`", excerpt(&message.name)), hint));
    };
    if let Some((typed, _)) = message.fields.iter().find(|(typed, _)| !fields.contains(&typed.as_str())) {
        let hint = suggest(typed, fields.iter().copied());
        return Err(Error::new(format!("`{name}` has no field `{}`", excerpt(typed)), hint));
    }
    Ok(match name {
        "basic" => Basic::new(
            words.chemistry(&required(message, "chemistry")?)?,
            vocabulary::voltage(&required(message, "voltage")?).map_err(|error| error.at("voltage"))?,
            vocabulary::current(&required(message, "current")?).map_err(|error| error.at("current"))?,
            vocabulary::temperature(&required(message, "temperature")?).map_err(|error| error.at("temperature"))?,
        )
        .into(),
        "vendor" => vendor(&given(message, "payload").unwrap_or_default())?.into(),
        _ => extended(message, words)?.into(),
    })
}

fn given(message: &Message, field: &str) -> Option<String> {
    message.get(field).filter(|value| **value != Value::Null).map(Value::to_string)
}

fn required(message: &Message, field: &str) -> Result<String> {
    given(message, field)
        .ok_or_else(|| Error::new(format!("`{}` needs `{field}`", message.name), format!("add {field}=…")))
}

fn vendor(payload: &str) -> Result<Extended> {
    let wrong_length = |bytes: Vec<u8>| {
        Error::new(
            format!("a vendor payload has 6 bytes, not {}", bytes.len()),
            "write them in quotes, as \"01 02 03 04 05 06\"",
        )
    };
    parse_hex(payload)?.try_into().map(Extended::from_payload).map_err(wrong_length)
}

/// `value` is in the flag's unit and `data` is the word itself. With both, they must agree.
fn extended(message: &Message, words: &Vocabulary) -> Result<Extended> {
    let kind = required(message, "opcode")?;
    let opcode = Opcode::from_code(words.opcodes.code(&kind)?);
    let flag = given(message, "flag").ok_or_else(|| {
        Error::new(format!("`{kind}` needs a flag"), format!("name one, as in `encode {kind} max-voltage`"))
    })?;
    let mut frame = Extended::new(opcode, Flag::from_code(words.flags.code(&flag)?), 0);
    let data = given(message, "data").map(|data| vocabulary::data_word(&data)).transpose()?;
    let value = given(message, "value");
    frame.data = match (data, &value) {
        (Some(data), Some(value)) => {
            let meant = words.scale(frame).map_or(data.into(), |scale| scale.value(data));
            if model::decimal::Decimal::parse(value) != Some(meant) {
                let cause = format!("data {data} means {meant}, not `{}`", excerpt(value));
                return Err(Error::new(cause, "give either `data` or `value`"));
            }
            data
        }
        (Some(data), None) => data,
        (None, Some(value)) => words.word(frame, value)?,
        // 0000 would mean 0 V or -50 °C here, not null.
        (None, None) if words.scale(frame).is_some() => {
            return Err(Error::new(format!("`{kind} {flag}` needs a value"), "add it after the flag"));
        }
        (None, None) => 0,
    };
    Ok(frame)
}
