//! The pack's end of the link.

use protosniff_protocol::{Battery, BatteryConfig, BatteryState, Handshake, Temperature};

use crate::clock::Clock;
use crate::link::ProtosniffLink;
use crate::pointer::{Storage, content, content_mut, give, input, output, prepare};
use crate::status::*;
use crate::units;

/// The pack queries the charger's six limits, checks them, and then sets the voltage and the current.
pub const PROTOSNIFF_HANDSHAKE_NEGOTIATE: u8 = 0;
/// The pack queries the six limits and checks them.
pub const PROTOSNIFF_HANDSHAKE_QUERY: u8 = 1;

/// A pack's safe limits.
#[repr(C)]
pub struct ProtosniffBatteryConfig {
    /// One of the `PROTOSNIFF_CHEMISTRY_` codes.
    pub chemistry: u8,
    /// One of the `PROTOSNIFF_HANDSHAKE_` codes.
    pub handshake: u8,
    /// The voltage that it asks for, in hundredths of a volt.
    pub centivolts: u16,
    /// The most current that it takes, in hundredths of an ampere.
    pub max_centiamps: u16,
    /// The lowest temperature at which it may be charged.
    pub min_celsius: i16,
    /// The highest temperature at which it may be charged.
    pub max_celsius: i16,
}

impl ProtosniffBatteryConfig {
    pub(crate) fn config(&self) -> Result<BatteryConfig> {
        let mut config = BatteryConfig::new(
            units::chemistry(self.chemistry)?,
            units::voltage(self.centivolts)?,
            units::current(self.max_centiamps)?,
            units::window(units::temperature(self.min_celsius)?, units::temperature(self.max_celsius)?)?,
        );
        config.handshake = match self.handshake {
            PROTOSNIFF_HANDSHAKE_NEGOTIATE => Handshake::Negotiate,
            PROTOSNIFF_HANDSHAKE_QUERY => Handshake::Query,
            _ => return Err(PROTOSNIFF_ERROR_VALUE),
        };
        Ok(config)
    }
}

/// Storage for the pack's role.
#[repr(C)]
pub struct ProtosniffBattery {
    opaque: [u64; 88],
}

impl Storage for ProtosniffBattery {
    type Content = (Clock, Battery);
    const KIND: usize = 0x5053_BA75;
}

/// Prepares a pack with its switch open. `size` is `sizeof *battery`. Call it again to change the limits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn protosniff_battery_init(
    battery: *mut ProtosniffBattery,
    size: usize,
    link: *const ProtosniffLink,
    config: *const ProtosniffBatteryConfig,
) -> ProtosniffStatus {
    // SAFETY: the header's contract.
    unsafe {
        prepare(battery, size, |place| {
            // The role does nothing before its first poll, which brings the true temperature.
            let role = Battery::new(input(config)?.config()?, ProtosniffLink::config(link)?, Temperature::MIN);
            place.write((Clock::default(), role));
            Ok(())
        })
    }
}

/// Takes one byte from the line. `now_ms` is a count of milliseconds that may wrap round, but never steps back.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn protosniff_battery_receive(
    battery: *mut ProtosniffBattery,
    now_ms: u32,
    byte: u8,
) -> ProtosniffStatus {
    status(|| {
        // SAFETY: the header's contract.
        let (clock, role) = unsafe { content_mut(battery) }?;
        role.handle_byte(clock.advance_to(now_ms), byte);
        Ok(PROTOSNIFF_OK)
    })
}

/// Lets time pass and takes the sensor's reading. Call it on every turn of the main loop.
/// When it returns `PROTOSNIFF_FRAME`, send the nine `bytes`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn protosniff_battery_poll(
    battery: *mut ProtosniffBattery,
    now_ms: u32,
    celsius: i16,
    bytes: *mut u8,
) -> ProtosniffStatus {
    // SAFETY: the header's contract.
    status(|| unsafe {
        let (clock, role) = content_mut(battery)?;
        role.set_temperature(Temperature::saturating_from_celsius(celsius));
        // Time passes even if `bytes` is refused, so that the switch still opens.
        let due = role.poll(clock.advance_to(now_ms));
        Ok(give(due, output(bytes.cast())?))
    })
}

/// Whether the charge switch may be closed. It is false on any error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn protosniff_battery_switch_closed(battery: *const ProtosniffBattery) -> bool {
    // SAFETY: the header's contract.
    unsafe { content(battery) }.is_ok_and(|(_, role)| role.switch_closed())
}

/// What the pack is doing, for a lamp or a log.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn protosniff_battery_state(battery: *const ProtosniffBattery) -> ProtosniffState {
    status(|| {
        // SAFETY: the header's contract.
        let (_, role) = unsafe { content(battery) }?;
        Ok(match role.state() {
            BatteryState::Charging(..) => PROTOSNIFF_STATE_CHARGING,
            BatteryState::Refused(_) => PROTOSNIFF_STATE_REFUSED,
            BatteryState::TimedOut => PROTOSNIFF_STATE_TIMED_OUT,
            _ => PROTOSNIFF_STATE_RECOGNISING,
        })
    })
}
