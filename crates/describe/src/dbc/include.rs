//! Puts a DBC file's text into a description, which then stands alone, as it must in a recording.

use model::encoding::decode_file;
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
    let text = decode_file(bytes) + "\n";
    Database::parse(&text).map_err(|error| error.at(origin))?;
    Ok(serde_json::Value::from(text).to_string().replace('\x7F', "\\u007F"))
}
