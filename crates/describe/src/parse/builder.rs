//! A list of fields, of a frame or of a message: their names, their places, and the table that holds them all.

use model::document::{Node, Table};
use model::error::{Error, Result};

use super::keys;
use crate::expression::{Input, variable};
use crate::field::{Amount, EXTRA_BYTES, Field, FieldId, Raw, Repeat, Shape, Shown};
use crate::limits;

/// What the names of fields without one start with.
pub const UNNAMED: &str = "unnamed_";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Frame,
    Message,
    /// This many groups deep.
    Group(usize),
}

/// A field with the table that it came from.
pub type Parsed<'a> = (FieldId, Table<'a>);

#[derive(Default)]
pub struct Builder {
    pub fields: Vec<Field>,
    pub is_little: bool,
    /// The fields that a size or an expression may name here.
    pub visible: Vec<FieldId>,
    /// The bytes that are held beyond those in the file.
    pub expanded: usize,
    /// The names of the fields of the message that is being read, as expressions spell them.
    pub siblings: Vec<String>,
    pub has_coding: bool,
    pub warnings: Vec<String>,
}

pub fn name_taken(node: Node, field: &Field) -> Error {
    node.fault(format!("the name `{}` is taken", field.label.name), "give each field its own name")
}

impl Builder {
    pub fn expand(&mut self, node: Node, bytes: usize) -> Result<()> {
        self.expanded += bytes;
        if self.expanded > limits::EXPANDED_BYTES {
            let cause = format!("written out in full, the fields take over {} MiB", limits::EXPANDED_BYTES >> 20);
            return Err(node.fault(cause, "share fewer fields, or split the description"));
        }
        Ok(())
    }

    pub fn add(&mut self, node: Node, mut field: Field) -> Result<FieldId> {
        if self.fields.len() == limits::FIELDS {
            return Err(
                node.fault(format!("there are over {} fields", limits::FIELDS), "use lists, or split the description")
            );
        }
        let size = |raw: &Raw| if let Raw::Bytes(bytes) = raw { bytes.len() } else { 0 };
        self.expand(node, field.allowed.iter().chain(&field.usual).map(size).sum())?;
        (field.label.id, field.line) = (self.fields.len(), node.line());
        self.fields.push(field);
        Ok(self.fields.len() - 1)
    }

