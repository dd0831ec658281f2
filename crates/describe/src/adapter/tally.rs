//! How often each message came and the range of each number, for a summary.

use std::ops::Range;
use std::sync::Arc;

use model::decimal::Decimal;
use model::meaning::Meaning;
use model::message::{Item, Reading};
use model::stream::{Row, Span, Tally};

use crate::number::Kind;
use crate::walk::Holds;
use crate::{Decoded, Description};

pub struct Ranges {
    description: Arc<Description>,
    /// A count for each message, and a last one for frames that match none.
    pub counts: Vec<u64>,
    /// By the field's id, with the message in which it first came.
    spans: Vec<Option<(usize, Span<Decimal>)>>,
    /// By the field's id, the whole numbers that cannot widen its span. They are cheaper to compare.
    settled: Vec<Range<i128>>,
}

impl Ranges {
    pub fn new(description: Arc<Description>) -> Self {
        let (counts, spans) = (vec![0; description.messages.len() + 1], vec![None; description.fields.len()]);
        let settled = vec![0..0; description.fields.len()];
        Self { description, counts, spans, settled }
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, decoded: &Decoded) {
        let message = self.count(decoded.index);
        for slot in decoded.slots.iter().filter(|slot| slot.is_shown) {
            if let Holds::Number(_, whole) = slot.holds
                && !self.settled[slot.field].contains(&whole)
            {
                self.settle(message, &decoded.reading(slot), whole);
            } else if slot.holds == Holds::Bytes && self.description.fields[slot.field].any_number().is_some() {
                self.widen(message, &decoded.reading(slot));
            }
        }
    }

    #[cold]
    fn settle(&mut self, message: usize, reading: &Reading, whole: i128) {
        self.widen(message, reading);
        // The bits of a float do not rise with its value.
        let is_float = self.description.fields[reading.label.id].number().is_some_and(|it| it.kind == Kind::Float);
        if matches!(reading.item, Item::Number(_)) && !is_float {
            let settled = &mut self.settled[reading.label.id];
            let Range { start, end } = if Range::is_empty(settled) { whole..whole } else { settled.clone() };
            *settled = start.min(whole)..end.max(whole + 1);
        }
    }

    #[inline(always)]
    fn count(&mut self, message: Option<usize>) -> usize {
        let index = message.unwrap_or(self.counts.len() - 1);
        self.counts[index] += 1;
        index
    }

    #[inline(always)]
    fn widen(&mut self, message: usize, reading: &Reading) {
        if let Item::Number(number) = reading.item {
            self.spans[reading.label.id].get_or_insert((message, Span { min: number, max: number })).1.widen(number);
        }
    }
}

impl Tally for Ranges {
    fn frame(&mut self, _raw: &[u8], meaning: &dyn Meaning) {
        let message = self.count(meaning.index());
        meaning.readings(&mut |reading| self.widen(message, reading));
    }

    fn counts(&self) -> Vec<(String, u64)> {
        let names = self.description.messages.iter().map(|message| message.name.clone());
        let counts = names.chain(["unknown message".into()]).zip(self.counts.iter().copied());
        counts.filter(|(_, count)| *count > 0).collect()
    }

    /// The frame's own fields, such as addresses, mix the values of every message and are left out.
    fn values(&self) -> Vec<Row> {
        let Description { fields, layouts, messages, .. } = &*self.description;
        let is_frames = |id| layouts.iter().flat_map(|layout| &layout.parts).any(|part| part.field == id);
        let row = |(id, seen): (usize, &Option<(usize, Span<Decimal>)>)| {
            let ((message, Span { min, max }), label) = ((*seen)?, &fields[id].label);
            let [low, high] = [min, max].map(|number| format!("{number} {}", label.unit).trim_end().to_owned());
            let range = if min == max { low } else { format!("{low} to {high}") };
            if is_frames(id) {
                return (!label.unit.is_empty()).then(|| (label.name.clone(), range));
            }
            Some((format!("{}.{}", messages.get(message)?.name, label.name), range))
        };
        self.spans.iter().enumerate().filter_map(row).collect()
    }
}
