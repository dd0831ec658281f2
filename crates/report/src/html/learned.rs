//! What `learn` found: each message as a byte map, with its changing fields over time.

use analysis::learn::{Draft, Field, Frame, Learned, Message, Role};
use maud::{Markup, html};
use model::text::Lang;

use super::byte_map::{AMBER, BLUE, Cell, GREEN, GREY, VIOLET, byte_map, legend};
use super::plot::Plot;

/// The plots on one page. Each message gets its share, and at least one.
const PLOTS: usize = 120;

pub fn page(learned: &Learned) -> String {
    let (draft, description) = (&learned.draft, &learned.description);
    let plots = (PLOTS / draft.messages.len().max(1)).max(1);
    let body = html! {
        ul { @for finding in &learned.findings { li { (finding) "." } } }
        (legend([
            (GREY, "frame"),
            (BLUE, "marks the message, or counts"),
            (GREEN, "constant"),
            (AMBER, "changes"),
            (VIOLET, "guessed meaning"),
        ]))
        @for message in &draft.messages { (section(draft, message, plots)) }
        h2 { "The description" }
        pre style="white-space: pre-wrap" { (description.text) }
    };
    super::page(Lang::En, &format!("What was learned: {}", description.name), body)
}

fn section(draft: &Draft, message: &Message, plots: usize) -> Markup {
    let (form, frames) = (&draft.traffic.forms[message.form], message.frames(&draft.traffic));
    let bytes = &frames[0].bytes;
    let cell = |bytes, label: &str, note: &str, colour| Cell { bytes, label: label.into(), note: note.into(), colour };
    let field = |field: &Field| {
        let (note, colour) = match field.role {
            Role::Selector => ("marks it", BLUE),
            Role::Counter => ("counts", BLUE),
            Role::Check => ("checks it", GREY),
            Role::Constant => ("constant", GREEN),
            Role::Changing => ("changes", AMBER),
            Role::Random => ("looks random", AMBER),
            Role::Guess(_) => ("a guess", VIOLET),
        };
        cell(field.bits.bytes(), &field.name, note, colour)
    };
    let edges = [(0..form.head, "head"), (bytes.len() - form.tail..bytes.len(), "check and end")];
    let edges = edges.map(|(bytes, label)| cell(bytes, label, "", GREY));
    let cells: Vec<_> = message.fields.iter().map(field).chain(edges).collect();
    // Captures have their own clocks, so several are plotted by the frame.
    let is_timed = frames.iter().all(|frame| frame.time.is_some() && frame.capture == frames[0].capture);
    let plot = |field: &Field| {
        let point = |(index, frame): (usize, &&Frame)| {
            let at = frame.time.filter(|_| is_timed).map_or(index as f64 + 1.0, |time| time.as_secs_f64());
            Some((at, field.bits.get(&frame.bytes)? as f64))
        };
        let points: Vec<_> = frames.iter().enumerate().filter_map(point).collect();
        let span = (points.first().map_or(0.0, |point| point.0), points.last().map_or(0.0, |point| point.0));
        let plot = Plot { title: &field.name, span, points, ..Plot::default() };
        html! { p .quiet { (field.name) @if !is_timed { ", frame by frame" } } (plot.render_raw(is_timed)) }
    };
    let changing: Vec<_> = message
        .fields
        .iter()
        .filter(|field| field.is_number && matches!(field.role, Role::Changing | Role::Counter))
        .collect();
    html! {
        h2 { (message.name) }
        p { (draft.habit(message)) }
        (byte_map(bytes, &cells))
        @for field in changing.iter().take(plots) { (plot(field)) }
        @if changing.len() > plots { p .quiet { (changing.len() - plots) " more changing fields are not plotted." } }
    }
}
