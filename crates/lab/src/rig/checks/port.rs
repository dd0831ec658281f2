//! What is heard on the port while we say nothing.

use std::time::Duration;

use model::text::text;

use crate::bench_check::{BenchCheck, State};
use crate::trace::Trace;

/// Silence is no fault: many devices speak only when they have power, or when they are asked.
pub fn heard(trace: &Trace, time: Duration, is_powered: bool) -> BenchCheck {
    let seconds = time.as_secs_f64();
    let when = match is_powered {
        true => text!("In {seconds:.1} s with the supply on:", "电源打开的 {seconds:.1} s 内："),
        false => text!("In {seconds:.1} s before power was applied:", "上电前的 {seconds:.1} s 内："),
    };
    let (frames, bytes) = trace.heard_since(Duration::ZERO);
    let check =
        |state, found| BenchCheck::new("port", text!("Heard on the port", "端口收到的数据"), state, when.then(&found));
    match (frames, bytes) {
        (_, 0) => check(State::NotChecked, text!("nothing.", "没有数据。")).advising(text!(
            "That is right for a device that waits for power or for a question; otherwise check the wiring.",
            "若设备需上电或被询问后才发送，则属正常；否则请检查接线。"
        )),
        (0, _) => check(State::NotChecked, text!("{bytes} bytes and no valid frame.", "{bytes} 字节，没有有效帧。"))
            .advising(text!(
                "Check the baud rate and the protocol; `protosniff identify` can help.",
                "请检查波特率和协议；可借助 `protosniff identify`。"
            )),
        _ => check(
            State::Good,
            text!("{frames} valid frames in {bytes} bytes.", "{bytes} 字节，其中有效帧 {frames} 个。"),
        ),
    }
}
