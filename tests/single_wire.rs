//! The single wire, from captures and through a simulated UART. Every waveform here is generated, without the code under test.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use bytes::BytesMut;
use capture::Options;
use describe::Description;
use fastrand::Rng;
use hardware::link::wire::Wire;
use hardware::link::{Clock, Link};
use model::error::Result;
use model::pulses::Pulses;
use model::pulses::characters::receiving_baud;

use crate::can::on;
use crate::import::read_with;
use crate::sealing::Seal;
use crate::support::{Scratch, bytes, run};

/// The one real frame, from tests/test_xingheng_protocol.py of ASD123-dsh/One-line-test.
const REAL: &str = "3A 13 1B C8 24 03 88 13 40 40 3F 00 00 4A 02 00 29 0D 04 0D 15 05 00 60 03 FA 00 01 2F 9E 89";

/// In ms: the sync's low and high, the short and long pulse, and the stop.
#[derive(Clone, Copy, Debug)]
struct Variant {
    times: [f64; 5],
    first_bit: &'static str,
    idle: &'static str,
    length: usize,
}

const XINGHENG: Variant = Variant { times: [10.0, 1.0, 0.5, 1.5, 5.0], first_bit: "lsb", idle: "high", length: 31 };
const AIMA: Variant = Variant { times: [40.0, 2.0, 2.0, 4.0, 10.0], first_bit: "msb", idle: "high", length: 15 };
const VARIANTS: [Variant; 8] = [
    XINGHENG,
    Variant { times: [30.0, 3.0, 0.5, 1.5, 10.0], length: 20, ..XINGHENG },
    Variant { times: [10.0, 1.0, 0.5, 1.5, 0.0], length: 50, ..XINGHENG },
    AIMA,
    Variant { times: [16.0, 0.5, 0.5, 1.0, 0.0], length: 12, ..AIMA },
    Variant { times: [62.0, 2.0, 2.0, 4.0, 25.0], length: 6, ..AIMA },
    Variant { times: [16.0, 0.5, 0.5, 1.0, 0.0], length: 12, idle: "low", ..AIMA },
    Variant { times: [32.0, 1.0, 1.0, 2.0, 0.0], length: 12, idle: "low", ..AIMA },
];

/// A line's first level, and the times in ms at which it changes.
#[derive(Clone)]
struct Line {
    first: bool,
    edges: Vec<f64>,
}

impl Variant {
    fn description(self) -> String {
        let ([low, high, short, long, stop], Self { first_bit, idle, .. }) = (self.times, self);
        format!(
            "version = 1\nname = 'any'\nframe = [{{ name = 'data', size = {} }}, {{ check = 'sum8' }}]\n[link]\n\
             medium = 'pulses'\nsync_ms = [{low}, {high}]\nshort_ms = {short}\nlong_ms = {long}\nstop_ms = {stop}\n\
             first_bit = '{first_bit}'\nidle = '{idle}'\n",
            self.length - 1
        )
    }

    fn pulses(self) -> Pulses {
        Description::parse("test", self.description().as_bytes()).unwrap().link.pulses.unwrap()
    }

    fn frames(self, rng: &mut Rng) -> Vec<Vec<u8>> {
        let byte = |rng: &mut Rng| if rng.bool() { 0 } else { rng.u8(..) };
        (0..3).map(|_| [0x3A].into_iter().chain((1..self.length).map(|_| byte(rng))).collect()).collect()
    }

    /// `stretch` gives the factor for each pulse.
    fn line(self, frames: &[Vec<u8>], gap: f64, mut stretch: impl FnMut() -> f64) -> Line {
        let ([sync_low, sync_high, short, long, stop], first) = (self.times, self.idle == "high");
        let (mut edges, mut level, mut now) = (Vec::new(), first, 20.0);
        for frame in frames {
            let shift = |bit| if self.first_bit == "lsb" { bit } else { 7 - bit };
            let bits = frame.iter().flat_map(|byte| (0..8).map(move |bit| byte >> shift(bit) & 1 == 1));
            let halves = bits.flat_map(|is_one| if is_one { [short, long] } else { [long, short] });
            let pulses =
                [sync_low, sync_high].into_iter().chain(halves).chain([stop]).zip([false, true].into_iter().cycle());
            for (length, to) in pulses.chain([(gap, first)]).filter(|(length, _)| *length > 0.0) {
                edges.extend((std::mem::replace(&mut level, to) != to).then_some(now));
                now += length * stretch();
            }
        }
        edges.extend((level != first).then_some(now));
        Line { first, edges }
    }
}

