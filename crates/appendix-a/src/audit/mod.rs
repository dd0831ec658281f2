//! Holds a recorded exchange to Appendix A.

mod checks;
mod exchange;
mod timing;
mod values;

use checks::RuleId;
use exchange::Exchange;
use model::audit::{Audit, Auditor, Book, Damage, FrameShape, History, Rules, Verdict, Wording};
use model::meaning::Meaning;
use model::protocol::Protocol;
use model::stream::Entry;
use model::text::text;
use protosniff_protocol::{FRAME_LEN, Frame, Opcode, START_BYTE};
use timing::{Schedule, Timing};
use values::Reported;

use super::meaning::UNAGREED_CHECKSUM;
use super::negotiation::may_change_baud;
use super::{AppendixA, alignment, layout};

/// A plotted trace is broken where requests stop for this many periods.
const BREAK_PERIODS: f64 = 10.0;

pub fn auditor(protocol: &AppendixA) -> impl Audit + '_ {
    let rules = AppendixRules {
        protocol,
        channels: Vec::new(),
        exchange: Exchange::default(),
        schedule: Schedule::new(protocol.link),
        pack_frames: 0,
        follows_gap: false,
    };
    let history = History::new(protocol.schema().charted, Some(protocol.period().as_secs_f64() * BREAK_PERIODS));
    let shape =
        FrameShape { longest: FRAME_LEN, start: Some(START_BYTE), may_change_baud: may_change_baud(&protocol.link) };
    Auditor::new(rules, RuleId::ledger(), history, shape, protocol.settings())
}

#[derive(Default)]
struct Channel {
    timing: Timing,
    /// The limits in its responses.
    reported: Reported,
    has_frames: bool,
    /// Its label, once it has carried a request.
    requests_on: Option<String>,
    is_in_gap: bool,
}

struct AppendixRules<'a> {
    protocol: &'a AppendixA,
    channels: Vec<Channel>,
    exchange: Exchange,
    schedule: Schedule,
    pack_frames: u64,
    /// A gap may hide a negotiation, so the next frame may have either checksum.
    follows_gap: bool,
}

impl AppendixRules<'_> {
    fn channel(&mut self, index: usize) -> &mut Channel {
        self.channels.resize_with(self.channels.len().max(index + 1), Channel::default);
        &mut self.channels[index]
    }

    fn has_two_wires(&self) -> bool {
        self.channels.iter().filter(|channel| channel.has_frames).count() > 1
    }
}

impl Rules for AppendixRules<'_> {
    fn heard(&mut self, index: usize, entry: &Entry) {
        self.channel(index).is_in_gap = false;
        self.exchange.is_in_gap = self.channels.iter().any(|channel| channel.is_in_gap);
        if let Some(time) = entry.time {
            self.channels.iter_mut().for_each(|channel| channel.timing.saw_time(time));
        }
    }

    fn frame(&mut self, index: usize, entry: &Entry, meaning: &dyn Meaning, book: &mut Book) {
        let Some(frame) = alignment::fields_in(entry.raw) else { return };
        let (protocol, Book { ledger, history, .. }) = (self.protocol, book);
        self.channels[index].has_frames = true;
        let has_two_wires = self.has_two_wires();
        self.exchange.sees_both |= has_two_wires;

        let is_unagreed = !std::mem::take(&mut self.follows_gap) && meaning.warnings().contains(&UNAGREED_CHECKSUM);
        let unagreed = || text!("The checksum changes with no set and done.", "校验方式未经设置和完成即改变。");
        ledger.checksum().judge(entry, is_unagreed.then(unagreed));
        values::against_appendix(entry, frame, protocol.link.dialect.warnings(frame), protocol, ledger);
        // Either side may respond, so a frame is held to what the other wire reported.
        let peers = self.channels.iter().enumerate().filter(|(other, _)| !has_two_wires || *other != index);
        if let Some(reported) = peers.map(|(_, peer)| &peer.reported).find(|reported| !reported.is_empty()) {
            values::against_charger(entry, frame, reported, protocol, ledger);
        }
        self.exchange.frame(entry, frame, protocol, ledger);
        // The handshake is each different extended frame, and the first request after them.
        let last = history.steps.last().and_then(|step| alignment::fields_in(&step.place.raw));
        let follows_request = matches!((frame, last), (Frame::Basic(_), Some(Frame::Basic(_))));
        history.step(
            entry,
            |step| step.place.raw.get(..FRAME_LEN - 1) == entry.raw.get(..FRAME_LEN - 1),
            !follows_request,
        );

        let channel = &mut self.channels[index];
        match frame {
            Frame::Basic(request) => {
                channel.requests_on.get_or_insert_with(|| entry.channel.into());
                values::against_profile(entry, request, protocol, ledger);
                let nominal = self.pack_frames as f64 * protocol.period().as_secs_f64();
                history.values(entry.time.map_or(nominal, |time| time.as_secs_f64()), entry);
            }
            Frame::Extended(response) if response.opcode == Opcode::RESPONSE => {
                return channel.reported.learn(response);
            }
            Frame::Extended(done) if done.opcode == Opcode::DONE => return self.schedule.reply(done),
            _ if layout::question(frame).is_some() => {}
            // Who sent it is not known, so it may or may not have taken one of the pack's slots.
            _ => return channel.timing.may_have_used_slot(),
        }
        self.pack_frames += 1;
        channel.timing.frame(entry, self.schedule.before(frame, self.exchange.sees_both));
    }

    fn damage(&mut self, index: usize, damage: Damage) {
        if damage == Damage::BadCheck {
            self.channels[index].timing.may_have_used_slot();
        }
    }

    fn gap(&mut self, index: usize, book: &mut Book) {
        self.exchange.edge(self.protocol, &mut book.ledger);
        (self.schedule, self.follows_gap) = (Schedule::new(self.protocol.link), true);
        // The charger may have been swapped unseen.
        self.channels.iter_mut().for_each(|channel| channel.reported = Reported::default());
        let channel = self.channel(index);
        channel.is_in_gap = true;
        channel.timing.cancel();
    }

    fn conclude(mut self, book: &mut Book) -> Wording {
        let (has_two_wires, ledger) = (self.has_two_wires(), &mut book.ledger);
        self.exchange.edge(self.protocol, ledger);
        let pack_channel = self.channels.iter().find_map(|channel| channel.requests_on.clone());
        for channel in self.channels {
            let timed = channel.timing.finish().filter(|_| channel.requests_on.is_some() || pack_channel.is_none());
            timed.into_iter().for_each(|timed| ledger.check(RuleId::Period).absorb(timed));
        }
        if book.end.is_none() {
            let reason = text!("The capture has no times.", "记录中没有时间。");
            ledger.check(RuleId::Period).if_unjudged(Verdict::NotChecked, reason);
        }
        if !self.protocol.has_battery && !self.protocol.has_charger {
            let reason = text!("No --profile gives a device's limits.", "没有用 --profile 给出设备的限值。");
            ledger.check(RuleId::RequestsInProfile).if_unjudged(Verdict::NotChecked, reason);
        }
        let pack_channel = pack_channel.filter(|_| has_two_wires);
        if let Some(channel) = &pack_channel {
            book.history.steps.iter_mut().for_each(|step| step.is_from_pack = step.place.channel == *channel);
        }
        checks::wording(self.protocol, ledger, pack_channel.is_some())
    }
}
