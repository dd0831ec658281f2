//! Jobs: their format, `run`, the store and `results`.

use std::io::{BufRead, BufReader, Write};
use std::time::Duration;

use serde_json::Value;
use station::job::keys;

use crate::support::{Scratch, repository, run};

const HEAD: &str = "version = 1\nsuites = ['screen']\nprofile = 'lfp-48v'\n";
const FIXTURES: &str =
    "[[fixture]]\nname = 'good'\nport = 'sim:pack'\n[[fixture]]\nname = 'bad'\nport = 'sim:pack-ignores-checksum'\n";

fn line() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("job.toml", format!("{HEAD}{FIXTURES}"));
    scratch
}

fn results(scratch: &Scratch, flags: &str) -> crate::support::Run {
    scratch.run(&format!("results job.toml --output jsonl {flags}")).exits(0)
}

#[test]
fn the_schema_the_manual_and_the_fixture_have_every_key() {
    let read = |path| std::fs::read_to_string(repository(path)).unwrap();
    assert!(
        run("job --schema").stdout == read("docs/job.schema.json"),
        "write it again with `protosniff job --schema`"
    );
    let (fixture, manual) = (read("tests/fixtures/job-v1.toml"), read("docs/testing.md"));
    for key in keys::TABLES.iter().flat_map(|table| table.names()) {
        assert!([format!("{key} = "), format!("[{key}]")].iter().any(|form| fixture.contains(form)), "{key}");
        assert!([format!("`{key}`"), format!("[{key}]")].iter().any(|form| manual.contains(form)), "{key}");
    }
}

#[test]
#[ignore = "needs jsonschema and pytest, in the Python that PYTHON names"]
fn the_schema_fits_the_fixture_and_the_pytest_example_passes() {
    let python = |arguments: &[&str]| {
        let mut python = std::process::Command::new(std::env::var_os("PYTHON").unwrap_or("python3".into()));
        python.arg("-B").args(arguments).current_dir(repository("")).env("PROTOSNIFF", crate::support::PROGRAM);
        crate::support::Run::from(python.output().unwrap()).exits(0)
    };
    let check = "import json, tomllib, jsonschema
job = json.loads(json.dumps(tomllib.load(open('tests/fixtures/job-v1.toml', 'rb')), default=str))
schema = jsonschema.Draft7Validator(json.load(open('docs/job.schema.json')))
print(schema.is_valid(job), schema.is_valid(job | {'lab': {'nmae': 'x'}}))";
    python(&["-c", check]).prints("True False");
    python(&["-m", "pytest", "-p", "no:cacheprovider", "docs/examples/test_pack.py"]).prints("2 passed");
}

