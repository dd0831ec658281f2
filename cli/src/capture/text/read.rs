//! Reads each line by the file's layout, and keeps count of what did not fit it.

use std::collections::BTreeSet;

use super::habits::{Counter, Radix};
use super::layout::{Layout, Names, Verdict, is_odd_row};
use super::list::{Style, ends_in_decimal};
use super::parts::Field;
use super::scan::Scanner;
use crate::capture::detect::SAVE_AS_HEX;
use crate::capture::lines::Line;
use crate::capture::stamp::{Clock, Stamp};
use crate::capture::{Format, ONLY, Remarks, Sink, Tally};
use crate::console::{count, excerpt};
use crate::error::{Error, Result};
use crate::hex_text::not_hex;

/// As many channels as the summary names.
const CHANNELS_NAMED: usize = 8;

pub struct Reader<'a> {
    layout: Layout,
    scanner: Scanner,
    out: Outlet<'a>,
    remarks: &'a mut Remarks,
    is_below_heading: bool,
    /// The last heading said that text follows, not hex.
    is_in_text: bool,
    /// The first line with a side and no bytes.
    first_text: Option<u64>,
    text_mode: Tally,
    titles: Tally,
    lookalikes: Tally,
    repeats: u64,
    /// `od -An` marks repeated rows, and has no offsets to say how many.
    stars: Tally,
}

/// Passes bytes on with the time and side that were last given.
struct Outlet<'a> {
    sink: &'a mut dyn Sink,
    clock: Clock,
    stamp: Option<Stamp>,
    channel: String,
    channels: BTreeSet<String>,
    last: Vec<u8>,
}

impl Outlet<'_> {
    fn set_channel(&mut self, channel: &str) {
        self.channel.replace_range(.., channel);
    }

    fn has_begun(&self) -> bool {
        !self.last.is_empty()
    }

    fn send(&mut self, bytes: &[u8]) -> Result<()> {
        if self.channels.len() < CHANNELS_NAMED && !self.channels.contains(&self.channel) {
            self.channels.insert(self.channel.clone());
        }
        bytes.clone_into(&mut self.last);
        let time = self.stamp.map(|stamp| self.clock.elapsed(stamp, self.sink));
        self.sink.bytes(&self.channel, time, bytes)
    }
}

impl<'a> Reader<'a> {
    pub fn new(layout: Layout, sink: &'a mut dyn Sink, remarks: &'a mut Remarks) -> Self {
        let (clock, channels, last) = Default::default();
        let out = Outlet { sink, clock, stamp: None, channel: ONLY.into(), channels, last };
        let (scanner, text_mode, titles, lookalikes, stars) = Default::default();
        let (is_below_heading, is_in_text, first_text, repeats) = Default::default();
        Self {
            layout,
            scanner,
            out,
            remarks,
            is_below_heading,
            is_in_text,
            first_text,
            text_mode,
            titles,
            lookalikes,
            repeats,
            stars,
        }
    }

    pub fn line(&mut self, line: &Line) -> Result<()> {
        let whole = if line.unfinished { self.layout.habits.whole_bytes(line.text) } else { None };
        if whole.is_some() {
            self.remarks.cut_off(format_args!("in line {}", line.number));
        }
        let line = &Line { text: whole.unwrap_or(line.text), ..*line };
        self.scanner.scan(line.text, line.unfinished, &self.layout.habits);
        self.is_in_text &= !self.scanner.parts.facts.is_heading;
        let is_same_side = self.scanner.parts.facts.side.is_none_or(|side| side.channel == self.out.channel);
        let is_repeat =
            self.layout.habits.radix == Radix::Hex && is_same_side && ends_in_decimal(line.text, &self.out.last);
        self.repeats += u64::from(is_repeat);
        let has_data = is_repeat || (!self.is_in_text && self.data(line)?);
        if !has_data {
            self.other(line)?;
        }
        self.is_below_heading = !has_data && self.scanner.parts.facts.is_heading;
        Ok(())
    }

    /// Sends the line's data, and says whether it had any.
    fn data(&mut self, line: &Line) -> Result<bool> {
        let (parts, mut has_data) = (&self.scanner.parts, false);
        for field in &parts.fields {
            let bytes = parts.bytes_of(field);
            match self.layout.judge(field, self.out.has_begun()) {
                Verdict::Other => continue,
                Verdict::Lookalike => {
                    let is_title = !self.out.has_begun() && !field.list.is_plainly_bytes;
                    let tally = if is_title { &mut self.titles } else { &mut self.lookalikes };
                    tally.add(|| format!("`{}` in line {}", excerpt(&line.text[field.list.text.clone()]), line.number));
                    continue;
                }
                Verdict::Repeat if self.out.last == bytes => self.repeats += 1,
                Verdict::Data | Verdict::Repeat => {
                    if let Some(word) =
                        field.list.mistake.clone().filter(|word| !line.unfinished || word.end < line.text.len())
                    {
                        return Err(mistake(&line.text[word], field, self.layout.habits.radix));
                    }
                    let name = match (&self.layout.names, field.side) {
                        (_, Some(side)) => Some(side.channel),
                        (Names::No, _) => None,
                        (Names::Yes, _) => field.name(line.text),
                        (Names::BesideOne(one), _) => {
                            field.name(line.text).map(|name| if name == one { ONLY } else { name })
                        }
                    };
                    // A line with a time of its own continues no earlier line, but may take its side from a heading.
                    let is_fresh = field.stamp.is_some() && !has_data;
                    match name.filter(|&name| name != ONLY || !self.is_below_heading) {
                        Some(name) if field.side.is_some() || !has_data => self.out.set_channel(name),
                        None if is_fresh && !self.is_below_heading => self.out.set_channel(ONLY),
                        _ => {}
                    }
                    self.out.stamp = field.stamp.or(self.out.stamp);
                    self.out.send(bytes)?;
                }
            }
            has_data = true;
        }
        Ok(has_data)
    }

