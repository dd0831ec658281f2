//! The report's guesses, the bytes that the device checks, and what was learned.

use lab::record::{ByteMap, Reaction, RunRecord};
use maud::{Markup, html};
use model::text::Lang;

use super::byte_map::{AMBER, BLUE, Cell, Colour, GREEN, GREY, byte_map, legend};

/// A reaction's colour, its word on the map, and its words in the legend.
fn look(reaction: Reaction, lang: Lang) -> (Colour, &'static str, &'static str) {
    let (colour, en, zh) = match reaction {
        Reaction::Refused => (GREEN, ["checked", "checked: no current"], ["检查", "检查：无电流"]),
        Reaction::Stopped => {
            (BLUE, ["checked later", "checked later: the current stopped"], ["稍后检查", "稍后检查：电流随后停止"])
        }
        Reaction::Ignored => (AMBER, ["ignored", "ignored: the current went on"], ["忽略", "忽略：电流持续"]),
        Reaction::NotTried => (GREY, ["not tried", "framing, or not tried"], ["未试验", "帧结构或未试验"]),
    };
    let [word, words] = lang.pick(en, zh);
    (colour, word, words)
}

fn map(map: &ByteMap, lang: Lang) -> Markup {
    let cells = map.parts.iter().cloned().map(|(label, bytes, reaction)| {
        let (colour, word, _) = reaction.map_or((GREY, "", ""), |reaction| look(reaction, lang));
        Cell { bytes, label, note: word.into(), colour }
    });
    html! { h3 { (map.message) } (byte_map(&map.example, &cells.collect::<Vec<_>>())) }
}

/// The guesses and the byte maps. There are none for a protocol that is known and that we play ourselves.
pub fn sections(record: &RunRecord, lang: Lang) -> Markup {
    let (guesses, messages) = (&record.setup.guesses, &record.ending.byte_maps);
    let reactions = [Reaction::Refused, Reaction::Stopped, Reaction::Ignored, Reaction::NotTried];
    html! {
        @if !guesses.is_empty() {
            h2 { (lang.pick("Guesses", "猜测的字段")) }
            table {
                tr { @for heading in lang.pick(["Line", "Field", "Taken for", "Evidence"], ["行", "字段", "猜测含义", "依据"]) { th { (heading) } } }
                @for guess in guesses {
                    tr { td .tight { (guess.line) } td { (guess.message) "." (guess.field) } td .tight { (guess.means) } td { (guess.evidence) } }
                }
            }
        }
        @if !messages.is_empty() {
            h2 { (lang.pick("Which bytes does the device check?", "被测设备检查哪些字节？")) }
            p { (lang.pick(
                "Each field was changed in turn, under a valid check and after a good control. One other value was tried, and none of them can fail the device. The bytes shown are an example.",
                "每次对照正常后改动一个字段，并保持校验正确。每个字段只试验了一个其他值，其结果不会导致“不通过”。所示字节仅为示例。",
            )) }
            (legend(reactions.map(|reaction| look(reaction, lang)).map(|(colour, _, words)| (colour, words))))
            @for message in messages { (map(message, lang)) }
        }
    }
}
