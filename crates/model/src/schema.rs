//! What is known of a protocol's messages before any frame is read.

use super::message::Label;

/// The quantities that are drawn over time, each with its unit.
pub const CHARTED: [(&str, &str); 3] = [("voltage", "V"), ("current", "A"), ("temperature", "°C")];

#[derive(Clone, Debug, Default)]
pub struct Schema {
    pub messages: Vec<String>,
    /// The names of the outermost fields of every message and frame, which may repeat.
    pub columns: Vec<String>,
    /// The fields that are worth drawing over time, the most telling first.
    pub charted: Vec<Label>,
    /// Records are flat: the message is the record's kind, and its fields stand beside the record's own. A `unit`
    /// column holds the unit of `value`.
    pub is_flat: bool,
}
