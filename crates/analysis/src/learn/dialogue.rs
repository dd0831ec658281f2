//! Rules that play the charger as the fullest session shows it: an opening, and then a round that repeats.

use std::collections::BTreeMap;
use std::time::Duration;

use describe::limits::RULES;
use model::counting::{once_each, set_of, tally};
use model::side::Side;

use super::exchange::Exchange;
use super::messages::Message;

/// The opening sends one message so many times at most.
const REPEATS: usize = 5;
/// A longer pattern of turns is not looked for.
const LONGEST_TURN: usize = 16;

pub struct Dialogue {
    /// The `[[charger]]` tables, which may be none.
    pub rules: String,
    /// The time between two messages from the end that leads.
    pub period: Option<Duration>,
    /// The charger's messages that no rule sends.
    pub unplayed: Vec<usize>,
}

impl Dialogue {
    pub fn new(messages: &[Message], exchange: &Exchange) -> Self {
        let mut script = Script { messages, rules: Vec::new(), played: Vec::new(), steps: 0 };
        let ours = |session: &[usize]| Vec::from_iter(session.iter().copied().filter(|&kind| script.is_ours(kind)));
        let variety = |session: &&Vec<usize>| (set_of(ours(session)).len(), set_of(*session).len(), session.len());
        let mut session = exchange.sessions.iter().rev().max_by_key(variety).cloned().unwrap_or_default();
        // A step is sent until it is acknowledged, so its retries need no steps of their own.
        session.dedup_by(|next, kind| next == kind && !replies_to(*kind, messages).is_empty());
        let sent = without_farewell(ours(&session));
        let lasting: Vec<_> = once_each(sent.iter().copied()).into_iter().filter(|&kind| lasts(kind, &sent)).collect();
        let needs_step = |kind: &usize| !lasting.contains(kind) && !is_sole_answer(*kind, messages);
        let (opening, rest) = sent.split_at(sent.iter().rposition(needs_step).map_or(0, |last| last + 1));
        let round = |is_wanted: &dyn Fn(usize) -> bool| {
            let settled = Vec::from_iter(rest.iter().copied().filter(|&kind| is_wanted(kind)));
            let early = lasting.iter().copied().filter(|&kind| is_wanted(kind) && !settled.contains(&kind));
            [turns(&settled), early.collect()].concat()
        };

        script.open(opening);
        for request in (0..messages.len()).filter(|&kind| messages[kind].sender == Some(Side::Battery)) {
            let is_answer = |kind: usize| messages[kind].requests.contains(&request);
            let mut answers = round(&is_answer);
            if answers.is_empty() {
                // The latest answer stays right, even if it is from another session.
                let all = exchange.sessions.iter().flatten().chain(&sent);
                answers.extend(all.copied().rfind(|&kind| is_answer(kind) && script.is_ours(kind)));
            }
            let is_early = |kind: &usize| !sent.contains(kind) || opening.contains(kind) && !needs_step(kind);
            let state = if answers.iter().all(is_early) { String::new() } else { script.last_state() };
            script.add(format!("{state}on = {}\n", script.names(&[request])), &answers);
        }
        let is_unasked = |kind: usize| messages[kind].requests.is_empty();
        let fastest = lasting.iter().filter(|&&kind| is_unasked(kind)).filter_map(|&kind| messages[kind].period).min();
        let own_period = |kind: usize| messages[kind].period.filter(|&period| Some(period * 2 / 3) > fastest);
        let turn = round(&|kind| is_unasked(kind) && own_period(kind).is_none());
        for &kind in lasting.iter().filter(|&&kind| is_unasked(kind)) {
            if let Some(period) = own_period(kind) {
                script
                    .add(format!("{}every_ms = {}\n", script.last_state(), period.as_millis().min(3_600_000)), &[kind]);
            } else if turn.first() == Some(&kind) {
                script.add(script.last_state(), &turn);
            }
        }

        let most_turns = tally(&turn).into_values().max().unwrap_or(1);
        let period = fastest.and_then(|period| (period * most_turns as u32).checked_div(turn.len() as u32));
        Self {
            rules: if script.rules.len() <= RULES { script.rules.join("\n") } else { String::new() },
            period: period.or_else(|| messages.iter().filter_map(|message| message.period).min()),
            unplayed: (0..messages.len())
                .filter(|&kind| script.is_ours(kind) && !script.played.contains(&kind))
                .collect(),
        }
    }
}

/// The other end's answers to a message.
fn replies_to(kind: usize, messages: &[Message]) -> Vec<usize> {
    (0..messages.len()).filter(|&reply| messages[reply].requests.contains(&kind)).collect()
}

