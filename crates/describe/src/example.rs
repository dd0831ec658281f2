//! The examples in a description, which show that it says what the vendor's manual does.

use std::sync::Arc;

use model::error::{Error, Result};
use model::message::{Fields, Value, collect};
use model::phrases::{count, spaced_hex, suggest};

use super::field::{FieldId, Shape};
use super::{CutKind, Description, Framer, Line, Reader, Strictness};

#[derive(Debug)]
pub struct Example {
    pub line: usize,
    pub wire: Vec<u8>,
    pub values: Fields,
}

impl Description {
    /// Each must be one frame of its message, hold its values, and encode back to its bytes. Gives how many there are.
    pub fn check_examples(self: &Arc<Self>) -> Result<usize> {
        let mut checked = 0;
        for (index, message) in self.messages.iter().enumerate() {
            for example in &message.examples {
                let place = format!("{}, line {}: the example of `{}`", self.origin, example.line, message.name);
                self.check_example(index, example).map_err(|error| error.at(place))?;
                checked += 1;
            }
        }
        Ok(checked)
    }

    /// The bytes of each example, with the index of its message.
    pub fn examples(&self) -> impl Iterator<Item = (usize, &[u8])> {
        let all = self.messages.iter().enumerate();
        all.flat_map(|(index, message)| message.examples.iter().map(move |example| (index, &*example.wire)))
    }

    /// Whether these bytes are one frame of the message with this index, and encode back from its values.
    pub fn would_do_as_example(self: &Arc<Self>, index: usize, wire: &[u8]) -> bool {
        self.check_example(index, &Example { line: 0, wire: wire.into(), values: Fields::new() }).is_ok()
    }

    fn check_example(self: &Arc<Self>, index: usize, example: &Example) -> Result<()> {
        let (message, layout) = (&self.messages[index], self.only_frame(&example.wire)?);
        let mut reader = Reader::new(self.clone());
        message.reply_to.iter().take(1).for_each(|&request| reader.expect_reply_to(request));
        let decoded = reader.read(&example.wire, layout);
        let fields = collect(decoded.readings());
        if decoded.index != Some(index) {
            let found = decoded.message().map_or("no known message".into(), |other| format!("`{}`", other.name));
            let warnings: String = decoded.warnings().map(|warning| format!(" [{}]", warning.name())).collect();
            let cause = format!("it reads as {found}{warnings}, with {}", Value::Group(fields));
            return Err(Error::new(cause, "compare the values that mark the message, and the sizes of its fields"));
        }
        if let Some(right) = decoded.wrong_check() {
            return Err(wrong_check(&right));
        }
        self.compare(&Vec::from_iter(self.fields_of(index)), &example.values, &fields)?;
        let again = self.encode(&decoded.to_message().unwrap_or_default())?;
        if again != example.wire {
            let cause = format!("its values encode to other bytes: {}", self.medium.show(&again));
            return Err(Error::new(
                cause,
                "look for bytes that no field holds, or a `write` that does not undo `read`",
            ));
        }
        Ok(())
    }

    fn only_frame(self: &Arc<Self>, wire: &[u8]) -> Result<usize> {
        let mut framer = Framer::new(self.clone());
        framer.push(wire);
        match framer.next(Line::Ended).map(|cut| (cut.kind, wire.len() - cut.raw.len())) {
            Some((CutKind::Frame { layout }, 0)) => Ok(layout),
            Some((CutKind::Frame { .. }, over)) => Err(Error::new(
                format!("{} follow the frame", count(over as u64, "byte")),
                "check what the length counts",
            )),
            Some((CutKind::BadCheck { expected, .. }, _)) => Err(wrong_check(&expected)),
            _ => Err(Error::new("it is not a frame", "compare its marks and its check, and what its length counts")),
        }
    }

    fn compare(&self, ids: &[FieldId], stated: &Fields, found: &Fields) -> Result<()> {
        stated.iter().try_for_each(|(name, stated)| {
            let id = ids.iter().copied().find(|&id| self.fields[id].label.name == *name);
            let Some((id, (_, found))) = id.zip(found.iter().find(|(other, _)| other == name)) else {
                return Err(Error::new(
                    format!("it shows no field `{name}`"),
                    suggest(name, found.iter().map(|(name, _)| &**name)),
                ));
            };
            self.compare_value(id, stated, found).map_err(|error| error.at(name))
        })
    }

    fn compare_value(&self, id: FieldId, stated: &Value, found: &Value) -> Result<()> {
        let field = &self.fields[id];
        let is_flags = field.number().is_some_and(|number| !number.flags.is_empty()) && field.repeat.is_none();
        match (&field.shape, stated, found) {
            (_, Value::List(stated), Value::List(found)) if stated.len() == found.len() && !is_flags => {
                stated.iter().zip(found).try_for_each(|(stated, found)| self.compare_value(id, stated, found))
            }
            (Shape::Group { members, .. }, Value::Group(stated), Value::Group(found)) => {
                self.compare(members, stated, found)
            }
            _ if stated == found => Ok(()),
            _ => match [stated, found].map(|value| field.raw(value, Strictness::Exact).ok()) {
                [Some(one), Some(other)] if one == other => Ok(()),
                _ => Err(Error::new(
                    format!("it reads as {found}, not {stated}"),
                    "check the field's place, type, order and scale",
                )),
            },
        }
    }
}

fn wrong_check(right: &[u8]) -> Error {
    Error::new(
        format!("its check should be {}", spaced_hex(right)),
        "compare the kind of check, what it covers, and its byte order",
    )
}
