//! Whether a log is of a CAN bus, and which layout its first lines bear out.
//!
//! Every layout is tried, and one holds if it makes frames of nearly all the lines that have bytes. A serial log may
//! have a number and a count in front of its bytes too, so the less a file says of CAN, the more its identifiers must show.

use model::can::{CLASSIC_LENGTH, Id};
use model::counting::set_of;

use super::header::{self, Header};
use super::layout::{Layout, is_frame, is_full};
use super::numbers::{Bytes, Numbers, digits, is_decimal, stated_length};
use super::places::{self, MOST_BEFORE_ID, Places};
use super::row::Row;
use super::terms::{self, Term};
use super::words::{Kind, LONGEST_LINE, Style, Word, longest_run, words};

/// How far down a header may be.
const TITLE_LINES: usize = 50;
/// A layout that holds at all shows in this many lines with bytes.
const TRIAL_LINES: usize = 100;
pub const MOST_LINES: usize = 500;
/// Fewer bytes together may be a date or a version.
pub const SHORTEST_RUN: usize = 3;

/// How plainly a file's words say that it is of a CAN bus.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Evidence {
    None,
    /// It names an identifier, as other buses do too.
    Weak,
    Strong,
}

struct Line<'a> {
    text: &'a str,
    words: Vec<Word<'a>>,
    run: usize,
}

impl<'a> Line<'a> {
    fn texts(&self) -> impl Iterator<Item = &'a str> {
        self.words.iter().filter(|word| word.kind == Kind::Text(None)).map(|word| word.text)
    }

    fn says(&self, test: fn(&str) -> bool) -> bool {
        self.words.iter().any(|word| matches!(word.kind, Kind::Text(_)) && test(word.text))
    }

    fn has(&self, term: Term) -> bool {
        self.words.iter().any(|word| word.kind == Kind::Text(Some(term)))
    }

    fn id(&self, place: Option<usize>) -> Option<&str> {
        places::identifier(self.text, &self.words, place).map(|at| self.words[at].text)
    }

    fn is_header(&self) -> bool {
        let has_number = self.words.iter().any(|word| word.is_number_of(Term::Id));
        let titles = self.words.iter().filter(|word| matches!(word.kind, Kind::Text(Some(_))));
        self.has(Term::Id) && (self.has(Term::Data) || self.has(Term::Length)) && !has_number && titles.count() >= 3
    }
}

pub struct Survey<'a> {
    lines: Vec<Line<'a>>,
    header: Option<(usize, Header)>,
    /// The line that titles the columns, even if nothing parts them but spaces.
    caption: Option<usize>,
    evidence: Evidence,
}

impl<'a> Survey<'a> {
    /// With `is_can`, the user has said that the log is of a CAN bus.
    pub fn of(sample: &'a [String], is_can: bool) -> Self {
        let (mut lines, mut with_bytes) = (Vec::new(), 0);
        for text in sample {
            let words = words(text);
            let run = longest_run(text, &words);
            lines.push(Line { text, words, run });
            with_bytes += usize::from(run >= SHORTEST_RUN);
            if with_bytes == TRIAL_LINES || lines.len() == MOST_LINES {
                break;
            }
        }
        let top = || lines.iter().take(TITLE_LINES).enumerate().filter(|(_, line)| line.text.len() < LONGEST_LINE);
        let header = top().find_map(|(at, line)| Some((at, Header::parse(line.text)?)));
        let caption =
            header.as_ref().map(|header| header.0).or(top().find(|(_, line)| line.is_header()).map(|it| it.0));
        let is_usual = |test: &dyn Fn(&Line) -> bool| {
            lines.iter().filter(|line| line.run >= SHORTEST_RUN && test(line)).count() * 2 > with_bytes
        };
        let is_plain = |word: &str| terms::hints_at_can(word) || word.eq_ignore_ascii_case("identifier");
        let is_named = |line: &Line| line.says(terms::hints_at_can) || line.id(None).is_some();
        let evidence = match caption {
            _ if is_can || is_usual(&|line| line.says(terms::is_of_can) && !line.says(terms::is_of_serial)) => {
                Evidence::Strong
            }
            Some(at) if lines[at].says(is_plain) => Evidence::Strong,
            Some(_) => Evidence::Weak,
            None if is_usual(&is_named) => Evidence::Weak,
            None => Evidence::None,
        };
        Self { lines, header, caption, evidence }
    }

