//! Our CSV and JSON Lines: the records that were written are the records that are read.

use std::time::Duration;

use capture::{Format, Mark, Sink, Time};
use model::decoder::Decoder;
use model::error::Result;
use model::stream::{Consumer, Entry};
use records::{Csv, Jsonl};

use super::traffic::chunks;
use super::{Content, Written};
use crate::choices::Choices;
use crate::saved::Editor;

const FORMATS: [Format; 2] = [Format::Csv, Format::Jsonl];

pub fn check(input: &[u8]) {
    super::check(input, &FORMATS, write);
}

/// Notes what the writer is given.
struct Witness<'a> {
    writer: Box<dyn Consumer + 'a>,
    content: &'a mut Content,
}

impl Consumer for Witness<'_> {
    fn entry(&mut self, entry: &Entry) -> Result<()> {
        self.content.add(entry.channel, entry.time, entry.raw);
        self.writer.entry(entry)
    }

    fn mark(&mut self, time: Time, offset: u64, mark: &Mark) -> Result<()> {
        self.content.marks.push((time, mark.clone()));
        self.writer.mark(time, offset, mark)
    }

    fn flush(&mut self) -> Result<()> {
        self.writer.flush()
    }
}

fn write(choices: &mut Choices) -> Written {
    let (editor, format, has_times) = (Editor::choose(choices), choices.pick(&FORMATS), choices.flag());
    let mut name = || cell_text(choices);
    let (names, reason) = ([name(), name()], name());

    let (mut file, mut content) = (Vec::new(), Content::default());
    let writer: Box<dyn Consumer> = match format {
        Format::Csv => Box::new(Csv::new(appendix_a::default_product().protocol(), &mut file)),
        _ => Box::new(Jsonl::new(appendix_a::default_product().protocol(), &mut file)),
    };
    let mut decoder =
        Decoder::new(appendix_a::default_product().protocol(), Witness { writer, content: &mut content }, false);
    for chunk in chunks(choices, 10) {
        let (channel, time) = (chunk.either(&names[0], &names[1]), has_times.then_some(chunk.time));
        decoder.bytes(channel, time, &chunk.bytes).unwrap();
        if choices.byte() % 4 == 1 {
            decoder.mark(time, Mark::Gap { channel: channel.clone(), reason: reason.clone() }).unwrap();
        }
    }
    decoder.finish().unwrap();
    drop(decoder);
    Written { file: editor.save(str::from_utf8(&file).unwrap()), format, content, resolution: Duration::ZERO }
}

/// Cells are trimmed, an empty one means the only channel, and `'=` is how `=` is written.
fn cell_text(choices: &mut Choices) -> String {
    let text = choices.text(12).trim().to_owned();
    let looks_escaped = text.strip_prefix('\'').is_some_and(|rest| rest.trim_start().starts_with(['=', '+', '-', '@']));
    if text.is_empty() || looks_escaped { "电池".into() } else { text }
}
