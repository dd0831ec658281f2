//! The served folder. Every name that comes from a request or from a job becomes a path here, or not at all.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use axum::http::StatusCode;
use capture::files;
use describe::Description;
use model::counting::Order;
use model::encoding::{decode_file, with_ascii_twins};
use model::error::{Error, Result};
use model::hex_text::parse_hex;
use model::phrases::excerpt;
use model::profile::Profile;
use model::text::text;
use station::job::Job;

use crate::reply::{Refusal, Reply};

const LONGEST_NAME: usize = 240;
/// A list for a person to choose from.
const MOST_LISTED: usize = 500;

#[derive(Clone)]
pub struct Served {
    /// The folder as the user would write it.
    root: Arc<Path>,
    /// The folder with every link resolved.
    real_root: Arc<Path>,
}

/// Whether every system takes it for a plain file's name. Windows would take `COM3.toml` for a port.
fn is_plain(part: &str) -> bool {
    let stem = part.split('.').next().unwrap_or_default().trim_end().to_uppercase();
    let is_numbered = |device| {
        stem.strip_prefix(device).is_some_and(|rest| rest.chars().count() == 1 && rest.chars().all(char::is_numeric))
    };
    let is_device =
        ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"].contains(&&*stem) || is_numbered("COM") || is_numbered("LPT");
    !(part.is_empty()
        || is_device
        || part.ends_with(['.', ' '])
        || part.contains(|c: char| c.is_control() || "<>:\"|?*".contains(c)))
}

/// Whether a line of a job has the key itself, in place of its file's name.
fn gives_key(line: &str, root: &Path) -> bool {
    let line = with_ascii_twins(line);
    let Some((name, value)) = line.split_once('=') else { return false };
    let value = value.split('#').next().unwrap_or_default().trim_matches([' ', '\t', '"', '\'']);
    name.trim().eq_ignore_ascii_case("key")
        && parse_hex(value).is_ok_and(|key| key.len() >= 4)
        && !root.join(value).exists()
}

fn holds_key(name: &str) -> Refusal {
    let name = excerpt(name);
    let words = text!(
        "{name} holds a key, which is never shown. Put the key in a .key file of its own, and name that file in the job.",
        "{name} 中含有密钥，密钥一律不显示。请把密钥单独存为 .key 文件，并在任务中填写该文件名。"
    );
    Refusal::new(StatusCode::FORBIDDEN, words)
}