    /// Reads a list. Its fields stay visible; the caller hides them again. Gives the skipped bytes too.
    pub fn list<'a>(&mut self, node: Node<'a>, place: Place) -> Result<(Vec<FieldId>, Vec<Parsed<'a>>)> {
        if place == Place::Group(limits::NESTING + 1) {
            return Err(node.fault(format!("groups are nested over {} deep", limits::NESTING), "flatten them"));
        }
        let (mut ids, mut parsed) = (Vec::new(), Vec::new());
        let first_sibling = if place == Place::Message { 0 } else { self.visible.len() };
        // The bits so far, while they are the same in every frame; those past a whole byte; and their order.
        let (mut position, mut loose_bits, mut was_little) = (Some(0), 0, false);
        let mut unnamed = 0;
        let mut free_name = || {
            unnamed += 1;
            format!("{UNNAMED}{}{unnamed}", if place == Place::Frame { "part_" } else { "" })
        };
        if place == Place::Message {
            let name = |member: Node| Some(variable(member.table(&keys::FIELD).ok()?.get("name")?.as_text()?));
            self.siblings = node.list().into_iter().map(|member| name(member).unwrap_or_default()).collect();
        }
        for member in node.list() {
            let table = member.table(&keys::FIELD)?;
            if place == Place::Frame && table.get("padding").is_some() {
                continue;
            }
            if let Some(at) = table.get("at") {
                let skipped = self.skipped(at, position)?;
                if skipped > 0 {
                    ids.push(self.add(at, Field::zeros(free_name(), skipped, Shown::IfUnusual))?);
                    self.visible.extend(ids.last());
                    position = position.map(|bits| bits + 8 * skipped);
                }
            }
            let mut field = self.field(&table, place)?;
            if field.label.name.is_empty() {
                field.label.name = free_name();
            } else if self.is_taken(&field.label.name, first_sibling) {
                return Err(name_taken(member, &field));
            }
            if field.start_bit.is_none() {
                (loose_bits, was_little) = self.align(&field, member, loose_bits, was_little)?;
            }
            position = position.zip(field.fixed_bits(&self.fields)).and_then(|(before, own)| before.checked_add(own));
            let id = self.add(member, field)?;
            self.visible.push(id);
            ids.push(id);
            parsed.push((id, table));
        }
        if let Some((_, last)) = parsed.last().filter(|_| loose_bits != 0) {
            return Err(last.fault("the bit fields end inside a byte", format!("add {{ bits = {} }}", 8 - loose_bits)));
        }
        if place == Place::Message {
            self.link_conversions(&parsed);
        }
        if place != Place::Frame {
            self.leave_room(&parsed, &ids)?;
        }
        Ok((ids, parsed))
    }

    /// A `read` or `write` may name a later field, so until now it has held that field's place in the list, not its id.
    fn link_conversions(&mut self, parsed: &[Parsed]) {
        for (id, _) in parsed {
            let Shape::Number(number) = &mut self.fields[*id].shape else { continue };
            for (_, input) in
                number.conversion.iter_mut().flat_map(|(read, write)| read.inputs.iter_mut().chain(&mut write.inputs))
            {
                if let Input::Field(place) = input {
                    *place = parsed[*place].0;
                }
            }
        }
    }

    fn is_taken(&self, name: &str, first_sibling: usize) -> bool {
        let siblings = self.visible[first_sibling..].iter().chain(&[EXTRA_BYTES]);
        name.starts_with(UNNAMED) || siblings.into_iter().any(|&id| self.fields[id].label.name == name)
    }

    fn skipped(&self, at: Node, position: Option<usize>) -> Result<usize> {
        let wanted = at.whole(0..=limits::FRAME_BYTES)?;
        match position {
            Some(bits) if bits % 8 == 0 && bits / 8 <= wanted => Ok(wanted - bits / 8),
            Some(bits) => Err(at.fault(
                format!("the fields before this one take {} bytes", bits as f64 / 8.0),
                "check their types and their order",
            )),
            None => {
                Err(at.fault("the fields before this one have no fixed size", "leave `at` out, and list every byte"))
            }
        }
    }

    /// Only numbers may start or end inside a byte, and those that share one must agree on its order.
    fn align(&self, field: &Field, node: Node, loose_bits: usize, was_little: bool) -> Result<(usize, bool)> {
        let width = field.number().map(|number| number.width).filter(|_| field.tag.is_none());
        let own = match (width, &field.repeat) {
            (Some(width), None) => usize::from(width.bits),
            (Some(width), Some(Repeat::Members(Amount::Fixed(count)))) => usize::from(width.bits) * count,
            _ => 0,
        };
        let is_little = width.is_some_and(|width| width.is_little);
        if loose_bits != 0 && (own == 0 || is_little != was_little) {
            let hint = format!("fill the byte with {{ bits = {} }} first, in the same order", 8 - loose_bits);
            return Err(node.fault("this field would start inside a byte", hint));
        }
        let is_ragged = field.number().is_some_and(|number| number.width.bits % 8 != 0);
        if own % 8 != 0 && (field.when.is_some() || field.is_optional) || own == 0 && is_ragged {
            return Err(node.fault(
                "a field that may be absent or repeated must fill whole bytes",
                "put it in a group with the rest of its byte",
            ));
        }
        Ok(((loose_bits + own) % 8, is_little))
    }

    /// A field that takes the rest stops short of the fixed fields after it.
    fn leave_room(&mut self, parsed: &[Parsed], ids: &[FieldId]) -> Result<()> {
        let mut later = Some(0_usize);
        for &id in ids.iter().rev() {
            let own = self.fields[id].fixed_bits(&self.fields);
            let Field { shape, repeat, tag, .. } = &mut self.fields[id];
            if let (Some(Repeat::Members(Amount::Rest(room)) | Repeat::Bytes(Amount::Rest(room))), _)
            | (None, Shape::Bytes(Amount::Rest(room)) | Shape::Text { size: Amount::Rest(room), .. })
            | (None, Shape::Group { size: Some(Amount::Rest(room)), .. }) = (repeat, shape)
            {
                let table = parsed.iter().find(|(other, _)| *other == id).map(|(_, table)| table);
                match (later, table) {
                    (None, Some(table)) if tag.is_none() => {
                        return Err(table.fault(
                            "this field takes the rest, but later ones have no fixed size",
                            "give it a size or a count",
                        ));
                    }
                    _ => *room = later.unwrap_or(0) / 8,
                }
            }
            later = later.zip(own).and_then(|(later, own)| later.checked_add(own));
        }
        Ok(())
    }
}
