//! One issue of a report, and what has changed since the one before. Its serde form is a stored format.

use std::collections::BTreeMap;

use lab::conformity::Instrument;
use maud::{Markup, html};
use model::text::{Lang, Text, text};
use serde::{Deserialize, Serialize};

use super::{ENTRIES, Findings, headings, or_blank};

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Issue {
    pub number: Option<Text>,
    /// 0 for the report on every sample. Each other choice of samples has a number of its own.
    pub part: u32,
    /// 0 for the first issue.
    pub amendment: u32,
    /// `None` for a draft.
    pub date: Option<String>,
    /// The issue before this one, without its own history.
    pub replaces: Option<Box<Issue>>,
    pub changes: Vec<Change>,
    pub reason: Option<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Change {
    pub label: Text,
    pub old: Option<Text>,
    pub new: Option<Text>,
}

/// Whatever a report rests on, by key: each with its label and its value, in both languages.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Facts(BTreeMap<String, (Text, Text)>);

impl Facts {
    pub fn of(findings: &Findings) -> Self {
        let (details, mut facts) = (findings.details, BTreeMap::new());
        let mut add = |key: String, label: Text, value: Option<&Text>| {
            facts.extend(value.map(|value| (key, (label, value.clone()))));
        };
        ENTRIES.iter().for_each(|entry| add(entry.key.into(), entry.label(), details.get(entry.key)));
        for (number, instrument) in (1..).zip(&details.conditions.instruments) {
            add(
                format!("instrument.{number}"),
                text!("Instrument {number}", "仪器 {number}"),
                Some(&words(instrument)),
            );
        }
        for sample in &details.samples {
            let id = &sample.id;
            add(format!("sample.{id}.label"), text!("Name of {id}", "{id} 的编号"), sample.label.as_ref());
            add(format!("sample.{id}.condition"), text!("Condition of {id}", "{id} 的状态"), sample.condition.as_ref());
            add(format!("sample.{id}.received"), text!("Receipt of {id}", "{id} 的收样日期"), sample.received.as_ref());
        }
        for run in findings.runs {
            let (folder, sample, digest) = (&run.folder, &run.sample, &run.hashes.digest()[..16]);
            let label = text!("Run {folder} of {sample}", "{sample} 的试验 {folder}");
            add(format!("run.{folder}"), label, Some(&Text::untranslated(format!("SHA-256 {digest}…"))));
        }
        for test in &findings.tests {
            let standard = test.clause.as_ref().map(|(standard, _)| standard.to_string()).unwrap_or_default();
            let Text { en, zh } = test.clause.as_ref().map_or(&test.title, |(_, clause)| clause);
            for (sample, judgement) in &test.samples {
                let label = text!("{sample} under {en}", "{sample}：{zh}");
                add(format!("verdict.{}.{standard}.{sample}", test.name), label, Some(&judgement.verdict.text()));
            }
        }
        let printed = details.prints_protocol.then(|| text!("printed", "已附"));
        add("report.print_protocol".into(), text!("Profile and protocol", "配置文件与协议"), printed.as_ref());
        Self(facts)
    }

    /// Whether both give a verdict on some sample and clause, and not the same one.
    pub fn disagree(&self, other: &Self) -> bool {
        let mut verdicts = self.0.iter().filter(|(key, _)| key.starts_with("verdict."));
        verdicts.any(|(key, (_, ours))| other.0.get(key).is_some_and(|(_, theirs)| ours != theirs))
    }

    pub fn changes_since(&self, earlier: &Self) -> Vec<Change> {
        let gone = earlier.0.iter().filter(|(key, _)| !self.0.contains_key(*key));
        let change = |(key, (label, _)): (&String, &(Text, Text))| {
            let [old, new] = [earlier, self].map(|facts| facts.0.get(key).map(|(_, value)| value.clone()));
            (old != new).then(|| Change { label: label.clone(), old, new })
        };
        self.0.iter().chain(gone).filter_map(change).collect()
    }
}

fn words(instrument: &Instrument) -> Text {
    let Instrument { name, serial, is_meter, fixture, accuracy_percent, uncertainty, calibration_due } = instrument;
    let figures = [
        fixture.clone(),
        accuracy_percent.map(|percent| format!("± {percent} %")),
        uncertainty.map(|amps| format!("± {amps} A")),
        calibration_due.map(|due| due.to_string()),
    ];
    let figures = figures.into_iter().flatten().map(Text::untranslated);
    let all = is_meter.then(|| text!("meter", "电流表")).into_iter().chain(serial.clone()).chain(figures);
    Text::join([name.clone()].into_iter().chain(all), ", ", "，")
}

impl Issue {
    /// The report's number, with its part and its amendment. It heads every page.
    pub fn heading(&self, lang: Lang) -> String {
        let (number, amendment) = (self.number.as_ref().map_or("________", |number| number.get(lang)), self.amendment);
        let part = if self.part == 0 { String::new() } else { format!("/{}", self.part) };
        match amendment {
            0 => text!("No. {number}{part}", "编号：{number}{part}"),
            _ => text!("No. {number}{part}, Amendment {amendment}", "编号：{number}{part}，第 {amendment} 次修改"),
        }
        .get(lang)
        .into()
    }

    pub(super) fn replacement(&self, lang: Lang) -> Option<String> {
        let (earlier, date) = self.replaces.as_ref().map(|it| (it.heading(lang), it.date.as_deref().unwrap_or("")))?;
        let words = text!(
            "This amendment replaces the report {earlier} of {date}. The changes are listed below.",
            "本修改件代替 {date} 签发的报告（{earlier}），修改内容见后。"
        );
        Some(words.get(lang).into())
    }

    pub(super) fn changes(&self, lang: Lang) -> Markup {
        let value = |value: &Option<Text>| or_blank(Some(value.as_ref().map_or("—", |text| text.get(lang))));
        html! {
            @if self.replaces.is_some() {
                h2 { (lang.pick("What this amendment changes", "本次修改的内容")) }
                table {
                    (headings(["Item", "Was", "Is now"], ["项目", "修改前", "修改后"], lang))
                    @for Change { label, old, new } in &self.changes {
                        tr { td { (or_blank(Some(label.get(lang)))) } td { (value(old)) } td { (value(new)) } }
                    }
                }
            }
            @if self.replaces.is_some() || self.reason.is_some() {
                p { (lang.pick("Reason for this issue: ", "本次签发的原因：")) (or_blank(self.reason.as_ref())) }
            }
        }
    }
}
