//! What goes into a capture: timed chunks in two directions.

use std::time::Duration;

use crate::choices::Choices;
use crate::reference::Sum;

pub struct Chunk {
    pub is_sent: bool,
    /// Whole milliseconds from the first chunk.
    pub time: Duration,
    pub bytes: Vec<u8>,
}

impl Chunk {
    pub fn channel(&self) -> &'static str {
        self.either("rx", "tx")
    }

    pub fn either<T>(&self, received: T, sent: T) -> T {
        if self.is_sent { sent } else { received }
    }
}

/// One frame, long enough to show its layout, and then up to `most` frames or runs of any bytes.
pub fn chunks(choices: &mut Choices, most: usize) -> Vec<Chunk> {
    let mut chunks = vec![Chunk { is_sent: choices.flag(), time: Duration::ZERO, bytes: frame(choices) }];
    for index in 0..choices.below(most + 1) {
        let kind = choices.byte();
        let pause = Duration::from_millis(u64::from(choices.byte()) * [1, 1, 7, 1000][usize::from(kind >> 6)]);
        let bytes = match kind >> 1 & 3 {
            0 => frame(choices),
            1 => vec![choices.byte(); 1 + choices.below(64)],
            _ => [&[choices.byte()], choices.bytes(23)].concat(),
        };
        chunks.push(Chunk { is_sent: kind & 1 == 1, time: chunks[index].time + pause, bytes });
    }
    chunks
}

/// The bytes of a chunk on a logic line. A line is measured from its pulses, so it starts with a frame's worth.
pub fn on_line(chunk: &Chunk, is_heard: &mut [bool; 2]) -> Vec<u8> {
    let is_first = !std::mem::replace(&mut is_heard[usize::from(chunk.is_sent)], true);
    let opening: &[u8] = if is_first { &[0x46, 0x02, 0x12, 0xC0, 0x00, 0xC8, 0x49, 0xFF, 0x55] } else { &[] };
    [opening, &chunk.bytes[..chunk.bytes.len().min(16)]].concat()
}

fn frame(choices: &mut Choices) -> Vec<u8> {
    let mut bytes = match choices.byte() % 4 {
        0 => vec![0x46, choices.byte() % 6, 0x16, choices.byte(), 1, 0x2C, 0x46, 0xFF],
        1 => vec![0x46, 0xFF, 0, 2, 0, 2, choices.byte() % 100, choices.byte()],
        // Another protocol's, since no importer may know a frame's shape.
        _ => vec![choices.byte(), choices.byte(), 0, choices.byte(), 0xE8, 0x0D, choices.byte(), choices.byte()],
    };
    bytes.push(Sum::Smbus.of(&bytes));
    bytes
}

pub fn hex(bytes: &[u8], prefix: &str, separator: &str, is_upper: bool) -> String {
    let pair = |byte| if is_upper { format!("{prefix}{byte:02X}") } else { format!("{prefix}{byte:02x}") };
    bytes.iter().map(pair).collect::<Vec<_>>().join(separator)
}