impl Line {
    fn level(&self, time: f64) -> bool {
        self.first != (self.edges.partition_point(|&edge| edge <= time) % 2 == 1)
    }

    fn since(&self, start: f64) -> Self {
        let edges = self.edges.iter().map(|edge| edge - start).filter(|&edge| edge > 0.0).collect();
        Self { first: self.level(start), edges }
    }

    fn rows(&self, row: impl Fn(f64, u8) -> String) -> String {
        [0.0].iter().chain(&self.edges).map(|&time| row(time, self.level(time).into())).collect()
    }

    fn vcd(&self) -> String {
        let rows = self.rows(|time, level| format!("#{:.0} {level}!\n", time * 1e6));
        format!("$timescale 1 ns $end\n$var wire 1 ! SIF $end\n$enddefinitions $end\n{rows}")
    }

    fn csv(&self) -> String {
        format!("Time [s],SIF\n{}", self.rows(|time, level| format!("{:.9},{level}\n", time / 1e3)))
    }
}

/// The bytes of each frame, the reasons of the gaps, and the warnings.
fn read(file: &str, variant: Variant) -> (Vec<Vec<u8>>, Vec<String>, Vec<String>) {
    let options = Options { pulses: Some(variant.pulses()), ..Options::default() };
    let (imported, _, remarks) = read_with(file.as_bytes(), options).unwrap();
    (imported.chunks.into_iter().map(|(.., bytes)| bytes).collect(), imported.gaps, remarks.warnings)
}

fn three_real_frames() -> Line {
    XINGHENG.line(&vec![bytes(REAL); 3], 50.0, || 1.0)
}

