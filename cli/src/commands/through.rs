//! `--through`: the pack's own charger on a second line, and learning its protocol where none is named.

use std::time::Duration;

use analysis::learn::{self, Options, Pack, Sample};
use describe::Description;
use lab::plug_ins::{self, PlugIns};
use lab::record::Conclusion;
use lab::rig::Rig;
use lab::sim::Port;
use lab::verdict::{Verdict, sentence};
use live::unechoed::unechoed;
use model::chunks::{RECEIVED, SENT, Sink};
use model::error::{Error, Result};
use model::mismatch::Wakefulness;
use model::product::Product;
use model::side::Side;
use model::text::{Text, text};

use super::relay::check_apart;
use super::session::Session;
use super::setup::Setup;
use crate::console;

/// As the report's folder and its messages call the description.
const LEARNED: &str = "learned-protocol.toml";

pub struct Through {
    pub port: Port,
    /// No `--protocol` was given.
    pub learns: bool,
}

impl Through {
    /// Refuses a bench on which the source of the current cannot be told.
    pub fn check(&self, setup: &Setup) -> Result<()> {
        setup.port.iter().try_for_each(|pack| check_apart([pack, &self.port]))?;
        let is_simulated_charger = matches!(&self.port, Port::Sim(spec) if spec.side == Side::Charger);
        if (setup.is_simulated() || matches!(self.port, Port::Sim(_))) && !is_simulated_charger {
            return Err(Error::new(format!("{} cannot be the charger here", self.port), "use --through sim:charger"));
        }
        if setup.supply.is_none() && !setup.is_simulated() {
            let hint = "feed the pack from a bench supply and name it, or give --supply ask; see docs/wiring.md";
            return Err(Error::new("--through needs --supply, since the current must not be the charger's", hint));
        }
        Ok(())
    }

    /// `devices` is what a simulated charger speaks.
    pub fn connect(&self, rig: &mut Rig, product: &Product, devices: &Product) -> Result<()> {
        let clock = rig.lines.clock.clone();
        let charger = self.port.open(
            if matches!(self.port, Port::Sim(_)) { devices } else { product },
            &clock,
            &crate::console::notifier(),
        )?;
        rig.lines.add(unechoed(charger, Side::Charger, false, product, &clock));
        rig.lines.wrap_device(|pack| unechoed(pack, Side::Battery, false, product, &clock));
        rig.relayed = Some(product.dialogue()?.wakefulness(Side::Battery));
        Ok(())
    }
}

impl Session<'_> {
    /// Learns the protocol, after showing `plan`. Gives a conclusion if the run ends there.
    pub fn learn(&mut self, plan: &Text, time: Duration, with_silence: bool) -> Result<Option<Conclusion>> {
        let first = text!("The protocol is first learned from several plug-ins.", "先通过数次接入学习协议。");
        self.ask_to_begin(&first.then(plan), time + plug_ins::expected_time(&self.rig))?;
        self.record("learning.pcapng")?;
        let tell = self.teller();
        let mut heard = plug_ins::run(&mut self.rig, with_silence, tell);
        let product = match self.learned_from(&heard)? {
            Ok(product) => product,
            Err(why) => return Ok(Some(heard.conclude(&mut self.rig, why))),
        };
        let wakefulness = product.dialogue()?.wakefulness(Side::Battery);
        for silence in heard.outcomes.iter_mut().filter(|outcome| outcome.verdict == Verdict::Pass) {
            if wakefulness == Wakefulness::Calls && silence.seen.trace.traffic.is_empty() {
                silence.verdict = Verdict::Inconclusive;
                silence.reason = text!(
                    "No current, but the pack did not call, so it may have slept.",
                    "无电流，但电池组未发出呼叫，可能处于休眠状态。"
                );
            }
        }
        self.rig.lines.tap.finish()?;
        (self.rig.pace, self.rig.relayed) = (product.pace(), Some(wakefulness));
        (self.product, self.earlier) = (product, heard.outcomes);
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
            console::note("the two speak Appendix A, so there is nothing to learn");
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
        self.folder.iter().try_for_each(|folder| folder.write(LEARNED, text))?;
        console::note(format_args!("learned the protocol. {}", learned.findings.first().map_or("", String::as_str)));
        let description = Description::parse(LEARNED, text.as_bytes())?;
        let product = catalog::speaking(profile.clone(), Some(description.into())).map(Product::relayed);
        let usable = product.and_then(|product| product.dialogue()?.check_pair().map(|()| product));
        Ok(usable.map_err(|error| sentence(&error)))
    }
}
