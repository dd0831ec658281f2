//! Finds a sum, an XOR or a CRC inside a message's data, such as a nameplate brings from an EEPROM.
//!
//! A pack refuses a change under a check that was missed, and so seems to compare the changed field. A check that is
//! found by chance can hide a flaw too. A constant message is only one sample, so few candidates are tried on it.

use std::ops::Range;
use std::sync::LazyLock;

use describe::crc::Crc;
use model::counting::{Order, set_of};
use model::phrases::count;

use super::bits::Bits;
use super::columns::Columns;
use super::fields::{Field, Role, fresh};
use super::framing::check::{Checksum, Rule};

pub const NAME: &str = "inner_check";
/// The candidates that are tried where one byte is all the evidence. Each holds by chance in one message of 256.
const WEAK_TRIES: usize = 16;
/// The candidates that are tried where the check is wider, or takes `PROVING_VALUES`.
const STRONG_TRIES: usize = 400;
const PROVING_VALUES: usize = 3;
/// Only the likeliest stretches of the data are looked at, and none that is longer than `LONGEST` bytes.
const SPANS: usize = 64;
const LONGEST: usize = 64;
const MOST_CHECKS: usize = 4;

type Calculation = Box<dyn Fn(&[u8]) -> u64 + Send + Sync>;

static CHECKS: LazyLock<Vec<(Checksum, Calculation)>> = LazyLock::new(|| {
    let calculation = |rule| -> Calculation {
        match rule {
            Rule::Sum { plus, negate } => Box::new(move |bytes| {
                let sum = bytes.iter().map(|&byte| u64::from(byte)).sum::<u64>() + plus;
                if negate { sum.wrapping_neg() } else { sum }
            }),
            Rule::Crc(parameters) => {
                let crc = Crc::new(parameters);
                Box::new(move |bytes| crc.of(bytes))
            }
        }
    };
    Checksum::usual().into_iter().map(|check| (check, calculation(check.rule))).collect()
});

/// The bytes of a check, and those next to them that it covers.
#[derive(Clone)]
struct Site {
    at: Range<usize>,
    covers: Range<usize>,
    /// Its bytes take so many values that it needs no guessed field to be worth having.
    is_proven: bool,
    /// How unusual such a place is, in bits.
    rarity: f32,
}

/// Gives `fields` the checks that are found. `identity` are the runs of bytes that will be taken for an identity.
pub fn add_all(fields: &mut Vec<Field>, own: &Columns, identity: &[Range<usize>]) {
    for _ in 0..MOST_CHECKS {
        let Some(check) = find(own, fields, identity) else { return };
        fields.push(check);
    }
}

/// The likeliest check that holds in every frame, over bytes that no check among `fields` has or covers.
pub fn find(own: &Columns, fields: &[Field], identity: &[Range<usize>]) -> Option<Field> {
    let search = Search::new(own, fields, identity)?;
    let mut candidates = Vec::new();
    for (span, rarity) in search.spans() {
        let by_size = [1, 2, 3, 4].map(|size| search.sites(&span, size, rarity));
        for check @ (kind, _) in CHECKS.iter() {
            // An XOR or a negated sum that holds at one end of a span holds at the other too.
            let is_symmetric = match kind.rule {
                Rule::Sum { negate, .. } => negate && kind.size == 1,
                Rule::Crc(crc) => crc.poly == 1,
            };
            let sites = by_size[kind.size - 1].iter().take(if is_symmetric { 1 } else { 2 });
            candidates.extend(sites.map(|place| (kind.rarity + place.rarity, check, place.clone())));
        }
    }
    candidates.order_by(|one, other| one.0.total_cmp(&other.0));
    let (strong, weak): (Vec<_>, Vec<_>) =
        candidates.iter().partition(|(.., place)| place.is_proven || place.at.len() > 1);
    let mut tried = strong.into_iter().take(STRONG_TRIES).chain(weak.into_iter().take(WEAK_TRIES));
    let (_, (kind, _), place) = tried.find(|(_, check, place)| search.holds(check, place))?;
    let ((words, keys), bits) = (kind.words(), kind.bits(place.at.start));
    let evidence = format!(
        "It is the {words} of the {} beside it, and took {} in {}.",
        count(place.covers.len() as u64, "byte"),
        count(set_of(own.values(bits)).len() as u64, "value"),
        count(own.frames.len() as u64, "frame")
    );
    let keys = format!("{keys}, guess = \"{evidence}\"");
    Some(Field { covers: place.covers.clone(), ..Field::number(fresh(fields, NAME), bits, Role::Check, keys) })
}

