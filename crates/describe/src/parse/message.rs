//! `[message.NAME]`.

use std::collections::HashSet;

use model::can::Id;
use model::document::{Node, Table};
use model::error::Result;
use model::phrases::{excerpt, suggest};

use super::builder::{Builder, Place, UNNAMED, name_taken};
use super::can::{self, Bus};
use super::dbc::{Importer, free_name};
use super::keys::{self, SENDERS};
use super::values::raw;
use crate::example::Example;
use crate::field::Raw;
use crate::layout::{DataSize, Guard, Layout};
use crate::{MessageType, Sender, limits};

type Named<'a> = (&'a str, Table<'a>);

/// The description's own messages come before those of its DBC, so that they can take some of their frames.
pub fn messages(
    builder: &mut Builder,
    file: &Table,
    layouts: &mut [Layout],
    bus: Option<&Bus>,
) -> Result<Vec<MessageType>> {
    let entries = file.read("message", Node::entries)?.unwrap_or_default();
    let (imported, mut taken) = (bus.map_or(&[][..], |bus| &bus.database.messages), HashSet::new());
    let imported_names: Vec<_> = imported.iter().map(|message| free_name(&message.name, &mut taken)).collect();
    let (added, own): (Vec<_>, Vec<_>) = entries.into_iter().partition(|(name, _)| taken.contains(*name));
    if own.len() + imported.len() > limits::MESSAGES {
        let node = file.get("message").unwrap_or(file.node);
        return Err(node.fault(format!("there are over {} messages", limits::MESSAGES), "split the description"));
    }
    let named = own.into_iter().map(|(name, node)| Ok((node.check_name(name)?, node.table(&keys::MESSAGE)?)));
    let all: Vec<Named> = named.collect::<Result<_>>()?;
    let names: Vec<_> = all.iter().map(|(name, _)| *name).chain(imported_names.iter().map(|name| &**name)).collect();
    let mut messages = Vec::new();
    for named @ (name, table) in &all {
        if !imported.is_empty() && table.others.is_empty() {
            let hint = format!("give it an `id`, or {}", suggest(name, imported_names.iter().map(|name| &**name)));
            return Err(table.fault(format!("the DBC has no message `{name}`"), hint));
        }
        let head = bus.map(|bus| can::head(table, bus)).transpose()?;
        let message = message(builder, named, &all, layouts, head)?;
        messages.push(completed(message, table, &names, head.map(|(id, _)| id).zip(bus))?);
    }
    let reads_short_frames = file.get("battery").or(file.get("charger")).is_none();
    let node = file.get("dbc").unwrap_or(file.node);
    let mut importer =
        Importer { builder, layout: &layouts[0], node, reads_short_frames, longest: bus.map_or(0, Bus::longest) };
    for (name, source) in imported_names.iter().zip(imported) {
        let table =
            added.iter().find(|(other, _)| other == name).map(|(_, node)| node.table(&keys::MESSAGE)).transpose()?;
        let message = importer.message(name, source, table.as_ref())?;
        messages.push(match table {
            Some(table) => completed(message, &table, &names, Some(source.id).zip(bus))?,
            None => message,
        });
    }
    for index in 0..messages.len() {
        layouts[messages[index].layout].messages.push(index);
        messages[index].reply_to.clone().into_iter().for_each(|request| messages[request].is_request = true);
    }
    Ok(messages)
}

fn message(
    builder: &mut Builder,
    (name, table): &Named,
    all: &[Named],
    layouts: &[Layout],
    can_head: Option<(Id, usize)>,
) -> Result<MessageType> {
    let find_message = |node: Node| node.find("there is no message", all.iter().map(|(name, _)| *name));
    let layout_index = match (table.get("frame"), layouts) {
        (None, [_]) => 0,
        _ => {
            let named = table.need("frame", &format!("\"{}\"", layouts[0].name))?;
            named.find("there is no layout", layouts.iter().map(|layout| &*layout.name))?
        }
    };
    let layout = &layouts[layout_index];
    let list = match table.get("fields") {
        Some(node) if node.as_text().is_some() => {
            let others = all[find_message(node)?].1.get("fields").filter(|fields| fields.as_text().is_none());
            builder.expand(node, others.map_or(0, Node::weight))?;
            Some(others.ok_or_else(|| node.fault("that message lists no fields of its own", "name one that does"))?)
        }
        own => own,
    };
    builder.visible = layout.parts.iter().take_while(|part| !part.end.is_after_data).map(|part| part.field).collect();
    let (first, head) = (builder.visible.len(), builder.visible.clone());
    let (fields, parsed) = list.map(|list| builder.list(list, Place::Message)).transpose()?.unwrap_or_default();
    let checks = builder.checks(&parsed, &[head, fields.clone()].concat(), first)?;
    let name_of = |id: usize| &builder.fields[id].label.name;
    let is_taken = |id| layout.parts[first..].iter().skip(1).any(|part| name_of(part.field) == name_of(id));
    if let Some((id, table)) = parsed.iter().find(|(id, _)| is_taken(*id)) {
        return Err(name_taken(table.node, &builder.fields[*id]));
    }
    check_room(builder, table, layout, &fields)?;
    let selectors = match can_head {
        Some((id, _)) => vec![can::selector(layout, id)],
        None => table.others.iter().map(|&(key, node)| selector(builder, layout, key, node)).collect::<Result<_>>()?,
    };
    let length = can_head.map_or(0, |(_, length)| length);
    let name = (*name).into();
    Ok(MessageType { name, layout: layout_index, selectors, fields, checks, length, ..MessageType::default() })
}

