//! The Lua dissector: a compiled description as tables, followed by the fixed code that reads them.

mod formula;
mod names;
mod tables;

use model::error::Result;
use model::lua::{SHARED_CODE, quoted};
pub use names::FilterNames;
use serde_json::Value;

use super::Description;

/// Joined into one file, since Wireshark loads each file in a folder on its own.
const CODE: [&str; 8] = [
    SHARED_CODE,
    include_str!("words.lua"),
    include_str!("formula.lua"),
    include_str!("layout.lua"),
    include_str!("walk.lua"),
    include_str!("framer.lua"),
    include_str!("packets.lua"),
    include_str!("tree.lua"),
];

/// It is refused if an expression cannot be translated.
pub fn lua(description: &Description) -> Result<String> {
    let heading = "-- Written by `protosniff wireshark`. To change it, change the description and run that again.";
    Ok(format!("{heading}\n\nlocal description = {}\n\n{}", literal(&tables::all(description)?), CODE.join("\n")))
}

/// `{ "hex": … }` is a string of bytes. Keys that are null or false are left out.
fn literal(value: &Value) -> String {
    let table = |entries: Vec<String>| {
        let is_long = entries.iter().map(String::len).sum::<usize>() > 400;
        format!("{{{}}}", entries.join(if is_long { ",\n" } else { ", " }))
    };
    match value {
        Value::String(text) => quoted(text),
        Value::Object(entries) if let Some(Value::String(digits)) = entries.get("hex") => {
            let escapes: String =
                hex::decode(digits).unwrap_or_default().iter().map(|byte| format!("\\{byte}")).collect();
            format!("\"{escapes}\"")
        }
        Value::Array(members) => table(members.iter().map(literal).collect()),
        Value::Object(entries) => {
            let given = entries.iter().filter(|(_, value)| !matches!(value, Value::Null | Value::Bool(false)));
            table(given.map(|(key, value)| format!("[{}] = {}", quoted(key), literal(value))).collect())
        }
        Value::Null => "false".into(),
        plain => plain.to_string(),
    }
}
