//! Guesses which constant bytes name the charger's maker.
//!
//! A pack that ignores one byte of a guessed identity cannot pass, so bytes that look like something else are left out.

use std::ops::Range;

use describe::meaning::Meaning;
use model::phrases::{count, spaced_hex};
use model::side::Side;

use super::bits::Bits;
use super::columns::Columns;
use super::fields::{Field, Role, fresh, guess};
use super::messages::Message;
use super::ratings::voltages;

/// The message that holds the identity, and the fewest bytes that a run of it has.
#[derive(Clone, Copy)]
pub struct Place {
    pub kind: usize,
    shortest: usize,
}

/// A charger names its maker where it states its voltage, or else in the first message that has room for it.
pub fn place(messages: &[Message], columns: &[Columns]) -> Option<Place> {
    let chargers = || (0..messages.len()).filter(|&kind| messages[kind].sender == Some(Side::Charger));
    let stating = chargers().find(|&kind| voltages(&messages[kind].fields).next().is_some());
    let places = |shortest| stating.into_iter().chain(chargers()).map(move |kind| Place { kind, shortest });
    places(2).chain(places(1)).find(|place| !place.runs(&messages[place.kind], &columns[place.kind]).is_empty())
}

impl Place {
    /// The constant bytes that no field has, and that are neither padding nor a rating.
    pub fn runs(self, message: &Message, own: &Columns) -> Vec<Range<usize>> {
        let bytes = own.first();
        let ratings: Vec<_> = voltages(&message.fields).filter_map(|voltage| rating_after(voltage, own)).collect();
        let is_code = |at: usize| {
            own.changes[at] == 0 && !own.is_padding(at) && !ratings.iter().any(|rating| rating.contains(&at))
        };
        let mut runs: Vec<_> = own.runs(&message.fields, is_code).into_iter().map(|run| trimmed(bytes, run)).collect();
        runs.retain(|run| run.len() >= self.shortest && bytes[run.clone()] != [1]);
        runs
    }

    pub fn add_fields(self, message: &mut Message, own: &Columns) {
        let place = match voltages(&message.fields).next() {
            Some(_) => "beside the charger's voltage",
            None => "among the first things that the charger says",
        };
        let evidence = format!("It is the same in {}, {place}.", count(own.frames.len() as u64, "frame"));
        for run in self.runs(message, own) {
            let value = spaced_hex(&own.first()[run.clone()]);
            let keys = format!("value = \"{value}\", {}", guess(Meaning::Identity, &evidence));
            let name = fresh(&message.fields, "identity");
            message.fields.push(Field::bytes(name, run, Role::Guess(Meaning::Identity), keys));
        }
    }
}

/// Text loses a space at either end. In a binary code, 20 is a byte like any other.
fn trimmed(bytes: &[u8], run: Range<usize>) -> Range<usize> {
    let is_text = run.len() >= 4 && bytes[run.clone()].iter().all(|byte| matches!(byte, b' '..=b'~'));
    let space = |at: usize| usize::from(is_text && bytes[at] == b' ');
    run.start + space(run.start)..run.end - space(run.end - 1)
}

/// The word after a voltage, if it is a round number. That is a rated current, even where the profile has another.
fn rating_after(voltage: Bits, own: &Columns) -> Option<Range<usize>> {
    let word = Bits::whole(voltage.bytes().end, 2, voltage.is_little);
    let raw = word.get(&own.first()[..own.data.end])?;
    // Half amps up to 50 A, in steps of 0.1 A or 0.01 A.
    [5, 50].iter().any(|half_amp| raw % half_amp == 0 && raw / half_amp <= 100).then(|| word.bytes())
}
