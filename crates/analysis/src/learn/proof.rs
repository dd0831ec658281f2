//! Runs the real engine with a learned description. Every figure that `learn` reports comes from here.

use std::ops::Range;
use std::sync::Arc;

use describe::{CutKind, Description, Framer, Line, Reader};
use model::counting::Order;
use model::error::Result;

use super::draft::{Draft, Options};
use super::framing::Wire;
use super::sample::Sample;

pub struct Learned {
    /// Its `text` is the commented file.
    pub description: Arc<Description>,
    pub draft: Draft,
    pub score: Score,
    /// How much it explains and what was found, in sentences without their full stops.
    pub findings: Vec<String>,
}

impl Learned {
    /// `findings` say what the score is. The draft adds its own.
    pub(super) fn new(mut draft: Draft, score: Score, mut findings: Vec<String>, options: &Options) -> Result<Self> {
        let description = draft.compile(options, &findings)?;
        findings.extend(draft.findings(options));
        Ok(Self { description, draft, score, findings })
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Score {
    pub bytes: usize,
    pub frames: usize,
    pub frame_bytes: usize,
    /// The frames that hold a known message.
    pub understood: usize,
}

impl Score {
    /// Decodes the whole sample, and counts what lies in `counted`, which has one range for each stretch.
    pub(super) fn of(description: &Arc<Description>, sample: &Sample, wire: &Wire, counted: &[Range<usize>]) -> Self {
        let mut frames = Vec::new();
        for (stretch, counted) in wire.stretches.iter().zip(counted) {
            let mut framer = Framer::new(description.clone());
            framer.push(&wire.bytes[stretch.clone()]);
            while let Some(cut) = framer.next(Line::Ended) {
                let start = stretch.start + cut.offset as usize;
                let place = start..start + cut.raw.len();
                if let CutKind::Frame { layout } = cut.kind {
                    let inside = place.end.saturating_sub(start.max(counted.start));
                    frames.push((sample.arrival(wire, &place).1.order, start, place.end, layout, inside));
                }
            }
        }
        frames.order_by(Ord::cmp);
        let mut score = Self { bytes: counted.iter().map(Range::len).sum(), ..Self::default() };
        let mut reader = Reader::new(description.clone());
        for (_, start, end, layout, inside) in frames {
            let is_known = reader.read(&wire.bytes[start..end], layout).index.is_some();
            score.frames += usize::from(inside > 0);
            score.understood += usize::from(inside > 0 && is_known);
            score.frame_bytes += inside;
        }
        score
    }

    /// Rounded down, so that 100 means every byte.
    pub fn percent(&self) -> usize {
        self.frame_bytes * 100 / self.bytes.max(1)
    }
}
