//! What the report draws: values over time and the opening frames, each in bounded memory.

use super::Place;
use crate::counting::Order;
use crate::message::Label;
use crate::stream::Entry;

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
        points.order_by(|a, b| a.0.total_cmp(&b.0));
        points.dedup();
        points
    }

    pub fn points_per_bucket(&self) -> f64 {
        2_f64.powi(self.halvings as i32)
    }
}

pub struct Step {
    pub place: Place,
    pub message: Option<String>,
    pub words: String,
    /// Otherwise it is from the charger, or whatever stands in its place.
    pub is_from_pack: bool,
    pub times: u64,
}

pub struct History {
    pub series: Vec<(Label, Series)>,
    /// The seconds between two values beyond which a trace is broken.
    pub break_after: Option<f64>,
    pub steps: Vec<Step>,
    pub has_more_steps: bool,
    labels: Vec<Label>,
}

impl History {
    pub fn new(labels: Vec<Label>, break_after: Option<f64>) -> Self {
        let series = labels.iter().map(|label| (label.clone(), Series::default())).collect();
        Self { series, break_after, steps: Vec::new(), has_more_steps: false, labels }
    }

    pub fn values(&mut self, second: f64, entry: &Entry) {
        for (index, number) in entry.meaning().map(|meaning| meaning.numbers_in(&self.labels)).unwrap_or_default() {
            self.series[index].1.add((second, number.to_f64()));
        }
    }

    /// Counts the frame under the first step that `is_same`, and otherwise lists it if it `is_worth_a_step`.
    pub fn step(&mut self, entry: &Entry, is_same: impl Fn(&Step) -> bool, is_worth_a_step: bool) {
        if let Some(step) = self.steps.iter_mut().find(|step| step.place.channel == entry.channel && is_same(step)) {
            step.times += 1;
        } else if self.steps.len() == MAX_STEPS {
            self.has_more_steps |= is_worth_a_step;
        } else if let Some(meaning) = entry.meaning().filter(|_| is_worth_a_step) {
            let is_from_pack = meaning.sender().is_none_or(|sender| sender == "battery");
            self.steps.push(Step {
                place: Place::of(entry),
                message: meaning.name().map(String::from),
                words: meaning.words(),
                is_from_pack,
                times: 1,
            });
        }
    }
}
