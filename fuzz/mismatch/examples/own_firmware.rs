//! A pack and a charger written from scratch, each put under the oracle as it is and with a flaw.
//!
//! `cargo run -p protosniff-mismatch --example own_firmware` prints what a caught flaw looks like.

use protosniff_mismatch::{ChargerFirmware, PackFirmware, Violation, check_charger, check_pack, search};
use protosniff_protocol::*;

const VOLTS: u16 = 5840;
const LOWEST_VOLTS: u16 = 4200;
const AMPS: u16 = 300;
const SAFE: Window<Temperature> =
    Window::new(Temperature::saturating_from_celsius(0), Temperature::saturating_from_celsius(45));

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Flaw {
    #[default]
    None,
    IgnoresChecksum,
    IgnoresLowestVoltage,
    NeverTimesOut,
}

/// The last nine bytes from the UART.
#[derive(Default)]
struct Uart([u8; 9]);

impl Uart {
    fn push(&mut self, byte: u8, flaw: Flaw) -> Option<Frame> {
        self.0.rotate_left(1);
        self.0[8] = byte;
        let mut bytes = self.0;
        if flaw == Flaw::IgnoresChecksum {
            bytes[8] = Checksum::SMBUS.of(&bytes[..8]);
        }
        Frame::parse(&bytes, Checksum::SMBUS).ok().inspect(|_| self.0 = [0; 9])
    }
}

/// Asks for the six limits in turn, for ever, and charges while they suit it.
#[derive(Default)]
struct Pack {
    flaw: Flaw,
    uart: Uart,
    limits: [Option<u16>; 6],
    turn: usize,
    is_waiting: bool,
    heard_ms: u64,
    next_ms: u64,
    closed: bool,
}

impl Pack {
    fn expire(&mut self, now_ms: u64) {
        if now_ms - self.heard_ms > 1000 && self.flaw != Flaw::NeverTimesOut {
            self.limits = [None; 6];
        }
    }
}

impl PackFirmware for Pack {
    fn receive(&mut self, now_ms: u64, byte: u8) {
        self.expire(now_ms);
        if let Some(Frame::Extended(reply)) = self.uart.push(byte, self.flaw)
            && self.is_waiting
            && (reply.opcode, reply.flag) == (Opcode::RESPONSE, Flag::LIMITS[self.turn])
            && reply.data <= [29_999, 9_999, 200][self.turn / 2]
        {
            self.limits[self.turn] = Some(reply.data);
            (self.turn, self.is_waiting, self.heard_ms) = ((self.turn + 1) % 6, false, now_ms);
        }
    }

    fn poll(&mut self, now_ms: u64, temperature: Temperature, sent: &mut Vec<u8>) {
        self.expire(now_ms);
        if now_ms >= self.next_ms {
            sent.extend(Frame::from(Extended::new(Opcode::QUERY, Flag::LIMITS[self.turn], 0)).encode(Checksum::SMBUS));
            (self.is_waiting, self.next_ms) = (true, now_ms + 200);
        }
        self.closed = match self.limits {
            [Some(min_v), Some(max_v), Some(min_i), Some(max_i), Some(min_t), Some(max_t)] => {
                (min_v <= VOLTS || self.flaw == Flaw::IgnoresLowestVoltage)
                    && VOLTS <= max_v
                    && min_i <= AMPS.min(max_i)
                    && (min_t..=max_t).contains(&temperature.raw().into())
                    && SAFE.contains(temperature)
            }
            _ => false,
        };
    }

    fn switch_closed(&self) -> bool {
        self.closed
    }
}

/// Serves basic frames and answers nothing.
#[derive(Default)]
struct Supply {
    flaw: Flaw,
    uart: Uart,
    asked_ms: u64,
    output: Option<(Voltage, Current)>,
}

