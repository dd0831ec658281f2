//! End-to-end tests of the built program, in one binary so that they link once.

mod fixtures;
mod support;

mod audit;
mod builtin_protocols;
mod can;
mod can_ports;
mod can_tables;
mod certificates;
mod chinese;
mod convert;
mod described;
mod description_format;
mod diagnose;
mod dialects;
mod dialogue;
mod encode_decode;
#[cfg(unix)]
mod endings;

mod habits;
mod identify;
mod import;
mod import_hex;
mod import_layouts;
#[cfg(unix)]
mod instruments;
mod interception;
mod jobs;
mod learning;
mod libraries;
#[cfg(unix)]
mod live;
mod live_view;
mod logic;
mod manual;
#[cfg(unix)]
mod presets;
mod profiles;
mod protection;
mod reading_described;
mod relay;
mod released;
mod replay;
mod reports;
mod runs;
mod screen;
mod sealing;
mod send;
mod serve;
mod sigrok_cli;
mod single_wire;
mod suites;
mod transport;
mod wireshark;
mod wireshark_described;
