//! Leaves the bench safe: the supply off, its set points put back and its front panel free.

use model::error::{Error, Result};
use model::notice::{Notifier, Severity};
use model::text::Text;

use super::{Setting, Supply};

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

/// A supply that is made safe when it is dropped: on success, error and panic alike. A signal ends the run, which drops it.
pub struct Guarded {
    pub supply: Box<dyn Supply>,
    is_off: bool,
    notifier: Notifier,
    /// The settings that we changed, in order, each with the value that it had if that could be read.
    changed: Vec<(Setting, Option<f64>)>,
    ceilings: Vec<(Setting, f64)>,
}

impl Guarded {
    pub fn new(supply: impl Supply + 'static, notifier: &Notifier) -> Self {
        Self {
            notifier: notifier.clone(),
            supply: Box::new(supply),
            is_off: false,
            changed: Vec::new(),
            ceilings: Vec::new(),
        }
    }

    pub fn switch(&mut self, on: bool) -> Result<()> {
        self.is_off = false;
        self.supply.switch(on)?;
        self.is_off = !on;
        Ok(())
    }

    /// Sets a value and reads it back. The value that it had before is put back on every exit.
    pub fn set(&mut self, setting: Setting, value: f64) -> Result<Applied> {
        if !self.supply.can_set(setting) {
            return Ok(Applied::Unsupported);
        }
        if self.changed.iter().all(|&(changed, _)| changed != setting) {
            let found = self.supply.setting(setting)?;
            self.changed.push((setting, found.or((setting == Setting::Timer).then_some(0.0))));
        }
        self.apply(setting, value)
    }

    /// A setting that we changed goes back to `safe` if it was higher before, or could not be read.
    pub fn restore_at_most(&mut self, setting: Setting, safe: f64) {
        self.ceilings.push((setting, safe));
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
        let ceilings = self.ceilings.iter().filter(|ceiling| ceiling.0 == setting).map(|ceiling| ceiling.1);
        let value = ceilings.chain(found).reduce(f64::min);
        let value = value.ok_or_else(|| Error::bare(format!("its {name} was changed, and the old one is unknown")))?;
        match self.apply(setting, value)? {
            Applied::Differs(read) => Err(Error::bare(format!("its {name} stays at {read}, not {value}"))),
            _ => Ok(()),
        }
    }

    /// Switches off, puts the set points back and frees the front panel. Each is tried whatever became of the others.
    pub fn make_safe(&mut self) -> Result<()> {
        let off = if self.is_off { Ok(()) } else { self.switch(false) };
        let mut restored = Ok(());
        // A supply refuses a limit below its voltage and a voltage above its limit, so one may have to wait for the other.
        for _ in 0..2 {
            restored = Ok(());
            for (setting, found) in std::mem::take(&mut self.changed).into_iter().rev() {
                // The supply's timer is all that will switch off a supply that we cannot.
                let is_needed = off.is_err() && matches!(setting, Setting::Timer | Setting::VoltageLimit);
                let result = if is_needed { off.clone() } else { self.put_back(setting, found) };
                if result.is_err() {
                    self.changed.insert(0, (setting, found));
                }
                restored = restored.and(result);
            }
        }
        off.and(restored).and(self.supply.release())
    }
}

impl Drop for Guarded {
    fn drop(&mut self) {
        if let Err(error) = self.make_safe() {
            self.notifier
                .send(Severity::Danger, Text::untranslated(format_args!("THE SUPPLY MAY STILL BE ON. {error}")))
        }
    }
}
