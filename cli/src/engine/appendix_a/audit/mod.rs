//! Checks a recorded exchange as it streams past.

mod checks;
mod exchange;
mod timing;
mod values;
mod wording;

use protosniff_protocol::{Change, FRAME_LEN, Frame, Opcode, START_BYTE};

use super::meaning::UNAGREED_CHECKSUM;
use super::{AppendixA, alignment, checksums};
use crate::console::excerpt;
use crate::engine::audit::{Audit, FrameShape, History, Ledger, Noise, Note, Outcome, Verdict};
use crate::engine::chunks::{Mark, Time};
use crate::engine::protocol::Readable;
use crate::engine::stream::{Consumer, Entry, Kind};
use crate::error::Result;
use crate::text::text;
use checks::Check;
use exchange::Exchange;
use timing::{Schedule, Timing};
use values::Reported;

const SHAPE: FrameShape = FrameShape { longest: FRAME_LEN, start: Some(START_BYTE) };
/// A plotted trace is broken where requests stop for this many periods.
const BREAK_PERIODS: f64 = 10.0;

struct Channel {
    label: String,
    noise: Noise,
    timing: Timing,
    /// The limits in its responses.
    reported: Reported,
    has_frames: bool,
    has_requests: bool,
    is_in_gap: bool,
}

pub struct Auditor<'a> {
    profile: &'a AppendixA,
    ledger: Ledger,
    channels: Vec<Channel>,
    exchange: Exchange<'a>,
    schedule: Schedule,
    history: History,
    frames: u64,
    pack_frames: u64,
    /// A gap may hide a negotiation, so the next frame may have either checksum.
    follows_gap: bool,
    start: Option<jiff::Timestamp>,
    end: Time,
}

impl<'a> Auditor<'a> {
    pub fn new(profile: &'a AppendixA) -> Self {
        Self {
            profile,
            ledger: Ledger::new(Check::ALL.map(Check::rule)),
            channels: Vec::new(),
            exchange: Exchange::new(profile),
            schedule: Schedule::new(profile.link),
            history: History::new(profile.schema().charted, Some(profile.period().as_secs_f64() * BREAK_PERIODS)),
            frames: 0,
            pack_frames: 0,
            follows_gap: false,
            start: None,
            end: None,
        }
    }

    fn channel(&mut self, label: &str) -> usize {
        self.channels.iter().position(|channel| channel.label == label).unwrap_or_else(|| {
            // Each other wire can finish one frame while this one's first is cut.
            let is_at_edge = self.frames <= self.channels.len() as u64;
            let offers_baud = self.profile.link.offers().any(|offer| matches!(offer.change, Change::Baud(_)));
            self.channels.push(Channel {
                label: label.into(),
                noise: Noise::new(SHAPE, is_at_edge, is_at_edge && offers_baud),
                timing: Timing::new(),
                reported: Reported::default(),
                has_frames: false,
                has_requests: false,
                is_in_gap: false,
            });
            self.channels.len() - 1
        })
    }

    fn frame(&mut self, index: usize, entry: &Entry, frame: Frame) {
        let (profile, ledger) = (self.profile, &mut self.ledger);
        self.frames += 1;
        self.channels[index].has_frames = true;
        let has_two_wires = self.channels.iter().filter(|channel| channel.has_frames).count() > 1;
        self.exchange.sees_both |= has_two_wires;

        let is_unagreed = !std::mem::take(&mut self.follows_gap) && entry.warnings().contains(&UNAGREED_CHECKSUM);
        let unagreed = || text!("The checksum changes with no set and done.", "校验方式未经设置和完成即改变。");
        ledger.check(Check::Checksum).judge(entry, is_unagreed.then(unagreed));
        ledger.check(Check::Format).pass();
        values::against_appendix(entry, frame, profile.link.dialect.warnings(frame), profile, ledger);
        // Either side may respond, so a frame is held to what the other wire reported.
        let peers = self.channels.iter().enumerate().filter(|(other, _)| !has_two_wires || *other != index);
        if let Some(reported) = peers.map(|(_, peer)| &peer.reported).find(|reported| !reported.is_empty()) {
            values::against_charger(entry, frame, reported, profile, ledger);
        }
        self.exchange.frame(entry, frame, ledger);
        // The handshake is each different extended frame, and the first request after them.
        let last = self.history.steps.last().and_then(|step| alignment::fields_in(&step.place.raw));
        let follows_request = matches!((frame, last), (Frame::Basic(_), Some(Frame::Basic(_))));
        self.history.step(
            entry,
            |step| step.place.raw.get(..FRAME_LEN - 1) == entry.raw.get(..FRAME_LEN - 1),
            !follows_request,
        );

        let channel = &mut self.channels[index];
        match frame {
            Frame::Basic(request) => {
                channel.has_requests = true;
                values::against_profile(entry, request, profile, ledger);
                let nominal = self.pack_frames as f64 * profile.period().as_secs_f64();
                self.history.values(entry.time.map_or(nominal, |time| time.as_secs_f64()), entry);
            }
            Frame::Extended(response) if response.opcode == Opcode::RESPONSE => {
                return channel.reported.learn(response);
            }
            Frame::Extended(done) if done.opcode == Opcode::DONE => return self.schedule.reply(done),
            Frame::Extended(question) if matches!(question.opcode, Opcode::QUERY | Opcode::SET) => {}
            // Who sent it is not known, so it may or may not have taken one of the pack's slots.
            _ => return channel.timing.may_have_used_slot(),
        }
        self.pack_frames += 1;
        channel.timing.frame(entry, self.schedule.before(frame, self.exchange.sees_both));
    }
}

