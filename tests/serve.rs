//! The HTTP interface of `serve`, and its guards. `crates/page/browser-tests` drives the page itself.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use serde_json::{Value, json};

use crate::screen::QUICK_PACK;
use crate::support::page::Page;
use crate::support::{Scratch, repository};

const LINE: &str = "version = 1\nsuites = ['screen']\nprofile = 'lfp-48v'\n\
    [[fixture]]\nname = 'a'\nport = 'sim:pack'\n[[fixture]]\nname = 'b'\nport = 'sim:pack-ignores-voltage'\n";
const KEY: &str = "00112233445566778899aabbccddeeff";

fn serve(scratch: &Scratch) -> Page {
    Page::serve(&scratch.path("."))
}

fn order(fixture: &str, sample: &str) -> Value {
    json!({ "job": "job.toml", "fixture": fixture, "sample": sample })
}

fn route(run: &Value, action: &str) -> String {
    format!("runs/{}/{action}", run["id"].as_str().unwrap())
}

#[track_caller]
fn conflicts(page: &Page, route: &str, body: &Value, words: &str) {
    let (status, refusal) = page.ask(&format!("POST /api/{route}"), body);
    assert!(status == 409 && refusal["error"]["en"].as_str().unwrap().contains(words), "{status}: {refusal}");
}

