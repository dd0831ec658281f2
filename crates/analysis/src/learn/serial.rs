//! Learns from a serial line or a single wire, whose frames must be found first.

use std::ops::Range;

use model::chunks::{ONLY, Sink};
use model::error::{Error, Result};
use model::phrases::{count, excerpt, suggest};

use super::counter::Counter;
use super::draft::{Draft, Options};
use super::exchange::Pack;
use super::framing::{Framing, Wire};
use super::proof::{Learned, Score};
use super::pulses;
use super::sample::Sample;
use super::traffic::Traffic;

/// A description that explains less than this, in percent of the bytes, is not worth having.
const LEAST_SHARE: usize = 40;
/// A counter that all messages share is among so many bytes at the front.
const COUNTER_FRONT: usize = 10;

/// What to say when [`learn`] gives nothing.
pub const NOTHING_FOUND: &str = "neither a check nor a mark with a size holds in enough different frames to rule out chance; \
    capture for longer, from before the charger is plugged in; if the bytes show no pattern, check the baud rate and the polarity";

/// `None` if there is no framing that the evidence bears out.
pub fn learn(sample: &Sample, options: &Options) -> Result<Option<Learned>> {
    if let Pack::Channel(name) = options.pack
        && !sample.channels.is_empty()
        && !sample.channels.iter().any(|channel| channel.eq_ignore_ascii_case(name))
    {
        let hint = suggest(name, sample.channels.iter().map(|channel| &**channel));
        return Err(Error::new(format!("the capture has no channel `{}`", excerpt(name)), hint));
    }
    let wire = sample.wire();
    let cut = |stretch: &Range<usize>| stretch.end - stretch.len() / 4;
    let early = wire.only(wire.stretches.iter().map(|stretch| stretch.start..cut(stretch)).collect());
    let late: Vec<_> = wire.stretches.iter().map(|stretch| cut(stretch)..stretch.end).collect();
    let attempt = |part: &Wire, counted: &[Range<usize>]| {
        let mut draft = Draft::new(traffic(sample, &wire, &Framing::find(part)?), options);
        let description = draft.compile(options, &[]).ok()?;
        Some((Score::of(&description, sample, &wire, counted), draft))
    };
    let mut best = attempt(&wire, &wire.stretches);
    let held_out = best.as_ref().and_then(|_| attempt(&early, &late)).map(|(score, _)| score);
    // On the single wire, the syncs and a check say more than marks alone.
    let is_weak = best.as_ref().is_none_or(|(score, draft)| score.percent() < LEAST_SHARE || !draft.traffic.is_checked);
    if is_weak && let Some(mut draft) = pulses::traffic(sample, &wire).map(|traffic| Draft::new(traffic, options)) {
        let description = draft.compile(options, &[])?;
        best = Some((Score::of(&description, sample, &wire, &wire.stretches), draft));
    }
    let Some((score, draft)) = best.filter(|(score, _)| score.percent() >= LEAST_SHARE) else { return Ok(None) };
    let first = if sample.offered > score.bytes as u64 { "the first " } else { "" };
    let (bytes, frames) = (count(score.bytes as u64, "byte"), count(score.frames as u64, "frame"));
    let findings = vec![
        format!(
            "It explains {} % of {first}{bytes}: {frames}, {} with a known message",
            score.percent(),
            score.understood
        ),
        held_out.map_or("The capture is too short to keep a part back as a test".into(), |score| {
            format!("Learned without the last quarter, it explained {} % of that quarter", score.percent())
        }),
    ];
    Learned::new(draft, score, findings, options).map(Some)
}

/// The short answer: how the frames of a capture are built.
pub struct Outline {
    pub sentences: Vec<String>,
    /// A check or a length bears it out, and not marks alone.
    pub is_firm: bool,
}

/// It takes no hints, so chunks play no part.
pub fn outline(bytes: &[u8]) -> Option<Outline> {
    let mut sample = Sample::default();
    sample.bytes(ONLY, None, bytes).ok()?;
    let wire = sample.wire();
    let framing = Framing::find(&wire)?;
    let explained: usize = framing.frames.iter().map(|found| found.place.len()).sum();
    (explained * 100 >= LEAST_SHARE * wire.size())
        .then(|| Outline { sentences: framing.summary(), is_firm: framing.is_firm() })
}

fn traffic(sample: &Sample, wire: &Wire, framing: &Framing) -> Traffic {
    let frames = sample.frames(wire, framing.frames.clone());
    let counter = |layout: usize| {
        let ((taken, tail), all) = (framing.taken(layout), Vec::from_iter(&frames));
        let own: Vec<_> = frames.iter().filter(|frame| frame.form == layout).collect();
        let front = 0..own.iter().map(|frame| frame.bytes.len() - tail).min()?.min(COUNTER_FRONT);
        Counter::find(&all, front.clone(), &taken).or_else(|| Counter::find(&own, front, &taken))
    };
    let (text, forms) = framing.describe(&(0..framing.layouts()).map(counter).collect::<Vec<_>>());
    let (summary, is_checked) = ([framing.summary(), framing.rivals.clone()].concat(), framing.is_checked());
    Traffic { text, summary, is_checked, forms, channels: sample.channels.clone(), frames }
}
