//! Where frames seem to start and end. The checksum is not consulted, since the capture may use another.

use protosniff_protocol::{FRAME_LEN, START_BYTE};

/// An extended frame has `FF` after its start byte, and a basic one before its checksum.
pub fn holds_frame(bytes: &[u8]) -> bool {
    bytes.windows(FRAME_LEN).any(|frame| frame[0] == START_BYTE && (frame[1] == 0xFF || frame[FRAME_LEN - 2] == 0xFF))
}

/// Follows a stream's place within its frames.
#[derive(Clone, Copy, Debug, Default)]
pub struct Place {
    missing: usize,
}

impl Place {
    /// Whether `byte` starts a frame.
    pub fn advance(&mut self, byte: u8) -> bool {
        let starts = self.missing == 0 && byte == START_BYTE;
        self.missing = if starts { FRAME_LEN - 1 } else { self.missing.saturating_sub(1) };
        starts
    }

    pub fn is_mid_frame(self) -> bool {
        self.missing > 0
    }

    /// Whether the open frame would end where `bytes` do, or where another frame starts.
    pub fn lines_up_with(self, bytes: &[u8]) -> bool {
        bytes.len() == self.missing || bytes.get(self.missing) == Some(&START_BYTE)
    }
}
