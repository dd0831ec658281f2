//! From frames to messages, meanings and a dialogue, and the description that says it all.

use std::fmt::Write;
use std::sync::Arc;

use describe::meaning::Meaning;
use describe::{Description, VERSION};
use model::can::Id;
use model::error::Result;
use model::phrases::{count, printable};
use model::profile::Profile;
use model::profile::link::PERIODS_MS;
use model::pulses::Pulses;
use model::side::Side;

use super::columns::{self, Columns};
use super::dialogue::Dialogue;
use super::exchange::{self, Exchange, Pack};
use super::fields::{self, Field, Role};
use super::messages::{self, Message};
use super::traffic::{CanForm, Traffic};
use super::{identity, inner_check, pulses, ratings, secrets, sorting};

const LINE: usize = 118;
const EXAMPLES_TRIED: usize = 8;

#[derive(Clone, Copy)]
pub struct Options<'a> {
    /// For the description: letters, digits, `-` and `_`.
    pub name: &'a str,
    /// Its voltage and current are looked for.
    pub profile: Option<&'a Profile>,
    pub pack: Pack<'a>,
    pub baud: Option<u32>,
    /// On the single wire, as `settle_bit_order` gives them.
    pub pulses: Option<Pulses>,
}

impl Default for Options<'_> {
    fn default() -> Self {
        Self { name: "learned", profile: None, pack: Pack::Unknown, baud: None, pulses: None }
    }
}

pub struct Draft {
    pub traffic: Traffic,
    pub messages: Vec<Message>,
    exchange: Exchange,
    dialogue: Dialogue,
}

impl Draft {
    pub fn new(traffic: Traffic, options: &Options) -> Self {
        let mut messages =
            if traffic.medium().is_bus() { sorting::by_identifier(&traffic) } else { sorting::by_selectors(&traffic) };
        let exchange = exchange::study(&traffic, &mut messages, options.pack);
        if !traffic.medium().is_bus() {
            messages::name(&mut messages);
        }
        let columns: Vec<_> = messages.iter().map(|message| Columns::of(message, &traffic)).collect();
        for (message, own) in messages.iter_mut().zip(&columns) {
            message.fields = columns::structure(message, &traffic.forms[message.form], own);
        }
        let order = options.profile.and_then(|profile| ratings::find(&mut messages, &columns, profile));
        // Checks are found before an identity or a proof can take their bytes.
        let named = identity::place(&messages, &columns);
        for (kind, (message, own)) in messages.iter_mut().zip(&columns).enumerate() {
            let codes = named.filter(|place| place.kind == kind).map(|place| place.runs(message, own));
            if message.sender == Some(Side::Charger) {
                inner_check::add_all(&mut message.fields, own, &codes.unwrap_or_default());
            }
        }
        secrets::find(&mut messages, &columns, &exchange.sessions);
        named.inspect(|place| place.add_fields(&mut messages[place.kind], &columns[place.kind]));
        let is_little = order.unwrap_or_else(|| columns.iter().map(Columns::votes_for_little).sum::<isize>() > 0);
        let mut numbers = 0;
        for (message, own) in messages.iter_mut().zip(&columns) {
            columns::fill(&mut message.fields, own, is_little, &mut numbers);
            options.profile.inspect(|profile| ratings::remark_on_readings(message, own, profile));
            // What a message holds once the link has settled is the best to play back.
            message.example = Some(message.frames[message.frames.len() / 2]);
        }
        let dialogue = Dialogue::new(&messages, &exchange);
        Self { traffic, messages, exchange, dialogue }
    }

    /// The description, once each message has an example that reads as that message, or none.
    pub fn compile(&mut self, options: &Options, remarks: &[String]) -> Result<Arc<Description>> {
        let parse =
            |draft: &Self| Description::parse(options.name, draft.text(options, remarks).as_bytes()).map(Arc::new);
        let (description, mut has_changed) = (parse(self)?, false);
        for (index, kind) in messages::in_reading_order(&self.messages).into_iter().enumerate() {
            let message = &mut self.messages[kind];
            let others = message.frames.iter().step_by(message.frames.len().div_ceil(EXAMPLES_TRIED));
            let reads_back = |&frame: &usize| description.would_do_as_example(index, &self.traffic.frames[frame].wire);
            let example = message.example.iter().chain(others).copied().find(reads_back);
            has_changed |= std::mem::replace(&mut message.example, example) != example;
        }
        if has_changed { parse(self) } else { Ok(description) }
    }

