//! Opens the page in the user's own browser.

use std::process::{Command, Stdio};

use model::error::{Error, Result};

pub fn open_in_browser(address: &str) -> Result<()> {
    let (program, arguments): (_, &[&str]) = match std::env::consts::OS {
        "windows" => ("rundll32", &["url.dll,FileProtocolHandler"]),
        "macos" => ("open", &[]),
        _ => ("xdg-open", &[]),
    };
    let mut command = Command::new(program);
    command.args(arguments).arg(address).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
    let failed = |error| {
        Error::bare(format!("{program}: {error}; open the address above in a browser / 请在浏览器中打开上面的地址"))
    };
    let mut child = command.spawn().map_err(failed)?;
    std::thread::spawn(move || child.wait());
    Ok(())
}
