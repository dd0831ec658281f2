//! Bytes from files. Every importer streams timed chunks into a [`Sink`], as a live port does.

mod can;
mod csv_table;
mod detect;
mod dump;
mod export;
pub mod files;
pub mod folder;
mod format;
mod gzip;
pub mod hashes;
mod input;
mod lines;
pub mod logic;
mod pattern;
pub mod pcapng;
mod remarks;
mod run_files;
mod saleae;
mod source;
pub mod spool;
mod stamp;
mod text;

pub use format::{Format, Options};
pub use model::chunks::{Mark, ONLY, RECEIVED, SENT, Sink, Time};
pub use pattern::Pattern;
pub use remarks::Remarks;
use remarks::Tally;
pub use source::{Source, import, import_by};
pub use text::reads_as_note;
