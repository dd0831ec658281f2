//! How a frame's bytes are written on the wire. Hex text, escapes and a changed byte are all one table.

use model::error::{Error, Result};
use model::phrases::spaced_hex;

/// One or two bytes on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Spelling(pub u8, pub Option<u8>);

#[derive(Clone, Debug)]
pub struct Coding {
    /// How each byte is sent.
    spellings: Vec<Spelling>,
    /// What each first byte on the wire means.
    pub(super) firsts: Vec<First>,
}

#[derive(Clone, Debug)]
pub(super) enum First {
    Nothing,
    Byte(u8),
    /// What each second byte means.
    Pair(Box<[Option<u8>; 256]>),
}

/// A frame with its coding undone.
#[derive(Clone, Debug, Default)]
pub struct Plain {
    pub bytes: Vec<u8>,
    /// Where each byte starts on the wire, and where the last one ends.
    pub wire_at: Vec<usize>,
}

impl Coding {
    /// `also` are spellings that are understood but never sent.
    pub fn new(spellings: Vec<Spelling>, also: &[(u8, Spelling)]) -> Result<Self> {
        let mut firsts = vec![First::Nothing; 256];
        for (byte, Spelling(first, second)) in (0..=u8::MAX).zip(spellings.iter().copied()).chain(also.iter().copied())
        {
            let slot = &mut firsts[usize::from(first)];
            if let (First::Nothing, Some(_)) = (&slot, second) {
                *slot = First::Pair(Box::new([None; 256]));
            }
            match (slot, second) {
                (slot @ First::Nothing, None) => *slot = First::Byte(byte),
                (First::Pair(seconds), Some(second))
                    if seconds[usize::from(second)].is_none_or(|known| known == byte) =>
                {
                    seconds[usize::from(second)] = Some(byte);
                }
                _ => {
                    let cause = format!("{} on the wire could be read in two ways", spaced_hex(&[first]));
                    return Err(Error::new(cause, "give each byte its own escape, and escape the escape byte too"));
                }
            }
        }
        Ok(Self { spellings, firsts })
    }

    /// Undoes up to `wanted` bytes, of which those in `coded` are coded. Says whether it met no impossible spelling.
    pub fn undo(&self, wire: &[u8], coded: std::ops::Range<usize>, wanted: usize, plain: &mut Plain) -> bool {
        plain.bytes.clear();
        plain.wire_at.clear();
        let mut at = 0;
        plain.wire_at.push(at);
        while let Some(&first) = wire.get(at).filter(|_| plain.bytes.len() < wanted) {
            let (byte, taken) = match (&self.firsts[usize::from(first)], wire.get(at + 1)) {
                _ if !coded.contains(&plain.bytes.len()) => (Some(first), 1),
                (First::Nothing, _) => (None, 1),
                (First::Byte(byte), _) => (Some(*byte), 1),
                (First::Pair(seconds), Some(&second)) => (seconds[usize::from(second)], 2),
                (First::Pair(_), None) => break,
            };
            let Some(byte) = byte else { return false };
            at += taken;
            plain.bytes.push(byte);
            plain.wire_at.push(at);
        }
        true
    }

    /// The wire's bytes, and where each of `plain` starts among them.
    pub fn apply(&self, plain: &[u8], coded: std::ops::Range<usize>) -> (Vec<u8>, Vec<usize>) {
        let (mut wire, mut wire_at) = (Vec::new(), vec![0]);
        for (index, &byte) in plain.iter().enumerate() {
            let Spelling(first, second) =
                if coded.contains(&index) { self.spellings[usize::from(byte)] } else { Spelling(byte, None) };
            wire.extend([first].into_iter().chain(second));
            wire_at.push(wire.len());
        }
        (wire, wire_at)
    }
}
