//! What was sent, expected and seen in one case, with its plots.

use lab::record::RunRecord;
use lab::verdict::Outcome;
use maud::{Markup, html};
use model::stream::Record;
use model::text::Lang;

use super::lab::{badge, titled};
use super::plot::{Lane, Plot};

/// The recording has them all.
const FRAMES_SHOWN: usize = 4;

/// The first few different things that one side said in the watch.
fn quotes(outcome: &Outcome, is_ours: bool) -> Markup {
    let (seen, mut shown) = (&outcome.seen, Vec::<&Record>::new());
    for record in seen.trace.traffic.iter().filter(|it| it.is_ours() == is_ours && it.time >= seen.watched.start) {
        if shown.len() < FRAMES_SHOWN && shown.iter().all(|earlier| earlier.raw != record.raw) {
            shown.push(record);
        }
    }
    let meaning = |record: &Record| record.message.as_ref().map(|_| record.words.clone()).unwrap_or_default();
    html! { @for record in shown { br; code .quiet { (record.medium.show(&record.raw)) "\u{2003}" (meaning(record)) } } }
}

pub fn section(outcome: &Outcome, run: &RunRecord, lang: Lang) -> Markup {
    let seen = &outcome.seen;
    let end = seen.trace.readings.last().map_or(seen.begun, |last| last.0).max(seen.watched.end);
    let lane = |label, is_ours| {
        let theirs =
            seen.trace.traffic.iter().filter(|record| record.is_ours() == is_ours && record.time >= seen.begun);
        Lane { label, ticks: theirs.map(|record| (record.time.as_secs_f64(), record.message.is_some())).collect() }
    };
    let plot = Plot {
        title: lang.pick("Current over time", "电流随时间的变化"),
        unit: "A",
        span: (seen.begun.as_secs_f64(), end.as_secs_f64()),
        points: seen
            .trace
            .readings
            .iter()
            .filter(|(at, _)| *at >= seen.begun)
            .map(|&(at, amps)| (at.as_secs_f64(), amps))
            .collect(),
        break_after: (!run.is_read_by_operator && seen.voltages.is_empty())
            .then_some(run.profile.test.max_gap.as_secs_f64()),
        limit: Some(outcome.limit),
        shade_until: Some(if seen.watched.is_empty() { end } else { seen.watched.start }.as_secs_f64()),
        lanes: vec![lane(lang.pick("sent", "发送"), true), lane(lang.pick("device", "被测设备"), false)],
    };
    let voltage = Plot {
        title: lang.pick("Voltage at the terminals over time", "端电压随时间的变化"),
        unit: "V",
        span: plot.span,
        points: seen.voltages.iter().map(|&(at, volts)| (at.as_secs_f64(), volts)).collect(),
        shade_until: plot.shade_until,
        ..Plot::default()
    };
    html! {
        h3 { (titled(&outcome.name, lang)) " " (badge(outcome, run, lang)) }
        table .facts {
            tr { th { (lang.pick("Sent", "发送")) } td { (outcome.sent.get(lang)) (quotes(outcome, true)) } }
            tr { th { (lang.pick("Expected", "预期")) } td { (outcome.expected.get(lang)) } }
            tr { th { (lang.pick("Seen", "实测")) } td { (outcome.reason.get(lang)) } }
            @if let Some(volts) = seen.volts {
                tr { th { (lang.pick("Voltage at the end", "结束时的端电压")) } td { (format!("{volts:.2} V")) } }
            }
        }
        (plot.render())
        @if !seen.voltages.is_empty() { (voltage.render()) }
    }
}
