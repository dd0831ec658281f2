//! Says what is on a CAN bus, and which built-in protocol has its identifiers.

use std::collections::BTreeMap;
use std::sync::Arc;

use describe::{Description, Reader, builtin};
use model::can::{Frame, Id};
use model::chunks::{Mark, Sink, Time};
use model::counting::median;
use model::error::Result;
use model::phrases::{count, printable};

use super::identify::Identity;

/// Frames with further identifiers are only counted.
const MAX_IDS: usize = 2048;
/// For each identifier, a frame is kept until there are this many.
const KEPT: usize = 512;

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
pub struct Traffic {
    series: BTreeMap<Id, Series>,
    /// Error frames, remote frames, and those past the limit.
    others: u64,
}

impl Sink for Traffic {
    fn bytes(&mut self, _channel: &str, time: Time, bytes: &[u8]) -> Result<()> {
        for Frame { id, data, .. } in Frame::all(bytes) {
            if id.is_error() || id.is_remote() || self.series.len() == MAX_IDS && !self.series.contains_key(&id) {
                self.others += 1;
                continue;
            }
            let series = self.series.entry(id).or_default();
            series.count += 1;
            series.frames.extend((series.frames.len() < KEPT).then(|| (time, data.into())));
        }
        Ok(())
    }

    fn mark(&mut self, _time: Time, _mark: Mark) -> Result<()> {
        Ok(())
    }
}

impl Traffic {
    /// The message that each identifier's frames hold, where all of them hold it soundly.
    fn messages_of(&self, description: &Arc<Description>) -> BTreeMap<Id, String> {
        let mut reader = Reader::new(description.clone());
        let mut name = |id, data: &[u8]| {
            let record = Frame::new(id, data).record();
            let decoded = reader.read(&record, 0);
            let is_sound = decoded.wrong_check().is_none() && decoded.warnings().next().is_none();
            decoded.message().filter(|_| is_sound).map(|message| message.name.clone())
        };
        let named = self.series.iter().filter_map(|(&id, series)| {
            Some((id, series.frames.iter().map(|(_, data)| name(id, data)).collect::<Option<Vec<_>>>()?.pop()?))
        });
        let mut names = BTreeMap::new();
        names.extend(named);
        names
    }

    /// `own` is tried before the built-in protocols.
    pub fn identify(&self, own: Option<&Arc<Description>>) -> Identity {
        let known = builtin::descriptions().filter(|known| known.medium.is_bus()).map(Arc::new).chain(own.cloned());
        let fits = known.map(|description| (self.messages_of(&description), description));
        // One identifier may be the same by chance, unless it is the only one.
        let enough = self.series.len().clamp(1, 2);
        let best = fits.filter(|(names, _)| names.len() >= enough).max_by_key(|(names, _)| names.len());
        let mut lines = vec![match &best {
            Some((names, description)) => {
                let (name, known, all) = (printable(&description.origin), names.len(), self.series.len());
                format!("Identified: {name} has {known} of the {all} identifiers. Decode it with --protocol {name}")
            }
            None => "Nothing identified: no known protocol has these CAN identifiers. Ask for a DBC file, or try `protosniff learn`.".into(),
        }];
        for (id, series) in &self.series {
            let (shortest, longest) = series.lengths();
            let from = if shortest < longest { format!("{shortest} to ") } else { String::new() };
            let mut line = format!("{id}: {} of {from}{}", count(series.count, "frame"), count(longest as u64, "byte"));
            line.extend(series.period().map(|period| format!(", about {:.0} ms apart", period.as_secs_f64() * 1e3)));
            line.extend(best.as_ref().and_then(|(names, _)| names.get(id)).map(|name| format!(", the message {name}")));
            lines.push(line + ".");
        }
        lines.extend((self.others > 0).then(|| format!("Error, remote and other frames: {}.", self.others)));
        let toml = lines.iter().map(|line| format!("# {line}\n")).collect();
        Identity { is_identified: best.is_some(), toml, protocol: best.map(|(_, found)| found.origin.clone()) }
    }
}
