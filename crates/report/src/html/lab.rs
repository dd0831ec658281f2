//! The page of one run.

use std::time::Duration;

use lab::bench_check::{BenchCheck, State};
use lab::record::{CaseRecord, RunRecord, Subject, Thresholds};
use lab::shutdown::Shutdown;
use lab::suite::{Method, Suite};
use lab::titles;
use maud::{Markup, html};
use model::text::{Lang, Text, text};

use super::{banner, evidence, facts, page};

pub fn render(record: &RunRecord, lang: Lang) -> String {
    let unlisted = record.case_count - record.cases.len();
    let body = html! {
        (banner(record.ending.verdict.name(), record.verdict_text().get(lang), record.ending.reason.get(lang)))
        @for danger in record.dangers() { p { span .badge.fail { (lang.pick("Alarm during the run", "试验期间的警报")) } " " (danger.get(lang)) } }
        @for caveat in record.caveats() { p { span .badge.warning { (lang.pick("Note", "注意")) } " " (caveat.get(lang)) } }
        (facts(identities(record, lang)))
        p { (scope(&record.setup.subject).get(lang)) }
        div .signatures { @for label in lang.pick(["Tested by", "Reviewed by", "Date"], ["试验员", "审核", "日期"]) { div { (label) } } }
        @if let Some(accepts) = &record.ending.accepts { (super::accepts::section(accepts, lang)) }
        h2 { (lang.pick("Cases", "用例")) }
        table {
            @for (index, case) in record.cases.iter().enumerate() {
                tr {
                    td .case-name { a href={ "#case-" (index) } { (titled(&case.name, lang)) } }
                    td .tight.quiet { (case.kind.text().get(lang)) }
                    td .tight { (badge(case, record, lang)) }
                    td { (case.reason.get(lang)) }
                }
            }
            @for (name, reason) in record.not_applicable() {
                tr {
                    td .case-name { (titled(name, lang)) }
                    td .tight colspan="2" { span .badge.skipped { (lang.pick("NOT APPLICABLE", "不适用")) } }
                    td { (reason.get(lang)) }
                }
            }
        }
        @if unlisted > 0 {
            p .quiet { (text!("{unlisted} more cases are in report.json.", "其余 {unlisted} 个用例见 report.json。").get(lang)) }
        }
        (bench(record, lang))
        @if record.protection_clause().is_some() {
            h2 { (lang.pick("Observations", "观察记录")) }
            div .signatures { @for label in lang.pick(["Fire", "Explosion", "Leakage"], ["起火", "爆炸", "漏液"]) { div { (label) } } }
        }
        (super::assumptions::sections(record, lang))
        h2 { (lang.pick("Thresholds", "判据")) }
        p { (thresholds(record).get(lang)) }
        h2 { (lang.pick("Evidence", "试验证据")) }
        (evidence::legend(lang))
        @for (index, case) in record.cases.iter().enumerate() {
            @if let Some(evidence) = &case.evidence {
                section .case #{ "case-" (index) } {
                    h3 { (titled(&case.name, lang)) " " (badge(case, record, lang)) }
                    (evidence::section(case, evidence, record, lang))
                }
            }
        }
        (profile_and_protocol(record, lang))
    };
    page(lang, record.setup.subject.title().get(lang), body)
}

pub(crate) fn profile_and_protocol(record: &RunRecord, lang: Lang) -> Markup {
    html! {
        h2 { (lang.pick("Profile", "配置文件")) }
        pre { (record.setup.profile.text) }
        @if let Some(description) = &record.setup.description {
            h2 { (lang.pick("Description of the protocol", "协议描述文件")) }
            pre { (description.text) }
        }
    }
}

/// A case's title, and the name that `--case` and the recording know it by.
pub(crate) fn titled(name: &str, lang: Lang) -> Markup {
    let title = titles::of(name);
    html! { (title.get(lang)) @if title.en != name { " " code .quiet { (name) } } }
}

pub(crate) fn bench(record: &RunRecord, lang: Lang) -> Markup {
    html! {
        @if !record.ending.checks.is_empty() {
            h2 { (lang.pick("The bench", "试验台检查")) }
            table { @for check in &record.ending.checks { (finding(check, lang)) } }
        }
    }
}

fn finding(check: &BenchCheck, lang: Lang) -> Markup {
    let class = match check.state {
        State::Good => "pass",
        State::NotChecked => "skipped",
        State::Poor => "warning",
        State::Unusable => "fail",
    };
    html! {
        tr {
            td .tight { (check.title.get(lang)) }
            td .tight { span .badge.(class) { (check.state.text().get(lang)) } }
            td { (check.words().get(lang)) }
        }
    }
}

pub(crate) fn badge(case: &CaseRecord, record: &RunRecord, lang: Lang) -> Markup {
    let (class, word) = if case.is_warning(record.is_strict()) {
        ("warning", text!("WARNING", "警告"))
    } else {
        (case.verdict.name(), case.verdict.text())
    };
    html! { span .badge.(class) { (word.get(lang)) } }
}

/// The method in words. Only `charge` has a choice of two.
pub(crate) fn method(subject: &Subject, lang: Lang) -> Option<&'static str> {
    let Subject::Suite { suite: Suite::Charge, method, .. } = subject else { return None };
    Some(match method {
        Method::A => lang.pick("a) real chargers, connected by the operator", "a) 由操作员连接实物充电器"),
        Method::B => lang.pick("b) a communication simulator", "b) 通信模拟器"),
    })
}

fn given(value: Option<String>, lang: Lang) -> String {
    value.unwrap_or(lang.pick("not given", "未填写").into())
}

