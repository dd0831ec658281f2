//! Learns from a CAN log, whose frames need no search: each identifier is a message.

use std::collections::BTreeSet;
use std::ops::Range;

use describe::Reader;
use describe::crc::{Crc, Parameters};
use model::can::{self, Id};
use model::chunks::{RECEIVED, SENT};
use model::counting::{Order, constant, ranked, set_of, tally};
use model::error::{Error, Result};
use model::phrases::{count, excerpt, suggest};
use model::side::Side;
use model::transport::{J1939, Joiner, Transport};

use super::bits::Bits;
use super::draft::{Draft, Options};
use super::exchange::Pack;
use super::fields::{Field, Role};
use super::frame::Frame;
use super::proof::{Learned, Score};
use super::sample::{Chunk, Sample, Stream};
use super::traffic::{CanForm, Form, Traffic};

/// The rarest of any more are left out.
const MESSAGES: usize = 120;
/// The last byte of a pack's extended identifiers, in J1939 and the charging protocols that build on it.
const PACK_ADDRESS: u32 = 0xF4;
/// So many different frames must bear out a check that has no constant of its own, and twice as many one that has.
const FEWEST_FRAMES: usize = 4;
const POLYNOMIALS: [u64; 5] = [0x1D, 0x07, 0x2F, 0x31, 0x9B];

pub const NOTHING_FOUND: &str = "it holds no CAN frame with data; check the bit rate, and capture again";

/// `None` if there is no data frame.
pub fn learn(sample: &Sample, options: &Options) -> Result<Option<Learned>> {
    let (wire, mut records) = (sample.wire(), Vec::new());
    for stretch in &wire.stretches {
        let mut at = stretch.start;
        for frame in can::Frame::all(&wire.bytes[stretch.clone()]) {
            records.push((sample.arrival(&wire, &(at..at + frame.size())), frame));
            at += frame.size();
        }
    }
    records.retain(|(_, frame)| !frame.id.is_error() && !frame.id.is_remote());
    records.order_by_key(|((_, chunk), _)| chunk.order);
    let (records, transfers) = joined(&records);
    let heard: Vec<_> =
        records.iter().flat_map(|(arrival, record)| can::Frame::all(record).map(|frame| (*arrival, frame))).collect();
    let kinds = ranked(heard.iter().map(|(_, frame)| (frame.id, frame.data.len())));
    let kinds: Vec<_> = kinds.into_iter().take(MESSAGES).map(|(kind, _)| kind).collect();
    if kinds.is_empty() {
        return Ok(None);
    }
    let on = |name: &str| -> BTreeSet<_> {
        let own = heard.iter().filter(|((stream, _), _)| sample.channels[stream.channel].eq_ignore_ascii_case(name));
        set_of(own.map(|(_, frame)| frame.id))
    };
    let (pack, remark) = pack_ids(options.pack, &set_of(kinds.iter().map(|(id, _)| *id)), on)?;
    let frames = heard.iter().filter_map(|((stream, chunk), frame)| {
        let form = kinds.iter().position(|&kind| kind == (frame.id, frame.data.len()))?;
        let wire = if frame.is_joined() { frame.record() } else { can::Frame::new(frame.id, frame.data).record() };
        let bytes = frame.data.into();
        Some(Frame { form, bytes, wire, time: chunk.time, channel: 0, capture: stream.capture })
    });
    let frames: Vec<_> = frames.collect();
    let form = |(index, &(id, size)): (usize, &(Id, usize))| {
        let own = set_of(frames.iter().filter(|frame| frame.form == index).map(|frame| &*frame.bytes));
        let sender = (!pack.is_empty()).then(|| if pack.contains(&id) { Side::Battery } else { Side::Charger });
        let is_joined = heard.iter().any(|(_, frame)| frame.is_joined() && (frame.id, frame.data.len()) == (id, size));
        let can = Some(CanForm { id, sender, check: check(&own), is_joined });
        Form { name: id.to_string(), needs_sizes: true, can, ..Form::default() }
    };
    let forms: Vec<_> = kinds.iter().enumerate().map(form).collect();
    let checked = forms.iter().filter(|form| form.can.as_ref().is_some_and(|can| can.check.is_some())).count();
    let summary = [format!("A CAN bus. A check was found in {}", count(checked as u64, "message"))]
        .into_iter()
        .chain(transfers)
        .chain(remark);
    let traffic = Traffic {
        text: String::new(),
        summary: summary.collect(),
        is_checked: true,
        forms,
        channels: Vec::new(),
        frames,
    };
    let mut draft = Draft::new(traffic, options);
    let mut reader = Reader::new(draft.compile(options, &[])?);
    let understood = records.iter().filter(|(_, record)| reader.read(record, 0).index.is_some()).count();
    let score = Score { bytes: wire.size(), frames: records.len(), frame_bytes: wire.size(), understood };
    let first = if sample.offered > score.bytes as u64 { "the first " } else { "" };
    let findings = vec![format!("It knows {} of {first}{}", score.understood, count(score.frames as u64, "frame"))];
    Learned::new(draft, score, findings, options).map(Some)
}

type Arrival<'a> = (&'a Stream, Chunk);

