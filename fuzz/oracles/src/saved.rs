//! Text as one editor or another saves it.

use crate::choices::Choices;

#[derive(Clone, Copy)]
pub struct Editor {
    line_end: &'static str,
    encoding: u8,
}

impl Editor {
    pub fn choose(choices: &mut Choices) -> Self {
        Self { line_end: choices.pick(&["\n", "\r\n", "\r", "\r\r\n"]), encoding: choices.byte() % 8 }
    }

    pub fn save(self, text: &str) -> Vec<u8> {
        let text = text.replace('\n', self.line_end);
        let marked = || format!("\u{feff}{text}");
        // Without a mark, only its ASCII shows that text is UTF-16.
        let is_mostly_ascii = text.bytes().filter(u8::is_ascii).count() * 4 > text.chars().count() * 3;
        match self.encoding {
            1 => marked().into_bytes(),
            2 => marked().encode_utf16().flat_map(u16::to_le_bytes).collect(),
            3 => marked().encode_utf16().flat_map(u16::to_be_bytes).collect(),
            4 if is_mostly_ascii => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            5 => encoding_rs::GBK.encode(&text).0.into_owned(),
            _ => text.into_bytes(),
        }
    }
}
