//! The commands and profiles in the manual and in `--help`.

use std::path::PathBuf;

use clap::{CommandFactory, Parser};
use model::profile::Profile;
use protosniff::commands::Cli;

use crate::support::{Scratch, repository};

fn pages() -> Vec<(PathBuf, String)> {
    let manual = std::fs::read_dir(repository("docs")).unwrap().map(|entry| entry.unwrap().path());
    let all = manual.chain(["README.md", "README.zh-CN.md", "captures/README.md"].map(repository));
    let pages = all.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    pages.map(|path| (path.clone(), std::fs::read_to_string(path).unwrap().replace("\r\n", "\n"))).collect()
}

/// The text of each fenced block, with its language.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
}

/// Our commands among these lines, without the program's name.
fn commands(text: &str) -> Vec<String> {
    let text = text.replace("\\\n", " ");
    let ours = |line: &str| {
        ["protosniff ", "cargo run --release -- "]
            .iter()
            .find_map(|name| line.trim().strip_prefix(name).map(String::from))
    };
    text.lines().filter_map(ours).collect()
}

/// Checks that a command parses, and runs it if it needs no hardware, terminal or file of the reader's.
/// It must exit 0, or as its `# exit N` says.
fn check(line: &str, scratch: &Scratch) -> bool {
    let expected = line.split_once("# exit ").map_or(0, |(_, status)| status[..1].parse().unwrap());
    let (command, saved_to) = line.split(" #").next().map(|line| line.split_once(" >").unwrap_or((line, ""))).unwrap();
    let words = shlex::split(command).unwrap();
    if let Err(error) = Cli::try_parse_from(std::iter::once("protosniff").chain(words.iter().map(String::as_str))) {
        assert!(!error.use_stderr(), "{line}\n{error}");
    }
    let is_endless = ["sniff", "emulate"].contains(&&*words[0]) && !command.contains("--duration");
    let needs_more = command.contains(".pdf") || words[0] == "run" && !command.contains("--sample");
    let has_input = words.get(1).is_some_and(|file| scratch.path(file).exists());
    let is_self_contained = ["demo", "encode", "job", "profile", "protocol", "sims", "ports"].contains(&&*words[0])
        || ["sim:", "--hex", "--list", "--dry-run"].iter().any(|sign| command.contains(sign))
        || (has_input && words[0] != "replay");
    if is_endless || needs_more || !is_self_contained {
        return false;
    }
    let run = scratch.run(command);
    assert_eq!(run.status, expected, "{line}\n{}{}", run.stdout, run.stderr);
    if !saved_to.is_empty() {
        scratch.write(saved_to.trim(), run.stdout);
    }
    true
}

fn checkout() -> Scratch {
    let scratch = Scratch::new();
    for folder in ["captures", "docs/examples"] {
        std::fs::create_dir_all(scratch.path(folder)).unwrap();
        for entry in std::fs::read_dir(repository(folder)).unwrap().flatten() {
            std::fs::copy(entry.path(), scratch.path(folder).join(entry.file_name())).unwrap();
        }
    }
    scratch
}

#[test]
fn the_commands_in_the_manual_work() {
    let mut ran = 0;
    for (_, page) in pages() {
        let scratch = checkout();
        ran += blocks(&page).flat_map(|(_, block)| commands(block)).filter(|line| check(line, &scratch)).count();
    }
    assert!(ran > 25, "only {ran} were run");
}

#[test]
fn every_help_has_an_example_that_works() {
    fn visit(command: &clap::Command) {
        let examples = commands(&command.get_after_help().map(ToString::to_string).unwrap_or_default());
        assert!(!examples.is_empty(), "{} has no example", command.get_name());
        let scratch = Scratch::new();
        examples.iter().for_each(|line| _ = check(line, &scratch));
        command.get_subcommands().filter(|inner| !inner.is_hide_set()).for_each(visit);
    }
    visit(&Cli::command());
}

#[test]
fn the_profiles_in_the_manual_load() {
    // That guide's blocks are parts of a description, which `description_format` checks.
    let is_describing = |path: &PathBuf| path.ends_with("describing.md") || path.ends_with("describing.zh-CN.md");
    for (path, page) in pages().into_iter().filter(|(path, _)| !is_describing(path)) {
        for (_, block) in
            blocks(&page).filter(|(language, block)| *language == "toml" && !block.contains("dependencies]"))
        {
            Profile::parse(&path.display().to_string(), block.as_bytes()).and_then(appendix_a::product).unwrap();
        }
    }
}

/// The anchor of each heading, as GitHub makes it.
fn anchors(page: &str) -> Vec<String> {
    let headings = page.split("```").step_by(2).flat_map(str::lines).filter(|line| line.starts_with('#'));
    let is_kept = |letter: &char| letter.is_alphanumeric() || "-_ ".contains(*letter);
    let words = headings.map(|line| line.chars().filter(is_kept).collect::<String>());
    words.map(|words| words.trim().to_lowercase().replace(' ', "-")).collect()
}

#[test]
fn links_lead_somewhere_and_the_chinese_pages_keep_in_step() {
    for (path, page) in pages() {
        let links = page.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.parent().unwrap().join(file) };
            let has_anchor = || anchors(&std::fs::read_to_string(&target).unwrap()).contains(&anchor.into());
            assert!(target.exists() && (anchor.is_empty() || has_anchor()), "{}: {link}", path.display());
        }
    }
    let [english, chinese] =
        ["README.md", "README.zh-CN.md"].map(|name| std::fs::read_to_string(repository(name)).unwrap());
    let outline = |page: &str| {
        let commands = blocks(page).filter(|(language, _)| *language == "console");
        let commands: Vec<_> = commands.map(|(_, block)| block.replace(" --lang zh", "")).collect();
        (commands, ["\n#", "\n|", "\n- ", "```"].map(|start| page.matches(start).count()))
    };
    for (path, page) in pages().iter().filter(|(path, _)| path.to_string_lossy().ends_with(".zh-CN.md")) {
        let original = std::fs::read_to_string(path.with_extension("").with_extension("md")).unwrap();
        assert_eq!(outline(page), outline(&original.replace("\r\n", "\n")), "{}", path.display());
    }
    for (path, _) in pages().iter().filter(|(path, _)| path.parent().unwrap().ends_with("docs")) {
        let link = format!("(docs/{})", path.file_name().unwrap().display());
        assert!(english.contains(&link) && chinese.contains(&link), "{link}");
    }
}

#[test]
fn completions_and_man_pages_cover_the_commands() {
    let scratch = Scratch::new();
    scratch.run("completions powershell").exits(0).prints("--dry-run");
    scratch.run("man").exits(0).prints(".TH protosniff 1");
    scratch.run("man pages").exits(0);
    assert!(scratch.read("pages/protosniff-test.1").contains("\\-\\-meter"));
}

#[test]
fn the_help_groups_every_command_by_task() {
    let help = Scratch::new().run("--help").exits(0).stdout;
    assert!(Cli::command().get_subcommands().all(|command| help.contains(&format!("\n  {} ", command.get_name()))));
    let (_, last_group) = help.split_once("\nShell:\n").unwrap();
    assert_eq!(last_group.lines().take_while(|line| !line.is_empty()).count(), 2, "{help}");
    Scratch::new().run("test --help").exits(0).prints("\nBench:\n");
}
