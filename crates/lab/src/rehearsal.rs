//! Playing against a sound device with no bench: what a case puts on the wire, and what a learned description lacks.

use std::path::Path;
use std::time::Duration;

use analysis::learn::Learned;
use hardware::link::Clock;
use model::actor::{Actor, DEVICE, Heard, Outbox};
use model::chunks::{RECEIVED, SENT, Sink};
use model::decoder::Decoder;
use model::error::Result;
use model::product::Product;
use model::profile::{Profile, builtin};
use model::side::Side;
use model::stream::{Each, Entry, Record, Sort};
use model::tamper::Tamperer;

use super::case::Case;
use crate::observation::Validity;
use crate::sim::Bench;
use crate::suite::Suite;
use crate::suites::{self, Options, Plan};
use crate::verdict::{Outcome, Verdict};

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

/// What `test charge` makes of a sound simulated pack that speaks a learned description, as a sentence without its full
/// stop. `None` if the description cannot play the charger, which its findings say.
pub fn of_learned(learned: &Learned, profile: &Profile) -> Option<String> {
    let outcomes = match learned.draft.can_play_charger().then(|| charge(learned, profile))? {
        Ok(outcomes) => outcomes,
        Err(error) => return Some(format!("A rehearsal of `test charge` could not start: {error}")),
    };
    let is_wanting = |outcome: &&Outcome| outcome.kind.counts(false) && outcome.verdict != Verdict::Pass;
    let Some(Outcome { name, seen, reason, .. }) = outcomes.iter().find(is_wanting) else {
        return Some("In a rehearsal of `test charge` on a simulated pack, each required case worked".into());
    };
    let lack = match seen.validity {
        _ if learned.draft.messages.iter().any(|message| message.example.is_none()) => {
            "a message is read as another, as said above"
        }
        Validity::NotReached if seen.trace.heard_since(seen.watched.start).1 == 0 => {
            "nothing in the rules makes the pack speak. Capture both ends, from before the charger is plugged in"
        }
        Validity::NotReached => {
            "the dialogue does not get as far as the case's change. Capture a whole plug-in, or add a rule that sends the changed message"
        }
        _ => reason.en.trim_end_matches('.'),
    };
    Some(format!("In a rehearsal of `test charge` on a simulated pack, case {name} did not work: {lack}"))
}

fn charge(learned: &Learned, profile: &Profile) -> Result<Vec<Outcome>> {
    let profile =
        if profile.has_battery { profile.clone() } else { catalog::product(Path::new(builtin::DEFAULT))?.profile };
    let product = catalog::speaking(profile, Some(learned.description.clone()))?;
    let plan = suites::plan(Suite::Charge, &product, &Options { skips_byte_map: true, ..Options::default() })?;
    let bench = Bench::new("pack".parse()?, &product, Clock::simulated())?;
    Ok(suites::run(&mut bench.rig(&product), Plan { edges: None, ..plan }, false).outcomes)
}