/// A supply with a meter that reads nothing, and a pack that says nothing. Gives their job, and whether the supply is on.
fn silent_bench() -> (String, Arc<AtomicBool>) {
    let ([pack, supply], is_on) =
        ([(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap()), Arc::new(AtomicBool::new(false)));
    let [port, instrument] = [&pack, &supply].map(|it| format!("'tcp://{}'", it.local_addr().unwrap()));
    std::thread::spawn(move || {
        pack.incoming().flatten().for_each(|mut it| _ = std::io::copy(&mut it, &mut std::io::sink()))
    });
    let switch = is_on.clone();
    std::thread::spawn(move || {
        for client in supply.incoming().flatten() {
            for line in BufReader::new(&client).lines().map_while(Result::ok) {
                let _ = match line.trim() {
                    "*IDN?" => (&client).write_all(b"Example,Mock,1,1\n"),
                    "MEAS:CURR?" => (&client).write_all(b"0.000\n"),
                    "OUTP?" => (&client).write_all(if switch.load(Ordering::SeqCst) { b"1\n" } else { b"0\n" }),
                    "OUTP ON" | "OUTP OFF" => {
                        switch.store(line.contains("ON"), Ordering::SeqCst);
                        Ok(())
                    }
                    _ => Ok(()),
                };
            }
        }
    });
    let fixture =
        |name| format!("[[fixture]]\nname = '{name}'\nport = {port}\nmeter = {instrument}\nsupply = {instrument}\n");
    (format!("version = 1\nsuites = ['charge']\nprofile = 'lfp-48v'\n{}{}", fixture("a"), fixture("twin")), is_on)
}

#[test]
fn a_factorys_system_starts_runs_and_fetches_their_results() {
    let scratch = Scratch::new();
    let page = serve(scratch.write("job.toml", LINE));
    assert_eq!(page.get("jobs")["jobs"][0]["fixtures"][1]["name"], "b");
    let hostile = "=1+1 <img src=x> ../电池";
    let started = [order("a", "SN 1"), order("b", hostile)].map(|order| page.post("runs", &order));
    let [good, bad] = started.map(|run| page.wait(&run, |_| false));
    assert_eq!([&good["verdict"], &bad["verdict"], &bad["sample"]], ["pass", "fail", hostile]);
    assert_eq!(bad["words"], json!({ "en": "no-go", "zh": "不合格" }));
    assert_eq!(page.run(&order("a", hostile))["verdict"], "pass");
    assert_eq!(page.get(&format!("runs/{}", good["id"].as_str().unwrap()))["verdict"], "pass");

    let found = page.get("results?job=job.toml&search=IMG")["runs"].take();
    assert_eq!([&found[0]["verdict"], &found[1]["verdict"]], ["fail", "pass"]);
    assert_eq!(
        (&found[0]["folder"], &found[1]["retest"], &found[2]),
        (&bad["outcomes"][0]["folder"], &json!(true), &Value::Null)
    );
    let yields = page.get("yield?job=job.toml")["yields"][0].take();
    assert_eq!([&yields["first_pass_yield"], &yields["final_yield"]], [50.0, 100.0]);
    let csv = page.send("GET /api/results.csv?job=job.toml", &page.headers(), b"").1;
    assert!(csv.starts_with('\u{feff}') && csv.contains(",'=1+1 <img") && csv.lines().count() == 4, "{csv}");

    let issued = page.post("report", &json!({ "job": "job.toml", "lang": "zh" }));
    assert!(
        issued["html"].as_str().unwrap().contains("=1+1 &lt;img src=x&gt;")
            && scratch.path("results/issued/issue-1.json").exists()
    );
    scratch.run("verify job.toml").exits(0);

    let folder = found[0]["folder"].as_str().unwrap();
    assert_eq!(page.get(&format!("result?folder={folder}"))["verdict"], "fail");
    let record = format!("results/{folder}/record.jsonl");
    scratch.write(&record, scratch.read(&record).replace("\"fail\"", "\"pass\""));
    let (status, refusal) = page.ask(&format!("GET /api/result?folder={folder}"), &Value::Null);
    assert!(status == 422 && refusal["error"]["en"].as_str().unwrap().ends_with("has changed"), "{refusal}");
}

#[test]
fn an_advisory_case_that_fails_a_strict_job_is_not_shown_as_a_warning() {
    let scratch = Scratch::new();
    let job = LINE.replace("['screen']", "['charge']\nstrict = true").replace("lfp-48v", "pack.toml");
    let page =
        serve(scratch.write("pack.toml", QUICK_PACK).write("job.toml", job.replace("ignores-voltage", "no-timeout")));
    let run = page.get(&route(&page.run(&order("b", "SN 1")), "live"));
    let case = run["cases"].as_array().unwrap().iter().find(|case| case["name"] == "link-loss").unwrap();
    assert_eq!(json!([run["verdict"], case["verdict"], case["advisory"]]), json!(["fail", "fail", false]));
}

#[test]
fn a_request_needs_the_token_our_host_and_our_origin() {
    let scratch = Scratch::new();
    let page = serve(scratch.write("job.toml", LINE));
    let (host, body) = (format!("Host: {}\r\n", page.host), order("a", "SN 1").to_string());
    let port = page.host.rsplit_once(':').unwrap().1;
    let refused = [
        (401, host.clone()),
        (401, format!("{host}Authorization: Bearer \r\n")),
        (401, page.headers().replace(&page.token, &page.token[..47])),
        (403, page.headers().replace("127.0.0.1", "example.invalid")),
        (403, page.headers().replace(&page.host, "127.0.0.1:1")),
        (403, page.headers() + &*format!("Origin: http://example.invalid:{port}\r\n")),
        (403, page.headers() + "Origin: http://127.0.0.1:1\r\n"),
        (403, page.headers() + "Origin: null\r\n"),
    ];
    for (status, headers) in refused {
        for head in
            ["GET /", "GET /api/state", "POST /api/runs", "PUT /api/setup/file?name=a.toml", "GET /api/traffic/none"]
        {
            assert_eq!(page.send(head, &headers, body.as_bytes()).0, status, "{head} {headers}");
        }
    }
    assert_eq!(page.get("state")["runs"], json!([]));
    assert_eq!(page.send(&format!("GET /?token={}", page.token), &format!("Host: localhost:{port}\r\n"), b"").0, 200);
    assert_ne!(serve(&Scratch::new()).token, page.token);
    scratch.run("serve --no-open").exits(2).says("is already served");
}

#[test]
fn a_request_runs_no_program_leaves_no_folder_and_gets_no_key() {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("served")).unwrap();
    scratch.write("outside.toml", LINE).write("served/a.key", KEY).write("served/key.toml", KEY);
    scratch.write("served/inline.toml", LINE.replacen("profile", &format!("key = {KEY}\nprofile"), 1));
    #[cfg(unix)]
    std::os::unix::fs::symlink(scratch.path("outside.toml"), scratch.path("served/link.toml")).unwrap();
    let (page, outside) =
        (Page::serve(&scratch.path("served")), scratch.path("outside.toml").display().to_string().replace('\\', "/"));
    let refuses = |head: &str, body: Value, words: &str| {
        let (status, refusal) = page.ask(head, &body);
        let refusal = refusal.to_string();
        assert!(
            (400..500).contains(&status) && refusal.contains(words) && !refusal.contains(&KEY[..12]),
            "{head} {body}: {refusal}"
        );
    };
    let links = cfg!(unix).then_some("link.toml");
    for name in ["../outside.toml", "..%5Coutside.toml", "x/../../outside.toml", &outside, "COM3.toml", "a.toml:x.toml"]
        .into_iter()
        .chain(links)
    {
        refuses(&format!("GET /api/setup/file?name={name}"), Value::Null, "no plain name");
        refuses(&format!("PUT /api/setup/file?name={name}"), Value::Null, "no plain name");
        refuses(&format!("GET /api/results?job={name}"), Value::Null, "no plain name");
        refuses(
            &format!("GET /api/result.html?folder={}", name.replace("link", "../link")),
            Value::Null,
            "no plain name",
        );
    }
    for (name, words) in [("a.key", "must end in"), ("key.toml", "holds a key"), ("inline.toml", "holds a key")] {
        refuses(&format!("GET /api/setup/file?name={name}"), Value::Null, words);
        refuses(&format!("GET /api/setup/check?name={name}"), Value::Null, words);
    }
    assert!(!page.get("jobs").to_string().contains(&KEY[..12]));

    let jobs = [
        (LINE.replace("'lfp-48v'", "'../outside.toml'"), "no plain name"),
        (LINE.replace("'lfp-48v'", "'a.key'"), "must end in"),
        (LINE.replace("'lfp-48v'", "'lfp-48v'\nprotocol = 'key.toml'"), "holds a key"),
        (LINE.replace("'sim:pack'", "'COM3'\nsupply = 'cmd:anything'"), "never names a program"),
        (LINE.replace("'sim:pack'", "'pty:link'"), "pseudo-terminal"),
        (LINE.replace("'sim:pack'", &format!("'{outside}'")), "is no port"),
    ];
    for (job, words) in jobs {
        scratch.write("served/job.toml", job);
        refuses("POST /api/runs", order("a", "SN 1"), words);
    }
    scratch.write("served/job.toml", LINE);
    refuses(
        "POST /api/runs",
        json!({ "job": "job.toml", "fixture": "a", "sample": "x", "simulate": "COM3" }),
        "Only a simulated",
    );
    refuses(
        "POST /api/runs",
        json!({ "job": "job.toml", "fixture": "a", "sample": "x", "supply": "cmd:x" }),
        "unknown field",
    );
    refuses("POST /api/runs", json!({ "job": "./job.toml", "fixture": "a", "sample": "x" }), "named exactly");
    refuses("POST /api/runs", order("a", " "), "no sample's name");
    refuses("PUT /api/setup/file?name=a.key", Value::Null, "already exists");
    refuses("PUT /api/setup/file?name=big.toml", "x".repeat(1_000_000).into(), "over 1 MB");
    assert_eq!((scratch.read("outside.toml"), scratch.read("served/a.key")), (LINE.into(), KEY.into()));
}

