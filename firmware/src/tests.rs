//! The oracle judges the library's own roles through the C functions. `tests/library.c` checks the rest from C.

use core::cell::Cell;
use core::mem::zeroed;
use core::ptr::null;

use crate::battery::*;
use crate::charger::*;
use crate::check::*;
use crate::link::*;
use crate::status::*;

const LINK: ProtosniffLink = ProtosniffLink { period_ms: 0, timeout_ms: 0, checksum: 0, crc: null() };

/// The firmware's tick count wraps round three seconds into every run.
const EPOCH_MS: u32 = u32::MAX - 3000;

fn pack_limits(centivolts: u16) -> ProtosniffBatteryConfig {
    ProtosniffBatteryConfig {
        chemistry: 4,
        handshake: 0,
        centivolts,
        max_centiamps: 300,
        min_celsius: 0,
        max_celsius: 45,
    }
}

fn charger_limits(max_centiamps: u16) -> ProtosniffChargerConfig {
    ProtosniffChargerConfig {
        chemistries: &4,
        chemistry_count: 1,
        min_centivolts: 4200,
        max_centivolts: 5840,
        min_centiamps: 20,
        max_centiamps,
        min_celsius: 0,
        max_celsius: 45,
    }
}

std::thread_local! {
    // SAFETY: storage is plain integers.
    static ROLES: (Cell<ProtosniffBattery>, Cell<ProtosniffCharger>) = const { unsafe { zeroed() } };
}

fn pack() -> *mut ProtosniffBattery {
    ROLES.with(|roles| roles.0.as_ptr())
}

fn charger() -> *mut ProtosniffCharger {
    ROLES.with(|roles| roles.1.as_ptr())
}

fn send(call: impl FnOnce(*mut u8) -> ProtosniffStatus) {
    let mut bytes = [0; 9];
    if call(bytes.as_mut_ptr()) == PROTOSNIFF_FRAME {
        // SAFETY: there are nine bytes.
        assert_eq!(unsafe { protosniff_check_send(bytes.as_ptr(), 9) }, PROTOSNIFF_OK);
    }
}

/// A table of callbacks, each of which is one unsafe call.
macro_rules! firmware {
    ($table:ident { $($name:ident($($parameter:ident: $type:ty),*) $(-> $result:ty)? = $call:expr),+ $(,)? }) => {{
        $(unsafe extern "C" fn $name($($parameter: $type),*) $(-> $result)? {
            // SAFETY: every pointer leads to a live object.
            unsafe { $call }
        })+
        $table { $($name: Some($name)),+ }
    }};
}

#[test]
fn the_pack_passes_under_its_own_limits_and_no_others() {
    let mut firmware = firmware!(ProtosniffBatteryFirmware {
        reset() = _ = protosniff_battery_init(pack(), size_of::<ProtosniffBattery>(), &LINK, &pack_limits(5840)),
        receive(now_ms: u32, byte: u8) = _ = protosniff_battery_receive(pack(), now_ms.wrapping_add(EPOCH_MS), byte),
        poll(now_ms: u32, celsius: i16) =
            send(|bytes| protosniff_battery_poll(pack(), now_ms.wrapping_add(EPOCH_MS), celsius, bytes)),
        switch_closed() -> bool = protosniff_battery_switch_closed(pack()),
    });
    // SAFETY: every pointer leads to a live object.
    unsafe {
        assert_eq!(protosniff_check_battery(&firmware, &LINK, &pack_limits(5840), 200), PROTOSNIFF_OK);
        assert_eq!(protosniff_check_battery(&firmware, &LINK, &pack_limits(5839), 200), PROTOSNIFF_ERROR_VIOLATION);
        assert_eq!(protosniff_check_battery(&firmware, &LINK, &pack_limits(5840), 0), PROTOSNIFF_ERROR_VALUE);
        firmware.poll = None;
        assert_eq!(protosniff_check_battery(&firmware, &LINK, &pack_limits(5840), 200), PROTOSNIFF_ERROR_NULL);
        assert_eq!(protosniff_check_send(&0, 1), PROTOSNIFF_ERROR_UNINITIALISED);
    }
}

#[test]
fn the_charger_passes_under_its_own_limits_and_no_others() {
    let firmware = firmware!(ProtosniffChargerFirmware {
        reset() = _ = protosniff_charger_init(charger(), size_of::<ProtosniffCharger>(), &LINK, &charger_limits(200)),
        receive(now_ms: u32, byte: u8) =
            send(|bytes| protosniff_charger_receive(charger(), now_ms.wrapping_add(EPOCH_MS), byte, bytes)),
        poll(now_ms: u32) = _ = protosniff_charger_poll(charger(), now_ms.wrapping_add(EPOCH_MS)),
        output() -> ProtosniffOutput = protosniff_charger_output(charger()),
    });
    // SAFETY: every pointer leads to a live object.
    unsafe {
        assert_eq!(protosniff_check_charger(&firmware, &LINK, &charger_limits(200), 200), PROTOSNIFF_OK);
        assert_eq!(protosniff_check_charger(&firmware, &LINK, &charger_limits(199), 200), PROTOSNIFF_ERROR_VIOLATION);
    }
}
