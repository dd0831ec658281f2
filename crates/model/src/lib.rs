//! Messages, protocols, framing, roles and tampering. Nothing here has I/O or a clock.

pub mod actor;
pub mod audit;
pub mod can;
pub mod cancel;
pub mod chunks;
pub mod clues;
pub mod counting;
pub mod dashboard;
pub mod decimal;
pub mod encoding;
pub mod error;
pub mod hex_text;
pub mod named;
pub mod notice;
pub mod phrases;
pub mod text;

pub mod assumptions;
pub mod dialogue;
pub mod habits;
pub mod lua;
pub mod meaning;
pub mod medium;
pub mod message;
pub mod mismatch;
pub mod product;
pub mod profile;
pub mod protocol;
pub mod pulses;
pub mod relay;
pub mod schema;
pub mod side;
pub mod stream;
pub mod tamper;
pub mod traffic;
pub mod typed;
