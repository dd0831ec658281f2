//! What each model understands, beside the preset that is meant for it.

use std::time::Duration;

use super::mock::{DPS, Language, Model, RD};

const NONE: [&str; 2] = ["", ""];

pub fn standard(limit: [&'static str; 2], trip: &[[&'static str; 3]]) -> Model {
    Model {
        switch: ["OUTP OFF", "OUTP ON"],
        state: ["OUTP?", "0", "1"],
        measure: ["MEAS:VOLT?", "MEAS:CURR?"],
        settings: [["VOLT #", "VOLT?"], ["CURR #", "CURR?"], limit],
        trip: trip.into(),
        has_errors: true,
        ..Model::default()
    }
}

fn load(switch: [&'static str; 2], state: &'static str, current: [&'static str; 2]) -> Model {
    Model { switch, state: [state, "0", "1"], settings: [NONE, current, NONE], ..standard(NONE, &[]) }
}

pub fn all() -> Vec<(&'static str, Model)> {
    let (protection, remote) = (["VOLT:PROT #", "VOLT:PROT?"], ["SYST:REM", "SYST:LOC"]);
    let watchdog = ["OUTP:PROT:WDOG:DEL #", "OUTP:PROT:WDOG:DEL?", "OUTP:PROT:WDOG"];
    let (slow, by_channel) = (Duration::from_millis(80), ["MEAS:VOLT? CH1", "MEAS:CURR? CH1"]);
    let riden = |registers, number, steps| Model {
        language: Language::Riden(registers, number, steps),
        is_serial: true,
        // These only tell the test what it has.
        settings: [["volts"; 2], ["amps"; 2], ["limit"; 2]],
        trip: vec![["trip", "0", "2"]],
        ..Model::default()
    };
    vec![
        ("scpi", Model { has_errors: false, ..standard(NONE, &[]) }),
        ("itech", Model { remote, watchdog, ..standard(protection, &[]) }),
        (
            "itech-6500",
            Model { remote, ..standard(["VOLT:PROT:LEV #", "VOLT:PROT:LEV?"], &[["PROT:TRIG?", "0", "1"]]) },
        ),
        ("itech-6700", Model { is_serial: true, pause: slow, has_errors: false, ..standard(NONE, &[]) }),
        ("itech-6900", standard(protection, &[["VOLT:PROT:TRIP?", "0", "1"]])),
        // 1024 is only the output being unregulated.
        ("keysight-n5700", Model { headroom: 1.05, ..standard(protection, &[["STAT:QUES:COND?", "+1024", "+512"]]) }),
        (
            "keysight-n6700",
            Model {
                switch: ["OUTP OFF,(@1)", "OUTP ON,(@1)"],
                watchdog,
                state: ["OUTP? (@1)", "0", "1"],
                measure: ["MEAS:VOLT? (@1)", "MEAS:CURR? (@1)"],
                settings: [
                    ["VOLT #,(@1)", "VOLT? (@1)"],
                    ["CURR #,(@1)", "CURR? (@1)"],
                    ["VOLT:PROT #,(@1)", "VOLT:PROT? (@1)"],
                ],
                headroom: 1.05,
                ..standard(NONE, &[["STAT:QUES:COND? (@1)", "+0", "+16"]])
            },
        ),
        (
            "ea",
            Model {
                watchdog: ["SYST:COMM:MON:TIM #", "SYST:COMM:MON:TIM?", "SYST:COMM:MON:ACT"],
                remote: ["SYST:LOCK 1", "SYST:LOCK 0"],
                state: ["OUTP?", "OFF", "ON"],
                pause: Duration::from_millis(5),
                writes_units: true,
                ..standard(protection, &[["STAT:QUES?", "3072", "3080"]])
            },
        ),
        (
            "rigol",
            Model {
                switch: [":OUTP CH1,OFF", ":OUTP CH1,ON"],
                state: [":OUTP? CH1", "OFF", "ON"],
                measure: by_channel,
                settings: [
                    [":SOUR1:VOLT #", ":SOUR1:VOLT?"],
                    [":SOUR1:CURR #", ":SOUR1:CURR?"],
                    [":OUTP:OVP:VAL CH1,#", ":OUTP:OVP:VAL? CH1"],
                ],
                ..standard(NONE, &[[":OUTP:OVP:QUES? CH1", "NO", "NO"], [":OUTP:OCP:QUES? CH1", "NO", "YES"]])
            },
        ),
        (
            "siglent-sps",
            Model {
                measure: by_channel,
                settings: [
                    ["VOLT:SET CH1,#", "VOLT:SET? CH1"],
                    ["CURR:SET CH1,#", "CURR:SET? CH1"],
                    ["OVP CH1,#", "OVP? CH1"],
                ],
                has_errors: false,
                clamps: true,
                ..standard(NONE, &[])
            },
        ),
        (
            "siglent-spd",
            Model {
                switch: ["OUTP CH1,OFF", "OUTP CH1,ON"],
                state: ["SYST:STAT?", "0x24", "0x14"],
                measure: by_channel,
                settings: [["CH1:VOLT #", "CH1:VOLT?"], ["CH1:CURR #", "CH1:CURR?"], NONE],
                ..standard(NONE, &[])
            },
        ),
        (
            "owon-spe",
            Model {
                is_serial: true,
                remote,
                is_mute_when_local: true,
                pause: Duration::from_millis(100),
                state: ["OUTP?", "OFF", "ON"],
                has_errors: false,
                ..standard(
                    ["VOLT:LIM #", "VOLT:LIM?"],
                    &[["MEAS:ALL:INFO?", "48.0,1.25,60.0,OFF,OFF,OFF,1", "0.0,0.0,0.0,OFF,ON,OFF,3"]],
                )
            },
        ),
        (
            "korad",
            Model {
                language: Language::Korad,
                is_serial: true,
                pause: slow,
                switch: ["OUT0", "OUT1"],
                // The raw byte for off happens to be a line feed.
                state: ["STATUS?", "\n", "\x51"],
                measure: ["VOUT1?", "IOUT1?"],
                settings: [["VSET1:#", "VSET1?"], ["ISET1:#", "ISET1?"], NONE],
                clamps: true,
                ..Model::default()
            },
        ),
        ("riden-rd6006", riden(RD, 60062, 1000.0)),
        ("riden-rd6018", riden(RD, 60181, 100.0)),
        ("riden-dps5005", riden(DPS, 8005, 1000.0)),
        ("riden-dps5015", riden(DPS, 5020, 100.0)),
        ("scpi-load", load(["INP OFF", "INP ON"], "INP?", ["CURR #", "CURR?"])),
        (
            "rigol-dl3000",
            Model {
                measure: [":MEAS:VOLT:DC?", ":MEAS:CURR:DC?"],
                trip: vec![[":STAT:QUES?", "16384", "8192"]],
                ..load([":INP:STAT OFF", ":INP:STAT ON"], ":INP:STAT?", [":SOUR:CURR #", ":SOUR:CURR?"])
            },
        ),
        ("siglent-sdl", load([":INP OFF", ":INP ON"], ":INP?", [":CURR:LEV:IMM #", ":CURR:LEV:IMM?"])),
    ]
}
