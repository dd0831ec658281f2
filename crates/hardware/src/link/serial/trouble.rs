//! Says why a port would not open, and what to do about it.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use model::error::Error;

pub fn explain(path: &str, error: &serialport::Error) -> Error {
    let text = error.to_string().to_lowercase();
    let is_listed =
        || super::listing::list().unwrap_or_default().iter().any(|port| port.port_name.eq_ignore_ascii_case(path));
    let exists = if cfg!(windows) { is_listed() } else { Path::new(path).exists() };
    let (cause, hint) = if !exists {
        ("there is no such port".into(), missing_hint())
    } else if cfg!(unix)
        && (error.kind() == serialport::ErrorKind::Io(ErrorKind::PermissionDenied) || text.contains("permission"))
    {
        let group = group_of(path).unwrap_or("dialout".into());
        (
            "permission denied".into(),
            format!("join the group that owns it (sudo usermod -aG {group} $USER), then log in again"),
        )
    } else if text.contains("typewriter") || text.contains("ioctl") || Path::new(path).is_dir() {
        ("it is not a serial port".into(), "to read a file, use `protosniff decode`".into())
    } else if error.kind() == serialport::ErrorKind::NoDevice || text.contains("busy") {
        ("it is busy".into(), busy_hint(path))
    } else {
        (error.to_string(), "unplug the adapter and plug it in again, and check the baud rate".into())
    };
    Error::new(format!("cannot open {path}: {cause}"), hint)
}

fn missing_hint() -> String {
    if processes().any(|(_, name)| name == "brltty") {
        return "brltty is running, and it takes CH340 adapters for braille displays: if you need none, remove it and plug in again".into();
    }
    "plug the adapter in, install its driver if it needs one, and see `protosniff ports`".into()
}

fn busy_hint(path: &str) -> String {
    let device = fs::canonicalize(path).ok();
    let holds = |pid: &str| {
        fs::read_dir(format!("/proc/{pid}/fd"))
            .into_iter()
            .flatten()
            .flatten()
            .any(|fd| fs::read_link(fd.path()).ok() == device)
    };
    let holders: Vec<_> =
        processes().filter(|(pid, _)| holds(pid)).map(|(pid, name)| format!("{name} (process {pid})")).collect();
    if !holders.is_empty() {
        format!("close the program that holds it: {}", holders.join(", "))
    } else if processes().any(|(_, name)| name == "ModemManager") {
        "ModemManager may be probing it: wait half a minute, or run sudo systemctl stop ModemManager".into()
    } else {
        "close the serial terminal or other program that has it open".into()
    }
}

/// Each process's id and name. Empty where there is no `/proc`.
fn processes() -> impl Iterator<Item = (String, String)> {
    fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(|entry| {
        let pid = entry.file_name().into_string().ok().filter(|name| name.parse::<u32>().is_ok())?;
        Some((pid, fs::read_to_string(entry.path().join("comm")).ok()?.trim().to_owned()))
    })
}

#[cfg(unix)]
fn group_of(path: &str) -> Option<String> {
    let id = std::os::unix::fs::MetadataExt::gid(&fs::metadata(path).ok()?).to_string();
    let groups = fs::read_to_string("/etc/group").ok()?;
    let line = groups.lines().find(|line| line.split(':').nth(2) == Some(&id))?;
    line.split(':').next().filter(|&name| name != "root").map(String::from)
}

#[cfg(not(unix))]
fn group_of(_path: &str) -> Option<String> {
    None
}
