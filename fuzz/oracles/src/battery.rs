//! The battery role under the mismatch oracle, with any limits, handshake and link.

use protosniff_mismatch::{Outcome, PackFirmware, check_pack};
use protosniff_protocol::{Battery, BatteryState, Charger, Flag, Handshake, LinkConfig, Temperature};

use crate::choices::Choices;
use crate::devices;

pub fn check(input: &[u8]) {
    run(input);
}

pub fn run(input: &[u8]) -> Outcome {
    let choices = &mut Choices(input);
    let link = devices::link(choices);
    let mut config = devices::pack_for(&devices::charger(choices));
    config.handshake = match choices.byte() % 8 {
        0..=4 => Handshake::Negotiate,
        5 | 6 => Handshake::Query,
        _ => Handshake::Announce,
    };
    if choices.flag() {
        config.query_order = [(); 6].map(|()| Flag::from_code(choices.below(8) as u16));
    }
    let mut role = if choices.byte() % 8 == 1 {
        let mut role = charging_with_other_limits(choices, link);
        role.battery.set_config(config);
        role
    } else {
        Role::new(Battery::new(config, link, Temperature::MIN), 0)
    };
    check_pack(&mut role, &config, &link, choices.0).unwrap()
}

/// A recognition under earlier limits must not carry over. It is also the control: two matched roles must charge.
fn charging_with_other_limits(choices: &mut Choices, link: LinkConfig) -> Role {
    let limits = devices::charger(choices);
    let mut charger = Charger::new(limits, link);
    let mut battery = Battery::new(devices::pack_for(&limits), link, limits.limits.temperature.min);
    let mut now_ms = 0;
    for _ in 0..12 {
        now_ms = battery.next_deadline_ms();
        for sent in battery.poll(now_ms).expect("a frame at the deadline") {
            charger.handle_byte(now_ms, sent).into_iter().flatten().for_each(|byte| battery.handle_byte(now_ms, byte));
        }
    }
    assert!(battery.switch_closed(), "a matched pair does not charge: {}", battery.state());
    assert_eq!(battery.settings(), charger.settings());
    Role::new(battery, now_ms)
}

struct Role {
    battery: Battery,
    start_ms: u64,
    shown: BatteryState,
}

impl Role {
    fn new(battery: Battery, start_ms: u64) -> Self {
        Self { battery, start_ms, shown: BatteryState::TimedOut }
    }
}

impl PackFirmware for Role {
    fn receive(&mut self, now_ms: u64, byte: u8) {
        self.battery.handle_byte(self.start_ms + now_ms, byte);
    }

    fn poll(&mut self, now_ms: u64, temperature: Temperature, sent: &mut Vec<u8>) {
        let battery = &mut self.battery;
        battery.set_temperature(temperature);
        let is_due = self.start_ms + now_ms >= battery.next_deadline_ms();
        sent.extend(battery.poll(self.start_ms + now_ms).into_iter().flatten());
        assert_eq!(!sent.is_empty(), is_due, "one frame a slot");
        if std::mem::replace(&mut self.shown, battery.state()) != self.shown {
            assert_eq!(self.shown.to_string().starts_with("switch closed"), battery.switch_closed());
        }
    }

    fn switch_closed(&self) -> bool {
        self.battery.switch_closed()
    }
}
