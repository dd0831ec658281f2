//! Other programs, and `cmd:` instruments: a program that prints amps, or is given `on` or `off`. No shell is involved.

use std::io::{self, Read};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use model::encoding::decode_file;
use model::error::{Error, Result};
use model::notice::Notifier;

const MAX_OUTPUT: usize = 4096;
/// A relay board or a smart plug may take a while.
pub(super) const SWITCH_TIMEOUT: Duration = Duration::from_secs(10);
/// Shorter than the time after which a run takes its guard for frozen.
const KILL_TIMEOUT: Duration = Duration::from_secs(2);

#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Program {
    pub name: std::ffi::OsString,
    pub arguments: Vec<String>,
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
        Ok(Self { name: name.into(), arguments: arguments.into() })
    }

    pub fn describe(&self) -> String {
        format!("cmd:{} {}", self.name.display(), self.arguments.join(" ")).trim_end().into()
    }

    /// Starts it where neither Ctrl-C, a closed window nor the end of our process group reaches it.
    pub(super) fn spawn_apart(&self, set_up: impl FnOnce(&mut Command) -> &mut Command) -> io::Result<Child> {
        let mut command = Command::new(&self.name);
        set_up(command.args(&self.arguments));
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        #[cfg(windows)]
        {
            use std::os::windows::process::CommandExt;

            const NEW_GROUP_AND_NO_WINDOW: u32 = 0x0000_0200 | 0x0800_0000;
            const BREAKAWAY_FROM_JOB: u32 = 0x0100_0000;
            // A job may end all its processes at once, and may forbid leaving it.
            if let Ok(child) = command.creation_flags(NEW_GROUP_AND_NO_WINDOW | BREAKAWAY_FROM_JOB).spawn() {
                return Ok(child);
            }
            command.creation_flags(NEW_GROUP_AND_NO_WINDOW);
        }
        command.spawn()
    }

    /// Gives what it printed. The outer error is a program that cannot be started; the inner, one that failed.
    pub fn run(&self, argument: Option<&str>, timeout: Duration, notifier: &Notifier) -> Result<Result<String>> {
        let fault = |what: String| Error::new(format!("`{}` {what}", self.name.display()), "run it by hand to see why");
        let mut child = self
            .spawn_apart(|it| it.args(argument).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()))
            .map_err(|error| fault(format!("cannot be started: {error}")))?;
        let (output, complaints) = (drain(child.stdout.take()), drain(child.stderr.take()));
        let Some(status) = wait_for(&mut child, timeout) else {
            // A script's own child could switch on after our `off`. A late `off` can only help.
            if argument == Some("on") {
                kill_descendants(&child);
            }
            reap(&mut child, Duration::ZERO);
            return Ok(Err(fault("did not finish in time".into())));
        };
        // Only a meter's output matters enough to wait for.
        let patience = if argument.is_none() && status.success() { timeout } else { Duration::ZERO };
        let (output, complaints) = (collect(&output, patience), collect(&complaints, Duration::ZERO));
        if !complaints.trim().is_empty() {
            notifier.warn(format_args!("`{}` says: {}", self.name.display(), complaints.trim()));
        }
        Ok(if status.success() { Ok(output) } else { Err(fault(format!("failed ({status})"))) })
    }

    pub(super) fn switch(&self, on: bool, notifier: &Notifier) -> Result<()> {
        self.run(Some(if on { "on" } else { "off" }), SWITCH_TIMEOUT, notifier)?.map(drop)
    }
}

/// `None` if the process has not ended in that time.
fn wait_for(child: &mut Child, patience: Duration) -> Option<ExitStatus> {
    let deadline = Instant::now() + patience;
    loop {
        match child.try_wait() {
            Ok(None) if Instant::now() < deadline => std::thread::sleep(Duration::from_millis(1)),
            ended => return ended.ok().flatten(),
        }
    }
}

/// Gives a process this long to end by itself, and then kills it.
pub(super) fn reap(child: &mut Child, patience: Duration) {
    if wait_for(child, patience).is_none() {
        let _ = child.kill().and_then(|()| child.wait());
    }
}

/// Kills a process that was started apart, with all that it has started. The standard library kills only one.
fn kill_descendants(child: &Child) {
    let (name, words) = if cfg!(windows) {
        ("taskkill", &["/T", "/F", "/PID"][..])
    } else {
        ("sh", &["-c", "kill -s KILL -- -$0"][..])
    };
    let arguments = words.iter().map(ToString::to_string).chain([child.id().to_string()]).collect();
    let killer = Program { name: name.into(), arguments };
    if let Ok(mut killer) = killer.spawn_apart(|it| it.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()))
    {
        reap(&mut killer, KILL_TIMEOUT);
    }
}

/// Empties a pipe on a thread of its own and passes on its start, so that no disk, terminal or flood holds a program up.
fn drain(pipe: Option<impl Read + Send + 'static>) -> Receiver<Vec<u8>> {
    let (sender, pieces) = mpsc::channel();
    std::thread::spawn(move || {
        let (mut buffer, mut room, mut pipe) = ([0; MAX_OUTPUT], MAX_OUTPUT, pipe?);
        while let Ok(count @ 1..) = pipe.read(&mut buffer) {
            if room > 0 {
                let _ = sender.send(buffer[..count.min(room)].to_vec());
            }
            room = room.saturating_sub(count);
        }
        Some(())
    });
    pieces
}

/// What a program that has ended wrote. A child of its own may keep the pipe open, so quiet ends it too.
fn collect(pieces: &Receiver<Vec<u8>>, patience: Duration) -> String {
    const QUIET: Duration = Duration::from_millis(25);

    let first = pieces.recv_timeout(patience.max(QUIET)).ok();
    decode_file(&std::iter::successors(first, |_| pieces.recv_timeout(QUIET).ok()).flatten().collect::<Vec<_>>())
}
