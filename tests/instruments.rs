//! Meters and supplies over real sockets, pseudo-terminals and programs.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use hardware::instruments::Program;
use hardware::instruments::reply::{self, BadReading};

use crate::support::Scratch;
use crate::support::live::{Running, Wire, wait_until};

const PACK: &str = "[battery]\nchemistry = 'lfp'\ncharge_voltage = 58.4\nmax_charge_current = 3\n[link]\nperiod_ms = 20\ntimeout_ms = 100\n";

type Log = Arc<Mutex<Vec<String>>>;

/// A supply with a meter that takes one client at a time. `reading` is given whether the output is on.
fn instrument(reading: fn(bool) -> Option<&'static str>, obeys: bool) -> (String, Log) {
    let (listener, log) = (TcpListener::bind("127.0.0.1:0").unwrap(), Log::default());
    let (address, seen) = (format!("tcp://{}", listener.local_addr().unwrap()), log.clone());
    std::thread::spawn(move || {
        let mut on = true;
        for stream in listener.incoming().flatten() {
            for line in BufReader::new(&stream).lines().map_while(Result::ok) {
                let reply = match &*line {
                    "*IDN?" => Some("ACME,<b>PSU</b>,7,1"),
                    "OUTP?" | ":OUTP? CH1" => Some(if on { "ON" } else { "OFF" }),
                    _ if line.contains("MEAS") => reading(on),
                    _ => {
                        on = line.ends_with("ON") || !obeys;
                        None
                    }
                };
                seen.lock().unwrap().push(line);
                reply.into_iter().for_each(|reply| _ = (&stream).write_all(format!("{reply}\n").as_bytes()));
            }
        }
    });
    (address, log)
}

fn last_switch(log: &Log) -> String {
    log.lock().unwrap().iter().rfind(|line| line.ends_with("ON") || line.ends_with("OFF")).cloned().unwrap_or_default()
}

fn start(more_profile: &str, arguments: &str) -> (Scratch, Running) {
    let scratch = Scratch::new();
    scratch.write("p.toml", format!("{PACK}{more_profile}"));
    let running = Running::start(&scratch, &format!("test charge pty --profile p.toml --yes --report out {arguments}"));
    (scratch, running)
}

#[test]
fn replies_are_readings_or_faults_and_never_zero_by_default() {
    for (text, amps) in
        [("+4.27150000E-01", 0.42715), ("-1.5\r", -1.5), ("250 mA", 0.25), ("2.0 ADC", 2.0), (".5", 0.5)]
    {
        assert_eq!(reply::amps(text), Ok(amps));
    }
    assert!(
        ["9.9E37", "-9.9E+37", "1E9", "NaN", "-inf", "1e999", "OL"]
            .iter()
            .all(|text| reply::amps(text) == Err(BadReading::Overload))
    );
    assert!(
        ["", "OK", "1,5", "0.0 V", "1.0 2.0", "0.1\n3.0", "1e", "-113,\"Undefined header\""]
            .iter()
            .all(|text| reply::amps(text) == Err(BadReading::Garbled))
    );
}

#[test]
fn a_signal_switches_the_supply_off_and_still_writes_the_report() {
    for signal in ["INT", "TERM", "HUP", "QUIT", "USR1", "ALRM", "XCPU", "TSTP"] {
        let (address, log) = instrument(|_| Some("0.001"), true);
        let (scratch, test) = start(
            "[test]\nhold_ms = 600000\n[supply]\npreset = 'rigol'",
            &format!("--meter {address} --supply {address}"),
        );
        wait_until("power", || last_switch(&log) == ":OUTP CH1,ON");
        test.stop(signal).exits(3).prints("interrupted");
        assert_eq!(last_switch(&log), ":OUTP CH1,OFF");
        assert_eq!(scratch.json("out/report.json")["supply_confirmed_off"], true);
        assert!(scratch.read("out/report.html").contains("ACME,&lt;b&gt;PSU"));
    }
}

#[test]
fn the_supply_goes_off_when_the_port_will_not_open_or_the_notice_is_declined() {
    for (port, words) in [("/dev/no-such-port", "no such port"), ("pty", "not accepted")] {
        let (address, log) = instrument(|_| Some("0"), true);
        Scratch::new()
            .pipe(&format!("test charge {port} --profile lfp-48v --supply {address}"), b"n\n")
            .exits(2)
            .says(words);
        assert_eq!(last_switch(&log), "OUTP OFF");
        assert!(!log.lock().unwrap().contains(&"OUTP ON".into()));
    }
}

