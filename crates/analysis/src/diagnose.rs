//! Decodes a capture, and says why if nothing decodes.

use std::mem::{Discriminant, discriminant};
use std::sync::Arc;
use std::time::Duration;

use model::chunks::Sink;
use model::decoder::Decoder;
use model::error::Result;
use model::phrases::count;
use model::protocol::Protocol;
use model::stream::{Consumer, Evidence, Joined};

use super::cause::Cause;
use super::losses;

/// Why the channel does not decode, unless it does.
fn cause_in(evidence: &Evidence, protocol: &dyn Protocol) -> Option<Cause> {
    let Evidence { bytes, frames, frame_bytes, .. } = *evidence;
    // Under a wrong check of one byte, one frame in 256 is still valid, so a few frames prove nothing.
    let mostly_decodes = frame_bytes * 4 >= bytes;
    let hardly_decodes = frames == 0 || (bytes >= 400 && frame_bytes * 1000 <= bytes * 45);
    let cause = (!mostly_decodes).then(|| Cause::of_channel(evidence, protocol))?;
    (hardly_decodes || cause.is_certain()).then_some(cause)
}

/// Why these bytes hold no frames, and which protocol they would fit.
pub fn why_no_frames(sample: &[u8], protocol: &dyn Protocol) -> String {
    Cause::of(sample, protocol).to_string()
}

/// A channel, a kind of cause, whether it is certain and whether it may hide losses, or nothing for a silent line.
/// Counts are left out, since they grow.
type Subject = Option<(String, Discriminant<Cause>, bool, bool)>;

fn findings<'a>(
    channels: impl Iterator<Item = (&'a str, &'a Evidence)>,
    protocol: &dyn Protocol,
) -> Vec<(Subject, String)> {
    let heard: Vec<_> = channels.filter(|(_, evidence)| evidence.bytes > 0).collect();
    if heard.is_empty() && protocol.medium().is_bus() {
        return vec![(
            None,
            "no CAN frame came; check the bit rate, the wires, and that two devices are on the bus".into(),
        )];
    } else if heard.is_empty() {
        return vec![(None, Cause::NoBytes.to_string())];
    }
    let finding = |(channel, evidence): (&str, &Evidence)| {
        let cause = cause_in(evidence, protocol)?;
        let frames = match evidence.frames {
            0 => "no frames".into(),
            frames => format!("only {}", count(frames, "frame")),
        };
        let message = format!("channel {channel}: {frames} in {}; {cause}", count(evidence.bytes, "byte"));
        Some((
            Some((channel.into(), discriminant(&cause), cause.is_certain(), cause.may_hide_losses(protocol))),
            message,
        ))
    };
    heard.into_iter().filter_map(finding).collect()
}

/// Says of each channel of a capture why it does not decode, or that much of it does not.
pub fn diagnose<'a>(channels: impl Iterator<Item = (&'a str, &'a Evidence)>, protocol: &dyn Protocol) -> Vec<String> {
    // An empty file is no evidence of anything on the bench.
    let message =
        |(subject, message): (Subject, _)| subject.map_or("it is empty: it holds no bytes at all".into(), |_| message);
    let channels: Vec<_> = channels.collect();
    let found = findings(channels.iter().copied(), protocol);
    let mut lost = Vec::new();
    for (channel, Evidence { bytes, frame_bytes, sample, .. }) in channels {
        let own = found.iter().filter_map(|(subject, _)| subject.as_ref()).find(|(name, ..)| name == channel);
        let noise = losses::much_noise(*bytes, *frame_bytes).filter(|_| own.is_none());
        let is_lossy = noise.is_some() || own.is_some_and(|subject| subject.3);
        let all = noise.into_iter().chain(is_lossy.then(|| losses::missing_value(sample)).flatten());
        lost.extend(all.map(|loss| format!("channel {channel}: {loss}")));
    }
    found.into_iter().map(message).chain(lost).collect()
}

type Import<'a> = dyn FnOnce(&mut dyn Sink) -> Result<()> + 'a;

/// Decodes what `import` gives into `consumer`, and then [diagnoses](diagnose) it. A pipe `is_live`.
///
/// It is not generic, so that the decoder is compiled here and optimised in full.
pub fn decode(
    protocol: Arc<dyn Protocol>,
    consumer: &mut dyn Consumer,
    is_live: bool,
    import: Box<Import<'_>>,
) -> Result<Vec<String>> {
    let mut decoder = Decoder::new(protocol.clone(), consumer, is_live);
    let imported = if is_live {
        import(&mut decoder)
    } else {
        let mut joined = Joined::new(&mut decoder);
        import(&mut joined).and(joined.flush())
    };
    // What was read before an error is still shown.
    let finished = if imported.is_ok() || decoder.evidence().next().is_some() { decoder.finish() } else { Ok(()) };
    imported.and(finished).map(|()| diagnose(decoder.evidence(), &*protocol))
}

/// Diagnoses a live line now and then, without repeating itself.
#[derive(Default)]
pub struct Doctor {
    checked: Duration,
    said: Vec<Subject>,
}

impl Doctor {
    pub fn check<'a>(
        &mut self,
        now: Duration,
        channels: impl Iterator<Item = (&'a str, &'a Evidence)>,
        protocol: &dyn Protocol,
    ) -> Vec<String> {
        // Ever more rarely, since the sample soon stops changing.
        if now < self.checked * 2 + Duration::from_secs(3) {
            return Vec::new();
        }
        self.checked = now;
        self.conclude(channels, protocol)
    }

    pub fn conclude<'a>(
        &mut self,
        channels: impl Iterator<Item = (&'a str, &'a Evidence)>,
        protocol: &dyn Protocol,
    ) -> Vec<String> {
        let new = findings(channels, protocol).into_iter().filter(|(subject, _)| !self.said.contains(subject));
        let (subjects, messages): (Vec<_>, _) = new.unzip();
        self.said.extend(subjects);
        messages
    }
}
