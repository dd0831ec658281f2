//! The first page: who tested what for whom, the statement of conformity, and the signatures.

use lab::conformity::Judgement;
use lab::suite::Suite;
use lab::verdict::Verdict;
use maud::{Markup, html};
use model::phrases::printable;
use model::profile::Profile;
use model::side::Side;
use model::text::{Lang, Text, text};

use super::findings::Test;
use super::{Findings, Issue, distinct, entry, entry_rows, headings, listed, or_blank};
use crate::html::banner;

/// More names than fit in so many characters are counted. Those that did not pass are given more room.
const LONGEST_LIST: usize = 90;
/// A table of more lines than this comes after the signatures, which must stay on the verdict's page.
const MOST_LINES: usize = 14;

pub fn section(findings: &Findings, issue: &Issue, title: &str, lang: Lang) -> Markup {
    let (details, verdict) = (findings.details, findings.verdict());
    let days = distinct(findings.runs.iter().filter_map(|run| run.record.day()));
    let days = distinct([days.iter().min(), days.iter().max()].into_iter().flatten().map(ToString::to_string));
    // A sample that was not screened is no trouble on the bench.
    let overall =
        verdict.in_words(verdict != Verdict::Inconclusive && findings.runs.iter().all(|run| run.record.is_screen()));
    let signers = [
        (lang.pick("Tested by", "主检"), findings.testers()),
        (lang.pick("Reviewed by", "审核"), details.get("lab.reviewed_by").cloned()),
        (lang.pick("Approved by", "批准"), details.get("lab.approved_by").cloned()),
    ];
    let ratings =
        distinct(findings.runs.iter().map(|run| &run.record.setup).map(|it| (&it.profile.text, it.subject.device())));
    let ratings = distinct(ratings.into_iter().filter_map(|(profile, device)| rating(profile, device)));
    // The standards that agree on a suite, and on every sample, share a row.
    let rows: Vec<_> = findings
        .tests
        .chunk_by(|one, next| one.name == next.name && marks(findings, one, lang) == marks(findings, next, lang))
        .collect();
    let lines = |tests: &&[Test]| {
        let listed = marks(findings, &tests[0], lang).into_iter().map(|(_, _, names)| 1 + names.chars().count() / 28);
        (1 + 2 * tests.len()).max(listed.sum())
    };
    let is_long = rows.iter().map(lines).sum::<usize>() > MOST_LINES;
    let table = html! {
        table .tests {
            (headings(["Test", "Samples"], ["检测项目与依据", "样品与结论"], lang))
            @for tests in rows { (test_row(findings, tests, lang)) }
        }
    };
    html! {
        header {
            div { h1 { (title) } p { (printable(&issue.heading(lang))) } }
            p { (lang.pick("Date of issue: ", "签发日期：")) (or_blank(issue.date.as_ref())) }
        }
        @if let Some(words) = issue.replacement(lang) { p .notice.warning { (printable(&words)) } }
        @if findings.is_simulated() {
            p .notice.fail { (lang.pick(
                "SIMULATED. Runs in this report were made on simulated devices. It is no test of a real product.",
                "仿真数据：本报告含有在仿真设备上进行的试验，不代表对真实产品的试验。",
            )) }
        }
        table .facts {
            (entry_rows(details, &["lab.name", "lab.address", "lab.location", "lab.accreditation"], lang))
            (entry_rows(details, &["customer.name", "customer.address", "customer.contact"], lang))
            (entry_rows(details, &["product.description", "product.model", "product.maker"], lang))
            @for rating in &ratings { tr { th { (lang.pick("Tested as rated", "试验所用额定值")) } td { (rating.get(lang)) } } }
            tr { th { (lang.pick("Samples", "样品编号")) } td { (names(findings, &findings.samples, LONGEST_LIST, lang)) } }
            tr { th { (lang.pick("Dates of test", "检测日期")) } td { (days.join(lang.pick(" to ", " 至 "))) } }
            tr { th { (lang.pick("Facts from the customer", "委托方提供的信息")) } td { (entry(details, "customer.supplied", lang)) } }
        }
        section .statement {
            h2 { (if findings.cites_clauses() { lang.pick("Statement of conformity", "符合性声明") } else { lang.pick("Result", "结论") }) }
            (banner(verdict.name(), overall.get(lang), statement(findings).get(lang)))
            @if !is_long { (table) }
            p .quiet { (lang.pick(
                "The results hold only for the samples as they were received and tested. They do not establish conformity with any standard as a whole. This report may be reproduced only in full.",
                "结果仅对所收到并检测的样品有效，不代表符合任何标准的全部要求。本报告不得部分复制。",
            )) }
            div .signatures {
                @for (label, name) in signers {
                    div { (label) (lang.pick(": ", "：")) (or_blank(name.as_ref().map(|name| name.get(lang)))) }
                }
            }
        }
        @if is_long { (table) }
    }
}

