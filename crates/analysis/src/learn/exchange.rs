//! Who sends each message, which answers which, how often, and where the sessions begin.

use std::time::Duration;

use model::chunks::{RECEIVED, SENT};
use model::counting::{Order, commonest, median, ranked};
use model::phrases::excerpt;
use model::side::Side;

use super::frame::{Frame, SHORTEST_REST, pause, rest_among};
use super::messages::Message;
use super::traffic::Traffic;

/// What is known of which end is the pack.
#[derive(Clone, Copy, Debug, Default)]
pub enum Pack<'a> {
    #[default]
    Unknown,
    Channel(&'a str),
    /// On a shared wire, the end that asks.
    Asks,
}

pub struct Exchange {
    /// The messages of each session, in order.
    pub sessions: Vec<Vec<usize>>,
    /// Why the pack is taken to be the end that it is, unless the user said so.
    pub guess: Option<String>,
}

pub fn study(traffic: &Traffic, messages: &mut [Message], pack: Pack) -> Exchange {
    let mut order: Vec<_> = messages
        .iter()
        .enumerate()
        .flat_map(|(kind, message)| message.frames.iter().map(move |&at| (at, kind)))
        .collect();
    order.order_by(Ord::cmp);
    let order: Vec<_> = order.into_iter().map(|(at, kind)| (&traffic.frames[at], kind)).collect();
    let is_shared = order.iter().all(|(frame, _)| frame.channel == order[0].0.channel);
    // On a CAN bus each end speaks by its own clock, and the senders are known already.
    let guess = if traffic.medium().is_bus() {
        None
    } else {
        find_replies(&order, messages, is_shared);
        match order.first().filter(|_| is_shared) {
            Some((frame, _)) => sides_by_turns(&excerpt(&traffic.channels[frame.channel]), messages, pack),
            None => sides_by_channel(traffic, messages, pack),
        }
    };
    let sessions = sessions(&order);
    for (kind, message) in messages.iter_mut().enumerate() {
        let own = |session: &&[Sent]| {
            session
                .iter()
                .filter(|sent| sent.1 == kind)
                .map(|sent| sent.0)
                .collect::<Vec<_>>()
                .windows(2)
                .filter_map(|pair| pause(pair[0], pair[1]))
                .collect::<Vec<_>>()
        };
        let pauses: Vec<_> = sessions.iter().flat_map(own).collect();
        let is_regular = |usual: &Duration| {
            pauses.iter().filter(|pause| pause.abs_diff(*usual) * 3 <= *usual).count() * 2 > pauses.len()
        };
        message.period = median(pauses.iter().copied())
            .filter(|usual| pauses.len() >= 3 && usual.as_millis() > 0 && is_regular(usual));
    }
    let sessions: Vec<Vec<_>> = sessions.iter().map(|session| session.iter().map(|sent| sent.1).collect()).collect();
    let unprompted: Vec<_> = messages.iter().map(|message| keeps_own_time(message, messages, &sessions)).collect();
    for (message, is_unprompted) in messages.iter_mut().zip(unprompted) {
        if is_unprompted {
            (message.requests, message.always_answers) = (Vec::new(), false);
        } else if !message.requests.is_empty() {
            message.period = None;
        }
    }
    Exchange { sessions, guess }
}

/// Two ends that broadcast fall into step, and one then seems to answer the other. A regular message does not, if it and
/// the other answers leave many of the requests unanswered, or if one of them opens every session.
fn keeps_own_time(message: &Message, all: &[Message], sessions: &[Vec<usize>]) -> bool {
    let rate = |message: &Message| message.period.map(|period| period.as_secs_f64().recip());
    let is_answer = |other: &Message| other.requests.iter().any(|request| message.requests.contains(request));
    let answers: Option<f64> =
        all.iter().filter(|other| is_answer(other) && other.frames.len() > sessions.len()).map(rate).sum();
    let requests: Option<f64> = message.requests.iter().map(|&request| rate(&all[request])).sum();
    let is_sparse = answers.zip(requests).is_some_and(|(answers, requests)| answers < 0.75 * requests);
    let opens = sessions.len() > 1 && sessions.iter().all(|session| is_answer(&all[session[0]]));
    message.period.is_some() && (is_sparse || opens)
}

/// A frame and its message.
type Sent<'a> = (&'a Frame, usize);

