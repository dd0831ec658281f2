//! Bytes on their way through a relay, as a draft for the tamperer.

use crate::can::Id;
use crate::error::{Error, Result};
use crate::tamper::{Draft, Target};

/// Unless a step changes it, it goes on exactly as it came, even where the protocol has two spellings for a frame.
pub struct Passing {
    raw: Vec<u8>,
    frame: Option<Box<dyn Draft>>,
    junk_id: Option<Id>,
    is_changed: bool,
}

impl Passing {
    pub fn new(raw: Vec<u8>, frame: Option<Box<dyn Draft>>, junk_id: Option<Id>) -> Self {
        Self { raw, frame, junk_id, is_changed: false }
    }

    pub fn raw(&self) -> &[u8] {
        &self.raw
    }

    pub fn is_frame(&self) -> bool {
        self.frame.is_some()
    }

    fn edit(&mut self, edit: impl FnOnce(&mut dyn Draft) -> Result<()>) -> Result<()> {
        edit(self.frame.as_deref_mut().ok_or_else(|| Error::bare("these bytes are no frame"))?)?;
        self.is_changed = true;
        Ok(())
    }
}

impl Draft for Passing {
    fn is(&self, target: &Target) -> bool {
        self.frame.as_ref().is_some_and(|frame| frame.is(target))
    }

    fn set(&mut self, field: &str, value: &str) -> Result<()> {
        self.edit(|frame| frame.set(field, value))
    }

    fn flip(&mut self, field: &str, bits: &[u8]) -> Result<()> {
        self.edit(|frame| frame.flip(field, bits))
    }

    fn replay(&mut self, field: &str) -> Result<()> {
        self.edit(|frame| frame.replay(field))
    }

    fn set_wrong_value(&mut self, rng: &mut fastrand::Rng) {
        self.is_changed = true;
        self.frame.iter_mut().for_each(|frame| frame.set_wrong_value(rng));
    }

    fn plain(&mut self) -> &mut [u8] {
        self.is_changed = true;
        self.frame.as_mut().map_or(&mut [], |frame| frame.plain())
    }

    fn junk_id(&self) -> Option<Id> {
        self.junk_id
    }

    fn size_of(&self, field: &str) -> Option<usize> {
        self.frame.as_ref()?.size_of(field)
    }

    fn repeated_counter(&self) -> Option<(String, String)> {
        self.frame.as_ref()?.repeated_counter()
    }

    fn keep_guessed_checks(&mut self) {
        self.frame.iter_mut().for_each(|frame| frame.keep_guessed_checks());
    }

    fn check_widths(&self) -> Vec<u32> {
        self.frame.as_ref().map(|frame| frame.check_widths()).unwrap_or_default()
    }

    fn seal_with(&self, check: &dyn Fn(usize, u64) -> u64) -> Vec<u8> {
        let Some(frame) = &self.frame else { return self.raw.clone() };
        let sealed = frame.seal_with(check);
        if self.is_changed || sealed != frame.seal() { sealed } else { self.raw.clone() }
    }

    fn seal_unchecked(&self) -> Vec<u8> {
        self.frame.as_ref().map_or(self.raw.clone(), |frame| frame.seal_unchecked())
    }

    fn duplicate(&self) -> Box<dyn Draft> {
        let frame = self.frame.as_ref().map(|frame| frame.duplicate());
        Box::new(Self { raw: self.raw.clone(), frame, junk_id: self.junk_id, is_changed: self.is_changed })
    }
}
