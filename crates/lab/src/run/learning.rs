//! Learning the protocol of a relayed charger, at the start of a run.

use std::time::Duration;

use analysis::learn::{self, Options, Pack, Sample};
use describe::Description;
use model::chunks::{RECEIVED, SENT, Sink};
use model::error::Result;
use model::mismatch::Wakefulness;
use model::product::Product;
use model::side::Side;
use model::text::{Text, text};

use super::session::Session;
use crate::conclusion::Conclusion;
use crate::notice;
use crate::plug_ins::{self, PlugIns};
use crate::runner::learning_time;
use crate::trouble::could_not_go_on;
use crate::verdict::{Outcome, Verdict};

/// The learned description's name, in the report's folder and in messages.
const LEARNED: &str = "learned-protocol.toml";

impl Session<'_> {
    /// The usual safety notice, for a `plan` that takes `time` once the protocol is known.
    pub fn usual_notice(&self, plan: Text, time: Duration) -> Text {
        let first = text!("The protocol is first learned from several plug-ins.", "先通过数次接入学习协议。");
        let (plan, time) = match self.spec.bench.learns() {
            true => (first.then(&plan), time + learning_time(&self.rig)),
            false => (plan, time),
        };
        notice::words(&self.rig, &self.product.profile, &plan, time)
    }

    /// Gives a conclusion if the run ends here.
    pub fn learn(&mut self, with_silence: bool) -> Result<Option<Conclusion>> {
        self.record("learning.pcapng")?;
        let mut heard = plug_ins::run(&mut self.rig, with_silence);
        let learned = self.learned_from(&heard).unwrap_or_else(|error| Err(could_not_go_on(&error)));
        let wakefulness = learned.iter().flat_map(Product::dialogue).map(|it| it.wakefulness(Side::Battery)).next();
        for outcome in &mut heard.outcomes {
            // Only now is it known that a pack which is awake would have called.
            if outcome.verdict == Verdict::Pass
                && wakefulness == Some(Wakefulness::Calls)
                && outcome.seen.trace.traffic.is_empty()
            {
                outcome.verdict = Verdict::Inconclusive;
                outcome.reason = text!(
                    "No current, but the pack did not call, so it may have slept.",
                    "无电流，但电池组未发出呼叫，可能处于休眠状态。"
                );
            }
            self.rig.report(outcome, true);
        }
        self.product = match learned {
            Ok(product) => product,
            Err(why) => return Ok(Some(heard.conclude(&mut self.rig, why))),
        };
        self.rig.lines.tap.finish()?;
        (self.rig.pace, self.rig.relayed) = (self.product.pace(), wakefulness);
        self.doubt = heard.outcomes.iter().find(|outcome| outcome.verdict != Verdict::Pass).map(Outcome::named_reason);
        Ok(None)
    }

    fn learned_from(&self, heard: &PlugIns) -> Result<std::result::Result<Product, Text>> {
        let nothing = text!(
            "The protocol could not be learned. Check --baud, or describe the protocol and pass --protocol.",
            "未能学习出协议。请检查 --baud，或编写协议描述并通过 --protocol 指定。"
        );
        if !heard.is_whole() {
            return Ok(Err(nothing));
        }
        if heard.is_understood {
            self.rig.log.notifier.note("the two speak Appendix A, so there is nothing to learn");
            return Ok(Ok(self.product.clone()));
        }
        let mut sample = Sample::for_captures(heard.captures.len());
        for chunks in &heard.captures {
            for (from, time, bytes) in chunks {
                sample.bytes(if *from == Side::Battery { RECEIVED } else { SENT }, Some(*time), bytes)?;
            }
            sample.next_capture();
        }
        let (profile, baud) = (&self.product.profile, Some(self.product.pace().baud));
        let options = Options { profile: Some(profile), pack: Pack::Channel(RECEIVED), baud, ..Options::default() };
        let Ok(Some(learned)) = learn::learn(&sample, &options) else { return Ok(Err(nothing)) };
        let text = &learned.description.text;
        self.spec.folder.iter().try_for_each(|folder| folder.write(LEARNED, text))?;
        self.rig
            .log
            .notifier
            .note(format_args!("learned the protocol. {}", learned.findings.first().map_or("", String::as_str)));
        let description = Description::parse(LEARNED, text.as_bytes())?;
        let product = catalog::speaking(profile.clone(), Some(description.into())).map(Product::relayed);
        let usable = product.and_then(|product| product.dialogue()?.check_pair().map(|()| product));
        Ok(usable.map_err(|error| could_not_go_on(&error)))
    }
}
