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
    #[inline(never)]
    pub fn undo(&self, wire: &[u8], coded: std::ops::Range<usize>, wanted: usize, plain: &mut Plain) -> bool {
        let most = wanted.min(wire.len());
        plain.bytes.resize(most, 0);
        plain.wire_at.resize(most + 1, 0);
        let (mut at, mut done, mut is_possible) = (0, 0, true);
        for (byte, end) in plain.bytes.iter_mut().zip(&mut plain.wire_at[1..]) {
            let Some(&first) = wire.get(at) else { break };
            let (meant, taken) = match &self.firsts[usize::from(first)] {
                _ if !coded.contains(&done) => (Some(first), 1),
                First::Nothing => (None, 1),
                First::Byte(byte) => (Some(*byte), 1),
                First::Pair(seconds) if let Some(&second) = wire.get(at + 1) => (seconds[usize::from(second)], 2),
                First::Pair(_) => break,
            };
            let Some(meant) = meant else {
                is_possible = false;
                break;
            };
            (at, done) = (at + taken, done + 1);
            (*byte, *end) = (meant, at);
        }
        plain.bytes.truncate(done);
        plain.wire_at.truncate(done + 1);
        is_possible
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
