//! Leaves the bench safe: the supply off, its set points put back and its front panel free.

use std::time::Duration;

use model::error::{Error, Result};
use model::notice::{Notifier, Severity};
use model::text::{Text, text};

use super::guard::Guard;
use super::ledger::{Ledger, Output};
use super::{Setting, Supply};
use crate::link::Clock;

/// For how long a supply that is away is tried again. A restart or a new network address takes less.
const PATIENCE: Duration = Duration::from_secs(65);
const RETRY: Duration = Duration::from_millis(200);
/// Longer than the guard waits for a frozen run, since a watchdog that has fired may have to be reset by hand.
const WATCHDOG_SECONDS: f64 = 10.0;

/// What became of a value that was set.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Applied {
    /// The supply has no such setting, and nothing was sent.
    Unsupported,
    /// It was sent, but it cannot be read back.
    Unconfirmed,
    /// It reads back as this, which is the value within the supply's resolution.
    Confirmed(f64),
    /// It reads back as this: the supply refused the value, or clamped it.
    Differs(f64),
}

pub fn may_still_be_on(cause: &Text) -> Text {
    text!("THE SUPPLY MAY STILL BE ON. SWITCH IT OFF BY HAND.", "电源可能仍未关闭，请立即手动断电。").then(cause)
}

/// A supply that is made safe when it is dropped: on success, error and panic alike. Its [`Guard`] sees to the rest.
pub struct Guarded {
    pub supply: Box<dyn Supply>,
    ledger: Ledger,
    guard: Option<Guard>,
    clock: Clock,
    notifier: Notifier,
    outage: Option<Text>,
    /// The last retries came to nothing, so the next failure is final at once.
    has_given_up: bool,
    has_raised_alarm: bool,
}

impl Guarded {
    pub fn new(supply: Box<dyn Supply>, clock: &Clock, notifier: &Notifier) -> Self {
        let (ledger, guard, outage, has_given_up, has_raised_alarm) = Default::default();
        let (clock, notifier) = (clock.clone(), notifier.clone());
        Self { supply, ledger, guard, clock, notifier, outage, has_given_up, has_raised_alarm }
    }

    pub(super) fn with_guard(mut self, guard: Option<Guard>) -> Self {
        self.guard = guard;
        self
    }

    /// Takes over what another process left undone.
    pub(super) fn inheriting(mut self, mut ledger: Ledger) -> Self {
        ledger.doubt_output();
        self.ledger = ledger;
        self
    }

    /// The loop that watches the current calls this on each turn, to show the guard that it is not stuck.
    /// It fails once the supply has been away or the guard is gone, since no run can go on after either.
    pub fn check_in(&self) -> std::result::Result<(), Text> {
        self.guard.as_ref().map_or(Ok(()), Guard::check_in).and(self.outage.clone().map_or(Ok(()), Err))
    }

    /// The guard learns of each danger before it arises.
    fn tell_guard(&self) -> Result<()> {
        self.guard.as_ref().map_or(Ok(()), |guard| guard.update(&self.ledger))
    }

    pub fn switch(&mut self, on: bool) -> Result<()> {
        if !on {
            return self.persist(Self::switch_off);
        }
        if !self.ledger.has_changed(Setting::Watchdog) {
            self.set_countdown(Setting::Watchdog, WATCHDOG_SECONDS)?;
        }
        self.ledger.output = Output::MayBeOn;
        self.tell_guard()?;
        self.supply.switch(true)
    }

    fn switch_off(&mut self) -> Result<()> {
        self.supply.switch(false).inspect_err(|_| self.ledger.doubt_output())?;
        self.ledger.output = Output::Off;
        let _ = self.tell_guard();
        Ok(())
    }

    /// Sets a value and reads it back. The value that it had before is put back on every exit.
    pub fn set(&mut self, setting: Setting, value: f64) -> Result<Applied> {
        if !self.supply.can_set(setting) {
            return Ok(Applied::Unsupported);
        }
        if !self.ledger.has_changed(setting) {
            let found = self.supply.setting(setting)?;
            self.ledger.changed.push((setting, found.or(setting.is_countdown().then_some(0.0))));
        }
        self.tell_guard()?;
        self.apply(setting, value)
    }

    /// Sets the supply's own timer or watchdog, if it has one. One that takes another time is left off.
    pub fn set_countdown(&mut self, setting: Setting, seconds: f64) -> Result<()> {
        if let Applied::Differs(read) = self.set(setting, seconds.ceil())? {
            let Text { en, zh } = setting.name();
            let warning = text!(
                "the supply's {en} reads back as {read} s, not {seconds:.0} s, so it is not used",
                "电源的{zh}回读为 {read} s，而不是 {seconds:.0} s，因此不予使用"
            );
            self.notifier.send(Severity::Warning, warning);
            self.apply(setting, 0.0)?;
        }
        Ok(())
    }

    /// A setting that we change later goes back to `safe` if it was higher before, or could not be read.
    pub fn restore_at_most(&mut self, setting: Setting, safe: f64) {
        self.ledger.ceilings.push((setting, safe));
    }

    fn apply(&mut self, setting: Setting, value: f64) -> Result<Applied> {
        self.supply.send_setting(setting, value)?;
        // Half a step of a supply that sets hundredths, or the tightest tolerance of any clause.
        let tolerance = (value.abs() * 0.002).max(0.0051);
        Ok(match self.supply.setting(setting)? {
            None => Applied::Unconfirmed,
            Some(read) if (read - value).abs() <= tolerance => Applied::Confirmed(read),
            Some(read) => Applied::Differs(read),
        })
    }

