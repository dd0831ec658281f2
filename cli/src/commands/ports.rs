use std::io::Write;

use hardware::link::serial;
use model::error::Result;
use model::phrases::printable;
use serialport::SerialPortType;

use super::Status;
use crate::console;

/// List the serial ports, with each adapter's USB identity
#[derive(clap::Args)]
#[command(after_help = "Example:\n  protosniff ports")]
pub struct Args {}

impl Args {
    pub fn run(self) -> Result<Status> {
        let ports = serial::list()?;
        for port in &ports {
            writeln!(std::io::stdout(), "{:<16} {}", printable(&port.port_name), printable(&serial::about(port)))?;
        }
        if !ports.iter().any(|port| matches!(port.port_type, SerialPortType::UsbPort(_))) {
            console::note(
                "no USB adapter was found: plug one in and check its driver, or try sim:pack (see `protosniff sims`)",
            );
        }
        Ok(Status::Done)
    }
}
