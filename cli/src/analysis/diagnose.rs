//! Says why nothing decodes.

use std::mem::{Discriminant, discriminant};
use std::time::Duration;

use super::cause::Cause;
use crate::console::count;
use crate::engine::protocol::Protocol;

const SAMPLE: usize = 4096;

/// What one channel has held.
#[derive(Default)]
pub struct Evidence {
    pub bytes: u64,
    pub frames: u64,
    /// The first bytes.
    pub sample: Vec<u8>,
}

impl Evidence {
    pub fn add(&mut self, bytes: &[u8]) {
        self.bytes += bytes.len() as u64;
        self.sample.extend(&bytes[..bytes.len().min(SAMPLE - self.sample.len())]);
    }

    /// Why the channel does not decode, unless it does.
    fn cause(&self, protocol: &dyn Protocol) -> Option<Cause> {
        // Under a wrong checksum one frame in 256 is still valid, so a few frames prove nothing.
        let mostly_decodes = self.frames * 36 >= self.bytes;
        let hardly_decodes = self.frames == 0 || (self.bytes >= 400 && self.frames * 200 <= self.bytes);
        let cause =
            (!mostly_decodes).then(|| Cause::of(&self.sample, protocol.appendix_a().expect("the only protocol")))?;
        (hardly_decodes || matches!(cause, Cause::OtherChecksum(_))).then_some(cause)
    }
}

/// A channel and a kind of cause, or nothing for a silent line. Counts are left out, since they grow.
type Subject = Option<(String, Discriminant<Cause>)>;

fn findings<'a>(
    channels: impl Iterator<Item = (&'a str, &'a Evidence)>,
    protocol: &dyn Protocol,
) -> Vec<(Subject, String)> {
    let heard: Vec<_> = channels.filter(|(_, evidence)| evidence.bytes > 0).collect();
    if heard.is_empty() {
        return vec![(None, Cause::NoBytes.to_string())];
    }
    let finding = |(channel, evidence): (&str, &Evidence)| {
        let cause = evidence.cause(protocol)?;
        let frames = match evidence.frames {
            0 => "no frames".into(),
            frames => format!("only {}", count(frames, "frame")),
        };
        let message = format!("channel {channel}: {frames} in {}; {cause}", count(evidence.bytes, "byte"));
        Some((Some((channel.into(), discriminant(&cause))), message))
    };
    heard.into_iter().filter_map(finding).collect()
}

/// One message for each channel that does not decode.
pub fn diagnose<'a>(channels: impl Iterator<Item = (&'a str, &'a Evidence)>, protocol: &dyn Protocol) -> Vec<String> {
    findings(channels, protocol).into_iter().map(|(_, message)| message).collect()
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