#[test]
fn a_mistake_gets_its_line_and_its_cause_and_nothing_is_run() {
    let real = "[[fixture]]\nport = 'COM3'\n";
    #[rustfmt::skip]
    let mistakes = [
        (format!("{HEAD}standard = ['gb42295']\n{real}"), "line 4: unknown key `standard`", "`standards`"),
        (HEAD.replace("screen", "chrage") + real, "line 2: unknown value `chrage`", "`charge`"),
        (HEAD.replace("= 1", "= 2") + "new = 1\n", "line 1: this job is of a later version", "newer"),
        (HEAD.replace("lfp-48v", "gone.toml") + real, "line 3: `gone.toml` is neither", "check the path"),
        (HEAD.replace("screen", "discharge") + "standards = ['gb42295']\n" + real, "line 2: none of", "add wheelchair"),
        (HEAD.replace("screen", "over-voltage") + real, "line 4: a pack is never driven", "meter"),
        (HEAD.replace("screen", "over-voltage") + "[[fixture]]\nport = 'sim:pack'\n", "line 2: lfp-48v has no", "maker's"),
        (HEAD.replace("'screen'", "'charge', 'charger'") + "[[fixture]]\nport = 'sim:pack'\n", "line 4: this run is for", "sim:charger"),
        (HEAD.replace("'screen'", "'charge', 'discharge'") + real, "line 4: `charge` and `discharge` need", "`suites`"),
        (format!("{HEAD}{real}supply = 'cmd:relay'\n"), "line 6: a job never names a program", "command line"),
        (format!("{HEAD}[[fixture]]\nport = 'slcan:pty:link'\n"), "line 5: a job cannot make", "--port"),
        (format!("{HEAD}{real}meter = 'COM3'\n"), "line 6: this is the sample's own port", "instrument's"),
        (format!("{HEAD}{real}{real}name = '1'\n"), "line 8: two fixtures", "its own"),
        (format!("{HEAD}{real}[product]\nreceived = '03/04/2026'\n"), "line 7: `03/04/2026` is no date", "year first"),
        (format!("{HEAD}{real}[conditions]\ntemperature = [21,5, 23]\n"), "line 7: this is no range", "decimal points"),
        (format!("{HEAD}{real}[lab]\nname = “示例”\n"), "line 7: full-width", "input method"),
        (format!("{HEAD}protocol = \"D:\\packs\\alder.toml\"\n{real}"), "line 4: a backslash", "forward slashes"),
        (HEAD.into(), "there is no fixture", "[[fixture]]"),
        ("[battery]\nchemistry = 'lfp'\n".into(), "a profile's", "protosniff job"),
    ];
    let scratch = Scratch::new();
    for (job, cause, next) in mistakes {
        scratch.write("job.toml", job).run("run job.toml --sample A --yes").exits(2).says(cause).says(next);
        assert!(!scratch.path("results").exists());
    }
    scratch.write("job.toml", format!("{HEAD}protocol = 'jbd'\nkey = '0011223344556677'\n{real}"));
    assert!(!scratch.run("job job.toml").exits(2).says("line 5: `key` takes").stderr.contains("0011"));
    line().run("run job.toml --sample A").exits(2).says("--fixture: good, bad");
    line().run("run job.toml --fixture good").exits(2).says("no sample was tested");
}

#[test]
fn paths_start_from_the_job_and_each_standard_that_differs_gets_its_own_run() {
    let scratch = Scratch::new();
    std::fs::create_dir_all(scratch.path("work/files")).unwrap();
    scratch.write("work/files/pack.toml", run("profile lfp-48v").stdout);
    let job = "version = 1\nsuites = ['charge', 'hot']\nstandards = ['gb42295', 'wheelchair', 'sodium']\n";
    scratch.write("work/job.toml", format!("{job}profile = 'files\\pack.toml'\n[fixture]\nport = 'sim:pack'\n"));
    scratch.run("run work/job.toml --sample A").exits(0);
    let rows = scratch.run("results work/job.toml --output jsonl");
    assert_eq!(rows.field("suite"), ["charge", "hot", "hot"]);
    assert_eq!(rows.field("standard"), ["gb42295", "wheelchair", "sodium"]);
}

#[test]
fn every_try_is_kept_and_the_yield_counts_each_sample_once() {
    let scratch = line();
    scratch.pipe("run job.toml --fixture bad", b"A\r\nB\r\n").exits(1).prints("A  NO-GO");
    scratch.pipe("run job.toml --fixture good", b"\nA\rC\rD").exits(0).prints("D  GO");
    scratch.run("run job.toml --fixture good --sample E --port sim:pack-meter-on-volts").exits(3);
    let port = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let unaccepted = format!("run job.toml --fixture good --sample F --port tcp://{}", port.local_addr().unwrap());
    scratch.run(&unaccepted).exits(2).says("nothing was run");
    let rows = results(&scratch, "");
    assert_eq!(rows.field("sample"), ["A", "B", "A", "C", "D", "E", "F"]);
    assert_eq!(rows.field("verdict"), ["fail", "fail", "pass", "pass", "pass", "inconclusive", "error"]);
    assert_eq!(rows.field("retest"), ["false", "false", "true", "false", "false", "false", "false"]);
    for (folder, verdict) in rows.field("folder").iter().zip(rows.field("verdict")).take(6) {
        assert_eq!(scratch.json(&format!("{folder}/report.json"))["verdict"], verdict);
    }
    assert_eq!(results(&scratch, "--last 2 --fixture good --verdict pass").field("sample"), ["C", "D"]);
    assert_eq!(results(&scratch, "--sample A").field("fixture"), ["bad", "good"]);
    let all = results(&scratch, "--yield").records().pop().unwrap();
    let figures =
        ["samples", "first_pass_yield", "final_yield", "runs", "undecided", "count_1"].map(|key| all[key].as_f64());
    assert_eq!(figures, [4.0, 50.0, 75.0, 7.0, 2.0, 2.0].map(Some));
    assert_eq!(all["reason_1"], "The pack charges when it should not: Wrong checksum (bad-checksum)");
    scratch.run("results job.toml --lang zh").exits(0).prints("一次通过率 50.0 %").prints("校验错误");
}

