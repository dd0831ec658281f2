//! `[[battery]]` and `[[charger]]`: the rules of one end.

use std::time::Duration;

use model::document::{Node, Table};
use model::error::Result;
use model::message::Value;
use model::phrases::{excerpt, suggest};
use model::side::Side;

use super::keys;
use crate::dialogue::script::{Binding, Rule, Script, Sending, Term, Trigger};
use crate::expression::{Expression, variable};
use crate::field::{Field, Shape, Shown};
use crate::meaning::Meaning;
use crate::{Description, Strictness, limits};

struct Reader<'a> {
    description: &'a Description,
    side: Side,
    script: Script,
    /// The names that an expression may use.
    known: Vec<(String, Binding)>,
}

pub fn script(description: &Description, side: Side, node: Node) -> Result<Script> {
    let tables = node.list().into_iter().map(|rule| rule.table(&keys::RULE)).collect::<Result<Vec<_>>>()?;
    if !(1..=limits::RULES).contains(&tables.len()) {
        return Err(
            node.fault(format!("there are {} rules", tables.len()), format!("give from 1 to {}", limits::RULES))
        );
    }
    let mut script = Script::default();
    let names = description.messages.iter().map(|message| variable(&message.name));
    let mut known: Vec<_> = names.zip((0..).map(Binding::Message)).collect();
    for (name, source) in [
        ("key", Binding::Key),
        ("battery", Binding::Battery),
        ("charger", Binding::Charger),
        ("charging", Binding::Charging),
    ] {
        known.retain(|(other, _)| other != name);
        known.push((name.into(), source));
    }
    for table in &tables {
        let state = table.read("goto", Node::name)?;
        script.states.extend(state.filter(|state| !script.states.iter().any(|known| known == state)).map(String::from));
        for (name, node) in table.read("set", Node::entries)?.unwrap_or_default() {
            match known.iter().find(|(other, _)| *other == variable(name)) {
                Some((_, Binding::Variable(_))) => {}
                Some(_) => {
                    return Err(node.fault(format!("the name `{name}` is taken"), "give the variable another name"));
                }
                None => {
                    known.push((variable(node.check_name(name)?), Binding::Variable(script.variables.len())));
                    script.variables.push(variable(name));
                }
            }
        }
    }
    let mut reader = Reader { description, side, script, known };
    reader.script.rules = tables.iter().map(|table| reader.rule(table)).collect::<Result<_>>()?;
    Ok(reader.script)
}

/// A value that is worked out from the key is a proof, whether or not the field says so.
pub fn mark_proofs(description: &mut Description) {
    let values = description.scripts.iter().flatten().flat_map(Script::values);
    for (id, _) in values.filter(|(_, term)| term.uses(|source| source == Binding::Key)) {
        description.fields[*id].means.get_or_insert(Meaning::Proof);
    }
}

