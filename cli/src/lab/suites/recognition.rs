//! `charge` by method b) and `charger`: we play the other end, with the protocol's own mismatches among the common cases.

use super::common::{bad_checksum, control, foreign, link_loss, loopback, noise, player, silence, we_spoke};
use crate::engine::mismatch::{Attempt, Expect, Kind, Mismatch, Wakefulness};
use crate::engine::product::Product;
use crate::engine::side::Side;
use crate::error::Result;
use crate::lab::case::{Case, Probe};
use crate::lab::stimuli::Periodic;
use crate::text::{Text, text};

/// Adds to `not_applicable` each case that the protocol cannot express, with the reason.
pub fn cases(device: Side, product: &Product, not_applicable: &mut Vec<(String, Text)>) -> Result<Vec<Case>> {
    let (ours, dialogue) = (device.other(), product.dialogue()?);
    let tester = Tester { device, product, wakefulness: dialogue.wakefulness(device) };
    let mismatches = dialogue.mismatches(device)?;
    let own: Vec<_> = mismatches.iter().map(|mismatch| mismatch.name.clone()).collect();
    let (mut required, mut advisory) = (Vec::new(), Vec::new());
    for Mismatch { name, kind, attempt } in mismatches {
        match attempt {
            Ok(attempt) if kind == Kind::Advisory => advisory.push(tester.mismatch(&name, kind, attempt)?),
            Ok(attempt) => required.push(tester.mismatch(&name, kind, attempt)?),
            Err(reason) => not_applicable.push((name, reason)),
        }
    }
    let common = |cases: Vec<Case>| cases.into_iter().filter(|case| !own.contains(&case.name)).collect();
    let spoilt = tester.unanswered(bad_checksum(ours, product)?);
    let noise = tester.unanswered(noise(product)?);
    let between: [Vec<Case>; 4] = match device {
        Side::Battery => [
            required,
            common(vec![spoilt, tester.unanswered(foreign(product)?), noise]),
            advisory,
            common(vec![tester.unanswered(loopback(product)), link_loss(Kind::Advisory, ours, product)?]),
        ],
        Side::Charger => {
            [common(vec![spoilt, noise]), required, common(vec![link_loss(Kind::Required, ours, product)?]), advisory]
        }
    };
    let silence = if tester.wakefulness == Wakefulness::Calls { tester.answered(silence()) } else { silence() };
    let mut cases = vec![silence, control("matched-before", ours, product, &product.profile)?];
    cases.extend(between.into_iter().flatten());
    cases.push(control("matched-after", ours, product, &product.profile)?);
    Ok(cases)
}

struct Tester<'a> {
    device: Side,
    product: &'a Product,
    wakefulness: Wakefulness,
}

impl Tester<'_> {
    fn mismatch(&self, name: &str, kind: Kind, attempt: Attempt) -> Result<Case> {
        let Attempt { sent, profile, steps, expect, reached } = attempt;
        let profile = profile.as_ref().unwrap_or(&self.product.profile);
        let mut stimulus = player(self.device.other(), self.product, profile, steps)?;
        // Current shows that the device was awake when the stimulus turned.
        let starts_matched = matches!(expect, Expect::StopsWithin(_));
        stimulus.is_armed = !starts_matched;
        let case = Case::new(name, kind, sent, stimulus).expecting(expect).reached_if(move |traffic| {
            if reached.is_empty() {
                return starts_matched || we_spoke(traffic);
            }
            traffic.iter().any(|traffic| reached.iter().any(|sign| sign.fits(traffic)))
        });
        Ok(if starts_matched { case } else { self.answered(case) })
    }

    /// For a case in which a device that is awake has cause to speak.
    fn answered(&self, case: Case) -> Case {
        let device = self.device;
        match self.wakefulness {
            Wakefulness::Unknown => case,
            _ => case.reached_if(move |traffic| traffic.iter().any(|traffic| traffic.is_from(device))),
        }
    }

    /// For a case that holds nothing to answer. A device that is asleep ignores nonsense as well as a sound one does.
    fn unanswered(&self, mut case: Case) -> Case {
        let Wakefulness::Answers(question) = &self.wakefulness else { return self.answered(case) };
        let pace = self.product.pace();
        let stimulus = Box::new(Periodic::cycling(pace.period, vec![question.clone()]));
        case.probe = Some(Probe { stimulus, time: pace.timeout, device: self.device });
        case.sent = case.sent.then(&text!(
            "Valid queries before and after show that it is awake.",
            "前后各发送有效查询，以确认其未休眠。"
        ));
        case
    }
}
