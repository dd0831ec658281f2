//! ISO 15765-2 on classic frames, with normal addressing.

use std::time::Duration;

use super::{Limits, PACKET, Route, Segment, Stage, Step, Transport, padded};
use crate::can::{Frame, Id};
use crate::side::Side;

const SINGLE: u8 = 0x00;
const FIRST: u8 = 0x10;
const CONSECUTIVE: u8 = 0x20;
const CLEAR: u8 = 0x30;
const WAIT: u8 = 0x31;
const OVERFLOW: u8 = 0x32;
const LONGEST: usize = 0xFFF;
const IN_FIRST_FRAME: usize = 6;
/// Some receivers ignore a frame of under eight bytes, and none minds padding.
const PAD: u8 = 0xCC;

#[derive(Debug)]
pub struct IsoTp {
    /// The identifiers on which two ends talk to each other.
    pub pairs: Vec<[Id; 2]>,
    pub senders: Vec<(Id, Side)>,
}

impl IsoTp {
    fn partner(&self, id: Id) -> Option<Id> {
        self.pairs.iter().find_map(|pair| Some(pair[1 - pair.iter().position(|known| *known == id)?]))
    }
}

/// The standard asks that a reserved value be taken for the longest.
fn separation_time(code: u8) -> Duration {
    match code {
        0xF1..=0xF9 => Duration::from_micros(100 * u64::from(code & 15)),
        _ => Duration::from_millis(code.min(0x7F).into()),
    }
}

impl Transport for IsoTp {
    fn limits(&self) -> Limits {
        Limits { longest: LONGEST, patience: Duration::from_secs(1), numbers: 16, acknowledges: false }
    }

    fn read<'a>(&self, frame: Frame<'a>) -> Option<Segment<'a>> {
        let route = Route { from: frame.id.0, to: self.partner(frame.id)?.0 };
        let start = |size, window, data| Step::Start { message: frame.id, size, window, data };
        let step = match *frame.data {
            _ if !frame.is_plain() => Step::Malformed,
            [size @ 1..=7, ref data @ ..] if let Some(data) = data.get(..size.into()) => start(data.len(), None, data),
            [high @ FIRST..=0x1F, low, ref data @ ..] if data.len() == IN_FIRST_FRAME => {
                let size = u16::from_be_bytes([high & 15, low]).into();
                if size > PACKET { start(size, Some(usize::MAX), data) } else { Step::Malformed }
            }
            [number @ CONSECUTIVE..=0x2F, ref data @ ..] => Step::Data { number: (number & 15).into(), data },
            [CLEAR, block, gap, ..] => {
                let packets = if block == 0 { usize::MAX } else { block.into() };
                Step::Clear { packets, next: None, gap: Some(separation_time(gap)) }
            }
            [WAIT, ..] => Step::Hold,
            [OVERFLOW, ..] => Step::Abort { reason: OVERFLOW & 15 },
            _ => Step::Malformed,
        };
        Some(Segment { route, pgn: None, step })
    }

    fn write(&self, Segment { route, step, .. }: Segment) -> Option<Vec<u8>> {
        let frame = |head: &[u8], data| Some(padded(Id(route.from), head, data, PAD));
        match step {
            Step::Start { size, window: None, data, .. } => frame(&[SINGLE | size as u8], data),
            Step::Start { size, data, .. } => frame(&[FIRST | (size >> 8) as u8, size as u8], data),
            Step::Data { number, data } => frame(&[CONSECUTIVE | (number % 16) as u8], data),
            Step::Clear { .. } => frame(&[CLEAR, 0, 0], &[]),
            _ => None,
        }
    }

    fn joins(&self, id: Id, _size: usize) -> bool {
        self.partner(id).is_some()
    }

    fn start<'a>(&self, Frame { id, data, .. }: Frame<'a>) -> Option<Segment<'a>> {
        let (route, size) = (Route { from: id.0, to: self.partner(id).unwrap_or(id).0 }, data.len());
        let (window, data) = if size > PACKET { (Some(usize::MAX), &data[..IN_FIRST_FRAME]) } else { (None, data) };
        Some(Segment { route, pgn: None, step: Step::Start { message: id, size, window, data } })
    }

    fn owner(&self, address: u32) -> Option<Side> {
        self.sender(Id(address))
    }

    /// An end that only receives still sends flow control, on the other identifier of the pair.
    fn sender(&self, id: Id) -> Option<Side> {
        let stated = |id| self.senders.iter().find(|(known, _)| *known == id).map(|(_, side)| *side);
        stated(id).or_else(|| stated(self.partner(id)?).map(Side::other))
    }

    fn spoils(&self) -> &'static [(Stage, u8, &'static [u8])] {
        &[
            (Stage::Data, 0, &[CONSECUTIVE]),
            (Stage::FlowControl, 0, &[WAIT]),
            (Stage::Start, 0, &[0x1F, 0xFF]),
            (Stage::Start, 0, &[0x0F]),
            (Stage::Data, 0, &[0x21]),
            (Stage::FlowControl, 0, &[OVERFLOW]),
            (Stage::Start, 0, &[FIRST, 0]),
            (Stage::Data, 0, &[0x2F]),
            (Stage::FlowControl, 1, &[1, 0xFF]),
            (Stage::Start, 0, &[SINGLE]),
            (Stage::FlowControl, 0, &[0x3F]),
        ]
    }
}
