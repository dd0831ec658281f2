//! The meter at rest: its mode, its zero, its noise and its real sampling rate.

use std::time::Duration;

use hardware::instruments::{Instrument, SetUp};
use model::actor::Silence;
use model::text::{Text, text};

use crate::bench_check::{BenchCheck, State};
use crate::flow::Flow;
use crate::gauge::{Gauge, changes, mean};
use crate::rig::Rig;
use crate::series::Baseline;
use crate::trouble::{BenchResult, no_readings};

/// One listen ends after this many new values, or after the rig's `listen_time` if that is enough for a few.
const NEW_VALUES: usize = 40;
/// So many listens are given to a supply's capacitor to empty.
const MOST_LISTENS: usize = 20;
/// No ammeter reads this much, or ten times the threshold, with nothing flowing.
const WILD_AMPS: f64 = 0.5;

fn mode(state: State, found: Text) -> BenchCheck {
    BenchCheck::new("mode", text!("Meter's mode and unit", "电流表模式与单位"), state, found)
}

fn mode_advice() -> Text {
    text!(
        "Set the meter to DC current, and check `scale` in the profile's [meter].",
        "请将电流表设为直流电流档，并检查配置文件 [meter] 中的 `scale`。"
    )
}

pub fn implausible(reading: f64) -> BenchCheck {
    let found = text!(
        "The meter reads {reading:.1}, which cannot be this device's current in amps.",
        "电流表读数为 {reading:.1}，不可能是该设备以安培计的电流。"
    );
    mode(State::Unusable, found).advising(mode_advice())
}

pub fn check(rig: &mut Rig, baseline: Option<&Baseline>) -> BenchResult<()> {
    let Instrument::ByUs(meter, _) = &rig.instruments.meter else {
        let found = match rig.has_meter() {
            true => text!("The operator reads the meter.", "由操作员读取电流表。"),
            false => text!("There is no meter.", "没有电流表。"),
        };
        let advice = text!("Give --meter an instrument that can be asked.", "请用 --meter 指定可通信的电流表。");
        rig.note_check(
            BenchCheck::new("zero", text!("Meter's zero", "电流表零点"), State::NotChecked, found).advising(advice),
        )?;
        return rig.wait(&mut Silence, rig.pace.timeout);
    };
    rig.note_check(match meter.set_up() {
        SetUp::Confirmed => mode(State::Good, text!("It says that it measures current.", "电流表确认处于电流档。")),
        SetUp::Unchecked => {
            mode(State::NotChecked, text!("It cannot be asked for its mode.", "无法查询电流表的模式。"))
        }
        SetUp::Wrong(found) => mode(State::Unusable, found),
    })?;
    let gauge = match baseline {
        Some(baseline) => rig.note_check(carried_over(baseline, Text::default())).map(|()| baseline.gauge),
        None => settled(rig),
    }?;
    adopt(rig, gauge)
}

/// A pack is not blamed on the word of a meter that has changed since `baseline`.
pub fn measure_again(rig: &mut Rig, baseline: &Baseline) -> BenchResult<()> {
    if !rig.reads_meter() {
        return Ok(());
    }
    rig.power(false)?;
    let gauge = settled(rig)?;
    rig.note_check(carried_over(
        baseline,
        text!("They were measured again after the no-go.", "判为不合格后已重新测量。"),
    ))?;
    adopt(rig, gauge)
}

fn carried_over(Baseline { measured, .. }: &Baseline, since: Text) -> BenchCheck {
    let found = text!(
        "The meter's zero, noise and sampling rate were carried over from the run of {measured}.",
        "电流表的零点、噪声和采样速率沿用 {measured} 那次试验的测量结果。"
    );
    BenchCheck::new("series", text!("Carried over", "沿用的检查"), State::Good, found.then(&since))
}

fn adopt(rig: &mut Rig, gauge: Gauge) -> BenchResult<()> {
    rig.gauge = gauge;
    [zero(rig), noise(rig), rate(rig)].into_iter().try_for_each(|check| rig.note_check(check))
}

/// Listens until two listens in a row agree.
fn settled(rig: &mut Rig) -> BenchResult<Gauge> {
    let mut earlier = listen(rig)?;
    for _ in 1..if rig.has_supply() { MOST_LISTENS } else { 0 } {
        if changes(&earlier).is_empty() {
            break;
        }
        let later = listen(rig)?;
        let steps = later.windows(2).map(|pair| (pair[1].1 - pair[0].1).abs());
        let jitter = steps.sum::<f64>() / changes(&later).len().max(1) as f64;
        let has_settled = (mean(&later) - mean(&earlier)).abs() <= jitter.max(rig.test.amps / 20.0);
        earlier = later;
        if has_settled {
            break;
        }
    }
    let gauge = Gauge::of(&earlier, rig.has_supply());
    // With the power on, a large reading is the device's own current.
    let is_current = !rig.has_supply() && grade(rig, gauge.zero.abs()) == State::Unusable;
    Ok(if is_current { Gauge { zero: 0.0, ..gauge } } else { gauge })
}

