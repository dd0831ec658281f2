//! A description behind the protocol seam.

mod audit;
mod stream;
mod tally;
mod wire;

use std::sync::Arc;
use std::time::Duration;

use model::audit::Audit;
use model::chunks::RecordedProtocol;
use model::clues::NearMiss;
use model::counting::Order;
use model::dialogue::Dialogue;
use model::error::{Error, Result};
use model::habits::Habits;
use model::medium::Medium;
use model::message::{Label, Message};
use model::product::Product;
use model::profile::{Profile, USUAL_HOLD};
use model::protocol::{DescriptionFile, Encoded, Pace, Protocol};
use model::pulses::Pulses;
use model::relay::Interceptor;
use model::schema::{CHARTED, Schema};
use model::stream::{Reader, Tally};
use model::transport::Transport;

use super::dialogue::{Frames, Pair};
use super::field::{EXTRA_BYTES, Field, FieldId, Shown};
use super::{CutKind, Description, Framer, Line, MessageType};
use crate::builtin::ANY_CAN;

/// For whatever neither the description nor the profile gives.
const USUAL: Pace = Pace { baud: 9600, period: Duration::from_millis(200), timeout: Duration::from_secs(1) };
/// Above the 16 ms in which a USB adapter batches bytes.
const SHORTEST_IDLE: Duration = Duration::from_millis(30);
const LONGEST_IDLE: Duration = Duration::from_millis(100);
/// Longer examples would make the search for a wrong baud rate slow.
const LONGEST_TYPICAL_FRAME: usize = 64;

pub struct Described {
    pub description: Arc<Description>,
    file: DescriptionFile,
    pace: Pace,
    /// The description or the profile gives the timeout, so an audit may hold a device to it.
    has_timeout: bool,
    byte_gap: Duration,
}

impl Described {
    /// The profile's `[link]` overrides the description's.
    pub fn new(description: Arc<Description>, profile: &Profile) -> Result<Self> {
        if profile.link.checksum.is_some() {
            let cause = format!("--checksum is for Appendix A, and the protocol is {}", description.name);
            return Err(Error::new(cause, "leave it out; a description states its own check"));
        }
        let (link, time) = (&description.link, |ms: u32| Duration::from_millis(ms.into()));
        let period = link.period_ms.map_or(wire::usual_period(&description).unwrap_or(USUAL.period), time);
        let timeout = link.timeout_ms.map_or(USUAL.timeout.max(5 * profile.link.period.unwrap_or(period)), time);
        let period =
            if link.period_ms.is_some() { period } else { period.min(profile.link.timeout.unwrap_or(timeout) / 3) };
        let pace = profile.pace(Pace { baud: link.baud.unwrap_or(USUAL.baud), period, timeout })?;
        let byte_gap = profile.link.habits.byte_gap(&link.habits);
        let Description { origin, name, text, .. } = &*description;
        Ok(Self {
            file: DescriptionFile { origin: origin.clone(), name: name.clone(), text: text.clone() },
            pace,
            byte_gap,
            has_timeout: link.timeout_ms.is_some() || profile.link.timeout.is_some(),
            description,
        })
    }

    /// A message's fields, after those of its frame that neither hold it nor mark it.
    fn columns_of(&self, message: &MessageType) -> Vec<FieldId> {
        let layout = &self.description.layouts[message.layout];
        let is_data = |id| layout.data.as_ref().is_some_and(|data| data.field == id);
        let marks_it = |id| message.selectors.iter().any(|guard| guard.field == id && guard.allowed.len() == 1);
        let own = layout.parts.iter().map(|part| part.field).filter(|&id| !is_data(id) && !marks_it(id));
        own.chain(message.fields.iter().copied()).collect()
    }

    /// First the fields that are named as a quantity, then the others in its unit.
    fn charted(&self) -> Vec<Label> {
        let rank = |field: &Field| {
            let quantity = CHARTED.iter().position(|(_, unit)| *unit == field.label.unit)?;
            let name = CHARTED[quantity].0;
            Some((!field.label.name.starts_with(name), field.label.name != name, quantity))
        };
        let numbers = self.description.fields.iter().filter(|field| field.any_number().is_some());
        let mut ranked: Vec<_> = numbers.filter_map(|field| Some((rank(field)?, &field.label))).collect();
        ranked.order_by_key(|(rank, _)| *rank);
        ranked.into_iter().map(|(_, label)| label.clone()).collect()
    }
}

/// The profile's devices, speaking as `description` says.
pub fn product(mut profile: Profile, description: Arc<Description>) -> Result<Product> {
    /// The usual hold spans so many of the usual periods. On the single wire, it is stretched to span as many.
    const PERIODS_IN_A_HOLD: u32 = 50;

    let protocol = Arc::new(Described::new(description, &profile)?);
    if protocol.pulses().is_some() && profile.test.hold == USUAL_HOLD {
        profile.test.hold = USUAL_HOLD.max(PERIODS_IN_A_HOLD * protocol.pace.period);
        profile.test.silence = profile.test.silence.max(profile.test.hold);
    }
    Ok(Product::new(profile, protocol))
}

