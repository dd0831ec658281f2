//! Confirms or corrects a guess. Only the keys concerned are cut from the text, so every comment stays where it is.

use std::cmp::Reverse;
use std::ops::Range;

use axum::Json;
use describe::Description;
use describe::meaning::{Meaning, Topic};
use model::text::{Text, text};
use serde::Deserialize;
use serde_json::{Value, json};
use toml_edit::visit::{Visit, visit_table_like};
use toml_edit::{Document, Item, TableLike};

use crate::reply::{Refusal, Reply, blocking};

/// What a guess may be about.
const SUBJECTS: [&str; 4] = ["means", "counter", "check", "formula"];
/// The keys that have no sense without one of those.
const DEPENDENTS: [&str; 6] = ["tolerance", "over", "on_wire", "plus", "negate", "invert"];

/// The fields that have a guess.
#[derive(Default)]
struct Guessed<'a>(Vec<&'a dyn TableLike>);

impl<'a> Visit<'a> for Guessed<'a> {
    fn visit_table_like(&mut self, table: &'a dyn TableLike) {
        let is_guess =
            table.get("guess").is_some_and(Item::is_str) && SUBJECTS.iter().any(|key| table.contains_key(key));
        self.0.extend(is_guess.then_some(table));
        visit_table_like(self, table);
    }
}

fn guessed<'a>(document: &'a Document<&str>) -> Vec<&'a dyn TableLike> {
    let mut found = Guessed::default();
    found.visit_item(document.as_item());
    found.0
}

/// From the start of a key to the end of its value.
fn place(table: &dyn TableLike, key: &str) -> Option<Range<usize>> {
    let (key, value) = table.get_key_value(key)?;
    Some(key.span()?.start..value.span()?.end)
}

/// `None` while the text is no TOML.
pub fn list(text: &str, description: Option<&Description>) -> Option<Vec<Value>> {
    let breaks: Vec<_> = text.match_indices('\n').map(|(at, _)| at).collect();
    let to_json = |table: &dyn TableLike| {
        let word = |key| table.get(key).and_then(Item::as_str);
        let line = place(table, "guess").map_or(0, |place| breaks.partition_point(|at| *at < place.start) + 1);
        let before = description.into_iter().flat_map(|it| &it.messages).filter(|message| message.line <= line);
        json!({
            "line": line,
            "message": before.max_by_key(|message| message.line).map(|message| &message.name),
            "field": word("name"),
            "means": word("means").unwrap_or(if table.contains_key("counter") { "counter" } else { "check" }),
            "evidence": word("guess").map(Text::translated),
        })
    };
    Some(guessed(&Document::parse(text).ok()?).into_iter().map(to_json).collect())
}

/// Removes a key with its comma, and its line too if nothing else is there.
fn cut(text: &mut String, place: Range<usize>) {
    let (before, after) =
        (text[..place.start].trim_end_matches([' ', '\t']), text[place.end..].trim_start_matches([' ', '\t']));
    let starts_line = before.is_empty() || before.ends_with('\n');
    let (start, rest) = match (after.strip_prefix(','), after.strip_prefix('\n')) {
        (Some(rest), _) => (place.start, rest.trim_start_matches(' ')),
        (_, Some(rest)) if starts_line => (before.len(), rest),
        _ if before.ends_with(',') => (before.len() - 1, &text[place.end..]),
        _ => (place.start, after),
    };
    text.replace_range(start..text.len() - rest.len(), "");
}

#[derive(Deserialize)]
pub struct Asked {
    text: String,
    /// Its place in the list.
    guess: usize,
    /// The right meaning, or nothing at all if it is empty. Without it, the guess is confirmed.
    means: Option<String>,
}

fn settled(Asked { text, guess, means }: &Asked) -> Option<String> {
    let document = Document::parse(&**text).ok()?;
    let table = *guessed(&document).get(*guess)?;
    let meaning = match means.as_deref() {
        None | Some("") => None,
        Some(name) => Some(Meaning::named(name)?),
    };
    let mut edits = vec![("guess", meaning.map(|meaning| format!("means = \"{}\"", meaning.name())))];
    if means.is_some() {
        let topic = meaning.map(Meaning::topic);
        let stays = |key: &&str| *key == "tolerance" && topic == Some(Topic::Voltage);
        edits.extend(SUBJECTS.into_iter().chain(DEPENDENTS).filter(|key| !stays(key)).map(|key| (key, None)));
        let quantity = topic.filter(|topic| matches!(topic, Topic::Voltage | Topic::Current | Topic::Temperature));
        edits.push(("unit", quantity.map(|topic| format!("unit = \"{}\"", topic.unit()))));
    }
    let mut edits: Vec<_> = edits.into_iter().filter_map(|(key, new)| Some((place(table, key)?, new))).collect();
    edits.sort_unstable_by_key(|(place, _)| Reverse(place.start));
    let mut text = text.clone();
    for (place, new) in edits {
        match new {
            Some(new) => text.replace_range(place, &new),
            None => cut(&mut text, place),
        }
    }
    Document::parse(&*text).is_ok().then_some(text)
}

pub async fn settle(Json(asked): Json<Asked>) -> Reply {
    let words = text!(
        "This guess cannot be changed from here. Edit its line in the text.",
        "无法在此修改该猜测，请直接编辑它所在的行。"
    );
    blocking(move || settled(&asked).map(|text| Json(json!({ "text": text }))).ok_or(Refusal::mistake(words))).await
}
