//! What a script could rely on in each release must still hold: flags, statuses, files, fields and names.
//!
//! The fixture is written from the released programs themselves. To add a release to it, run this test with
//! `ADD_RELEASE="COMMIT PATH_OF_ITS_PROGRAM"`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::process::Command;

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser};
use describe::field::Shape;
use describe::{Description, FieldId, builtin};
use protosniff::commands::Cli;
use serde_json::Value;

use crate::support::{PROGRAM, Run, Scratch, repository};

const FIXTURE: &str = "tests/fixtures/released.txt";
const DAMAGED: &str = "--hex '00 46 02 12 C0 00 C8 49 FF 55 46 02 12 C0 00 C8 49 FF 56'";
const ACME: &str = "@/docs/examples/acme.txt --protocol @/docs/examples/acme.toml";
const BIRCH: &str = "--protocol @/docs/examples/birch.toml";
const PROTECTION: &str = "--profile @/docs/examples/protection.toml";
/// These print names that other commands take.
const LISTINGS: [&str; 3] = ["sims", "profile", "protocol"];

fn commands() -> Vec<String> {
    let mut all = Vec::from_iter(LISTINGS.map(String::from));
    let mut unvisited = vec![(String::new(), Cli::command())];
    while let Some((words, command)) = unvisited.pop() {
        all.push(format!("{words}--help"));
        unvisited.extend(command.get_subcommands().map(|it| (format!("{words}{} ", it.get_name()), it.clone())));
    }
    all.extend(builtin::ALL.iter().map(|(name, _)| format!("protocol {name}")));
    for input in ["@/captures/recording-v1.pcapng", DAMAGED, ACME, "--hex 1806E5F4#0248001E01000000 --protocol elcon"] {
        all.extend(["jsonl", "csv"].map(|output| format!("decode {input} --output {output}")));
    }
    for suite in ["charge", "charger", "discharge", "hot", "cold"] {
        all.push(format!("test {suite} --list"));
    }
    for suite in ["over-voltage", "over-current", "under-voltage", "overload", "hot-discharge"] {
        all.push(format!("test {suite} --list {PROTECTION}"));
    }
    let others = [
        "decode missing.txt",
        "encode basic --chemistry lead-acid --voltage 48 --current 2 --temperature 23",
        "encode set max-voltage 58.4",
        "encode vendor '01 02 03 04 05 06'",
        "encode message cells cell=3.909,3.901,3.895,3.901 --protocol jbd",
        "encode message request voltage=58.4 current=3 --protocol elcon",
        "identify @/captures/xcom.txt",
        "audit @/captures/xcom.txt --profile nmc-36v --report out",
        &format!("audit {ACME} --report out"),
        "learn @/docs/examples/unknown.log --profile lfp-48v --out learned.toml --report out",
        "emulate charger sim:pack --duration 0.5 --output jsonl",
        "check-bench sim:pack",
        "test charge sim:pack --report out",
        "test charge sim:pack-full --report out",
        "test charge sim:pack-ignores-checksum --case bad-checksum --report out",
        &format!("test charger --list {BIRCH}"),
        &format!("test charge sim:pack --through sim:charger {BIRCH} --report out"),
        &format!("test overload sim:pack-no-overload {PROTECTION} --report out"),
        "fuzz battery sim:pack-service-mode --report out",
    ];
    all.extend(others.map(String::from));
    all
}

/// What a script sees of one command, as a set of words.
fn facts(program: &Path, line: &str) -> BTreeSet<String> {
    let scratch = Scratch::new();
    let run = Run::from(
        Command::new(program).args(scratch.command(line).get_args()).current_dir(scratch.path("")).output().unwrap(),
    );
    let mut facts = BTreeSet::from([format!("exit={}", run.status)]);
    let lines = run.stdout.lines();
    if line.ends_with("--help") {
        facts.extend(arguments(&run.stdout));
    } else if line.starts_with("protocol ") && run.status == 0 {
        let description = Description::parse(line, run.stdout.as_bytes()).unwrap();
        for (index, message) in description.messages.iter().enumerate() {
            facts.insert(message.name.clone());
            description.fields_of(index).for_each(|id| add_names(&description, id, &message.name, &mut facts));
        }
    } else if line.starts_with("encode") {
        facts.extend(lines.map(|bytes| bytes.replace(' ', "")));
    } else if line.ends_with("jsonl") {
        run.records().iter().for_each(|record| add_paths(record, "", &mut facts));
    } else if line.ends_with("csv") {
        let columns = lines.take(1).flat_map(|header| header.trim_start_matches('\u{FEFF}').split(','));
        facts.extend(columns.enumerate().map(|(at, name)| format!("{at}={name}")));
    } else if LISTINGS.contains(&line) || line.contains("--list") {
        let is_name = |row: &&str| row.starts_with(|it: char| it.is_ascii_lowercase()) && !row.starts_with("not ");
        facts.extend(lines.filter(is_name).filter_map(|row| row.split(' ').next().map(String::from)));
    }
    for file in scratch.path("out").read_dir().into_iter().flatten().flatten() {
        let name = file.file_name().into_string().unwrap();
        if name.ends_with(".json") {
            add_paths(&scratch.json(&format!("out/{name}")), name.trim_end_matches(".json"), &mut facts);
        }
        facts.insert(name);
    }
    facts
}

