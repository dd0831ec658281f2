//! What was sent, expected and seen in one case, with its plots.

use lab::record::{CaseRecord, Evidence, RunRecord};
use maud::{Markup, html};
use model::text::Lang;

use super::plot::{Lane, Plot};

/// A long case keeps only its extremes, which may lie this share of its length apart with no reading missed.
const THINNED_GAP: f64 = 1.0 / 400.0;

pub fn legend(lang: Lang) -> Markup {
    html! {
        p .quiet { (lang.pick(
            "Grey: before the watch. Dashed: the limit. Green ticks are valid frames and red ones other bytes. Times are those of recording.pcapng and readings.csv.",
            "灰色为观察开始前的阶段，虚线为限值。绿色刻线为有效帧，红色为其他字节。时间与 recording.pcapng、readings.csv 一致。",
        )) }
    }
}

pub fn section(case: &CaseRecord, evidence: &Evidence, run: &RunRecord, lang: Lang) -> Markup {
    html! {
        table .facts {
            tr {
                th { (lang.pick("Sent", "发送")) }
                td { (case.sent.get(lang)) @for (bytes, meaning) in &evidence.quotes { br; code .quiet { (bytes) "\u{2003}" (meaning) } } }
            }
            tr { th { (lang.pick("Expected", "预期")) } td { (case.expected.get(lang)) } }
            tr { th { (lang.pick("Seen", "实测")) } td { (case.reason.get(lang)) } }
            @if let Some(volts) = case.volts {
                tr { th { (lang.pick("Voltage at the end", "结束时的端电压")) } td { (format!("{volts:.2} V")) } }
            }
        }
        (plots(case, evidence, run, lang))
    }
}

pub fn plots(case: &CaseRecord, evidence: &Evidence, run: &RunRecord, lang: Lang) -> Markup {
    let (start, end) = evidence.span;
    let longest_gap = (run.setup.thresholds.max_gap_ms as f64 / 1000.0).max((end - start) * THINNED_GAP);
    let has_traffic = !evidence.our_traffic.is_empty() || !evidence.device_traffic.is_empty();
    let mut plot = Plot {
        title: lang.pick("Current over time", "电流随时间的变化"),
        unit: "A",
        span: evidence.span,
        points: evidence.amps.clone(),
        break_after: (!run.setup.is_read_by_operator && evidence.volts.is_empty()).then_some(longest_gap),
        limit: Some(case.limit),
        shade_until: Some(if case.watched.is_empty() { end } else { case.watched.start }),
        lanes: vec![
            Lane { label: lang.pick("sent", "发送"), ticks: evidence.our_traffic.clone() },
            Lane { label: lang.pick("device", "被测设备"), ticks: evidence.device_traffic.clone() },
        ],
    };
    plot.lanes.retain(|_| has_traffic);
    let voltage = Plot {
        title: lang.pick("Voltage at the terminals over time", "端电压随时间的变化"),
        unit: "V",
        span: plot.span,
        points: evidence.volts.clone(),
        shade_until: plot.shade_until,
        ..Plot::default()
    };
    html! {
        (plot.render())
        @if !evidence.volts.is_empty() { (voltage.render()) }
    }
}
