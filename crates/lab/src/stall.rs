//! Why a first control failed, where waiting cannot mend it: the two ends do not understand each other.

use model::error::Result;
use model::product::Product;
use model::side::Side;
use model::stream::Record;
use model::text::{Text, text};

use super::observation::Observation;

/// Fewer may be the glitches of a line that is switched.
const FEWEST_BYTES: usize = 8;
/// Under a wrong check, one frame in 256 is still valid by chance.
const LEAST_PERCENT_IN_FRAMES: usize = 5;

/// `None` if the dialogue got far enough, so that the device may only be slow, full or locked out.
pub fn why(
    product: &Product,
    device: Side,
    speaks: bool,
    seen: &Observation,
    traffic: &[Record],
) -> Result<Option<Text>> {
    let (protocol, heard) =
        (product.protocol(), || traffic.iter().filter(|it| !it.is_ours() && it.time >= seen.watched.start));
    let bytes: Vec<_> = heard().flat_map(|record| &record.raw).copied().collect();
    let understood: usize = heard().filter(|record| record.message.is_some()).map(|record| record.raw.len()).sum();
    let name = protocol.description().map_or("Appendix A", |description| &description.origin);
    let next_step = match protocol.description() {
        Some(_) => text!("Compare the description with the maker's manual.", "请对照厂商说明书检查协议描述。"),
        None => text!(
            "If the device speaks its maker's own protocol, name that with --protocol, or learn it with `protosniff learn` or --through.",
            "若设备使用厂商自有协议，请通过 --protocol 指定，或用 `protosniff learn`、--through 学习。"
        ),
    };
    let (count, is_bus) = (bytes.len(), protocol.medium().is_bus());
    let is_garbled = understood == 0 || !is_bus && 100 * understood < LEAST_PERCENT_IN_FRAMES * count;
    let what = if count >= FEWEST_BYTES && is_garbled {
        let cause = (!is_bus).then(|| analysis::diagnose::why_no_frames(&bytes, &*protocol));
        let cause = cause
            .map(Text::translated)
            .map(|Text { en, zh }| text!("The likely cause: {en}.", "可能的原因：{zh}。"))
            .unwrap_or_default();
        text!(
            "The device sent {count} bytes, which are no messages of {name}.",
            "被测设备发送了 {count} 字节，但不是 {name} 的报文。"
        )
        .then(&cause)
    } else if speaks && understood == 0 {
        text!(
            "The device never spoke {name} to us. Check the wiring, the baud rate, and that it is awake.",
            "未收到被测设备的任何 {name} 报文。请检查接线、波特率及设备是否已唤醒。"
        )
    } else if let Some(step) = product.dialogue()?.variations(device).missing_step(&seen.tape) {
        text!("The dialogue stopped before our step `{step}`.", "对话未进行到我方的“{step}”这一步。")
    } else {
        return Ok(None);
    };
    Ok(Some(what.then(&seen.progress).then(&next_step)))
}
