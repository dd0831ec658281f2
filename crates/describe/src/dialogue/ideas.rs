//! The fuzzer's fixed cases for a described protocol, likeliest first in each class.

use model::counting::Order;
use model::dialogue::Ideas;
use model::side::Side;
use model::tamper::{Edit, Step, Target};

use super::script::Claim;
use super::tester::Tester;
use crate::field::Shown;
use crate::meaning::{Meaning, Topic};

type Idea = Vec<Step>;

impl Tester<'_> {
    pub fn ideas(&self) -> Ideas {
        let longest = self.pair.script(self.ours).sent().into_iter().map(|message| self.length_of(message)).max();
        let mut classes = vec![
            ("checksum", self.checksums()),
            ("boundary", self.boundaries()),
            ("identity", self.near_misses(Topic::Identity)),
            ("proof", self.near_misses(Topic::Proof)),
            ("field", self.other_fields()),
            ("order", self.orders()),
            ("cut", self.cuts()),
            ("flood", self.floods()),
            ("timing", self.timings()),
        ];
        classes.retain(|(_, ideas)| !ideas.is_empty());
        Ideas { classes, longest_frame: longest.unwrap_or(0).clamp(2, u16::MAX.into()) as u16 }
    }

    /// The bytes that a cut counts. On a CAN bus, those of the data.
    fn length_of(&self, message: usize) -> usize {
        self.pair.sample_bytes(message).len().saturating_sub(self.pair.description.medium.header_length())
    }

    /// Our messages, with those that carry a claim first.
    fn messages(&self) -> Vec<(usize, Target)> {
        let (mut sent, claims) = (self.pair.script(self.ours).sent(), self.claims());
        sent.order_by_key(|&message| claims.iter().all(|claim| claim.message != message));
        sent.into_iter()
            .map(|message| (message, Target::Named(self.pair.description.messages[message].name.clone())))
            .collect()
    }

    /// Leaves out what recognition rests on, so that only a flaw lets current flow.
    fn without_claims(&self) -> Idea {
        let claims = self.claims();
        let needed = self
            .messages()
            .into_iter()
            .filter(|(message, _)| claims.is_empty() || claims.iter().any(|claim| claim.message == *message));
        needed.map(|(_, on)| Step::new(on, Edit::Drop)).collect()
    }

    fn checksums(&self) -> Vec<Idea> {
        let all = [
            Edit::XorChecksum(1),
            Edit::SetChecksum(0),
            Edit::SetChecksum(u64::MAX),
            Edit::XorChecksum(0x8000),
            Edit::XorChecksum(0x80),
        ];
        let each = self.messages().into_iter().map(|(_, on)| Step::new(on, Edit::XorChecksum(0x10)));
        let has_check = self.pair.description.fields.iter().any(|field| field.check.is_some());
        all.into_iter()
            .map(|edit| Step::new(Target::Any, edit))
            .chain(each)
            .filter(|_| has_check)
            .map(|step| vec![step])
            .collect()
    }

    /// Just outside what suits, and at the ends of the fields.
    fn boundaries(&self) -> Vec<Idea> {
        let (profile, fields) = (&self.pair.profile, &self.pair.description.fields);
        let meaning = if self.ours == Side::Charger { Meaning::ChargerVoltage } else { Meaning::BatteryVoltage };
        let tolerance =
            self.about(Topic::Voltage).iter().map(|claim| fields[claim.field].voltage_tolerance()).fold(0.0, f64::max);
        let ((low, high), off) = (meaning.accepted(profile), (tolerance + 1.0) / 100.0);
        let (cold, warm) = match self.ours {
            Side::Battery => Meaning::BatteryTemperature.accepted(profile),
            Side::Charger => (profile.temperature.to_f64() - 4.0, profile.temperature.to_f64() + 4.0),
        };
        let wanted = [
            (Topic::Voltage, high * (1.0 + off), true),
            (Topic::Voltage, low * (1.0 - off), false),
            (Topic::Voltage, 0.0, false),
            (Topic::Voltage, 1e9, true),
            (Topic::Temperature, warm + 1.0, true),
            (Topic::Temperature, cold - 1.0, false),
            (Topic::Current, profile.battery.max_charge_current.to_f64() * 1.1, true),
            (Topic::Voltage, high * 2.0, true),
            (Topic::Voltage, low / 2.0, false),
            (Topic::Temperature, 1e9, true),
        ];
        let numbers = wanted
            .into_iter()
            .filter_map(|(topic, number, is_upward)| self.other_number(topic, number, is_upward).ok());
        let top_bit = |claim: &Claim| {
            let bit = 1_u64 << (fields[claim.field].number()?.width.bits - 1);
            Some(self.step(*claim, |field| Edit::Flip {
                field,
                bits: bit.to_be_bytes()[8 - self.size_of(*claim).min(8)..].into(),
            }))
        };
        let signed: Idea = self.about(Topic::Voltage).iter().filter_map(top_bit).collect();
        let others =
            self.cases().into_iter().filter(|case| matches!(&*case.name, "half-current" | "chemistry-mismatch"));
        let attempts = numbers.chain(others.filter_map(|case| case.attempt.ok()));
        attempts.map(|attempt| attempt.steps).chain([signed]).filter(|idea| !idea.is_empty()).collect()
    }

    /// One byte wrong at a time, and the values that an erased memory holds.
    fn near_misses(&self, topic: Topic) -> Vec<Idea> {
        let (claims, fields) = (self.about(topic), &self.pair.description.fields);
        let mut ideas = Vec::new();
        for &claim in &claims {
            let (field, size) = (&fields[claim.field], self.size_of(claim));
            let twins = || claims.iter().copied().filter(|other| fields[other.field].label.name == field.label.name);
            let flip = |at: usize| {
                twins()
                    .map(|twin| self.step(twin, |field| Edit::Flip { field, bits: [vec![1], vec![0; at]].concat() }))
                    .collect()
            };
            let fill = |byte: u8| match field.number() {
                Some(number) => format!("{:#x}", u64::from_be_bytes([byte; 8]) & number.width.mask()),
                None if matches!(field.shape, crate::field::Shape::Text { .. }) => {
                    char::from(byte).to_string().repeat(size)
                }
                None => format!("{byte:02X}").repeat(size),
            };
            let mut own: Vec<Idea> = [0, size - 1].into_iter().chain(1..size.saturating_sub(1)).map(flip).collect();
            own.splice(
                2..2,
                [0, 0xFF].map(|byte| {
                    twins().map(|twin| self.step(twin, |field| Edit::Set { field, value: fill(byte) })).collect()
                }),
            );
            own.retain(|idea| !ideas.contains(idea));
            own.dedup();
            ideas.extend(own);
        }
        ideas
    }

    /// A field that means nothing may open a back door, so it is changed while the claims are wrong.
    fn other_fields(&self) -> Vec<Idea> {
        let description = &self.pair.description;
        let spoil =
            |claim: Claim| self.step(claim, |field| Edit::Flip { field, bits: vec![0x55; self.size_of(claim)] });
        let mut ideas = Vec::new();
        for (message, on) in self.messages() {
            let plain = description.fields_of(message).map(|id| &description.fields[id]);
            let is_selector = |id| description.messages[message].selectors.iter().any(|guard| guard.field == id);
            for field in plain.filter(|field| {
                field.number().is_some()
                    && field.means.is_none()
                    && (field.shown != Shown::Never || is_selector(field.label.id))
            }) {
                for bits in [vec![0xFF; 8], vec![1]] {
                    let step = Step::new(on.clone(), Edit::Flip { field: field.label.name.clone(), bits });
                    ideas.push([step].into_iter().chain(self.claims().into_iter().take(1).map(spoil)).collect());
                }
            }
        }
        ideas
    }

    /// Each message left out, out of order, or repeated.
    fn orders(&self) -> Vec<Idea> {
        let dropped = self.messages().into_iter().map(|(_, on)| vec![Step::new(on, Edit::Drop)]);
        let alone = self.messages().into_iter().rev().map(|(message, _)| {
            vec![
                Step::new(Target::Any, Edit::Prefix(self.pair.sample_bytes(message))),
                Step::new(Target::Any, Edit::Drop),
            ]
        });
        let stale = [Edit::Stale, Edit::Repeat(1)].map(|edit| vec![Step::new(Target::Any, edit)]);
        let replayed: Idea = self.about(Topic::Proof).into_iter().map(|claim| self.step(claim, Edit::Replay)).collect();
        let is_sendable =
            |idea: &Idea| !idea.is_empty() && idea.iter().all(|step| step.edit != Edit::Prefix(Vec::new()));
        dropped.chain([replayed]).chain(alone).chain(stale).filter(is_sendable).collect()
    }

    fn cuts(&self) -> Vec<Idea> {
        let cut = |short_by: fn(usize) -> usize| {
            let each = self
                .messages()
                .into_iter()
                .map(|(message, on)| Step::new(on, Edit::Cut(short_by(self.length_of(message)).max(1) as u16)));
            each.collect()
        };
        vec![
            cut(|len| len.saturating_sub(1)),
            cut(|len| len.saturating_sub(2)),
            cut(|len| len.saturating_sub(3)),
            cut(|len| len / 2),
            cut(|_| 1),
        ]
    }

    fn floods(&self) -> Vec<Idea> {
        let start = self.messages().first().and_then(|(message, _)| self.pair.sample_bytes(*message).first().copied());
        let flood =
            |(byte, count)| [vec![Step::new(Target::Any, Edit::Flood { byte, count })], self.without_claims()].concat();
        [(start.unwrap_or(0x55), 300), (0xFF, 80), (0x00, 80)].map(flood).into()
    }

    fn timings(&self) -> Vec<Idea> {
        let pace = self.pair.pace;
        let late = |time| Step::new(Target::Any, Edit::late_by(time));
        let mut ideas = vec![vec![late(pace.period * 3 / 2)], vec![late(pace.timeout * 5 / 4)]];
        if self.ours == Side::Battery {
            ideas.insert(0, vec![Step { after: 12, ..Step::new(Target::Any, Edit::Drop) }]);
        }
        ideas
    }
}
