//! Saleae Logic 1 and 2 tables, in each radix, also after a trip through a spreadsheet.

use std::time::Duration;

use capture::{Format, ONLY};

use super::traffic::chunks;
use super::{Content, Written};
use crate::choices::Choices;
use crate::saved::Editor;

pub fn check(input: &[u8]) {
    super::check(input, &[Format::Saleae], write);
}

fn write(choices: &mut Choices) -> Written {
    let editor = Editor::choose(choices);
    let (is_logic_2, has_dates, radix) = (choices.flag(), choices.flag(), choices.byte() % 4);
    let (separator, point) = choices.pick(&[(",", "."), (";", ","), ("\t", ".")]);
    let before_trigger = choices.pick(&[0.0, 0.25]);
    let names = choices.pick(&[["Async Serial", "Async Serial [1]"], ["pack, 0x46", "充电器"]]);
    let header: &[&str] = match is_logic_2 {
        true => &["name", "type", "start_time", "duration", "\"data\""],
        false => &["Time [s]", "Value", "Parity Error", "Framing Error"],
    };
    let mut text = format!("{}{}\n", choices.pick(&["", "Bench 2, 2026-03-04\n"]), header.join(separator));

    let (mut content, mut time) = (Content::default(), Duration::ZERO);
    for chunk in chunks(choices, 8) {
        time = time.max(chunk.time);
        for &byte in &chunk.bytes {
            let seconds = format!("{:.9}", time.as_secs_f64() - before_trigger).replace('.', point);
            let value = match radix {
                0 | 1 => format!("0x{byte:02X}"),
                2 => byte.to_string(),
                _ => format!("0b{byte:08b}"),
            };
            let name = if is_logic_2 { chunk.either(names[0], names[1]) } else { ONLY };
            let cells = if is_logic_2 {
                let at = jiff::civil::date(2026, 2, 28).at(23, 59, 59, 0) + time;
                let start = if has_dates { format!("{at:.9}+08:00") } else { seconds };
                vec![format!("\"{name}\""), "\"data\"".into(), start, format!("0{point}0009895"), value]
            } else {
                vec![seconds, value, String::new(), String::new()]
            };
            text += &(cells.join(separator) + "\n");
            content.add(name, Some(time), &[byte]);
            time += Duration::from_nanos(1_041_667);
        }
    }
    Written { file: editor.save(&text), format: Format::Saleae, content, resolution: Duration::from_nanos(1) }
}
