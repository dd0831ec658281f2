//! Text for the Lua that Wireshark runs.

/// The code that comes before each dissector's own.
pub const SHARED_CODE: &str = include_str!("dissector.lua");

/// A string literal in plain ASCII, so that users' text can never become code.
pub fn quoted(text: &str) -> String {
    let escaped = text.bytes().map(|byte| match byte {
        b' '..=b'~' if !matches!(byte, b'"' | b'\\') => char::from(byte).to_string(),
        _ => format!("\\{byte:03}"),
    });
    format!("\"{}\"", escaped.collect::<String>())
}
