//! `frame` and `coding`.

use model::document::{Node, Table};
use model::error::Result;
use model::hex_text::parse_hex;

use super::builder::{Builder, Parsed, Place};
use super::field::mark_or_byte;
use super::keys;
use crate::bits::Width;
use crate::coding::{Coding, Spelling};
use crate::field::{Amount, Field, Raw, Shape, Shown};
use crate::layout::{Data, DataSize, Guard, Layout, Padding, Part, PlacedCheck, Spot};
use crate::marks::Marks;
use crate::{MessageType, limits};

pub fn coding(table: &Table) -> Result<Coding> {
    let byte = |key| Ok::<_, model::error::Error>(table.read(key, |node| node.whole(0..=u8::MAX))?.unwrap_or(0));
    let (add, xor, reverses) = (byte("add")?, byte("xor")?, table.flag("reverse_bits")?);
    let changed = (0..=u8::MAX)
        .map(|byte| byte.wrapping_add(add) ^ xor)
        .map(|byte| if reverses { byte.reverse_bits() } else { byte });
    let case = table.read("hex", |node| match node.as_text() {
        Some(_) => node.choice(&["upper", "lower"]).map(Some),
        None => Ok(node.flag()?.then_some("upper")),
    })?;
    let (mut spellings, mut also): (Vec<_>, Vec<_>) = (changed.map(|byte| Spelling(byte, None)).collect(), Vec::new());
    if let Some(case) = case.flatten() {
        table.refuse(&["escape"], "in hex text")?;
        let cases = [b"0123456789ABCDEF", b"0123456789abcdef"];
        for (byte, spelling) in (0..=u8::MAX).zip(&mut spellings) {
            let [high, low] = [spelling.0 >> 4, spelling.0 & 15].map(usize::from);
            also.extend(cases.iter().flat_map(|one| cases.map(|other| (byte, Spelling(one[high], Some(other[low]))))));
            let digits = cases[usize::from(case == "lower")];
            *spelling = Spelling(digits[high], Some(digits[low]));
        }
    }
    for (key, node) in table.read("escape", Node::entries)?.unwrap_or_default() {
        let (&[byte], &[first, second]) = (&*parse_hex(key).unwrap_or_default(), &*node.hex()?) else {
            return Err(node.fault("an escape turns one byte into two", "write it as \"7E\" = \"7D 5E\""));
        };
        let spelling = spellings.iter_mut().find(|spelling| **spelling == Spelling(byte, None));
        spelling.into_iter().for_each(|spelling| *spelling = Spelling(first, Some(second)));
    }
    Coding::new(spellings, &also).map_err(|error| table.node.blame(error))
}

/// Settles what depends on the layout's messages.
pub fn complete(layout: &mut Layout, messages: &[MessageType], all: &[Field]) {
    let fields = || layout.messages.iter().flat_map(|&index| &messages[index].fields).map(|&id| &all[id]);
    let starts = &all[layout.parts[0].field].allowed;
    let is_start = |delimiter: &[u8]| starts.iter().any(|raw| matches!(raw, Raw::Bytes(mark) if mark == delimiter));
    layout.repeats_start =
        fields().any(|field| matches!(&field.shape, Shape::Text { size: Amount::Until(end), .. } if is_start(end)));
    // Messages that show their own sizes are surer than a mark with bytes behind it.
    if layout.after_end_mark > 0 && !layout.messages.is_empty() && fields().all(|field| field.ends_by_itself(all)) {
        (layout.end_marks, layout.after_end_mark) = (Vec::new(), 0);
    }
}

pub fn layouts(builder: &mut Builder, file: &Table, max_length: usize) -> Result<Vec<Layout>> {
    let node = file.need("frame", "[{ bytes = \"AA\" }, { name = \"data\", size = 4 }, { check = \"sum8\" }]")?;
    let named = if node.is_table() { node.entries()? } else { vec![("frame", node)] };
    if !(1..=limits::LAYOUTS).contains(&named.len()) {
        return Err(
            node.fault(format!("there are {} layouts", named.len()), format!("give from 1 to {}", limits::LAYOUTS))
        );
    }
    let coding = file.read("coding", |node| node.table(&keys::CODING))?;
    builder.has_coding = coding.is_some();
    let layout = |(name, node): (_, Node)| {
        let layout = layout(builder, node.check_name(name)?, node, coding.as_ref())?;
        match layout.head + layout.tail {
            0 => Err(node.fault("this frame has no fixed part", "give it a mark, a length or a check")),
            fixed if fixed > max_length => {
                Err(node.fault(format!("this frame has over {max_length} bytes"), "raise max_length"))
            }
            _ => Ok(layout),
        }
    };
    named.into_iter().map(layout).collect()
}

