//! The charger's end of the link.

use protosniff_protocol::{Charger, ChargerConfig, ChargerState, Chemistry, Limits};

use crate::clock::Clock;
use crate::link::ProtosniffLink;
use crate::pointer::{self, Storage, content, content_mut, give, input, output, prepare};
use crate::status::*;
use crate::units::{current, temperature, voltage, window};

/// What a charger supports.
#[repr(C)]
pub struct ProtosniffChargerConfig {
    /// The `PROTOSNIFF_CHEMISTRY_` codes that it charges. They are copied.
    pub chemistries: *const u8,
    /// How many codes there are.
    pub chemistry_count: usize,
    /// The lowest charge voltage, in hundredths of a volt.
    pub min_centivolts: u16,
    /// The highest charge voltage.
    pub max_centivolts: u16,
    /// The lowest current, in hundredths of an ampere.
    pub min_centiamps: u16,
    /// The highest current.
    pub max_centiamps: u16,
    /// The lowest pack temperature at which it charges.
    pub min_celsius: i16,
    /// The highest pack temperature at which it charges.
    pub max_celsius: i16,
}

impl ProtosniffChargerConfig {
    pub(crate) unsafe fn config(&self) -> Result<ChargerConfig> {
        // SAFETY: the header's contract.
        let codes = unsafe { pointer::bytes(self.chemistries, self.chemistry_count) }?;
        let chemistries = codes.iter().copied().filter_map(Chemistry::from_code);
        require(!codes.is_empty() && chemistries.clone().count() == codes.len(), PROTOSNIFF_ERROR_VALUE)?;
        let limits = Limits::new(
            window(voltage(self.min_centivolts)?, voltage(self.max_centivolts)?)?,
            window(current(self.min_centiamps)?, current(self.max_centiamps)?)?,
            window(temperature(self.min_celsius)?, temperature(self.max_celsius)?)?,
        );
        Ok(ChargerConfig::new(chemistries, limits))
    }
}

/// What a charger puts out. Every field is zero while it is off.
#[repr(C)]
#[derive(Default)]
pub struct ProtosniffOutput {
    /// Whether the output is on.
    pub is_on: bool,
    /// The voltage, in hundredths of a volt.
    pub centivolts: u16,
    /// The current limit, in hundredths of an ampere.
    pub centiamps: u16,
}

/// Storage for the charger's role.
#[repr(C)]
pub struct ProtosniffCharger {
    opaque: [u64; 104],
}

impl Storage for ProtosniffCharger {
    type Content = (Clock, Charger);
    const KIND: usize = 0x5053_C467;
}

/// Prepares a charger with its output off. `size` is `sizeof *charger`. Call it again to change the limits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn protosniff_charger_init(
    charger: *mut ProtosniffCharger,
    size: usize,
    link: *const ProtosniffLink,
    config: *const ProtosniffChargerConfig,
) -> ProtosniffStatus {
    // SAFETY: the header's contract.
    unsafe {
        prepare(charger, size, |place| {
            place.write((Clock::default(), Charger::new(input(config)?.config()?, ProtosniffLink::config(link)?)));
            Ok(())
        })
    }
}

/// Takes one byte from the line. `now_ms` is a count of milliseconds that may wrap round, but never steps back.
/// When it returns `PROTOSNIFF_FRAME`, send the nine `bytes` at once.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn protosniff_charger_receive(
    charger: *mut ProtosniffCharger,
    now_ms: u32,
    byte: u8,
    bytes: *mut u8,
) -> ProtosniffStatus {
    status(|| {
        // SAFETY: the header's contract.
        let ((clock, role), place) = unsafe { (content_mut(charger)?, output(bytes.cast())?) };
        Ok(give(role.handle_byte(clock.advance_to(now_ms), byte), place))
    })
}

/// Lets time pass. Call it on every turn of the main loop.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn protosniff_charger_poll(charger: *mut ProtosniffCharger, now_ms: u32) -> ProtosniffStatus {
    status(|| {
        // SAFETY: the header's contract.
        let (clock, role) = unsafe { content_mut(charger) }?;
        role.poll(clock.advance_to(now_ms));
        Ok(PROTOSNIFF_OK)
    })
}

/// What to put out. It is off on any error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn protosniff_charger_output(charger: *const ProtosniffCharger) -> ProtosniffOutput {
    // SAFETY: the header's contract.
    match unsafe { content(charger) }.map(|(_, role)| role.output()) {
        Ok(Some((voltage, current))) => {
            ProtosniffOutput { is_on: true, centivolts: voltage.hundredths(), centiamps: current.hundredths() }
        }
        _ => ProtosniffOutput::default(),
    }
}

/// What the charger is doing, for a lamp or a log.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn protosniff_charger_state(charger: *const ProtosniffCharger) -> ProtosniffState {
    status(|| {
        // SAFETY: the header's contract.
        let (_, role) = unsafe { content(charger) }?;
        Ok(match role.state() {
            ChargerState::Output(..) => PROTOSNIFF_STATE_CHARGING,
            ChargerState::Refused(_) => PROTOSNIFF_STATE_REFUSED,
            ChargerState::TimedOut => PROTOSNIFF_STATE_TIMED_OUT,
            _ => PROTOSNIFF_STATE_RECOGNISING,
        })
    })
}
