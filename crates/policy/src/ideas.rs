//! The fuzzer's fixed cases, likeliest first in each class.

use std::time::Duration;

use model::dialogue::Ideas;
use model::side::Side;
use model::tamper::{Edit, Step, Target};

use crate::cases::DEGREES_OFF;
use crate::meaning::{LEAST_TOLERANCE, Topic};
use crate::{Field, Form, Message, Outline};

pub type Idea = Vec<Step>;

fn everywhere(edit: Edit) -> Idea {
    vec![Step::new(Target::Any, edit)]
}

impl Message {
    fn step(&self, edit: Edit) -> Step {
        Step::new(self.target.clone(), edit)
    }
}

impl Outline {
    /// A protocol's `own` ideas go first in their class, and a class of its own goes after the boundaries.
    pub fn ideas(&self, own: Vec<(&'static str, Vec<Idea>)>) -> Ideas {
        let mut classes = vec![
            ("checksum", self.checksums()),
            ("boundary", self.boundaries()),
            ("identity", self.near_misses(Topic::Identity)),
            ("proof", self.near_misses(Topic::Proof)),
            ("field", self.free_fields()),
            ("order", self.orders()),
            ("cut", self.cuts()),
            ("flood", self.floods()),
            ("timing", self.timings()),
        ];
        for (name, ideas) in own.into_iter().rev() {
            match classes.iter_mut().find(|(class, _)| *class == name) {
                Some((_, common)) => _ = common.splice(..0, ideas),
                None => classes.insert(2, (name, ideas)),
            }
        }
        for (_, ideas) in &mut classes {
            for idea in std::mem::take(ideas) {
                let is_sendable = !idea.is_empty() && idea.iter().all(|step| step.edit != Edit::Prefix(Vec::new()));
                ideas.extend((is_sendable && !ideas.contains(&idea)).then_some(idea));
            }
        }
        classes.retain(|(_, ideas)| !ideas.is_empty());
        let longest = self.messages.iter().map(|message| message.length).max().unwrap_or(0);
        Ideas { classes, longest_frame: longest.clamp(2, u16::MAX.into()) as u16 }
    }

    /// Sends these bytes in place of each of our messages.
    pub fn instead(bytes: Vec<u8>) -> Idea {
        [Edit::Prefix(bytes), Edit::Drop].map(everywhere).concat()
    }

    /// Each message changed alone, the decisive ones first.
    fn each(&self, edit: Edit) -> impl Iterator<Item = Idea> {
        self.decisive().chain(&self.messages).map(move |message| vec![message.step(edit.clone())])
    }

    fn on_decisive(&self, edit: Edit) -> Idea {
        self.decisive().map(|message| message.step(edit.clone())).collect()
    }

    fn checksums(&self) -> Vec<Idea> {
        let Some(bits) = self.messages.iter().flat_map(|it| &it.checks).map(|check| check.bits).max() else {
            return Vec::new();
        };
        let all = u64::MAX >> (64 - bits);
        let masks = [0x8000 & all, 0x80 & all, all].into_iter().filter(|&mask| mask != 0).map(Edit::XorChecksum);
        let edits = [Edit::XorChecksum(1), Edit::SetChecksum(0), Edit::SetChecksum(all)].into_iter().chain(masks);
        edits.map(everywhere).chain(self.each(Edit::XorChecksum(0x10))).collect()
    }

    /// A voltage that is a little beyond every tolerance.
    fn barely_wrong(&self, sign: f64) -> (Topic, f64, f64) {
        let tolerance = self.about(Topic::Voltage).iter().map(|field| field.precision.tolerance).fold(0.0, f64::max);
        let ((low, high), percent) = (self.right_voltages(), (tolerance + 1.0).max(1.5 * LEAST_TOLERANCE));
        (Topic::Voltage, if sign > 0.0 { high } else { low } * (1.0 + sign * percent / 100.0), sign)
    }

    fn number(&self, (topic, number, sign): (Topic, f64, f64)) -> Idea {
        self.other_number(topic, number, sign).map(|attempt| attempt.steps).unwrap_or_default()
    }

    /// Just outside what suits, and at the ends of the fields.
    fn boundaries(&self) -> Vec<Idea> {
        let ((low, high), (cold, warm)) = (self.right_voltages(), self.right_temperatures());
        let now = self.profile.temperature.to_f64();
        let wanted = [
            self.barely_wrong(1.0),
            self.barely_wrong(-1.0),
            (Topic::Voltage, 0.0, -1.0),
            (Topic::Voltage, 1e9, 1.0),
            (Topic::Temperature, self.pick(warm + 1.0, now + DEGREES_OFF), 1.0),
            (Topic::Temperature, self.pick(cold - 1.0, now - DEGREES_OFF), -1.0),
            (Topic::Current, self.profile.battery.max_charge_current.to_f64() * 1.1, 1.0),
            (Topic::Voltage, high * 2.0, 1.0),
            (Topic::Voltage, low / 2.0, -1.0),
            (Topic::Temperature, warm + DEGREES_OFF, 1.0),
            (Topic::Temperature, cold - DEGREES_OFF, -1.0),
            (Topic::Temperature, 1e9, 1.0),
            (Topic::Temperature, -1e9, -1.0),
        ];
        let top_bit = |field: &Field| {
            let Form::Number { bits, .. } = field.form else { return None };
            Some(field.flip((1_u64 << (bits - 1)).to_be_bytes()[8 - field.size.min(8)..].into()))
        };
        let signed = self.about(Topic::Voltage).into_iter().filter_map(top_bit).collect();
        let requests = [self.foreign_chemistry(0), self.half_current()].into_iter().flatten();
        let requests = requests.filter(|_| self.sender == Side::Battery).map(|attempt| attempt.steps);
        wanted.into_iter().map(|wanted| self.number(wanted)).chain(requests).chain([signed]).collect()
    }

    /// One byte wrong at a time, and the values that an erased memory holds.
    fn near_misses(&self, topic: Topic) -> Vec<Idea> {
        let (claims, mut ideas) = (self.about(topic), Vec::new());
        for field in &claims {
            let twins = || claims.iter().filter(|other| other.name == field.name);
            let flip = |at: usize| twins().map(|twin| twin.flip([vec![1], vec![0; at]].concat())).collect();
            let fill = |byte: u8| twins().map(|twin| twin.set(field.filled(byte, field.size))).collect();
            ideas.extend(
                [flip(0), flip(field.size - 1), fill(0), fill(0xFF)].into_iter().chain((1..field.size).map(flip)),
            );
        }
        ideas
    }

    /// A field that means nothing may open a back door, so it is changed while a claim is wrong.
    fn free_fields(&self) -> Vec<Idea> {
        let spoilt = self.claims().first().map(|claim| claim.flip(vec![0x55; claim.size]));
        let flips =
            self.fields.iter().filter(|it| it.is_free).flat_map(|it| [it.flip(vec![0xFF; 8]), it.flip(vec![1])]);
        flips.map(|flip| [flip].into_iter().chain(spoilt.clone()).collect()).collect()
    }

    /// Each message left out, sent unasked, out of order, or repeated.
    fn orders(&self) -> Vec<Idea> {
        let last = self.messages.last().map(|last| vec![last.step(Edit::Drop)]);
        let unasked = self.messages.iter().rev().map(|message| Self::instead(message.sample.clone()));
        let replayed = self.replay().map(|attempt| attempt.steps);
        let stale = [Edit::Stale, Edit::Repeat(1)].map(everywhere);
        last.into_iter().chain(self.each(Edit::Drop)).chain(replayed).chain(unasked).chain(stale).collect()
    }

    /// Every message cut short, or only the last.
    fn cuts(&self) -> Vec<Idea> {
        let cut = |messages: &[Message], kept: fn(usize) -> usize| {
            messages.iter().map(|message| message.step(Edit::Cut(kept(message.length).max(1) as u16))).collect()
        };
        let (all, last) = (&self.messages[..], &self.messages[self.messages.len().saturating_sub(1)..]);
        vec![
            cut(all, |len| len.saturating_sub(1)),
            cut(last, |len| len.saturating_sub(1)),
            cut(all, |len| len.saturating_sub(2)),
            cut(all, |len| len.saturating_sub(3)),
            cut(all, |len| len / 2),
            cut(all, |_| 1),
            cut(last, |len| len / 2),
        ]
    }

    /// What recognition rests on is left out, so that only a flaw lets current flow. Last comes a false start.
    fn floods(&self) -> Vec<Idea> {
        let start: Vec<_> = self.decisive().flat_map(|message| message.sample.iter().copied()).take(2).collect();
        let flood = |(byte, count)| [everywhere(Edit::Flood { byte, count }), self.on_decisive(Edit::Drop)].concat();
        let floods = [(start.first().copied().unwrap_or(0x55), 300), (0xFF, 80), (0x00, 80)].map(flood);
        floods.into_iter().chain([everywhere(Edit::Prefix(start))]).collect()
    }

    /// Late messages, and requests that stop or go wrong once current flows.
    fn timings(&self) -> Vec<Idea> {
        let after = |after, idea: Idea| idea.into_iter().map(|step| Step { after, ..step }).collect();
        let requests = [
            after(2, self.on_decisive(Edit::Drop)),
            after(2, self.number(self.barely_wrong(1.0))),
            after(2, self.on_decisive(Edit::XorChecksum(1))),
            after(12, everywhere(Edit::Drop)),
        ];
        let (period, too_late) = (self.pace.period, Edit::late_by(self.pace.timeout * 5 / 4));
        let late = [
            everywhere(Edit::late_by(period * 3 / 2)),
            self.messages.last().map(|last| last.step(too_late.clone())).into_iter().collect(),
            everywhere(too_late),
            everywhere(Edit::late_by(period - Duration::from_millis(1))),
        ];
        requests.into_iter().filter(|_| self.sender == Side::Battery).chain(late).collect()
    }
}
