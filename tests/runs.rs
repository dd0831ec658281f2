//! Runs as a library drives them, with no terminal, and the record that they leave.

use std::sync::mpsc::{self, Receiver};
use std::thread::JoinHandle;

use capture::folder::Folder;
use hardware::instruments::Choice;
use lab::event::Event;
use lab::fuzz::{Cases, Plan};
use lab::operator::{Answer, Form, Question, RemoteOperator};
use lab::record::{RunRecord, journal};
use lab::run::{BenchSpec, Procedure, RunSpec};
use lab::suite::{Method, Suite};
use lab::suites::Options;
use lab::verdict::Verdict;
use model::cancel::CancelToken;
use model::profile::Profile;
use model::side::Side;
use model::text::Lang;

use crate::support::{Scratch, repository};

const PACK: &str = "[battery]\nchemistry = 'lfp'\ncharge_voltage = 58.4\nmax_charge_current = 3
[link]\nperiod_ms = 20\ntimeout_ms = 60\n[test]\nhold_ms = 300\ntransient_ms = 20\nsilence_ms = 300";

/// With a `scratch`, the run is kept in its folder `out`.
pub fn spec(procedure: Procedure, profile: &str, bench: BenchSpec, scratch: Option<&Scratch>) -> RunSpec {
    let product = appendix_a::product(Profile::parse("pack", profile.as_bytes()).unwrap()).unwrap();
    let folder = scratch.map(|scratch| Folder::new(&scratch.path("out"), false, &[]).unwrap());
    RunSpec { procedure, product, bench, folder, sample: None, operator_name: None }
}

pub fn unattended(spec: &RunSpec) -> RunRecord {
    lab::run::run(spec, RemoteOperator::default(), mpsc::channel().0, CancelToken::default()).unwrap()
}

/// `charge` in real time, with real chargers and an operator who reads the meter.
struct Started {
    scratch: Scratch,
    operator: RemoteOperator,
    events: Receiver<Event>,
    cancel: CancelToken,
    thread: JoinHandle<RunRecord>,
}

impl Started {
    fn new() -> Self {
        let options = Options { method: Method::A, ..Options::default() };
        let (scratch, bench) = (Scratch::new(), BenchSpec { meter: Some(Choice::Ask), ..BenchSpec::default() });
        let spec = spec(Procedure::Suite { suite: Suite::Charge, options, strict: false }, PACK, bench, Some(&scratch));
        let ((sender, events), operator, cancel) = (mpsc::channel(), RemoteOperator::default(), CancelToken::default());
        let (asked, token) = (operator.clone(), cancel.clone());
        let thread = std::thread::spawn(move || lab::run::run(&spec, asked, sender, token).unwrap());
        Self { scratch, operator, events, cancel, thread }
    }

    fn question(&self) -> Question {
        self.events.iter().find_map(|event| if let Event::Question(it) = event { Some(it) } else { None }).unwrap()
    }

    /// Says yes until a reading is asked for.
    fn read_meter(&self, amps: f64) {
        let mut question = self.question();
        while question.form != Form::Amps {
            self.operator.answer(question.id, Answer::Yes).unwrap();
            question = self.question();
        }
        let refusal = |id, answer| self.operator.answer(id, answer).unwrap_err().cause().to_owned();
        assert_eq!(refusal(question.id - 1, Answer::Number(amps)), "that question is no longer open");
        assert_eq!(refusal(question.id, Answer::Yes), "that is no answer to the question");
        self.operator.answer(question.id, Answer::Number(amps)).unwrap();
        assert_eq!(refusal(question.id, Answer::Number(9.0)), "that question is no longer open");
    }

    fn finish(self) -> RunRecord {
        let record = self.thread.join().unwrap();
        assert_eq!(journal::read(&self.scratch.path("out/record.jsonl")).unwrap(), record);
        record
    }
}

#[test]
fn two_suites_run_at_once_and_cancelling_one_leaves_the_other() {
    let (kept, cancelled) = (Started::new(), Started::new());
    [&kept, &cancelled].iter().for_each(|run| run.read_meter(2.0));
    cancelled.cancel.cancel();
    let cancelled = cancelled.finish().ending;
    assert_eq!((cancelled.verdict, &*cancelled.reason.zh), (Verdict::Inconclusive, "试验被中断。"));
    [0.0, 2.0].into_iter().for_each(|amps| kept.read_meter(amps));
    let kept = kept.finish();
    assert_eq!((kept.ending.verdict, kept.case_count), (Verdict::Pass, 3), "{}", kept.ending.reason.en);
}

#[test]
fn a_folder_serves_one_run_at_a_time() {
    let running = Started::new();
    running.read_meter(2.0);
    running.scratch.run("test charge sim:pack --report out --force").exits(2).says("in use by another run");
    running.scratch.run("audit @/captures/recording-v1.pcapng --report out --force").exits(2).says("in use");
    running.cancel.cancel();
    running.finish();

    // Both find it free, and then only one can claim it.
    let scratch = Scratch::new();
    let [first, second] = [(); 2].map(|()| Folder::new(&scratch.path("out"), true, &[]).unwrap());
    first.claim().unwrap();
    assert!(second.claim().unwrap_err().cause().contains("in use by another run"));
    drop(first);
    second.claim().unwrap();
}

