//! Follows a negotiated change of baud rate or checksum as a bystander.

use std::time::Duration;

use protosniff_protocol::{Change, Checksum, Frame, Framer, LinkConfig, LinkSettings, Opcode, Record, RecordKind};

use crate::layout;

/// A stray byte or two at power-up is no sign of another baud rate.
const MIN_GARBLED: usize = 4;

/// The settings once every offer is taken up.
pub fn offered(link: &LinkConfig) -> LinkSettings {
    let mut settings = link.initial();
    link.offers().for_each(|offer| settings.apply(offer.change));
    settings
}

pub fn may_change_baud(link: &LinkConfig) -> bool {
    link.offers().any(|offer| matches!(offer.change, Change::Baud(_)))
}

pub struct Follower {
    link: LinkConfig,
    pub settings: LinkSettings,
    /// When the charger last replied, while a change that we saw agreed is in force.
    agreed_until: Option<Duration>,
    /// Since when bytes have come and none has made a frame.
    garbled_since: Option<Duration>,
    garbled_bytes: usize,
    has_seen_frame: bool,
    /// With only the pack's wire, a set is all that shows of an agreement.
    has_seen_reply: bool,
    has_seen_checksum_set: bool,
}

impl Follower {
    /// `None` if the profile declares nothing to negotiate.
    pub fn new(link: LinkConfig) -> Option<Self> {
        link.offers().next()?;
        Some(Self {
            link,
            settings: link.initial(),
            agreed_until: None,
            garbled_since: None,
            garbled_bytes: 0,
            has_seen_frame: false,
            has_seen_reply: false,
            has_seen_checksum_set: false,
        })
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
        if self.garbled_bytes >= MIN_GARBLED
            && self.garbled_since.is_some_and(|since| now.saturating_sub(since) > self.timeout())
        {
            (self.garbled_since, self.garbled_bytes) = (None, 0);
            self.settings.baud =
                if self.settings.baud == self.link.baud { offered(&self.link).baud } else { self.link.baud };
        }
        self.settings.baud
    }

    /// What the record really is, and whether its checksum changed without cause.
    pub fn observe(&mut self, record: &Record, now: Duration) -> (RecordKind, bool) {
        let (mut kind, mut unagreed) = (record.kind(), false);
        if let Some((reread, other)) = self.under_other_checksum(record) {
            kind = reread.kind();
            // With an adapter on each wire, the set can come after the done that made the change.
            if !reread.frame().is_some_and(|frame| self.is_checksum_set(frame)) {
                unagreed = !self.explains_change(reread.frame(), other);
                self.settings.checksum = other;
            }
        }
        let RecordKind::Frame { frame, warnings, .. } = kind else {
            self.garbled_since.get_or_insert(now);
            self.garbled_bytes = self.garbled_bytes.saturating_add(record.raw().len());
            return (kind, false);
        };
        self.has_seen_frame = true;
        self.has_seen_checksum_set |= self.is_checksum_set(frame);
        if warnings.is_empty() {
            (self.garbled_since, self.garbled_bytes) = (None, 0);
        }
        if let Some(reply) = layout::reply(frame) {
            self.has_seen_reply = true;
            let change = self.link.change_for(reply).filter(|_| reply.opcode == Opcode::DONE);
            change.into_iter().for_each(|change| self.settings.apply(change));
            if change.is_some() || self.agreed_until.is_some() {
                let half_period = Duration::from_millis(self.settings.period_ms.into()) / 2;
                self.agreed_until = Some(now.saturating_add(self.timeout() + half_period));
            }
        }
        (kind, unagreed)
    }

    fn is_checksum_set(&self, frame: Frame) -> bool {
        matches!(frame, Frame::Extended(set)
            if set.opcode == Opcode::SET && matches!(self.link.change_for(set), Some(Change::Checksum(_))))
    }

    /// Whether `frame` may be the first under the checksum `to`, although no done came before it.
    fn explains_change(&self, frame: Option<Frame>, to: Checksum) -> bool {
        let is_fallback = to == self.link.initial().checksum;
        let starts_over =
            matches!(frame, Some(Frame::Extended(frame)) if matches!(frame.opcode, Opcode::QUERY | Opcode::RESPONSE));
        let done_is_unseen = self.has_seen_checksum_set && !self.has_seen_reply;
        !self.has_seen_frame || if is_fallback { starts_over } else { done_is_unseen }
    }

    /// A fallback is never announced, so a frame that fits only the other checksum is all that shows it.
    fn under_other_checksum(&self, record: &Record) -> Option<(Record, Checksum)> {
        let RecordKind::BadChecksum { .. } = record.kind() else { return None };
        let first = self.link.initial().checksum;
        let other = if self.settings.checksum == first { offered(&self.link).checksum } else { first };
        let mut framer = Framer::new(self.link.dialect);
        framer.set_checksum(other);
        let reread = framer
            .read(&mut record.raw())
            .filter(|reread| matches!(reread.kind(), RecordKind::Frame { warnings, .. } if warnings.is_empty()))?;
        Some((reread, other))
    }
}
