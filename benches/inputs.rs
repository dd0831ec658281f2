//! Seeded traffic, written in each layout that `decode` reads.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::time::Duration;

use capture::Sink;
use capture::pcapng::Recorder;
use model::phrases::spaced_hex;
use protosniff_protocol::{Basic, Checksum, Chemistry, Current, Extended, Flag, Frame, Opcode, Temperature, Voltage};

use crate::Result;

pub type Bytes = [u8; 9];

#[derive(Clone, Copy, PartialEq)]
pub enum Order {
    /// Four requests, a query and its response, as in a charge.
    Charging,
    /// The same mix at random, which no branch predictor can learn.
    Shuffled,
}

/// Endless valid frames with random values.
pub fn traffic(order: Order) -> impl Iterator<Item = Bytes> {
    let mut rng = fastrand::Rng::with_seed(42_295);
    (0..).map(move |index: usize| {
        let flag = Flag::LIMITS[if order == Order::Shuffled { rng.usize(..6) } else { index / 6 % 6 }];
        let frame: Frame = match if order == Order::Shuffled { rng.usize(..6) } else { index % 6 } {
            4 => Extended::new(Opcode::QUERY, flag, 0).into(),
            5 => Extended::new(Opcode::RESPONSE, flag, rng.u16(..=150)).into(),
            _ => {
                let (voltage, current) = (rng.u16(2400..8400), rng.u16(..1000));
                let (voltage, current) = (Voltage::from_hundredths(voltage), Current::from_hundredths(current));
                let chemistry = Chemistry::STANDARD[rng.usize(..Chemistry::STANDARD.len())];
                Basic::new(chemistry, voltage, current, Temperature::from_raw(rng.u8(30..110))).into()
            }
        };
        frame.encode(Checksum::SMBUS)
    })
}

pub fn raw(path: &Path, frames: u64, order: Order) -> Result<()> {
    let mut out = BufWriter::new(File::create(path)?);
    traffic(order).take(frames as usize).try_for_each(|frame| out.write_all(&frame))?;
    Ok(out.flush()?)
}

/// One frame a packet, 200 ms apart.
pub fn pcapng(path: &Path, frames: u64) -> Result<()> {
    let mut recorder = Recorder::new(BufWriter::new(File::create(path)?), Default::default());
    for (index, frame) in (0..frames).zip(traffic(Order::Charging)) {
        recorder.bytes("a", Some(Duration::from_millis(200 * index)), &frame)?;
    }
    Ok(recorder.finish()?)
}

/// Writes `head`, then one piece for each frame until the file has `size` bytes. Gives the number of pieces.
pub fn fill(path: &Path, size: u64, head: &str, mut piece: impl FnMut(u64, Bytes) -> Vec<u8>) -> Result<u64> {
    let mut out = BufWriter::with_capacity(1 << 20, File::create(path)?);
    out.write_all(head.as_bytes())?;
    let (mut written, mut count) = (0, 0);
    for frame in traffic(Order::Charging) {
        if written >= size {
            break;
        }
        let bytes = piece(count, frame);
        out.write_all(&bytes)?;
        (written, count) = (written + bytes.len() as u64, count + 1);
    }
    out.flush()?;
    Ok(count)
}

/// A scooter's bus: the throttle twice, and then a read of the pack's status or cells and its reply.
pub fn ninebot(index: u64, noise: Bytes) -> Vec<u8> {
    let mut rng =
        fastrand::Rng::with_seed(noise.iter().fold(index, |seed, &byte| seed.rotate_left(8) ^ u64::from(byte)));
    let words = |words: &[u16]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>();
    let (head, data) = match index % 8 {
        2 => ([0x20, 0x22, 0x01, 0x31], vec![10]),
        3 => {
            let (current, temperatures) = (rng.i16(-500..2000).cast_unsigned(), [rng.u8(20..70), rng.u8(20..70)]);
            let status =
                [rng.u16(..7800), rng.u16(..=100), current, rng.u16(3000..4200), u16::from_le_bytes(temperatures)];
            ([0x22, 0x20, 0x04, 0x31], words(&status))
        }
        6 => ([0x20, 0x22, 0x01, 0x40], vec![20]),
        7 => ([0x22, 0x20, 0x04, 0x40], words(&[(); 10].map(|()| rng.u16(3000..4200)))),
        _ => ([0x21, 0x20, 0x64, 0x00], vec![4, rng.u8(40..200), rng.u8(40..200), 0, 0]),
    };
    let body = [&[data.len() as u8][..], &head, &data].concat();
    let sum: u16 = body.iter().map(|&byte| u16::from(byte)).sum();
    [&[0x5A, 0xA5][..], &body, &(!sum).to_le_bytes()].concat()
}

