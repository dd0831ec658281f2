//! Reads an input as a series of choices. Past its end every byte is zero.
//!
//! It is ours, and not the `arbitrary` crate, so that no upgrade changes what the corpus means.

pub struct Choices<'a>(pub &'a [u8]);

impl<'a> Choices<'a> {
    pub fn is_over(&self) -> bool {
        self.0.is_empty()
    }

    pub fn byte(&mut self) -> u8 {
        self.0.split_off_first().copied().unwrap_or(0)
    }

    pub fn word(&mut self) -> u16 {
        u16::from_be_bytes([self.byte(), self.byte()])
    }

    pub fn flag(&mut self) -> bool {
        self.byte() % 2 == 1
    }

    pub fn below(&mut self, end: usize) -> usize {
        (if end <= 256 { usize::from(self.byte()) } else { usize::from(self.word()) }) % end
    }

    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())]
    }

    /// Up to `most` bytes.
    pub fn bytes(&mut self, most: usize) -> &'a [u8] {
        let count = self.below(most + 1).min(self.0.len());
        self.0.split_off(..count).unwrap_or_default()
    }

    /// Up to `most` printable ASCII characters.
    pub fn text(&mut self, most: usize) -> String {
        self.bytes(most).iter().map(|byte| char::from(b' ' + byte.wrapping_sub(b' ') % 95)).collect()
    }
}
