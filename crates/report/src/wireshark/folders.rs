//! Where Wireshark looks for a user's plugins.

use std::env;
use std::path::PathBuf;
use std::process::{Command, Stdio};

#[derive(Debug, PartialEq)]
pub struct Folders {
    pub plugins: PathBuf,
    pub extcap: PathBuf,
}

impl Folders {
    /// Asks tshark, since the folders differ between versions and builds.
    pub fn from_tshark() -> Option<Self> {
        let on_windows = env::var_os("ProgramFiles").map(|root| PathBuf::from(root).join(r"Wireshark\tshark.exe"));
        let on_macos = cfg!(target_os = "macos").then(|| "/Applications/Wireshark.app/Contents/MacOS/tshark".into());
        [Some("tshark".into()), on_windows, on_macos].into_iter().flatten().find_map(|program: PathBuf| {
            let output = Command::new(program).args(["-G", "folders"]).stdin(Stdio::null()).output().ok()?;
            Self::from_listing(str::from_utf8(&output.stdout).ok()?)
        })
    }

    fn from_listing(listing: &str) -> Option<Self> {
        let folder =
            |label: &str| listing.lines().find_map(|line| Some(PathBuf::from(line.strip_prefix(label)?.trim())));
        // Before 4.2 the personal extcap folder is not listed, and lies in the configuration folder.
        let extcap =
            folder("Personal Extcap path:").or_else(|| Some(folder("Personal configuration:")?.join("extcap")));
        Some(Self { plugins: folder("Personal Lua Plugins:")?, extcap: extcap? })
    }

    /// The personal folders of Wireshark 4.2 and later.
    pub fn usual() -> Option<Self> {
        let root = if cfg!(windows) {
            PathBuf::from(env::var_os("APPDATA")?).join("Wireshark")
        } else {
            env::home_dir()?.join(".local/lib/wireshark")
        };
        Some(Self { plugins: root.join("plugins"), extcap: root.join("extcap") })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_listed_extcap_folder_wins_over_the_configuration_folder() {
        let old =
            "Personal configuration:\tC:\\A B\r\nPersonal Lua Plugins:\tC:\\A B\\plugins\r\nExtcap path:\tC:\\W\r\n";
        let folders = Folders::from_listing(old).unwrap();
        assert_eq!(
            folders,
            Folders { plugins: r"C:\A B\plugins".into(), extcap: PathBuf::from(r"C:\A B").join("extcap") }
        );
        let new = format!("{old}Personal Extcap path:\tD:\\mine\r\n");
        assert_eq!(Folders::from_listing(&new).unwrap().extcap, PathBuf::from(r"D:\mine"));
    }
}
