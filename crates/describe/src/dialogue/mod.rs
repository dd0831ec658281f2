//! A description's dialogue: its two ends, and what the test policy needs to know of them.

mod accept;
mod can_nonsense;
mod compose;
mod draft;
mod dry_run;
mod end;
mod guesses;
mod memory;
mod monitor;
mod nonsense;
mod outline;
mod receiver;
mod relay;
mod role;
pub mod script;
mod seam;
mod survey;
mod windows;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use memory::Seen;
use model::error::{Error, Result};
use model::message::{Fields, Message};
use model::profile::Profile;
use model::protocol::Pace;
use model::side::Side;
use model::tamper::Draft;
use model::transport::Endpoints;
pub use relay::Frames;
use script::{Claim, Script};

use super::field::Shown;
use super::meaning::Meaning;
use super::probe::Scratch;
use super::{Decoded, Description, Unsealed};

/// The secret that both ends share. It is never shown.
#[derive(Clone)]
pub struct Key(pub Vec<u8>);

impl std::fmt::Debug for Key {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Key")
    }
}

/// The pack and the charger of one profile.
#[derive(Clone)]
pub struct Pair {
    description: Arc<Description>,
    profile: Arc<Profile>,
    pace: Pace,
    /// By side, with a plain one in place of any that the description leaves out.
    scripts: Arc<[Script; 2]>,
    replies: Arc<Vec<usize>>,
    /// For each message, the values of its first example that nothing else gives.
    samples: Arc<Vec<Fields>>,
    proofs: draft::Proofs,
    /// What the charger has really claimed, where a real one is the source of its messages.
    relayed: Option<relay::Genuine>,
    /// Gives each end other challenges, and each run the same ones.
    seeds: Arc<AtomicU64>,
}

impl Pair {
    pub fn new(description: &Arc<Description>, profile: &Profile, pace: Pace) -> Result<Self> {
        let origin = &description.origin;
        let scripts = match &description.scripts {
            [None, None] => {
                let cause = format!("{origin} has no dialogue, which says what each end sends and when");
                return Err(Error::new(cause, "add [[charger]] or [[battery]] rules; docs/describing.md shows how"));
            }
            [Some(battery), Some(charger)] => [battery.clone(), charger.clone()],
            [Some(battery), None] => [battery.clone(), Script::facing(battery, Side::Charger, description)],
            [None, Some(charger)] => [Script::facing(charger, Side::Battery, description), charger.clone()],
        };
        let pair = Self::following(scripts, description, profile, pace);
        description.check_sizes().and(pair.check_key()).map(|()| pair)
    }

    fn following(mut scripts: [Script; 2], description: &Arc<Description>, profile: &Profile, pace: Pace) -> Self {
        if let Some(stated) = description.link.period_ms.filter(|_| description.link.scales_times) {
            scripts.iter_mut().for_each(|script| script.scale_times(pace.period, Duration::from_millis(stated.into())));
        }
        Self {
            description: description.clone(),
            profile: Arc::new(profile.clone()),
            pace,
            replies: Arc::new(script::replies(&scripts)),
            scripts: Arc::new(scripts),
            samples: Arc::new((0..description.messages.len()).map(|message| sample(description, message)).collect()),
            proofs: Arc::default(),
            relayed: None,
            seeds: Arc::default(),
        }
    }

    fn check_key(&self) -> Result<()> {
        if self.description.key.is_some() || !self.scripts.iter().any(Script::uses_key) {
            return Ok(());
        }
        let hint = "put it in a file as hex digits, and pass --key FILE; or test a real pack through its real charger, with --through CHARGER_PORT";
        Err(Error::new(format!("{} needs a key", self.description.origin), hint))
    }

    fn is_relayed(&self, side: Side) -> bool {
        self.relayed.is_some() && side == Side::Charger
    }

    fn with_profile(&self, profile: &Profile) -> Self {
        Self { profile: Arc::new(profile.clone()), ..self.clone() }
    }

    fn script(&self, side: Side) -> &Script {
        &self.scripts[side as usize]
    }

    /// What `sender` claims in all that its rules send.
    fn claims_of(&self, sender: Side) -> Vec<Claim> {
        self.description.claims(sender, &self.script(sender).sent())
    }

