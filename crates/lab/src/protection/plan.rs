//! From a clause and the maker's figures to every set point and stop limit of a run.

use std::time::Duration;

use humantime::format_duration;
use model::error::{Error, Result};
use model::product::Product;
use model::profile::Profile;
use model::side::Side;
use model::text::{Text, text};

use crate::case::Case;
use crate::standards::Standard;
use crate::standards::clauses::{self, Clause, Figure, Must};
use crate::suite::{Duty, Method, Suite};
use crate::suites::{Options, common, discharge};

/// Where a clause gives the protection no time in which to act, this one is ours.
pub const TIME_TO_ACT: Duration = Duration::from_secs(10);
/// No charge or discharge goes on for longer.
pub const LONGEST: Duration = Duration::from_hours(24);
const STOP_ABOVE: f64 = 1.03;
const STOP_BELOW: f64 = 0.97;
/// The supply's own limit must lie above its set point, which its terminals show once the pack has opened.
const SUPPLY_LIMIT: f64 = 1.06;
/// A full or an empty pack has room only for a small current: this share of the recommended one, or this many thresholds.
const GENTLE: (f64, f64) = (0.05, 4.0);

/// What the supply or the load is set to. A load has no voltage.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SetPoints {
    pub volts: Option<f64>,
    pub amps: f64,
}

pub struct Plan {
    pub clause: Clause,
    pub citation: Text,
    pub duty: Duty,
    /// Keeps the pack unlocked. At the safe settings it is the control.
    pub control: Case,
    pub safe: SetPoints,
    pub driven: SetPoints,
    /// For the control that follows a run.
    pub closing: SetPoints,
    /// The upper voltage when charging, and the cut-off voltage when discharging.
    pub limit: f64,
    /// With current flowing past this voltage, we switch off.
    pub stop: f64,
    pub max_amps: f64,
    pub celsius: i16,
    /// The key that the clause needs and the profile lacks, where a milder figure of the maker's stands in.
    pub stand_in: Option<&'static str>,
    /// How long the pack is watched after it has acted, or in `hot-discharge`.
    pub watch: Duration,
    pub shortfall: Option<Text>,
}

fn rounded(number: f64) -> f64 {
    (number * 100.0).round() / 100.0
}

fn needed<T>(figure: Option<T>, key: &str, profile: &Profile) -> Result<T> {
    figure.ok_or_else(|| {
        let hint = "this test drives the pack beyond its limits, so put the maker's own figures in your profile; docs/protection.md lists them";
        Error::new(format!("{} has no `{key}` in [protection]", profile.origin), hint)
    })
}

/// The clause's current, and the key that was missing for it.
fn current((factor, figure): (f64, Figure), profile: &Profile) -> Result<(f64, Option<&'static str>)> {
    let figures = profile.protection;
    let recommended = || needed(figures.discharge_current, "discharge_current", profile);
    // A range is tested at its top.
    let trip = |trip, key| {
        needed(trip, key, profile).map(|(low, high): (f64, f64)| if low < high { high } else { factor * high })
    };
    Ok(match (figure, figures.max_discharge_current, figures.capacity) {
        (Figure::ChargeCurrent, ..) => (factor * needed(figures.charge_current, "charge_current", profile)?, None),
        (Figure::MaxCharge, ..) => (factor * profile.battery.max_charge_current.to_f64(), None),
        (Figure::ChargeTrip, ..) => (trip(figures.charge_trip_current, "charge_trip_current")?, None),
        (Figure::DischargeCurrent, ..) => (factor * recommended()?, None),
        (Figure::DischargeTrip, ..) => (trip(figures.discharge_trip_current, "discharge_trip_current")?, None),
        (Figure::MaxDischarge, Some(amps), _) | (Figure::CapacityPerHour, _, Some(amps)) => (factor * amps, None),
        (Figure::MaxDischarge, None, _) => (factor * recommended()?, Some("max_discharge_current")),
        (Figure::CapacityPerHour, _, None) => (recommended()?, Some("capacity")),
    })
}

/// Puts the user's times in place of the clause's, and says so if one is shorter.
fn shorten(clause: &mut Clause, options: &Options) -> Option<Text> {
    let (own, given) = match &mut clause.must {
        Must::NotFlow(time) | Must::Survive(time) | Must::SurviveBeyond(_, time) => (time, options.watch),
        Must::StayOffHot(soak, _) => (soak, options.soak),
        _ => (&mut clause.observed, options.watch),
    };
    let asked = std::mem::replace(own, given.unwrap_or(*own));
    let is_short = *own < asked;
    let (asked, had) = (format_duration(asked), format_duration(*own));
    is_short.then(|| text!("The clause asks for {asked}; this run had {had}.", "条款要求 {asked}；本次为 {had}。"))
}

