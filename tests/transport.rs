//! The seam for transports, shown with one that splits messages into CAN frames and waits for leave to send each.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use bytes::BytesMut;
use hardware::link::{Clock, Link};
use live::Tap;
use live::lines::Lines;
use model::actor::DEVICE;
use model::can::{Frame, Id};
use model::chunks::{Mark, Time};
use model::error::{Error, Result};
use model::profile::Profile;
use model::relay::Relay;
use model::side::Side;
use model::stream::{Consumer, Entry};
use model::tamper::{Edit, Step, Tamperer, Target};
use model::transport::Transport;

const PATIENCE: Duration = Duration::from_millis(30);
const MORE: Id = Id(1);
const LAST: Id = Id(2);
const GO_ON: Id = Id(3);

#[derive(Default)]
struct StopAndWait {
    unsent: VecDeque<Vec<u8>>,
    gives_up: Option<Duration>,
    owes_leave: bool,
    joined: Vec<u8>,
}

impl Transport for StopAndWait {
    fn send(&mut self, _now: Duration, message: Vec<u8>) {
        let (front, last) = message.split_at((message.len() - 1) / 4 * 4);
        self.unsent.extend(front.chunks(4).map(|data| Frame::new(MORE, data).record()));
        self.unsent.push_back(Frame::new(LAST, last).record());
    }

    fn receive<'a>(&mut self, _now: Duration, frames: &'a [u8]) -> Cow<'a, [u8]> {
        let mut messages = Vec::new();
        for frame in Frame::all(frames) {
            self.joined.extend(frame.data);
            match frame.id {
                MORE => self.owes_leave = true,
                LAST => messages.append(&mut self.joined),
                _ => self.gives_up = None,
            }
        }
        messages.into()
    }

    fn poll(&mut self, now: Duration) -> Option<Result<Vec<u8>>> {
        if std::mem::take(&mut self.owes_leave) {
            return Some(Ok(Frame::new(GO_ON, &[]).record()));
        } else if self.gives_up.take_if(|due| now >= *due).is_some() {
            self.unsent.clear();
            return Some(Err(Error::bare("no leave came")));
        }
        let frame = self.unsent.pop_front_if(|_| self.gives_up.is_none())?;
        self.gives_up = (Frame::at(&frame)?.id == MORE).then_some(now + PATIENCE);
        Some(Ok(frame))
    }

    fn deadline(&self) -> Option<Duration> {
        self.gives_up
    }
}

/// A charger with the same transport, behind a relay that tampers with the pack's frames.
struct FarEnd {
    clock: Clock,
    relay: Relay,
    transport: StopAndWait,
    charger: Box<dyn model::dialogue::Firmware>,
    heard: Arc<Mutex<Vec<u8>>>,
}

impl Link for FarEnd {
    fn read(&mut self, wait: Duration, into: &mut BytesMut) -> Result<()> {
        match self.transport.poll(self.clock.now()) {
            Some(frame) => into.extend(frame?),
            None => self.clock.sleep(wait),
        }
        Ok(())
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let now = self.clock.now();
        let frames = self.relay.pass(Side::Battery, now, bytes).writes.concat();
        let messages = self.transport.receive(now, &frames);
        self.heard.lock().unwrap().extend(&*messages);
        self.charger.step(now, &messages).into_iter().for_each(|reply| self.transport.send(now, reply));
        Ok(())
    }

    fn set_baud(&mut self, _baud: u32) -> Result<()> {
        Ok(())
    }
}

struct Notes(Vec<(Time, Mark)>);

impl Consumer for Notes {
    fn entry(&mut self, _entry: &Entry) -> Result<()> {
        Ok(())
    }

    fn mark(&mut self, time: Time, _offset: u64, mark: &Mark) -> Result<()> {
        self.0.push((time, mark.clone()));
        Ok(())
    }
}

/// Plays a pack of Appendix A. Gives the messages that reach the charger, and our notes.
fn play(above: Vec<Step>, below: Vec<Step>, until: Duration) -> (Vec<u8>, Vec<(Time, Mark)>) {
    let product = appendix_a::product(catalog::profile("nmc-48v".as_ref()).unwrap()).unwrap();
    let bus = describe::product(Profile::default(), catalog::description("can".as_ref()).unwrap()).unwrap().protocol();
    let (dialogue, clock, heard) = (product.dialogue().unwrap(), Clock::simulated(), Arc::default());
    let far_end = FarEnd {
        clock: clock.clone(),
        relay: Relay::new(bus.interceptor(), [below, Vec::new()], 0, PATIENCE),
        transport: StopAndWait::default(),
        charger: dialogue.firmware(Side::Charger, &product.profile, &[]).unwrap(),
        heard: Arc::clone(&heard),
    };
    let mut lines =
        Lines::new(Box::new(far_end), clock.clone(), product.pace().baud, Tap::new(bus, Notes(Vec::new()), None));
    lines.lines[DEVICE].transport = Box::new(StopAndWait::default());
    let mut pack = Tamperer::new(dialogue.role(Side::Battery).unwrap(), above, 0);
    while clock.now() < until {
        lines.turn(&mut pack, until).unwrap();
    }
    (heard.lock().unwrap().clone(), lines.tap.decoder.consumer.0)
}

#[test]
fn a_dialogue_runs_over_a_transport_with_its_messages_changed_above_it() {
    let set = Step::new(Target::Named("basic".into()), Edit::Set { field: "voltage".into(), value: "84".into() });
    let (heard, notes) = play(vec![set], Vec::new(), Duration::from_secs(3));
    // The pack sends a basic frame only once the charger has answered each query.
    assert!(
        heard.chunks(9).any(|message| message[1] != 0xFF && message[2..4] == 8400_u16.to_be_bytes()),
        "{heard:02X?}"
    );
    assert_eq!(notes, []);
}

#[test]
fn a_frame_that_is_dropped_below_a_transport_ends_the_transfer_at_its_deadline() {
    let second_on = Step { after: 1, ..Step::new(Target::Any, Edit::Drop) };
    let (heard, notes) = play(Vec::new(), vec![second_on], 2 * PATIENCE);
    assert_eq!((heard, notes), (Vec::new(), vec![(Some(PATIENCE), Mark::Note("no leave came".into()))]));
}
