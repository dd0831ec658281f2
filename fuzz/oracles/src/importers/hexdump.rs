//! `hexdump -C`, `xxd` and `od -t x1`, whose text column and offsets may look like more bytes.

use std::time::Duration;

use capture::{Format, ONLY};

use super::traffic::{chunks, hex};
use super::{Content, Written};
use crate::choices::Choices;
use crate::saved::Editor;

pub fn check(input: &[u8]) {
    super::check(input, &[Format::Hexdump], write);
}

#[derive(Clone, Copy, PartialEq)]
enum Tool {
    Hexdump,
    /// With this many bytes a group.
    Xxd(usize),
    OctalOd,
    HexOd,
}

fn write(choices: &mut Choices) -> Written {
    let editor = Editor::choose(choices);
    let tool = choices.pick(&[Tool::Hexdump, Tool::Xxd(2), Tool::Xxd(1), Tool::Xxd(4), Tool::OctalOd, Tool::HexOd]);
    let squeezes = choices.flag() && !matches!(tool, Tool::Xxd(_));
    let mut text = String::from(choices.pick(&["", "$ hexdump -C capture.bin\n", "2026 03 04\n", "电池 dump\n"]));
    let bytes: Vec<_> = chunks(choices, 12).into_iter().flat_map(|chunk| chunk.bytes).collect();

    let rows: Vec<_> = bytes.chunks(16).collect();
    for (index, row) in rows.iter().enumerate() {
        if !(squeezes && index > 0 && rows[index - 1] == *row) {
            text += &render(tool, index * 16, row);
        } else if !text.ends_with("\n*\n") {
            text += "*\n";
        }
    }
    if !matches!(tool, Tool::Xxd(_)) {
        text += &format!("{}\n", offset(tool, bytes.len()));
    }
    let mut content = Content::default();
    content.add(ONLY, None, &bytes);
    Written { file: editor.save(&text), format: Format::Hexdump, content, resolution: Duration::ZERO }
}

fn offset(tool: Tool, at: usize) -> String {
    match tool {
        Tool::Hexdump | Tool::Xxd(_) => format!("{at:08x}"),
        Tool::OctalOd => format!("{at:07o}"),
        Tool::HexOd => format!("{at:06x}"),
    }
}

fn render(tool: Tool, at: usize, row: &[u8]) -> String {
    let groups = |size, inside, between| {
        row.chunks(size).map(|group| hex(group, "", inside, false)).collect::<Vec<_>>().join(between)
    };
    let (offset, text) = (offset(tool, at), as_text(row));
    match tool {
        Tool::Hexdump => format!("{offset}  {:<48}  |{text}|\n", groups(8, " ", "  ")),
        Tool::Xxd(size) => format!("{offset}: {:<width$}  {text}\n", groups(size, "", " "), width = 31 + 16 / size),
        Tool::OctalOd => format!("{offset} {}\n", groups(1, "", " ")),
        Tool::HexOd => format!("{offset} {:<47}  >{text}<\n", groups(1, "", " ")),
    }
}

pub(super) fn as_text(row: &[u8]) -> String {
    row.iter().map(|&byte| if matches!(byte, b' '..=b'~') { char::from(byte) } else { '.' }).collect()
}
