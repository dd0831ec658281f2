//! Records as text, JSON Lines, CSV, a summary, or a capture in another format.

mod converted;
mod csv;
mod csv_members;
mod csv_row;
mod json;
mod jsonl;
pub mod styles;
mod summary;
mod text;

use std::io::{BufWriter, Write};
use std::sync::Arc;

pub use converted::{Bytes, Packets};
pub use jsonl::Jsonl;
use model::protocol::Protocol;
use model::stream::{Consumer, Kind};
pub use summary::Summary;
pub use text::TextLines;

pub use self::csv::Csv;

model::named! {
    pub enum Output {
        /// For people: names, units and colour, with repeats collapsed
        Text = "text",
        /// One JSON object a record
        Jsonl = "jsonl" | "json",
        /// One row a record
        Csv = "csv",
        /// The same, at the end, with a column for each member of a list
        WideCsv = "wide-csv",
        /// Counts and ranges, at the end
        Summary = "summary",
    }
}

/// What the reader of text can show. The default is a file.
#[derive(Clone, Copy, Default)]
pub struct Screen {
    pub has_colour: bool,
    pub is_terminal: bool,
}

impl Output {
    /// It takes any writer in a box, so that the fast writers are compiled once, at this crate's level of optimisation.
    pub fn consumer(self, protocol: Arc<dyn Protocol>, out: Box<dyn Write>, screen: Screen) -> Box<dyn Consumer> {
        match self {
            Self::Text => {
                let out = if screen.has_colour { out } else { Box::new(anstream::StripStream::new(out)) };
                Box::new(TextLines::new(out, screen.is_terminal))
            }
            Self::Jsonl => Box::new(Jsonl::new(protocol, out)),
            Self::Csv => Box::new(Csv::new(protocol, out)),
            Self::WideCsv => Box::new(Csv::new(protocol, out).with_member_columns()),
            Self::Summary => Box::new(Summary::new(protocol, out)),
        }
    }
}

/// The `kind` of a record in JSON Lines and CSV.
#[inline(always)]
fn kind_name(kind: Kind<'_>, is_flat: bool) -> &str {
    match kind {
        Kind::Frame(meaning) if is_flat => meaning.name().unwrap_or("frame"),
        Kind::Frame(_) => "frame",
        Kind::BadCheck { .. } => "bad-checksum",
        Kind::Noise => "noise",
        Kind::Segment { .. } => "segment",
        Kind::BrokenTransfer(_) => "broken-transfer",
    }
}

/// Large writes cost the least.
fn buffered<W: Write>(out: W) -> BufWriter<W> {
    BufWriter::with_capacity(64 * 1024, out)
}
