//! The constants that make `peers/frame_loop.c` a loop for one description.

use describe::Description;
use describe::check::Rule;
use describe::crc::{Crc, Parameters};
use describe::layout::{DataSize, Layout};

/// The text of `layouts.h`.
pub fn header(description: &Description) -> String {
    let spelling = |byte| description.coding.as_ref().map_or(vec![byte], |coding| coding.apply(&[byte], 0..1).0);
    let spellings = list((0..=u8::MAX).map(spelling).map(|wire| format!("{{{}, {{{}}}}}", wire.len(), list(wire))));
    let layouts = list(description.layouts.iter().map(|layout| format!("{{{}}}\n", members(description, layout))));
    format!(
        "enum {{ IS_CAN = {}, IS_CODED = {} }};\nstatic const struct spelling SPELLINGS[] = {{{spellings}}};\n\
         static const struct layout LAYOUTS[] = {{{layouts}}};\n",
        u8::from(description.medium.is_bus()),
        u8::from(description.coding.is_some()),
    )
}

fn list(items: impl IntoIterator<Item = impl ToString>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

fn members(description: &Description, layout: &Layout) -> String {
    let Layout { head, tail, uncoded: (uncoded_head, uncoded_tail), .. } = layout;
    let bits = |start: usize, bits: u8, is_little: bool| format!("{{{start}, {bits}, {}}}", u8::from(is_little));
    // Of a mark with several forms, the bits that all forms share.
    let marks = layout.guards.iter().filter(|guard| !guard.spot.is_after_data).map(|guard| {
        let (place, first) = (bits(guard.spot.bit, guard.width.bits, guard.width.is_little), guard.allowed[0]);
        let mask = guard.allowed.iter().fold(guard.width.mask(), |mask, other| mask & !(first ^ other));
        format!("{{{place}, {mask}, {}}}", first & mask)
    });
    let mut all =
        format!(".head = {head}, .tail = {tail}, .uncoded_head = {uncoded_head}, .uncoded_tail = {uncoded_tail}");
    all += &format!(", .block = {}, .marks = {{{}}}", layout.padding.map_or(1, |it| it.block), list(marks));
    match layout.size() {
        DataSize::Fixed(size) => all += &format!(", .size = {size}"),
        DataSize::Counted { length, others } if let Some(number) = description.fields[length.field].number() => {
            let place = bits(length.start.bit, number.width.bits, number.width.is_little);
            all += &format!(
                ", .length = {place}, .size = -{others}, .times = {}, .over = 1e{}",
                number.scale, number.decimals
            );
        }
        _ => {
            all += &format!(
                ", .end_mark = {{{}}}, .end_mark_size = {}",
                list(&layout.end_marks[0]),
                layout.end_marks[0].len()
            )
        }
    }
    let Some(placed) = layout.checks.last() else { return all };
    let (check, width) = (&placed.checksum, placed.width);
    let (place, covered) = (bits(placed.part.start.bit, width.bits, width.is_little), placed.bytes(0));
    let [plus, of_one] = [0, 1].map(|value| check.finish(value));
    all += &format!(", .check = {place}, .from = {}, .to = {}", covered.start, covered.end);
    all += &format!(
        ", .on_wire = {}, .sign = {}u, .plus = {plus}u",
        u8::from(check.is_on_wire),
        of_one.wrapping_sub(plus)
    );
    if let Rule::Crc(Crc { parameters, .. }) = check.rule {
        let register = |init, bytes: &[u8]| Crc::new(Parameters { init, xorout: 0, ..parameters }).of(bytes);
        all +=
            &format!(", .is_crc = 1, .is_reflected = {}, .xorout = {}", u8::from(parameters.refin), parameters.xorout);
        let table = list((0..=u8::MAX).map(|byte| register(0, &[byte])));
        all += &format!(", .init = {}, .table = {{{table}}}", register(parameters.init, &[]));
    }
    all
}
