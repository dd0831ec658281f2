//! Writes a framing as the `coding` and `frame` of a description.

use describe::limits::DEFAULT_FRAME_BYTES;
use model::counting::{Order, constant, once_each};
use model::phrases::spaced_hex;

use super::Framing;
use super::layout::{Layout, Padding, Size};
use super::view::Coding;
use crate::learn::bits::Bits;
use crate::learn::counter::Counter;
use crate::learn::traffic::Form;

impl Framing {
    /// The bits at the front of a layout that have a use already, and the bytes after its data.
    pub fn taken(&self, layout: usize) -> (Vec<Bits>, usize) {
        let layout = &self.layouts[layout];
        let (length, selector) = (layout.length(), layout.selector.as_ref().map(|(at, _)| Bits::byte(*at)));
        let mark = Bits::new(0, 8 * layout.start_mark.len());
        // These have no bits, but no number may lie across them.
        let seams = [layout.placement.opening, layout.head()].map(|at| Bits::new(8 * at, 0));
        (
            [length, selector, Some(mark), layout.guard.as_ref().map(|(bits, _)| *bits)]
                .into_iter()
                .flatten()
                .chain(seams)
                .collect(),
            layout.placement.tail(),
        )
    }

    pub fn layouts(&self) -> usize {
        self.layouts.len()
    }

    /// The text, and what the messages need to know of each layout.
    pub fn describe(&self, counters: &[Option<Counter>]) -> (String, Vec<Form>) {
        let mut text = match &self.coding {
            Coding::Plain => String::new(),
            Coding::Hex { is_lower } => {
                format!("coding = {{ hex = {} }}\n", if *is_lower { "\"lower\"" } else { "true" })
            }
            Coding::Reversed => "coding = { reverse_bits = true, over = \"..\" }\n".into(),
            Coding::Escaped(table) => {
                let pairs: Vec<_> =
                    table.iter().map(|(byte, sent)| format!("\"{byte:02X}\" = \"{}\"", spaced_hex(sent))).collect();
                format!("coding = {{ escape = {{ {} }} }}\n", pairs.join(", "))
            }
        };
        let longest = self.frames.iter().map(|found| found.bytes.len()).max().unwrap_or(0);
        if 2 * longest > DEFAULT_FRAME_BYTES {
            text += &format!("max_length = {}\n", 2 * longest);
        }
        text += "\n[frame]\n";
        let mut forms = Vec::new();
        for (index, (layout, counter)) in self.layouts.iter().zip(counters).enumerate() {
            let name = if self.layouts.len() == 1 { "frame".into() } else { format!("layout_{}", index + 1) };
            let frames: Vec<_> =
                self.frames.iter().filter(|found| found.layout == index).map(|found| &*found.bytes).collect();
            let (mut parts, form) = parts(layout, name, *counter, &frames);
            parts.extend(layout.placement.padding.map(|Padding { byte, block }| {
                // The coding does not cover the padding.
                let byte = if self.coding == Coding::Reversed { byte.reverse_bits() } else { byte };
                format!("padding = \"{byte:02X}\", block = {block}")
            }));
            let parts: String = parts.iter().map(|part| format!("  {{ {part} }},\n")).collect();
            text += &format!("# {}.\n{} = [\n{parts}]\n", layout.sentence(), form.name);
            forms.push(form);
        }
        (text, forms)
    }

    /// One line for the coding, if there is one, and one for each layout.
    pub fn summary(&self) -> Vec<String> {
        let coding = match &self.coding {
            Coding::Plain => None,
            Coding::Hex { .. } => Some("Bytes are sent as hex text".into()),
            Coding::Reversed => Some("Bytes are sent with their bits in the opposite order".into()),
            Coding::Escaped(table) => {
                let pairs: Vec<_> =
                    table.iter().map(|(byte, sent)| format!("{byte:02X} as {}", spaced_hex(sent))).collect();
                Some(format!("Inside a frame, it sends {}", pairs.join(" and ")))
            }
        };
        let lines: Vec<_> = self.layouts.iter().map(Layout::sentence).collect();
        coding.into_iter().chain(once_each(&lines).into_iter().cloned()).collect()
    }
}

