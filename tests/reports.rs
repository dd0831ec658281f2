//! What a report says of the standard, the description and the cases that were left out.

use crate::support::{Scratch, repository, run};

const KEY: &str = "5ec2e75ec2e700112233445566778899";

#[test]
fn gb43854_is_cited_for_charging_alone_with_titles_in_chinese() {
    let scratch = Scratch::new();
    scratch.run("test charge sim:pack --standard gb43854 --case noise --lang zh --report out").exits(3);
    let (json, html) = (scratch.json("out/report.json"), scratch.read("out/report.html"));
    assert_eq!((&json["standard"], &json["description"]), (&"gb43854".into(), &serde_json::Value::Null));
    assert!(json["cases"].as_array().unwrap().iter().any(|case| case["title"] == "Random bytes"));
    assert!(["GB 43854-2024", "5.2.5, 6.4.5", "20 ± 5 °C", "随机字节"].iter().all(|words| html.contains(words)));
    run("test hot sim:pack --standard gb43854").exits(2).says("no clause for `hot`");
}

#[test]
fn cases_that_are_not_applicable_have_lines_of_their_own() {
    let scratch = Scratch::new();
    let ran = scratch.run("test charge sim:pack --protocol @/docs/examples/birch.toml --report out").exits(0);
    let json = scratch.json("out/report.json");
    let left_out = json["not_applicable"].as_array().unwrap();
    assert!(!left_out.is_empty());
    for case in left_out {
        let [name, reason] = ["name", "reason"].map(|key| case[key].as_str().unwrap());
        assert!(
            ran.stdout.lines().any(|line| line.starts_with("n/a") && line.contains(name) && line.ends_with(reason))
        );
        assert!(!ran.stdout.lines().last().unwrap().contains(reason));
    }
    assert_eq!(scratch.read("out/report.html").matches("NOT APPLICABLE").count(), left_out.len());
}

#[test]
fn a_report_holds_the_description_and_never_the_key() {
    let scratch = Scratch::new();
    scratch.write("k.hex", KEY);
    scratch
        .run("test charge sim:pack --protocol @/docs/examples/alder.toml --key k.hex --case silence --report out")
        .exits(3);
    let text = std::fs::read_to_string(repository("docs/examples/alder.toml")).unwrap();
    assert_eq!(scratch.json("out/report.json")["description"]["text"], text);
    assert!(scratch.read("out/report.html").contains("Description of the protocol</h2><pre>"));
    for file in std::fs::read_dir(scratch.path("out")).unwrap() {
        let bytes = std::fs::read(file.unwrap().path()).unwrap();
        let text = String::from_utf8_lossy(&bytes).to_lowercase().replace(' ', "");
        assert!(!text.contains(KEY) && !hex::encode(&bytes).contains(KEY));
    }
}
