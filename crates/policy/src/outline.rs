//! What one end of a protocol sends, as plain data. Cases, ideas and flaws are all derived from it.

use std::sync::Arc;

use model::decimal::Decimal;
use model::mismatch::Attempt;
use model::profile::Profile;
use model::protocol::Pace;
use model::side::Side;
use model::tamper::{Edit, Step, Target};
use model::text::{Text, text};
use model::traffic::Matcher;

use crate::meaning::{Meaning, Topic};

/// An attempt, or why the protocol cannot express it.
pub(crate) type Possible = Result<Attempt, Text>;

pub struct Outline {
    pub sender: Side,
    pub profile: Arc<Profile>,
    pub pace: Pace,
    /// The protocol's name or file, for telling the user where to look.
    pub origin: String,
    /// The protocol was learned from traffic, so even the shape of its frames is a guess.
    pub is_learned: bool,
    /// A real charger sends the messages, so our end cannot take another profile.
    pub is_relayed: bool,
    /// In the order of a good session.
    pub messages: Vec<Message>,
    pub fields: Vec<Field>,
}

pub struct Message {
    pub target: Target,
    /// For people.
    pub name: String,
    /// A valid frame, as it is sent before anything has been heard. It is empty if there is none.
    pub sample: Vec<u8>,
    /// The bytes that a cut counts.
    pub length: usize,
    /// As its draft counts them, with the outermost last.
    pub checks: Vec<Check>,
    /// The message is still sent once current flows.
    pub is_repeated: bool,
    /// A sound device may go on without the message.
    pub is_optional: bool,
    /// The message is sent only when the device asks for it.
    pub is_reply: bool,
    /// The message is known to be sent in every period, whatever the device says.
    pub is_unasked: bool,
}

#[derive(Clone, PartialEq)]
pub struct Check {
    /// The adapter's own number, which the messages that share the check share too.
    pub id: usize,
    pub name: String,
    pub bits: u32,
}

pub struct Field {
    /// The adapter's own number for the field.
    pub id: usize,
    pub message: Target,
    /// As an edit names it.
    pub name: String,
    pub meaning: Option<Meaning>,
    pub form: Form,
    /// In bytes.
    pub size: usize,
    pub precision: Precision,
    /// An edit must state its quantity with a minus sign.
    pub is_negative: bool,
    pub counter: Option<Counter>,
    /// The value that an identity must have.
    pub expected: Vec<u8>,
    /// Chemistries that the profile's charger does not serve: the usual ones, and the ends of the field.
    pub foreign: Vec<String>,
    /// The field means nothing that we know of, and a frame stays valid when it changes.
    pub is_free: bool,
    pub is_check: bool,
    /// Other values may be worked out from this one, so for a false value our end must really be another device.
    /// Otherwise a device could refuse the proof, say, whether or not it looks at this field.
    pub has_dependents: bool,
    /// The line that gives the field its meaning, if that is only a guess.
    pub guessed_at: Option<usize>,
    /// Any one of these shows that a false value has reached the device.
    pub reached: Vec<Matcher>,
    /// The messages in which the sender agrees to a value of the device's, which state this claim too.
    pub consents: Vec<Target>,
}

/// How exactly a field states its quantity.
#[derive(Clone, Copy, Debug, Default)]
pub struct Precision {
    /// The value of one step on the wire.
    pub step: f64,
    /// How many percent a voltage may be off.
    pub tolerance: f64,
}

pub enum Form {
    /// `nearest` gives the nearest quantity that the field may hold. `all_ones` is the one with every bit set, if
    /// none is set in zero.
    Number {
        bits: u32,
        all_ones: Option<f64>,
        nearest: Box<dyn Fn(f64) -> Option<Decimal>>,
    },
    Text,
    Bytes,
}

#[derive(Clone, Copy)]
pub enum Counter {
    Rising {
        lowest: u64,
    },
    /// A reply repeats the counter of its request.
    Repeated {
        highest: u64,
    },
}

impl Field {
    pub fn step(&self, edit: impl FnOnce(String) -> Edit) -> Step {
        Step::new(self.message.clone(), edit(self.name.clone()))
    }

    pub(crate) fn set(&self, value: impl ToString) -> Step {
        self.step(|field| Edit::Set { field, value: value.to_string() })
    }

    pub fn flip(&self, bits: Vec<u8>) -> Step {
        self.step(|field| Edit::Flip { field, bits })
    }

    /// The value in which each of `size` bytes is `byte`, as it is typed.
    pub(crate) fn filled(&self, byte: u8, size: usize) -> String {
        match self.form {
            Form::Number { bits, .. } => format!("{:#x}", u64::from_be_bytes([byte; 8]) >> (64 - bits)),
            Form::Text => char::from(byte).to_string().repeat(size),
            Form::Bytes => format!("{byte:02X}").repeat(size),
        }
    }

    /// The bits to invert in its expected value, so that each byte becomes `byte`.
    pub(crate) fn bits_to_fill(&self, byte: u8) -> Vec<u8> {
        let mask = if let Form::Number { bits, .. } = self.form {
            (u64::MAX >> (64 - bits)).to_be_bytes().into()
        } else {
            Vec::new()
        };
        self.expected.iter().enumerate().map(|(at, own)| (own ^ byte) & mask.get(at).unwrap_or(&0xFF)).collect()
    }

