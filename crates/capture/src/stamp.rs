//! Timestamps as logs write them, and the clock that turns them into time from the start.

use std::time::Duration;

use jiff::civil::{Date, Time as TimeOfDay};
use jiff::{SignedDuration, Timestamp};
use nom::branch::alt;
use nom::bytes::complete::{tag, take_while_m_n};
use nom::character::complete::{alphanumeric1, char, digit1, hex_digit1, one_of, space1};
use nom::combinator::{map_opt, not, opt, peek, verify};
use nom::sequence::{preceded, terminated};
use nom::{IResult, Parser};

const DAY: SignedDuration = SignedDuration::from_hours(24);

pub type Parsed<'a, T> = IResult<&'a str, T, ()>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd)]
pub struct Stamp {
    date: Option<Date>,
    /// Since midnight, or since the device started.
    time: SignedDuration,
    utc_offset: Option<SignedDuration>,
}

impl Stamp {
    fn undated(time: SignedDuration) -> Self {
        Self { date: None, time, utc_offset: None }
    }

    /// A time of day, or a number of which `per_second` make a second.
    pub fn parse(text: &str, per_second: i32) -> Option<Self> {
        let number = || {
            let (after, (whole, nanos)) = (digits(1, 16), opt(preceded(one_of(".,"), nanoseconds))).parse(text).ok()?;
            after.is_empty().then(|| Self::undated(SignedDuration::new(whole, nanos.unwrap_or(0)) / per_second))
        };
        let whole = clock_time(text).ok().filter(|(after, _)| after.is_empty()).map(|(_, stamp)| stamp);
        whole.or_else(number).or_else(|| loose(text, 0).filter(|found| found.after.is_empty()).map(|found| found.stamp))
    }

    pub fn from_millis(millis: i64) -> Self {
        Self::undated(SignedDuration::from_millis(millis))
    }

    /// socat 1.7 prints microseconds in nine digits, as if they were nanoseconds.
    pub fn with_socat_fraction(mut self) -> Self {
        if self.time.subsec_nanos() < 1_000_000 {
            self.time = SignedDuration::new(self.time.as_secs(), self.time.subsec_nanos() * 1000);
        }
        self
    }

    fn wall_clock(self) -> Option<Timestamp> {
        let civil = self.date?.to_datetime(TimeOfDay::midnight()).checked_add(self.time).ok()?;
        match self.utc_offset {
            Some(offset) => jiff::tz::Offset::try_from(offset).ok()?.to_timestamp(civil).ok(),
            None => jiff::tz::TimeZone::system().to_timestamp(civil).ok(),
        }
    }
}

fn digits<'a>(min: usize, max: usize) -> impl Parser<&'a str, Output = i64, Error = ()> {
    take_while_m_n(min, max, |c: char| c.is_ascii_digit()).map_res(str::parse)
}

fn nanoseconds(input: &str) -> Parsed<'_, i32> {
    let scale = |digits: &str| {
        digits.bytes().chain([b'0'; 9]).take(9).fold(0, |nanos, digit| nanos * 10 + i32::from(digit - b'0'))
    };
    digit1.map(scale).parse(input)
}

fn date(input: &str) -> Parsed<'_, Date> {
    let fields = (digits(4, 4), one_of("-/."), digits(1, 2), one_of("-/."), digits(1, 2));
    map_opt(fields, |(year, _, month, _, day)| Date::new(year as i16, month as i8, day as i8).ok()).parse(input)
}

fn time_of_day(input: &str) -> Parsed<'_, SignedDuration> {
    let fields = (digits(1, 2), one_of(":时"), digits(2, 2), one_of(":分"), digits(2, 2));
    let (input, (hours, _, minutes, _, seconds)) =
        verify(fields, |(h, _, m, _, s)| *h < 24 && *m < 60 && *s <= 60).parse(input)?;
    // Some logs put a colon or a comma before the milliseconds; an even number of digits there would be bytes.
    let millis = preceded((one_of(":,"), peek((digits(3, 3), not(hex_digit1)))), nanoseconds);
    let (input, nanos) = opt(alt((preceded(char('.'), nanoseconds), millis))).parse(input)?;
    not((char(':'), hex_digit1)).parse(input)?;
    let half = terminated(alt((tag(" AM").map(|_| 0), tag(" PM").map(|_| 12))), not(alphanumeric1));
    let (input, half) = preceded(opt(char('秒')), opt(half)).parse(input)?;
    let hours = half.map_or(hours, |half| hours % 12 + half);
    Ok((input, SignedDuration::new(hours * 3600 + minutes * 60 + seconds, nanos.unwrap_or(0))))
}

fn utc_offset(input: &str) -> Parsed<'_, SignedDuration> {
    let numeric = (one_of("+-"), digits(2, 2), opt(char(':')), digits(2, 2)).map(|(sign, hours, _, minutes)| {
        SignedDuration::from_mins((hours * 60 + minutes) * if sign == '-' { -1 } else { 1 })
    });
    let numeric = preceded(opt((char(' '), peek((one_of("+-"), digits(2, 2), char(':'))))), numeric);
    alt((tag("Z").map(|_| SignedDuration::ZERO), numeric)).parse(input)
}

/// `10:21:17.968`, with or without a date in front.
pub fn clock_time(input: &str) -> Parsed<'_, Stamp> {
    // 04/03/2026 may be March or April, so only its time of day is used.
    let ambiguous = (digits(1, 2), one_of("-/."), digits(1, 2), one_of("-/."), digits(2, 4)).map(|_| None);
    let day = terminated(alt((date.map(Some), ambiguous)), alt((space1, tag("T"), tag("_"))));
    (opt(day), time_of_day, opt(utc_offset))
        .map(|(date, time, utc_offset)| Stamp { date: date.flatten(), time, utc_offset })
        .parse(input)
}

