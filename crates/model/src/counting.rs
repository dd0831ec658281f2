//! The commonest, the middle and the distinct among some values.

use std::collections::{BTreeMap, BTreeSet};

pub fn tally<T: Ord>(all: impl IntoIterator<Item = T>) -> BTreeMap<T, usize> {
    let mut counts = BTreeMap::new();
    all.into_iter().for_each(|one| *counts.entry(one).or_default() += 1);
    counts
}

/// The values with their counts, the commonest first.
pub fn ranked<T: Ord>(all: impl IntoIterator<Item = T>) -> Vec<(T, usize)> {
    let mut counts: Vec<_> = tally(all).into_iter().collect();
    counts.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
    counts
}

pub fn commonest<T: Ord>(all: impl IntoIterator<Item = T>) -> Option<(T, usize)> {
    ranked(all).into_iter().next()
}

/// The one value that all of them have.
pub fn constant<T: PartialEq>(all: impl IntoIterator<Item = T>) -> Option<T> {
    let mut all = all.into_iter();
    all.next().filter(|first| all.all(|other| other == *first))
}

pub fn median<T: Ord + Copy>(all: impl IntoIterator<Item = T>) -> Option<T> {
    let mut all: Vec<_> = all.into_iter().collect();
    all.sort_unstable();
    all.get(all.len() / 2).copied()
}

/// Each value once, in the order in which they first come.
pub fn once_each<T: Ord + Copy>(all: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = BTreeSet::new();
    all.into_iter().filter(|one| seen.insert(*one)).collect()
}
