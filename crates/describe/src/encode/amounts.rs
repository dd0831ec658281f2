//! Keeps lengths, counts and conditions in agreement with what is written.

use model::error::{Error, Result};
use model::phrases::excerpt;

use super::{Strictness, Writer, missing};
use crate::expression::Formula;
use crate::field::{Amount, Field, FieldId, Raw};
use crate::limits;
use crate::walk::{Holds, input, latest};

/// What an expression must give. It is run last, when the lengths and counts that it may read are filled in.
pub(super) struct Promise {
    formula: Formula,
    /// How many slots it can see.
    after: usize,
    gives: Gives,
}

enum Gives {
    Amount(usize),
    /// Whether this field was written.
    Presence(FieldId, bool),
}

impl Writer<'_> {
    pub(super) fn keep(&self, Promise { formula, after, gives }: &Promise) -> Result<()> {
        let result = formula.whole(|id| input(self.description, &self.slots[..*after], id), None, &[])?;
        match *gives {
            Gives::Amount(found) => agree(result.try_into().ok(), found, &excerpt(&formula.expression.source)),
            Gives::Presence(_, is_there) if is_there == (result != 0) => Ok(()),
            Gives::Presence(id, true) => Err(unwanted(&self.description.fields[id], formula)),
            Gives::Presence(id, false) => {
                let field = &self.description.fields[id];
                Err(missing(field).at(&field.label.name))
            }
        }
    }

    /// A frame that takes more expressions than a reader runs could not be decoded.
    pub(super) fn count_formula(&mut self) -> Result<()> {
        self.formulas_run += 1;
        if self.formulas_run > limits::EXPRESSIONS_IN_A_FRAME {
            let cause = format!("the frame would take over {} expressions", limits::EXPRESSIONS_IN_A_FRAME);
            return Err(Error::new(cause, "give fewer values"));
        }
        Ok(())
    }

    fn promise(&mut self, formula: &Formula, after: usize, gives: Gives) {
        self.promises.push(Promise { formula: formula.clone(), after, gives });
    }

    /// Where `when` reads a length that is not known yet, the field is there if it has a value.
    pub(super) fn is_there(&mut self, field: &Field, is_given: bool) -> Result<bool> {
        if field.signal.as_ref().is_some_and(|signal| !signal.is_selected(&self.slots)) {
            let cause = format!("`{}` is not sent with this value of its multiplexor", field.label.name);
            let is_refused = is_given && self.strictness == Strictness::Exact;
            return if is_refused { Err(Error::new(cause, "leave it out")) } else { Ok(false) };
        }
        let Some(when) = &field.when else { return Ok(true) };
        self.count_formula()?;
        if when.fields().any(|id| self.unfilled.iter().any(|&slot| self.slots[slot].field == id)) {
            self.promise(when, self.slots.len(), Gives::Presence(field.label.id, is_given));
            return Ok(is_given);
        }
        match when.whole(|id| input(self.description, &self.slots, id), None, &[])? {
            0 if is_given && self.strictness == Strictness::Exact => Err(unwanted(field, when)),
            result => Ok(result != 0),
        }
    }

    /// Writes what `body` does, and makes `amount` agree with the number that it gives.
    pub(super) fn counted(&mut self, amount: &Amount, body: impl FnOnce(&mut Self) -> Result<usize>) -> Result<()> {
        let (start, after) = (self.at, self.slots.len());
        if let Amount::Prefix(width) = amount {
            self.at += usize::from(width.bits);
        }
        let found = body(self)?;
        match amount {
            Amount::Fixed(fixed) => agree(Some(*fixed), found, "the description"),
            Amount::Rest(_) | Amount::Until(_) => Ok(()),
            Amount::Prefix(width) => {
                width.put(&mut self.bytes, start, found as u64);
                agree(Some(found.min(width.mask() as usize)), found, "its length")
            }
            Amount::Field(id) => self.fill(*id, found),
            Amount::Formula(formula) => {
                self.promise(formula, after, Gives::Amount(found));
                self.count_formula()
            }
        }
    }

    /// Puts `found` into a length or a count, or compares it with what was given for that.
    pub(super) fn fill(&mut self, id: FieldId, found: usize) -> Result<()> {
        let (field, index) = (&self.description.fields[id], self.slots.iter().rposition(|slot| slot.field == id));
        let Some(number) = field.number() else { return Ok(()) };
        let Some(index) = index.filter(|index| self.unfilled.contains(index)) else {
            return agree(number.amount(latest(&self.slots, id).0), found, &field.label.name);
        };
        let raw = number.raw_of_amount(found).map_err(|error| error.at(&field.label.name))?;
        if !field.allowed.is_empty() && !field.allowed.contains(&Raw::Number(raw)) {
            return Err(wrong_count(field));
        }
        number.width.put(&mut self.bytes, self.slots[index].bits.start, raw);
        self.slots[index].holds = Holds::Number(raw, number.whole(raw));
        self.unfilled.retain(|&other| other != index);
        Ok(())
    }
}

fn unwanted(field: &Field, when: &Formula) -> Error {
    let cause = format!("`{}` is sent only when {}", field.label.name, excerpt(&when.expression.source));
    Error::new(cause, "leave it out, or change the field that it depends on")
}

pub(super) fn wrong_count(field: &Field) -> Error {
    let cause = format!("these values need a `{}` that this message does not allow", field.label.name);
    Error::new(cause, "give as many values as the description says")
}

pub(super) fn agree(wanted: Option<usize>, found: usize, by: &str) -> Result<()> {
    match wanted {
        Some(wanted) if wanted == found => Ok(()),
        Some(wanted) => {
            Err(Error::new(format!("{found} are given, and {by} allows {wanted}"), format!("give {wanted}")))
        }
        None => {
            Err(Error::new(format!("{found} are given, and {by} gives no size"), "check the field that counts them"))
        }
    }
}
