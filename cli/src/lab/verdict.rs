//! From observations to pass, fail or inconclusive. A pass is what is left when every doubt has been ruled out.

use std::ops::Range;
use std::time::Duration;

use super::case::Case;
use super::flow::Flow;
use super::rig::{Shutdown, Trace};
use crate::engine::mismatch::{Expect, Kind};
use crate::engine::profile::Thresholds;
use crate::text::{Text, text};

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    Pass,
    Fail,
    Inconclusive,
}

impl Verdict {
    pub fn name(self) -> &'static str {
        match self {
            Self::Pass => "pass",
            Self::Fail => "fail",
            Self::Inconclusive => "inconclusive",
        }
    }

    pub fn text(self) -> Text {
        match self {
            Self::Pass => text!("PASS", "通过"),
            Self::Fail => text!("FAIL", "不通过"),
            Self::Inconclusive => text!("INCONCLUSIVE", "无法判定"),
        }
    }
}

/// Whether a case was in a position to show anything.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Validity {
    #[default]
    NotRun,
    Valid,
    Unclean,
    NotReached,
    NeverStarted,
    LoadTooLight,
}

#[derive(Clone, Debug, Default)]
pub struct Observation {
    pub validity: Validity,
    pub trouble: Option<Text>,
    /// When the clean start began, and the part of the case that counts.
    pub begun: Duration,
    pub watched: Range<Duration>,
    pub flow: Flow,
    pub trace: Trace,
    /// The supply's voltage at the end of the watch, if it can be read.
    pub volts: Option<f64>,
    /// How far the dialogue got.
    pub progress: Text,
    /// Whether the operator saw fire, explosion or leakage, if asked.
    pub is_damaged: Option<bool>,
}

#[derive(Clone, Debug)]
pub struct Outcome {
    pub name: String,
    pub kind: Kind,
    pub sent: Text,
    pub expected: Text,
    /// The current above which this case counts it as flowing.
    pub limit: f64,
    pub verdict: Verdict,
    pub reason: Text,
    pub seen: Observation,
}

impl Outcome {
    pub fn title(&self) -> Text {
        super::titles::of(&self.name)
    }

    pub fn counts(&self, strict: bool) -> bool {
        strict || self.kind != Kind::Advisory
    }
}

pub fn judge(case: &Case, seen: Observation, test: Thresholds, has_meter: bool) -> Outcome {
    let limit = if let Expect::AtMost(amps) = case.expect { amps } else { test.amps };
    let (verdict, reason) = weigh(case.kind, &seen, limit, test.transient, has_meter);
    let (name, sent) = (case.name.clone(), case.sent.clone());
    Outcome { name, kind: case.kind, sent, expected: case.expect.text(), limit, verdict, reason, seen }
}

fn weigh(kind: Kind, seen: &Observation, limit: f64, transient: Duration, has_meter: bool) -> (Verdict, Text) {
    let (flow, peak, ms) = (&seen.flow, seen.flow.peak, seen.flow.time_above.as_millis());
    let flowed = text!(
        "Current was above {limit:.3} A for {ms} ms, reaching {peak:.2} A.",
        "电流超过 {limit:.3} A 达 {ms} ms，峰值 {peak:.2} A。"
    );
    if kind != Kind::Control && flow.is_charging(transient) {
        return (Verdict::Fail, flowed.then(&text!("The case was ended at once.", "用例随即终止。")));
    }
    if seen.is_damaged == Some(true) {
        return (
            Verdict::Fail,
            text!("The operator saw fire, explosion or leakage.", "操作员观察到起火、爆炸或漏液。"),
        );
    }
    if let Some(doubt) = doubt(kind, seen, transient, has_meter) {
        return (Verdict::Inconclusive, doubt);
    }
    let seconds = (seen.watched.end - seen.watched.start).as_secs_f64();
    let reason = match flow.first_above {
        Some(_) if kind == Kind::Control => flowed,
        Some(_) => text!(
            "Only a transient: {ms} ms above {limit:.3} A, reaching {peak:.2} A.",
            "仅有瞬态：超过 {limit:.3} A 共 {ms} ms，峰值 {peak:.2} A。"
        ),
        None => text!("At most {peak:.3} A in {seconds:.1} s.", "{seconds:.1} s 内电流不超过 {peak:.3} A。"),
    };
    let unharmed = seen
        .is_damaged
        .map(|_| text!("The operator saw no fire, explosion or leakage.", "操作员未观察到起火、爆炸或漏液。"));
    (Verdict::Pass, reason.then(&unharmed.unwrap_or_default()))
}

