//! Runs a family of variations. They share one spell of power and the control after it, where the device allows that.

use std::time::Duration;

use model::mismatch::Kind;
use model::text::{Text, text};

use super::Runner;
use crate::attempt::{KeepPower, Try};
use crate::case::Case;
use crate::habits::Memory;
use crate::observation::{Observation, Validity};

/// What the variations of one family have shown so far.
#[derive(Default)]
struct Tally {
    accepted: Vec<Text>,
    /// The first variation in which current flowed, the first that showed nothing, and the latest that were refused.
    flowed: Option<Observation>,
    doubtful: Option<Observation>,
    refused: Option<Observation>,
    had_gap: bool,
}

impl Runner<'_> {
    /// Gives what decides the case, and the words that go in front of its reason.
    pub(super) fn vary(&mut self, variations: &[Case]) -> (Observation, Text) {
        let (mut tally, mut rest) = (Tally::default(), variations);
        while !rest.is_empty() && tally.doubtful.is_none() {
            if let Some(why) = self.why_not_vary(tally.flowed.is_some()) {
                tally.doubtful = Some(why);
            } else if self.habits.locks_out {
                self.alone(&rest[0], &mut tally);
                rest = &rest[1..];
            } else {
                rest = &rest[self.spell(rest, &mut tally)..];
            }
        }
        let count = variations.len();
        let words = match &tally.accepted[..] {
            [] if tally.doubtful.is_some() || count == 1 => Text::default(),
            [] => text!("All {count} variations were refused.", "{count} 种变化均被拒绝。"),
            all => {
                let Text { en, zh } = Text::join(all.iter().cloned(), "; ", "；");
                text!("Accepted: {en}.", "被接受的变化：{zh}。")
            }
        };
        (tally.flowed.or(tally.doubtful).or(tally.refused).unwrap_or_default(), words)
    }

    pub(super) fn why_not_vary(&mut self, has_failed: bool) -> Option<Observation> {
        let why = match self.rig.halted.clone() {
            Some(halted) => return Some(Observation::not_run(halted)),
            None if (has_failed || self.cannot_pass) && !self.has_time_for(1) => {
                text!(
                    "The run could no longer pass, and had taken long enough.",
                    "本次试验已不可能通过，且用时已经较长。"
                )
            }
            None if self.habits.memory == Memory::Lasting => {
                text!("The device never forgets a recognition.", "被测设备始终保持互认结果。")
            }
            None => match self.ensure_control(self.rig.test.amps) {
                Ok(Validity::Valid) => return None,
                Ok(_) => text!("The control before it did not pass.", "此前的对照未通过。"),
                Err(trouble) => return Some(*trouble),
            },
        };
        Some(Observation::skipped(why))
    }

    /// Runs one variation with a control and a spell of its own. Says whether it was refused.
    fn alone(&mut self, variation: &Case, tally: &mut Tally) -> bool {
        let seen = self.negative(variation);
        let seen = self.with_evidence(seen);
        let is_refused = seen.is_as_expected(Kind::Required);
        self.note(variation, seen, tally);
        is_refused
    }

    fn note(&mut self, variation: &Case, seen: Observation, tally: &mut Tally) {
        self.accepts.note(variation, &seen);
        if seen.is_accepted() {
            let words = variation.departure.iter().map(|departure| departure.text());
            tally.accepted.extend(words.filter(|words| !tally.accepted.contains(words)).collect::<Vec<_>>());
            // One that rests on no guess can fail the device.
            tally.flowed.take_if(|earlier| !earlier.is_blamed() && seen.is_blamed());
            tally.flowed.get_or_insert(seen);
        } else if seen.is_as_expected(Kind::Required) {
            tally.refused = Some(seen);
        } else {
            tally.doubtful.get_or_insert(seen);
        }
    }

    /// Tries them one after another, and gives how many of them are settled. If none is, it has learned something.
    fn spell(&mut self, variations: &[Case], tally: &mut Tally) -> usize {
        let mut refused = Vec::new();
        for (at, variation) in variations.iter().enumerate() {
            let how = Try::new(Duration::ZERO, self.rig.test.amps, KeepPower::IfAsExpected);
            let defers_reading = self.rig.is_read_by_operator() && at + 1 < variations.len();
            let seen = self.attempt(variation, Try { defers_reading, ..how });
            if seen.is_as_expected(Kind::Required) && self.habits.is_usual_nap(seen.nap, self.rig) {
                refused.push(seen);
            } else if seen.has_gap && !seen.flow.may_be_charging() && !std::mem::replace(&mut tally.had_gap, true) {
                // Among so many watches, a computer may well pause once. The spell is run again.
                return 0;
            } else if seen.trouble.is_some() {
                tally.doubtful = Some(self.with_evidence(seen));
                return 0;
            } else if seen.flow.is_charging() {
                return self.find_cause(&variations[..=at], seen, refused, tally);
            } else if seen.is_shared {
                self.habits.needs_plug_in = true;
                return 0;
            } else if self.rig.is_read_by_operator() {
                // Nobody has read the meter for the earlier ones.
                self.habits.locks_out = true;
                return 0;
            } else if refused.is_empty() {
                self.alone(variation, tally);
                return 1;
            } else {
                break;
            }
        }
        let (trace, count) = (self.rig.take_trace(), refused.len());
        if !self.close_spell() {
            return 0;
        }
        variations.iter().zip(&refused).for_each(|(variation, seen)| self.accepts.note(variation, seen));
        tally.refused = refused.into_iter().reduce(Observation::followed_by).map(|seen| Observation { trace, ..seen });
        count
    }

    /// Current flowed in the last of these, which may be the late effect of an earlier one, or left over from the control.
    fn find_cause(&mut self, tried: &[Case], seen: Observation, refused: Vec<Observation>, tally: &mut Tally) -> usize {
        let (seen, last) = (self.with_evidence(seen), tried.len() - 1);
        let (is_timed, needed_plug_in) = (!self.rig.is_read_by_operator(), self.habits.needs_plug_in);
        // Once the case has its verdict, the rest is a measurement, and nothing need be shown twice.
        let is_measured = tally.flowed.as_ref().is_some_and(|flowed| flowed.is_blamed() || seen.guess.is_some());
        if is_timed && is_measured {
            self.note(&tried[last], seen, tally);
        } else if self.alone(&tried[last], tally) || !is_timed {
            // Each is tried, for the table, even after one has been accepted.
            let accepted = tried[..last].iter().filter(|variation| !self.alone(variation, tally)).count();
            let is_explained = self.habits.needs_plug_in != needed_plug_in || accepted > 0 || tally.flowed.is_some();
            tally.doubtful = tally
                .doubtful
                .take()
                .or((!is_explained).then_some(Observation { validity: Validity::Unrepeated, ..seen }));
            return tried.len();
        }
        // The current has shown that the device was not locked out during the earlier ones.
        tried.iter().zip(&refused).for_each(|(variation, seen)| self.accepts.note(variation, seen));
        tried.len()
    }
}
