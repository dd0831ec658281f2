//! The evidence of each run: its set-up, its cases, and a plot of its control and of whatever did not pass.

use lab::record::{CaseRecord, Subject};
use lab::titles;
use lab::verdict::Verdict;
use maud::{Markup, html};
use model::phrases::printable;
use model::text::{Lang, text};

use super::{Findings, Run, listed};
use crate::html::lab::{badge, bench, profile_and_protocol, set_up, titled};
use crate::html::{accepts, assumptions, evidence, facts};

/// A pack with no recognition at all fails every case alike.
const MOST_PLOTS: usize = 4;

pub fn number(at: usize) -> String {
    format!("A.{}", at + 1)
}

pub fn sections(findings: &Findings, lang: Lang) -> Markup {
    html! { @for (at, run) in findings.runs.iter().enumerate() { (section(findings, at, run, lang)) } }
}

fn section(findings: &Findings, at: usize, run: &Run, lang: Lang) -> Markup {
    let (record, prints_protocol) = (&run.record, findings.details.prints_protocol);
    let is_fuzz = matches!(record.setup.subject, Subject::Fuzz { .. });
    let doubtful = record.cases.iter().filter(|case| case.verdict == Verdict::Inconclusive && case.readings > 0);
    let plotted = record.good_control().into_iter().chain(record.failures()).chain(doubtful).take(MOST_PLOTS);
    let fixture = run.fixture.iter().map(|fixture| (lang.pick("Fixture", "工位"), fixture.clone()));
    let left_out: Vec<_> = record.not_applicable().iter().map(|(name, _)| titles::of(name)).collect();
    let left_out = listed(left_out.iter().map(|title| title.get(lang)), lang);
    html! {
        section .annex #{ "run-" (at) } {
            h1 { (lang.pick("Annex ", "附录 ")) (number(at)) "\u{2003}" (printable(findings.name(&run.sample).get(lang))) }
            p { b { (record.setup.subject.title().get(lang)) } (lang.pick(". ", "。")) (printable(record.ending.reason.get(lang))) }
            (facts(set_up(record, lang).into_iter().chain(fixture).chain([(lang.pick("Software", "软件"), record.setup.tool.clone())])))
            @if let Some(found) = &record.ending.accepts { (accepts::section(found, lang)) }
            h2 { (lang.pick("Cases", "用例")) }
            table { @for case in record.cases.iter().filter(|case| !is_fuzz || case.verdict != Verdict::Pass) { (case_row(case, run, lang)) } }
            @if !left_out.is_empty() {
                p .quiet { (text!("Left out, for the reasons that the run's own report.html gives: {left_out}.", "未执行的用例（原因见该试验的 report.html）：{left_out}。").get(lang)) }
            }
            (bench(record, lang))
            @if prints_protocol { (assumptions::sections(record, lang)) }
            h2 { (lang.pick("Plots", "电流曲线")) }
            (evidence::legend(lang))
            @for (case, seen) in plotted.filter_map(|case| Some((case, case.evidence.as_ref()?))) {
                section .case {
                    h3 { (titled(&case.name, lang)) " " (badge(case, record, lang)) }
                    @if prints_protocol { (evidence::section(case, seen, record, lang)) } @else { (evidence::plots(case, seen, record, lang)) }
                }
            }
            section .case {
                h2 { (lang.pick("Files and their SHA-256", "文件及其 SHA-256")) }
                table { @for (name, hash) in &run.hashes.0 { tr { td { (printable(name)) } td .tight { code { (printable(hash)) } } } } }
                @if !run.is_sealed {
                    p .quiet { (lang.pick("The run listed no hashes, so these were taken when this report was made.", "该试验未留存哈希值，以上为编制本报告时计算所得。")) }
                }
            }
            @if prints_protocol && findings.runs[..at].iter().all(|earlier| !has_same_files(earlier, run)) {
                (profile_and_protocol(record, lang))
            }
        }
    }
}

pub fn has_same_files(one: &Run, other: &Run) -> bool {
    let [one, other] = [one, other].map(|run| &run.record.setup);
    let [ours, theirs] = [one, other].map(|setup| setup.description.as_ref().map(|file| &file.text));
    one.profile.text == other.profile.text && ours == theirs
}

fn case_row(case: &CaseRecord, run: &Run, lang: Lang) -> Markup {
    html! {
        tr {
            td .case-name { (titles::of(&case.name).get(lang)) }
            td .tight.quiet { (case.kind.text().get(lang)) }
            td .tight { (badge(case, &run.record, lang)) }
            td { (printable(case.reason.get(lang))) }
        }
    }
}
