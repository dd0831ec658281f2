//! A plain reading of the line. It shares no parser or framer with the code that it judges.

use protosniff_protocol::{Change, Checksum, LinkConfig};

pub const QUERY: u16 = 1;
pub const RESPONSE: u16 = 2;
pub const SET: u16 = 3;
pub const DONE: u16 = 4;

pub const MAX_VOLTAGE: u16 = 2;
pub const MAX_CURRENT: u16 = 4;
/// The highest word that Appendix A allows for each of the six limits.
pub const HIGHEST: [u16; 6] = [29_999, 29_999, 9_999, 9_999, 200, 200];

/// Where a flag comes among the six limits.
pub fn limit_index(flag: u16) -> Option<usize> {
    (1..=6).contains(&flag).then(|| usize::from(flag) - 1)
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Message {
    Basic { chemistry: u8, voltage: u16, current: u16, temperature: u8, reserved: u8 },
    Extended { opcode: u16, flag: u16, data: u16 },
}

impl Message {
    pub fn encode(self, checksum: Checksum) -> [u8; 9] {
        let (second, words) = match self {
            Self::Basic { chemistry, voltage, current, temperature, reserved } => {
                (chemistry, [voltage, current, u16::from_be_bytes([temperature, reserved])])
            }
            Self::Extended { opcode, flag, data } => (0xFF, [opcode, flag, data]),
        };
        let [[a, b], [c, d], [e, f]] = words.map(u16::to_be_bytes);
        [0x46, second, a, b, c, d, e, f, checksum.of(&[0x46, second, a, b, c, d, e, f])]
    }

    fn decode(bytes: [u8; 9]) -> Self {
        let word = |at: usize| u16::from_be_bytes([bytes[at], bytes[at + 1]]);
        match bytes[1] {
            0xFF => Self::Extended { opcode: word(2), flag: word(4), data: word(6) },
            chemistry => {
                Self::Basic { chemistry, voltage: word(2), current: word(4), temperature: bytes[6], reserved: bytes[7] }
            }
        }
    }
}

/// The settings that a link starts with and may change to.
#[derive(Clone)]
pub struct Terms {
    pub first: Checksum,
    /// The same as `first` where no other is offered.
    pub offered: Checksum,
    pub checksum_offer: Option<(u16, u16)>,
    pub offers: Vec<(u16, u16)>,
    pub shortest_period_ms: u64,
    pub longest_period_ms: u64,
    pub timeout_ms: u64,
}

impl Terms {
    pub fn of(link: &LinkConfig) -> Self {
        let (first, period_ms) = (link.dialect.checksum(), link.period_ms.max(1));
        let (mut offered, mut checksum_offer, mut other_period_ms) = (first, None, period_ms);
        for offer in link.offers() {
            match offer.change {
                Change::Checksum(to) => (offered, checksum_offer) = (to, Some((offer.flag.code(), offer.data))),
                Change::PeriodMs(to) => other_period_ms = to.max(1),
                _ => {}
            }
        }
        Self {
            first,
            offered,
            checksum_offer,
            offers: link.offers().map(|offer| (offer.flag.code(), offer.data)).collect(),
            shortest_period_ms: period_ms.min(other_period_ms).into(),
            longest_period_ms: period_ms.max(other_period_ms).into(),
            timeout_ms: link.timeout_ms.into(),
        }
    }

    /// Firmware may notice a timeout only in its next slot.
    pub fn patience_ms(&self) -> u64 {
        self.timeout_ms + self.longest_period_ms
    }
}

/// Nine bytes that are valid under at least one of the link's checksums.
#[derive(Clone, Copy)]
pub struct Sighting {
    pub message: Message,
    pub under_first: bool,
    pub under_offered: bool,
    /// It shares bytes with an earlier sighting, so a sound framer may have passed over it.
    pub overlaps: bool,
}

/// Tries every window of nine bytes, so it sees whatever any framer could.
#[derive(Default)]
pub struct Reader {
    window: [u8; 9],
    bytes_to_clear: u8,
}

impl Reader {
    pub fn push(&mut self, byte: u8, terms: &Terms) -> Option<Sighting> {
        self.window.copy_within(1.., 0);
        self.window[8] = byte;
        self.bytes_to_clear = self.bytes_to_clear.saturating_sub(1);
        if self.window[0] != 0x46 {
            return None;
        }
        let [under_first, under_offered] = [terms.first, terms.offered].map(|sum| sum.of(&self.window[..8]) == byte);
        (under_first || under_offered).then(|| {
            let overlaps = std::mem::replace(&mut self.bytes_to_clear, 9) > 0;
            Sighting { message: Message::decode(self.window), under_first, under_offered, overlaps }
        })
    }

    /// For the firmware's own output, where frames never overlap.
    pub fn push_aligned(&mut self, byte: u8, terms: &Terms) -> Option<Sighting> {
        self.push(byte, terms).inspect(|_| *self = Self::default())
    }
}
