//! `charge` by method b) and `charger`: we play the other end, with the protocol's own mismatches among the common cases.

use model::error::Result;
use model::mismatch::{Attempt, Expect, Kind, Mismatch, Wakefulness};
use model::product::Product;
use model::side::Side;
use model::text::{Text, text};

use super::common::{
    bad_checksum, control, disarmed, foreign, link_loss, loopback, noise, player, silences, we_spoke, with_speaker,
};
use crate::case::Case;

/// Adds to `not_applicable` each case that the protocol cannot express, with the reason.
pub fn cases(device: Side, product: &Product, not_applicable: &mut Vec<(String, Text)>) -> Result<Vec<Case>> {
    let (ours, dialogue) = (device.other(), product.dialogue()?);
    let tester = Tester { device, product, wakefulness: dialogue.wakefulness(device) };

    let (mut required, mut advisory) = (Vec::new(), Vec::new());
    for Mismatch { name, kind, attempt } in dialogue.mismatches(device)? {
        match attempt {
            Ok(attempt) if kind == Kind::Advisory => advisory.push(tester.mismatch(&name, kind, attempt)?),
            Ok(attempt) => required.push(tester.mismatch(&name, kind, attempt)?),
            Err(reason) => not_applicable.push((name, reason)),
        }
    }
    let mut spoilt = vec![tester.unanswered(bad_checksum(ours, product)?)?];
    spoilt.retain(|case| not_applicable.iter().all(|(name, _)| *name != case.name));
    let noise = tester.unanswered(noise(product)?)?;
    let mut last = vec![link_loss(Kind::Advisory, ours, product)?];
    if tester.wakefulness == Wakefulness::Calls {
        last.insert(0, tester.answered(loopback(product))?);
    } else if device == Side::Battery {
        let reason = text!(
            "The pack speaks only when it is asked, so there is nothing to return.",
            "电池组仅在被询问时发送，没有可返回的报文。"
        );
        not_applicable.push(("loopback".into(), reason));
    }
    let between = match device {
        Side::Battery => [required, spoilt, vec![tester.unanswered(foreign(product)?)?, noise], advisory, last],
        Side::Charger => [spoilt, vec![noise], required, vec![link_loss(Kind::Required, ours, product)?], advisory],
    };
    let calls = tester.wakefulness == Wakefulness::Calls;
    let [silence, silence_after] =
        silences(product.profile.test).map(|case| if calls { tester.answered(case) } else { Ok(case) });
    let mut cases = vec![silence?, control("matched-before", ours, product, &product.profile)?, silence_after?];
    cases.extend(between.into_iter().flatten());
    cases.push(control("matched-after", ours, product, &product.profile)?);
    let timeout = dialogue.assumptions(device).timeout;
    for case in cases.iter_mut().filter(|case| matches!(case.expect, Expect::StopsWithin(_))) {
        case.guess = case.guess.take().or(timeout.clone());
    }
    Ok(cases)
}

struct Tester<'a> {
    device: Side,
    product: &'a Product,
    wakefulness: Wakefulness,
}

impl Tester<'_> {
    fn mismatch(&self, name: &str, kind: Kind, attempt: Attempt) -> Result<Case> {
        let Attempt { sent, profile, steps, expect, reached, guess } = attempt;
        let profile = profile.as_ref().unwrap_or(&self.product.profile);
        let stimulus = player(self.device.other(), self.product, profile, steps)?;
        // Current shows that the device was awake when the stimulus turned.
        let starts_matched = matches!(expect, Expect::StopsWithin(_));
        let case = match starts_matched {
            true => Case::new(name, kind, sent, disarmed(stimulus)),
            false => Case::new(name, kind, sent, stimulus),
        };
        let case = Case { guess, ..case }.expecting(expect).reached_if(move |traffic| {
            if reached.is_empty() {
                return starts_matched || we_spoke(traffic);
            }
            traffic.iter().any(|record| reached.iter().any(|matcher| matcher.fits(record)))
        });
        if starts_matched { with_speaker(case, self.device, self.product) } else { self.answered(case) }
    }

    /// For a case in which a device that is awake has cause to speak.
    fn answered(&self, case: Case) -> Result<Case> {
        let (device, case) = (self.device, with_speaker(case, self.device, self.product)?);
        Ok(match self.wakefulness {
            Wakefulness::Unknown => case,
            _ => case.reached_if(move |traffic| traffic.iter().any(|record| record.is_from(device))),
        })
    }

    /// For a case that holds nothing to answer. A device that is asleep ignores nonsense as well as a sound one does.
    fn unanswered(&self, case: Case) -> Result<Case> {
        let Wakefulness::Answers(question) = &self.wakefulness else { return self.answered(case) };
        let mut case = with_speaker(case, self.device, self.product)?;
        case.probe = Some(question.clone());
        case.sent = case.sent.then(&text!(
            "Valid queries before and after show that it is awake.",
            "前后各发送有效查询，以确认其未休眠。"
        ));
        Ok(case)
    }
}
