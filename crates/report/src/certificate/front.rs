//! The first page: who tested what for whom, the statement of conformity, and the signatures.

use lab::conformity::Judgement;
use lab::suite::Suite;
use lab::verdict::Verdict;
use maud::{Markup, html};
use model::phrases::printable;
use model::profile::Profile;
use model::text::{Lang, Text, text};

use super::findings::Test;
use super::{Findings, Issue, distinct, entry, entry_rows, headings, listed, or_blank};
use crate::html::banner;

/// More names than fit in so many characters are counted, so that the signatures stay on the verdict's page.
const LONGEST_LIST: usize = 90;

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
    let ratings = distinct(findings.runs.iter().map(|run| &run.record.setup.profile.text));
    let ratings = distinct(ratings.into_iter().filter_map(|profile| rating(profile)));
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
            tr { th { (lang.pick("Samples", "样品编号")) } td { (names(findings, &findings.samples, lang)) } }
            tr { th { (lang.pick("Dates of test", "检测日期")) } td { (days.join(lang.pick(" to ", " 至 "))) } }
            tr { th { (lang.pick("Facts from the customer", "委托方提供的信息")) } td { (entry(details, "customer.supplied", lang)) } }
        }
        section .statement {
            h2 { (if findings.cites_clauses() { lang.pick("Statement of conformity", "符合性声明") } else { lang.pick("Result", "结论") }) }
            (banner(verdict.name(), overall.get(lang), statement(findings).get(lang)))
            table {
                (headings(["Test", "Samples"], ["检测项目与依据", "样品与结论"], lang))
                @for test in &findings.tests { (test_row(findings, test, lang)) }
            }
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
    }
}

fn statement(findings: &Findings) -> Text {
    match (findings.verdict(), findings.cites_clauses()) {
        (Verdict::Pass, true) => {
            text!("Each sample conforms to the clauses for which it is named below.", "各样品均符合下列相应条款。")
        }
        (Verdict::Fail, true) => text!(
            "The samples that are marked FAIL below do not conform to the clause beside them.",
            "下列标为“不通过”的样品不符合相应条款。"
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

fn test_row(findings: &Findings, test: &Test, lang: Lang) -> Markup {
    let marks = [Some(Verdict::Fail), Some(Verdict::Inconclusive), None, Some(Verdict::Pass)];
    let is_screen = test.name == Suite::Screen.to_string();
    let mark_of = |judgement: &Judgement| judgement.counted.map(|_| judgement.verdict);
    html! {
        tr {
            td .test { (test.title.get(lang)) @if let Some((_, clause)) = &test.clause { br; (clause.get(lang)) } }
            td {
                @for mark in marks {
                    @let samples: Vec<_> = test.samples.iter().filter(|it| mark_of(&it.1) == mark).map(|it| it.0).collect();
                    @let (class, word) = mark.map_or(("skipped", text!("NOT TESTED", "未检测")), |it| (it.name(), it.in_words(is_screen && it != Verdict::Inconclusive)));
                    @if !samples.is_empty() { div { span .badge.(class) { (word.get(lang)) } " " (names(findings, &samples, lang)) } }
                }
            }
        }
    }
}

fn names(findings: &Findings, samples: &[&str], lang: Lang) -> String {
    let names: Vec<_> = samples.iter().map(|sample| findings.name(sample)).collect();
    let (all, count) = (listed(names.iter().map(|name| name.get(lang)), lang), names.len());
    let counted = text!("{count} of those that are listed under Samples", "{count} 件，见“样品”一节");
    if all.chars().count() <= LONGEST_LIST { all } else { counted.get(lang).into() }
}

/// The limits that a run's profile gave.
fn rating(profile: &str) -> Option<Text> {
    let Profile { has_battery, battery, charger, .. } = Profile::parse("", profile.as_bytes()).ok()?;
    let (chemistry, volts, amps) =
        (battery.chemistry.to_uppercase(), battery.charge_voltage, battery.max_charge_current);
    let (lowest, highest, most) = (charger.voltage.min, charger.voltage.max, charger.current.max);
    Some(match has_battery {
        true => text!(
            "{chemistry}, charged to {volts} V at up to {amps} A",
            "{chemistry}，充电电压 {volts} V，最大充电电流 {amps} A"
        ),
        false => text!("{lowest} V to {highest} V, up to {most} A", "{lowest} V～{highest} V，最大 {most} A"),
    })
}
