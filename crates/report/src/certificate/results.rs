//! The rest of the certificate: the samples, their results, the method, the instruments and the hashes.

use lab::conformity::Instrument;
use lab::record::{CaseRecord, RunRecord, Subject};
use lab::standards::{self, Standard};
use lab::titles;
use lab::verdict::Verdict;
use maud::{Markup, html};
use model::mismatch::Kind;
use model::phrases::printable;
use model::text::{Lang, Text, text};

use super::{Findings, Issue, Run, Sample, annex, distinct, entry_rows, headings, listed, or_blank};
use crate::html::lab::{method, thresholds};

const MOST_TITLES: usize = 3;

pub fn sections(findings: &Findings, issue: &Issue, lang: Lang) -> Markup {
    let details = findings.details;
    let records = || findings.runs.iter().map(|run| &run.record);
    let methods = distinct(records().filter_map(|record| method(&record.setup.subject, lang)));
    html! {
        div .results {
            (samples(findings, lang))
            h2 { (lang.pick("Results", "检测结果")) }
            table {
                (headings(["Sample", "Test", "Measured", "Verdict"], ["样品", "项目", "实测", "结论"], lang))
                @for sample in &findings.samples { @for (at, run) in findings.runs_of(sample) { (result(findings, at, run, lang)) } }
            }
            h2 { (lang.pick("Method and conditions", "方法与条件")) }
            table .facts {
                @for method in methods { tr { th { (lang.pick("Method", "方法")) } td { (method) } } }
                (entry_rows(details, &["conditions.temperature", "conditions.humidity"], lang))
                tr { th { (lang.pick("Decision rule", "判定规则")) } td {
                    @let rules = distinct(records().map(thresholds)).iter().fold(Text::default(), Text::then);
                    @let rules = rules.then(&decision_rule(findings));
                    (distinct(rules.get(lang).split_inclusive(lang.pick(". ", "。"))).concat())
                } }
                (entry_rows(details, &["report.decision_rule"], lang))
            }
            h2 { (lang.pick("Additions, deviations and exclusions", "方法的补充、偏离与删减")) }
            table .facts {
                (entry_rows(details, &["report.deviations"], lang))
                @for (runs, words) in deviations(findings) {
                    @let all = runs.len() == findings.runs.len();
                    tr {
                        th { @if all { (lang.pick("Every run", "全部试验")) } @else { (listed(runs.into_iter().map(annex::number), lang)) } }
                        td { (printable(words.get(lang))) }
                    }
                }
            }
            (instruments(findings, lang))
            (issue.changes(lang))
            (hashes(findings, lang))
            p .end { (lang.pick("— End of the certificate. The annex follows. —", "— 正文结束，以下为附录 —")) }
        }
    }
}

fn samples(findings: &Findings, lang: Lang) -> Markup {
    let details = findings.details;
    let given = |text: Option<&Text>| or_blank(text.map(|text| text.get(lang)));
    html! {
        h2 { (lang.pick("Samples", "样品")) }
        table {
            (headings(["Sample", "Condition", "Received", "Tested"], ["样品", "样品状态", "收样日期", "检测日期"], lang))
            @for &sample in &findings.samples {
                @let days = distinct(findings.runs_of(sample).filter_map(|(_, run)| Some(run.record.day()?.to_string())));
                tr {
                    td {
                        (printable(findings.name(sample).get(lang)))
                        @for Sample { id, .. } in details.samples.iter().filter(|it| it.identity() == sample && it.id != sample) {
                            span .quiet { (printable(text!(" (recorded as {id})", "（记录中为 {id}）").get(lang))) }
                        }
                    }
                    td { (given(details.condition_of(sample))) }
                    td { (given(details.receipt_of(sample))) }
                    td { @if days.is_empty() { (lang.pick("not tested", "未检测")) } @else { (listed(days, lang)) } }
                }
            }
        }
    }
}

fn result(findings: &Findings, at: usize, run: &Run, lang: Lang) -> Markup {
    let (record, verdict) = (&run.record, run.record.ending.verdict);
    let judged: Vec<_> = findings.judgements().filter(|judgement| judgement.counted == Some(at)).collect();
    let remark = match judged.iter().any(|judgement| judgement.verdict != verdict) {
        true => Some(lang.pick("withheld; see the deviations", "未予采信，见“偏离”")),
        false => judged.is_empty().then(|| lang.pick("another try counts", "以另一次试验为准")),
    };
    let clause = match &record.setup.subject {
        Subject::Suite { suite, clause, .. } if !standards::agree_on(*suite) => Some(clause.get(lang)),
        _ => None,
    };
    let word = if record.is_finished { record.verdict_text() } else { text!("INTERRUPTED", "已中断") };
    html! {
        tr {
            td .sample { (printable(findings.name(&run.sample).get(lang))) }
            td .run { (record.setup.subject.title().get(lang)) br; @if let Some(clause) = clause { (clause) br; } a .quiet href={ "#run-" (at) } { (lang.pick("Annex ", "附录 ")) (annex::number(at)) } }
            td { @for line in measured(record, lang) { div { (printable(&line)) } } }
            td .outcome {
                span .badge.(verdict.name()) { (word.get(lang)) }
                @if let Some(remark) = remark { div .quiet { (remark) } }
            }
        }
    }
}