    /// Each field that is taken to mean this, as `message.field`.
    fn meaning(&self, meaning: Meaning, sender: Side) -> Vec<String> {
        let own = self.messages.iter().filter(|message| message.sender == Some(sender));
        let named = |message: &Message| {
            let fields = message.fields.iter().filter(|field| field.role == Role::Guess(meaning));
            fields.map(|field| format!("{}.{}", message.name, field.name)).collect::<Vec<_>>()
        };
        own.flat_map(named).collect()
    }

    /// Whether it has rules, and needs no secret.
    pub fn can_play_charger(&self) -> bool {
        let has_proof =
            [Side::Charger, Side::Battery].iter().any(|&side| !self.meaning(Meaning::Proof, side).is_empty());
        !self.dialogue.rules.is_empty() && !has_proof
    }

    /// What was found, and what the user must know or do next, in sentences without their full stops.
    pub fn findings(&self, options: &Options) -> Vec<String> {
        let sessions = self.exchange.sessions.len();
        let mut lines = self.traffic.summary.clone();
        if !self.traffic.is_checked {
            lines.push("A guess: the frames have no check. One of an unknown kind would look like data, so a test cannot pass until the manual confirms that there is none, and you put \"check\" in confirmed_none".into());
        }
        lines.push(format!(
            "{} in {}",
            count(self.messages.len() as u64, "message"),
            count(sessions as u64, "session")
        ));
        let hidden: Vec<_> = self.messages.iter().filter(|it| it.example.is_none()).map(|it| &*it.name).collect();
        if !hidden.is_empty() {
            lines.push(format!(
                "Nothing in a frame tells {} from another message, so it is read as that one. Find the field that differs, and give it `is`",
                hidden.join(" or ")
            ));
        }
        lines.extend(self.exchange.guess.clone());
        if self.dialogue.rules.is_empty() && self.traffic.medium().is_bus() {
            lines.push("No message could be put down to the charger, so there is no dialogue".into());
            return lines;
        } else if self.dialogue.rules.is_empty() {
            lines.push("No message could be put down to the charger, so there is no dialogue. Capture both ends, each on its own channel".into());
            return lines;
        }
        for (meaning, what) in [(Meaning::ChargerVoltage, "voltage"), (Meaning::Identity, "identity")] {
            lines.push(match &self.meaning(meaning, Side::Charger)[..] {
                [] if what == "voltage" && options.profile.is_none() => "Pass --profile to have the voltage and the current looked for".into(),
                [] => format!("No field was found for the charger's {what}. A test cannot pass until you name one, or put \"{what}\" in confirmed_none"),
                fields => format!("A guess: the charger's {what} is in {}", fields.join(" and ")),
            });
        }
        for message in &self.messages {
            let checks = message.fields.iter().filter(|field| field.name.starts_with(inner_check::NAME));
            lines.extend(
                checks.map(|check| format!("A guess: {}.{} is a check inside the message", message.name, check.name)),
            );
        }
        let unplayed: Vec<_> = self.dialogue.unplayed.iter().map(|&kind| &*self.messages[kind].name).collect();
        lines.push(match &self.meaning(Meaning::Proof, Side::Charger)[..] {
            [] if !unplayed.is_empty() => format!(
                "No rule sends {}, so the dialogue plays only a part of what the charger sent. If the pack refuses it, add the rules or test with --through",
                unplayed.join(" or ")
            ),
            [] if sessions == 1 => "The dialogue plays the charger. One session cannot show a challenge, so capture a second plug-in if the pack refuses it".into(),
            [] => "The dialogue plays the charger".into(),
            fields => format!(
                "{} depends on a secret, so this description cannot play the charger. Test through the real one: protosniff test charge PACK_PORT --through CHARGER_PORT",
                fields.join(" and ")
            ),
        });
        lines
    }

    /// `remarks` are sentences for the comment at the top.
    fn text(&self, options: &Options, remarks: &[String]) -> String {
        let mut text = comment(
            "Learned by protosniff from traffic alone. Read it, and correct it from the manual if you have one.",
        );
        text += "#\n";
        remarks.iter().chain(&self.findings(options)).for_each(|line| text += &comment(&format!("{line}.")));
        text += "#\n";
        text += &comment(
            "Fields are named by their place in the frame. Once you have confirmed a meaning, delete its `guess`.",
        );
        let _ = write!(text, "version = {VERSION}\nname = \"{}\"\nlearned = true\n", options.name);
        text += "# Add \"voltage\" or \"identity\" once the manual confirms that the charger never states it.\nconfirmed_none = []\n";
        text += &self.link(options);
        text += &self.traffic.text;
        messages::in_reading_order(&self.messages)
            .into_iter()
            .for_each(|kind| text += &self.message(&self.messages[kind]));
        if !self.dialogue.rules.is_empty() {
            text += &format!("\n# What the charger sent, and when.\n{}", self.dialogue.rules);
        }
        text
    }

