//! `demo`, `test` and `fuzz` on simulated devices: exit status, reports and saved findings.

use crate::support::{Scratch, repository, run};

#[test]
fn demo_shows_a_charge_a_refusal_and_both_verdicts() {
    let scratch = Scratch::new();
    let demo = scratch.run("demo --report out").exits(0);
    demo.prints("charger: output on: 58.40 V, 3.00 A")
        .prints("refused: I need 58.40 V and the charger offers 39.00 V to 54.60 V");
    assert_eq!(scratch.json("out/sound/report.json")["verdict"], "pass");
    assert_eq!(scratch.json("out/flawed/report.json")["verdict"], "fail");
    let unknown = scratch.json("out/unknown/report.json");
    assert!(unknown["verdict"] == "pass" && unknown["guesses"].as_array().unwrap().len() > 1, "{}", unknown["reason"]);
}

#[test]
fn a_report_has_its_evidence_keeps_names_as_text_and_is_not_overwritten() {
    let scratch = Scratch::new();
    let line = "test charge sim:pack-ignores-checksum --report out --standard sodium --sample '<script>&\u{1b}[2J\u{9b}' --operator 张工";
    scratch.run(line).exits(1).prints("The device failed in: bad-checksum, weak-check.");
    let (json, html) = (scratch.json("out/report.json"), scratch.read("out/report.html"));
    assert!(json["sample"].as_str().unwrap().ends_with('\u{9b}'));
    assert!(
        ["report.json", "record.jsonl"].iter().all(|name| !scratch.read(&format!("out/{name}")).contains('\u{9b}'))
    );
    let failed = json["cases"].as_array().unwrap().iter().find(|case| case["verdict"] == "fail").unwrap();
    assert_eq!(
        (&failed["name"], &failed["required"], &failed["peak"]),
        (&"bad-checksum".into(), &true.into(), &3.0.into())
    );
    assert!(
        html.contains("&lt;script&gt;&amp;")
            && !html.contains("<script")
            && html.contains("张工")
            && html.contains("6.4.2.22")
    );
    assert_eq!(html.matches("<svg").count(), 26);
    assert!(
        scratch.read("out/junit.xml").contains(r#"tests="25""#)
            && scratch.read("out/junit.xml").contains(r#"failures="3""#)
    );
    scratch.run("decode out/recording.pcapng").exits(0).prints("case bad-checksum").prints("bad checksum: expected");

    scratch.run("test charge sim:pack --report out").exits(2).says("already holds a report");
    assert_eq!(scratch.json("out/report.json"), json);
    scratch.run("test charge sim:pack --report out --force --lang zh --case silence").exits(3).prints("无法判定");
    assert!(
        scratch.read("out/report.html").contains("互认协同充电试验")
            && scratch.read("out/junit.xml").contains(r#"errors="1""#)
    );
}

#[test]
fn a_report_keeps_every_field_of_version_1() {
    let scratch = Scratch::new();
    scratch.run("test charge sim:pack --case silence --report out").exits(3);
    let old: serde_json::Value =
        serde_json::from_slice(&std::fs::read(repository("tests/fixtures/report-v1.json")).unwrap()).unwrap();
    let new = scratch.json("out/report.json");
    for pointer in ["", "/cases/0", "/thresholds", "/profile"] {
        for (key, value) in old.pointer(pointer).unwrap().as_object().unwrap() {
            assert_eq!(
                new.pointer(pointer).unwrap().get(key).map(std::mem::discriminant),
                Some(std::mem::discriminant(value)),
                "{key}"
            );
        }
    }
}

#[test]
fn mistakes_in_the_arguments_are_status_2() {
    for (line, words) in [
        ("test charge COM9", "needs --profile"),
        ("test charge", "a PORT is needed"),
        ("test charge sim:charger", "use sim:pack"),
        ("test charge sim:pack-ignores-crc", "did you mean"),
        ("test charge sim:pack --case silense", "did you mean `silence`"),
        ("test hot sim:pack --standard gb42295", "no clause for `hot`"),
        ("test charge sim:pack --meter ask", "its own meter"),
        ("test charge --method a --profile lfp-48v --meter cmd:no-such-program", "cannot be started"),
        ("test charge --method a --profile lfp-48v", "--yes"),
        ("fuzz charger sim:charger --replay @/tests/fixtures/finding-v1.json", "is for a battery"),
        ("fuzz battery sim:pack --replay @/Cargo.toml", "not a saved fuzz case"),
    ] {
        run(line).exits(2).says(words);
    }
}

#[test]
fn an_advisory_case_is_called_a_warning_only_where_it_does_not_count() {
    let test = |flags| run(&format!("test charge sim:pack-no-timeout --case link-loss {flags}"));
    test("").exits(3).prints("warning      link-loss");
    test("--strict").exits(1).prints("fail         link-loss");
}

#[test]
fn cases_are_listed_without_a_port() {
    assert_eq!(run("test charge --list").exits(0).prints("link-loss").stdout.lines().count(), 24);
    assert_eq!(run("fuzz battery no-such-port --dry-run --cases 40").exits(0).stdout.lines().count(), 40);
}

#[test]
fn method_a_works_from_the_operators_readings_alone() {
    let scratch = Scratch::new();
    scratch.write("p.toml", "[battery]\nchemistry = 'nmc'\ncharge_voltage = 42\nmax_charge_current = 2\n[link]\nperiod_ms = 5\ntimeout_ms = 15\n[test]\nhold_ms = 60\ntransient_ms = 20");
    let answer = |mismatched: &str, folder: &str| {
        // Agree; then for each case: unplugged, connected, the reading.
        let answers = format!("y\n\n\n1.9\n\n\n{mismatched}\n\n\n2.0 A\n");
        scratch
            .pipe(&format!("test charge --method a --profile p.toml --meter ask --report {folder}"), answers.as_bytes())
    };
    answer("oops\n0.01", "good").exits(0).prints("Short pulses of current could have been missed");
    assert!(scratch.read("good/report.html").contains("The readings are the operator"));
    answer("-1.5", "bad").exits(1).prints("mismatched-charger");
    scratch
        .pipe("test charge --method a --profile p.toml --meter ask --yes", b"\n\n1.9\n")
        .exits(3)
        .prints("gave no answer");
}

#[test]
fn a_finding_is_saved_and_replays() {
    let scratch = Scratch::new();
    scratch.run("fuzz battery sim:pack-zero-checksum --report out").exits(1).prints("checksum 00");
    assert_eq!(scratch.json("out/report.json")["findings"][0], "finding-1.json");
    scratch.run("fuzz battery sim:pack-zero-checksum --replay out/finding-1.json").exits(1).prints("checksum 00");
    scratch.run("fuzz battery sim:pack --replay out/finding-1.json --report out --force").exits(2).says("itself");
    scratch.run("fuzz battery sim:pack --replay out/finding-1.json").exits(0).prints("No finding in 1 case.");
}

#[test]
fn a_finding_of_version_1_still_replays() {
    run("fuzz battery sim:pack-service-mode --replay @/tests/fixtures/finding-v1.json")
        .exits(1)
        .prints("Findings: 1, after 2 cases");
    let flags = "--protocol @/docs/examples/birch.toml --replay @/tests/fixtures/finding-v1-described.json";
    run(&format!("fuzz battery sim:pack-ignores-voltage {flags}")).exits(1).prints("Current that nothing allowed");
    run(&format!("fuzz battery sim:pack {flags}")).exits(0).prints("No finding");
}

#[test]
fn a_fuzz_run_with_no_finding_keeps_its_readings() {
    let scratch = Scratch::new();
    scratch.run("fuzz battery sim:pack --cases 2 --report out").exits(0);
    let seconds = scratch.json("out/report.json")["duration"].as_f64().unwrap();
    // The simulated meter reads a hundred times a second.
    assert!(scratch.read("out/readings.csv").lines().count() as f64 > 99.0 * seconds);
}

#[test]
fn check_bench_says_what_it_found_and_what_to_change() {
    run("check-bench sim:charger-meter-jitters").exits(0).prints("a new value every 10 ms").prints("The current stops");
    run("check-bench sim:pack-meter-offset").exits(3).prints("-0.0800 A").prints("Zero the meter");
    run("check-bench sim:pack-supply-deaf --lang zh").exits(3).prints("电源关闭后仍有电流").says("MAY STILL BE ON");
    run("check-bench").exits(2).says("nothing to check");
}
