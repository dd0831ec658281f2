use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use hardware::link::Clock;
use live::Tap;
use live::emulator::Emulator;
use live::lines::Lines;
use model::side::Side;
use ratatui::Terminal;
use ratatui::backend::TestBackend;
use ratatui::crossterm::event::KeyCode;

use super::feed::{Feed, Update};
use super::state::{Model, Reaction};
use super::{Controls, draw};

/// An emulator against a simulated device in simulated time, with the view's model in place of its thread.
struct Bench {
    model: Model,
    emulator: Emulator,
    line: Lines<Feed>,
    inbox: Receiver<Update>,
}

impl Bench {
    fn new(side: Side, port: &str) -> Self {
        let (product, clock) = (catalog::product("lfp-48v".as_ref()).unwrap(), Clock::simulated());
        let link = port.parse::<lab::sim::Port>().unwrap().open(&product, &clock, &crate::console::notifier()).unwrap();
        let (updates, inbox) = mpsc::sync_channel(1000);
        let line = Lines::new(
            link,
            clock,
            9600,
            Tap::new(product.protocol(), Feed::new(updates, product.protocol().schema().charted), None),
        );
        let emulator = Emulator::new(side, &product, &Default::default()).unwrap();
        let model = Model::new("title".into(), product.protocol(), Some(Controls::new(&emulator)));
        Self { model, emulator, line, inbox }
    }

    fn run(&mut self, seconds: u64) -> &mut Self {
        let end = self.line.clock.now() + Duration::from_secs(seconds);
        while self.line.clock.now() < end {
            self.emulator.turn(&mut self.line, end).unwrap();
        }
        self.inbox.try_iter().for_each(|update| _ = self.model.update(update));
        self
    }

    fn press(&mut self, key: KeyCode) -> &mut Self {
        if let Reaction::Order(order) = self.model.update(Update::Key(key.into())) {
            self.emulator.obey(order);
        }
        self
    }

    fn type_in(&mut self, keys: &str) -> &mut Self {
        keys.chars().fold(self, |bench, key| bench.press(KeyCode::Char(key)))
    }

    fn screen_of(&mut self, width: u16, height: u16) -> Vec<String> {
        let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
        terminal.draw(|frame| draw::draw(frame, &mut self.model, self.line.clock.now())).unwrap();
        let rows = terminal.backend().buffer().content.chunks(width.max(1).into());
        rows.map(|cells| cells.iter().map(|cell| cell.symbol()).collect()).collect()
    }

    #[track_caller]
    fn shows(&mut self, texts: &[&str]) -> &mut Self {
        let screen = self.screen_of(80, 24).join("\n");
        assert!(texts.iter().all(|text| screen.contains(text)), "not all of {texts:?} in\n{screen}");
        self
    }

    fn list(&mut self) -> Vec<String> {
        self.screen_of(80, 24)[14..23].to_vec()
    }
}

#[test]
fn a_whole_charge_fits_80_by_24() {
    let mut bench = Bench::new(Side::Battery, "sim:charger");
    bench.shows(&["Handshake: silent", "Voltage -", "? to ?"]).run(1).shows(&["> queries (5 of 6 known)"]);
    bench.run(4).shows(&["Voltage 58.40 V", "Current 3.00 A", "Temperature 23 °C", "> requests (lfp)"]);
    bench.shows(&[
        "42.00 V to 58.40 V",
        "0.20 A to 3.00 A",
        "0 °C to 45 °C",
        "switch closed",
        "8 wrong-value",
        "1-8 faults",
    ]);
    bench.shows(&["tx 46 04 16 D0 01 2C 49 FF", "basic lfp, 58.40 V, 3.00 A, 23 °C"]);
}

#[test]
fn a_keep_alive_is_no_new_handshake_and_silence_ends_it() {
    let mut bench = Bench::new(Side::Battery, "sim:charger");
    bench.run(3);
    for _ in 0..30 {
        bench.emulator.turn(&mut bench.line, Duration::MAX).unwrap();
        bench.run(0).shows(&["> requests"]);
    }
    bench.type_in("1").run(2).shows(&["1*silence", "Handshake: silent"]);
}

