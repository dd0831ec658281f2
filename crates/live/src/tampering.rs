//! What the user asks to be changed on the way out, as the tamperer's steps.

use std::time::Duration;

use model::error::{Error, Result};
use model::phrases::excerpt;
use model::product::Product;
use model::relay::Relay;
use model::side::Side;
use model::tamper::Step;
use model::tamper::faults::{self, Setting};

#[derive(Default)]
pub struct Tampering {
    /// Each is `MESSAGE.FIELD=VALUE`, as it was typed.
    pub sets: Vec<String>,
    pub faults: Vec<Setting>,
    pub seed: u64,
    /// How late a delayed frame is, if not one and a half periods.
    pub delay: Option<Duration>,
    /// No fault strikes before this time.
    pub faults_from: Duration,
}

impl Tampering {
    /// The steps of an end that we play. Every fault has one, at its own index, so that it can be switched on later.
    pub fn of_end(&self, product: &Product, ours: Side) -> Result<Vec<Step>> {
        let mut steps = self.fault_steps(product);
        for typed in &self.sets {
            let (step, sender) = set_step(typed, product)?;
            if let Some(sender) = sender.filter(|&sender| sender != ours) {
                let cause = format!("--set: `{}` changes a message that the {sender} sends", excerpt(typed));
                return Err(Error::new(cause, format!("name one that the {ours} sends, or use `relay`")));
            }
            steps.push(step);
        }
        Ok(steps)
    }

    /// A relay whose faults strike what the end `faults_on` sends, or else both directions.
    pub fn relay(&self, product: &Product, faults_on: Option<Side>) -> Result<Relay> {
        let striking = self.fault_steps(product).into_iter().filter(|step| step.share != Some(0.0));
        let sets = self.sets.iter().map(|typed| set_step(typed, product));
        let all = striking.map(|step| Ok((step, faults_on))).chain(sets).collect::<Result<Vec<_>>>()?;
        let steps = [Side::Battery, Side::Charger].map(|side| {
            all.iter().filter(|(_, from)| from.is_none_or(|from| from == side)).map(|(step, _)| step.clone()).collect()
        });
        Ok(Relay::new(product.protocol().interceptor(), steps, self.seed, product.protocol().idle()))
    }

    fn fault_steps(&self, product: &Product) -> Vec<Step> {
        faults::steps(&self.faults, self.delay.unwrap_or(product.pace().period * 3 / 2), self.faults_from)
    }
}

/// The step of one `--set`, and who sends its message, if only one end does.
fn set_step(typed: &str, product: &Product) -> Result<(Step, Option<Side>)> {
    let parts = typed.split_once(['=', '＝']).and_then(|(name, value)| Some((name.split_once('.')?, value)));
    let ((message, field), value) = parts.ok_or_else(|| {
        Error::new(format!("`{}` is not MESSAGE.FIELD=VALUE", excerpt(typed)), "write it as basic.voltage=54.6")
    })?;
    product.protocol().interceptor().setting(message.trim(), field.trim(), value).map_err(|error| error.at("--set"))
}
