//! The program's layout: each floor uses only those below it, and only one adapter knows Appendix A's codec.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::support::repository;

/// From the bottom up. Modules on one floor may use each other, but never in a circle.
const FLOORS: &[&[&str]] = &[
    &["console", "encoding", "error", "hex_text", "text"],
    &["engine"],
    &["files", "interrupt", "load"],
    &["capture", "instruments", "link"],
    &["live"],
    &["analysis", "lab"],
    &["sim"],
    &["report", "tui", "wireshark"],
    &["commands"],
];

const ADAPTER: &str = "engine/appendix_a/";

/// Words that the files of a folder must not hold.
const FORBIDDEN: &[(&str, &[&str])] = &[
    ("engine/", &["std::fs", "std::net", "std::thread", "Instant", "SystemTime", "::now()"]),
    ("link/", &["Profile", "Product", "Protocol", "engine::stream"]),
    ("capture/", &["Profile", "Product", "Protocol", "engine::stream"]),
    ("instruments/", &["Product", "Protocol"]),
];

/// The top-level modules that a file names, through `crate::` or through enough of `super::`.
fn imports<'a>(path: &str, code: &'a str) -> BTreeSet<&'a str> {
    let depth = path.trim_end_matches("/mod.rs").split('/').count();
    // Inside a test module, `super` is the file itself.
    let before_tests = code.split("mod tests {").next().unwrap();
    let up = "super::".repeat(depth);
    let paths = code.split("crate::").skip(1).chain(before_tests.split(&up).skip(1));
    paths.flat_map(first_names).collect()
}

/// `a` of `a::b`, or `a` and `c` of `{a::{b}, c}`.
fn first_names(path: &str) -> Vec<&str> {
    fn word(text: &str) -> &str {
        text.trim_start().split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap()
    }
    if !path.starts_with('{') {
        return vec![word(path)];
    }
    let (mut names, mut depth) = (Vec::new(), 0);
    for (at, c) in path.char_indices() {
        depth += i32::from(c == '{') - i32::from(c == '}');
        match (depth, c) {
            (0, _) => break,
            (1, '{' | ',') => names.extend(Some(word(&path[at + 1..])).filter(|name| !name.is_empty())),
            _ => {}
        }
    }
    names
}

fn floor(module: &str) -> Option<usize> {
    FLOORS.iter().position(|floor| floor.contains(&module))
}

/// For files given as their path under `cli/src` and their text.
fn faults(files: &[(String, String)]) -> Vec<String> {
    let (mut faults, mut uses) = (Vec::new(), BTreeMap::<String, BTreeSet<String>>::new());
    for (path, text) in files {
        let code = text.lines().filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n");
        let module = path.split(['/', '.']).next().unwrap();
        if floor(module).is_none() {
            faults.push(format!("{path} is on no floor"));
        }
        if code.contains("protosniff_protocol") && !path.starts_with(ADAPTER) {
            faults.push(format!("{path} uses the codec outside the adapter"));
        }
        // Tests put a floor on a simulated bench.
        if path.ends_with("/tests.rs") || path.contains("/tests/") {
            continue;
        }
        let forbidden = FORBIDDEN.iter().filter(|(folder, _)| path.starts_with(folder)).flat_map(|(_, words)| *words);
        faults.extend(forbidden.filter(|word| code.contains(**word)).map(|word| format!("{path} uses {word}")));
        for used in imports(path, &code).into_iter().filter(|used| *used != module) {
            if floor(used) > floor(module) {
                faults.push(format!("{path} uses {used}, which is above it"));
            } else {
                uses.entry(module.into()).or_default().insert(used.into());
            }
        }
    }
    // Whatever cannot be taken away from either end of the chains lies on a circle.
    loop {
        let before = uses.clone();
        uses.retain(|module, used| {
            used.iter().any(|used| before.contains_key(used)) && before.values().any(|used| used.contains(module))
        });
        if uses.len() == before.len() {
            break;
        }
    }
    faults.extend((!uses.is_empty()).then(|| format!("a circle: {}", Vec::from_iter(uses.into_keys()).join(", "))));
    faults
}

fn sources(folder: &Path, prefix: &str) -> Vec<(String, String)> {
    let mut files = Vec::new();
    for entry in std::fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let path = format!("{prefix}{}", entry.file_name().to_string_lossy());
        if entry.path().is_dir() {
            files.extend(sources(&entry.path(), &format!("{path}/")));
        } else if path.ends_with(".rs") && !["lib.rs", "main.rs"].contains(&&*path) {
            files.push((path, std::fs::read_to_string(entry.path()).unwrap()));
        }
    }
    files
}

#[test]
fn each_floor_uses_only_those_below_it() {
    let files = sources(&repository("cli/src"), "");
    assert!(files.len() > 100);
    assert_eq!(faults(&files), Vec::<String>::new());
}

#[test]
fn each_kind_of_fault_is_found() {
    let found = |files: &[(&str, &str)]| {
        faults(&files.iter().map(|&(path, text)| (path.into(), text.into())).collect::<Vec<_>>()).join("; ")
    };
    for text in
        ["use crate::sim::Bench;", "use crate::{error::{Error, Result}, sim};", "super::super::sim::Bench::new()"]
    {
        assert_eq!(found(&[("lab/rig.rs", text)]), "lab/rig.rs uses sim, which is above it");
    }
    let circle =
        [("link/a.rs", "use crate::capture;"), ("capture/mod.rs", "use super::link;"), ("lab/a.rs", "crate::link")];
    assert_eq!(found(&circle), "a circle: capture, link");
    assert_eq!(
        found(&[("sim/a.rs", "use protosniff_protocol::Frame;")]),
        "sim/a.rs uses the codec outside the adapter"
    );
    assert_eq!(found(&[("engine/a.rs", "std::fs::read(path)")]), "engine/a.rs uses std::fs");
    assert_eq!(found(&[("attic.rs", "")]), "attic.rs is on no floor");
    assert_eq!(found(&[("engine/appendix_a/a.rs", "use protosniff_protocol::Frame; use crate::error::Error;")]), "");
}
