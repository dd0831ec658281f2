//! Reads each line by the file's layout, and keeps count of what did not fit it.

use model::error::{Error, Result};
use model::hex_text::not_hex;
use model::phrases::{count, excerpt};

use super::conventions::{Conventions, Counter, Radix};
use super::emitter::Emitter;
use super::layout::{Layout, Role, is_odd_row};
use super::list::{Style, plain_row, without_half_byte};
use super::names::Names;
use super::parts::Field;
use super::scan::Scanner;
use super::text_column::ends_in_text;
use crate::input::{GIVE_A_PATTERN, SAVE_AS_HEX};
use crate::lines::Line;
use crate::{Format, ONLY, Remarks, Sink, Tally};

pub struct Reader<'a> {
    layout: Layout,
    scanner: Scanner,
    out: Emitter<'a>,
    remarks: &'a mut Remarks,
    is_below_heading: bool,
    /// The line above was a full row of a dump, which the next may continue.
    is_below_full_row: bool,
    /// The line above was data and nothing else, so another like it need not be scanned.
    is_below_plain_row: bool,
    row: Vec<u8>,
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

impl<'a> Reader<'a> {
    pub fn new(layout: Layout, sink: &'a mut dyn Sink, remarks: &'a mut Remarks) -> Self {
        Self {
            layout,
            scanner: Scanner::default(),
            out: Emitter::new(sink),
            remarks,
            is_below_heading: false,
            is_below_full_row: false,
            is_below_plain_row: false,
            row: Vec::new(),
            is_in_text: false,
            first_text: None,
            text_mode: Tally::default(),
            titles: Tally::default(),
            lookalikes: Tally::default(),
            repeats: 0,
            stars: Tally::default(),
        }
    }

    /// Goes on by a layout that more lines have shown. The channels keep their names.
    pub fn relearn(&mut self, mut layout: Layout, number: u64) {
        let reading =
            |Conventions { radix, second_radix, counter, has_counts, has_cells, has_loose_times, prompt, .. }| {
                (radix, second_radix, counter, has_counts, has_cells, has_loose_times, prompt)
            };
        if reading(layout.conventions) != reading(self.layout.conventions) && self.out.has_begun() {
            self.remarks.warnings.push(format!(
                "the layout became clear only at line {number}, so the lines before it may be misread; save the log to a file, or give --pattern"
            ));
        }
        if self.layout.names != Names::Nothing {
            layout.names = std::mem::take(&mut self.layout.names);
        }
        (self.layout, self.is_below_plain_row) = (layout, false);
    }

    pub fn line(&mut self, line: &Line) -> Result<()> {
        if self.is_below_plain_row && !line.unfinished && plain_row(line.text, &mut self.row) {
            self.is_below_full_row = self.row.len().is_multiple_of(8) && !self.layout.has_sides_in_rows();
            return self.out.send(&self.row, line.number);
        }
        let whole = if line.unfinished { without_half_byte(line.text, self.layout.conventions.radix) } else { None };
        if whole.is_some() {
            self.remarks.cut_off(format_args!("in line {}", line.number));
        }
        let line = &Line { text: whole.unwrap_or(line.text), ..*line };
        self.scanner.scan(line.text, line.unfinished, &self.layout.conventions);
        self.is_in_text &= !self.scanner.parts.facts.is_heading;
        let is_text = ends_in_text(line.text, &self.out.last);
        let is_repeat = is_text || self.scanner.parts.facts.second_printing.is_some();
        self.repeats += u64::from(is_repeat);
        let has_data = (!is_text && !self.is_in_text && self.data(line)?) || is_repeat;
        if !has_data {
            self.other(line)?;
        } else if let Some(remark) = self.scanner.parts.facts.hex_remark.clone() {
            self.lookalikes.add(|| format!("`{}` in line {}", excerpt(&line.text[remark]), line.number));
        }
        self.is_below_full_row = has_data && self.out.last.len().is_multiple_of(8) && !self.layout.has_sides_in_rows();
        self.is_below_heading = !has_data && self.scanner.parts.facts.is_heading;
        self.is_below_plain_row = has_data
            && matches!(&self.scanner.parts.fields[..], [only] if self.layout.takes_rows_like(only))
            && self.layout.conventions.are_plain()
            && plain_row(line.text, &mut self.row);
        Ok(())
    }

