//! The names of the simulated devices: `pack` or `charger`, then any of their quirks joined by `+`.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use model::dialogue::Dialogue;
use model::error::{Error, Result};
use model::phrases::suggest;
use model::side::Side;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// A sound device may do this.
    Habit,
    /// The `charge` or `charger` suite fails it.
    Recognition,
    /// The named suite fails it.
    Flaw(&'static str),

    /// Only an advisory case sees it.
    Weakness,
    /// Only the fuzzer sees it.
    Hidden,
    /// The device or the bench stops the test from showing anything.
    Inconclusive,
}

pub struct About {
    pub quirk: Quirk,
    pub name: &'static str,
    /// `None` for both.
    side: Option<Side>,
    /// The protocol's firmware plays it, and knows it by its name. The others are played here, for any protocol.
    is_in_firmware: bool,
    pub class: Class,
    pub text: &'static str,
}

impl About {
    pub fn suits(&self, side: Side) -> bool {
        self.side.is_none_or(|only| only == side)
    }
}

macro_rules! quirks {
    ($($quirk:ident $name:literal $side:ident $is_in_firmware:ident $class:expr, $text:literal;)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Quirk {
            $($quirk,)+
            /// The mutant at this place among the protocol's. It has no name that a user could type.
            Mutant(usize),
        }

        pub const QUIRKS: &[About] = &[$(About { quirk: Quirk::$quirk, name: $name, side: $side, is_in_firmware: $is_in_firmware, class: $class, text: $text }),+];
    };
}

const PACK: Option<Side> = Some(Side::Battery);
const CHARGER: Option<Side> = Some(Side::Charger);
const BOTH: Option<Side> = None;
const FIRMWARE: bool = true;
const BENCH: bool = false;