#[test]
fn the_real_frame_asks_for_86_4_volts() {
    for file in [three_real_frames().vcd(), three_real_frames().csv()] {
        let read = on(file, "decode in --protocol xingheng -o jsonl").exits(0);
        let asked: Vec<_> = read.records().iter().map(|record| record["fields"]["requested_voltage"].clone()).collect();
        assert_eq!(asked, [86.4; 3]);
        assert!(!read.prints(r#""time":0.031,"channel":"SIF""#).stderr.contains("warning"));
    }
}

/// No real frame of these was found. Their sums were worked out apart from the engine.
#[test]
fn xingheng_has_its_other_messages_and_lengths() {
    let sealed = |hex: String| format!("{hex} {:02X} ", Seal::Sum.of(&bytes(&hex)));
    let longer = |length: &str, more: &str| format!("3A 13 {length} {} {more}", &REAL[9..REAL.len() - 3]);
    let frames = [
        "01 10 02 FF 03 E0 01 C8 00 64 F4 01 7E 13 41 41 FF 00 00".into(),
        longer("1C", "07"),
        longer("1D", "07 08"),
        "3B 13 04 29 0D 04 0D".into(),
        "3C 13 03 58 48 31".into(),
    ];
    let read = run(&format!("decode --protocol xingheng -o jsonl --hex {}", frames.map(sealed).concat()));
    assert_eq!(read.field("message"), ["public", "live", "live", "cells", "serial-number"]);
    assert_eq!(read.field("warnings"), ["[]"; 5]);
    read.prints(r#""model":null,"chemistry":"nmc","rated_voltage":48.0,"rated_capacity":20.0,"soc":50.0"#)
        .prints(r#""voltage":50.0,"current":-1.0,"temperature":[25,25,null]"#)
        .prints("[3.369,3.332]")
        .prints("XH1");
}

#[test]
fn every_variant_stands_timing_errors_glitches_either_polarity_and_a_late_start() {
    for seed in 0..96 {
        let (variant, rng) = (VARIANTS[seed as usize % VARIANTS.len()], &mut Rng::with_seed(seed));
        let (frames, clock) = (variant.frames(rng), rng.choice([0.88, 1.0, 1.12]).unwrap());
        let gap = if variant.times[4] == 0.0 && rng.bool() { 0.0 } else { 50.0 };
        let mut line = variant.line(&frames, gap, || clock * (0.88 + 0.24 * rng.f64()));
        let late = rng.bool().then(|| line.edges[rng.usize(4..variant.length * 8)] + 0.1);
        let mut pulses = line.edges.clone();
        pulses.dedup_by_key(|edge| (*edge / 20.0) as u64);
        for edge in pulses {
            let start = edge + variant.times[2] * 0.7 * rng.f64();
            line.edges.extend([start, start + variant.times[2] * 0.04]);
        }
        line.edges.sort_by(f64::total_cmp);
        line.first ^= rng.bool();
        let line = line.since(late.unwrap_or(0.0));

        let (heard, gaps, warnings) = read(&if rng.bool() { line.vcd() } else { line.csv() }, variant);
        let case = format!("seed {seed}, {variant:?}: {gaps:?} {warnings:?}");
        assert_eq!(heard[1..], frames[1..], "{case}");
        assert!(frames[0].ends_with(&heard[0]) && heard[0].len() * 2 + 2 >= variant.length, "{case}");
        assert_eq!(gaps.len(), usize::from(late.is_some()), "{case}");
        assert!(late.is_some() || heard[0] == frames[0], "{case}");
    }
}

#[test]
fn bits_that_fill_no_byte_are_shown() {
    let mut line = three_real_frames();
    // The first frame loses its last five bits and its stop.
    line.edges.drain(2 + 2 * (31 * 8 - 5)..2 + 2 * 31 * 8 + 2);
    let (heard, gaps, warnings) = read(&line.vcd(), XINGHENG);
    assert_eq!(heard, [&bytes(REAL)[..30], &bytes(REAL), &bytes(REAL)]);
    assert_eq!(gaps, ["a frame ends with the bits 100, which fill no byte"]);
    assert!(warnings[0].starts_with("1 partial frame, the first at 0.031"), "{warnings:?}");
}

#[test]
fn a_pulse_coded_line_is_named_as_one() {
    let file = || three_real_frames().vcd();
    on(file(), "decode in").says("pulse-coded (一线通), not a UART").says("--protocol xingheng");
    on(file(), "identify in").exits(0).prints("--protocol xingheng").prints("SIF is pulse-coded");
    let unknown = || AIMA.line(&AIMA.frames(&mut Rng::with_seed(0)), 50.0, || 1.0).csv();
    on(unknown(), "identify in").exits(3).prints("sync 40 and 2 ms, pulses of 2 and 4 ms, stop 10 ms, idle high");
    assert!(!on(unknown(), "decode in").says("`protosniff learn` drafts").stderr.contains("baud"));
}

#[test]
fn learn_drafts_the_timings_the_bit_order_and_the_check() {
    let learn = |line: Line, status: i32| {
        let scratch = Scratch::new();
        let run = scratch.write("in", line.vcd()).run("learn in --out pack.toml").exits(status);
        assert_eq!(run.stderr.contains("rule out chance"), status == 3, "{}", run.stderr);
        assert_eq!(scratch.path("pack.toml").exists(), status == 0);
        scratch
    };
    let one = learn(three_real_frames(), 0);
    let text = one.read("pack.toml");
    for words in
        ["sync_ms = [10, 1], short_ms = 0.5, long_ms = 1.5, stop_ms = 5", "\"lsb\"", "sum8", "1 different frame"]
    {
        assert!(text.contains(words), "{text}");
    }
    assert_eq!(one.run("decode in --protocol pack.toml -o jsonl").field("kind"), ["frame"; 3]);

    let mut frames = AIMA.frames(&mut Rng::with_seed(5));
    learn(AIMA.line(&frames, 50.0, || 1.0), 3);
    frames.iter_mut().for_each(|frame| frame[14] = Seal::Sum.of(&frame[..14]));
    let summed = learn(AIMA.line(&frames, 50.0, || 1.0), 0);
    assert!(summed.read("pack.toml").contains("first_bit = \"msb\""));
    let raw = summed.run("decode in --protocol pack.toml -o jsonl").field("raw");
    assert_eq!(raw, frames.iter().map(hex::encode).collect::<Vec<_>>());
}

#[test]
fn timings_that_cannot_work_are_refused() {
    for (from, to, cause) in [
        ("long_ms = 1.5", "long_ms = 0.6", "does not suit the short one"),
        ("[10, 1]", "[2, 1]", "could be taken for a bit"),
        ("[10, 1]", "10", "a low and a high"),
        ("stop_ms = 5", "baud = 9600", "`baud` has no meaning for pulses"),
        ("medium = 'pulses'", "", "`sync_ms` has no meaning without"),
    ] {
        let error = Description::parse("test", XINGHENG.description().replace(from, to).as_bytes()).unwrap_err();
        assert!(error.cause().contains(cause), "{error}");
    }
}

/// The levels on the wire with their times, and the baud rates that were set.
type Sent = (Vec<(f64, bool)>, Vec<u32>);

/// A UART that samples the wire in the middle of each bit, behind a USB adapter that reports every 16 ms.
struct Uart {
    clock: Clock,
    baud: u32,
    wire: Line,
    /// From when it looks for the next start bit, in ms.
    armed: f64,
    received: VecDeque<(f64, u8)>,
    /// The time and the level of each bit that it sent, and its rates.
    sent: Arc<Mutex<Sent>>,
}

impl Uart {
    fn now(&self) -> f64 {
        self.clock.now().as_secs_f64() * 1e3
    }

    fn sample(&mut self) {
        let (bit, now) = (1e3 / f64::from(self.baud), self.now());
        while let Some(&start) = self.wire.edges.iter().find(|&&edge| edge > self.armed && !self.wire.level(edge)) {
            if start + 9.5 * bit > now {
                break;
            }
            let level = |index: u8| u8::from(self.wire.level(start + (f64::from(index) + 1.5) * bit)) << index;
            self.armed = start + 9.5 * bit;
            self.received.push_back(((self.armed / 16.0).ceil() * 16.0, (0..8).map(level).sum()));
        }
    }
}

impl Link for Uart {
    fn read(&mut self, wait: Duration, into: &mut BytesMut) -> Result<()> {
        let until = self.clock.now() + wait;
        loop {
            self.sample();
            let (now, before) = (self.now(), into.len());
            into.extend(
                std::iter::from_fn(|| self.received.pop_front_if(|(due, _)| *due <= now)).map(|(_, byte)| byte),
            );
            if into.len() > before || self.clock.now() >= until {
                return Ok(());
            }
            self.clock.sleep((until - self.clock.now()).min(Duration::from_millis(2)));
        }
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let (bit, sent) = (1e3 / f64::from(self.baud), &mut self.sent.lock().unwrap().0);
        let start = sent.last().map_or(0.0, |last| last.0 + bit).max(self.now());
        let levels =
            bytes.iter().flat_map(|&byte| (0..10).map(move |bit| (0x200 | u16::from(byte) << 1) >> bit & 1 == 1));
        sent.extend(levels.enumerate().map(|(index, level)| (start + index as f64 * bit, level)));
        // It hears each of its own lows as a break.
        let lows = bytes.windows(2).filter(|pair| pair == &[0, 0xFF]).count();
        self.received.extend(vec![(sent.last().unwrap().0 + 10.0, 0); lows]);
        Ok(())
    }

    fn set_baud(&mut self, baud: u32) -> Result<()> {
        self.sample();
        let (now, sent) = (self.now(), &mut *self.sent.lock().unwrap());
        assert!(sent.0.last().is_none_or(|last| last.0 <= now), "the rate changed under a frame");
        sent.1.push(baud);
        self.baud = baud;
        Ok(())
    }
}

fn adapter(variant: Variant, wire: Line) -> (Wire, Uart) {
    let (pulses, clock, sent) = (variant.pulses(), Clock::simulated(), Arc::default());
    let baud = receiving_baud(&pulses);
    let uart = || Uart {
        clock: clock.clone(),
        baud,
        wire: wire.clone(),
        armed: 0.0,
        received: VecDeque::new(),
        sent: Arc::clone(&sent),
    };
    (Wire::new(Box::new(uart()), pulses, baud, clock.clone()), uart())
}

fn listen(link: &mut Wire, uart: &Uart) -> Vec<u8> {
    let mut heard = BytesMut::new();
    while uart.now() < uart.wire.edges.last().unwrap() + 200.0 {
        link.read(Duration::from_millis(10), &mut heard).unwrap();
    }
    heard.into()
}

#[test]
fn a_uart_receives_every_variant_from_a_fast_or_a_slow_sender() {
    let rng = &mut Rng::with_seed(1);
    for variant in VARIANTS {
        for clock in [0.88, 1.0, 1.03, 1.13] {
            let frames = variant.frames(rng);
            let (mut link, uart) = adapter(variant, variant.line(&frames, 50.0, || clock * (0.995 + 0.01 * rng.f64())));
            assert_eq!(listen(&mut link, &uart), frames.concat(), "{variant:?} at {clock}");
        }
    }
}

#[test]
fn a_uart_receives_frames_that_have_no_pause_between_them() {
    let variant = VARIANTS[2];
    let frames = [variant.frames(&mut Rng::with_seed(2)), variant.frames(&mut Rng::with_seed(3))].concat();
    let (mut link, uart) = adapter(variant, variant.line(&frames, 0.0, || 1.0));
    assert_eq!(listen(&mut link, &uart), frames.concat());
}

/// What a filter of 50 µs and a Schmitt input make of a UART's bits.
fn filtered(bits: &[(f64, bool)]) -> Line {
    let (mut volts, mut level, mut edges) = (1.0, true, Vec::new());
    let rest = (1..50).map(|step| (bits.last().unwrap().0 + f64::from(step) / 115.2, true));
    for (time, bit) in bits.iter().copied().chain(rest) {
        volts += (f64::from(u8::from(bit)) - volts) * (1.0 - (-1.0 / 115.2 / 0.05f64).exp());
        if (level && volts < 0.33) || (!level && volts > 0.6) {
            level = !level;
            edges.push(time);
        }
    }
    Line { first: true, edges }
}

#[test]
fn a_uart_draws_every_variant_once_the_peer_has_finished_and_then_listens_again() {
    let rng = &mut Rng::with_seed(4);
    for variant in VARIANTS {
        let (frames, [.., short, long, _]) = (variant.frames(rng), variant.times);
        let theirs = variant.line(&frames[..2], 1500.0, || 1.0);
        let (mut link, uart) = adapter(variant, theirs.clone());
        link.read(Duration::from_millis(100), &mut BytesMut::new()).unwrap();
        link.write(&frames[2]).unwrap();
        assert_eq!(listen(&mut link, &uart), frames[..2].concat(), "{variant:?}");

        let (bits, rates) = &*uart.sent.lock().unwrap();
        assert_eq!(rates, &[115_200, (11_000.0 / (short + long)).round() as u32]);
        let (drawn, wanted) = (filtered(bits), Variant { idle: "high", ..variant }.line(&frames[2..], 50.0, || 1.0));
        assert!(drawn.edges[0] > theirs.edges[theirs.edges.len() / 2 - 1] + 40.0, "{variant:?} spoke too soon");
        assert_eq!(drawn.edges.len(), wanted.edges.len() + if variant.idle == "low" { 2 } else { 0 }, "{variant:?}");
        for (drawn, wanted) in drawn.edges.windows(2).zip(wanted.edges.windows(2)) {
            assert!((drawn[1] - drawn[0] - (wanted[1] - wanted[0])).abs() < 0.11, "{variant:?}: {drawn:?}");
        }
    }
}

#[test]
fn a_suite_allows_for_the_slow_wire() {
    let options = "--case silence --protocol @/docs/examples/willow.toml --yes";
    let test = |device: &str| run(&format!("test charge sim:{device} {options}"));
    test("pack").exits(3).prints("At most 0.000 A");
    // It charges after 20 silent periods, which is longer here than the usual hold.
    test("pack-gives-up").exits(1).prints("failed in: silence");
    let hasty = "test charge sim:pack --protocol @/docs/examples/willow.toml --profile hasty.toml --yes";
    let profile = run("profile lfp-48v").stdout + "[link]\nperiod_ms = 200\ntimeout_ms = 1000\n";
    Scratch::new().write("hasty.toml", profile).run(hasty).exits(2).says("too short for the single wire");
}
