//! Checks the pack's period through the jitter of an adapter and a host.
//!
//! Both only ever delay a frame. So each frame's lag behind the pack's own grid is taken as the least lag of it and
//! the next two: a hiccup is made up at once, while a missed slot or a wrong period stays.

use std::collections::VecDeque;
use std::time::Duration;

use model::audit::{self, Place};
use model::stream::Entry;
use model::text::text;
use protosniff_protocol::{Change, Extended, Frame, LinkConfig, Opcode};

use crate::negotiation::offered;

/// Seconds: several times a USB adapter's 16 ms.
const JITTER: f64 = 0.06;
const CLOCK_ERROR: f64 = 0.05;
const LOOKAHEAD: usize = 3;
/// In multiples of the slack: how long a drift is followed, and how long a stretch must be to show anything.
const DRIFT_SPAN: f64 = 30.0;
const MIN_SPAN: f64 = 5.0;
/// For this many frames after two that share a time, the log is taken to join frames.
const JOINED_FOR: u32 = 10;

/// The shortest and the longest period that may be in force, in seconds.
pub type Bounds = [f64; 2];

/// Follows the period through a negotiation. Where the capture does not show which is in force, both are allowed.
#[derive(Default)]
pub struct Schedule {
    link: LinkConfig,
    offered_ms: u32,
    in_force_ms: Option<u32>,
    has_seen_done: bool,
    has_seen_handshake: bool,
    last_question: Option<Extended>,
}

impl Schedule {
    pub fn new(link: LinkConfig) -> Self {
        Self { link, offered_ms: offered(&link).period_ms, ..Self::default() }
    }

    fn is_offer(&self, frame: Extended, opcode: Opcode) -> bool {
        frame.opcode == opcode && matches!(self.link.change_for(frame), Some(Change::PeriodMs(_)))
    }

    pub fn reply(&mut self, reply: Extended) {
        if self.is_offer(reply, Opcode::DONE) {
            (self.in_force_ms, self.has_seen_done) = (Some(self.offered_ms), true);
        }
    }

    /// The period that may have passed since the pack's last frame.
    pub fn before(&mut self, frame: Frame, sees_replies: bool) -> Bounds {
        let question = if let Frame::Extended(question) = frame { Some(question) } else { None };
        let last = std::mem::replace(&mut self.last_question, question);
        // Two queries running are a handshake, and so perhaps a fallback.
        if [last, question].iter().all(|frame| frame.is_some_and(|frame| frame.opcode == Opcode::QUERY)) {
            (self.in_force_ms, self.has_seen_handshake) = (None, true);
        } else if question.is_none() && self.has_seen_handshake && sees_replies && !self.has_seen_done {
            self.in_force_ms = Some(self.link.period_ms);
        }
        let is_changing = last.is_some_and(|last| self.is_offer(last, Opcode::SET));
        let either = [self.link.period_ms.min(self.offered_ms), self.link.period_ms.max(self.offered_ms)];
        self.in_force_ms.filter(|_| !is_changing).map_or(either, |ms| [ms; 2]).map(|ms| f64::from(ms) / 1e3)
    }
}

struct Slot {
    place: Place,
    seconds: f64,
    /// When it was due since the stretch began, at the shortest and at the longest period.
    due: Bounds,
}

#[derive(Clone, Copy)]
struct Judged {
    number: u64,
    seconds: f64,
    due: Bounds,
    lag: Bounds,
}

/// The timing of one channel's requests, queries and sets.
pub struct Timing {
    check: audit::Judgement,
    waiting: VecDeque<Slot>,
    anchor: Option<Judged>,
    previous: Option<Judged>,
    /// The seconds that were judged, and the step of the capture's clock.
    span: f64,
    resolution: f64,
    joined_for: u32,
    /// Frames since the last one that may each have taken a slot.
    doubtful: u32,
}

impl Default for Timing {
    fn default() -> Self {
        let (check, waiting) = (audit::Judgement::default(), VecDeque::new());
        Self { check, waiting, anchor: None, previous: None, span: 0.0, resolution: 1.0, joined_for: 0, doubtful: 0 }
    }
}

