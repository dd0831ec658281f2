//! Tries the protocols that we know on some bytes.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use describe::{Described, Description, builtin};
use model::counting::Order;
use model::meaning::Meaning;
use model::message::Item;
use model::phrases::count;
use model::profile::Profile;
use model::protocol::Protocol;
use model::stream::{Cut, Kind, Line};

/// So many different frames are no accident even under a weak check.
const ENOUGH_DIFFERENT: usize = 3;
/// The built-in descriptions of framings that many makers share, each with its name in words.
const FAMILIES: [(&str, &str); 1] = [("modbus-rtu", "Modbus RTU")];
/// Within a family, only its values tell a protocol from the others. So many fields must hold sensible ones.
const ENOUGH_FIELDS: usize = 4;

/// A protocol, with the description that gives its ranges.
pub struct Candidate {
    protocol: Arc<dyn Protocol>,
    description: Option<Arc<Description>>,
}

static BUILT_IN: LazyLock<Vec<Candidate>> = LazyLock::new(|| {
    let serial = builtin::descriptions().filter(|description| !description.medium.delimits_frames()).map(Arc::new);
    let described = serial.filter_map(|description| {
        let protocol = Arc::new(Described::new(description.clone(), &Profile::default()).ok()?);
        Some(Candidate { protocol, description: Some(description) })
    });
    let appendix_a = Candidate { protocol: appendix_a::default_product().protocol(), description: None };
    [appendix_a].into_iter().chain(described).collect()
});

/// The first bytes of each channel.
pub struct ChannelSamples<'a> {
    pub channels: Vec<&'a [u8]>,
    /// For each channel, the offset of each chunk and its place among those of all channels. A reply is known by its request.
    pub turns: Vec<&'a [(usize, usize)]>,
}

/// How much of a protocol is in the bytes, from the least to the most.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    /// Its frames are, but not its messages or their values.
    #[default]
    Frames,
    /// It is the family of this name.
    Family(&'static str),
    Whole,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Fit {
    /// As `--protocol` takes it.
    pub protocol: String,
    pub likeness: Likeness,
    bytes: usize,
    frames: u64,
    frame_bytes: usize,
    /// The frames that hold a known message, and those of them with nothing odd about it.
    known: u64,
    understood: u64,
}

/// For each field that has a range: how many of its values lay inside it, apart from zeros, and how many outside.
#[derive(Default)]
struct Ranges(HashMap<usize, [u64; 2]>);

impl Ranges {
    fn add(&mut self, meaning: &dyn Meaning, description: &Description) {
        meaning.readings(&mut |reading| {
            let range = description.fields[reading.label.id].any_number().and_then(|number| number.range);
            if let (Item::Number(value), Some((low, high))) = (reading.item, range) {
                let is_outside = !(low..=high).contains(&value);
                self.0.entry(reading.label.id).or_default()[usize::from(is_outside)] +=
                    u64::from(is_outside || value.units != 0);
            }
        });
    }

    /// Whether the values are those of the protocol. A sensor or two may be dead.
    fn fit(&self, is_in_family: bool) -> bool {
        let sensible = self.0.values().filter(|[inside, outside]| inside > outside).count();
        let senseless = self.0.values().filter(|[inside, outside]| outside > inside).count();
        if is_in_family { sensible >= ENOUGH_FIELDS.max(6 * senseless) } else { sensible >= senseless }
    }
}

impl Candidate {
    /// `None` for Appendix A, whose dialects are searched for in another way.
    pub fn described(protocol: &Arc<dyn Protocol>) -> Option<Self> {
        let file = protocol.description()?;
        let description = Description::parse(&file.origin, file.text.as_bytes()).ok().map(Arc::new);
        Some(Self { protocol: protocol.clone(), description })
    }

    fn family(&self) -> Option<&'static str> {
        let origin = &self.protocol.description()?.origin;
        FAMILIES.iter().find(|(name, _)| name == origin).map(|(_, words)| *words)
    }

    /// For each channel, `None` unless the protocol explains its bytes better than chance would.
    pub fn fits(&self, sample: &ChannelSamples, is_in_family: bool) -> Vec<Option<Fit>> {
        let name = self.protocol.description().map_or(self.protocol.name(), |description| &description.origin);
        let (mut reader, mut cuts, mut tallies) = (self.protocol.clone().reader(), Vec::new(), Vec::new());
        for (channel, bytes) in sample.channels.iter().enumerate() {
            tallies.push((Fit { protocol: name.into(), bytes: bytes.len(), ..Fit::default() }, HashSet::new()));
            let turns = sample.turns.get(channel).copied().unwrap_or_default();
            reader.push(channel, bytes);
            while let Some(Cut { offset, raw, kind }) = reader.next(channel, Line::Ended, Duration::ZERO) {
                let turn = turns[..turns.partition_point(|&(start, _)| start as u64 <= offset)].last();
                let raw = &bytes[offset as usize..][..raw.len()];
                cuts.push((turn.map(|&(_, turn)| turn), channel, Cut { offset, raw, kind }));
            }
        }
        cuts.order_by_key(|(turn, _, cut)| (*turn, cut.offset));
        let mut ranges = Ranges::default();
        for (_, channel, cut) in &cuts {
            let (fit, different) = &mut tallies[*channel];
            let mut note = |kind: Kind| {
                // A run of one value passes most sums and XORs.
                if let Kind::Frame(meaning) = kind
                    && cut.raw.iter().any(|&byte| byte != cut.raw[0])
                {
                    fit.frames += 1;
                    fit.frame_bytes += cut.raw.len();
                    let warnings = meaning.name().map(|_| meaning.warnings());
                    fit.known +=
                        u64::from(warnings.as_ref().is_some_and(|all| all.iter().all(|&it| it == "out-of-range")));
                    fit.understood += u64::from(warnings.is_some_and(|all| all.is_empty()));
                    different.insert(cut.raw);
                    self.description.iter().for_each(|description| ranges.add(meaning, description));
                }
                Ok(())
            };
            // Nothing that `note` does can fail.
            let _ = cut.understand(&mut *reader, &mut note);
        }
        let fits: Vec<_> = tallies.into_iter().map(|(fit, different)| fit.if_no_accident(different.len())).collect();
        let likeness = match self.family() {
            Some(family) => Likeness::Family(family),
            None if fits.iter().flatten().any(|fit| fit.known > 0) && ranges.fit(is_in_family) => Likeness::Whole,
            None => Likeness::Frames,
        };
        fits.into_iter().map(|fit| Some(Fit { likeness, ..fit? })).collect()
    }
}

