//! The faults that a user can name, as steps.

use std::str::FromStr;
use std::time::Duration;

use super::{Edit, Step, Target};
use crate::error::{Error, Result};
use crate::named::Named;
use crate::phrases::suggest;

/// Longer than a USB adapter's batching, so that the pieces really arrive apart.
const SPLIT_GAP: Duration = Duration::from_millis(20);

crate::named! {
    pub enum Fault {
        Silence = "silence" | "silent",
        BadChecksum = "bad-checksum" | "bad-crc",
        Drop = "drop" | "dropped",
        Delay = "delay" | "delayed",
        Split = "split",
        Truncate = "truncate" | "truncated",
        Junk = "junk",
        WrongValue = "wrong-value" | "wrong-values",
    }
}

impl Fault {
    /// Dropping every frame would be silence.
    pub fn default_share(self) -> f64 {
        if self == Self::Drop { 0.5 } else { 1.0 }
    }
}

/// `NAME` or `NAME=30%`.
#[derive(Clone, Copy, Debug)]
pub struct Setting(Fault, f64);

impl FromStr for Setting {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (name, share) = text.split_once(['=', ':']).map_or((text, None), |(name, share)| (name, Some(share)));
        let fault = Fault::from_name(name)
            .ok_or_else(|| Error::new(format!("unknown fault `{name}`"), suggest(name, Fault::ALL.map(Fault::name))))?;
        let Some(share) = share else { return Ok(Self(fault, fault.default_share())) };
        let number = share
            .strip_suffix('%')
            .map_or_else(|| share.parse(), |percent| percent.parse().map(|percent: f64| percent / 100.0));
        let share_error =
            || Error::new(format!("`{share}` is not a share of the frames"), format!("write {name}=30% or {name}=0.3"));
        number.ok().filter(|share| (0.0..=1.0).contains(share)).map(|share| Self(fault, share)).ok_or_else(share_error)
    }
}

/// One step for each of [`Fault::ALL`], so that any can be switched on later. Nothing goes wrong before `from`.
pub fn steps(settings: &[Setting], delay: Duration, from: Duration) -> Vec<Step> {
    let step = |fault| {
        let edit = match fault {
            Fault::Silence | Fault::Drop => Edit::Drop,
            Fault::BadChecksum => Edit::SpoilCheck,
            Fault::Delay => Edit::HoldUp(delay),
            Fault::Split => Edit::Split(SPLIT_GAP.min(delay / 3)),
            Fault::Truncate => Edit::Truncate,
            Fault::Junk => Edit::Junk,
            Fault::WrongValue => Edit::WrongValue,
        };
        let share = settings.iter().rfind(|setting| setting.0 == fault).map_or(0.0, |setting| setting.1);
        Step { share: Some(share), from, ..Step::new(Target::Any, edit) }
    };
    Fault::ALL.map(step).into()
}