    /// Messages that go by a code share their fields' names, so those fields are called by their meaning.
    pub(crate) fn label(&self) -> &str {
        match (&self.message, self.meaning) {
            (Target::Coded(_), Some(meaning)) => meaning.short_name(),
            _ => &self.name,
        }
    }

    pub fn full_name(&self) -> String {
        if let Target::Named(message) = &self.message {
            format!("{message}.{}", self.name)
        } else {
            self.label().into()
        }
    }
}

impl Outline {
    pub(crate) fn meaning(&self, wanted: impl Fn(Meaning) -> bool) -> Vec<&Field> {
        self.fields.iter().filter(|field| field.meaning.is_some_and(&wanted)).collect()
    }

    /// The fields that the device may refuse.
    pub fn claims(&self) -> Vec<&Field> {
        self.meaning(|meaning| meaning.is_claim_of(self.sender))
    }

    /// The claims, each with all the fields that state it. Guesses may share a name by chance.
    pub(crate) fn distinct_claims(&self) -> Vec<Vec<&Field>> {
        let are_twins = |one: &Field, other: &Field| match one.meaning {
            _ if one.meaning != other.meaning => false,
            Some(Meaning::Identity | Meaning::Proof) => {
                one.name == other.name
                    && (one.guessed_at.or(other.guessed_at).is_none() || one.expected == other.expected)
            }
            _ => true,
        };
        let mut claims = Vec::<Vec<&Field>>::new();
        for field in self.claims() {
            match claims.iter_mut().find(|twins| are_twins(twins[0], field)) {
                Some(twins) => twins.push(field),
                None => claims.push(vec![field]),
            }
        }
        claims
    }

    pub(crate) fn about(&self, topic: Topic) -> Vec<&Field> {
        self.meaning(|meaning| meaning.is_claim_of(self.sender) && meaning.topic() == topic)
    }

    /// The messages that recognition rests on: those with a claim, or all if none has one.
    pub(crate) fn decisive(&self) -> impl Iterator<Item = &Message> {
        let claims = self.claims();
        self.messages
            .iter()
            .filter(move |it| claims.is_empty() || claims.iter().any(|claim| claim.message == it.target))
    }

    /// Whether recognition needs some message that has a check.
    pub(crate) fn is_checked(&self) -> bool {
        let mut checks = self.decisive().map(|message| !message.checks.is_empty());
        if self.claims().is_empty() { checks.all(|has| has) } else { checks.any(|has| has) }
    }

    /// An attempt whose `steps` make these fields false. One that is known to be false makes it a sure mismatch.
    pub fn attempt(&self, sent: Text, fields: &[&Field], steps: impl IntoIterator<Item = Step>) -> Attempt {
        Attempt {
            reached: fields.iter().flat_map(|field| field.reached.clone()).collect(),
            ..self.spoiling_claim(sent, fields, steps.into_iter().collect())
        }
    }

    /// An attempt whose `steps` spoil the messages of these fields as a whole.
    pub(crate) fn spoiling_claim(&self, sent: Text, fields: &[&Field], steps: Vec<Step>) -> Attempt {
        let is_awaited = |message: &&Message| message.is_unasked && steps.iter().any(|step| step.on == message.target);
        Attempt {
            awaited: self.messages.iter().filter(is_awaited).map(|message| message.target.clone()).collect(),
            guess: self.to_confirm(fields).filter(|_| fields.iter().all(|field| field.guessed_at.is_some())),
            ..Attempt::new(sent, steps)
        }
    }

    /// Names the lines of those among these fields that are guesses.
    pub(crate) fn to_confirm(&self, fields: &[&Field]) -> Option<Text> {
        let lines = model::counting::tally(fields.iter().filter_map(|field| Some((field.guessed_at?, &field.name))));
        let place = |(line, name): &(usize, &String)| text!("line {line} (`{name}`)", "第 {line} 行（{name}）");
        let Text { en, zh } = Text::list(lines.keys().map(place));
        let origin = &self.origin;
        (!lines.is_empty()).then(|| {
            text!(
                "Confirm {en} of {origin} from the manual, and delete its `guess`; or delete its `means` too.",
                "请依据说明书确认 {origin} 的{zh}，然后删除其 guess；若猜测有误，请连同 means 一并删除。"
            )
        })
    }

    /// What the sender says of itself as the device in `profile`, in a sentence.
    pub fn introduction(&self, protocol: &str, profile: &Profile) -> Text {
        let stated = [Topic::Voltage, Topic::Current, Topic::Temperature].map(|topic| {
            let fields = self.meaning(|meaning| meaning.topic() == topic);
            let values = || fields.iter().filter_map(|field| field.meaning?.quantity(profile));
            let (low, high, unit) = (values().min()?, values().max()?, topic.unit());
            Some(if low == high { format!(", {low} {unit}") } else { format!(", {low} to {high} {unit}") })
        });
        let chemistry = self.about(Topic::Chemistry).first().map(|_| format!(", {}", profile.battery.chemistry));
        let en: String = chemistry.into_iter().chain(stated.into_iter().flatten()).collect();
        let zh = en.replace(", ", "，").replace(" to ", "～");
        match self.sender {
            Side::Charger => text!("A charger that speaks {protocol}{en}.", "使用 {protocol} 协议的充电器{zh}。"),
            Side::Battery => text!("A pack that speaks {protocol}{en}.", "使用 {protocol} 协议的电池组{zh}。"),
        }
    }
}