/// An answer needs no state, unless the same request gets another answer too.
fn is_sole_answer(kind: usize, messages: &[Message]) -> bool {
    let requests = &messages[kind].requests;
    !requests.is_empty() && requests.iter().all(|&request| replies_to(request, messages) == [kind])
}

/// What first comes as a long session ends may tell the pack to stop, so it is not played.
fn without_farewell(mut sent: Vec<usize>) -> Vec<usize> {
    let tail = REPEATS.min(sent.len() / 10);
    let usual = set_of(sent[..sent.len() - tail].iter().copied());
    let is_settled = tally(&sent).into_values().any(|count| count > REPEATS);
    while is_settled && sent.pop_if(|kind| !usual.contains(kind)).is_some() {}
    sent
}

/// Whether a message still comes at its usual spacing when `sent` ends.
fn lasts(kind: usize, sent: &[usize]) -> bool {
    let uses: Vec<_> = (0..sent.len()).filter(|&at| sent[at] == kind).collect();
    let spacing = uses.windows(2).map(|pair| pair[1] - pair[0]).max().unwrap_or(0);
    uses.last().is_some_and(|last| sent.len() - 1 - last <= 2 * spacing)
}

/// The shortest pattern that `sent` mostly repeats, or else each of its messages once.
fn turns(sent: &[usize]) -> Vec<usize> {
    let all = once_each(sent.iter().copied());
    let repeats = |&length: &usize| {
        let alike = sent.iter().zip(&sent[length..]).filter(|(one, later)| one == later).count();
        alike * 10 >= (sent.len() - length) * 9 && all.iter().all(|kind| sent[..length].contains(kind))
    };
    (1..=LONGEST_TURN.min(sent.len() / 2)).find(repeats).map_or(all, |length| sent[..length].into())
}

/// The rules so far.
struct Script<'a> {
    messages: &'a [Message],
    rules: Vec<String>,
    played: Vec<usize>,
    steps: usize,
}

impl Script<'_> {
    fn is_ours(&self, kind: usize) -> bool {
        self.messages[kind].sender == Some(Side::Charger)
    }

    /// Gives each message of the opening a state of its own.
    fn open(&mut self, opening: &[usize]) {
        let state = |step: usize| if step == 0 { "start".into() } else { format!("step_{}", step + 1) };
        for &kind in opening {
            if is_sole_answer(kind, self.messages)
                || self.played.iter().filter(|&&other| other == kind).count() >= REPEATS
            {
                continue;
            }
            let (now, next) =
                (format!("in = \"{}\"\n", state(self.steps)), format!("goto = \"{}\"\n", state(self.steps + 1)));
            match (&self.messages[kind].requests[..], &replies_to(kind, self.messages)[..]) {
                ([], []) => self.add(format!("{now}{next}"), &[kind]),
                ([], replies) => {
                    self.add(now.clone(), &[kind]);
                    self.rules.push(format!("[[charger]]\n{now}on = {}\n{next}", self.names(replies)));
                }
                (requests, _) => self.add(format!("{now}on = {}\n{next}", self.names(requests)), &[kind]),
            }
            self.steps += 1;
        }
    }

    /// The key that keeps a rule back until the opening is over.
    fn last_state(&self) -> String {
        if self.steps == 0 { String::new() } else { format!("in = \"step_{}\"\n", self.steps + 1) }
    }

    /// Adds a rule with these `keys` that sends `kinds` in turn, unless there are none.
    fn add(&mut self, keys: String, kinds: &[usize]) {
        if kinds.is_empty() {
            return;
        }
        let fields = kinds.iter().flat_map(|&kind| &self.messages[kind].fields);
        let mut given = BTreeMap::new();
        given.extend(fields.filter_map(|field| Some((&field.name, field.with.as_ref()?))));
        let given: Vec<_> = given.iter().map(|(name, with)| format!("{name} = {with}")).collect();
        let with = if given.is_empty() { String::new() } else { format!("with = {{ {} }}\n", given.join(", ")) };
        let in_turn = if kinds.len() > 1 { "in_turn = true\n" } else { "" };
        self.rules.push(format!("[[charger]]\n{keys}send = {}\n{with}{in_turn}", self.names(kinds)));
        self.played.extend(kinds);
    }

    fn names(&self, kinds: &[usize]) -> String {
        let names: Vec<_> = kinds.iter().map(|&kind| format!("\"{}\"", self.messages[kind].name)).collect();
        if let [name] = &names[..] { name.clone() } else { format!("[{}]", names.join(", ")) }
    }
}
