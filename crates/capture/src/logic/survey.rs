//! Works out from a channel's first edges what it carries, how fast, which way up and with what parity.

use model::error::Result;
use model::habits::Parity;
use model::pulses::{self, Measured};

use super::edges::{Edges, MAX_PROBES};
use super::uart::{self, Character};

const EDGES_KEPT: usize = 4096;
/// How far a sender's clock may be from the expected rate and still count as that rate.
const CLOCK_TOLERANCE: f64 = 0.06;

#[derive(Clone, Default)]
pub struct Survey {
    pub first_level: bool,
    pub edges: Vec<u64>,
}

#[derive(Clone, Copy)]
pub struct Fit {
    pub bit_samples: f64,
    pub inverted: bool,
    pub parity: Parity,
    /// The measured rate is the expected one.
    pub as_expected: bool,
    /// Most characters are well framed, and they are not all the same, as a clock's would be.
    pub is_uart: bool,
}

impl Survey {
    /// One for each bit of a sample, and the count of samples.
    pub fn of_each(edges: &mut dyn Edges) -> Result<(Vec<Self>, u64)> {
        let mut surveys = vec![Self::default(); MAX_PROBES];
        let mut previous = 0;
        let end = edges.changes(&mut |sample, levels| {
            let mut changed = std::mem::replace(&mut previous, levels) ^ levels;
            while changed != 0 {
                let survey = &mut surveys[changed.trailing_zeros() as usize];
                match sample {
                    0 => survey.first_level = true,
                    _ if survey.edges.len() < EDGES_KEPT => survey.edges.push(sample),
                    _ => {}
                }
                changed &= changed - 1;
            }
            Ok(())
        })?;
        Ok((surveys, end.samples))
    }

    /// `None` unless the channel is pulse-coded.
    pub fn pulses(&self, rate: f64) -> Option<Measured> {
        pulses::measure(self.first_level, &self.edges.iter().map(|&edge| edge as f64 / rate).collect::<Vec<_>>())
    }

    /// `None` for a channel that is idle, or switches only a few times.
    pub fn fit(&self, expected_bit_samples: f64, end: u64) -> Option<Fit> {
        let mut pulses: Vec<_> = self.edges.windows(2).map(|pair| (pair[1] - pair[0]) as f64).collect();
        pulses.sort_by(f64::total_cmp);
        // Counting from the shortest pulse would trust a glitch.
        let shortest = *pulses.get(pulses.len() / 10).filter(|_| pulses.len() >= 3)?;
        let near_expected = refine(&pulses, expected_bit_samples)
            .filter(|bit| (bit / expected_bit_samples - 1.0).abs() <= CLOCK_TOLERANCE);
        let bit_samples = near_expected.or_else(|| refine(&pulses, shortest)).unwrap_or(shortest);

        let errors = |characters: &[Character]| characters.iter().filter(|c| c.framing_error || c.parity_error).count();
        let read = |inverted: bool| {
            let with = |parity| (parity, uart::receive(parity, self.first_level != inverted, &self.edges, bit_samples));
            // Parity is believed only where it clears nearly all errors, and more than chance would.
            let plain = with(Parity::None);
            let clears = |(_, other): &(Parity, Vec<Character>)| errors(other) * 10 + 3 <= errors(&plain.1);
            [Parity::Even, Parity::Odd].into_iter().map(with).find(clears).unwrap_or(plain)
        };
        // Where both polarities frame equally well, the capture most likely began on an idle line.
        let inverted = !self
            .idles_high(end, bit_samples)
            .unwrap_or_else(|| (errors(&read(false).1), !self.first_level) < (errors(&read(true).1), self.first_level));
        let (parity, characters) = read(inverted);
        let is_varied = characters.len() < 20
            || characters[1..characters.len() - 1].windows(2).any(|pair| pair[0].byte != pair[1].byte);
        let is_uart = errors(&characters) * 5 <= characters.len() && is_varied && bit_samples >= 2.0;
        Some(Fit { bit_samples, inverted, parity, as_expected: near_expected.is_some(), is_uart })
    }

    /// Only the idle level lasts longer than a character. `None` if the line never rests, or rests at both levels alike.
    fn idles_high(&self, end: u64, bit_samples: f64) -> Option<bool> {
        let last = (self.edges.len() < EDGES_KEPT).then_some(end);
        let bounds: Vec<_> = [0].into_iter().chain(self.edges.iter().copied()).chain(last).collect();
        let mut rests = [0, 0];
        for (index, pair) in bounds.windows(2).enumerate() {
            let level = self.first_level != (index % 2 == 1);
            rests[usize::from(level)] += usize::from((pair[1] - pair[0]) as f64 > 11.0 * bit_samples);
        }
        // A device that is unpowered at either end of the capture rests once or twice at the wrong level.
        (rests[0].abs_diff(rests[1]) > 2 || (rests.contains(&0) && rests != [0, 0] && self.edges.len() < 40))
            .then_some(rests[1] > rests[0])
    }
}

/// The bit time near `guess` of which most short pulses are a multiple, if there is one.
fn refine(pulses: &[f64], guess: f64) -> Option<f64> {
    let mut bit = guess;
    let mut fitting = Vec::new();
    // Short pulses first: with a clock error, long ones would round to the wrong count.
    for most_bits in [2.0, 4.0, 9.0] {
        let counted = pulses.iter().map(|&pulse| (pulse, (pulse / bit).round()));
        fitting = counted
            .filter(|&(pulse, bits)| {
                (1.0..=most_bits).contains(&bits) && (pulse - bits * bit).abs() <= (0.25 * bit).max(1.0)
            })
            .collect();
        let (samples, bits) = fitting.iter().fold((0.0, 0.0), |sums, (pulse, bits)| (sums.0 + pulse, sums.1 + bits));
        bit = if bits > 0.0 { samples / bits } else { bit };
    }
    let short = pulses.iter().filter(|&&pulse| pulse < 9.5 * bit).count();
    let single = fitting.iter().filter(|(_, bits)| *bits == 1.0).count();
    (fitting.len() * 10 >= short * 7 && single * 10 >= fitting.len() && single > 0).then_some(bit)
}