impl Plan {
    pub fn new(suite: Suite, product: &Product, options: &Options) -> Result<Self> {
        let (standard, citation) = Standard::clause(options.standard, suite)?;
        let mut clause =
            *clauses::find(standard, suite).ok_or_else(|| Error::bare(format!("`{suite}` is no protection suite")))?;
        let is_hot = matches!(clause.must, Must::StayOffHot(..));
        if options.method == Method::A || !options.only.is_empty() || options.soak.is_some() && !is_hot {
            return Err(Error::new(format!("`{suite}` takes no --method, --case or --soak"), "leave it out"));
        }
        let (profile, duty) = (&product.profile, suite.duty());
        let figures = profile.protection;
        if !profile.has_battery {
            return Err(Error::new(format!("{} has no [battery]", profile.origin), "add the pack's own limits"));
        }
        let (limit, stop, safe) = match duty {
            Duty::Load => {
                let cutoff = needed(figures.cutoff_voltage, "cutoff_voltage", profile)?;
                (
                    cutoff,
                    cutoff * STOP_BELOW,
                    SetPoints { volts: None, amps: needed(figures.discharge_current, "discharge_current", profile)? },
                )
            }
            _ => {
                let upper = needed(figures.upper_voltage, "upper_voltage", profile)?;
                let volts = Some(profile.battery.charge_voltage.to_f64().min(upper));
                (
                    upper,
                    upper * STOP_ABOVE,
                    SetPoints { volts, amps: needed(figures.charge_current, "charge_current", profile)? },
                )
            }
        };
        let (amps, mut stand_in) = current(clause.amps, profile)?;
        let mut celsius = 0;
        if let Must::StayOffHot(_, least) = clause.must {
            stand_in = figures.max_discharge_temperature.is_none().then_some("max_discharge_temperature");
            celsius = (figures.max_discharge_temperature.unwrap_or(least).max(least) + 5.0).ceil() as i16;
        }
        let mut shortfall = shorten(&mut clause, options);
        // A pack that stops a milder current or heat stops a worse one too. Its voltage at another current shows nothing.
        if let Some(key) = stand_in.filter(|_| suite == Suite::UnderVoltage) {
            shortfall.get_or_insert(text!(
                "The clause's current follows from `{key}`, which the profile does not give.",
                "条款规定的电流取决于“{key}”，但配置文件中没有该项。"
            ));
        }
        // Any instrument can be set in tenths of an ampere.
        let gentle = SetPoints {
            volts: safe.volts.and(Some(limit)),
            amps: (((GENTLE.0 * safe.amps).max(GENTLE.1 * profile.test.amps) * 10.0).ceil() / 10.0).min(safe.amps),
        };
        Ok(Self {
            closing: if ends_at_the_limit(suite) { gentle } else { safe },
            control: control(duty, product)?,
            driven: SetPoints {
                volts: clause.volts.map(|factor| rounded(factor * limit)).or(safe.volts),
                amps: rounded(amps),
            },
            watch: if is_hot {
                options.watch.unwrap_or(Duration::from_mins(10)).max(profile.test.hold)
            } else {
                profile.test.hold
            },
            max_amps: profile.battery.max_charge_current.to_f64(),
            stop: rounded(stop),
            clause,
            citation,
            duty,
            safe,
            limit,
            celsius,
            stand_in,
            shortfall,
        })
    }

    pub fn is_charging(&self) -> bool {
        self.duty == Duty::Charging
    }

    /// The test's settings at this share of its current.
    pub fn reduced(&self, share: f64) -> SetPoints {
        SetPoints { amps: rounded(share * self.driven.amps), ..self.driven }
    }

    pub fn supply_limit(&self) -> Option<f64> {
        self.driven.volts.map(|volts| rounded(volts * SUPPLY_LIMIT))
    }

    /// The longest that the power stays on in one run.
    pub fn longest(&self) -> Duration {
        match self.clause.must {
            Must::CutOff | Must::CutOffOrLimit => 30 * (TIME_TO_ACT + self.watch),
            Must::NotFlow(time) | Must::Survive(time) => time + TIME_TO_ACT + self.watch,
            Must::CutOffInRange => LONGEST,
            Must::SurviveBeyond(_, time) => LONGEST + time,
            Must::StayOffHot(..) => self.watch,
        }
    }

    /// How long one run takes. A charge or a discharge is taken to last an hour.
    pub fn expected_time(&self) -> Duration {
        self.clause.observed
            + match self.clause.must {
                Must::CutOff | Must::CutOffOrLimit => TIME_TO_ACT + self.watch,
                Must::NotFlow(time) | Must::Survive(time) => time,
                Must::CutOffInRange => Duration::from_hours(1),
                Must::SurviveBeyond(_, time) => 2 * time,
                Must::StayOffHot(soak, _) => soak + self.watch,
            }
    }
}

/// Whether a run leaves the pack full or empty.
pub fn ends_at_the_limit(suite: Suite) -> bool {
    matches!(suite, Suite::OverVoltage | Suite::UnderVoltage)
}

/// The vehicle's unlock frames where the profile has them, and otherwise the protocol's own dialogue.
fn control(duty: Duty, product: &Product) -> Result<Case> {
    let profile = &product.profile;
    if duty == Duty::Load && !profile.unlock.is_empty() {
        return Ok(discharge::unlocking("unlocked-before", product));
    }
    if duty == Duty::Load && product.protocol().description().is_none() {
        let hint = "give the vehicle's frames as `unlock` in the profile's [discharge], or its side of a dialogue in a description";
        return Err(Error::new("nothing is known to unlock the pack for discharge", hint));
    }
    product.dialogue()?.check_pair()?;
    let name = if duty == Duty::Load { "unlocked-before" } else { "matched-before" };
    common::control(name, Side::Charger, product, profile)
}