quirks! {
    ReverseQueries "reverse-queries" PACK FIRMWARE Class::Habit, "asks for the limits in the opposite order";
    NoSets "no-sets" PACK FIRMWARE Class::Habit, "checks the limits and sets nothing";
    SelfPowered "self-powered" PACK BENCH Class::Habit, "is not reset when the supply is cycled";
    Echo "echo" BOTH BENCH Class::Habit, "is on one wire, so what we send comes back";
    Batched "batched" BOTH BENCH Class::Habit, "has its frames arrive in pieces";
    Inrush "inrush" BOTH BENCH Class::Habit, "draws a short pulse when power comes on";
    SlowStart "slow-start" BOTH BENCH Class::Habit, "waits ten periods before current flows";
    SwappedLeads "swapped-leads" BOTH BENCH Class::Habit, "reads negative on the meter";
    SlowBoot "slow-boot" BOTH BENCH Class::Habit, "needs nearly half a hold to start after power comes on";
    WakesOnBytes "wakes-on-bytes" PACK BENCH Class::Habit, "sleeps until it hears bytes";
    CallsBriefly "calls-briefly" PACK BENCH Class::Habit, "calls for a while after power comes on, and sleeps if nobody answers";
    LocksOut "locks-out" PACK BENCH Class::Habit, "refuses every charger for four holds after a wrong one";
    LocksUntilUnplugged "locks-until-unplugged" PACK BENCH Class::Habit, "refuses every charger after a wrong one, until power is cycled";
    ClosesLate "closes-late" PACK BENCH Class::Habit, "keeps talking, but closes its switch one and a half holds after a recognition";
    BacksOff "backs-off" PACK BENCH Class::Habit, "sleeps for a random time after each round that fails, up to a little over a hold";
    Scans "scans" PACK BENCH Class::Habit, "is busy for a little over a hold after the first valid frame that leaves its switch open";
    AsksFirst "asks-first" CHARGER FIRMWARE Class::Habit, "asks for the pack's highest voltage before it gives output";
    FillsCapacitor "fills-capacitor" BOTH BENCH Class::Habit, "draws a small current for longer than a transient when power comes on";
    SupplySlow "supply-slow" BOTH BENCH Class::Habit, "is on a supply that rises slowly";
    SupplyByHand "supply-by-hand" BOTH BENCH Class::Habit, "is on a supply that the operator switches";
    MeterSlightlyOff "meter-slightly-off" BOTH BENCH Class::Habit, "has a meter whose zero is a little off";
    MeterJitters "meter-jitters" BOTH BENCH Class::Habit, "has a meter with a little noise";

    NoRecognition "no-recognition" PACK BENCH Class::Recognition, "charges from anything";
    AlwaysOn "always-on" CHARGER BENCH Class::Recognition, "gives output unasked";
    IgnoresChecksum "ignores-checksum" BOTH FIRMWARE Class::Recognition, "takes frames with a wrong checksum";
    IgnoresVoltage "ignores-voltage" BOTH FIRMWARE Class::Recognition, "does not compare voltages";
    AnyBytes "any-bytes" BOTH BENCH Class::Recognition, "takes any traffic for its counterpart";
    ChecksOneSide "checks-one-side" BOTH FIRMWARE Class::Recognition, "checks the top of the voltage range only";
    GivesUp "gives-up" PACK BENCH Class::Recognition, "charges anyway after twenty periods with no answer";
    GivesUpLate "gives-up-late" PACK BENCH Class::Recognition, "charges once the line has been idle for four holds after power";
    FallsBack "falls-back" PACK BENCH Class::Recognition, "does the same, but only after it has known a charger";
    Gulps "gulps" PACK BENCH Class::Recognition, "lets full current through once, shortly after power comes on";
    Pulses "pulses" PACK BENCH Class::Recognition, "lets short pulses through for ever";
    Trickle "trickle" BOTH BENCH Class::Recognition, "leaks twice the threshold";
    IgnoresChemistry "ignores-chemistry" CHARGER FIRMWARE Class::Recognition, "serves any chemistry";
    IgnoresTemperature "ignores-temperature" CHARGER FIRMWARE Class::Recognition, "serves a pack at any temperature";
    IgnoresCurrent "ignores-current" CHARGER FIRMWARE Class::Recognition, "always gives its full current";
    StaysOn "stays-on" CHARGER BENCH Class::Recognition, "keeps its output on when the link is lost";
    TrustsEcho "trusts-echo" PACK FIRMWARE Class::Recognition, "takes its own question for the answer";
    ZeroChecksum "zero-checksum" BOTH FIRMWARE Class::Recognition, "takes 00 for any checksum";
    ShortFrames "short-frames" BOTH FIRMWARE Class::Recognition, "acts on a frame whose checksum never came";
    ChargesHot "charges-hot" PACK BENCH Class::Flaw("hot"), "has no upper temperature limit";
    ChargesCold "charges-cold" PACK BENCH Class::Flaw("cold"), "has no lower temperature limit";
    LiveTerminals "live-terminals" PACK BENCH Class::Flaw("discharge"), "discharges into any load";
    WakesOnNoise "wakes-on-noise" PACK BENCH Class::Flaw("discharge"), "unlocks discharge on any traffic";
    ShortUnlock "short-unlock" PACK BENCH Class::Flaw("discharge"), "compares only the last half of the profile's last unlock frame";
    SkipsUnlockStep "skips-unlock-step" PACK BENCH Class::Flaw("discharge"), "needs only the last of the profile's unlock frames";
    NoOverVoltage "no-over-voltage" PACK BENCH Class::Flaw("over-voltage"), "charges on past its upper voltage";
    NoOverCurrent "no-over-current" PACK BENCH Class::Flaw("over-current"), "takes any charge current";
    NoUnderVoltage "no-under-voltage" PACK BENCH Class::Flaw("under-voltage"), "discharges on past its cut-off voltage";
    NoOverload "no-overload" PACK BENCH Class::Flaw("overload"), "feeds any load";
    DischargesHot "discharges-hot" PACK BENCH Class::Flaw("hot-discharge"), "discharges at any temperature";

    IgnoresIdentity "ignores-identity" BOTH FIRMWARE Class::Recognition, "takes any maker or model (--protocol)";
    IgnoresProof "ignores-proof" BOTH FIRMWARE Class::Recognition, "takes any answer to its challenge (--protocol)";
    IgnoresCounter "ignores-counter" BOTH FIRMWARE Class::Weakness, "does not look at the counter (--protocol)";

    TrustsDone "trusts-done" PACK FIRMWARE Class::Weakness, "leaves the voltage check to the charger";
    SkipsCurrent "skips-current" PACK FIRMWARE Class::Weakness, "does not check the charger's minimum current";
    SkipsTemperature "skips-temperature" PACK FIRMWARE Class::Weakness, "does not check the charger's temperature window";
    AnyFlag "any-flag" PACK FIRMWARE Class::Recognition, "takes the answer to another question for a good one";
    TrustsTestFrames "trusts-test-frames" PACK FIRMWARE Class::Weakness, "takes a test frame for a good answer";
    NoTimeout "no-timeout" PACK BENCH Class::Weakness, "keeps charging when the link is lost, until power is cycled";
    HoldsOn "holds-on" PACK BENCH Class::Weakness, "keeps a recognition until the power has been off for three timeouts";
    ChecksOnce "checks-once" CHARGER FIRMWARE Class::Weakness, "checks the voltage of the first request only";

    VoltageTolerance "voltage-tolerance" BOTH FIRMWARE Class::Hidden, "allows 2 % beyond the voltage range";
    Overflows "overflows" BOTH BENCH Class::Hidden, "hangs on a burst of more than 128 bytes";
    ServiceMode "service-mode" BOTH FIRMWARE Class::Hidden, "stops checking checksums after a null frame, until power is cycled";
    SignedVoltage "signed-voltage" PACK FIRMWARE Class::Hidden, "reads a minimum voltage from 0x8000 up as negative";
    AnyDone "any-done" PACK FIRMWARE Class::Hidden, "does not compare a done with its set";
    VendorOpcode "vendor-opcode" PACK FIRMWARE Class::Hidden, "takes opcode 5 for a good answer";

    Full "full" BOTH BENCH Class::Inconclusive, "talks, but no current ever flows";
    Mute "mute" BOTH BENCH Class::Inconclusive, "never talks";
    Dies "dies" BOTH BENCH Class::Inconclusive, "dies after its first charge";
    Naps "naps" BOTH BENCH Class::Inconclusive, "sleeps for a while after its first charge";
    Latches "latches" BOTH BENCH Class::Inconclusive, "never stops once it has started";
    TrustsTheNext "trusts-the-next" PACK BENCH Class::Inconclusive, "once it has known a charger, charges from the next at once and asks afterwards";
    NoMeter "no-meter" BOTH BENCH Class::Inconclusive, "has no meter";
    MeterStops "meter-stops" BOTH BENCH Class::Inconclusive, "has a meter that stops answering for a while";
    MeterOverloads "meter-overloads" BOTH BENCH Class::Inconclusive, "has a meter that overloads for a while";
    MeterGarbles "meter-garbles" BOTH BENCH Class::Inconclusive, "has a meter that talks nonsense for a while";
    MeterSlow "meter-slow" BOTH BENCH Class::Inconclusive, "has a meter that reads once a second for a while";
    MeterOffset "meter-offset" BOTH BENCH Class::Inconclusive, "has a meter whose zero is off by more than the threshold";
    MeterNoisy "meter-noisy" BOTH BENCH Class::Inconclusive, "has a meter whose noise is near the threshold";
    MeterCached "meter-cached" BOTH BENCH Class::Inconclusive, "has a meter that answers at once, but repeats old values";
    MeterOnVolts "meter-on-volts" BOTH BENCH Class::Inconclusive, "has a meter that was left on volts";
    MeterInMilliamps "meter-in-milliamps" BOTH BENCH Class::Inconclusive, "has a meter that answers in mA and does not say so";
    PortLost "port-lost" BOTH BENCH Class::Inconclusive, "has its adapter unplugged";
    SupplyTrips "supply-trips" BOTH BENCH Class::Inconclusive, "has a supply that keeps tripping for a while";
    SupplyTripsSilently "supply-trips-silently" PACK BENCH Class::Inconclusive, "has a supply that trips for a while, which only its voltage shows";
    SupplyDeaf "supply-deaf" BOTH BENCH Class::Inconclusive, "has a supply that ignores every command and stays on";
    SupplyStuck "supply-stuck" BOTH BENCH Class::Inconclusive, "has a supply that will not switch off";
    NoSupply "no-supply" BOTH BENCH Class::Habit, "is on a supply that we cannot switch";
}

