//! The format of descriptions: its fixture, its schema, its manual pages, and the command that checks a file.

use describe::{Warning, builtin, keys, limits};
use model::document::keys::{Key, Takes};

use crate::builtin_protocols::frames;
use crate::support::{Scratch, bytes, repository, run};

fn read(path: &str) -> String {
    std::fs::read_to_string(repository(path)).unwrap()
}

/// The frames were worked out apart from the engine.
#[test]
fn a_version_1_description_reads_as_it_always_has() {
    let description = catalog::description(&repository("tests/fixtures/description-v1.toml")).unwrap();
    assert_eq!(description.check_examples().unwrap(), 2);
    let link = &description.link;
    assert_eq!((link.baud, link.period_ms, link.timeout_ms), (Some(4800), Some(100), Some(500)));
    assert_eq!(link.habits.format.unwrap().to_string(), "8E1");
    let wire = [
        "7E 01 07 0B DE 5E 3A 3A 2E 5C 3C 3C 7D 5E 54 13 3C 76 9F",
        "7E 02 07 14 44 3D BE BC CD E2 EC 6C DC 18 0C 5C E8 0C DB DC 3B 0C 3C 74 72 2F",
        "7E 03 00 02 8B F0 3C 3C FA 9D",
        "23 41 0D",
    ];
    let expected = [
        "ask {sequence=7, maker=AB, voltage=58.4, key=62}",
        "answer {sequence=7, current=-2.50, temperature=[23, null], state=charging, alarms=[hot, cold], doubled=42, \
         limit=5, cell=[{number=1, millivolts=3300}, {number=2, millivolts=3301}], full=true, cycles=12, tail=EE}",
        "bits {sequence=0, high=3290, low=11}",
        "press {button=90}",
    ];
    assert_eq!(frames(&description, &wire.map(bytes).concat()), expected);
}

#[test]
fn the_shipped_schema_is_current() {
    let printed = run("protocol --schema").exits(0).stdout;
    assert!(printed == read("docs/description.schema.json"), "write it again with `protosniff protocol --schema`");
}

/// The values that a key takes, if they can be listed.
fn choices(takes: &[Takes]) -> Option<Vec<&'static str>> {
    let of = |takes: &Takes| match takes {
        Takes::Flag => Some(vec!["true", "false"]),
        Takes::OneOf(words) => Some(words.to_vec()),
        Takes::List(members) => choices(members),
        _ => None,
    };
    Some(takes.iter().map(of).collect::<Option<Vec<_>>>()?.concat())
}

fn key_row(key: &Key) -> String {
    let form = if let [Takes::List(_)] = key.takes { "a list of " } else { "" };
    let takes = choices(key.takes).map(|words| {
        let (last, others) = words.split_last().unwrap();
        format!(" It takes {form}`{}` or `{last}`.", others.join("`, `"))
    });
    format!("| `{}` | {}{} |", key.name, key.about, takes.unwrap_or_default())
}

/// The small tables of keys, which the description reference gives in a sentence each.
const TOLD_IN_WORDS: [&str; 3] = ["example", "mark", "crc"];

/// The header and the rows of each table of the description reference that follows from the program.
fn generated_tables() -> Vec<(String, Vec<String>)> {
    let limits = [
        ("Bytes in the file", limits::FILE_BYTES),
        ("Layouts", limits::LAYOUTS),
        ("Messages", limits::MESSAGES),
        ("Fields", limits::FIELDS),
        ("Rules for each end", limits::RULES),
        ("Checks in one layout or message", limits::CHECKS),
        ("Values in one `is` or `bytes`", limits::ALLOWED_VALUES),
        ("Bytes that shared fields and filled-up values add to the file", limits::EXPANDED_BYTES),
        ("Groups inside each other", limits::NESTING),
        ("Bytes in a frame, by `max_length`", limits::FRAME_BYTES),
        ("Characters in an expression", limits::EXPRESSION_CHARACTERS),
        ("Steps in one run of an expression", limits::EXPRESSION_OPERATIONS as usize),
        ("Runs of expressions for one frame", limits::EXPRESSIONS_IN_A_FRAME),
        ("Fields visited for one frame, over all the messages that are tried", limits::STEPS_IN_A_FRAME),
    ];
    let mut tables =
        vec![("| What | At most |".into(), limits.map(|(what, most)| format!("| {what} | {most} |")).into())];
    for table in keys::TABLES.iter().filter(|table| !TOLD_IN_WORDS.contains(&table.name)) {
        tables.push((format!("| Key in `{}` | Meaning |", table.name), table.keys.iter().map(key_row).collect()));
    }
    tables
}

