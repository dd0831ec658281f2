//! One field: its shape, its size, and when it is there.

use model::document::{Node, Table};
use model::error::Result;
use model::message::Label;

use super::builder::{Builder, Place};
use super::keys::{self, TYPES};
use super::number::{self, NUMBER_KEYS};
use super::values::{counter, meaning, values};
use crate::bits::Width;
use crate::expression::{Formula, Input, variable};
use crate::field::{Amount, Field, FieldId, Repeat, Shape};
use crate::limits;
use crate::text::{MAX_DIGITS, Spelling};

const CHECK_KEYS: &[&str] = &["over", "on_wire", "plus", "negate", "invert"];

/// Bytes in hex, or as `{ ascii = "text" }`.
pub fn mark(node: Node) -> Result<Vec<u8>> {
    if !node.is_table() {
        return node.hex();
    }
    match node.table(&keys::MARK)?.need("ascii", "\"OK\"")?.text()? {
        "" => Err(node.fault("there are no bytes here", "write hex, as \"AA 55\"")),
        text => Ok(text.into()),
    }
}

pub fn mark_or_byte(node: Node) -> Result<Vec<u8>> {
    if node.as_text().is_some() || node.is_table() { mark(node) } else { Ok(vec![node.whole(0..=255)?]) }
}

impl Builder {
    pub fn field(&mut self, table: &Table, place: Place) -> Result<Field> {
        match place {
            Place::Frame => table.refuse(
                &[
                    "repeat",
                    "repeat_bytes",
                    "fields",
                    "tag",
                    "when",
                    "optional",
                    "start_bit",
                    "read",
                    "write",
                    "at",
                    "until",
                ],
                "in a frame's layout",
            )?,
            Place::Message => table.refuse(
                &["counts", "block", "on_wire"],
                "in a message, where a list or text names its length in `repeat` or `size`",
            )?,
            Place::Group(_) => table.refuse(&["counts", "block", "check", "formula", "start_bit"], "inside a group")?,
        }
        table.refuse(&["padding"], "outside a frame's layout")?;
        let name = table.read("name", Node::name)?;
        let label = Label { id: 0, name: name.unwrap_or_default().into(), unit: table.words("unit")? };
        let when = table.read("when", |node| self.formula(node, &self.visible, false))?;
        let is_little = number::is_little(table, self.is_little)?;
        let repeat = match (table.get("repeat"), table.get("repeat_bytes")) {
            (Some(_), Some(_)) => {
                return Err(table.fault("a list has both `repeat` and `repeat_bytes`", "keep one"));
            }
            (Some(count), _) => Some(Repeat::Members(self.amount(count, is_little)?)),
            (_, size) => size.map(|size| self.amount(size, is_little)).transpose()?.map(Repeat::Bytes),
        };
        let mut field = Field { label, when, repeat, shape: self.shape(table, place, is_little)?, ..Field::default() };
        field.note = table.words("note")?;
        field.is_optional = table.flag("optional")?;
        field.start_bit = table.read("start_bit", |node| node.whole(0..=8 * limits::FRAME_BYTES))?;
        field.tag = table.read("tag", mark_or_byte)?;
        field.counter = counter(table)?;
        if field.tag.is_some() {
            table.refuse(&["when", "optional", "start_bit", "at", "check", "formula"], "beside `tag`")?;
        }
        if field.number().is_none() || field.repeat.is_some() {
            table.refuse(&["start_bit", "check", "formula", "counter"], "for anything but a single number")?;
        }
        values(table, &mut field)?;
        meaning(table, &mut field, place)?;
        self.note_idle_keys(table, &field);
        Ok(field)
    }

