//! A C firmware's logic under the mismatch oracle. It is only in the library for a computer.

use std::cell::RefCell;
use std::vec::Vec;

use protosniff_mismatch::{ChargerFirmware, Outcome, PackFirmware, Violation, check_charger, check_pack, search};
use protosniff_protocol::{Current, Temperature, Voltage};

use crate::battery::ProtosniffBatteryConfig;
use crate::charger::{ProtosniffChargerConfig, ProtosniffOutput};
use crate::link::ProtosniffLink;
use crate::pointer::{self, input};
use crate::status::*;

/// The way into a pack's firmware under test. It sends with `protosniff_check_send`.
#[repr(C)]
pub struct ProtosniffBatteryFirmware {
    /// Puts every variable back as it is at power-up. The time is then zero.
    pub reset: Option<unsafe extern "C" fn()>,
    /// Takes one byte from the line.
    pub receive: Option<unsafe extern "C" fn(now_ms: u32, byte: u8)>,
    /// Runs one turn of the main loop, with the sensor's reading.
    pub poll: Option<unsafe extern "C" fn(now_ms: u32, celsius: i16)>,
    /// Says whether the charge switch is closed.
    pub switch_closed: Option<unsafe extern "C" fn() -> bool>,
}

/// The way into a charger's firmware under test. It sends with `protosniff_check_send`.
#[repr(C)]
pub struct ProtosniffChargerFirmware {
    /// Puts every variable back as it is at power-up. The time is then zero.
    pub reset: Option<unsafe extern "C" fn()>,
    /// Takes one byte from the line.
    pub receive: Option<unsafe extern "C" fn(now_ms: u32, byte: u8)>,
    /// Runs one turn of the main loop.
    pub poll: Option<unsafe extern "C" fn(now_ms: u32)>,
    /// Says what it puts out.
    pub output: Option<unsafe extern "C" fn() -> ProtosniffOutput>,
}

std::thread_local! {
    /// What the firmware has sent and the oracle has not yet heard. It is `None` outside a check.
    static LINE: RefCell<Option<Vec<u8>>> = const { RefCell::new(None) };
}

fn hear(sent: &mut Vec<u8>) {
    LINE.with_borrow_mut(|line| line.iter_mut().for_each(|line| sent.append(line)));
}

struct Pack {
    receive: unsafe extern "C" fn(u32, u8),
    poll: unsafe extern "C" fn(u32, i16),
    switch_closed: unsafe extern "C" fn() -> bool,
}

impl PackFirmware for Pack {
    fn receive(&mut self, now_ms: u64, byte: u8) {
        // SAFETY: C gave a function of this type.
        unsafe { (self.receive)(now_ms as u32, byte) }
    }

    fn poll(&mut self, now_ms: u64, temperature: Temperature, sent: &mut Vec<u8>) {
        // SAFETY: C gave a function of this type.
        unsafe { (self.poll)(now_ms as u32, temperature.celsius()) };
        hear(sent);
    }

    fn switch_closed(&self) -> bool {
        // SAFETY: C gave a function of this type.
        unsafe { (self.switch_closed)() }
    }
}

struct Charger {
    receive: unsafe extern "C" fn(u32, u8),
    poll: unsafe extern "C" fn(u32),
    output: unsafe extern "C" fn() -> ProtosniffOutput,
}

impl ChargerFirmware for Charger {
    fn receive(&mut self, now_ms: u64, byte: u8, sent: &mut Vec<u8>) {
        // SAFETY: C gave a function of this type.
        unsafe { (self.receive)(now_ms as u32, byte) };
        hear(sent);
    }

    fn poll(&mut self, now_ms: u64, sent: &mut Vec<u8>) {
        // SAFETY: C gave a function of this type.
        unsafe { (self.poll)(now_ms as u32) };
        hear(sent);
    }

    fn output(&self) -> Option<(Voltage, Current)> {
        // SAFETY: C gave a function of this type.
        let output = unsafe { (self.output)() };
        output
            .is_on
            .then_some((Voltage::from_hundredths(output.centivolts), Current::from_hundredths(output.centiamps)))
    }
}

fn given<F>(function: Option<F>) -> Result<F> {
    function.ok_or(PROTOSNIFF_ERROR_NULL)
}

fn judge(
    runs: u32,
    reset: unsafe extern "C" fn(),
    mut check: impl FnMut(&[u8]) -> core::result::Result<Outcome, Violation>,
) -> Result<ProtosniffStatus> {
    require(runs > 0, PROTOSNIFF_ERROR_VALUE)?;
    let result = search(runs as usize, |script| {
        LINE.set(Some(Vec::new()));
        // SAFETY: C gave a function of this type.
        unsafe { reset() };
        check(script)
    });
    LINE.set(None);
    match &result {
        Ok(charged) => std::eprintln!("no violation in {runs} runs; the firmware charged in {charged} of them"),
        Err(violation) => std::eprintln!("{violation}"),
    }
    result.map(|_| PROTOSNIFF_OK).map_err(|_| PROTOSNIFF_ERROR_VIOLATION)
}

/// On a computer only: the firmware under test puts bytes on the line. Call it from the stand-in for the UART.
/// Outside a check, or on another thread, it returns `PROTOSNIFF_ERROR_UNINITIALISED`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn protosniff_check_send(bytes: *const u8, length: usize) -> ProtosniffStatus {
    LINE.with_borrow_mut(|line| {
        status(|| {
            // SAFETY: the header's contract.
            let bytes = unsafe { pointer::bytes(bytes, length) }?;
            line.as_mut().ok_or(PROTOSNIFF_ERROR_UNINITIALISED)?.extend(bytes);
            Ok(PROTOSNIFF_OK)
        })
    })
}

/// On a computer only: plays `runs` chargers that lie, stall and garble to a pack whose safe limits are `config`.
/// It prints what it found to standard error. Only `PROTOSNIFF_OK` is a pass.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn protosniff_check_battery(
    firmware: *const ProtosniffBatteryFirmware,
    link: *const ProtosniffLink,
    config: *const ProtosniffBatteryConfig,
    runs: u32,
) -> ProtosniffStatus {
    status(|| {
        // SAFETY: the header's contract.
        let (c, link, config) = unsafe { (input(firmware)?, ProtosniffLink::config(link)?, input(config)?.config()?) };
        let mut pack =
            Pack { receive: given(c.receive)?, poll: given(c.poll)?, switch_closed: given(c.switch_closed)? };
        judge(runs, given(c.reset)?, |script| check_pack(&mut pack, &config, &link, script))
    })
}

/// On a computer only: plays `runs` packs that lie, stall and garble to a charger that supports what `config` says.
/// It prints what it found to standard error. Only `PROTOSNIFF_OK` is a pass.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn protosniff_check_charger(
    firmware: *const ProtosniffChargerFirmware,
    link: *const ProtosniffLink,
    config: *const ProtosniffChargerConfig,
    runs: u32,
) -> ProtosniffStatus {
    status(|| {
        // SAFETY: the header's contract.
        let (c, link, config) = unsafe { (input(firmware)?, ProtosniffLink::config(link)?, input(config)?.config()?) };
        let mut charger = Charger { receive: given(c.receive)?, poll: given(c.poll)?, output: given(c.output)? };
        judge(runs, given(c.reset)?, |script| check_charger(&mut charger, &config, &link, script))
    })
}
