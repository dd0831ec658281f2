//! Says what is on a CAN bus, and which built-in protocol has its identifiers.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use describe::{Described, Description, builtin};
use model::can::{Frame, Id};
use model::chunks::{Mark, Sink, Time};
use model::counting::median;
use model::decoder::Decoder;
use model::error::Result;
use model::phrases::{count, printable};
use model::profile::Profile;
use model::stream::{Consumer, Entry, Kind};

/// Frames with further identifiers are only counted.
const MAX_IDS: usize = 2048;
/// For each identifier, a frame is kept until there are this many.
const KEPT: usize = 512;
/// Past this many bytes of records, only the first frame of a new identifier is tried on the protocols.
const TRIED_BYTES: usize = 1 << 18;
/// On a bus that is mostly others', it takes this many standard identifiers to name a protocol, or half as many extended ones.
const ENOUGH_WEIGHT: usize = 4;

/// The data frames of one identifier.
#[derive(Default)]
struct Series {
    count: u64,
    /// The first ones.
    frames: Vec<(Time, Vec<u8>)>,
}

impl Series {
    /// The middle one of the times between two frames, which a pause or a lost frame does not move.
    fn period(&self) -> Time {
        median(self.frames.windows(2).filter_map(|pair| pair[1].0?.checked_sub(pair[0].0?)))
    }

    /// The shortest and the longest data.
    fn lengths(&self) -> (usize, usize) {
        let lengths = || self.frames.iter().map(|(_, data)| data.len());
        (lengths().min().unwrap_or(0), lengths().max().unwrap_or(0))
    }
}

/// Takes in a log of any length, in bounded memory.
#[derive(Default)]
pub struct BusSurvey {
    series: BTreeMap<Id, Series>,
    /// The frames that the protocols are tried on, in their order.
    records: Vec<u8>,
    /// Error frames, remote frames, and those past the limit.
    others: u64,
}

impl Sink for BusSurvey {
    fn bytes(&mut self, _channel: &str, time: Time, bytes: &[u8]) -> Result<()> {
        for frame @ Frame { id, data, .. } in Frame::all(bytes) {
            if id.is_error() || id.is_remote() || self.series.len() == MAX_IDS && !self.series.contains_key(&id) {
                self.others += 1;
                continue;
            }
            let series = self.series.entry(id).or_default();
            series.count += 1;
            if series.count == 1 || self.records.len() < TRIED_BYTES {
                self.records.extend(frame.record());
            }
            series.frames.extend((series.frames.len() < KEPT).then(|| (time, data.into())));
        }
        Ok(())
    }

    fn mark(&mut self, _time: Time, _mark: Mark) -> Result<()> {
        Ok(())
    }
}

/// What one protocol makes of the frames with each identifier, and of the messages that its transport joins.
#[derive(Default)]
struct Trial {
    /// The last message, and how many frames held it soundly and how many did not.
    messages: BTreeMap<Id, (String, [usize; 2])>,
    /// The identifiers that carry transfers.
    segments: BTreeSet<Id>,
    /// Whether some sound message holds a quantity, and not only a bus's housekeeping.
    has_quantity: bool,
}

impl Consumer for Trial {
    fn entry(&mut self, entry: &Entry) -> Result<()> {
        let Some(Frame { id, .. }) = entry.can_frame() else { return Ok(()) };
        let (name, is_sound) = match entry.kind {
            Kind::Frame(meaning) if meaning.name().is_some() || !meaning.warnings().is_empty() => {
                let is_sound = meaning.warnings().is_empty();
                meaning.readings(&mut |reading| self.has_quantity |= is_sound && !reading.label.unit.is_empty());
                (meaning.name(), is_sound)
            }
            Kind::BadCheck { .. } => (None, false),
            Kind::Segment { .. } => {
                self.segments.insert(id);
                return Ok(());
            }
            _ => return Ok(()),
        };
        let (last, counts) = self.messages.entry(id).or_default();
        name.into_iter().for_each(|name| name.clone_into(last));
        counts[usize::from(!is_sound)] += 1;
        Ok(())
    }
}

impl Trial {
    /// The message that nearly all frames of an identifier hold soundly.
    fn message(&self, id: Id) -> Option<&str> {
        self.messages.get(&id).filter(|(_, [sound, odd])| *sound > 3 * odd).map(|(name, _)| &**name)
    }

