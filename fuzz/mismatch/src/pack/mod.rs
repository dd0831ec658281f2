//! Plays a scripted charger to a pack.

mod evidence;

use protosniff_protocol::{BatteryConfig, Checksum, LinkConfig, Temperature};

use crate::script::Script;
use crate::violation::Event;
use crate::wire::{DONE, Message, QUERY, RESPONSE, Terms, limit_index};
use crate::{Outcome, Rule, Violation};
use evidence::Evidence;

/// A pack's state machine. Times are milliseconds from power-up.
pub trait PackFirmware {
    /// Takes one byte from the line.
    fn receive(&mut self, now_ms: u64, byte: u8);

    /// One turn of the main loop: takes the sensor's reading, and adds any bytes for the line to `sent`.
    fn poll(&mut self, now_ms: u64, temperature: Temperature, sent: &mut Vec<u8>);

    /// Whether the charge switch is closed.
    fn switch_closed(&self) -> bool;
}

/// Plays the charger that `input` describes to freshly started `firmware`, whose safe limits are `config`.
///
/// # Errors
///
/// The first [`Rule`] that the firmware breaks.
pub fn check_pack(
    firmware: &mut impl PackFirmware,
    config: &BatteryConfig,
    link: &LinkConfig,
    input: &[u8],
) -> Result<Outcome, Violation> {
    let terms = &Terms::of(link);
    let (volts, amps) = (config.charge_voltage.hundredths(), config.max_charge_current.hundredths());
    let [coldest, hottest] = [config.charge_temperature.min, config.charge_temperature.max].map(|t| t.raw().into());
    let matched = [volts / 2, volts, amps / 4, amps, coldest, hottest];
    let mut run = Run {
        firmware,
        terms,
        evidence: Evidence::new(config, terms),
        matched,
        edges: [volts, volts, amps, amps, coldest.midpoint(hottest), coldest.midpoint(hottest)],
        limits: matched,
        temperature: Temperature::from_raw(coldest.midpoint(hottest) as u8),
        unanswered: None,
        now_ms: 0,
        events: Vec::new(),
        outcome: Outcome::default(),
    };
    match run.play(&mut Script(input)) {
        Ok(()) => Ok(run.outcome),
        Err(rule) => Err(Violation::new(rule, input, run.now_ms, run.events)),
    }
}

struct Run<'a> {
    firmware: &'a mut dyn PackFirmware,
    terms: &'a Terms,
    evidence: Evidence<'a>,
    matched: [u16; 6],
    /// For each limit, where it stops suiting the pack.
    edges: [u16; 6],
    /// What our charger reports.
    limits: [u16; 6],
    temperature: Temperature,
    unanswered: Option<(Message, Checksum)>,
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
        let terms = self.terms;
        match script.byte() % 16 {
            0..=4 => (0..=script.byte() % 16).try_for_each(|_| self.turn(|reply, sum| reply.encode(sum).into())),
            5 | 6 => self.turn(|reply, checksum| script.damaged(reply, checksum, terms)),
            7 => self.turn(|reply, checksum| altered(reply, script).encode(checksum).into()),
            8 => {
                let index = usize::from(script.byte() % 6);
                self.limits[index] = script.near(self.edges[index]);
                Ok(())
            }
            9 => {
                self.limits = self.matched;
                self.feel(self.edges[4])
            }
            10 => {
                let edge = script.pick(&[self.matched[4], self.matched[5], self.limits[4], self.limits[5]]);
                self.feel(script.near(edge))
            }
            11 => {
                let pause_ms = script.pause_ms(terms);
                (0..4).try_for_each(|quarter| self.wait((pause_ms + quarter) / 4))
            }
            // The main loop stalls, so the next bytes come before the next poll.
            12 => {
                self.now_ms += script.pause_ms(terms);
                Ok(())
            }
            13 => self.deliver(&script.any_extended(terms).encode(script.pick(&[terms.first, terms.offered]))),
            14 => match self.unanswered {
                Some((question, checksum)) => self.deliver(&question.encode(checksum)),
                None => Ok(()),
            },
            _ => {
                let Some((reply, checksum)) = self.take_reply() else { return Ok(()) };
                let bytes = reply.encode(checksum);
                let (front, back) = bytes.split_at(usize::from(script.byte() % 9));
                self.deliver(front)?;
                self.wait(script.pause_ms(terms))?;
                self.deliver(back)
            }
        }
    }

    /// Replies to the pack's question, if it has one, and waits for its next slot.
    fn turn(&mut self, render: impl FnOnce(Message, Checksum) -> Vec<u8>) -> Result<(), Rule> {
        if let Some((reply, checksum)) = self.take_reply() {
            self.deliver(&render(reply, checksum))?;
        }
        self.wait(self.terms.shortest_period_ms)
    }

    /// Our charger confirms any set, so that the checking is left to the pack.
    fn take_reply(&mut self) -> Option<(Message, Checksum)> {
        let (Message::Extended { opcode, flag, data }, checksum) = self.unanswered.take()? else { return None };
        let (opcode, data) = if opcode == QUERY { (RESPONSE, self.limits[limit_index(flag)?]) } else { (DONE, data) };
        Some((Message::Extended { opcode, flag, data }, checksum))
    }

    fn feel(&mut self, raw: u16) -> Result<(), Rule> {
        self.temperature = Temperature::from_raw(raw as u8);
        self.events.push((self.now_ms, Event::Celsius(self.temperature.celsius())));
        self.wait(0)
    }

    fn deliver(&mut self, bytes: &[u8]) -> Result<(), Rule> {
        self.events.push((self.now_ms, Event::Received(bytes.to_vec())));
        for &byte in bytes {
            self.evidence.received(self.now_ms, byte);
            self.firmware.receive(self.now_ms, byte);
        }
        self.wait(0)
    }

    fn wait(&mut self, ms: u64) -> Result<(), Rule> {
        self.now_ms += ms;
        let mut sent = Vec::new();
        self.firmware.poll(self.now_ms, self.temperature, &mut sent);
        if !sent.is_empty() {
            self.events.push((self.now_ms, Event::Sent(sent.clone())));
        }
        for byte in sent {
            self.unanswered = self.evidence.sent(byte)?.or(self.unanswered);
        }
        if self.firmware.switch_closed() {
            self.outcome.charged = true;
            self.evidence.justifies_charging(self.now_ms, self.temperature)?;
        }
        Ok(())
    }
}

/// A valid frame that is nearly the reply.
fn altered(mut reply: Message, script: &mut Script) -> Message {
    if let Message::Extended { opcode, flag, data } = &mut reply {
        let field = match script.byte() % 3 {
            0 => data,
            1 => flag,
            _ => opcode,
        };
        *field = script.near(*field);
    }
    reply
}
