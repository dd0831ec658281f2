//! Puts a DBC file's text into a description, which then stands alone, as it must in a recording.

use encoding_rs::{GB18030, WINDOWS_1252};
use model::encoding::{decode_file, utf16};
use model::error::Result;
use toml::de::DeTable;

use super::Database;

/// By its name, or by a message's line in a file that is no description.
pub fn is_dbc(name: &str, bytes: &[u8]) -> bool {
    let text = decode_file(bytes);
    let has_line = |start| text.lines().any(|line| line.trim_start().starts_with(start));
    name.to_lowercase().ends_with(".dbc") || has_line("BO_ ") && !has_line("version")
}

/// The description that has just the file's messages. `name` is made fit to be its name.
pub fn as_description(origin: &str, name: &str, bytes: &[u8]) -> Result<String> {
    let name: String = name.chars().map(|c| if c.is_alphanumeric() || c == '_' { c } else { '-' }).take(50).collect();
    let name = if name.starts_with(char::is_alphabetic) { name } else { format!("dbc-{name}") };
    Ok(format!("version = 1\nname = \"{name}\"\ndbc = {}\n", quoted(origin, bytes)?))
}

/// A description with the text of its DBC in place of that file's name. `read` gives a file's origin and bytes.
pub fn included(description: &[u8], read: impl FnOnce(&str) -> Result<(String, Vec<u8>)>) -> Result<Option<String>> {
    let text = decode_file(description);
    let Ok(document) = DeTable::parse(&text) else { return Ok(None) };
    let value = document.get_ref().iter().find(|(key, _)| key.get_ref() == "dbc").map(|(_, value)| value);
    let named = value.and_then(|value| Some((value.span(), value.get_ref().as_str()?)));
    let Some((place, name)) = named.filter(|(_, name)| !name.contains('\n')) else { return Ok(None) };
    let (origin, bytes) = read(name)?;
    Ok(Some([&text[..place.start], &quoted(&origin, &bytes)?, &text[place.end..]].concat()))
}

/// As one line of TOML, so that the lines around it keep their numbers. A fault is told here, with the file's name.
fn quoted(origin: &str, bytes: &[u8]) -> Result<String> {
    let text = decoded(bytes) + "\n";
    Database::parse(&text).map_err(|error| error.at(origin))?;
    Ok(serde_json::Value::from(text).to_string().replace('\x7F', "\\u007F"))
}

/// Vector's tools save in the system's code page. The `°C` of Windows-1252 is valid GBK too, but in Chinese text
/// most bytes above 127 come in pairs, and not in the middle of a Latin word.
fn decoded(bytes: &[u8]) -> String {
    if utf16(bytes).is_some() || str::from_utf8(bytes).is_ok() {
        return decode_file(bytes);
    }
    let runs: Vec<_> = bytes.chunk_by(|one, next| one.is_ascii() == next.is_ascii()).collect();
    let vote = |three: &[&[u8]]| match three[1].len() {
        _ if three[1].is_ascii() => 0,
        2 if three[0].last().into_iter().chain(three[2].first()).all(u8::is_ascii_alphabetic) => -1,
        1 => -1,
        _ => 1,
    };
    if runs.windows(3).map(vote).sum::<i32>() > 0 && !GB18030.decode_without_bom_handling(bytes).1 {
        return decode_file(bytes);
    }
    decode_file(WINDOWS_1252.decode_without_bom_handling(bytes).0.as_bytes())
}
