//! The channels of a logic capture that carry the single wire.

use std::time::Duration;

use model::error::Result;
use model::phrases::{count, excerpt};
use model::pulses::{Burst, Measured, Pulses, Receiver};

use super::edges::{Edges, End};
use super::survey::Survey;
use crate::{Mark, Remarks, Sink, Tally};

/// A sender's clock may be this far from the description's before that is worth a warning.
const CLOCK_TOLERANCE: f64 = 0.25;

pub struct Wire {
    bit: u32,
    name: String,
    /// As it is on the probe.
    level: bool,
    receiver: Receiver,
}

impl Wire {
    /// Reads at the measured rate, with the bit order that is `described`. It needs one of the two.
    pub fn new(
        (bit, name): (u32, String),
        survey: &Survey,
        measured: Option<Measured>,
        described: Option<Pulses>,
        sink: &mut dyn Sink,
        remarks: &mut Remarks,
    ) -> Option<Self> {
        let Measured { pulses, is_inverted } =
            measured.or(described.map(|pulses| Measured { pulses, is_inverted: false }))?;
        let shown = excerpt(&name);
        let found = format!("{}{}", pulses.timings(), if is_inverted { ", inverted line" } else { "" });
        match described {
            None => remarks.warnings.push(format!(
                "channel {shown} is pulse-coded (一线通), not a UART: {found}; it was read with the lowest bit first"
            )),
            Some(_) if measured.is_none() => remarks.warnings.push(format!(
                "channel {shown} does not look pulse-coded, so it was read with the description's timings; \
                 `protosniff identify` without --protocol says what it is"
            )),
            Some(usual) if (pulses.period().div_duration_f64(usual.period()) - 1.0).abs() > CLOCK_TOLERANCE => {
                remarks.warnings.push(format!(
                    "channel {shown} has other timings than the description: {found}; it was decoded at the measured rate"
                ));
            }
            Some(_) => remarks.notes.push(format!("channel {shown}: measured {found}")),
        }
        let pulses = Pulses { is_msb_first: described.is_some_and(|usual| usual.is_msb_first), ..pulses };
        if measured.is_some() {
            sink.pulses(&name, pulses);
        }
        let level = survey.first_level;
        Some(Self { bit, name, level, receiver: Receiver::new(pulses, level != is_inverted) })
    }
}

#[derive(Default)]
struct Faults {
    broken: Tally,
    doubtful: Tally,
}

impl Faults {
    fn deliver(&mut self, name: &str, bursts: Vec<Burst>, sink: &mut dyn Sink) -> Result<()> {
        for Burst { start, bytes, leftover, has_sync, doubtful } in bursts {
            let time = Duration::try_from_secs_f64(start).ok();
            let place = || format!("at {start:.6} s on channel {}", excerpt(name));
            (0..doubtful).for_each(|_| self.doubtful.add(|| format!("in the frame {}", place())));
            sink.bytes(name, time, &bytes)?;
            if has_sync && leftover.is_empty() {
                continue;
            }
            self.broken.add(place);
            let bits: String = leftover.iter().map(|&bit| if bit { '1' } else { '0' }).collect();
            let reason = match (has_sync, bits.is_empty()) {
                (true, _) => format!("a frame ends with the bits {bits}, which fill no byte"),
                (false, true) => "a frame has no sync, so its start may be missing".into(),
                (false, false) => format!("a frame has no sync, and starts with the bits {bits}, which fill no byte"),
            };
            sink.mark(time, Mark::Gap { channel: name.into(), reason })?;
        }
        Ok(())
    }
}

pub fn decode(edges: &mut dyn Edges, mut wires: Vec<Wire>, sink: &mut dyn Sink, remarks: &mut Remarks) -> Result<End> {
    let (rate, mut faults) = (edges.rate(), Faults::default());
    let end = edges.changes(&mut |sample, levels| {
        let now = sample as f64 / rate;
        for Wire { bit, name, level, receiver } in &mut wires {
            faults.deliver(name, receiver.advance(now), sink)?;
            if std::mem::replace(level, levels >> *bit & 1 == 1) != *level {
                receiver.edge(now);
            }
        }
        Ok(())
    })?;
    for Wire { name, receiver, .. } in &mut wires {
        faults.deliver(name, receiver.finish(), sink)?;
        if receiver.glitches() > 0 {
            let glitches = count(receiver.glitches(), "pulse");
            remarks.notes.push(format!("channel {}: {glitches} too short for a bit, taken as glitches", excerpt(name)));
        }
    }
    faults.broken.report(remarks, "partial frame", "every bit is kept, as bytes or in a gap record");
    faults.doubtful.report(remarks, "doubtful bit", "they are kept; check the pull-up, and the line for noise");
    Ok(end)
}
