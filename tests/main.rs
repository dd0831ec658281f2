//! End-to-end tests of the built program, in one binary so that they link once.

mod support;

mod encode_decode;
mod live_view;
mod wireshark;
