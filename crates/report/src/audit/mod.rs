//! An audit for the terminal, and as the files of a report.

mod page;

use capture::folder::Folder;
use model::audit::{Finding, Judgement, Outcome, Verdict};
use model::error::Result;
use model::phrases::printable_json;
use model::profile::Profile;
use model::text::{Lang, text};
use records::styles::STRONG;
use serde_json::{Value, json};

use super::{junit, padded, style};

pub struct Report<'a> {
    pub capture: &'a str,
    pub profile: &'a Profile,
    pub protocol: &'a str,
    pub outcome: &'a Outcome,
    pub lang: Lang,
}

/// One line for each finding that was kept, and one for the rest.
fn finding_lines(check: &Judgement, lang: Lang) -> Vec<String> {
    let line = |Finding { place, what }: &Finding| {
        format!("{:>10}  {:<2}  {:<26}  {}", place.when(), place.channel, place.hex(), what.get(lang))
    };
    let more = check.unlisted();
    let rest = (more > 0).then(|| format!("{:12}{}", "", text!("and {more} more", "另有 {more} 处").get(lang)));
    check.findings.iter().map(line).chain(rest).collect()
}

impl Report<'_> {
    pub fn text(&self) -> String {
        let (outcome, lang, mut lines) = (self.outcome, self.lang, Vec::new());
        for basis in outcome.bases() {
            lines.push(format!("{STRONG}{}{STRONG:#}", basis.title.get(lang)));
            for check in outcome.checks_on(basis) {
                let (style, label, reason) = (style(check.verdict()), check.verdict().label(), check.reason());
                let label = padded(label.get(lang), 12);
                lines.push(format!("  {style}{label}{style:#} {:<20} {}", check.rule.name, reason.get(lang)));
                lines.extend(finding_lines(check, lang).iter().map(|line| format!("    {line}")));
            }
        }
        if !outcome.notes.is_empty() {
            lines.push(format!("{STRONG}{}{STRONG:#}", lang.pick("Not counted as violations", "不计为不符的情况")));
            lines.extend(outcome.notes.iter().map(|(note, count)| format!("  {}: {count}", note.get(lang))));
        }
        let (style, label) = (style(outcome.verdict()), outcome.verdict().label());
        format!("{}\n\n{style}{}{style:#}  {}\n", lines.join("\n"), label.get(lang), outcome.reason().get(lang))
    }

    pub fn write(&self, folder: &Folder) -> Result<()> {
        folder.write("report.html", page::render(self))?;
        let checks = || self.outcome.checks.iter().map(junit_case);
        folder.stream("junit.xml", |out| junit::write(out, "audit", &|visit| checks().try_for_each(visit)))?;
        folder.write("report.json", printable_json(format_args!("{:#}\n", self.json())))
    }

    fn json(&self) -> Value {
        let outcome = self.outcome;
        let notes: Vec<_> =
            outcome.notes.iter().map(|(note, count)| json!({ "note": note.en, "count": count })).collect();
        json!({
            "version": env!("CARGO_PKG_VERSION"),
            "suite": "audit",
            "verdict": outcome.verdict().name(),
            "reason": outcome.reason().en,
            "capture": self.capture,
            "profile": self.profile.origin,
            "protocol": self.protocol,
            "checksum": outcome.checksum,
            "frames": outcome.frames,
            "cases": outcome.checks.iter().map(json_case).collect::<Vec<_>>(),
            "notes": notes,
        })
    }
}

fn json_case(check: &Judgement) -> Value {
    let finding = |Finding { place, what }: &Finding| {
        json!({
            "time": place.time.map(|time| time.as_micros() as f64 / 1e6),
            "channel": place.channel,
            "offset": place.offset,
            "raw": place.compact(),
            "reason": what.en,
        })
    };
    json!({
        "name": check.rule.name,
        "basis": check.rule.basis.name,
        "rule": check.rule.statement.en,
        "required": check.verdict() != Verdict::NotChecked,
        "verdict": check.verdict().name(),
        "reason": check.reason().en,
        "checked": check.judged,
        "violations": check.violations,
        "findings": check.findings.iter().map(finding).collect::<Vec<_>>(),
    })
}

fn junit_case(check: &Judgement) -> junit::Row {
    let status = match check.verdict() {
        Verdict::Pass => junit::Status::Passed,
        Verdict::Fail => junit::Status::Failed,
        Verdict::Inconclusive => junit::Status::Inconclusive,
        Verdict::NotChecked => junit::Status::Skipped,
    };
    let first = finding_lines(check, Lang::En).into_iter().take(1).map(|line| format!(" The first: {}", line.trim()));
    junit::Row { name: check.rule.name.into(), status, reason: check.reason().en + &*first.collect::<String>() }
}
