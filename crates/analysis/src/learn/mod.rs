//! Learns a description from traffic alone. The built-in descriptions play no part.
//!
//! ```text
//! Sample → framing → Traffic → messages, exchange, fields, guesses, dialogue → Draft → text → proof
//! ```
//!
//! A link that comes already in frames can build a [`Traffic`] itself and go straight to a [`Draft`].

pub mod bits;
pub mod can;
mod captures;
pub mod counter;
mod dialogue;
mod draft;
mod exchange;
pub mod fields;
mod framing;
mod identity;
mod inner_check;
pub mod messages;
mod proof;
mod pulses;
mod ratings;
mod sample;
mod secrets;
pub mod traffic;

use std::ops::Range;
use std::sync::Arc;

pub use captures::Captures;
use counter::Counter;
use describe::Description;
pub use draft::Draft;
pub use exchange::Pack;
use framing::{Found, Framing, Wire};
use model::chunks::{ONLY, Sink};
use model::counting::Order;
use model::error::{Error, Result};
use model::phrases::{count, excerpt, suggest};
use model::profile::Profile;
use model::pulses::Pulses;
pub use proof::Score;
pub use pulses::settle_bit_order;
pub use sample::Sample;
use traffic::{Frame, Traffic};

/// A description that explains less than this, in percent of the bytes, is not worth having.
const LEAST_SHARE: usize = 40;
/// A counter that all messages share is among so many bytes at the front.
const COUNTER_FRONT: usize = 10;

#[derive(Clone, Copy)]
pub struct Options<'a> {
    /// For the description: letters, digits, `-` and `_`.
    pub name: &'a str,
    /// Its voltage and current are looked for.
    pub profile: Option<&'a Profile>,
    pub pack: Pack<'a>,
    pub baud: Option<u32>,
    /// On the single wire, as [`settle_bit_order`] gives them.
    pub pulses: Option<Pulses>,
}

impl Default for Options<'_> {
    fn default() -> Self {
        Self { name: "learned", profile: None, pack: Pack::Unknown, baud: None, pulses: None }
    }
}

pub struct Learned {
    /// Its `text` is the commented file.
    pub description: Arc<Description>,
    pub draft: Draft,
    pub score: Score,
    /// How much it explains and what was found, in sentences without their full stops.
    pub findings: Vec<String>,
}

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
    let Some((score, mut draft)) = best.filter(|(score, _)| score.percent() >= LEAST_SHARE) else { return Ok(None) };
    let first = if sample.offered > score.bytes as u64 { "the first " } else { "" };
    let (bytes, frames) = (count(score.bytes as u64, "byte"), count(score.frames as u64, "frame"));
    let mut findings = vec![
        format!(
            "It explains {} % of {first}{bytes}: {frames}, {} with a known message",
            score.percent(),
            score.understood
        ),
        held_out.map_or("The capture is too short to keep a part back as a test".into(), |score| {
            format!("Learned without the last quarter, it explained {} % of that quarter", score.percent())
        }),
    ];
    let description = draft.compile(options, &findings)?;
    findings.extend(draft.findings(options));
    Ok(Some(Learned { description, draft, score, findings }))
}

/// The short answer: how the frames in these bytes are built, in sentences. It takes no hints, so chunks play no part.
pub fn outline(bytes: &[u8]) -> Option<Vec<String>> {
    let mut sample = Sample::default();
    sample.bytes(ONLY, None, bytes).ok()?;
    let wire = sample.wire();
    let framing = Framing::find(&wire).filter(Framing::is_firm)?;
    let explained: usize = framing.frames.iter().map(|found| found.place.len()).sum();
    (explained * 100 >= LEAST_SHARE * wire.size()).then(|| framing.summary())
}

fn traffic(sample: &Sample, wire: &Wire, framing: &Framing) -> Traffic {
    let frame = |Found { layout, place, bytes }: &Found| {
        let (stream, chunk) = sample.arrival(wire, place);
        let (bytes, wire) = (bytes.clone(), wire.bytes[place.clone()].into());
        (
            chunk.order,
            Frame { form: *layout, bytes, wire, time: chunk.time, channel: stream.channel, capture: stream.capture },
        )
    };
    let mut frames: Vec<_> = framing.frames.iter().map(frame).collect();
    frames.order_by_key(|(order, _)| *order);
    let frames: Vec<_> = frames.into_iter().map(|(_, frame)| frame).collect();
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
