//! One frame, as fields and as bytes.

use protosniff_protocol::{Basic, Dialect, Extended, FRAME_LEN, Flag, Frame, Opcode, ParseError, Warnings};

use crate::link::ProtosniffLink;
use crate::pointer::{self, give, input, output};
use crate::status::*;
use crate::units;

/// The length of every frame.
pub const PROTOSNIFF_FRAME_LEN: usize = 9;
const _: () = assert!(PROTOSNIFF_FRAME_LEN == FRAME_LEN);

/// A frame in which the pack asks for a voltage and a current.
pub const PROTOSNIFF_KIND_BASIC: u8 = 1;
/// A query, a setting, or an answer to either.
pub const PROTOSNIFF_KIND_EXTENDED: u8 = 2;

/// Nickel-cadmium. Vendors add chemistries of their own, with any code but 0xFF.
pub const PROTOSNIFF_CHEMISTRY_NICD: u8 = 0;
/// Nickel-metal hydride.
pub const PROTOSNIFF_CHEMISTRY_NIMH: u8 = 1;
/// Lead-acid.
pub const PROTOSNIFF_CHEMISTRY_LEAD_ACID: u8 = 2;
/// Lithium nickel manganese cobalt oxide.
pub const PROTOSNIFF_CHEMISTRY_NMC: u8 = 3;
/// Lithium iron phosphate.
pub const PROTOSNIFF_CHEMISTRY_LFP: u8 = 4;
/// Lithium manganese oxide.
pub const PROTOSNIFF_CHEMISTRY_LMO: u8 = 5;

/// The fields of a frame. Those of the other kind are zero when it is read, and ignored when it is encoded.
#[repr(C)]
#[derive(Default)]
pub struct ProtosniffFrame {
    /// One of the `PROTOSNIFF_KIND_` codes.
    pub kind: u8,
    /// Not zero if a code or a value that was read is not in Appendix A. Encoding ignores it.
    pub is_odd: u8,
    /// Basic: one of the `PROTOSNIFF_CHEMISTRY_` codes.
    pub chemistry: u8,
    /// Basic: hundredths of a volt.
    pub centivolts: u16,
    /// Basic: hundredths of an ampere.
    pub centiamps: u16,
    /// Basic: the pack's temperature.
    pub celsius: i16,
    /// Extended: 1 is a query, 2 its response, 3 a set and 4 its done.
    pub opcode: u16,
    /// Extended: 1 and 2 are the lowest and highest voltage, 3 and 4 the current, and 5 and 6 the temperature.
    pub flag: u16,
    /// Extended: hundredths of a volt or an ampere, or degrees Celsius plus 50.
    pub data: u16,
}

impl ProtosniffFrame {
    pub(crate) fn new(frame: Frame, warnings: Warnings) -> Option<Self> {
        let common = Self { is_odd: (!warnings.is_empty()).into(), ..Self::default() };
        match frame {
            Frame::Basic(basic) => Some(Self {
                kind: PROTOSNIFF_KIND_BASIC,
                chemistry: basic.chemistry.code(),
                centivolts: basic.voltage.hundredths(),
                centiamps: basic.current.hundredths(),
                celsius: basic.temperature.celsius(),
                ..common
            }),
            Frame::Extended(Extended { opcode, flag, data, .. }) => {
                Some(Self { kind: PROTOSNIFF_KIND_EXTENDED, opcode: opcode.code(), flag: flag.code(), data, ..common })
            }
            _ => None,
        }
    }

    fn frame(&self) -> Result<Frame> {
        match self.kind {
            PROTOSNIFF_KIND_BASIC => Ok(Frame::Basic(Basic::new(
                units::chemistry(self.chemistry)?,
                units::voltage(self.centivolts)?,
                units::current(self.centiamps)?,
                units::temperature(self.celsius)?,
            ))),
            PROTOSNIFF_KIND_EXTENDED => {
                Ok(Extended::new(Opcode::from_code(self.opcode), Flag::from_code(self.flag), self.data).into())
            }
            _ => Err(PROTOSNIFF_ERROR_VALUE),
        }
    }
}

/// Writes the nine bytes of a frame, and returns `PROTOSNIFF_FRAME` or an error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn protosniff_encode(
    link: *const ProtosniffLink,
    frame: *const ProtosniffFrame,
    bytes: *mut u8,
) -> ProtosniffStatus {
    // SAFETY: the header's contract.
    status(|| unsafe {
        let encoded = input(frame)?.frame()?.encode(ProtosniffLink::checksum(link)?);
        Ok(give(Some(encoded), output(bytes.cast())?))
    })
}

/// Reads exactly one frame, and returns `PROTOSNIFF_FRAME` or an error. Use a framer on a stream.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn protosniff_parse(
    link: *const ProtosniffLink,
    bytes: *const u8,
    length: usize,
    frame: *mut ProtosniffFrame,
) -> ProtosniffStatus {
    // SAFETY: the header's contract.
    status(|| unsafe {
        match Frame::parse(pointer::bytes(bytes, length)?, ProtosniffLink::checksum(link)?) {
            Ok(parsed) => Ok(give(ProtosniffFrame::new(parsed, Dialect::default().warnings(parsed)), output(frame)?)),
            Err(ParseError::Checksum { .. }) => Err(PROTOSNIFF_ERROR_CHECKSUM),
            Err(_) => Err(PROTOSNIFF_ERROR_NOT_A_FRAME),
        }
    })
}
