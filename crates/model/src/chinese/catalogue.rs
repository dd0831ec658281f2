//! The files of English templates and their Chinese.
//!
//! An entry is a line of English, as the source has it, and a line of Chinese. A line that starts with `//` is a comment.
//! Where the source has only a piece of the English, the piece stands between `«` and `»`. `(s)` makes a plural too.

use std::cmp::Reverse;
use std::sync::LazyLock;

use super::template::Template;

macro_rules! files {
    ($($name:literal)+) => { &[$(($name, include_str!(concat!("../../chinese/", $name, ".txt")))),+] };
}

/// Each file is named for the crate whose messages it has, but for the last two.
pub const FILES: &[(&str, &str)] = files!(
    "analysis" "appendix-a" "capture" "catalog" "cli" "describe" "hardware" "lab" "live" "model" "policy" "protocol"
    "records" "report" "station" "joins" "foreign"
);

/// The English and the Chinese of each entry.
pub fn entries(file: &str) -> impl Iterator<Item = (&str, &str)> {
    let mut lines = file.lines().filter(|line| !line.is_empty() && !line.starts_with("//"));
    std::iter::from_fn(move || Some((lines.next()?, lines.next().unwrap_or_default())))
}

/// The templates with the most English of their own come first.
pub(super) static TEMPLATES: LazyLock<Vec<Template>> = LazyLock::new(|| {
    let mut templates = Vec::new();
    for (english, chinese) in FILES.iter().flat_map(|(_, file)| entries(file)) {
        let english = english.replace(['«', '»'], "");
        templates.extend(Template::new(&english.replace("(s)", "s"), chinese));
        if english.contains("(s)") {
            templates.extend(Template::new(&english.replace("(s)", ""), chinese));
        }
    }
    // A colon counts as much as a word or two, so that a file called `use this.toml` is taken for a place.
    let weight = |words: &String| words.len() + if words.contains(": ") { 10 } else { 0 };
    templates.sort_by_cached_key(|template| Reverse(template.english.iter().map(weight).sum::<usize>()));
    templates
});