impl ChargerFirmware for Supply {
    fn receive(&mut self, now_ms: u64, byte: u8, _sent: &mut Vec<u8>) {
        if let Some(Frame::Basic(request)) = self.uart.push(byte, self.flaw) {
            let lowest = if self.flaw == Flaw::IgnoresLowestVoltage { 0 } else { LOWEST_VOLTS };
            let suits = request.chemistry == Chemistry::LFP
                && (lowest..=VOLTS).contains(&request.voltage.hundredths())
                && SAFE.contains(request.temperature);
            self.output = suits.then(|| (request.voltage, request.current.min(Current::from_hundredths(AMPS))));
            self.asked_ms = now_ms;
        }
    }

    fn poll(&mut self, now_ms: u64, _sent: &mut Vec<u8>) {
        self.output.take_if(|_| now_ms - self.asked_ms > 1000 && self.flaw != Flaw::NeverTimesOut);
    }

    fn output(&self) -> Option<(Voltage, Current)> {
        self.output
    }
}

fn pack_limits() -> BatteryConfig {
    let (volts, amps) = (Voltage::from_hundredths(VOLTS), Current::from_hundredths(AMPS));
    let mut config = BatteryConfig::new(Chemistry::LFP, volts, amps, SAFE);
    config.handshake = Handshake::Query;
    config
}

fn search_pack(flaw: Flaw, config: BatteryConfig) -> Result<usize, Violation> {
    search(1000, |input| check_pack(&mut Pack { flaw, ..Pack::default() }, &config, &LinkConfig::default(), input))
}

fn search_charger(flaw: Flaw) -> Result<usize, Violation> {
    let volts = Window::new(Voltage::from_hundredths(LOWEST_VOLTS), Voltage::from_hundredths(VOLTS));
    let amps = Window::new(Current::from_hundredths(0), Current::from_hundredths(AMPS));
    let (config, link) = (ChargerConfig::new([Chemistry::LFP], Limits::new(volts, amps, SAFE)), LinkConfig::default());
    search(1000, |input| check_charger(&mut Supply { flaw, ..Supply::default() }, &config, &link, input))
}

fn main() {
    for flaw in [Flaw::None, Flaw::IgnoresChecksum, Flaw::IgnoresLowestVoltage, Flaw::NeverTimesOut] {
        for (device, result) in [("pack", search_pack(flaw, pack_limits())), ("charger", search_charger(flaw))] {
            match result {
                Ok(charged) => println!("{device}, flaw {flaw:?}: no violation; it charged in {charged} runs\n"),
                Err(violation) => println!("{device}, flaw {flaw:?}: {violation}\n"),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use protosniff_mismatch::Rule;

    use super::*;

    #[test]
    fn sound_firmware_passes_and_charges_in_most_runs() {
        assert!(search_pack(Flaw::None, pack_limits()).unwrap() > 500);
        assert!(search_charger(Flaw::None).unwrap() > 500);
    }

    #[test]
    fn each_flaw_is_caught() {
        assert_eq!(search_pack(Flaw::IgnoresLowestVoltage, pack_limits()).unwrap_err().rule, Rule::VoltageSuits);
        assert_eq!(search_pack(Flaw::NeverTimesOut, pack_limits()).unwrap_err().rule, Rule::LimitsAnswered);
        assert_eq!(search_pack(Flaw::IgnoresChecksum, pack_limits()).unwrap_err().rule, Rule::LimitsAnswered);
        for flaw in [Flaw::IgnoresChecksum, Flaw::IgnoresLowestVoltage, Flaw::NeverTimesOut] {
            let rule = search_charger(flaw).unwrap_err().rule;
            assert!(matches!(rule, Rule::OutputRequested | Rule::OutputWithinLimits), "{flaw:?}: {rule}");
        }
    }

    #[test]
    fn a_pack_that_should_set_its_limits_and_does_not_is_caught() {
        let mut config = pack_limits();
        config.handshake = Handshake::Negotiate;
        assert_eq!(search_pack(Flaw::None, config).unwrap_err().rule, Rule::SetsConfirmed);
    }

    #[test]
    fn firmware_that_never_charges_does_not_pass() {
        let mute = || Pack { next_ms: u64::MAX, ..Pack::default() };
        let result = search(10, |input| check_pack(&mut mute(), &pack_limits(), &LinkConfig::default(), input));
        assert_eq!(result.unwrap_err().rule, Rule::ChargesWhenMatched);
    }
}
