//! Turns rows into frames with their times and channels, and says what had to be guessed.

use std::borrow::Cow;

use model::counting::{constant, set_of};
use model::phrases::excerpt;

use super::numbers::{Bytes, Numbers, is_decimal};
use super::row::{Cell, Row};
use super::terms::Term;
use super::times::Times;
use crate::can::frames::{BUS, Logged, numbered};
use crate::{RECEIVED, Remarks, SENT, Tally, Time};

pub struct Reader {
    numbers: Numbers,
    times: Option<Times>,
    channels: Channels,
    pub has_begun: bool,
    time: Time,
    timeless: Tally,
    steps_back: Tally,
}

impl Reader {
    pub fn new(numbers: Numbers, rows: &[Row], caption: &str) -> Self {
        let (times, channels, (time, timeless, steps_back)) =
            (Times::of(rows, caption), Channels::of(rows), Default::default());
        Self { numbers, times, channels, has_begun: false, time, timeless, steps_back }
    }

    pub fn read(&mut self, row: &Row, line: u64) -> Option<Logged<'static>> {
        let record = self.numbers.record(row)?;
        self.has_begun = true;
        if let Some(times) = &mut self.times {
            let Cell { text, .. } = times.cell(row);
            let time = times.next(text);
            // Some adapters give no time to the frames that they send, which then take that of the frame before.
            if time.is_none() && text.contains(|c: char| c.is_ascii_digit()) {
                self.timeless.add(|| format!("`{}` in line {}", excerpt(text), line));
            }
            self.steps_back.add_if_step_back(self.time, time, line);
            self.time = time.or(self.time);
        }
        Some(Logged { channel: self.channels.name(row), time: self.time, record })
    }

    /// Says what the layout was, and warns of each thing in it that is a guess.
    pub fn report(&self, remarks: &mut Remarks) {
        let radix = if self.numbers.id_radix == 16 { "hex" } else { "decimal" };
        let data = match self.numbers.bytes {
            Bytes::Hex => "hex bytes",
            Bytes::Unpadded => "hex without leading zeros",
            Bytes::Decimal => "decimal bytes",
            Bytes::Base64 => "bytes in Base64",
        };
        let unit = self.times.as_ref().and_then(Times::unit_name);
        let times = match (&self.times, &unit) {
            (_, Some(unit)) => format!("times in units of {unit}"),
            (Some(_), None) => "times of day".into(),
            (None, None) => "no times".into(),
        };
        remarks.notes.push(format!("layout: identifiers in {radix}, {data} and {times}"));
        let mut warn = |is_due: bool, warning: String| remarks.warnings.extend(is_due.then_some(warning));
        warn(
            self.numbers.is_id_guessed,
            format!(
                "its identifiers may be hex or decimal, and were read as {radix}; if that is wrong, give --pattern with {{id}} or {{id:dec}}"
            ),
        );
        warn(
            self.numbers.is_data_guessed,
            format!(
                "its bytes may be hex or decimal, and were read as hex; if that is wrong, give --pattern with {}",
                "{data:dec}"
            ),
        );
        if let Some(times) = &self.times {
            let unit = unit.unwrap_or_default();
            warn(
                times.is_unit_guessed,
                format!(
                    "its times have no unit, and {unit} was guessed from the pace of the frames; if that is wrong, title their column as `time (us)`, or give --pattern with {{time}}, {{time:ms}} or {{time:us}}"
                ),
            );
            warn(!times.is_rising, "its times go up and down; save the log again with absolute times".into());
        }
        self.timeless.report_times(remarks);
        self.steps_back.report_steps_back(remarks);
    }
}

/// Names a frame's channel after its bus, and after its direction where the log has both.
struct Channels {
    /// Which of a row's other numbers is the bus, if it has no name.
    bus_column: Option<usize>,
    /// The only bus and the only direction of the first lines. Neither tells frames apart.
    only_bus: Option<String>,
    only_side: Option<&'static str>,
    has_sides: bool,
}

impl Channels {
    fn of(rows: &[Row]) -> Self {
        let is_bus = |&column: &usize| {
            let values = set_of(rows.iter().map(|row| row.others.get(column).map_or("", |cell| cell.text)));
            // A column of zeros and ones may be a flag, which would go with the size of the identifier.
            let goes_with_id = |row: &Row| (row.others[column].text == "1") == (row.id.text.len() > 5);
            values.iter().all(|value| value.len() == 1)
                && values.len() * 2 <= rows.len().clamp(2, 8)
                && !(values.contains("0") && values.len() == 2 && rows.iter().all(goes_with_id))
        };
        let bus_column = (0..rows.first().map_or(0, |row| row.others.len())).find(is_bus);
        let mut channels = Self { bus_column, only_bus: None, only_side: None, has_sides: false };
        channels.only_bus = constant(rows.iter().map(|row| channels.bus(row))).map(String::from);
        channels.only_side = constant(rows.iter().filter_map(side));
        channels.has_sides = rows.iter().filter_map(side).count() * 10 >= rows.len() * 9;
        channels
    }

    fn bus<'a>(&self, row: &Row<'a>) -> &'a str {
        let unnamed = self.bus_column.and_then(|column| row.others.get(column)).filter(|_| row.bus.is_empty());
        unnamed.map_or(row.bus, |cell| cell.text)
    }

    fn name(&self, row: &Row) -> Cow<'static, str> {
        let bus = self.bus(row);
        let name = || match bus {
            "" => BUS.into(),
            _ if is_decimal(bus) => numbered(bus),
            _ => Cow::Owned(bus.into()),
        };
        match side(row).filter(|&side| self.has_sides && Some(side) != self.only_side) {
            Some(side) if self.only_bus.as_deref() == Some(bus) => side.into(),
            Some(side) => format!("{}-{side}", name()).into(),
            None => name(),
        }
    }
}

fn side(row: &Row) -> Option<&'static str> {
    row.flags.has(Term::Sent).then_some(SENT).or(row.flags.has(Term::Received).then_some(RECEIVED))
}
