//! The checks that need power, for a bench that is checked with no test to follow.

use std::time::Duration;

use hardware::instruments::Instrument;
use model::actor::Silence;
use model::text::text;

use crate::bench_check::{BenchCheck, State};
use crate::case::Case;
use crate::rig::Rig;
use crate::rig::checks::{disobeys, heard, obeys};
use crate::runner::Runner;
use crate::trouble::BenchResult;
use crate::verdict::Verdict;

/// Enough frames to show that the device talks.
const FRAMES: usize = 5;

/// Switches the supply on in silence, and then plays `control`, whose current shows that switching off works.
pub fn with_power(rig: &mut Rig, control: Option<&Case>) {
    if let Err(trouble) = listen(rig).and_then(|()| control.map_or(Ok(()), |control| try_control(rig, control))) {
        rig.halted.get_or_insert(trouble);
    }
}

fn listen(rig: &mut Rig) -> BenchResult<()> {
    rig.check_halted()?;
    rig.take_trace();
    let (mut flow, hold, least) = (rig.flow(rig.test.amps), rig.test.hold, rig.pace.timeout);
    if let Err(trouble) = rig.power_on(&mut Silence, &mut flow) {
        return rig.note_check(disobeys(trouble));
    }
    let from = rig.now();
    rig.watch(&mut Silence, &mut flow, |watch| {
        watch.flow.is_charging() || watch.now >= from + if watch.traffic.len() >= FRAMES { least } else { hold }
    })?;
    rig.note_check(heard(rig.trace(), rig.now() - from, true))?;
    rig.read_volts()?;
    if flow.is_charging() {
        rig.check_plausible(&flow)?;
        return rig.cut(&mut Silence, false);
    }
    if let Err(trouble) = rig.power(false) {
        return rig.note_check(disobeys(trouble));
    }
    if matches!(&rig.instruments.supply, Instrument::ByUs(guard, _) if guard.supply.confirms()) {
        rig.note_check(obeys(State::Good, text!("It confirms that it goes on and off.", "电源确认能够打开和关闭。")))?;
    }
    Ok(())
}

fn try_control(rig: &mut Rig, control: &Case) -> BenchResult<()> {
    rig.test.recovery = Duration::ZERO;
    let outcome = Runner::new(rig, None).run(control);
    let state = if outcome.verdict == Verdict::Pass { State::Good } else { State::Poor };
    rig.note_check(BenchCheck::new("control", text!("Matched control", "匹配对照"), state, outcome.reason))
}
