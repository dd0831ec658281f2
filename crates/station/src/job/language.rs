//! A job's language, found without reading the job, so that its mistakes can be told in that language.

use std::path::Path;

use capture::files;
use model::encoding::{decode_file, with_ascii_twins};
use model::named::Named;
use model::text::Lang;

/// `None` for a folder, and for a pipe, which could not be read again.
pub fn language(path: &Path) -> Option<Lang> {
    let bytes = path.is_file().then(|| files::read_small(path, "job"))?.ok()?;
    let text = with_ascii_twins(&decode_file(&bytes)).to_string();
    let value = text.lines().find_map(|line| line.trim_start().strip_prefix("lang")?.trim_start().strip_prefix('='))?;
    Lang::from_name(value.split('#').next()?.trim().trim_matches(['"', '\'']))
}
