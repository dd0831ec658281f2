//! Puts the dissector and the capture interface where Wireshark finds them.

use std::path::{Path, PathBuf};
use std::{env, fs};

use capture::files;
use model::error::{Error, Result};
use model::product::Product;
use model::profile::Profile;

use super::folders::Folders;

const DISSECTOR: &str = "protosniff.lua";
const PROGRAM: &str = "protosniff-extcap";
const PROFILE: &str = "protosniff-extcap.toml";
const PROTOCOL: &str = "protosniff-extcap-protocol.toml";

/// Gives each file's purpose and path.
pub fn install(product: &Product, folders: &Folders) -> Result<Vec<(&'static str, PathBuf)>> {
    let lua = product.protocol().dissector(&product.profile.origin)?;
    files::create_folder(&folders.plugins)?;
    files::create_folder(&folders.extcap)?;
    // First, as it is the step that a running capture can block, and the files must agree.
    let program = folders.extcap.join(format!("{PROGRAM}{}", env::consts::EXE_SUFFIX));
    copy_this_program(&program)?;
    let mut written = vec![("capture interface", program)];
    let (protocol, copy) = (product.protocol(), folders.extcap.join(PROTOCOL));
    if protocol.description().is_none() && copy.exists() {
        fs::remove_file(&copy).map_err(|error| Error::file("remove", &copy, &error))?;
    }
    let described = protocol.description().map(|description| ("its protocol", copy, &description.text));
    let texts = [
        ("its profile", folders.extcap.join(PROFILE), &product.profile.text),
        ("dissector", folders.plugins.join(DISSECTOR), &lua),
    ];
    for (purpose, path, text) in described.into_iter().chain(texts) {
        files::write(&path, text)?;
        written.push((purpose, path));
    }
    Ok(written)
}

/// A copy, not a script: on Windows, stopping a capture would end a batch file and leave us holding the port.
fn copy_this_program(to: &Path) -> Result<()> {
    let this = this_program()?;
    if files::is_same(&this, to) {
        return Ok(());
    }
    let hint = "stop any capture in Wireshark, or name a folder that you can write to with --extcap-folder";
    fs::copy(this, to).map(drop).map_err(|error| Error::file("write", to, &error).with_hint(hint))
}

fn this_program() -> Result<PathBuf> {
    env::current_exe()
        .map_err(|error| Error::new(format!("cannot find this program's own file: {error}"), "run it by its full path"))
}

/// What was installed beside this copy of the program, or else Appendix A.
pub fn installed_product(baud: Option<u32>) -> Result<Product> {
    let path = this_program()?.with_file_name(PROFILE);
    let mut profile = if path.exists() { catalog::profile(&path)? } else { Profile::default() };
    profile.override_link(baud, None, None);
    let path = path.with_file_name(PROTOCOL);
    catalog::speaking(profile, if path.exists() { catalog::protocol(&path, None)? } else { None })
}
