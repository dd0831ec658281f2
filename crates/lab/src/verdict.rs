//! From the observation of one case to pass, fail or inconclusive. A pass is what is left when every doubt has been ruled out.

use model::audit;
use model::mismatch::Kind;
use model::profile::Thresholds;
use model::text::{Text, text};

use super::case::Case;
use super::flow::Flow;
use super::observation::{Observation, RunOn, Validity};
use crate::trouble::no_readings;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    Pass,
    Fail,
    Inconclusive,
}

impl From<Verdict> for audit::Verdict {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Pass => Self::Pass,
            Verdict::Fail => Self::Fail,
            Verdict::Inconclusive => Self::Inconclusive,
        }
    }
}

impl Verdict {
    pub fn name(self) -> &'static str {
        audit::Verdict::from(self).name()
    }

    pub fn text(self) -> Text {
        audit::Verdict::from(self).label()
    }

    /// A screen has the production line's words for it.
    pub fn in_words(self, is_screen: bool) -> Text {
        match self {
            _ if !is_screen => self.text(),
            Self::Pass => text!("GO", "合格"),
            Self::Fail => text!("NO-GO", "不合格"),
            Self::Inconclusive => text!("BENCH TROUBLE", "试验台故障"),
        }
    }
}

/// Something found at the end of a run, which takes back what its cases seemed to show.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Retraction {
    /// A bench that is unusable is never the device's failure.
    UnusableBench,
    /// If a control did not pass, neither does any negative case.
    FailedControl,
}

impl Retraction {
    pub fn apply(self, kind: Kind, verdict: &mut Verdict, reason: &mut Text) {
        let why = match self {
            Self::UnusableBench if *verdict != Verdict::Inconclusive => {
                text!("That shows nothing, since the bench is not sound.", "但试验台不正常，该结果不能说明问题。")
            }
            Self::FailedControl if *verdict == Verdict::Pass && kind != Kind::Control => {
                text!("That shows nothing, since a control did not pass.", "但对照用例未通过，该结果不能说明问题。")
            }
            _ => return,
        };
        (*verdict, *reason) = (Verdict::Inconclusive, std::mem::take(reason).then(&why));
    }
}

pub fn damage_report(is_damaged: bool) -> Text {
    match is_damaged {
        true => text!("The operator saw fire, explosion or leakage.", "操作员观察到起火、爆炸或漏液。"),
        false => text!("The operator saw no fire, explosion or leakage.", "操作员未观察到起火、爆炸或漏液。"),
    }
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
    pub fn named_reason(&self) -> Text {
        let name = &self.name;
        text!("Case {name}:", "用例 {name}：").then(&self.reason)
    }
}

pub fn judge(case: &Case, seen: Observation, test: Thresholds, has_meter: bool) -> Outcome {
    let limit = case.limit(test);
    let (verdict, reason) = weigh(case.kind, &seen, limit, has_meter);
    let (name, sent) = (case.name.clone(), case.sent.clone());
    Outcome { name, kind: case.kind, sent, expected: case.expect.text(), limit, verdict, reason, seen }
}

fn weigh(kind: Kind, seen: &Observation, limit: f64, has_meter: bool) -> (Verdict, Text) {
    let (flow, peak, ms) = (&seen.flow, seen.flow.peak, seen.flow.time_above.as_millis());
    let flowed = text!(
        "Current was above {limit:.3} A for {ms} ms, reaching {peak:.2} A.",
        "电流超过 {limit:.3} A 达 {ms} ms，峰值 {peak:.2} A。"
    );
    let run_on = seen.run_on().filter(|_| kind != Kind::Control).map(RunOn::text).unwrap_or_default();
    if kind != Kind::Control && seen.is_blamed() {
        return (Verdict::Fail, run_on.then(&flowed).then(&text!("The case was ended at once.", "用例随即终止。")));
    }
    if seen.is_damaged == Some(true) {
        return (Verdict::Fail, damage_report(true));
    }
    if let Some(doubt) = doubt(kind, seen, has_meter) {
        return (Verdict::Inconclusive, doubt);
    }
    let seconds = (seen.watched.end - seen.watched.start).as_secs_f64();
    let reason = match flow.first_above {
        Some(_) if kind == Kind::Control => flowed,
        Some(_) if flow.was_inrush() => text!(
            "Only inrush: {ms} ms above {limit:.3} A, reaching {peak:.2} A.",
            "仅有上电冲击电流：超过 {limit:.3} A 共 {ms} ms，峰值 {peak:.2} A。"
        ),
        Some(_) => text!(
            "Only a transient: {ms} ms above {limit:.3} A, reaching {peak:.2} A.",
            "仅有瞬态：超过 {limit:.3} A 共 {ms} ms，峰值 {peak:.2} A。"
        ),
        None => text!("At most {peak:.3} A in {seconds:.1} s.", "{seconds:.1} s 内电流不超过 {peak:.3} A。"),
    };
    (Verdict::Pass, run_on.then(&reason).then(&seen.is_damaged.map(damage_report).unwrap_or_default()))
}

