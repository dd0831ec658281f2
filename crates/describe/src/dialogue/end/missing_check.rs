//! Flawed firmware that acts on a frame which lacks one of its checks.

use std::ops::Range;

use model::side::Side;

use crate::dialogue::Pair;
use crate::dialogue::memory::Seen;
use crate::field::FieldId;
use crate::layout::DataSize;
use crate::probe::{Fit, Scratch};
use crate::{Decoded, Description};

pub struct MissingCheck {
    check: FieldId,
    /// Each message of the peer that can lack the check, with a sample frame and the check's place in it.
    pub samples: Vec<(usize, Vec<u8>, Range<usize>)>,
}

impl MissingCheck {
    pub fn new(check: FieldId, peer: Side, pair: &Pair) -> Self {
        let description = &*pair.description;
        let sample = |index: usize| {
            let (message, sample) = (&description.messages[index], pair.sample_bytes(index));
            // A message's own check can be missing only from the end of data whose size may vary.
            let is_fixed = matches!(description.layouts[message.layout].size(), DataSize::Fixed(_));
            if message.checks.contains(&check) && (is_fixed || message.fields.last() != Some(&check)) {
                return None;
            }
            let place = Decoded::as_message(description, index, &sample, &mut Vec::new()).unseal().place_of(check)?;
            Some((index, sample, place))
        };
        // Under a coding, a place in the frame is no place on the wire.
        let messages = pair.script(peer).sent().into_iter().filter(|_| description.coding.is_none());
        Self { check, samples: messages.filter_map(sample).collect() }
    }

    /// The message in a write that has no check, or that ends where its check should begin.
    pub fn read(&self, write: &[u8], description: &Description) -> Option<Seen> {
        self.samples.iter().find_map(|(index, sample, place)| {
            let end = match write.len() {
                length if length == sample.len() - place.len() => &write[place.start..],
                length if length == place.start => &sample[place.end..],
                _ => return None,
            };
            let (message, whole) =
                (&description.messages[*index], [&write[..place.start], &sample[place.clone()], end].concat());
            let probe =
                |bytes| description.layouts[message.layout].probe_write(description, bytes, &mut Scratch::default());
            let is_own = message.checks.contains(&self.check);
            let is_frame = match is_own {
                true => probe(write) == Fit::Intact(write.len()),
                false => [Fit::Intact, Fit::Damaged].iter().any(|fit| probe(&whole) == fit(whole.len())),
            };
            let mut slots = Vec::new();
            let decoded = Decoded::as_message(description, *index, &whole, &mut slots);
            Seen::of(&decoded, description).filter(|_| is_frame && (is_own || decoded.wrong_check().is_none()))
        })
    }
}
