//! The keys that say what a field holds and what that means, wherever the field lies.

use model::document::{Node, Table};
use model::error::Result;

use super::builder::Place;
use super::field::mark;
use super::keys::COUNTERS;
use super::number;
use crate::field::{Amount, Counter, Field, Raw, Shape, Shown};
use crate::meaning::{Meaning, Topic};
use crate::{Strictness, limits};

/// One value that a field may have. A number is as it is on the wire.
pub fn raw(node: Node, field: &Field) -> Result<Raw> {
    match field.number() {
        Some(number) if node.as_text().is_none() && node.flag().is_err() => {
            number::raw_whole(node, number.width).map(Raw::Number)
        }
        _ => field.raw(&node.to_value()?, Strictness::Exact).map_err(|error| node.blame(error)),
    }
}

/// What the field must be, what it usually is, and so whether it is worth showing.
pub fn values(table: &Table, field: &mut Field) -> Result<()> {
    let (marks, values) = (table.get("bytes"), table.get("is"));
    if let Some(node) = marks.or(values) {
        if node.list().len() > limits::ALLOWED_VALUES {
            return Err(node.fault(format!("there are over {} values", limits::ALLOWED_VALUES), "use `range`"));
        }
        let read = |node: Node| if marks.is_some() { mark(node).map(Raw::Bytes) } else { raw(node, field) };
        field.allowed = node.list().into_iter().map(read).collect::<Result<_>>()?;
        if field.allowed.is_empty() || marks.and(values).is_some() {
            return Err(node.fault("this allows no value", "give one or more, in either `bytes` or `is`"));
        }
    }
    let given = table
        .read("value", |node| field.raw(&node.to_value()?, Strictness::Exact).map_err(|error| node.blame(error)))?;
    field.is_sent_unasked = given.is_some() && field.tag.is_some() && field.repeat.is_none();
    field.usual = given.or(field.allowed.first().cloned());
    let size = match field.shape {
        Shape::Bytes(Amount::Fixed(size)) | Shape::Text { size: Amount::Fixed(size), .. } => Some(size),
        _ => None,
    };
    let misfits = |raw: &Raw| matches!(raw, Raw::Bytes(bytes) if size.is_some_and(|size| size != bytes.len()));
    if field.allowed.iter().chain(&field.usual).any(misfits) {
        return Err(table.fault("these bytes do not have the field's size", "give each the same number of bytes"));
    }
    let is_quiet = table.get("name").is_none() || table.flag("quiet")? || marks.is_some();
    // Whether these are there at all must show, or they could not be encoded again.
    let may_be_absent = field.is_optional || field.tag.is_some() || field.repeat.is_some();
    match field.shape {
        Shape::Group { .. } if table.get("name").is_none() => {
            return Err(table.fault("a group needs a name", "add one"));
        }
        _ if may_be_absent => {}
        _ if field.allowed.len() == 1 => field.shown = Shown::Never,
        _ if is_quiet => {
            let blank = field.blank();
            field.shown = Shown::IfUnusual;
            field.usual.get_or_insert(blank);
        }
        _ => {}
    }
    Ok(())
}

pub fn counter(table: &Table) -> Result<Option<Counter>> {
    let kind = table.read("counter", |node| node.choice(COUNTERS))?;
    Ok(kind.map(|kind| if kind == "rising" { Counter::Rising } else { Counter::RepeatedInReply }))
}

/// A meaning that the suites could not act on would leave a case out without a word.
pub fn meaning(table: &Table, field: &mut Field, place: Place) -> Result<()> {
    field.means = table.read("means", |node| node.choice(Meaning::NAMES))?.and_then(Meaning::named);
    field.guess = table.read("guess", Node::words)?;
    if ["means", "counter", "check", "formula"].iter().all(|key| table.get(key).is_none()) {
        table.refuse(&["guess"], "without `means`, `counter`, `check` or `formula`")?;
    }
    if field.means.map(Meaning::topic) != Some(Topic::Voltage) {
        let refused = table.refuse(&["tolerance"], "for anything but a field that means a voltage");
        refused.map_err(|error| {
            error.with_hint("give the field its `means`, such as \"charger.voltage\", or take it out")
        })?;
    }
    if field.means.map(Meaning::topic) != Some(Topic::Current) {
        table.refuse(&["negative"], "for anything but a field that means a current")?;
    }
    field.is_negative = table.flag("negative")?;
    if let Some(node) = table.get("tolerance") {
        let percent = Some(node.decimal()?.to_f64()).filter(|percent| (0.0..=4.0).contains(percent));
        field.tolerance = Some(percent.ok_or_else(|| {
            node.fault(
                "this tolerance is not allowed",
                "give 0 to 4 percent, since the suites state a voltage that is 5 % off",
            )
        })?);
    }
    let Some(meaning) = field.means else { return Ok(()) };
    table.refuse(
        &["is", "bytes", "repeat", "repeat_bytes", "check", "formula", "counts", "counter", "flags"],
        "beside `means`",
    )?;
    match meaning {
        _ if matches!(place, Place::Group(_)) => table.refuse(&["means"], "inside a group"),
        _ if table.get("name").is_none() => table.need("name", "\"maker\"").map(drop),
        Meaning::Identity => table.need("value", "0x414C").map(drop),
        Meaning::Challenge | Meaning::Proof => Ok(()),
        _ if field.number().is_none() => {
            table.need("type", "\"u16\"").and_then(|_| table.refuse(&["means"], "for anything but a number"))
        }
        _ => Ok(()),
    }
}