fn seconds(input: &str) -> Parsed<'_, Stamp> {
    (digits(1, 10), char('.'), nanoseconds)
        .map(|(whole, _, nanos)| Stamp::undated(SignedDuration::new(whole, nanos)))
        .parse(input)
}

/// A stamp within a line.
pub struct Found<'a> {
    pub stamp: Stamp,
    pub after: &'a str,
    /// It could as well be bytes, as `10:21:17` and `10.21` could without a bracket.
    pub is_doubtful: bool,
}

/// The stamp that starts at `at`. Seconds alone count only at the start of the line or in a bracket.
pub fn in_line(line: &str, at: usize) -> Option<Found<'_>> {
    let (before, text) = line.split_at(at);
    // Some loggers put a letter in front of it.
    let digits = text.strip_prefix(|c: char| at == 0 && c.is_ascii_uppercase()).unwrap_or(text);
    if !digits.trim_start_matches(|c: char| c.is_ascii_digit()).starts_with([':', '-', '/', '.', '时']) {
        return None;
    }
    let is_bracketed = |after: &str| {
        let opening = before.trim_end_matches(' ');
        (opening.ends_with('[') || opening == "(") && after.trim_start_matches(' ').starts_with([']', ')'])
    };
    let (after, stamp, longest_doubtful) = match clock_time(digits) {
        Ok((after, stamp)) => (after, stamp, "A0:21:17".len()),
        Err(_) => {
            let is_set_off = |after| is_bracketed(after) || (at == 0 && after.starts_with([' ', '\t', ',', ';']));
            let (after, stamp) = seconds(text).ok().filter(|(after, _)| is_set_off(after))?;
            (after, stamp, "10.21".len())
        }
    };
    Some(Found {
        stamp,
        after,
        is_doubtful: text.len() - after.len() <= longest_doubtful && !before.ends_with('[') && !is_bracketed(after),
    })
}

/// A number at `at` that is a time if it rises through the file: `12.345`, `21:17.968`, `1370 ms` or `t=1370`.
pub fn loose(line: &str, at: usize) -> Option<Found<'_>> {
    const NAMES: [&str; 7] = ["t", "ts", "time", "timestamp", "ms", "millis", "tick"];
    let minutes = opt(terminated(digits(1, 2), char(':')));
    let after_comma = preceded(char(','), terminated(nanoseconds, peek(one_of(";\t"))));
    let fraction = opt(alt((preceded(char('.'), nanoseconds), after_comma)));
    let (after, (_, minutes, whole, nanos)) =
        (opt(one_of("+@")), minutes, digits(1, 16), fraction).parse(&line[at..]).ok()?;
    let spaced = after.strip_prefix(' ').unwrap_or(after);
    let unit = spaced.split(|c: char| !c.is_alphanumeric() && c != '%').next().unwrap_or_default();
    let name = line[..at].trim_end_matches(['=', ':', '"', ' ']).rsplit(|c: char| !c.is_alphabetic()).next()?;
    let is_named = NAMES.iter().any(|known| known.eq_ignore_ascii_case(name));
    let (per_second, after) = match unit {
        "s" | "sec" | "秒" => (1, &spaced[unit.len()..]),
        "ms" => (1000, &spaced[unit.len()..]),
        "us" | "µs" => (1_000_000, &spaced[unit.len()..]),
        "V" | "A" | "Ah" | "C" | "W" | "%" => return None,
        _ if after.starts_with(|c: char| c == '.' || c.is_alphanumeric()) => return None,
        _ if nanos.is_some() => (if name == "ms" { 1000 } else { 1 }, after),
        // Seconds since 1970 have ten digits.
        _ if is_named && minutes.is_none() => {
            (if (1_000_000_000..10_000_000_000).contains(&whole) { 1 } else { 1000 }, after)
        }
        _ => return None,
    };
    // Six digits after a date are the hours, minutes and seconds.
    let day = line[..at].strip_suffix(['_', '-', ' ']).and_then(|day| day.rsplit(|c: char| !c.is_ascii_digit()).next());
    let is_compact = day.is_some_and(|day| day.len() == 8 && day.starts_with("20")) && whole < 240_000;
    let whole = if is_compact { whole / 10_000 * 3600 + whole / 100 % 100 * 60 + whole % 100 } else { whole };
    let time = SignedDuration::new(whole + 60 * minutes.unwrap_or(0), nanos.unwrap_or(0)) / per_second;
    Some(Found { stamp: Stamp::undated(time), after, is_doubtful: false })
}

/// Turns stamps into time since the first one.
#[derive(Default)]
pub struct Clock {
    first: Option<Stamp>,
    previous: SignedDuration,
    midnights: SignedDuration,
}

impl Clock {
    /// `start` is told the wall-clock time of the first stamp, if that has a date.
    pub fn elapsed(&mut self, stamp: Stamp, start: impl FnMut(Timestamp)) -> Duration {
        let first = *self.first.get_or_insert_with(|| {
            stamp.wall_clock().into_iter().for_each(start);
            stamp
        });
        let days = match (first.date, stamp.date) {
            (Some(first), Some(date)) => date.duration_since(first),
            _ => {
                if self.previous - stamp.time > DAY / 2 {
                    self.midnights = self.midnights.saturating_add(DAY);
                }
                self.midnights
            }
        };
        self.previous = stamp.time;
        let zone_change = stamp.utc_offset.zip(first.utc_offset).map_or(SignedDuration::ZERO, |(now, then)| now - then);
        days.saturating_add(stamp.time - first.time - zone_change).try_into().unwrap_or_default()
    }
}