#[test]
fn the_generated_tables_of_the_reference_are_current() {
    let path = "docs/description-reference.md";
    let page = read(path);
    let mut lines: Vec<_> = page.lines().map(String::from).collect();
    for (header, rows) in generated_tables() {
        let first = lines.iter().position(|line| *line == header).expect(&header) + 2;
        let count = lines[first..].iter().take_while(|line| line.starts_with('|')).count();
        lines.splice(first..first + count, rows);
    }
    if std::env::var_os("WRITE_MANUAL").is_some() {
        std::fs::write(repository(path), lines.join("\n") + "\n").unwrap();
    } else {
        assert!(page.lines().eq(&lines), "write {path} again by running this test with WRITE_MANUAL=1");
    }
}

#[test]
fn the_reference_names_the_keys_that_have_no_table() {
    let page = read("docs/description-reference.md");
    for key in keys::TABLES.iter().filter(|table| TOLD_IN_WORDS.contains(&table.name)).flat_map(|table| table.keys) {
        assert!(page.contains(&format!("`{}`", key.name)), "{}", key.name);
    }
}

#[test]
fn the_reference_gives_every_warning() {
    let page = read("docs/reference.md");
    for warning in Warning::ALL {
        assert!(page.contains(&format!("| `{}` |", warning.name())), "{}", warning.name());
    }
}

#[test]
fn the_walk_through_shows_the_example_file_and_encodes_its_frame() {
    let file = read("docs/examples/acme.toml");
    for page in ["docs/describing.md", "docs/describing.zh-CN.md"].map(read) {
        let blocks: Vec<_> = page.split("```toml\n").skip(1).map(|rest| rest.split("```").next().unwrap()).collect();
        assert!(!blocks.is_empty() && blocks.iter().all(|block| file.contains(block)));
        let command = page.replace("\\\n", "").replace("docs/examples/", "");
        let command = command.lines().find_map(|line| line.strip_prefix("protosniff encode message status")).unwrap();
        let encoded = Scratch::new().write("acme.toml", &file).run(&format!("encode message status {command}"));
        let encoded = encoded.exits(0).stdout;
        assert!(file.contains(&format!("hex = \"{}\"", encoded.trim())), "{encoded}");
    }
}

#[test]
fn the_command_lists_prints_and_checks() {
    run("protocol").exits(0).prints("China Tower swap packs").prints("no: one real request fits");
    run("protocol jdb").exits(2).says("surron, jbd");
    let (scratch, text) = (Scratch::new(), run("protocol jbd").exits(0).stdout);
    assert_eq!(Some(&*text), builtin::text("jbd"));
    scratch.write("mine.toml", &text).run("protocol mine.toml").exits(0).prints("examples checked");
    let line = text.lines().position(|line| line.contains("cell = [3.909")).unwrap() + 1;
    let wrong = scratch.write("mine.toml", text.replace("cell = [3.909", "cell = [3.908")).run("protocol mine.toml");
    wrong.exits(2).says(&format!("mine.toml, line {line}")).says("it reads as 3.909, not 3.908");
}

/// The warning of `protocol FILE`, if there is one.
fn warning_of(text: &str) -> Option<String> {
    let stderr = Scratch::new().write("mine.toml", text).run("protocol mine.toml").exits(0).stderr;
    stderr.lines().find(|line| line.starts_with("warning:")).map(String::from)
}

#[test]
fn a_sent_voltage_that_has_lost_its_meaning_is_warned_of() {
    let means = r#"unit = "V", means = "charger.voltage", tolerance = 1"#;
    for (name, message) in [("alder", "identity"), ("birch", "offer"), ("cedar", "identity"), ("willow", "offer")] {
        let text = read(&format!("docs/examples/{name}.toml"));
        assert_eq!(warning_of(&text), None, "{name}");
        let line = text.lines().position(|line| line.contains(means)).unwrap() + 1;
        for forgotten in [r#"unit = "V""#, r#"unit = "MV", value = 58.4"#] {
            let warning = warning_of(&text.replace(means, forgotten)).unwrap();
            assert!(warning.contains(&format!("`voltage` in message `{message}` (line {line})")), "{warning}");
        }
    }
}

