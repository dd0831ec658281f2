//! Pasted hex, C arrays and the logs of serial terminals, with notes between the data.

use std::time::Duration;

use capture::{Format, ONLY};
use jiff::civil::{DateTime, date};

use super::traffic::{Chunk, chunks, hex};
use super::{Content, Written};
use crate::choices::Choices;
use crate::saved::Editor;

const FORMATS: [Format; 7] =
    [Format::Hex, Format::Sscom, Format::Xcom, Format::Uartassist, Format::Esphome, Format::Tio, Format::Socat];

/// Each has something that looks like hex, but not at its start: cut off there, it would be hex.
const NOTES: [&str; 7] = [
    "My capture of 2026-03-04, pack 12",
    "电池 48 V，充电器 2 A",
    "we added a 10 ohm load",
    "one dead battery, bad face plate",
    "step 46 of 50",
    "RX is the pack",
    "-----",
];

pub fn check(input: &[u8]) {
    super::check(input, &FORMATS, write);
}

#[derive(Clone, Copy, PartialEq)]
enum Layout {
    Spaced,
    Unspaced,
    Array,
    Escaped,
    Stamped,
    Labelled,
    Tool(Format),
}

struct Style {
    layout: Layout,
    variant: bool,
    is_upper: bool,
    start: DateTime,
}

fn write(choices: &mut Choices) -> Written {
    use Layout::*;
    let editor = Editor::choose(choices);
    let layouts =
        [Spaced, Unspaced, Array, Escaped, Stamped, Labelled].into_iter().chain(FORMATS[1..].iter().map(|&f| Tool(f)));
    let layout = choices.pick(&layouts.collect::<Vec<_>>());
    let start = date(2026, 12, 31).at(choices.pick(&[10, 23, 0]), 59, 46, choices.below(1000) as i32 * 1_000_000);
    let style = Style { layout, variant: choices.flag(), is_upper: choices.flag(), start };
    let (has_times, has_channels) = match layout {
        Spaced | Unspaced | Array | Escaped => (false, false),
        Stamped | Tool(Format::Tio) => (true, false),
        Labelled | Tool(_) => (true, true),
    };

    let mut text = String::from(match layout {
        Array => "static const uint8_t capture[64] = {\n",
        Tool(Format::Tio) => "[09:00:00.000] tio v2.7\n[09:00:00.001] Connected\n",
        _ => choices.pick(&["", "20260304\n", "14:05\n"]),
    });
    let mut content = Content::default();
    for chunk in chunks(choices, 12) {
        if may_be_a_note(layout, &chunk.bytes) {
            continue;
        }
        text += &note(choices, layout);
        text += &style.render(&chunk);
        content.add(if has_channels { chunk.channel() } else { ONLY }, has_times.then_some(chunk.time), &chunk.bytes);
    }
    text += if layout == Array { "};\n" } else { "" };
    let format = if let Tool(format) = layout { format } else { Format::Hex };
    Written { file: editor.save(&text), format, content, resolution: Duration::ZERO }
}

/// With no header or mark, a short line may as well be a count or a word, and a run of digits a serial number.
fn may_be_a_note(layout: Layout, bytes: &[u8]) -> bool {
    let is_number = hex(bytes, "", "", false).bytes().all(|digit| digit.is_ascii_digit());
    let is_words = bytes.iter().all(|byte| [0xAC, 0xDC].contains(byte));
    match layout {
        Layout::Spaced => is_words || (is_number && bytes.len() < 5),
        Layout::Unspaced => is_number || bytes.len() < 9,
        _ => false,
    }
}

fn note(choices: &mut Choices, layout: Layout) -> String {
    match (choices.byte() % 8, layout) {
        (1 | 2, Layout::Array) => format!("/* {} */\n", choices.text(30).replace('*', "")),
        (1, Layout::Tool(Format::Esphome)) => format!("[10:00:00][I][app:062]: {}\n", choices.pick(&NOTES)),
        (1, _) => format!("{}\n", choices.pick(&NOTES)),
        (2, Layout::Spaced | Layout::Unspaced | Layout::Escaped | Layout::Stamped) => {
            format!("{} note {}\n", choices.pick(&["#", "//"]), choices.text(30))
        }
        (3, _) => "\n".into(),
        _ => String::new(),
    }
}

