//! What the keys can change in an emulator.

use live::emulator::Emulator;
pub use live::emulator::Order;
use model::dialogue::Knob;
use model::tamper::faults::Fault;

/// The view's copy of the emulator's settings. Each change gives the order that makes the emulator follow.
pub struct Controls {
    pub(super) knobs: Vec<Knob>,
    pub(super) selected: usize,
    pub(super) faults: [(Fault, bool); Fault::ALL.len()],
}

impl Controls {
    pub fn new(emulator: &Emulator) -> Self {
        Self { knobs: emulator.knobs(), selected: 0, faults: Fault::ALL.map(|fault| (fault, emulator.is_on(fault))) }
    }

    pub(super) fn select(&mut self, step: isize) {
        self.selected = (self.selected as isize + step).rem_euclid(self.knobs.len().max(1) as isize) as usize;
    }

    pub(super) fn adjust(&mut self, steps: i16) -> Option<Order> {
        let Knob { value, step, range, .. } = self.knobs.get_mut(self.selected)?;
        value.units = (value.units + i128::from(steps) * *step).clamp(*range.start(), *range.end());
        Some(Order::SetKnob(self.selected, *value))
    }

    /// Faults are numbered from 1.
    pub(super) fn toggle(&mut self, number: u32) -> Option<Order> {
        let (fault, is_on) = self.faults.get_mut((number as usize).checked_sub(1)?)?;
        *is_on = !*is_on;
        Some(Order::Toggle(*fault))
    }
}
