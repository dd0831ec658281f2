//! Sorts frames into messages.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use model::counting::{Order, commonest, constant, set_of, tally};

use super::bits::Bits;
use super::columns::Columns;
use super::counter::Counter;
use super::frame::Frame;
use super::inner_check;
use super::messages::Message;
use super::traffic::{Form, Traffic};

/// A selector is looked for in so many bytes at the front of the data.
const SELECTOR_FRONT: usize = 5;
const SELECTOR_VALUES: usize = 64;
/// Frames of more sizes than this under one selector are one message with an open end.
const SIZES: usize = 4;
const TWIN_VALUES: usize = 3;
const MESSAGES: usize = 400;

/// The messages of a CAN bus, one for each form, in the order in which they first came.
pub fn by_identifier(traffic: &Traffic) -> Vec<Message> {
    let mut messages: Vec<_> = traffic.forms.iter().map(|_| Message::default()).collect();
    for (at, frame) in traffic.frames.iter().enumerate() {
        let (message, form) = (&mut messages[frame.form], &traffic.forms[frame.form]);
        message.frames.push(at);
        (message.form, message.size) = (frame.form, frame.bytes.len());
        message.sender = form.can.as_ref().and_then(|can| can.sender);
    }
    for message in &mut messages {
        let id = &traffic.forms[message.form].name;
        let has_twin = traffic.forms.iter().filter(|form| form.name == *id).count() > 1;
        let size = if has_twin { format!("_of_{}", message.size) } else { String::new() };
        message.name = format!("{}_{id}{size}", message.sender.map_or("id".into(), |side| side.to_string()));
    }
    messages.order_by_key(|message| message.frames[0]);
    messages
}

/// The messages of a serial line, in the order in which they first came. If there are too many, the rarest are left out.
pub fn by_selectors(traffic: &Traffic) -> Vec<Message> {
    let mut messages = Vec::new();
    for (index, form) in traffic.forms.iter().enumerate() {
        let own: Vec<_> = (0..traffic.frames.len()).filter(|&at| traffic.frames[at].form == index).collect();
        let frames: Vec<_> = own.iter().map(|&at| &traffic.frames[at]).collect();
        let numbers = form.numbers.iter().map(|(_, bits)| *bits);
        let is_mark = |&bits: &Bits| match form.needs_sizes {
            // A frame that holds no known message cannot be cut out, so nothing marks one needlessly.
            true if constant(frames.iter().map(|frame| bits.get(&frame.bytes))).is_some() => false,
            true if bits.end() == 8 * form.head => true,
            _ => bits.count > 8 || has_few_values(form, &frames, bits),
        };
        let numbers: Vec<_> = numbers.filter(is_mark).collect();
        let counter: Vec<_> = form.counter.iter().map(|counter| counter.bits).collect();
        let mut groups = Groups::new();
        split(traffic, &own, &numbers, &Bits::around(form.head..form.head + SELECTOR_FRONT, &counter), &mut groups);
        part_twins(traffic, form, &mut groups);
        for ((marks, _), sizes) in groups {
            let message = |size, frames, is_open| Message {
                form: index,
                marks: marks.clone(),
                frames,
                size,
                is_open,
                ..Message::default()
            };
            match sizes.keys().next() {
                Some(&shortest) if sizes.len() > SIZES && !form.needs_sizes => {
                    let mut frames: Vec<_> = sizes.into_values().flatten().collect();
                    frames.order_by(Ord::cmp);
                    messages.push(message(shortest, frames, true));
                }
                _ => messages.extend(sizes.into_iter().map(|(size, frames)| message(size, frames, false))),
            }
        }
    }
    messages.order_by_key(|message| Reverse(message.frames.len()));
    messages.truncate(MESSAGES);
    messages.order_by_key(|message| message.frames[0]);
    messages
}

fn marks(form: &Form, frame: &Frame, selectors: &[Bits]) -> Vec<(Bits, u64)> {
    let before_tail = &frame.bytes[..frame.bytes.len() - form.tail];
    selectors.iter().filter_map(|&bits| Some((bits, bits.get(before_tail)?))).collect()
}

fn has_few_values(form: &Form, frames: &[&Frame], bits: Bits) -> bool {
    tally(frames.iter().map(|frame| marks(form, frame, &[bits]))).len() <= SELECTOR_VALUES.min(8 + frames.len() / 2)
}