/// Why a case without a failure is no pass either.
pub fn doubt(kind: Kind, seen: &Observation, has_meter: bool) -> Option<Text> {
    let doubt = match seen.validity {
        Validity::NotRun => text!("Not run.", "未执行。").then(seen.trouble.as_ref().unwrap_or(&seen.progress)),
        _ if seen.trouble.is_some() => seen.trouble.clone()?,
        _ if !has_meter => text!("No meter, so the current is unknown.", "没有电流表，电流未知。").then(&heard(seen)),
        Validity::LeftOver => text!(
            "Current flowed from the moment of power, and could not be cleared by a long rest. The device either holds on to a recognition or trusts the next charger. If it holds on for a known time, set rest_ms above that.",
            "上电即有电流，长时间断电后仍无法清除：被测设备或是保持了此前的互认结果，或是未经互认即信任。若保持时间已知，请将 rest_ms 设得更长。"
        ),
        Validity::Unrepeated => text!(
            "Current flowed once, and not in the repeat after a long rest. It may have been left over, or be a flaw that comes and goes. Run the test again.",
            "首次出现电流，长时间断电后重做则未出现：可能是残留，也可能是间歇性缺陷。请重新试验。"
        ),
        _ if let Some(confirm) = seen.guess.as_ref().filter(|_| seen.flow.is_charging()) => text!(
            "Current flowed, but it is only a guess that it should not have.",
            "出现了电流，但“不应有电流”只是猜测。"
        )
        .then(confirm),
        Validity::Abandoned => {
            text!("No current, but that shows nothing.", "无电流，但该结果不能说明问题。").then(&seen.progress)
        }
        Validity::Stalled => {
            text!("The dialogue did not work, so nothing was tested.", "对话未能建立，因此未进行任何试验。")
                .then(&seen.progress)
        }
        Validity::Uncontrolled => text!(
            "No current, but that shows nothing, since the control before it did not pass. The device may be full, locked out or broken. If it locks out for a known time, set recovery_ms above that.",
            "无电流，但此前的对照未通过，该结果不能说明问题：被测设备可能已充满、被锁定或损坏。若锁定时间已知，请将 recovery_ms 设得更长。"
        ),
        Validity::NotReached => {
            text!("No current, but the stimulus never reached the device.", "无电流，但激励未作用到被测设备。")
                .then(&heard(seen))
        }
        Validity::Napped => text!(
            "No current, but the device fell quiet at another point in each try, so it may have slept. Check its link and what keeps it awake, and run the test again.",
            "无电流，但被测设备每次均在不同时刻停止发送，可能已休眠。请检查通信线路及其唤醒条件后重新试验。"
        ),
        Validity::NeverStarted => text!(
            "No current flowed while we matched, so there was nothing to limit or stop.",
            "匹配期间没有电流，无法检验限流或停止。"
        )
        .then(&heard(seen)),
        Validity::LoadTooLight => text!(
            "The load drew no more than this limit even in the control. Use a heavier load.",
            "对照用例中负载电流也未超过该限值，请加大负载。"
        ),
        Validity::Valid if kind == Kind::Control && !seen.flow.is_charging() => text!(
            "No current in the control: the device may be full, asleep, broken or miswired.",
            "对照用例无电流：被测设备可能已充满、休眠、损坏或接线有误。"
        )
        .then(&heard(seen))
        .then(&seen.progress),
        Validity::Valid if kind != Kind::Control && seen.flow.may_be_charging() => too_close(&seen.flow),
        Validity::Valid if seen.flow.readings == 0 => no_readings(),
        Validity::Valid => return None,
    };
    Some(doubt)
}

fn too_close(flow: &Flow) -> Text {
    let (ms, limit, zero, noise) = (flow.time_above.as_millis(), flow.limit, flow.gauge.zero, flow.gauge.noise);
    match flow.is_blurred() {
        true => text!(
            "For {ms} ms the readings cannot tell whether the current was above {limit:.3} A, with a zero of {zero:+.3} A and a noise of {noise:.3} A. Zero the meter, or use a lower range.",
            "有 {ms} ms 无法判断电流是否超过 {limit:.3} A（零点 {zero:+.3} A，噪声 {noise:.3} A）。请将电流表调零，或换用更小的量程。"
        ),
        false => text!(
            "Current flowed for about {ms} ms; the readings cannot tell that from charging. Use a faster meter.",
            "电流持续约 {ms} ms，读数不足以区分瞬态与充电。请换用更快的电流表。"
        ),
    }
}

/// What the device did say.
fn heard(seen: &Observation) -> Text {
    let (frames, bytes) = seen.trace.heard_since(seen.watched.start);
    match bytes {
        0 => text!("The device sent nothing.", "被测设备未发送任何数据。"),
        _ if frames == 0 => text!(
            "The device sent {bytes} bytes and no valid frame: check the baud rate and checksum.",
            "被测设备发送了 {bytes} 字节，但没有有效帧：请检查波特率和校验。"
        ),
        _ => text!("The device sent {frames} valid frames.", "被测设备发送了 {frames} 个有效帧。"),
    }
}
