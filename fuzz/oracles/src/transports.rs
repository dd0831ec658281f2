//! On a sound bus every message arrives whole. After any damage the ends recover, and the decoder loses no frame.

use std::sync::Arc;
use std::time::Duration;

use describe::{Described, Description};
use model::can::{Frame, Id};
use model::chunks::Sink;
use model::decoder::Decoder;
use model::profile::Profile;
use model::protocol::Protocol;
use model::side::Side;
use model::stream::{Each, Entry};
use model::transport::Endpoint;

use crate::choices::Choices;

pub fn j1939(input: &[u8]) {
    // The last of each end's goes to everyone.
    check(input, "transport = 'j1939'", [&[0x1C02_56F4, 0x1CFF_01F4], &[0x1C08_F456, 0x1CFF_0256]], 9);
}

pub fn iso_tp(input: &[u8]) {
    check(input, "transport = 'iso-tp', pairs = [[0x7E0, 0x7E8]]", [&[0x7E8], &[0x7E0]], 1);
}

struct Bus {
    ends: [Endpoint; 2],
    now: Duration,
    frames: Vec<(Duration, Vec<u8>)>,
    /// What each end has been given.
    heard: [Vec<u8>; 2],
}

impl Bus {
    /// Runs until both ends are idle. Each frame first goes through `damage`.
    fn settle(&mut self, mut damage: impl FnMut(Vec<u8>) -> Vec<Vec<u8>>) {
        for _ in 0..100_000 {
            let before = self.frames.len();
            for from in 0..2 {
                for sound in self.ends[from].poll(self.now) {
                    assert!(Frame::at(&sound).is_some_and(|it| it.is_sound() && it.is_plain()), "{sound:02X?}");
                    for frame in damage(sound) {
                        self.heard[1 - from].extend(self.ends[1 - from].receive(self.now, &frame));
                        self.frames.push((self.now, frame));
                    }
                }
            }
            match self.ends.iter().filter_map(Endpoint::deadline).min() {
                _ if self.frames.len() > before => {}
                Some(due) => self.now = due,
                None => return,
            }
        }
        panic!("the ends never came to rest");
    }
}

fn check(input: &[u8], link: &str, ids: [&[u32]; 2], shortest: usize) {
    let message = |(side, id)| format!("m{id} = {{ from = '{side}', id = {id}, fields = [{{ size = 'rest' }}] }}\n");
    let all = ids.iter().zip(["battery", "charger"]).flat_map(|(ids, side)| ids.iter().map(move |id| (side, id)));
    let messages: String = all.map(message).collect();
    let text = format!("version = 1\nname = 't'\nlink = {{ medium = 'can', {link} }}\n[message]\n{messages}");
    let description = Arc::new(Description::parse("t", text.as_bytes()).unwrap());
    let protocol = Arc::new(Described::new(description, &Profile::default()).unwrap());
    let (transport, choices) = (protocol.transport().unwrap().clone(), &mut Choices(input));
    let ends =
        [Side::Battery, Side::Charger].map(|side| Endpoint::new(transport.clone(), side, protocol.pace().period));
    let mut bus = Bus { ends, now: Duration::ZERO, frames: Vec::new(), heard: Default::default() };

    let any_messages = |choices: &mut Choices| {
        ids.map(|ids| {
            let longest = choices.pick(&[16, 16, 130, transport.limits().longest]);
            let (size, first) = (longest - choices.below(longest + 1 - shortest), choices.byte());
            let data: Vec<_> = (0..size).map(|at| first.wrapping_add((at + at / 256) as u8)).collect();
            Frame::joined(Id::new(choices.pick(ids), false).unwrap(), &data).record()
        })
    };
    let send = |bus: &mut Bus, messages: &[Vec<u8>; 2]| {
        bus.ends.iter_mut().zip(messages).for_each(|(end, message)| end.send(bus.now, message.clone()));
    };
    let ([first, second], sound) = ([(); 2].map(|()| any_messages(choices)), any_messages(choices));
    [first, second].iter().for_each(|messages| send(&mut bus, messages));
    bus.settle(|mut frame| match choices.byte() {
        ..200 => vec![frame],
        200..210 => Vec::new(),
        210..220 => vec![frame; 2],
        220..230 => vec![model::medium::Medium::Can.truncate(&frame, choices.below(8))],
        _ => {
            frame[model::can::HEAD + choices.below(8)] = choices.byte();
            vec![frame]
        }
    });
    bus.heard = Default::default();
    send(&mut bus, &sound);
    bus.settle(|frame| vec![frame]);
    assert_eq!([&bus.heard[1], &bus.heard[0]], sound.each_ref());

    let (mut plain, mut whole) = (Vec::new(), Vec::new());
    let keep = |entry: &Entry| {
        assert!(!entry.words().is_empty() || !entry.is_joined());
        if entry.is_joined() { &mut whole } else { &mut plain }.push(entry.raw.to_vec());
        Ok(())
    };
    let mut decoder = Decoder::new(protocol, Each(keep), false);
    bus.frames.iter().for_each(|(time, frame)| decoder.bytes("a", Some(*time), frame).unwrap());
    decoder.finish().unwrap();
    assert!(plain.iter().eq(bus.frames.iter().map(|(_, frame)| frame)));
    assert!(sound.iter().all(|message| whole.contains(message)));
}
