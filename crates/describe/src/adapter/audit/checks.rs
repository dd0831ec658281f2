//! What can be checked of any described protocol, and how a report words it.

use model::audit::{Basis, Ledger, Wording};
use model::counting::Order;
use model::text::{Text, text};

use crate::Description;
use crate::check::Rule as CheckRule;

fn described() -> Basis {
    Basis { name: "description", title: text!("What the description states", "协议描述的规定") }
}

model::audit_rules! {
    Format = "format", described(),
        text!("Every byte is in a frame", "每个字节都属于某一帧"),
        text!("There are no valid frames.", "没有有效帧。");
    Checksum = "checksum", described(),
        text!("Every frame's check holds", "每帧的校验值正确"),
        text!("The description gives these frames no check.", "协议描述没有为这些帧规定校验。");
    KnownMessages = "known-messages", described(),
        text!("Every frame holds a known message", "每帧都是已知报文"),
        text!("No frame holds a known message.", "没有帧包含已知报文。");
    Lengths = "lengths", described(),
        text!("Every message is as long as its fields", "每条报文的长度与其字段相符"),
        text!("No frame holds a known message.", "没有帧包含已知报文。");
    Ranges = "ranges", described(),
        text!("Values are inside their ranges", "数值在规定范围内"),
        text!("No frame carries a field that has a range.", "没有帧携带规定了范围的字段。");
    Counters = "counters", described(),
        text!("Counters rise by one, or repeat the request's", "计数器逐一递增，或与请求相同"),
        text!("There are no two frames whose counters can be compared.", "没有可比较计数器的两帧。");
    RequestsAnswered = "requests-answered", described(),
        text!("Every request gets its reply", "每次请求都有应答"),
        text!(
            "There is no request whose reply the description names and the capture could show.",
            "没有协议描述指明了应答、且可在记录中核对的请求。"
        );
}

/// The kinds of check in a description, as `crc, sum`.
pub fn kinds_of_check(description: &Description) -> String {
    let mut kinds: Vec<_> = (description.fields.iter().filter_map(|field| field.check.as_ref()))
        .map(|check| match check.rule {
            CheckRule::Sum => "sum",
            CheckRule::Xor => "xor",
            CheckRule::Crc(_) => "crc",
            CheckRule::Formula(_) => "expression",
        })
        .collect();
    kinds.order_by(Ord::cmp);
    kinds.dedup();
    if kinds.is_empty() { "none".into() } else { kinds.join(", ") }
}

pub fn wording(description: &Description, ledger: &Ledger) -> Wording {
    let (name, violations) = (&description.name, ledger.violations(described().name));
    let (all, made) = (ledger.checks.len(), ledger.passed());
    Wording {
        violated: text!(
            "Violations: {violations} of what the description of {name} states.",
            "不符合 {name} 协议描述的规定 {violations} 处。"
        ),
        matched: text!(
            "The capture matches the description of {name}, in the {made} of {all} checks that it supports.",
            "在记录所能支持的 {made} 项检查（共 {all} 项）中，通信与 {name} 的协议描述一致。"
        ),
        settings: (text!("Protocol", "协议"), format!("{name} ({})", description.origin)),
        plots: text!("What the messages say", "报文中的数值"),
        no_plots: text!("No frame carries a voltage, current or temperature.", "没有帧携带电压、电流或温度。"),
        untimed: text!(
            "The capture has no times, so each frame is drawn as one period.",
            "记录中没有时间，图中每一帧按一个周期计。"
        ),
        steps: text!("Messages", "报文"),
        directions: Text {
            en: "Each message is shown with its first values. Directions are as the description gives them. ".into(),
            zh: "每种报文显示其首次出现时的数值。方向取自协议描述。".into(),
        },
        scope: text!(
            "This audit holds the recorded traffic to a description. It does not show whether current flowed, or whether the description is right.",
            "本审核仅将所记录的通信与协议描述对照，不能说明是否有电流流过，也不能说明协议描述本身是否正确。"
        ),
    }
}
