//! The framer, the reader and the encoder of built-in and invented descriptions agree with each other.

pub mod invented;
mod values;

use std::sync::{Arc, LazyLock};

use describe::{CutKind, Decoded, Description, Framer, Line, Reader, builtin};
use invented::Invented;
pub use values::any_frame;

use crate::choices::Choices;

pub static BUILT_IN: LazyLock<Vec<Arc<Description>>> = LazyLock::new(|| {
    let all = builtin::ALL.iter().map(|(name, text)| Description::parse(name, text.as_bytes()).unwrap());
    all.filter(|description| !description.medium.delimits_frames()).map(Arc::new).collect()
});

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record {
    pub offset: usize,
    pub raw: Vec<u8>,
    pub kind: CutKind,
}

pub fn check(input: &[u8]) {
    let choices = &mut Choices(input);
    let is_invented = choices.below(4) > 0;
    let description = match is_invented {
        true => Invented::choose_any(choices).description,
        false => BUILT_IN[choices.below(BUILT_IN.len())].clone(),
    };
    for index in 0..description.messages.len().min(4) {
        let index = if is_invented { index } else { choices.below(description.messages.len()) };
        match any_frame(&description, index, choices) {
            Ok(wire) => decodes(&description, is_invented.then_some(index), &wire),
            Err(error) => assert!(!is_invented, "{error}\n{}", description.text),
        }
    }
    let mut reader = Reader::new(description.clone());
    for record in any_stream(&description, choices) {
        if let CutKind::Frame { layout } = record.kind {
            encodes_back(&description, layout, &reader.read(&record.raw, layout), &record.raw);
        }
    }
}

/// Frames these chunks, with `between` as the state of the line after each. Every byte must be in one record.
pub fn records<'a>(
    description: &Arc<Description>,
    chunks: impl IntoIterator<Item = &'a [u8]>,
    between: Line,
) -> Vec<Record> {
    let (mut framer, mut records, mut pushed, mut given) = (Framer::new(description.clone()), vec![], vec![], vec![]);
    for (chunk, line) in chunks.into_iter().map(|chunk| (chunk, between)).chain([(&[][..], Line::Ended)]) {
        framer.push(chunk);
        pushed.extend_from_slice(chunk);
        while let Some(cut) = framer.next(line) {
            assert!(cut.offset == given.len() as u64 && !cut.raw.is_empty(), "{cut:?}\n{}", description.text);
            records.push(Record { offset: given.len(), raw: cut.raw.into(), kind: cut.kind });
            given.extend_from_slice(cut.raw);
        }
        // A frame, its rival and what follows that, each twice as long on the wire, after some noise.
        assert!(pushed.len() - given.len() <= 6 * description.max_length + 16, "bytes pile up\n{}", description.text);
    }
    assert_eq!(given, pushed, "{}", description.text);
    records
}

/// The records of whole, cut and damaged frames among noise, which any chunking must give alike.
pub(crate) fn any_stream(description: &Arc<Description>, choices: &mut Choices) -> Vec<Record> {
    let (mut wire, chunk) = (Vec::new(), 1 + choices.below(9));
    for _ in 0..1 + choices.below(12) {
        let index = choices.below(description.messages.len().max(1));
        let frame = description.messages.get(index).and_then(|_| any_frame(description, index, choices).ok());
        let mut frame = frame.unwrap_or_else(|| choices.bytes(40).into());
        let at = choices.below(frame.len() + 1);
        match choices.below(8) {
            1 => frame.truncate(at),
            2 => drop(frame.drain(..at)),
            3 if at < frame.len() => frame[at] ^= choices.byte(),
            4 => drop(frame.splice(at..at, choices.bytes(20).iter().copied())),
            _ => {}
        }
        wire.extend(frame);
    }
    let whole = records(description, [&*wire], Line::Busy);
    assert_eq!(records(description, wire.chunks(chunk), Line::Busy), whole, "{wire:02X?}\n{}", description.text);
    records(description, wire.chunks(chunk), Line::Idle);
    whole
}

/// What was encoded is a frame. Where nothing else can be meant, it is the message `index`.
fn decodes(description: &Arc<Description>, index: Option<usize>, wire: &[u8]) {
    let found = records(description, [wire], Line::Busy);
    let [Record { kind: CutKind::Frame { layout }, .. }] = found[..] else {
        // Its bytes may hold a shorter frame by chance, and then both readings are right.
        let holds_another = found.iter().any(|record| matches!(record.kind, CutKind::Frame { .. }));
        return assert!(holds_another, "{wire:02X?} is no frame\n{}", description.text);
    };
    let mut reader = Reader::new(description.clone());
    let decoded = reader.read(wire, layout);
    let is_right = index.is_none() || decoded.index == index && decoded.wrong_check().is_none();
    assert!(is_right, "{wire:02X?} is not message {index:?}\n{}", description.text);
    encodes_back(description, layout, &decoded, wire);
}

fn encodes_back(description: &Description, layout: usize, decoded: &Decoded, wire: &[u8]) {
    let (layout, plain) = (&description.layouts[layout], decoded.plain);
    // Hex digits in the other case and padding that is not zeros are read, but never sent.
    let is_as_sent = description
        .coding
        .as_ref()
        .is_none_or(|coding| wire.starts_with(&coding.apply(plain, layout.coded(plain.len())).0));
    if !is_as_sent || decoded.wrong_check().is_some() {
        return;
    }
    assert_eq!(decoded.unseal().seal(description, |_, right| right), wire, "sealed again\n{}", description.text);
    let padding = &plain[layout.data_range(description, plain).end..plain.len() - layout.tail];
    if let Some(message) = decoded.to_message().filter(|_| padding.iter().all(|&byte| byte == 0)) {
        let again = description.encode(&message).map_err(|error| error.to_string());
        assert_eq!(again.as_deref(), Ok(wire), "{message:?}\n{}", description.text);
    }
}
