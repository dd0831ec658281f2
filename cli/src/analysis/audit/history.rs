//! What the report draws: the requests over time and the handshake, each in bounded memory.

use protosniff_protocol::{Basic, Frame};

use super::ledger::Place;
use crate::engine::stream::Entry;

const MAX_BUCKETS: usize = 1024;
const MAX_STEPS: usize = 40;

/// A second and a value.
type Point = (f64, f64);

/// A value over time. Each bucket keeps its lowest and highest point, so that no spike is lost.
#[derive(Default)]
pub struct Series {
    buckets: Vec<[Point; 2]>,
    /// A bucket holds two to the power of this many points.
    halvings: u32,
    points: u64,
}

fn extremes([low, high]: [Point; 2], [other_low, other_high]: [Point; 2]) -> [Point; 2] {
    [if other_low.1 < low.1 { other_low } else { low }, if other_high.1 >= high.1 { other_high } else { high }]
}

impl Series {
    fn add(&mut self, point: Point) {
        if self.points >> self.halvings == MAX_BUCKETS as u64 {
            self.buckets = self.buckets.chunks_exact(2).map(|pair| extremes(pair[0], pair[1])).collect();
            self.halvings += 1;
        }
        match self.buckets.get_mut((self.points >> self.halvings) as usize) {
            Some(bucket) => *bucket = extremes(*bucket, [point; 2]),
            None => self.buckets.push([point; 2]),
        }
        self.points += 1;
    }

    /// In time order.
    pub fn points(&self) -> Vec<Point> {
        let mut points = self.buckets.concat();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        points.dedup();
        points
    }

    pub fn points_per_bucket(&self) -> f64 {
        2_f64.powi(self.halvings as i32)
    }
}

pub struct Step {
    pub place: Place,
    pub frame: Frame,
    pub times: u64,
}

#[derive(Default)]
pub struct History {
    /// Voltage, current and temperature.
    pub series: [Series; 3],
    /// Each different extended frame, and the first request after them.
    pub steps: Vec<Step>,
    pub has_more_steps: bool,
}

impl History {
    pub fn request(&mut self, second: f64, request: Basic) {
        let [volts, amps] =
            [request.voltage.hundredths(), request.current.hundredths()].map(|word| f64::from(word) / 100.0);
        for (series, value) in self.series.iter_mut().zip([volts, amps, request.temperature.celsius().into()]) {
            series.add((second, value));
        }
    }

    pub fn frame(&mut self, entry: &Entry, frame: Frame) {
        let follows_request =
            matches!((frame, self.steps.last()), (Frame::Basic(_), Some(Step { frame: Frame::Basic(_), .. })));
        if let Some(step) =
            self.steps.iter_mut().find(|step| step.frame == frame && step.place.channel == entry.channel)
        {
            step.times += 1;
        } else if self.steps.len() == MAX_STEPS {
            self.has_more_steps |= !follows_request;
        } else if !follows_request {
            self.steps.push(Step { place: Place::of(entry), frame, times: 1 });
        }
    }
}
