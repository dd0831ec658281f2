//! The charger role under the mismatch oracle, with any limits and link.

use protosniff_mismatch::{ChargerFirmware, Outcome, check_charger};
use protosniff_protocol::{Basic, Charger, ChargerState, Current, Frame, Voltage};

use crate::choices::Choices;
use crate::devices;

pub fn check(input: &[u8]) {
    run(input);
}

pub fn run(input: &[u8]) -> Outcome {
    let choices = &mut Choices(input);
    let (link, config) = (devices::link(choices), devices::charger(choices));
    let mut charger = Charger::new(config, link);
    // A request under earlier limits must not carry over.
    if choices.byte() % 8 == 1 {
        let earlier = devices::charger(choices);
        let pack = devices::pack_for(&earlier);
        let request =
            Basic::new(pack.chemistry, pack.charge_voltage, pack.max_charge_current, pack.charge_temperature.min);
        charger.set_config(earlier);
        Frame::from(request)
            .encode(link.dialect.checksum())
            .into_iter()
            .for_each(|byte| _ = charger.handle_byte(0, byte));
        // The framer may still hold a frame with an unknown chemistry, which the oracle has not seen.
        if charger.output().is_none() {
            return Outcome::default();
        }
        charger.set_config(config);
    }
    check_charger(&mut Role { charger, shown: ChargerState::TimedOut }, &config, &link, choices.0).unwrap()
}

struct Role {
    charger: Charger,
    shown: ChargerState,
}

impl ChargerFirmware for Role {
    fn receive(&mut self, now_ms: u64, byte: u8, sent: &mut Vec<u8>) {
        sent.extend(self.charger.handle_byte(now_ms, byte).into_iter().flatten());
    }

    /// Only at its own deadline, so that a deadline that is too late shows as output that lasts too long.
    fn poll(&mut self, now_ms: u64, _sent: &mut Vec<u8>) {
        if self.charger.next_deadline_ms().is_some_and(|deadline_ms| now_ms >= deadline_ms) {
            self.charger.poll(now_ms);
        }
        if std::mem::replace(&mut self.shown, self.charger.state()) != self.shown {
            assert_eq!(self.shown.to_string().starts_with("output on"), self.charger.output().is_some());
        }
    }

    fn output(&self) -> Option<(Voltage, Current)> {
        self.charger.output()
    }
}
