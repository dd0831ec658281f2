//! Which files of a folder belong to a run.

use std::path::Path;

use model::counting::Order;

/// The list of the other files' hashes.
pub const HASHES: &str = "SHA256SUMS";
/// Everything that any command writes in a report's folder, but for the numbered findings.
const NAMES: [&str; 10] = [
    HASHES,
    "run.json",
    "learning.pcapng",
    "learned-protocol.toml",
    "report.html",
    "report.json",
    "junit.xml",
    "recording.pcapng",
    "readings.csv",
    "record.jsonl",
];

/// The names of the files that a run has left in `folder`, in order.
pub fn run_files(folder: &Path) -> Vec<String> {
    // Where case does not matter, our own name leads to a file that is spelt otherwise.
    let named = NAMES.into_iter().filter(|name| folder.join(name).symlink_metadata().is_ok()).map(String::from);
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let all = entries.filter_map(|entry| entry.file_name().into_string().ok());
    let mut names: Vec<_> =
        named.chain(all.filter(|name| name.starts_with("finding-") && name.ends_with(".json"))).collect();
    names.order_by(String::cmp);
    names
}
