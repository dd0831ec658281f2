//! Signals and closed pipes: no file is lost or left behind, and the exit status is honest.

use std::io::Write;
use std::process::{Command, Stdio};

use crate::fixtures::capture;
use crate::support::live::{Running, Wire, wait_until};
use crate::support::{PROGRAM, Run, Scratch};

fn count_files(scratch: &Scratch) -> usize {
    std::fs::read_dir(scratch.path("")).unwrap().count()
}

#[test]
fn a_signal_leaves_the_old_file_and_no_other_while_the_input_is_awaited() {
    for line in ["convert - old.bin --force", "learn - --out old.bin --report out --force"] {
        // A pipe's writer may end of the same signal.
        for (signal, input_ends) in [("INT", false), ("TERM", false), ("HUP", false), ("INT", true)] {
            let (scratch, (input, mut writer)) = (Scratch::new(), std::io::pipe().unwrap());
            writer.write_all(&capture("raw.bin")).unwrap();
            let running = Running::spawn(scratch.write("old.bin", "precious").command(line).stdin(input));
            wait_until("the temporary file", || count_files(&scratch) == 2);
            running.signal(signal);
            let _writer = (!input_ends).then_some(writer);
            assert!([-1, 2, 3].contains(&running.finish().status), "{line}");
            assert_eq!((count_files(&scratch), &*scratch.read("old.bin")), (1, "precious"), "{line}, {signal}");
        }
    }
}

#[test]
fn a_hang_up_is_no_success_and_nohup_outlives_it() {
    let scratch = Scratch::new();
    for (line, signal) in [("sniff sim:pack", "HUP"), ("emulate charger sim:pack", "USR1")] {
        let running = Running::start(&scratch, line);
        running.wait_for("basic");
        running.stop(signal).exits(2).says(&format!("ended early by SIG{signal}"));
    }
    let mut nohup = Command::new("nohup");
    nohup.args([PROGRAM, "sniff", "pty:tap"]).current_dir(scratch.path(""));
    let sniff = Running::spawn(nohup.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()));
    let mut wire = Wire::open(&scratch, "tap");
    sniff.signal("HUP");
    wire.send(&capture("raw.bin"));
    sniff.wait_for("basic");
    sniff.stop("INT").exits(0);
}

#[test]
fn a_reader_that_has_gone_hides_no_failure_and_stops_no_installation() {
    let scratch = Scratch::new();
    scratch.write("bad.txt", "46 FF 00 01 00 01 00 00 FB\n".repeat(9) + "46 FF 0O 01 00 01 00 00 FB\n");
    let unread = |line: &str| Run::from(scratch.command(line).stdout(std::io::pipe().unwrap().1).output().unwrap());
    unread("decode bad.txt -o summary").exits(2).says("`0O` is not hex");
    unread("identify bad.txt --format raw").exits(3).says("not identified");
    unread("wireshark install --plugin-folder p --extcap-folder e").exits(0);
    assert!(scratch.path("p/protosniff.lua").exists());
}

#[test]
fn no_output_replaces_an_input() {
    let scratch = Scratch::new();
    let inputs = [
        ("in.log", "(1.0) can0 123#01\n"),
        ("pack.toml", "[link]\nbaud = 250000\n"),
        ("can.toml", "version = 1\nname = 'mine'\ndbc = 'can.dbc'\n"),
        ("can.dbc", "BO_ 291 Cells: 1 Pack\n SG_ Page : 0|8@1+ (1,0) [0|1] \"\" Pack\n"),
        ("key.txt", "01 02\n"),
    ];
    inputs.iter().for_each(|(name, text)| _ = scratch.write(name, text));
    std::fs::hard_link(scratch.path("key.txt"), scratch.path("link")).unwrap();
    let refused = |line: &str| _ = scratch.run(line).exits(2).says("which is an input");
    for name in ["pack.toml", "./can.toml", "can.dbc", "key.txt", "link"] {
        for start in ["convert --to hex in.log", "sniff pty --duration 0 --record", "relay pty pty --record"] {
            refused(&format!("{start} {name} --force --profile pack.toml --protocol can.toml --key key.txt"));
        }
    }
    refused("learn in.log --profile pack.toml --out pack.toml --force");
    let input = std::fs::File::open(scratch.path("in.log")).unwrap();
    Run::from(scratch.command("convert - in.log --to hex --force").stdin(input).output().unwrap())
        .exits(2)
        .says("which is an input");
    inputs.iter().for_each(|(name, text)| assert_eq!(scratch.read(name), *text));
}
