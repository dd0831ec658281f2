//! A described message on its way out.

use std::collections::BTreeMap;
use std::sync::Arc;

use model::can;
use model::error::{Error, Result};
use model::message::Value;
use model::phrases::{excerpt, suggest};
use model::tamper::{Draft, Edit, Step, Target};
use parking_lot::Mutex;

use crate::field::{Counter, FieldId, Raw, Shape, Shown};
use crate::meaning::Meaning;
use crate::{Decoded, Description, Strictness, Unsealed};

/// The proofs that last went out unchanged, for a replay.
pub type Proofs = Arc<Mutex<BTreeMap<FieldId, Raw>>>;

#[derive(Clone)]
pub struct Outgoing {
    description: Arc<Description>,
    frame: Unsealed,
    proofs: Proofs,
    is_changed: bool,
    keeps_guessed_checks: bool,
    /// The header of a CAN frame, before any change.
    head: Option<[u8; can::HEAD]>,
}

impl Raw {
    /// With these bits inverted, counted from the last byte.
    pub(super) fn flipped(&self, bits: &[u8]) -> Self {
        match self.clone() {
            Self::Number(raw) => Self::Number(raw ^ bits.iter().fold(0, |mask, &byte| mask << 8 | u64::from(byte))),
            Self::Bytes(mut bytes) => {
                bytes.iter_mut().rev().zip(bits.iter().rev()).for_each(|(byte, mask)| *byte ^= mask);
                Self::Bytes(bytes)
            }
        }
    }
}

impl Outgoing {
    pub fn new(description: Arc<Description>, frame: Unsealed, proofs: Proofs) -> Self {
        let head = frame.bytes.first_chunk().copied().filter(|_| description.medium.delimits_frames());
        Self { description, frame, proofs, is_changed: false, keeps_guessed_checks: false, head }
    }

    fn field(&self, name: &str) -> Result<FieldId> {
        let found = self.frame.fields().find(|&id| self.description.fields[id].label.name == name);
        found.ok_or_else(|| Error::new(format!("there is no field `{}`", excerpt(name)), "check its name"))
    }

    fn put(&mut self, field: FieldId, raw: &Raw) -> Result<()> {
        self.is_changed = true;
        self.frame.put(&self.description, field, raw)
    }

    fn sure_checks(&self) -> impl Iterator<Item = FieldId> {
        self.frame.checks(&self.description).filter(|&id| self.description.fields[id].guess.is_none())
    }

    /// The frame built afresh around a value of another size, which mends its lengths.
    fn rebuilt(&self, field: &str, value: Value) -> Option<Unsealed> {
        let (description, mut slots) = (&*self.description, Vec::new());
        let mut message =
            Decoded::as_message(description, self.frame.message?, &self.frame.bytes, &mut slots).to_message()?;
        let is_count = |name: &String| self.field(name).is_ok_and(|id| description.fields[id].is_count);
        message.fields.retain(|(name, _)| !is_count(name));
        message.set(field, value);
        description.build(&message, Strictness::Nearest).ok()
    }
}

impl Draft for Outgoing {
    fn is(&self, target: &Target) -> bool {
        matches!((target, self.frame.message), (Target::Named(name), Some(index)) if self.description.messages[index].name == *name)
    }

    fn set(&mut self, field: &str, value: &str) -> Result<()> {
        let id = self.field(field)?;
        let value = Value::Text(value.into());
        self.put(id, &self.description.fields[id].raw(&value, Strictness::Nearest)?).or_else(|error| {
            self.frame = self.rebuilt(field, value).ok_or(error)?;
            self.head = self.head.and(self.frame.bytes.first_chunk().copied());
            Ok(())
        })
    }

    fn flip(&mut self, field: &str, bits: &[u8]) -> Result<()> {
        let id = self.field(field)?;
        self.frame.get(&self.description, id).map_or(Ok(()), |raw| self.put(id, &raw.flipped(bits)))
    }

    fn replay(&mut self, field: &str) -> Result<()> {
        let id = self.field(field)?;
        let earlier = self.proofs.lock().get(&id).cloned();
        match earlier {
            Some(raw) => self.put(id, &raw),
            // With no earlier session, the right answer must not go out.
            None => self.flip(field, &[0xFF]),
        }
    }

    fn set_wrong_value(&mut self, rng: &mut fastrand::Rng) {
        let all = &self.description.fields;
        let data = self.description.layouts[self.frame.layout].data.as_ref().filter(|_| self.frame.message.is_some());
        let is_value = |&id: &FieldId| {
            all[id].shown == Shown::Always && !all[id].is_count && data.is_none_or(|data| data.field != id)
        };
        let values: Vec<_> = self.frame.fields().filter(is_value).collect();
        if let Some(name) = rng.choice(values).map(|id| all[id].label.name.clone()) {
            // The field is one of the frame's own, and keeps its size.
            let _ = self.flip(&name, &[rng.u8(..), rng.u8(..) | 1]);
        }
    }

