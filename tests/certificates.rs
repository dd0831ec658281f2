//! `report` and `verify`.

use std::path::Path;
use std::process::Command;

use crate::support::{Run, Scratch, repository};

/// A profile whose runs are short.
const PACK: &str = "[battery]\nchemistry = 'lfp'\ncharge_voltage = 58.4\nmax_charge_current = 3\n[link]\nperiod_ms = 40\ntimeout_ms = 200\n[test]\nhold_ms = 1000\n";
const JOB: &str = "version = 1\nsuites = ['charge']\nstandards = ['gb42295', 'gb43854']\nprofile = 'pack.toml'\n[[fixture]]\nport = 'sim:pack'\n";
const BLANK: &str = "________________";

/// A job in which each sample has been tested on that simulated pack.
fn tested(samples: &[(&str, &str)]) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("pack.toml", PACK).write("job.toml", JOB);
    for (sample, pack) in samples {
        assert_ne!(scratch.run(&format!("run job.toml --sample '{sample}' --port sim:{pack}")).status, 2);
    }
    scratch
}

/// The words of the document, with a space for each tag.
fn issue(scratch: &Scratch, arguments: &str) -> String {
    scratch.run(&format!("report {arguments} --out r.html --force")).exits(0);
    let page = scratch.read("r.html");
    let pieces =
        page.split_once("<body>").unwrap().1.split('<').map(|piece| piece.split_once('>').map_or(piece, |it| it.1));
    pieces.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn has(words: &str, all: &[&str]) {
    all.iter().for_each(|part| assert!(words.contains(part), "no {part:?} in {words}"));
}

fn folders(scratch: &Scratch) -> Vec<String> {
    scratch.run("results job.toml --output jsonl").field("folder")
}

fn copy(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in std::fs::read_dir(from).unwrap().flatten() {
        match (entry.path(), to.join(entry.file_name())) {
            (from, to) if from.is_dir() => copy(&from, &to),
            (from, to) => _ = std::fs::copy(from, to).unwrap(),
        }
    }
}

#[test]
fn one_certificate_covers_every_sample_and_standard_in_either_language() {
    let scratch = tested(&[("A", "pack"), ("B", "pack-ignores-voltage"), ("C", "pack")]);
    let words = issue(&scratch, "job.toml");
    let (certificate, annex) = words.split_once("End of the certificate").unwrap();
    has(certificate, &["4.8.9, 5.8.9 GB 43854", "5.2.5, 6.4.5 FAIL B PASS A, C", "SIMULATED", "Control: 3.00 A"]);
    has(certificate, &["20 ± 5 °C, which was not checked", "no signature", &format!("Laboratory {BLANK}")]);
    assert!(!certificate.to_lowercase().contains("not applicable") && !words.contains("[battery]"));
    for folder in folders(&scratch) {
        let list = scratch.read(&format!("{folder}/SHA256SUMS"));
        has(certificate, &[&capture::hashes::of_bytes(&list)]);
        list.lines().for_each(|line| has(annex, &[&line[..64]]));
    }
    has(&issue(&scratch, "job.toml --lang zh"), &["条款 5.2.5, 6.4.5 不通过 B 通过 A、C", "报告结束"]);
    has(&issue(&scratch, "job.toml --sample C"), &["No. ________/1 ", "conformity PASS", "6.4.5 PASS C "]);
    scratch.run("report job.toml --sample D --out d.html").exits(2).says("`D` has no run");
}

#[test]
fn every_detail_of_a_job_of_version_1_is_printed() {
    let scratch = Scratch::new();
    std::fs::copy(repository("tests/fixtures/job-v1.toml"), scratch.path("job.toml")).unwrap();
    std::fs::copy(repository("docs/examples/birch.toml"), scratch.path("birch.toml")).unwrap();
    scratch.write("birch.key", "00 11").run("job job.toml").exits(0);
    scratch.run("run job.toml --fixture left --sample A").exits(0);
    std::fs::remove_file(scratch.path("birch.toml")).unwrap();
    let words = issue(&scratch, "job.toml");
    let details = station::job::Job::load(&scratch.path("job.toml")).unwrap().details;
    assert_eq!(details.entries.len(), report::certificate::ENTRIES.len());
    let overridden = ["product.condition", "product.received"];
    details.entries.iter().filter(|it| !overridden.contains(&&**it.0)).for_each(|(_, text)| has(&words, &[&text.en]));
    has(
        &words,
        &["conformity PASS", "SN 0001 (recorded as A) Scratched 2026-12-22", "DMM-07 ± 0.15 % ± 0.0004 A 2099-06-30"],
    );
    assert!(!words.contains("____") && !words.contains("[message."));
    scratch.write("job.toml", scratch.read("job.toml").replace("print_protocol = false", "print_protocol = true"));
    has(&issue(&scratch, "job.toml"), &["[message.", "[battery]"]);
}

#[test]
fn no_retest_and_no_kill_turns_a_fail_into_a_pass() {
    let scratch = tested(&[("A", "pack-no-recognition"), ("A", "pack"), ("B", "pack-full"), ("B", "pack")]);
    has(&issue(&scratch, "job.toml"), &["6.4.5 FAIL A PASS B", "PASS another try counts"]);

    let first = Path::new(&folders(&scratch)[0]).to_owned();
    let journal = std::fs::read_to_string(first.join("record.jsonl")).unwrap();
    std::fs::write(first.join("record.jsonl"), journal.split_once("{\"ending\"").unwrap().0).unwrap();
    std::fs::remove_file(first.join("SHA256SUMS")).unwrap();
    std::fs::remove_dir_all(scratch.path("results/issued")).unwrap();
    scratch.run("results job.toml --rebuild").exits(0).prints("interrupted");
    has(&issue(&scratch, "job.toml"), &["6.4.5 INCONCLUSIVE A PASS B", "INTERRUPTED"]);

    std::fs::remove_dir_all(&first).unwrap();
    scratch.run("report job.toml --out other.html").exits(2).says("is missing");
    scratch.run("results job.toml --rebuild").exits(0);
    scratch.run("verify job.toml").exits(1).prints("missing");
}

#[test]
fn a_pass_is_withheld_where_the_lab_was_not_as_the_standard_asks_or_something_was_not_tested() {
    let scratch = tested(&[("A", "pack")]);
    let meter = "[[instrument]]\nname = 'DMM'\n";
    for (more, verdicts, why) in [
        ("[conditions]\ntemperature = [15, 25]\n".into(), ["PASS A", "PASS A"], "15 °C to 25 °C"),
        ("[conditions]\ntemperature = [20, 25.5]\n".into(), ["PASS A", "INCONCLUSIVE A"], "The room was at 25.5 °C"),
        (format!("{meter}accuracy_percent = 0.6\n"), ["PASS A", "INCONCLUSIVE A"], "accurate to ± 0.6 %"),
        (format!("{meter}accuracy_percent = 0.6\nrole = 'supply'\n"), ["PASS A", "PASS A"], "± 0.6 %"),
        (
            format!("{meter}calibration_due = 2020-01-01\n"),
            ["INCONCLUSIVE A", "INCONCLUSIVE A"],
            "ran out on 2020-01-01",
        ),
        (format!("{meter}uncertainty = 0.06\n"), ["PASS A", "PASS A"], "within the uncertainty of ± 0.06 A"),
        ("[[sample]]\nid = 'B'\n".into(), ["NOT TESTED B PASS A", "NOT TESTED B PASS A"], "not tested"),
    ] {
        let words = issue(scratch.write("job.toml", format!("{JOB}{more}")), "job.toml --draft");
        let overall = if verdicts == ["PASS A"; 2] { "conformity PASS" } else { "conformity INCONCLUSIVE" };
        has(
            &words,
            &[
                &format!("5.8.9 {}", if verdicts[0] == verdicts[1] { "GB 43854" } else { verdicts[0] }),
                &format!("6.4.5 {}", verdicts[1]),
                overall,
                why,
                "DRAFT",
            ],
        );
    }
    assert!(!scratch.path("results/issued").exists());
    scratch.write("job.toml", format!("{JOB}{meter}calibration_due = 2020-01-01\n"));
    scratch.run("run job.toml --sample A").says("warning: The calibration of DMM ran out");
}

#[test]
fn only_a_change_makes_an_amendment() {
    let scratch = tested(&[("A", "pack")]);
    let job = |customer: &str| {
        scratch.write("job.toml", format!("{JOB}[report]\nnumber = 'R-7'\n[customer]\nname = '{customer}'\n"))
    };
    for arguments in ["job.toml", "job.toml", "job.toml --lang zh"] {
        let words = issue(job("Exmaple"), arguments);
        assert!(!words.contains("mendment") && !words.contains("修改"));
    }
    let words = issue(job("Example"), "job.toml --reason 'A typing error'");
    has(
        &words,
        &["No. R-7, Amendment 1 ", "replaces the report No. R-7 of 20", "Customer Exmaple Example", "A typing error"],
    );
    has(&issue(&scratch, "job.toml --lang zh"), &["第 1 次修改", "委托单位 Exmaple Example", "A typing error"]);
    scratch.run("run job.toml --sample B").exits(0);
    has(
        &issue(&scratch, "job.toml"),
        &["Amendment 2 ", "replaces the report No. R-7, Amendment 1 of", " of B — SHA-256"],
    );

    // Only a document of which a copy is kept is replaced unasked, and never a run's own file.
    scratch.run("report job.toml --out r.html").exits(0);
    scratch.write("r.html", "mine").run("report job.toml --out r.html").exits(2).says("--force");
    scratch
        .run(&format!("report job.toml --force --out '{}/report.html'", folders(&scratch)[0]))
        .exits(2)
        .says("stored");
    scratch.run("verify job.toml").exits(0);
}

#[test]
fn two_jobs_in_one_folder_keep_their_runs_and_reports_apart_and_a_job_can_be_renamed() {
    let scratch = tested(&[("A", "pack")]);
    scratch.write("other.toml", JOB).run("run other.toml --sample B --port sim:pack-no-recognition").exits(1);
    has(&issue(&scratch, "job.toml"), &["6.4.5 PASS A ", "No. ________ Date"]);
    has(&issue(&scratch, "results"), &["FAIL B PASS A ", "No. ________ Date"]);
    std::fs::rename(scratch.path("job.toml"), scratch.path("renamed.toml")).unwrap();
    has(&issue(&scratch, "other.toml"), &["6.4.5 FAIL B The results", "No. ________ Date"]);
    scratch.run("report renamed.toml --out new.html").exits(2).says("under a new name, add id = \"job.toml\"");
    scratch.write("renamed.toml", format!("id = 'job.toml'\n{JOB}"));
    has(&issue(&scratch, "renamed.toml"), &["6.4.5 PASS A ", "No. ________ Date"]);
}

#[test]
fn a_fail_cannot_go_missing_unseen() {
    let scratch = tested(&[("A", "pack-no-recognition"), ("A", "pack")]);
    let (failed, rebuild) = (folders(&scratch).remove(0), || scratch.run("results job.toml --rebuild").exits(0));
    for name in ["run.json", "record.jsonl"] {
        let (file, kept) = (format!("{failed}/{name}"), scratch.read(&format!("{failed}/{name}")));
        scratch.write(&file, "damaged\n");
        rebuild().prints("error");
        scratch.run("report job.toml --sample A --out r.html").exits(2).says(&format!("{name} has changed"));
        scratch.run("verify job.toml").exits(1).prints(name);
        scratch.write(&file, kept);
    }
    rebuild();
    has(&issue(&scratch, "job.toml"), &["conformity FAIL"]);
    std::fs::rename(&failed, scratch.path("elsewhere")).unwrap();
    rebuild();
    for samples in ["", "--sample A"] {
        scratch.run(&format!("report job.toml {samples} --out new.html")).exits(2).says("which this one lacks");
    }
    scratch.run("report job.toml --sample A --reason 'Miswired' --out a.html").exits(0).says("another verdict");
    has(&issue(&scratch, "job.toml --reason 'Miswired'"), &["Amendment 1", "FAIL PASS", "Miswired"]);
}

#[test]
fn tries_are_joined_by_a_corrected_name_and_never_by_the_name_of_a_folder() {
    let scratch = tested(&[("A?", "pack-no-recognition"), ("A", "pack")]);
    scratch.write("job.toml", format!("{JOB}[[sample]]\nid = 'A?'\nlabel = 'A'\n"));
    has(&issue(&scratch, "job.toml --sample A"), &["6.4.5 FAIL A The results", "A (recorded as A?)"]);
    scratch.run("test charge sim:pack-full -p pack.toml --report 1/out").exits(3);
    scratch.run("test charge sim:pack -p pack.toml --report 2/out").exits(0);
    has(&issue(&scratch, "1/out 2/out"), &["conformity INCONCLUSIVE"]);
    assert!(!issue(&scratch, "2/out 1/out").contains("Amendment") && !scratch.path("2/out/issued").exists());
}

#[test]
fn a_pass_is_withheld_once_the_job_asks_for_something_else() {
    let scratch = tested(&[("A", "pack")]);
    let lapsed = "name = 'renamed'\n[[instrument]]\nname = 'DMM'\nfixture = 'renamed'\ncalibration_due = 2020-01-01\n";
    for (job, why) in [
        (JOB.replace("pack.toml", "nmc-36v"), "other ratings"),
        (format!("strict = true\n{JOB}"), "advisory cases count"),
        (format!("{JOB}{lapsed}"), "ran out"),
    ] {
        has(
            &issue(scratch.write("job.toml", job), "job.toml --draft"),
            &["conformity INCONCLUSIVE", "PASS withheld", why],
        );
    }
    scratch.write("job.toml", JOB).write("pack.toml", format!("# A remark.\n{PACK}"));
    has(&issue(&scratch, "job.toml"), &["conformity PASS"]);
}

#[test]
fn a_protection_pass_is_withheld_once_one_of_its_figures_is_corrected() {
    let (scratch, pack) = (Scratch::new(), format!("{PACK}[protection]\nupper_voltage = 58.4\ncharge_current = 2\n"));
    let job = JOB.replace("'charge'", "'over-voltage'").replace("'gb42295', 'gb43854'", "'wheelchair'");
    scratch.write("pack.toml", &pack).write("job.toml", job).run("run job.toml --sample A").exits(0);
    has(&issue(scratch.write("pack.toml", format!("{pack}capacity = 12\n")), "job.toml --draft"), &["conformity PASS"]);
    scratch.write("pack.toml", pack.replace("charge_current = 2", "charge_current = 3"));
    has(&issue(&scratch, "job.toml --draft"), &["conformity INCONCLUSIVE", "PASS withheld", "other ratings"]);
}

#[test]
fn a_climate_result_states_its_standard_its_temperature_and_its_soak() {
    let scratch = Scratch::new();
    scratch.run("test hot sim:pack --standard sodium --report out").exits(0);
    has(issue(&scratch, "out").split_once("Measured").unwrap().1, &["clause 6.4.2.4 Annex A.1", "60 °C", "8h"]);
}

#[test]
fn a_standard_for_another_chemistry_is_pointed_out_before_the_test_and_in_its_reports() {
    let (scratch, words) =
        (tested(&[("A", "pack")]), "chemistry is lfp, which is outside the scope of Draft T/CHINABICYCLE");
    assert!(
        !scratch.run("job job.toml").stderr.contains("scope") && !issue(&scratch, "job.toml --draft").contains("scope")
    );
    scratch.write("job.toml", JOB.replace("gb43854", "sodium")).run("job job.toml").exits(0).says(words);
    has(&issue(&scratch, "job.toml --draft"), &[words]);
    let test = |flags| scratch.run(&format!("test charge sim:pack --case matched-before {flags}")).exits(3);
    test("--standard sodium").prints(words);
    test("--standard gb43854 --profile lead-acid-48v").prints("lead-acid, which is outside the scope of GB 43854");
    assert!(!test("--standard sodium --profile sodium-48v").stdout.contains("scope"));
}

#[test]
fn a_jobs_words_and_a_samples_name_never_become_markup() {
    let hostile = "\"};</style><script>alert(1)</script>";
    let scratch = tested(&[(hostile, "pack")]);
    scratch.write(
        "job.toml",
        format!("{JOB}[report]\nnumber = '{hostile}'\ntitle = '{hostile}'\n[lab]\nname = '{hostile}'\n"),
    );
    issue(&scratch, "job.toml");
    let page = scratch.read("r.html");
    assert!(!page.contains("<script") && page.matches("</style").count() == 1 && page.contains("&lt;script&gt;"));
    assert!(page.contains(r#"content: "No. \000022 \00007d \00003b \00003c /style"#));
}

#[test]
fn verify_names_each_changed_or_missing_file_and_no_report_is_made_from_them() {
    let scratch = tested(&[("A", "pack")]);
    let folder = folders(&scratch).remove(0);
    let (readings, list) = (format!("{folder}/readings.csv"), format!("{folder}/SHA256SUMS"));
    let (kept, kept_list) = (scratch.read(&readings), scratch.read(&list));
    scratch.write(&readings, format!("{kept}0,0\n"));
    std::fs::remove_file(format!("{folder}/junit.xml")).unwrap();
    for source in ["job.toml", &folder] {
        let found = scratch.run(&format!("verify '{source}'")).exits(1).prints("no signature").stdout;
        let lines: Vec<_> = found.lines().map(|line| (&line[..7], line.rsplit(['/', '\\']).next().unwrap())).collect();
        assert_eq!(lines[..2], [("missing", "junit.xml"), ("changed", "readings.csv")]);
        scratch.run(&format!("report '{source}' --out r.html")).exits(2).says("junit.xml is missing");
    }
    let without = |line: &&str| !line.ends_with("readings.csv") && !line.ends_with("junit.xml");
    scratch.write(&list, kept_list.lines().filter(without).collect::<Vec<_>>().join("\n"));
    scratch.run("verify job.toml").exits(1).prints("SHA256SUMS");
    scratch.write(&list, format!("{}  ../../../pack.toml\n", capture::hashes::of_bytes(PACK)));
    scratch.run(&format!("verify '{folder}'")).exits(1).prints("SHA256SUMS");

    scratch.run("test charge sim:pack --case silence --report out").exits(3);
    scratch.run("verify out").exits(0).prints("6 files of 1 run");
    std::fs::remove_file(scratch.path("out/SHA256SUMS")).unwrap();
    scratch.run("verify out").exits(1).prints("missing");
}

#[test]
fn the_folder_of_an_earlier_release_makes_a_report() {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("old")).unwrap();
    std::fs::copy(repository("tests/fixtures/report-v1.json"), scratch.path("old/report.json")).unwrap();
    scratch.write("old/readings.csv", "time,current\n1.500,0\n2.500,0\n");
    scratch.run("verify old").exits(3).prints("no hashes");
    let words = issue(&scratch, "old");
    has(
        &words,
        &[
            "5.8.9 INCONCLUSIVE ________ (in old)",
            "Only 1 of 15 cases",
            "An earlier release",
            "SIMULATED",
            "2026-12-21",
        ],
    );
    scratch.run("verify old").exits(0);

    scratch
        .write("pack.toml", PACK)
        .write("job.toml", format!("{JOB}[lab]\nname = 'Our lab'\n[[sample]]\nid = 'old'\nlabel = 'SN 9'\n"));
    has(&issue(&scratch, "job.toml old --lang zh"), &["Our lab", "条款 5.2.5, 6.4.5 无法判定 SN 9", "../old"]);
    scratch.write("old/readings.csv", "").run("verify old").exits(1).prints("readings.csv");
}

#[test]
fn folders_without_a_job_cite_the_standard_of_each_and_a_fail_counts_under_both() {
    let scratch = Scratch::new();
    scratch.write("pack.toml", PACK);
    scratch.run("test charge sim:pack-no-recognition -p pack.toml --sample A --report runs/1").exits(1);
    scratch.run("test charge sim:pack -p pack.toml --sample A --report runs/2 --standard gb43854").exits(0);
    has(&issue(&scratch, "runs"), &["4.8.9, 5.8.9 GB 43854", "5.2.5, 6.4.5 FAIL A "]);
}

#[test]
fn a_store_of_version_1_opens_whole() {
    let scratch = Scratch::new();
    copy(&repository("tests/fixtures/store-v1"), &scratch.path(""));
    for flags in ["", "--rebuild"] {
        let rows = scratch.run(&format!("results job.toml --output jsonl {flags}")).exits(0);
        assert_eq!([rows.field("sample"), rows.field("verdict")], [["电池 1", "电池 2"], ["fail", "error"]]);
    }
    scratch.run("verify job.toml").exits(0).prints("8 files of 2 runs");
    let words = issue(&scratch, "job.toml");
    has(&words, &["No. R-1, Amendment 1 Date of issue: 2026-12-25", "Laboratory — Example Laboratory", "NO-GO 电池 1"]);
    assert!(!words.contains("clause") && !words.contains("GB 4"), "a screen cites no clause: {words}");
}

#[test]
fn without_a_browser_nothing_is_issued() {
    let scratch = tested(&[("A", "pack")]);
    scratch.run("report job.toml --out r.pdf --browser no-such-browser").exits(2).says("did not start").says(".html");
    scratch.run("report job.toml --out r.docx").exits(2).says("neither .html nor .pdf");
    if cfg!(target_os = "linux") {
        let ran = Run::from(scratch.command("report job.toml --out r.pdf").env("PATH", "").output().unwrap());
        ran.exits(2).says("needs Edge or Chrome");
    }
    assert!(std::fs::read_dir(scratch.path("")).unwrap().count() == 3 && !scratch.path("results/issued").exists());
}

#[test]
#[ignore = "needs Chromium, a Chinese font and pdftotext"]
fn every_page_of_a_pdf_is_numbered_and_marked_and_the_signatures_share_the_verdicts_page() {
    let scratch = tested(&[("A", "pack"), ("B", "pack-no-recognition"), ("C", "pack")]);
    scratch.write("job.toml", format!("{JOB}[report]\nnumber = 'R/7 \"甲\"'\n"));
    std::fs::create_dir(scratch.path("报告 #1 100%")).unwrap();
    for (lang, [count, mark, verdict, signer, end]) in [
        ("en", ["Page{n}of{all}", "SIMULATED", "Statementofconformity", "Approvedby", "Endofreport"]),
        ("zh", ["第{n}页，共{all}页", "仿真数据", "符合性声明", "批准", "报告结束"]),
    ] {
        scratch.run(&format!("report job.toml --out '报告 #1 100%/{lang}.pdf' --lang {lang}")).exits(0);
        let pdf = scratch.path(&format!("报告 #1 100%/{lang}.pdf"));
        let text = Run::from(Command::new("pdftotext").arg("-raw").arg(pdf).arg("-").output().unwrap()).exits(0).stdout;
        let pages: Vec<_> = text.split_terminator('\u{c}').map(|page| page.replace(char::is_whitespace, "")).collect();
        for (number, page) in (1..).zip(&pages) {
            let count = count.replace("{n}", &number.to_string()).replace("{all}", &pages.len().to_string());
            has(page, &[&count, mark, "R/7\"甲\""]);
        }
        has(&pages[0], &[verdict, signer]);
        has(&pages[pages.len() - 1], &[end]);
    }
    assert_eq!(std::fs::read_dir(scratch.path("报告 #1 100%")).unwrap().count(), 2);
}
