//! The document that a lab issues: a short certificate for any number of runs, and an annex of their evidence.

mod annex;
mod details;
mod findings;
mod front;
mod issue;
mod results;

use capture::hashes::Hashes;
pub use details::{Details, ENTRIES, Sample};
pub use findings::Findings;
pub use issue::{Change, Facts, Issue};
use lab::record::RunRecord;
use maud::{Markup, html};
use model::phrases::printable;
use model::text::{Lang, Text, text};

/// A stored run.
pub struct Run {
    /// Its folder, from where the reports are kept.
    pub folder: String,
    /// Its [identity](Details::identity). The folder stands in where the run names none.
    pub sample: String,
    pub fixture: Option<String>,
    pub record: RunRecord,
    /// How its job has changed since.
    pub outdated: Vec<Text>,
    pub hashes: Hashes,
    /// The run listed its hashes itself. Otherwise they were taken for this document.
    pub is_sealed: bool,
}

pub fn render(findings: &Findings, issue: &Issue, lang: Lang) -> String {
    let title = findings.details.get("report.title").cloned().unwrap_or(match findings.cites_clauses() {
        true => text!("Test report", "检测报告"),
        false => text!("Test record", "试验记录"),
    });
    let marks = [
        findings.is_simulated().then(|| lang.pick("SIMULATED", "仿真数据")),
        issue.date.is_none().then(|| lang.pick("DRAFT", "草稿")),
    ];
    let marks = marks.into_iter().flatten().collect::<Vec<_>>().join(" · ");
    let body = html! {
        @if !marks.is_empty() { div .watermark aria-hidden="true" { (marks) } }
        (front::section(findings, issue, title.get(lang), lang))
        (results::sections(findings, issue, lang))
        (annex::sections(findings, lang))
        p .end { (lang.pick("— End of report —", "— 报告结束，以下空白 —")) }
    };
    let (number, marks) = (css_string(&issue.heading(lang)), css_string(&marks));
    let pages = lang.pick(
        r#""Page " counter(page) " of " counter(pages)"#,
        r#""第 " counter(page) " 页，共 " counter(pages) " 页""#,
    );
    let margins = format!(
        "@page {{ @top-left {{ content: {number} }} @bottom-left {{ content: {marks} }} @top-right {{ content: {pages} }} }}"
    );
    crate::html::document(lang, title.get(lang), &[include_str!("style.css"), &margins].concat(), body)
}

/// Users' text in a style sheet, where it can close neither the string nor the element.
fn css_string(text: &str) -> String {
    let escaped = |c: char| match c.is_alphanumeric() || " -./_".contains(c) {
        true => c.to_string(),
        false => format!("\\{:06x} ", u32::from(c)),
    };
    format!("\"{}\"", printable(text).chars().map(escaped).collect::<String>())
}

/// What the job gives, or a line to write on.
fn or_blank(value: Option<impl AsRef<str>>) -> Markup {
    html! {
        @match value {
            Some(value) => (printable(value.as_ref())),
            None => span .blank { "________________" },
        }
    }
}

fn entry(details: &Details, key: &str, lang: Lang) -> Markup {
    or_blank(details.get(key).map(|text| text.get(lang)))
}

/// A row for each of these entries, but for the optional ones that the job leaves out.
fn entry_rows(details: &Details, keys: &[&str], lang: Lang) -> Markup {
    let entries = keys.iter().filter_map(|key| ENTRIES.iter().find(|entry| entry.key == *key));
    html! {
        @for it in entries.filter(|entry| entry.is_needed || details.get(entry.key).is_some()) {
            tr { th { (it.label().get(lang)) } td { (entry(details, it.key, lang)) } }
        }
    }
}

fn headings<const N: usize>(en: [&str; N], zh: [&str; N], lang: Lang) -> Markup {
    html! { thead { tr { @for heading in lang.pick(en, zh) { th { (heading) } } } } }
}

/// Each once, in the order in which they first come.
fn distinct<T: PartialEq>(all: impl IntoIterator<Item = T>) -> Vec<T> {
    all.into_iter().fold(Vec::new(), |mut kept, item| {
        kept.extend((!kept.contains(&item)).then_some(item));
        kept
    })
}

fn listed(items: impl IntoIterator<Item = impl AsRef<str>>, lang: Lang) -> String {
    items.into_iter().map(|item| printable(item.as_ref()).into_owned()).collect::<Vec<_>>().join(lang.pick(", ", "、"))
}
