//! When an end acts unprompted, and when it gives its peer up.

use std::time::Duration;

use super::End;
use crate::dialogue::script::{Rule, Trigger};

impl End {
    pub(super) fn expiry(&self) -> Option<Duration> {
        // An `after_ms` rule that is still to come is the script's own timeout.
        let waits = self.script().rules.iter().enumerate().filter_map(|(index, rule)| self.wait_ends(index, rule));
        let since = self.session.alive.or((self.session.state != 0).then_some(self.session.entered))?;
        Some(waits.fold(since + self.pair.pace.timeout, |expiry, wait| expiry.max(wait + Duration::from_millis(1))))
    }

    fn wait_ends(&self, index: usize, rule: &Rule) -> Option<Duration> {
        let Trigger::After(wait) = rule.trigger else { return None };
        (self.applies(rule) && !self.session.fired.contains(&index)).then(|| self.session.entered + wait)
    }

    fn period_of(&self, rule: &Rule) -> Option<Duration> {
        if let Trigger::Every(period) = rule.trigger { Some(period.unwrap_or(self.pair.pace.period)) } else { None }
    }

    /// Periods keep to a fixed grid, so a late step causes no drift and no burst.
    pub(super) fn is_due(&mut self, index: usize, rule: &Rule, now: Duration) -> bool {
        if let Some(period) = self.period_of(rule) {
            let slot = now.saturating_sub(self.started.unwrap_or(now)).as_nanos() / period.as_nanos();
            return self.clocks[index].0.replace(slot) != Some(slot) && self.applies(rule);
        }
        let is_due = self.wait_ends(index, rule).is_some_and(|end| now >= end);
        if is_due {
            // The script asked for this wait, so the link's timeout starts again after it.
            self.session.alive = self.session.alive.and(Some(now));
            self.session.fired.push(index);
        }
        is_due
    }

    pub fn next_deadline(&self) -> Option<Duration> {
        let Some(started) = self.started else { return Some(Duration::ZERO) };
        let next = |(index, rule)| match self.period_of(rule).filter(|_| self.applies(rule)) {
            Some(period) => {
                let (slot, _): (Option<u128>, _) = self.clocks[index];
                Some(started + Duration::from_nanos((slot.map_or(0, |slot| slot + 1) * period.as_nanos()) as u64))
            }
            None => self.wait_ends(index, rule),
        };
        self.script().rules.iter().enumerate().filter_map(next).chain(self.expiry()).chain(self.skip_due()).min()
    }
}
