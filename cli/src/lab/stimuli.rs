//! What we say to a device under test.

use std::time::Duration;

use protosniff_protocol::{Change, Checksum, FRAME_LEN, Frame, Opcode, START_BYTE};

use super::case::Stimulus;
use crate::emulation::{Actor, Outbox, Role, Sealed, Side, good_answer};
use crate::engine::profile::Profile;

/// The same bytes in every run, so that two labs send the same.
const SEED: u64 = 42295;

/// A role that goes through its handshake whatever it is told, so that a wrong request is really made.
pub struct Insistent {
    role: Role,
    profile: Profile,
}

impl Insistent {
    pub fn new(side: Side, profile: &Profile) -> Self {
        Self { role: Role::new(side, profile), profile: profile.clone() }
    }

    pub fn step(&mut self, now: Duration, heard: &[u8]) -> Vec<Sealed> {
        let mut frames = Vec::new();
        self.role.step(now, heard, |sealed| frames.push(sealed));
        // An offer is left to the real charger: only its done may change the link.
        if let Some(Sealed { frame: Frame::Extended(asked), checksum }) = frames.last().copied()
            && matches!(asked.opcode, Opcode::QUERY | Opcode::SET)
            && asked.flag.name().is_some()
        {
            self.role.step(now, &Frame::from(good_answer(asked, &self.profile)).encode(checksum), |sealed| {
                frames.push(sealed)
            });
        }
        frames
    }

    pub fn role(&self) -> &Role {
        &self.role
    }
}

/// A role whose frames are rewritten on their way out.
pub struct Puppet {
    inner: Insistent,
    rewrite: Box<dyn FnMut(Sealed) -> Vec<u8>>,
    is_hostile: bool,
}

impl Puppet {
    pub fn honest(side: Side, profile: &Profile) -> Self {
        Self::editing(side, profile, |frame| frame)
    }

    pub fn editing(side: Side, profile: &Profile, edit: impl Fn(Frame) -> Frame + 'static) -> Self {
        Self::rewriting(side, profile, move |sealed| edit(sealed.frame).encode(sealed.checksum).into())
    }

    pub fn rewriting(side: Side, profile: &Profile, rewrite: impl FnMut(Sealed) -> Vec<u8> + 'static) -> Self {
        Self { inner: Insistent::new(side, profile), rewrite: Box::new(rewrite), is_hostile: true }
    }

    /// The right frames, each with a different wrong checksum, so that a partial check is caught too.
    pub fn bad_checksums(side: Side, profile: &Profile) -> Self {
        let (mut rng, mut scrubber) = (fastrand::Rng::with_seed(SEED), Scrubber::new(profile));
        Self::rewriting(side, profile, move |sealed| {
            let mut bytes = sealed.bytes();
            bytes[FRAME_LEN - 1] ^= rng.u8(1..);
            scrubber.scrub(&bytes)
        })
    }

    /// Honest until it is told to turn.
    pub fn later(self) -> Self {
        Self { is_hostile: false, ..self }
    }
}

impl Actor for Puppet {
    fn act(&mut self, now: Duration, heard: &[u8], outbox: &mut Outbox) {
        for sealed in self.inner.step(now, heard) {
            outbox.send_at(now, if self.is_hostile { (self.rewrite)(sealed) } else { sealed.bytes().into() });
        }
    }

    fn deadline(&self) -> Option<Duration> {
        self.inner.role.deadline()
    }

    fn baud(&self) -> Option<u32> {
        self.inner.role.baud()
    }
}

impl Stimulus for Puppet {
    fn turn_hostile(&mut self) {
        self.is_hostile = true;
    }
}

/// The link's first checksum, and the one that it may negotiate.
pub fn checksums_of(profile: &Profile) -> Vec<Checksum> {
    let offered = profile
        .link
        .offers()
        .filter_map(|offer| if let Change::Checksum(checksum) = offer.change { Some(checksum) } else { None });
    offered.chain([profile.link.dialect.checksum()]).collect()
}