    fn put_back(&mut self, setting: Setting, found: Option<f64>) -> Result<()> {
        let name = setting.name().en;
        let unknown = || Error::bare(format!("its {name} was changed, and the old one is unknown"));
        let value = self.ledger.safe_value(setting, found).ok_or_else(unknown)?;
        match self.apply(setting, value)? {
            Applied::Differs(read) => Err(Error::bare(format!("its {name} stays at {read}, not {value}"))),
            _ => Ok(()),
        }
    }

    /// Switches off and puts the set points back. Each is tried whatever became of the others.
    fn undo(&mut self) -> Result<()> {
        let off = if self.ledger.output == Output::Off { Ok(()) } else { self.switch_off() };
        let mut restored = Ok(());
        // A supply refuses a limit below its voltage and a voltage above its limit, so one may have to wait for the other.
        for _ in 0..2 {
            restored = Ok(());
            for (setting, found) in self.ledger.changed.clone().into_iter().rev() {
                // A supply's own protections are all that will switch off a supply that we cannot.
                if off.is_err() && (setting.is_countdown() || setting == Setting::VoltageLimit) {
                    continue;
                }
                let result = self.put_back(setting, found);
                self.ledger.changed.retain(|changed| changed.0 != setting || result.is_err());
                restored = restored.and(result);
            }
        }
        let _ = self.tell_guard();
        off.and(restored)
    }

    /// Tries `attempt` until it works, the supply twice shows that it is there and refuses, or patience runs out.
    fn persist(&mut self, attempt: fn(&mut Self) -> Result<()>) -> Result<()> {
        let (end, mut refusals, mut is_away) = (self.clock.now() + PATIENCE, 0, false);
        self.guard.iter().for_each(Guard::allow_waiting);
        let mut result = attempt(self);
        // A supply that has never obeyed is wrongly set up, not away.
        while let Err(error) = &result
            && !(self.has_given_up || self.ledger.output == Output::Untouched || refusals == 2)
            && self.clock.now() < end
        {
            refusals = if self.supply.is_reachable() { refusals + 1 } else { 0 };
            if refusals == 0 {
                if !std::mem::replace(&mut is_away, true) {
                    let Text { en, zh } = Text::translated(error.cause());
                    let away = text!("The supply was out of reach: {en}.", "与电源的通信中断：{zh}。");
                    let retry = text!("It is tried again for a minute.", "将持续重试一分钟。");
                    self.notifier.send(Severity::Danger, self.danger(&away.clone().then(&retry)));
                    self.outage.get_or_insert(away);
                }
                self.clock.sleep(RETRY);
            }
            result = attempt(self);
        }
        if is_away && result.is_ok() {
            self.notifier.send(Severity::Warning, text!("the supply is back, and is off", "电源已恢复通信，且已关闭"));
        }
        self.has_given_up = result.is_err();
        result
    }

    fn danger(&self, cause: &Text) -> Text {
        let still_set =
            text!("THE SUPPLY IS STILL AT THE TEST'S SETTINGS. RESET IT BY HAND.", "电源仍为试验设定值，请手动恢复。");
        if self.ledger.output == Output::Off { still_set.then(cause) } else { may_still_be_on(cause) }
    }

    /// Switches off, puts the set points back and frees the front panel. It raises the alarm if it fails.
    pub fn make_safe(&mut self) -> Result<()> {
        let result = self.persist(Self::undo);
        match (&result, self.supply.release()) {
            (Err(error), _) if !std::mem::replace(&mut self.has_raised_alarm, true) => {
                self.notifier.send(Severity::Danger, self.danger(&Text::translated(error.cause())));
            }
            (Ok(()), Err(error)) => {
                self.notifier.warn(format_args!("the supply's front panel may still be locked: {}", error.cause()));
            }
            _ => {}
        }
        result
    }
}

impl Drop for Guarded {
    fn drop(&mut self) {
        let _ = self.make_safe();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;

    /// It obeys at time zero, and again from when it is back.
    struct Away(Clock, Duration);

    impl Supply for Away {
        fn switch(&mut self, _on: bool) -> Result<()> {
            if self.is_reachable() { Ok(()) } else { Err(Error::bare("no route")) }
        }

        fn is_on(&mut self) -> Result<Option<bool>> {
            Ok(None)
        }

        fn confirms(&self) -> bool {
            true
        }

        fn is_reachable(&mut self) -> bool {
            self.0.now().is_zero() || self.0.now() >= self.1
        }
    }

    #[test]
    fn a_supply_that_is_away_is_tried_for_over_a_minute_and_only_once() {
        for (away, last_word) in [(61, Severity::Warning), (3600, Severity::Danger)] {
            let (clock, (sender, notices)) = (Clock::simulated(), mpsc::channel());
            let notifier = Notifier::new(move |notice| _ = sender.send(notice.severity));
            let mut supply = Guarded::new(Box::new(Away(clock.clone(), Duration::from_secs(away))), &clock, &notifier);
            supply.switch(true).unwrap();
            clock.sleep(Duration::from_secs(1));
            let cause = supply.switch(false).err().map(|error| error.cause().to_owned());
            assert_eq!(cause.as_deref(), (last_word == Severity::Danger).then_some("no route"));
            assert_eq!(supply.check_in().unwrap_err().en, "The supply was out of reach: no route.");
            drop(supply);
            assert_eq!(notices.try_iter().collect::<Vec<_>>(), [Severity::Danger, last_word]);
            assert!((61..70).contains(&clock.now().as_secs()));
        }
    }
}
