//! An adapter's packets do not depend on how they are chunked, and junk hides no frame for longer than a packet.

use hardware::link::can::usbcan::{Packet, Packets, packet};
use model::can::Frame;

use crate::can_logs::any_frame;
use crate::choices::Choices;

pub fn check(input: &[u8]) {
    let choices = &mut Choices(input);
    let (step, junk, record) = (1 + choices.below(9), choices.bytes(200), any_frame(choices));
    let Some(sent) = packet(Frame::at(&record).unwrap()) else { return };
    let mut damaged = sent.clone();
    damaged[choices.below(sent.len())] = choices.byte();
    let bytes = [junk, &damaged, &[0; 20], &sent].concat();
    let (whole, mut packets) = (Packets::default().take(&bytes), Packets::default());
    assert_eq!(whole, bytes.chunks(step).flat_map(|chunk| packets.take(chunk)).collect::<Vec<_>>());
    assert_eq!(whole.last(), Some(&Packet::Frame(record)), "{sent:02X?}");
    for found in &whole {
        assert!(
            !matches!(found, Packet::Frame(record) if !Frame::at(record).is_some_and(Frame::is_sound)),
            "{found:?}"
        );
    }
}
