//! A CAN log gives back the frames that a writer put in. A cut one gives the first of them, and any file only sound ones.

use std::time::Duration;

use capture::{Format, Mark, Options, Sink, Source, Time, import};
use model::can::{Frame, Id, LENGTHS};
use model::error::Result;

use crate::choices::Choices;

const FORMATS: [Format; 5] = [Format::Candump, Format::Asc, Format::Trc, Format::Blf, Format::CanTable];

#[derive(Default)]
struct Records(Vec<(Time, Vec<u8>)>);

impl Sink for Records {
    fn bytes(&mut self, _channel: &str, time: Time, bytes: &[u8]) -> Result<()> {
        assert!(Frame::at(bytes).is_some_and(|frame| frame.is_sound() && frame.size() == bytes.len()), "{bytes:02X?}");
        self.0.push((time, bytes.into()));
        Ok(())
    }

    fn mark(&mut self, _time: Time, _mark: Mark) -> Result<()> {
        Ok(())
    }
}

/// The record of a data, remote or CAN FD frame.
pub(crate) fn any_frame(choices: &mut Choices) -> Vec<u8> {
    let (number, is_extended) = (u32::from(choices.word()) << 13 | u32::from(choices.byte()), choices.flag());
    let id = Id::new(if is_extended { number } else { number >> 18 }, is_extended).unwrap();
    let (kind, code) = (choices.below(4), choices.below(16));
    let data: Vec<_> = (0..if kind == 0 { LENGTHS[code.max(9)] } else { code % 9 }).map(|_| choices.byte()).collect();
    if kind == 1 { Frame::remote(id, data.len()) } else { Frame::new(id, &data) }.record()
}

fn base64(bytes: &[u8]) -> String {
    let digits = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    let group = |three: &[u8]| {
        let word = (0..3).fold(0, |word, at| word << 8 | usize::from(*three.get(at).unwrap_or(&0)));
        let digit = |at| if at > three.len() { '=' } else { char::from(digits[word >> (18 - 6 * at) & 63]) };
        (0..4).map(digit).collect::<String>()
    };
    bytes.chunks(3).map(group).collect()
}

fn object(kind: u32, header_size: u16, rest: &[u8]) -> Vec<u8> {
    let size = 16 + rest.len() as u32;
    let padding = vec![0; rest.len() % 4];
    [&b"LOBJ"[..], &header_size.to_le_bytes(), &[1, 0], &size.to_le_bytes(), &kind.to_le_bytes(), rest, &padding]
        .concat()
}

fn written(format: Format, ms: u64, frame: Frame) -> Vec<u8> {
    let (id, length, is_remote) = (frame.id, frame.data.len() + usize::from(frame.asks), frame.id.is_remote());
    let (number, code) = (id.number(), LENGTHS.iter().position(|&other| other == length).unwrap());
    let spaced: String = frame.data.iter().map(|byte| format!(" {byte:02X}")).collect();
    let (time, x) = (format!("{}.{:03}", ms / 1000, ms % 1000), if id.is_extended() { "x" } else { "" });
    let line = match format {
        Format::Candump if ms.is_multiple_of(2) || is_remote => format!("({time}) can0 {frame}"),
        Format::Candump => format!(" ({time})  can0  {id}   [{length}] {spaced}"),
        Format::Asc if frame.is_fd() => {
            format!("{time} CANFD 1 Rx {number:X}{x} 0 0 {code:x} {length}{spaced} 0 0 1000")
        }
        Format::Asc => format!("{time} 1 {number:X}{x} Rx {} {length}{spaced}", if is_remote { 'r' } else { 'd' }),
        Format::Trc => {
            let kind = if frame.is_fd() { "FD" } else { ["DT", "RR"][usize::from(is_remote)] };
            format!("1 {ms}.000 {kind} 1 {number:0digits$X} Rx - {code}{spaced}", digits = 4 + 4 * x.len())
        }
        Format::CanTable => {
            format!("{time},{number:#x},{},{},0,{length},{}", x.len(), u8::from(is_remote), base64(frame.data))
        }
        _ => {
            let head = [1, 0, 0x80 * u8::from(is_remote), code as u8];
            let mut body = [head, (id.0 & !Id::REMOTE).to_le_bytes()].concat();
            body.extend(if frame.is_fd() { vec![0, 0, 0, 0, 0, 1, length as u8, 0, 0, 0, 0, 0] } else { vec![] });
            body.extend(frame.data.iter().chain(&[0; 8]));
            let rest = [&[2, 0, 0, 0, 0, 0, 0, 0][..], &(ms * 1_000_000).to_le_bytes(), &body].concat();
            return object(if frame.is_fd() { 100 } else { 1 }, 32, &rest);
        }
    };
    (line + "\r\n").into()
}

fn read(file: &[u8], format: Option<Format>) -> Vec<(Time, Vec<u8>)> {
    let mut records = Records::default();
    let result = import(Source::from_bytes("log", file), Options { format, ..Options::default() }, &mut records);
    assert!(result.as_ref().err().is_none_or(|error| error.hint().is_some()), "{result:?}");
    records.0
}

pub fn check(input: &[u8]) {
    let choices = &mut Choices(input);
    let (format, mode, place) = (choices.pick(&FORMATS), choices.below(4), usize::from(choices.word()));
    if mode == 3 {
        return drop(read(choices.0, Some(format)));
    }
    let (patch, mut frames, mut body, mut ms) = (choices.bytes(6), Vec::new(), Vec::new(), 0);
    while frames.is_empty() || !choices.is_over() {
        let record = any_frame(choices);
        ms += u64::from(choices.byte());
        body.extend(written(format, ms, Frame::at(&record).unwrap()));
        frames.push((Some(Duration::from_millis(ms)), record));
    }
    let container = |piece: &[u8]| object(10, 16, &[&[0; 16], piece].concat());
    let mut file = match format {
        Format::Asc => [&b"base hex  timestamps absolute\r\n"[..], &body].concat(),
        Format::Trc => [&b";$FILEVERSION=2.1\r\n"[..], &body].concat(),
        Format::CanTable => [&b"timestamp,arbitration_id,extended,remote,error,dlc,data\r\n"[..], &body].concat(),
        Format::Blf => {
            b"LOGG\x08\0\0\0".iter().copied().chain(body.chunks(1 + place % 99).flat_map(container)).collect()
        }
        _ => body,
    };
    let at = place % (file.len() + 1);
    match mode {
        0 => assert_eq!(read(&file, None), frames, "{}", String::from_utf8_lossy(&file)),
        1 => {
            let mut got = read(&file[..at], Some(format));
            // `123#11` does not show that it was longer, nor `r` that a length followed.
            got.truncate(got.len().saturating_sub(matches!(format, Format::Candump | Format::Asc).into()));
            assert!(frames.starts_with(&got), "{}", String::from_utf8_lossy(&file[..at]));
        }
        _ => {
            file.splice(at..file.len().min(at + place % 3), patch.iter().copied());
            assert!(read(&file, Some(format)).len() <= frames.len() + 1);
        }
    }
}
