//! The suites by name, and what each needs of the bench.

use model::side::Side;
use model::text::{Text, text};

/// What `--supply` switches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Duty {
    /// A supply that charges the pack.
    #[default]
    Charging,
    /// The mains of a charger.
    Mains,
    /// A load on the pack.
    Load,
}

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
        /// The production line's go or no-go for a pack, in seconds. It is no type test
        Screen = "screen",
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
            Self::Screen => text!("Production screen: battery pack", "产线筛查：电池组"),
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
