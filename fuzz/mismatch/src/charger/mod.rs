//! Plays a scripted pack to a charger.

mod evidence;

use protosniff_protocol::{ChargerConfig, Checksum, Current, LinkConfig, Voltage};

use crate::script::Script;
use crate::violation::Event;
use crate::wire::{Message, QUERY, SET, Terms};
use crate::{Outcome, Rule, Violation};
use evidence::Evidence;

/// A charger's state machine. Times are milliseconds from power-up. Both methods add any bytes for the line to `sent`.
pub trait ChargerFirmware {
    /// Takes one byte from the line.
    fn receive(&mut self, now_ms: u64, byte: u8, sent: &mut Vec<u8>);

    /// One turn of the main loop.
    fn poll(&mut self, now_ms: u64, sent: &mut Vec<u8>);

    /// The voltage and current limit that it puts out, or `None` for off.
    fn output(&self) -> Option<(Voltage, Current)>;
}

/// Plays the pack that `input` describes to freshly started `firmware`, which supports what `config` says.
///
/// # Errors
///
/// The first [`Rule`] that the firmware breaks.
pub fn check_charger(
    firmware: &mut impl ChargerFirmware,
    config: &ChargerConfig,
    link: &LinkConfig,
    input: &[u8],
) -> Result<Outcome, Violation> {
    let terms = &Terms::of(link);
    let evidence = Evidence::new(config, terms);
    let mut run = Run { firmware, terms, evidence, now_ms: 0, events: Vec::new(), outcome: Outcome::default() };
    match run.play(&mut Script(input)) {
        Ok(()) => Ok(run.outcome),
        Err(rule) => Err(Violation::new(rule, input, run.now_ms, run.events)),
    }
}

struct Run<'a> {
    firmware: &'a mut dyn ChargerFirmware,
    terms: &'a Terms,
    evidence: Evidence<'a>,
    now_ms: u64,
    events: Vec<(u64, Event)>,
    outcome: Outcome,
}

impl Run<'_> {
    fn play(&mut self, script: &mut Script) -> Result<(), Rule> {
        self.wait(0)?;
        while !script.is_over() {
            self.step(script)?;
        }
        self.wait(self.terms.patience_ms() + 1)
    }

    fn step(&mut self, script: &mut Script) -> Result<(), Rule> {
        let (terms, checksum) = (self.terms, self.evidence.checksum(self.now_ms));
        let index = usize::from(script.byte());
        let (flag, limit) = ((index / 16 % 6) as u16 + 1, self.evidence.limits[index / 16 % 6]);
        match index % 16 {
            0..=2 => self.send(self.matched_request(), checksum),
            3..=5 => self.send(self.odd_request(script), checksum),
            6 => self.deliver(&script.damaged(self.matched_request(), checksum, terms)),
            7 => {
                let request = self.odd_request(script);
                self.deliver(&script.damaged(request, checksum, terms))
            }
            8 => self.send(Message::Extended { opcode: QUERY, flag, data: 0 }, checksum),
            9 => self.send(Message::Extended { opcode: SET, flag, data: script.near(limit) }, checksum),
            10 => (terms.offers.iter())
                .try_for_each(|&(flag, data)| self.send(Message::Extended { opcode: SET, flag, data }, checksum)),
            11 => self.send(script.any_extended(terms), checksum),
            12 => self.wait(script.pause_ms(terms)),
            // The main loop stalls, so the next bytes come before the next poll.
            13 => {
                self.now_ms += script.pause_ms(terms);
                Ok(())
            }
            14 => self.deliver(&[script.byte()]),
            _ => {
                let bytes = self.odd_request(script).encode(checksum);
                let (front, back) = bytes.split_at(usize::from(script.byte() % 9));
                self.deliver(front)?;
                self.wait(script.pause_ms(terms))?;
                self.deliver(back)
            }
        }
    }

    fn matched_request(&self) -> Message {
        let [_, voltage, least, most, coldest, hottest] = self.evidence.limits;
        let chemistry = self.evidence.chemistries.first().copied().unwrap_or(0);
        let (current, temperature) = (least.midpoint(most), coldest.midpoint(hottest) as u8);
        Message::Basic { chemistry, voltage, current, temperature, reserved: 0xFF }
    }

    /// A request with some of its fields near the charger's limits.
    fn odd_request(&self, script: &mut Script) -> Message {
        let mut request = self.matched_request();
        if let Message::Basic { chemistry, voltage, current, temperature, reserved } = &mut request {
            for _ in 0..=script.byte() % 2 {
                let index = usize::from(script.byte() % 8);
                match (index, self.evidence.limits.get(index)) {
                    (0 | 1, Some(&limit)) => *voltage = script.near(limit),
                    (2 | 3, Some(&limit)) => *current = script.near(limit),
                    (_, Some(&limit)) => *temperature = script.near(limit) as u8,
                    (6, None) => *chemistry = script.near((*chemistry).into()) as u8,
                    _ => *reserved = script.near(0xFF) as u8,
                }
            }
        }
        request
    }

    fn send(&mut self, message: Message, checksum: Checksum) -> Result<(), Rule> {
        self.deliver(&message.encode(checksum))?;
        self.wait(self.terms.shortest_period_ms)
    }

    fn deliver(&mut self, bytes: &[u8]) -> Result<(), Rule> {
        self.events.push((self.now_ms, Event::Received(bytes.to_vec())));
        for &byte in bytes {
            let mut sent = Vec::new();
            self.evidence.received(self.now_ms, byte);
            self.firmware.receive(self.now_ms, byte, &mut sent);
            self.hear(sent)?;
        }
        self.wait(0)
    }

    fn hear(&mut self, sent: Vec<u8>) -> Result<(), Rule> {
        if !sent.is_empty() {
            self.events.push((self.now_ms, Event::Sent(sent.clone())));
        }
        sent.into_iter().try_for_each(|byte| self.evidence.sent(self.now_ms, byte))
    }

    fn wait(&mut self, ms: u64) -> Result<(), Rule> {
        self.now_ms += ms;
        let mut sent = Vec::new();
        self.firmware.poll(self.now_ms, &mut sent);
        self.hear(sent)?;
        let Some((voltage, current)) = self.firmware.output() else { return Ok(()) };
        self.outcome.charged = true;
        self.evidence.justifies_output(self.now_ms, voltage.hundredths(), current.hundredths())
    }
}