impl Protocol for Described {
    fn name(&self) -> &str {
        &self.description.name
    }

    fn pace(&self) -> Pace {
        self.pace
    }

    fn dialogue(&self, profile: &Profile) -> Result<Arc<dyn Dialogue>> {
        let pair = Pair::new(&self.description, profile, self.pace)?;
        wire::check_pace(&self.description, self.pace)?;
        Ok(Arc::new(pair))
    }

    fn relayed_dialogue(&self, profile: &Profile) -> Result<Arc<dyn Dialogue>> {
        Ok(Arc::new(Pair::relayed(&self.description, profile, self.pace)?))
    }

    fn interceptor(&self) -> Box<dyn Interceptor> {
        Box::new(Frames::new(self.description.clone()))
    }

    fn description(&self) -> Option<&DescriptionFile> {
        Some(&self.file)
    }

    fn medium(&self) -> Medium {
        self.description.medium
    }

    fn transport(&self) -> Option<&Arc<dyn Transport>> {
        self.description.transport.as_ref()
    }

    /// A bare CAN bus needs no description in a recording.
    fn recorded(&self) -> RecordedProtocol<'_> {
        let text = &*self.description.text;
        RecordedProtocol { description: if text == ANY_CAN.1 { "" } else { text }, medium: self.medium() }
    }

    fn pulses(&self) -> Option<Pulses> {
        self.description.link.pulses
    }

    fn habits(&self) -> Habits {
        self.description.link.habits.clone()
    }

    fn schema(&self) -> Schema {
        let Description { layouts, messages, fields, .. } = &*self.description;
        let of_frames = layouts.iter().flat_map(|layout| &layout.parts).map(|part| part.field).chain([EXTRA_BYTES]);
        let all = messages.iter().flat_map(|message| self.columns_of(message)).chain(of_frames).map(|id| &fields[id]);
        let columns = all.filter(|field| field.shown != Shown::Never).map(|field| field.label.name.clone()).collect();
        let messages = messages.iter().map(|message| message.name.clone()).collect();
        Schema { messages, columns, charted: self.charted(), is_flat: false }
    }

    fn dissector(&self, _profile: &str) -> Result<String> {
        crate::wireshark::lua(&self.description)
    }

    fn reader(self: Arc<Self>) -> Box<dyn Reader> {
        Box::new(stream::Stream::new(self.description.clone()))
    }

    /// Half a period, within bounds, and longer on a line so slow that its bytes come further apart.
    fn idle(&self) -> Duration {
        let four_bytes = Duration::from_secs(44) / self.pace.baud.max(1);
        (self.pace.period / 2).min(LONGEST_IDLE).max(SHORTEST_IDLE + four_bytes + self.byte_gap)
    }

    fn has_untold_lengths(&self) -> bool {
        self.description.layouts.iter().any(|layout| matches!(layout.size(), crate::layout::DataSize::Untold))
    }

    fn encode(&self, message: &Message) -> Result<Encoded> {
        Ok(Encoded { bytes: self.description.encode(message)?, warnings: Vec::new() })
    }

    fn tally(self: Arc<Self>) -> Box<dyn Tally> {
        Box::new(tally::Ranges::new(self.description.clone()))
    }

    fn audit(&self) -> Box<dyn Audit + '_> {
        Box::new(audit::auditor(self))
    }

    fn shortest_frame(&self) -> usize {
        self.description.layouts.iter().map(|layout| layout.head + layout.tail).min().unwrap_or(1)
    }

    fn near_miss(&self, bytes: &[u8]) -> Option<NearMiss> {
        let (mut framer, mut laid_out) = (Framer::new(self.description.clone()), 0);
        framer.push(bytes);
        while let Some(cut) = framer.next(Line::Ended) {
            laid_out += if cut.kind == CutKind::Noise { 0 } else { cut.raw.len() };
        }
        let words = "the layout is right but the check is not, so the frames are damaged or are checked in another way: \
            compare the kind of check, what it covers and its byte order with the description";
        (laid_out * 2 > bytes.len()).then(|| NearMiss { words: words.into(), is_certain: false })
    }

    fn typical_frame(&self, random: &mut fastrand::Rng) -> Option<Vec<u8>> {
        let examples = self.description.examples().map(|(_, wire)| wire);
        let short: Vec<_> = examples.filter(|wire| wire.len() <= LONGEST_TYPICAL_FRAME).collect();
        random.choice(short).map(Vec::from)
    }
}
