//! The two roles against each other and against frames written by hand, on a simulated clock.

use protosniff_protocol::*;

fn celsius(degrees: i16) -> Temperature {
    Temperature::saturating_from_celsius(degrees)
}

fn pack_config() -> BatteryConfig {
    let window = Window::new(celsius(0), celsius(45));
    BatteryConfig::new(Chemistry::LFP, "58.4".parse().unwrap(), "3".parse().unwrap(), window)
}

fn charger_config(volts: [&str; 2], amps: [&str; 2]) -> ChargerConfig {
    let voltage = Window::new(volts[0].parse().unwrap(), volts[1].parse().unwrap());
    let current = Window::new(amps[0].parse().unwrap(), amps[1].parse().unwrap());
    ChargerConfig::new([Chemistry::LFP], Limits::new(voltage, current, Window::new(celsius(0), celsius(45))))
}

fn matched() -> ChargerConfig {
    charger_config(["42", "58.4"], ["0.2", "2"])
}

fn offering() -> LinkConfig {
    let mut link = LinkConfig::default();
    let changes = [Change::Baud(19_200), Change::PeriodMs(100), Change::Checksum(Checksum::SUM)];
    for (code, change) in (0x0101..).zip(changes) {
        link.add_offer(Offer::new(Flag::from_code(code), 1, change)).unwrap();
    }
    link
}

/// A one-wire line: each end hears the other and itself.
struct Pair {
    pack: Battery,
    charger: Charger,
    now_ms: u64,
    connected: bool,
    sent: Vec<(u64, [u8; 9])>,
}

impl Pair {
    fn linked(pack_link: LinkConfig, charger: ChargerConfig, charger_link: LinkConfig) -> Self {
        let pack = Battery::new(pack_config(), pack_link, celsius(23));
        Self { pack, charger: Charger::new(charger, charger_link), now_ms: 0, connected: true, sent: Vec::new() }
    }

    fn new(charger: ChargerConfig) -> Self {
        Self::linked(LinkConfig::default(), charger, LinkConfig::default())
    }

    fn run(&mut self, ms: u64, step_ms: usize) {
        for now_ms in (self.now_ms..self.now_ms + ms).step_by(step_ms) {
            self.charger.poll(now_ms);
            let Some(frame) = self.pack.poll(now_ms) else { continue };
            self.sent.push((now_ms, frame));
            let mut wire = std::collections::VecDeque::from(frame);
            while let Some(byte) = wire.pop_front() {
                self.pack.handle_byte(now_ms, byte);
                if self.connected {
                    wire.extend(self.charger.handle_byte(now_ms, byte).into_iter().flatten());
                }
            }
        }
        self.now_ms += ms;
    }
}

#[test]
fn the_handshake_is_six_queries_two_sets_then_a_query_in_every_fifth_slot() {
    let mut pair = Pair::new(matched());
    pair.run(3600, 1);
    let kinds: String = pair
        .sent
        .iter()
        .map(|(_, f)| {
            if f[1] != 0xFF {
                'B'
            } else if f[3] == 1 {
                'Q'
            } else {
                'S'
            }
        })
        .collect();
    assert_eq!(kinds, "QQQQQQSSBBBBQBBBBQ");
    assert_eq!(pair.sent[7].1[..8], [0x46, 0xFF, 0, 3, 0, 4, 0, 200]);
    assert_eq!(pair.charger.state().to_string(), "output on: 58.40 V, 2.00 A");
}

#[test]
fn late_polling_neither_drifts_nor_drops_the_link() {
    let mut pair = Pair::new(matched());
    pair.run(600_000, 7);
    assert!(pair.sent.iter().zip(0..).all(|((at_ms, _), slot)| at_ms - slot * 200 < 7));
    assert_eq!(pair.sent.iter().filter(|(_, frame)| frame[1..4] == [0xFF, 0, 3]).count(), 2);
}

