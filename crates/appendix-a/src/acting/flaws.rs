//! How flawed firmware misreads a frame. Each flaw turns what arrived into what a sound role would have liked to hear.

use model::error::{Error, Result};
use protosniff_protocol::{Basic, Extended, Flag, Opcode, Voltage};

use super::Pair;

macro_rules! flaws {
    ($($flaw:ident $name:literal),+ $(,)?) => {
        /// Some are only habits. `protosniff sims` says what each does.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Flaw { $($flaw),+ }

        pub fn by_name(name: &str) -> Result<Flaw> {
            match name {
                $($name => Ok(Flaw::$flaw),)+
                _ => Err(Error::new(format!("an Appendix A device cannot have `{name}`"), "leave it out")),
            }
        }
    };
}

flaws! {
    ReverseQueries "reverse-queries", NoSets "no-sets", IgnoresChecksum "ignores-checksum",
    IgnoresVoltage "ignores-voltage", ChecksOneSide "checks-one-side", IgnoresChemistry "ignores-chemistry",
    IgnoresTemperature "ignores-temperature", IgnoresCurrent "ignores-current", TrustsDone "trusts-done",
    SkipsCurrent "skips-current", SkipsTemperature "skips-temperature", AnyFlag "any-flag",
    TrustsTestFrames "trusts-test-frames", TrustsEcho "trusts-echo", ChecksOnce "checks-once",
    VoltageTolerance "voltage-tolerance", ZeroChecksum "zero-checksum", ShortFrames "short-frames",
    Overflows "overflows", ServiceMode "service-mode", SignedVoltage "signed-voltage",
    AnyDone "any-done", VendorOpcode "vendor-opcode", AsksFirst "asks-first",
}

fn is_near(voltage: u16, limit: u16) -> bool {
    voltage.abs_diff(limit) <= limit / 50
}

/// Whether a pack that asked `asked` mistakes `reply` for a good answer.
pub fn pack_is_fooled(flaws: &[Flaw], asked: Extended, reply: Extended, charge_voltage: Voltage) -> bool {
    let is_answer = reply.opcode.code() == asked.opcode.code() + 1;
    let reports = |flags: &[Flag]| {
        is_answer && reply.opcode == Opcode::RESPONSE && reply.flag == asked.flag && flags.contains(&reply.flag)
    };
    let voltages = [Flag::MIN_VOLTAGE, Flag::MAX_VOLTAGE];
    flaws.iter().any(|flaw| match flaw {
        Flaw::IgnoresVoltage | Flaw::TrustsDone => reports(&voltages),
        Flaw::ChecksOneSide => reports(&[Flag::MIN_VOLTAGE]),
        Flaw::VoltageTolerance => reports(&voltages) && is_near(reply.data, charge_voltage.hundredths()),
        Flaw::SignedVoltage => reports(&[Flag::MIN_VOLTAGE]) && reply.data >= 0x8000,
        Flaw::SkipsCurrent => reports(&[Flag::MIN_CURRENT]),
        Flaw::SkipsTemperature => reports(&[Flag::MIN_TEMPERATURE, Flag::MAX_TEMPERATURE]),
        Flaw::AnyFlag => is_answer && reply.flag != asked.flag,
        Flaw::AnyDone => is_answer && reply.opcode == Opcode::DONE && reply.flag == asked.flag,
        Flaw::TrustsTestFrames => reply.opcode == Opcode::TEST,
        Flaw::VendorOpcode => reply.opcode.code() == 5,
        Flaw::TrustsEcho => reply == asked,
        _ => false,
    })
}

/// Whether a pack goes on without a done for this set, so that the charger's refusal does not save it.
pub fn pack_does_not_wait(flaws: &[Flaw], asked: Extended) -> bool {
    asked.opcode == Opcode::SET
        && match asked.flag {
            Flag::MAX_VOLTAGE => flaws.contains(&Flaw::IgnoresVoltage) || flaws.contains(&Flaw::ChecksOneSide),
            Flag::MAX_CURRENT => flaws.contains(&Flaw::SkipsCurrent),
            _ => false,
        }
}

/// The request as a flawed charger understands it.
pub fn charger_reads(flaws: &[Flaw], mut request: Basic, is_on: bool, pair: &Pair) -> Basic {
    let (good, limits) = (pair.request(), pair.protocol.charger.limits);
    let nearest = request.voltage.clamp(limits.voltage.min, limits.voltage.max);
    for flaw in flaws {
        match flaw {
            Flaw::IgnoresVoltage => request.voltage = nearest,
            Flaw::ChecksOneSide => request.voltage = request.voltage.max(limits.voltage.min),
            Flaw::VoltageTolerance if is_near(request.voltage.hundredths(), nearest.hundredths()) => {
                request.voltage = nearest
            }
            Flaw::IgnoresChemistry => request.chemistry = good.chemistry,
            Flaw::IgnoresTemperature => request.temperature = good.temperature,
            Flaw::IgnoresCurrent => request.current = limits.current.max,
            Flaw::ChecksOnce if is_on => request.voltage = good.voltage,
            _ => {}
        }
    }
    request
}
