//! How slow a dialogue on the single wire has to be.

use std::time::Duration;

use model::error::{Error, Result};
use model::message::Message;
use model::protocol::Pace;
use model::side::Side;

use crate::{Description, Strictness};

/// What an adapter takes to notice the end of a frame and to change its rate.
const TURN_AROUND: Duration = Duration::from_millis(50);

/// The time of each end's longest message, one after the other. `None` on another medium.
fn exchange(description: &Description) -> Option<Duration> {
    let pulses = description.link.pulses?;
    let length = |index: usize| {
        let plain = Message { name: description.messages[index].name.clone(), fields: Vec::new() };
        let built = description.build(&plain, Strictness::Nearest).ok();
        let examples = description.examples().filter(|(of, _)| *of == index).map(|(_, wire)| wire.len());
        examples.chain(built.map(|built| built.wire(description).len())).max()
    };
    let longest = |side: Side| {
        let is_sent =
            |index: &usize| description.messages[*index].from.map_or(Side::Battery, |from| from.side()) == side;
        (0..description.messages.len()).filter(is_sent).filter_map(length).max()
    };
    let lengths = [Side::Battery, Side::Charger].into_iter().filter_map(longest);
    lengths.map(|bytes| pulses.frame_time(bytes) + TURN_AROUND).reduce(|first, second| first + second)
}

/// An exchange, with room for a slow clock, in whole tenths of a second.
pub fn usual_period(description: &Description) -> Option<Duration> {
    exchange(description).map(|time| Duration::from_millis((time.as_millis() as u64 * 6 / 5).next_multiple_of(100)))
}

/// At a faster pace, frames would queue up and every time that a suite measures would be wrong.
pub fn check_pace(description: &Description, pace: Pace) -> Result<()> {
    let Some(least) = exchange(description).filter(|&least| pace.period < least) else { return Ok(()) };
    let (period, least) = (pace.period.as_millis(), least.as_millis() + 1);
    Err(Error::new(
        format!("a period of {period} ms is too short for the single wire, where one exchange takes {least} ms"),
        format!("set period_ms to {least} or more and timeout_ms to three times that, or leave both out"),
    ))
}
