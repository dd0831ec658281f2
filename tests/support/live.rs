//! The program running beside a test, and the far end of its pseudo-terminal.
//!
//! Tests wait for what they expect to happen; the patience only bounds a failure.

use std::io::{Read, Write};
use std::process::{Child, Command};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use serialport::{SerialPort, TTYPort};

use super::{Run, Scratch};

const PATIENCE: Duration = Duration::from_secs(60);

#[track_caller]
pub fn wait_until(what: &str, mut happened: impl FnMut() -> bool) {
    let start = Instant::now();
    while !happened() {
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// Sends a signal such as `INT`.
pub fn kill(signal: &str, process: impl std::fmt::Display) {
    Command::new("sh").args(["-c", &format!("kill -{signal} {process}")]).status().unwrap();
}

pub struct Running {
    child: Child,
    output: [Arc<Mutex<Vec<u8>>>; 2],
    readers: Vec<JoinHandle<()>>,
}

impl Running {
    pub fn start(scratch: &Scratch, line: &str) -> Self {
        Self::spawn(&mut scratch.command(line))
    }

    pub fn spawn(command: &mut Command) -> Self {
        // Unlike the ignoring that `nohup cargo test` leaves, a handler is not inherited.
        signal_hook::flag::register(libc::SIGHUP, Arc::default()).unwrap();
        let mut child = command.spawn().unwrap();
        let output: [Arc<Mutex<Vec<u8>>>; 2] = Default::default();
        let pipes: [Box<dyn Read + Send>; 2] =
            [Box::new(child.stdout.take().unwrap()), Box::new(child.stderr.take().unwrap())];
        let collect = |(mut pipe, text): (Box<dyn Read + Send>, Arc<Mutex<Vec<u8>>>)| {
            std::thread::spawn(move || {
                let mut buffer = [0; 4096];
                while let Ok(count @ 1..) = pipe.read(&mut buffer) {
                    text.lock().unwrap().extend(&buffer[..count]);
                }
            })
        };
        let readers = pipes.into_iter().zip(output.clone()).map(collect).collect();
        Self { child, output, readers }
    }

    pub fn type_line(&self, line: &str) {
        writeln!(self.child.stdin.as_ref().unwrap(), "{line}").unwrap();
    }

    fn text(&self, index: usize) -> String {
        String::from_utf8_lossy(&self.output[index].lock().unwrap()).into_owned()
    }

    /// Waits for `text` on stdout or stderr.
    #[track_caller]
    pub fn wait_for(&self, text: &str) -> &Self {
        wait_until(text, || self.text(0).contains(text) || self.text(1).contains(text));
        self
    }

    #[cfg(target_os = "linux")]
    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Sends a signal such as `INT`.
    pub fn signal(&self, signal: &str) {
        kill(signal, self.child.id());
    }

    /// Sends a signal, and waits for the end.
    pub fn stop(self, signal: &str) -> Run {
        self.signal(signal);
        self.finish()
    }

    pub fn finish(mut self) -> Run {
        wait_until("the program to end", || self.child.try_wait().unwrap().is_some());
        self.readers.drain(..).for_each(|reader| reader.join().unwrap());
        Run { status: self.child.wait().unwrap().code().unwrap_or(-1), stdout: self.text(0), stderr: self.text(1) }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Our end of a pseudo-terminal, whose reads time out after `timeout`, and the program's end.
pub fn pty_pair(timeout: Duration) -> (TTYPort, TTYPort) {
    // The copies are closed on exec, so that no program that a test starts keeps the adapter plugged in.
    let [mut near, far] = <[_; 2]>::from(TTYPort::pair().unwrap()).map(|end| end.try_clone_native().unwrap());
    near.set_timeout(timeout).unwrap();
    (near, far)
}

/// The device's end of a port that the program made with `pty:NAME`.
pub struct Wire(Box<dyn SerialPort>);

impl Wire {
    pub fn open(scratch: &Scratch, name: &str) -> Self {
        wait_until("the pseudo-terminal", || scratch.path(name).exists());
        Self(serialport::new(scratch.path(name).to_str().unwrap(), 9600).timeout(PATIENCE).open().unwrap())
    }

    /// Makes a pseudo-terminal for the program to open at `name`. Its far end must be kept open.
    pub fn plug_in(scratch: &Scratch, name: &str) -> (Self, TTYPort) {
        let (near, far) = pty_pair(PATIENCE);
        std::os::unix::fs::symlink(far.name().unwrap(), scratch.path(name)).unwrap();
        (Self(Box::new(near)), far)
    }

    pub fn send(&mut self, bytes: &[u8]) {
        self.0.write_all(bytes).unwrap();
    }

    pub fn receive(&mut self, count: usize) -> Vec<u8> {
        let mut bytes = vec![0; count];
        self.0.read_exact(&mut bytes).unwrap();
        bytes
    }

    pub fn unread(&self) -> u32 {
        self.0.bytes_to_read().unwrap()
    }
}
