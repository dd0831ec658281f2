//! What the report of an audit says about Appendix A.

use model::audit::{Ledger, Wording};
use model::text::{Text, text};

use super::checks::{OUR_READING, STATED};
use crate::{AppendixA, checksums};

pub fn of(protocol: &AppendixA, ledger: &Ledger, knows_wires: bool) -> Wording {
    let [stated, ours] = [STATED, OUR_READING].map(|basis| ledger.violations(basis));
    let (all, made, link) = (ledger.checks.len(), ledger.passed(), &protocol.link);
    let inferred = text!("Directions are inferred from the opcodes. ", "方向由操作码推断。");
    Wording {
        violated: text!(
            "Violations: {stated} of what Appendix A states, {ours} of our own reading.",
            "不符合附录 A 的规定 {stated} 处，不符合本工具的解读 {ours} 处。"
        ),
        matched: text!(
            "The capture matches Appendix A and our reading of it, in the {made} of {all} checks that it supports.",
            "在记录所能支持的 {made} 项检查（共 {all} 项）中，通信与附录 A 及本工具的解读一致。"
        ),
        settings: (
            text!("Period, checksum", "周期、校验"),
            format!("{} ms, {}", link.period_ms, checksums::describe(link.dialect.checksum())),
        ),
        plots: text!("What the pack's basic frames say", "电池组基本帧中的数值"),
        no_plots: text!("There are no basic frames.", "没有基本帧。"),
        untimed: text!(
            "The capture has no times, so each of the pack's frames is drawn as one period.",
            "记录中没有时间，图中电池组的每一帧按一个周期计。"
        ),
        steps: text!("Handshake", "握手过程"),
        directions: if knows_wires { Text::default() } else { inferred },
        scope: text!(
            "Appendix A of GB 42295-2022 is an informative example. This audit covers the recorded traffic only, and does not show whether current flowed.",
            "GB 42295-2022 附录 A 为资料性示例。本审核仅针对所记录的通信，不能说明是否有电流流过。"
        ),
    }
}