/// A reply is closer to its request than either is to its other neighbour: in time, or in how it begins.
fn find_replies(order: &[Sent], messages: &mut [Message], is_shared: bool) {
    let closeness = |pair: &[Sent]| {
        let [(one, first), (next, second)] = [pair[0], pair[1]];
        let fronts = one.bytes.iter().zip(&next.bytes).take(6);
        let alike: usize = fronts
            .map(|(a, b)| [0xF0, 0x0F].iter().filter(|&&half| a & half == b & half && a & half != 0).count())
            .sum();
        let soon = std::cmp::Reverse(pause(one, next));
        let may_answer = first != second && one.capture == next.capture && (is_shared || one.channel != next.channel);
        may_answer.then_some((if is_shared { alike } else { 0 }, soon, alike, next.bytes.len() > one.bytes.len()))
    };
    let links: Vec<_> = order.windows(2).map(closeness).collect();
    let mut asked = vec![(0, Vec::new()); messages.len()];
    for (at, link) in links.iter().enumerate().filter(|(_, link)| link.is_some()) {
        let neighbours = [at.checked_sub(1), Some(at + 1)].map(|at| links.get(at?).copied().flatten());
        let (closest, before) = &mut asked[order[at + 1].1];
        *closest += usize::from(neighbours.iter().all(|other| other < link));
        before.push(order[at].1);
    }
    // Where the two ends take turns, one that mostly answers always does.
    let channel = |kind: usize| order.iter().find(|sent| sent.1 == kind).map(|sent| sent.0.channel);
    let channels: Vec<_> = (0..messages.len()).map(channel).collect();
    let answering = commonest(
        asked.iter().zip(&channels).flat_map(|((closest, _), channel)| std::iter::repeat_n(*channel, *closest)),
    );
    let takes_turns = !is_shared && links.iter().flatten().count() * 10 >= links.len() * 9 && order[0].0.time.is_none();
    let is_reply = |kind: usize| match answering {
        Some((answering, _)) if takes_turns => channels[kind] == answering,
        _ => asked[kind].0 * 10 >= messages[kind].frames.len() * 6,
    };
    let replies: Vec<_> = (0..messages.len()).map(is_reply).collect();
    for (kind, message) in messages.iter_mut().enumerate().filter(|(kind, _)| replies[*kind]) {
        let mut requests = ranked(asked[kind].1.iter().copied().filter(|&request| !replies[request]));
        requests.retain(|(_, count)| count * 10 >= message.frames.len());
        message.always_answers = requests.iter().map(|(_, count)| count).sum::<usize>() == message.frames.len();
        message.requests = requests.into_iter().map(|(request, _)| request).collect();
    }
}

fn sides_by_turns(channel: &str, messages: &mut [Message], pack: Pack) -> Option<String> {
    let answering = if matches!(pack, Pack::Asks) { Side::Charger } else { Side::Battery };
    for kind in 0..messages.len() {
        for request in messages[kind].requests.clone() {
            (messages[kind].sender, messages[request].sender) = (Some(answering), Some(answering.other()));
        }
    }
    if matches!(pack, Pack::Channel(_)) {
        messages.iter_mut().for_each(|message| (message.sender, message.requests) = (Some(Side::Battery), Vec::new()));
    }
    (matches!(pack, Pack::Unknown) && messages.iter().any(|message| message.sender.is_some())).then(|| {
        format!("A guess: both ends share one channel, and the end that answers is the pack. If the pack asks, pass --pack asks. If only the pack was heard, pass --pack {channel}")
    })
}

fn sides_by_channel(traffic: &Traffic, messages: &mut [Message], pack: Pack) -> Option<String> {
    let named = |name: &str| traffic.channels.iter().position(|channel| channel.eq_ignore_ascii_case(name));
    let channel = |message: &Message| traffic.frames[message.frames[0]].channel;
    let by_frames = |wanted: fn(&Message) -> bool| {
        commonest(
            messages
                .iter()
                .filter(|message| wanted(message))
                .flat_map(|message| message.frames.iter().map(|_| channel(message))),
        )
        .map(|(channel, _)| channel)
    };
    let (pack, reason) = match pack {
        Pack::Channel(name) => (named(name), None),
        Pack::Asks => (by_frames(|message| message.requests.is_empty()), None),
        Pack::Unknown if named(SENT).and(named(RECEIVED)).is_some() => {
            (named(RECEIVED), Some("it is the one that was received"))
        }
        Pack::Unknown => match by_frames(|message| !message.requests.is_empty()) {
            None => (by_frames(|_| true), Some("it says the most")),
            answering => (answering, Some("it answers the other")),
        },
    };
    for message in messages {
        message.sender = Some(if Some(channel(message)) == pack { Side::Battery } else { Side::Charger });
    }
    Some(format!(
        "Channel {} is taken to be the pack, since {}. If it is not, pass --pack CHANNEL",
        excerpt(&traffic.channels[pack?]),
        reason?
    ))
}

/// One begins with each capture, after a long silence, and where a rare first message comes again.
fn sessions<'a>(order: &'a [Sent<'a>]) -> Vec<&'a [Sent<'a>]> {
    let pauses = order.windows(3).filter_map(|three| pause(three[0].0, three[2].0));
    let rest = rest_among(pauses).unwrap_or(SHORTEST_REST);
    let counts = ranked(order.iter().map(|sent| sent.1));
    let is_rare = |kind: usize| counts.iter().any(|&(other, count)| other == kind && count * 4 <= counts[0].1);
    let opener = order.first().map(|sent| sent.1).filter(|&kind| is_rare(kind) && order[0].0.time.is_none());
    let mut is_under_way = false;
    let goes_on = |one: &Sent, next: &Sent| {
        is_under_way |= one.1 == counts[0].0;
        let ends = one.0.capture != next.0.capture
            || pause(one.0, next.0) > Some(rest)
            || is_under_way && Some(next.1) == opener;
        is_under_way &= !ends;
        !ends
    };
    order.chunk_by(goes_on).collect()
}
