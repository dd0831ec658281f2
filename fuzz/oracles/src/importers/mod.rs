//! What every importer must do: give back exactly what a writer put in, and invent nothing from a cut or damaged file.

pub mod edges;
pub mod exports;
pub mod hex_text;
pub mod hexdump;
pub mod pcapng;
pub mod saleae;
pub mod sigrok;
mod traffic;

use std::collections::BTreeMap;
use std::time::Duration;

use capture::{Format, Mark, Options, Remarks, Sink, Source, Time, import};
use model::decoder::Decoder;
use model::error::Result;
use model::stream::{Each, Entry};

use crate::choices::Choices;

/// A capture's content, one item a byte so that chunking does not matter.
#[derive(Debug, Default)]
struct Content {
    bytes: Vec<(String, Time, u8)>,
    marks: Vec<(Time, Mark)>,
}

impl Content {
    fn add(&mut self, channel: &str, time: Time, bytes: &[u8]) {
        self.bytes.extend(bytes.iter().map(|&byte| (channel.to_owned(), time, byte)));
    }

    fn by_channel(&self) -> BTreeMap<&str, Vec<u8>> {
        let mut channels = BTreeMap::<_, Vec<_>>::new();
        self.bytes.iter().for_each(|(channel, _, byte)| channels.entry(channel.as_str()).or_default().push(*byte));
        channels
    }
}

impl Sink for Content {
    fn bytes(&mut self, channel: &str, time: Time, bytes: &[u8]) -> Result<()> {
        self.add(channel, time, bytes);
        Ok(())
    }

    fn mark(&mut self, time: Time, mark: Mark) -> Result<()> {
        self.marks.push((time, mark));
        Ok(())
    }
}

/// A file, and what it holds.
struct Written {
    file: Vec<u8>,
    format: Format,
    content: Content,
    /// How far the layout may round a time.
    resolution: Duration,
}

fn check(input: &[u8], formats: &[Format], write: fn(&mut Choices) -> Written) {
    let choices = &mut Choices(input);
    let mode = choices.byte() % 8;
    if mode == 7 {
        let format = choices.pick(formats);
        return [Some(format), None].into_iter().for_each(|format| any_file(choices.0, format));
    }
    let (place, width, patch) =
        (usize::from(choices.word()), choices.below(8), choices.bytes(if mode > 4 { 15 } else { 0 }));
    let mut written = write(choices);
    let at = place % (written.file.len() + 1);
    match mode {
        0..=3 => round_trip(&written, (mode == 3).then_some(written.format)),
        4 => cut_off(&written, at),
        _ => {
            written.file.splice(at..written.file.len().min(at + width), patch.iter().copied());
            any_file(&written.file, (mode == 5).then_some(written.format));
        }
    }
}

fn read(file: &[u8], format: Option<Format>, sink: &mut dyn Sink) -> Result<(Format, Remarks)> {
    import(Source::from_bytes("capture", file), Options { format, ..Options::default() }, sink)
}

fn shown(file: &[u8]) -> String {
    String::from_utf8_lossy(&file[..file.len().min(3000)]).replace('\0', "").replace('\r', "\n")
}

fn round_trip(written: &Written, format: Option<Format>) {
    let (mut got, wanted, file) = (Content::default(), &written.content, &written.file);
    let (found, remarks) = read(file, format, &mut got).unwrap_or_else(|error| panic!("{error}\n{}", shown(file)));
    assert!(got.by_channel() == wanted.by_channel(), "as {found}: {:02x?}\n{}", got.by_channel(), shown(file));
    for (got, wanted) in got.bytes.iter().zip(&wanted.bytes) {
        let is_on_time = got.1.zip(wanted.1).map_or(got.1 == wanted.1, |(a, b)| a.abs_diff(b) <= written.resolution);
        assert!(is_on_time && got.0 == wanted.0, "{got:?} should be {wanted:?}\n{}", shown(file));
    }
    assert_eq!(got.marks, wanted.marks, "{}", shown(file));
    assert!(remarks.warnings.is_empty(), "{:?}\n{}", remarks.warnings, shown(file));
}

/// It may be refused, but what comes out is the start of what went in.
fn cut_off(written: &Written, length: usize) {
    let (mut got, file) = (Content::default(), &written.file[..length]);
    if read(file, Some(written.format), &mut got).is_ok() {
        let [got, wanted] = [&got, &written.content].map(|all| all.bytes.iter().map(|item| item.2).collect::<Vec<_>>());
        // A list of edges that is cut between two rows leaves the last character's level standing.
        // Less than a frame cannot show its layout, and Saleae's decimal 255 may be cut to 25.
        let sure = if got.len() < 9 {
            0
        } else {
            got.len() - usize::from(matches!(written.format, Format::Saleae | Format::Vcd))
        };
        assert!(wanted.starts_with(&got[..sure]), "{got:02x?} is not the start of {wanted:02x?}\n{}", shown(file));
    }
}

/// A refusal says what to do. Otherwise there are no more bytes than the file can hold, and the decoder keeps them all.
fn any_file(file: &[u8], format: Option<Format>) {
    let mut content = Content::default();
    let found = match read(file, format, &mut content) {
        Ok((found, _)) => found,
        Err(error) => return assert!(error.hint().is_some(), "no hint: {error}"),
    };
    let is_packed = file.starts_with(b"\x1F\x8B");
    let can_expand = is_packed || found == Format::Sigrok || (found == Format::Hexdump && file.contains(&b'*'));
    assert!(can_expand || content.bytes.len() <= file.len(), "{} bytes from\n{}", content.bytes.len(), shown(file));

    let mut decoded = Vec::new();
    let collect = Each(|entry: &Entry| {
        decoded.extend_from_slice(entry.raw);
        Ok(())
    });
    let mut decoder = Decoder::new(appendix_a::default_product().protocol(), collect, false);
    match read(file, format, &mut decoder).and_then(|_| decoder.finish()) {
        Ok(()) => drop(decoder),
        Err(error) => return assert!(error.cause().contains("channels"), "{error}"),
    }
    let mut imported: Vec<_> = content.bytes.iter().map(|item| item.2).collect();
    if content.by_channel().len() > 1 {
        imported.sort_unstable();
        decoded.sort_unstable();
    }
    assert_eq!(decoded, imported, "{}", shown(file));
}