#[test]
fn a_long_fuzz_run_keeps_few_cases_in_memory_and_reports_them_all() {
    let plan =
        Plan { device: Side::Battery, seed: 1, cases: Cases::Generated(1100), max_findings: 1, is_replay: false };
    let (scratch, bench) = (Scratch::new(), BenchSpec { port: "sim:pack".parse().ok(), ..BenchSpec::default() });
    let spec = spec(Procedure::Fuzz(plan), PACK, bench, Some(&scratch));
    let record = unattended(&spec);
    assert_eq!((record.ending.verdict, record.cases.len(), record.case_count), (Verdict::Pass, 1000, 1104));
    report::lab::write(&record, Lang::En, spec.folder.as_ref().unwrap()).unwrap();
    assert_eq!(scratch.json("out/report.json")["cases"].as_array().unwrap().len(), 1104);
    assert!(scratch.read("out/junit.xml").contains(r#"tests="1105""#));
    assert!(scratch.read("out/report.html").contains("104 more cases"));
}

#[test]
fn a_record_of_version_1_opens_whole_and_one_cut_short_is_no_verdict() {
    let path = repository("tests/fixtures/record-v1.jsonl");
    let record = journal::read(&path).unwrap();
    let verdicts: Vec<_> = record.cases.iter().map(|case| (&*case.name, case.verdict)).collect();
    assert_eq!(verdicts, [("bad-checksum", Verdict::Fail)]);
    assert_eq!((record.ending.verdict, record.dangers().count()), (Verdict::Fail, 1));
    assert!(report::html::lab::render(&record, Lang::Zh).contains("只能由您手动断电"));

    let learned = journal::read(&repository("tests/fixtures/record-v1-learned.jsonl")).unwrap();
    assert_eq!((learned.setup.guesses.len(), &*learned.ending.byte_maps[0].message), (5, "charger_10"));
    let measured = journal::read(&repository("tests/fixtures/record-v1-accepts.jsonl")).unwrap();
    let lines = report::lab::measurements(&measured, Lang::En).collect::<Vec<_>>().join("\n");
    assert!(["57.84 V to 58.96 V", "maker: all 2", "offer", "0.23 s"].iter().all(|it| lines.contains(it)), "{lines}");

    let (scratch, text) = (Scratch::new(), std::fs::read(path).unwrap());
    let read = |bytes: &[u8]| journal::read(&scratch.write("r.jsonl", bytes).path("r.jsonl"));
    let cut = read(&text[..text.len() - 20]).unwrap();
    assert_eq!((cut.ending.verdict, &cut.cases), (Verdict::Inconclusive, &record.cases));
    assert!(read(&[&text[..30], b"\n", &text[30..]].concat()).unwrap_err().cause().contains("line 2"));
    assert!(read(b"{\"version\":2}\n").unwrap_err().to_string().contains("newer protosniff"));
}

#[test]
fn no_report_replaces_a_file_that_its_command_reads() {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("out")).unwrap();
    std::fs::copy(repository("docs/examples/birch.toml"), scratch.path("out/learned-protocol.toml")).unwrap();
    for command in ["audit @/docs/examples/unknown.log", "test charge sim:pack", "fuzz battery sim:pack"] {
        scratch
            .run(&format!("{command} --protocol out/learned-protocol.toml --report out --force"))
            .exits(2)
            .says("itself");
    }
    assert!(scratch.path("out/learned-protocol.toml").exists());
}

#[test]
fn a_bad_bench_is_status_3_when_nobody_reads_of_it() {
    let closed = std::io::pipe().unwrap().1;
    let ended = Scratch::new().command("check-bench sim:pack-meter-offset").stdout(closed).output().unwrap();
    assert_eq!((ended.status.code(), &*ended.stderr), (Some(3), &b""[..]));
}

#[test]
fn an_unusable_bench_saves_no_finding() {
    let scratch = Scratch::new();
    scratch
        .run("fuzz battery sim:pack-meter-in-milliamps+no-recognition")
        .exits(3)
        .prints("cannot be this device's current");
    assert!(!scratch.path("finding-1.json").exists());
}

#[cfg(target_os = "linux")]
#[test]
fn a_finding_is_saved_elsewhere_if_its_folder_takes_no_file() {
    let scratch = Scratch::new();
    let mut command = scratch.command("fuzz battery sim:pack-zero-checksum");
    // Not even root can write there.
    let ended = command.current_dir("/proc").env("TMPDIR", scratch.path("")).output().unwrap();
    let said = crate::support::Run::from(ended).exits(1).says("cannot save the finding in /proc").stderr;
    let path = said.split_once("saved ").and_then(|(_, rest)| rest.split_once(';')).unwrap().0;
    scratch.run(&format!("fuzz battery sim:pack-zero-checksum --replay {path}")).exits(1).prints("checksum 00");
}