    /// A line without data: a heading, a note, or bytes that were spoilt.
    fn other(&mut self, line: &Line) -> Result<()> {
        let facts = &self.scanner.parts.facts;
        let place = || format!("at line {}", line.number);
        if let Some((label, word)) = facts.odd.clone().filter(|_| !self.is_in_text && !line.unfinished) {
            let (word, style) = (&line.text[word], self.layout.main().map(|main| main.shape.style));
            let is_in_place = self.layout.expects_data(label, facts.side.is_some());
            let is_row = style.is_none_or(|style| style == Style::Packed) || word.contains(char::is_alphabetic);
            if is_row
                && (is_odd_row(word.len(), facts.words)
                    || (is_in_place && style == Some(Style::Packed) && word.len() > 4))
            {
                return Err(not_hex(word));
            } else if is_in_place && word.len() == 1 {
                self.lookalikes.add(|| format!("`{word}` in line {}", line.number));
            }
        }
        if facts.is_heading {
            self.out.stamp = facts.stamp.or(self.out.stamp);
            match facts.side {
                Some(side) => self.out.set_channel(side.channel),
                None if !self.is_below_heading => self.out.set_channel(ONLY),
                None => {}
            }
            self.is_in_text = facts.side.is_some() && line.text.ends_with(['<', '>']) && line.text.contains(" ASCII");
        }
        let is_spoilt = facts.opening.is_some_and(|label| label != Default::default() || facts.stamp.is_some())
            && facts.opening.is_some_and(|label| self.layout.expects_data(label, true));
        if is_spoilt && line.unfinished {
            self.remarks.cut_off(format_args!("in line {}", line.number));
        } else if is_spoilt || (self.is_in_text && facts.is_heading) {
            self.text_mode.add(place);
        } else if line.text == "*" && self.out.has_begun() {
            self.stars.add(place);
        }
        self.first_text = self.first_text.or(facts.opening.map(|_| line.number));
        if !facts.is_heading && line.text.contains(|c: char| c.is_alphanumeric()) {
            self.remarks.skip_line();
        }
        Ok(())
    }

    pub fn finish(self, tool: Format) -> Result<()> {
        if !self.out.has_begun() {
            if let Some(number) = self.first_text.filter(|_| tool != Format::Hex) {
                let cause = format!("it was saved in text mode (at line {number}), so its bytes are already lost");
                return Err(Error::new(cause, SAVE_AS_HEX));
            } else if self.remarks.skipped_lines > Some(0) {
                let cause = format!("no hex bytes were found in it, read as {tool}");
                return Err(Error::new(cause, format!("{SAVE_AS_HEX}, or name the layout with --format")));
            }
        }
        let understood = self.understood();
        self.remarks.notes.extend(understood);
        if self.scanner.announced > 0 && self.remarks.warnings.is_empty() {
            self.remarks.cut_off(format_args!("{} before its end", count(self.scanner.announced, "byte")));
        }
        if self.titles.count > 0 {
            self.remarks
                .notes
                .push(format!("{} was taken for a title; write 0x before each byte if it is data", self.titles.first));
        }
        let advice = "it looks like data but does not fit the other lines, so write it like them if it is";
        self.lookalikes.report(self.remarks, "skipped group", advice);
        self.text_mode.report(self.remarks, "text-mode line", &format!("those bytes are lost: {SAVE_AS_HEX}"));
        self.stars.report(self.remarks, "`*` row", "if it stands for repeated rows they are lost, so dump with -v");
        Ok(())
    }

    /// The layout in one line.
    fn understood(&self) -> Option<String> {
        let (habits, style) = (&self.layout.habits, self.layout.main()?.shape.style);
        let data = match (habits.radix, style) {
            (_, Style::Quoted) => "quoted strings",
            (Radix::Decimal, _) => "decimal bytes",
            (Radix::Unpadded, _) => "hex without leading zeros",
            (_, Style::Packed) => "unspaced hex",
            _ => "hex bytes",
        };
        let times = match (habits.counter, self.out.stamp) {
            (Counter::Milliseconds, _) => "times in milliseconds",
            (_, Some(_)) => "times",
            _ => "no times",
        };
        let channels: Vec<_> = self.out.channels.iter().map(String::as_str).collect();
        let sides = if channels == [ONLY] { "no sides".into() } else { format!("the sides {}", channels.join(", ")) };
        let numbered = if habits.counter == Counter::Number { " in numbered lines" } else { "" };
        let repeats = (self.repeats > 0).then(|| format!("; {} left out", count(self.repeats, "second printing")));
        Some(format!("layout: {data}{numbered}, with {times} and {sides}{}", repeats.unwrap_or_default()))
    }
}

fn mistake(word: &str, field: &Field, radix: Radix) -> Error {
    if field.shape.style == Style::Quoted {
        Error::new("the string was cut short when it was logged", "log whole strings, as `strace -s 4096` does")
    } else if radix == Radix::Hex {
        not_hex(word)
    } else {
        Error::new(format!("`{}` is not a byte", excerpt(word)), "mend the line, or put # before a note")
    }
}
