//! The example vendor's dialect and negotiation, through every command.

use crate::audit::{audit, named, slots};
use crate::sealing::{AGREED, Line, MAXIM, log};
use crate::support::{Run, Scratch, bytes, repository, run};

const VENDOR: &str = "--profile @/docs/examples/vendor.toml";
/// Sodium-ion, 58.4 V, 3 A, 23 °C.
const REQUEST: &str = "10 16D0 012C 49 FF";
/// The lines of [`negotiation`] before the first under the new checksum.
const HANDSHAKE: usize = 22;

/// A handshake that agrees on 19200 baud, 100 ms and the vendor's CRC, and then a charge at `period` ms.
fn negotiation(period: u64) -> Vec<Line> {
    let offers = ["0101 00C0", "0102 0064", "0103 0002"]
        .map(|rest| (format!("FF 0003 {rest}"), Some(format!("FF 0004 {rest}"))));
    let mut all = slots(40);
    all.splice(8..8, offers);
    let slot = |(slot, (asked, reply)): (u64, (String, Option<String>))| {
        let (seal, time) = if slot <= 10 { (MAXIM, slot * 200) } else { (AGREED, 2000 + (slot - 10) * period) };
        let asked = seal.frame(if reply.is_some() { &asked } else { REQUEST });
        [(time, "RX", asked)].into_iter().chain(reply.map(|reply| (time + 15, "TX", seal.frame(&reply))))
    };
    (0..).zip(all).flat_map(slot).collect()
}

/// Every record is a frame with no warning. Gives their number.
#[track_caller]
fn whole(decoded: Run) -> usize {
    let warnings = decoded.exits(0).field("warnings");
    assert!(warnings.iter().all(|warnings| warnings == "[]"), "{warnings:?}");
    warnings.len()
}

fn decode(lines: &[Line]) -> Run {
    Scratch::new().write("in.txt", log(lines)).run(&format!("decode in.txt --output jsonl {VENDOR}"))
}

#[test]
fn encode_decode_and_convert_use_the_names_scales_and_checksum() {
    let request =
        run(&format!("encode basic --chemistry sodium-ion --voltage 58.4 --current 3 --temperature 23 {VENDOR}"));
    assert_eq!(bytes(&request.exits(0).stdout), MAXIM.frame(REQUEST));
    let response = run(&format!("encode response cell-temperature 25.5 {VENDOR}"));
    assert_eq!(bytes(&response.exits(0).stdout), MAXIM.frame("FF 0002 0201 028F"));

    let scratch = Scratch::new();
    scratch.write("in.bin", [MAXIM.frame(REQUEST), MAXIM.frame("FF 0010 0201 028F")].concat());
    scratch
        .run(&format!("decode in.bin {VENDOR}"))
        .prints("basic sodium-ion, 58.40 V")
        .prints("report cell-temperature 25.5 °C\n");
    scratch.run(&format!("convert in.bin out.csv {VENDOR}")).exits(0);
    assert!(scratch.read("out.csv").contains(",report,cell-temperature,655,25.5,°C,"));
    scratch.run("decode in.bin").says("crc-8/maxim-dow");
}

#[test]
fn decode_and_audit_follow_a_negotiation_from_any_start_and_on_either_wire() {
    let all = negotiation(100);
    let wire = |name| all.iter().filter(|line| line.1 == name).cloned().collect();
    let mut reordered = all.clone();
    reordered.swap(HANDSHAKE - 2, HANDSHAKE - 1);
    reordered[HANDSHAKE - 2].0 -= 20;
    for lines in
        [all.clone(), all[HANDSHAKE - 1..].to_vec(), all[HANDSHAKE + 2..].to_vec(), wire("RX"), wire("TX"), reordered]
    {
        assert_eq!(whole(decode(&lines)), lines.len());
        audit(log(&lines), VENDOR, 0);
    }
}

#[test]
fn audit_holds_the_pack_to_what_was_agreed_and_to_nothing_else() {
    assert_eq!(named(&audit(log(&negotiation(200)), VENDOR, 1), "fail"), ["period"]);
    for (done, check) in [(HANDSHAKE - 3, "period"), (HANDSHAKE - 1, "checksum")] {
        let mut lines = negotiation(100);
        lines.remove(done);
        assert_eq!(named(&audit(log(&lines), VENDOR, 1), "fail"), [check]);
    }
}

