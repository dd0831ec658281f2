//! Writes the parts of a frame and the fields of its message, in their order.

use model::error::{Error, Result};
use model::message::{Fields, Value};
use model::phrases::{count, excerpt, spaced_hex, suggest};

use super::amounts::{agree, wrong_count};
use super::{ABSENT, Strictness, Writer, missing};
use crate::field::{Amount, EXTRA_BYTES, Field, FieldId, Raw, Repeat, Shape, Shown};
use crate::layout::{DataSize, Layout};
use crate::walk::{Holds, MAX_SLOTS, Slot};
use crate::{MessageType, find_name};

/// The values for some fields, in the order in which they were given.
type Given<'a> = Vec<(FieldId, &'a Value)>;

fn value_of<'a>(given: &Given<'a>, id: FieldId) -> Option<&'a Value> {
    given.iter().find(|(field, _)| *field == id).map(|(_, value)| *value)
}

impl Writer<'_> {
    fn sort<'v>(&self, values: &'v Fields, ids: &[FieldId]) -> Result<Given<'v>> {
        let (all, mut given) = (&self.description.fields, Given::new());
        for (name, value) in values {
            let id =
                find_name(ids.iter().map(|&id| &*all[id].label.name), name).map(|at| ids[at]).ok_or_else(|| {
                    let shown = ids.iter().map(|&id| &all[id]).filter(|field| field.shown == Shown::Always);
                    let names: Vec<_> =
                        shown.filter(|field| field.label.id != EXTRA_BYTES).map(|field| &*field.label.name).collect();
                    let hint = if names.is_empty() { "it takes no values".into() } else { suggest(name, names) };
                    Error::new(format!("there is no field `{}`", excerpt(name)), hint)
                })?;
            if all[id].shown == Shown::Never && all[id].allowed.is_empty() {
                return Err(Error::new(format!("`{name}` is worked out from the other fields"), "leave it out"));
            }
            if value_of(&given, id).is_some() {
                return Err(Error::new(format!("`{name}` is given twice"), "give a list with commas, as cell=3.3,3.4"));
            }
            given.push((id, value));
        }
        Ok(given)
    }

    pub(super) fn frame(&mut self, layout: &Layout, message: &MessageType, values: &Fields) -> Result<()> {
        let (all, data) = (&self.description.fields, layout.data.as_ref());
        let own = layout.parts.iter().map(|part| part.field).filter(|&id| data.is_none_or(|data| data.field != id));
        let ids: Vec<_> = own.chain(message.fields.iter().copied()).chain(data.map(|_| EXTRA_BYTES)).collect();
        let given = self.sort(values, &ids)?;
        let input = |id: FieldId| {
            let (field, number) = (&all[id], all[id].number()?);
            let unasked =
                || field.usual.clone().filter(|_| field.is_sent_unasked || field.tag.is_none() && !field.is_optional);
            let raw = value_of(&given, id).map_or_else(unasked, |value| field.raw(value, self.strictness).ok());
            if let Raw::Number(raw) = raw? { Some((id, number.whole(raw) as i64)) } else { None }
        };
        let conversions = message.fields.iter().filter_map(|&id| all[id].number()?.conversion.as_ref());
        self.write_inputs =
            conversions.flat_map(|(read, write)| read.fields().chain(write.fields())).filter_map(input).collect();
        for part in &layout.parts {
            if data.is_some_and(|data| data.field == part.field) {
                self.data(layout, message, &given)?;
                continue;
            }
            let (field, value) = (&all[part.field], value_of(&given, part.field));
            let selected = message.selectors.iter().find(|guard| guard.field == part.field).map(|guard| {
                let allowed: Vec<_> = guard.allowed.iter().copied().map(Raw::Number).collect();
                let usual = field.usual.clone().filter(|usual| allowed.contains(usual)).or(allowed.first().cloned());
                Field { usual, allowed, ..field.clone() }
            });
            self.field(selected.as_ref().unwrap_or(field), value)?;
        }
        if self.bytes.len() > self.description.max_length {
            let cause = format!("the frame would have {}", count(self.bytes.len() as u64, "byte"));
            return Err(Error::new(cause, format!("max_length allows {}", self.description.max_length)));
        }
        let room = layout.room(self.bytes.len());
        if let Some(guard) = message.selectors.iter().find(|guard| !guard.may_hold(&self.bytes, room)) {
            return Err(wrong_count(&all[guard.field]));
        }
        self.promises.iter().try_for_each(|promise| self.keep(promise))
    }

    fn data(&mut self, layout: &Layout, message: &MessageType, given: &Given) -> Result<()> {
        let Some(data) = &layout.data else { return Ok(()) };
        let opening = self.open(data.field, Holds::Bytes);
        self.origin = self.at;
        self.fields(&message.fields, given)?;
        self.at = 8 * self.bytes.len();
        if let Some(extra) = value_of(given, EXTRA_BYTES) {
            self.field(&self.description.fields[EXTRA_BYTES], Some(extra))?;
        }
        if self.description.medium.delimits_frames() {
            self.description.finish_record(message, &mut self.bytes)?;
        }
        let mut size = self.bytes.len() - layout.head;
        match &data.size {
            DataSize::Counted { length, others } => self.fill(length.field, size + others)?,
            DataSize::Untold => {}
            // Unused bytes of a frame of one size are zeros.
            DataSize::Fixed(fixed) if size <= *fixed => size = *fixed,
            _ => agree(layout.told_size(self.description, &self.bytes), size, "the frame")?,
        }
        self.bytes.resize(layout.frame_len(size) - layout.tail, 0);
        self.at = 8 * self.bytes.len();
        self.slots[opening].bits.end = self.at;
        Ok(())
    }

    fn fields(&mut self, mut ids: &[FieldId], given: &Given) -> Result<()> {
        let all = &self.description.fields;
        while let [id, later @ ..] = ids {
            let (field, value) = (&all[*id], value_of(given, *id));
            if field.tag.is_some() {
                let run;
                (run, ids) = ids.split_at(ids.iter().take_while(|&&id| all[id].tag.is_some()).count());
                self.tagged(run, given)?;
                continue;
            }
            let from_here = std::mem::replace(&mut ids, later);
            if !self.is_there(field, value.is_some())? {
                continue;
            }
            if field.is_optional && from_here.iter().all(|&id| value_of(given, id).is_none()) {
                break;
            }
            self.at = field.start_bit.map_or(self.at, |bit| self.origin + bit);
            self.field(field, value)?;
        }
        Ok(())
    }

    /// In the order in which they are given. One that is sent unasked goes where the description has it.
    fn tagged(&mut self, run: &[FieldId], given: &Given) -> Result<()> {
        let all = &self.description.fields;
        let is_sent =
            |&&(id, value): &&(FieldId, &Value)| run.contains(&id) && !(all[id].is_sent_unasked && *value == ABSENT);
        let mut sent: Vec<_> = given.iter().filter(is_sent).map(|&(id, value)| (id, Some(value))).collect();
        for &id in run.iter().filter(|&&id| all[id].is_sent_unasked && value_of(given, id).is_none()) {
            sent.insert(sent.iter().position(|&(other, _)| other > id).unwrap_or(sent.len()), (id, None));
        }
        sent.into_iter().try_for_each(|(id, value)| {
            self.put_bytes(all[id].tag.as_deref().unwrap_or_default());
            self.field(&all[id], value)
        })
    }

    fn field(&mut self, field: &Field, value: Option<&Value>) -> Result<()> {
        match &field.repeat {
            None => self.member(field, value),
            Some(repeat) => self.list(field, repeat, value),
        }
        .map_err(|error| error.at(&field.label.name))
    }

    fn list(&mut self, field: &Field, repeat: &Repeat, value: Option<&Value>) -> Result<()> {
        let typed = |text: &str| Some(Value::Text(text.into()));
        let members: Vec<_> = match (value, repeat) {
            (Some(Value::List(members)), _) => members.iter().cloned().map(Some).collect(),
            (Some(Value::Text(text)), _) => text.split_terminator([',', '，']).map(typed).collect(),
            (Some(one), _) => vec![Some(one.clone())],
            (None, Repeat::Members(Amount::Fixed(count))) => vec![None; *count],
            (None, _) if self.strictness == Strictness::Nearest => Vec::new(),
            (None, _) => return Err(missing(field)),
        };
        let (Repeat::Members(amount) | Repeat::Bytes(amount)) = repeat;
        self.counted(amount, |writer| {
            let (start, opening) = (writer.at, writer.open(field.label.id, Holds::OpenList));
            members.iter().try_for_each(|member| writer.member(field, member.as_ref()))?;
            writer.slots[opening].bits.end = writer.at;
            Ok(if matches!(repeat, Repeat::Members(_)) { members.len() } else { writer.at.saturating_sub(start) / 8 })
        })
    }

    fn member(&mut self, field: &Field, value: Option<&Value>) -> Result<()> {
        if self.bytes.len() > self.description.max_length || self.slots.len() > MAX_SLOTS {
            return Err(Error::new(
                "the frame would be too long",
                format!("max_length allows {}", self.description.max_length),
            ));
        }
        let size = match &field.shape {
            Shape::Group { size, members } => return self.group(field, size.as_ref(), members, value),
            Shape::Bytes(size) | Shape::Text { size, .. } => size,
            Shape::Number(_) => &Amount::Rest(0),
        };
        let converted = field.number().filter(|number| number.conversion.is_some());
        if converted.is_some() {
            self.count_formula()?;
        }
        let is_worked_out = field.is_count || field.check.is_some() || field.counter.is_some();
        let raw = match (value, &field.usual) {
            (Some(value), _) if let Some(number) = converted => {
                Raw::Number(number.given(&self.write_inputs).raw(value, &field.label.unit, self.strictness)?)
            }
            (Some(value), _) => field.raw(value, self.strictness)?,
            (None, Some(usual)) => usual.clone(),
            (None, None) if !is_worked_out && self.strictness == Strictness::Exact => return Err(missing(field)),
            (None, None) => field.blank(),
        };
        if !field.allowed.is_empty() && !field.allowed.contains(&raw) {
            let show = |raw: &Raw| match raw {
                Raw::Number(number) => format!("0x{number:02X}"),
                Raw::Bytes(bytes) => spaced_hex(bytes),
            };
            let allowed: Vec<_> = field.allowed.iter().map(show).collect();
            return Err(Error::new(
                format!("{} is not this message", show(&raw)),
                format!("give {}", allowed.join(" or ")),
            ));
        }
        match (raw, field.number()) {
            (Raw::Number(raw), Some(number)) => {
                let opening = self.open(field.label.id, Holds::Number(raw, number.whole(raw)));
                self.unfilled.extend((field.is_count && value.is_none()).then_some(opening));
                number.width.put(&mut self.bytes, self.at, raw);
                self.at += usize::from(number.width.bits);
                self.slots[opening].bits.end = self.at;
                Ok(())
            }
            (Raw::Bytes(bytes), _) => self.counted(size, |writer| {
                let opening = writer.open(field.label.id, Holds::Bytes);
                writer.put_bytes(&bytes);
                writer.slots[opening].bits.end = writer.at;
                Ok(bytes.len())
            }),
            (Raw::Number(_), None) => Err(missing(field)),
        }
    }

    fn group(
        &mut self,
        field: &Field,
        size: Option<&Amount>,
        members: &[FieldId],
        value: Option<&Value>,
    ) -> Result<()> {
        let given = match value {
            Some(Value::Group(values)) => self.sort(values, members)?,
            None => Given::new(),
            Some(_) => return Err(Error::new("it is a group of fields", "give it as JSON, as {\"name\":1}")),
        };
        self.counted(size.unwrap_or(&Amount::Rest(0)), |writer| {
            let (start, opening) = (writer.at, writer.open(field.label.id, Holds::OpenGroup));
            writer.fields(members, &given)?;
            writer.slots[opening].bits.end = writer.at;
            Ok(writer.at.saturating_sub(start) / 8)
        })
    }

    fn open(&mut self, field: FieldId, holds: Holds) -> usize {
        self.slots.push(Slot { field, holds, bits: self.at..self.at, is_shown: false });
        self.slots.len() - 1
    }

    fn put_bytes(&mut self, bytes: &[u8]) {
        let start = self.at / 8;
        self.bytes.resize(self.bytes.len().max(start + bytes.len()), 0);
        self.bytes[start..start + bytes.len()].copy_from_slice(bytes);
        self.at += 8 * bytes.len();
    }
}
