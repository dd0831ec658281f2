//! What a case puts on the wire, found by playing it against a sound device's role with no bench.

use std::time::Duration;

use model::actor::{Actor, DEVICE, Heard, Outbox};
use model::chunks::{RECEIVED, SENT, Sink};
use model::decoder::Decoder;
use model::error::Result;
use model::product::Product;
use model::side::Side;
use model::stream::{Each, Entry, Record, Sort};
use model::tamper::Tamperer;

use super::case::Case;

const PERIODS: u32 = 12;
const STEPS_IN_A_PERIOD: u32 = 4;

/// The first of each kind of thing that we send.
pub fn first_writes(case: &Case, device: Side, product: &Product) -> Result<Vec<Record>> {
    let mut firsts = Vec::<Record>::new();
    let keep = |entry: &Entry| {
        let record = entry.to_record();
        let kind = |record: &Record| (record.sort, record.message.as_ref().map(|message| message.name.clone()));
        if record.is_ours() && record.sort != Sort::Segment && firsts.iter().all(|first| kind(first) != kind(&record)) {
            firsts.push(record);
        }
        Ok(())
    };
    let mut decoder = Decoder::new(product.protocol(), Each(keep), false);
    let mut theirs = Tamperer::new(product.dialogue()?.role(device)?, Vec::new(), 0);
    let mut ours = (case.stimulus)()?;
    ours.turn_hostile();
    let mut ends: [(&mut dyn Actor, _, _); 2] =
        [(&mut theirs, RECEIVED, Outbox::default()), (&mut *ours, SENT, Outbox::default())];
    let mut wire = Vec::new();
    for step in 0..PERIODS * STEPS_IN_A_PERIOD {
        let now: Duration = product.pace().period * step / STEPS_IN_A_PERIOD;
        for (actor, channel, outbox) in &mut ends {
            actor.act(now, Heard { line: DEVICE, bytes: &std::mem::take(&mut wire) }, outbox);
            while let Some((_, bytes)) = outbox.take_due(now) {
                decoder.bytes(channel, Some(now), &bytes)?;
                wire.extend(bytes);
            }
        }
    }
    decoder.finish()?;
    Ok(firsts)
}
