//! What every meter and supply offers, real or simulated. A load is a supply here.
//!
//! Whatever is optional has a default that says "cannot be asked", which is never the same as "all is well".

use std::time::Duration;

use model::error::{Error, Result};
use model::phrases::excerpt;
use model::text::{Text, text};

use super::reply::{self, BadReading};

pub struct Reading {
    pub at: Duration,
    /// The magnitude, since leads get swapped; or what went wrong.
    pub amps: std::result::Result<f64, Text>,
    pub is_negative: bool,
}

impl Reading {
    pub fn from_reply(at: Duration, reply: Result<String>, scale: f64) -> Self {
        let amps = match reply.as_ref().map(|reply| (reply::amps(reply), excerpt(reply))).map_err(Error::cause) {
            Ok((Ok(amps), _)) => Ok(amps * scale),
            Ok((Err(BadReading::Overload), reply)) => {
                Err(text!("The meter overloaded ({reply}).", "电流表过载（{reply}）。"))
            }
            Ok((Err(BadReading::Garbled), reply)) => {
                Err(text!("The meter sent `{reply}`, which is no reading.", "电流表返回“{reply}”，不是有效读数。"))
            }
            Err(cause) => {
                let Text { en, zh } = Text::translated(cause);
                Err(text!("The meter failed: {en}.", "电流表故障：{zh}。"))
            }
        };
        Self { at, is_negative: amps.as_ref().is_ok_and(|&amps| amps < 0.0), amps: amps.map(f64::abs) }
    }

    /// The current with its sign, from which a zero can be taken away.
    pub fn signed(&self) -> std::result::Result<f64, Text> {
        self.amps.clone().map(|amps| if self.is_negative { -amps } else { amps })
    }
}

/// One reading of the voltage at the supply's terminals.
pub struct Voltage {
    pub at: Duration,
    pub volts: std::result::Result<f64, Text>,
}

/// Whether a meter took its set-up and reads what we think it reads.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum SetUp {
    /// It named its mode, and that is the right one.
    Confirmed,
    /// It cannot be asked.
    #[default]
    Unchecked,
    /// What is wrong, and what to change. Every reading of such a meter is a fault too.
    Wrong(Text),
}

/// What can be set on a supply. The units are V, A and s.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Setting {
    Voltage,
    Current,
    /// The supply's own over-voltage limit.
    VoltageLimit,
    /// The time from switching on after which the supply goes off by itself. Zero is no timer.
    Timer,
    /// The time without a command after which the supply goes off by itself. Zero is no watchdog.
    Watchdog,
}

impl Setting {
    pub const ALL: [Self; 5] = [Self::Voltage, Self::Current, Self::VoltageLimit, Self::Timer, Self::Watchdog];

    pub fn is_countdown(self) -> bool {
        matches!(self, Self::Timer | Self::Watchdog)
    }

    pub fn name(self) -> Text {
        match self {
            Self::Voltage => text!("voltage set point", "电压设定值"),
            Self::Current => text!("current set point", "电流设定值"),
            Self::VoltageLimit => text!("over-voltage limit", "过压保护值"),
            Self::Timer => text!("timer", "定时器"),
            Self::Watchdog => text!("watchdog", "通信看门狗"),
        }
    }
}

/// What an instrument need not answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Query {
    Identity,
    Errors,
    /// What a meter measures.
    Mode,
    /// Whether the output is on.
    State,
    Trip,
    /// The voltage at the terminals.
    Volts,
    Setting(Setting),
}

impl Query {
    pub fn name(self) -> Text {
        match self {
            Self::Identity => text!("identity", "仪器标识"),
            Self::Errors => text!("error queue", "错误队列"),
            Self::Mode => text!("measuring mode", "测量模式"),
            Self::State => text!("output state", "输出状态"),
            Self::Trip => text!("trip state", "保护状态"),
            Self::Volts => text!("terminal voltage", "端电压"),
            Self::Setting(setting) => setting.name(),
        }
    }
}

/// An optional query, tried once on connecting. One that got no answer is never sent again.
#[derive(Clone, Debug, PartialEq)]
pub struct Probe {
    pub query: Query,
    /// Empty if the profile has no command for it.
    pub command: String,
    pub is_answered: bool,
}

/// The state of a supply's own protection.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Trip {
    /// It cannot be asked.
    #[default]
    Unknown,
    Clear,
    /// With the question and the answer that show it.
    Tripped(String),
}

/// How the voltage is read in the background.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum VoltsWatch {
    #[default]
    Off,
    /// About ten times a second, and not at all if that would leave too long a gap in the current's readings.
    Occasional,
    /// As often as the current.
    Continuous,
}

pub trait Meter {
    fn set_polling(&mut self, on: bool);

    /// The readings since the last call. It never waits.
    fn take(&mut self) -> Vec<Reading>;

    fn set_up(&self) -> SetUp {
        SetUp::Unchecked
    }

    fn probes(&self) -> Vec<Probe> {
        Vec::new()
    }

    /// What to change if its readings come too seldom.
    fn advice_on_speed(&self) -> Text {
        text!("Use a faster meter, or set it to a fast rate.", "请换用更快的电流表，或设为快速采样。")
    }
}

pub trait Supply {
    /// Fails if the supply shows that it did not obey.
    fn switch(&mut self, on: bool) -> Result<()>;

    /// `None` if it cannot be asked. A supply that has tripped may still say that it is on.
    fn is_on(&mut self) -> Result<Option<bool>>;

    /// Whether a switch that succeeds is known to have happened.
    fn confirms(&self) -> bool;

    /// After a failure: whether it is there and has refused, or is away.
    fn is_reachable(&mut self) -> bool {
        true
    }

    fn probes(&self) -> Vec<Probe> {
        Vec::new()
    }

    /// Some supplies forget a trip once they have told of it.
    fn trip(&mut self) -> Result<Trip> {
        Ok(Trip::Unknown)
    }

    /// The voltage at the terminals now. `None` if it cannot be asked.
    fn volts(&mut self) -> Result<Option<f64>> {
        Ok(None)
    }

    fn watch_volts(&mut self, _how: VoltsWatch) {}

    /// The voltages read in the background since the last call. It never waits.
    fn take_volts(&mut self) -> Vec<Voltage> {
        Vec::new()
    }

    /// Whether there is a command for it. Only reading it back shows that the supply knows that command.
    fn can_set(&self, _setting: Setting) -> bool {
        false
    }

    /// Only sends the value. [`super::Guarded::set`] also reads it back, and puts it back later.
    fn send_setting(&mut self, setting: Setting, _value: f64) -> Result<()> {
        Err(Error::bare(format!("its {} cannot be set", setting.name().en)))
    }

    /// `None` if it cannot be asked.
    fn setting(&mut self, _setting: Setting) -> Result<Option<f64>> {
        Ok(None)
    }

    /// Gives the front panel back to the operator.
    fn release(&mut self) -> Result<()> {
        Ok(())
    }
}
