//! Says why nothing decodes.

use crate::profile::Profile;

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

    /// Under a wrong checksum one frame in 256 is still valid, so a few frames prove nothing.
    fn decodes(&self) -> bool {
        self.frames > 0 && (self.bytes < 400 || self.frames * 200 > self.bytes)
    }
}

/// One message for each channel that does not decode.
pub fn diagnose<'a>(channels: impl Iterator<Item = (&'a str, &'a Evidence)>, _profile: &Profile) -> Vec<String> {
    let heard: Vec<_> = channels.filter(|(_, evidence)| evidence.bytes > 0).collect();
    if heard.is_empty() {
        return vec![
            "no bytes at all: check the ground, that the adapter's RX is on the data wire, and that the pack is awake"
                .into(),
        ];
    }
    let undecoded = heard.into_iter().filter(|(_, evidence)| !evidence.decodes());
    undecoded.map(|(channel, evidence)| format!("channel {channel}: no frames in {} bytes", evidence.bytes)).collect()
}

/// Diagnoses a live line now and then, without repeating itself.
#[derive(Default)]
pub struct Doctor {
    checked: std::time::Duration,
    said: Vec<String>,
}

impl Doctor {
    pub fn check<'a>(
        &mut self,
        now: std::time::Duration,
        channels: impl Iterator<Item = (&'a str, &'a Evidence)>,
        profile: &Profile,
    ) -> Vec<String> {
        // Ever more rarely, since the sample soon stops changing.
        if now < self.checked * 2 + std::time::Duration::from_secs(3) {
            return Vec::new();
        }
        self.checked = now;
        self.conclude(channels, profile)
    }

    pub fn conclude<'a>(
        &mut self,
        channels: impl Iterator<Item = (&'a str, &'a Evidence)>,
        profile: &Profile,
    ) -> Vec<String> {
        let new: Vec<_> =
            diagnose(channels, profile).into_iter().filter(|message| !self.said.contains(message)).collect();
        self.said.extend(new.iter().cloned());
        new
    }
}
