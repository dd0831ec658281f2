//! A saved finding of the on-wire fuzzer reads back as it was written, and whatever loads is within its limits.

use lab::fuzz::case::{Finding, FuzzCase, Symptom};
use model::error::Result;
use model::side::Side;
use model::tamper::{Edit, Step, Target};

use crate::choices::Choices;
use crate::saved::Editor;

pub fn check(input: &[u8]) {
    let choices = &mut Choices(input);
    if choices.byte() % 4 == 3 {
        return any_file(choices.0);
    }
    let (editor, place, width, patch) = (Editor::choose(choices), choices.word(), choices.below(8), choices.bytes(15));
    let finding = finding(choices);
    let mut file = editor.save(&finding.to_json());
    assert_eq!(load(&file).ok().as_ref(), is_playable(&finding).then_some(&finding));

    let at = usize::from(place) % file.len();
    file.splice(at..file.len().min(at + width), patch.iter().copied());
    any_file(&file);
}

/// As `--replay` does it: the file is read, and then its steps are held against the protocol.
fn load(file: &[u8]) -> Result<Finding> {
    let (finding, dialogue) = (Finding::parse(file)?, appendix_a::default_product().dialogue()?);
    for case in &finding.cases {
        assert_eq!(case.describe(&*dialogue)?.split("; ").count(), case.steps.len().max(1));
    }
    Ok(finding)
}

fn any_file(file: &[u8]) {
    match load(file) {
        Ok(finding) => {
            assert!(is_playable(&finding), "{finding:?}");
            assert_eq!(Finding::parse(finding.to_json().as_bytes()).unwrap(), finding);
        }
        Err(error) => assert!(error.hint().is_some(), "no hint: {error}"),
    }
}

/// A patch stays in front of the checksum, and nothing holds the line for long.
fn is_playable(finding: &Finding) -> bool {
    let fits = |step: &Step| match &step.edit {
        Edit::Patch { offset, bytes } => usize::from(*offset) + bytes.len() <= 8,
        Edit::Prefix(bytes) => bytes.len() <= 1024,
        Edit::Flood { count, .. } => *count <= 1024,
        _ => true,
    };
    !finding.cases.is_empty() && finding.cases.iter().all(|case| case.steps.len() <= 32 && case.steps.iter().all(fits))
}

fn finding(choices: &mut Choices) -> Finding {
    let (device, symptom) =
        (choices.pick(&[Side::Battery, Side::Charger]), choices.pick(&[Symptom::Current, Symptom::Hang]));
    let (seed, confirmed) = (u64::from_be_bytes([(); 8].map(|()| choices.byte())), choices.flag());
    let cases = (0..choices.pick(&[1, 2, 3, 0])).map(|_| FuzzCase {
        name: String::from_utf8_lossy(choices.bytes(12)).replace(|c: char| !c.is_ascii(), "例"),
        steps: (0..choices.pick(&[1, 2, 3, 0, 32, 33])).map(|_| step(choices)).collect(),
    });
    Finding::new(device, symptom, seed, confirmed, cases.collect())
}

fn step(choices: &mut Choices) -> Step {
    let (byte, word) = (choices.byte(), choices.word());
    let edit = match choices.byte() % 10 {
        0 => Edit::Patch { offset: (byte % 10).into(), bytes: choices.bytes(8).to_vec() },
        1 => Edit::XorChecksum(byte.into()),
        2 => Edit::SetChecksum(byte.into()),
        3 => Edit::Cut(byte.into()),
        4 => Edit::Drop,
        5 => Edit::Repeat(byte),
        6 => Edit::DelayMs(word),
        7 => Edit::Stale,
        8 => Edit::Prefix(vec![byte; choices.pick(&[1, 0, 9, 1024, 1025])]),
        _ => Edit::Flood { byte, count: word % 1100 },
    };
    let targets =
        [Target::Any, Target::Named("basic".into()), Target::coded("limit", word), Target::coded("setting", word)];
    let on = targets[choices.pick(&[0, 1, 2, 3])].clone();
    Step { after: choices.byte(), ..Step::new(on, edit) }
}
