//! What is known of a protocol's messages before any frame is read.

use super::message::Label;

/// The quantities that are drawn over time, each with its unit.
pub const CHARTED: [(&str, &str); 3] = [("voltage", "V"), ("current", "A"), ("temperature", "°C")];

#[derive(Clone, Debug, Default)]
pub struct Schema {
    pub messages: Vec<MessageSchema>,
    /// What a frame may show besides the fields of its message, or when it matches none.
    pub frame_fields: Vec<Label>,
    /// The fields that are worth drawing over time, the most telling first.
    pub charted: Vec<Label>,
    /// The CSV columns of a protocol whose records are flat: the message is the record's kind, and its fields
    /// stand beside the record's own. A `unit` column holds the unit of `value`.
    pub flat_columns: Option<&'static [&'static str]>,
}

#[derive(Clone, Debug)]
pub struct MessageSchema {
    pub name: String,
    /// Only the outermost fields.
    pub fields: Vec<Label>,
}
