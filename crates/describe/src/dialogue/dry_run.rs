//! Finds a rule's expression that can never work, by running it on made-up messages, variables and keys.

use std::sync::Arc;

use model::error::{Error, Result};
use model::message::{Fields, Value};
use model::phrases::count;
use model::profile::Profile;
use model::protocol::Protocol;

use super::Pair;
use super::memory::{Memory, Seen};
use super::script::{Binding, Rule, Script, Term};
use crate::field::{Amount, Field, FieldId, Repeat, Shape};
use crate::number::Kind;
use crate::{Described, Description, Strictness};

/// Each size up to this is tried for the bytes and lists whose size varies, and for the key.
const LARGEST: usize = 64;
/// Rules set variables from other variables, so they are run more than once.
const ROUNDS: usize = 6;
/// Lists within lists could ask for any number of values.
const MAX_VALUES: usize = 1 << 16;

/// What an expression's result is for.
#[derive(Clone, Copy)]
enum Purpose<'a> {
    Condition,
    Variable(usize),
    Field(&'a Field),
}

impl Description {
    /// Fails if some expression of a rule fails, or gives what its place cannot take, with every input that is tried.
    pub fn check_rules(self: &Arc<Self>) -> Result<()> {
        let profile = Profile::default();
        let pair = Pair::following(Default::default(), self, &profile, Described::new(self.clone(), &profile)?.pace());
        self.scripts.iter().flatten().try_for_each(|script| dry_run(&pair, script))
    }

    fn terms_of<'a>(&'a self, rule: &'a Rule) -> impl Iterator<Item = (&'a Term, Purpose<'a>)> {
        let assigned = rule.assignments.iter().map(|(variable, term)| (term, Purpose::Variable(*variable)));
        let conditions = rule.condition.iter().chain(&rule.charge).map(|term| (term, Purpose::Condition));
        let given = rule.sends.iter().flat_map(|sending| &sending.values);
        assigned.chain(conditions).chain(given.map(|(id, term)| (term, Purpose::Field(&self.fields[*id]))))
    }
}

fn dry_run(pair: &Pair, script: &Script) -> Result<()> {
    let (description, key) = (&pair.description, script.variables.len());
    let terms = script.rules.iter().flat_map(|rule| description.terms_of(rule).map(|term| (rule.line, term)));
    // The key is made up too, so it stands as one more variable.
    let terms: Vec<_> = terms.map(|(line, (term, purpose))| (line, with_key_as(key, term), purpose)).collect();
    // For each term, whether it has worked, or else the first failure once the variables were set.
    let mut outcomes: Vec<Option<Result<()>>> = terms.iter().map(|_| None).collect();
    let sizes = [16].into_iter().chain(1..=LARGEST).flat_map(|size| [16, 32, size].map(|key_size| (size, key_size)));
    let mut rng = fastrand::Rng::with_seed(0);
    for (trial, (size, key_size)) in sizes.enumerate() {
        let mut maker = Maker { description, size, trial, left: MAX_VALUES };
        let mut memory = Memory::default();
        for message in (0..description.messages.len()).filter(|&index| is_used(&terms, Binding::Message(index))) {
            memory.note(Seen { message, fields: maker.fields(description.fields_of(message)) });
        }
        memory.is_charging = trial % 2 == 1;
        memory.variables = vec![Value::Number(0.into()); key];
        memory.variables.push(Value::Bytes(vec![1; key_size]));
        for round in 1..=ROUNDS {
            for ((_, term, purpose), outcome) in terms.iter().zip(&mut outcomes) {
                // Rules act in any order, so one that clears a variable must not always come before one that reads it.
                if trial > 0 && matches!(purpose, Purpose::Variable(_)) && rng.bool() {
                    continue;
                }
                match run(pair, &mut memory, term, *purpose) {
                    Ok(()) => *outcome = Some(Ok(())),
                    failure if round == ROUNDS => _ = outcome.get_or_insert(failure),
                    Err(_) => {}
                }
            }
        }
        if outcomes.iter().all(|outcome| matches!(outcome, Some(Ok(())))) {
            break;
        }
    }
    let place = |line| format!("{}, line {line}: this rule can never work", description.origin);
    let mut failures = terms.iter().zip(outcomes).filter_map(|((line, ..), outcome)| Some((line, outcome?.err()?)));
    failures.next().map_or(Ok(()), |(line, error)| Err(error.at(place(line))))
}