#[test]
fn a_question_is_answered_once_a_bench_has_one_run_and_stopping_switches_off() {
    let (scratch, (job, is_on)) = (Scratch::new(), silent_bench());
    let page = serve(scratch.write("job.toml", job));
    let run = page.wait(&page.post("runs", &order("a", "SN 1")), |run| run["question"].is_object());
    assert!(
        run["question"]["form"] == "consent" && run["question"]["safety"][0]["zh"].as_str().unwrap().contains("58.4"),
        "{run}"
    );
    for (fixture, words) in [("a", "is busy"), ("twin", "is in use by a test")] {
        conflicts(&page, "runs", &order(fixture, "SN 2"), words);
    }
    assert_eq!(page.get("state")["runs"][0]["turned_away"], "SN 2");
    let id = run["question"]["id"].as_u64().unwrap();
    let answer = |id, answer: Value| {
        page.ask(&format!("POST /api/{}", route(&run, "answer")), &json!({ "question": id, "answer": answer })).0
    };
    assert_eq!([answer(id + 1, json!(true)), answer(id, json!("SN 2")), answer(id, json!(1))], [409, 422, 422]);
    assert!(!is_on.load(Ordering::SeqCst));
    assert_eq!([answer(id, json!(true)), answer(id, json!(false))], [200, 409]);

    assert_eq!(page.wait(&run, |_| is_on.load(Ordering::SeqCst))["verdict"], "running");
    page.post("stop", &Value::Null);
    assert_eq!(page.wait(&run, |_| false)["verdict"], "inconclusive");
    assert!(!is_on.load(Ordering::SeqCst));
    drop(page);
    assert_eq!(serve(&scratch).get("state")["alarms"], json!([]));
}

