//! Pairs each request with its reply.

use std::time::Duration;

use model::audit::{self, Ledger, Place, Verdict};
use model::chunks::{SENT, Time};
use model::stream::Entry;
use model::text::text;

use super::checks::RuleId;
use crate::{Description, MessageType, Sender};

#[derive(Default)]
pub struct Replies<'a> {
    /// There is a timeout only where the description or the profile gives one.
    timeout: Option<Duration>,
    open: Option<(usize, &'a MessageType, Place)>,
    /// Missing replies count only once the capture has shown that it holds replies at all.
    missing: audit::Judgement,
    has_seen_reply: bool,
    has_heard_battery: bool,
}

impl<'a> Replies<'a> {
    pub fn new(timeout: Option<Duration>) -> Self {
        Self { timeout, ..Self::default() }
    }

    /// The reply may be in bytes that were damaged, missed or not understood. Other checks judge those.
    pub fn forget(&mut self) {
        self.open = None;
    }

    pub fn is_overdue(&self, then: Time, now: Time) -> bool {
        then.zip(now).zip(self.timeout).is_some_and(|((then, now), timeout)| audit::is_overdue(then, now, timeout))
    }

    pub fn message(&mut self, entry: &Entry, index: usize, message: &'a MessageType, ledger: &mut Ledger) {
        self.has_heard_battery |= message.from == Some(Sender::Battery);
        if let Some((asked, request, place)) = self.open.take() {
            let (name, is_overdue) = (&request.name, self.is_overdue(place.time, entry.time));
            if message.reply_to.contains(&asked) {
                // Our own bytes coming back would look the same.
                let may_be_echo = place.channel == SENT && place.raw == entry.raw;
                self.has_seen_reply |= !may_be_echo;
                if is_overdue {
                    let what = text!("The reply to `{name}` came after the timeout.", "`{name}` 的应答超时。");
                    ledger.check(RuleId::RequestsAnswered).fail(place, what);
                } else if !may_be_echo {
                    ledger.check(RuleId::RequestsAnswered).pass();
                }
            } else if is_overdue || message.is_request || message.from.is_none() || message.from == request.from {
                self.missing.fail(place, text!("`{name}` got no reply.", "`{name}` 没有得到应答。"));
            } else {
                self.open = Some((asked, request, place));
            }
        }
        if message.is_request {
            self.open = Some((index, message, Place::of(entry)));
        }
    }

    pub fn finish(self, description: &Description, ledger: &mut Ledger) {
        let check = ledger.check(RuleId::RequestsAnswered);
        if self.has_seen_reply {
            check.absorb(self.missing);
        } else if self.missing.violations > 0 {
            let reason = text!(
                "No request gets a reply: either nothing answers, or its wire is not in the capture.",
                "所有请求都没有应答：或者没有设备应答，或者记录中没有该设备的线路。"
            );
            check.if_unjudged(Verdict::Inconclusive, reason);
        } else if !self.has_heard_battery
            && description.messages.iter().any(|message| message.from == Some(Sender::Battery))
        {
            // A description need not say what answers what, and polls that nobody answers must not pass.
            let reason = text!(
                "The battery is never heard: either it does not answer, or its wire is not in the capture.",
                "始终没有收到电池组的报文：或者电池组没有应答，或者记录中没有它的线路。"
            );
            check.if_unjudged(Verdict::Inconclusive, reason);
        }
    }
}
