//! Names for Wireshark's filters, which take only ASCII letters, digits, `-` and `_`.

use std::collections::HashSet;

use crate::field::{EXTRA_BYTES, FieldId, Shape};
use crate::{Description, MessageType};

/// What `tree.lua` registers for every protocol.
const OWN: [&str; 9] = ["kind", "raw", "message", "from", "expected", "warning", "frame", "odd", "damaged"];
/// Wireshark stops if a protocol is named as a word of its filters.
const KEYWORDS: &str = "eq ne all_eq any_eq all_ne any_ne gt ge lt le bitand bitwise_and contains matches not and or \
                        xor in any all true false nan inf infinity";

/// The fields that are shown under one layout or message, each with its filter name after the protocol's.
pub type View = Vec<(FieldId, String)>;

pub struct FilterNames {
    pub prefix: String,
    pub layouts: Vec<View>,
    pub messages: Vec<View>,
}

impl FilterNames {
    pub fn new(description: &Description) -> Self {
        let Description { layouts, messages, .. } = description;
        let prefix = ascii(&description.name).to_lowercase();
        let is_usable = prefix.len() > 1 && !KEYWORDS.split(' ').any(|word| word == prefix);
        let parts = |layout: usize| layouts[layout].parts.iter().map(|part| part.field);
        let of_layout = |(index, name)| {
            let path = if layouts.len() == 1 { "frame".into() } else { format!("frame.{name}") };
            view(description, &path, &parts(index).collect::<Vec<_>>())
        };
        let of_message = |(message, name): (&MessageType, String)| {
            let ids: Vec<_> =
                message.fields.iter().copied().chain(parts(message.layout)).chain([EXTRA_BYTES]).collect();
            view(description, &name, &ids)
        };
        let message_names = distinct(messages.iter().map(|message| &*message.name), &OWN);
        let layout_names = distinct(layouts.iter().map(|layout| &*layout.name), &[]);
        Self {
            prefix: if is_usable { prefix } else { format!("protosniff_{prefix}") },
            layouts: layout_names.into_iter().enumerate().map(of_layout).collect(),
            messages: messages.iter().zip(message_names).map(of_message).collect(),
        }
    }
}

fn view(description: &Description, path: &str, ids: &[FieldId]) -> View {
    let mut all = View::new();
    for (&id, name) in ids.iter().zip(distinct(ids.iter().map(|&id| &*description.fields[id].label.name), &[])) {
        let path = format!("{path}.{name}");
        if let Shape::Group { members, .. } = &description.fields[id].shape {
            all.extend(view(description, &path, members));
        }
        all.push((id, path));
    }
    all
}

fn distinct<'a>(names: impl Iterator<Item = &'a str>, taken: &[&str]) -> Vec<String> {
    let mut taken: HashSet<_> = taken.iter().map(|&name| name.to_owned()).collect();
    let free = |name| {
        let mut name = ascii(name);
        while !taken.insert(name.clone()) {
            name.push('_');
        }
        name
    };
    names.map(free).collect()
}

/// `电压` becomes `u7535u538b`.
fn ascii(name: &str) -> String {
    name.chars().map(|c| if c.is_ascii() { c.into() } else { format!("u{:04x}", u32::from(c)) }).collect()
}
