//! A generated family of devices: one protocol, and for each device its own values. No description takes part in
//! building its frames.

use describe::crc::{self, Crc, Parameters};
use fastrand::Rng;

/// How a receiver knows the size of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    Fixed,
    ByMessage,
    /// A length in so many bytes, which counts the data or the whole frame.
    OfData(usize),
    OfFrame(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coding {
    Plain,
    Escaped,
    Hex,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Check {
    None,
    Sum { size: usize, plus: u64, is_negated: bool },
    Crc(Parameters),
}

/// What two bytes of data do.
#[derive(Clone, Copy, Debug)]
enum Word {
    /// The same in every device.
    Shared(u16),
    /// Each device has its own constant, below this.
    Own(u16),
    /// It stays within so much of the device's own level, as a cell's voltage does.
    Wobbling(u16),
    Drifting,
    Random,
}

#[derive(Debug)]
pub struct Family {
    pub start: Vec<u8>,
    pub end: Vec<u8>,
    pub size: Size,
    pub coding: Coding,
    pub check: Check,
    pub covers_start: bool,
    pub is_little: bool,
    pub has_counter: bool,
    /// The byte, and the block.
    pub padding: Option<(u8, usize)>,
    pub is_steady: bool,
    pub is_long: bool,
    /// The kind of each message, and its data.
    messages: Vec<(u8, Vec<Word>)>,
}

fn pick<T: Clone>(rng: &mut Rng, all: &[T]) -> T {
    all[rng.usize(..all.len())].clone()
}

fn any_check(rng: &mut Rng) -> Check {
    let named = |name: &str| Check::Crc(crc::catalogue().find(|(known, _)| known == name).unwrap().1);
    let sum = |size, plus, is_negated| Check::Sum { size, plus, is_negated };
    let unlisted =
        |width, poly| Check::Crc(Parameters { width, poly, init: 0, refin: false, refout: false, xorout: 0 });
    match rng.usize(..20) {
        0..4 => Check::None,
        4..8 => sum(1, 0, false),
        8 => sum(1, 0, true),
        9 => sum(1, rng.u64(2..256), false),
        10 | 11 => sum(2, 0, false),
        12 => sum(2, rng.u64(..2), true),
        13 | 14 => unlisted(8, 1),
        15 => named(pick(rng, &["crc-8/smbus", "crc-8/maxim-dow"])),
        16 | 17 => named("crc-16/modbus"),
        18 => named(pick(rng, &["crc-16/xmodem", "crc-16/ibm-sdlc", "crc-32/iso-hdlc"])),
        _ => unlisted(16, rng.u64(..0x8000) * 2 + 1),
    }
}

impl Family {
    pub fn new(rng: &mut Rng) -> Self {
        let coding = pick(rng, &[[Coding::Plain; 8].as_slice(), &[Coding::Escaped, Coding::Hex]].concat());
        let (check, is_steady, is_long) = (any_check(rng), rng.bool(), rng.usize(..4) == 0);
        let size = pick(
            rng,
            &[
                Size::Fixed,
                Size::Fixed,
                Size::ByMessage,
                Size::OfData(1),
                Size::OfData(1),
                Size::OfData(2),
                Size::OfFrame(1),
                Size::OfFrame(2),
            ],
        );
        let (start, end) = match coding {
            Coding::Escaped => (vec![0x7E], pick(rng, &[vec![0x7E], vec![]])),
            Coding::Hex => (vec![pick(rng, b"~:")], pick(rng, &[b"\r".to_vec(), b"\r\n".to_vec()])),
            Coding::Plain => {
                let usual: [&[u8]; 8] = [
                    b"\xA5",
                    b"\xDD",
                    b"\x68",
                    b"\xAA\x55",
                    b"\x5A\xA5",
                    b"\xA5\xA5",
                    b"\xFF\x55\xAA",
                    b"\x55\xAA\xEB\x90",
                ];
                let start = match rng.usize(..10) {
                    0 if check != Check::None => Vec::new(),
                    0..3 => (0..rng.usize(1..=2)).map(|_| rng.u8(0x11..)).collect(),
                    _ => pick(rng, &usual).to_vec(),
                };
                (start, pick(rng, &[&b""[..], b"", b"", b"\x16", b"\x77", b"\r\n"]).to_vec())
            }
        };
        let is_padded =
            coding == Coding::Plain && !matches!(size, Size::Fixed | Size::ByMessage) && rng.usize(..5) == 0;
        let most = if !is_long {
            12
        } else if matches!(size, Size::OfData(1) | Size::OfFrame(1)) {
            115
        } else {
            150
        };
        let (fixed, first_kind) = (rng.usize(1 + most / 3..=most), rng.u8(1..200));
        let message = |kind| {
            let count = if size == Size::Fixed {
                fixed
            } else {
                rng.usize(if kind == first_kind { 1 + most / 3 } else { 0 }..=most)
            };
            let word = |at| match rng.usize(..10) {
                _ if at == count / 2 && kind == first_kind => Word::Drifting,
                0..3 => Word::Shared(0),
                3 => Word::Shared(rng.u16(..5000)),
                4 => Word::Own(40),
                5 => Word::Own(u16::MAX),
                6..9 if is_steady => Word::Wobbling(u16::from(rng.usize(..3) == 0)),
                6 | 7 => Word::Wobbling(20),
                _ if is_steady => Word::Own(5000),
                8 => Word::Drifting,
                _ => Word::Random,
            };
            (kind, (0..count).map(word).collect())
        };
        let messages = (first_kind..first_kind + 1 + first_kind % 6).map(message).collect();
        let padding = is_padded.then(|| (pick(rng, &[0x00, 0xFF]), pick(rng, &[4, 8, 16])));
        let (covers_start, is_little, has_counter) =
            (coding == Coding::Plain && rng.bool(), rng.bool(), rng.usize(..4) == 0);
        Self {
            start,
            end,
            size,
            coding,
            check,
            covers_start,
            is_little,
            has_counter,
            padding,
            is_steady,
            is_long,
            messages,
        }
    }

    /// So many frames of a new device, as they are sent.
    pub fn frames(&self, count: usize, rng: &mut Rng) -> Vec<Vec<u8>> {
        let (cell, is_in_turn, first_count) = (rng.u16(3000..3600), rng.bool(), rng.usize(..256));
        let mut level = |word: &Word| match *word {
            Word::Shared(value) => value,
            Word::Own(limit) => rng.u16(..limit),
            _ => cell + rng.u16(..8),
        };
        let mut levels: Vec<Vec<_>> =
            self.messages.iter().map(|(_, words)| words.iter().map(&mut level).collect()).collect();
        let frame = |at: usize| {
            let index = if is_in_turn || at < 2 * levels.len() { at % levels.len() } else { rng.usize(..levels.len()) };
            let (kind, words) = &self.messages[index];
            let value = |(word, level): (&Word, &mut u16)| match *word {
                Word::Wobbling(by) => *level + rng.u16(..=by),
                Word::Drifting => std::mem::replace(level, *level + rng.u16(..3)),
                Word::Random => rng.u16(..),
                _ => *level,
            };
            let data: Vec<_> = words
                .iter()
                .zip(&mut levels[index])
                .map(value)
                .flat_map(|value| self.number(value.into(), 2))
                .collect();
            self.frame(*kind, (first_count + at) as u8, &data)
        };
        (0..count).map(frame).collect()
    }

    fn number(&self, value: u64, size: usize) -> Vec<u8> {
        if self.is_little { value.to_le_bytes()[..size].into() } else { value.to_be_bytes()[8 - size..].into() }
    }

    fn check_of(&self, bytes: &[u8]) -> Vec<u8> {
        match self.check {
            Check::None => Vec::new(),
            Check::Sum { size, plus, is_negated } => {
                let sum = bytes.iter().map(|&byte| u64::from(byte)).sum::<u64>() + plus;
                self.number(if is_negated { sum.wrapping_neg() } else { sum }, size)
            }
            Check::Crc(crc) => self.number(Crc::new(crc).of(bytes), usize::from(crc.width / 8)),
        }
    }

    fn frame(&self, kind: u8, counter: u8, data: &[u8]) -> Vec<u8> {
        let counter = Vec::from_iter(self.has_counter.then_some(counter));
        let around = self.start.len() + 1 + counter.len() + self.check_of(&[]).len() + self.end.len();
        let length = match self.size {
            Size::OfData(size) => self.number(data.len() as u64, size),
            Size::OfFrame(size) => self.number((around + size + data.len()) as u64, size),
            _ => Vec::new(),
        };
        let mut body = [&[kind][..], &counter, &length, data].concat();
        body.extend(self.check_of(&[if self.covers_start { &self.start[..] } else { &[] }, &body].concat()));
        let sent = |&byte: &u8| match self.coding {
            Coding::Escaped if matches!(byte, 0x7D | 0x7E) => vec![0x7D, byte ^ 0x20],
            Coding::Hex => format!("{byte:02X}").into(),
            _ => vec![byte],
        };
        let mut frame = [self.start.clone(), body.iter().flat_map(sent).collect(), self.end.clone()].concat();
        if let Some((byte, block)) = self.padding {
            frame.resize(frame.len().next_multiple_of(block), byte);
        }
        frame
    }
}
