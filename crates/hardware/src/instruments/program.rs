//! `cmd:` instruments: a program that prints amps, or is given `on` or `off`. No shell is involved.

use std::fs::File;
use std::io::{Read, Seek, Write};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use model::error::{Error, Result};

use super::Supply;

const MAX_OUTPUT: u64 = 4096;
/// A relay board or a smart plug may take a while.
const SWITCH_TIMEOUT: Duration = Duration::from_secs(10);
/// `CREATE_NEW_PROCESS_GROUP` and `CREATE_NO_WINDOW`.
#[cfg(windows)]
const OWN_GROUP_AND_HIDDEN_CONSOLE: u32 = 0x0000_0200 | 0x0800_0000;

#[derive(Clone, Debug, PartialEq)]
pub struct Program {
    pub name: String,
    arguments: Vec<String>,
}

impl Program {
    pub fn parse(line: &str) -> Result<Self> {
        // Only quotes are special: `#` starts no comment, and on Windows a backslash is part of a path. Each hides from
        // the splitter behind a NUL, which no argument can hold.
        let hidden = line.replace('#', "\0h").replace('\\', if cfg!(windows) { "\0b" } else { "\\" });
        let words = shlex::split(&hidden).unwrap_or_default();
        let words: Vec<_> = words.iter().map(|word| word.replace("\0h", "#").replace("\0b", "\\")).collect();
        let (name, arguments) = words.split_first().ok_or_else(|| {
            Error::new("cmd: needs a program, with its quotes closed", "write \"cmd:python3 meter.py\"")
        })?;
        Ok(Self { name: name.clone(), arguments: arguments.into() })
    }

    pub fn describe(&self) -> String {
        format!("cmd:{} {}", self.name, self.arguments.join(" ")).trim_end().into()
    }

    /// The outer error is a program that cannot be started; the inner, one that failed.
    pub fn run(&self, argument: Option<&str>, timeout: Duration) -> Result<Result<String>> {
        let fault = |what: String| Error::new(format!("`{}` {what}", self.name), "run it by hand to see why");
        // Files, not pipes or our terminal: neither much output, a lingering child nor a closed window gets in the way.
        let (output, complaints) = (tempfile::tempfile()?, tempfile::tempfile()?);
        let mut command = Command::new(&self.name);
        command.args(&self.arguments).args(argument).stdin(Stdio::null()).stdout(output.try_clone()?);
        command.stderr(complaints.try_clone()?);
        // Neither Ctrl-C nor closing our window may kill the program that is switching the supply off.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        #[cfg(windows)]
        std::os::windows::process::CommandExt::creation_flags(&mut command, OWN_GROUP_AND_HIDDEN_CONSOLE);
        let mut child = command.spawn().map_err(|error| fault(format!("cannot be started: {error}")))?;

        let deadline = Instant::now() + timeout;
        while child.try_wait()?.is_none() {
            if Instant::now() > deadline {
                let _ = child.kill().and_then(|()| child.wait());
                return Ok(Err(fault("did not finish in time".into())));
            }
            std::thread::sleep(Duration::from_millis(1));
        }
        let (status, bytes) = (child.wait()?, start_of(output)?);
        let _ = std::io::stderr().write_all(&start_of(complaints)?);
        Ok(if status.success() {
            Ok(model::encoding::decode_file(&bytes))
        } else {
            Err(fault(format!("failed ({status})")))
        })
    }
}

fn start_of(mut file: File) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind().and_then(|()| file.take(MAX_OUTPUT).read_to_end(&mut bytes))?;
    Ok(bytes)
}

impl Supply for Program {
    fn switch(&mut self, on: bool) -> Result<()> {
        self.run(Some(if on { "on" } else { "off" }), SWITCH_TIMEOUT)?.map(drop)
    }

    fn is_on(&mut self) -> Result<Option<bool>> {
        Ok(None)
    }

    /// Its exit status is its word.
    fn confirms(&self) -> bool {
        true
    }
}