impl Fit {
    fn if_no_accident(self, different_frames: usize) -> Option<Self> {
        // Another protocol may share a mark and a check with some of its frames, but then no message is known.
        let least_percent = match (different_frames >= ENOUGH_DIFFERENT, self.known > 0) {
            (true, true) => 50,
            (false, true) => 75,
            (true, false) => 90,
            (false, false) => return None,
        };
        (self.frame_bytes * 100 >= self.bytes * least_percent).then_some(self)
    }

    /// What was found, in words.
    pub fn evidence(&self) -> String {
        let (frames, bytes) = (count(self.frames, "valid frame"), count(self.bytes as u64, "byte"));
        let (share, known) = (self.frame_bytes * 100 / self.bytes, self.known);
        let found = format!("{frames} in {share} % of the first {bytes}, {known} with a known message");
        match known - self.understood {
            0 => found,
            odd => format!("{found}, {odd} of them with a value out of range"),
        }
    }

    /// The bytes that were tried, and those of them in frames.
    pub fn sizes(&self) -> (u64, u64) {
        (self.bytes as u64, self.frame_bytes as u64)
    }
}

/// For each channel, the built-in protocol that explains the most, other than the one that was `tried`.
pub fn best_others(sample: &ChannelSamples, tried: &dyn Protocol) -> Vec<Option<Fit>> {
    let text = |protocol: &dyn Protocol| protocol.description().map(|description| description.text.clone());
    let mut families = BUILT_IN.iter().filter(|known| known.family().is_some());
    let is_in_family = families.any(|family| family.fits(sample, false).iter().any(Option::is_some));
    let others = BUILT_IN.iter().filter(|known| text(&*known.protocol) != text(tried));
    let all: Vec<_> = others.map(|known| known.fits(sample, is_in_family)).collect();
    let best = |channel: usize| {
        let fits = all.iter().filter_map(|fits| fits[channel].as_ref());
        fits.max_by_key(|fit| (fit.likeness, fit.frame_bytes, fit.understood)).cloned()
    };
    (0..sample.channels.len()).map(best).collect()
}

/// The same, for one channel.
pub fn best_other(bytes: &[u8], tried: &dyn Protocol) -> Option<Fit> {
    best_others(&ChannelSamples { channels: vec![bytes], turns: Vec::new() }, tried).pop()?
}