/// Alters any byte that would complete a valid frame by chance, at any alignment.
struct Scrubber {
    checksums: Vec<Checksum>,
    tail: Vec<u8>,
}

impl Scrubber {
    fn new(profile: &Profile) -> Self {
        Self { checksums: checksums_of(profile), tail: Vec::new() }
    }

    fn scrub(&mut self, bytes: &[u8]) -> Vec<u8> {
        let mut scrubbed = bytes.to_vec();
        for byte in &mut scrubbed {
            let is_body = self.tail.len() == FRAME_LEN - 1 && self.tail[0] == START_BYTE;
            while is_body && self.checksums.iter().any(|checksum| checksum.of(&self.tail) == *byte) {
                *byte = byte.wrapping_add(1);
            }
            self.tail.push(*byte);
            self.tail.drain(..self.tail.len().saturating_sub(FRAME_LEN - 1));
        }
        scrubbed
    }
}

/// One message a period, whatever it hears.
pub struct Periodic {
    period: Duration,
    due: Option<Duration>,
    next: Box<dyn FnMut() -> Vec<u8>>,
}

impl Periodic {
    fn new(profile: &Profile, next: impl FnMut() -> Vec<u8> + 'static) -> Self {
        Self { period: profile.period(), due: None, next: Box::new(next) }
    }

    pub fn cycling(profile: &Profile, messages: Vec<Vec<u8>>) -> Self {
        let mut messages = messages.into_iter().cycle();
        Self::new(profile, move || messages.next().unwrap_or_default())
    }

    /// Seeded bytes, rich in start bytes.
    pub fn noise(profile: &Profile) -> Self {
        let (mut rng, mut scrubber) = (fastrand::Rng::with_seed(SEED), Scrubber::new(profile));
        Self::new(profile, move || {
            scrubber.scrub(&[(); 12].map(|()| if rng.u8(..8) == 0 { START_BYTE } else { rng.u8(..) }))
        })
    }

    /// A Modbus RTU read and its reply, and a line of text.
    pub fn foreign(profile: &Profile) -> Self {
        let messages: [&[u8]; 3] =
            [b"\x01\x03\x00\x00\x00\x02\xC4\x0B", b"\x01\x03\x02\x00\x00\xB8\x44", b"CHG 58.4V\r\n"];
        let mut scrubber = Scrubber::new(profile);
        Self::cycling(profile, messages.iter().map(|message| scrubber.scrub(message)).collect())
    }
}

impl Actor for Periodic {
    fn act(&mut self, now: Duration, _heard: &[u8], outbox: &mut Outbox) {
        if self.due.is_none_or(|due| now >= due) {
            outbox.send_at(now, (self.next)());
            self.due = Some(now + self.period);
        }
    }

    fn deadline(&self) -> Option<Duration> {
        Some(self.due.unwrap_or_default())
    }
}

impl Stimulus for Periodic {}

/// Returns the device's own bytes, as a shorted pair of wires would.
pub struct Loopback {
    pause: Duration,
    resumes: Duration,
    held: Vec<u8>,
}

impl Loopback {
    pub fn new(profile: &Profile) -> Self {
        Self { pause: profile.period() / 2, resumes: Duration::ZERO, held: Vec::new() }
    }
}

impl Actor for Loopback {
    /// It is deaf for a moment after each frame, or a line that echoes would feed it for ever.
    fn act(&mut self, now: Duration, heard: &[u8], outbox: &mut Outbox) {
        if now >= self.resumes {
            let is_between_frames = self.held.is_empty();
            self.held.extend(heard.iter().skip_while(|&&byte| is_between_frames && byte != START_BYTE));
        }
        if self.held.len() >= FRAME_LEN {
            outbox.send_at(now, std::mem::take(&mut self.held));
            self.resumes = now + self.pause;
        }
    }
}

impl Stimulus for Loopback {}
