//! Whether the supply obeys, and its voltage.

use hardware::instruments::{Instrument, Setting};
use model::text::{Text, text};

use crate::bench_check::{BenchCheck, State};
use crate::rig::Rig;
use crate::suite::Duty;
use crate::trouble::{BenchResult, supply_failed};

/// A set point this far above the pack's charge voltage is a mistake.
const TOO_HIGH: f64 = 1.05;

pub fn obeys(state: State, found: Text) -> BenchCheck {
    BenchCheck::new("supply", text!("Supply obeys", "电源受控"), state, found)
}

pub fn disobeys(found: Text) -> BenchCheck {
    obeys(State::Unusable, found).advising(text!(
        "Check the preset, the channel and the commands in the profile's [supply].",
        "请检查配置文件 [supply] 中的预设、通道和指令。"
    ))
}

pub fn voltage(state: State, found: Text) -> BenchCheck {
    BenchCheck::new("voltage", text!("Voltage", "电压"), state, found)
}

pub fn check(rig: &mut Rig) -> BenchResult<()> {
    if let Err(trouble) = rig.power(false) {
        return rig.note_check(disobeys(trouble));
    }
    let unchecked = |found| obeys(State::NotChecked, found);
    rig.note_check(match &rig.instruments.supply {
        Instrument::Absent => unchecked(text!("There is no supply to switch.", "没有可控制的电源。"))
            .advising(text!("Give --supply.", "请指定 --supply。")),
        Instrument::ByUs(guard, _) if guard.supply.confirms() => {
            obeys(State::Good, text!("It confirms that it is off.", "电源确认已关闭。"))
        }
        _ => unchecked(text!(
            "It cannot be asked, so only a current that stops can show that it obeys.",
            "无法查询其状态，只能由电流是否停止来判断。"
        )),
    })?;
    let (duty, safe) = (rig.duty, rig.charge_volts);
    let (volts, set) = match &mut rig.instruments.supply {
        Instrument::ByUs(guard, _) => (
            guard.supply.volts().map_err(supply_failed)?,
            guard.supply.setting(Setting::Voltage).map_err(supply_failed)?,
        ),
        _ => (None, None),
    };
    rig.note_check(match (volts, set.filter(|&set| duty == Duty::Charging && set > TOO_HIGH * safe)) {
        (_, Some(set)) => voltage(
            State::Unusable,
            text!(
                "The supply is set to {set:.2} V, and the pack charges at {safe} V.",
                "电源设定为 {set:.2} V，而电池组的充电电压为 {safe} V。"
            ),
        )
        .advising(text!("Set it to {safe} V.", "请将其设定为 {safe} V。")),
        (Some(volts), _) => {
            voltage(State::Good, text!("{volts:.2} V with the supply off.", "电源关闭时为 {volts:.2} V。"))
        }
        (None, _) => voltage(
            State::NotChecked,
            text!(
                "The voltage cannot be read, so a supply that gives out may go unseen.",
                "无法读取电压，电源中途失电可能无法发现。"
            ),
        )
        .advising(text!("Use a supply that tells its voltage.", "请使用可查询电压的电源。")),
    })
}
