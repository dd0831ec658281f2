//! Works out from a line's first edges whether it is pulse-coded, which way up, and with what timings.

use std::time::Duration;

use super::{BREAK, Deglitcher, GLITCH, Pulses, RATIOS, SHORTEST_BREAK};

/// So many bits in a row, each of one short and one long pulse, are no accident on a UART.
const SHORTEST_RUN: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Measured {
    /// No waveform shows the bit order, so it is given as lowest first.
    pub pulses: Pulses,
    pub is_inverted: bool,
}

/// A low and the high after it. The last of a capture may be unfinished.
#[derive(Clone, Copy)]
struct Cell {
    low: f64,
    high: f64,
}

/// `edges` are in seconds, on a line that is at `first_level` at time zero.
pub fn measure(first_level: bool, edges: &[f64]) -> Option<Measured> {
    let (rough, _) = widths(&without_glitches(edges, rough_long(edges)? / 10.0))?;
    let edges = without_glitches(edges, GLITCH * rough);
    let (short, long) = widths(&edges)?;
    let period = short + long;

    // The wrong way up, two short or two long pulses meet wherever a bit differs from the one before.
    let is_bit = |cell: &Cell| {
        let (less, more) = (cell.low.min(cell.high), cell.low.max(cell.high));
        (0.55 * short..period / 2.0).contains(&less) && (period / 2.0..1.35 * long).contains(&more)
    };
    let count = |cells: &[Cell]| cells.iter().filter(|cell| is_bit(cell)).count();
    let [upright, inverted] = [first_level, !first_level].map(|level| cells(level, &edges));
    let is_inverted = count(&inverted) > count(&upright);
    let cells = if is_inverted { inverted } else { upright };

    let runs = cells.split(|cell| !is_bit(cell)).filter(|run| run.len() >= SHORTEST_RUN);
    let is_one = |cell: &Cell| cell.high > cell.low;
    // A clock or a PWM has only one kind of bit.
    let in_runs: usize = runs.filter(|run| run.iter().any(is_one) && !run.iter().all(is_one)).map(<[_]>::len).sum();
    if in_runs * 2 < cells.len() || !(RATIOS.start() * 0.9..RATIOS.end() * 1.2).contains(&(long / short)) {
        return None;
    }

    let (mut syncs, mut stops, mut rests) = (Vec::new(), Vec::new(), Vec::new());
    for (index, cell) in cells.iter().enumerate() {
        let (is_break, is_rest) = (cell.low > BREAK * period, cell.high > 4.0 * period);
        if is_break && !is_rest && cells.get(index + 1).is_some_and(is_bit) {
            syncs.push(*cell);
        } else if is_break && cell.low.is_finite() && index > 0 && is_bit(&cells[index - 1]) {
            stops.push(cell.low);
        }
        rests.extend((is_rest && cell.high.is_finite()).then_some(cell.high));
    }
    let idles_high = !rests.is_empty() || cells.last()?.low.is_finite() || first_level != is_inverted;
    let at_least_a_break = |low: f64| rounded(low.max(1.1 * SHORTEST_BREAK * period));
    let pulses = Pulses {
        sync_low: at_least_a_break(median(syncs.iter().map(|sync| sync.low))?),
        sync_high: rounded(median(syncs.iter().map(|sync| sync.high))?),
        short: rounded(short),
        long: rounded(long.clamp(1.1 * RATIOS.start() * short, 0.95 * RATIOS.end() * short)),
        stop: median(stops).map_or(Duration::ZERO, at_least_a_break),
        gap: rounded(rests.into_iter().reduce(f64::min).unwrap_or(0.0).min(0.05)),
        is_msb_first: false,
        idles_high,
    };
    (!pulses.short.is_zero()).then_some(Measured { pulses, is_inverted })
}

fn lengths(edges: &[f64]) -> Vec<f64> {
    edges.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

/// Long pulses take most of the time once the few breaks and rests are left out, however many glitches there are.
fn rough_long(edges: &[f64]) -> Option<f64> {
    let mut lengths = lengths(edges);
    lengths.sort_by(f64::total_cmp);
    lengths.truncate(lengths.len() * 92 / 100);
    let mut left = lengths.iter().sum::<f64>() / 2.0;
    lengths.into_iter().find(|length| {
        left -= length;
        left <= 0.0
    })
}

fn without_glitches(edges: &[f64], shortest: f64) -> Vec<f64> {
    let (mut filter, mut kept) = (Deglitcher::new(shortest), Vec::new());
    for &edge in edges {
        kept.extend(filter.settle(edge));
        filter.edge(edge);
    }
    kept.extend(filter.pending);
    kept
}

/// The short and the long pulse.
fn widths(edges: &[f64]) -> Option<(f64, f64)> {
    let lengths = lengths(edges);
    let period = median(lengths.windows(2).map(|pair| pair[0] + pair[1]))?;
    let between = |from: f64, to: f64| median(lengths.iter().copied().filter(|length| (from..to).contains(length)));
    between(0.0, period / 2.0).zip(between(period / 2.0, period))
}

fn cells(first_level: bool, edges: &[f64]) -> Vec<Cell> {
    let first_fall = (!first_level).then_some(0.0);
    let bounds: Vec<_> = first_fall.into_iter().chain(edges.iter().copied()).chain([f64::INFINITY]).collect();
    lengths(&bounds).chunks(2).map(|pair| Cell { low: pair[0], high: pair.get(1).copied().unwrap_or(0.0) }).collect()
}

fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<_> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}

/// To two digits, in whole microseconds and up to a minute.
fn rounded(seconds: f64) -> Duration {
    let micros = (seconds.min(60.0) * 1e6).round() as u64;
    let step = 10u64.pow(micros.max(10).ilog10() - 1);
    Duration::from_micros((micros + step / 2) / step * step)
}