/// A run of a night shift, as if it had been made then.
fn plant(scratch: &Scratch, from: &str, sample: &str, time: &str) {
    let folder = format!("results/{sample}");
    std::fs::create_dir(scratch.path(&folder)).unwrap();
    let mut ticket = scratch.json(&format!("{from}/run.json"));
    (ticket["sample"], ticket["started"]) = (sample.into(), format!("{time}+08:00").into());
    ticket["started_locally"] = format!("{time} +08:00").into();
    scratch.write(&format!("{folder}/run.json"), ticket.to_string());
    scratch.write(&format!("{folder}/record.jsonl"), scratch.read(&format!("{from}/record.jsonl")));
}

#[test]
fn a_shift_runs_past_midnight() {
    let scratch = Scratch::new();
    scratch.write("job.toml", format!("{HEAD}shifts = ['20:00', '8：00']\n{FIXTURES}"));
    scratch.run("run job.toml --fixture good --sample now").exits(0);
    let from = results(&scratch, "").field("folder").remove(0);
    for (sample, time) in [("a", "01 19:59:59"), ("b", "01 20:00:00"), ("c", "02 07:59:59"), ("d", "02 08:00:00")] {
        plant(&scratch, &from, sample, &format!("2020-03-{time}"));
    }
    let shifts = results(&scratch, "--rebuild --yield --before 2021-01-01");
    assert_eq!(shifts.field("shift"), ["2020-03-01 08:00", "2020-03-01 20:00", "2020-03-02 08:00", "all"]);
    assert_eq!(shifts.field("samples"), ["1", "2", "1", "4"]);
    assert_eq!(results(&scratch, "--since '2020-03-01 20:00' --before '2020-03-02 08:00'").field("sample"), ["b", "c"]);
}

#[test]
fn a_samples_name_is_only_ever_text() {
    let scratch = line();
    let names = [
        "../../up",
        "CON",
        "=1+1",
        "a,\"b\"",
        "'; DROP TABLE runs; --",
        "\u{1b}[2J",
        "0012",
        "6901234567890",
        "1-2",
        "电池 甲",
        "12",
    ];
    let scanned = scratch.pipe("run job.toml --fixture good", names.join("\n").as_bytes()).exits(0);
    assert_eq!(results(&scratch, "").field("sample"), names);
    assert!(![scanned.stdout, scratch.run("results job.toml").stdout].concat().contains('\u{1b}'));
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 2);

    scratch.run("results job.toml --out runs.csv").exits(0);
    let csv = scratch.read("runs.csv");
    assert!(csv.starts_with("\u{feff}local_time,sample,") && csv.matches("\r\n").count() == names.len() + 1);
    for cell in ["'=1+1", "\"a,\"\"b\"\"\"", "\\u{1b}[2J", "0012\t", "6901234567890\t", "1-2\t", "电池 甲", "12"] {
        assert!(csv.contains(&format!(",{cell},screen,pass,")), "{cell} in {csv}");
    }
    scratch.run("results job.toml --out runs.csv").exits(2).says("--force");
}

