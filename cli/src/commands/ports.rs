use std::io::Write;

use hardware::link::serial;
use model::error::Result;
use model::phrases::printable;
use serialport::{SerialPortType, UsbPortInfo};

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
            let about = match &port.port_type {
                SerialPortType::UsbPort(usb) => identity(usb),
                SerialPortType::BluetoothPort => "Bluetooth".into(),
                SerialPortType::PciPort | SerialPortType::Unknown => "not USB".into(),
            };
            writeln!(std::io::stdout(), "{:<16} {}", printable(&port.port_name), printable(&about))?;
        }
        if !ports.iter().any(|port| matches!(port.port_type, SerialPortType::UsbPort(_))) {
            console::note(
                "no USB adapter was found: plug one in and check its driver, or try sim:pack (see `protosniff sims`)",
            );
        }
        Ok(Status::Done)
    }
}

fn identity(usb: &UsbPortInfo) -> String {
    let chip = serial::chip(usb.vid, usb.pid).map(|chip| format!("[{chip}]"));
    let serial_number = usb.serial_number.as_ref().map(|number| format!("serial {number}"));
    let details = [&chip, &usb.manufacturer, &usb.product, &serial_number].into_iter().flatten();
    details.fold(format!("USB {:04x}:{:04x}", usb.vid, usb.pid), |text, detail| format!("{text}  {detail}"))
}