#[test]
fn both_ends_stop_when_the_link_is_lost() {
    let mut pair = Pair::new(matched());
    pair.run(2401, 1);
    pair.connected = false;
    pair.run(1201, 1);
    assert_eq!((pair.pack.state(), pair.charger.state()), (BatteryState::TimedOut, ChargerState::TimedOut));
    assert!(!pair.pack.switch_closed());
}

#[test]
fn a_pack_refuses_each_mismatch_with_its_reason() {
    for (charger, reason) in [
        (charger_config(["42", "58.39"], ["0", "3"]), "I need 58.40 V and the charger offers 42.00 V to 58.39 V"),
        (charger_config(["58.41", "70"], ["0", "3"]), "I need 58.40 V and the charger offers 58.41 V to 70.00 V"),
        (charger_config(["42", "60"], ["3.01", "5"]), "I take up to 3.00 A and the charger offers 3.01 A to 5.00 A"),
    ] {
        let mut pair = Pair::new(charger);
        pair.run(5000, 1);
        assert_eq!(pair.pack.state().to_string(), format!("refused: {reason}"));
        assert!(pair.sent.iter().all(|(_, frame)| frame[1..4] == [0xFF, 0, 1]));
    }
}

#[test]
fn heat_opens_the_switch_at_once() {
    let mut pair = Pair::new(matched());
    pair.run(2000, 1);
    assert!(pair.pack.switch_closed());
    pair.pack.set_temperature(celsius(46));
    assert_eq!(pair.pack.state().to_string(), "refused: 46 °C is above my 45 °C");
    assert!(!pair.pack.switch_closed());
}

#[test]
fn keep_alives_notice_a_changed_charger() {
    let mut pair = Pair::new(matched());
    pair.run(2000, 1);
    pair.charger.set_config(charger_config(["60", "72"], ["0.2", "2"]));
    pair.run(3000, 1);
    assert!(matches!(pair.pack.state(), BatteryState::Refused(Refusal::ChargerVoltage(..))));
}

#[test]
fn the_test_value_is_not_a_limit() {
    let mut config = matched();
    config.limits.voltage.max = Voltage::from_hundredths(0xFFFF);
    let mut pair = Pair::new(config);
    pair.run(10_000, 1);
    assert!(pair.sent.iter().all(|(_, frame)| frame[1..4] == [0xFF, 0, 1]));
}

#[test]
fn an_announcing_pack_meets_the_chargers_own_check() {
    let mut pair = Pair::new(charger_config(["42", "54.6"], ["0", "3"]));
    let mut config = pack_config();
    config.handshake = Handshake::Announce;
    pair.pack.set_config(config);
    pair.run(1000, 1);
    assert_eq!(pair.charger.state().to_string(), "refused: 58.40 V is above my 54.60 V");
    assert!(!pair.pack.switch_closed());
}

#[test]
fn queries_alone_do_not_keep_the_output_on() {
    let mut pair = Pair::new(matched());
    pair.run(2000, 1);
    for now_ms in (2000..3200).step_by(100) {
        for byte in [0x46, 0xFF, 0, 1, 0, 1, 0, 0, 0xFB] {
            pair.charger.handle_byte(now_ms, byte);
        }
    }
    assert_eq!(pair.charger.output(), None);
}

#[test]
fn all_three_settings_change_and_fall_back() {
    let mut pair = Pair::linked(offering(), matched(), offering());
    pair.run(5000, 1);
    let agreed = pair.pack.settings();
    assert_eq!((agreed.baud, agreed.period_ms, agreed.checksum), (19_200, 100, Checksum::SUM));
    assert_eq!(pair.charger.settings(), agreed);
    assert!(pair.pack.switch_closed() && pair.charger.output().is_some());
    pair.connected = false;
    pair.run(1300, 1);
    assert_eq!((pair.pack.settings(), pair.charger.settings()), (offering().initial(), offering().initial()));
}

#[test]
fn a_charger_that_ignores_offers_is_used_at_the_first_settings() {
    let mut pair = Pair::linked(offering(), matched(), LinkConfig::default());
    pair.run(6000, 1);
    assert!(pair.pack.switch_closed());
    assert_eq!(pair.pack.settings(), offering().initial());
}
