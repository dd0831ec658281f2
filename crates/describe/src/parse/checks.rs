//! What each check covers, and the order in which the checks are worked out.

use model::document::Node;
use model::error::Result;
use model::phrases::{excerpt, suggest};

use super::builder::{Builder, Parsed, UNNAMED};
use super::number;
use crate::check::{Checksum, Rule};
use crate::expression::Input;
use crate::field::{FieldId, Shown};
use crate::limits;

impl Builder {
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
                return Err(table.fault(format!("there are over {} checks here", limits::CHECKS), "keep fewer"));
            }
            let own = among.iter().position(|other| other == id).unwrap_or_default();
            let before = (first, own.max(first + 1) - 1);
            let (from, to) = table.read("over", |node| self.stretch(node, among, before))?.unwrap_or(before);
            let covers_bytes = !matches!(&rule, Rule::Formula(formula) if formula.inputs.iter().all(|(_, input)| *input != Input::Covered));
            if covers_bytes && (from..=to).contains(&own) {
                return Err(table
                    .fault("this check covers itself", "name the fields that it covers, as over = \"length..data\""));
            }
            if !covers_bytes {
                self.note_idle(table, "over", "on a formula that does not read `bytes`");
            }
            if !self.has_coding {
                self.note_idle(table, "on_wire", "without a coding");
            }
            let plus = table.read("plus", |node| node.whole(i64::MIN..=i64::MAX))?.unwrap_or(0) as u64;
            let [is_on_wire, negate, invert] = [table.flag("on_wire")?, table.flag("negate")?, table.flag("invert")?];
            let mut needs = if covers_bytes { among[from..=to].to_vec() } else { Vec::new() };
            if let Rule::Formula(formula) = &rule {
                needs.extend(formula.fields());
            }
            self.fields[*id].check =
                Some(Checksum { rule, over: (among[from], among[to]), is_on_wire, plus, negate, invert });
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
