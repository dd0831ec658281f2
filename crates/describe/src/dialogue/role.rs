//! A described end as a source of messages, as a role with a state in words, and as a simulated device's firmware.

use std::sync::Arc;
use std::time::Duration;

use model::actor::{DEVICE, Heard, Outbox};
use model::decimal::Decimal;
use model::dialogue::{Firmware, Knob, MessageSource, Role};
use model::phrases::printable;
use model::side::Side;
use model::tamper::Draft;
use model::text::{Text, text};
use model::transport::Endpoints;

use super::end::End;
use crate::meaning::{Meaning, Topic};

impl MessageSource for End {
    fn step(&mut self, now: Duration, heard: Heard, _outbox: &mut Outbox) -> Vec<Box<dyn Draft>> {
        self.advance(now, heard.on(DEVICE)).into_iter().map(|frame| self.pair.draft(frame)).collect()
    }

    fn deadline(&self) -> Option<Duration> {
        self.next_deadline()
    }

    fn endpoints(&self) -> Endpoints {
        self.pair.endpoints(self.side)
    }

    fn progress(&self) -> Text {
        let (history, name) = (&self.history, |&index: &usize| self.pair.description.messages[index].name.as_str());
        let steps = history.steps.iter().map(name).collect::<Vec<_>>().join(" → ");
        let mut words = match history.steps.len() {
            0 => text!("The dialogue never began.", "对话未能开始。"),
            _ => text!("The dialogue got this far: {steps}.", "对话进行到：{steps}。"),
        };
        if let Some((message, bytes)) = &history.last_sent {
            let (message, bytes) = (name(message), self.pair.description.medium.show(bytes));
            words = words.then(&text!("We last sent `{message}`: {bytes}.", "最后发送的是“{message}”：{bytes}。"));
        }
        words = words.then(&match history.refusal.as_ref().or(history.last_heard.as_ref()) {
            Some(Text { en, zh }) => text!("We last heard: {en}.", "最后收到的是：{zh}。"),
            None => text!("Nothing came back.", "未收到任何数据。"),
        });
        if let Some(fault) = &history.fault {
            words = words.then(&text!("A rule failed: {fault}.", "有规则执行失败：{fault}。"));
        }
        let sent_proof = history.steps.iter().any(|&step| {
            self.script().sent().contains(&step)
                && self.pair.description.meanings_in(step).any(|claim| claim.meaning == Meaning::Proof)
        });
        let hint = text!(
            "If the device goes no further after our proof, check the key.",
            "若设备在我方应答后不再继续，请检查密钥。"
        );
        if sent_proof { words.then(&hint) } else { words }
    }
}

impl End {
    /// Whether nothing in the description bears on its switch or its output.
    fn only_reads(&self) -> bool {
        self.pair.claims_of(self.side.other()).is_empty()
            && self.script().rules.iter().all(|rule| rule.charge.is_none())
    }

    /// The meanings of the numbers that it sends, and that can be changed while it runs.
    fn adjustable(&self) -> Vec<Meaning> {
        let sent = self.script().sent();
        let claims: Vec<_> = sent.iter().flat_map(|&message| self.pair.description.meanings_in(message)).collect();
        let is_sent = |meaning| claims.iter().any(|claim| claim.meaning == meaning);
        Meaning::ALL.iter().copied().filter(|&it| is_sent(it) && it.quantity(&self.pair.profile).is_some()).collect()
    }
}

impl Role for End {
    fn state(&self) -> String {
        let (history, states) = (&self.history, &self.script().states);
        let is_pack = self.side == Side::Battery;
        let what = match (&history.fault, &history.refusal) {
            (Some(fault), _) => format!("a rule failed: {}", printable(fault)),
            (_, Some(refusal)) => format!("refused: {}", refusal.en),
            _ if !self.may_charge() => {
                format!("refused: {} °C is outside my own window", self.pair.profile.temperature)
            }
            _ if self.session.alive.is_some() && self.only_reads() => "talking".into(),
            _ if self.session.memory.is_charging => (if is_pack { "switch closed" } else { "output on" }).into(),
            _ if history.has_timed_out => "no good message in time".into(),
            _ if self.session.alive.is_some() => {
                (if is_pack { "talking, switch open" } else { "talking, output off" }).into()
            }
            _ => "waiting for the other end".into(),
        };
        if states.len() > 1 { format!("{}: {what}", states[self.session.state]) } else { what }
    }

    fn has_refused(&self) -> bool {
        self.history.refusal.is_some()
    }

    fn knobs(&self) -> Vec<Knob> {
        let knob = |meaning: Meaning| {
            let (unit, (decimals, lowest)) =
                (meaning.topic().unit(), if meaning.topic() == Topic::Temperature { (0, -50) } else { (1, 0) });
            let units = (meaning.quantity(&self.pair.profile)?.to_f64() * 10_f64.powi(decimals.into())).round() as i128;
            let lead = format!(" {} ", meaning.short_name());
            Some(Knob { lead, value: Decimal::new(units, decimals), unit: unit.into(), step: 1, range: lowest..=9999 })
        };
        self.adjustable().into_iter().filter_map(knob).collect()
    }

    fn set_knob(&mut self, index: usize, value: Decimal) {
        if let Some(meaning) = self.adjustable().get(index) {
            meaning.set(Arc::make_mut(&mut self.pair.profile), value);
        }
    }
}

impl Firmware for End {
    fn step(&mut self, now: Duration, heard: &[u8]) -> Vec<Vec<u8>> {
        let (mut endpoints, mut outbox) = (std::mem::take(&mut self.endpoints), Outbox::default());
        endpoints.act(now, Heard { line: DEVICE, bytes: heard }, &mut outbox, |heard, outbox| {
            self.advance(now, heard.bytes).iter().for_each(|it| outbox.send_at(now, it.wire(&self.pair.description)));
        });
        self.endpoints = endpoints;
        std::iter::from_fn(|| outbox.take_due(now)).map(|(_, write)| write).collect()
    }

    fn deadline(&self) -> Option<Duration> {
        self.next_deadline().into_iter().chain(self.endpoints.deadline()).min()
    }

    fn amps(&self) -> Option<f64> {
        let profile = &self.pair.profile;
        let amps = match self.session.requested_amps.filter(|_| self.side == Side::Charger) {
            Some(_) if self.leniency.overlooks.contains(&Topic::Current) => profile.charger.current.max.to_f64(),
            Some(amps) => amps.clamp(0.0, profile.charger.current.max.to_f64()),
            None => profile.charge_current().to_f64(),
        };
        (self.session.memory.is_charging && self.may_charge()).then_some(amps)
    }

    fn set_temperature(&mut self, temperature: Decimal) {
        Arc::make_mut(&mut self.pair.profile).temperature = temperature;
    }

    fn restart(&mut self) {
        *self = Self::new(self.side, &self.pair, self.leniency.clone());
    }
}
