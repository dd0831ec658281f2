//! Bytes that hold no valid frame of a described protocol.

use model::dialogue::Nonsense;
use model::text::{Text, text};

use super::windows::Windows;
use crate::builtin;
use crate::field::Raw;

const FOREIGN_PROTOCOLS: usize = 3;
/// About as long as a frame of ours, so that it fits into a period.
const LONGEST_FOREIGN: usize = 16;
const MAX_CHANGES: usize = 256;

pub struct Scrubber(pub Windows);

impl Scrubber {
    /// The last byte of a frame in `bytes` that a device could take for a good one.
    fn end_of_valid_frame(&mut self, bytes: &[u8]) -> Option<(usize, usize)> {
        let (all, description) = (self.0.joined(bytes), self.0.description.clone());
        let earlier = all.len() - bytes.len();
        let found = self.0.completed_by(bytes).into_iter().find(|(layout, place)| {
            let layout = &description.layouts[*layout];
            let mut is_valid =
                |&message: &usize| self.0.read_as(message, &all[place.clone()]).is_some_and(|(_, holds)| holds);
            !layout.checks.is_empty() || layout.messages.iter().any(&mut is_valid)
        });
        found.map(|(_, place)| (place.start.saturating_sub(earlier), place.end - earlier - 1))
    }
}

impl Nonsense for Scrubber {
    fn noise(&self, rng: &mut fastrand::Rng) -> Vec<u8> {
        let starts = self
            .0
            .description
            .layouts
            .iter()
            .flat_map(|layout| &self.0.description.fields[layout.parts[0].field].allowed);
        let marks: Vec<_> =
            starts.filter_map(|raw| if let Raw::Bytes(mark) = raw { Some(mark) } else { None }).collect();
        let mut bytes = Vec::new();
        while bytes.len() < 12 {
            match rng.choice(&marks).filter(|_| rng.u8(..8) == 0) {
                Some(mark) => bytes.extend(*mark),
                None => bytes.push(rng.u8(..)),
            }
        }
        bytes
    }

    /// A real frame each of some built-in protocols in which this one finds none.
    fn foreign(&self) -> (Vec<Vec<u8>>, Text) {
        let is_foreign = |bytes: &[u8]| {
            bytes.len() <= LONGEST_FOREIGN && Windows::new(self.0.description.clone()).completed_by(bytes).is_empty()
        };
        let others = builtin::descriptions().filter_map(|other| {
            let frame = other.examples().map(|(_, bytes)| bytes).find(|bytes| is_foreign(bytes))?.to_vec();
            Some((other.origin, frame))
        });
        let (names, mut frames): (Vec<_>, Vec<_>) = others.take(FOREIGN_PROTOCOLS).unzip();
        frames.push(b"CHG 58.4V\r\n".into());
        let names = names.join(", ");
        (
            frames,
            text!("Frames of other protocols ({names}) and a line of text.", "其他协议（{names}）的帧和一行文本。"),
        )
    }

    fn scrub(&mut self, bytes: &mut [u8]) {
        for change in 0..MAX_CHANGES {
            let Some((first, last)) = self.end_of_valid_frame(bytes) else { break };
            // The last byte is a check or a mark. A frame with neither is known by its first bytes.
            let at = if change % 2 == 0 { last } else { first };
            bytes[at] = bytes[at].wrapping_add(1);
        }
        self.0.add(bytes);
    }
}
