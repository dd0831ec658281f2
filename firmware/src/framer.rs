//! Finds frames in a stream. The roles have framers of their own.

use protosniff_protocol::{Dialect, Framer, Record, RecordKind};

use crate::frame::ProtosniffFrame;
use crate::link::ProtosniffLink;
use crate::pointer::{self, Storage, content_mut, give, input, output, prepare};
use crate::status::*;

/// Storage for a framer.
#[repr(C)]
pub struct ProtosniffFramer {
    opaque: [u64; 32],
}

impl Storage for ProtosniffFramer {
    type Content = Framer;
    const KIND: usize = 0x5053_F4A3;
}

fn first_frame(next: impl FnMut() -> Option<Record>) -> Option<ProtosniffFrame> {
    core::iter::from_fn(next).find_map(|record| match record.kind() {
        RecordKind::Frame { frame, warnings, .. } => ProtosniffFrame::new(frame, warnings),
        _ => None,
    })
}

/// Prepares a framer. `size` is `sizeof *framer`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn protosniff_framer_init(
    framer: *mut ProtosniffFramer,
    size: usize,
    link: *const ProtosniffLink,
) -> ProtosniffStatus {
    // SAFETY: the header's contract.
    unsafe {
        prepare(framer, size, |place| {
            place.write(Framer::new(Dialect::new(ProtosniffLink::checksum(link)?)));
            Ok(())
        })
    }
}

/// Takes bytes up to the next valid frame, moving `*bytes` on and lowering `*length`. It skips noise and damaged frames.
/// Call it for as long as it returns `PROTOSNIFF_FRAME`. After `PROTOSNIFF_OK`, `*length` is zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn protosniff_framer_read(
    framer: *mut ProtosniffFramer,
    bytes: *mut *const u8,
    length: *mut usize,
    frame: *mut ProtosniffFrame,
) -> ProtosniffStatus {
    // SAFETY: the header's contract. `input` checks `bytes` and `length` before they are written.
    status(|| unsafe {
        let (framer, place) = (content_mut(framer)?, output(frame)?);
        let mut rest = pointer::bytes(*input(bytes)?, *input(length)?)?;
        let found = first_frame(|| framer.read(&mut rest));
        (*bytes, *length) = ((*bytes).add(*length - rest.len()), rest.len());
        Ok(give(found, place))
    })
}

/// Says that the line has gone quiet. This releases an odd frame, which waits in case a better one overlaps it.
/// Call it for as long as it returns `PROTOSNIFF_FRAME`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn protosniff_framer_idle(
    framer: *mut ProtosniffFramer,
    frame: *mut ProtosniffFrame,
) -> ProtosniffStatus {
    status(|| {
        // SAFETY: the header's contract.
        let (framer, place) = unsafe { (content_mut(framer)?, output(frame)?) };
        Ok(give(first_frame(|| framer.idle()), place))
    })
}
