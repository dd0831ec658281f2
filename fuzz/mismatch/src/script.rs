//! Turns any bytes into choices. Zeros, and the end of the input, choose what a sound counterpart does.

use protosniff_protocol::Checksum;

use crate::wire::{Message, Terms};

pub struct Script<'a>(pub &'a [u8]);

impl Script<'_> {
    pub fn is_over(&self) -> bool {
        self.0.is_empty()
    }

    pub fn byte(&mut self) -> u8 {
        self.0.split_off_first().copied().unwrap_or(0)
    }

    pub fn word(&mut self) -> u16 {
        u16::from_be_bytes([self.byte(), self.byte()])
    }

    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[usize::from(self.byte()) % options.len()]
    }

    /// Mostly a value at or just beside `edge`, because that is where comparisons go wrong.
    pub fn near(&mut self, edge: u16) -> u16 {
        match self.byte() % 8 {
            0 => edge,
            1 => edge.wrapping_add(1),
            2 => edge.wrapping_sub(1),
            3 => edge.wrapping_add(self.byte().into()),
            4 => edge.wrapping_sub(self.byte().into()),
            5 => self.pick(&[0, 0x46, 200, 201, 9_999, 10_000, 29_999, 30_000, 0x8000, 0xFFFF]),
            6 => edge ^ 1 << (self.byte() % 16),
            _ => self.word(),
        }
    }

    pub fn pause_ms(&mut self, terms: &Terms) -> u64 {
        let (timeout, patience) = (terms.timeout_ms, terms.patience_ms());
        let base = self.pick(&[1, terms.shortest_period_ms, timeout / 2, timeout, patience, 3 * patience]);
        base.saturating_add_signed(self.pick(&[0, 1, -1, 16]))
    }

    pub fn any_extended(&mut self, terms: &Terms) -> Message {
        let opcode = self.pick(&[1, 2, 3, 4, 0, 5, 0xFFFF]);
        let (flag, data) = match terms.offers.get(usize::from(self.byte() % 8)) {
            Some(&(flag, data)) => (flag, self.near(data)),
            None => (self.pick(&[1, 2, 3, 4, 5, 6, 0, 7, 0xFFFF]), self.near(0)),
        };
        Message::Extended { opcode, flag, data }
    }

    /// `message` as a bad line or another maker's device delivers it.
    pub fn damaged(&mut self, message: Message, checksum: Checksum, terms: &Terms) -> Vec<u8> {
        let mut bytes = message.encode(checksum).to_vec();
        let at = usize::from(self.byte() % 9);
        match self.byte() % 8 {
            0 => bytes[8] = self.near(bytes[8].into()) as u8,
            1 => bytes[at] ^= 1 << (self.byte() % 8),
            2 => bytes.truncate(at),
            3 => bytes.insert(at, self.byte()),
            4 => bytes = message.encode(self.pick(&[terms.first, terms.offered, Checksum::SUM, Checksum::XOR])).into(),
            5 => bytes.extend_from_within(at..),
            6 => bytes = (0..=2 * at).map(|_| self.byte()).collect(),
            _ => {
                bytes[at] = self.near(bytes[at].into()) as u8;
                bytes[8] = checksum.of(&bytes[..8]);
            }
        }
        bytes
    }
}

/// Scripts of 16 to 271 bytes from a xorshift generator with a fixed seed.
pub fn pseudo_random() -> impl Iterator<Item = Vec<u8>> {
    let mut state = 0x9E37_79B9_7F4A_7C15_u64;
    let mut byte = move || {
        state ^= state << 13;
        state ^= state >> 7;
        state ^= state << 17;
        (state >> 32) as u8
    };
    std::iter::repeat_with(move || (0..16 + usize::from(byte())).map(|_| byte()).collect())
}
