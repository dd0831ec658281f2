//! A role on a line, with faults that can be switched while it runs.

use std::time::Duration;

use model::decimal::Decimal;
use model::dialogue::{Knob, Role};
use model::error::Result;
use model::product::Product;
use model::side::Side;
use model::stream::Consumer;
use model::tamper::Tamperer;
use model::tamper::faults::Fault;

use super::lines::Lines;
use super::tampering::Tampering;

/// A change to a running emulator.
pub enum Order {
    SetKnob(usize, Decimal),
    Toggle(Fault),
}

pub struct Emulator {
    side: Side,
    tamperer: Tamperer<dyn Role>,
    told: Option<String>,
}

impl Emulator {
    pub fn new(side: Side, product: &Product, tampering: &Tampering) -> Result<Self> {
        let tamperer = Tamperer::new(product.dialogue()?.role(side)?, tampering.of_end(product, side)?, tampering.seed);
        Ok(Self { side, tamperer, told: None })
    }

    pub fn knobs(&self) -> Vec<Knob> {
        self.tamperer.source.knobs()
    }

    pub fn is_on(&self, fault: Fault) -> bool {
        self.tamperer.share(fault as usize) > 0.0
    }

    pub fn obey(&mut self, order: Order) {
        match order {
            Order::SetKnob(index, value) => self.tamperer.source.set_knob(index, value),
            Order::Toggle(fault) => {
                self.tamperer.set_share(fault as usize, if self.is_on(fault) { 0.0 } else { fault.default_share() })
            }
        }
    }

    /// One turn on the line. Gives the role's state if it has changed, and notes it beside the traffic.
    pub fn turn<C: Consumer>(&mut self, lines: &mut Lines<C>, until: Duration) -> Result<Option<&str>> {
        if self.told.is_some() {
            lines.turn(&mut self.tamperer, until)?;
        }
        let state = self.tamperer.source.state();
        if self.told.as_ref() == Some(&state) {
            return Ok(None);
        }
        lines.note(format!("{}: {state}", self.side))?;
        Ok(Some(self.told.insert(state)))
    }
}
