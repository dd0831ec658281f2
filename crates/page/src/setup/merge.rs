//! A TOML file as JSON for a form, and the form's values put back into the file. Whatever has not changed stays as it was
//! written, and no comment is ever lost.

use serde_json::{Map, Value as Json};
use toml_edit::{Array, ArrayOfTables, Decor, DocumentMut, InlineTable, Item, RawString, Table, TableLike, Value};

/// Each entry of a list of tables has its place in the file under this key, so that it keeps its comments when another goes.
const PLACE: &str = "_place";

pub fn to_json(table: &dyn TableLike) -> Json {
    fn value(of: &Value) -> Json {
        match of {
            Value::String(text) => text.value().clone().into(),
            Value::Integer(number) => (*number.value()).into(),
            Value::Float(number) => (*number.value()).into(),
            Value::Boolean(flag) => (*flag.value()).into(),
            Value::Datetime(time) => time.value().to_string().into(),
            Value::Array(list) => list.iter().map(value).collect(),
            Value::InlineTable(table) => to_json(table),
        }
    }
    let placed = |(place, table): (usize, &Table)| {
        let mut json = to_json(table);
        json[PLACE] = place.into();
        json
    };
    let item = |item: &Item| match item {
        Item::Value(it) => value(it),
        Item::Table(table) => to_json(table),
        Item::ArrayOfTables(list) => list.iter().enumerate().map(placed).collect(),
        Item::None => Json::Null,
    };
    table.iter().map(|(key, it)| (key.to_owned(), item(it))).collect::<Map<_, _>>().into()
}

/// A browser writes 3.0 as 3.
fn is_same(one: &Json, other: &Json) -> bool {
    match (one, other) {
        (Json::Number(one), Json::Number(other)) => one.as_f64() == other.as_f64(),
        (Json::Array(one), Json::Array(other)) => {
            one.len() == other.len() && one.iter().zip(other).all(|(a, b)| is_same(a, b))
        }
        (Json::Object(one), Json::Object(other)) => {
            one.len() == other.len() && one.iter().all(|(key, a)| other.get(key).is_some_and(|b| is_same(a, b)))
        }
        _ => one == other,
    }
}

fn to_value(json: &Json) -> Value {
    match json {
        Json::Bool(flag) => (*flag).into(),
        Json::Number(number) => number.as_i64().map_or(number.as_f64().unwrap_or_default().into(), Value::from),
        Json::Array(list) => list.iter().map(to_value).collect::<Array>().into(),
        Json::Object(map) => map
            .iter()
            .filter(|(key, _)| *key != PLACE)
            .map(|(key, it)| (key, to_value(it)))
            .collect::<InlineTable>()
            .into(),
        other => other.as_str().unwrap_or_default().into(),
    }
}

fn raw(text: Option<&RawString>) -> &str {
    text.and_then(RawString::as_str).unwrap_or_default()
}

/// Adds the comments in and around `item` to `found`, a line each.
fn comments(item: &Item, found: &mut String) {
    let mut take = |text: &str| {
        found.extend(text.lines().map(str::trim).filter(|line| line.starts_with('#')).flat_map(|line| [line, "\n"]));
    };
    let decor = item.as_value().map(Value::decor).or(item.as_table().map(Table::decor));
    decor.into_iter().for_each(|decor| [decor.prefix(), decor.suffix()].into_iter().for_each(|text| take(raw(text))));
    match item {
        Item::Value(Value::Array(list)) => {
            take(raw(Some(list.trailing())));
            list.iter().for_each(|value| comments(&value.clone().into(), found));
        }
        Item::ArrayOfTables(list) => list.iter().for_each(|table| comments(&table.clone().into(), found)),
        _ => item
            .as_table_like()
            .into_iter()
            .for_each(|table| table.iter().for_each(|(key, _)| entry_comments(table, key, found))),
    }
}

fn entry_comments(table: &dyn TableLike, key: &str, found: &mut String) {
    let Some((key, item)) = table.get_key_value(key) else { return };
    comments(&Value::from(0).decorated(raw(key.leaf_decor().prefix()), "").into(), found);
    comments(item, found);
}

fn put_before(decor: &mut Decor, orphans: &mut String) {
    if !orphans.is_empty() {
        decor.set_prefix(std::mem::take(orphans) + raw(decor.prefix()));
    }
}