    /// Sends the line's data, and says whether it had any.
    fn data(&mut self, line: &Line) -> Result<bool> {
        let (parts, mut has_data) = (&self.scanner.parts, false);
        for field in &parts.fields {
            let bytes = parts.bytes_of(field);
            match self.layout.judge(field, self.out.has_begun()) {
                Role::Other => continue,
                // A library may log the part of a frame that it is working on.
                Role::Lookalike if field.list.is_long() && memchr::memmem::find(&self.out.last, bytes).is_some() => {
                    self.repeats += 1;
                }
                Role::Lookalike => {
                    let is_title = !self.out.has_begun() && !field.list.is_plainly_bytes;
                    let tally = if is_title { &mut self.titles } else { &mut self.lookalikes };
                    tally.add(|| format!("`{}` in line {}", excerpt(&line.text[field.list.text.clone()]), line.number));
                    continue;
                }
                Role::Repeat if self.out.last == bytes => self.repeats += 1,
                Role::Data | Role::Repeat => {
                    if let Some(word) =
                        field.list.mistake.clone().filter(|word| !line.unfinished || word.end < line.text.len())
                    {
                        return Err(mistake(&line.text[word], field, self.layout.conventions.radix));
                    }
                    let name = self.layout.names.channel(line.text, field, &parts.party);
                    // A line with a time of its own continues no earlier line, but may take its side from a heading.
                    let is_fresh = field.stamp.is_some() && !has_data && !self.is_below_full_row;
                    match name.as_deref().filter(|&name| name != ONLY || !self.is_below_heading) {
                        Some(name) if field.side.is_some() || !has_data => self.out.set_channel(name),
                        None if is_fresh && !self.is_below_heading => self.out.set_channel(ONLY),
                        _ => {}
                    }
                    self.out.stamp = field.stamp.or(self.out.stamp);
                    self.out.send(bytes, line.number)?;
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
                return Err(Error::new(cause, format!("{SAVE_AS_HEX}; or {GIVE_A_PATTERN}")));
            }
        }
        let summary = self.summary();
        self.remarks.notes.extend(summary);
        if self.scanner.announced > 0 && self.remarks.warnings.is_empty() {
            self.remarks.cut_off(format_args!("{} before its end", count(self.scanner.announced, "byte")));
        }
        if self.titles.count > 0 {
            self.remarks
                .notes
                .push(format!("{} was taken for a title; write 0x before each byte if it is data", self.titles.first));
        }
        let advice =
            "it looks like data but does not fit the other lines, so write it like them if it is, or give --pattern";
        self.lookalikes.report(self.remarks, "skipped group", advice);
        self.out.report(self.remarks);
        self.text_mode.report(self.remarks, "text-mode line", &format!("those bytes are lost: {SAVE_AS_HEX}"));
        self.stars.report(self.remarks, "`*` row", "if it stands for repeated rows they are lost, so dump with -v");
        Ok(())
    }

    /// The layout in one line.
    fn summary(&self) -> Option<String> {
        let (conventions, style) = (&self.layout.conventions, self.layout.main()?.shape.style);
        let data = match (conventions.radix, style) {
            (_, Style::Quoted) => "quoted strings",
            (Radix::Decimal, _) => "decimal bytes",
            (Radix::Binary, _) => "binary bytes",
            (Radix::Unpadded, _) => "hex without leading zeros",
            (_, Style::Packed) => "unspaced hex",
            _ => "hex bytes",
        };
        let times = match (conventions.counter, self.out.stamp) {
            (Counter::Milliseconds, _) => "times in milliseconds",
            (_, Some(_)) => "times",
            _ => "no times",
        };
        let sides = self.out.sides() + if conventions.is_reversed { " (the right arrow is rx)" } else { "" };
        let numbered = if conventions.counter == Counter::Number { " in numbered lines" } else { "" };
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
        Error::new(
            format!("`{}` is not a byte", excerpt(word)),
            "mend the line, put # before a note, or give --pattern",
        )
    }
}