/// The keys of each part.
fn parts(layout: &Layout, name: String, counter: Option<Counter>, frames: &[&[u8]]) -> (Vec<String>, Form) {
    let (placement, head, mark) = (layout.placement, layout.head(), &layout.start_mark);
    let length = if let Some(Size::Counted(length)) = layout.size() { Some(length) } else { None };
    let own_counter = counter.filter(|counter| counter.bits.bytes().end <= head);
    // Each part of the head: its place, its name and its keys.
    let mut front = Vec::new();
    if !mark.is_empty() {
        front.push((Bits::new(0, 8 * mark.len()), "start".to_owned(), format!("bytes = \"{}\"", spaced_hex(mark))));
    }
    front.extend(length.map(|length| (length.bits, "length".into(), length.bits.keys())));
    front.extend(
        own_counter
            .map(|counter| (counter.bits, "counter".into(), format!("{}, {}", counter.bits.keys(), counter.keys()))),
    );
    let mut numbers = Vec::new();
    if let Some((bits, values)) = &layout.guard {
        let values: Vec<_> = values.iter().map(|&value| bits.hex(value)).collect();
        front.push((*bits, bits.name(), format!("{}, is = [{}]", bits.keys(), values.join(", "))));
        numbers.push(*bits);
    }
    for bits in Bits::around(0..head, &front.iter().map(|(bits, ..)| *bits).collect::<Vec<_>>()) {
        front.push((bits, bits.name(), bits.keys()));
        numbers.push(bits);
    }
    front.order_by(Ord::cmp);
    numbers.order_by(Ord::cmp);
    let name_at = |byte: usize| {
        front
            .iter()
            .find(|(bits, ..)| bits.start == 8 * byte)
            .map(|(_, name, _)| &**name)
            .or((byte == head).then_some("data"))
    };
    let has_data = layout.size() != Some(Size::Fixed(head + placement.tail()));
    let last_covered = if has_data { "data" } else { front.last().map_or("", |(_, name, _)| name) };
    let range = |first: &str, last: &str| if first == last { first.into() } else { format!("{first}..{last}") };
    let counts = length.map_or(String::new(), |length| {
        // A range that is just what it counts reads best. Any other difference is an offset.
        let ends = [("data", placement.tail()), ("check", placement.closing), ("end", 0)];
        let exact = ends.into_iter().filter(|(last, _)| placement.is_checked() || *last != "check").find_map(
            |(last, after)| Some(range(name_at(usize::try_from(length.others - after as isize).ok()?)?, last)),
        );
        let scale = ["", ", scale = 0.5", "", "", ", scale = 2"][length.halves];
        match exact {
            Some(range) => format!("{scale}, counts = \"{range}\""),
            None => {
                format!("{scale}, offset = {}, counts = \"data\"", length.others - (head + placement.tail()) as isize)
            }
        }
    });
    let mut parts: Vec<_> = front
        .iter()
        .map(|(_, name, keys)| format!("name = \"{name}\", {keys}{}", if name == "length" { &counts } else { "" }))
        .collect();
    parts.extend(has_data.then(|| match layout.size() {
        Some(Size::Fixed(size)) => format!("name = \"data\", size = {}", size - head - placement.tail()),
        _ => "name = \"data\"".into(),
    }));
    let trailer = |name: &str, size: usize, from_end: usize| {
        (size > 0).then(|| match constant(frames.iter().map(|frame| &frame[frame.len() - from_end..][..size])) {
            // An end mark would be searched for, and without a check the first that the data holds would be taken.
            Some(bytes) if !placement.is_checked() && layout.size().is_none() => {
                let bits = Bits::whole(0, size, false);
                format!("name = \"{name}\", {}, is = {}", bits.keys(), bits.hex(bits.get(bytes).unwrap_or_default()))
            }
            Some(bytes) => format!("name = \"{name}\", bytes = \"{}\"", spaced_hex(bytes)),
            None => format!("name = \"{name}\", size = {size}"),
        })
    };
    parts.extend(trailer("before_check", placement.check.gap, placement.tail()));
    let order = if placement.check.is_little { ", order = \"little\"" } else { "" };
    let on_wire = if placement.check.is_on_wire { ", on_wire = true" } else { "" };
    let over = range(name_at(placement.opening).unwrap_or_default(), last_covered);
    let check = || format!("name = \"check\", {}, over = \"{over}\"{order}{on_wire}", placement.check.words().1);
    parts.extend(placement.is_checked().then(check));
    parts.extend(trailer("end", placement.closing, placement.closing));
    let needs_sizes = layout.size().is_none();
    let numbers = numbers.into_iter().map(|bits| (bits.name(), bits)).collect();
    (parts, Form { name, numbers, head, tail: placement.tail(), counter, needs_sizes, can: None })
}
