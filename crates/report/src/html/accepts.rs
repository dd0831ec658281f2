//! "What the device accepts": the table, and a picture of each voltage, byte and step that was tried.

use lab::record::Accepts;
use maud::{Markup, html};
use model::text::{Lang, text};

use super::facts;
use super::plot::steps;

const WIDTH: f64 = 800.0;
const LEFT: f64 = 30.0;
const RIGHT: f64 = WIDTH - 30.0;
/// The close view shows this share of the voltage on either side of the right ones.
const CLOSE: f64 = 0.06;
/// The wide view ends here, or at twice the right voltage. What lies beyond is listed.
const WIDE_VOLTS: f64 = 100.0;

pub fn section(accepts: &Accepts, lang: Lang) -> Markup {
    let cell = |label: String, is_refused: Option<bool>, words: [&str; 2]| {
        let (class, mark, word) = match is_refused {
            Some(true) => ("pass", "✓", words[0]),
            Some(false) => ("fail", "✗", words[1]),
            None => ("skipped", "?", lang.pick("not tried", "未试验")),
        };
        html! { div .(class) { code { (label) } b { (mark) " " (word) } } }
    };
    let (fields, steps) = (accepts.bytes(), accepts.steps());
    html! {
        h2 { (lang.pick("What the device accepts", "被测设备接受什么")) }
        (facts(crate::accepts::rows(accepts, lang)))
        (voltages(accepts, lang).unwrap_or_default())
        @if !fields.is_empty() || !steps.is_empty() {
            table .facts.tried {
                @for (field, bytes) in fields {
                    tr { th { (field) } td { div .byte-map {
                        @for (at, is_compared) in (1..).zip(bytes) {
                            (cell(text!("byte {at}", "第 {at} 字节").get(lang).into(), is_compared, lang.pick(["compared", "ignored"], ["比较", "忽略"])))
                        }
                    } } }
                }
                @if !steps.is_empty() {
                    tr { th { (lang.pick("Steps", "步骤")) } td { div .byte-map {
                        @for (messages, insists) in steps {
                            (cell(messages.join(" / "), Some(insists), lang.pick(["needed", "not needed"], ["必需", "可省略"])))
                        }
                    } } }
                }
            }
        }
    }
}

fn voltages(accepts: &Accepts, lang: Lang) -> Option<Markup> {
    let ((low, high), tried) = (accepts.scale?.right, accepts.voltages());
    let window = (accepts.edge(-1.0)?.0, accepts.edge(1.0)?.0);
    let wide = WIDE_VOLTS.max(2.0 * high).min(WIDE_VOLTS.max(1.1 * high).max(tried.last()?.0));
    let beyond = tried.iter().filter(|(volts, _)| *volts > wide);
    let beyond: Vec<_> =
        beyond.map(|&(volts, is_accepted)| format!("{} {volts} V", if is_accepted { '●' } else { '×' })).collect();
    let title = lang.pick("Voltages that were tried", "试验过的电压");
    Some(html! {
        div .case {
            (axis(title, (0.0, wide), window, &tried))
            (axis(title, (low * (1.0 - CLOSE), high * (1.0 + CLOSE)), window, &tried))
            p .quiet {
                (lang.pick(
                    "Each voltage that we stated, in a wide and a close view: ● accepted, × refused. The band is the window. Of a range, the nearer end is shown.",
                    "我方声明过的各个电压（全貌与局部）：● 接受，× 拒绝；色带为接受范围。声明范围时，图中为较近的一端。",
                ))
                @if !beyond.is_empty() { (lang.pick(" Further out: ", "图外：")) (beyond.join(", ")) }
            }
        }
    })
}

fn axis(title: &str, (from, to): (f64, f64), window: (f64, f64), tried: &[(f64, bool)]) -> Markup {
    let x =
        |volts: f64| (10.0 * (LEFT + ((volts - from) / (to - from)).clamp(0.0, 1.0) * (RIGHT - LEFT))).round() / 10.0;
    let is_shown = |volts: &f64| (from..=to).contains(volts);
    html! {
        svg viewBox={ "0 0 " (WIDTH) " 52" } role="img" aria-label=(title) {
            rect .window x=(x(window.0) - 1.0) y="4" width=(x(window.1) - x(window.0) + 2.0) height="28" {}
            path .grid d={ "M" (LEFT) " 32H" (RIGHT) } {}
            @for volts in steps(from, to, 10.0).into_iter().filter(is_shown) {
                path .grid d={ "M" (x(volts)) " 4v32" } {}
                text x=(x(volts)) y="48" text-anchor="middle" { (volts) " V" }
            }
            @for &(volts, is_accepted) in tried.iter().filter(|(volts, _)| is_shown(volts)) {
                @if is_accepted {
                    circle .accepted.stray[!(window.0..=window.1).contains(&volts)] cx=(x(volts)) cy="12" r="3.5" {}
                } @else {
                    path .refused d={ "M" (x(volts) - 3.0) " 21l6 6m0 -6l-6 6" } {}
                }
            }
        }
    }
}
