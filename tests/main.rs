//! End-to-end tests of the built program, in one binary so that they link once.

mod fixtures;
mod support;

mod convert;
mod encode_decode;
mod import;
mod import_hex;
mod live_view;
mod logic;
mod profiles;
mod replay;
mod sigrok_cli;
mod wireshark;
