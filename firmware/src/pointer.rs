//! Every pointer from C is checked here before it is used.
//!
//! Each unsafe function needs a pointer that is null, is misaligned, or leads to a live object that nothing else changes.

use core::mem::MaybeUninit;

use crate::status::*;

fn check<T>(pointer: *const T) -> Result<()> {
    require(!pointer.is_null(), PROTOSNIFF_ERROR_NULL)?;
    require(pointer.is_aligned(), PROTOSNIFF_ERROR_MISALIGNED)
}

pub(crate) unsafe fn input<'a, T>(pointer: *const T) -> Result<&'a T> {
    check(pointer)?;
    // SAFETY: it is neither null nor misaligned, so it leads to a live object.
    Ok(unsafe { &*pointer })
}

/// C may hand over memory that it has not yet written.
pub(crate) unsafe fn output<'a, T>(pointer: *mut T) -> Result<&'a mut MaybeUninit<T>> {
    check(pointer)?;
    // SAFETY: as in `input`.
    Ok(unsafe { &mut *pointer.cast() })
}

pub(crate) unsafe fn bytes<'a>(pointer: *const u8, length: usize) -> Result<&'a [u8]> {
    check(pointer)?;
    // A driver's -1 for "nothing read" arrives as such a length.
    require(isize::try_from(length).is_ok(), PROTOSNIFF_ERROR_VALUE)?;
    // SAFETY: as in `input`, for `length` bytes.
    Ok(unsafe { core::slice::from_raw_parts(pointer, length) })
}

/// Opaque memory that C owns. It holds a tag and then a `Content`.
pub(crate) trait Storage: Sized {
    type Content;
    /// Differs for each kind of storage. It is odd, so no aligned address makes a tag of zero.
    const KIND: usize;
}

#[repr(C)]
struct Tagged<T> {
    tag: usize,
    content: T,
}

/// The storage as what it holds, and the tag that it has once it is prepared at this address.
fn locate<S: Storage>(storage: *const S) -> Result<(*mut Tagged<S::Content>, usize)> {
    const { assert!(size_of::<Tagged<S::Content>>() <= size_of::<S>()) };
    const { assert!(align_of::<Tagged<S::Content>>() <= align_of::<S>()) };
    check(storage)?;
    Ok((storage.cast_mut().cast(), storage.addr() ^ S::KIND))
}

/// `fill` must write the whole content or fail. A failure leaves the storage unprepared, so an old role stops charging.
#[inline(always)]
pub(crate) unsafe fn prepare<S: Storage>(
    storage: *mut S,
    size: usize,
    fill: impl FnOnce(&mut MaybeUninit<S::Content>) -> Result<()>,
) -> ProtosniffStatus {
    status(|| {
        let (tagged, tag) = locate(storage)?;
        // SAFETY: storage of any release starts with the tag. With the right size, it has room for the content too.
        unsafe {
            tagged.cast::<usize>().write(0);
            require(size == size_of::<S>(), PROTOSNIFF_ERROR_SIZE)?;
            fill(&mut *(&raw mut (*tagged).content).cast())?;
            tagged.cast::<usize>().write(tag);
        }
        Ok(PROTOSNIFF_OK)
    })
}

unsafe fn prepared<S: Storage>(storage: *const S) -> Result<*mut S::Content> {
    let (tagged, tag) = locate(storage)?;
    // SAFETY: the storage is live. The read is volatile because C may never have written it.
    let found = unsafe { tagged.cast::<usize>().read_volatile() };
    require(found == tag, PROTOSNIFF_ERROR_UNINITIALISED)?;
    // SAFETY: the content lies inside the storage.
    Ok(unsafe { &raw mut (*tagged).content })
}

pub(crate) unsafe fn content<'a, S: Storage>(storage: *const S) -> Result<&'a S::Content> {
    // SAFETY: only `prepare` writes the tag, after the content.
    unsafe { Ok(&*prepared(storage)?) }
}

pub(crate) unsafe fn content_mut<'a, S: Storage>(storage: *mut S) -> Result<&'a mut S::Content> {
    // SAFETY: as in `content`.
    unsafe { Ok(&mut *prepared(storage)?) }
}

/// Hands a frame to C, if there is one.
pub(crate) fn give<T>(frame: Option<T>, place: &mut MaybeUninit<T>) -> ProtosniffStatus {
    frame.map_or(PROTOSNIFF_OK, |frame| {
        place.write(frame);
        PROTOSNIFF_FRAME
    })
}
