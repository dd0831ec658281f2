//! The program is killed, frozen or cut off while it drives a pack. The supply must end off and as it was found.

use lab::record::journal;
use lab::verdict::Verdict;

use super::mock::{FOUND, Mock};
use super::model;
use crate::support::Scratch;
use crate::support::live::{Running, wait_until};

const PROFILE: &str = "[battery]\nchemistry = 'lfp'\ncharge_voltage = 58.4\nmax_charge_current = 3
[protection]\nupper_voltage = 58.4\ncharge_current = 3\ncharge_trip_current = 4
[link]\nperiod_ms = 20\ntimeout_ms = 100\n[test]\nmax_gap_ms = 5000\nhold_ms = 60000\n[meter]\ntimeout_ms = 10000\n";

/// Gives the run once the supply is on at the test's 6 A. The mock's current flows whatever is said on the line.
fn drive(preset: &str) -> (Mock, Scratch, Running) {
    let (mock, scratch) = (Mock::start(model(preset)), Scratch::new());
    scratch.write("p.toml", format!("{PROFILE}[supply]\npreset = '{preset}'\ntimeout_ms = 3000"));
    let line =
        format!("test over-current pty --profile p.toml --yes --report out --meter {0} --supply {0}", mock.address);
    let run = Running::start(&scratch, &line);
    wait_until("the test's current", || Some(mock.state()).is_some_and(|it| it.is_on && it.settings[1] == 6.0));
    (mock, scratch, run)
}

fn wait_until_safe(mock: &Mock) {
    wait_until("a safe supply", || {
        let state = mock.state();
        (state.is_on, state.settings, state.is_remote, state.watchdog) == (false, FOUND, false, None)
    });
}

#[test]
fn a_killed_run_leaves_each_kind_of_instrument_safe_and_its_readings_on_disk() {
    std::thread::scope(|scope| {
        for preset in ["keysight-n6700", "ea", "owon-spe", "riden-rd6018", "riden-dps5015"] {
            scope.spawn(move || {
                let (mock, scratch, run) = drive(preset);
                assert_eq!(mock.state().watchdog.is_some(), !model(preset).watchdog[0].is_empty());
                wait_until("readings", || scratch.read("out/readings.csv").contains(",1.25"));
                // The guard has the run's stderr, so this returns only when that process has ended too.
                run.stop("KILL").says("the run was killed, so its guard switched the supply off");
                wait_until_safe(&mock);
                let record = journal::read(&scratch.path("out/record.jsonl")).unwrap();
                assert_eq!(record.ending.verdict, Verdict::Inconclusive);
            });
        }
    });
}

#[test]
fn a_frozen_run_loses_its_supply_and_does_not_pass_when_it_thaws() {
    let (mock, scratch, run) = drive("keysight-n5700");
    run.signal("STOP");
    wait_until_safe(&mock);
    run.stop("CONT").exits(3).says("its guard took the supply over");
    assert!(!mock.state().is_on && scratch.json("out/report.json")["supply_confirmed_off"] == true);
}

#[cfg(target_os = "linux")]
#[test]
fn a_run_whose_guard_is_killed_or_frozen_makes_the_supply_safe_itself() {
    for signal in ["KILL", "STOP"] {
        let (mock, _scratch, run) = drive("keysight-n5700");
        let processes = std::fs::read_dir("/proc").unwrap().flatten();
        let mut statuses =
            processes.filter_map(|it| Some((std::fs::read_to_string(it.path().join("status")).ok()?, it)));
        let guard = statuses.find(|it| it.0.contains(&format!("\nPPid:\t{}\n", run.id()))).unwrap().1.file_name();
        crate::support::live::kill(signal, guard.display());
        run.finish().exits(3).says("guard process stopped");
        wait_until_safe(&mock);
    }
}

#[test]
fn a_supply_that_was_away_goes_off_when_it_is_back_and_the_danger_is_on_record() {
    // The second cannot be asked whether it is on, and its dead connection takes `OUTP OFF` without complaint.
    for keys in ["", "state = ''"] {
        let (mock, scratch) = (Mock::start(model("scpi")), Scratch::new());
        scratch.write("p.toml", format!("{PROFILE}[supply]\n{keys}"));
        let run = Running::start(
            &scratch,
            &format!("test charge pty --profile p.toml --yes --report out --supply {}", mock.address),
        );
        wait_until("power", || mock.state().is_on);
        mock.state().is_away = true;
        run.signal("TERM");
        run.wait_for("tried again for a minute");
        assert!(mock.state().is_on);
        mock.state().is_away = false;
        run.finish().exits(3).says("the supply is back");
        assert!(!mock.state().is_on);
        assert!(scratch.json("out/report.json")["dangers"][0].as_str().unwrap().contains("out of reach"));
        assert!(scratch.read("out/report.html").contains("MAY STILL BE ON"));
    }
}

#[test]
fn a_program_that_is_still_switching_on_is_switched_off_after_that() {
    let scratch = Scratch::new();
    let supply = r#"'cmd:sh -c "test $0 = off || { touch begun; sleep 1; }; echo $0 >> switched"'"#;
    let run = Running::start(&scratch, &format!("test charge pty --profile lfp-48v --yes --supply {supply}"));
    wait_until("the switch", || scratch.path("begun").exists());
    run.stop("KILL");
    assert!(scratch.read("switched").ends_with("on\noff\n"));
}

#[test]
fn output_that_nobody_reads_holds_neither_the_run_nor_its_report_up() {
    let (mock, scratch) = (Mock::start(model("scpi")), Scratch::new());
    let (mut unread, full) = std::io::pipe().unwrap();
    let mut filler = full.try_clone().unwrap();
    std::thread::spawn(move || std::io::Write::write_all(&mut filler, &[b' '; 1 << 20]));
    scratch.write("p.toml", PROFILE);
    let line = format!(
        "test charge pty --profile p.toml --yes --case silence --report out --meter {0} --supply {0}",
        mock.address
    );
    let mut run = scratch.command(&line).stdout(full.try_clone().unwrap()).stderr(full).spawn().unwrap();
    wait_until("the report", || scratch.path("out/junit.xml").exists());
    assert!(!mock.state().is_on && scratch.json("out/report.json")["verdict"] == "fail");
    std::io::copy(&mut unread, &mut std::io::sink()).unwrap();
    assert_eq!(run.wait().unwrap().code(), Some(1));
}
