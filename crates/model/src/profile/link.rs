//! `[link]`, as far as it holds for any protocol.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::Profile;
use super::schema::{self, Field};
use crate::document::Source;
use crate::error::{Error, Result};
use crate::habits::{CharFormat, Habits};
use crate::pace::Pace;

pub const BAUDS: RangeInclusive<u32> = 50..=4_000_000;
pub const PERIODS_MS: RangeInclusive<u32> = 1..=60_000;

/// What the user gave. The protocol supplies the rest.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Link {
    pub baud: Option<u32>,
    pub period: Option<Duration>,
    pub timeout: Option<Duration>,
    pub habits: Habits,
    /// `--checksum`, which only Appendix A reads.
    pub checksum: Option<String>,
}

impl Link {
    pub(super) fn read(source: &Source, table: &schema::Link) -> Result<Self> {
        let whole = |field: &Option<Field>, range| field.as_ref().map(|field| source.whole(field, range)).transpose();
        let time = |ms: u32| Duration::from_millis(ms.into());
        let fields = [
            &table.format,
            &table.reply_delay_ms,
            &table.byte_gap_ms,
            &table.wake,
            &table.wake_break_ms,
            &table.wake_pause_ms,
            &table.wake_after_ms,
            &table.direction,
        ];
        let mut habits = Habits::default();
        for (key, field) in Habits::KEYS.into_iter().zip(fields) {
            field.iter().try_for_each(|field| source.read(field, |text| habits.set(key, text)))?;
        }
        Ok(Self {
            baud: whole(&table.baud, BAUDS)?,
            period: whole(&table.period_ms, PERIODS_MS)?.map(time),
            timeout: whole(&table.timeout_ms, 3..=600_000)?.map(time),
            habits,
            checksum: None,
        })
    }
}

impl Profile {
    /// The protocol's `usual` pace, with whatever the user gave in its place.
    pub fn pace(&self, usual: Pace) -> Result<Pace> {
        let (given, table) = (&self.link, &self.file.link);
        let pace = Pace {
            baud: given.baud.unwrap_or(usual.baud),
            period: given.period.unwrap_or(usual.period),
            timeout: given.timeout.unwrap_or(usual.timeout),
        };
        if let Some(field) = given.timeout.and(table.timeout_ms.as_ref()).or(given.period.and(table.period_ms.as_ref()))
        {
            check_period(pace.period, pace.timeout).map_err(|error| self.source().blame(field, error))?;
        }
        Ok(pace)
    }

    /// Applies `--baud`, `--char-format` and `--checksum`.
    pub fn override_link(&mut self, baud: Option<u32>, format: Option<CharFormat>, checksum: Option<&str>) {
        self.link.habits.format = format.or(self.link.habits.format);
        (self.link.baud, self.link.checksum) = (baud.or(self.link.baud), checksum.map(String::from));
    }
}

pub fn check_period(period: Duration, timeout: Duration) -> Result<()> {
    let (period_ms, timeout_ms) = (period.as_millis(), timeout.as_millis());
    if timeout_ms >= 3 * period_ms {
        return Ok(());
    }
    let cause = format!("a timeout of {timeout_ms} ms would expire between frames {period_ms} ms apart");
    Err(Error::new(cause, format!("set timeout_ms to {} or more", 3 * period_ms)))
}
