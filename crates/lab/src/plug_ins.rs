//! The first controls through a charger whose protocol is unknown. Its bytes pass untouched, and are kept to learn from.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use model::actor::{Actor, DEVICE, Heard, Outbox};
use model::mismatch::{Expect, Kind};
use model::relay::CHARGER_LINE;
use model::side::Side;
use model::stream::Sort;
use model::text::{Text, text};

use super::case::{Case, Stimulus};
use super::conclusion::{Conclusion, RunTerms};
use super::observation::Validity;
use super::rig::Rig;
use super::runner::{PLUG_INS, Runner, learning_time};
use super::suites::common::silences;
use super::verdict::{Outcome, Verdict};
use crate::rig::checks;
use crate::suite::Duty;

/// Each plug-in is switched on and off. The first silence only moves here from the suite.
pub const SWITCHINGS: usize = 2 * (PLUG_INS as usize + 1);

/// Who sent some bytes, and when.
pub type Chunk = (Side, Duration, Vec<u8>);

#[derive(Default)]
pub struct PlugIns {
    /// The first silence, and any control that failed. They are not yet on record.
    pub outcomes: Vec<Outcome>,
    pub captures: Vec<Vec<Chunk>>,
    /// Nearly every byte was in a frame of the protocol that the rig was opened with.
    pub is_understood: bool,
}

struct Bridge(Rc<RefCell<Vec<Chunk>>>);

impl Actor for Bridge {
    fn act(&mut self, now: Duration, heard: Heard, outbox: &mut Outbox) {
        if !heard.bytes.is_empty() {
            let (from, to) = if heard.line == DEVICE { (Side::Battery, CHARGER_LINE) } else { (Side::Charger, DEVICE) };
            outbox.add(now, (to, heard.bytes.into()));
            self.0.borrow_mut().push((from, now, heard.bytes.into()));
        }
    }
}

impl Stimulus for Bridge {}

/// A suite that has a silence needs it `with_silence` here, since it must come before any recognition.
pub fn run(rig: &mut Rig, with_silence: bool) -> PlugIns {
    checks::open(rig, Duty::Charging);
    let (test, has_meter, mut heard) = (rig.test, rig.has_meter(), PlugIns::default());
    let mut runner = Runner::new(rig, None);
    if with_silence {
        let [silence, _] = silences(test);
        runner.rig.log.progress((0, 1), &silence.name, learning_time(runner.rig));
        heard.outcomes.push(runner.run(&Case { may_hear_calls: true, ..silence }));
    }
    let chunks = Rc::<RefCell<Vec<Chunk>>>::default();
    let (kept, sent) =
        (chunks.clone(), text!("The pack's own charger, to learn from.", "电池组的配套充电器，用于学习协议。"));
    let control = Case::new("control", Kind::Control, sent, move || Ok(Bridge(kept.clone())));
    // It goes on for a hold after the current has come, to show what is said during a charge.
    let control = Case { hold: Some(2 * test.hold), ..control.expecting(Expect::StopsWithin(test.hold)) };
    let (mut framed, mut all) = (0, 0);
    for _ in 0..PLUG_INS {
        if has_meter && heard.outcomes.iter().any(|outcome| outcome.verdict != Verdict::Pass) {
            return heard;
        }
        let mut outcome = runner.run(&control);
        for record in &outcome.seen.trace.traffic {
            all += record.raw.len();
            framed += if matches!(record.sort, Sort::Frame(_)) { record.raw.len() } else { 0 };
        }
        if outcome.verdict == Verdict::Pass || !has_meter && outcome.seen.trouble.is_none() {
            heard.captures.push(chunks.take());
            continue;
        }
        if outcome.seen.validity == Validity::NeverStarted && outcome.seen.trouble.is_none() {
            outcome.reason = no_current(&chunks.borrow());
        }

        heard.outcomes.push(outcome);
        return heard;
    }
    rig.has_recognised = true;
    PlugIns { is_understood: framed * 10 > all * 9, ..heard }
}

fn no_current(chunks: &[Chunk]) -> Text {
    let count = |side| chunks.iter().filter(|chunk| chunk.0 == side).map(|chunk| chunk.2.len()).sum::<usize>();
    let (pack, charger) = (count(Side::Battery), count(Side::Charger));
    text!(
        "No current with the pack's own charger relayed: the pack may be full, or the wiring or --baud wrong. The pack sent {pack} bytes, and the charger {charger}.",
        "中继配套充电器时没有电流：电池组可能已充满，或接线、--baud 有误。电池组发送了 {pack} 字节，充电器发送了 {charger} 字节。"
    )
}

impl PlugIns {
    pub fn is_whole(&self) -> bool {
        self.captures.len() == PLUG_INS as usize
    }

    /// Ends a run that cannot go on, and shuts the bench down.
    pub fn conclude(self, rig: &mut Rig, why: Text) -> Conclusion {
        let shutdown = rig.shut_down();
        RunTerms::of(rig, shutdown, Some(why)).conclude(self.outcomes)
    }
}
