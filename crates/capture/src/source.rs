//! Opens a capture, recognises its format and hands it to the right importer.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::path::Path;
use std::rc::Rc;

use model::encoding;
use model::error::{Error, Result};
use model::medium::Medium;

use super::gzip::{self, Unpacker};
use super::input::{GIVE_A_PATTERN, HEAD, SAVE_AS_HEX, narrowed, read_some, unreadable};
use super::{Format, ONLY, Options, Pattern, Remarks, Sink, can, detect, dump, export, logic, pcapng, saleae, text};

const CHUNK: usize = 64 * 1024;

pub trait Seekable: Read + Seek {}
impl<T: Read + Seek> Seekable for T {}

enum Input<'a> {
    Whole(Box<dyn Seekable + 'a>),
    /// A pipe may be live, so it is never waited on for longer than it takes to recognise it.
    Pipe(Box<dyn Read + 'a>),
    /// What a compressed file holds.
    Unpacked(Box<dyn Read + 'a>),
}

impl<'a> Input<'a> {
    fn reader(&mut self) -> &mut dyn Read {
        match self {
            Self::Whole(file) => file,
            Self::Pipe(stream) | Self::Unpacked(stream) => stream,
        }
    }

    fn into_reader(self) -> Box<dyn Read + 'a> {
        match self {
            Self::Whole(file) => file,
            Self::Pipe(stream) | Self::Unpacked(stream) => stream,
        }
    }
}

pub struct Source<'a> {
    pub name: String,
    input: Input<'a>,
    /// The format, once it has been recognised.
    detected: Option<Format>,
    /// Once it is being unpacked: whether the compressed data has broken off.
    is_broken: Option<Rc<Cell<bool>>>,
}

impl<'a> Source<'a> {
    fn new(name: &str, input: Input<'a>) -> Self {
        Self { name: name.into(), input, detected: None, is_broken: None }
    }

    /// Opens a file, or standard input for `-`. A regular file is read through `wrap`, which is told its size.
    pub fn open(path: &Path, wrap: impl FnOnce(File, u64) -> Box<dyn Seekable>) -> Result<Self> {
        let name = path.display().to_string();
        if name == "-" {
            return Ok(Self::from_pipe("standard input", io::stdin()));
        }
        let fail = |error: io::Error| Error::file("read", path, &error);
        let file = File::open(path).map_err(fail)?;
        let metadata = file.metadata().map_err(fail)?;
        if metadata.is_dir() {
            return Err(fail(io::ErrorKind::IsADirectory.into()));
        }
        if io::IsTerminal::is_terminal(&file) {
            return Err(Error::new(
                format!("{name} is a serial port"),
                "use `protosniff sniff`, which sets it up first",
            ));
        }
        let input =
            if metadata.is_file() { Input::Whole(wrap(file, metadata.len())) } else { Input::Pipe(Box::new(file)) };
        Ok(Self::new(&name, input))
    }

    /// A pipe's bytes may still be coming.
    pub fn from_pipe(name: &str, pipe: impl Read + 'a) -> Self {
        Self::new(name, Input::Pipe(Box::new(pipe)))
    }

    pub fn from_bytes(name: &str, bytes: &'a [u8]) -> Self {
        Self::new(name, Input::Whole(Box::new(Cursor::new(bytes))))
    }

    /// The description that a recording holds. Call it before the import, which still reads every byte.
    pub fn recorded_protocol(&mut self) -> Result<Option<String>> {
        let header = self.peek_header().map_err(|error| unreadable(error).at(&self.name))?;
        Ok(pcapng::description(&header))
    }

    fn peek_header(&mut self) -> io::Result<Vec<u8>> {
        self.unpack(None)?;
        let input = self.input.reader();
        let mut header = read_some(&mut &mut *input, &mut vec![0; CHUNK])?.to_vec();
        input.take(pcapng::header_length(&header).saturating_sub(header.len()) as u64).read_to_end(&mut header)?;
        self.put_back(header)
    }

    /// The medium of its traffic, if that shows. Call it before the import, which still reads every byte.
    pub fn medium(&mut self, format: Option<Format>) -> Result<Option<Medium>> {
        let head = self.unpack(format).and_then(|()| read_head(&mut self.input)).and_then(|head| self.put_back(head));
        let head = head.map_err(|error| unreadable(error).at(&self.name))?;
        self.detected = if format.is_none() { detect::format(&head).ok() } else { None };
        Ok(format.or(self.detected).and_then(|format| detect::medium(&head, format)))
    }

    /// From here on, a gzipped capture gives what it holds, unless its own bytes are wanted.
    fn unpack(&mut self, format: Option<Format>) -> io::Result<()> {
        if self.is_broken.is_some() || format == Some(Format::Raw) {
            return Ok(());
        }
        let start = read_some(&mut self.input.reader(), &mut vec![0; CHUNK])?.to_vec();
        if self.put_back(start)?.starts_with(gzip::MAGIC) {
            let packed = std::mem::replace(&mut self.input, Input::Pipe(Box::new(io::empty()))).into_reader();
            self.input = Input::Unpacked(Box::new(Unpacker::new(packed, self.is_broken.insert(Rc::default()).clone())));
        }
        Ok(())
    }

