//! Firmware counts milliseconds in 32 bits, which wrap after 49 days. The roles need a clock that never goes back.

#[derive(Default)]
pub(crate) struct Clock {
    now_ms: u64,
}

impl Clock {
    /// A step back reads as a long silence, which stops the charge.
    pub fn advance_to(&mut self, ticks_ms: u32) -> u64 {
        self.now_ms = self.now_ms.wrapping_add(ticks_ms.wrapping_sub(self.now_ms as u32).into());
        self.now_ms
    }
}