#[test]
fn a_list_of_samples_reads_in_any_encoding() {
    let utf16: Vec<_> = "\u{feff}电池 甲\r\nB\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for list in [&utf16, &*encoding_rs::GBK.encode("电池 甲\r\nB\r\n").0, "\u{feff}电池 甲\nB".as_bytes()] {
        let scratch = line();
        scratch.pipe("run job.toml --fixture good", list).exits(0);
        assert_eq!(results(&scratch, "").field("sample"), ["电池 甲", "B"]);
    }
}

#[test]
fn the_index_is_made_again_from_the_folders() {
    let scratch = line();
    scratch.pipe("run job.toml --fixture bad", b"A\nB\nA\n").exits(1);
    let before = results(&scratch, "").stdout;
    std::fs::remove_file(scratch.path("results/index.sqlite")).unwrap();
    assert_eq!(results(&scratch, "").stdout, before);
    scratch.write("results/index.sqlite", "This is no database. ".repeat(100));
    assert_eq!(results(&scratch, "").stdout, before);
    assert_eq!(results(&scratch, "--rebuild").stdout, before);
}

/// Scans `samples`, and kills the program at random until each has had a verdict. Gives the verdicts that it told.
fn scan_with_kills(scratch: &Scratch, fixture: &str, mut samples: &[String], seed: u64) -> Vec<Value> {
    let (mut rng, mut told) = (fastrand::Rng::with_seed(seed), Vec::new());
    while !samples.is_empty() {
        let mut child = scratch.command(&format!("run job.toml --fixture {fixture} --output jsonl")).spawn().unwrap();
        child.stdin.take().unwrap().write_all(samples.join("\n").as_bytes()).unwrap();
        let last = rng.usize(..100);
        for (at, line) in BufReader::new(child.stdout.take().unwrap()).lines().enumerate() {
            if at == last {
                std::thread::sleep(Duration::from_micros(rng.u64(..20_000)));
                child.kill().unwrap();
            }
            if let Some(event) =
                serde_json::from_str::<Value>(&line.unwrap()).ok().filter(|it| it["event"] == "verdict")
            {
                assert_eq!(event["sample"], samples[0]);
                told.push(event);
                samples = &samples[1..];
            }
        }
        let ended = crate::support::Run::from(child.wait_with_output().unwrap());
        assert!(!ended.stderr.contains("error"), "{}", ended.stderr);
    }
    told
}

#[test]
fn two_fixtures_that_are_killed_at_random_lose_no_finished_run() {
    let (scratch, samples) = (&line(), Vec::from_iter((0..200).map(|number| format!("SN {number}"))));
    let told = std::thread::scope(|scope| {
        let halves = [("good", &samples[..100], 1), ("bad", &samples[100..], 2)];
        let work = halves
            .map(|(fixture, samples, seed)| scope.spawn(move || scan_with_kills(scratch, fixture, samples, seed)));
        while work.iter().any(|work| !work.is_finished()) {
            results(scratch, "--last 1");
            std::thread::sleep(Duration::from_millis(300));
        }
        work.map(|work| work.join().unwrap()).concat()
    });
    let (rows, key) =
        (results(scratch, ""), |it: &Value| ["folder", "sample", "fixture", "verdict"].map(|key| it[key].clone()));
    let kept: Vec<_> = rows.records().iter().map(key).collect();
    assert_eq!(told.len(), 200);
    for event in &told {
        let same_sample = Vec::from_iter(kept.iter().filter(|row| row[1] == event["sample"]));
        assert!(kept.contains(&key(event)), "{event} is none of {same_sample:?}");
    }
    let verdicts = model::counting::tally(rows.field("verdict"));
    assert_eq!(Vec::from_iter(verdicts.keys()), ["fail", "interrupted", "pass"]);
    scratch.run("verify job.toml").exits(0);
    assert_eq!(results(scratch, "--rebuild").stdout, rows.stdout);
}

