//! A certificate on its way from the stored runs to the ledger.

use lab::verdict::Verdict;
use model::error::Result;
use model::notice::Severity;
use model::text::{Lang, text};
use report::certificate::{Findings, render};

use crate::archive::Archive;
use crate::issuing::{Entry, Ledger};

pub struct Certificate {
    /// As HTML.
    pub page: String,
    pub verdict: Verdict,
    /// The keys of a job that would fill its blanks.
    pub blanks: Vec<&'static str>,
    pub ledger: Ledger,
    entry: Entry,
    lang: Lang,
}

impl Certificate {
    /// The certificate of these samples, or of all. `reason` is why it is amended. Nothing is written.
    pub fn prepare(
        archive: &Archive,
        samples: &[String],
        lang: Lang,
        is_draft: bool,
        reason: Option<String>,
    ) -> Result<Self> {
        let (details, samples) = archive.details(samples);
        let runs = archive.runs(&details, &samples, is_draft)?;
        let (findings, ledger) = (Findings::new(&details, &runs), archive.ledger()?);
        let mut entry = ledger.prepare(&findings, samples, reason.clone());
        if reason.is_some() && reason != entry.issue.reason {
            let words = text!(
                "nothing has changed since the last issue, so it keeps its reason",
                "自上次签发以来没有变化，因此沿用原有的修改原因"
            );
            archive.notifier.send(Severity::Warning, words);
        }
        if entry.issue.date.take_if(|_| is_draft).is_none() {
            ledger.check_nothing_dropped(&entry)?;
        }
        for other in ledger.at_odds_with(&entry).map(|other| other.heading(lang)) {
            archive
                .notifier
                .warn(format_args!("the report {other} gives a sample another verdict; issue it again too"));
        }
        let page = render(&findings, &entry.issue, lang);
        Ok(Self { page, verdict: findings.verdict(), blanks: findings.blanks(), ledger, entry, lang })
    }

    pub fn heading(&self, lang: Lang) -> String {
        self.entry.issue.heading(lang)
    }

    /// Counts it as issued, and keeps a copy of the `document` that is handed out. A draft has no date, and leaves no trace.
    pub fn record(&self, document: &[u8], extension: &str) -> Result<()> {
        let is_draft = self.entry.issue.date.is_none();
        if is_draft { Ok(()) } else { self.ledger.record(self.entry.clone(), document, self.lang, extension) }
    }
}