fn statement(findings: &Findings) -> Text {
    match (findings.verdict(), findings.cites_clauses()) {
        (Verdict::Pass, true) => {
            text!("Each sample conforms to the clauses for which it is named below.", "各样品均符合下列相应条款。")
        }
        (Verdict::Fail, true) => text!(
            "The samples marked FAIL failed that test, and do not conform to its clauses.",
            "下列标为“不通过”的样品未通过该项试验，不符合该项所依据的条款。"
        ),
        (Verdict::Inconclusive, true) => text!(
            "No conformity is stated for the samples that are marked INCONCLUSIVE or NOT TESTED below.",
            "对下列标为“无法判定”或“未检测”的样品，不作符合性声明。"
        ),
        (_, false) => {
            text!("These are no type tests, and they cite no standard.", "以下试验不是型式试验，不依据任何标准。")
        }
    }
}

/// For each verdict that some sample has: its class, its word and those samples.
fn marks(findings: &Findings, test: &Test, lang: Lang) -> Vec<(&'static str, Text, String)> {
    let is_screen = test.name == Suite::Screen.to_string();
    let mark = |verdict: Option<Verdict>| {
        let has_it = |(_, judgement): &&(_, Judgement)| judgement.counted.map(|_| judgement.verdict) == verdict;
        let samples: Vec<_> = test.samples.iter().filter(has_it).map(|(sample, _)| *sample).collect();
        let (class, word, room) = match verdict {
            None => ("skipped", text!("NOT TESTED", "未检测"), 4),
            Some(Verdict::Pass) => ("pass", Verdict::Pass.in_words(is_screen), 1),
            Some(other) => (other.name(), other.in_words(is_screen && other == Verdict::Fail), 4),
        };
        (!samples.is_empty()).then(|| (class, word, names(findings, &samples, room * LONGEST_LIST, lang)))
    };
    [Some(Verdict::Fail), Some(Verdict::Inconclusive), None, Some(Verdict::Pass)].into_iter().filter_map(mark).collect()
}

fn test_row(findings: &Findings, tests: &[Test], lang: Lang) -> Markup {
    html! {
        tr {
            td .test {
                b { (tests[0].title.get(lang)) }
                @for (_, clause) in tests.iter().filter_map(|test| test.clause.as_ref()) { div { (clause.get(lang)) } }
            }
            td { @for (class, word, names) in marks(findings, &tests[0], lang) { div { span .badge.(class) { (word.get(lang)) } " " (names) } } }
        }
    }
}

fn names(findings: &Findings, samples: &[&str], room: usize, lang: Lang) -> String {
    let names: Vec<_> = samples.iter().map(|sample| findings.name(sample)).collect();
    let (all, count) = (listed(names.iter().map(|name| name.get(lang)), lang), names.len());
    let counted = text!("{count} in all; see Results", "共 {count} 件，见“检测结果”");
    if all.chars().count() <= room { all } else { counted.get(lang).into() }
}

/// The limits that a run's profile gave the device.
fn rating(profile: &str, device: Side) -> Option<Text> {
    let Profile { battery, charger, .. } = Profile::parse("", profile.as_bytes()).ok()?;
    let (chemistry, volts, amps) =
        (battery.chemistry.to_uppercase(), battery.charge_voltage, battery.max_charge_current);
    let (lowest, highest, most) = (charger.voltage.min, charger.voltage.max, charger.current.max);
    Some(match device {
        Side::Battery => text!(
            "{chemistry}, charged to {volts} V at up to {amps} A",
            "{chemistry}，充电电压 {volts} V，最大充电电流 {amps} A"
        ),
        Side::Charger => text!("{lowest} V to {highest} V, up to {most} A", "{lowest} V～{highest} V，最大 {most} A"),
    })
}
