//! An adapter's replies do not depend on how they are chunked, and no junk before a line end hides the next frame.

use hardware::link::can::slcan::{Replies, Reply, command};
use model::can::Frame;

use crate::can_logs::any_frame;
use crate::choices::Choices;

pub fn check(input: &[u8]) {
    let choices = &mut Choices(input);
    let (step, junk, record) = (1 + choices.below(9), choices.bytes(200), any_frame(choices));
    let (line, stamp) = (command(Frame::at(&record).unwrap()), choices.pick(&["", "EA5F"]));
    let mut damaged = line.clone().into_bytes();
    damaged[choices.below(line.len())] = choices.byte();
    let bytes = [junk, b"\r", &damaged, b"\r", line.as_bytes(), stamp.as_bytes(), b"\r"].concat();
    let (whole, mut replies) = (Replies::default().take(&bytes), Replies::default());
    assert_eq!(whole, bytes.chunks(step).flat_map(|chunk| replies.take(chunk)).collect::<Vec<_>>());
    assert_eq!(whole.last(), Some(&Reply::Frame(record)), "{line}");
    for reply in &whole {
        assert!(!matches!(reply, Reply::Frame(record) if !Frame::at(record).is_some_and(Frame::is_sound)), "{reply:?}");
    }
}
