//! The messages of a DBC as those of a description, with whatever the description adds to their signals.

use std::collections::HashSet;

use model::counting::Order;
use model::document::{Node, Table};
use model::error::Result;
use model::message::Label;
use model::phrases::excerpt;

use super::builder::{Builder, Parsed, Place, UNNAMED};
use super::values::{counter, meaning, values};
use super::{can, keys};
use crate::dbc::{Message, shape};
use crate::field::{self, Amount, EXTRA_BYTES, Field, FieldId, Raw, Shape, Shown};
use crate::layout::Layout;
use crate::{MessageType, Sender};

/// The keys that say what a signal is for. The DBC alone says where it lies and how it is scaled.
const ADDED_KEYS: &[&str] = &[
    "name",
    "means",
    "value",
    "tolerance",
    "negative",
    "counter",
    "check",
    "formula",
    "over",
    "plus",
    "negate",
    "invert",
    "guess",
    "note",
];

/// Gives a name that is taken a number.
pub fn free_name(name: &str, taken: &mut HashSet<String>) -> String {
    let name = if taken.contains(name) { format!("{name}_{}", taken.len()) } else { name.into() };
    if taken.insert(name.clone()) { name } else { free_name(&name, taken) }
}

pub struct Importer<'a> {
    pub builder: &'a mut Builder,
    pub layout: &'a Layout,
    /// The value of `dbc`.
    pub node: Node<'a>,
    /// A short frame shows the signals that it holds. An end that acts on messages must not take it for a whole one.
    pub reads_short_frames: bool,
    /// The most bytes that the bus carries in a message.
    pub longest: usize,
}

impl Importer<'_> {
    /// `added` is the description's own table for the message.
    pub fn message(&mut self, name: &str, source: &Message, added: Option<&Table>) -> Result<MessageType> {
        if let Some((key, node)) = added.and_then(|table| table.others.first()) {
            return Err(
                node.fault(format!("`{}` has no meaning for a message of the DBC", excerpt(key)), "take it out")
            );
        }
        let listed = added.iter().flat_map(|table| table.list("fields"));
        let tables = listed.map(|node| node.table(&keys::FIELD)).collect::<Result<Vec<_>>>()?;
        let length = source.length.min(self.longest);
        // These stand first, and hold the bytes that the checks cover unless `over` says otherwise.
        let is_check = |table: &&Table| table.get("check").or(table.get("formula")).is_some();
        let covers = tables.iter().filter(is_check).map(|_| self.cover()).collect::<Result<Vec<_>>>()?;
        let fields = [covers.clone(), self.signals(source)?].concat();
        let parsed = tables.into_iter().map(|table| self.add_to(&fields, table)).collect::<Result<Vec<_>>>()?;
        let checks = self.builder.checks(&parsed, &fields, 0)?;
        for ((id, table), cover) in parsed.iter().filter(|(_, table)| is_check(&table)).zip(covers) {
            self.cover_beside(*id, table, cover, length);
        }
        let sender = source.sender.to_lowercase();
        let is_called = |words: &[&str]| words.iter().any(|word| sender.contains(word));
        let from = match (is_called(&["bms", "batt", "pack"]), is_called(&["charg", "chg", "obc"])) {
            (true, false) => Some(Sender::Battery),
            (false, true) => Some(Sender::Charger),
            _ => None,
        };
        let (line, selectors) = (self.node.line(), vec![can::selector(self.layout, source.id)]);
        Ok(MessageType { line, from, selectors, fields, checks, length, name: name.into(), ..MessageType::default() })
    }

    fn cover(&mut self) -> Result<FieldId> {
        let name = format!("{UNNAMED}{}", self.builder.fields.len());
        self.builder.add(self.node, Field::zeros(name, 0, Shown::Never))
    }

    /// A check covers the bytes in front of it, or those behind it if it comes first, with or without signals in them.
    fn cover_beside(&mut self, id: FieldId, table: &Table, cover: FieldId, length: usize) {
        let field = &mut self.builder.fields[id];
        let (start, bits) = (field.start_bit.unwrap_or(0), field.number().map_or(0, |number| number.width.bits.into()));
        let bytes = if start < 8 { (start + bits).div_ceil(8)..length } else { 0..start / 8 };
        if let Some(check) = field.check.as_mut().filter(|_| table.get("over").is_none()) {
            check.over = (cover, cover);
            let cover = &mut self.builder.fields[cover];
            (cover.start_bit, cover.shape) = (Some(8 * bytes.start), Shape::Bytes(Amount::Fixed(bytes.len())));
            cover.usual = Some(Raw::Bytes(vec![0; bytes.len()]));
        }
    }

    /// In the order of their bits, but each after its multiplexor.
    fn signals(&mut self, source: &Message) -> Result<Vec<FieldId>> {
        let all = &source.signals;
        let above = |at: &usize| all[*at].multiplexor;
        let mut order: Vec<_> = (0..all.len()).collect();
        order.order_by_key(|&at| (std::iter::successors(Some(at), above).count(), all[at].start_bit));
        let own = self.layout.parts[..3].iter().map(|part| part.field).chain([EXTRA_BYTES]);
        let mut taken = own.map(|id| self.builder.fields[id].label.name.clone()).collect();
        let mut ids = vec![None; all.len()];
        for &at in &order {
            let (signal, node) = (&all[at], self.node);
            let multiplexor = above(&at).and_then(|above| ids[above]);
            let label = Label { id: 0, name: free_name(&signal.name, &mut taken), unit: signal.unit.clone() };
            let mut field = Field { label, shape: shape(signal)?, ..Field::default() };
            let (values, may_be_cut) = (signal.selected_by.clone(), self.reads_short_frames);
            field.signal = Some(Box::new(field::Signal { bits: signal.bits, multiplexor, values, may_be_cut }));
            field.start_bit = Some(signal.start_bit);
            ids[at] = Some(self.builder.add(node, field)?);
        }
        Ok(order.into_iter().filter_map(|at| ids[at]).collect())
    }

    fn add_to<'t>(&mut self, fields: &[FieldId], table: Table<'t>) -> Result<Parsed<'t>> {
        table.refuse_if(|key| !ADDED_KEYS.contains(&key), "for a signal, which the DBC lays out")?;
        let name = table.need("name", "\"Voltage\"")?;
        let all = &self.builder.fields;
        let signals: Vec<_> = fields.iter().copied().filter(|&id| all[id].number().is_some()).collect();
        let id = signals[name.find("this message has no signal", signals.iter().map(|&id| &*all[id].label.name))?];
        let field = &mut self.builder.fields[id];
        field.counter = counter(&table)?;
        field.note = table.words("note")?;
        values(&table, field)?;
        meaning(&table, field, Place::Message)?;
        Ok((id, table))
    }
}
