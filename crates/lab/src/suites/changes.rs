//! The survey's changes, as cases.

use model::error::Result;
use model::mismatch::{Attempt, Expect, Kind};
use model::product::Product;
use model::side::Side;
use model::tamper::{Edit, Target};

use super::common::{player, with_speaker};
use crate::case::Case;
use crate::survey::{Change, Plan};

/// Without `is_full`, it holds only what is needed to bear out a guessed voltage.
pub fn plan(device: Side, product: &Product, is_full: bool) -> Result<Plan> {
    let (survey, release) = (product.dialogue()?.survey(device), product.pace().release_time());
    let change = |Attempt { sent, steps, reached, guess, .. }| {
        let case =
            Case::new("byte-map", Kind::Advisory, sent, player(device.other(), product, &product.profile, steps)?);
        // The device is watched past its timeout, since it may start to charge before it sees the change.
        let case = Case { hold: Some(release), guess, ..case.expecting(Expect::StopsWithin(release)) };
        with_speaker(case, device, product).map(|case| Change { case, reached })
    };
    let messages = survey.messages.into_iter().map(|message| message.try_map(change)).collect::<Result<_>>()?;
    let nudged = survey.nudge.iter().flat_map(|nudge| &nudge.steps).filter_map(|step| match (&step.on, &step.edit) {
        (Target::Named(message), Edit::Set { field, .. }) => Some((message.clone(), field.clone())),
        _ => None,
    });
    Ok(Plan { messages, nudged: nudged.collect(), nudge: survey.nudge.map(change).transpose()?, is_full })
}
