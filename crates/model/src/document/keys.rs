//! The keys of a TOML format as tables, from which its parser and its JSON Schema both work.

use serde_json::{Map, Value, json};

pub struct Key {
    pub name: &'static str,
    pub takes: &'static [Takes],
    pub about: &'static str,
}

pub struct Table {
    pub name: &'static str,
    pub keys: &'static [Key],
    pub required: &'static [&'static str],
    /// Keys that are not listed are the user's.
    pub is_open: bool,
}

impl Table {
    pub const PLAIN: Self = Self { name: "", keys: &[], required: &[], is_open: false };

    pub fn names<'a>(&self) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        self.keys.iter().map(|key| key.name)
    }

    pub fn has(&self, key: &str) -> bool {
        self.names().any(|name| name == key)
    }
}

pub enum Takes {
    Text,
    Whole,
    Number,
    Flag,
    Anything,
    OneOf(&'static [&'static str]),
    Table(&'static str),
    List(&'static [Takes]),
    /// A table whose keys are the user's.
    Map(&'static [Takes]),
}

/// Whatever differs from [`Table::PLAIN`], and then a row for each key.
#[macro_export]
macro_rules! table_of_keys {
    ($($part:ident: $value:expr),+; $($name:literal [$($takes:expr),+] $about:literal;)+) => {
        $crate::document::keys::Table {
            $($part: $value,)+
            keys: &[$($crate::document::keys::Key { name: $name, takes: &[$($takes),+], about: $about }),+],
            ..$crate::document::keys::Table::PLAIN
        }
    };
}
pub use table_of_keys as table;

fn any_of(takes: &[Takes]) -> Value {
    let one = |takes: &Takes| match takes {
        Takes::Text => json!({ "type": "string" }),
        Takes::Whole => json!({ "type": "integer" }),
        Takes::Number => json!({ "type": "number" }),
        Takes::Flag => json!({ "type": "boolean" }),
        Takes::Anything => json!({}),
        Takes::OneOf(words) => json!({ "enum": words }),
        Takes::Table(name) => json!({ "$ref": format!("#/definitions/{name}") }),
        Takes::List(members) => json!({ "type": "array", "items": any_of(members) }),
        Takes::Map(members) => json!({ "type": "object", "additionalProperties": any_of(members) }),
    };
    json!({ "anyOf": takes.iter().map(one).collect::<Vec<_>>() })
}

/// A JSON Schema, with which an editor completes and explains the keys. The first table is the file's own.
pub fn json_schema(title: String, tables: &[&Table]) -> String {
    let object = |table: &Table| {
        let property = |key: &Key| {
            let mut schema = any_of(key.takes);
            schema["description"] = key.about.into();
            (key.name.to_owned(), schema)
        };
        let properties: Map<_, _> = table.keys.iter().map(property).collect();
        json!({ "type": "object", "properties": properties, "required": table.required, "additionalProperties": table.is_open })
    };
    let mut schema = object(tables[0]);
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema["title"] = title.into();
    schema["definitions"] = tables[1..].iter().map(|table| (table.name, object(table))).collect();
    format!("{schema:#}\n")
}
