//! What the compiler does not keep: the libraries use no terminal, and the lowest have no I/O and no clock.

use std::path::Path;

use crate::support::repository;

/// The lines of code below `path` that hold one of `words`. Tests may do as they like.
fn uses(path: &Path, words: &[&str]) -> Vec<String> {
    if path.file_stem().is_some_and(|name| ["tests", "browser-tests", "node_modules"].iter().any(|it| name == *it)) {
        return Vec::new();
    } else if let Ok(entries) = path.read_dir() {
        return entries.flat_map(|entry| uses(&entry.unwrap().path(), words)).collect();
    }
    let text = std::fs::read_to_string(path).unwrap();
    let code = text.lines().take_while(|line| *line != "mod tests {").filter(|line| !line.trim().starts_with("//"));
    let found = code.filter(|line| words.iter().any(|word| line.contains(word)));
    found.map(|line| format!("{}: {line}", path.display())).collect()
}

#[test]
fn no_library_prints() {
    let words = ["print!", "println!", "dbg!", "::stdout()", "::stderr()", "indicatif", "clap"];
    assert_eq!(uses(&repository("crates"), &words), [""; 0]);
}

#[test]
fn the_model_and_the_protocols_have_no_io_and_no_clock() {
    let words = [
        "std::fs",
        "std::net",
        "std::thread",
        "std::process",
        "std::env",
        "stdin()",
        "Instant",
        "SystemTime",
        "::now()",
    ];
    for name in ["model", "policy", "describe", "appendix-a"] {
        assert_eq!(uses(&repository("crates").join(name), &words), [""; 0]);
    }
}