/// Frames by their marks and channel, and then by their size.
type Groups = BTreeMap<(Vec<(Bits, u64)>, usize), BTreeMap<usize, Vec<usize>>>;

/// The first of the `candidates` that earns it becomes a selector. Each group that it makes may then have another.
fn split(traffic: &Traffic, own: &[usize], chosen: &[Bits], candidates: &[Bits], groups: &mut Groups) {
    let frames: Vec<_> = own.iter().map(|&at| &traffic.frames[at]).collect();
    let Some(form) = frames.first().map(|frame| &traffic.forms[frame.form]) else { return };
    let values = |frames: &[&Frame], bits: Bits| set_of(frames.iter().flat_map(|frame| marks(form, frame, &[bits])));
    let changes = |bits: &&Bits| values(&frames, **bits).len() > 1;
    let first = candidates.iter().find(changes);
    // A steady reading tells a frame's size too. Once a kind of message is known, a second mark must be one that other
    // messages have as well, as a reply has its request's register.
    let is_echoed = |bits: Bits| {
        let own_marks = marks(form, frames[0], chosen);
        let is_other = |frame: &&Frame| frame.form == frames[0].form && marks(form, frame, chosen) != own_marks;
        let others: Vec<_> = traffic.frames.iter().filter(is_other).collect();
        others.is_empty() || values(&frames, bits).is_subset(&values(&others, bits))
    };
    let earns_it = |&bits: &Bits| {
        let with = [chosen, &[bits]].concat();
        let saves_bytes = |checks: &[Bits]| {
            let left_out = [checks, &[bits]].concat();
            let [before, after] = [chosen, &with].map(|selectors| surprises(form, &frames, selectors, &left_out));
            after * 10 <= before * 8 && before > after + 3
        };
        changes(&&bits)
            && has_few_values(form, &frames, bits)
            && (saves_bytes(&[]) && saves_bytes(&checks_over(form, &frames, chosen, bits))
                || first == Some(&bits)
                    && tells_size(form, &frames, chosen, &with)
                    && (form.needs_sizes || is_echoed(bits))
                || goes_round(form, &frames, chosen, bits))
    };
    let Some(place) = candidates.iter().position(earns_it) else {
        for (&at, frame) in own.iter().zip(frames) {
            let sizes = groups.entry((marks(form, frame, chosen), frame.channel)).or_default();
            sizes.entry(frame.bytes.len()).or_default().push(at);
        }
        return;
    };
    let (chosen, mut parts) = ([chosen, &candidates[place..=place]].concat(), BTreeMap::<_, Vec<_>>::new());
    own.iter().zip(frames).for_each(|(&at, frame)| parts.entry(marks(form, frame, &chosen)).or_default().push(at));
    parts.values().for_each(|part| split(traffic, part, &chosen, &candidates[place + 1..], groups));
}

/// A reader does not know the channel. So where two channels have frames of one size and the same marks, one of them is
/// also marked by the first byte in which it has a few values that the other never has.
fn part_twins(traffic: &Traffic, form: &Form, groups: &mut Groups) {
    let kinds = groups.iter().flat_map(|(key, sizes)| sizes.keys().map(move |&size| (key.clone(), size)));
    for (key, size) in kinds.collect::<Vec<_>>() {
        let twins = groups.iter().filter(|(other, _)| other.0 == key.0 && other.1 != key.1);
        let theirs: Vec<_> = twins.filter_map(|(_, sizes)| sizes.get(&size)).flatten().copied().collect();
        let own = groups[&key][&size].clone();
        let values = |frames: &[usize], at: usize| set_of(frames.iter().map(|&frame| traffic.frames[frame].bytes[at]));
        let is_telling = |&at: &usize| {
            let (own, theirs) = (values(&own, at), values(&theirs, at));
            let is_counter = form.counter.is_some_and(|counter| counter.bits.bytes().contains(&at));
            own.len() <= TWIN_VALUES.min(theirs.len()) && own.is_disjoint(&theirs) && !is_counter
        };
        let Some(at) = (form.head..size - form.tail).take(SELECTOR_FRONT).find(is_telling) else { continue };
        groups.entry(key.clone()).or_default().remove(&size);
        for frame in own {
            let mark = (Bits::byte(at), traffic.frames[frame].bytes[at].into());
            groups.entry(([&key.0[..], &[mark]].concat(), key.1)).or_default().entry(size).or_default().push(frame);
        }
    }
}

