//! Which channel a line's data belongs to, in logs that name the ends or the ports.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use super::parts::{Facts, Field};
use super::vocabulary::is_port;
use crate::ONLY;

const MAX_NAMED_SIDES: usize = 8;

/// What names the channels, beside words and arrows for the direction.
#[derive(Debug, Default, PartialEq, Eq)]
pub enum Names {
    #[default]
    Nothing,
    /// The word in front of the data.
    Caption,
    /// Only this caption has been seen, so another would be a second side.
    BesideOne(String),
    /// An end or a port, wherever the line names it.
    Party,
    /// Several ports, each with its own directions.
    PortAndSide,
}

impl Names {
    pub fn channel<'a>(&self, line: &'a str, field: &Field, party: &'a str) -> Option<Cow<'a, str>> {
        Some(match (self, field.side) {
            (Self::Party, _) if !party.is_empty() => party.into(),
            (Self::PortAndSide, Some(side)) if !party.is_empty() => format!("{party}-{}", side.channel).into(),
            (_, Some(side)) => side.channel.into(),
            (Self::Caption, _) => field.name(line)?.into(),
            (Self::BesideOne(one), _) => field.name(line).map(|name| if name == one { ONLY } else { name })?.into(),
            _ => return None,
        })
    }
}

/// The names that come with the data of a file's first lines.
#[derive(Default)]
pub struct Census {
    rows: usize,
    captions: BTreeMap<String, usize>,
    parties: BTreeMap<String, usize>,
    sides: BTreeSet<&'static str>,
    pairs: BTreeSet<(String, &'static str)>,
}

impl Census {
    pub fn heading(&mut self, facts: &Facts) {
        self.sides.extend(facts.side.filter(|_| facts.is_heading).map(|side| side.channel));
    }

    pub fn add(&mut self, line: &str, field: &Field, party: &str) {
        let side = field.side.map(|side| side.channel);
        self.rows += 1;
        self.sides.extend(side);
        if let Some(name) = field.name(line).filter(|_| side.is_none()) {
            *self.captions.entry(name.into()).or_default() += 1;
        }
        if !party.is_empty() {
            *self.parties.entry(party.into()).or_default() += 1;
            self.pairs.extend(side.map(|side| (party.into(), side)));
        }
    }

    pub fn names(self) -> Names {
        let has_parties = (2..=MAX_NAMED_SIDES).contains(&self.parties.len())
            && self.parties.values().sum::<usize>() * 10 >= self.rows * 9;
        match self.captions.len() {
            _ if has_parties && self.sides.len() < 2 => Names::Party,
            _ if has_parties && self.pairs.len() > 2 && self.parties.keys().all(|name| is_port(name)) => {
                Names::PortAndSide
            }
            // The sides are in the headings.
            1 if self.sides.len() == 2 && self.captions.values().sum::<usize>() == self.rows => Names::Nothing,
            1 => Names::BesideOne(self.captions.into_keys().collect()),
            2 => Names::Caption,
            3..=MAX_NAMED_SIDES if self.captions.values().all(|&count| count > 1) => Names::Caption,
            _ => Names::Nothing,
        }
    }
}
