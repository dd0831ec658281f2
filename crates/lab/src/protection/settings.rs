//! Setting the supply or the load, by command or through the operator.

use hardware::instruments::{Applied, Instrument, Query, Setting};
use model::text::{Text, text};

use super::plan::{Plan, SetPoints};
use crate::operator::{Prompt, Task};
use crate::rig::Rig;
use crate::trouble::{BenchResult, supply_failed};

/// The supply's timer runs out this long after our own limit.
const TIMER_MARGIN_S: f64 = 600.0;

pub fn prompt(points: SetPoints) -> Prompt {
    let Text { en, zh } = points.text();
    Prompt(Task::Set, text!("Set {en}.", "请将{zh}。"))
}

/// Sets both values, and reads them back where we can.
pub fn set(rig: &mut Rig, points: SetPoints) -> BenchResult<()> {
    let Instrument::ByUs(supply, _) = &mut rig.instruments.supply else {
        return rig.instruct(&prompt(points));
    };
    for (setting, value) in [(Setting::Voltage, points.volts), (Setting::Current, Some(points.amps))] {
        let (Text { en, zh }, Some(value)) = (setting.name(), value) else { continue };
        match supply.set(setting, value).map_err(supply_failed)? {
            Applied::Confirmed(_) => {}
            Applied::Differs(read) => {
                return Err(text!(
                    "The {en} reads back as {read}, not {value}. Use an instrument that reaches it.",
                    "{zh}回读为 {read}，而不是 {value}。请换用能达到该值的仪器。"
                ));
            }
            Applied::Unsupported | Applied::Unconfirmed => {
                return Err(text!(
                    "The {en} cannot be set and read back. Check the preset in [supply], or use --supply ask.",
                    "{zh}无法设定并回读。请检查 [supply] 中的预设，或改用 --supply ask。"
                ));
            }
        }
    }
    Ok(())
}

/// With the output off: arms the supply's own limits, sees that it reaches the test's settings, and leaves it at the safe ones.
pub fn prepare(rig: &mut Rig, plan: &Plan) -> BenchResult<()> {
    rig.power(false)?;
    if let Instrument::ByUs(supply, _) = &mut rig.instruments.supply {
        if !supply.supply.probes().iter().any(|probe| probe.query == Query::Volts && probe.is_answered) {
            return Err(text!(
                "The voltage cannot be read, so we could not stop on our own limit. Check the preset in [supply], or use --supply ask.",
                "无法读取电压，因而无法按限值停止试验。请检查 [supply] 中的预设，或改用 --supply ask。"
            ));
        }
        supply.restore_at_most(Setting::Current, plan.safe.amps);
        plan.safe.volts.into_iter().for_each(|volts| supply.restore_at_most(Setting::Voltage, volts));
        // These two are a second line behind our own limits, so a supply without them may still be used.
        plan.supply_limit().map(|volts| supply.set(Setting::VoltageLimit, volts)).transpose().map_err(supply_failed)?;
        supply.set_countdown(Setting::Timer, plan.longest().as_secs_f64() + TIMER_MARGIN_S).map_err(supply_failed)?;
        set(rig, plan.driven)?;
        set(rig, plan.closing)?;
    }
    set(rig, plan.safe)
}