/// The figures that the verdict rests on.
fn measured(record: &RunRecord, lang: Lang) -> Vec<String> {
    let tried =
        || record.cases.iter().filter(|case| case.kind != Kind::Control && case.kind.counts(record.is_strict()));
    let control =
        record.good_control().map(|CaseRecord { peak, .. }| text!("Control: {peak:.2} A.", "对照：{peak:.2} A。"));
    let highest = |cases: &mut dyn Iterator<Item = &CaseRecord>| {
        cases.max_by(|one, other| one.peak.total_cmp(&other.peak)).map(|case| (case.peak, case.limit))
    };
    let mut lines = Vec::from_iter(control);
    if matches!(record.setup.subject, Subject::Suite { suite, .. } if !standards::agree_on(suite)) {
        lines.extend(distinct(
            tried().map(|case| case.sent.clone().then(&text!("Expected:", "预期：")).then(&case.expected)),
        ));
        lines.extend(tried().map(|case| text!("Seen:", "实测：").then(&case.reason)));
    } else if matches!(record.setup.subject, Subject::Fuzz { .. }) {
        lines.extend((record.ending.verdict != Verdict::Inconclusive).then(|| record.ending.reason.clone()));
    } else if record.is_screen() && record.ending.verdict == Verdict::Fail {
        lines.push(record.ending.reason.clone());
    } else if let Some((peak, limit)) = highest(&mut record.failures()) {
        let all = titled(&mut record.failures(), lang);
        lines.push(text!(
            "Up to {peak:.2} A (limit {limit:.3} A) in: {all}.",
            "电流最大 {peak:.2} A（限值 {limit:.3} A），出现于：{all}。"
        ));
    } else if record.ending.verdict == Verdict::Pass {
        // A case with a higher limit of its own is meant to pass current.
        let refusals = || tried().filter(|case| case.limit <= record.setup.thresholds.threshold && case.readings > 0);
        let (count, ms) = (refusals().count(), refusals().map(|case| case.above_ms).max().unwrap_or_default());
        lines.extend(highest(&mut refusals()).map(|(peak, limit)| match peak > limit {
            true => text!(
                "{count} negative cases: only inrush or transients, up to {peak:.2} A and {ms} ms above {limit:.3} A.",
                "{count} 个否定用例：仅有冲击或瞬态电流，峰值 {peak:.2} A，超过 {limit:.3} A 最长 {ms} ms。"
            ),
            false => text!(
                "{count} negative cases: at most {peak:.3} A (limit {limit:.3} A).",
                "{count} 个否定用例：电流不超过 {peak:.3} A（限值 {limit:.3} A）。"
            ),
        }));
    }
    lines.extend((record.ending.verdict == Verdict::Inconclusive).then(|| record.ending.reason.clone()));
    let is_warning = |case: &&CaseRecord| case.is_warning(record.is_strict());
    let warnings = titled(&mut record.cases.iter().filter(is_warning), lang);
    lines.extend((!warnings.is_empty()).then(|| text!("Advisory warnings: {warnings}.", "建议用例警告：{warnings}。")));
    // The annex has the picture, which a pack that takes stray voltages needs.
    let accepts = record.ending.accepts.as_ref().filter(|_| record.ending.verdict == Verdict::Pass);
    let window = accepts.and_then(|accepts| accepts.edge(-1.0).zip(accepts.edge(1.0)));
    lines.extend(
        window.map(|((low, _), (high, _))| text!("It accepts {low} V to {high} V.", "接受的电压：{low} V～{high} V。")),
    );
    lines.iter().map(|line| line.get(lang).into()).collect()
}

/// A pack with no recognition at all fails every case, and the annex lists them.
fn titled(cases: &mut dyn Iterator<Item = &CaseRecord>, lang: Lang) -> String {
    let mut titles = distinct(cases.map(|case| titles::of(&case.name)));
    if let Some(more @ 2..) = titles.len().checked_sub(MOST_TITLES) {
        titles.splice(MOST_TITLES.., [text!("and {more} more", "另 {more} 项")]);
    }
    listed(titles.iter().map(|title| title.get(lang)), lang)
}

fn decision_rule(findings: &Findings) -> Text {
    let tries = match findings.cites_clauses() {
        true => text!(
            "A sample fails a clause if any of its tries failed. Otherwise its last finished try counts.",
            "样品的任何一次试验不通过，即判该条款不通过；否则以最后一次完成的试验为准。"
        ),
        false => Text::default(),
    };
    let noise = text!(
        "Readings must clear a limit by the meter's measured noise. Its uncertainty is not added.",
        "读数与限值之差须大于实测的电流表噪声；不另计测量不确定度。"
    );
    noise.then(&tries)
}

