//! Which of a row's numbers is its time, and in what unit.

use std::time::Duration;

use model::counting::commonest;

use super::numbers::{digits, is_decimal, stated_radix};
use super::row::{Cell, Row};
use super::terms::{self, Term};
use crate::stamp::{Clock, Stamp};

const SECOND: i128 = 1_000_000_000;
/// Each unit's spellings, and its nanoseconds. The first spelling is the one that we show.
const UNITS: [(&[&str], i128); 4] = [
    (&["ms", "msec", "millis", "milliseconds", "毫秒"], 1_000_000),
    (&["µs", "μs", "us", "usec", "micros", "microseconds", "微秒"], 1_000),
    (&["ns", "nanoseconds", "纳秒"], 1),
    (&["s", "sec", "secs", "seconds", "秒"], SECOND),
];
/// The tick of ZLG's adapters and their copies, whose programs write it in hex.
const HEX_TICK: i128 = 100_000;

#[derive(Default)]
pub struct Times {
    column: usize,
    is_hex: bool,
    /// In nanoseconds, or 0 for times of day.
    unit: i128,
    pub is_unit_guessed: bool,
    /// Each is the time since the frame before.
    are_intervals: bool,
    pub is_rising: bool,
    clock: Clock,
    /// What is added to a time: the date, the minutes that a counter has lost, or enough to start at zero.
    shift: Option<i128>,
    last: i128,
}

impl Times {
    /// The first column that rises in a known unit, or else the nearest to that. `caption` may name the unit.
    pub fn of(rows: &[Row], caption: &str) -> Option<Self> {
        let columns = 0..rows.iter().map(|row| row.others.len()).max()?;
        let all = columns.filter_map(|column| Self::in_column(rows, column, caption));
        all.min_by_key(|(times, is_coarse)| (!times.is_rising, times.is_unit_guessed, *is_coarse)).map(|best| best.0)
    }

    /// With whether most frames share their time with the one before.
    fn in_column(rows: &[Row], column: usize, caption: &str) -> Option<(Self, bool)> {
        let cells = || rows.iter().filter_map(|row| Some((row.id.text, *row.others.get(column)?)));
        let (_, first) = cells().find(|(_, cell)| cell.text.contains(|c: char| c.is_ascii_digit()))?;
        let is_titled = terms::of_title(first.title) == Some(Term::Time);
        let title = if is_titled { first.title.to_lowercase() } else { String::new() };
        let is_in_hex = |text: &str| digits(text).is_some() && !is_decimal(text);
        let is_hex = is_titled && stated_radix(first) == Some(16) || cells().any(|(_, cell)| is_in_hex(cell.text));
        let mut times = Self { column, is_hex, ..Self::default() };
        let is_clock = times.number(first.text).is_none();
        // Until the unit is known, a number is read as seconds.
        times.unit = if is_clock { 0 } else { SECOND };
        let values: Vec<_> = cells().filter_map(|(id, cell)| Some((id, times.value(cell.text)?))).collect();
        let steps = |test: fn(i128) -> bool| values.windows(2).filter(|pair| test(pair[1].1 - pair[0].1)).count();
        let (count, rises) = (values.len(), steps(|step| step > 0));
        let is_whole = !is_clock && cells().all(|(_, cell)| digits(cell.text.trim_start_matches('-')).is_some());
        times.are_intervals = ["间隔", "delta", "interval", "diff"].iter().any(|word| title.contains(word));
        times.is_rising = times.are_intervals || steps(|step| step < 0) * 5 < count;
        let is_count = (steps(|step| step == SECOND) + 1) * 10 >= count * 9 || rises * 20 < count || !times.is_rising;
        let date_unit = date_unit(values.first()?.1).filter(|_| !is_hex);
        if count * if is_titled { 10 } else { 2 } < rows.len()
            || is_whole && is_count && !is_titled && date_unit.is_none()
        {
            return None;
        }
        if !is_clock {
            let stated = [first.text, &title, &caption.to_lowercase()].into_iter().find_map(unit_in);
            let known = stated
                .or(date_unit)
                .or((is_hex && [&title, caption].iter().any(|it| it.contains("时间标识"))).then_some(HEX_TICK));
            // Most devices repeat their commonest frame every 10 ms to 1 s.
            let period = period(&values, times.are_intervals) / SECOND;
            (times.unit, times.is_unit_guessed) = match (known, is_whole, period) {
                (Some(unit), ..) => (unit, false),
                (_, false, ..8) => (SECOND, period >= 3),
                (_, _, ..25_000) if is_hex => (HEX_TICK, true),
                (_, _, ..2_500) => (1_000_000, true),
                (_, _, ..2_500_000) => (1_000, true),
                _ => (1, true),
            };
        }
        Some((Self { clock: Clock::default(), shift: None, ..times }, rises * 2 < count))
    }

    pub fn unit_name(&self) -> Option<String> {
        let (names, size) = [3, 0, 1, 2].map(|at| UNITS[at]).into_iter().find(|(_, size)| self.unit % size == 0)?;
        let count = self.unit / size;
        (count > 0).then(|| if count == 1 { names[0].into() } else { format!("{count} {}", names[0]) })
    }