/// The frames as records, with each whole J1939 transfer in place of its frames, and a remark if there are any.
fn joined<'a>(frames: &[(Arrival<'a>, can::Frame)]) -> (Vec<(Arrival<'a>, Vec<u8>)>, Option<String>) {
    let transport = J1939::new(&[]);
    let (mut joiner, mut records, mut whole, mut strays) = (Joiner::new(transport.limits()), Vec::new(), 0_u64, 0);
    for &((stream, chunk), frame) in frames {
        match transport.read(frame) {
            Some(segment) => strays += usize::from(!joiner.take(stream.channel, chunk.time, segment)),
            None => records.push(((stream, chunk), frame.record())),
        }
        for ended in joiner.ended.drain(..) {
            if ended.broken.is_none() {
                records.push(((stream, chunk), ended.transfer.record()));
                whole += 1;
            } else {
                strays += 1 + ended.transfer.packets;
            }
        }
    }
    joiner.cut_off(None);
    strays += joiner.ended.iter().map(|ended| 1 + ended.transfer.packets).sum::<usize>();
    let (messages, frames) = (count(whole, "message"), count(strays as u64, "frame"));
    let remark =
        format!("J1939 transfers gave {messages}, and {frames} of transfers that broke off had to be left out");
    (records, (whole > 0 || strays > 0).then_some(remark))
}

/// The identifiers that the pack sends, which may be none, and what the user should know of that choice.
fn pack_ids(
    pack: Pack,
    all: &BTreeSet<Id>,
    on: impl Fn(&str) -> BTreeSet<Id>,
) -> Result<(BTreeSet<Id>, Option<String>)> {
    let (ids, remark) = match pack {
        Pack::Channel(name) if !on(name).is_empty() => return Ok((on(name), None)),
        Pack::Channel(list) => {
            let id = |typed: &str| {
                let known: Vec<_> = all.iter().map(Id::to_string).collect();
                Id::parse(typed.trim().to_lowercase().trim_start_matches("0x"))
                    .filter(|id| all.contains(id))
                    .ok_or_else(|| {
                        let cause = format!("the capture has no channel or identifier `{}`", excerpt(typed));
                        Error::new(cause, suggest(typed, known.iter().map(|id| &**id)))
                    })
            };
            return Ok((set_of(list.split([',', '，']).map(id).collect::<Result<Vec<_>>>()?), None));
        }
        _ if !on(SENT).is_empty() => (on(RECEIVED), "What was received is taken to be the pack's"),
        _ => {
            let own = all.iter().copied().filter(|id| id.is_extended() && id.number() & 0xFF == PACK_ADDRESS);
            (set_of(own), "Identifiers that end in F4 are taken to be the pack's, and all others the charger's")
        }
    };
    let remark = if ids.is_empty() { "Nothing shows who sends what" } else { remark };
    Ok((ids, Some(format!("{remark}. To name the pack's identifiers, pass --pack ID,ID"))))
}

/// A last or first byte that follows from all the others, in each of the different `frames`.
fn check(frames: &BTreeSet<&[u8]>) -> Option<Field> {
    let size = frames.first().filter(|first| first.len() > 2)?.len();
    let values = |at: usize| tally(frames.iter().map(|frame| frame[at])).len();
    let at_end = |(at, others): (usize, Range<usize>)| {
        let rest =
            |of: &dyn Fn(&[u8], u8) -> u8| constant(frames.iter().map(|frame| of(&frame[others.clone()], frame[at])));
        let sum = |bytes: &[u8]| bytes.iter().fold(0_u8, |sum, byte| sum.wrapping_add(*byte));
        // A byte that only copies another would fit a sum with some constant.
        let is_rich = values(at) >= 2 * FEWEST_FRAMES;
        let may_add = is_rich && others.clone().filter(|&other| values(other) > 1).count() > 1;
        let crc = |(poly, refin): (u64, bool)| {
            let crc = Crc::new(Parameters { width: 8, poly, init: 0, refin, refout: refin, xorout: 0 });
            let xorout = rest(&|bytes, check| crc.of(bytes) as u8 ^ check).filter(|_| is_rich)?;
            Some(format!("check = {{ width = 8, poly = {poly:#04X}, refin = {refin}, xorout = {xorout:#04X} }}"))
        };
        let keys = match (
            rest(&|bytes, check| check.wrapping_sub(sum(bytes))),
            rest(&|bytes, check| check.wrapping_add(sum(bytes))),
            rest(&|bytes, check| bytes.iter().fold(check, |xor, byte| xor ^ byte)),
        ) {
            _ if values(at) < FEWEST_FRAMES => return None,
            (Some(0), ..) => "check = \"sum8\"".into(),
            (_, Some(0), _) => "check = \"sum8\", negate = true".into(),
            (_, Some(0xFF), _) => "check = \"sum8\", invert = true".into(),
            (.., Some(0)) => "check = \"xor8\"".into(),
            (.., Some(0xFF)) => "check = \"xor8\", invert = true".into(),
            (Some(plus), ..) if may_add => format!("check = \"sum8\", plus = {plus}"),
            (_, Some(total), _) if may_add => format!("check = \"sum8\", plus = {}, invert = true", !total),
            _ => POLYNOMIALS.into_iter().flat_map(|poly| [(poly, false), (poly, true)]).find_map(crc)?,
        };
        let comment = format!("it holds in {} different frames", frames.len());
        Some(Field { comment, covers: others, ..Field::number("check", Bits::byte(at), Role::Check, keys) })
    };
    [(size - 1, 0..size - 1), (0, 1..size)].into_iter().find_map(at_end)
}
