//! Whether a relayed charger has power of its own. If `--supply` switches its mains, the charge current is the charger's.

use model::actor::{DEVICE, Heard, Outbox};
use model::mismatch::Wakefulness;
use model::relay::CHARGER_LINE;
use model::side::Side;
use model::text::{Text, text};

use crate::bench_check::{BenchCheck, State};
use crate::rig::Rig;
use crate::trouble::BenchResult;

/// Fewer may be the glitches of a line that is switched.
const FEWEST_BYTES: usize = 4;

/// The warning that a relayed charger must give no current. Empty if none is relayed.
pub fn only_the_supply(rig: &Rig) -> Text {
    if rig.relayed.is_none() {
        return Text::default();
    }
    text!(
        "The current must come from the bench supply alone. Power the charger by itself, and connect only its data wires: a charger cuts its own output when its link is disturbed, and every pack would pass.",
        "充电电流必须仅来自试验电源。请为充电器单独供电，且只连接其通信线：通信受扰时充电器会自行切断输出，任何电池组都会因此“通过”。"
    )
}

/// The supply is off.
pub fn check(rig: &mut Rig) -> BenchResult<()> {
    let Some(pack) = rig.relayed.clone() else { return Ok(()) };
    let (mut bytes, earlier) = (0, rig.trace().traffic.len());
    let end = rig.now() + rig.test.hold + rig.pace.release_time();
    while bytes < FEWEST_BYTES && rig.now() < end {
        // The charger hears the pack. None of its bytes reaches the pack, which must not yet recognise it.
        let mut listen = |now, heard: Heard, outbox: &mut Outbox| {
            bytes += heard.on(CHARGER_LINE).len();
            if !heard.on(DEVICE).is_empty() {
                outbox.add(now, (CHARGER_LINE, heard.bytes.into()));
            }
        };
        rig.wait(&mut listen, rig.pace.period)?;
    }
    let was_called = rig.trace().traffic[earlier..].iter().any(|record| record.is_from(Side::Battery));
    let (state, found) = match pack {
        _ if bytes >= FEWEST_BYTES => {
            (State::Good, text!("It speaks with the supply off.", "试验电源关闭时仍在通信。"))
        }
        Wakefulness::Calls | Wakefulness::Unknown if !was_called => (
            State::NotChecked,
            text!(
                "Neither it nor the pack was heard with the supply off.",
                "试验电源关闭时，未收到充电器或电池组的报文。"
            ),
        ),
        _ => (
            State::Unusable,
            text!(
                "The relayed charger says nothing with the supply off. It is off or miswired, or --supply switches its mains.",
                "试验电源关闭时被中继的充电器没有任何报文：它未通电、接线有误，或 --supply 控制的是它的市电。"
            ),
        ),
    };
    let check = BenchCheck::new("charger", text!("Relayed charger", "被中继的充电器"), state, found);
    rig.note_check(check.advising(only_the_supply(rig)))
}
