//! A job is refused with its line and a hint, or it has work to do, and names no program and no link to make.

use hardware::instruments::Choice;
use hardware::link::Address;
use lab::sim::Port;
use station::job::{EXAMPLE, Job};

use crate::choices::Choices;

/// Whole lines keep the file good TOML, so that they reach the job's own rules.
const LINES: &[&str] = &[
    "[[fixture]]",
    "name = '1'",
    "port = 'PTY:link'",
    "through = 'slcan:pty'",
    "meter = ' Cmd:meter'",
    "supply = 'cmd:supply'",
    "supply = 'ask'",
    "suites = []",
    "shifts = ['20:00', 08:00:00]",
];

pub fn check(input: &[u8]) {
    run(input);
}

/// Says whether the file was a job.
pub fn run(input: &[u8]) -> bool {
    let choices = &mut Choices(input);
    let mut file = EXAMPLE.as_bytes().to_vec();
    for _ in 0..=choices.below(4) {
        let at = choices.below(file.len() + 1);
        if choices.flag() {
            file.splice(at..file.len().min(at + choices.below(16)), choices.bytes(63).iter().copied());
        } else {
            let start = file[..at].iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
            file.splice(start..start, choices.pick(LINES).bytes().chain([b'\n']));
        }
    }
    any_file(choices.0);
    any_file(&file)
}

fn any_file(file: &[u8]) -> bool {
    let shown = String::from_utf8_lossy(file);
    let job = match Job::parse("job".as_ref(), file) {
        Ok(job) => job,
        Err(error) => {
            assert!(error.hint().is_some() && error.cause().starts_with("job, line "), "{error}\n{shown}");
            return false;
        }
    };
    assert!(!job.steps.is_empty() && !job.fixtures.is_empty() && job.shifts.is_sorted(), "{shown}");
    for fixture in &job.fixtures {
        let wiring = &fixture.value;
        assert_eq!(job.fixture(Some(&wiring.name)).unwrap().at, fixture.at, "two have one name:\n{shown}");
        let mut ports = [&wiring.port, &wiring.through].into_iter().flatten();
        assert!(!ports.any(|port| matches!(port, Port::Real(address) if makes_a_link(address))), "{shown}");
        assert!(![&wiring.meter, &wiring.supply].iter().any(|it| matches!(it, Some(Choice::Program(_)))), "{shown}");
    }
    true
}

fn makes_a_link(address: &Address) -> bool {
    match address {
        Address::CanAdapter(_, port, _) => makes_a_link(port),
        other => matches!(other, Address::Pty(_)),
    }
}
