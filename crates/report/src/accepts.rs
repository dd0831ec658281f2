//! "What the device accepts", in words for the page and the terminal, and as JSON.

use lab::record::{Accepts, RunOn};
use model::text::{Lang, Text, text};
use model::variations::Departure;
use serde_json::{Value, json};

fn joined(items: impl IntoIterator<Item = Text>) -> Option<Text> {
    Some(Text::join(items, "; ", "；")).filter(|all| !all.en.is_empty())
}

fn listed(items: impl IntoIterator<Item = impl std::fmt::Display>) -> Text {
    Text::list(items.into_iter().map(Text::untranslated))
}

fn voltages(accepts: &Accepts) -> Option<Text> {
    let ((lowest, below), (highest, above)) = accepts.edge(-1.0).zip(accepts.edge(1.0))?;
    let window = match lowest == highest {
        true => text!("only {lowest} V", "仅 {lowest} V"),
        false => text!("{lowest} V to {highest} V", "{lowest} V～{highest} V"),
    };
    let Text { en, zh } = listed(below.into_iter().chain(above).map(|volts| format!("{volts} V")));
    let refused = (!en.is_empty()).then(|| text!("the nearest refused: {en}", "最近的被拒绝值：{zh}"));
    let open = [
        (below, text!("no lower limit was found", "未发现下限")),
        (above, text!("no upper limit was found", "未发现上限")),
    ];
    let open = open.into_iter().filter_map(|(refused, words)| refused.is_none().then_some(words));
    let Text { en, zh } = listed(accepts.strays());
    let strays = (!en.is_empty()).then(|| text!("ALSO ACCEPTED: {en} V", "另外还接受：{zh} V"));
    joined([window].into_iter().chain(refused).chain(open).chain(strays))
}

fn bytes(accepts: &Accepts) -> Option<Text> {
    joined(accepts.bytes().into_iter().map(|(field, bytes)| {
        let those = |wanted| {
            listed((1..).zip(&bytes).filter_map(|(at, is_compared)| (*is_compared == Some(wanted)).then_some(at)))
        };
        let (count, Text { en, zh }) = (bytes.iter().flatten().count(), those(false));
        match count {
            _ if !en.is_empty() => text!("{field}: NOT byte {en}", "{field}：未比较第 {zh} 字节"),
            1 => text!("{field}: its one byte", "{field}：1 个字节"),
            _ => text!("{field}: all {count} that were tried", "{field}：所试的全部 {count} 个字节"),
        }
    }))
}

fn wrong_values(accepts: &Accepts) -> impl Iterator<Item = &(Departure, bool)> {
    accepts.trials.iter().filter(|(departure, _)| matches!(departure, Departure::Value { .. }))
}

fn values(accepts: &Accepts) -> Option<Text> {
    let accepted = wrong_values(accepts).filter(|(_, is_accepted)| *is_accepted).map(|(departure, _)| departure.text());
    let accepted = joined(accepted).map(|all| text!("ACCEPTED:", "被接受：").then(&all));
    accepted.or(wrong_values(accepts).next().map(|_| text!("none accepted", "均未被接受")))
}

fn steps(accepts: &Accepts, insists: bool) -> Option<Text> {
    let steps = accepts.steps().into_iter().filter(|step| step.1 == insists);
    joined(steps.map(|(messages, _)| Text { en: messages.join(" or "), zh: messages.join(" 或 ") }))
}

/// Each row's name and its words. What was not measured has none.
pub fn rows(accepts: &Accepts, lang: Lang) -> Vec<(&'static str, String)> {
    let stop = |RunOn { seconds, has_stopped }| match has_stopped {
        true => text!("{seconds:.2} s after our last message", "我方最后一条报文之后 {seconds:.2} s"),
        false => text!("more than {seconds:.2} s", "超过 {seconds:.2} s"),
    };
    let start = |seconds| text!("{seconds:.2} s at the most", "最长 {seconds:.2} s");
    let rows = [
        (lang.pick("Voltages", "电压"), voltages(accepts)),
        (lang.pick("Bytes compared", "比较的字节"), bytes(accepts)),
        (lang.pick("Other wrong values", "其他错误取值"), values(accepts)),
        (lang.pick("Insists on", "必需的步骤"), steps(accepts, true)),
        (lang.pick("Does without", "可省略的步骤"), steps(accepts, false)),
        (lang.pick("Time to recognise", "互认用时"), accepts.recognises_in.map(start)),
        (lang.pick("Time to stop", "停止用时"), accepts.link_loss.map(stop)),
    ];
    rows.into_iter().filter_map(|(name, words)| Some((name, words?.get(lang).into()))).collect()
}

pub fn json(accepts: &Accepts) -> Value {
    let voltage = accepts.edge(-1.0).zip(accepts.edge(1.0)).map(|((lowest, below), (highest, above))| {
        let tried = accepts.voltages().into_iter().map(|(volts, it)| json!({ "volts": volts, "accepted": it }));
        json!({
            "lowest": lowest, "highest": highest, "refused_below": below, "refused_above": above,
            "also_accepted": accepts.strays(), "tried": tried.collect::<Value>(),
        })
    });
    let value = |(departure, is_accepted): &(Departure, bool)| {
        let Departure::Value { field, value } = departure else { return None };
        Some(json!({ "field": field, "value": value, "accepted": is_accepted }))
    };
    let bytes = accepts.bytes().into_iter().map(|(field, bytes)| json!({ "field": field, "compared": bytes }));
    let steps = accepts.steps().into_iter().map(|(messages, it)| json!({ "messages": messages, "insists": it }));
    json!({
        "voltage": voltage, "bytes": bytes.collect::<Value>(), "steps": steps.collect::<Value>(),
        "values": accepts.trials.iter().filter_map(value).collect::<Value>(),
        "time_to_recognise": accepts.recognises_in,
        "time_to_stop": accepts.link_loss.filter(|it| it.has_stopped).map(|it| it.seconds),
        "still_on_after": accepts.link_loss.filter(|it| !it.has_stopped).map(|it| it.seconds),
    })
}
