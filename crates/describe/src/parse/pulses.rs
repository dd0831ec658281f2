//! The keys of `link` that give the timings of the single wire.

use std::time::Duration;

use model::document::{Node, Table};
use model::error::Result;
use model::pulses::{Pulses, RATIOS, SHORTEST_BREAK};

const KEYS: &[&str] = &["sync_ms", "short_ms", "long_ms", "stop_ms", "gap_ms", "first_bit", "idle"];
const UART_KEYS: &[&str] =
    &["baud", "format", "byte_gap_ms", "wake", "wake_break_ms", "wake_pause_ms", "wake_after_ms", "direction"];
const USUAL_GAP: Duration = Duration::from_millis(50);

/// `None` on any other medium.
pub fn pulses(link: &Table, is_pulses: bool) -> Result<Option<Pulses>> {
    if !is_pulses {
        return link.refuse(KEYS, "without medium = \"pulses\"").map(|()| None);
    }
    link.refuse(UART_KEYS, "for pulses")?;
    let (short_node, long_node) = (link.need("short_ms", "0.5")?, link.need("long_ms", "1.5")?);
    let (short, long) = (time(short_node, 0.01, 40.0)?, time(long_node, 0.01, 160.0)?);
    if !RATIOS.contains(&long.div_duration_f64(short)) {
        let hint = format!("make it {} to {} times short_ms", RATIOS.start(), RATIOS.end());
        return Err(long_node.fault("the long pulse does not suit the short one", hint));
    }
    let a_break = |node: Node| {
        let (low, least) = (time(node, 0.0, 60_000.0)?, (short + long).mul_f64(SHORTEST_BREAK));
        let hint = || format!("give {} ms or more", least.as_micros() as f64 / 1e3);
        if low >= least { Ok(low) } else { Err(node.fault("a low this short could be taken for a bit", hint())) }
    };
    let sync = link.need("sync_ms", "[10, 1]")?;
    let [sync_low, sync_high] = sync.list()[..] else {
        return Err(sync.fault("a sync is a low and a high", "give both, as [10, 1]"));
    };
    let stop = |node: Node| if node.decimal()?.to_f64() == 0.0 { Ok(Duration::ZERO) } else { a_break(node) };
    Ok(Some(Pulses {
        sync_low: a_break(sync_low)?,
        sync_high: time(sync_high, 0.001, 1000.0)?,
        short,
        long,
        stop: link.read("stop_ms", stop)?.unwrap_or_default(),
        gap: link.read("gap_ms", |node| time(node, 0.0, 60_000.0))?.unwrap_or(USUAL_GAP),
        is_msb_first: link.need("first_bit", "\"lsb\"")?.choice(&["lsb", "msb"])? == "msb",
        idles_high: link.read("idle", |node| node.choice(&["high", "low"]))? != Some("low"),
    }))
}

fn time(node: Node, least: f64, most: f64) -> Result<Duration> {
    let ms = node.decimal()?;
    if !(least..=most).contains(&ms.to_f64()) {
        return Err(node.fault(format!("{ms} ms is not allowed here"), format!("give {least} to {most} ms")));
    }
    Ok(Duration::from_micros((ms.to_f64() * 1e3).round() as u64))
}