fn is_used(terms: &[(usize, Term, Purpose)], wanted: Binding) -> bool {
    terms.iter().any(|(_, term, _)| term.uses(|source| source == wanted))
}

fn with_key_as(variable: usize, term: &Term) -> Term {
    let mut term = term.clone();
    if let Term::Computed(_, sources) = &mut term {
        let keys = sources.iter_mut().filter(|(_, source)| *source == Binding::Key);
        keys.for_each(|(_, source)| *source = Binding::Variable(variable));
    }
    term
}

fn run(pair: &Pair, memory: &mut Memory, term: &Term, purpose: Purpose) -> Result<()> {
    match purpose {
        Purpose::Condition => memory.is_true(term, pair).map(drop),
        Purpose::Variable(index) => memory.work_out(term, pair).map(|value| memory.variables[index] = value),
        Purpose::Field(field) => {
            fits(field, &memory.work_out(term, pair)?).map_err(|error| error.at(&field.label.name))
        }
    }
}

fn fits(field: &Field, value: &Value) -> Result<()> {
    if field.repeat.is_some() || matches!(field.shape, Shape::Group { .. }) {
        return Ok(());
    }
    match (field.raw(value, Strictness::Nearest)?, &field.shape, value) {
        (_, Shape::Bytes(Amount::Fixed(size)), Value::Bytes(bytes)) if bytes.len() != *size => Err(Error::new(
            format!("it takes {}, and the expression gives {}", count(*size as u64, "byte"), bytes.len()),
            format!("cut the result with [0..{size}], or fill it up with pad()"),
        )),
        _ => Ok(()),
    }
}

/// Makes up the values of messages, each with every field that it can have.
struct Maker<'a> {
    description: &'a Description,
    size: usize,
    trial: usize,
    left: usize,
}

impl Maker<'_> {
    fn fields(&mut self, ids: impl Iterator<Item = FieldId>) -> Fields {
        let all = &self.description.fields;
        let mut value = |field: &Field| match &field.repeat {
            None => self.member(field),
            Some(Repeat::Members(count)) => self.list(field, count),
            Some(Repeat::Bytes(_)) => self.list(field, &Amount::Rest(0)),
        };
        ids.map(|id| (all[id].label.name.clone(), value(&all[id]))).collect()
    }

    fn amount(&mut self, amount: &Amount) -> usize {
        let wanted = if let Amount::Fixed(fixed) = amount { *fixed } else { self.size }.min(self.left);
        self.left -= wanted;
        wanted
    }

    fn list(&mut self, field: &Field, count: &Amount) -> Value {
        Value::List((0..self.amount(count)).map(|_| self.member(field)).collect())
    }

    fn member(&mut self, field: &Field) -> Value {
        // It differs from field to field, so that no difference of two is always zero.
        let whole = (self.trial % 4 * (field.label.id + self.trial) % 17) as i128;
        let number = match &field.shape {
            Shape::Number(number) => number,
            Shape::Text { spelling, .. } if let Some(number) = &spelling.number => number,
            Shape::Text { size, .. } => return Value::Text("1".repeat(self.amount(size))),
            Shape::Bytes(size) => return Value::Bytes(vec![whole as u8; self.amount(size)]),
            Shape::Group { members, .. } => return Value::Group(self.fields(members.iter().copied())),
        };
        match number.names.get(self.trial % (number.names.len() + 1)) {
            Some((_, name)) => Value::Text(name.clone()),
            None if number.kind == Kind::Bool => Value::Bool(whole % 2 == 1),
            None if number.flags.is_empty() => Value::Number(number.scaled(whole)),
            None => Value::List(number.flags.iter().take(self.trial % 4).cloned().map(Value::Text).collect()),
        }
    }
}
