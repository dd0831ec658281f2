//! Flawed firmware, derived by rule from what the device's peer sends. A suite is proved by letting none of it pass.

use crate::leniency::Leniency;
use crate::meaning::Topic;
use crate::mutation::{Comparison, Mutant, Mutation};
use crate::outline::{Field, Form, Outline};

impl Outline {
    /// Each claim's name, and the fields that state it.
    pub fn named_claims(&self) -> Vec<(&str, Vec<&Field>)> {
        let mut claims = Vec::<(&str, Vec<&Field>)>::new();
        for field in self.claims() {
            let name = match field.topic() {
                Some(Topic::Identity | Topic::Proof) => &field.name,
                Some(Topic::Voltage) => "voltage",
                Some(Topic::Chemistry) => self.pick("chemistry", ""),
                // A pack need not look at its charger's temperatures or currents.
                Some(Topic::Temperature) => self.pick("temperature", ""),
                _ => "",
            };
            match claims.iter_mut().find(|(known, _)| *known == name) {
                Some((_, fields)) => fields.push(field),
                None => claims.extend((!name.is_empty()).then(|| (name, vec![field]))),
            }
        }
        claims
    }

    /// The mutants of each comparison in a device that hears this end, without those that take nothing wrong.
    pub fn comparison_mutants(&self) -> Vec<Mutant> {
        let of_claim = |(name, fields): (&str, Vec<&Field>)| {
            let mutants = match fields[0].topic() {
                Some(topic @ (Topic::Voltage | Topic::Temperature)) => self.of_number(topic, &fields),
                _ => of_code(&fields),
            };
            mutants.into_iter().map(|(kind, mutation)| Mutant::new(name, &kind.name(), mutation)).collect::<Vec<_>>()
        };
        self.named_claims().into_iter().flat_map(of_claim).collect()
    }

    fn of_number(&self, topic: Topic, fields: &[&Field]) -> Vec<(Comparison, Mutation)> {
        use Comparison::*;
        let Form::Number { bits, nearest, .. } = &fields[0].form else { return Vec::new() };
        let own = Leniency::own_value(topic, &self.profile);
        let wrapped = (-8..=8).map(|turns| own + f64::from(256 * turns) * fields[0].precision.step);
        let values: Vec<_> = wrapped.chain([0.0, -1e6, 1e6]).filter_map(nearest).map(|it| it.to_f64()).collect();
        // Every field states the same value, so a range is moved whole.
        let takes = |leniency: &Leniency, value: f64| {
            let takes = |field: &Field| Some(leniency.accepts(field.meaning?, field.precision, value, &self.profile));
            fields.iter().all(|field| takes(field) == Some(true))
        };
        let is_flawed = |(_, mutation): &(_, Mutation)| {
            let flawed = Leniency { mutations: vec![mutation.clone()], ..Leniency::default() };
            values.iter().any(|&value| takes(&flawed, value) && !takes(&Leniency::default(), value))
        };
        let kinds = [Dropped, TakesHigher, TakesLower, TakesZero, WrapsDifference, WrapsValues, Signed(*bits)];
        kinds.into_iter().map(|kind| (kind, Mutation::Number(topic, kind))).filter(is_flawed).collect()
    }
}

impl Field {
    fn topic(&self) -> Option<Topic> {
        self.meaning.map(|meaning| meaning.topic())
    }
}

fn of_code(fields: &[&Field]) -> Vec<(Comparison, Mutation)> {
    use Comparison::*;
    let (expected, size) = (&fields[0].expected, fields[0].size);
    // A proof has no expected value, and may be any.
    let is_all = |byte| !expected.is_empty() && expected.iter().rev().take(size).all(|&it| it == byte);
    let mut kinds = vec![Dropped];
    kinds.extend(Comparison::single_bytes(size));
    // Of two bytes, to skip one is to compare only the other.
    kinds.extend((0..size).filter(|_| size > 2).map(SkipsByte));
    kinds.extend((!is_all(0xFF)).then_some(TakesHigher));
    kinds.extend([TakesLower, TakesZero].into_iter().filter(|_| !is_all(0)));
    let ids = || fields.iter().map(|field| field.id).collect();
    kinds.into_iter().map(|kind| (kind, Mutation::Code(ids(), kind))).collect()
}
