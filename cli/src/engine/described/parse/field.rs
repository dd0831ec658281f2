//! A list of fields, of a frame or of a message.

use super::keys::{self, COUNTERS, TYPES};
use super::node::{Node, Table};
use super::number::{self, NUMBER_KEYS};
use crate::console::{excerpt, suggest};
use crate::engine::described::bits::Width;
use crate::engine::described::check::{Check, Rule};
use crate::engine::described::expression::{Formula, Input, variable};
use crate::engine::described::field::{Amount, Counter, EXTRA_BYTES, Field, FieldId, Raw, Repeat, Shape, Shown};
use crate::engine::described::meaning::{Meaning, Topic};
use crate::engine::described::{Strictness, limits};
use crate::engine::message::Label;
use crate::error::Result;

/// What the names of fields without one start with.
pub const UNNAMED: &str = "unnamed_";
const CHECK_KEYS: &[&str] = &["over", "on_wire", "plus", "negate", "invert"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Frame,
    Message,
    /// This many groups deep.
    Group(usize),
}

/// A field with the table that it came from.
pub type Parsed<'a> = (FieldId, Table<'a>);

pub struct Builder {
    pub fields: Vec<Field>,
    pub is_little: bool,
    /// The fields that a size or an expression may name here.
    pub visible: Vec<FieldId>,
    /// The bytes that are held beyond those in the file.
    pub expanded: usize,
}

impl Builder {
    pub fn expand(&mut self, node: Node, bytes: usize) -> Result<()> {
        self.expanded += bytes;
        if self.expanded > limits::EXPANDED_BYTES {
            let cause = format!("written out in full, the fields take over {} MiB", limits::EXPANDED_BYTES >> 20);
            return Err(node.fault(cause, "share fewer fields, or split the description"));
        }
        Ok(())
    }

    pub fn add(&mut self, node: Node, mut field: Field) -> Result<FieldId> {
        if self.fields.len() == limits::FIELDS {
            return Err(
                node.fault(format!("there are over {} fields", limits::FIELDS), "use lists, or split the description")
            );
        }
        let size = |raw: &Raw| if let Raw::Bytes(bytes) = raw { bytes.len() } else { 0 };
        self.expand(node, field.allowed.iter().chain(&field.usual).map(size).sum())?;
        (field.label.id, field.line) = (self.fields.len(), node.line());
        self.fields.push(field);
        Ok(self.fields.len() - 1)
    }

