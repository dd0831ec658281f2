//! Finds what the user named, among the built-in files or on disk.

use std::path::{Component, Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use appendix_a::AppendixA;
use capture::{Source, files};
use describe::dialogue::Key;
use describe::{Description, dbc};
use model::encoding::decode_file;
use model::error::{Error, Result};
use model::hex_text::parse_hex;
use model::medium::Medium;
use model::phrases::{excerpt, suggest};
use model::product::Product;
use model::profile::{Profile, builtin};
use model::protocol::Protocol;

const MAX_KEY: usize = 1024;

/// Whether it names a built-in profile or protocol.
pub fn is_builtin(name: &str) -> bool {
    builtin::profile(name).is_some()
        || describe::builtin::text(name).is_some()
        || name.eq_ignore_ascii_case(AppendixA::NAME)
}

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
    appendix_a::product(profile(name)?)
}

/// The profile's devices, speaking as `description` says, or Appendix A without one.
pub fn speaking(profile: Profile, description: Option<Arc<Description>>) -> Result<Product> {
    match description {
        Some(description) => describe::product(profile, description),
        None => appendix_a::product(profile),
    }
}

/// What was left out of the description's DBC, and what the profile overrides: one that was written for Appendix A may
/// have that protocol's pace in it.
pub fn warnings(profile: &Profile, description: &Description, is_baud_given: bool) -> Vec<String> {
    let (ours, theirs, ms) = (&profile.link, &description.link, |time: Duration| time.as_millis() as u32);
    let settings = [
        ("baud", ours.baud.filter(|_| !is_baud_given), theirs.baud),
        ("period_ms", ours.period.map(ms), theirs.period_ms),
        ("timeout_ms", ours.timeout.map(ms), theirs.timeout_ms),
    ];
    let warning = |(key, ours, theirs): (&str, Option<u32>, Option<u32>)| {
        let (ours, theirs) = ours.zip(theirs).filter(|(ours, theirs)| ours != theirs)?;
        Some(format!(
            "[link] in the profile sets {key} = {ours}, in place of the protocol's {theirs}; delete it to use the protocol's"
        ))
    };
    description.dbc_warnings.iter().cloned().chain(settings.into_iter().filter_map(warning)).collect()
}

/// A built-in description, or one in a file.
pub fn description(name: &Path) -> Result<Arc<Description>> {
    read_description(name).map(Arc::new)
}

fn read_description(name: &Path) -> Result<Description> {
    let origin = name.display().to_string();
    if let Some(text) = describe::builtin::text(&origin) {
        return Description::parse(&origin, text.as_bytes());
    }
    if !name.exists() {
        let names = suggest(&origin, describe::builtin::ALL.iter().map(|(name, _)| *name));
        return Err(Error::new(
            format!("`{origin}` is neither a file nor a built-in protocol"),
            format!("check the path, or {names}"),
        ));
    }
    let bytes = files::read_small(name, "protocol description")?;
    description_in(name, &bytes, |path| files::read_small(path, "DBC file"))
}

/// The description or DBC that a file of this `name` would hold. `read` gives the DBC file that it includes.
pub fn description_in(name: &Path, bytes: &[u8], read: impl FnOnce(&Path) -> Result<Vec<u8>>) -> Result<Description> {
    let origin = name.display().to_string();
    if dbc::is_dbc(&origin, bytes) {
        let text = dbc::as_description(&origin, &name.file_stem().unwrap_or_default().to_string_lossy(), bytes)?;
        return Description::parse(&origin, text.as_bytes());
    }
    let included = dbc::included(bytes, |file| {
        // Only a DBC is read, and only from the description's own folder or below it.
        let is_below =
            Path::new(file).components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir));
        if !is_below || !file.to_lowercase().ends_with(".dbc") {
            let cause = format!("{origin}: `dbc` names `{}`", excerpt(file));
            return Err(Error::new(cause, "name a .dbc file in the description's folder, or in one below it"));
        }
        let path = name.with_file_name(file);
        Ok((path.display().to_string(), read(&path)?))
    })?;
    Description::parse(&origin, included.as_ref().map_or(bytes, |text| text.as_bytes()))
}

/// The description that a recording brings with it.
pub fn recorded(source: &mut Source) -> Result<Option<Arc<Description>>> {
    let (text, origin) = (source.recorded_protocol()?, format!("the description in {}", source.name));
    let recorded = text.map(|text| Description::parse(&origin, text.as_bytes()).map(Arc::new)).transpose();
    recorded.map_err(|error| error.with_hint("name its protocol with --protocol, or use a newer protosniff"))
}

/// What is spoken on `medium` if nothing else is known. `None` is Appendix A.
pub fn usual_on(medium: Medium) -> Result<Option<Arc<Description>>> {
    (medium == Medium::Can).then(|| description(describe::builtin::ANY_CAN.0.as_ref())).transpose()
}

/// Refuses a protocol for another medium than that of the capture `name`.
pub fn check_medium(name: &str, medium: Option<Medium>, protocol: &dyn Protocol) -> Result<()> {
    let cause = match medium.filter(|&medium| medium != protocol.medium()) {
        Some(Medium::Can) => format!("{name} holds CAN frames, and {} is no protocol for CAN", protocol.name()),
        Some(Medium::Serial) => {
            format!("{name} is no CAN log that we know, and {} is a protocol for CAN", protocol.name())
        }
        None => return Ok(()),
    };
    Err(Error::new(cause, "name another protocol, or the file's layout with --format"))
}

/// The DBC file that the description in the file `name` takes its messages from.
pub fn included_dbc(name: &Path) -> Option<PathBuf> {
    let (bytes, mut path) = (name.is_file().then(|| files::read_small(name, "protocol description"))?.ok()?, None);
    let _ = dbc::included(&bytes, |file| {
        path = Some(name.with_file_name(file));
        Err(Error::bare("only its name is wanted"))
    });
    path
}

/// What `--protocol` names, with the key in the file that `--key` names. `None` is Appendix A, which needs no description.
pub fn protocol(name: &Path, key_file: Option<&Path>) -> Result<Option<Arc<Description>>> {
    if name.as_os_str().eq_ignore_ascii_case(AppendixA::NAME) {
        return Ok(None);
    }
    Ok(Some(Arc::new(Description { key: key_file.map(key).transpose()?, ..read_description(name)? })))
}

/// No message quotes the file's text, nor a name that may be the key itself.
pub fn key(path: &Path) -> Result<Key> {
    let hint = "put the key in a file, as two hex digits a byte, and give that file's name";
    if !path.exists() && parse_hex(&path.to_string_lossy()).is_ok() {
        return Err(Error::new("--key takes the name of a file, not the key", hint));
    }
    let text = decode_file(&files::read_small(path, "key")?);
    let lines =
        text.lines().map(|line| line.split('#').next().unwrap_or_default().trim()).filter(|line| !line.is_empty());
    match lines.map(parse_hex).collect::<Result<Vec<_>>>().map(|lines| lines.concat()) {
        Ok(bytes) if (1..=MAX_KEY).contains(&bytes.len()) => Ok(Key(bytes)),
        _ => Err(Error::new(format!("{} does not hold just a key of 1 to {MAX_KEY} bytes", path.display()), hint)),
    }
}
