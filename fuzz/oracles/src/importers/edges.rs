//! Value change dumps and Saleae's raw exports: UART waveforms on two lines, or frames of pulses on one.

use std::time::Duration;

use capture::Format;

use super::traffic::{chunks, on_line};
use super::{Content, Written};
use crate::choices::Choices;
use crate::saved::Editor;

const NAMES: [&str; 2] = ["RX", "充电器 TX"];

/// Each change as its time in µs and the levels of both lines. The first is at time zero, and the last changes nothing.
struct Waveform {
    changes: Vec<(u64, [bool; 2])>,
    now: f64,
    content: Content,
}

impl Waveform {
    fn hold(&mut self, line: usize, level: bool, micros: f64) {
        let mut levels = self.changes.last().unwrap().1;
        if std::mem::replace(&mut levels[line], level) != level {
            self.changes.push((self.now as u64, levels));
        }
        self.now += micros;
    }

    fn expect(&mut self, line: usize, bytes: &[u8]) {
        self.content.add(NAMES[line], Some(Duration::from_micros(self.now as u64)), bytes);
    }

    fn of_a_uart(choices: &mut Choices) -> Self {
        let mut waveform = Self { changes: vec![(0, [true; 2])], now: 2000.0, content: Content::default() };
        let (bit, mut heard) = (1e6 / 9600.0 * (0.97 + choices.below(61) as f64 / 1000.0), [false; 2]);
        for chunk in chunks(choices, 5) {
            let line = usize::from(chunk.is_sent);
            for byte in on_line(&chunk, &mut heard) {
                waveform.expect(line, &[byte]);
                (0..10).for_each(|index| waveform.hold(line, (0x200 | u16::from(byte) << 1) >> index & 1 == 1, bit));
            }
            waveform.now += bit * f64::from(12 + choices.byte() % 32);
        }
        if choices.flag() {
            waveform.changes.iter_mut().for_each(|(_, levels)| *levels = levels.map(|level| !level));
        }
        waveform.changes.push((waveform.now as u64, waveform.changes.last().unwrap().1));
        waveform
    }
}

pub mod vcd {
    use super::*;

    pub fn check(input: &[u8]) {
        super::super::check(input, &[Format::Vcd], write);
    }

    fn write(choices: &mut Choices) -> Written {
        let (editor, space) = (Editor::choose(choices), choices.pick(&[" ", "\n", "\t"]));
        let (scale, ticks) = choices.pick(&[("1 us", 1), ("10ns", 100), ("1 ps", 1_000_000)]);
        let (codes, vector) = (choices.pick(&[["!", "\""], ["#", "$"], ["b1", "0"]]), choices.flag());
        let mut text =
            format!("{}$timescale{space}{scale}{space}$end\n", choices.pick(&["", "$date today $end\n", "A title\n"]));
        (0..2).for_each(|line| text += &format!("$var wire 1 {} {} $end\n", codes[line], NAMES[line]));
        text += "$var wire 8 % bus $end\n$enddefinitions $end\n$comment #1 $end\n";
        let Waveform { changes, content, .. } = Waveform::of_a_uart(choices);
        for (time, levels) in changes {
            let [first, second] = [0, 1].map(|line| match (vector, u8::from(levels[line])) {
                (true, level) => format!("b{level} {}", codes[line]),
                (false, level) => format!("{level}{}", codes[line]),
            });
            text += &format!("#{}{space}{first}{space}{second}{space}b1x0 %\n", time * ticks);
        }
        Written { file: editor.save(&text), format: Format::Vcd, content, resolution: Duration::from_micros(1) }
    }
}

pub mod levels {
    use super::*;

    pub fn check(input: &[u8]) {
        super::super::check(input, &[Format::Saleae], write);
    }

    fn write(choices: &mut Choices) -> Written {
        let (editor, before_trigger) = (Editor::choose(choices), choices.pick(&[0.0, 0.25]));
        let (separator, point) = choices.pick(&[(",", "."), (", ", "."), (";", ","), ("\t", ".")]);
        let header = [choices.pick(&["Time [s]", "Time[s]"]), NAMES[0], NAMES[1]].join(separator);
        let mut text = format!("{}{header}\n", choices.pick(&["", "Bench 2, 2026-03-04\n"]));
        let Waveform { changes, content, .. } = Waveform::of_a_uart(choices);
        for (time, levels) in changes {
            let seconds = format!("{:.9}", time as f64 / 1e6 - before_trigger).replace('.', point);
            text += &format!("{seconds}{separator}{}{separator}{}\n", u8::from(levels[0]), u8::from(levels[1]));
        }
        Written { file: editor.save(&text), format: Format::Saleae, content, resolution: Duration::from_micros(1) }
    }
}

pub mod pulses {
    use capture::Mark;
    use model::pulses::Pulses;
    use model::pulses::characters::Assembler;

    use super::*;

    /// Frames come back exactly from a capture, and no character of a live line is lost.
    pub fn check(input: &[u8]) {
        let choices = &mut Choices(input);
        let (short, ratio) = (choices.pick(&[250.0, 500.0, 2000.0]), choices.pick(&[2.0, 3.0]));
        let (long, stop, is_inverted) =
            (short * ratio, choices.pick(&[0.0, 2.5]) * short * (1.0 + ratio), choices.flag());
        let mut waveform = Waveform { changes: vec![(0, [true; 2])], now: 9000.0, content: Content::default() };
        for _ in 0..=choices.below(3) {
            let frame = [&[0x3A, 0x13, 0x1B, 0xC8, 0x24, 0x03], choices.bytes(20)].concat();
            let mut stretch = || 0.88 + f64::from(choices.byte().wrapping_add(12) % 25) / 100.0;
            waveform.hold(0, false, 8.0 * long * stretch());
            waveform.hold(0, true, 2.0 * short * stretch());
            waveform.expect(0, &frame);
            for is_one in frame.iter().flat_map(|byte| (0..8).map(move |bit| byte >> bit & 1 == 1)) {
                waveform.hold(0, false, if is_one { short } else { long } * stretch());
                waveform.hold(0, true, if is_one { long } else { short } * stretch());
            }
            waveform.hold(0, stop == 0.0, stop);
            waveform.hold(0, true, 60_000.0);
        }
        let row = |(time, levels): &(u64, [bool; 2])| format!("#{time} {}!\n", u8::from(levels[0] != is_inverted));
        let rows: String = waveform.changes.iter().map(row).collect();
        let file = format!("$timescale 1 us $end $var wire 1 ! RX $end $enddefinitions $end\n{rows}");
        let mut got = Content::default();
        super::super::read(file.as_bytes(), None, &mut got).unwrap();
        assert_eq!(got.by_channel(), waveform.content.by_channel(), "{file}");
        assert!(!got.marks.iter().any(|(_, mark)| matches!(mark, Mark::Gap { .. })), "{:?}", got.marks);

        let [sync_low, sync_high, short, long, stop, gap] =
            [8.0 * long, short, short, long, stop, 0.0].map(|micros| Duration::from_micros(micros as u64));
        let pulses =
            Pulses { sync_low, sync_high, short, long, stop, gap, is_msb_first: false, idles_high: is_inverted };
        let mut assembler = Assembler::new(pulses);
        let bytes = [assembler.push(input), assembler.pause()].concat();
        let ones = input.iter().filter(|character| (1..=4).contains(&character.count_zeros())).count();
        assert_eq!(bytes.iter().map(|byte| byte.count_ones() as usize).sum::<usize>(), ones);
    }
}
