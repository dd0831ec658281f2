//! `charge` by method b) and `charger`: we play the other end, with the protocol's own mismatches among the common cases.

use std::sync::Arc;

use model::error::Result;
use model::mismatch::{Attempt, Expect, Kind, Mismatch, Wakefulness};
use model::product::Product;
use model::side::Side;
use model::stream::Record;
use model::tamper::tape::{Bypass, Deck, Tape};
use model::tamper::{Edit, Step, Target};
use model::text::{Text, text};
use model::variations::Family;

use super::common::{control, disarmed, foreign, loopback, noise, player_on, silences, with_speaker};
use crate::case::Case;
use crate::runner::Edges;

/// Adds to `not_applicable` each case that the protocol cannot express, with the reason.
pub fn cases(device: Side, product: &Product, not_applicable: &mut Vec<(String, Text)>) -> Result<Vec<Case>> {
    let (ours, dialogue, tester) = (device.other(), product.dialogue()?, Tester::new(device, product)?);
    let (assumptions, no_tape) = (dialogue.assumptions(device), Arc::default());
    let mismatch = |name: &str, kind, attempt| tester.mismatch(name, kind, attempt, &no_tape);

    let (mut required, mut advisory) = (Vec::new(), Vec::new());
    for Mismatch { name, kind, attempt } in dialogue.mismatches(device)? {
        match attempt {
            Ok(attempt) if kind == Kind::Advisory => {
                let is_brief = attempt.expect == Expect::NoCurrent;
                advisory.push(Case { is_brief, ..mismatch(&name, kind, attempt)? });
            }
            Ok(attempt) => required.push(mismatch(&name, kind, attempt)?),
            Err(reason) => not_applicable.push((name, reason)),
        }
    }
    let everywhere = |sent, edit| Attempt::new(sent, vec![Step::new(Target::Any, edit)]);
    let spoilt = everywhere(
        text!("The right frames, each with a wrong checksum.", "内容正确但校验错误的帧。"),
        Edit::SpoilCheck,
    );
    let mut spoilt = vec![mismatch("bad-checksum", Kind::Required, Attempt { is_scrubbed: true, ..spoilt })?];
    spoilt.retain(|case| not_applicable.iter().all(|(name, _)| *name != case.name));
    let silent =
        everywhere(text!("A match until current flows, then silence.", "先正常匹配，出现电流后停止通信。"), Edit::Drop);
    let grace = assumptions.stricter_pace.map_or(product.pace(), |(pace, _)| pace).release_time();
    let kind = if device == Side::Battery { Kind::Advisory } else { Kind::Required };
    let link_loss = vec![mismatch("link-loss", kind, Attempt { expect: Expect::StopsWithin(grace), ..silent })?];

    let (mut families, skips): (Vec<_>, Vec<_>) = (dialogue.variations(device).families(None).into_iter())
        .map(|family| tester.family(family))
        .partition(|case| case.kind == Kind::Required);
    let calls = tester.wakefulness == Wakefulness::Calls;
    if calls {
        families.push(tester.awake(loopback(product).reached_if(Record::is_ours))?);
    } else if device == Side::Battery {
        let reason = text!(
            "The pack speaks only when it is asked, so there is nothing to return.",
            "电池组仅在被询问时发送，没有可返回的报文。"
        );
        not_applicable.push(("loopback".into(), reason));
    }
    let (foreign, noise) = (vec![tester.awake(foreign(product)?)?], vec![tester.awake(noise(product)?)?]);
    let between = match device {
        Side::Battery => vec![required, spoilt, foreign, noise, families, advisory, link_loss, skips],
        Side::Charger => vec![spoilt, noise, required, link_loss, families, advisory, skips],
    };
    let [silence, silence_after] =
        silences(product.profile.test).map(|case| if calls { tester.awake(case) } else { Ok(case) });
    let mut cases = vec![silence?, control("matched-before", ours, product, &product.profile)?, silence_after?];
    cases.extend(between.into_iter().flatten());
    cases.push(control("matched-after", ours, product, &product.profile)?);
    for case in cases.iter_mut().filter(|case| matches!(case.expect, Expect::StopsWithin(_))) {
        case.guess = case.guess.take().or(assumptions.timeout.clone());
    }
    Ok(cases)
}