/// The flags in a help text, and each listed value as `--flag=value`, or alone if it belongs to no flag.
fn arguments(help: &str) -> Vec<String> {
    let (mut all, mut owner) = (Vec::new(), String::new());
    for line in help.lines() {
        let (text, is_entry) = (line.trim_start(), line.len() - line.trim_start().len() <= 6);
        if let Some(value) = text.strip_prefix("- ") {
            all.push(format!("{owner}{}", value.split(':').next().unwrap()));
        } else if is_entry && text.starts_with('-') {
            all.extend(text.split([' ', ',']).take(3).filter(|word| word.starts_with('-')).map(String::from));
            owner = format!("{}=", all.last().unwrap());
        } else if is_entry && !text.is_empty() {
            owner.clear();
        }
        all.extend(text.split_once("[alias: ").map(|(_, alias)| alias.trim_end_matches(']').into()));
    }
    all
}

fn add_names(description: &Description, id: FieldId, owner: &str, facts: &mut BTreeSet<String>) {
    let field = &description.fields[id];
    let name = format!("{owner}.{}", field.label.name);
    if let Shape::Group { members, .. } = &field.shape {
        members.iter().for_each(|&member| add_names(description, member, &name, facts));
    }
    facts.extend((!field.label.name.starts_with("unnamed")).then_some(name));
}

/// The path of each value in a JSON document, with its type.
fn add_paths(value: &Value, path: &str, facts: &mut BTreeSet<String>) {
    let kind = match value {
        Value::Object(members) => {
            return members.iter().for_each(|(key, it)| add_paths(it, &format!("{path}.{key}"), facts));
        }
        Value::Array(members) => return members.iter().for_each(|it| add_paths(it, &format!("{path}[]"), facts)),
        Value::Null => "null",
        Value::Bool(_) => "bool",
        Value::Number(_) => "number",
        Value::String(_) => "text",
    };
    facts.insert(format!("{path}:{kind}"));
}

/// The fixture gives each command after a `$`, and then its facts.
fn promised(fixture: &str) -> BTreeMap<&str, BTreeSet<String>> {
    let mut all = BTreeMap::<_, BTreeSet<_>>::new();
    for (line, facts) in fixture.split("\n$ ").skip(1).map(|block| block.split_once('\n').unwrap()) {
        let facts = facts.lines().filter(|line| !line.starts_with('#')).flat_map(str::split_whitespace);
        all.entry(line).or_default().extend(facts.map(String::from));
    }
    all
}

fn add_release(fixture: &mut String, commit: &str, program: &Path) {
    let mut added = format!("\n# New in {commit}\n");
    let earlier = promised(fixture);
    for line in commands() {
        let facts = facts(program, &line);
        let new =
            Vec::from_iter(facts.iter().filter(|&it| earlier.get(&*line).is_none_or(|known| !known.contains(it))));
        // Otherwise that release lacks the command or one of its flags.
        if !new.is_empty() && (!facts.contains("exit=2") || line.contains("missing")) {
            let rows = new.chunks(5).map(|row| row.iter().map(|it| it.as_str()).collect::<Vec<_>>().join(" "));
            added += &format!("\n$ {line}\n{}\n", Vec::from_iter(rows).join("\n"));
        }
    }
    *fixture += &added;
}

/// An argument may leave the help, so long as it is still taken.
fn is_taken(line: &str, argument: &str) -> bool {
    let Some(command) = line.strip_suffix("--help").filter(|_| !argument.starts_with("exit=")) else { return false };
    let words = ["protosniff"].into_iter().chain(command.split_whitespace()).chain([argument]);
    Cli::try_parse_from(words).map_or_else(|error| error.kind() == ErrorKind::MissingRequiredArgument, |_| true)
}

#[test]
fn what_each_release_gave_a_script_is_still_there() {
    let mut fixture = std::fs::read_to_string(repository(FIXTURE)).unwrap();
    if let Ok(release) = std::env::var("ADD_RELEASE") {
        let (commit, program) = release.split_once(' ').expect("give a commit and the path of its program");
        add_release(&mut fixture, commit, program.as_ref());
        std::fs::write(repository(FIXTURE), &fixture).unwrap();
    }
    let (promised, mut lost) = (promised(&fixture), Vec::new());
    for (line, facts_then) in &promised {
        let facts_now = facts(PROGRAM.as_ref(), line);
        lost.extend(
            facts_then.difference(&facts_now).filter(|it| !is_taken(line, it)).map(|it| format!("{line}: {it}")),
        );
    }
    assert!(lost.is_empty(), "these are gone:\n{}", lost.join("\n"));
    assert!(promised.len() > 30, "{}", promised.len());
}
