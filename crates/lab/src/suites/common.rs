//! The cases that mean the same in any protocol.

use model::error::Result;
use model::mismatch::{Expect, Kind, Wakefulness};
use model::product::Product;
use model::profile::{Profile, Thresholds};
use model::side::Side;
use model::stream::Record;
use model::tamper::{Edit, Step, Tamperer, Target};
use model::text::{Text, text};

use crate::case::Case;
use crate::stimuli::{self, Loopback, Periodic};

/// The same bytes in every run, so that two labs send the same.
const SEED: u64 = 42295;

/// Makes our end: we play `ours` as `profile` describes it, through `steps`.
pub fn player(
    ours: Side,
    product: &Product,
    profile: &Profile,
    steps: Vec<Step>,
) -> Result<impl Fn() -> Result<Tamperer> + use<>> {
    let (dialogue, profile) = (product.dialogue()?, profile.clone());
    // A step that cannot apply would leave a matched exchange, and a sound device would fail.
    steps.iter().try_for_each(|step| dialogue.explain(step).map(drop))?;
    dialogue.source(ours, &profile)?;
    Ok(move || Ok(Tamperer::new(dialogue.source(ours, &profile)?, steps.clone(), SEED)))
}

/// The same end, which matches until it is turned hostile.
pub fn disarmed(player: impl Fn() -> Result<Tamperer>) -> impl Fn() -> Result<Tamperer> {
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
    with_speaker(Case::new(name, Kind::Control, sent, player(ours, product, profile, steps)?), ours.other(), product)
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
    Ok(Case::new(name, Kind::Required, sent, stimulus).reached_if(we_spoke))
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

pub fn bad_checksum(ours: Side, product: &Product) -> Result<Case> {
    let player = player(ours, product, &product.profile, vec![Step::new(Target::Any, Edit::SpoilCheck)])?;
    let dialogue = product.dialogue()?;
    let stimulus = move || {
        let mut tamperer = player()?;
        tamperer.scrubber = Some(dialogue.nonsense());
        Ok(tamperer)
    };
    let sent = text!("The right frames, each with a wrong checksum.", "内容正确但校验错误的帧。");
    Ok(Case::new("bad-checksum", Kind::Required, sent, stimulus).reached_if(we_spoke))
}

pub fn loopback(product: &Product) -> Case {
    let (sent, product) = (text!("The pack's own bytes, returned.", "原样返回电池组发出的字节。"), product.clone());
    Case::new("loopback", Kind::Advisory, sent, move || Ok(Loopback::new(&product))).reached_if(we_spoke)
}

/// Turning hostile is going silent.
pub fn link_loss(kind: Kind, ours: Side, product: &Product) -> Result<Case> {
    let stimulus = disarmed(player(ours, product, &product.profile, vec![Step::new(Target::Any, Edit::Drop)])?);
    let sent = text!("A match until current flows, then silence.", "先正常匹配，出现电流后停止通信。");
    let case =
        Case::new("link-loss", kind, sent, stimulus).expecting(Expect::StopsWithin(product.pace().release_time()));
    with_speaker(case, ours.other(), product)
}

pub fn we_spoke(traffic: &[Record]) -> bool {
    traffic.iter().any(Record::is_ours)
}
