//! What is not Appendix A.

use model::dialogue::Nonsense;
use model::text::{Text, text};
use protosniff_protocol::{Checksum, FRAME_LEN, START_BYTE};

pub struct Scrubber {
    pub checksums: Vec<Checksum>,
    /// The last bytes sent, in which a frame may still start.
    pub tail: Vec<u8>,
}

impl Nonsense for Scrubber {
    fn noise(&self, rng: &mut fastrand::Rng) -> Vec<u8> {
        [(); 12].map(|()| if rng.u8(..8) == 0 { START_BYTE } else { rng.u8(..) }).into()
    }

    /// A Modbus RTU read and its reply, and a line of text.
    fn foreign(&self) -> (Vec<Vec<u8>>, Text) {
        let messages: [&[u8]; 3] =
            [b"\x01\x03\x00\x00\x00\x02\xC4\x0B", b"\x01\x03\x02\x00\x00\xB8\x44", b"CHG 58.4V\r\n"];
        (messages.map(Vec::from).into(), text!("Modbus RTU frames and a line of text.", "Modbus RTU 帧和一行文本。"))
    }

    fn scrub(&mut self, bytes: &mut [u8]) {
        for byte in bytes {
            let is_body = self.tail.len() == FRAME_LEN - 1 && self.tail[0] == START_BYTE;
            while is_body && self.checksums.iter().any(|checksum| checksum.of(&self.tail) == *byte) {
                *byte = byte.wrapping_add(1);
            }
            self.tail.push(*byte);
            self.tail.drain(..self.tail.len().saturating_sub(FRAME_LEN - 1));
        }
    }
}
