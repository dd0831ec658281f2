//! What the controls have shown of a device, and how the rest of the run is fitted to it.

use std::time::Duration;

use model::actor::{DEVICE, Heard, Outbox};
use model::side::Side;
use model::stream::Record;
use model::stream::echo::{self, LONGEST_ECHO_DELAY};
use model::text::{Text, text};

use super::rig::Rig;
use super::stimuli::Waker;
use crate::trouble::BenchResult;

/// For how long a recognition outlives the power.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Memory {
    #[default]
    Short,
    /// A long rest clears it.
    Long,
    /// Even a long rest does not.
    Lasting,
}

#[derive(Default)]
pub struct Habits {
    /// From power to established current, in the first good control.
    pub onset: Option<Duration>,
    /// From its first frame to established current, the longest in any control.
    pub needed: Option<Duration>,
    /// From power to its first frame, the longest seen.
    pub boot: Duration,
    /// The device says nothing until it hears bytes.
    pub needs_waking: bool,
    pub memory: Memory,
    /// A rest of this length has been seen to clear a long memory, with time to spare.
    pub shorter_rest: Option<Duration>,
    /// The device does not start afresh when the link is lost, so each case has a spell of power of its own.
    pub needs_plug_in: bool,
    /// The device may refuse everyone after a mismatch, so each variation has a control of its own.
    pub locks_out: bool,
    /// Whether the question that should be harmless lets current flow by itself, once there has been cause to try.
    pub probe_unlocks: Option<bool>,
    /// The longest pause that it has come back from.
    pub longest_nap: Duration,
    /// The device refuses by falling quiet, once it has been awake for one of these times.
    pub quiet_points: Vec<Duration>,
    /// Whether our bytes come back, once that has been tried.
    line_echoes: Option<bool>,
}

impl Habits {
    /// A slow device gets twice the time that it needed with a matched counterpart.
    pub fn stretched(&self, time: Duration) -> Duration {
        time.max(2 * self.needed.or(self.onset).unwrap_or_default())
    }

    /// Current that is left over shows within this time of the power, since a control's did.
    pub fn leftover_window(&self, rig: &Rig) -> Duration {
        // An operator's word that the supply is on does not tell when it came on.
        let least = if rig.is_switched_by_operator() { rig.test.hold } else { Duration::ZERO };
        self.onset.map_or(rig.test.hold, |onset| onset * 3 / 2 + rig.gauge.lag()).max(least)
    }

    /// Whether it stayed awake, or fell quiet where it is known to. An accident would not come at the same point again.
    pub fn is_usual_nap(&self, nap: Option<Duration>, rig: &Rig) -> bool {
        nap.is_none_or(|nap| {
            self.quiet_points.iter().any(|&usual| nap.abs_diff(usual) <= nap.max(usual) / 4 + 2 * rig.pace.period)
        })
    }

    /// The rest that clears a recognition, beyond the usual one.
    pub fn rest(&self, rig: &Rig) -> Duration {
        if self.memory == Memory::Short { Duration::ZERO } else { self.shorter_rest.unwrap_or(rig.long_rest()) }
    }

    /// Why the run cannot pass, if the question that should be harmless is not.
    pub fn probe_doubt(&self) -> Option<Text> {
        (self.probe_unlocks == Some(true)).then(|| {
            text!(
                "Current flowed when we sent only the question by which we keep the device talking, which makes no claim.",
                "仅发送用于确认设备未休眠的查询报文（不含任何互认信息）时，即出现了电流。"
            )
        })
    }

    /// For how long a device is given to speak by itself.
    pub fn patience(&self, rig: &Rig) -> Duration {
        self.stretched(rig.test.hold).max(2 * self.boot.max(self.onset.unwrap_or_default()))
    }

    /// Notes whether a good control had to wake the device, and gives the time from which its onset counts.
    pub fn note_waking(&mut self, waker: &Waker, ready: Option<Duration>, powered: Duration) -> Duration {
        let called = waker.first_call.filter(|&call| ready.is_none_or(|ready| ready >= call));
        self.needs_waking |= called.is_some();
        called.unwrap_or_default().max(powered)
    }

    /// Only a control may find out that the device needs waking.
    pub fn waker(&self, rig: &Rig, call: Option<&[u8]>, is_control: bool) -> Waker {
        let delay = if self.needs_waking { Duration::ZERO } else { self.patience(rig) };
        let call = call.filter(|_| self.needs_waking || is_control && self.onset.is_none());
        Waker::new(call, rig.now(), delay, rig.pace)
    }

    /// Whether this record may be our own bytes coming back.
    pub fn may_be_echo(&self, traffic: &[Record], index: usize) -> bool {
        self.line_echoes != Some(false) && echo::may_be_echo(traffic, index)
    }

    /// Looks from `next` on for a frame that shows the device awake since `from`, and moves `next` past what it saw.
    pub fn hear(&self, traffic: &[Record], next: &mut usize, device: Side, from: Duration) -> Option<Duration> {
        let shows =
            |&at: &usize| traffic[at].time >= from && traffic[at].is_from(device) && !self.may_be_echo(traffic, at);
        (std::mem::replace(next, traffic.len())..traffic.len()).find(shows).map(|at| traffic[at].time)
    }

    /// If a control heard copies of our bytes, finds out whose they are by sending `call`, which no device repeats.
    pub fn try_for_echo(&mut self, rig: &mut Rig, call: &[u8]) -> BenchResult<()> {
        let traffic = &rig.trace().traffic;
        if self.line_echoes.is_none() && (0..traffic.len()).any(|at| self.may_be_echo(traffic, at)) {
            let mut since_call = None::<Vec<u8>>;
            let mut knock = |now, heard: Heard, outbox: &mut Outbox| match &mut since_call {
                Some(bytes) => bytes.extend(heard.on(DEVICE)),
                None => {
                    outbox.send_at(now, call.into());
                    since_call = Some(Vec::new());
                }
            };
            rig.wait(&mut knock, LONGEST_ECHO_DELAY)?;
            self.line_echoes = Some(since_call.is_none_or(|bytes| memchr::memmem::find(&bytes, call).is_some()));
        }
        Ok(())
    }
}

/// The rests between the tries of a control. They double, since each try may renew a lockout.
pub struct Recovery {
    ends: Duration,
    pub rest: Duration,
}

impl Recovery {
    pub fn new(rig: &Rig) -> Self {
        Self { ends: rig.now() + rig.test.recovery, rest: rig.long_rest() }
    }

    /// `None` once the time is up.
    pub fn next_rest(&mut self, now: Duration) -> Option<Duration> {
        let rest = self.ends.checked_sub(now).filter(|left| !left.is_zero())?.min(self.rest);
        self.rest *= 2;
        Some(rest)
    }
}