fn identities(record: &RunRecord, lang: Lang) -> Vec<(&'static str, String)> {
    let mut rows = match &record.setup.subject {
        subject @ Subject::Suite { standard, clause, .. } => {
            let method = method(subject, lang).map(|method| (lang.pick("Method", "方法"), method.into()));
            let conditions =
                standard.conditions().map(|text| (lang.pick("Conditions", "试验条件"), text.get(lang).into()));
            [(lang.pick("Clause", "依据"), clause.get(lang).into())]
                .into_iter()
                .chain(method)
                .chain(conditions)
                .collect()
        }
        Subject::Fuzz { seed, .. } => {
            let saved =
                record.ending.findings.iter().map(|file| (lang.pick("Saved finding", "已保存的用例"), file.clone()));
            [(lang.pick("Seed", "随机种子"), seed.to_string())].into_iter().chain(saved).collect::<Vec<_>>()
        }
        Subject::Screen { .. } => Vec::new(),
    };
    rows.push((lang.pick("Sample", "样品"), given(record.setup.sample.clone(), lang)));
    [rows, set_up(record, lang)].concat()
}

pub(crate) fn set_up(record: &RunRecord, lang: Lang) -> Vec<(&'static str, String)> {
    let profile = &record.setup.profile;
    let shutdown = match &record.ending.shutdown {
        Shutdown::Confirmed => text!("confirmed off", "已确认关闭"),
        Shutdown::Unconfirmed => text!("not confirmed off", "未确认关闭"),
        Shutdown::Failed(cause) => text!("MAY STILL BE ON.", "可能仍未关闭。").then(cause),
    };
    let appendix = match record.setup.subject {
        Subject::Screen { .. } => lang.pick("Appendix A", "附录 A"),
        _ => lang.pick("GB 42295-2022, Appendix A", "GB 42295-2022 附录 A"),
    };
    let protocol =
        record.setup.description.as_ref().map_or(appendix.into(), |used| format!("{} ({})", used.name, used.origin));
    let port =
        record.setup.port.as_ref().map(|port| format!("{port}, {}", record.setup.link).trim_end_matches(", ").into());
    let took = humantime::format_duration(Duration::from_secs(record.ending.duration as u64));
    vec![
        (lang.pick("Operator", "操作员"), given(record.setup.operator.clone(), lang)),
        (lang.pick("Started", "开始时间"), format!("{} ({took})", record.setup.started_locally)),
        (
            lang.pick("Profile", "配置文件"),
            profile.name.as_ref().map_or(profile.origin.clone(), |name| format!("{name} ({})", profile.origin)),
        ),
        (lang.pick("Protocol", "协议"), protocol),
        (lang.pick("Port", "端口"), given(port, lang)),
        (lang.pick("Meter", "电流表"), record.setup.meter.get(lang).into()),
        (lang.pick("Supply", "电源"), format!("{}; {}", record.setup.supply.get(lang), shutdown.get(lang))),
    ]
}

pub(crate) fn thresholds(record: &RunRecord) -> Text {
    let Thresholds { hold_ms, threshold: amps, transient_ms: transient, max_gap_ms: gap } = record.setup.thresholds;
    let hold = hold_ms as f64 / 1000.0;
    let flow = text!(
        "Current flows when it is above {amps} A for more than {transient} ms in total within a case, with readings at most {gap} ms apart.",
        "在一个用例中，电流超过 {amps} A 的累计时间大于 {transient} ms 即视为有电流；相邻读数的间隔不超过 {gap} ms。"
    );
    let mut watch = text!("A case is watched for {hold} s or more.", "每个用例至少观察 {hold} s。");
    if record.ending.accepts.is_some() {
        watch = watch.then(&text!(
            "In a family of variations, each is watched for at least twice the time that the controls needed.",
            "对于成组的变化，每种变化的观察时间不少于对照用时的两倍。"
        ));
    }
    let ours = match record.setup.subject {
        Subject::Suite { strict: true, .. } => {
            watch.then(&text!("Advisory cases count in this run.", "本次试验中建议用例计入结论。"))
        }
        Subject::Suite { .. } => watch
            .then(&text!("Advisory cases go beyond the clause, and only warn.", "建议用例超出条款要求，仅作警告。")),
        Subject::Fuzz { .. } => Text::default(),
        Subject::Screen { .. } => {
            let watch = text!(
                "Each wrong charger is watched for at least 1.25 times as long as the first control needed.",
                "每种错误充电器的观察时间不少于首次对照用时的 1.25 倍。"
            );
            return flow.then(&watch);
        }
    };
    flow.then(&ours).then(&text!(
        "The case list and these thresholds are protosniff's own; the standards give none.",
        "用例清单和上述判据由 protosniff 自行规定，标准中并未给出。"
    ))
}

fn scope(subject: &Subject) -> Text {
    match subject {
        Subject::Suite { .. } => text!(
            "The verdict covers this sample, under these cases, on this bench. It does not establish conformity with the standard as a whole.",
            "结论仅适用于本样品在本试验台上执行的上述用例，不代表符合标准的全部要求。"
        ),
        Subject::Fuzz { .. } => text!(
            "No finding means only that these cases found none. No standard asks for this test.",
            "未发现问题仅表示这些用例未触发问题。本测试并非标准要求。"
        ),
        Subject::Screen { .. } => text!(
            "This screen looks for a unit that was built or flashed wrongly. It is no type test, and does not establish conformity with any standard.",
            "本筛查用于发现装配或烧录错误的产品，不是型式试验，不代表符合任何标准。"
        ),
    }
}