fn listen(rig: &mut Rig) -> BenchResult<Vec<(Duration, f64)>> {
    let (mut readings, mut new_values) = (Vec::<(Duration, f64)>::new(), 0);
    let longest = rig.listen_time.max(4 * rig.test.max_gap);
    rig.watch(&mut Silence, &mut Flow::default(), |watch| {
        for &reading in watch.readings.iter().filter(|reading| reading.0 >= watch.from) {
            new_values += usize::from(readings.last().is_some_and(|last| last.1 != reading.1));
            readings.push(reading);
        }
        let is_under_way = readings.len() < 3 || (1..4).contains(&new_values);
        new_values >= NEW_VALUES || watch.now >= watch.from + if is_under_way { 3 * longest } else { longest }
    })?;
    if readings.is_empty() { Err(no_readings()) } else { Ok(readings) }
}

fn grade(rig: &Rig, amps: f64) -> State {
    match rig.test.amps {
        threshold if amps > WILD_AMPS.max(10.0 * threshold) => State::Unusable,
        threshold if amps > threshold => State::Poor,
        _ => State::Good,
    }
}

fn zero(rig: &Rig) -> BenchCheck {
    let (zero, threshold) = (rig.gauge.zero, rig.test.amps);
    let check = |state, found| BenchCheck::new("zero", text!("Meter's zero", "电流表零点"), state, found);
    if !rig.has_supply() {
        let found = text!(
            "The power cannot be switched off, so a zero of {zero:+.4} A cannot be told from a leak.",
            "无法关闭电源，无法区分 {zero:+.4} A 是零点偏移还是漏电流。"
        );
        return check(grade(rig, zero.abs()).max(State::NotChecked), found)
            .advising(text!("Zero the meter, and give --supply.", "请将电流表调零，并指定 --supply。"));
    }
    let found = text!(
        "With the supply off, the meter reads {zero:+.4} A; the threshold is {threshold} A.",
        "电源关闭时电流表读数为 {zero:+.4} A，阈值为 {threshold} A。"
    );
    match grade(rig, zero.abs()) {
        State::Unusable => check(State::Unusable, found)
            .advising(mode_advice().then(&text!("Check that the supply is really off.", "请确认电源确已关闭。"))),
        state => check(state, found).advising(text!(
            "Zero the meter or use a lower range. If the pack feeds the supply, add a diode.",
            "请将电流表调零或换用更小的量程；若电池组向电源倒灌，请加装二极管。"
        )),
    }
}

fn noise(rig: &Rig) -> BenchCheck {
    let noise = rig.gauge.noise;
    let found =
        text!("The readings scatter by {noise:.4} A (one standard deviation).", "读数的标准差为 {noise:.4} A。");
    BenchCheck::new("noise", text!("Meter's noise", "电流表噪声"), grade(rig, 2.0 * noise), found).advising(text!(
        "Use a lower range or a quieter meter, and check its unit.",
        "请换用更小的量程或噪声更低的电流表，并检查其单位。"
    ))
}

pub fn rate(rig: &Rig) -> BenchCheck {
    let Gauge { interval, refresh, is_still, .. } = rig.gauge;
    let (every, held, most) = (interval.as_millis(), refresh.as_millis(), rig.test.max_gap.as_millis());
    let found = match refresh > interval {
        true => text!(
            "The meter answers every {every} ms, but has a new value only every {held} ms;",
            "电流表每 {every} ms 应答一次，但每 {held} ms 才更新一次；"
        ),
        false if is_still => text!(
            "The meter answers every {every} ms, but its value at rest is too steady to show how often it is new;",
            "电流表每 {every} ms 应答一次，但静止时读数不变，无法看出更新速率；"
        ),
        false => text!("The meter has a new value every {every} ms;", "电流表每 {every} ms 更新一次；"),
    };
    let state = match rig.gauge.gap() > rig.test.max_gap {
        true => State::Poor,
        false if is_still => State::NotChecked,
        false => State::Good,
    };
    let found = found.then(&text!("max_gap_ms is {most}.", "max_gap_ms 为 {most}。"));
    let check = BenchCheck::new("rate", text!("Real sampling rate", "实际采样速率"), state, found);
    if state == State::Poor { check.advising(rig.advice_on_speed()) } else { check }
}