impl Timing {
    /// Any time from the capture shows how fine its clock is.
    pub fn saw_time(&mut self, time: Duration) {
        let step = match time.subsec_nanos() {
            0 => 1.0,
            nanos if nanos % 100_000_000 == 0 => 0.1,
            _ => 0.0,
        };
        self.resolution = self.resolution.min(step);
    }

    pub fn frame(&mut self, entry: &Entry, period: Bounds) {
        let Some(seconds) = entry.time.map(|time| time.as_secs_f64()) else { return self.cancel() };
        // Frames that all have the first time are a backlog, or a log with one time for everything.
        self.waiting.pop_back_if(|last| last.seconds == seconds && last.due[1] == 0.0);
        let last = self.waiting.back();
        let most_slots = f64::from(std::mem::take(&mut self.doubtful)) + 1.0;
        let due = last.map_or([0.0; 2], |last| [last.due[0] + period[0], last.due[1] + period[1] * most_slots]);
        let is_joined = last.is_some_and(|last| last.seconds == seconds);
        self.joined_for = if is_joined { JOINED_FOR } else { self.joined_for.saturating_sub(1) };
        self.waiting.push_back(Slot { place: Place::of(entry), seconds, due });
        if self.waiting.len() == LOOKAHEAD {
            self.judge_next();
        }
    }

    pub fn may_have_used_slot(&mut self) {
        self.doubtful = self.doubtful.saturating_add(1);
    }

    /// A frame may be missing from the capture here, so what follows is timed afresh.
    pub fn cancel(&mut self) {
        while !self.waiting.is_empty() {
            self.judge_next();
        }
        (self.anchor, self.previous) = (None, None);
    }

    /// The findings, or nothing if the frames were too few to show a wrong period.
    pub fn finish(mut self) -> Option<audit::Judgement> {
        self.cancel();
        (self.check.violations > 0 || self.span >= MIN_SPAN * self.resolution.max(JITTER)).then_some(self.check)
    }

    fn judge_next(&mut self) {
        let lags = |bound: usize| self.waiting.iter().map(move |slot| slot.seconds - slot.due[bound]);
        let lag = [0, 1].map(|bound| lags(bound).fold(f64::MAX, f64::min));
        let Some(Slot { place, seconds, due }) = self.waiting.pop_front() else { return };
        let now = Judged { number: self.previous.map_or(0, |previous| previous.number + 1), seconds, due, lag };
        let (Some(previous), anchor) = (self.previous.replace(now), *self.anchor.get_or_insert(now)) else { return };

        let period = due[1] - previous.due[1];
        let joining = if self.joined_for > 0 { period } else { 0.0 };
        let slack = (self.resolution + 0.001).max(joining + JITTER);
        // No later frame can make up for a hiccup in the last one.
        let late_slack = if self.waiting.is_empty() { slack.max(JITTER + period / 2.0) } else { slack };
        let strays_from = |since: &Judged| {
            let drift = CLOCK_ERROR * (due[1] - since.due[1]);
            lag[1] - since.lag[1] > late_slack + drift || since.lag[0] - lag[0] > slack + drift
        };
        self.span += period;
        match [previous, anchor].into_iter().find(strays_from) {
            Some(since) => {
                self.report(place, since, now);
                self.anchor = Some(now);
            }
            None if due[1] - anchor.due[1] >= DRIFT_SPAN * slack => {
                self.check.pass();
                self.anchor = Some(now);
            }
            None => self.check.pass(),
        }
    }

    fn report(&mut self, place: Place, since: Judged, now: Judged) {
        let is_late = now.lag[1] > since.lag[1];
        let (bound, intervals) = (usize::from(is_late), (now.number - since.number) as f64);
        let expected = (now.due[bound] - since.due[bound]) / intervals * 1e3;
        let measured =
            if is_late { now.seconds - since.seconds } else { expected / 1e3 * intervals + now.lag[0] - since.lag[0] };
        let measured = measured.max(0.0) / intervals * 1e3;
        let what = text!(
            "Frames are about {measured:.0} ms apart, not {expected:.0} ms.",
            "此处帧间隔约为 {measured:.0} ms，而非 {expected:.0} ms。"
        );
        self.check.fail(place, what);
    }
}