    fn link(&self, options: &Options) -> String {
        if let Some(pulses) = options.pulses {
            return pulses::link(pulses);
        }
        let (key, rate) = if self.traffic.medium().is_bus() { ("bitrate", "bit rate") } else { ("baud", "baud rate") };
        let medium = self.traffic.medium().is_bus().then(|| "medium = \"can\"".to_owned());
        let mut keys: Vec<_> = medium.into_iter().chain(options.baud.map(|baud| format!("{key} = {baud}"))).collect();
        let is_joined = self.traffic.forms.iter().any(|form| form.can.as_ref().is_some_and(|can| can.is_joined));
        keys.extend(is_joined.then(|| "transport = \"j1939\"".into()));
        let period = self
            .dialogue
            .period
            .map(|period| (period.as_secs_f64() * 1e3).round() as u32)
            .filter(|ms| PERIODS_MS.contains(ms));
        keys.extend(period.map(|ms| format!("period_ms = {ms}, timeout_ms = {}", (10 * ms).min(5000).max(3 * ms))));
        let unknown = [(rate, options.baud.is_none()), ("period", period.is_none()), ("timeout", true)];
        let unknown: Vec<_> =
            unknown.iter().filter(|(_, is_unknown)| *is_unknown).map(|(what, _)| format!("the {what}")).collect();
        format!(
            "# The capture does not show {}. Correct the link here, or in the profile.\nlink = {{ {} }}\n",
            unknown.join(" or "),
            keys.join(", ")
        )
    }

    /// How often it came, and when.
    pub fn habit(&self, message: &Message) -> String {
        let frames = count(message.frames.len() as u64, "frame");
        let requests: Vec<_> = message.requests.iter().map(|&request| &*self.messages[request].name).collect();
        match message.period {
            _ if !requests.is_empty() => format!("{frames}, in reply to {}.", requests.join(" or ")),
            Some(period) => format!("{frames}, about every {:.0} ms.", period.as_secs_f64() * 1e3),
            None => format!("{frames}."),
        }
    }

    fn message(&self, message: &Message) -> String {
        let form = &self.traffic.forms[message.form];
        let mut text = format!("\n{}[message.{}]\n", comment(&self.habit(message)), message.name);
        text.extend(message.sender.map(|side| format!("from = \"{side}\"\n")));
        match &form.can {
            Some(CanForm { id, .. }) => {
                let is_small = id.is_extended() && id.number() <= Id::HIGHEST_STANDARD;
                text += &format!("id = 0x{id}\n{}", if is_small { "extended = true\n" } else { "" });
            }
            None => text.extend((self.traffic.forms.len() > 1).then(|| format!("frame = \"{}\"\n", form.name))),
        }
        for (name, bits) in &form.numbers {
            text.extend(
                message
                    .marks
                    .iter()
                    .find(|mark| mark.0 == *bits)
                    .map(|(_, value)| format!("{name} = {}\n", bits.hex(*value))),
            );
        }
        if message.is_read_as_reply() {
            let names: Vec<_> =
                message.requests.iter().map(|&request| format!("\"{}\"", self.messages[request].name)).collect();
            text += &format!("reply_to = [{}]\n", names.join(", "));
        }
        let rest = message.is_open.then(|| "  { name = \"rest\", type = \"bytes\" },\n".to_owned());
        let fields: String = message.fields.iter().map(|one| field(one, &message.fields)).chain(rest).collect();
        if !fields.is_empty() {
            text += &format!("fields = [\n{fields}]\n");
        }
        let example = message.example.map(|frame| self.traffic.medium().show(&self.traffic.frames[frame].wire));
        text + &*example.map_or(String::new(), |hex| format!("example = {{ hex = \"{hex}\" }}\n"))
    }
}

fn field(field: &Field, all: &[Field]) -> String {
    let shape = if field.is_number { field.bits.keys() } else { format!("size = {}", field.bits.count / 8) };
    let mut keys = vec![shape, field.keys.clone(), fields::over(field, all).unwrap_or_default()];
    keys.retain(|keys| !keys.is_empty());
    let comment = if field.comment.is_empty() { String::new() } else { format!(" # {}", field.comment) };
    format!("  {{ name = \"{}\", {} }},{comment}\n", field.name, keys.join(", "))
}

fn comment(sentence: &str) -> String {
    let mut lines = vec![String::from("#")];
    for word in printable(sentence).split_whitespace() {
        if lines.last().is_some_and(|line| line.len() + word.len() >= LINE) {
            lines.push("#  ".into());
        }
        lines.last_mut().into_iter().for_each(|line| *line += &format!(" {word}"));
    }
    lines.join("\n") + "\n"
}