    fn put_back(&mut self, head: Vec<u8>) -> io::Result<Vec<u8>> {
        match &mut self.input {
            Input::Whole(file) => file.rewind()?,
            Input::Pipe(pipe) | Input::Unpacked(pipe) => {
                *pipe = Box::new(Cursor::new(head.clone()).chain(std::mem::replace(pipe, Box::new(io::empty()))))
            }
        }
        Ok(head)
    }

    pub fn is_pipe(&self) -> bool {
        matches!(self.input, Input::Pipe(_))
    }
}

/// Streams a capture into `sink`, and says what it was.
pub fn import(source: Source, options: Options, sink: &mut dyn Sink) -> Result<(Format, Remarks)> {
    import_by(source, None, options, sink)
}

/// With a `pattern`, the capture is a log whose lines are read by it.
pub fn import_by(
    mut source: Source,
    pattern: Option<&Pattern>,
    options: Options,
    sink: &mut dyn Sink,
) -> Result<(Format, Remarks)> {
    let unpacked = source.unpack(options.format).map_err(unreadable);
    let imported = unpacked.and_then(|()| dispatch(source.input, source.detected, pattern, options, sink));
    let (format, mut remarks) =
        imported.map_err(|error| if error.is_closed_pipe() { error } else { error.at(&source.name) })?;
    if source.is_broken.is_some_and(|is_broken| is_broken.get()) {
        let warning = "its gzip data is cut off or damaged, so what was read may be incomplete or wrong; copy it again";
        remarks.warnings.push(warning.into());
    }
    Ok((format, remarks))
}

fn dispatch(
    mut input: Input,
    detected: Option<Format>,
    pattern: Option<&Pattern>,
    options: Options,
    sink: &mut dyn Sink,
) -> Result<(Format, Remarks)> {
    let head = read_head(&mut input).map_err(unreadable)?;
    let format =
        pattern.map(Pattern::format).or(options.format).or(detected).map_or_else(|| detect::format(&head), Ok)?;
    let mut remarks = Remarks::default();
    if options.format.is_none() && format == Format::Raw && detect::is_prose(&head) {
        remarks.warnings.push(format!("it is text with no hex bytes in it: {}; or {}", SAVE_AS_HEX, GIVE_A_PATTERN));
    }
    if logic::reads(format, &head) {
        logic::import(format, &head, rewound(input, &head).map_err(unreadable)?, &options, sink, &mut remarks)?;
        return Ok((format, remarks));
    }
    let whole = head.as_slice().chain(input.into_reader());
    match format {
        Format::Raw => raw(whole, sink)?,
        Format::Blf => can::blf::import(whole, sink, &mut remarks)?,
        Format::Pcapng => pcapng::import(&head, whole, sink, &mut remarks)?,
        _ => {
            let input = &mut BufReader::with_capacity(CHUNK, encoding::narrow(&head, whole));
            let sample = &narrowed(&head);
            remarks.skipped_lines = Some(0);
            match format {
                Format::Saleae => saleae::import(sample, input, sink, &mut remarks),
                Format::Csv => export::import_csv(sample, input, sink, &mut remarks),
                Format::Jsonl => export::import_jsonl(input, sink, &mut remarks),
                Format::Hexdump => dump::import(input, sink, &mut remarks),
                Format::Candump | Format::Asc | Format::Trc | Format::CanTable => {
                    can::import_text(format, pattern, sample, input, sink, &mut remarks)
                }
                _ => match pattern {
                    Some(pattern) => text::by_pattern::import(pattern, input, sink, &mut remarks),
                    None => text::import(format, sample, input, sink, &mut remarks),
                },
            }?;
        }
    }
    Ok((format, remarks))
}

fn read_head(input: &mut Input) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    match input {
        Input::Whole(_) | Input::Unpacked(_) => _ = input.reader().take(HEAD as u64).read_to_end(&mut head)?,
        Input::Pipe(pipe) => {
            let mut buffer = vec![0; CHUNK];
            while head.len() < HEAD && (head.len() > CHUNK || !detect::is_enough(&head)) {
                match read_some(pipe, &mut buffer)? {
                    [] => break,
                    bytes => head.extend_from_slice(bytes),
                }
            }
        }
    }
    Ok(head)
}

/// Logic samples are read twice, so piped ones go through a temporary file.
fn rewound<'a>(input: Input<'a>, head: &[u8]) -> io::Result<Box<dyn Seekable + 'a>> {
    match input {
        Input::Whole(file) => Ok(file),
        Input::Pipe(pipe) | Input::Unpacked(pipe) => {
            let mut file = tempfile::tempfile()?;
            io::copy(&mut head.chain(pipe), &mut file)?;
            Ok(Box::new(file))
        }
    }
}

fn raw(mut input: impl Read, sink: &mut dyn Sink) -> Result<()> {
    let mut buffer = vec![0; CHUNK];
    loop {
        match read_some(&mut input, &mut buffer).map_err(unreadable)? {
            [] => return Ok(()),
            bytes => sink.bytes(ONLY, None, bytes)?,
        }
    }
}
