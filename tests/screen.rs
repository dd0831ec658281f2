//! `test screen`, its reports, and a series of samples on one fixture.

use lab::record::{RunRecord, journal};
use lab::run::{BenchSpec, Procedure, Series};
use lab::suite::Suite;
use lab::suites::Options;
use lab::verdict::Verdict;
use model::text::Lang;

use crate::runs::{spec, unattended};
use crate::support::{Scratch, repository, run};

pub const QUICK_PACK: &str = "[battery]\nchemistry = 'lfp'\ncharge_voltage = 58.4\nmax_charge_current = 3
[link]\nperiod_ms = 20\ntimeout_ms = 100\n[test]\nhold_ms = 500\ntransient_ms = 60";
const BIRCH: &str = "--protocol @/docs/examples/birch.toml";

#[test]
fn the_last_line_and_the_status_say_go_no_go_or_bench_trouble() {
    for (device, status, words) in [
        ("pack", 0, ["GO  ", "合格  "]),
        ("pack-ignores-voltage", 1, ["NO-GO  The pack charges when it should not: Voltage too high", "不合格  "]),
        ("pack-full", 1, ["NO-GO  The pack does not charge from its own charger.", "不合格  "]),
        ("pack-supply-trips", 3, ["BENCH TROUBLE  ", "试验台故障  "]),
    ] {
        for (lang, start) in ["en", "zh"].into_iter().zip(words) {
            let ran = run(&format!("test screen sim:{device} --lang {lang}")).exits(status);
            assert!(ran.stdout.lines().last().unwrap().starts_with(start), "{}", ran.stdout);
        }
    }
}

#[test]
fn no_report_of_a_screen_cites_a_standard() {
    let scratch = Scratch::new();
    scratch.run("test screen sim:pack --report out").exits(0);
    let (report, page) = (scratch.json("out/report.json"), scratch.read("out/report.html"));
    assert_eq!([&report["suite"], &report["verdict"]], ["screen", "pass"]);
    assert!(report.get("standard").or(report.get("clause")).is_none() && report["supply_confirmed_off"] == true);
    assert!(report["duration"].as_f64().unwrap() <= 20.0);
    assert!(page.contains("It is no type test") && !page.contains("42295") && !page.to_lowercase().contains("clause"));
    scratch.run("test screen sim:pack --standard gb42295").exits(2).says("cites no standard");
}

#[test]
fn the_cases_can_be_listed_and_chosen_but_a_go_needs_them_all() {
    run(&format!("test screen --list {BIRCH}"))
        .exits(0)
        .prints("wrong-identity")
        .prints("wrong-proof           not applicable");
    run("test screen sim:pack --case voltage-low").exits(3).prints("a go needs them all");
    run("test screen sim:pack-ignores-voltage --case voltage-low").exits(1).prints("(voltage-low)");
    run("test screen sim:pack --case noise").exits(2).says("no case `noise`");
    run("check-bench sim:pack --suite screen").exits(0).prints("Matched control");
}

#[test]
fn a_charger_is_relayed_only_if_its_protocol_is_named() {
    run("test screen sim:pack --through sim:charger").exits(2).says("--protocol");
    run(&format!("test screen sim:pack --through sim:charger {BIRCH}")).exits(0).prints("did the talking");
    run(&format!("test screen sim:pack-ignores-identity --through sim:charger {BIRCH}"))
        .exits(1)
        .prints("(wrong-identity)");
    run(&format!("test screen sim:pack --through sim:charger-mute {BIRCH}"))
        .exits(3)
        .prints("The relayed charger says nothing");
}

#[test]
fn a_port_that_cannot_be_opened_is_trouble_on_the_bench() {
    let scratch = Scratch::new();
    let ran = scratch.run("test screen ./no-such-port --profile lfp-48v --meter ask --report out").exits(3);
    ran.prints("BENCH TROUBLE  The bench cannot be used: cannot open ./no-such-port");
    assert_eq!(scratch.json("out/report.json")["verdict"], "inconclusive");
}

fn sample(suite: Suite, device: &str, series: &Series) -> RunRecord {
    let only = Vec::from_iter((suite != Suite::Screen).then(|| "matched-before".into()));
    let procedure = Procedure::Suite { suite, options: Options { only, ..Options::default() }, strict: false };
    let bench =
        BenchSpec { port: format!("sim:{device}").parse().ok(), series: series.clone(), ..BenchSpec::default() };
    let record = unattended(&spec(procedure, QUICK_PACK, bench, None));
    assert_eq!(record.ending.shutdown, lab::shutdown::Shutdown::Confirmed);
    record
}

fn found<'a>(record: &'a RunRecord, name: &str) -> Option<&'a str> {
    record.ending.checks.iter().find(|check| check.name == name).map(|check| &*check.found.en)
}

#[test]
fn a_series_measures_the_meter_once_and_again_after_anything_but_a_go() {
    let series = Series::default();
    let [first, second] = ["pack-meter-slightly-off", "pack"].map(|device| sample(Suite::Screen, device, &series));
    assert_eq!([first.ending.verdict, second.ending.verdict], [Verdict::Pass; 2]);
    assert!(found(&first, "series").is_none() && second.ending.duration < first.ending.duration - 0.5);
    assert!(found(&second, "series").unwrap().contains(&first.setup.started_locally));
    assert!(found(&second, "zero").unwrap().contains("+0.0200 A") && found(&second, "voltage").is_some());

    for (suite, device) in [(Suite::Screen, "pack-full"), (Suite::Screen, "pack-port-lost"), (Suite::Charge, "pack")] {
        let other = sample(suite, device, &series);
        assert_eq!(found(&other, "series").is_some(), suite == Suite::Screen, "{device}");
        assert_eq!(found(&sample(Suite::Screen, "pack", &series), "series"), None, "after {device}");
    }
}

#[test]
fn a_stored_screen_opens() {
    let record = journal::read(&repository("tests/fixtures/record-v1-screen.jsonl")).unwrap();
    assert_eq!((&*record.setup.subject.name(), record.ending.verdict), ("screen", Verdict::Fail));
    assert_eq!(record.not_applicable()[0].0, "wrong-proof");
    assert!(report::lab::headline(&record, Lang::En).contains("NO-GO"));
    assert!(report::html::lab::render(&record, Lang::Zh).contains("不是型式试验"));
}