/// A message with the keys that do not concern its bytes. `names` are those of all messages.
fn completed(message: MessageType, table: &Table, names: &[&str], can_id: Option<(Id, &Bus)>) -> Result<MessageType> {
    let from = table.read("from", |node| node.choice(SENDERS))?.map(|sender| match sender {
        "charger" => Sender::Charger,
        "host" => Sender::Host,
        _ => Sender::Battery,
    });
    let request = |node: Node| node.find("there is no message", names.iter().copied());
    Ok(MessageType {
        note: table.words("note")?,
        line: table.node.line(),
        from: from.or(message.from),
        is_optional: table.flag("optional")?,
        reply_to: table.list("reply_to").map(request).collect::<Result<_>>()?,
        examples: table.list("example").map(|node| example(node, can_id)).collect::<Result<_>>()?,
        ..message
    })
}

/// A message that no frame could hold is a mistake.
fn check_room(builder: &Builder, table: &Table, layout: &Layout, fields: &[usize]) -> Result<()> {
    let all = &builder.fields;
    let sure = fields.iter().take_while(|&&id| !all[id].is_optional);
    let least = sure.filter_map(|&id| all[id].fixed_bits(all)).fold(0, usize::saturating_add) / 8;
    let (cause, hint) = match layout.data.as_ref().map(|data| &data.size) {
        None if !fields.is_empty() => {
            ("this message has fields, but its frame has no data".into(), "add { name = \"data\" } to the frame")
        }
        Some(DataSize::Fixed(size)) if least > *size => {
            (format!("this message has {least} bytes, and the frame's data {size}"), "check the types of its fields")
        }
        Some(DataSize::Untold)
            if layout.end_marks.is_empty() && !fields.iter().all(|&id| all[id].ends_by_itself(all)) =>
        {
            (
                "nothing shows where this message ends".into(),
                "give the frame a length or an end mark, or each field a size",
            )
        }
        _ => return Ok(()),
    };
    Err(table.fault(cause, hint))
}

/// A key that is not one of a message's own names a field of the frame, and gives the values that mark the message.
fn selector(builder: &Builder, layout: &Layout, key: &str, node: Node) -> Result<Guard> {
    let parts = || layout.parts.iter().map(|part| (part, &builder.fields[part.field]));
    let numbers = || parts().filter_map(|(part, field)| Some((part, field, field.number()?)));
    let (part, field, number) = numbers().find(|(_, field, _)| field.label.name == key).ok_or_else(|| {
        let names = numbers().map(|(_, field, _)| &*field.label.name).filter(|name| !name.starts_with(UNNAMED));
        let cause = format!("`{}` is neither a key of messages nor a number in the frame", excerpt(key));
        node.fault(cause, suggest(key, names.chain(keys::MESSAGE.names())))
    })?;
    let mut allowed = Vec::new();
    for member in node.list() {
        match raw(member, field)? {
            ref raw @ Raw::Number(word) if field.allowed.is_empty() || field.allowed.contains(raw) => {
                allowed.push(word)
            }
            _ => {
                return Err(member.fault(
                    format!("the layout `{}` does not allow this `{key}`", layout.name),
                    "check the value, and the message's `frame`",
                ));
            }
        }
    }
    if allowed.is_empty() || field.check.is_some() {
        return Err(node.fault(
            format!("`{key}` cannot mark a message in this way"),
            "give one or more values of a field that is not a check",
        ));
    }
    Ok(Guard { field: part.field, spot: part.start, width: number.width, allowed })
}

fn example(node: Node, can_id: Option<(Id, &Bus)>) -> Result<Example> {
    let table = node.table(&keys::EXAMPLE)?;
    let wire = match table.get("ascii") {
        _ if let Some((id, bus)) = can_id => can::example(table.need("hex", "\"123#1122\"")?, id, bus)?,
        Some(text) => text.text()?.into(),
        None => table.need("hex", "\"AA 55 …\"")?.hex()?,
    };
    let values = table.others.iter().map(|&(name, node)| Ok((name.into(), node.to_value()?))).collect::<Result<_>>()?;
    Ok(Example { line: node.line(), wire, values })
}
