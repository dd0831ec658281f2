//! Follows a negotiated change of baud rate or checksum as a bystander.

use std::time::Duration;

use protosniff_protocol::{Change, Frame, Framer, LinkConfig, LinkSettings, Opcode, Record, RecordKind};

pub struct Follower {
    link: LinkConfig,
    /// The settings once every offer is taken up.
    offered: LinkSettings,
    pub settings: LinkSettings,
    /// When the charger last replied, while a change that we saw agreed is in force.
    agreed_until: Option<Duration>,
    /// Since when bytes have come and none has made a frame.
    garbled_since: Option<Duration>,
    has_seen_frame: bool,
}

impl Follower {
    /// `None` if the profile declares nothing to negotiate.
    pub fn new(link: LinkConfig) -> Option<Self> {
        let mut offered = link.initial();
        link.offers().for_each(|offer| offered.apply(offer.change));
        link.offers().next()?;
        Some(Self {
            link,
            offered,
            settings: link.initial(),
            agreed_until: None,
            garbled_since: None,
            has_seen_frame: false,
        })
    }

    pub fn may_change_baud(&self) -> bool {
        self.link.offers().any(|offer| matches!(offer.change, Change::Baud(_)))
    }

    fn timeout(&self) -> Duration {
        Duration::from_millis(self.link.timeout_ms.into())
    }

    /// Both ends fall back after a timeout. The checksum is left to the evidence of the next frame.
    pub fn baud_at(&mut self, now: Duration) -> u32 {
        if self.agreed_until.take_if(|until| now > *until).is_some() {
            self.settings.baud = self.link.baud;
        }
        // We joined after the change, or missed its done: try the other rate.
        if self.garbled_since.is_some_and(|since| now.saturating_sub(since) > self.timeout()) {
            self.garbled_since = None;
            self.settings.baud = if self.settings.baud == self.link.baud { self.offered.baud } else { self.link.baud };
        }
        self.settings.baud
    }

    /// What the record really is, and whether its checksum changed without cause.
    pub fn observe(&mut self, record: &Record, now: Duration) -> (RecordKind, bool) {
        let (mut kind, mut unagreed) = (record.kind(), false);
        if let Some(reread) = self.under_other_checksum(record) {
            let starts_over = self.settings.checksum == self.link.initial().checksum
                && matches!(reread.frame(), Some(Frame::Extended(frame)) if frame.opcode == Opcode::QUERY);
            (kind, unagreed) = (reread.kind(), self.has_seen_frame && !starts_over);
        }
        let RecordKind::Frame { frame, warnings, .. } = kind else {
            self.garbled_since.get_or_insert(now);
            return (kind, false);
        };
        self.has_seen_frame = true;
        self.garbled_since = self.garbled_since.filter(|_| !warnings.is_empty());
        if let Frame::Extended(reply) = frame
            && matches!(reply.opcode, Opcode::RESPONSE | Opcode::DONE)
        {
            let change = self.link.change_for(reply).filter(|_| reply.opcode == Opcode::DONE);
            change.into_iter().for_each(|change| self.settings.apply(change));
            if change.is_some() || self.agreed_until.is_some() {
                let half_period = Duration::from_millis(self.settings.period_ms.into()) / 2;
                self.agreed_until = Some(now.saturating_add(self.timeout() + half_period));
            }
        }
        (kind, unagreed)
    }

    /// A fallback is never announced, so a frame that fits only the other checksum switches to it.
    fn under_other_checksum(&mut self, record: &Record) -> Option<Record> {
        let RecordKind::BadChecksum { .. } = record.kind() else { return None };
        let first = self.link.initial().checksum;
        let other = if self.settings.checksum == first { self.offered.checksum } else { first };
        let mut framer = Framer::new(self.link.dialect);
        framer.set_checksum(other);
        let reread = framer
            .read(&mut record.raw())
            .filter(|reread| matches!(reread.kind(), RecordKind::Frame { warnings, .. } if warnings.is_empty()))?;
        self.settings.checksum = other;
        Some(reread)
    }
}
