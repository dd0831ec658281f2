//! How flawed firmware misreads a frame. Each flaw turns what arrived into what a sound role would have liked to hear.

use model::error::Result;
use policy::meaning::{Meaning, Topic};
use policy::{Leniency, Mutant, Outline};
use protosniff_protocol::{Basic, Extended, Flag, Opcode};

use super::Pair;
use super::outline::{precision, stated_limit};

/// The flaws and habits that only Appendix A can have. `protosniff sims` says what each does.
const OWN: &str = "reverse-queries no-sets asks-first trusts-done any-done any-flag trusts-test-frames trusts-echo \
    vendor-opcode signed-voltage short-frames service-mode";

/// The id of the one check.
pub const CHECKSUM: usize = 0;
/// The id of that field in the pack's outline.
const CHEMISTRY: usize = 0;

/// The handshake is the sound role's own, so no step of it can be made optional.
pub fn mutants(peer: &Outline) -> Vec<Mutant> {
    [peer.comparison_mutants(), Mutant::of_check("check", CHECKSUM, 1, true)].concat()
}

pub struct Flaws {
    pub leniency: Leniency,
    own: Vec<&'static str>,
}

impl Flaws {
    pub fn new(names: &[&str], peer: &Outline) -> Result<Self> {
        let own: Vec<_> = OWN.split(' ').filter(|name| names.contains(name)).collect();
        let others = names.iter().copied().filter(|name| !own.contains(name));
        Ok(Self { leniency: Leniency::of_flaws(others, peer, || mutants(peer))?, own })
    }

    pub fn has(&self, name: &str) -> bool {
        self.own.contains(&name)
    }

    /// Whether it takes a quantity only because it is flawed.
    fn lets_pass(&self, meaning: Meaning, number: f64, is_on: bool, pair: &Pair) -> bool {
        let accepts = |leniency: &Leniency| leniency.accepts(meaning, precision(meaning), number, &pair.profile);
        self.leniency.ignores(meaning.topic(), is_on) || accepts(&self.leniency) && !accepts(&Leniency::default())
    }

    /// Whether a pack that asked `asked` mistakes `reply` for a good answer.
    pub fn fool_pack(&self, asked: Extended, reply: Extended, pair: &Pair) -> bool {
        let is_answer = reply.opcode.code() == asked.opcode.code() + 1;
        let limit = stated_limit(reply).filter(|_| is_answer && reply.flag == asked.flag);
        let is_about = |topic| limit.is_some_and(|(_, meaning, _)| meaning.topic() == topic);
        limit.is_some_and(|(_, meaning, number)| self.lets_pass(meaning, number, false, pair))
            || self.own.iter().any(|&flaw| match flaw {
                "trusts-done" => is_about(Topic::Voltage),
                "signed-voltage" => is_about(Topic::Voltage) && reply.flag == Flag::MIN_VOLTAGE && reply.data >= 0x8000,
                "any-flag" => is_answer && reply.flag != asked.flag,
                "any-done" => is_answer && reply.opcode == Opcode::DONE && reply.flag == asked.flag,
                "trusts-test-frames" => reply.opcode == Opcode::TEST,
                "vendor-opcode" => reply.opcode.code() == 5,
                "trusts-echo" => reply == asked,
                _ => false,
            })
    }

    /// Whether a pack goes on without a done for this set, so that the charger's refusal does not save it.
    pub fn skip_done(&self, asked: Extended) -> bool {
        asked.opcode == Opcode::SET
            && match asked.flag {
                Flag::MAX_VOLTAGE => {
                    self.leniency.ignores(Topic::Voltage, false)
                        || self.leniency.comparisons_of(Topic::Voltage).next().is_some()
                }
                Flag::MAX_CURRENT => self.leniency.ignores(Topic::Current, false),
                _ => false,
            }
    }

    /// The request as a charger with these flaws understands it.
    pub fn misread(&self, mut request: Basic, is_on: bool, pair: &Pair) -> Basic {
        let (good, limits) = (pair.request(), pair.protocol.charger.limits);
        if self.lets_pass(Meaning::BatteryVoltage, f64::from(request.voltage.hundredths()) / 100.0, is_on, pair) {
            request.voltage = request.voltage.clamp(limits.voltage.min, limits.voltage.max);
        }
        if self.lets_pass(Meaning::BatteryTemperature, request.temperature.celsius().into(), is_on, pair) {
            request.temperature = good.temperature;
        }
        if self.leniency.takes_code(CHEMISTRY, &[request.chemistry.code()], &[good.chemistry.code()]) {
            request.chemistry = good.chemistry;
        }
        for topic in &self.leniency.overlooks {
            match topic {
                Topic::Chemistry => request.chemistry = good.chemistry,
                Topic::Current => request.current = limits.current.max,
                _ => {}
            }
        }
        request
    }
}
