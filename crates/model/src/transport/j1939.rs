//! SAE J1939-21: RTS and CTS between two addresses, and BAM to everyone.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::{Limits, PACKET, Route, Segment, Stage, Step, Transport, padded};
use crate::can::{CLASSIC_LENGTH, Frame, Id};
use crate::side::Side;

const CONTROL: u32 = 0xEC00;
const DATA: u32 = 0xEB00;
const RTS: u8 = 0x10;
const CTS: u8 = 0x11;
const END_OF_MESSAGE: u8 = 0x13;
const BAM: u8 = 0x20;
const ABORT: u8 = 0xFF;
const EVERYONE: u32 = 0xFF;
const PRIORITY_SHIFT: u32 = 26;
const LOWEST_PRIORITY: u32 = 7;
const MOST_PACKETS: usize = 255;
const SIZES: RangeInclusive<usize> = CLASSIC_LENGTH + 1..=PACKET * MOST_PACKETS;

#[derive(Debug)]
pub struct J1939 {
    addresses: Vec<(u32, Side)>,
}

impl J1939 {
    /// Each end has the source addresses of its `messages`, and those to which the other end's go.
    pub fn new(messages: &[(Id, Side)]) -> Self {
        let sources = messages.iter().map(|&(id, side)| (split(id).1.from, side));
        let destinations = messages.iter().map(|&(id, side)| (split(id).1.to, side.other()));
        Self { addresses: sources.chain(destinations).filter(|(address, _)| *address != EVERYONE).collect() }
    }

    /// This identifier, and then the same at each other priority.
    pub fn at_any_priority(id: Id) -> impl Iterator<Item = Id> {
        (0..=LOWEST_PRIORITY).map(move |change| Id(id.0 ^ change << PRIORITY_SHIFT))
    }
}

/// Below F0, a group's last byte gives way to the destination.
fn has_destination(pgn: u32) -> bool {
    pgn >> 8 & 0xFF < 0xF0
}

fn split(id: Id) -> (u32, Route) {
    let (group, from) = (id.0 >> 8 & 0x3_FFFF, id.0 & 0xFF);
    if has_destination(group) {
        (group & !0xFF, Route { from, to: group & 0xFF })
    } else {
        (group, Route { from, to: EVERYONE })
    }
}

fn identifier(priority: u32, pgn: u32, route: Route) -> Id {
    let group = if has_destination(pgn) { pgn & !0xFF | route.to } else { pgn };
    Id(Id::EXTENDED | priority << PRIORITY_SHIFT | (group & 0x3_FFFF) << 8 | route.from)
}

impl Transport for J1939 {
    /// The patience is the longest of the standard's four timeouts.
    fn limits(&self) -> Limits {
        Limits { longest: *SIZES.end(), patience: Duration::from_millis(1250), numbers: 256, acknowledges: true }
    }

    fn read<'a>(&self, frame: Frame<'a>) -> Option<Segment<'a>> {
        let (group, route) = Some(split(frame.id)).filter(|_| frame.is_plain() && frame.id.is_extended())?;
        let (pgn, step) = match (group, frame.data) {
            (DATA, [number, data @ ..]) => (None, Step::Data { number: (*number).into(), data }),
            (CONTROL, &[kind, first, second, packets, window, low, middle, high]) => {
                let (pgn, size) =
                    (u32::from_le_bytes([low, middle, high, 0]), u16::from_le_bytes([first, second]).into());
                let step = match kind {
                    RTS | BAM if SIZES.contains(&size) && size.div_ceil(PACKET) == usize::from(packets) => {
                        Step::Start {
                            message: identifier(frame.id.0 >> PRIORITY_SHIFT & LOWEST_PRIORITY, pgn, route),
                            size,
                            window: (kind == RTS).then_some(if window == 0 { MOST_PACKETS } else { window.into() }),
                            data: &[],
                        }
                    }
                    CTS if first == 0 => Step::Hold,
                    CTS => Step::Clear { packets: first.into(), next: Some(second.into()), gap: None },
                    END_OF_MESSAGE => Step::Done { size },
                    ABORT => Step::Abort { reason: first },
                    _ => Step::Malformed,
                };
                (Some(pgn), step)
            }
            (DATA | CONTROL, _) => (None, Step::Malformed),
            _ => return None,
        };
        Some(Segment { route, pgn, step })
    }

    fn write(&self, Segment { route, pgn, step }: Segment) -> Option<Vec<u8>> {
        let sized = |kind, size: usize| [kind, size as u8, (size >> 8) as u8, size.div_ceil(PACKET) as u8, 0xFF];
        let head = match step {
            Step::Data { number, data } => {
                return Some(padded(identifier(LOWEST_PRIORITY, DATA, route), &[number as u8], data, 0xFF));
            }
            Step::Start { size, window, .. } => sized(if window.is_some() { RTS } else { BAM }, size),
            Step::Clear { packets, next, .. } => [CTS, packets as u8, next? as u8, 0xFF, 0xFF],
            Step::Done { size } => sized(END_OF_MESSAGE, size),
            Step::Abort { reason } => [ABORT, reason, 0xFF, 0xFF, 0xFF],
            Step::Hold | Step::Malformed => return None,
        };
        Some(padded(identifier(LOWEST_PRIORITY, CONTROL, route), &head, &pgn?.to_le_bytes()[..3], 0xFF))
    }

    fn joins(&self, id: Id, size: usize) -> bool {
        id.is_extended() && size > CLASSIC_LENGTH
    }

    fn start<'a>(&self, Frame { id, data, .. }: Frame<'a>) -> Option<Segment<'a>> {
        let (pgn, route) = split(id);
        let window = (route.to != EVERYONE).then_some(MOST_PACKETS);
        let step = Step::Start { message: id, size: data.len(), window, data: &[] };
        (data.len() > CLASSIC_LENGTH).then_some(Segment { route, pgn: Some(pgn), step })
    }

    fn owner(&self, address: u32) -> Option<Side> {
        self.addresses.iter().find(|(known, _)| *known == address).map(|(_, side)| *side)
    }

    fn sender(&self, id: Id) -> Option<Side> {
        self.owner(split(id).1.from).filter(|_| id.is_extended())
    }

    fn spoils(&self) -> &'static [(Stage, u8, &'static [u8])] {
        &[
            (Stage::Data, 0, &[1]),
            (Stage::FlowControl, 1, &[0]),
            (Stage::Start, 1, &[0xFF, 0xFF, 0xFF]),
            (Stage::Start, 1, &[0xF9, 0x06, 0xFF]),
            (Stage::Data, 0, &[0xFF]),
            (Stage::FlowControl, 2, &[0xFF]),
            (Stage::Start, 1, &[0, 0, 0]),
            (Stage::Data, 0, &[0]),
            (Stage::FlowControl, 1, &[0xFF, 0]),
            (Stage::Start, 3, &[1]),
            (Stage::FlowControl, 0, &[ABORT, 1]),
        ]
    }
}
