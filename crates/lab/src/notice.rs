//! The safety notice that comes before any power.

use std::time::Duration;

use model::error::{Error, Result};
use model::profile::Profile;
use model::text::{Text, text};

use super::operator::{Form, Prompt, Task};
use super::rig::Rig;

/// How long the run takes, on a line of its own.
pub fn takes(time: Duration) -> Text {
    let (seconds, time) = (time.as_secs(), humantime::format_duration(Duration::from_secs(time.as_secs())));
    let parts = [(seconds / 3600, "小时"), (seconds / 60 % 60, "分"), (seconds % 60, "秒")];
    let parts: String =
        parts.iter().filter(|part| part.0 > 0).map(|(count, unit)| format!(" {count} {unit}")).collect();
    text!("\nIt takes about {time}.", "\n约需{parts}。")
}

pub fn words(rig: &Rig, profile: &Profile, plan: &Text, time: Duration) -> Text {
    let (volts, amps) = (profile.battery.charge_voltage, profile.battery.max_charge_current);
    let rules = text!(
        "Power stays available while wrong claims are made, so a flawed device will pass current.\nSet the supply to no more than {volts} V and {amps} A, keep the pack in a fire-safe place, and stay within reach of the switch.",
        "发送错误报文期间电源保持接通，有缺陷的设备会出现电流。\n请将电源设定在 {volts} V、{amps} A 以内，把电池组放在防火位置，并确保能随时断电。"
    );
    let no_meter = text!(
        "\nThere is no --meter, so the best verdict is inconclusive.",
        "\n未指定 --meter，结论最多为“无法判定”。"
    );
    let no_supply =
        text!("\nThere is no --supply, so only you can switch the power off.", "\n未指定 --supply，只能由您手动断电。");
    let relayed = rig.relayed.as_ref().map(|_| {
        let Text { en, zh } = crate::rig::checks::only_the_supply(rig);
        text!("\n{en}", "\n{zh}")
    });
    let missing = [relayed, (!rig.has_meter()).then_some(no_meter), (!rig.has_supply()).then_some(no_supply)];
    missing.iter().flatten().fold(plan.clone().then(&takes(time)).then(&rules), Text::then)
}

/// Asks the operator to accept it, with the supply off.
pub fn accept(rig: &mut Rig) -> Result<()> {
    let question = Prompt(Task::Agree, text!("Apply power and start? (y/n)", "是否上电并开始？(y/n)"));

    match rig.power(false).and_then(|()| rig.confirm(&question, Form::Consent)) {
        Ok(true) => Ok(()),
        Ok(false) => Err(Error::new(
            "the safety notice was not accepted, so nothing was run",
            "answer y, or pass --yes for an unattended run",
        )),
        Err(trouble) => Err(Error::new(
            format!("nothing was run. {}", trouble.en),
            "check the bench; pass --yes for an unattended run",
        )),
    }
}