#[test]
fn decode_and_audit_follow_a_fallback() {
    let first = negotiation(100);
    let end = first.iter().rfind(|line| line.1 == "RX").unwrap().0 + 100;
    let again = first.iter().map(|(ms, to, raw)| (end + ms, *to, raw.clone()));
    let lines: Vec<_> = first.iter().cloned().chain(again).collect();
    assert_eq!(whole(decode(&lines)), lines.len());
    audit(log(&lines), VENDOR, 0);
}

#[test]
fn the_sniffer_changes_baud_rate_for_garble_and_not_for_a_stray_byte() {
    use std::time::Duration;

    use capture::Sink;
    use model::decoder::Decoder;
    use model::stream::Discard;

    let profile = catalog::product(&repository("docs/examples/vendor.toml")).unwrap();
    let baud_after = |chunks: &[Vec<u8>], second| {
        let mut decoder = Decoder::new(profile.protocol(), Discard, false);
        chunks.iter().for_each(|chunk| decoder.bytes("a", Some(Duration::ZERO), chunk).unwrap());
        decoder.tick(Duration::from_millis(500)).unwrap();
        decoder.baud_at(Duration::from_secs(second)).unwrap()
    };
    let done = [MAXIM.frame("FF 0004 0101 00C0")];
    assert_eq!([baud_after(&done, 1), baud_after(&done, 2)], [19_200, 9600]);
    assert_eq!([baud_after(&[vec![0x00]], 5), baud_after(&[vec![0xF1; 8]], 5)], [9600, 19_200]);
}

#[cfg(unix)]
mod live {
    use super::*;
    use crate::support::live::{Running, Wire};

    const ALL_THREE: &str = "(agreed: 19200 baud, 100 ms, { poly = 0x4d";

    #[test]
    fn both_emulators_agree_on_all_three_settings_and_fall_back_when_one_leaves() {
        let scratch = Scratch::new();
        let pack = Running::start(&scratch, &format!("emulate battery pty:line --record pack.pcapng {VENDOR}"));
        pack.wait_for("playing");
        let charger = Running::start(&scratch, &format!("emulate charger ./line --record charger.pcapng {VENDOR}"));
        charger.wait_for(ALL_THREE).wait_for("output on: 59.25 V");
        pack.wait_for(ALL_THREE);
        charger.stop("INT").exits(0);
        pack.wait_for("no valid reply");
        // A new charger knows only the first settings, so it gives output only if the pack fell back.
        Running::start(&scratch, &format!("emulate charger ./line {VENDOR}")).wait_for("output on: 59.25 V");
        pack.stop("INT").exits(0);
        for recording in ["pack", "charger"] {
            let frames = whole(scratch.run(&format!("decode {recording}.pcapng --output jsonl {VENDOR}")));
            assert!(frames > HANDSHAKE);
        }
        // The period is left out: a busy machine makes an emulator miss slots.
        scratch.run(&format!("audit charger.pcapng --report out {VENDOR}"));
        let report = scratch.json("out/report.json");
        assert_eq!(named(&report, "pass").iter().filter(|&&name| name != "period").count(), 9, "{report:#}");
    }

    #[test]
    fn a_pack_keeps_the_first_settings_with_a_charger_that_negotiates_nothing() {
        let (scratch, vendor) =
            (Scratch::new(), std::fs::read_to_string(repository("docs/examples/vendor.toml")).unwrap());
        scratch.write("plain.toml", vendor.split("[negotiate]").next().unwrap());
        let charger = Running::start(&scratch, "emulate charger pty:line --profile plain.toml");
        charger.wait_for("playing");
        let pack = Running::start(&scratch, &format!("emulate battery ./line {VENDOR}"));
        charger.wait_for("output on: 59.25 V");
        assert!(!pack.stop("INT").exits(0).prints("set baud 19200 Bd").stdout.contains("agreed"));
    }

    #[test]
    fn sniff_follows_the_change_and_can_join_after_it() {
        for start in [0, HANDSHAKE] {
            let (scratch, lines) = (Scratch::new(), &negotiation(100)[start..]);
            let sniffer = Running::start(&scratch, &format!("sniff pty:line --output jsonl {VENDOR}"));
            sniffer.wait_for("listening");
            let mut wire = Wire::open(&scratch, "line");
            lines.iter().for_each(|line| wire.send(&line.2));
            wire.send(&AGREED.frame("FF 0010 0201 028F"));
            sniffer.wait_for("cell-temperature");
            assert_eq!(whole(sniffer.stop("INT")), lines.len() + 1);
        }
    }
}