    fn shape(&mut self, table: &Table, place: Place, is_little: bool) -> Result<Shape> {
        let named = table.read("type", |node| node.choice(TYPES))?;
        let rule = table.read("check", number::rule)?;
        let is_check = rule.is_some() || table.get("formula").is_some();
        if !is_check {
            table.refuse(CHECK_KEYS, "without `check` or `formula`")?;
        }
        if named != Some("decimal") {
            table.refuse(&["places"], "for anything but a decimal")?;
        }
        if named == Some("decimal") {
            return self.decimal(table, is_little);
        } else if named != Some("text") {
            table.refuse(&["pad", "reversed", "until"], "for anything but text")?;
        }
        let is_bare = !is_check && table.known.iter().all(|(key, _)| !NUMBER_KEYS.contains(key) && *key != "is");
        let is_bytes = named.is_none() && (is_bare || table.get("size").or(table.get("bytes")).is_some());
        if !is_bytes && !matches!(named, Some("text" | "bytes")) && table.get("fields").is_none() {
            table.refuse(&["size", "bytes", "block"], "for a number, whose size is in its `type`")?;
            let (usual_bits, siblings) =
                (rule.map_or(8, |(_, bits)| bits), if place == Place::Message { &self.siblings[..] } else { &[] });
            return Ok(Shape::Number(Box::new(number::number(table, is_little, usual_bits, siblings)?)));
        }
        let hint = "give the field a number's type, as type = \"u16\", and no `size`";
        table.refuse(NUMBER_KEYS, "for anything but a number").map_err(|error| error.with_hint(hint))?;
        let size = self.size(table, is_little)?;
        if let Some(members) = table.get("fields") {
            table.refuse(&["type", "bytes", "is", "value", "quiet", "means"], "for a group")?;
            let (outer, outer_order) = (self.visible.len(), std::mem::replace(&mut self.is_little, is_little));
            let members =
                self.list(members, Place::Group(if let Place::Group(depth) = place { depth + 1 } else { 1 }))?.0;
            self.visible.truncate(outer);
            self.is_little = outer_order;
            return Ok(Shape::Group { size, members });
        }
        let mark = table.get("bytes").and_then(|marks| marks.list().first().copied().map(mark)).transpose()?;
        let size = match (size, mark) {
            (None, None) if named.is_none() && place != Place::Frame => {
                return Err(
                    table.fault("this field has no `type`", "add one, as type = \"u16\", or a size for plain bytes")
                );
            }
            (size, mark) => size.or(mark.map(|mark| Amount::Fixed(mark.len()))).unwrap_or(Amount::Rest(0)),
        };
        let pad = table.read("pad", |node| node.whole(0..=255))?.unwrap_or(0);
        let spelling = Spelling { pad, is_reversed: table.flag("reversed")?, ..Spelling::default() };
        Ok(if named == Some("text") { Shape::Text { size, spelling } } else { Shape::Bytes(size) })
    }

    fn decimal(&mut self, table: &Table, is_little: bool) -> Result<Shape> {
        table.refuse(&["reversed", "bytes", "fields", "means"], "for a decimal")?;
        let number = number::number(table, is_little, 64, &[])?;
        let places =
            table.read("places", |node| node.whole(0..=MAX_DIGITS.saturating_sub(number.decimals)))?.unwrap_or(0);
        if places > 0 {
            table.refuse(&["names", "null"], "beside `places`")?;
        }
        let pad = table.read("pad", |node| node.whole(0..=255))?.unwrap_or(b'0');
        let spelling = Spelling { pad, is_reversed: false, number: Some(Box::new(number)), places };
        Ok(Shape::Text { size: self.size(table, is_little)?.unwrap_or(Amount::Rest(0)), spelling })
    }

    fn size(&mut self, table: &Table, is_little: bool) -> Result<Option<Amount>> {
        let Some(node) = table.get("until") else { return table.read("size", |node| self.amount(node, is_little)) };
        table.refuse(&["size", "bytes"], "beside `until`")?;
        Ok(Some(Amount::Until(mark_or_byte(node)?)))
    }

    fn amount(&mut self, node: Node, is_little: bool) -> Result<Amount> {
        let Some(text) = node.as_text() else { return Ok(Amount::Fixed(node.whole(0..=limits::FRAME_BYTES)?)) };
        let is_named = |id: &FieldId| {
            let field = &self.fields[*id];
            field.label.name == text && field.number().is_some() && field.repeat.is_none()
        };
        Ok(match (self.visible.iter().copied().rfind(is_named), text) {
            (Some(id), _) => {
                self.fields[id].is_count = true;
                Amount::Field(id)
            }
            (_, "rest") => Amount::Rest(0),
            (_, "u8" | "u16" | "u32") => Amount::Prefix(Width { bits: text[1..].parse().unwrap_or(8), is_little }),
            _ => Amount::Formula(self.formula(node, &self.visible, false)?),
        })
    }

    pub fn formula(&self, node: Node, among: &[FieldId], covers_bytes: bool) -> Result<Formula> {
        let numbers = among.iter().filter(|&&id| self.fields[id].number().is_some());
        let known = numbers.map(|&id| (variable(&self.fields[id].label.name), Input::Field(id)));
        let known = known.chain(covers_bytes.then(|| ("bytes".into(), Input::Covered)));
        Formula::compile(node.text()?, known.collect()).map_err(|error| node.blame(error))
    }
}