/// The comments of whatever is taken out wait in `orphans` for the next thing that stays.
fn merge_table(table: &mut Table, values: &Map<String, Json>, is_top: bool, orphans: &mut String) {
    let (before, present) = (to_json(table), table.iter().map(|(key, _)| key.to_owned()).collect::<Vec<_>>());
    let added = values.keys().filter(|key| !present.contains(key) && *key != PLACE);
    for key in present.iter().chain(added) {
        match (values.get(key).filter(|value| !value.is_null()), table.get_mut(key)) {
            (Some(Json::Object(values)), Some(Item::Table(inner))) => {
                if !inner.is_dotted() && !inner.is_implicit() {
                    put_before(inner.decor_mut(), orphans);
                }
                merge_table(inner, values, false, orphans);
            }
            (Some(Json::Array(entries)), Some(Item::ArrayOfTables(list))) if entries.iter().all(Json::is_object) => {
                merge_list(list, entries, orphans);
            }
            (Some(value), Some(Item::Value(old))) => {
                if !is_same(value, &before[key]) {
                    let (decor, mut gone) = (std::mem::take(old.decor_mut()), to_value(value));
                    *gone.decor_mut() = decor;
                    comments(&std::mem::replace(old, gone).into(), orphans);
                }
                table.key_mut(key).into_iter().for_each(|mut key| put_before(key.leaf_decor_mut(), orphans));
            }
            (value, _) => {
                entry_comments(table, key, orphans);
                table.remove(key);
                let item = match value {
                    Some(Json::Object(values)) if is_top => {
                        let mut inner = Table::new();
                        merge_table(&mut inner, values, false, &mut String::new());
                        (!inner.is_empty()).then_some(inner.into())
                    }
                    Some(Json::Array(entries)) if is_top && entries.iter().all(Json::is_object) => {
                        let mut list = ArrayOfTables::new();
                        merge_list(&mut list, entries, &mut String::new());
                        (!list.is_empty()).then_some(list.into())
                    }
                    value => value.map(|value| Item::Value(to_value(value))),
                };
                table.extend(item.map(|item| (key, item)));
            }
        }
    }
}

fn merge_list(list: &mut ArrayOfTables, entries: &[Json], orphans: &mut String) {
    let mut earlier: Vec<_> = std::mem::take(list).into_iter().map(Some).collect();
    for entry in entries {
        let kept = entry[PLACE].as_u64().and_then(|place| earlier.get_mut(usize::try_from(place).ok()?)?.take());
        let mut table = kept.unwrap_or_default();
        entry.as_object().into_iter().for_each(|values| merge_table(&mut table, values, false, orphans));
        list.push(table);
    }
    earlier.into_iter().flatten().for_each(|gone| comments(&gone.into(), orphans));
}

pub fn merge(mut document: DocumentMut, values: &Map<String, Json>) -> String {
    let mut orphans = String::new();
    merge_table(&mut document, values, true, &mut orphans);
    document.set_trailing(orphans + raw(Some(document.trailing())));
    document.to_string()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    const FILE: &str = "# top\nversion = 1 # one\nlist = [\n  1, # first\n  2.0,\n  # last\n]\nday = 2026-01-02\n\n# left\n[[fixture]]\nname = 'a' # named\n\
        # wired\nport = 'COM3'\n\n# right\n[[fixture]]\nname = 'b'\n\n[lab] # ours\nname = { en = 'x', zh = 'y' }\n# end\n";

    fn edited(edit: impl FnOnce(&mut Json)) -> (String, Json) {
        let document: DocumentMut = FILE.parse().unwrap();
        let mut json = to_json(document.as_table());
        edit(&mut json);
        let text = merge(document, json.as_object().unwrap());
        let read = to_json(text.parse::<DocumentMut>().unwrap().as_table());
        for comment in FILE.lines().filter_map(|line| Some(&line[line.find('#')?..])) {
            assert_eq!(text.matches(comment).count(), 1, "{comment} in {text}");
        }
        (text, read)
    }

    #[test]
    fn a_file_that_is_not_edited_stays_as_it_was() {
        assert_eq!(edited(|json| json["list"][1] = 2.into()).0, FILE);
    }

    #[test]
    fn every_comment_outlives_whatever_it_stood_beside() {
        for key in ["version", "list", "day", "fixture", "lab"] {
            for value in [json!(null), json!("a \"#\" b\n"), json!([3, 4.5]), json!({ "name": { "en": "é" } })] {
                assert_eq!(edited(|json| json[key] = value.clone()).1[key], value);
            }
        }
    }

    #[test]
    fn an_entry_keeps_its_comments_when_another_goes_and_a_new_one_comes() {
        let (text, read) =
            edited(|json| json["fixture"] = json!([{ PLACE: 1, "name": "b", "port": "COM9" }, { "name": "c" }]));
        assert!(text.contains("# right\n[[fixture]]\nname = 'b'\nport = \"COM9\"\n"), "{text}");
        assert_eq!(read["fixture"][1], json!({ PLACE: 1, "name": "c" }));
    }
}