    /// Reads a list. Its fields stay visible; the caller hides them again. Gives the skipped bytes too.
    pub fn list<'a>(&mut self, node: Node<'a>, place: Place) -> Result<(Vec<FieldId>, Vec<Parsed<'a>>)> {
        if place == Place::Group(limits::NESTING + 1) {
            return Err(node.fault(format!("groups are nested over {} deep", limits::NESTING), "flatten them"));
        }
        let (mut ids, mut parsed) = (Vec::new(), Vec::new());
        let first_sibling = if place == Place::Message { 0 } else { self.visible.len() };
        // The bits so far, while they are the same in every frame; those past a whole byte; and their order.
        let (mut position, mut loose_bits, mut was_little) = (Some(0), 0, false);
        let mut unnamed = 0;
        let mut free_name = || {
            unnamed += 1;
            format!("{UNNAMED}{}{unnamed}", if place == Place::Frame { "part_" } else { "" })
        };
        for member in node.list() {
            let table = member.table(&keys::FIELD)?;
            if let Some(at) = table.get("at") {
                let skipped = self.skipped(at, position)?;
                if skipped > 0 {
                    let mut gap = Field::new(Label::default(), Shape::Bytes(Amount::Fixed(skipped)));
                    (gap.shown, gap.usual) = (Shown::IfUnusual, Some(Raw::Bytes(vec![0; skipped])));
                    gap.label.name = free_name();
                    ids.push(self.add(at, gap)?);
                    self.visible.extend(ids.last());
                    position = position.map(|bits| bits + 8 * skipped);
                }
            }
            let mut field = self.field(&table, place)?;
            if field.label.name.is_empty() {
                field.label.name = free_name();
            } else if self.is_taken(&field.label.name, first_sibling) {
                return Err(
                    member.fault(format!("the name `{}` is taken", field.label.name), "give each field its own name")
                );
            }
            if field.start_bit.is_none() {
                (loose_bits, was_little) = self.align(&field, member, loose_bits, was_little)?;
            }
            position = position.zip(field.fixed_bits(&self.fields)).and_then(|(before, own)| before.checked_add(own));
            let id = self.add(member, field)?;
            self.visible.push(id);
            ids.push(id);
            parsed.push((id, table));
        }
        if let Some((_, last)) = parsed.last().filter(|_| loose_bits != 0) {
            return Err(last
                .node
                .fault("the bit fields end inside a byte", format!("add {{ bits = {} }}", 8 - loose_bits)));
        }
        if place != Place::Frame {
            self.leave_room(&parsed, &ids)?;
        }
        Ok((ids, parsed))
    }

    fn is_taken(&self, name: &str, first_sibling: usize) -> bool {
        let siblings = self.visible[first_sibling..].iter().chain(&[EXTRA_BYTES]);
        name.starts_with(UNNAMED) || siblings.into_iter().any(|&id| self.fields[id].label.name == name)
    }

    fn skipped(&self, at: Node, position: Option<usize>) -> Result<usize> {
        let wanted = at.whole(0..=limits::FRAME_BYTES)?;
        match position {
            Some(bits) if bits % 8 == 0 && bits / 8 <= wanted => Ok(wanted - bits / 8),
            Some(bits) => Err(at.fault(
                format!("the fields before this one take {} bytes", bits as f64 / 8.0),
                "check their types and their order",
            )),
            None => {
                Err(at.fault("the fields before this one have no fixed size", "leave `at` out, and list every byte"))
            }
        }
    }

    /// Only numbers may start or end inside a byte, and those that share one must agree on its order.
    fn align(&self, field: &Field, node: Node, loose_bits: usize, was_little: bool) -> Result<(usize, bool)> {
        let width = field.number().map(|number| number.width).filter(|_| field.tag.is_none());
        let own = match (width, &field.repeat) {
            (Some(width), None) => usize::from(width.bits),
            (Some(width), Some(Repeat::Members(Amount::Fixed(count)))) => usize::from(width.bits) * count,
            _ => 0,
        };
        let is_little = width.is_some_and(|width| width.is_little);
        if loose_bits != 0 && (own == 0 || is_little != was_little) {
            let hint = format!("fill the byte with {{ bits = {} }} first, in the same order", 8 - loose_bits);
            return Err(node.fault("this field would start inside a byte", hint));
        }
        let is_ragged = field.number().is_some_and(|number| number.width.bits % 8 != 0);
        if own % 8 != 0 && (field.when.is_some() || field.is_optional) || own == 0 && is_ragged {
            return Err(node.fault(
                "a field that may be absent or repeated must fill whole bytes",
                "put it in a group with the rest of its byte",
            ));
        }
        Ok(((loose_bits + own) % 8, is_little))
    }

    /// A field that takes the rest stops short of the fixed fields after it.
    fn leave_room(&mut self, parsed: &[Parsed], ids: &[FieldId]) -> Result<()> {
        let mut later = Some(0_usize);
        for &id in ids.iter().rev() {
            let own = self.fields[id].fixed_bits(&self.fields);
            let Field { shape, repeat, tag, .. } = &mut self.fields[id];
            if let (Some(Repeat::Members(Amount::Rest(room)) | Repeat::Bytes(Amount::Rest(room))), _)
            | (None, Shape::Bytes(Amount::Rest(room)) | Shape::Text { size: Amount::Rest(room), .. })
            | (None, Shape::Group { size: Some(Amount::Rest(room)), .. }) = (repeat, shape)
            {
                let table = parsed.iter().find(|(other, _)| *other == id).map(|(_, table)| table);
                match (later, table) {
                    (None, Some(table)) if tag.is_none() => {
                        return Err(table.node.fault(
                            "this field takes the rest, but later ones have no fixed size",
                            "give it a size or a count",
                        ));
                    }
                    _ => *room = later.unwrap_or(0) / 8,
                }
            }
            later = later.zip(own).and_then(|(later, own)| later.checked_add(own));
        }
        Ok(())
    }

    fn field(&mut self, table: &Table, place: Place) -> Result<Field> {
        match place {
            Place::Frame => table.refuse(
                &["repeat", "repeat_bytes", "fields", "tag", "when", "optional", "start_bit", "read", "write", "at"],
                "in a frame's layout",
            )?,
            Place::Message => table.refuse(
                &["counts", "block", "on_wire"],
                "in a message, where a list or text names its length in `repeat` or `size`",
            )?,
            Place::Group(_) => table.refuse(&["counts", "block", "check", "formula", "start_bit"], "inside a group")?,
        }
        let name = table.read("name", Node::name)?;
        let label = Label { id: 0, name: name.unwrap_or_default().into(), unit: table.words("unit")? };
        let when = table.read("when", |node| self.formula(node, &self.visible, false))?;
        let is_little = number::is_little(table, self.is_little)?;
        let repeat = match (table.get("repeat"), table.get("repeat_bytes")) {
            (Some(_), Some(_)) => {
                return Err(table.node.fault("a list has both `repeat` and `repeat_bytes`", "keep one"));
            }
            (Some(count), _) => Some(Repeat::Members(self.amount(count, is_little)?)),
            (_, size) => size.map(|size| self.amount(size, is_little)).transpose()?.map(Repeat::Bytes),
        };
        let mut field = Field { when, repeat, ..Field::new(label, self.shape(table, place, is_little)?) };
        field.note = table.words("note")?;
        field.is_optional = table.flag("optional")?;
        field.start_bit = table.read("start_bit", |node| node.whole(0..=8 * limits::FRAME_BYTES))?;
        field.tag = table
            .read("tag", |node| if node.as_text().is_some() { node.hex() } else { Ok(vec![node.whole(0..=255)?]) })?;
        field.counter = counter(table)?;
        if field.tag.is_some() {
            table.refuse(&["when", "optional", "start_bit", "at", "check", "formula"], "beside `tag`")?;
        }
        if field.number().is_none() || field.repeat.is_some() {
            table.refuse(&["start_bit", "check", "formula", "counter"], "for anything but a single number")?;
        }
        values(table, &mut field)?;
        meaning(table, &mut field, place)?;
        Ok(field)
    }

    fn shape(&mut self, table: &Table, place: Place, is_little: bool) -> Result<Shape> {
        let named = table.read("type", |node| node.choice(TYPES))?;
        let rule = table.read("check", number::rule)?;
        let is_check = rule.is_some() || table.get("formula").is_some();
        if !is_check {
            table.refuse(CHECK_KEYS, "without `check` or `formula`")?;
        }
        if named != Some("text") {
            table.refuse(&["pad"], "for anything but text")?;
        }
        let is_bare = !is_check && table.known.iter().all(|(key, _)| !NUMBER_KEYS.contains(key) && *key != "is");
        let is_bytes = named.is_none() && (is_bare || table.get("size").or(table.get("bytes")).is_some());
        if !is_bytes && !matches!(named, Some("text" | "bytes")) && table.get("fields").is_none() {
            table.refuse(&["size", "bytes", "block"], "for a number, whose size is in its `type`")?;
            return Ok(Shape::Number(Box::new(number::number(table, is_little, rule.map_or(8, |(_, bits)| bits))?)));
        }
        let hint = "give the field a number's type, as type = \"u16\", and no `size`";
        table.refuse(NUMBER_KEYS, "for anything but a number").map_err(|error| error.with_hint(hint))?;
        let size = table.read("size", |node| self.amount(node, is_little))?;
        if let Some(members) = table.get("fields") {
            table.refuse(&["type", "bytes", "is", "value", "quiet", "means"], "for a group")?;
            let (outer, outer_order) = (self.visible.len(), std::mem::replace(&mut self.is_little, is_little));
            let members =
                self.list(members, Place::Group(if let Place::Group(depth) = place { depth + 1 } else { 1 }))?.0;
            self.visible.truncate(outer);
            self.is_little = outer_order;
            return Ok(Shape::Group { size, members });
        }
        let mark = table.get("bytes").and_then(|marks| marks.list().first().map(|mark| mark.hex())).transpose()?;
        let size = match (size, mark) {
            (None, None) if named.is_none() && place != Place::Frame => {
                return Err(table
                    .node
                    .fault("this field has no `type`", "add one, as type = \"u16\", or a size for plain bytes"));
            }
            (size, mark) => size.or(mark.map(|mark| Amount::Fixed(mark.len()))).unwrap_or(Amount::Rest(0)),
        };
        let pad = table.read("pad", |node| node.whole(0..=255))?.unwrap_or(0);
        Ok(if named == Some("text") { Shape::Text { size, pad } } else { Shape::Bytes(size) })
    }

    fn amount(&mut self, node: Node, is_little: bool) -> Result<Amount> {
        let Some(text) = node.as_text() else { return Ok(Amount::Fixed(node.whole(0..=limits::FRAME_BYTES)?)) };
        let is_named = |id: &FieldId| {
            let field = &self.fields[*id];
            field.label.name == text && field.number().is_some() && field.repeat.is_none()
        };
        Ok(match (self.visible.iter().copied().rfind(is_named), text) {
            (Some(id), _) => {
                self.fields[id].is_count = true;
                Amount::Field(id)
            }
            (_, "rest") => Amount::Rest(0),
            (_, "u8" | "u16" | "u32") => Amount::Prefix(Width { bits: text[1..].parse().unwrap_or(8), is_little }),
            _ => Amount::Formula(self.formula(node, &self.visible, false)?),
        })
    }

    fn formula(&self, node: Node, among: &[FieldId], covers_bytes: bool) -> Result<Formula> {
        let numbers = among.iter().filter(|&&id| self.fields[id].number().is_some());
        let known = numbers.map(|&id| (variable(&self.fields[id].label.name), Input::Field(id)));
        let known = known.chain(covers_bytes.then(|| ("bytes".into(), Input::Covered)));
        Formula::compile(node.text()?, known.collect()).map_err(|error| node.blame(error))
    }

    /// `first..last` or one name, as places in `among`. An open end is the end of `whole`.
    pub fn stretch(&self, node: Node, among: &[FieldId], whole: (usize, usize)) -> Result<(usize, usize)> {
        let text = node.text()?;
        let (first, last) = text.split_once("..").unwrap_or((text, text));
        let names = || among.iter().map(|&id| &*self.fields[id].label.name);
        let find = |name: &str, open_end| match name.trim() {
            "" => Ok(open_end),
            name => names().position(|known| known == name).ok_or_else(|| {
                let named = names().filter(|name| !name.starts_with(UNNAMED));
                node.fault(format!("there is no field `{}` here", excerpt(name)), suggest(name, named))
            }),
        };
        match (find(first, whole.0)?, find(last, whole.1)?) {
            (first, last) if first <= last => Ok((first, last)),
            _ => Err(node.fault("this range runs backwards", "write it as first..last")),
        }
    }

    /// Completes the checks among `parsed`, now that all of `among` is known. By default one covers `among[first..]` up to itself.
    /// Gives them in an order in which none is worked out before one that it covers.
    pub fn checks(&mut self, parsed: &[Parsed], among: &[FieldId], first: usize) -> Result<Vec<FieldId>> {
        let mut checks = Vec::new();
        for (id, table) in parsed {
            let rule = match (table.get("check"), table.get("formula")) {
                (Some(_), Some(node)) => return Err(node.fault("a field has both `check` and `formula`", "keep one")),
                (Some(check), None) => number::rule(check)?.0,
                (None, Some(formula)) => {
                    let others: Vec<_> = among.iter().copied().filter(|other| other != id).collect();
                    Rule::Formula(self.formula(formula, &others, true)?)
                }
                (None, None) => continue,
            };
            if checks.len() == limits::CHECKS {
                return Err(table.node.fault(format!("there are over {} checks here", limits::CHECKS), "keep fewer"));
            }
            let own = among.iter().position(|other| other == id).unwrap_or_default();
            let before = (first, own.max(first + 1) - 1);
            let (from, to) = table.read("over", |node| self.stretch(node, among, before))?.unwrap_or(before);
            let covers_bytes = !matches!(&rule, Rule::Formula(formula) if formula.inputs.iter().all(|(_, input)| *input != Input::Covered));
            if covers_bytes && (from..=to).contains(&own) {
                return Err(table
                    .node
                    .fault("this check covers itself", "name the fields that it covers, as over = \"length..data\""));
            }
            let plus = table.read("plus", |node| node.whole(i64::MIN..=i64::MAX))?.unwrap_or(0) as u64;
            let [is_on_wire, negate, invert] = [table.flag("on_wire")?, table.flag("negate")?, table.flag("invert")?];
            let mut needs = if covers_bytes { among[from..=to].to_vec() } else { Vec::new() };
            if let Rule::Formula(formula) = &rule {
                needs.extend(formula.fields());
            }
            self.fields[*id].check =
                Some(Check { rule, over: (among[from], among[to]), is_on_wire, plus, negate, invert });
            self.fields[*id].shown = Shown::Never;
            checks.push((*id, needs, table.node));
        }
        let mut ordered = Vec::new();
        while let Some(&(.., node)) = checks.first() {
            let ready = checks.iter().position(|(_, needs, _)| checks.iter().all(|(id, ..)| !needs.contains(id)));
            let ready =
                ready.ok_or_else(|| node.fault("the checks here cover each other", "narrow one with `over`"))?;
            ordered.push(checks.remove(ready).0);
        }
        Ok(ordered)
    }
}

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
        let read = |node: Node| if marks.is_some() { node.hex().map(Raw::Bytes) } else { raw(node, field) };
        field.allowed = node.list().into_iter().map(read).collect::<Result<_>>()?;
        if field.allowed.is_empty() || marks.and(values).is_some() {
            return Err(node.fault("this allows no value", "give one or more, in either `bytes` or `is`"));
        }
    }
    let given = table
        .read("value", |node| field.raw(&node.to_value()?, Strictness::Exact).map_err(|error| node.blame(error)))?;
    field.usual = given.or(field.allowed.first().cloned());
    let size = match field.shape {
        Shape::Bytes(Amount::Fixed(size)) | Shape::Text { size: Amount::Fixed(size), .. } => Some(size),
        _ => None,
    };
    let misfits = |raw: &Raw| matches!(raw, Raw::Bytes(bytes) if size.is_some_and(|size| size != bytes.len()));
    if field.allowed.iter().chain(&field.usual).any(misfits) {
        return Err(table.node.fault("these bytes do not have the field's size", "give each the same number of bytes"));
    }
    let is_quiet = table.get("name").is_none() || table.flag("quiet")? || marks.is_some();
    // Whether these are there at all must show, or they could not be encoded again.
    let may_be_absent = field.is_optional || field.tag.is_some() || field.repeat.is_some();
    match field.shape {
        Shape::Group { .. } if table.get("name").is_none() => {
            return Err(table.node.fault("a group needs a name", "add one"));
        }
        _ if may_be_absent => {}
        _ if field.allowed.len() == 1 => field.shown = Shown::Never,
        _ if is_quiet => {
            let zero = if field.number().is_some() { Raw::Number(0) } else { Raw::Bytes(vec![0; size.unwrap_or(0)]) };
            field.shown = Shown::IfUnusual;
            field.usual.get_or_insert(zero);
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
    if field.means.is_none() && field.counter.is_none() {
        table.refuse(&["guess"], "without `means` or `counter`")?;
    }
    if field.means.map(Meaning::topic) != Some(Topic::Voltage) {
        table.refuse(&["tolerance"], "for anything but a field that means a voltage")?;
    }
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
