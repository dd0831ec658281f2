//! Finds what the user named, among the built-in files or on disk.

use std::path::Path;
use std::sync::Arc;

use crate::console::suggest;
use crate::engine::appendix_a::AppendixA;
use crate::engine::described::{self, Description};
use crate::engine::product::Product;
use crate::engine::profile::{Profile, builtin};
use crate::error::{Error, Result};
use crate::files;

pub fn profile(name: &Path) -> Result<Profile> {
    let origin = name.display().to_string();
    if let Some(profile) = builtin::profile(&origin) {
        return profile;
    }
    if !name.exists() {
        let names = suggest(&origin, builtin::ALL.iter().map(|(name, _)| *name));
        return Err(Error::new(
            format!("`{origin}` is neither a file nor a built-in profile"),
            format!("check the path, or {names}"),
        ));
    }
    Profile::parse(&origin, &files::read_small(name, "profile")?)
}

/// The devices of a profile, speaking Appendix A.
pub fn product(name: &Path) -> Result<Product> {
    Product::of(profile(name)?)
}

/// A built-in description, or one in a file.
pub fn description(name: &Path) -> Result<Arc<Description>> {
    let origin = name.display().to_string();
    if let Some(text) = described::builtin::text(&origin) {
        return Description::parse(&origin, text.as_bytes()).map(Arc::new);
    }
    if !name.exists() {
        let names = suggest(&origin, described::builtin::ALL.iter().map(|(name, _)| *name));
        return Err(Error::new(
            format!("`{origin}` is neither a file nor a built-in protocol"),
            format!("check the path, or {names}"),
        ));
    }
    Description::parse(&origin, &files::read_small(name, "protocol description")?).map(Arc::new)
}

/// What `--protocol` names. `None` is Appendix A, which needs no description.
pub fn protocol(name: &Path) -> Result<Option<Arc<Description>>> {
    if name.as_os_str().eq_ignore_ascii_case(AppendixA::NAME) { Ok(None) } else { description(name).map(Some) }
}
