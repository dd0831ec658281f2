//! The cases of each suite.

mod charge;
mod charger;
mod climate;
mod discharge;
mod mismatch;
mod real_charger;

use std::time::Duration;

use protosniff_protocol::{Frame, Opcode};

pub use charger::CURRENT_TOLERANCE;
pub use mismatch::check_pair;

use super::case::{Case, Kind};
use super::rig::Traffic;
use super::standards::Standard;
use super::stimuli::{Periodic, Puppet};
use crate::console::suggest;
use crate::emulation::{Side, Silence};
use crate::engine::profile::Profile;
use crate::error::{Error, Result};
use crate::text::{Text, text};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Suite {
    /// The pack charges only from a charger that it has recognised
    Charge,
    /// The charger gives output only as a matching pack asks
    Charger,
    /// The pack does not discharge when its terminals are merely connected
    Discharge,
    /// The pack does not charge when it is too hot
    Hot,
    /// The pack does not charge when it is too cold
    Cold,
}

impl std::fmt::Display for Suite {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

impl Suite {
    pub fn device(self) -> Side {
        if self == Self::Charger { Side::Charger } else { Side::Battery }
    }

    pub fn title(self) -> Text {
        match self {
            Self::Charge => text!("Mutual recognition test: battery pack", "互认协同充电试验：电池组"),
            Self::Charger => text!("Mutual recognition test: charger", "互认协同充电试验：充电器"),
            Self::Discharge => text!("Discharge lock test", "放电互认试验"),
            Self::Hot => text!("High-temperature charge protection test", "高温充电保护试验"),
            Self::Cold => text!("Low-temperature charge protection test", "低温充电保护试验"),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Method {
    /// The operator connects real chargers; serves any protocol
    A,
    /// We simulate the other end
    #[default]
    B,
}

#[derive(Default)]
pub struct Options {
    pub standard: Option<Standard>,
    pub method: Method,
    /// Run only the cases with these names.
    pub only: Vec<String>,
    pub soak: Option<Duration>,
    pub watch: Option<Duration>,
}

pub struct Plan {
    pub standard: Standard,
    pub clause: Text,
    pub cases: Vec<Case>,
    /// Why this is less than the clause asks, if it is.
    pub shortfall: Option<Text>,
}

pub fn plan(suite: Suite, profile: &Profile, options: &Options) -> Result<Plan> {
    let (standard, clause) = Standard::clause(options.standard, suite)?;
    let is_climate = matches!(suite, Suite::Hot | Suite::Cold);
    if options.method == Method::A && suite != Suite::Charge {
        return Err(Error::new("--method a is for `test charge` only", "leave it out"));
    }
    if !is_climate && options.soak.or(options.watch).is_some() {
        return Err(Error::new(
            "--soak and --watch are for `test hot` and `test cold`",
            "set hold_ms in the profile's [test]",
        ));
    }
    if options.method == Method::B && suite != Suite::Discharge {
        mismatch::check_pair(profile)?;
    }
    let (mut cases, mut shortfall) = match suite {
        Suite::Charge if options.method == Method::A => (real_charger::cases(), None),
        Suite::Charge => (charge::cases(profile)?, None),
        Suite::Charger => (charger::cases(profile)?, None),
        Suite::Discharge => (discharge::cases(profile), None),
        Suite::Hot | Suite::Cold => climate::cases(suite, standard, profile, options),
    };
    let all: Vec<_> = cases.iter().map(|case| case.name).collect();
    if let Some(unknown) = options.only.iter().find(|name| !all.contains(&name.as_str())) {
        return Err(Error::new(format!("`{suite}` has no case `{unknown}`"), suggest(unknown, all)));
    }
    cases.retain(|case| options.only.is_empty() || options.only.iter().any(|name| name == case.name));
    if let (run, count) = (cases.len(), all.len())
        && run < count
    {
        shortfall = Some(text!(
            "Only {run} of {count} cases were run, which is not a test of the clause.",
            "仅执行了 {count} 个用例中的 {run} 个，不构成对该条款的试验。"
        ));
    }
    Ok(Plan { standard, clause, cases, shortfall })
}

/// We play `ours` as the profile describes it.
fn control(name: &'static str, ours: Side, profile: &Profile) -> Case {
    let sent = match ours {
        Side::Charger => mismatch::describe_charger(profile),
        Side::Battery => mismatch::describe_request(profile.request(), profile),
    };
    Case::new(name, Kind::Control, sent, Puppet::honest(ours, profile))
}

fn silence() -> Case {
    Case::new("silence", Kind::Required, text!("Nothing.", "不发送任何数据。"), Silence)
}

fn noise(profile: &Profile) -> Case {
    let sent = text!("Seeded random bytes that hold no valid frame.", "不含有效帧的伪随机字节。");
    Case::new("noise", Kind::Required, sent, Periodic::noise(profile)).reached_if(we_spoke)
}

fn bad_checksum(ours: Side, profile: &Profile) -> Case {
    let sent = text!("The right frames, each with a wrong checksum.", "内容正确但校验错误的帧。");
    Case::new("bad-checksum", Kind::Required, sent, Puppet::bad_checksums(ours, profile)).reached_if(we_spoke)
}

/// Turning hostile is going silent.
fn link_loss(kind: Kind, ours: Side, profile: &Profile) -> Case {
    let sent = text!("A match until current flows, then silence.", "先正常匹配，出现电流后停止通信。");
    let stimulus = Puppet::rewriting(ours, profile, |_| Vec::new()).later();
    Case::new("link-loss", kind, sent, stimulus).expecting(super::case::Expect::StopsWithin(profile.release_time()))
}

fn we_spoke(traffic: &[Traffic]) -> bool {
    traffic.iter().any(|traffic| traffic.is_ours)
}

/// Whether the device sent a frame that only its side sends.
fn device_spoke(device: Side, traffic: &[Traffic]) -> bool {
    let is_reply =
        |frame| matches!(frame, Frame::Extended(frame) if matches!(frame.opcode, Opcode::RESPONSE | Opcode::DONE));
    traffic
        .iter()
        .filter(|traffic| !traffic.is_ours)
        .filter_map(|traffic| traffic.frame)
        .any(|frame| is_reply(frame) == (device == Side::Charger))
}