    pub fn cell<'a>(&self, row: &Row<'a>) -> Cell<'a> {
        row.others.get(self.column).copied().unwrap_or_default()
    }

    /// The time of the next row, from 1970 if the log has dates.
    pub fn next(&mut self, text: &str) -> Option<Duration> {
        let value = self.value(text)?;
        let shift = self.shift.get_or_insert(-value.min(0));
        if self.are_intervals {
            *shift += self.last;
        } else if (50 * SECOND..60 * SECOND).contains(&self.last) && value < 10 * SECOND && self.unit > 0 {
            // Serial-line adapters count the milliseconds of one minute.
            *shift += 60 * SECOND;
        }
        self.last = value;
        u64::try_from((value + *shift).max(0)).ok().map(Duration::from_nanos)
    }

    /// In nanoseconds.
    fn value(&mut self, text: &str) -> Option<i128> {
        if self.unit > 0 {
            return Some(self.number(text)?.checked_mul(self.unit)? / SECOND);
        }
        let elapsed = self.clock.elapsed(time_of_day(text)?, |start| self.shift = Some(start.as_nanosecond().max(0)));
        Some(elapsed.as_nanos() as i128)
    }

    /// In billionths, exactly, since a float would lose the microseconds of a date. `1.250.300` has one fraction.
    fn number(&self, text: &str) -> Option<i128> {
        if self.is_hex {
            return u64::from_str_radix(digits(text)?, 16).ok().map(|ticks| i128::from(ticks) * SECOND);
        }
        let text = text.trim_end_matches(['m', 'u', 'µ', 's', ' ']);
        let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
        let fraction = fraction.bytes().filter(|byte| !b". ".contains(byte));
        let Some(units) = whole.parse::<i64>().ok().filter(|_| fraction.clone().all(|byte| byte.is_ascii_digit()))
        else {
            let float = text.replace(',', ".").parse().ok().filter(|number: &f64| number.abs() < 1e19)?;
            return Some((float * 1e9).round() as i128);
        };
        let part = fraction.chain([b'0'; 9]).take(9).fold(0, |part, digit| 10 * part + i128::from(digit - b'0'));
        Some(i128::from(units) * SECOND + if whole.starts_with('-') { -part } else { part })
    }
}

/// The unit that ends a title or a value, or stands in it as a word. A factor may come first, as in `0.1ms`.
fn unit_in(text: &str) -> Option<i128> {
    text.split(|c: char| !c.is_alphanumeric() && c != '.').find_map(|word| {
        let word = ["timestamp", "time", "时间戳", "时间"].iter().fold(word, |word, name| {
            word.rsplit_once(name).map_or(word, |(_, unit)| if unit == "s" { "" } else { unit })
        });
        let name = word.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
        let (_, size) = UNITS.iter().find(|(names, _)| names.contains(&name))?;
        let is_value = text.starts_with(|c: char| c.is_ascii_digit() || c == '-');
        let factor = word[..word.len() - name.len()].parse().ok().filter(|_| !is_value).unwrap_or(1.0_f64);
        Some(((*size as f64 * factor).round() as i128).clamp(1, SECOND))
    })
}

/// The unit in which so many billionths are a date between 2008 and 2040.
fn date_unit(value: i128) -> Option<i128> {
    let is_date = |unit: &i128| (1_200_000_000..2_200_000_000).contains(&(value.abs() / SECOND * unit / SECOND));
    UNITS.iter().map(|unit| unit.1).find(is_date)
}

/// The mean time from one frame of the commonest identifier to its next, or to any frame if none comes twice.
fn period(values: &[(&str, i128)], are_intervals: bool) -> i128 {
    let (id, count) = commonest(values.iter().map(|value| value.0)).unwrap_or_default();
    if are_intervals {
        return values.iter().map(|value| value.1).sum::<i128>() / count.max(1) as i128;
    }
    let own: Vec<_> = values.iter().filter(|value| count == 1 || value.0 == id).map(|value| value.1).collect();
    let steps: Vec<_> = own.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step >= 0).collect();
    // The longest step may be a pause between two sessions.
    let pause = steps.iter().max().filter(|_| steps.len() > 4);
    (steps.iter().sum::<i128>() - pause.unwrap_or(&0)) / (steps.len() - pause.iter().len()).max(1) as i128
}

/// Also `16:44:48.459.0`, `11:49:12:9420`, and `11T082557132`, which has the day in front.
fn time_of_day(text: &str) -> Option<Stamp> {
    Stamp::parse(text, 1).or_else(|| {
        let clock = text.rsplit([' ', 'T']).next()?;
        let fields: Vec<_> = match clock.contains(':') {
            true => clock.split([':', '.']).collect(),
            false => {
                [0..2, 2..4, 4..6, 6..clock.len()].into_iter().map(|part| clock.get(part)).collect::<Option<_>>()?
            }
        };
        let [hours, minutes, seconds, first, ref finer @ ..] = fields[..] else { return None };
        Stamp::parse(&format!("{hours}:{minutes:0>2}:{seconds:0>2}.{first:0>3}{}", finer.concat()), 1)
    })
}
