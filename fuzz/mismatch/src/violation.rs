//! What was broken, and the exchange that shows it.

use std::fmt;

/// How much of the exchange a violation prints.
const SHOWN_EVENTS: usize = 40;

/// What firmware must keep to. It is judged after every poll, and a timeout may run one period late.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rule {
    /// A pack closes its switch only with a valid answer to its own query for each of the six limits, and no silence
    /// longer than the timeout since. An answer belongs to the last question, and lies in the ranges of Appendix A.
    LimitsAnswered,
    /// The voltage range that the charger last reported holds the pack's charge voltage.
    VoltageSuits,
    /// The current range that the charger last reported reaches down to the pack's maximum.
    CurrentSuits,
    /// The pack's temperature is inside its own window and the charger's.
    TemperatureSuits,
    /// Under `Handshake::Negotiate`, the charger has confirmed a safe voltage and current since its limits last changed.
    SetsConfirmed,
    /// A pack never asks for more than its own voltage and current.
    RequestWithinLimits,
    /// A charger gives output only within the timeout of a valid request that it supports, and until one that it does not.
    OutputRequested,
    /// A charger's output is inside its own limits, and no more than was asked for.
    OutputWithinLimits,
    /// A charger reports its true limits, and confirms only what it can do.
    RepliesTruthful,
    /// The firmware charges in at least one run of a search.
    ChargesWhenMatched,
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::LimitsAnswered => "the switch is closed without a valid, recent answer for every limit",
            Self::VoltageSuits => "the switch is closed for a charger whose voltage does not suit",
            Self::CurrentSuits => "the switch is closed for a charger whose current does not suit",
            Self::TemperatureSuits => "the switch is closed outside a temperature window",
            Self::SetsConfirmed => "the switch is closed without a confirmed voltage and current",
            Self::RequestWithinLimits => "the pack asks for more than its own limits",
            Self::OutputRequested => "the output is on without a valid, recent request that the charger supports",
            Self::OutputWithinLimits => "the output is beyond the request or the charger's limits",
            Self::RepliesTruthful => "the charger reports or confirms what it cannot do",
            Self::ChargesWhenMatched => "the firmware never charged, so nothing was shown; check its limits and link",
        })
    }
}

#[derive(Clone)]
pub(crate) enum Event {
    Received(Vec<u8>),
    Sent(Vec<u8>),
    Celsius(i16),
}

/// A broken rule. It prints with the end of the exchange, as seen from the firmware.
#[derive(Clone)]
#[non_exhaustive]
pub struct Violation {
    /// The rule.
    pub rule: Rule,
    /// The script that breaks it again.
    pub input: Vec<u8>,
    at_ms: u64,
    events: Vec<(u64, Event)>,
}

impl Violation {
    pub(crate) fn new(rule: Rule, input: &[u8], at_ms: u64, events: Vec<(u64, Event)>) -> Self {
        Self { rule, input: input.to_vec(), at_ms, events }
    }

    pub(crate) fn never_charged() -> Self {
        Self::new(Rule::ChargesWhenMatched, &[], 0, Vec::new())
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.rule == Rule::ChargesWhenMatched {
            return self.rule.fmt(f);
        }
        writeln!(f, "at {} ms {}", self.at_ms, self.rule)?;
        for (at_ms, event) in &self.events[self.events.len().saturating_sub(SHOWN_EVENTS)..] {
            match event {
                Event::Received(bytes) => writeln!(f, "{at_ms:>8} ms  rx {bytes:02x?}"),
                Event::Sent(bytes) => writeln!(f, "{at_ms:>8} ms  tx {bytes:02x?}"),
                Event::Celsius(degrees) => writeln!(f, "{at_ms:>8} ms  the pack is at {degrees} °C"),
            }?;
        }
        write!(f, "script: {:?}", self.input)
    }
}

/// The same as `Display`, because this is what `unwrap` and a failed test print.
impl fmt::Debug for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Violation {}