#[test]
fn keys_change_what_our_pack_sends() {
    let mut bench = Bench::new(Side::Battery, "sim:charger");
    bench.run(3).type_in("[--+").run(4).shows(&["[57.30 V]", "Voltage 57.30 V", "57.30 V to 58.40 V", "▁"]);
    bench.press(KeyCode::Left).type_in("]").run(1).shows(&["[33 °C]", "Temperature 33 °C", "> requests"]);
    bench.type_in(&"]".repeat(20)).run(3).shows(&["[150 °C]", "refused"]);
}

#[test]
fn keys_change_our_chargers_limits_and_faults() {
    let mut bench = Bench::new(Side::Charger, "sim:pack");
    bench.run(4).shows(&["output on: 58.40 V, 3.00 A"]);
    (0..3).for_each(|_| _ = bench.press(KeyCode::Tab));
    bench.type_in("[").run(1).shows(&["[2.00 A]", "output on: 58.40 V, 2.00 A", "45 °C"]);
    assert_eq!(bench.model.counts.bad_checksums, 0);
    bench.type_in("290").run(3).shows(&["2*bad-checksum", "bad checksum: expected"]);
    let count = bench.type_in("2").model.counts.bad_checksums;
    bench.run(3).shows(&["2 bad-checksum", &format!("bad checksums {count:>9}")]);
}

#[test]
fn a_paused_list_stands_still_and_scrolls() {
    let mut bench = Bench::new(Side::Battery, "sim:charger");
    let paused = bench.run(5).type_in(" ").list();
    assert_eq!(bench.run(2).shows(&["PAUSED, 12 newer"]).list(), paused);
    assert_eq!(bench.press(KeyCode::Up).list()[1..], paused[..8]);
    assert!(bench.press(KeyCode::Home).list()[0].contains("0.000 -- battery"));
    assert_ne!(bench.press(KeyCode::End).list(), paused);
    assert_eq!(bench.model.list.paused(), None);
}

#[test]
fn warnings_stay_visible_and_any_size_can_be_drawn() {
    let mut bench = Bench::new(Side::Battery, "sim:charger");
    let at_120_degrees = [0x46, 0x04, 0x16, 0xD0, 0x01, 0x2C, 0xAA, 0xFF, 0x00];
    bench.line.tap.bytes("rx", Duration::ZERO, &at_120_degrees).unwrap();
    bench.model.update(Update::Warning("the line\u{1b}[2J is inverted".into()));
    bench.run(0).shows(&["[temperature-above-100]", r"the line\u{1b}[2J is inverted"]);
    for (width, height) in [(0, 0), (1, 1), (7, 30), (80, 5), (400, 100)] {
        assert_eq!(bench.press(KeyCode::PageUp).screen_of(width, height).len(), usize::from(height));
    }
}

#[test]
fn a_stalled_view_does_not_hold_up_the_emulator() {
    let mut bench = Bench::new(Side::Battery, "sim:charger");
    bench.run(300).run(1).shows(&["the view fell behind by", "> requests"]);
}

#[test]
fn a_described_protocol_shows_its_latest_values() {
    let description = catalog::protocol("jbd".as_ref(), None).unwrap();
    let protocol = catalog::speaking(Default::default(), description).unwrap().protocol();
    let (updates, inbox) = mpsc::sync_channel(10);
    let mut tap = Tap::new(protocol.clone(), Feed::new(updates, protocol.schema().charted), None);
    let cells = model::hex_text::parse_hex("DD 04 00 08 0F 45 0F 3D 0F 37 0F 3D FE C6 77").unwrap();
    tap.bytes("a", Duration::ZERO, &cells).unwrap();
    let mut bench = Bench::new(Side::Battery, "sim:charger");
    bench.model = Model::new("title".into(), protocol, None);
    inbox.try_iter().for_each(|update| _ = bench.model.update(update));
    bench.shows(&[
        "Latest values",
        "cells (battery): cell [3.909, 3.901,",
        "Cell 3.909 V",
        "DD 04 00 08 0F 45 0F 3D …",
    ]);
}
