//! The clauses that a suite can be run for, with their times and temperatures.

pub mod clauses;

use std::time::Duration;

use model::error::{Error, Result};
use model::named::Named;
use model::text::{Text, text};

use crate::suite::Suite;

model::named! {
    pub enum Standard {
        /// GB 42295-2022, e-bikes
        Gb42295 = "gb42295" | "gb-42295" | "e-bike",
        /// GB 43854-2024, lithium-ion packs for e-bikes
        Gb43854 = "gb43854" | "gb-43854",
        /// The draft GB for wheelchair batteries
        Wheelchair = "wheelchair",
        /// The draft T/CHINABICYCLE for sodium-ion packs
        Sodium = "sodium" | "sodium-ion",
        /// The draft T/DZJN for outdoor power stations
        PowerStation = "power-station" | "dzjn",
    }
}

#[derive(Clone, Copy)]
pub struct LabLimits {
    /// The room's temperature, and how far it may be off, in °C.
    pub ambient: (f64, f64),
    pub accuracy_percent: f64,
}

/// Whether every standard asks for the same run, so that one run serves them all.
pub fn agree_on(suite: Suite) -> bool {
    !matches!(suite, Suite::Hot | Suite::Cold) && !clauses::has(suite)
}

impl Standard {
    pub fn document(self) -> Text {
        match self {
            Self::Gb42295 => text!("GB 42295-2022 (e-bikes)", "GB 42295-2022（电动自行车）"),
            Self::Gb43854 => {
                text!("GB 43854-2024 (lithium-ion packs for e-bikes)", "GB 43854-2024（电动自行车用锂离子蓄电池）")
            }
            Self::Wheelchair => text!("Draft GB for wheelchair batteries", "电动轮椅车电池国家标准（草案）"),
            Self::Sodium => {
                text!("Draft T/CHINABICYCLE for sodium-ion packs", "T/CHINABICYCLE 钠离子电池组团体标准（草案）")
            }
            Self::PowerStation => text!("Draft T/DZJN for outdoor power stations", "T/DZJN 户外电源团体标准（草案）"),
        }
    }

    fn numbers(self, suite: Suite) -> Option<&'static str> {
        match (self, suite) {
            (Self::Gb42295, Suite::Charge) => Some("4.8.9, 5.8.9"),
            (Self::Gb42295, Suite::Charger) => Some("5.8.9 a), A.1.1"),
            (Self::Gb43854, Suite::Charge) => Some("5.2.5, 6.4.5"),
            (Self::Wheelchair, Suite::Charge) => Some("9.4.1"),
            (Self::Wheelchair, Suite::Discharge) => Some("9.4.2"),
            (Self::Wheelchair, Suite::Hot) => Some("9.9.1"),
            (Self::Wheelchair, Suite::Cold) => Some("9.9.2"),
            (Self::Sodium, Suite::Charge) => Some("5.3.2.22, 6.4.2.22"),
            (Self::Sodium, Suite::Hot | Suite::Cold) => Some("6.4.2.4"),
            (Self::PowerStation, Suite::Hot) => Some("8.8"),
            _ => clauses::find(self, suite).map(|clause| clause.number),
        }
    }

    /// The standard asked for, or the first that has the suite, with its clause.
    pub fn clause(wanted: Option<Self>, suite: Suite) -> Result<(Self, Text)> {
        let having = || Self::ALL.into_iter().filter_map(|standard| Some((standard, standard.numbers(suite)?)));
        let (standard, numbers) =
            having().find(|(standard, _)| wanted.is_none_or(|wanted| wanted == *standard)).ok_or_else(|| {
                let names: Vec<_> = having().map(|(standard, _)| standard.name()).collect();
                Error::new(
                    format!("that standard has no clause for `{suite}`"),
                    format!("use --standard {}", names.join(" or ")),
                )
            })?;
        Ok((standard, standard.document().then(&text!("clause {numbers}", "条款 {numbers}"))))
    }

    /// A warning for a pack that the standard is plainly not about. A maker's own name or code for a chemistry may mean anything.
    pub fn wrong_chemistry(self, chemistry: &str) -> Option<Text> {
        let is_among = |names: &[&str]| names.iter().any(|name| name.eq_ignore_ascii_case(chemistry));
        let is_wrong = match self {
            Self::Gb43854 => is_among(&["nicd", "nimh", "lead-acid", "sodium-ion"]),
            Self::Sodium => is_among(&["nicd", "nimh", "lead-acid", "nmc", "lfp", "lmo"]),
            Self::Gb42295 | Self::Wheelchair | Self::PowerStation => false,
        };
        let Text { en, zh } = self.document();
        is_wrong.then(|| {
            text!(
                "The profile's chemistry is {chemistry}, which is outside the scope of {en}.",
                "配置文件中的电池类型为 {chemistry}，不在 {zh}的适用范围内。"
            )
        })
    }

    /// The room temperature that the standard asks for, where we know it.
    pub fn ambient(self) -> Option<i16> {
        match self {
            Self::Wheelchair => Some(25),
            Self::Gb43854 | Self::Sodium => Some(20),
            Self::Gb42295 | Self::PowerStation => None,
        }
    }

    /// What the standard asks of the lab, where we know it.
    pub fn limits(self) -> Option<LabLimits> {
        (self == Self::Gb43854).then_some(LabLimits { ambient: (20.0, 5.0), accuracy_percent: 0.5 })
    }

    /// [`Self::limits`] in words, for the page of one run, which knows nothing of the room.
    pub fn conditions(self) -> Option<Text> {
        self.limits().map(|LabLimits { ambient: (usual, band), accuracy_percent }| {
            text!(
                "The standard asks for {usual} ± {band} °C and instruments within ± {accuracy_percent} %. This run checked neither.",
                "标准要求环境温度为 {usual} ± {band} °C，仪器准确度为 ± {accuracy_percent} %。本次试验未对此进行核查。"
            )
        })
    }

    /// The chamber's set point for a pack rated up to, or down to, `rated`; then the soak and the watch.
    pub fn climate(self, suite: Suite, rated: i16) -> (i16, Duration, Duration) {
        let ten_minutes = Duration::from_mins(10);
        match (self, suite) {
            (Self::PowerStation, _) => (rated + 5, Duration::ZERO, Duration::from_hours(1)),
            (_, Suite::Cold) => (rated.min(0) - 5, Duration::from_hours(16), ten_minutes),
            (Self::Sodium, _) => (rated.max(55) + 5, Duration::from_hours(8), ten_minutes),
            _ => (rated.max(55) + 5, Duration::from_hours(6), ten_minutes),
        }
    }
}
