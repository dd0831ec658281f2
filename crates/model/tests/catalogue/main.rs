//! The Chinese catalogue against the source, and against finished messages.

mod messages;
mod source;

use std::collections::{BTreeMap, BTreeSet};

use protosniff_model::chinese::catalogue::{FILES, entries};
use protosniff_model::chinese::template::{Format, Template};

const ENGLISH_ONLY: &str = include_str!("english-only.txt");

/// A template without the names of its placeholders, so that renaming a variable breaks nothing.
fn shape(template: &str) -> String {
    Format::parse(template).words.join("{}")
}

/// The English of each entry that comes from our source, and the shape of the literal that it stands for.
fn own_entries() -> impl Iterator<Item = (&'static str, String)> {
    let own = FILES.iter().filter(|(name, _)| !["joins", "foreign"].contains(name));
    own.flat_map(|(_, file)| entries(file))
        .map(|(english, _)| (english, shape(english.split(['«', '»']).nth(1).unwrap_or(english))))
}

fn exemptions() -> impl Iterator<Item = &'static str> {
    ENGLISH_ONLY.lines().filter(|line| !line.is_empty() && !line.starts_with("//"))
}

fn exempts(exemption: &str, literal: &source::Literal) -> bool {
    exemption.strip_prefix("file: ").is_some_and(|path| literal.file.starts_with(path)) || literal.text == exemption
}

#[track_caller]
fn assert_none(what: &str, found: impl IntoIterator<Item = String>) {
    let found = Vec::from_iter(BTreeSet::from_iter(found));
    assert!(found.is_empty(), "{what}:\n{}\n", found.join("\n"));
}

#[test]
fn every_message_has_an_entry() {
    let known: BTreeSet<_> = own_entries().map(|(_, shape)| shape).collect();
    let lacking = source::literals().into_iter().filter(|literal| {
        literal.is_message && !known.contains(&shape(&literal.text)) && !exemptions().any(|it| exempts(it, literal))
    });
    assert_none(
        "add these to crates/model/chinese, or to english-only.txt beside this test if no operator reads them",
        lacking.map(|literal| format!("{}: {}", literal.file, literal.text)),
    );
}

#[test]
fn every_entry_and_exemption_is_used() {
    let literals = source::literals();
    let shapes: BTreeSet<_> = literals.iter().map(|literal| shape(&literal.text)).collect();
    let is_used = |part: &str| shapes.contains(part) || shapes.iter().any(|it| it.contains(&format!("\"{part}\"")));
    let entries = own_entries().filter(|(_, part)| !is_used(part)).map(|(english, _)| english);
    let idle = exemptions().filter(|it| !literals.iter().any(|literal| literal.is_message && exempts(it, literal)));
    assert_none("the source no longer has these", entries.chain(idle).map(String::from));
}

#[test]
fn both_sides_of_an_entry_have_the_same_placeholders() {
    let all = FILES.iter().flat_map(|(_, file)| entries(file));
    let wrong = all.filter(|(english, chinese)| Template::new(english, chinese).is_none() || chinese.is_empty());
    assert_none("these differ in their placeholders", wrong.map(|(english, chinese)| format!("{english} / {chinese}")));
}

#[test]
fn no_template_has_two_entries() {
    let mut first = BTreeMap::new();
    let all = FILES.iter().flat_map(|(_, file)| entries(file));
    let twice = all.filter_map(|(english, _)| first.insert(shape(&english.replace(['«', '»'], "")), english));
    assert_none("these have two entries", twice.map(String::from));
}

/// Another template may fit the same message and win, which leaves an entry with no effect.
#[test]
fn every_entry_is_found_again_from_a_message() {
    let lost = FILES.iter().flat_map(|(_, file)| entries(file)).filter_map(|(english, chinese)| {
        let template = Template::new(&english.replace(['«', '»'], "").replace("(s)", "s"), chinese)?;
        // Of two holes side by side, the second is left empty.
        let runs = &template.english[..template.holes.len()];
        let contents: Vec<_> =
            runs.iter().enumerate().map(|(at, run)| if at > 0 && run.is_empty() { "" } else { "7" }).collect();
        let message: String =
            template.english.iter().zip(contents.iter().chain(&[""])).flat_map(|(run, it)| [run, *it]).collect();
        let found = protosniff_model::chinese::translate(&message);
        let only_joins = template.letters < 3;
        (!only_joins && found != template.fill(&contents)).then(|| format!("{message} / {found}"))
    });
    assert_none("these come out as something else", lost);
}

#[test]
fn the_scan_tells_messages_from_other_literals() {
    let code = r#"
        /// A doc comment
        fn f() {
            node.fault(format!("`{key}` is \"odd\", and \
                long"), "mend it");
            count(n, "widget");
            text!("In both.", "两种语言。");
            table.get("key").expect("it was checked");
            format!("name = {name}");
        }"#;
    let messages = source::in_source("", code).into_iter().filter(|it| it.is_message).map(|it| it.text);
    assert_eq!(Vec::from_iter(messages), ["`{key}` is \"odd\", and long", "mend it", "widget"]);
}
