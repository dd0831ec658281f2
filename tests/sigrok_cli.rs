//! Our UART decoding against sigrok's own.

use std::process::Command;

use crate::fixtures::capture;
use crate::fixtures::samples::{inverted, session, uart};
use crate::support::{Run, Scratch, bytes};

#[test]
#[ignore = "needs sigrok-cli"]
fn our_bytes_equal_those_of_sigroks_uart_decoder() {
    let mut random = fastrand::Rng::with_seed(42_295);
    let broken: Vec<_> = (0..12).map(|_| random.usize(..180)).collect();
    for (file, channel, options) in [
        (capture("sigrok.sr"), "rx", "baudrate=9600"),
        (capture("sigrok.sr"), "tx", "baudrate=9600"),
        (session(1, &[(0, uart(9216.0, &[]))]), "D0", "baudrate=9600"),
        (session(2, &[(11, uart(9984.0, &[]))]), "D11", "baudrate=9600"),
        (session(2, &[(3, inverted(uart(9600.0, &[])))]), "D3", "baudrate=9600:invert_rx=yes"),
        (session(2, &[(0, uart(19_200.0, &[]))]), "D0", "baudrate=19200"),
        (session(2, &[(0, uart(9600.0, &broken))]), "D0", "baudrate=9600"),
    ] {
        let scratch = Scratch::new();
        let records = scratch.write("line.sr", file).run("decode line.sr --output jsonl").exits(0).records();
        let of_channel = records.iter().filter(|record| record["channel"] == channel);
        let ours: String = of_channel.map(|record| record["raw"].as_str().unwrap()).collect();

        let mut sigrok = Command::new("sigrok-cli");
        sigrok.arg("-i").arg(scratch.path("line.sr"));
        sigrok.args(["-P", &format!("uart:rx={channel}:{options}"), "-A", "uart=rx-data"]);
        let theirs = Run::from(sigrok.output().expect("sigrok-cli must be installed")).exits(0).stdout;
        let theirs = bytes(&theirs.replace("uart-1:", "").replace('\r', ""));
        assert!(theirs.len() >= 72, "sigrok read only {} bytes on {channel}", theirs.len());
        assert_eq!(bytes(&ours), theirs, "{channel} with {options}");
    }
}
