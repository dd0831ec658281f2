//! Messages and values as users type them: `FIELD=VALUE`, where a value is plain text or JSON.

use serde_json::Value as Json;

use super::decimal::Decimal;
use super::message::{Message, Value};
use crate::error::{Error, Result};
use crate::phrases::excerpt;

pub fn message(name: &str, assignments: &[String]) -> Result<Message> {
    let mut message = Message { name: name.into(), fields: Vec::new() };
    for assignment in assignments {
        let (field, text) = assignment.split_once(['=', '＝']).ok_or_else(|| {
            let hint = "write each field as FIELD=VALUE, and put a value with spaces in quotes";
            Error::new(format!("`{}` has no `=`", excerpt(assignment)), hint)
        })?;
        let field = field.trim();
        if message.get(field).is_some() {
            return Err(Error::new(format!("`{}` is given twice", excerpt(field)), "write a list as FIELD=1,2,3"));
        }
        message.set(field, value(text));
    }
    Ok(message)
}

/// A JSON list, object, string or `null` is taken as that. Anything else is left for its field to read.
fn value(text: &str) -> Value {
    match serde_json::from_str(text) {
        Ok(Json::Bool(_) | Json::Number(_)) | Err(_) => Value::Text(text.into()),
        Ok(json) => from_json(json),
    }
}

fn from_json(json: Json) -> Value {
    match json {
        Json::Null => Value::Null,
        Json::Bool(is_set) => Value::Bool(is_set),
        Json::Number(number) => {
            let text = number.to_string();
            Decimal::parse(&text).map_or(Value::Text(text), Value::Number)
        }
        Json::String(text) => Value::Text(text),
        Json::Array(members) => Value::List(members.into_iter().map(from_json).collect()),
        Json::Object(members) => {
            Value::Group(members.into_iter().map(|(name, json)| (name, from_json(json))).collect())
        }
    }
}
