//! Any file is refused with its line and a hint, or is a description that can frame, decode and encode.

use std::sync::Arc;

use describe::{CutKind, Description, Reader, keys};

use crate::choices::Choices;
use crate::described::invented::Invented;
use crate::described::{BUILT_IN, any_stream};
use crate::saved::Editor;

const VALUES: &[&str] = &[
    "0",
    "1",
    "4",
    "-1",
    "64",
    "255",
    "8192",
    "0.5",
    "1e18",
    "0xFFFFFFFFFFFFFFFF",
    "true",
    "''",
    "'rest'",
    "'u8'",
    "'f64'",
    "'text'",
    "'bytes'",
    "'data'",
    "'id'",
    "'length'",
    "'length - 1'",
    "'f0'",
    "'..'",
    "'AA BB'",
    "'sum8'",
    "'little'",
    "'1 / 0'",
    "'bytes[9]'",
    "'m0'",
    "[]",
    "[0, 1]",
    "['AA', 'BB']",
    "[{ name = 'x', type = 'u8' }]",
];

pub fn check(input: &[u8]) {
    run(input);
}

/// Says whether the file was a description.
pub fn run(input: &[u8]) -> bool {
    let choices = &mut Choices(input);
    let mut text = match choices.below(8) {
        0 => return any_file(choices.0, &mut Choices(input)),
        1 => BUILT_IN[choices.below(BUILT_IN.len())].text.clone(),
        _ => Invented::choose_any(choices).description.text.clone(),
    };
    for _ in 0..1 + choices.below(2) {
        change(&mut text, choices);
    }
    any_file(&Editor::choose(choices).save(&text), choices)
}

/// Most changes keep the file good TOML, so that they reach the parser's own rules.
fn change(text: &mut String, choices: &mut Choices) {
    let tables: Vec<_> = text.match_indices("{ ").map(|(at, _)| at).collect();
    let at = tables.get(choices.below(tables.len() + 1)).copied();
    let mut pair =
        || format!("{} = {}", keys::FIELD.keys[choices.below(keys::FIELD.keys.len())].name, choices.pick(VALUES));
    let (one, other) = (pair(), pair());
    match (at, choices.below(6)) {
        (Some(at), 0..3) => text.insert_str(at + 2, &format!("{one}, ")),
        (Some(at), 3) => text.insert_str(at, &format!("{{ {one}, {other} }}, ")),
        (Some(at), 4) => drop(text.drain(at..text[at..].find("}, ").map_or(at, |end| at + end + 3))),
        _ => {
            let at = text.floor_char_boundary(choices.below(text.len() + 1));
            text.replace_range(at..text.floor_char_boundary(at + choices.below(8)), &choices.text(24));
        }
    }
}

fn any_file(file: &[u8], choices: &mut Choices) -> bool {
    let description = match Description::parse("file", file) {
        Ok(description) => Arc::new(description),
        Err(error) => {
            let is_located = error.cause().starts_with("file, line ") || error.cause() == "file is empty";
            assert!(error.hint().is_some() && is_located, "{error}");
            return false;
        }
    };
    if let Err(error) = description.check_examples() {
        assert!(error.cause().starts_with("file, line "), "{error}");
    }
    let mut reader = Reader::new(description.clone());
    for record in any_stream(&description, choices) {
        let CutKind::Frame { layout } = record.kind else { continue };
        let decoded = reader.read(&record.raw, layout);
        assert!(decoded.all_readings().all(|reading| reading.bytes.end <= decoded.plain.len()), "{}", description.text);
        decoded.unseal().seal(&description, |_, right| right);
        // A description may lose bits, as with a `write` that does not undo `read`, so the bytes are not compared.
        if let Some(Err(error)) = decoded.to_message().map(|message| description.encode(&message)) {
            assert!(error.hint().is_some(), "{error}");
        }
    }
    true
}
