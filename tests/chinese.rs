//! The terminal in Chinese, by `--lang zh` or by a job's `lang`.

use crate::support::{Scratch, run};

const JOB: &str = "version = 1\nsuites = [\"screen\"]\nprofile = \"lfp-48v\"\nlang = \"zh\"  # 中文\n[[fixture]]\nport = \"sim:pack\"\n";

/// The simulated devices' descriptions are kept in a table, far from whoever shows them.
#[test]
fn every_quirk_has_its_chinese() {
    for about in lab::sim::QUIRKS {
        assert!(!model::text::Text::translated(about.text).zh.is_ascii(), "{}", about.text);
    }
}

#[test]
fn a_jobs_mistakes_are_told_in_its_language_even_if_it_is_no_toml() {
    let scratch = Scratch::new();
    scratch.write("job.toml", JOB.replace("port =", "prot ="));
    let told = "错误：job.toml，第 6 行：未知的键 `prot`\n     6 | prot = \"sim:pack\"\n建议：是否想写 `port`？\n";
    for command in
        ["job job.toml", "run job.toml", "results job.toml", "verify job.toml", "report job.toml --out r.html"]
    {
        assert_eq!(scratch.run(command).exits(2).stderr, told, "{command}");
    }
    scratch.run("run job.toml --lang en").exits(2).says("error: job.toml, line 6: unknown key `prot`");
    scratch
        .write("job.toml", JOB.replace("\"zh\"", "“zh”"))
        .run("job job.toml")
        .exits(2)
        .says("第 4 行：有全角或中文标点");
}

#[test]
fn a_job_is_checked_run_and_verified_in_its_language() {
    let scratch = Scratch::new();
    scratch.write("job.toml", JOB).run("job job.toml").exits(0).prints("它有 1 个工位，每个样品做 1 次试验。\n");
    scratch.run("run job.toml --sample 1").exits(0).says("提示：已保存到 ");
    scratch.run("verify job.toml").exits(0).prints("所有文件都与写入时一致：1 次试验，共 ");
}

#[test]
fn the_cases_are_listed_in_chinese() {
    let listed = run("test charge --list --lang zh").exits(0).stdout;
    assert!(listed.lines().count() > 10 && listed.lines().all(|line| !line.is_ascii() && !line.contains("Expected")));
}

#[test]
fn an_error_event_keeps_its_fields_and_takes_the_language() {
    let ran = run("test charge sim:charger --output jsonl --lang zh").exits(2).says("错误：该试验的对象是电池组");
    let last = ran.records().pop().unwrap();
    assert_eq!([&last["event"], &last["cause"], &last["next"]], ["error", "该试验的对象是电池组", "请使用 sim:pack"]);
}

#[test]
fn the_reason_for_a_verdict_carries_an_errors_chinese() {
    run("test charge sim:pack-port-lost --lang zh").exits(3).prints("试验无法继续：与仿真端口的连接已断开。");
}
