//! `charge` by method a): the operator connects real chargers, and we only measure and listen.

use model::mismatch::Kind;
use model::product::Product;
use model::text::text;

use crate::case::Case;
use crate::operator::{Prompt, Task};

pub fn cases(product: &Product) -> Vec<Case> {
    let matched = |name| {
        Case::silent(name, Kind::Control, text!("The pack's own charger.", "电池组的配套充电器。")).connecting(Prompt(
            Task::ConnectOwnCharger,
            text!("Connect the pack's own charger.", "请连接电池组的配套充电器。"),
        ))
    };
    let live = text!(
        "Connect the mismatched charger. Its output must be live and above the pack's present voltage, or the case shows nothing.",
        "请连接不匹配的充电器。其输出必须带电且高于电池组当前电压，否则本用例无效。"
    );
    let mismatched = Case::silent(
        "mismatched-charger",
        Kind::Required,
        text!(
            "A mismatched charger, which the operator confirmed to be live.",
            "不匹配的充电器（操作员已确认其输出带电）。"
        ),
    );
    // To the pack it is a silent charger, to which it may fall back after a wait.
    let mismatched = Case { hold: Some(product.profile.test.silence), may_inherit: false, ..mismatched };
    let unplug = text!("Disconnect every charger from the pack.", "请断开电池组上的所有充电器。");
    let cases = [
        matched("matched-before"),
        mismatched.connecting(Prompt(Task::ConnectMismatchedCharger, live)),
        matched("matched-after"),
    ];
    cases.map(|case| case.after_asking(Task::Disconnect, unplug.clone())).into()
}
