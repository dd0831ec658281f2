//! The pace and the checksum of a link.

use core::mem::MaybeUninit;

use protosniff_protocol::crc::{Algorithm, Crc};
use protosniff_protocol::{Checksum, LinkConfig};

use crate::pointer::{Storage, content, input, prepare};
use crate::status::*;

/// CRC-8/SMBUS, which fits the example in Appendix A, unless the link's `crc` gives another CRC.
pub const PROTOSNIFF_CHECKSUM_CRC: u8 = 0;
/// The low byte of the sum.
pub const PROTOSNIFF_CHECKSUM_SUM: u8 = 1;
/// The exclusive or of all bytes.
pub const PROTOSNIFF_CHECKSUM_XOR: u8 = 2;

/// The settings of a link. A field that is zero takes its default.
#[repr(C)]
pub struct ProtosniffLink {
    /// The time between two frames from the pack. The default is 200.
    pub period_ms: u32,
    /// How long either end waits for the other. The default is 1000. Keep it to three periods or more.
    pub timeout_ms: u32,
    /// One of the `PROTOSNIFF_CHECKSUM_` codes.
    pub checksum: u8,
    /// A vendor's CRC, or null. It must stay in place, unchanged, for as long as a framer or a role uses it.
    pub crc: *const ProtosniffCrc,
}

impl ProtosniffLink {
    pub(crate) unsafe fn checksum(link: *const Self) -> Result<Checksum> {
        // SAFETY: the header's contract, and that of the `crc` field.
        unsafe {
            let link = input(link)?;
            match (link.checksum, link.crc.is_null()) {
                (PROTOSNIFF_CHECKSUM_CRC, true) => Ok(Checksum::SMBUS),
                (PROTOSNIFF_CHECKSUM_CRC, false) => Ok(content(link.crc)?.checksum),
                (PROTOSNIFF_CHECKSUM_SUM, true) => Ok(Checksum::SUM),
                (PROTOSNIFF_CHECKSUM_XOR, true) => Ok(Checksum::XOR),
                _ => Err(PROTOSNIFF_ERROR_VALUE),
            }
        }
    }

    #[inline(always)]
    pub(crate) unsafe fn config(link: *const Self) -> Result<LinkConfig> {
        // SAFETY: the header's contract.
        let (checksum, link) = unsafe { (Self::checksum(link)?, input(link)?) };
        let mut config = LinkConfig::default();
        config.dialect.set_checksum(checksum);
        if link.period_ms != 0 {
            config.period_ms = link.period_ms;
        }
        if link.timeout_ms != 0 {
            config.timeout_ms = link.timeout_ms;
        }
        Ok(config)
    }
}

/// Storage for a vendor's CRC-8.
#[repr(C)]
pub struct ProtosniffCrc {
    opaque: [u64; 38],
}

/// Each field borrows the one before it.
pub(crate) struct VendorCrc {
    algorithm: Algorithm<u8>,
    table: Crc<u8>,
    checksum: Checksum,
}

impl Storage for ProtosniffCrc {
    type Content = VendorCrc;
    const KIND: usize = 0x5053_C8C1;
}

/// Prepares a CRC-8 from its catalogue parameters. `size` is `sizeof *crc`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn protosniff_crc_init(
    crc: *mut ProtosniffCrc,
    size: usize,
    poly: u8,
    init: u8,
    refin: bool,
    refout: bool,
    xorout: u8,
) -> ProtosniffStatus {
    let algorithm = Algorithm { width: 8, poly, init, refin, refout, xorout, check: 0, residue: 0 };
    // SAFETY: the header's contract. Each field is written before it is borrowed, and C keeps the storage in place.
    unsafe {
        prepare(crc, size, |place: &mut MaybeUninit<VendorCrc>| {
            let vendor = place.as_mut_ptr();
            (&raw mut (*vendor).algorithm).write(algorithm);
            (&raw mut (*vendor).table).write(Crc::<u8>::new(&(*vendor).algorithm));
            (&raw mut (*vendor).checksum).write(Checksum::crc(&(*vendor).table));
            Ok(())
        })
    }
}
