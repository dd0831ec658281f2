//! The cases of each suite.

mod changes;
pub(super) mod climate;
pub(super) mod common;
pub(super) mod discharge;
mod real_charger;
mod recognition;

use std::time::Duration;

use model::error::{Error, Result};
use model::mismatch::Kind;
use model::phrases::suggest;
use model::product::Product;
use model::side::Side;
use model::text::{Text, text};

use super::case::Case;
use super::rig::Duty;
use super::standards::Standard;
use super::survey;

model::named! {
    pub enum Suite {
        /// The pack charges only from a charger that it has recognised
        Charge = "charge",
        /// The charger gives output only as a matching pack asks
        Charger = "charger",
        /// The pack does not discharge when its terminals are merely connected
        Discharge = "discharge",
        /// The pack does not charge when it is too hot
        Hot = "hot",
        /// The pack does not charge when it is too cold
        Cold = "cold",
        /// The unlocked pack cuts off a supply of too high a voltage
        OverVoltage = "over-voltage",
        /// The unlocked pack cuts off too high a charge current
        OverCurrent = "over-current",
        /// The unlocked pack ends a discharge at its cut-off voltage
        UnderVoltage = "under-voltage",
        /// The unlocked pack cuts off too high a load
        Overload = "overload",
        /// The unlocked pack does not discharge when it is too hot
        HotDischarge = "hot-discharge",
    }
}

impl Suite {
    pub fn device(self) -> Side {
        if self == Self::Charger { Side::Charger } else { Side::Battery }
    }

    pub fn duty(self) -> Duty {
        match self {
            Self::Charger => Duty::Mains,
            Self::Discharge | Self::UnderVoltage | Self::Overload | Self::HotDischarge => Duty::Load,
            _ => Duty::Charging,
        }
    }

    pub fn title(self) -> Text {
        match self {
            Self::Charge => text!("Mutual recognition test: battery pack", "互认协同充电试验：电池组"),
            Self::Charger => text!("Mutual recognition test: charger", "互认协同充电试验：充电器"),
            Self::Discharge => text!("Discharge lock test", "放电互认试验"),
            Self::Hot => text!("High-temperature charge protection test", "高温充电保护试验"),
            Self::Cold => text!("Low-temperature charge protection test", "低温充电保护试验"),
            Self::OverVoltage => text!("Over-voltage charge protection test", "过压充电保护试验"),
            Self::OverCurrent => text!("Over-current charge protection test", "过流充电保护试验"),
            Self::UnderVoltage => text!("Under-voltage discharge protection test", "欠压放电保护试验"),
            Self::Overload => text!("Overload protection test", "过载保护试验"),
            Self::HotDischarge => text!("High-temperature discharge protection test", "高温放电保护试验"),
        }
    }
}

model::named! {
    pub enum Method {
        /// The operator connects real chargers; serves any protocol
        A = "a",
        /// We simulate the other end
        B = "b",
    }
}

#[expect(clippy::derivable_impls, reason = "`named!` takes no attributes")]
impl Default for Method {
    fn default() -> Self {
        Self::B
    }
}

#[derive(Clone, Default)]
pub struct Options {
    pub standard: Option<Standard>,
    pub method: Method,
    /// Run only the cases with these names.
    pub only: Vec<String>,
    pub soak: Option<Duration>,
    pub watch: Option<Duration>,
    /// Do not find out which bytes the pack checks.
    pub skips_byte_map: bool,
}

pub struct Plan {
    pub standard: Standard,
    pub clause: Text,
    pub duty: Duty,
    pub cases: Vec<Case>,
    /// What runs right before each negative case that does not follow a control already.
    pub control: Option<Case>,
    /// The cases that the protocol cannot express, each with the reason.
    pub not_applicable: Vec<(String, Text)>,
    /// Why this is less than the clause asks, if it is.
    pub shortfall: Option<Text>,
    pub survey: survey::Plan,
}

pub fn plan(suite: Suite, product: &Product, options: &Options) -> Result<Plan> {
    let (standard, clause) = Standard::clause(options.standard, suite)?;
    let is_climate = matches!(suite, Suite::Hot | Suite::Cold);
    if options.method == Method::A && suite != Suite::Charge {
        return Err(Error::new("--method a is for `test charge` only", "leave it out"));
    }
    if !is_climate && options.soak.or(options.watch).is_some() {
        return Err(Error::new(
            "--soak and --watch are for `test hot`, `test cold` and the protection suites",
            "set hold_ms in the profile's [test]",
        ));
    }
    if options.method == Method::B && suite != Suite::Discharge {
        product.dialogue()?.check_pair()?;
    }
    let mut not_applicable = Vec::new();
    let (mut cases, mut shortfall) = match suite {
        Suite::Charge if options.method == Method::A => (real_charger::cases(product), None),
        Suite::Charge | Suite::Charger => (recognition::cases(suite.device(), product, &mut not_applicable)?, None),
        Suite::Discharge => (discharge::cases(product)?, None),
        Suite::Hot | Suite::Cold => climate::cases(suite, standard, product, options)?,
        _ => return Err(Error::bare(format!("`{suite}` is a protection suite, which has a plan of its own"))),
    };
    let all: Vec<_> = cases.iter().map(|case| case.name.clone()).collect();
    if let Some(unknown) = options.only.iter().find(|name| !all.contains(name)) {
        return Err(Error::new(
            format!("`{suite}` has no case `{unknown}`"),
            suggest(unknown, all.iter().map(String::as_str)),
        ));
    }
    let control = cases.iter().find(|case| case.kind == Kind::Control).cloned();
    let control = control.map(|case| Case { name: "control".into(), ..case });
    cases.retain(|case| options.only.is_empty() || options.only.contains(&case.name));
    if let (run, count) = (cases.len(), all.len())
        && run < count
    {
        shortfall = Some(text!(
            "Only {run} of {count} cases were run, which is not a test of the clause.",
            "仅执行了 {count} 个用例中的 {run} 个，不构成对该条款的试验。"
        ));
    }
    let mut survey = survey::Plan::default();
    if matches!(suite, Suite::Charge | Suite::Charger) && options.method == Method::B && shortfall.is_none() {
        shortfall = product.dialogue()?.assumptions(suite.device()).gap;
        survey = changes::plan(suite.device(), product, suite == Suite::Charge && !options.skips_byte_map)?;
    }
    Ok(Plan { standard, clause, duty: suite.duty(), cases, control, not_applicable, shortfall, survey })
}
