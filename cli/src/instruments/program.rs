//! `cmd:` instruments: a program that prints amps, or is given `on` or `off`. No shell is involved.

use std::io::{Read, Seek};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use super::Supply;
use crate::error::{Error, Result};

const MAX_OUTPUT: u64 = 4096;
/// A relay board or a smart plug may take a while.
const SWITCH_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(Clone, Debug, PartialEq)]
pub struct Program {
    pub name: String,
    arguments: Vec<String>,
}

impl Program {
    pub fn parse(line: &str) -> Result<Self> {
        // On Windows a backslash is part of a path, not an escape.
        let words =
            shlex::split(&if cfg!(windows) { line.replace('\\', "\\\\") } else { line.into() }).unwrap_or_default();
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
        // A file, not a pipe, so that neither much output nor a lingering child of its own can block us.
        let mut output = tempfile::tempfile()?;
        let mut command = Command::new(&self.name);
        command.args(&self.arguments).args(argument).stdin(Stdio::null()).stdout(output.try_clone()?);
        // Ctrl-C must not kill the program that is switching the supply off.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let mut child = command.spawn().map_err(|error| fault(format!("cannot be started: {error}")))?;

        let deadline = Instant::now() + timeout;
        while child.try_wait()?.is_none() {
            if Instant::now() > deadline {
                let _ = child.kill().and_then(|()| child.wait());
                return Ok(Err(fault("did not finish in time".into())));
            }
            std::thread::sleep(Duration::from_millis(1));
        }
        let (status, mut bytes) = (child.wait()?, Vec::new());
        output.rewind().and_then(|()| output.take(MAX_OUTPUT).read_to_end(&mut bytes))?;
        Ok(if status.success() {
            Ok(crate::encoding::decode_file(&bytes))
        } else {
            Err(fault(format!("failed ({status})")))
        })
    }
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
