//! What one end sends and when: the `[[charger]]` or `[[battery]]` rules of a description.

use std::time::Duration;

use model::counting::once_each;
use model::message::Value;
use model::side::Side;

use crate::Description;
use crate::expression::Expression;
use crate::field::FieldId;
use crate::meaning::Meaning;

#[derive(Clone, Debug)]
pub struct Script {
    /// An end begins in the first.
    pub states: Vec<String>,
    pub variables: Vec<String>,
    pub rules: Vec<Rule>,
}

#[derive(Clone, Debug)]
pub struct Rule {
    pub line: usize,
    /// The rule applies in these states, or in all if there are none.
    pub states: Vec<usize>,
    pub trigger: Trigger,
    pub condition: Option<Term>,
    pub sends: Vec<Sending>,
    /// One of its messages goes each time, not all.
    pub is_in_turn: bool,
    pub assignments: Vec<(usize, Term)>,
    pub next_state: Option<usize>,
    /// Whether the pack's switch is then closed, or the charger's output on.
    pub charge: Option<Term>,
    pub keeps_alive: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Trigger {
    Good(Vec<usize>),
    /// A message whose identity, proof or limits do not suit.
    Wrong(Vec<usize>),
    /// `None` is the link's period.
    Every(Option<Duration>),
    /// Once, this long after its state began.
    After(Duration),
}

#[derive(Clone, Debug)]
pub struct Sending {
    pub message: usize,
    pub values: Vec<(FieldId, Term)>,
}

#[derive(Clone, Debug)]
pub enum Term {
    Fixed(Value),
    Computed(Expression, Vec<(String, Binding)>),
}

/// What a name in an expression stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binding {
    /// The last one of its kind that was sent or heard.
    Message(usize),
    Variable(usize),
    Key,
    Battery,
    Charger,
    Charging,
}

impl Term {
    pub fn uses(&self, wanted: impl Fn(Binding) -> bool) -> bool {
        matches!(self, Self::Computed(_, sources) if sources.iter().any(|(_, source)| wanted(*source)))
    }
}

impl Rule {
    pub fn new(trigger: Trigger, messages: impl IntoIterator<Item = usize>) -> Self {
        Self {
            line: 0,
            states: Vec::new(),
            trigger,
            condition: None,
            sends: messages.into_iter().map(|message| Sending { message, values: Vec::new() }).collect(),
            is_in_turn: false,
            assignments: Vec::new(),
            next_state: None,
            charge: None,
            keeps_alive: true,
        }
    }

    pub fn is_timed(&self) -> bool {
        matches!(self.trigger, Trigger::Every(_) | Trigger::After(_))
    }

    pub fn awaits(&self) -> &[usize] {
        if let Trigger::Good(messages) | Trigger::Wrong(messages) = &self.trigger { messages } else { &[] }
    }
}

impl Default for Script {
    fn default() -> Self {
        Self { states: vec!["start".into()], variables: Vec::new(), rules: Vec::new() }
    }
}

impl Script {
    pub fn sendings(&self) -> impl Iterator<Item = &Sending> {
        self.rules.iter().flat_map(|rule| &rule.sends)
    }

    /// Changes each time in its rules as the link's period has changed.
    pub fn scale_times(&mut self, period: Duration, stated: Duration) {
        for rule in &mut self.rules {
            if let Trigger::Every(Some(time)) | Trigger::After(time) = &mut rule.trigger {
                let millis = time.as_millis() * period.as_millis() / stated.as_millis();
                *time = Duration::from_millis(millis.max(1) as u64);
            }
        }
    }

    /// Each message that it may send, once.
    pub fn sent(&self) -> Vec<usize> {
        once_each(self.sendings().map(|sending| sending.message))
    }

    /// Whether it speaks before it has heard anything.
    pub fn leads(&self) -> bool {
        self.rules.iter().any(|rule| {
            rule.is_timed() && !rule.sends.is_empty() && (rule.states.is_empty() || rule.states.contains(&0))
        })
    }

