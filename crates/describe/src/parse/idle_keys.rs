//! Keys that have no effect where they stand. Earlier releases took them in silence, so they are warned of, not refused.

use model::document::{Node, Table};

use super::builder::Builder;
use crate::bits::Width;
use crate::field::{Amount, Field, Repeat, Shape};

impl Builder {
    /// Warns of `key`, if the table has it.
    pub fn note_idle(&mut self, table: &Table, key: &str, why: &str) {
        let warning = |node: Node| node.fault(format!("`{key}` has no effect {why}"), "take it out").to_string();
        self.warnings.extend(table.get(key).map(warning).filter(|new| !self.warnings.contains(new)));
    }

    pub fn note_idle_keys(&mut self, table: &Table, field: &Field) {
        let size = if let Shape::Bytes(size) | Shape::Text { size, .. } = &field.shape { Some(size) } else { None };
        let count = field.repeat.as_ref().map(|(Repeat::Members(amount) | Repeat::Bytes(amount))| amount);
        let has_wide_prefix =
            size.into_iter().chain(count).any(|it| matches!(it, Amount::Prefix(Width { bits: 9.., .. })));
        if size.is_some() && !has_wide_prefix {
            self.note_idle(table, "order", "on bytes or text, though `reversed` turns text around");
        }
        if !matches!(size, Some(Amount::Fixed(_))) {
            self.note_idle(table, "pad", "without a fixed size");
        }
        if field.is_optional || field.tag.is_some() || field.repeat.is_some() {
            self.note_idle(table, "quiet", "on a field that may be absent or repeated");
        }
        if ["check", "formula", "counts"].iter().any(|key| table.get(key).is_some()) {
            self.note_idle(table, "value", "on a field that is worked out");
        }
        if table.get("check").or(table.get("formula")).is_some() {
            for key in ["scale", "offset", "unit", "null", "flags"] {
                self.note_idle(table, key, "on a check");
            }
        }
        if matches!(field.shape, Shape::Group { .. }) {
            self.note_idle(table, "unit", "for a group");
        }
    }
}
