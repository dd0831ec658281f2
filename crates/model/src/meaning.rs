//! A valid frame as its protocol understands it. Nothing is worked out until it is asked for.

use super::decimal::Decimal;
use super::message::{Item, Label, Message, Reading};
use crate::phrases::{printable, spaced_hex};

/// The part that a message plays in a dialogue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// It needs no reply.
    Statement,
    Question,
    Answer,
}

pub trait Meaning {
    /// Its place among the protocol's messages. `None` for a frame that holds but matches no message.
    fn index(&self) -> Option<usize>;

    fn name(&self) -> Option<&str>;

    /// `battery`, `charger` or another device, where the protocol says who sends this.
    fn sender(&self) -> Option<&str>;

    fn part(&self) -> Part;

    fn readings(&self, each: &mut dyn FnMut(&Reading));

    /// The readings with the marks, lengths and checks too, where the protocol has fields for them.
    fn all_readings(&self, each: &mut dyn FnMut(&Reading)) {
        self.readings(each);
    }

    /// Short names of what is odd about the frame.
    fn warnings(&self) -> Vec<&str>;

    /// The owned values. A frame that matches no message has an empty name.
    fn message(&self) -> Message;

    /// For people, and safe to print: `cells (battery): cell [3.909, 3.901] V, current 1.20 A`.
    fn words(&self) -> String {
        let mut text = self.name().unwrap_or("unknown message").to_owned();
        text.extend(self.sender().map(|sender| format!(" ({sender})")));
        // For each open bracket, whether it is a list.
        let (mut open, mut separator) = (Vec::new(), ": ");
        self.readings(&mut |Reading { label, item, .. }| {
            let is_member = open.last() == Some(&true);
            if !matches!(item, Item::CloseList | Item::CloseGroup) {
                text += separator;
                text.extend((!is_member).then(|| format!("{} ", label.name)));
            }
            text.push_str(&item_words(*item));
            separator = ", ";
            match item {
                Item::OpenList | Item::OpenGroup => {
                    open.push(*item == Item::OpenList);
                    separator = "";
                }
                Item::CloseList | Item::CloseGroup => _ = open.pop(),
                _ => {}
            }
            if !label.unit.is_empty() && (*item == Item::CloseList || matches!(item, Item::Number(_) if !is_member)) {
                text.push_str(&format!(" {}", label.unit));
            }
        });
        printable(&text).into()
    }
}

impl dyn Meaning + '_ {
    /// The first number in each of the fields `labels`, with the field's place among them.
    pub fn numbers_in(&self, labels: &[Label]) -> Vec<(usize, Decimal)> {
        let mut numbers: Vec<(usize, Decimal)> = Vec::new();
        self.readings(&mut |reading| {
            if let Item::Number(number) = reading.item
                && let Some(index) = labels.iter().position(|label| label.id == reading.label.id)
                && numbers.iter().all(|(seen, _)| *seen != index)
            {
                numbers.push((index, number));
            }
        });
        numbers
    }
}

fn item_words(item: Item) -> String {
    match item {
        Item::Null => "-".into(),
        Item::Bool(is_set) => is_set.to_string(),
        Item::Number(number) => number.to_string(),
        Item::Name(name) => name.into(),
        Item::Text(text) => format!("\"{}\"", text.text()),
        Item::Bytes(bytes) => format!("<{}>", spaced_hex(bytes)),
        Item::OpenList => "[".into(),
        Item::CloseList => "]".into(),
        Item::OpenGroup => "{".into(),
        Item::CloseGroup => "}".into(),
    }
}
