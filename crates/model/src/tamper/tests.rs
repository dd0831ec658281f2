//! The tamperer on frames unlike Appendix A's: of any length, with a 4-bit and a 16-bit check.

use std::time::Duration;

use super::{Draft, Edit, MessageSource, Step, Tamperer, Target};
use crate::actor::{Actor, DEVICE, Heard, Outbox};
use crate::error::Result;
use crate::text::Text;

/// The bytes, then the low four bits of their number, then their sum as a word.
#[derive(Clone)]
struct Summed(Vec<u8>);

impl Draft for Summed {
    fn is(&self, target: &Target) -> bool {
        *target == Target::Named(self.0[0].to_string())
    }

    fn set(&mut self, _field: &str, value: &str) -> Result<()> {
        self.0.splice(1.., value.bytes());
        Ok(())
    }

    fn set_wrong_value(&mut self, _rng: &mut fastrand::Rng) {
        self.0[0] ^= 1;
    }

    fn plain(&mut self) -> &mut [u8] {
        &mut self.0
    }

    fn check_widths(&self) -> Vec<u32> {
        vec![4, 16]
    }

    fn seal_with(&self, check: &dyn Fn(usize, u64) -> u64) -> Vec<u8> {
        let sum = check(1, self.0.iter().copied().map(u64::from).sum()) as u16;
        [&self.0[..], &[check(0, self.0.len() as u64) as u8], &sum.to_be_bytes()].concat()
    }

    fn duplicate(&self) -> Box<dyn Draft> {
        Box::new(self.clone())
    }
}

/// What arrives on line 1 is a message for the device, and the device's bytes go back to line 1.
struct Relay;

impl MessageSource for Relay {
    fn step(&mut self, now: Duration, heard: Heard, outbox: &mut Outbox) -> Vec<Box<dyn Draft>> {
        if heard.line == DEVICE {
            outbox.add(now, (1, heard.bytes.into()));
            return Vec::new();
        }
        vec![Box::new(Summed(heard.bytes.into()))]
    }

    fn deadline(&self) -> Option<Duration> {
        None
    }

    fn progress(&self) -> Text {
        Text::default()
    }
}

/// Each write with its millisecond, for messages 10 ms apart.
fn writes(steps: Vec<Step>, messages: &[&[u8]]) -> Vec<(u128, Vec<u8>)> {
    let (mut tamperer, mut outbox) = (Tamperer::new(Box::new(Relay), steps, 1), Outbox::default());
    for (bytes, index) in messages.iter().zip(0..) {
        tamperer.act(Duration::from_millis(10 * index), Heard { line: 1, bytes }, &mut outbox);
    }
    std::iter::from_fn(|| outbox.deadline().map(|due| (due.as_millis(), outbox.take_due(due).unwrap().1))).collect()
}

fn on_all(edits: impl IntoIterator<Item = Edit>) -> Vec<Step> {
    edits.into_iter().map(|edit| Step::new(Target::Any, edit)).collect()
}

#[test]
fn fields_and_bytes_change_under_valid_checks() {
    let set = Edit::Set { field: "text".into(), value: "ab".into() };
    let steps = on_all([set, Edit::Patch { offset: 2, bytes: vec![0xFF, 0xFF] }]);
    assert_eq!(writes(steps, &[&[1, 2]]), [(0, vec![1, 0x61, 0xFF, 3, 0x01, 0x61])]);
}

#[test]
fn checks_are_spoilt_within_their_width_and_one_at_a_time() {
    assert_eq!(writes(on_all([Edit::XorChecksum(0x1F1)]), &[&[5]]), [(0, vec![5, 0, 0x01, 0xF4])]);
    let spoilt = writes(on_all([Edit::SpoilCheck]), &[&[5_u8][..]; 200]);
    assert!(spoilt.iter().all(|(_, frame)| frame[1] < 16 && (frame[1] == 1) != (frame[2..] == [0, 5])));
    assert!(spoilt.iter().any(|(_, frame)| frame[1] != 1) && spoilt.iter().any(|(_, frame)| frame[2] != 0));
}

#[test]
fn a_step_picks_its_messages_by_name_count_and_time() {
    let drop = Step::new(Target::Named("1".into()), Edit::Drop);
    let times = |step| writes(vec![step], &[&[1], &[2], &[1], &[1]]).iter().map(|write| write.0).collect::<Vec<_>>();
    assert_eq!(times(Step { after: 1, ..drop.clone() }), [0, 10]);
    assert_eq!(times(Step { from: Duration::from_millis(25), ..drop.clone() }), [0, 10, 20]);
    assert_eq!(times(Step { share: Some(0.0), ..drop }), [0, 10, 20, 30]);
}

#[test]
fn a_delayed_message_is_overtaken_and_a_held_up_one_is_not() {
    let order = |edit| {
        let sent = writes(vec![Step::new(Target::Named("1".into()), edit)], &[&[1], &[2]]);
        sent.iter().map(|(ms, frame)| (*ms, frame[0])).collect::<Vec<_>>()
    };
    assert_eq!(order(Edit::DelayMs(25)), [(10, 2), (25, 1)]);
    assert_eq!(order(Edit::HoldUp(Duration::from_millis(25))), [(25, 1), (25, 2)]);
}

#[test]
fn prefixes_and_copies_are_writes_of_their_own_and_a_flood_comes_once() {
    let steps = on_all([Edit::Repeat(1), Edit::Cut(1), Edit::Stale, Edit::Flood { byte: 9, count: 2 }]);
    let expected = [(0, vec![9, 9]), (0, vec![1]), (0, vec![1]), (10, vec![1]), (10, vec![1])];
    assert_eq!(writes(steps, &[&[1], &[2]]), expected);
}

#[test]
fn what_a_source_sends_by_itself_is_untouched() {
    let (mut tamperer, mut outbox) = (Tamperer::new(Box::new(Relay), on_all([Edit::Drop]), 1), Outbox::default());
    tamperer.act(Duration::ZERO, Heard { line: DEVICE, bytes: &[7] }, &mut outbox);
    assert_eq!(outbox.take_due(Duration::ZERO), Some((1, vec![7])));
}
