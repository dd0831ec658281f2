//! What a call returns.

/// The result of a call. Every error is negative.
pub type ProtosniffStatus = i32;

/// The call succeeded, and has no frame to give.
pub const PROTOSNIFF_OK: ProtosniffStatus = 0;
/// The call succeeded, and has written a frame to its last argument.
pub const PROTOSNIFF_FRAME: ProtosniffStatus = 1;
/// A pointer is null.
pub const PROTOSNIFF_ERROR_NULL: ProtosniffStatus = -1;
/// A pointer is not aligned for its type, as happens inside a packed struct.
pub const PROTOSNIFF_ERROR_MISALIGNED: ProtosniffStatus = -2;
/// The storage was never prepared by its init function, or that call failed, or the storage was moved since.
pub const PROTOSNIFF_ERROR_UNINITIALISED: ProtosniffStatus = -3;
/// The size is not that of the storage. The header and the library may come from different releases.
pub const PROTOSNIFF_ERROR_SIZE: ProtosniffStatus = -4;
/// A value is outside the range of Appendix A, a minimum is above its maximum, or a code is unknown.
pub const PROTOSNIFF_ERROR_VALUE: ProtosniffStatus = -5;
/// There are not nine bytes, or the first is not 0x46.
pub const PROTOSNIFF_ERROR_NOT_A_FRAME: ProtosniffStatus = -6;
/// The last byte does not follow from the others.
pub const PROTOSNIFF_ERROR_CHECKSUM: ProtosniffStatus = -7;
/// The firmware under test broke a rule.
pub const PROTOSNIFF_ERROR_VIOLATION: ProtosniffStatus = -8;

/// What a role is doing, or a negative `ProtosniffStatus`.
pub type ProtosniffState = i32;

/// It is waiting for the other end, or is in the handshake.
pub const PROTOSNIFF_STATE_RECOGNISING: ProtosniffState = 1;
/// The switch may be closed, or the output may be on.
pub const PROTOSNIFF_STATE_CHARGING: ProtosniffState = 2;
/// The other end, or the temperature, does not suit.
pub const PROTOSNIFF_STATE_REFUSED: ProtosniffState = 3;
/// The other end fell silent.
pub const PROTOSNIFF_STATE_TIMED_OUT: ProtosniffState = 4;

pub(crate) type Result<T> = core::result::Result<T, ProtosniffStatus>;

/// Lets the body of a C function use `?`.
#[inline(always)]
pub(crate) fn status(body: impl FnOnce() -> Result<ProtosniffStatus>) -> ProtosniffStatus {
    body().unwrap_or_else(|error| error)
}

pub(crate) fn require(holds: bool, error: ProtosniffStatus) -> Result<()> {
    if holds { Ok(()) } else { Err(error) }
}
