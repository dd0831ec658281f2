//! A serial server or an instrument on the network.

use std::io::Write;
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

use bytes::BytesMut;
use model::error::{Error, Result};
use model::notice::Notifier;

use super::port::{Link, lost, read_once};

const PATIENCE: Duration = Duration::from_secs(3);

pub fn check_address(text: &str) -> Result<String> {
    let text = text.trim_end_matches('/');
    match text.rsplit_once(':') {
        Some((host, port)) if !host.is_empty() && port.parse::<u16>().is_ok() => Ok(text.into()),
        _ => Err(Error::new(format!("`tcp://{text}` lacks a host or a port number"), "write tcp://HOST:PORT")),
    }
}

pub struct Tcp {
    name: String,
    stream: TcpStream,
    notifier: Notifier,
}

impl Tcp {
    pub fn connect(host: &str, notifier: &Notifier) -> Result<Self> {
        let name = format!("tcp://{host}");
        let connect = || {
            let mut result = Err(std::io::ErrorKind::NotFound.into());
            for address in host.to_socket_addrs()? {
                result = result.or_else(|_: std::io::Error| TcpStream::connect_timeout(&address, PATIENCE));
            }
            let stream = result?;
            stream.set_nodelay(true)?;
            stream.set_write_timeout(Some(PATIENCE))?;
            Ok(stream)
        };
        let hint = "check the address, that the device is on, and that no other program is connected to it";
        let stream = connect()
            .map_err(|error: std::io::Error| Error::new(format!("cannot connect to {name}: {error}"), hint))?;
        Ok(Self { name, stream, notifier: notifier.clone() })
    }
}

impl Link for Tcp {
    fn listener(&self) -> Option<Box<dyn Link>> {
        Some(Box::new(Self {
            name: self.name.clone(),
            notifier: self.notifier.clone(),
            stream: self.stream.try_clone().ok()?,
        }))
    }

    fn read(&mut self, wait: Duration, into: &mut BytesMut) -> Result<()> {
        let fail = |error| lost(&self.name, error);
        // A socket's timeout cannot be zero.
        self.stream.set_nonblocking(wait.is_zero()).map_err(fail)?;
        self.stream.set_read_timeout(Some(wait.max(Duration::from_millis(1)))).map_err(fail)?;
        let read = read_once(&mut self.stream, &self.name, into);
        self.stream.set_nonblocking(false).map_err(fail)?;
        read
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.stream.write_all(bytes).map_err(|error| lost(&self.name, error))
    }

    fn set_baud(&mut self, baud: u32) -> Result<()> {
        self.notifier
            .warn(format_args!("the link is now at {baud} baud, but {} keeps the rate set on the server", self.name));
        Ok(())
    }
}