impl Served {
    pub fn new(folder: &Path) -> Result<Self> {
        files::create_folder(folder)?;
        let lost = |error| Error::file("read", folder, &error);
        let (root, real_root) = (std::path::absolute(folder).map_err(lost)?, folder.canonicalize().map_err(lost)?);
        Ok(Self { root: root.into(), real_root: real_root.into() })
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    /// The file need not exist. No link on the way to it leads out of the folder.
    pub fn path(&self, name: &str) -> Reply<PathBuf> {
        let parts = || name.split(['/', '\\']).filter(|part| *part != ".");
        let path = parts().fold(self.root.to_path_buf(), |path, part| path.join(part));
        let stays_inside = || {
            let existing = path.ancestors().find(|it| it.symlink_metadata().is_ok());
            existing.and_then(|it| it.canonicalize().ok()).is_some_and(|it| it.starts_with(&self.real_root))
        };
        if name.len() <= LONGEST_NAME && parts().all(is_plain) && stays_inside() {
            return Ok(path);
        }
        let name = excerpt(name);
        let words = text!(
            "`{name}` is no plain name inside the page's folder. Copy the file there, or choose another name.",
            "“{name}”不是页面文件夹内的普通文件名。请把文件复制到该文件夹，或换一个名称。"
        );
        Err(Refusal::new(StatusCode::FORBIDDEN, words))
    }

    /// A file whose text may be shown, or quoted in an error. So it is of one of these kinds, and holds no key.
    pub fn readable(&self, name: &str, extensions: &[&str]) -> Reply<PathBuf> {
        let path = self.path(name)?;
        self.require_kind(name, extensions)?;
        let text = decode_file(&files::read_small(&path, "TOML file").unwrap_or_default());
        if catalog::key(&path).is_ok() { Err(holds_key(name)) } else { self.require_no_key(name, &text).map(|()| path) }
    }

    pub fn require_no_key(&self, name: &str, text: &str) -> Reply<()> {
        if text.lines().any(|line| gives_key(line, &self.root)) { Err(holds_key(name)) } else { Ok(()) }
    }

    fn builtin_or_readable(&self, name: &str, extensions: &[&str]) -> Reply<PathBuf> {
        if catalog::is_builtin(name) && !self.root.join(name).exists() {
            Ok(name.into())
        } else {
            self.readable(name, extensions)
        }
    }

    pub fn profile(&self, name: &str) -> Reply<Profile> {
        Ok(catalog::profile(&self.builtin_or_readable(name, &["toml"])?)?)
    }

    /// Refuses a job that names a file outside the folder, or keeps its results there.
    pub fn job(&self, name: &str) -> Reply<Job> {
        let job = Job::load(&self.readable(name, &["toml"])?)?;
        self.check_job(name, &job).map(|()| job)
    }

    pub fn check_job(&self, name: &str, job: &Job) -> Reply<()> {
        // A second way to write its name would be a second set of fixtures.
        let stored = job.path.canonicalize().ok().filter(|_| !job.path.is_symlink());
        if name.contains(['/', '\\']) || stored.is_some_and(|stored| !stored.ends_with(name)) {
            let name = excerpt(name);
            return Err(Refusal::mistake(text!(
                "The job {name} must be in the page's folder itself, and named exactly as it is there.",
                "任务 {name} 必须直接放在页面文件夹中，且名称须与文件名完全一致。"
            )));
        }
        let (profile, protocol, key) = job.named_files();
        self.builtin_or_readable(profile, &["toml"])?;
        protocol.map(|name| self.protocol_path(name)).transpose()?;
        key.into_iter()
            .chain(["results", "results/locks", "results/issued", "results/index.sqlite"])
            .try_for_each(|name| self.path(name).map(drop))
    }

    /// Refuses a description, or a DBC that it includes, which is outside the folder.
    fn protocol_path(&self, name: &str) -> Reply<PathBuf> {
        let path = self.builtin_or_readable(name, &["toml", "dbc"])?;
        if path.is_absolute() {
            let dbc = catalog::included_dbc(&path);
            dbc.iter()
                .flat_map(|dbc| dbc.strip_prefix(&self.root))
                .try_for_each(|dbc| self.readable(&dbc.to_string_lossy(), &["dbc"]).map(drop))?;
        }
        Ok(path)
    }

    /// `None` is Appendix A.
    pub fn protocol(&self, name: &str) -> Reply<Option<Arc<Description>>> {
        Ok(catalog::protocol(&self.protocol_path(name)?, None)?)
    }

    pub fn require_kind(&self, name: &str, extensions: &[&str]) -> Reply<()> {
        if has_extension(name, extensions) {
            return Ok(());
        }
        let (name, wanted) = (excerpt(name), extensions.join(" / ."));
        Err(Refusal::mistake(text!("The name `{name}` must end in .{wanted}", "文件名“{name}”必须以 .{wanted} 结尾")))
    }

    /// The names of the files with one of these endings, in the folder itself or in one below it.
    pub fn list(&self, folder: &str, extensions: &[&str]) -> Vec<String> {
        let entries = self.path(folder).ok().and_then(|folder| std::fs::read_dir(folder).ok()).into_iter().flatten();
        let names = entries.flatten().filter_map(|entry| entry.file_name().into_string().ok());
        let is_file = |name: &String| self.path(&format!("{folder}/{name}")).is_ok_and(|path| path.is_file());
        let mut names: Vec<_> =
            names.filter(|name| has_extension(name, extensions)).filter(is_file).take(MOST_LISTED).collect();
        names.order_by(String::cmp);
        names
    }
}

/// With no `extensions`, any name will do.
fn has_extension(name: &str, extensions: &[&str]) -> bool {
    let own = name.rsplit_once('.').map_or("", |(_, own)| own);
    extensions.is_empty() || extensions.iter().any(|wanted| own.eq_ignore_ascii_case(wanted))
}
