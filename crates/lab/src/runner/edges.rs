//! Bisects for the highest and the lowest voltage that the device accepts. This is a measurement, and gives no verdict.

use std::time::Duration;

use model::mismatch::Kind;
use model::variations::{Departure, VoltageScale};

use super::Runner;
use crate::attempt::{KeepPower, Try};
use crate::case::Case;
use crate::observation::Validity;

/// An edge is found to this share of the voltage, or to one step of its field.
const RESOLUTION: f64 = 0.001;

pub struct Edges {
    pub scale: VoltageScale,
    pub case: Box<dyn Fn(f64) -> Option<Case>>,
}

impl Runner<'_> {
    pub fn find_edges(&mut self, edges: &Edges) {
        let (known, was_wary) = (self.accepts.trials.len(), self.habits.locks_out);
        for sign in [1.0, -1.0] {
            while let Some(case) = self.next_probe(edges, sign).filter(|_| self.has_time_for(1)) {
                if !self.probe(&case, self.accepts.trials.len() == known) {
                    break;
                }
            }
        }
        if !was_wary && self.accepts.trials.len() > known && !self.close_spell() {
            self.accepts.trials.truncate(known);
            self.find_edges(edges);
        }
    }

    /// Most devices have their edge at the profile's own voltage, so that and the next step come first.
    fn next_probe(&self, Edges { scale, case }: &Edges, sign: f64) -> Option<Case> {
        let (accepted, refused) = self.accepts.edge(sign)?;
        let (refused, right) = (refused?, if sign > 0.0 { scale.right.1 } else { scale.right.0 });
        let is_between = |case: &Case| matches!(case.departure, Some(Departure::Voltage(volts)) if sign * (volts - accepted) > 0.0 && sign * (refused - volts) > 0.0);
        let middle = (accepted + refused) / 2.0 - sign * scale.step / 4.0;
        let is_open = (refused - accepted).abs() > RESOLUTION * scale.matched;
        [right, right + sign * scale.step, middle].into_iter().filter_map(case).find(is_between).filter(|_| is_open)
    }

    /// Says whether it showed anything.
    fn probe(&mut self, case: &Case, is_first: bool) -> bool {
        let limit = self.rig.test.amps;
        let needs_control = is_first || self.habits.locks_out;
        if self.rig.halted.is_some() || needs_control && self.ensure_control(limit).ok() != Some(Validity::Valid) {
            return false;
        }
        let keeps_power = if self.shares_power { KeepPower::Anyway } else { KeepPower::IfAsExpected };
        let seen = self.attempt(case, Try::new(Duration::ZERO, limit, keeps_power));
        self.rig.take_trace();
        let is_refused = seen.is_as_expected(Kind::Required) && self.habits.is_usual_nap(seen.nap, self.rig);
        if is_refused || seen.is_accepted() {
            self.accepts.note(case, &seen);
            return true;
        }
        self.habits.needs_plug_in |= seen.is_shared;
        seen.is_shared
    }
}