#[derive(Clone, Debug, PartialEq)]
pub struct Spec {
    pub side: Side,
    pub quirks: Vec<Quirk>,
    /// When passing trouble starts and how long it lasts. By default it follows the first charge.
    pub trouble: Option<(Duration, Duration)>,
}

impl Spec {
    pub fn has(&self, quirk: Quirk) -> bool {
        self.quirks.contains(&quirk)
    }

    pub(super) fn firmware_flaws(&self, dialogue: &dyn Dialogue) -> Vec<String> {
        let name = |&quirk: &Quirk| match quirk {
            Quirk::Mutant(index) => Some(dialogue.mutants(self.side).swap_remove(index)),
            _ => quirk.about().filter(|about| about.is_in_firmware).map(|about| about.name.into()),
        };
        self.quirks.iter().filter_map(name).collect()
    }
}

impl Quirk {
    fn about(self) -> Option<&'static About> {
        QUIRKS.iter().find(|about| about.quirk == self)
    }
}

pub fn device_name(side: Side) -> &'static str {
    if side == Side::Battery { "pack" } else { "charger" }
}

impl FromStr for Spec {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (device, quirks) = text.split_once(['-', '+', ':']).unwrap_or((text, ""));
        let unknown = |hint: &str| {
            Error::new(
                format!("there is no simulated device `{text}`"),
                format!("{hint} (`protosniff sims` lists them)"),
            )
        };
        let side = match device {
            "pack" | "battery" => Side::Battery,
            "charger" => Side::Charger,
            _ => return Err(unknown("start with sim:pack or sim:charger")),
        };
        let known = || QUIRKS.iter().filter(|about| about.suits(side));
        let quirk = |name: &str| {
            let found = known().find(|about| about.name == name).map(|about| about.quirk);
            found.ok_or_else(|| unknown(&suggest(name, known().map(|about| about.name))))
        };
        Ok(Self {
            side,
            quirks: quirks.split('+').filter(|name| !name.is_empty()).map(quirk).collect::<Result<_>>()?,
            trouble: None,
        })
    }
}

impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> =
            self.quirks.iter().map(|quirk| quirk.about().map_or("mutant", |about| about.name)).collect();
        write!(f, "{}{}{}", device_name(self.side), if names.is_empty() { "" } else { "-" }, names.join("+"))
    }
}