#[test]
fn a_killed_server_leaves_the_supply_off_and_an_alarm_until_it_is_acknowledged() {
    let (scratch, (job, is_on)) = (Scratch::new(), silent_bench());
    let (page, unasked) = (
        serve(scratch.write("job.toml", job)),
        json!({ "job": "job.toml", "fixture": "a", "sample": "SN 1", "yes": true }),
    );
    assert_eq!(page.wait(&page.post("runs", &unasked), |_| is_on.load(Ordering::SeqCst))["verdict"], "running");
    drop(page);
    let is_switched_off =
        (0..1200).any(|_| (std::thread::sleep(Duration::from_millis(50)), !is_on.load(Ordering::SeqCst)).1);
    assert!(is_switched_off);

    drop(serve(&scratch));
    let page = serve(&scratch);
    let alarm = page.get("state")["alarms"][0].take();
    assert!(alarm["fixture"] == "a" && alarm["text"]["en"].as_str().unwrap().contains("may still be on"), "{alarm}");
    assert_eq!(page.get("results?job=job.toml")["runs"][0]["verdict"], "interrupted");
    conflicts(&page, "runs", &unasked, "acknowledge the alarm");
    page.post(&format!("alarms/{}/acknowledge", alarm["id"].as_str().unwrap()), &Value::Null);
    drop(page);
    assert_eq!(serve(&scratch).get("state")["alarms"], json!([]));
}

#[test]
fn a_stored_alarm_stands_even_if_it_cannot_be_read() {
    let scratch = Scratch::new();
    std::fs::create_dir_all(scratch.path("results/alarms")).unwrap();
    scratch.write("results/alarms/1.json", std::fs::read(repository("tests/fixtures/alarm-v1.json")).unwrap());
    let page = serve(scratch.write("results/alarms/2.json", "{").write("job.toml", LINE));
    let alarms = page.get("state")["alarms"].take();
    assert_eq!([&alarms[0]["fixture"], &alarms[0]["since"], &alarms[1]["id"]], ["b", "2026-12-31 08:00:00", "2"]);
    conflicts(&page, "runs", &order("a", "SN 1"), "acknowledge the alarm");
    page.post("alarms/2/acknowledge", &Value::Null);
    conflicts(&page, "runs", &order("b", "SN 1"), "acknowledge the alarm");
    assert_eq!(page.run(&order("a", "SN 1"))["verdict"], "pass");
}

#[test]
fn a_job_that_was_saved_on_windows_is_edited_in_place_and_never_over_a_later_change() {
    let (scratch, text) = (Scratch::new(), format!("# 产线一\n{LINE}").replace('\n', "\r\n"));
    let page = serve(scratch.write("job.toml", encoding_rs::GBK.encode(&text).0));
    let mut job = page.get("setup/file?name=job.toml");
    job["values"]["fixture"][1]["port"] = "COM7".into();
    page.post("setup/save", &json!({ "job": job }));
    let saved = text.replace("'sim:pack-ignores-voltage'", "\"COM7\"");
    assert_eq!(scratch.read("job.toml"), saved);
    job["values"]["fixture"][1]["port"] = "COM8".into();
    conflicts(&page, "setup/save", &json!({ "job": job }), "has been changed since it was opened");

    let mut job = page.get("setup/file?name=job.toml");
    job["values"]["suites"] = json!(["chrage"]);
    let (status, refusal) = page.ask("POST /api/setup/save", &json!({ "job": job }));
    assert!(status == 422 && refusal["error"]["zh"].as_str().unwrap().contains("第 3 行"), "{refusal}");
    assert_eq!(scratch.read("job.toml"), saved);
}