impl Audit for Auditor<'_> {
    fn conclude(mut self: Box<Self>) -> Outcome {
        let ledger = &mut self.ledger;
        self.exchange.edge(ledger);
        let knows_pack = self.channels.iter().any(|channel| channel.has_requests);
        let pack_channel =
            self.channels.iter().find(|channel| channel.has_requests).map(|channel| channel.label.clone());
        let has_two_wires = self.channels.iter().filter(|channel| channel.has_frames).count() > 1;
        for mut channel in self.channels {
            channel.noise.edge_follows(self.end, ledger);
            let timed = channel.timing.finish().filter(|_| channel.has_requests || !knows_pack);
            timed.into_iter().for_each(|timed| ledger.check(Check::Period).absorb(timed));
        }
        if self.end.is_none() {
            ledger
                .check(Check::Period)
                .if_unjudged(Verdict::NotChecked, text!("The capture has no times.", "记录中没有时间。"));
        }
        if !self.profile.has_battery && !self.profile.has_charger {
            let reason = text!("No --profile gives a device's limits.", "没有用 --profile 给出设备的限值。");
            ledger.check(Check::RequestsInProfile).if_unjudged(Verdict::NotChecked, reason);
        }
        if self.frames == 0 {
            ledger.saw_no_frames();
        }
        let pack_channel = pack_channel.filter(|_| has_two_wires);
        if let Some(channel) = &pack_channel {
            self.history.steps.iter_mut().for_each(|step| step.is_from_pack = step.place.channel == *channel);
        }
        Outcome {
            wording: wording::of(self.profile, ledger, pack_channel.is_some()),
            notes: ledger.notes(),
            checks: self.ledger.checks,
            history: self.history,
            frames: self.frames,
            start: self.start,
            length: self.end,
            checksum: checksums::describe(self.profile.link.dialect.checksum()),
        }
    }
}

impl Consumer for Auditor<'_> {
    fn start(&mut self, at: jiff::Timestamp) {
        self.start = Some(at);
    }

    fn entry(&mut self, entry: &Entry) -> Result<()> {
        if entry.echo {
            return Ok(());
        }
        let index = self.channel(entry.channel);
        self.end = self.end.max(entry.time);
        self.channels[index].is_in_gap = false;
        self.exchange.is_deaf = self.channels.iter().any(|channel| channel.is_in_gap);
        if let Some(time) = entry.time {
            self.channels.iter_mut().for_each(|channel| channel.timing.saw_time(time));
        }
        let Channel { noise, timing, .. } = &mut self.channels[index];
        match (alignment::frame_of(entry), entry.kind) {
            (Some(frame), _) => {
                noise.frame_follows(&mut self.ledger);
                self.frame(index, entry, frame);
            }
            (None, Kind::BadCheck { expected }) => {
                noise.frame_follows(&mut self.ledger);
                timing.may_have_used_slot();
                self.ledger.check(Check::Checksum).bad_check(entry, expected);
            }
            _ => noise.add(entry, &mut self.ledger),
        }
        Ok(())
    }

    fn mark(&mut self, time: Time, _offset: u64, mark: &Mark) -> Result<()> {
        let Mark::Gap { channel, .. } = mark else { return Ok(()) };
        let index = self.channel(&excerpt(channel));
        self.ledger.note(Note::Gap, 1);
        self.exchange.edge(&mut self.ledger);
        (self.schedule, self.follows_gap) = (Schedule::new(self.profile.link), true);
        // The charger may have been swapped unseen.
        self.channels.iter_mut().for_each(|channel| channel.reported = Reported::default());
        let channel = &mut self.channels[index];
        channel.is_in_gap = true;
        channel.noise.edge_follows(time, &mut self.ledger);
        channel.timing.interrupt();
        Ok(())
    }
}
