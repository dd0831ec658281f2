//! Bench meters, which may not take their set-up.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use hardware::instruments::{Instrument, Instruments, SetUp};
use hardware::link::Clock;

use super::profile;
use crate::support::live::wait_until;

#[derive(Clone, Copy)]
struct Model {
    identity: &'static str,
    top_range: f64,
    mode_query: &'static str,
    has_errors: bool,
}

const KEYSIGHT: Model =
    Model { identity: "Keysight Technologies,34460A,MY1,A.03", top_range: 3.0, mode_query: "CONF?", has_errors: true };

/// It was left on volts with an old error in its queue, and stays so unless it has the range that is asked for.
/// It reads 0.5 A when it is set to be fast, and 0.25 A when it is slow.
fn start(model: Model) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("tcp://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        let (stream, mut mode, mut is_fast, mut errors) = (listener.accept().unwrap().0, "VOLT", false, 1);
        for line in BufReader::new(&stream).lines().map_while(Result::ok) {
            let (word, value) = line.split_once(' ').unwrap_or((&line, ""));
            let mut reply = None;
            match word {
                "*IDN?" => reply = Some(model.identity.to_owned()),
                "CONF:CURR:DC" if value.parse::<f64>().unwrap() <= model.top_range => mode = "CURR",
                "CONF:VOLT:DC" => mode = "VOLT",
                "CURR:DC:NPLC" | "RATE" => is_fast = true,
                "MEAS:CURR?" => (mode, is_fast, reply) = ("CURR", false, Some("0.25".into())),
                "READ?" | "MEAS1?" => {
                    reply = Some(if mode == "VOLT" { "0.002" } else { ["0.25", "0.5"][usize::from(is_fast)] }.into());
                }
                "SYST:ERR?" if model.has_errors => {
                    reply = Some(if errors > 0 { "-222,\"Data out of range\"" } else { "+0,\"No error\"" }.into());
                    errors = 0.max(errors - 1);
                }
                _ if word == model.mode_query => reply = Some(format!("\"{mode} +1.0E+01,+1.0E-06\"")),
                _ => errors += 1,
            }
            reply.into_iter().for_each(|reply| _ = (&stream).write_all(format!("{reply}\n").as_bytes()));
        }
    });
    address
}

/// Its set-up, and its first reading.
fn read(model: Model, keys: &str) -> (SetUp, Result<f64, String>) {
    let (choice, profile) = (start(model).parse().unwrap(), profile(&format!("[meter]\ntimeout_ms = 10000\n{keys}")));
    let instruments =
        Instruments::connect(Some(&choice), None, None, &profile.unwrap(), &Clock::real(), &Default::default())
            .unwrap();
    let Instrument::ByUs(mut meter, _) = instruments.meter else { unreachable!() };
    meter.set_polling(true);
    let mut first = None;
    wait_until("a reading", || {
        first = meter.take().pop();
        first.is_some()
    });
    (meter.set_up(), first.unwrap().amps.map_err(|fault| fault.en))
}

#[test]
fn each_meter_takes_its_set_up_and_a_keysight_gets_one_unasked() {
    let with_10_amps = Model { identity: "Mock,Meter", top_range: 10.0, ..KEYSIGHT };
    for (model, keys) in [
        (with_10_amps, "preset = 'keysight'"),
        (with_10_amps, "preset = 'siglent'"),
        (Model { mode_query: "FUNC1?", has_errors: false, ..with_10_amps }, "preset = 'owon'"),
        (KEYSIGHT, "preset = 'keysight-3a'"),
        (KEYSIGHT, ""),
    ] {
        assert_eq!(read(model, keys), (SetUp::Confirmed, Ok(0.5)), "{keys}");
    }
    assert_eq!(read(KEYSIGHT, "preset = 'scpi'"), (SetUp::Unchecked, Ok(0.25)));
    assert_eq!(
        read(KEYSIGHT, "preset = 'keysight'\nsetup = ['CONF:VOLT:DC 1']\nscale = 1000"),
        (SetUp::Confirmed, Ok(2.0))
    );
}

#[test]
fn a_meter_that_ignores_its_set_up_gives_no_reading() {
    for (model, words) in [
        (Model { mode_query: "", ..KEYSIGHT }, "refused `CONF:CURR:DC 10` (-222"),
        (Model { has_errors: false, ..KEYSIGHT }, "wrong mode (VOLT"),
    ] {
        let (set_up, reading) = read(model, "preset = 'keysight'");
        assert!(matches!(set_up, SetUp::Wrong(_)) && reading.clone().unwrap_err().contains(words), "{reading:?}");
    }
    let mute = Model { mode_query: "", has_errors: false, ..KEYSIGHT };
    assert_eq!(read(mute, "preset = 'keysight'").0, SetUp::Unchecked);
}
