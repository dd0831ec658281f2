//! Rules that play the charger as the fullest session shows it: an opening, and then a round that repeats.

use std::time::Duration;

use describe::limits::RULES;
use model::counting::{Order, once_each};
use model::side::Side;

use super::exchange::Exchange;
use super::messages::Message;

/// The `[[charger]]` rules, which may be none, and the time between two messages from the end that leads.
pub fn rules(messages: &[Message], exchange: &Exchange) -> (String, Option<Duration>) {
    let is_ours = |kind: &usize| messages[*kind].sender == Some(Side::Charger);
    let fullest = exchange.sessions.iter().rev().max_by_key(|session| once_each(session.iter().copied()).len());
    let sent: Vec<_> = fullest.into_iter().flatten().copied().filter(is_ours).collect();
    let all = once_each(sent.iter().copied());
    // The opening is what is over before the messages that last have begun to repeat.
    let last_use = |kind: usize| sent.iter().rposition(|&other| other == kind);
    let is_over =
        |at: &usize| *at + 1 < all.len() && last_use(all[*at]) < sent.iter().position(|&kind| kind == all[at + 1]);
    let (opening, round) = all.split_at((0..all.len()).take_while(is_over).count());
    let names = |kinds: &[usize]| match kinds {
        [kind] => format!("\"{}\"", messages[*kind].name),
        _ => format!(
            "[{}]",
            kinds.iter().map(|&kind| format!("\"{}\"", messages[kind].name)).collect::<Vec<_>>().join(", ")
        ),
    };
    let send = |kinds: &[usize]| {
        let given = kinds
            .iter()
            .flat_map(|&kind| &messages[kind].fields)
            .filter_map(|field| Some((&field.name, field.with.as_ref()?)));
        let mut by_name = std::collections::BTreeMap::new();
        by_name.extend(given);
        let given: Vec<_> = by_name.iter().map(|(name, with)| format!("{name} = {with}")).collect();
        format!("send = {}\n", names(kinds))
            + &*if given.is_empty() { String::new() } else { format!("with = {{ {} }}\n", given.join(", ")) }
    };
    let (mut rules, mut step) = (Vec::new(), 0);
    let state = |step: usize| if step == 0 { "start".into() } else { format!("step_{}", step + 1) };
    // An answer needs no state, unless the same request gets another answer later.
    let mut answers = Vec::new();
    for (at, &kind) in opening.iter().enumerate() {
        let requests = &messages[kind].requests;
        let is_asked_again = all[at + 1..]
            .iter()
            .any(|&later| messages[later].requests.iter().any(|request| requests.contains(request)));
        if !requests.is_empty() && !is_asked_again {
            answers.push(kind);
            continue;
        }
        let (now, next) = (format!("in = \"{}\"\n", state(step)), format!("goto = \"{}\"\n", state(step + 1)));
        let replies: Vec<_> =
            (0..messages.len()).filter(|&reply| !is_ours(&reply) && messages[reply].requests.contains(&kind)).collect();
        match (&requests[..], &replies[..]) {
            ([], []) => rules.push(format!("{now}{}{next}", send(&[kind]))),
            ([], _) => {
                rules.extend([format!("{now}{}", send(&[kind])), format!("{now}on = {}\n{next}", names(&replies))])
            }
            _ => rules.push(format!("{now}on = {}\n{}{next}", names(requests), send(&[kind]))),
        }
        step += 1;
    }
    let (mut unasked, mut answered) = (Vec::new(), Vec::new());
    round
        .iter()
        .for_each(|&kind| if messages[kind].requests.is_empty() { unasked.push(kind) } else { answers.push(kind) });
    answers.order_by_key(|&kind| std::cmp::Reverse(messages[kind].frames.len()));
    let mut answers: Vec<_> = answers
        .into_iter()
        .filter_map(|kind| {
            let requests: Vec<_> = messages[kind]
                .requests
                .iter()
                .copied()
                .filter(|request| !answered.contains(request) && !is_ours(request))
                .collect();
            answered.extend(&requests);
            (!requests.is_empty()).then(|| (kind, format!("on = {}\n{}", names(&requests), send(&[kind]))))
        })
        .collect();
    answers.order_by(Ord::cmp);
    rules.extend(answers.into_iter().map(|(_, rule)| rule));
    let last = if step == 0 { String::new() } else { format!("in = \"{}\"\n", state(step)) };
    let shortest = |kinds: &mut dyn Iterator<Item = usize>| kinds.filter_map(|kind| messages[kind].period).min();
    let fastest = shortest(&mut unasked.iter().copied());
    let is_slower = |kind: &mut usize| {
        messages[*kind].period.zip(fastest).is_some_and(|(period, fastest)| period > fastest * 3 / 2)
    };
    for kind in unasked.extract_if(.., is_slower).collect::<Vec<_>>() {
        rules.push(format!(
            "{last}every_ms = {}\n{}",
            messages[kind].period.unwrap_or_default().as_millis().min(3_600_000),
            send(&[kind])
        ));
    }
    if !unasked.is_empty() {
        rules.push(format!("{last}{}{}", send(&unasked), if unasked.len() > 1 { "in_turn = true\n" } else { "" }));
    }
    let period = fastest.map(|period| period / unasked.len() as u32).or_else(|| shortest(&mut (0..messages.len())));
    let text = rules.iter().map(|rule| format!("[[charger]]\n{rule}")).collect::<Vec<_>>().join("\n");
    (if rules.len() <= RULES { text } else { String::new() }, period)
}
