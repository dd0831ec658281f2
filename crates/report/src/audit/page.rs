//! The page of an audit.

use maud::{Markup, PreEscaped, html};
use model::audit::{Judgement, Series};
use model::message::Label;
use model::text::{Lang, text};

use super::Report;
use crate::html::plot::Plot;
use crate::html::{banner, facts, page};

const MAX_PLOTS: usize = 12;

pub fn render(report: &Report) -> String {
    let Report { outcome, lang, .. } = *report;
    let body = html! {
        style { (PreEscaped(include_str!("page.css"))) }
        (banner(outcome.verdict().name(), outcome.verdict().label().get(lang), outcome.reason().get(lang)))
        (about(report))
        @for basis in outcome.bases() {
            h2 { (basis.title.get(lang)) }
            table .checks { @for check in outcome.checks_on(basis) { (rows(check, lang)) } }
        }
        @if !outcome.notes.is_empty() {
            h2 { (lang.pick("Not counted as violations", "不计为不符的情况")) }
            table { @for (note, count) in &outcome.notes { tr { td { (note.get(lang)) } td .tight { (count) } } } }
        }
        (plots(report))
        (sequence(report))
        p .quiet { (outcome.wording.scope.get(lang)) }
    };
    page(lang, lang.pick("Audit of a recorded exchange", "通信记录审核报告"), body)
}

fn about(report: &Report) -> Markup {
    let Report { outcome, profile, lang, .. } = *report;
    let (heading, settings) = &outcome.wording.settings;
    let rows = [
        (lang.pick("Capture", "记录文件"), Some(report.capture.to_owned())),
        (lang.pick("Recorded", "记录时间"), outcome.start.map(|start| start.strftime("%F %T UTC").to_string())),
        (lang.pick("Length", "时长"), outcome.length.map(|length| format!("{:.1} s", length.as_secs_f64()))),
        (lang.pick("Valid frames", "有效帧数"), Some(outcome.frames.to_string())),
        (lang.pick("Profile", "配置文件"), (!profile.text.is_empty()).then(|| profile.origin.clone())),
        (heading.get(lang), Some(settings.clone())),
    ];
    facts(rows.into_iter().filter_map(|(name, value)| Some((name, value?))))
}

fn rows(check: &Judgement, lang: Lang) -> Markup {
    let more = check.unlisted();
    html! {
        tr {
            td { span .badge.(check.verdict().name()) { (check.verdict().label().get(lang)) } }
            td { (check.rule.statement.get(lang)) " " code .quiet.tight { (check.rule.name) } }
            td { (check.reason().get(lang)) }
        }
        @for finding in &check.findings {
            tr .finding {
                td { (finding.place.when()) " " (finding.place.channel) }
                td { code { (finding.place.hex()) } }
                td { (finding.what.get(lang)) }
            }
        }
        @if more > 0 { tr .finding { td {} td colspan="2" { (text!("and {more} more", "另有 {more} 处").get(lang)) } } }
    }
}

/// The usual quantities have a name in each language, and other fields go by their own.
fn title(label: &Label, lang: Lang) -> &str {
    match &*label.name {
        "voltage" => lang.pick("Voltage", "电压"),
        "current" => lang.pick("Current", "电流"),
        "temperature" => lang.pick("Temperature", "温度"),
        name => name,
    }
}

fn plots(report: &Report) -> Markup {
    let Report { outcome, lang, .. } = *report;
    let plot = |(label, series): &(Label, Series)| {
        let (title, unit) = (title(label, lang), &*label.unit);
        let points = series.points();
        let end = points.last()?.0.max(outcome.length.map_or(0.0, |length| length.as_secs_f64()));
        let break_after = outcome.history.break_after.map(|seconds| seconds * series.points_per_bucket());
        let plot = Plot { title, unit, span: (0.0, end.max(1.0)), points, break_after, ..Plot::default() };
        Some(html! { h3 { (title) } (plot.render()) })
    };
    let plots: Vec<_> = outcome.history.series.iter().filter_map(plot).take(MAX_PLOTS).collect();
    html! {
        h2 { (outcome.wording.plots.get(lang)) }
        @if plots.is_empty() {
            p { (outcome.wording.no_plots.get(lang)) }
        } @else if outcome.length.is_none() {
            p .quiet { (outcome.wording.untimed.get(lang)) }
        }
        @for plot in plots { (plot) }
    }
}

fn sequence(report: &Report) -> Markup {
    let Report { outcome, lang, .. } = *report;
    html! {
        @if !outcome.history.steps.is_empty() {
            h2 { (outcome.wording.steps.get(lang)) }
            table .sequence {
                tr { th {} th .ends { span { (lang.pick("Pack", "电池组")) } span { (lang.pick("Charger", "充电器")) } } th {} }
                @for step in &outcome.history.steps {
                    tr {
                        td .quiet { (step.place.when()) }
                        td .lifelines {
                            div .arrow.(if step.is_from_pack { "right" } else { "left" }) {
                                (step.words)
                                @if step.times > 1 { span .quiet { " × " (step.times) } }
                            }
                        }
                        td { code .tight { (step.place.hex()) } }
                    }
                }
            }
            p .quiet {
                (lang.pick("A frame that comes again is shown once, with its count. ", "重复的帧只显示一次，并注明次数。"))
                (outcome.wording.directions.get(lang))
                @if outcome.history.has_more_steps { (lang.pick("Later frames are left out.", "其后的帧从略。")) }
            }
        }
    }
}