    /// The line of titles.
    pub fn titles(&self) -> &'a str {
        self.caption.map_or("", |at| self.lines[at].text)
    }

    /// The text that may give the unit of the times.
    pub fn caption(&self) -> &'a str {
        self.header.as_ref().map_or(self.titles(), |(_, header)| header.time_unit())
    }

    pub fn layout(&mut self) -> Option<Layout> {
        let body = &self.lines[self.caption.map_or(0, |at| at + 1)..];
        if let Some((_, header)) = &self.header {
            let trial = Trial::of(body, |line| header.row(line.text));
            if trial.holds(self.evidence, true) {
                return self.header.take().map(|(_, header)| Layout::Header(header));
            } else if trial.misses <= trial.rows.len().max(1) {
                // Only a header that most rows belie is passed over.
                return None;
            }
        }
        let slcan = Trial::of(body, |line| places::slcan(&line.words));
        if slcan.holds(Evidence::Strong, true) && slcan.rows.iter().any(|row| !row.data.text.is_empty()) {
            return Some(Layout::Slcan);
        }
        let has_ids = |place: &Option<usize>| {
            let mut ids = body.iter().filter_map(|line| line.id(*place));
            ids.any(|id| is_wide(id) || place.is_none() && self.evidence == Evidence::Strong)
        };
        let ids = [None].into_iter().chain((0..MOST_BEFORE_ID).map(Some)).filter(has_ids);
        // Cells of flags would pass for data that has no length.
        let needs_length = self.caption.is_some_and(|at| self.lines[at].has(Term::Length));
        let trials = ids.flat_map(Places::all).filter_map(|places| {
            let row = |line: &Line<'a>| places.row(line.text, &line.words);
            let usual =
                set_of(body.iter().filter(|line| row(line).is_some_and(|row| is_full(&row))).flat_map(Line::texts));
            let is_known = |word: &str| usual.contains(word);
            let trial = Trial::of(body, |line| row(line).filter(|row| is_frame(row, &line.words, is_known)));
            let holds = trial.holds(self.evidence, places.id.is_none()) && trial.suits(places, self.evidence);
            let holds = holds && (!needs_length || trial.rows.iter().all(|row| row.length.is_some()));
            holds.then(|| (trial.rank(places), places, usual))
        });
        let (_, places, usual) = trials.min_by_key(|trial| trial.0)?;
        Some(Layout::Places(places, set_of(usual.into_iter().map(String::from))))
    }

    /// Whether a file that no layout fits is of a CAN bus all the same, as one with a frame in several lines is.
    pub fn looks_like_can(&self) -> bool {
        let count = |test: &dyn Fn(&Line) -> bool| self.lines.iter().filter(|line| test(line)).count();
        let with_bytes = count(&|line| line.run >= SHORTEST_RUN);
        // The length and a flag or two may run together with the data.
        let serial = count(&|line| line.run > CLASSIC_LENGTH + 3 || line.run > 0 && line.says(terms::is_of_serial));
        let has_ids = |place: Option<usize>| {
            let named =
                self.lines.iter().filter(|line| place.is_none() || line.run >= SHORTEST_RUN && line.words.len() > 2);
            let ids = named.filter_map(|line| Some(line.words[places::identifier(line.text, &line.words, place)?]));
            let ids = Ids::of(ids.filter(|id| id.label.len() < 3 || id.term.is_some()).map(|id| id.text));
            match place {
                None if count(&|line| line.says(terms::hints_at_can)) > 0 || ids.have_can_widths => {
                    ids.count >= 2
                        && ids.count * 25 >= self.lines.len()
                        && ids.count * 9 >= with_bytes
                        && ids.are_named()
                }
                None => false,
                _ if ids.count * 10 < with_bytes * 9 || ids.count < 3 => false,
                _ if self.evidence == Evidence::None => {
                    (ids.speak_for_themselves() || ids.are_j1939) && ids.count >= 4 * ids.distinct
                }
                _ => ids.are_named() && ids.have_can_widths,
            }
        };
        self.evidence == Evidence::Strong && (self.header.is_some() || serial * 2 < with_bytes)
            || self.lines.iter().take(TITLE_LINES).any(|line| header::is_of_can(line.text))
            || serial * 10 <= with_bytes && [None].into_iter().chain((0..MOST_BEFORE_ID).map(Some)).any(has_ids)
    }
}

