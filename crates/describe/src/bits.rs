//! Whole numbers at any bit of a frame.
//!
//! Big-endian numbers fill each byte from its highest bit, and little-endian ones from its lowest.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Width {
    /// From 1 to 64.
    pub bits: u8,
    pub is_little: bool,
}

impl Width {
    pub const BYTE: Self = Self { bits: 8, is_little: false };

    #[inline(always)]
    pub fn mask(self) -> u64 {
        u64::MAX >> (64 - self.bits)
    }

    #[inline(always)]
    fn shift(self, start: usize) -> usize {
        if self.is_little { start % 8 } else { (start + usize::from(self.bits)).wrapping_neg() % 8 }
    }

    /// `None` if the bytes end too soon.
    #[inline(always)]
    pub fn get(self, bytes: &[u8], start: usize) -> Option<u64> {
        match (start % 8, self.bits, bytes.get(start / 8..)?) {
            (0, 8, &[only, ..]) => Some(only.into()),
            (0, 16, &[low, high, ..]) if self.is_little => Some(u16::from_le_bytes([low, high]).into()),
            (0, 16, &[high, low, ..]) => Some(u16::from_be_bytes([high, low]).into()),
            _ => self.get_any(bytes, start),
        }
    }

    fn get_any(self, bytes: &[u8], start: usize) -> Option<u64> {
        let shift = self.shift(start);
        let append = |word: u128, byte: &u8| word << 8 | u128::from(*byte);
        let word = match *bytes.get(start / 8..(start + usize::from(self.bits)).div_ceil(8))? {
            [only] => u64::from(only) >> shift,
            ref many if self.is_little => (many.iter().rev().fold(0, append) >> shift) as u64,
            ref many => (many.iter().fold(0, append) >> shift) as u64,
        };
        Some(word & self.mask())
    }

    /// Leaves the other bits as they are, and makes room if the bytes end too soon.
    pub fn put(self, bytes: &mut Vec<u8>, start: usize, raw: u64) {
        let range = start / 8..(start + usize::from(self.bits)).div_ceil(8);
        bytes.resize(bytes.len().max(range.end), 0);
        let [mask, word] = [self.mask(), raw & self.mask()].map(|bits| u128::from(bits) << self.shift(start));
        for at in range.clone() {
            let place = 8 * if self.is_little { at - range.start } else { range.end - 1 - at };
            bytes[at] = bytes[at] & !((mask >> place) as u8) | (word >> place) as u8;
        }
    }
}

/// A number that is read with one load of eight bytes.
#[derive(Clone, Copy, Debug)]
pub struct Word {
    at: u32,
    is_little: bool,
    shift: u8,
    /// The number's bits, where they lie in the word.
    pub mask: u64,
}

impl Word {
    /// For the number at bit `start` of `len` bytes. `None` if no word holds it.
    pub fn new(start: usize, width: Width, len: usize) -> Option<Self> {
        let at = (start / 8).min(len.checked_sub(8)?);
        let before = start - 8 * at;
        let after = 64_usize.checked_sub(before + usize::from(width.bits))?;
        let shift = if width.is_little { before } else { after } as u8;
        Some(Self { at: at.try_into().ok()?, is_little: width.is_little, shift, mask: width.mask() << shift })
    }

    /// The bits that `mask` has in its eight bytes from `at`, or in its last eight.
    pub fn masked(at: usize, mask: &[u8]) -> Self {
        let word = Self { at: at.min(mask.len() - 8) as u32, is_little: true, shift: 0, mask: 0 };
        Self { mask: word.load(mask), ..word }
    }

    /// The whole word, with the bits around the number.
    #[inline(always)]
    pub fn load(self, frame: &[u8]) -> u64 {
        let bytes = frame.get(self.at as usize..self.at as usize + 8).and_then(<[u8]>::first_chunk).copied();
        let word = bytes.map_or(0, u64::from_le_bytes);
        std::hint::select_unpredictable(self.is_little, word, word.swap_bytes())
    }

    #[inline(always)]
    pub fn get(self, bytes: &[u8]) -> u64 {
        (self.load(bytes) & self.mask) >> self.shift
    }

    /// These bits, moved to where the number lies.
    #[inline(always)]
    pub fn placed(self, raw: u64) -> u64 {
        raw << self.shift & self.mask
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_orders_cross_bytes_as_worked_out_by_hand() {
        let bytes = [0xAB, 0xCD, 0xEF];
        for (is_little, start, bits, raw) in
            [(false, 4, 12, 0xBCD), (true, 4, 12, 0xCDA), (false, 0, 1, 1), (true, 2, 1, 0), (true, 4, 20, 0xEFCDA)]
        {
            let width = Width { bits, is_little };
            assert_eq!(width.get(&bytes, start), Some(raw));
            let longer = [&[0x55; 6][..], &bytes].concat();
            assert_eq!(Word::new(48 + start, width, longer.len()).unwrap().get(&longer), raw);
            let mut changed = bytes.to_vec();
            width.put(&mut changed, start, !raw);
            assert_eq!(width.get(&changed, start), Some(!raw & width.mask()));
            width.put(&mut changed, start, raw);
            assert_eq!(changed, bytes);
        }
    }
}
