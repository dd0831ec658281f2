//! A receiver of eight data bits that works from edges, so that idle time costs nothing.
//! A second stop bit needs no setting, since it looks like an idle line.

use model::habits::Parity;

const BIT_AFTER_DATA: u32 = 9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Character {
    /// The sample at which its start bit began.
    pub start: u64,
    pub byte: u8,
    pub framing_error: bool,
    pub parity_error: bool,
}

#[derive(Clone, Copy)]
struct Receiving {
    start: u64,
    bit_samples: f64,
    next_bit: u32,
    bits: u16,
}

/// Levels are logical: `true` is idle, whatever the polarity on the wire.
pub struct Uart {
    parity: Parity,
    level: bool,
    receiving: Option<Receiving>,
}

impl Uart {
    pub fn new(level: bool, parity: Parity) -> Self {
        Self { parity, level, receiving: None }
    }

    pub fn is_high(&self) -> bool {
        self.level
    }

    /// Reads the middle of every bit before `sample`, up to which the level has not changed.
    pub fn advance(&mut self, sample: u64) -> Option<Character> {
        let stop_bit = BIT_AFTER_DATA + u32::from(self.parity != Parity::None);
        let now = self.receiving.as_mut()?;
        while (now.bit_samples * (f64::from(now.next_bit) + 0.5) - 0.5).ceil() < (sample - now.start) as f64 {
            now.bits |= u16::from(self.level) << now.next_bit;
            match now.next_bit {
                // The line went back to idle within half a bit: a glitch, not a start bit.
                0 if self.level => return self.receiving.take().and(None),
                bit if bit == stop_bit => {
                    return self.receiving.take().map(|done| done.character(!self.level, self.parity));
                }
                _ => now.next_bit += 1,
            }
        }
        None
    }

    /// Takes the level from `sample` on. Call [`Self::advance`] first. `bit_samples` is asked only for a start bit.
    pub fn set_level(&mut self, sample: u64, level: bool, bit_samples: impl FnOnce() -> f64) {
        if self.level && !level && self.receiving.is_none() {
            self.receiving = Some(Receiving { start: sample, bit_samples: bit_samples(), next_bit: 0, bits: 0 });
        }
        self.level = level;
    }

    /// The last character, if the capture ends after its data bits and before its stop bit.
    pub fn finish(&mut self) -> Option<Character> {
        let cut = self.receiving.take().filter(|cut| cut.next_bit >= BIT_AFTER_DATA)?;
        Some(cut.character(false, Parity::None))
    }
}

impl Receiving {
    fn character(self, framing_error: bool, parity: Parity) -> Character {
        let is_odd = (self.bits >> 1 & 0x1FF).count_ones() % 2 == 1;
        let parity_error = parity == if is_odd { Parity::Even } else { Parity::Odd };
        Character { start: self.start, byte: (self.bits >> 1) as u8, framing_error, parity_error }
    }
}

/// Receives a short list of edges that starts at `level`.
pub fn receive(parity: Parity, mut level: bool, edges: &[u64], bit_samples: f64) -> Vec<Character> {
    let mut uart = Uart::new(level, parity);
    let mut characters = Vec::new();
    for &edge in edges {
        level = !level;
        characters.extend(uart.advance(edge));
        uart.set_level(edge, level, || bit_samples);
    }
    characters.extend(uart.advance(u64::MAX));
    characters
}

/// Appends the edges with which an idle line sends `bytes` from sample `start`, back to back.
pub fn transmit(bytes: &[u8], start: u64, bit_samples: f64, edges: &mut Vec<u64>) {
    let bits = bytes.iter().flat_map(|&byte| (0..10).map(move |bit| (0x200 | u16::from(byte) << 1) >> bit & 1 == 1));
    let mut level = true;
    for (index, bit) in bits.enumerate() {
        if std::mem::replace(&mut level, bit) != bit {
            edges.push(start + (index as f64 * bit_samples).round() as u64);
        }
    }
}