#[test]
fn test_fuzz_and_run_tell_their_events_as_json_lines() {
    let events = run("test charge sim:pack-ignores-checksum --sample A --output jsonl").exits(1).records();
    let failed = events.iter().find(|event| event["event"] == "case" && event["verdict"] == "fail").unwrap();
    assert_eq!([&events[0]["event"], &failed["name"], &failed["sample"]], ["started", "bad-checksum", "A"]);
    assert_eq!([&events[events.len() - 1]["event"], &events[events.len() - 1]["verdict"]], ["verdict", "fail"]);
    let last = run("fuzz battery sim:pack --cases 3 --output jsonl").exits(0).records().pop().unwrap();
    assert_eq!([&last["suite"], &last["verdict"]], ["fuzz-battery", "pass"]);
    assert_eq!(run("test charge sim:charger --output jsonl").exits(2).field("event"), ["started", "error"]);
    let events = line().run("run job.toml --fixture good --sample A --output jsonl --lang zh").exits(0);
    assert!(events.field("fixture").iter().all(|fixture| fixture == "good") && events.stdout.contains("电流"));
}

#[test]
fn a_supply_that_may_still_be_on_ends_the_series() {
    let scratch = line();
    let ran = scratch.pipe("run job.toml --fixture good --port sim:pack-supply-stuck", b"A\nB\n");
    ran.exits(3).says("DANGER").says("nothing more is tested");
    assert_eq!(results(&scratch, "").field("sample"), ["A"]);
}

#[cfg(unix)]
mod on_unix {
    use super::*;
    use crate::support::live::{Running, Wire};

    /// The run waits at its first question, on a port with no pack.
    #[test]
    fn a_run_is_on_record_while_it_runs_and_holds_its_ports() {
        let scratch = Scratch::new();
        let _plugged = Wire::plug_in(&scratch, "port");
        scratch.write("job.toml", format!("{HEAD}[[fixture]]\nport = './port'\nsupply = 'ask'\n"));
        let running = Running::start(&scratch, "run job.toml --yes");
        running.type_line("A");
        running.wait_for("Switch the supply OFF");
        assert_eq!(results(&scratch, "").field("verdict"), ["running"]);
        scratch.run("report job.toml --out r.html").exits(2).says("a run of `A` is still going");
        scratch.run("run job.toml --sample B --yes").exits(2).says("in use by another run");
        running.type_line("SN 2");
        running.wait_for("`SN 2` is no answer");
        running.stop("KILL");
        assert_eq!(results(&scratch, "").field("verdict"), ["interrupted"]);
        scratch.run("verify job.toml").exits(0);
    }

    #[test]
    fn trouble_before_the_safety_notice_does_not_count_as_accepting_it() {
        let scratch = Scratch::new();
        scratch.write("job.toml", format!("{HEAD}[[fixture]]\nport = './port'\n"));
        let running = Running::start(&scratch, "run job.toml");
        running.type_line("A");
        running.wait_for("A  BENCH TROUBLE");
        let _plugged = Wire::plug_in(&scratch, "port");
        running.type_line("B");
        running.wait_for("fire-safe").wait_for("Apply power and start?");
    }

    #[test]
    fn a_disk_that_takes_no_more_gives_no_pass() {
        let scratch = Scratch::new();
        scratch.write("job.toml", HEAD.replace("screen", "charge") + FIXTURES);
        let mut limited = std::process::Command::new("sh");
        let script = "trap '' XFSZ; ulimit -f 200; exec \"$0\" run job.toml --fixture good --sample A";
        limited.args(["-c", script, crate::support::PROGRAM]).current_dir(scratch.path(""));
        let ran = crate::support::Run::from(limited.output().unwrap());
        assert!([2, 3].contains(&ran.status) && !ran.stdout.contains("PASS"), "{ran:?}");
        assert!(["interrupted", "inconclusive"].contains(&&*results(&scratch, "").field("verdict").concat()));
    }
}
