//! The checks of the bench that open every run. The rig adds to them what only a live supply can show.

mod charger;

mod meter;
mod port;
mod supply;

pub use charger::only_the_supply;
use hardware::instruments::{Instrument, Probe, VoltsWatch};
pub use meter::{implausible, measure_again, rate};
use model::text::{Text, text};
pub use port::heard;
pub use supply::{disobeys, obeys, voltage};

use crate::bench_check::{BenchCheck, State};
use crate::rig::Rig;
use crate::series::Baseline;
use crate::suite::Duty;
use crate::trouble::BenchResult;

/// Makes the checks that need no power, and leaves them in the rig. One that finds the bench unusable halts it.
pub fn open(rig: &mut Rig, duty: Duty) {
    resume(rig, duty, None);
}

/// As [`open`], but what a `baseline` holds of the meter is not measured again.
pub fn resume(rig: &mut Rig, duty: Duty, baseline: Option<&Baseline>) {
    rig.duty = duty;
    rig.note("checking the bench".into());
    if let Err(trouble) = check(rig, baseline) {
        rig.halted.get_or_insert(trouble);
    }
}

fn check(rig: &mut Rig, baseline: Option<&Baseline>) -> BenchResult<()> {
    let (meter, supply) = (rig.instruments.meter.describe(), rig.instruments.supply.describe());
    let found = Text {
        en: format!("Meter: {}. Supply: {}.", meter.en, supply.en),
        zh: format!("电流表：{}。电源：{}。", meter.zh, supply.zh),
    };
    rig.note_check(BenchCheck::new("identity", text!("Instruments", "仪器"), State::Good, found))?;
    rig.note_check(queries(rig))?;
    supply::check(rig)?;
    let from = rig.now();
    meter::check(rig, baseline)?;
    charger::check(rig)?;
    if let (Instrument::ByUs(guard, _), Duty::Charging) = (&mut rig.instruments.supply, rig.duty) {
        guard.supply.watch_volts(VoltsWatch::Occasional);
    }
    if baseline.is_some() { Ok(()) } else { rig.note_check(heard(rig.trace(), rig.now() - from, false)) }
}

fn queries(rig: &Rig) -> BenchCheck {
    let meter = if let Instrument::ByUs(meter, _) = &rig.instruments.meter { meter.probes() } else { Vec::new() };
    let supply =
        if let Instrument::ByUs(guard, _) = &rig.instruments.supply { guard.supply.probes() } else { Vec::new() };
    let list = |who: Text, probes: &[Probe], is_answered: bool| {
        let probes = probes.iter().filter(|probe| probe.is_answered == is_answered);
        let Text { en, zh } = Text::list(probes.map(|probe| probe.query.name()));
        let Text { en: who_en, zh: who_zh } = who;
        match is_answered {
            _ if en.is_empty() => Text::default(),
            true => text!("The {who_en} tells: {en}.", "{who_zh}可查询：{zh}。"),
            false => text!("The {who_en} does not tell: {en}.", "{who_zh}无法查询：{zh}。"),
        }
    };
    let [answered, unanswered] = [true, false].map(|is_answered| {
        list(text!("meter", "电流表"), &meter, is_answered).then(&list(text!("supply", "电源"), &supply, is_answered))
    });
    let check = |state, found| BenchCheck::new("queries", text!("Optional queries", "可选查询"), state, found);
    match (answered.en.is_empty(), unanswered.en.is_empty()) {
        (true, true) => check(State::NotChecked, text!("No instrument can be asked.", "没有可查询的仪器。")),
        (_, true) => check(State::Good, answered),
        _ => check(State::NotChecked, answered.then(&unanswered)).advising(text!(
            "If an instrument has such a query, name its preset or its command in the profile.",
            "若仪器支持这些查询，请在配置文件中指定其预设或指令。"
        )),
    }
}
