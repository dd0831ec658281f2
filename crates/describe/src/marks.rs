//! Guards as tables, since the framer tests them at every place where a frame may start.

use super::layout::Guard;

#[derive(Debug)]
pub struct Marks {
    /// The guards that lie within one byte: where that byte is in a frame without data, and the values that it may have.
    narrow: Vec<(usize, [bool; 256])>,
    wide: Vec<Guard>,
    /// The values that the guards in the first two bytes leave to the second.
    pub second: [bool; 256],
}

impl Marks {
    pub fn new<'a>(guards: impl Iterator<Item = &'a Guard>) -> Self {
        let mut marks = Self { narrow: Vec::new(), wide: Vec::new(), second: [true; 256] };
        for guard in guards {
            if guard.spot.bit + usize::from(guard.width.bits) <= 16 {
                let second = |raw: u64| {
                    let mut first_two = vec![0; 2];
                    guard.width.put(&mut first_two, guard.spot.bit, raw);
                    first_two[1]
                };
                let (mask, allowed) = (second(u64::MAX), Vec::from_iter(guard.allowed.iter().copied().map(second)));
                (0..=u8::MAX).zip(&mut marks.second).for_each(|(byte, may)| *may &= allowed.contains(&(byte & mask)));
            }
            let allows =
                |byte: usize| Some(guard.allowed.contains(&guard.width.get(&[byte as u8], guard.spot.bit % 8)?));
            match allows(0) {
                Some(_) => marks.narrow.push((guard.spot.bit / 8, std::array::from_fn(|it| allows(it) == Some(true)))),
                None => marks.wide.push(guard.clone()),
            }
        }
        marks
    }

    /// Bytes that have not arrived yet may still be right. For marks before the data, `room` is zero.
    #[inline(always)]
    pub fn may_hold(&self, frame: &[u8], room: usize) -> bool {
        for (at, allows) in &self.narrow {
            if frame.get(at + room).is_some_and(|&byte| !allows[usize::from(byte)]) {
                return false;
            }
        }
        self.wide.is_empty() || self.wide.iter().all(|guard| guard.may_hold(frame, room))
    }
}
