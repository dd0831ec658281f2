//! One module a fuzz target. Each `check` takes any bytes, and panics on a finding.

pub mod battery;
pub mod can_logs;
pub mod charger;
pub mod choices;
pub mod dbc;
pub mod described;
pub mod description;
mod devices;
pub mod framer;
pub mod frames;
mod importers;
pub mod job;
pub mod profile;
mod reference;
pub mod replies;
mod saved;
pub mod saved_cases;
pub mod slcan;
pub mod suites;
pub mod transports;
pub mod usbcan;

pub use importers::edges::{levels, pulses, vcd};
pub use importers::{exports, hex_text, hexdump, pcapng, saleae, sigrok};

pub type Check = fn(&[u8]);

pub const TARGETS: &[(&str, Check)] = &[
    ("frames", frames::check),
    ("framer", framer::check),
    ("battery", battery::check),
    ("charger", charger::check),
    ("profile", profile::check),
    ("job", job::check),
    ("hex_text", hex_text::check),
    ("hexdump", hexdump::check),
    ("saleae", saleae::check),
    ("sigrok", sigrok::check),
    ("vcd", vcd::check),
    ("levels", levels::check),
    ("pulses", pulses::check),
    ("pcapng", pcapng::check),
    ("exports", exports::check),
    ("can_logs", can_logs::check),
    ("dbc", dbc::check),
    ("slcan", slcan::check),
    ("usbcan", usbcan::check),
    ("j1939", transports::j1939),
    ("iso_tp", transports::iso_tp),
    ("suites", suites::check),
    ("replies", replies::check),
    ("saved_cases", saved_cases::check),
    ("description", description::check),
    ("described", described::check),
];