impl Style {
    fn render(&self, chunk: &Chunk) -> String {
        let at = self.start + chunk.time;
        let (clock, dated) = (at.strftime("%H:%M:%S%.3f"), at.strftime("%Y-%m-%d %H:%M:%S%.3f"));
        let joined = |prefix, separator| hex(&chunk.bytes, prefix, separator, self.is_upper);
        let (pairs, count) = (joined("", " "), chunk.bytes.len());
        match (self.layout, self.variant) {
            (Layout::Spaced, false) => format!("{pairs}\n"),
            (Layout::Spaced, true) => format!("{}\n", joined("", ", ")),
            (Layout::Unspaced, _) => format!("{}\n", joined("", "")),
            (Layout::Array, false) => format!("    {},\n", joined("0x", ", ")),
            (Layout::Array, true) => format!("    {{{}}}, // {count} bytes\n", joined("0x", ",")),
            (Layout::Escaped, false) => format!("{}\n", joined("\\x", "")),
            (Layout::Escaped, true) => format!("b'{}'\n", joined("\\x", "")),
            (Layout::Stamped, true) => format!("{dated} {pairs}\n"),
            (Layout::Labelled, false) => format!("{clock} {}: {pairs}\n", chunk.either("RX", "TX")),
            (Layout::Labelled, true) => format!("[{dated}] {}：{pairs}\n", chunk.either("接收", "发送")),
            (Layout::Tool(Format::Sscom), false) => {
                format!("[{clock}]{}{pairs} {}\n", chunk.either("收←◆", "发→◇"), chunk.either("", "□"))
            }
            (Layout::Tool(Format::Sscom), true) => {
                format!("[{clock}]{}{pairs} {}\n", chunk.either("IN←◆", "OUT→◇"), chunk.either("", "\n□"))
            }
            (Layout::Tool(Format::Xcom), _) => format!("[{dated}]\n{}：{pairs} \n\n", chunk.either("RX", "TX")),
            (Layout::Tool(Format::Uartassist), false) => {
                format!("[{dated}]# {} HEX>\n{pairs} \n\n", chunk.either("RECV", "SEND"))
            }
            (Layout::Tool(Format::Uartassist), true) => {
                format!(
                    "[{dated}]# {} HEX/{count} {}\n{pairs}\n",
                    chunk.either("RECV", "SEND"),
                    chunk.either("<<<", ">>>")
                )
            }
            (Layout::Tool(Format::Esphome), has_colour) => {
                let (on, off, separator) = if has_colour { ("\x1b[0;36m", "\x1b[0m", ",") } else { ("", "", ":") };
                let arrows = chunk.either("<<<", ">>>");
                format!("[{clock}]{on}[D][uart_debug:114]: {arrows} {}{off}\n", joined("", separator))
            }
            (Layout::Tool(Format::Socat), is_verbose) => {
                let stamp = format!("{}.{:09}", at.strftime("%Y/%m/%d %H:%M:%S"), at.subsec_nanosecond() / 1000);
                let rows = if is_verbose { verbose_rows(&chunk.bytes) } else { format!(" {pairs}\n") };
                format!("{} {stamp}  length={count} from=0 to={}\n{rows}", chunk.either('>', '<'), count - 1)
            }
            (Layout::Stamped | Layout::Tool(_), _) => format!("[{clock}] {pairs}\n"),
        }
    }
}

/// `socat -x -v` ends a row after 16 bytes or a line feed.
fn verbose_rows(bytes: &[u8]) -> String {
    let rows = bytes.split_inclusive(|&byte| byte == b'\n').flat_map(|line| line.chunks(16));
    let row = |row| format!(" {:<47}  {}\n", hex(row, "", " ", false), super::hexdump::as_text(row));
    rows.map(row).collect::<String>() + "--\n"
}
