//! A pseudo-terminal of our own making, for another program to open as its serial port.

use std::path::{Path, PathBuf};
use std::time::Duration;

use bytes::BytesMut;
use model::error::{Error, Result};
use model::notice::Notifier;
use serialport::{ClearBuffer, SerialPort, TTYPort};

use super::Link;
use super::serial::Serial;

/// A wire loses what nobody reads; a pseudo-terminal would fill up and block.
const MAX_UNREAD: u32 = 4000;

pub struct Pty {
    near: Serial,
    /// Kept open, or the near end would report a hang-up whenever the other program closes.
    far: TTYPort,
    link: Option<PathBuf>,
    unchecked: usize,
}

impl Pty {
    pub fn create(link: Option<&Path>, notifier: &Notifier) -> Result<Self> {
        let (near, far) = TTYPort::pair()
            .map_err(|error| Error::new(format!("cannot make a pseudo-terminal: {error}"), "use tcp:// or sim:"))?;
        let name = far.name().unwrap_or_default();
        if let Some(link) = link {
            // A killed run leaves its link behind, pointing at nothing or at the number that we have just been given.
            if std::fs::read_link(link)
                .is_ok_and(|target| target == Path::new(&name) || (target.starts_with("/dev") && !target.exists()))
            {
                let _ = std::fs::remove_file(link);
            }
            let hint = "choose a name that is not taken, in a folder that you can write to";
            std::os::unix::fs::symlink(&name, link)
                .map_err(|error| Error::file("create", link, &error).with_hint(hint))?;
        }
        notifier.note(format_args!("the other program can open {name}"));
        Ok(Self { near: Serial::from_port(name, Box::new(near), 9600), far, link: link.map(Into::into), unchecked: 0 })
    }
}

impl Link for Pty {
    fn listener(&self) -> Option<Box<dyn Link>> {
        self.near.listener()
    }

    fn read(&mut self, wait: Duration, into: &mut BytesMut) -> Result<()> {
        self.near.read(wait, into)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.unchecked += bytes.len();
        if self.unchecked > MAX_UNREAD as usize {
            self.unchecked = 0;
            if self.far.bytes_to_read().is_ok_and(|unread| unread >= MAX_UNREAD) {
                let _ = self.far.clear(ClearBuffer::Input);
            }
        }
        self.near.write(bytes)
    }

    fn set_baud(&mut self, _baud: u32) -> Result<()> {
        Ok(())
    }
}

impl Drop for Pty {
    fn drop(&mut self) {
        // Closing throws away what the other program has not read yet, so it gets a moment.
        for _ in 0..20 {
            std::thread::sleep(Duration::from_millis(10));
            if !self.far.bytes_to_read().is_ok_and(|unread| unread > 0) {
                break;
            }
        }
        self.link.iter().for_each(|link| _ = std::fs::remove_file(link));
    }
}