impl Reader<'_> {
    fn rule(&self, table: &Table) -> Result<Rule> {
        let messages = |key, sender| table.list(key).map(|node| self.message(node, sender)).collect::<Result<Vec<_>>>();
        let heard = |key| messages(key, self.side.other());
        let time = |node: Node| node.whole(1..=3_600_000).map(Duration::from_millis);
        let triggers: Vec<_> = ["on", "on_wrong", "every_ms", "after_ms"]
            .into_iter()
            .filter_map(|key| Some((key, table.get(key)?)))
            .collect();
        let trigger = match triggers[..] {
            [] => Trigger::Every(None),
            [("on", _)] => Trigger::Good(heard("on")?),
            [("on_wrong", _)] => Trigger::Wrong(heard("on_wrong")?),
            [("every_ms", node)] => Trigger::Every(Some(time(node)?)),
            [(_, node)] => Trigger::After(time(node)?),
            [(one, _), (other, node), ..] => {
                return Err(node.fault(format!("a rule has both `{one}` and `{other}`"), "write two rules"));
            }
        };
        let mut rule = Rule::new(trigger, messages("send", self.side)?);
        for (name, node) in table.read("with", Node::entries)?.unwrap_or_default() {
            self.give(&mut rule.sends, name, node)?;
        }
        rule.states = table.list("in").map(|node| self.state(node)).collect::<Result<_>>()?;
        rule.next_state = table.read("goto", |node| self.state(node))?;
        rule.condition = table.read("if", |node| self.term(node))?;
        rule.charge = table.read("charge", |node| self.term(node))?;
        rule.line = table.node.line();
        rule.is_in_turn = table.flag("in_turn")?;
        rule.keeps_alive = table.read("keeps_alive", Node::flag)?.unwrap_or(true);
        for (name, node) in table.read("set", Node::entries)?.unwrap_or_default() {
            let index = self.script.variables.iter().position(|known| *known == variable(name)).unwrap_or_default();
            rule.assignments.push((index, self.term(node)?));
        }
        if rule.is_timed() {
            table.refuse(&["keeps_alive"], "without `on`")?;
            let changes_state = !rule.assignments.is_empty() || rule.next_state.is_some() || rule.charge.is_some();
            if rule.sends.is_empty() && !changes_state {
                return Err(table.fault("this rule does nothing", "add `send`, `goto`, `set` or `charge`"));
            }
        }
        Ok(rule)
    }

    fn message(&self, node: Node, sender: Side) -> Result<usize> {
        let index = self.description.find_message(node.text()?).map_err(|error| node.blame(error))?;
        let message = &self.description.messages[index];
        match message.from {
            Some(from) if from.side() == sender => Ok(index),
            Some(from) => Err(node.fault(
                format!("`{}` comes from the {}", message.name, from.name()),
                "an end sends its own messages, and acts `on` the other's",
            )),
            None => Err(node.fault(
                format!("`{}` does not say who sends it", message.name),
                format!("add from = \"{sender}\" to it"),
            )),
        }
    }

    fn state(&self, node: Node) -> Result<usize> {
        node.find("no rule goes to the state", self.script.states.iter().map(|state| &**state))
    }

    /// Gives a value to the field of this name in each message that has one.
    fn give(&self, sends: &mut [Sending], name: &str, node: Node) -> Result<()> {
        let description = self.description;
        let is_open = |field: &&Field| field.shown != Shown::Never;
        let fields = |message| description.fields_of(message).map(|id| &description.fields[id]).filter(is_open);
        let mut is_given = false;
        for sending in sends.iter_mut() {
            if let Some(field) = fields(sending.message).find(|field| field.label.name == name) {
                sending.values.push((field.label.id, self.value(field, node)?));
                is_given = true;
            }
        }
        if is_given {
            return Ok(());
        }
        let names = sends.iter().flat_map(|sending| fields(sending.message)).map(|field| &*field.label.name);
        Err(node.fault(format!("this rule sends no field `{}`", excerpt(name)), suggest(name, names)))
    }

    /// Text is an expression, unless it is the name of one of the field's codes.
    fn value(&self, field: &Field, node: Node) -> Result<Term> {
        let is_code = |text| field.number().is_some_and(|number| number.names.iter().any(|(_, name)| name == text));
        let term = match node.as_text() {
            Some(text) if is_code(text) => Term::Fixed(Value::Text(text.into())),
            _ => self.term(node)?,
        };
        if let (Term::Fixed(value), None, false) = (&term, &field.repeat, matches!(field.shape, Shape::Group { .. })) {
            field.raw(value, Strictness::Exact).map_err(|error| node.blame(error))?;
        }
        Ok(term)
    }

    fn term(&self, node: Node) -> Result<Term> {
        let Some(source) = node.as_text() else { return node.to_value().map(Term::Fixed) };
        let names: Vec<_> = self.known.iter().map(|(name, _)| name.clone()).collect();
        let (expression, used) = Expression::compile(source, &names).map_err(|error| node.blame(error))?;
        let used: Vec<_> = used.into_iter().map(|index| self.known[index].clone()).collect();
        used.iter().try_for_each(|(name, what)| self.check_members(node, source, name, *what))?;
        Ok(Term::Computed(expression, used))
    }

    /// A misspelt `message.field` would otherwise show only on the bench.
    fn check_members(&self, node: Node, source: &str, name: &str, what: Binding) -> Result<()> {
        let members: Vec<_> = match what {
            Binding::Message(index) => {
                self.description.fields_of(index).map(|id| variable(&self.description.fields[id].label.name)).collect()
            }
            Binding::Battery | Binding::Charger => Meaning::NAMES
                .iter()
                .filter_map(|meaning| meaning.strip_prefix(name)?.strip_prefix('.'))
                .map(variable)
                .collect(),
            _ => return Ok(()),
        };
        let is_word = |c: char| c.is_alphanumeric() || c == '_';
        for (at, dotted) in source.match_indices(&format!("{name}.")) {
            let member = source[at + dotted.len()..].split(|c| !is_word(c)).next().unwrap_or_default();
            if !source[..at].ends_with(|c| is_word(c) || c == '.') && members.iter().all(|known| known != member) {
                return Err(node.fault(
                    format!("`{name}` has no `{}`", excerpt(member)),
                    suggest(member, members.iter().map(|known| &**known)),
                ));
            }
        }
        Ok(())
    }
}
