//! Words, times and the numbers that are not data.

use super::Scan;
use crate::stamp::{self, Stamp};
use crate::text::conventions::{Counter, Radix};
use crate::text::parts::{Marker, Side};
use crate::text::vocabulary::{
    COUNTS, PLACES, PORTS, first_word, is_among, is_decimal, is_hex, is_separator, names_reply, party_of, side_of,
};

impl Scan<'_> {
    pub(super) fn time(&mut self, rest: &str) -> bool {
        let facts = &mut self.parts.facts;
        let clock = stamp::in_line(self.line, self.at);
        facts.has_clock |= clock.is_some();
        let may_be_loose = self.conventions.has_loose_times
            && facts.stamp.is_none()
            && rest.starts_with(|c: char| c.is_ascii_digit() || c == '+' || c == '@');
        let loose = || may_be_loose.then(|| stamp::loose(self.line, self.at))?.inspect(|_| facts.is_stamp_loose = true);
        let Some(stamp::Found { stamp, after, is_doubtful }) = clock.or_else(loose) else { return false };
        let is_late = self.parts.facts.stamp.is_some() || self.now.side.is_some_and(|side| side.marker > Marker::Arrow);
        if is_doubtful && (is_late || self.conventions.has_bytes_like_times) {
            return false;
        }
        self.parts.facts.is_stamp_doubtful |= is_doubtful;
        if self.now.stamp.is_some() && self.parts.fields.len() == self.now.first_field {
            // Of two times in front of the data, the first is the log's own.
            self.at += rest.len() - after.len();
            return true;
        } else if self.now.stamp.is_some() {
            self.next_record();
        }
        self.at += rest.len() - after.len();
        self.set_stamp(if self.conventions.is_socat { stamp.with_socat_fraction() } else { stamp });
        self.now.caption_start = self.at;
        true
    }

    fn set_stamp(&mut self, stamp: Stamp) {
        self.now.stamp = Some(stamp);
        self.parts.facts.stamp.get_or_insert(stamp);
    }

    /// Whether `word` is the address of the row behind it. One that is out of step must be set off from the bytes.
    pub(super) fn row_address(&mut self, word: &str) -> bool {
        let digits = word.trim_start_matches("0x");
        let is_first = self.parts.fields.is_empty() && self.parts.facts.address.is_none();
        let may_be = self.conventions.has_row_addresses && is_first && digits.len() <= 3;
        let Some(address) = may_be.then(|| u64::from_str_radix(digits, 16).ok()).flatten() else { return false };
        let rest = &self.line[self.at + word.len()..];
        let gap = &rest[..rest.find(|c| !is_separator(c)).unwrap_or(rest.len())];
        let follows = address > 0 && (address == self.next_address[0] || digits.parse() == Ok(self.next_address[1]));
        let has_row = self.peek(self.line.len() - rest.len() + gap.len(), self.conventions.radix).is_some();
        let is_address = has_row && (address == 0 || follows || gap.len() > 1);
        self.parts.facts.address = is_address.then_some((address, follows));
        is_address
    }

    /// Whether `word` numbers the line or gives its milliseconds. Only a log level may come before it.
    pub(super) fn counter(&mut self, word: &str) -> bool {
        let facts = &mut self.parts.facts;
        let is_first = facts.words == 0 || (facts.words == 1 && self.at <= 4 && self.parts.fields.is_empty());
        // Two digits that step back are the first byte of a line without a number.
        let follows = |least| word.len() != 2 || least == 99 || word.parse().is_ok_and(|number: u64| number >= least);
        if !is_first || facts.number.is_some() || !is_decimal(word) || !self.least_number.is_some_and(follows) {
            return false;
        }
        facts.number = Some(self.at..self.at + word.len());
        if let (Counter::Milliseconds, Ok(millis)) = (self.conventions.counter, word.parse()) {
            self.set_stamp(Stamp::from_millis(millis));
        }
        self.conventions.counter != Counter::None
    }

    /// Whether `word` counts the bytes after it, as in `RX 10 46 FF ...`.
    pub(super) fn bare_count(&mut self, word: &str) -> bool {
        let may_count = self.conventions.has_counts
            && self.conventions.radix == Radix::Hex
            && self.parts.facts.bare_count.is_none();
        let Some(count) = (may_count && !word.starts_with('0')).then(|| word.parse().ok()).flatten() else {
            return false;
        };
        let start = self.line.len() - self.line[self.at + word.len()..].trim_start().len();
        let fits = |(_, bytes): (_, Vec<u8>)| bytes.len() == count || (self.is_cut && bytes.len() < count);
        self.parts.facts.bare_count = self.peek(start, self.conventions.radix).is_some_and(fits).then_some(count);
        self.parts.facts.bare_count.is_some()
    }

    pub(super) fn word(&mut self, word: &str) {
        let text = self.at..self.at + word.len();
        self.at = text.end;
        let reply_side = self.conventions.reply_side.filter(|_| self.now.side.is_none() && names_reply(word));
        if let Some(channel) = side_of(word).or(reply_side) {
            return self.side(Side { channel, marker: Marker::Word });
        }
        let facts = &mut self.parts.facts;
        if matches!(self.line.as_bytes()[self.at..], [b' ', b'0'..=b'9', b':' | b']' | b',', ..])
            && is_among(&PORTS, word)
        {
            self.at += 2;
        }
        if facts.party.is_none() {
            facts.party = party_of(&self.line[text.start..self.at]).map(|name| self.at - name.len()..self.at);
        }
        if self.now.side.is_some() {
            facts.opening.get_or_insert(self.now.label);
        }
        facts.words += 1;
        self.now.has_words_since_side = true;
        if is_hex(word.trim_start_matches("0x")) {
            facts.odd = (text.end == self.line.len()).then_some((self.now.label, text));
            return;
        }
        (self.now.has_words, self.now.words_since_list) = (true, self.now.words_since_list + 1);
        word.chars().filter(|c| !c.is_ascii_digit()).for_each(|c| self.now.label.add(c));
        if let Some(field) =
            self.parts.fields[self.now.first_field..].last_mut().filter(|_| self.now.words_since_list == 1)
        {
            // A remark in brackets leaves the list standing apart.
            field.has_words_after = !self.line[field.list.text.end..].trim_start().starts_with(['(', '[']);
        }
        self.named_number(word);
    }

    /// Passes over the number in `len=09`, and in `len 9:` where something other than bytes follows it.
    fn named_number(&mut self, name: &str) {
        let rest = &self.line[self.at..];
        let value = rest.trim_start_matches(['=', ':', ' ']);
        let (number, is_count) = (first_word(value), is_among(&COUNTS, name));
        let is_assigned = rest.starts_with('=') && (is_count || is_among(&PLACES, name));
        if is_decimal(number) && (is_assigned || (is_count && !rest.starts_with(": "))) {
            self.at = self.line.len() - value.len() + number.len();
            self.parts.facts.count = self.parts.facts.count.or(number.parse().ok().filter(|_| is_count));
        }
    }
}
