//! Keeps to a link's habits on any port: delays, gaps, a wake-up and the direction of RS-485.
//!
//! Writes wait in a queue and leave during later reads, so nothing blocks while they wait.

use std::collections::VecDeque;
use std::time::Duration;

use bytes::BytesMut;
use model::error::{Error, Result};
use model::habits::LinkSettings;

use super::{Clock, Control, Link};

/// A USB adapter starts to send up to a millisecond after the write.
const ADAPTER_DELAY: Duration = Duration::from_millis(1);

enum Step {
    /// A write begins, and not before this time.
    Begin(Duration),
    Bytes(Vec<u8>),
    /// Time passes after everything written has left.
    Pause(Duration),
    Break(bool),
    Baud(u32),
}

struct Paced {
    link: Box<dyn Link>,
    settings: LinkSettings,
    clock: Clock,
    steps: VecDeque<Step>,
    /// The next step waits for this time.
    ready: Duration,
    /// When the last byte written will have left the port.
    drained: Duration,
    last_heard: Option<Duration>,
    has_spoken: bool,
    is_driving: bool,
    sent: Vec<Vec<u8>>,
}

/// `link`, keeping to the habits in `settings`. With none, it is `link` itself.
pub fn paced(link: Box<dyn Link>, settings: LinkSettings, clock: &Clock) -> Box<dyn Link> {
    if (settings.reply_delay + settings.byte_gap).is_zero() && !settings.wakes() && settings.rts_to_send.is_none() {
        return link;
    }
    Box::new(Paced {
        link,
        settings,
        clock: clock.clone(),
        steps: VecDeque::new(),
        ready: Duration::ZERO,
        drained: Duration::ZERO,
        last_heard: None,
        has_spoken: false,
        is_driving: false,
        sent: Vec::new(),
    })
}

impl Paced {
    fn queue(&mut self, bytes: &[u8]) {
        match self.settings.byte_gap {
            _ if bytes.is_empty() => {}
            Duration::ZERO => self.steps.push_back(Step::Bytes(bytes.into())),
            gap => self.steps.extend(bytes.iter().flat_map(|&byte| [Step::Bytes(vec![byte]), Step::Pause(gap)])),
        }
    }

    fn needs_waking(&self, now: Duration) -> bool {
        let quiet = now.saturating_sub(self.drained.max(self.last_heard.unwrap_or_default()));
        self.settings.wakes() && (!self.has_spoken || (self.steps.is_empty() && quiet >= self.settings.wake_after))
    }

    /// When the next step is due, and when the line is to be let go.
    fn deadlines(&self) -> [Option<Duration>; 2] {
        let step = self.steps.front().map(|step| match *step {
            Step::Begin(due) => due.max(self.ready),
            _ => self.ready,
        });
        let is_between_writes = matches!(self.steps.front(), None | Some(Step::Begin(_)));
        [step, (self.is_driving && is_between_writes).then(|| self.drained + ADAPTER_DELAY)]
    }

    fn deadline(&self) -> Option<Duration> {
        self.deadlines().into_iter().flatten().min()
    }

    fn drive(&mut self, is_on: bool) -> Result<()> {
        let Some(level) = self.settings.rts_to_send.filter(|_| self.is_driving != is_on) else { return Ok(()) };
        self.is_driving = is_on;
        self.link.control(Control::Rts, level == is_on)
    }

    fn take_due_steps(&mut self) -> Result<()> {
        loop {
            let now = self.clock.now();
            let [step_is_due, release_is_due] = self.deadlines().map(|due| due.is_some_and(|due| due <= now));
            match self.steps.pop_front_if(|_| step_is_due) {
                Some(step) => self.take(step, now)?,
                None if release_is_due => self.drive(false)?,
                None => return Ok(()),
            }
        }
    }

    fn take(&mut self, step: Step, now: Duration) -> Result<()> {
        match step {
            Step::Begin(due) => {
                // A test must never judge a device by a stimulus that is still waiting here.
                let LinkSettings { timeout, wake_break, wake_pause, .. } = self.settings;
                if now.max(self.drained) > due + timeout + wake_break + wake_pause && self.ready > due {
                    self.steps.clear();
                    return Err(Error::new(
                        "the link's gaps and pauses leave too little time to send every frame",
                        "shorten them, or raise period_ms in [link]",
                    ));
                }
                self.drive(true)?;
            }
            Step::Bytes(bytes) => {
                self.link.write(&bytes)?;
                self.drained = self.drained.max(now) + self.settings.char_time() * bytes.len() as u32;
                self.sent.push(bytes);
            }
            Step::Pause(time) => self.ready = self.drained.max(now) + time,
            Step::Break(is_on) => {
                self.link.control(Control::Break, is_on)?;
                self.drained = self.drained.max(now);
            }
            Step::Baud(baud) => {
                self.link.set_baud(baud)?;
                self.settings.baud = baud;
            }
        }
        Ok(())
    }
}

impl Link for Paced {
    fn read(&mut self, wait: Duration, into: &mut BytesMut) -> Result<()> {
        let until_due = self.deadline().map_or(wait, |due| due.saturating_sub(self.clock.now()));
        let before = into.len();
        self.link.read(wait.min(until_due), into)?;
        if into.len() > before {
            self.last_heard = Some(self.clock.now());
        }
        self.take_due_steps()
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let now = self.clock.now();
        let needs_waking = self.needs_waking(now);
        let LinkSettings { reply_delay, wake_break, wake_pause, .. } = self.settings;
        self.steps.push_back(Step::Begin(self.last_heard.map_or(now, |heard| now.max(heard + reply_delay))));
        if needs_waking {
            if !wake_break.is_zero() {
                // A receiver finds the next start bit only after the line has been idle.
                let idle = Step::Pause(self.settings.char_time());
                self.steps.extend([Step::Break(true), Step::Pause(wake_break), Step::Break(false), idle]);
            }
            self.queue(&self.settings.wake.clone());
            self.steps.push_back(Step::Pause(wake_pause));
        }
        self.has_spoken = true;
        self.queue(bytes);
        self.take_due_steps()
    }

    fn set_baud(&mut self, baud: u32) -> Result<()> {
        self.steps.push_back(Step::Baud(baud));
        self.take_due_steps()
    }

    fn is_sending(&self) -> bool {
        !self.steps.is_empty()
    }

    fn take_sent(&mut self) -> Option<Vec<Vec<u8>>> {
        Some(std::mem::take(&mut self.sent))
    }
}

impl Drop for Paced {
    /// Ends the write that has begun, so that the line is left with no half frame, no break and no driver.
    fn drop(&mut self) {
        let begun = self.steps.iter().take_while(|step| !matches!(step, Step::Begin(_))).count();
        self.steps.truncate(begun);
        while self.deadline().is_some() && self.read(Duration::MAX, &mut BytesMut::new()).is_ok() {}
    }
}
