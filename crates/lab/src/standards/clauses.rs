//! The protection clauses, as one table.

use std::time::Duration;

use Figure::{CapacityPerHour, ChargeCurrent, ChargeTrip, DischargeCurrent, DischargeTrip, MaxCharge, MaxDischarge};
use Gap::{CellVoltages, SingleFault};
use model::text::{Text, text};

use crate::standards::Standard::{self, PowerStation, Sodium, Wheelchair};
use crate::suite::Suite::{self, HotDischarge, OverCurrent, OverVoltage, Overload, UnderVoltage};

/// A current that the maker states.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Figure {
    ChargeCurrent,
    MaxCharge,
    ChargeTrip,
    DischargeCurrent,
    MaxDischarge,
    DischargeTrip,
    /// The current that empties the pack in one hour.
    CapacityPerHour,
}

/// What the pack must do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Must {
    /// End the current before its voltage passes the limit.
    CutOffInRange,
    /// End the current in time.
    CutOff,
    /// End the current in time, or hold it at the maximum.
    CutOffOrLimit,
    /// End the current in time, and let none through for the rest of this time.
    NotFlow(Duration),
    /// Come to no harm in this time.
    Survive(Duration),
    /// Come to no harm at this share of the current, once the cut-off voltage is reached.
    SurviveBeyond(f64, Duration),
    /// Give no current after this long, five degrees above its rating or this temperature.
    StayOffHot(Duration, f64),
}

/// A part of a clause that no run of ours covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gap {
    SingleFault,
    CellVoltages,
}

#[derive(Clone, Copy, Debug)]
pub struct Clause {
    pub suite: Suite,
    pub standard: Standard,
    pub number: &'static str,
    /// The state of charge to start from, in percent.
    pub start: u8,
    /// The supply's voltage as a multiple of the upper voltage, if it goes above the charge voltage.
    pub volts: Option<f64>,
    pub amps: (f64, Figure),
    pub must: Must,
    pub runs: u8,
    /// For how long the pack is observed after each run.
    pub observed: Duration,
    pub gaps: &'static [Gap],
}

const TWO_HOURS: Duration = Duration::from_hours(2);

const fn clause(
    standard: Standard,
    suite: Suite,
    number: &'static str,
    start: u8,
    amps: (f64, Figure),
    must: Must,
) -> Clause {
    let observed = if matches!(standard, PowerStation) { Duration::from_hours(1) } else { Duration::ZERO };
    Clause { suite, standard, number, start, volts: None, amps, must, runs: 1, observed, gaps: &[] }
}

#[rustfmt::skip]
pub const CLAUSES: [Clause; 13] = [
    Clause { volts: Some(1.2), gaps: &[SingleFault, CellVoltages],
        ..clause(Wheelchair, OverVoltage, "9.2", 100, (1.0, ChargeCurrent), Must::CutOffInRange) },
    clause(Wheelchair, OverCurrent, "9.3", 0, (1.5, ChargeTrip), Must::CutOff),
    clause(Wheelchair, UnderVoltage, "9.5.1", 100, (1.0, DischargeCurrent), Must::CutOffInRange),
    clause(Wheelchair, Overload, "9.6", 100, (1.5, DischargeTrip), Must::CutOff),
    clause(Wheelchair, HotDischarge, "9.10", 100, (1.0, DischargeCurrent), Must::StayOffHot(Duration::from_hours(8), 45.0)),

    Clause { volts: Some(1.5), gaps: &[SingleFault],
        ..clause(Sodium, OverVoltage, "6.4.2.1", 100, (1.0, MaxCharge), Must::Survive(TWO_HOURS)) },
    clause(Sodium, OverCurrent, "6.4.2.5", 0, (1.5, MaxCharge), Must::NotFlow(TWO_HOURS)),
    clause(Sodium, UnderVoltage, "6.4.2.2", 100, (0.5, CapacityPerHour), Must::SurviveBeyond(0.2, TWO_HOURS)),
    clause(Sodium, Overload, "6.4.2.6", 100, (1.5, MaxDischarge), Must::NotFlow(TWO_HOURS)),

    Clause { volts: Some(1.1), runs: 3, ..clause(PowerStation, OverVoltage, "8.9", 0, (1.0, MaxCharge), Must::CutOffInRange) },
    Clause { runs: 3, ..clause(PowerStation, OverCurrent, "8.10", 0, (1.2, MaxCharge), Must::CutOffOrLimit) },
    Clause { runs: 3, ..clause(PowerStation, UnderVoltage, "8.11", 30, (1.0, MaxDischarge), Must::CutOffInRange) },
    clause(PowerStation, Overload, "8.12", 100, (1.5, MaxDischarge), Must::CutOff),
];

pub fn has(suite: Suite) -> bool {
    CLAUSES.iter().any(|clause| clause.suite == suite)
}

pub fn find(standard: Standard, suite: Suite) -> Option<&'static Clause> {
    CLAUSES.iter().find(|clause| (clause.standard, clause.suite) == (standard, suite))
}

impl Gap {
    pub fn text(self) -> Text {
        match self {
            SingleFault => {
                text!("The repeat with a single fault in the protection circuit.", "保护电路单一故障条件下的重复试验。")
            }
            CellVoltages => text!("The limit on each cell's voltage.", "对各单体电池电压的限值要求。"),
        }
    }
}
