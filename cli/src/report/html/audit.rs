//! The page of an audit.

use maud::{Markup, PreEscaped, html};
use protosniff_protocol::{Frame, Opcode};

use super::plot::Plot;
use super::{banner, facts};
use crate::analysis::audit::{Basis, Case, Series, Step};
use crate::engine::appendix_a::checksums;
use crate::report::audit::Report;
use crate::text::{Lang, text};

/// A trace is broken where requests stop for this many periods.
const BREAK_PERIODS: f64 = 10.0;

pub fn page(report: &Report) -> String {
    let Report { outcome, lang, .. } = *report;
    let scope = lang.pick(
        "Appendix A of GB 42295-2022 is an informative example. This audit covers the recorded traffic only, and does not show whether current flowed.",
        "GB 42295-2022 附录 A 为资料性示例。本审核仅针对所记录的通信，不能说明是否有电流流过。",
    );
    let body = html! {
        style { (PreEscaped(include_str!("audit.css"))) }
        (banner(outcome.verdict().name(), outcome.verdict().label().get(lang), outcome.reason().get(lang)))
        (about(report))
        @for basis in Basis::ALL {
            h2 { (basis.title().get(lang)) }
            table .checks { @for case in outcome.cases_on(basis) { (check(case, lang)) } }
        }
        @if !outcome.notes.is_empty() {
            h2 { (lang.pick("Not counted as violations", "不计为不符的情况")) }
            table { @for (note, count) in &outcome.notes { tr { td { (note.get(lang)) } td .tight { (count) } } } }
        }
        (plots(report))
        (sequence(report))
        p .quiet { (scope) }
    };
    super::page(lang, lang.pick("Audit of a recorded exchange", "通信记录审核报告"), body)
}

fn about(report: &Report) -> Markup {
    let Report { outcome, profile, lang, .. } = *report;
    let link = profile.appendix_a().link;
    let settings = format!("{} ms, {}", link.period_ms, checksums::describe(link.dialect.checksum()));
    let rows = [
        (lang.pick("Capture", "记录文件"), Some(report.capture.to_owned())),
        (lang.pick("Recorded", "记录时间"), outcome.start.map(|start| start.strftime("%F %T UTC").to_string())),
        (lang.pick("Length", "时长"), outcome.length.map(|length| format!("{:.1} s", length.as_secs_f64()))),
        (lang.pick("Valid frames", "有效帧数"), Some(outcome.frames.to_string())),
        (lang.pick("Profile", "配置文件"), (!profile.text.is_empty()).then(|| profile.origin.clone())),
        (lang.pick("Period, checksum", "周期、校验"), Some(settings)),
    ];
    facts(rows.into_iter().filter_map(|(name, value)| Some((name, value?))))
}

fn check(case: &Case, lang: Lang) -> Markup {
    let more = case.unlisted();
    html! {
        tr {
            td { span .badge.(case.verdict().name()) { (case.verdict().label().get(lang)) } }
            td { (case.check.rule().get(lang)) " " code .quiet.tight { (case.check.name()) } }
            td { (case.reason().get(lang)) }
        }
        @for finding in &case.findings {
            tr .finding {
                td { (finding.place.when()) " " (finding.place.channel) }
                td { code { (finding.place.hex()) } }
                td { (finding.what.get(lang)) }
            }
        }
        @if more > 0 { tr .finding { td {} td colspan="2" { (text!("and {more} more", "另有 {more} 处").get(lang)) } } }
    }
}

fn plots(report: &Report) -> Markup {
    let Report { outcome, profile, lang, .. } = *report;
    let titles = [
        (lang.pick("Voltage", "电压"), "V"),
        (lang.pick("Current", "电流"), "A"),
        (lang.pick("Temperature", "温度"), "°C"),
    ];
    let plot = |series: &Series, (title, unit)| {
        let points = series.points();
        let end = points.last()?.0.max(outcome.length.map_or(0.0, |length| length.as_secs_f64()));
        let break_after = Some(profile.period().as_secs_f64() * BREAK_PERIODS * series.points_per_bucket());
        let plot = Plot { title, unit, span: (0.0, end.max(1.0)), points, break_after, ..Plot::default() };
        Some(html! { h3 { (title) } (plot.render()) })
    };
    let plots: Vec<_> =
        outcome.history.series.iter().zip(titles).filter_map(|(series, title)| plot(series, title)).collect();
    html! {
        h2 { (lang.pick("What the pack's basic frames say", "电池组基本帧中的数值")) }
        @if plots.is_empty() {
            p { (lang.pick("There are no basic frames.", "没有基本帧。")) }
        } @else if outcome.length.is_none() {
            p .quiet { (lang.pick("The capture has no times, so each of the pack's frames is drawn as one period.", "记录中没有时间，图中电池组的每一帧按一个周期计。")) }
        }
        @for plot in plots { (plot) }
    }
}

fn sequence(report: &Report) -> Markup {
    let Report { outcome, profile, lang, .. } = *report;
    let is_from_pack = |step: &Step| match (&outcome.pack_channel, step.frame) {
        (Some(channel), _) => step.place.channel == *channel,
        (None, Frame::Extended(frame)) => !matches!(frame.opcode, Opcode::RESPONSE | Opcode::DONE),
        (None, _) => true,
    };
    html! {
        @if !outcome.history.steps.is_empty() {
            h2 { (lang.pick("Handshake", "握手过程")) }
            table .sequence {
                tr { th {} th .ends { span { (lang.pick("Pack", "电池组")) } span { (lang.pick("Charger", "充电器")) } } th {} }
                @for step in &outcome.history.steps {
                    tr {
                        td .quiet { (step.place.when()) }
                        td .lifelines {
                            div .arrow.(if is_from_pack(step) { "right" } else { "left" }) {
                                (profile.appendix_a().words.describe(step.frame))
                                @if step.times > 1 { span .quiet { " × " (step.times) } }
                            }
                        }
                        td { code .tight { (step.place.hex()) } }
                    }
                }
            }
            p .quiet {
                (lang.pick("A frame that comes again is shown once, with its count. ", "重复的帧只显示一次，并注明次数。"))
                @if outcome.pack_channel.is_none() { (lang.pick("Directions are inferred from the opcodes. ", "方向由操作码推断。")) }
                @if outcome.history.has_more_steps { (lang.pick("Later frames are left out.", "其后的帧从略。")) }
            }
        }
    }
}