    /// An end that we play for real must be described, since a guess at it could pass a device that it never reached.
    fn described(&self, side: Side) -> Result<()> {
        if self.description.scripts[side as usize].is_some() {
            return Ok(());
        }
        let cause = format!("{} does not say what the {side} sends", self.description.origin);
        Err(Error::new(cause, format!("add [[{side}]] rules; docs/describing.md shows how")))
    }

    /// Fails if an end sends a proof that no rule works out, as a learned one does.
    fn can_prove(&self, side: Side) -> Result<()> {
        self.check_key()?;
        let description = &self.description;
        let unworked = self.script(side).sendings().find_map(|sending| {
            let is_given = |field| sending.values.iter().any(|(given, _)| *given == field);
            description.meanings_in(sending.message).find(|it| it.meaning == Meaning::Proof && !is_given(it.field))
        });
        let Some(claim) = unworked else { return Ok(()) };
        let (origin, field) = (&description.origin, &description.fields[claim.field]);
        let cause = format!(
            "{origin}, line {}: `{}` depends on a secret, and no rule says how the {side} works it out",
            field.line, field.label.name
        );
        let hint = match side {
            Side::Charger => {
                "let the pack's own charger answer, with --through CHARGER_PORT, or give the rule a `with`"
            }
            Side::Battery => "give the rule a `with` from the manual; --through can relay only a charger",
        };
        Err(Error::new(cause, hint))
    }

    fn endpoints(&self, ours: Side) -> Endpoints {
        Endpoints::new(self.description.transport.as_ref(), &[ours], self.pace.period)
    }

    fn next_seed(&self) -> u64 {
        self.seeds.fetch_add(1, Ordering::Relaxed)
    }

    /// A frame that is ready for the tamperer.
    fn draft(&self, frame: Unsealed) -> Box<dyn Draft> {
        Box::new(draft::Outgoing::new(self.description.clone(), frame, self.proofs.clone()))
    }

    fn messages_from(&self, side: Side) -> Vec<usize> {
        let all = &self.description.messages;
        (0..all.len()).filter(|&index| all[index].is_from(side)).collect()
    }

    fn is_reply(&self, message: usize) -> bool {
        self.replies.contains(&message)
    }

    /// Whether a device is known to speak unasked: its rules say so, or ours wait for it to.
    fn calls(&self, device: Side) -> bool {
        self.described(device).is_ok() && self.script(device).leads() || !self.script(device.other()).leads()
    }

    /// A frame that we have built, as the other end will read it.
    fn as_sent(&self, frame: &Unsealed) -> Seen {
        let (description, message) = (&*self.description, frame.message.unwrap_or_default());
        let mut slots = Vec::new();
        let decoded = Decoded::as_message(description, message, &frame.bytes, &mut slots);
        Seen::of(&decoded, description).unwrap_or(Seen { message, fields: Fields::new() })
    }

    /// A message as an end might send it, before it has heard anything.
    fn sample_frame(&self, message: usize, is_charging: bool) -> Option<Unsealed> {
        let compose = |sending: &script::Sending| {
            let mut memory = memory::Memory::default();
            memory.is_charging = is_charging;
            compose::Composer::new(0).compose(self, sending, None, &mut memory).ok()
        };
        let own = self.scripts.iter().flat_map(Script::sendings).find(|sending| sending.message == message);
        own.and_then(compose).or_else(|| compose(&script::Sending { message, values: Vec::new() }))
    }

    fn sample_bytes(&self, message: usize) -> Vec<u8> {
        self.sample_frame(message, false).map(|frame| frame.wire(&self.description)).unwrap_or_default()
    }
}

fn sample(description: &Description, message: usize) -> Fields {
    let Some((_, wire)) = description.examples().find(|(index, _)| *index == message) else { return Fields::new() };
    let (layout, mut scratch) = (&description.layouts[description.messages[message].layout], Scratch::default());
    if !matches!(layout.probe(description, wire, &mut scratch), super::probe::Fit::Intact(len) if len == wire.len()) {
        return Fields::new();
    }
    let plain = layout.open(description, wire, &mut scratch.plain);
    let decoded = Decoded::as_message(description, message, plain, &mut scratch.slots);
    let Message { mut fields, .. } = decoded.to_message().unwrap_or_default();
    let own = || description.fields_of(message).map(|id| &description.fields[id]);
    fields.retain(|(name, _)| {
        !own().any(|field| {
            field.label.name == *name && (field.is_count || field.usual.is_some() && field.shown == Shown::Always)
        })
    });
    fields
}