#[test]
fn a_charger_is_warned_of_even_when_no_meaning_is_left() {
    let means = [r#", means = "charger.voltage", tolerance = 1"#, r#", means = "identity""#];
    let means = means.into_iter().chain([r#", means = "battery.voltage""#, r#", means = "battery.current""#]);
    let text = means.fold(read("docs/examples/birch.toml"), |text, means| text.replace(means, ""));
    let warning = warning_of(&text).unwrap();
    assert!(warning.contains("`offer`") && !warning.contains("`request`"), "{warning}");
}

#[test]
fn of_the_built_in_protocols_only_one_has_a_charger_whose_voltage_is_untested() {
    let warned: Vec<_> = builtin::ALL.iter().filter_map(|(name, text)| warning_of(text).and(Some(*name))).collect();
    assert_eq!(warned, ["elcon"]);
    let confirmed = builtin::text("elcon").unwrap().replace(r#"["identity"]"#, r#"["identity", "voltage"]"#);
    assert_eq!(warning_of(&confirmed), None);
}

#[test]
fn words_from_manuals_lead_to_ours() {
    let (file, scratch) = (read("docs/examples/acme.toml"), Scratch::new());
    for (ours, theirs, hint) in [
        ("\"i16\"", "\"int16_t\"", "did you mean `i16`?"),
        ("order =", "endian =", "did you mean `order`?"),
        ("\"little\"", "\"LE\"", "did you mean `little`?"),
        ("crc-16/modbus", "CRC16", "any of many CRCs"),
        ("type = \"i16\"", "size = 2", "give the field a number's type"),
    ] {
        scratch.write("mine.toml", file.replacen(ours, theirs, 1)).run("protocol mine.toml").exits(2).says(hint);
    }
}

#[test]
fn a_rule_that_can_never_work_is_found_with_its_line_and_its_whole_cause() {
    let (file, scratch) = (read("docs/examples/alder.toml"), Scratch::new());
    let (_, proof) = file.lines().find_map(|line| line.split_once("proof = \"")).unwrap();
    let proof = proof.split('"').next().unwrap();
    for (wrong, cause) in [
        ("hmac_sha265(key, key)[0..4]", "Function not found: hmac_sha265"),
        ("sha256(key)", "it takes 4 bytes, and the expression gives 32"),
        ("sha256(key)[30..34]", "there are only 32 bytes"),
        ("key - 1", "Function not found"),
    ] {
        let run = scratch.write("mine.toml", file.replace(proof, wrong)).run("protocol mine.toml");
        run.exits(2).says("mine.toml, line ").says("this rule can never work").says(cause);
    }
    for sound in ["aes_encrypt(key, pad(key, 32))[0..4]", "if charging { key[20..24] } else { 1 / 0 }"] {
        scratch
            .write("mine.toml", file.replace(proof, sound))
            .run("protocol mine.toml")
            .exits(0)
            .prints("alder has 6 messages");
    }
}

#[test]
fn a_key_with_no_effect_is_warned_of_and_an_unquoted_name_is_explained() {
    let with = |field: &str| {
        format!("{}\n[message.extra]\ncommand = 0x77\nfields = [{field}]\n", read("docs/examples/acme.toml"))
    };
    for (field, key) in [
        ("{ name = 'a', type = 'text', size = 4, order = 'little' }", "`order` has no effect"),
        ("{ name = 'a', type = 'text', pad = 32 }", "`pad` has no effect"),
        ("{ name = 'a', type = 'u8' }, { check = 'sum8', value = 1 }", "`value` has no effect"),
    ] {
        assert!(warning_of(&with(field)).unwrap().contains(key), "{field}");
    }
    assert_eq!(warning_of(&with("{ name = 'a', type = 'text', size = 'u16', order = 'little' }")), None);
    let unquoted = with("").replace("message.extra", "message.状态");
    Scratch::new().write("mine.toml", unquoted).run("protocol mine.toml").exits(2).says("put it in quotes");
}

#[test]
fn a_rule_that_works_only_after_another_or_with_one_size_is_not_refused() {
    let text = "version = 1\nname = 'echo'
        frame = [{ bytes = 'AA' }, { name = 'id', type = 'u8' }, { type = 'u8', counts = 'data' }, { name = 'data' }]
        message.hello = { from = 'battery', id = 1, fields = [{ name = 'serial', size = 'rest' }] }
        message.bye = { from = 'battery', id = 2 }
        message.echo = { from = 'charger', id = 3, fields = [{ name = 'copy', size = 7 }] }
        charger = [
          { on = 'hello', set = { kept = 'hello.serial' }, goto = 'known' },
          { on = 'bye', set = { kept = 0 }, goto = 'start' },
          { in = 'known', send = 'echo', with = { copy = 'reversed(kept) + hex(\"00\")' } },
        ]";
    Scratch::new().write("mine.toml", text).run("protocol mine.toml").exits(0).prints("echo has 3 messages");
}