    fn plain(&mut self) -> &mut [u8] {
        self.is_changed = true;
        &mut self.frame.bytes[self.description.medium.header_length()..]
    }

    fn junk_id(&self) -> Option<can::Id> {
        self.description.junk_id()
    }

    fn size_of(&self, field: &str) -> Option<usize> {
        self.frame.place_of(self.field(field).ok()?).map(|place| place.len())
    }

    fn repeated_counter(&self) -> Option<(String, String)> {
        let id =
            self.frame.fields().find(|&id| self.description.fields[id].counter == Some(Counter::RepeatedInReply))?;
        let Raw::Number(raw) = self.frame.get(&self.description, id)? else { return None };
        Some((self.description.fields[id].label.name.clone(), format!("{raw:#x}")))
    }

    fn keep_guessed_checks(&mut self) {
        self.frame.bytes = self.frame.checked(&self.description, |_, right| right);
        self.keeps_guessed_checks = true;
    }

    fn check_widths(&self) -> Vec<u32> {
        let width = |id: FieldId| Some(self.description.fields[id].number()?.width.bits.into());
        self.sure_checks().filter_map(width).collect()
    }

    fn seal_with(&self, check: &dyn Fn(usize, u64) -> u64) -> Vec<u8> {
        let is_proof = |id: &FieldId| !self.is_changed && self.description.fields[*id].means == Some(Meaning::Proof);
        for id in self.frame.fields().filter(is_proof) {
            let mut proofs = self.proofs.lock();
            proofs.remove(&id);
            proofs.extend(self.frame.get(&self.description, id).map(|raw| (id, raw)));
        }
        let alter =
            |id, right| match (self.sure_checks().position(|sure| sure == id), self.frame.get(&self.description, id)) {
                (Some(index), _) => check(index, right),
                (None, Some(Raw::Number(kept))) if self.keeps_guessed_checks => kept,
                (None, _) => right,
            };
        let bytes = self.frame.seal(&self.description, alter);
        self.head.map(|head| can::with_kind_of(&bytes, head)).unwrap_or(bytes)
    }

    fn seal_unchecked(&self) -> Vec<u8> {
        let place = self.sure_checks().last().and_then(|id| self.frame.place_of(id)).unwrap_or_default();
        let medium = self.description.medium;
        match self.head {
            Some(_) => medium.truncate(&self.seal(), place.start.saturating_sub(medium.header_length())),
            None => self.frame.wire_without(&self.description, place),
        }
    }

    fn duplicate(&self) -> Box<dyn Draft> {
        Box::new(self.clone())
    }
}

/// The messages that a step applies to, in words.
pub fn explain(step: &Step, description: &Description) -> Result<String> {
    let (messages, words): (Vec<_>, _) = match &step.on {
        Target::Any => ((0..description.messages.len()).collect(), "every frame".into()),
        Target::Named(name) => {
            let known = description.messages.iter().map(|message| &*message.name);
            let cause = || format!("{} has no message `{}`", description.name, excerpt(name));
            let index =
                known.clone().position(|it| it == name).ok_or_else(|| Error::new(cause(), suggest(name, known)))?;
            (vec![index], name.clone())
        }
        Target::Coded(_) => {
            return Err(Error::new(
                format!("this step is not for {}", description.name),
                "give the protocol that it was made for",
            ));
        }
    };
    let (Edit::Set { field: name, .. } | Edit::Flip { field: name, .. } | Edit::Replay(name)) = &step.edit else {
        return Ok(words);
    };
    let mut ids: Vec<_> = messages.iter().flat_map(|&message| description.fields_of(message)).collect();
    let mut next = 0;
    while let Some(&id) = ids.get(next) {
        if let Shape::Group { members, .. } = &description.fields[id].shape {
            ids.extend(members);
        }
        next += 1;
    }
    let fields =
        ids.iter().map(|&id| &description.fields[id]).filter(|field| field.check.is_none() || field.guess.is_some());
    let field = fields.clone().find(|field| field.label.name == *name).ok_or_else(|| {
        let known = fields.filter(|field| field.shown == Shown::Always).map(|field| &*field.label.name);
        Error::new(format!("{words} has no field `{}`", excerpt(name)), suggest(name, known))
    })?;
    if let Edit::Set { value, .. } = &step.edit {
        field.raw(&Value::Text(value.clone()), Strictness::Exact).map_err(|error| error.at(name))?;
    }
    Ok(words)
}
