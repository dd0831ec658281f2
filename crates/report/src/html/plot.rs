//! A value over time as inline SVG, with rows of ticks for frames beneath it.

use std::fmt::Write;

use maud::{Markup, html};

const WIDTH: f64 = 800.0;
const LEFT: f64 = 70.0;
const RIGHT: f64 = WIDTH - 20.0;
const TOP: f64 = 10.0;
const BOTTOM: f64 = 100.0;
const LANE: f64 = 15.0;

/// A row of ticks: each time in seconds, and whether it was a valid frame.
pub struct Lane<'a> {
    pub label: &'a str,
    pub ticks: Vec<(f64, bool)>,
}

#[derive(Default)]
pub struct Plot<'a> {
    /// What the picture shows, for readers who cannot see it.
    pub title: &'a str,
    pub unit: &'a str,
    /// The first and last second shown.
    pub span: (f64, f64),
    /// Seconds and values, in time order.
    pub points: Vec<(f64, f64)>,
    /// The trace is broken where two points are further apart than this.
    pub break_after: Option<f64>,
    pub limit: Option<f64>,
    /// Everything before this second is shaded.
    pub shade_until: Option<f64>,
    pub lanes: Vec<Lane<'a>>,
}

/// Round values that cover `low..=high` in about `count` steps.
pub fn steps(low: f64, high: f64, count: f64) -> Vec<f64> {
    let rough = ((high - low) / count).max(1e-3);
    let power = 10_f64.powf(rough.log10().floor());
    let step =
        [1.0, 2.0, 5.0].into_iter().map(|factor| factor * power).find(|&step| step >= rough).unwrap_or(10.0 * power);
    let (first, last) = ((low / step).floor() as i64, (high / step).ceil() as i64);
    (first..=last.max(first + 1)).map(|index| (index as f64 * step * 1e3).round() / 1e3).collect()
}

impl Plot<'_> {
    fn x(&self, second: f64) -> f64 {
        let share = (second - self.span.0) / (self.span.1 - self.span.0).max(1e-6);
        (LEFT + share.clamp(0.0, 1.0) * (RIGHT - LEFT)).round()
    }

    /// Keeps the lowest and highest value of each pixel column, so that no pulse is lost and the page stays small.
    fn trace(&self, y: impl Fn(f64) -> f64) -> String {
        let (mut path, mut previous) = (String::new(), None::<f64>);
        let mut level = None;
        let columns: Vec<_> = self.points.chunk_by(|a, b| self.x(a.0) == self.x(b.0)).collect();
        for (index, column) in columns.iter().enumerate() {
            let (first, last) = (column[0], column[column.len() - 1]);
            let is_break = previous.is_none_or(|previous| self.break_after.is_some_and(|gap| first.0 - previous > gap));
            let (low, high) =
                column.iter().fold((first.1, first.1), |(low, high), point| (low.min(point.1), high.max(point.1)));
            let mut heights = [first.1, low, high, last.1].map(&y).to_vec();
            heights.dedup();
            let continues = |next: &&[(f64, f64)]| {
                y(next[0].1) == heights[0] && self.break_after.is_none_or(|gap| next[0].0 - last.0 <= gap)
            };
            if is_break
                || heights.len() > 1
                || level != Some(heights[0])
                || !columns.get(index + 1).is_some_and(continues)
            {
                let _ = write!(path, "{}{} {}", if is_break { 'M' } else { 'L' }, self.x(first.0), heights[0]);
                heights[1..].iter().for_each(|height| _ = write!(path, "V{height}"));
            }
            (previous, level) = (Some(last.0), heights.last().copied());
        }
        path + "h1"
    }

    fn ticks(&self, lane: &Lane, valid: bool, top: f64) -> String {
        let mut columns: Vec<_> = lane.ticks.iter().filter(|tick| tick.1 == valid).map(|tick| self.x(tick.0)).collect();
        columns.dedup();
        columns.iter().map(|x| format!("M{x} {top}v10")).collect()
    }

    pub fn render(&self) -> Markup {
        self.draw(0.0, " s")
    }

    /// For numbers of unknown scale: they fill the height, whether or not that shows zero. Untimed ones are counted.
    pub fn render_raw(&self, is_timed: bool) -> Markup {
        self.draw(self.points.first().map_or(0.0, |point| point.1), if is_timed { " s" } else { "" })
    }

    /// The height always includes `shown`.
    fn draw(&self, shown: f64, time_unit: &str) -> Markup {
        let values = || self.points.iter().map(|point| point.1).chain(self.limit.map(|limit| limit * 2.0));
        let levels = steps(values().fold(shown, f64::min), values().fold(shown, f64::max), 4.0);
        let (low, high) = (levels[0], levels[levels.len() - 1]);
        let y = |value: f64| (BOTTOM - (value - low) / (high - low) * (BOTTOM - TOP)).round();
        let lane_top = |index: usize| BOTTOM + 6.0 + index as f64 * LANE;
        let axis = lane_top(self.lanes.len()) + 10.0;
        let seconds = steps(self.span.0, self.span.1, 8.0)
            .into_iter()
            .filter(|second| (self.span.0..=self.span.1).contains(second));
        html! {
            svg viewBox={ "0 0 " (WIDTH) " " (axis + 4.0) } role="img" aria-label=(self.title) {
                @if let Some(until) = self.shade_until {
                    rect .shade x=(LEFT) y=(TOP) width=(self.x(until) - LEFT) height=(axis - 12.0 - TOP) {}
                }
                @for &level in &levels {
                    path .grid d={ "M" (LEFT) " " (y(level)) "H" (RIGHT) } {}
                    text x=(LEFT - 6.0) y=(y(level) + 4.0) text-anchor="end" { (level) " " (self.unit) }
                }
                @for second in seconds {
                    path .grid d={ "M" (self.x(second)) " " (TOP) "V" (BOTTOM) } {}
                    text x=(self.x(second)) y=(axis) text-anchor="middle" { (second) (time_unit) }
                }
                @if let Some(limit) = self.limit { path .limit d={ "M" (LEFT) " " (y(limit)) "H" (RIGHT) } {} }
                @if !self.points.is_empty() { path .trace d=(self.trace(y)) {} }
                @for (index, lane) in self.lanes.iter().enumerate() {
                    text x=(LEFT - 6.0) y=(lane_top(index) + 9.0) text-anchor="end" { (lane.label) }
                    path .frame d=(self.ticks(lane, true, lane_top(index))) {}
                    path .damaged d=(self.ticks(lane, false, lane_top(index))) {}
                }
            }
        }
    }
}