/// The data is the part called `data`, or the one without a fixed size.
fn is_data(field: &Field) -> bool {
    match &field.shape {
        Shape::Bytes(Amount::Fixed(_)) => field.label.name == "data" && field.allowed.is_empty(),
        shape => matches!(shape, Shape::Bytes(_)),
    }
}

fn layout(builder: &mut Builder, name: &str, node: Node, coding: Option<&Table>) -> Result<Layout> {
    builder.visible.clear();
    let (ids, parsed) = builder.list(node, Place::Frame)?;
    let (mut parts, mut spot, mut head) = (Vec::new(), Spot::default(), None);
    for (id, table) in &parsed {
        let (field, start) = (&builder.fields[*id], spot);
        match field.fixed_bits(&builder.fields) {
            _ if is_data(field) && head.is_none() => (head, spot.is_after_data) = (Some(spot.bit / 8), true),
            Some(bits) if !is_data(field) => {
                table.refuse(&["block"], "for anything but the data")?;
                spot.bit += bits;
            }
            _ => {
                return Err(table.fault(
                    "a frame has one stretch of data, and its other parts have fixed sizes",
                    "give this part a `type` or a `size`",
                ));
            }
        }
        if keys::MESSAGE.has(&field.label.name) {
            return Err(
                table.fault(format!("`{}` is a key of messages", field.label.name), "give this part another name")
            );
        }
        parts.push(Part { field: *id, start, end: spot });
    }
    let data = data(builder, &parsed, &parts)?;
    let padding = padding(node, data.as_ref())?;
    let part_of = |id| parts[ids.iter().position(|&other| other == id).unwrap_or_default()];
    let place = |builder: &Builder, id: usize| {
        let (checksum, width) = (builder.fields[id].check.clone()?, builder.fields[id].number()?.width);
        let (from, to) = (part_of(checksum.over.0).start, part_of(checksum.over.1).end);
        Some(PlacedCheck { part: part_of(id), from, to, checksum, width })
    };
    let checks: Vec<_> = builder.checks(&parsed, &ids, 0)?.into_iter().filter_map(|id| place(builder, id)).collect();
    let guards = parsed.iter().zip(&parts).map(|((id, table), part)| guards(&builder.fields[*id], table, part));
    let guards = guards.collect::<Result<Vec<_>>>()?.concat();
    let sure_bits = |guard: &Guard| {
        usize::from(guard.width.bits).saturating_sub(guard.allowed.len().next_power_of_two().ilog2() as usize)
    };
    let bits_of =
        |is_after| guards.iter().filter(|guard| guard.spot.is_after_data == is_after).map(sure_bits).sum::<usize>();
    let closing_checks = checks.iter().filter(|check| check.to.is_after_data || data.is_none());
    let check_bits: usize = closing_checks.map(|check| check.part.end.bit - check.part.start.bit).sum();
    let marks = |part: Option<&Part>| -> Vec<_> {
        let allowed = part.iter().flat_map(|part| &builder.fields[part.field].allowed);
        allowed.filter_map(|raw| if let Raw::Bytes(bytes) = raw { Some(bytes.clone()) } else { None }).collect()
    };
    let (start_marks, end_marks) = (marks(parts.first()), marks(parts.last().filter(|_| parts.len() > 1)));
    let total = spot.bit / 8;
    let uncoded = match coding.and_then(|coding| coding.get("over")) {
        Some(over) => {
            let (first, last) = builder.stretch(over, &ids, (0, ids.len() - 1))?;
            if parts[first].start.is_after_data || data.is_some() && !parts[last].end.is_after_data {
                return Err(over.fault("the coding must cover the data", "widen the range"));
            }
            (parts[first].start.bit / 8, total - parts[last].end.bit.div_ceil(8))
        }
        None => (start_marks.first().map_or(0, Vec::len), end_marks.first().map_or(0, Vec::len)),
    };
    let is_untold = data.as_ref().is_some_and(|data| matches!(data.size, DataSize::Untold));
    let is_mark = |part: &&Part| part.start.is_after_data && !marks(Some(part)).is_empty();
    let (end_marks, after_end_mark) = match parts.iter().rfind(is_mark).filter(|_| is_untold) {
        Some(mark) => (marks(Some(mark)), total - mark.end.bit / 8),
        None => (end_marks, 0),
    };
    let head = head.unwrap_or(total);
    let (mark_bits, closing_bits) = (bits_of(false) + bits_of(true), bits_of(true) + check_bits);
    let (name, messages) = (name.into(), Vec::new());
    Ok(Layout {
        name,
        parts,
        head,
        tail: total - head,
        data,
        padding,
        marks: [false, true].map(|is_after| Marks::new(guards.iter().filter(|it| it.spot.is_after_data == is_after))),
        guards,
        checks,
        uncoded,
        end_marks,
        after_end_mark,
        repeats_start: false,
        messages,
        mark_bits,
        closing_bits,
    })
}

