//! Readings in bounded memory.

use std::time::Duration;

const MAX_POINTS: usize = 4000;

/// A value over hours in bounded memory. It keeps the lowest and the highest of each stretch, so that no pulse is lost.
#[derive(Clone, Debug, Default)]
pub struct Thinned(pub Vec<(Duration, f64)>);

impl Thinned {
    pub fn add(&mut self, at: Duration, value: f64) {
        self.0.push((at, value));
        if self.0.len() < MAX_POINTS {
            return;
        }
        let (start, stretch) =
            (self.0[0].0, (at.saturating_sub(self.0[0].0) / (MAX_POINTS / 4) as u32).max(Duration::from_millis(1)));
        let slot = |point: &(Duration, f64)| point.0.saturating_sub(start).as_nanos() / stretch.as_nanos();
        let extremes = |points: &[(Duration, f64)]| {
            let by_value = |one: &&(Duration, f64), other: &&(Duration, f64)| one.1.total_cmp(&other.1);
            let (lowest, highest) = (points.iter().min_by(by_value), points.iter().max_by(by_value));
            let mut ends: Vec<_> = lowest.into_iter().chain(highest).copied().collect();
            ends.sort_by_key(|point| point.0);
            ends.dedup();
            ends
        };
        self.0 = self.0.chunk_by(|one, other| slot(one) == slot(other)).flat_map(extremes).collect();
    }
}
