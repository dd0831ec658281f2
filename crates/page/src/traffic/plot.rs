//! Thins some fields' values to what a screen can show. Each stretch of rows keeps its lowest and its highest, so no spike is lost.

use axum::Json;
use axum::extract::{Query, State};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::Shared;
use super::reading::while_wanted;
use super::row::{Held, Row};
use super::spool::BLOCK_ROWS;
use crate::reply::Reply;

const STRETCHES: usize = 500;
const MOST_LINES: usize = 256;
/// A field that holds names is drawn in steps, one for each of its first names.
const MOST_NAMES: usize = 12;

#[derive(Deserialize)]
pub struct Asked {
    view: u64,
    /// Their places, with commas.
    fields: String,
    from: usize,
    to: usize,
}

/// Its row, its time and its value.
#[derive(Clone, Copy, Serialize)]
struct Point(usize, Option<f64>, f64);

#[derive(Clone, Default)]
struct Line {
    /// The lowest and the highest point of each stretch.
    extremes: Vec<[Point; 2]>,
    stretch: Option<usize>,
    /// With the first point, it makes a steady line as long as its frames.
    last: Option<Point>,
    first: Option<Point>,
}

impl Line {
    fn add(&mut self, stretch: usize, point: Point) {
        match self.extremes.last_mut().filter(|_| self.stretch == Some(stretch)) {
            Some([low, _]) if point.2 < low.2 => *low = point,
            Some([_, high]) if point.2 > high.2 => *high = point,
            Some(_) => {}
            None => self.extremes.push([point; 2]),
        }
        (self.stretch, self.first, self.last) = (Some(stretch), self.first.or(Some(point)), Some(point));
    }

    fn points(self) -> Vec<Point> {
        let mut points: Vec<_> = self.extremes.into_iter().flatten().chain(self.first).chain(self.last).collect();
        points.sort_unstable_by_key(|point| point.0);
        points.dedup_by_key(|point| point.0);
        points
    }
}

pub async fn plot(State(desk): Shared, Query(Asked { view, fields, from, to }): Query<Asked>) -> Reply {
    while_wanted(move |cancel| {
        let view = desk.view(view)?;
        let wanted: Vec<usize> = fields.split(',').flat_map(str::parse).take(MOST_LINES).collect();
        let (rows, known) =
            Some(view.spool.lock()).map(|spool| (from..to.min(spool.rows), spool.fields.len())).unwrap_or_default();
        let line_of: Vec<_> = (0..known).map(|field| wanted.iter().position(|it| *it == field)).collect();
        let (mut numbers, mut steps) = (vec![Line::default(); wanted.len()], vec![Line::default(); wanted.len()]);
        let (mut names, mut decimals) = (Vec::<Vec<u8>>::new(), 0);
        for number in (from / BLOCK_ROWS..rows.end.div_ceil(BLOCK_ROWS)).take_while(|_| !cancel.is_cancelled()) {
            let block = view.spool.lock().block(number)?;
            for (at, row) in (number * BLOCK_ROWS..).zip(Row::all(&block)).filter(|(at, _)| rows.contains(at)) {
                for value in row.values() {
                    let Some(line) = line_of.get(value.field).copied().flatten() else { continue };
                    let (lines, height) = match value.held {
                        Held::Number(number) => {
                            decimals = number.decimals.max(decimals);
                            (&mut numbers, number.to_f64())
                        }
                        Held::Text([]) => continue,
                        Held::Text(name) => {
                            let step = names.iter().position(|known| known == name).unwrap_or(names.len());
                            names.extend((step == names.len() && step < MOST_NAMES).then(|| name.into()));
                            (&mut steps, step as f64)
                        }
                    };
                    lines[line].add((at - from) * STRETCHES / rows.len(), Point(at, row.seconds(), height));
                }
            }
        }
        let has_numbers = numbers.iter().any(|line| line.first.is_some());
        let (lines, names) = if has_numbers { (numbers, Vec::new()) } else { (steps, names) };
        Ok(Json(json!({
            "lines": Vec::from_iter(lines.into_iter().map(Line::points)),
            "decimals": decimals,
            "names": Vec::from_iter(names.iter().map(|name| String::from_utf8_lossy(name))),
        })))
    })
    .await
}
