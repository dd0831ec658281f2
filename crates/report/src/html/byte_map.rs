//! A message's bytes as labelled, coloured cells.

use std::ops::Range;

use maud::{Markup, html};
use model::counting::Order;
use model::phrases::spaced_hex;

/// A class of the style sheet. A page's legend says what each colour stands for.
pub type Colour = &'static str;
pub const GREY: Colour = "skipped";
pub const BLUE: Colour = "blue";
pub const GREEN: Colour = "pass";
pub const AMBER: Colour = "warning";
pub const VIOLET: Colour = "violet";

#[derive(Clone, Debug)]
pub struct Cell {
    pub bytes: Range<usize>,
    pub label: String,
    /// A word or two under the label, so that nothing rests on colour alone. It may be empty.
    pub note: String,
    pub colour: Colour,
}

/// Every byte is shown, in order, whether or not a cell covers it. Cells may share a byte, as bit fields do.
pub fn byte_map(bytes: &[u8], cells: &[Cell]) -> Markup {
    let mut cells = cells.to_vec();
    cells.retain(|cell| !cell.bytes.is_empty() && cell.bytes.end <= bytes.len());
    cells.order_by_key(|cell| cell.bytes.start);
    let bare = |bytes| Cell { bytes, label: String::new(), note: String::new(), colour: GREY };
    let (mut all, mut end) = (Vec::new(), 0);
    for cell in cells {
        all.extend((end < cell.bytes.start).then(|| bare(end..cell.bytes.start)));
        end = end.max(cell.bytes.end);
        all.push(cell);
    }
    all.extend((end < bytes.len()).then(|| bare(end..bytes.len())));
    html! {
        div .byte-map {
            @for cell in &all {
                div .(cell.colour) {
                    small { (cell.bytes.start) }
                    code { (spaced_hex(&bytes[cell.bytes.clone()])) }
                    b { (cell.label) }
                    small { (cell.note) }
                }
            }
        }
    }
}

pub fn legend<'a>(entries: impl IntoIterator<Item = (Colour, &'a str)>) -> Markup {
    html! { p { @for (colour, words) in entries { span .badge.(colour) { (words) } " " } } }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_is_shown_and_labels_stay_text() {
        let cell = |bytes| Cell { bytes, label: "<b>".into(), note: String::new(), colour: BLUE };
        let page = byte_map(&[0xAA, 1, 2, 0x55], &[cell(1..3), cell(3..9)]).into_string();
        let shown: Vec<_> = page.split("<code>").skip(1).filter_map(|rest| rest.split('<').next()).collect();
        assert_eq!(shown, ["AA", "01 02", "55"]);
        assert!(page.contains("&lt;b&gt;"));
    }
}
