//! Cuts the data of each message into fields, by how its bytes change.

use std::ops::Range;

use model::counting::{Order, constant};
use model::phrases::spaced_hex;

use super::bits::Bits;
use super::counter::Counter;
use super::fields::{Field, Role};
use super::frame::Frame;
use super::messages::Message;
use super::traffic::{Form, Traffic};

/// The fields that changing bytes may have in all. After that, each run of them is one field.
const NUMBERS: usize = 3000;

/// The frames of one message, as a table with a column for each byte.
pub struct Columns<'a> {
    pub frames: Vec<&'a Frame>,
    pub data: Range<usize>,
    /// For each byte of a frame: how often it differs from the frame before, and how often by a lot.
    pub changes: Vec<usize>,
    pub jumps: Vec<usize>,
}

impl<'a> Columns<'a> {
    pub fn of(message: &Message, traffic: &'a Traffic) -> Self {
        Self::new(message.frames(traffic), &traffic.forms[message.form], message.size)
    }

    /// `size` is that of the shortest frame.
    pub fn new(frames: Vec<&'a Frame>, form: &Form, size: usize) -> Self {
        let data = form.head..size - form.tail;
        let count = |least: u8| {
            let differs = |pair: &[&Frame], at: usize| {
                (pair[0].bytes[at].wrapping_sub(pair[1].bytes[at]) as i8).unsigned_abs() >= least
            };
            (0..data.end).map(|at| frames.windows(2).filter(|pair| differs(pair, at)).count()).collect()
        };
        Self { changes: count(1), jumps: count(16), frames, data }
    }

    pub fn values(&self, bits: Bits) -> impl Iterator<Item = u64> {
        self.frames.iter().filter_map(move |frame| bits.get(&frame.bytes))
    }

    pub fn first(&self) -> &[u8] {
        &self.frames[0].bytes
    }

    /// Whether a byte is 00, FF, or one of several spaces in a row.
    pub fn is_padding(&self, at: usize) -> bool {
        let is_space = |at: usize| self.data.contains(&at) && self.first()[at] == b' ';
        matches!(self.first()[at], 0x00 | 0xFF) || is_space(at) && (is_space(at.wrapping_sub(1)) || is_space(at + 1))
    }

    /// The longest runs of bytes that no field has, and of which `wanted` holds. None crosses an end of what a check covers.
    pub fn runs(&self, fields: &[Field], wanted: impl Fn(usize) -> bool) -> Vec<Range<usize>> {
        let is_free = |at: usize| fields.iter().all(|field| !field.bits.overlaps(Bits::byte(at)));
        let bytes: Vec<_> = self.data.clone().filter(|&at| wanted(at) && is_free(at)).collect();
        let is_cut = |at: usize| fields.iter().any(|field| [field.covers.start, field.covers.end].contains(&at));
        bytes.chunk_by(|one, next| one + 1 == *next && !is_cut(*next)).map(|run| run[0]..run[0] + run.len()).collect()
    }

    /// How much more often a carry goes to the next byte than to the one before, which shows the byte order.
    pub fn votes_for_little(&self) -> isize {
        let carries = |pair: &[&Frame], bits: Bits| {
            let [Some(one), Some(next)] = [0, 1].map(|at| bits.get(&pair[at].bytes)) else { return false };
            one >> 8 != next >> 8 && one.abs_diff(next) < 64
        };
        let votes = |at, is_little| {
            self.frames.windows(2).filter(|pair| carries(pair, Bits::whole(at, 2, is_little))).count() as isize
        };
        (self.data.start..self.data.end.saturating_sub(1))
            .filter(|&at| self.changes[at] > 0)
            .map(|at| votes(at, true) - votes(at, false))
            .sum()
    }
}

/// The selectors and the counter, which are known before any meaning is guessed.
pub fn structure(message: &Message, form: &Form, columns: &Columns) -> Vec<Field> {
    let marks = message.marks.iter().filter(|(bits, _)| bits.start >= 8 * form.head);
    let mut fields: Vec<_> = marks
        .map(|&(bits, value)| Field::number(bits.name(), bits, Role::Selector, format!("is = {}", bits.hex(value))))
        .collect();
    let field = |name: String, counter: Counter| Field::number(name, counter.bits, Role::Counter, counter.keys());
    let shared = form.counter.filter(|counter| columns.data.contains(&(counter.bits.start / 8)));
    fields.extend(shared.map(|counter| field("counter".into(), counter)));
    fields.extend(form.can.as_ref().and_then(|can| can.check.clone()));
    let taken: Vec<_> = fields.iter().map(|field| field.bits).collect();
    let own = Counter::find(&columns.frames, columns.data.clone(), &taken).filter(|counter| !counter.is_echoed);
    fields.extend(own.map(|counter| field(format!("counter_{}", counter.bits.start / 8), counter)));
    fields
}

/// Gives every other bit a field. `numbers` counts those that were made for changing bytes, over all messages.
pub fn fill(fields: &mut Vec<Field>, columns: &Columns, is_little: bool, numbers: &mut usize) {
    let number = |bits: Bits| match constant(columns.values(bits)) {
        Some(value) => Field::number(bits.name(), bits, Role::Constant, format!("value = {}", bits.hex(value))),
        None => {
            let (low, high) = (columns.values(bits).min().unwrap_or(0), columns.values(bits).max().unwrap_or(0));
            Field {
                comment: format!("from {low} to {high}"),
                ..Field::number(bits.name(), bits, Role::Changing, String::new())
            }
        }
    };
    let taken: Vec<_> = fields.iter().map(|field| field.bits).collect();
    fields.extend(Bits::around(columns.data.clone(), &taken).into_iter().filter(|bits| bits.count < 8).map(number));
    for run in columns.runs(fields, |_| true) {
        // From the low end, a changing byte takes the next as its high byte if the two change as one number does.
        let mut places: Vec<_> = if is_little { run.rev().collect() } else { run.collect() };
        while let Some(low) = places.pop().filter(|_| *numbers < NUMBERS) {
            let is_high = |high: &mut usize| {
                let is_used = columns.values(Bits::byte(*high)).any(|value| value != 0);
                is_used && columns.changes[*high] * 2 <= columns.changes[low] && columns.jumps[*high] == 0
            };
            if columns.changes[low] > 0 {
                fields.push(number(
                    places.pop_if(is_high).map_or(Bits::byte(low), |high| Bits::whole(low.min(high), 2, is_little)),
                ));
                *numbers += 1;
            }
        }
    }
    for run in columns.runs(fields, |_| true) {
        let (name, bytes) = (format!("bytes_{}", run.start), &columns.first()[run.clone()]);
        let is_text = bytes.len() >= 6 && bytes.iter().all(|byte| matches!(byte, b' '..=b'~'));
        let comment = if is_text { format!("as text: {}", String::from_utf8_lossy(bytes)) } else { String::new() };
        fields.push(match run.len() {
            1 => number(Bits::byte(run.start)),
            _ if run.clone().any(|at| columns.changes[at] > 0) => {
                Field::bytes(name, run, Role::Changing, String::new())
            }
            _ => Field {
                comment,
                ..Field::bytes(name, run, Role::Constant, format!("value = \"{}\"", spaced_hex(bytes)))
            },
        });
    }
    fields.order_by_key(|field| field.bits.start);
}
