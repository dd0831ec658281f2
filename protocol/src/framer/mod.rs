//! Cuts a byte stream into records, in fixed memory.

mod overlap;
mod record;

use overlap::{Front, LOOKAHEAD, Line};
use record::MAX_NOISE;
pub use record::{Record, RecordKind};

use crate::{Checksum, Dialect, FRAME_LEN, START_BYTE, Warnings};

/// Finds frames in a stream, however it is cut up.
///
/// A plausible frame (valid checksum, known codes, values in range) comes out with its ninth byte.
/// Any other waits until no better window can overlap it, the line goes idle or the input ends.
///
/// ```
/// use protosniff_protocol::{Dialect, Framer, RecordKind};
///
/// let mut framer = Framer::new(Dialect::default());
/// let mut input: &[u8] = &[0x00, 0x46, 0x02, 0x12, 0xC0, 0x00, 0xC8, 0x49, 0xFF, 0x55];
/// assert_eq!(framer.read(&mut input).unwrap().kind(), RecordKind::Noise);
/// assert!(framer.read(&mut input).unwrap().frame().is_some());
/// assert!(framer.read(&mut input).is_none());
/// ```
#[derive(Clone, Debug)]
pub struct Framer {
    dialect: Dialect,
    /// Where the next record starts.
    offset: u64,
    noise: Buffer<MAX_NOISE>,
    /// Undecided bytes from earlier input. They follow `noise`.
    held: Buffer<LOOKAHEAD>,
}

impl Framer {
    /// A framer at the start of a stream.
    pub const fn new(dialect: Dialect) -> Self {
        Self { dialect, offset: 0, noise: Buffer::EMPTY, held: Buffer::EMPTY }
    }

    /// Changes the checksum for every byte that is not yet decided.
    pub const fn set_checksum(&mut self, checksum: Checksum) {
        self.dialect.set_checksum(checksum);
    }

    /// Takes bytes from the front of `input` up to the next record. Call it until it gives
    /// `None`; `input` is then empty.
    #[inline(always)]
    pub fn read(&mut self, input: &mut &[u8]) -> Option<Record> {
        // This shortcut only saves time, so firmware is spared its code.
        if cfg!(not(target_os = "none"))
            && self.held.len | self.noise.len == 0
            && let Some((window, rest)) = input.split_first_chunk()
            && let Some(frame) = overlap::ordinary(window, &self.dialect)
        {
            *input = rest;
            return Some(emit(&mut self.offset, RecordKind::Frame { frame, warnings: Warnings::default() }, window));
        }
        if input.is_empty() && self.held.len | self.noise.len == 0 {
            return None;
        }
        // Copies go in and out, so that the caller's loop can keep its input and its record in registers.
        core::hint::cold_path();
        let mut rest = *input;
        let record = self.advance(&mut rest, Line::Busy);
        *input = rest;
        let record = record?;
        Some(record)
    }

    /// Takes frames off the front of `input` for as long as `is_known` accepts them, and makes no records of them.
    ///
    /// Accept only intact frames that have no warnings: [`Self::read`] would give just those.
    /// Nothing is taken while earlier bytes are undecided.
    #[inline(always)]
    #[doc(hidden)]
    pub fn skip<'a>(
        &mut self,
        input: &mut &'a [u8],
        mut is_known: impl FnMut(&[u8; FRAME_LEN]) -> bool,
    ) -> &'a [[u8; FRAME_LEN]] {
        let windows = if self.held.len | self.noise.len == 0 { input.as_chunks().0 } else { &[] };
        let frames = windows.get(..windows.iter().take_while(|window| is_known(window)).count()).unwrap_or_default();
        *input = input.get(size_of_val(frames)..).unwrap_or_default();
        self.offset = self.offset.wrapping_add(size_of_val(frames) as u64);
        frames
    }

    /// Says that the line has gone quiet, which releases noise and any valid frame that was
    /// waiting. The start of a frame is kept, since its rest may come. Call it until it gives `None`.
    pub fn idle(&mut self) -> Option<Record> {
        self.advance(&mut &[][..], Line::Idle)
    }

    /// Says that the input has ended or has a gap, which releases everything. Call it until it
    /// gives `None`. The framer can then take more input.
    pub fn finish(&mut self) -> Option<Record> {
        self.advance(&mut &[][..], Line::Ended)
    }

    /// Decides on `input` in place where it can, and on `held` where a decision spans two inputs.
    fn advance(&mut self, input: &mut &[u8], line: Line) -> Option<Record> {
        let whole = *input;
        loop {
            if self.noise.len == MAX_NOISE {
                return self.take_noise();
            }
            let front = if self.held.len == 0 { *input } else { self.held.as_slice() };
            match overlap::decide(front, line, &self.dialect) {
                Front::Record(_) if self.noise.len > 0 => return self.take_noise(),
                Front::Record(kind) => {
                    let record = emit(&mut self.offset, kind, front.get(..FRAME_LEN)?);
                    self.consume(whole, input, FRAME_LEN);
                    return Some(record);
                }
                Front::NoiseByte => {
                    // Everything up to the next start byte is noise too.
                    let room = front.iter().take(MAX_NOISE - self.noise.len);
                    let count = 1 + room.skip(1).take_while(|&&byte| byte != START_BYTE).count();
                    front.iter().take(count).for_each(|&byte| self.noise.push(byte));
                    self.consume(whole, input, count);
                }
                Front::Undecided => match input.split_off_first() {
                    Some(&byte) => self.held.push(byte),
                    None if line == Line::Busy => return None,
                    None => return self.take_noise(),
                },
            }
        }
    }

    /// `input` is what is left of `whole`.
    fn consume<'a>(&mut self, whole: &'a [u8], input: &mut &'a [u8], count: usize) {
        if self.held.len == 0 {
            *input = input.get(count..).unwrap_or_default();
            return;
        }
        self.held.drop_front(count);
        // Once every held byte is from this input, give them back. A run of start bytes would otherwise be held for ever.
        if let Some(start) = (whole.len() - input.len()).checked_sub(self.held.len) {
            (*input, self.held.len) = (whole.get(start..).unwrap_or_default(), 0);
        }
    }

    fn take_noise(&mut self) -> Option<Record> {
        let noise = core::mem::replace(&mut self.noise, Buffer::EMPTY);
        (noise.len > 0).then(|| emit(&mut self.offset, RecordKind::Noise, noise.as_slice()))
    }
}

#[inline(always)]
fn emit(offset: &mut u64, kind: RecordKind, raw: &[u8]) -> Record {
    let record = Record::new(*offset, kind, raw);
    *offset = offset.wrapping_add(raw.len() as u64);
    record
}

#[derive(Clone, Debug)]
struct Buffer<const N: usize> {
    bytes: [u8; N],
    len: usize,
}

impl<const N: usize> Buffer<N> {
    const EMPTY: Self = Self { bytes: [0; N], len: 0 };

    fn as_slice(&self) -> &[u8] {
        self.bytes.get(..self.len).unwrap_or_default()
    }

    /// There is always room: full noise is taken first, and `LOOKAHEAD` bytes always decide.
    fn push(&mut self, byte: u8) {
        if let Some(slot) = self.bytes.get_mut(self.len) {
            *slot = byte;
            self.len += 1;
        }
    }

    /// `copy_within` would bring `memmove` and a panic into firmware.
    fn drop_front(&mut self, count: usize) {
        let old = core::mem::replace(self, Self::EMPTY);
        old.as_slice().get(count..).unwrap_or_default().iter().for_each(|&byte| self.push(byte));
    }
}