struct Search<'a> {
    own: &'a Columns<'a>,
    fields: &'a [Field],
    /// The bytes that a test will change.
    guessed: Vec<Range<usize>>,
    /// The bytes that take `PROVING_VALUES`.
    varied: Vec<usize>,
}

impl<'a> Search<'a> {
    /// `None` if no check could be of use.
    fn new(own: &'a Columns, fields: &'a [Field], identity: &[Range<usize>]) -> Option<Self> {
        let meant = fields.iter().filter(|field| matches!(field.role, Role::Guess(_)));
        let guessed: Vec<_> = meant.map(|field| field.bits.bytes()).chain(identity.iter().cloned()).collect();
        let is_varied = |&at: &usize| set_of(own.values(Bits::byte(at))).len() >= PROVING_VALUES;
        let varied: Vec<_> = own.data.clone().filter(is_varied).collect();
        (!guessed.is_empty() || varied.len() > 1).then_some(Self { own, fields, guessed, varied })
    }

    fn field_at(&self, at: usize) -> Option<&Field> {
        self.fields.iter().find(|field| field.bits.bytes().contains(&at))
    }

    fn is_blank(&self, at: usize) -> bool {
        self.own.changes[at] == 0 && self.own.is_padding(at)
    }

    /// The stretches that a check and its bytes may fill, with their rarity. Most start and end where the data's nature changes.
    fn spans(&self) -> Vec<(Range<usize>, f32)> {
        let data = &self.own.data;
        let is_selector = |at: &usize| self.field_at(*at).is_some_and(|field| field.role == Role::Selector);
        let first = data.start + data.clone().take_while(is_selector).count();
        let last = data.end - data.clone().rev().take_while(|&at| self.is_blank(at)).count();
        let changes = |at: usize| self.own.changes.get(at).is_some_and(|&changes| changes > 0);
        let nature = |at: usize| (self.field_at(at).map(|field| field.bits), changes(at), self.is_blank(at));
        let rarity = |at: usize, usual: usize| match at {
            _ if at == usual => Some(0.0_f32),
            _ if at == data.start || at == data.end => Some(1.0),
            _ if self.fields.iter().any(|field| field.bits.start < 8 * at && 8 * at < field.bits.end()) => None,
            // A reading's high byte may be constant.
            _ if nature(at - 1) != nature(at) || !changes(at) && changes(at + 1) => Some(1.0),
            _ => Some(3.0),
        };
        let [starts, ends] =
            [first, last].map(|usual| Vec::from_iter((data.start..=data.end).map(|at| rarity(at, usual))));
        let checks: Vec<_> = self.fields.iter().filter(|field| field.role == Role::Check).collect();
        let span = |span: Range<usize>| {
            let is_taken = |check: &&Field| overlap(&span, &check.covers) || overlap(&span, &check.bits.bytes());
            let is_of_use =
                self.guessed.iter().any(|run| overlap(run, &span)) || self.varied.iter().any(|at| span.contains(at));
            let rarity = starts[span.start - data.start]? + ends[span.end - data.start]?;
            (is_of_use && !checks.iter().any(is_taken)).then_some((span, rarity))
        };
        let all = data.clone().flat_map(|start| (start + 3..=data.end.min(start + LONGEST)).map(move |end| start..end));
        let mut spans: Vec<_> = all.filter_map(span).collect();
        spans.order_by(|one, other| one.1.total_cmp(&other.1));
        spans.truncate(SPANS);
        spans
    }