fn data(builder: &mut Builder, parsed: &[Parsed], parts: &[Part]) -> Result<Option<Data>> {
    let place = parts.iter().position(Part::is_data);
    let (ids, mut counted): (Vec<_>, _) = (parts.iter().map(|part| part.field).collect(), None);
    for (index, (id, table)) in parsed.iter().enumerate() {
        let Some(node) = table.get("counts") else { continue };
        let (first, last) = builder.stretch(node, &ids, (0, ids.len() - 1))?;
        let bits = parts[last].end.bit - parts[first].start.bit;
        if place.is_none_or(|place| place < index || !(first..=last).contains(&place)) || !bits.is_multiple_of(8) {
            return Err(node.fault(
                "a length comes before the data, and counts whole bytes that include it",
                "write it as counts = \"data\" or \"command..data\"",
            ));
        }
        if counted.replace(DataSize::Counted { length: parts[index], others: bits / 8 }).is_some() {
            return Err(node.fault("the frame has a length already", "make this one a `formula` of the first"));
        }
        (builder.fields[*id].is_count, builder.fields[*id].shown) = (true, Shown::Never);
    }
    let Some((id, table)) = place.map(|place| &parsed[place]) else { return Ok(None) };
    table.refuse(&["bytes", "is"], "for the frame's data")?;
    let size = match (&builder.fields[*id].shape, counted) {
        (Shape::Bytes(Amount::Rest(_)), counted) => counted.unwrap_or(DataSize::Untold),
        (Shape::Bytes(Amount::Fixed(size)), None) => DataSize::Fixed(*size),
        (Shape::Bytes(Amount::Formula(formula)), None) => DataSize::Formula(formula.clone()),
        _ => {
            return Err(table.fault(
                "the data's size is given twice, or in a way that a frame does not allow",
                "put counts = \"data\" on the length, and no size here",
            ));
        }
    };
    let block = table.read("block", |node| node.whole(1..=256))?.unwrap_or(1);
    if matches!(size, DataSize::Untold) {
        table.refuse(&["block"], "without a length")?;
    }
    Ok(Some(Data { field: *id, size, block }))
}

fn padding(layout: Node, data: Option<&Data>) -> Result<Option<Padding>> {
    let parts = layout.list();
    for (index, part) in parts.iter().enumerate() {
        let table = part.table(&keys::FIELD)?;
        let Some(node) = table.get("padding") else { continue };
        table.refuse_if(|key| !["padding", "block", "note"].contains(&key), "beside `padding`")?;
        let block = table.need("block", "16")?.whole(1..=256)?;
        if data.is_some_and(|data| matches!(data.size, DataSize::Untold)) {
            table.refuse(&["padding"], "without a length")?;
        }
        return match mark_or_byte(node)?[..] {
            [byte] if index > 0 && index + 1 == parts.len() => Ok(Some(Padding { byte, block })),
            _ => Err(node.fault(
                "padding is one byte, and comes after the frame's other parts",
                "end the frame with { padding = \"FF\", block = 16 }",
            )),
        };
    }
    Ok(None)
}

/// A single mark is tested byte by byte, so that noise is known at its first wrong byte.
fn guards(field: &Field, table: &Table, part: &Part) -> Result<Vec<Guard>> {
    let guard = |bit, width, allowed| Guard { field: field.label.id, spot: Spot { bit, ..part.start }, width, allowed };
    let width = match (&field.allowed[..], field.number()) {
        ([], _) => return Ok(Vec::new()),
        ([Raw::Bytes(mark)], _) => {
            let one = |(at, &byte): (usize, &u8)| guard(part.start.bit + 8 * at, Width::BYTE, vec![byte.into()]);
            return Ok(mark.iter().enumerate().map(one).collect());
        }
        (_, Some(number)) => number.width,
        ([Raw::Bytes(mark), ..], _) if (1..=8).contains(&mark.len()) => {
            Width { bits: 8 * mark.len() as u8, is_little: false }
        }
        _ => {
            return Err(table.fault("a mark with several forms has over 8 bytes", "give each form a layout of its own"));
        }
    };
    let word = |raw: &Raw| match raw {
        Raw::Number(number) => *number,
        Raw::Bytes(bytes) => width.get(bytes, 0).unwrap_or_default(),
    };
    Ok(vec![guard(part.start.bit, width, field.allowed.iter().map(word).collect())])
}
