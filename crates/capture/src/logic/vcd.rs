//! Value change dumps, as PulseView, DSView, Saleae Logic 1 and simulators write them. Signals of one bit are read.

use std::collections::HashMap;
use std::io::{Read, Seek};

use model::error::{Error, Result};
use model::phrases::excerpt;

use super::edges::{Changes, Each, Edges, End, MAX_PROBES, text_from_start, too_many_probes};
use crate::lines;

const EXPORT_AGAIN: &str = "export the capture again as VCD, or save it as .sr";
/// More words of one declaration are not kept.
const MAX_WORDS: usize = 16;
/// Wider signals are skipped, but their codes are kept, to tell them from damage.
const MAX_SIGNALS: usize = 4096;
const MAX_WORD: usize = 256;

pub fn is_dump(lines: &[String]) -> bool {
    let words = || lines.iter().flat_map(|line| line.split_whitespace());
    ["$var", "$end"].iter().all(|keyword| words().any(|word| word.eq_ignore_ascii_case(keyword)))
}

pub struct Vcd<R> {
    input: R,
    head: Vec<u8>,
    header: Header,
}

#[derive(Default)]
struct Header {
    rate: Option<f64>,
    names: Vec<String>,
    /// Each signal's code, with its channel if it has one bit.
    codes: HashMap<String, Option<usize>>,
    /// The words of the declaration in hand.
    words: Vec<String>,
    is_over: bool,
}

impl Header {
    /// Words outside a declaration are a title.
    fn take(&mut self, word: &str) -> Result<()> {
        if !word.eq_ignore_ascii_case("$end") {
            if (word.starts_with('$') || !self.words.is_empty()) && self.words.len() < MAX_WORDS {
                self.words.push(word.chars().take(MAX_WORD).collect());
            }
            return Ok(());
        }
        let words = std::mem::take(&mut self.words);
        let Some((keyword, words)) = words.split_first() else { return Ok(()) };
        match (&*keyword.to_ascii_lowercase(), words) {
            ("$timescale", _) => {
                let unusable = || Error::new(format!("`{}` is no time scale", excerpt(&words.join(" "))), EXPORT_AGAIN);
                self.rate = Some(rate(&words.concat()).ok_or_else(unusable)?);
            }
            ("$var", [kind, width, code, name @ ..]) if !self.codes.contains_key(code) => {
                let is_line = width == "1" && !kind.eq_ignore_ascii_case("real") && !name.is_empty();
                if self.codes.len() == MAX_SIGNALS || (is_line && self.names.len() == MAX_PROBES) {
                    return Err(too_many_probes());
                }
                self.codes.insert(code.clone(), is_line.then_some(self.names.len()));
                self.names.extend(is_line.then(|| name.join(" ")));
            }
            ("$enddefinitions", _) => self.is_over = true,
            _ => {}
        }
        Ok(())
    }
}

fn rate(timescale: &str) -> Option<f64> {
    let (number, unit) = timescale.split_at(timescale.find(char::is_alphabetic)?);
    let thousands = ["s", "ms", "us", "ns", "ps", "fs"].iter().position(|known| known.eq_ignore_ascii_case(unit))?;
    Some(1e3f64.powi(thousands as i32) / number.parse::<f64>().ok()?).filter(|rate| (1e-2..=1e15).contains(rate))
}

/// What the words after the header are in the middle of.
#[derive(Clone, Copy)]
enum Within {
    Nothing,
    Comment,
    /// A vector or a real number, whose code comes next, with its last digit.
    Value(char),
}

struct Body<'a> {
    changes: Changes<'a>,
    within: Within,
    has_levels: bool,
}

impl Body<'_> {
    fn take(&mut self, word: &str, header: &Header) -> Result<()> {
        let unknown = || Error::new(format!("`{}` is no time and no declared signal", excerpt(word)), EXPORT_AGAIN);
        let mut characters = word.chars();
        let (first, rest) = (characters.next().unwrap_or_default().to_ascii_lowercase(), characters.as_str());
        let (digit, code) = match (std::mem::replace(&mut self.within, Within::Nothing), first) {
            (Within::Value(digit), _) => (digit, word),
            (Within::Comment, _) | (_, '$') if word.eq_ignore_ascii_case("$end") => return Ok(()),
            (Within::Nothing, '$') if !word.eq_ignore_ascii_case("$comment") => return Ok(()),
            (Within::Comment, _) | (_, '$') => {
                self.within = Within::Comment;
                return Ok(());
            }
            (_, '#') => return self.changes.move_to(rest.parse().map_err(|_| unknown())?, self.has_levels),
            (_, 'b' | 'r' | 's') => {
                self.within = Within::Value(rest.chars().next_back().unwrap_or('x').to_ascii_lowercase());
                return Ok(());
            }
            (_, '0' | '1' | 'x' | 'z' | 'u' | 'h' | 'l') => (first, rest),
            _ => return Err(unknown()),
        };
        // A line that nothing drives is pulled up. One that is unknown stays as it was.
        if let Some(bit) = *header.codes.get(code).ok_or_else(unknown)?
            && "01zhl".contains(digit)
        {
            self.changes.set(bit, !"0l".contains(digit));
            self.has_levels = true;
        }
        Ok(())
    }
}

impl<R: Read + Seek> Vcd<R> {
    pub fn open(mut input: R, head: &[u8]) -> Result<Self> {
        let mut header = Header::default();
        let read = lines::for_each(&mut text_from_start(&mut input, head)?, |line| {
            for word in line.text.split_whitespace() {
                header.take(word)?;
                if header.is_over {
                    return Err(Error::bare("the header is read"));
                }
            }
            Ok(())
        });
        if !header.is_over {
            read?;
            return Err(Error::new("it ends before $enddefinitions, so it is cut off or is no VCD", EXPORT_AGAIN));
        }
        if header.rate.is_none() {
            return Err(Error::new("it has no $timescale", "add one at the top, as $timescale 1 us $end"));
        }
        if header.names.is_empty() {
            return Err(Error::new("it has no signal of one bit", "export each line as a signal of its own"));
        }
        Ok(Self { input, head: head.into(), header })
    }
}

impl<R: Read + Seek> Edges for Vcd<R> {
    fn rate(&self) -> f64 {
        self.header.rate.unwrap_or(1.0)
    }

    fn probes(&self) -> Vec<(u32, String)> {
        (0..).zip(self.header.names.clone()).collect()
    }

    fn changes(&mut self, each: Each) -> Result<End> {
        let mut body = Body { changes: Changes::new(each), within: Within::Nothing, has_levels: false };
        let (mut passed, mut is_whole) = (Header::default(), true);
        lines::for_each(&mut text_from_start(&mut self.input, &self.head)?, |line| {
            let mut words = line.text.split_whitespace().peekable();
            while let Some(word) = words.next() {
                let taken = if passed.is_over { body.take(word, &self.header) } else { passed.take(word) };
                match taken {
                    Err(_) if line.unfinished && words.peek().is_none() => is_whole = false,
                    taken => taken?,
                }
            }
            Ok(())
        })?;
        body.changes.end(is_whole)
    }
}
