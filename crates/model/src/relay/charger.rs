//! The pack's own charger, as the source of our messages in a test.

use std::time::Duration;

use super::{Crossing, Interceptor};
use crate::actor::{DEVICE, Heard, Outbox};
use crate::dialogue::MessageSource;
use crate::pace::Pace;
use crate::side::Side;
use crate::tamper::{Draft, Target};
use crate::text::{Text, text};
use crate::transport::Endpoints;

pub const CHARGER_LINE: usize = 1;

pub struct RelayedCharger {
    crossing: Crossing,
    /// The charger speaks unasked, so a frame from it is always due.
    leads: bool,
    pace: Pace,
    frames: u64,
    /// Since when a frame from it has been due, and the longest that one ever was.
    due_since: Option<Duration>,
    longest_wait: Duration,
    baud: Option<u32>,
}

impl RelayedCharger {
    /// Every frame is held until it is whole, in a control too, so that a control shows that the delay does no harm.
    pub fn new(interceptor: Box<dyn Interceptor>, pace: Pace, leads: bool) -> Self {
        Self {
            crossing: Crossing::new(interceptor, [Vec::new(), vec![Target::Any]], pace.timeout),
            leads,
            pace,
            frames: 0,
            due_since: None,
            longest_wait: Duration::ZERO,
            baud: None,
        }
    }

    pub fn claim() -> Text {
        text!("The pack's own charger, relayed unchanged.", "原样中继电池组的配套充电器。")
    }
}

impl MessageSource for RelayedCharger {
    fn step(&mut self, now: Duration, heard: Heard, outbox: &mut Outbox) -> Vec<Box<dyn Draft>> {
        self.longest_wait = self.longest_wait.max(now.saturating_sub(self.due_since.unwrap_or(now)));
        let (asked, mut drafts) = (self.crossing.questions(Side::Battery), Vec::new());
        if heard.line == DEVICE {
            for piece in self.crossing.pass(Side::Battery, now, heard.bytes) {
                outbox.add(now, (CHARGER_LINE, piece.raw().into()));
            }
        } else {
            for piece in self.crossing.pass(Side::Charger, now, heard.bytes) {
                if piece.is_frame() {
                    (self.frames, self.due_since) = (self.frames + 1, None);
                }
                drafts.push(Box::new(piece) as _);
            }
        }
        // It may take its time to wake. A case checks for itself that the first frames came early enough.
        if self.frames > 0 && (self.leads || self.crossing.questions(Side::Battery) > asked) {
            self.due_since.get_or_insert(now);
        }
        self.baud = self.crossing.interceptor.baud_at(now);
        drafts
    }

    fn deadline(&self) -> Option<Duration> {
        [Side::Battery, Side::Charger].into_iter().filter_map(|from| self.crossing.deadline(from)).min()
    }

    fn baud(&self) -> Option<u32> {
        self.baud
    }

    fn endpoints(&self) -> Endpoints {
        Endpoints::new(self.crossing.interceptor.transport(), &[Side::Charger, Side::Battery], self.pace.period)
    }

    fn progress(&self) -> Text {
        match self.frames {
            0 => text!(
                "The relayed charger sent no valid frame: check that it is on, and its wiring.",
                "被中继的充电器未发送有效帧：请检查其电源和接线。"
            ),
            frames => {
                text!("The relayed charger sent {frames} valid frames.", "被中继的充电器发送了 {frames} 个有效帧。")
            }
        }
    }

    fn doubt(&self) -> Option<Text> {
        let seconds = self.longest_wait.as_secs_f64();
        match self.frames {
            0 => Some(self.progress()),
            _ => (self.longest_wait > self.pace.release_time()).then(|| {
                text!(
                    "The relayed charger went quiet for {seconds:.1} s, so the pack had no cause to charge.",
                    "被中继的充电器静默了 {seconds:.1} s，电池组本就不会充电。"
                )
            }),
        }
    }
}
