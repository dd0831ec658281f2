//! How long a negative case is watched. Only the time in which the device was shown to be awake counts.

use std::time::Duration;

use super::case::{Case, Matcher, Stimulus};
use super::habits::Habits;
use super::rig::Rig;

/// Fewer bytes than this may be a glitch of the line.
const SHORTEST_CALL: usize = 3;
/// Where frames have no length, a broken one of ours can hold back the records after it for about this long.
const FRAMING_DELAY: Duration = Duration::from_secs(6);
/// On a slow link, a false length in our noise takes about so many periods to fill.
const FRAMING_PERIODS: u32 = 30;

/// The time awake that a case needs: in all, and since the mismatch reached the device.
#[derive(Clone, Copy)]
pub struct Length {
    pub in_all: Duration,
    pub since_reached: Duration,
}

pub struct Vigil<'a> {
    case: &'a Case,
    from: Duration,
    length: Length,
    /// No pause between two signs of life counts for more than this.
    pub pause: Duration,
    is_known_to_sleep: bool,
    have_spoken: bool,
    pub longest_nap: Duration,
    /// The next record to look at.
    next: usize,
    unmatched: Vec<Matcher>,
    last_shown: Duration,
    reached: Option<Duration>,
    /// When the device showed itself awake. If it never has, it has no cause to, and all the time counts.
    heard: Vec<Duration>,
    awake: Length,
}

impl<'a> Vigil<'a> {
    /// The case began at `begun`, and its watch begins now.
    pub fn new(rig: &Rig, habits: &Habits, case: &'a Case, begun: Duration, length: Length) -> Self {
        let usual = length.in_all.min(rig.test.hold);
        Self {
            case,
            from: rig.now(),
            length,
            pause: (usual / 4).max(2 * rig.pace.period),
            is_known_to_sleep: !habits.quiet_points.is_empty(),
            have_spoken: false,
            longest_nap: habits.longest_nap,
            next: rig.trace().traffic.partition_point(|record| record.time < begun),
            unmatched: case.matchers.clone(),
            last_shown: Duration::ZERO,
            reached: None,
            heard: Vec::new(),
            awake: Length { in_all: Duration::ZERO, since_reached: Duration::ZERO },
        }
    }

    /// The current has just shown the device awake.
    pub fn take_as_awake(&mut self) {
        self.heard.push(self.from);
    }

    pub fn last_heard(&self) -> Option<Duration> {
        self.heard.last().copied()
    }

    /// Takes in what has happened. The device's frames show it awake if it `is_heeded`.
    pub fn update(&mut self, rig: &Rig, habits: &Habits, stimulus: &dyn Stimulus, is_heeded: bool) {
        let (case, traffic) = (self.case, &rig.trace().traffic);
        for at in std::mem::replace(&mut self.next, traffic.len())..traffic.len() {
            let record = &traffic[at];
            if habits.may_be_echo(traffic, at) {
                continue;
            }
            self.have_spoken |= record.is_ours();
            if self.unmatched.extract_if(.., |fits| fits(record)).count() > 0 {
                self.last_shown = record.time;
            }
            let shows_life = match case.speaker {
                Some(device) => {
                    record.is_from(device) || case.is_mirror && record.is_ours() && record.message.is_some()
                }
                None => case.may_hear_calls && record.raw.len() >= SHORTEST_CALL,
            };
            if shows_life && is_heeded {
                self.hear(record.time.max(self.from));
            }
        }
        let strike = stimulus.last_first_strike();
        if self.unmatched.is_empty() && (strike.is_some() || !case.needs_strike) && !self.awaits(stimulus) {
            // Each changed message that goes out for the first time starts the count again.
            let reached = Some(self.last_shown.max(strike.unwrap_or_default()).max(self.from));
            if std::mem::replace(&mut self.reached, reached) != reached {
                self.awake.since_reached = Duration::ZERO;
            }
        }
    }

    fn awaits(&self, stimulus: &dyn Stimulus) -> bool {
        self.case.awaited.iter().any(|message| !stimulus.has_struck(message))
    }

    fn hear(&mut self, time: Duration) {
        if let Some(last) = self.last_heard() {
            let counted = |from: Duration| time.saturating_sub(from).min(self.pause);
            self.awake.in_all += counted(last);
            self.awake.since_reached += self.reached.map_or(Duration::ZERO, |reached| counted(last.max(reached)));
            self.longest_nap = self.longest_nap.max(time.saturating_sub(last));
        }
        self.heard.push(time);
    }

    /// The time that has passed, whether or not it counts.
    fn passed(&self, now: Duration) -> Length {
        Length { in_all: now - self.from, since_reached: now.saturating_sub(self.reached.unwrap_or(now)) }
    }

    fn is_enough(&self, time: Length) -> bool {
        time.in_all >= self.length.in_all && (self.reached.is_none() || time.since_reached >= self.length.since_reached)
    }

    pub fn is_over(&self, rig: &Rig, stimulus: &dyn Stimulus) -> bool {
        let (now, silence) = (rig.now(), rig.test.silence);
        // A relayed charger or a slow dialogue may take longer to come to the mismatch than a short watch lasts.
        let framing = FRAMING_DELAY.max(silence.min(FRAMING_PERIODS * rig.pace.period));
        let longest_wait = if self.awaits(stimulus) { silence } else { rig.test.hold.max(framing) };
        if !self.is_enough(self.passed(now)) || self.reached.is_none() && now < self.from + longest_wait {
            return false;
        }
        // A device that falls quiet while it is spoken to may only be busy, so the first time it is waited for.
        let usual = self.length.in_all.min(rig.test.hold).max(rig.pace.timeout);
        let patience = if self.have_spoken && !self.is_known_to_sleep { silence } else { usual };
        let has_gone_quiet = |last| now >= last + patience.max(silence.min(4 * self.longest_nap));
        self.last_heard().is_none_or(has_gone_quiet)
            || self.is_enough(self.awake)
            || now >= self.from + 2 * (self.length.in_all + silence)
    }

    /// A device that must be asked may have dozed off before the mismatch came, and that is no way of refusing it.
    pub fn was_reached(&self) -> bool {
        self.reached.is_some_and(|reached| self.case.probe.is_none() || self.last_heard() > Some(reached))
    }

    /// If too little of the watch counted: for how long the device had been awake when it fell quiet.
    pub fn nap(&self, now: Duration) -> Option<Duration> {
        let first = *self.heard.first().filter(|_| !self.is_enough(self.awake))?;
        let ends = self.heard[1..].iter().copied().chain([now]);
        let pauses: Vec<_> =
            self.heard.iter().zip(ends).map(|(&from, to)| (from - first, to.saturating_sub(from))).collect();
        // A device that calls seldom has many pauses of about one length, and chance must not choose among them.
        let least = pauses.iter().map(|(_, length)| *length).max()? / 2;
        pauses.into_iter().find(|&(_, length)| length >= least).map(|(start, _)| start)
    }
}
