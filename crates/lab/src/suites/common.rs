//! The cases that mean the same in any protocol.

use std::rc::Rc;

use model::error::Result;
use model::mismatch::{Kind, Wakefulness};
use model::product::Product;
use model::profile::{Profile, Thresholds};
use model::side::Side;
use model::stream::Record;
use model::tamper::tape::Deck;
use model::tamper::{MessageSource, Step, Tamperer};
use model::text::{Text, text};

use crate::case::Case;
use crate::stall;
use crate::stimuli::{self, Loopback, Periodic};

/// The same bytes in every run, so that two labs send the same.
const SEED: u64 = 42295;

/// Makes our end: we play `ours` as `profile` describes it, through `steps`.
pub fn player(
    ours: Side,
    product: &Product,
    profile: &Profile,
    steps: Vec<Step>,
) -> Result<impl Fn() -> Result<Tamperer<Deck>> + use<>> {
    player_on(Deck::recording, ours, product, profile, steps)
}

/// As [`player`], with the source put into a `deck` of the caller's.
pub fn player_on<D: Fn(Box<dyn MessageSource>) -> Deck>(
    deck: D,
    ours: Side,
    product: &Product,
    profile: &Profile,
    steps: Vec<Step>,
) -> Result<impl Fn() -> Result<Tamperer<Deck>> + use<D>> {
    let (dialogue, profile) = (product.dialogue()?, profile.clone());
    // A step that cannot apply would leave a matched exchange, and a sound device would fail.
    steps.iter().try_for_each(|step| dialogue.explain(step).map(drop))?;
    dialogue.source(ours, &profile)?;
    Ok(move || Ok(Tamperer::new(deck(dialogue.source(ours, &profile)?).into(), steps.clone(), SEED)))
}

/// Makes `player` match until it is turned hostile.
pub fn disarmed(player: impl Fn() -> Result<Tamperer<Deck>>) -> impl Fn() -> Result<Tamperer<Deck>> {
    move || {
        let mut tamperer = player()?;
        tamperer.is_armed = false;
        Ok(tamperer)
    }
}

/// Says who is to speak in a case in which a device that is ready has cause to, and how to wake it.
pub fn with_speaker(case: Case, device: Side, product: &Product) -> Result<Case> {
    let dialogue = product.dialogue()?;
    let (wakefulness, call) = (dialogue.wakefulness(device), stimuli::call(&*dialogue));
    let wake = (wakefulness == Wakefulness::Calls && !case.is_silent).then(|| call.clone());
    Ok(Case { speaker: (wakefulness != Wakefulness::Unknown).then_some(device), wake, call: Some(call), ..case })
}

pub fn control(name: &str, ours: Side, product: &Product, profile: &Profile) -> Result<Case> {
    let steps = product.dialogue()?.restating(profile)?;
    let sent = match steps.is_empty() {
        true => product.dialogue()?.claim(ours, profile),
        false => text!(
            "The pack's own charger, relayed with a wider temperature range.",
            "中继电池组的配套充电器，并放宽其温度范围。"
        ),
    };
    let case = Case::new(name, Kind::Control, sent, player(ours, product, profile, steps)?);
    let (case, product) = (with_speaker(case, ours.other(), product)?, product.clone());
    let speaks = case.speaker.is_some();
    let diagnose = move |seen: &_, traffic: &_| stall::why(&product, ours.other(), speaks, seen, traffic).ok()?;
    Ok(Case { stall: Some(Rc::new(diagnose)), ..case })
}

/// Before the first recognition, and after one. It is long, because packs fall back to old chargers after a wait.
pub fn silences(test: Thresholds) -> [Case; 2] {
    ["silence", "silence-after"].map(|name| Case {
        hold: Some(test.silence),
        ..Case::silent(name, Kind::Required, text!("Nothing.", "不发送任何数据。"))
    })
}

/// One write in each period: `messages` in turn, or noise if there are none.
fn nonsense(name: &str, sent: Text, messages: Vec<Vec<u8>>, product: &Product) -> Result<Case> {
    let (dialogue, period) = (product.dialogue()?, product.pace().period);
    let stimulus = move || {
        let (mut nonsense, mut rng) = (dialogue.nonsense(), fastrand::Rng::with_seed(SEED));
        let mut messages = messages.clone().into_iter().cycle();
        Ok(Periodic::new(period, move || {
            let mut bytes = messages.next().unwrap_or_else(|| nonsense.noise(&mut rng));
            nonsense.scrub(&mut bytes);
            bytes
        }))
    };
    Ok(Case::new(name, Kind::Required, sent, stimulus).reached_if(Record::is_ours))
}

pub fn noise(product: &Product) -> Result<Case> {
    nonsense(
        "noise",
        text!("Seeded random bytes that hold no valid frame.", "不含有效帧的伪随机字节。"),
        Vec::new(),
        product,
    )
}

pub fn foreign(product: &Product) -> Result<Case> {
    let (messages, sent) = product.dialogue()?.nonsense().foreign();
    nonsense("foreign-protocol", sent, messages, product)
}

pub fn loopback(product: &Product) -> Case {
    let (sent, product) = (text!("The device's own bytes, returned.", "原样返回被测设备发出的字节。"), product.clone());
    Case { is_mirror: true, ..Case::new("loopback", Kind::Required, sent, move || Ok(Loopback::new(&product))) }
}