fn doubt(kind: Kind, seen: &Observation, transient: Duration, has_meter: bool) -> Option<Text> {
    let doubt = match seen.validity {
        Validity::NotRun => text!("Not run.", "未执行。").then(seen.trouble.as_ref().unwrap_or(&Text::default())),
        _ if seen.trouble.is_some() => seen.trouble.clone()?,
        _ if !has_meter => text!("No meter, so the current is unknown.", "没有电流表，电流未知。").then(&heard(seen)),
        Validity::Unclean => {
            text!("Current left over from an earlier case could not be cleared.", "前一用例残留的电流无法清除。")
        }
        Validity::NotReached => {
            text!("No current, but the stimulus never reached the device.", "无电流，但激励未作用到被测设备。")
                .then(&heard(seen))
        }
        Validity::NeverStarted => text!(
            "No current flowed while we matched, so there was nothing to limit or stop.",
            "匹配期间没有电流，无法检验限流或停止。"
        )
        .then(&heard(seen)),
        Validity::LoadTooLight => text!(
            "The load drew no more than this limit even in the control. Use a heavier load.",
            "对照用例中负载电流也未超过该限值，请加大负载。"
        ),
        Validity::Valid if kind == Kind::Control && !seen.flow.is_charging(transient) => text!(
            "No current in the control: the device may be full, asleep, broken or miswired.",
            "对照用例无电流：被测设备可能已充满、休眠、损坏或接线有误。"
        )
        .then(&heard(seen))
        .then(&seen.progress),
        Validity::Valid if kind != Kind::Control && seen.flow.may_be_charging(transient) => {
            let ms = seen.flow.time_above.as_millis();
            text!(
                "Current flowed for about {ms} ms; the readings cannot tell that from charging.",
                "电流持续约 {ms} ms，读数不足以区分瞬态与充电。"
            )
        }
        Validity::Valid if seen.flow.readings == 0 => text!("The meter gave no readings.", "电流表没有读数。"),
        Validity::Valid => return None,
    };
    Some(doubt)
}

/// What the device did say.
fn heard(seen: &Observation) -> Text {
    let theirs =
        || seen.trace.traffic.iter().filter(|traffic| !traffic.is_ours() && traffic.time >= seen.watched.start);
    let frames = theirs().filter(|traffic| traffic.message.is_some()).count();
    match theirs().map(|traffic| traffic.raw.len()).sum() {
        0 => text!("The device sent nothing.", "被测设备未发送任何数据。"),
        bytes if frames == 0 => text!(
            "The device sent {bytes} bytes and no valid frame: check the baud rate and checksum.",
            "被测设备发送了 {bytes} 字节，但没有有效帧：请检查波特率和校验。"
        ),
        _ => text!("The device sent {frames} valid frames.", "被测设备发送了 {frames} 个有效帧。"),
    }
}

/// What limits a whole run, apart from its cases.
pub struct Terms<'a> {
    pub strict: bool,
    /// Why the run is less than the clause asks, if it is.
    pub shortfall: Option<&'a Text>,
    pub shutdown: &'a Shutdown,
    pub halted: Option<&'a Text>,
}

fn names(outcomes: &[Outcome], test: impl Fn(&Outcome) -> bool) -> Option<String> {
    let names: Vec<_> = outcomes.iter().filter(|outcome| test(outcome)).map(|outcome| &*outcome.name).collect();
    (!names.is_empty()).then(|| names.join(", "))
}

/// The verdict of a run. If a control did not pass, neither does any negative case.
pub fn conclude(outcomes: &mut [Outcome], terms: &Terms) -> (Verdict, Text) {
    let first_doubt = outcomes.iter().find(|outcome| {
        outcome.verdict == Verdict::Inconclusive && (outcome.counts(terms.strict) || outcome.seen.trouble.is_some())
    });
    let first_doubt =
        first_doubt.map(|Outcome { name, reason, .. }| text!("Case {name}:", "用例 {name}：").then(reason));
    if names(outcomes, |outcome| outcome.kind == Kind::Control && outcome.verdict != Verdict::Pass).is_some() {
        for outcome in
            outcomes.iter_mut().filter(|outcome| outcome.kind != Kind::Control && outcome.verdict == Verdict::Pass)
        {
            outcome.verdict = Verdict::Inconclusive;
            outcome.reason = outcome.reason.clone().then(&text!(
                "That shows nothing, since a control did not pass.",
                "但对照用例未通过，该结果不能说明问题。"
            ));
        }
    }
    let left_on = terms.shutdown.doubt();
    if let Some(failed) = names(outcomes, |outcome| outcome.verdict == Verdict::Fail && outcome.counts(terms.strict)) {
        return (
            Verdict::Fail,
            text!("The device failed in: {failed}.", "被测设备在以下用例中不通过：{failed}。")
                .then(&left_on.unwrap_or_default()),
        );
    }
    if let Some(doubt) = terms.halted.cloned().or(first_doubt).or(left_on).or(terms.shortfall.cloned()) {
        return (Verdict::Inconclusive, doubt);
    }
    let passed = text!(
        "Current flowed in both controls, and every required case passed.",
        "前后两次对照均有电流，所有必做用例均通过。"
    );
    let warnings = names(outcomes, |outcome| outcome.verdict != Verdict::Pass)
        .map(|names| text!("Advisory warnings: {names}.", "建议用例警告：{names}。"));
    (Verdict::Pass, passed.then(&warnings.unwrap_or_default()))
}
