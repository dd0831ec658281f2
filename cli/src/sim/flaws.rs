//! How flawed firmware misreads a frame. Each flaw turns what arrived into what a sound role would have liked to hear.

use protosniff_protocol::{Basic, Extended, Flag, Opcode, Voltage};

use super::spec::{Quirk, Spec};
use crate::engine::profile::Profile;

fn is_near(voltage: u16, limit: u16) -> bool {
    voltage.abs_diff(limit) <= limit / 50
}

/// Whether a pack that asked `asked` mistakes `reply` for a good answer.
pub fn pack_is_fooled(spec: &Spec, asked: Extended, reply: Extended, charge_voltage: Voltage) -> bool {
    let is_answer = reply.opcode.code() == asked.opcode.code() + 1;
    let reports = |flags: &[Flag]| {
        is_answer && reply.opcode == Opcode::RESPONSE && reply.flag == asked.flag && flags.contains(&reply.flag)
    };
    let voltages = [Flag::MIN_VOLTAGE, Flag::MAX_VOLTAGE];
    spec.quirks.iter().any(|quirk| match quirk {
        Quirk::IgnoresVoltage | Quirk::TrustsDone => reports(&voltages),
        Quirk::ChecksOneSide => reports(&[Flag::MIN_VOLTAGE]),
        Quirk::VoltageTolerance => reports(&voltages) && is_near(reply.data, charge_voltage.hundredths()),
        Quirk::SignedVoltage => reports(&[Flag::MIN_VOLTAGE]) && reply.data >= 0x8000,
        Quirk::SkipsCurrent => reports(&[Flag::MIN_CURRENT]),
        Quirk::SkipsTemperature => reports(&[Flag::MIN_TEMPERATURE, Flag::MAX_TEMPERATURE]),
        Quirk::AnyFlag => is_answer && reply.flag != asked.flag,
        Quirk::AnyDone => is_answer && reply.opcode == Opcode::DONE && reply.flag == asked.flag,
        Quirk::TrustsTestFrames => reply.opcode == Opcode::TEST,
        Quirk::VendorOpcode => reply.opcode.code() == 5,
        Quirk::TrustsEcho => reply == asked,
        _ => false,
    })
}

/// Whether a pack goes on without a done for this set, so that the charger's refusal does not save it.
pub fn pack_does_not_wait(spec: &Spec, asked: Extended) -> bool {
    asked.opcode == Opcode::SET
        && match asked.flag {
            Flag::MAX_VOLTAGE => spec.has(Quirk::IgnoresVoltage) || spec.has(Quirk::ChecksOneSide),
            Flag::MAX_CURRENT => spec.has(Quirk::SkipsCurrent),
            _ => false,
        }
}

/// The request as a flawed charger understands it.
pub fn charger_reads(spec: &Spec, mut request: Basic, is_on: bool, profile: &Profile) -> Basic {
    let (good, limits) = (profile.request(), profile.charger.limits);
    let nearest = request.voltage.clamp(limits.voltage.min, limits.voltage.max);
    for quirk in &spec.quirks {
        match quirk {
            Quirk::IgnoresVoltage => request.voltage = nearest,
            Quirk::ChecksOneSide => request.voltage = request.voltage.max(limits.voltage.min),
            Quirk::VoltageTolerance if is_near(request.voltage.hundredths(), nearest.hundredths()) => {
                request.voltage = nearest
            }
            Quirk::IgnoresChemistry => request.chemistry = good.chemistry,
            Quirk::IgnoresTemperature => request.temperature = good.temperature,
            Quirk::IgnoresCurrent => request.current = limits.current.max,
            Quirk::ChecksOnce if is_on => request.voltage = good.voltage,
            _ => {}
        }
    }
    request
}
