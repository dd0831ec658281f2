//! Words from vendors' manuals and other tools, which are spelled nothing like ours.

use model::document::Format;

const SYNONYMS: &[(&str, &[&str])] = &[
    ("order", &["endian", "endianness", "byteorder"]),
    ("scale", &["factor", "gain", "resolution", "multiplier"]),
    ("names", &["enum", "values", "choices"]),
    ("check", &["crc", "checksum"]),
    ("size", &["len", "length"]),
    ("repeat", &["count", "array"]),
    ("note", &["comment", "description"]),
    ("little", &["le", "lsb", "lsbfirst", "intel"]),
    ("big", &["be", "msb", "msbfirst", "motorola"]),
    ("battery", &["bms"]),
    ("text", &["string", "str", "ascii"]),
    ("f32", &["float"]),
    ("f64", &["double"]),
    ("u8", &["byte"]),
    ("u16", &["word"]),
    ("u32", &["dword"]),
];

pub const FORMAT: Format = Format { usual_hint: "compare it with `protosniff protocol jbd`", synonym };

/// Knows what `endian` and `int16_t` mean.
fn synonym(typed: &str) -> Option<String> {
    let bare = typed.to_lowercase().trim_end_matches("_t").replace(['_', '-', ' '], "");
    let whole = [("uint", 'u'), ("sint", 'i'), ("int", 'i'), ("s", 'i')]
        .iter()
        .find_map(|(prefix, ours)| Some(format!("{ours}{}", bare.strip_prefix(prefix)?.parse::<u8>().ok()?)));
    SYNONYMS.iter().find(|(_, others)| others.contains(&&*bare)).map(|(ours, _)| ours.to_string()).or(whole)
}
