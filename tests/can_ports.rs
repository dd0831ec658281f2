//! Serial-line CAN adapters, played by a thread behind a local TCP port.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;

use crate::can::CEDAR;
use crate::support::{Run, Scratch, bytes};

const REQUEST: &str = "T1806E5F480248001E00000000\r";

/// Runs `line` with `PORT` on an adapter whose `answer` may replace the usual one. Gives the commands that it got.
fn with_adapter(line: &str, answer: impl Fn(&str) -> Option<String> + Send) -> (Run, Vec<String>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let line = line.replace("PORT", &format!("slcan:tcp://{}", listener.local_addr().unwrap()));
    std::thread::scope(|scope| {
        let adapter = scope.spawn(move || {
            let (stream, mut commands) = (listener.accept().unwrap().0, Vec::new());
            for command in BufReader::new(&stream).split(b'\r').map_while(Result::ok) {
                let command = String::from_utf8(command).unwrap();
                let usual = match &*command {
                    "V" => "V1013\r".into(),
                    "C" | "F" => "\x07".into(),
                    "L" | "O" => format!("\r{REQUEST}"),
                    _ => "\r".to_owned(),
                };
                let _ = (&stream).write_all(answer(&command).unwrap_or(usual).as_bytes());
                commands.push(command);
            }
            commands
        });
        let run = Scratch::new()
            .write("log", "(0.0) can0 123#11\n(0.0) can0 20000080#00\n(0.01) can0 00000123#R2\n")
            .run(&line);
        (run, adapter.join().unwrap())
    })
}

#[test]
fn sniffing_only_listens() {
    let (run, commands) = with_adapter("sniff PORT --duration 0.3 --bitrate 500000", |_| None);
    run.exits(0).prints("1806E5F4#0248001E00000000");
    assert_eq!(commands[..6], ["", "C", "V", "S6", "L", "F"]);
    let refuses = |command: &str| matches!(command, "L" | "M1").then(|| "\x07".into());
    let (run, commands) = with_adapter("sniff PORT --duration 0.3", refuses);
    run.exits(2).says("refused to listen without sending");
    assert!(!commands.contains(&"O".into()));
}

#[test]
fn an_adapter_that_confirms_nothing_is_opened_with_a_warning() {
    let stock_canable = |command: &str| match command {
        "V" => Some("9fddea4 firmware\r".into()),
        "O" => Some(REQUEST.into()),
        _ => Some(String::new()),
    };
    let (run, _) = with_adapter("sniff PORT --duration 2", stock_canable);
    run.exits(0).prints("1806E5F4#0248001E00000000").says("it acknowledges frames");
}

#[test]
fn a_silent_mode_is_ended_after_sniffing() {
    let (run, commands) = with_adapter("sniff PORT --duration 0.3", |command| (command == "L").then(|| "\x07".into()));
    run.exits(0).prints("1806E5F4#0248001E00000000");
    assert_eq!(commands[4..], ["L", "M1", "O", "F", "C", "M0"]);
}

#[test]
fn a_binary_adapter_tells_of_lost_bytes_and_bus_errors() {
    let run = |line: &str, heard: &'static str| {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let line = line.replace("PORT", &format!("usbcan:tcp://{}", listener.local_addr().unwrap()));
        std::thread::spawn(move || {
            let (mut stream, mut asked) = (listener.accept().unwrap().0, [0; 256]);
            while stream.read(&mut asked).is_ok_and(|count| count > 0) && stream.write_all(&bytes(heard)).is_ok() {}
        });
        Scratch::new().run(&line)
    };
    let damaged = run("sniff PORT --duration 0.2", "01 55 AA C1 23 01 11 55 AA C2 23 AA C1 24 01 22 55").exits(0);
    let frames = damaged.stdout.split_whitespace().filter(|word| word.contains('#')).take(3);
    assert_eq!(Vec::from_iter(frames), ["123#11", "20000004#0001000000000000", "124#22"]);
    let passive = "AA 55 04 00 80 00 00 00 00 00 00 00 00 00 00 00 00 00 00 84";
    run(&format!("emulate charger PORT --duration 5 {CEDAR}"), passive).exits(2).says("bus errors");
    run("send PORT --hex 123##1112233 --protocol can", "00").exits(2).says("cannot send CAN FD");
    Scratch::new().run("sniff usbcan:COM99 --bitrate 33333").exits(2).says("5000, 10000");
}

#[test]
#[cfg(unix)]
#[ignore = "needs python-can and pyserial, in the Python that PYTHON names"]
fn python_can_and_we_speak_alike_to_a_binary_adapter() {
    let mut python = std::process::Command::new(std::env::var_os("PYTHON").unwrap_or("python3".into()));
    let output =
        python.arg(crate::support::repository("tests/peers/usbcan_peer.py")).arg(crate::support::PROGRAM).output();
    Run::from(output.unwrap()).exits(0).prints("agree");
}

#[test]
fn a_replay_sends_each_frame_but_an_error_frame() {
    let (run, commands) = with_adapter("replay log PORT", |_| None);
    run.exits(0).says("sent 2 frames");
    assert_eq!(commands[..4], ["", "C", "M0", "V"]);
    assert_eq!(commands[4..9], ["S5", "O", "F", "t123111", "R000001232"]);
}

#[test]
fn a_refusal_bus_errors_and_silence_are_told() {
    let emulate = |seconds: f64| format!("emulate charger PORT --duration {seconds} {CEDAR}");
    let refusing = |start: char| move |command: &str| command.starts_with(start).then(|| "\x07".into());
    with_adapter(&emulate(1.0), refusing('S')).0.exits(2).says("refused the bit rate, 250000 bit/s");
    with_adapter(&emulate(5.0), refusing('T')).0.exits(2).says("refused a frame");
    with_adapter(&emulate(5.0), |command| (command == "F").then(|| "FA4\r".into())).0.exits(2).says("bus errors");
    with_adapter(&emulate(0.2), |command| (command == "O").then(|| "\r".into())).0.says("check the bit rate");
}

#[test]
fn a_port_and_a_protocol_must_be_for_the_same_medium() {
    Scratch::new().run(&format!("sniff COM99 {CEDAR}")).exits(2).says("slcan:COM99");
    Scratch::new().run("sniff slcan:COM99 --protocol jbd").exits(2).says("is a CAN port");
}