/// The inner checks that cover `bits`. A reading foretells the check over it, and is no selector for that.
fn checks_over(form: &Form, frames: &[&Frame], selectors: &[Bits], bits: Bits) -> Vec<Bits> {
    let mut kinds = BTreeMap::<_, Vec<_>>::new();
    for &frame in frames {
        kinds.entry((frame.channel, frame.bytes.len(), marks(form, frame, selectors))).or_default().push(frame);
    }
    let check = |((_, size, _), frames)| inner_check::find(&Columns::new(frames, form, size), &[], &[]);
    let checks = kinds.into_iter().filter_map(check);
    checks.filter(|check| check.covers.contains(&(bits.start / 8))).map(|check| check.bits).collect()
}

/// How many bytes, other than `left_out`, differ from those in the last frame with the same marks and size.
fn surprises(form: &Form, frames: &[&Frame], selectors: &[Bits], left_out: &[Bits]) -> usize {
    let mut latest = BTreeMap::new();
    let counter = form.counter.map(|counter| counter.bits);
    let counts = |at: &usize| left_out.iter().chain(&counter).all(|bits| !bits.bytes().contains(at));
    let surprise = |frame: &&'_ Frame, last: Option<&Frame>| {
        let data = (form.head..frame.bytes.len() - form.tail).filter(counts);
        let before = |at: usize| last.and_then(|last| last.bytes.get(at)).unwrap_or(&0);
        data.filter(|&at| frame.bytes[at] != *before(at)).count() + 2 * usize::from(last.is_none())
    };
    frames
        .iter()
        .map(|frame| {
            surprise(frame, latest.insert((frame.channel, frame.bytes.len(), marks(form, frame, selectors)), *frame))
        })
        .sum()
}

/// Whether the new selector parts frames of different sizes or channels, without parting many that are alike.
fn tells_size(form: &Form, frames: &[&Frame], old: &[Bits], new: &[Bits]) -> bool {
    let count = |selectors| {
        let kinds = tally(frames.iter().map(|frame| (marks(form, frame, selectors), frame.channel, frame.bytes.len())));
        (Vec::from_iter(kinds.keys()).chunk_by(|one, next| one.0 == next.0).count(), kinds.len())
    };
    let ((old_groups, old_kinds), (groups, kinds)) = (count(old), count(new));
    let (mixed_before, mixed) = (old_kinds - old_groups, kinds - groups);
    mixed * 3 <= mixed_before * 2 && mixed < mixed_before && kinds - old_kinds <= mixed_before - mixed
}

/// Whether it steps through the same few values again and again, as a poll's register does.
fn goes_round(form: &Form, frames: &[&Frame], selectors: &[Bits], bits: Bits) -> bool {
    let (mut latest, mut steps) = (BTreeMap::new(), BTreeMap::<_, Vec<u64>>::new());
    for frame in frames {
        let Some(&(_, value)) = marks(form, frame, &[bits]).first() else { continue };
        let kind = (marks(form, frame, selectors), frame.channel, frame.bytes.len());
        if let Some(last) = latest.insert(kind.clone(), value) {
            steps.entry((kind, last)).or_default().push(value);
        }
    }
    let is_foreseen = |((_, last), next): (&(_, u64), &Vec<u64>)| {
        commonest(next)
            .filter(|&(value, count)| value != last && count >= 3 && count * 10 >= next.len() * 8)
            .map(|(_, count)| count)
    };
    // Sessions that count alike make a counter's steps foreseen too, but a round has a step back.
    let turns_back = |step @ ((_, last), next): (&(_, u64), &Vec<u64>)| {
        is_foreseen(step).is_some() && !next.iter().any(|&value| Counter::is_step(*last, value))
    };
    let changes =
        steps.iter().map(|((_, last), next)| next.iter().filter(|value| *value != last).count()).sum::<usize>();
    changes * 10 >= frames.len()
        && steps.iter().any(turns_back)
        && steps.iter().filter_map(is_foreseen).sum::<usize>() * 10 >= changes.max(6) * 7
}
