//! A link's habits, on a simulated clock.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use bytes::BytesMut;
use hardware::link::{Clock, Control, Link, paced};
use model::error::Result;
use model::product::Product;
use model::profile::Profile;

/// What was done to a link, and when.
pub type Notes = Arc<Mutex<Vec<(Duration, String)>>>;

/// Notes what is done to it. Its peer sends one byte at 100 ms.
pub struct Wire(pub Clock, pub Notes);

impl Wire {
    fn note(&self, what: String) -> Result<()> {
        self.1.lock().unwrap().push((self.0.now(), what));
        Ok(())
    }
}

impl Link for Wire {
    fn read(&mut self, wait: Duration, into: &mut BytesMut) -> Result<()> {
        let until_peer = Duration::from_millis(100).checked_sub(self.0.now()).filter(|time| !time.is_zero());
        self.0.sleep(until_peer.map_or(wait, |time| time.min(wait)));
        into.extend(until_peer.filter(|&time| time <= wait).map(|_| 0x55));
        Ok(())
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.note(hex::encode(bytes))
    }

    fn set_baud(&mut self, baud: u32) -> Result<()> {
        self.note(format!("baud {baud}"))
    }

    fn control(&mut self, control: Control, is_on: bool) -> Result<()> {
        self.note(format!("{control:?} {is_on}"))
    }
}

fn product(link: &str, protocol: &str) -> Result<Product> {
    let profile = Profile::parse("pack.toml", format!("[link]\n{link}").as_bytes())?;
    catalog::speaking(profile, catalog::protocol(protocol.as_ref(), None)?)
}

/// Writes `a1 a2` at each of the `times`, at a rate at which a character takes one millisecond.
fn wire(link: &str, times: impl IntoIterator<Item = u64>) -> Result<String> {
    let (clock, notes) = (Clock::simulated(), Arc::default());
    let settings = product(&format!("baud = 10000\n{link}"), "appendix-a")?.link_settings();
    let mut link = paced(Box::new(Wire(clock.clone(), Arc::clone(&notes))), settings, &clock);
    for time in times.into_iter().map(Duration::from_millis) {
        while clock.now() < time {
            link.read(time - clock.now(), &mut BytesMut::new())?;
        }
        link.write(&[0xA1, 0xA2])?;
        assert_eq!(clock.now(), time, "a write never waits");
    }
    while link.is_sending() {
        link.read(Duration::from_secs(1), &mut BytesMut::new())?;
    }
    drop(link);
    let notes = notes.lock().unwrap();
    Ok(Vec::from_iter(notes.iter().map(|(time, what)| format!("{} {what}", time.as_millis()))).join(", "))
}

#[test]
fn bytes_leave_when_the_habits_say() {
    for (link, times, expected) in [
        ("", &[0, 100][..], "0 a1a2, 100 a1a2"),
        ("reply_delay_ms = 30", &[0, 100, 200], "0 a1a2, 130 a1a2, 200 a1a2"),
        ("byte_gap_ms = 2", &[0, 0], "0 a1, 3 a2, 6 a1, 9 a2"),
        ("byte_gap_ms = 1.8\nformat = '8E2'", &[0], "0 a1, 3 a2"),
        ("wake = '00 00'\nwake_pause_ms = 5", &[0, 1050, 3000], "0 0000, 7 a1a2, 1050 a1a2, 3000 0000, 3007 a1a2"),
        ("wake_break_ms = 20\nwake_after_ms = 5000", &[0, 3000], "0 Break true, 20 Break false, 21 a1a2, 3000 a1a2"),
        (
            "direction = 'rts'",
            &[0, 1, 50],
            "0 Rts true, 0 a1a2, 1 a1a2, 5 Rts false, 50 Rts true, 50 a1a2, 53 Rts false",
        ),
        ("direction = 'rts-inverted'\nreply_delay_ms = 9", &[100], "109 Rts false, 109 a1a2, 112 Rts true"),
    ] {
        assert_eq!(wire(link, times.iter().copied()).unwrap(), expected, "{link}");
    }
}

#[test]
fn frames_never_fall_far_behind_in_silence() {
    let error = wire("byte_gap_ms = 50", (0..100).map(|frame| frame * 20)).unwrap_err();
    assert!(error.cause().contains("too little time"));
}

#[test]
fn a_profile_overrides_a_descriptions_habits_one_by_one() {
    let settings = |link| product(link, "shimano").unwrap().link_settings();
    assert_eq!(settings("format = '8o1'").byte_gap, Duration::from_millis(2));
    assert_eq!(settings("format = '8o1'").to_string(), "9600 baud 8O1");
    assert_eq!(settings("byte_gap_ms = 0").byte_gap, Duration::ZERO);
    for wrong in ["format = '9N1'", "byte_gap_ms = -1", "wake = 'OO'", "direction = 'dtr'", "reply_delay_ms = nan"] {
        assert!(product(wrong, "shimano").err().unwrap().cause().contains("line 2"), "{wrong}");
    }
}
