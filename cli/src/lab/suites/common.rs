//! The cases that mean the same in any protocol.

use crate::engine::actor::Silence;
use crate::engine::mismatch::{Expect, Kind};
use crate::engine::product::Product;
use crate::engine::profile::Profile;
use crate::engine::side::Side;
use crate::engine::stream::Record;
use crate::engine::tamper::{Edit, Step, Tamperer, Target};
use crate::error::Result;
use crate::lab::case::Case;
use crate::lab::stimuli::{Loopback, Periodic};
use crate::text::text;

/// The same bytes in every run, so that two labs send the same.
const SEED: u64 = 42295;

/// We play `ours` as `profile` describes it, through `steps`.
pub fn player(ours: Side, product: &Product, profile: &Profile, steps: Vec<Step>) -> Result<Tamperer> {
    let dialogue = product.dialogue()?;
    // A step that cannot apply would leave a matched exchange, and a sound device would fail.
    steps.iter().try_for_each(|step| dialogue.explain(step).map(drop))?;
    Ok(Tamperer::new(dialogue.source(ours, profile)?, steps, SEED))
}

pub fn control(name: &str, ours: Side, product: &Product, profile: &Profile) -> Result<Case> {
    let sent = product.dialogue()?.claim(ours, profile);
    Ok(Case::new(name, Kind::Control, sent, player(ours, product, profile, Vec::new())?))
}

pub fn silence() -> Case {
    Case::new("silence", Kind::Required, text!("Nothing.", "不发送任何数据。"), Silence)
}

pub fn noise(product: &Product) -> Result<Case> {
    let (mut nonsense, mut rng) = (product.dialogue()?.nonsense(), fastrand::Rng::with_seed(SEED));
    let stimulus = Periodic::new(product.pace().period, move || {
        let mut bytes = nonsense.noise(&mut rng);
        nonsense.scrub(&mut bytes);
        bytes
    });
    let sent = text!("Seeded random bytes that hold no valid frame.", "不含有效帧的伪随机字节。");
    Ok(Case::new("noise", Kind::Required, sent, stimulus).reached_if(we_spoke))
}

pub fn foreign(product: &Product) -> Result<Case> {
    let mut nonsense = product.dialogue()?.nonsense();
    let (messages, sent) = nonsense.foreign();
    let mut messages = messages.into_iter().cycle();
    let stimulus = Periodic::new(product.pace().period, move || {
        let mut bytes = messages.next().unwrap_or_default();
        nonsense.scrub(&mut bytes);
        bytes
    });
    Ok(Case::new("foreign-protocol", Kind::Required, sent, stimulus).reached_if(we_spoke))
}

pub fn bad_checksum(ours: Side, product: &Product) -> Result<Case> {
    let mut stimulus = player(ours, product, &product.profile, vec![Step::new(Target::Any, Edit::SpoilCheck)])?;
    stimulus.scrubber = Some(product.dialogue()?.nonsense());
    let sent = text!("The right frames, each with a wrong checksum.", "内容正确但校验错误的帧。");
    Ok(Case::new("bad-checksum", Kind::Required, sent, stimulus).reached_if(we_spoke))
}

pub fn loopback(product: &Product) -> Case {
    let sent = text!("The pack's own bytes, returned.", "原样返回电池组发出的字节。");
    Case::new("loopback", Kind::Advisory, sent, Loopback::new(product)).reached_if(we_spoke)
}

/// Turning hostile is going silent.
pub fn link_loss(kind: Kind, ours: Side, product: &Product) -> Result<Case> {
    let mut stimulus = player(ours, product, &product.profile, vec![Step::new(Target::Any, Edit::Drop)])?;
    stimulus.is_armed = false;
    let sent = text!("A match until current flows, then silence.", "先正常匹配，出现电流后停止通信。");
    Ok(Case::new("link-loss", kind, sent, stimulus).expecting(Expect::StopsWithin(product.pace().release_time())))
}

pub fn we_spoke(traffic: &[Record]) -> bool {
    traffic.iter().any(|traffic| traffic.is_ours())
}