/// No byte has so many digits.
fn is_wide(id: &str) -> bool {
    digits(id).is_some_and(|digits| digits.len() > 2)
}

/// What one layout makes of the lines.
struct Trial<'a> {
    rows: Vec<Row<'a>>,
    /// The length of each frame's data.
    lengths: Vec<usize>,
    /// The lines that have bytes or a row, but give no frame.
    misses: usize,
    ids: Ids,
    /// Its identifiers may be the first of its decimal bytes.
    is_all_decimal: bool,
}

impl<'a> Trial<'a> {
    fn of<'l: 'a>(lines: &'a [Line<'l>], row: impl Fn(&'a Line<'l>) -> Option<Row<'a>>) -> Self {
        let mut misses = 0;
        let mut rows = Vec::new();
        for line in lines {
            match row(line).filter(|row| digits(row.id.text).is_some()) {
                Some(row) => rows.push(row),
                None => misses += usize::from(line.run >= SHORTEST_RUN && !rows.is_empty() || line.run > 5),
            }
        }
        let (numbers, found, mut lengths) = (Numbers::of(&rows), rows.len(), Vec::new());
        rows.retain(|row| numbers.record(row).map(|record| lengths.push(record.len() - model::can::HEAD)).is_some());
        let ids = Ids::of(rows.iter().map(|row| row.id.text));
        let is_all_decimal =
            numbers.bytes == Bytes::Decimal && rows.iter().all(|row| row.id.text.parse::<u8>().is_ok());
        Self { misses: misses + found - rows.len(), rows, lengths, ids, is_all_decimal }
    }

    /// With `is_named`, a title or a label says which number the identifier is.
    fn holds(&self, evidence: Evidence, is_named: bool) -> bool {
        let frames = self.rows.len();
        let is_sure = self.ids.speak_for_themselves() && frames >= 20;
        let are_classic = self.lengths.iter().filter(|&&length| length > CLASSIC_LENGTH).count() * 2 < frames;
        let are_frames = are_classic || is_sure && self.rows.iter().all(|row| row.length.is_some());
        let has_data = self.lengths.iter().any(|&length| length > 0);
        let fits = frames > 0 && self.misses * 4 <= frames + 2;
        fits && match evidence {
            Evidence::Strong if is_named => has_data || self.rows.iter().all(|row| row.length.is_some()),
            Evidence::Strong => has_data && !self.ids.is_counter(),
            Evidence::Weak => are_frames && has_data && self.ids.are_named(),
            Evidence::None => are_frames && has_data && (is_sure || self.misses * 10 <= frames),
        }
    }

    /// Whether the lengths and the identifiers are more than numbers that stand in their places by chance.
    fn suits(&self, places: Places, evidence: Evidence) -> bool {
        let (rows, ids) = (&self.rows, &self.ids);
        let has_length = rows.iter().all(|row| row.length.is_some()) && places.length != Some(-1);
        let is_exact = |row: &Row| {
            let (count, _) = places.style.run(row.data.text);
            count > 0 && (count != CLASSIC_LENGTH || row.length.and_then(stated_length) == Some(count))
        };
        let is_zero_padded = |row: &Row| row.data.text.ends_with('0');
        // A bus's number would pass for the length of data that is padded to eight bytes.
        let is_length_doubtful =
            places.length.is_some() && !rows.iter().any(is_exact) && !rows.iter().all(is_zero_padded);
        let longer = |least| self.lengths.iter().filter(|&&length| length >= least).count();
        let has_data =
            longer(1) * 2 > rows.len() && (longer(SHORTEST_RUN) > 0 || has_length && places.style != Style::Unpadded);
        if is_length_doubtful || !has_data {
            return false;
        }
        let has_times = rows.iter().all(|row| row.others.iter().any(|cell| cell.text.len() > 3));
        let offsets = || rows.iter().map(|row| digits(row.id.text).and_then(|id| u64::from_str_radix(id, 16).ok()));
        let follows = |&((one, next), &length): &((Option<u64>, Option<u64>), &usize)| {
            next == Some(0) || next == one.and_then(|one| one.checked_add(length as u64))
        };
        let are_offsets =
            || offsets().zip(offsets().skip(1)).zip(&self.lengths).filter(follows).count() * 2 >= rows.len();
        // Nearly all serial frames start with one mark.
        let first_bytes =
            rows.iter().filter_map(|row| row.data.text.trim_start_matches([' ', ',', ':', '\t']).get(..2));
        let are_told_apart = set_of(first_bytes).len() > 2 && ids.count >= 4 * ids.distinct;
        let are_enough = ids.speak_for_themselves() || are_told_apart && (ids.recur() || ids.are_j1939);
        evidence > Evidence::None && (places.id.is_none() || !are_offsets())
            || !rows.iter().all(|row| row.has_foreign_word)
                && !self.is_all_decimal
                && longer(SHORTEST_RUN) * 3 > rows.len()
                && !are_offsets()
                && match has_length {
                    true => ids.speak_for_themselves() || ids.fit_a_length(has_times),
                    false => {
                        are_enough
                            && (places.style != Style::Packed
                                || (has_times || are_told_apart) && longer(CLASSIC_LENGTH) > 0)
                    }
                }
    }

    /// The least is the best.
    fn rank(&self, places: Places) -> impl Ord + Copy + use<> {
        let has_length = self.rows.iter().all(|row| row.length.is_some());
        let distance = places.length.map(|step| if step < 0 { isize::MAX } else { step });
        let bytes: usize = self.lengths.iter().sum();
        let doubts = [places.id.is_some(), !has_length, !self.ids.are_wide, self.ids.distinct < 2];
        (self.misses * 20 / (self.rows.len() + 1), doubts, distance, self.misses, std::cmp::Reverse(bytes))
    }
}

