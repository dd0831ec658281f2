//! Punctuation, arrows and the sides that they name.

use super::{Context, Scan};
use crate::text::list::List;
use crate::text::parts::{Marker, Side};
use crate::text::vocabulary::first_word;
use crate::{RECEIVED, SENT};

impl Scan<'_> {
    pub(super) fn punctuation(&mut self, rest: &str) {
        let Some(c) = rest.chars().next() else { return };
        let after = &rest[c.len_utf8()..];
        let is_in_label = after.starts_with(|c: char| c.is_ascii_digit())
            || after.starts_with(" RECV ")
            || after.starts_with(" SEND ");
        let in_angles = |text: &str| !first_word(text).is_empty() && text[first_word(text).len()..].starts_with('>');
        let is_angle = (c == '<' && in_angles(after))
            || (c == '>' && self.line[..self.at].trim_end_matches(char::is_alphanumeric).ends_with('<'));
        if c == '/' || (c == '#' && !is_in_label) {
            self.at = self.line.len();
        } else if matches!(c, '"' | '\'')
            && !self.line[..self.at].ends_with('\\')
            && let Some(list) = List::quoted(self.line, self.at, self.conventions, &mut self.parts.bytes)
        {
            self.list(list);
        } else if !is_angle && "<>-=←→◆◇".contains(c) {
            self.arrow(&rest[..rest.find(|c| !"<>-=←→◆◇".contains(c)).unwrap_or(rest.len())]);
        } else {
            if !c.is_whitespace() {
                self.now.label.add(if is_angle { '[' } else { c });
            }
            self.at += c.len_utf8();
        }
    }

    fn arrow(&mut self, arrow: &str) {
        self.at += arrow.len();
        let (is_left, heads) = match (arrow.matches(['<', '←']).count(), arrow.matches(['>', '→']).count()) {
            (heads @ 1.., 0) => (true, heads),
            (0, heads @ 1..) => (false, heads),
            _ => return self.now.label.add('-'),
        };
        let channel = if is_left != self.conventions.is_reversed { RECEIVED } else { SENT };
        if heads > 1 || self.conventions.prompt != Some(channel) {
            self.side(Side { channel, marker: if heads > 1 { Marker::Arrows } else { Marker::Arrow } });
        }
    }

    pub(super) fn side(&mut self, side: Side) {
        let list = self.parts.fields[self.now.first_field..].last().filter(|_| self.now.words_since_list == 0);
        if list.is_some_and(|field| field.list.is_long() || (field.side.is_some() && side.marker > Marker::Arrow)) {
            self.next_record();
        }
        // A lone arrow among words is one of them.
        let replaces =
            |old: Side| side.marker >= old.marker && (side.marker > Marker::Arrow || !self.now.has_words_since_side);
        // A sentence may have more such words, as `Send the read command` has. Only RX or TX says more than an arrow.
        let is_settled = self.conventions.has_sides_above && !self.line[..self.at].ends_with(['x', 'X']);
        if self.now.side.is_none_or(|old| replaces(old) && !is_settled) {
            (self.now.side, self.now.has_words_since_side) = (Some(side), false);
            self.last_side = Some(side).filter(|side| side.marker > Marker::Arrow);
            if !self.parts.fields.last().is_some_and(|field| field.list.is_long()) {
                self.parts.facts.side = Some(side);
            }
        }
    }

    pub(super) fn next_record(&mut self) {
        let (stamp, first_field) = (self.now.stamp, self.parts.fields.len());
        self.now = Context { stamp, first_field, caption_start: self.at, ..Context::default() };
    }
}