    /// The ends of `span` at which a check of `size` bytes could stand, the usual one first.
    fn sites(&self, span: &Range<usize>, size: usize, rarity: f32) -> Vec<Site> {
        let changes = |bytes: &Range<usize>| bytes.clone().any(|at| self.own.changes[at] > 0);
        let site = |(at, covers, rarity): (Range<usize>, Range<usize>, f32)| {
            let is_proven = self.varied.iter().any(|varied| at.contains(varied));
            // Padding, or one value twice, gives a sum or an XOR too easily.
            let values =
                covers.clone().filter(|&at| !self.is_blank(at)).map(|at| (self.own.first()[at], self.own.changes[at]));
            let is_possible = set_of(values).len() >= 2
                && at.clone().all(|at| self.field_at(at).is_none())
                && changes(&at) == changes(&covers)
                && (is_proven || self.guessed.iter().any(|run| overlap(run, &covers)));
            let rarity = rarity + if at.clone().all(|at| self.is_blank(at)) { 2.0 } else { 0.0 };
            is_possible.then_some(Site { at, covers, is_proven, rarity })
        };
        let Range { start, end } = *span;
        if span.len() <= size {
            return Vec::new();
        }
        let after = site((end - size..end, start..end - size, rarity));
        let before = site((start..start + size, start + size..end, rarity + 1.2));
        after.into_iter().chain(before).collect()
    }

    fn holds(&self, (kind, calculate): &(Checksum, Calculation), place: &Site) -> bool {
        let (bits, frames) = (kind.bits(place.at.start), || self.own.frames.iter().map(|frame| &frame.bytes));
        // A reading that is sent twice would pass for a sum or an XOR.
        let is_copy = |at: usize| {
            self.own.changes[at] > 0
                && place.covers.clone().any(|other| frames().all(|bytes| bytes[at] == bytes[other]))
        };
        frames().all(|bytes| bits.get(bytes) == Some(calculate(&bytes[place.covers.clone()]) & bits.mask()))
            && !place.at.clone().any(is_copy)
    }
}

fn overlap(one: &Range<usize>, other: &Range<usize>) -> bool {
    one.start < other.end && other.start < one.end
}

#[cfg(test)]
mod tests {
    use super::super::frame::Frame;
    use super::super::traffic::Form;
    use super::*;

    /// Whether a check is found in a constant message of one selector and an identity.
    fn has_check(identity: &[u8]) -> bool {
        let bytes = [&[0x21], identity].concat();
        let frame = Frame { form: 0, wire: Vec::new(), bytes, time: None, channel: 0, capture: 0 };
        let selector = Field::number("command", Bits::byte(0), Role::Selector, String::new());
        let own = Columns::new(vec![&frame], &Form::default(), frame.bytes.len());
        find(&own, &[selector], std::slice::from_ref(&(1..frame.bytes.len()))).is_some()
    }

    /// `ROUNDS=10` measures the rates on ten times as many messages.
    #[test]
    fn few_random_messages_seem_to_hold_a_check() {
        let messages = 200 * std::env::var("ROUNDS").map_or(1, |rounds| rounds.parse().unwrap());
        let mut rng = fastrand::Rng::with_seed(1);
        for (size, bytes) in [(4, 0..=255), (8, 0..=255), (16, 0..=255), (8, b'0'..=b'Z')] {
            let identity = |_| Vec::from_iter((0..size).map(|_| rng.u8(bytes.clone())));
            let found = (0..messages).map(identity).filter(|identity| has_check(identity)).count();
            println!("{found} of {messages} messages of {size} bytes in {bytes:?}");
            assert!(found * 9 <= messages, "{found} of {messages}");
        }
    }

    #[test]
    fn padding_and_repeated_bytes_hold_no_check() {
        for identity in [&[0; 8][..], &[0xFF; 8], &[0x4A, 0, 0, 0x4A], &[1, 1, 0]] {
            assert!(!has_check(identity), "{identity:?}");
        }
    }
}