/// What a column shows of being identifiers, and not times, counts or addresses.
struct Ids {
    count: usize,
    distinct: usize,
    never_fall: bool,
    are_wide: bool,
    /// They have 11 or 29 bits, written in up to three digits, in seven or eight, or with zeros in front.
    have_can_widths: bool,
    /// Some are surely hex, and are written as only an identifier is: in three digits, or in seven or eight.
    are_hex: bool,
    /// They have eight digits, of which the first two are a priority.
    are_j1939: bool,
}

impl Ids {
    fn of<'a>(words: impl Iterator<Item = &'a str>) -> Self {
        let all: Vec<_> = words.filter_map(|word| Some((word, digits(word)?))).collect();
        let values: Vec<_> =
            all.iter().map(|(_, digits)| u64::from_str_radix(digits, 16).unwrap_or(u64::MAX)).collect();
        let has_width = |(&(_, digits), &value): (&(&str, &str), &u64)| match digits.len() {
            ..=4 => value <= Id::HIGHEST_STANDARD.into(),
            7 | 8 => value & !u64::from(Id::EXTENDED) <= Id::HIGHEST.into(),
            _ => false,
        };
        Self {
            count: all.len(),
            distinct: set_of(&values).len(),
            never_fall: values.is_sorted(),
            are_wide: all.iter().filter(|(word, _)| is_wide(word)).count() * 3 >= all.len().max(1),
            have_can_widths: all.iter().zip(&values).filter(|&id| has_width(id)).count() * 10 >= all.len() * 9,
            are_j1939: all
                .iter()
                .all(|(_, id)| id.len() == 8 && ["0C", "18", "1C"].contains(&&*id[..2].to_uppercase())),
            are_hex: all.iter().any(|(word, digits)| !is_decimal(word) && matches!(digits.len(), 3 | 7 | 8)),
        }
    }

    fn is_counter(&self) -> bool {
        self.never_fall && self.count >= 6 && self.distinct * 2 > self.count
    }

    /// Whether they pass for identifiers where the file calls them so.
    fn are_named(&self) -> bool {
        self.are_wide && !self.is_counter() && (self.are_hex || !self.never_fall || self.distinct == 1)
    }

    fn recur(&self) -> bool {
        self.are_wide && self.have_can_widths && !self.never_fall && self.distinct < self.count
    }

    /// Whether they pass for identifiers in front of any bytes.
    fn speak_for_themselves(&self) -> bool {
        self.recur() && self.are_hex
    }

    /// Whether they pass for identifiers in front of a length that fits its bytes.
    /// Decimal digits alone may be the time since the last line.
    fn fit_a_length(&self, has_times: bool) -> bool {
        let is_hex = self.are_hex && self.are_wide && self.have_can_widths && !self.is_counter();
        is_hex || self.recur() && (has_times || self.distinct * 3 <= self.count)
    }
}
