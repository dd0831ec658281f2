//! The answers to Wireshark's questions about a capture interface, and the capture itself.

use std::fs::File;
use std::path::Path;
use std::time::Duration;

use capture::pcapng::Recorder;
use hardware::link::serial;
use lab::sim::Port;
use live::Tap;
use model::chunks::RecordedProtocol;
use model::error::{Error, Result};
use model::product::Product;
use records::Packets;
use serialport::SerialPortType;

/// How soon the end of the capture is noticed.
const TURN: Duration = Duration::from_millis(200);

pub const INTERFACES: &str = concat!(
    "extcap {version=",
    env!("CARGO_PKG_VERSION"),
    "}\ninterface {value=protosniff}{display=Battery-charger link (protosniff)}\n"
);
pub const LINK_TYPES: &str = "dlt {number=147}{name=USER0}{display=Battery-charger link}\n";

/// The first USB adapter. Older Wireshark does not pass a default back, so a capture applies it too.
pub fn default_port() -> Option<String> {
    let mut ports = serial::list().unwrap_or_default().into_iter();
    ports.find(|port| matches!(port.port_type, SerialPortType::UsbPort(_))).map(|port| port.port_name)
}

/// The form that Wireshark shows before a capture. The port is free text, since not every port is listed.
pub fn options(product: &Product) -> String {
    let default = default_port().map(|port| format!("{{default={port}}}")).unwrap_or_default();
    let rows = [
        format!(
            "{{call=--port}}{{display=Port}}{{type=string}}{{required=true}}{default}\
             {{tooltip=COM3, /dev/ttyUSB0, tcp://HOST:PORT, or sim:pack to try it out}}"
        ),
        "{call=--port2}{display=Second port}{type=string}{tooltip=For a tap on the other wire}".into(),
        format!("{{call=--baud}}{{display=Baud rate}}{{type=unsigned}}{{default={}}}", product.pace().baud),
    ];
    rows.iter().enumerate().map(|(number, row)| format!("arg {{number={number}}}{row}\n")).collect()
}

/// Writes one record a packet to Wireshark's pipe, until it stops us or closes the pipe.
pub fn capture(pipe: &Path, ports: Result<Vec<Port>>, product: &Product) -> Result<()> {
    // Wireshark waits for the pipe to be opened before it shows any error of ours.
    let out = File::options().write(true).open(pipe).map_err(|error| Error::file("open", pipe, &error))?;
    let cancel = crate::signals::catch()?;
    let mut watcher = Port::watch(&ports?, product, &crate::console::notifier())?;
    // The description is left out, since dumpcap 4.0 crashes on a long section header in a pipe.
    let recorded = RecordedProtocol { description: "", ..product.recorded() };
    let mut tap = Tap::new(
        product.protocol(),
        Packets(Recorder::live(out, recorded, watcher.channels(), watcher.clock.now())?),
        None,
    );
    while !cancel.is_cancelled() {
        watcher.turn(&mut tap, TURN)?;
    }
    watcher.finish(&mut tap)
}
