//! The single wire as a plain UART sees it: one character a bit when it receives, and many a pulse when it sends.

use std::time::Duration;

use super::Pulses;

pub const SENDING_BAUD: u32 = 115_200;
/// A shorter pulse would be under three characters long.
pub const SHORTEST_SENT: Duration = Duration::from_micros(250);
/// A sync, a stop, or a 0 whose low outlasts the character.
pub const BREAK: u8 = 0x00;
/// A low too short to be a bit.
pub const GLITCH: u8 = 0xFF;
/// A character is over within a bit that is 12 % short, and its middle is near the middle of the bit.
const UART_BITS_IN_A_BIT: f64 = 11.0;
/// Frames that follow each other without a pause are looked at once so many characters wait.
const MANY: usize = 1024;
/// The bits of 512 bytes. No more than these wait for the end of their frame.
const MOST: usize = 4096 + 2;

pub fn receiving_baud(pulses: &Pulses) -> u32 {
    (UART_BITS_IN_A_BIT / pulses.period().as_secs_f64()).round() as u32
}

/// The characters that draw a frame at [`SENDING_BAUD`], once a filter has taken out their start and stop bits.
pub fn oversample(pulses: &Pulses, bytes: &[u8]) -> Vec<u8> {
    // A UART rests high, so on a line that should rest low a frame still needs a falling edge at its end.
    let closing = (!pulses.idles_high && pulses.stop.is_zero()).then_some((false, pulses.sync_low));
    let (mut characters, mut time) = (Vec::new(), Duration::ZERO);
    for (level, length) in pulses.waveform(bytes).into_iter().chain(closing) {
        time += length;
        let count = (time.as_secs_f64() * f64::from(SENDING_BAUD) / 10.0).round() as usize;
        characters.resize(count, if level { 0xFF } else { 0x00 });
    }
    characters
}

/// Gathers characters, and gives the bytes of the frames in them.
pub struct Assembler {
    pulses: Pulses,
    waiting: Vec<u8>,
}

impl Assembler {
    pub fn new(pulses: Pulses) -> Self {
        Self { pulses, waiting: Vec::new() }
    }

    /// Whether a frame has begun. A sync alone does not show that.
    pub fn has_bits(&self) -> bool {
        self.waiting.iter().any(|&character| character != BREAK) || self.waiting.len() > 8
    }

    pub fn push(&mut self, characters: &[u8]) -> Vec<u8> {
        let mut bytes = Vec::new();
        for &character in characters.iter().filter(|&&character| character != GLITCH) {
            self.waiting.push(character);
            let is_crowded = character == BREAK && self.waiting.len() >= MANY && is_whole(self.after_first_break());
            let is_closed = character == BREAK && !self.zero_may_be_a_break() && self.has_bits();
            if is_closed || is_crowded || self.waiting.len() >= MOST {
                bytes.extend(self.pause());
                self.waiting.extend((character == BREAK).then_some(BREAK));
            }
        }
        bytes
    }

    /// The line has paused. Bits that fill no byte are made up to one with zeros, so that they show as damage.
    pub fn pause(&mut self) -> Vec<u8> {
        let waiting = std::mem::take(&mut self.waiting);
        let has_sync = waiting.first() == Some(&BREAK);
        let mut bytes = Vec::new();
        for (index, frame) in self.frames(&waiting).into_iter().enumerate() {
            // The low is under half of the bit if it ends before the fifth data bit.
            let mut bits: Vec<_> = frame.iter().map(|character| character.count_zeros() <= 4).collect();
            let at = if index > 0 || (has_sync && self.pulses.idles_high) { bits.len() } else { 0 };
            bits.splice(at..at, vec![false; frame.len().next_multiple_of(8) - frame.len()]);
            bytes.extend(self.pulses.pack(&bits));
        }
        bytes
    }

    /// The last data bit is read 8.5 bits into the character. A sender may be 14 % slow.
    fn zero_may_be_a_break(&self) -> bool {
        self.pulses.long.div_duration_f64(self.pulses.period()) * UART_BITS_IN_A_BIT * 1.14 > 8.5
    }

    fn after_first_break(&self) -> &[u8] {
        self.waiting.splitn(2, |&character| character == BREAK).nth(1).unwrap_or_default()
    }

    /// Where a 0 may read as a break, only the count of characters between two pauses tells them apart.
    fn frames<'a>(&self, characters: &'a [u8]) -> Vec<&'a [u8]> {
        let at_every_break = || characters.split(|&character| character == BREAK).collect();
        let breaks = characters.iter().filter(|&&character| character == BREAK).count();
        let has_few_breaks = breaks * 8 <= characters.len();
        if !self.zero_may_be_a_break() || (has_few_breaks && is_whole(characters)) {
            return at_every_break();
        }
        // On a line that rests low, the fall after one frame is also the sync of the next.
        let (has_sync, has_stop) = (self.pulses.idles_high, !self.pulses.stop.is_zero() || !self.pulses.idles_high);
        let bits = characters.strip_prefix(&[BREAK]).filter(|_| has_sync).unwrap_or(characters);
        let bits = bits.strip_suffix(&[BREAK]).filter(|_| has_stop).unwrap_or(bits);
        if bits.len().is_multiple_of(8) || !has_few_breaks { vec![bits] } else { at_every_break() }
    }
}

/// Whether there are whole bytes between all the breaks.
fn is_whole(characters: &[u8]) -> bool {
    characters.split(|&character| character == BREAK).all(|bits| bits.len() % 8 == 0)
}