/// `None` if we state no voltage.
pub fn edges(device: Side, product: &Product) -> Result<Option<Edges>> {
    let (variations, tester) = (product.dialogue()?.variations(device), Tester::new(device, product)?);
    let Some(scale) = variations.voltage_scale() else { return Ok(None) };
    let case =
        move |volts| tester.variation("edges", Kind::Advisory, variations.at_voltage(volts)?, &Arc::default()).ok();
    Ok(Some(Edges { scale, case: Box::new(case) }))
}

#[derive(Clone)]
struct Tester {
    device: Side,
    product: Product,
    wakefulness: Wakefulness,
}

impl Tester {
    fn new(device: Side, product: &Product) -> Result<Self> {
        Ok(Self { device, product: product.clone(), wakefulness: product.dialogue()?.wakefulness(device) })
    }

    fn family(&self, Family { name, kind, sent, .. }: Family) -> Case {
        let (tester, own_name) = (self.clone(), name.clone());
        Case::family(&name, kind, sent, move |tape| {
            let families = tester.product.dialogue()?.variations(tester.device).families(Some(tape));
            let attempts = families.into_iter().filter(|family| family.name == own_name).flat_map(|it| it.variations);
            attempts.map(|attempt| tester.variation(&own_name, kind, attempt, tape)).collect()
        })
    }

    /// A device may wait for a while before it goes on without a step, so a plain omission is watched in full.
    fn variation(&self, name: &str, kind: Kind, attempt: Attempt, tape: &Arc<Tape>) -> Result<Case> {
        let is_brief = !matches!(attempt.bypass, Some(Bypass::Answered(_)));
        Ok(Case { is_brief, ..self.mismatch(name, kind, attempt, tape)? })
    }

    fn mismatch(&self, name: &str, kind: Kind, attempt: Attempt, tape: &Arc<Tape>) -> Result<Case> {
        let Attempt { sent, profile, steps, expect, reached, awaited, bypass, is_scrubbed, departure, guess } = attempt;
        let (product, dialogue, tape) = (&self.product, self.product.dialogue()?, tape.clone());
        let deck = move |source| match bypass.clone() {
            Some(bypass) => Deck::bypassing(source, bypass, tape.clone()),
            None => Deck::recording(source),
        };
        let player =
            player_on(deck, self.device.other(), product, profile.as_ref().unwrap_or(&product.profile), steps)?;
        let stimulus = move || {
            let mut tamperer = player()?;
            tamperer.scrubber = is_scrubbed.then(|| dialogue.nonsense());
            Ok(tamperer)
        };
        if matches!(expect, Expect::StopsWithin(_)) {
            // Current shows that the device was awake when the stimulus turned.
            let case = Case { guess, ..Case::new(name, kind, sent, disarmed(stimulus)) };
            return with_speaker(case.expecting(expect), self.device, product);
        }
        let needs_strike = reached.is_empty();
        let case = Case { guess, departure, awaited, needs_strike, ..Case::new(name, kind, sent, stimulus) };
        let case = match needs_strike {
            true => case,
            false => case.reached_if(move |record| reached.iter().any(|matcher| matcher.fits(record))),
        };
        self.awake(case.expecting(expect))
    }

    /// A device that is asleep refuses as well as a sound one does, so one that can show itself awake must.
    fn awake(&self, case: Case) -> Result<Case> {
        let (device, case) = (self.device, with_speaker(case, self.device, &self.product)?);
        let probe = match &self.wakefulness {
            Wakefulness::Unknown => return Ok(case),
            Wakefulness::Calls => None,
            Wakefulness::Answers(question) => Some(question.clone()),
        };
        Ok(Case { probe, ..case }.reached_if(move |record| record.is_from(device)))
    }
}