    pub fn uses_key(&self) -> bool {
        let assigned = self.rules.iter().flat_map(|rule| &rule.assignments);
        let conditions = self.rules.iter().flat_map(|rule| rule.condition.iter().chain(&rule.charge));
        let mut terms = self.values().chain(assigned).map(|(_, term)| term).chain(conditions);
        terms.any(|term| term.uses(|source| source == Binding::Key))
    }

    /// Tells the terms that use a `wanted` source, directly or through any number of variables.
    pub fn resting_on(&self, wanted: impl Fn(Binding) -> bool) -> impl Fn(&Term) -> bool {
        let rests = move |term: &Term, reached: &[bool]| {
            term.uses(|source| wanted(source) || matches!(source, Binding::Variable(index) if reached[index]))
        };
        let mut reached = vec![false; self.variables.len()];
        let assignments = || self.rules.iter().flat_map(|rule| &rule.assignments);
        while let Some((variable, _)) =
            assignments().find(|(variable, term)| !reached[*variable] && rests(term, &reached))
        {
            reached[*variable] = true;
        }
        move |term| rests(term, &reached)
    }

    /// Every value that its rules give a field.
    pub fn values(&self) -> impl Iterator<Item = &(FieldId, Term)> {
        self.sendings().flat_map(|sending| &sending.values)
    }

    /// The plainest end that suits `peer`, for a description that gives only one. It answers each request, and sends
    /// in turn whatever else the peer waits for.
    pub fn facing(peer: &Self, side: Side, description: &Description) -> Self {
        let (heard, awaited) = (peer.sent(), once_each(peer.rules.iter().flat_map(Rule::awaits).copied()));
        let reply = |request| {
            let mut replies =
                (0..description.messages.len()).filter(|&index| description.messages[index].is_from(side));
            replies.find(|&index| description.messages[index].reply_to.contains(&request))
        };
        let mut rules: Vec<_> =
            heard.iter().map(|&message| Rule::new(Trigger::Good(vec![message]), reply(message))).collect();
        let unasked = awaited.into_iter().filter(|&index| description.messages[index].reply_to.is_empty());
        rules.push(Rule { is_in_turn: true, ..Rule::new(Trigger::Every(None), unasked) });
        Self { rules, ..Self::default() }
    }
}

/// The messages that answer another. What goes out on hearing an answer is the next question, as what goes out on a timer is.
pub fn replies(scripts: &[Script]) -> Vec<usize> {
    let rules = || scripts.iter().flat_map(|script| &script.rules);
    let sent = |rule: &Rule| rule.sends.iter().map(|sending| sending.message).collect::<Vec<_>>();
    let mut found: Vec<_> =
        rules().filter(|rule| rule.is_timed()).flat_map(sent).map(|message| (message, false)).collect();
    let mut next = 0;
    while let Some(&(cause, is_reply)) = found.get(next) {
        for message in rules().filter(|rule| rule.awaits().contains(&cause)).flat_map(sent) {
            found.extend(found.iter().all(|(known, _)| *known != message).then_some((message, !is_reply)));
        }
        next += 1;
    }
    found.into_iter().filter_map(|(message, is_reply)| is_reply.then_some(message)).collect()
}

/// A field of a message that has a meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Claim {
    pub message: usize,
    pub field: FieldId,
    pub meaning: Meaning,
}

impl Description {
    pub fn meanings_in(&self, message: usize) -> impl Iterator<Item = Claim> {
        self.fields_of(message)
            .filter_map(move |field| Some(Claim { message, field, meaning: self.fields[field].means? }))
    }

    /// What `sender` claims in these messages, for the other end to accept or refuse.
    pub fn claims(&self, sender: Side, messages: &[usize]) -> Vec<Claim> {
        messages
            .iter()
            .flat_map(|&message| self.meanings_in(message))
            .filter(|claim| claim.meaning.is_claim_of(sender))
            .collect()
    }
}