    fn sound_ids(&self) -> impl Iterator<Item = Id> {
        self.messages.keys().copied().filter(|&id| self.message(id).is_some())
    }
}

impl BusSurvey {
    fn trial(&self, description: &Arc<Description>) -> Result<Trial> {
        let (protocol, mut trial) =
            (Arc::new(Described::new(description.clone(), &Profile::default())?), Trial::default());
        let mut decoder = Decoder::new(protocol, &mut trial as &mut dyn Consumer, false);
        decoder.bytes("", None, &self.records)?;
        decoder.finish()?;
        drop(decoder);
        Ok(trial)
    }

    /// How many identifiers on the bus the protocol accounts for.
    fn known(&self, trial: &Trial) -> usize {
        self.series.keys().filter(|&&id| trial.message(id).is_some() || trial.segments.contains(&id)).count()
    }

    /// The user's own description need only have two identifiers, or the only one. A built-in one may share some by chance.
    fn fits(&self, trial: &Trial, is_own: bool) -> bool {
        let (sound, all) = (trial.sound_ids().count(), self.series.len());
        let weight: usize = trial.sound_ids().map(|id| 1 + usize::from(id.is_extended())).sum();
        let is_no_accident = trial.has_quantity
            && 3 * sound >= 2 * trial.messages.len()
            && (2 * self.known(trial) >= all || weight >= ENOUGH_WEIGHT);
        sound >= all.clamp(1, 2) && (is_own || is_no_accident)
    }

    /// The standard that the bus follows, by its housekeeping frames.
    fn family(&self) -> Option<&'static str> {
        let has = |is_it: fn(Id, &[u8]) -> bool| {
            self.series.iter().any(|(&id, series)| series.frames.iter().all(|(_, data)| is_it(id, data)))
        };
        let is_heartbeat = |id: Id, data: &[u8]| matches!((id.0, data), (0x701..=0x77F, [0 | 4 | 5 | 0x7F]));
        let opens_transfer = |id: Id, data: &[u8]| {
            id.number() >> 16 & 0x3FF == 0xEC && matches!(data, [0x10 | 0x11 | 0x13 | 0x20 | 0xFF, _, _, _, _, _, _, _])
        };
        has(opens_transfer).then_some("J1939").or(has(is_heartbeat).then_some("CANopen"))
    }

    /// The protocol that fits, as `--protocol` takes it, and what is on the bus in sentences.
    /// `own` is tried before the built-in protocols.
    pub fn conclude(&self, own: Option<&Arc<Description>>) -> (Option<String>, Vec<String>) {
        let built_in =
            builtin::descriptions().filter(|known| known.medium.is_bus()).map(|known| (Arc::new(known), false));
        let fits = built_in.chain(own.map(|own| (own.clone(), true))).filter_map(|(description, is_own)| {
            Some((self.trial(&description).ok().filter(|trial| self.fits(trial, is_own))?, description))
        });
        let best = fits.max_by_key(|(trial, _)| trial.sound_ids().count());
        let mut lines = vec![match (&best, self.family()) {
            (Some((trial, description)), _) => {
                let (name, known, all) = (printable(&description.origin), self.known(trial), self.series.len());
                format!("Identified: {name} has {known} of the {all} identifiers. Decode it with --protocol {name}")
            }
            (None, Some(family)) => format!("Nothing identified but the family, which seems to be {family}. Ask for a DBC file, or try `protosniff learn`."),
            (None, None) => "Nothing identified: no known protocol has these CAN identifiers. Ask for a DBC file, or try `protosniff learn`.".into(),
        }];
        for (id, series) in &self.series {
            let (shortest, longest) = series.lengths();
            let from = if shortest < longest { format!("{shortest} to ") } else { String::new() };
            let mut line = format!("{id}: {} of {from}{}", count(series.count, "frame"), count(longest as u64, "byte"));
            line.extend(series.period().map(|period| format!(", about {:.0} ms apart", period.as_secs_f64() * 1e3)));
            line.extend(
                best.as_ref().and_then(|(trial, _)| trial.message(*id)).map(|name| format!(", the message {name}")),
            );
            lines.push(line + ".");
        }
        lines.extend((self.others > 0).then(|| format!("Error, remote and other frames: {}.", self.others)));
        (best.map(|(_, found)| found.origin.clone()), lines)
    }
}