/// A name, a heading, and the text for a frame with its number.
pub type TextLayout = (&'static str, &'static str, fn(u64, &Bytes) -> String);

pub const TEXT_LAYOUTS: [TextLayout; 11] = [
    ("hex", "", |_, frame| spaced_hex(frame) + "\n"),
    ("hexdump", "", |index, frame| format!("{:08x}  {}  |.........|\n", index * 9, spaced_hex(frame))),
    ("SSCOM", "", |index, frame| format!("[{}]收←◆{} \r\n", clock(index), spaced_hex(frame))),
    ("XCOM", "", |index, frame| format!("[2026-01-01 {}]\r\nRX：{} \r\n\r\n", clock(index), spaced_hex(frame))),
    ("UartAssist", "", |index, frame| {
        format!("[2026-01-01 {}]# RECV HEX>\r\n{} \r\n\r\n", clock(index), spaced_hex(frame))
    }),
    ("ESPHome", "", |index, frame| format!("[{}][D][uart_debug:114]: <<< {}\n", clock(index), spaced_hex(frame))),
    ("tio", "[00:00:00.000] tio v3.3\n[00:00:00.000] Connected to /dev/ttyUSB0\n", |index, frame| {
        format!("[{}] {} \n", clock(index), spaced_hex(frame))
    }),
    ("socat", "", |index, frame| {
        format!(
            "> 2026/01/01 {}000  length=9 from={} to={}\n {}\n",
            clock(index),
            index * 9,
            index * 9 + 8,
            spaced_hex(frame)
        )
    }),
    ("Saleae", "Time [s],Value,Parity Error,Framing Error\n", |index, frame| {
        let (seconds, millis) = (index / 5, index % 5 * 200);
        (millis..).zip(frame).map(|(millis, byte)| format!("{seconds}.{millis:03}000000,0x{byte:02X},,\n")).collect()
    }),
    ("CSV", "kind,offset,time,channel,raw\n", |index, frame| {
        format!("frame,{},{}.{},a,{}\n", index * 9, index / 5, index % 5 * 2, spaced_hex(frame))
    }),
    ("JSON Lines", "", |index, frame| {
        let (seconds, tenths, raw) = (index / 5, index % 5 * 2, hex::encode(frame));
        format!("{{\"kind\":\"frame\",\"time\":{seconds}.{tenths},\"channel\":\"a\",\"raw\":\"{raw}\"}}\n")
    }),
];

/// The identifiers of `peers/pack.dbc` in turn, a millisecond apart.
pub const CAN_LAYOUTS: [TextLayout; 2] = [
    ("candump", "", |index, frame| {
        let (id, data) = (["1806E5F4", "355", "356"][index as usize % 3], hex::encode_upper(&frame[1..]));
        candump(index, &format!("{id}#{data}"))
    }),
    ("ASC", "date Thu Jan 1 00:00:00.000 2026\nbase hex  timestamps absolute\n", |index, frame| {
        let (id, data) = (["1806E5F4x", "355", "356"][index as usize % 3], spaced_hex(&frame[1..]));
        format!("{}.{:03}000 1  {id:<15} Rx   d 8 {data}\n", index / 1000, index % 1000)
    }),
];

pub fn candump(millis: u64, frame: &str) -> String {
    format!("({}.{:03}000) can0 {frame}\n", 1_800_000_000 + millis / 1000, millis % 1000)
}

/// A millisecond a frame, so that a gigabyte fits in one day.
fn clock(millis: u64) -> String {
    format!("{:02}:{:02}:{:02}.{:03}", millis / 3_600_000, millis / 60_000 % 60, millis / 1000 % 60, millis % 1000)
}
