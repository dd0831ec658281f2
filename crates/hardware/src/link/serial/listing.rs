//! The serial ports of this computer.

use model::counting::Order;
use model::error::{Error, Result};
use serialport::{SerialPortInfo, SerialPortType};

pub fn list() -> Result<Vec<SerialPortInfo>> {
    // serialport panics where this folder is missing, as it is in some containers.
    if cfg!(target_os = "linux") && !std::path::Path::new("/sys/class/tty").exists() {
        return Ok(Vec::new());
    }
    let mut ports = serialport::available_ports().map_err(|error| {
        Error::new(format!("cannot list the serial ports: {error}"), "name the port directly; it need not be listed")
    })?;
    ports.order_by(|a, b| a.port_name.cmp(&b.port_name));
    Ok(ports)
}

/// What a person can tell the port by.
pub fn about(port: &SerialPortInfo) -> String {
    let usb = match &port.port_type {
        SerialPortType::UsbPort(usb) => usb,
        SerialPortType::BluetoothPort => return "Bluetooth".into(),
        SerialPortType::PciPort | SerialPortType::Unknown => return "not USB".into(),
    };
    let chip = chip(usb.vid, usb.pid).map(|chip| format!("[{chip}]"));
    let serial_number = usb.serial_number.as_ref().map(|number| format!("serial {number}"));
    let details = [&chip, &usb.manufacturer, &usb.product, &serial_number].into_iter().flatten();
    details.fold(format!("USB {:04x}:{:04x}", usb.vid, usb.pid), |text, detail| format!("{text}  {detail}"))
}

/// The bridge chips found in common USB-UART adapters.
fn chip(vendor: u16, product: u16) -> Option<&'static str> {
    match (vendor, product) {
        (0x1A86, 0x7523 | 0x7522 | 0x5523) => Some("CH340/CH341"),
        (0x1A86, 0x55D3 | 0x55D4) => Some("CH343/CH9102"),
        (0x10C4, 0xEA60 | 0xEA70) => Some("CP210x"),
        (0x0403, 0x6001 | 0x6010 | 0x6011 | 0x6014 | 0x6015) => Some("FTDI"),
        (0x067B, 0x2303 | 0x23A3) => Some("PL2303"),
        _ => None,
    }
}
