//! The Chinese of a finished English message, found by matching it against a catalogue of the source's templates.

pub mod catalogue;
mod search;
pub mod template;

use search::Search;

/// A longer line is mostly somebody's data.
const LONGEST_LINE: usize = 4096;

/// Reads the catalogue now, for a caller that cannot spare the time when its first message comes.
pub fn prepare() {
    std::sync::LazyLock::force(&catalogue::TEMPLATES);
}

/// Whatever the catalogue lacks stays as it is.
pub fn translate(english: &str) -> String {
    let line = |line: &str| {
        // `identify` and `learn` give their findings as comments.
        let words = line.trim().trim_start_matches("# ").trim_start();
        let is_ours = words.len() <= LONGEST_LINE && !is_quoted_source(words);
        let chinese = is_ours.then(|| Search::chinese(words)).flatten();
        chinese.map_or_else(|| line.into(), |chinese| line.replacen(words, &chinese, 1))
    };
    english.split('\n').map(line).collect::<Vec<_>>().join("\n")
}

/// As `12 | port = "COM3"`.
fn is_quoted_source(line: &str) -> bool {
    line.split_once(" |").is_some_and(|(number, _)| number.parse::<usize>().is_ok())
}