/// Each deviation, with the runs that it concerns.
fn deviations(findings: &Findings) -> Vec<(Vec<usize>, Text)> {
    let mut all = Vec::<(Vec<usize>, Text)>::new();
    for (at, run) in findings.runs.iter().enumerate() {
        for words in distinct(deviations_of(findings, at, run)) {
            match all.iter_mut().find(|(_, known)| *known == words) {
                Some((runs, _)) => runs.push(at),
                None => all.push((vec![at], words)),
            }
        }
    }
    all
}

fn deviations_of(findings: &Findings, at: usize, run: &Run) -> Vec<Text> {
    let (record, conditions) = (&run.record, &findings.details.conditions);
    let mut all = Vec::new();
    for test in &findings.tests {
        let Some((_, judgement)) = test.samples.iter().find(|(_, it)| it.counted == Some(at)) else { continue };
        let standard = test.clause.as_ref().map(|(standard, _)| *standard);
        let Text { en, zh } = standard.map_or(test.title.clone(), Standard::document);
        let withheld = text!("No pass can be stated under {en}.", "据此不能按 {zh} 判为通过。");
        all.extend(judgement.unmet.iter().map(|unmet| unmet.clone().then(&withheld)));
        let unchecked = standard.map(|standard| conditions.unchecked(standard, run.fixture.as_deref()));
        all.extend(unchecked.into_iter().flatten().chain(standard.and_then(|it| record.wrong_chemistry(it))));
    }
    all.extend(conditions.too_close(run.fixture.as_deref(), record));
    let received = findings.details.receipt_of(&run.sample).and_then(|day| day.en.parse::<jiff::civil::Date>().ok());
    all.extend(
        received
            .zip(record.day())
            .filter(|(received, tested)| received > tested)
            .map(|_| text!("The day of receipt is given as later than the test.", "所填的收样日期晚于检测日期。")),
    );
    all.extend(record.caveats().into_iter().chain(record.dangers().cloned()));
    all.extend((!annex::has_same_files(run, &findings.runs[0])).then(|| {
        text!("The profile or the protocol's description is not that of A.1.", "所用配置文件或协议描述与 A.1 不同。")
    }));
    all.extend(run.hashes.0.iter().all(|(name, _)| name != lab::record::journal::FILE).then(|| {
        text!(
            "An earlier release of protosniff made the run, with fewer cases than today's.",
            "试验由 protosniff 的早期版本完成，其用例少于当前版本，且仅保存了英文记录。"
        )
    }));
    all
}

fn instruments(findings: &Findings, lang: Lang) -> Markup {
    let listed = &findings.details.conditions.instruments;
    let figure = |it: &Instrument, value: Option<f64>, unit| {
        or_blank(value.map(|value| format!("± {value} {unit}")).or((!it.is_meter).then(|| "—".into())))
    };
    // What the meters called themselves is all that is known of instruments that the job does not list.
    let heard =
        distinct(findings.runs.iter().map(|run| &run.record.setup.meter)).into_iter().filter(|_| listed.is_empty());
    let heard: Vec<_> =
        heard.map(|name| Instrument { name: name.clone(), is_meter: true, ..Instrument::default() }).collect();
    html! {
        h2 { (lang.pick("Instruments", "仪器设备")) }
        table {
            (headings(
                ["Instrument", "Serial number", "Accuracy", "Uncertainty (k = 2)", "Calibration due"],
                ["仪器", "编号", "准确度", "不确定度（k = 2）", "校准有效期至"],
                lang,
            ))
            @for it in listed.iter().chain(&heard) {
                tr {
                    td { (printable(it.name.get(lang))) @if let Some(fixture) = &it.fixture { span .quiet { " (" (fixture) ")" } } }
                    td { (or_blank(it.serial.as_ref().map(|serial| serial.get(lang)))) }
                    td { (figure(it, it.accuracy_percent, "%")) }
                    td { (figure(it, it.uncertainty, "A")) }
                    td { (or_blank(it.calibration_due.map(|due| due.to_string()))) }
                }
            }
        }
    }
}

fn hashes(findings: &Findings, lang: Lang) -> Markup {
    html! {
        h2 { (lang.pick("Records", "原始记录")) }
        table {
            (headings(["Run", "Folder", "SHA-256 of its list of files"], ["试验", "文件夹", "其文件清单的 SHA-256"], lang))
            @for (at, run) in findings.runs.iter().enumerate() {
                tr { td .tight { (annex::number(at)) } td { (printable(&run.folder)) } td .tight { code { (run.hashes.digest()) } } }
            }
        }
        p .quiet { (lang.pick(
            "The annex has the hash of each file, and protosniff verify checks them. That finds a changed file. It is no signature: whoever can change a file can change its hash too, though not on a signed copy of this page.",
            "各文件的哈希值见附录，可用 protosniff verify 核对。哈希值只能发现文件被改动，并非数字签名：能改动文件的人也能改动所存的哈希值，但改不了本页已签字的纸质件。",
        )) }
    }
}