#[test]
fn a_supply_that_stays_on_is_shouted_about() {
    let (address, _) = instrument(|_| Some("0"), false);
    start("", &format!("--supply {address} --case silence")).1.finish().exits(3).says("THE SUPPLY MAY STILL BE ON");
}

#[test]
fn a_meter_that_falls_silent_or_overloads_is_inconclusive_and_the_supply_still_goes_off() {
    let silent: fn(bool) -> _ = |on| (!on).then_some("0");
    for (reading, words) in [(silent, "did not answer in time"), (|_| Some("9.9E37"), "overloaded")] {
        let (address, log) = instrument(reading, true);
        start("", &format!("--meter {address} --supply {address} --case silence")).1.finish().exits(3).prints(words);
        assert_eq!(last_switch(&log), "OUTP OFF");
    }
}

#[test]
fn programs_serve_as_meter_and_supply_with_a_scale() {
    let supply = r#"--supply 'cmd:sh -c "echo $0 $1 >> switched" #2'"#;
    let (scratch, test) =
        start("[meter]\nscale = 100\ntimeout_ms = 10000", &format!("--meter 'cmd:echo -0.02' {supply} --case silence"));
    test.finish().exits(3).prints("the meter reads -2.0000 A").says("MAY STILL BE ON");
    assert!(scratch.read("switched").starts_with("#2 off\n"));
}

#[test]
fn a_script_that_is_late_to_switch_on_never_does_so_and_one_that_is_late_to_switch_off_still_may() {
    let scratch = Scratch::new();
    // The script's child switches only once `relay.sh.go` is there, and gives up when the folder has gone.
    scratch.write("relay.sh", r#"(while [ -e "$0" -a ! -e "$0.go" ]; do sleep 0.05; done; touch "$0.$1") & wait"#);
    let script = Program { name: "sh".into(), arguments: vec![scratch.path("relay.sh").display().to_string()] };
    for word in ["on", "off"] {
        let late = script.run(Some(word), Duration::from_secs(1), &Default::default()).unwrap().unwrap_err();
        assert_eq!(late.cause(), "`sh` did not finish in time");
    }
    scratch.write("relay.sh.go", "");
    wait_until("the late off", || scratch.path("relay.sh.off").exists());
    std::thread::sleep(Duration::from_millis(200));
    assert!(!scratch.path("relay.sh.on").exists());
}

#[test]
fn a_late_reply_on_a_serial_meter_is_not_taken_for_the_next_reading() {
    let scratch = Scratch::new();
    let (mut meter, _far) = Wire::plug_in(&scratch, "meter");
    scratch.write("p.toml", format!("{PACK}[meter]\npreset = 'owon'\nsetup = []\nmode = ''\ntimeout_ms = 3000"));
    let test = Running::start(&scratch, "test charge pty --profile p.toml --yes --meter meter --case silence,noise");
    let mut exchange = |command: &str, reply: &str| {
        assert_eq!(meter.receive(command.len() + 2), format!("{command}\r\n").as_bytes());
        meter.send(reply.as_bytes());
    };
    exchange("*IDN?", "OWON,XDM1041\r\n");
    // Enough new values for the opening checks.
    ["0.001\r\n", "0.002\r\n"].iter().cycle().take(80).for_each(|reading| exchange("MEAS1?", reading));
    exchange("MEAS1?", "");
    // The next case is under way before the late reply goes out, so a misread one would show in it.
    test.wait_for("[2/2]");
    exchange("*IDN?", "1E9\r\nOK\r\nOWON,XDM1041\r\n");
    exchange("MEAS1?", "OK\r\nfresh\r\n");
    test.finish().exits(3).prints("The meter sent `fresh`");
}

#[test]
fn current_that_flows_while_a_slow_supply_is_still_switching_counts() {
    let meter = r#"--meter 'cmd:sh -c "cat pulse 2>/dev/null || echo 0"'"#;
    let supply = r#"--supply 'cmd:sh -c "test $0 = off || { echo 2 > ready; mv ready pulse; sleep 3; rm pulse; }"'"#;
    start("[meter]\ntimeout_ms = 10000", &format!("{meter} {supply} --case silence"))
        .1
        .finish()
        .exits(1)
        .prints("failed in: silence");
}
