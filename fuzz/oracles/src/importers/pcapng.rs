//! Recordings: from our recorder, and from a writer that saves them as other programs do.

use std::cell::RefCell;
use std::io::{self, Write};
use std::rc::Rc;
use std::time::Duration;

use capture::pcapng::Recorder;
use capture::{Format, Mark, ONLY, Sink};

use super::traffic::{Chunk, chunks};
use super::{Content, Written};
use crate::choices::Choices;

const USER0: u16 = 147;
const START: Duration = Duration::from_secs(1_772_619_677);

pub fn check(input: &[u8]) {
    super::check(input, &[Format::Pcapng], write);
}

fn write(choices: &mut Choices) -> Written {
    let (writer, mut content) = (choices.byte() % 4, Content::default());
    let foreign = Foreign { is_big_endian: choices.flag(), has_nanoseconds: choices.flag() };
    let chunks = chunks(choices, 12);
    let file = match writer {
        0 => foreign.pcapng(&chunks, &mut content),
        1 => foreign.pcap(&chunks, &mut content),
        _ => record(choices, &chunks, writer == 2, &mut content),
    };
    Written { file, format: Format::Pcapng, content, resolution: Duration::ZERO }
}

#[derive(Clone, Default)]
struct SharedFile(Rc<RefCell<Vec<u8>>>);

impl Write for SharedFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn record(choices: &mut Choices, chunks: &[Chunk], has_times: bool, content: &mut Content) -> Vec<u8> {
    let file = SharedFile::default();
    let mut recorder = Recorder::new(file.clone(), Default::default());
    recorder.start(jiff::Timestamp::UNIX_EPOCH + START);
    let (names, delay) = ([choices.text(12), choices.text(12)], Duration::from_nanos(choices.word().into()));
    for chunk in chunks {
        let (channel, time) =
            (format!("电{}", chunk.either(&names[0], &names[1])), has_times.then(|| chunk.time + delay));
        let mark = match choices.byte() % 4 {
            1 => Some(Mark::Note(choices.text(30))),
            2 => Some(Mark::Gap { channel: channel.clone(), reason: choices.text(30) }),
            _ => None,
        };
        for sink in [&mut recorder as &mut dyn Sink, content] {
            mark.iter().for_each(|mark| sink.mark(time, mark.clone()).unwrap());
            sink.bytes(&channel, time, &chunk.bytes).unwrap();
        }
    }
    recorder.finish().unwrap();
    file.0.take()
}

struct Foreign {
    is_big_endian: bool,
    has_nanoseconds: bool,
}

impl Foreign {
    fn halves(&self, values: &[u16]) -> Vec<u8> {
        values
            .iter()
            .flat_map(|half| if self.is_big_endian { half.to_be_bytes() } else { half.to_le_bytes() })
            .collect()
    }

    fn words(&self, values: &[u32]) -> Vec<u8> {
        values
            .iter()
            .flat_map(|word| if self.is_big_endian { word.to_be_bytes() } else { word.to_le_bytes() })
            .collect()
    }

    fn ticks(&self, time: Duration) -> u64 {
        (if self.has_nanoseconds { time.as_nanos() } else { time.as_micros() }) as u64
    }

    fn block(&self, kind: u32, parts: &[Vec<u8>]) -> Vec<u8> {
        let body = padded(&parts.concat());
        let length = body.len() as u32 + 12;
        [self.words(&[kind, length]), body, self.words(&[length])].concat()
    }

    fn option(&self, code: u16, value: &[u8]) -> Vec<u8> {
        [self.halves(&[code, value.len() as u16]), padded(value)].concat()
    }

    fn pcapng(&self, chunks: &[Chunk], content: &mut Content) -> Vec<u8> {
        let mut file = self.block(0x0A0D_0D0A, &[self.words(&[0x1A2B_3C4D]), self.halves(&[1, 0]), vec![0xFF; 8]]);
        for name in [b"rx", b"tx"] {
            let resolution = if self.has_nanoseconds { self.option(9, &[9]) } else { Vec::new() };
            let parts =
                [self.halves(&[USER0, 0]), self.words(&[0]), self.option(2, name), resolution, self.option(0, &[])];
            file.extend(self.block(1, &parts));
        }
        for chunk in chunks {
            let (ticks, length) = (self.ticks(START + chunk.time), chunk.bytes.len() as u32);
            let head = self.words(&[chunk.is_sent.into(), (ticks >> 32) as u32, ticks as u32, length, length]);
            file.extend(self.block(6, &[head, chunk.bytes.clone()]));
            content.add(chunk.channel(), Some(chunk.time), &chunk.bytes);
        }
        file
    }

    fn pcap(&self, chunks: &[Chunk], content: &mut Content) -> Vec<u8> {
        let magic = if self.has_nanoseconds { 0xA1B2_3C4D } else { 0xA1B2_C3D4 };
        let mut file = [self.words(&[magic]), self.halves(&[2, 4]), self.words(&[0, 0, 65_535, USER0.into()])].concat();
        for chunk in chunks {
            let (at, length) = (START + chunk.time, chunk.bytes.len() as u32);
            let fraction = self.ticks(Duration::new(0, at.subsec_nanos())) as u32;
            file.extend(self.words(&[at.as_secs() as u32, fraction, length, length]));
            file.extend(&chunk.bytes);
            content.add(ONLY, Some(chunk.time), &chunk.bytes);
        }
        file
    }
}

fn padded(bytes: &[u8]) -> Vec<u8> {
    let mut padded = bytes.to_vec();
    padded.resize(bytes.len().next_multiple_of(4), 0);
    padded
}
