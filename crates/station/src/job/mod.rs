//! A job's file: the product, the suites, the fixtures, and the details of its report.

mod details;
pub mod keys;
mod language;
mod product;

use std::path::{Path, PathBuf};

pub use language::language;

use capture::files;
use hardware::instruments::Choice;
use hardware::link::Address;
use jiff::civil::Time;
use lab::sim::Port;
use lab::standards::{self, Standard};
use lab::suite::{Method, Suite};
use model::counting::Order;
use model::document::{Document, Format, Node, Source, Table};
use model::encoding::{decode_file, with_ascii_twins};
use model::error::{Error, Result};
use model::phrases::{excerpt, suggest};
use model::text::Lang;
use report::certificate::Details;

pub const VERSION: u32 = 1;
pub const EXAMPLE: &str = include_str!("example.toml");
const LONGEST_LIST: usize = 500;
const FORMAT: Format = Format { usual_hint: "compare it with `protosniff job`", synonym: |_| None };

/// A value, with where it stands in the job's text.
#[derive(Clone)]
pub struct Placed<T> {
    pub value: T,
    pub at: usize,
}

pub struct Job {
    pub path: PathBuf,
    /// What its runs and reports are filed under, since several jobs can share a folder.
    pub id: String,
    text: String,
    /// One run for each. A suite that the standards disagree on comes once for each of them.
    pub steps: Vec<Placed<(Suite, Option<Standard>)>>,
    profile: Placed<String>,
    protocol: Option<Placed<String>>,
    key: Option<Placed<String>>,
    pub method: Method,
    pub is_strict: bool,
    pub lang: Lang,
    /// When each begins, in order.
    pub shifts: Vec<Time>,
    pub fixtures: Vec<Placed<Wiring>>,
    pub details: Details,
}

/// What a fixture is connected to.
#[derive(Clone)]
pub struct Wiring {
    pub name: String,
    pub port: Option<Port>,
    pub through: Option<Port>,
    pub meter: Option<Choice>,
    pub supply: Option<Choice>,
    /// Empty for all.
    pub suites: Vec<Suite>,
}

fn placed<T>(node: Node, value: T) -> Placed<T> {
    Placed { value, at: node.offset() }
}

impl Job {
    /// Reads no other file, so that a report can be made when the protocol or its key is long gone.
    pub fn load(path: &Path) -> Result<Self> {
        Self::parse(path, &files::read_small(path, "job")?)
    }

    pub fn parse(path: &Path, bytes: &[u8]) -> Result<Self> {
        let (origin, text) = (path.display().to_string(), decode_file(bytes));
        let document = Document::parse(&FORMAT, &origin, &text)?;
        check_kind(document.root())?;
        let file = document.root().table(&keys::FILE)?;
        file.need("version", "1")?.whole(1..=VERSION)?;
        if let Some(node) = file.known.iter().find_map(|(_, list)| list.list().get(LONGEST_LIST).copied()) {
            return Err(node.fault(format!("a list has over {LONGEST_LIST} entries"), "split the job"));
        }

        let standards = file.list("standards").map(Node::named).collect::<Result<Vec<Standard>>>()?;
        let (mut steps, mut tests) = (Vec::new(), Vec::new());
        let listed = file.need("suites", "[\"charge\"]")?;
        for node in listed.list() {
            let suite = node.named()?;
            if tests.iter().any(|(earlier, _)| *earlier == suite) {
                return Err(node.fault(format!("`{suite}` is listed twice"), "take one out"));
            }
            let cited = cited(suite, &standards).map_err(|error| node.blame(error))?;
            let runs = if standards::agree_on(suite) { &cited[..1] } else { &cited };
            steps.extend(runs.iter().map(|&standard| placed(node, (suite, standard))));
            tests.extend(cited.into_iter().map(|standard| (suite, standard)));
        }
        if steps.is_empty() {
            return Err(listed.fault("there is no suite here", "name one, as suites = [\"charge\"]"));
        }
        let suites: Vec<_> = tests.iter().map(|(suite, _)| *suite).collect();
        let fixtures = fixtures(&file, &suites)?;
        let path_at = |node: Node| Ok(placed(node, node.text()?.trim().to_owned()));
        let mut shifts = file.list("shifts").map(time_of_day).collect::<Result<Vec<_>>>()?;
        shifts.order_by(Time::cmp);
        Ok(Self {
            path: path.into(),
            id: file.read("id", Node::typed)?.map_or_else(|| file_name(path), String::from),
            steps,
            profile: path_at(file.need("profile", "\"pack.toml\"")?)?,
            protocol: file.read("protocol", path_at)?,
            key: file.read("key", path_at)?,
            method: file.read("method", Node::named)?.unwrap_or_default(),
            is_strict: file.flag("strict")?,
            lang: file.read("lang", Node::named)?.unwrap_or(Lang::En),
            shifts,
            details: Details { tests, ..details::read(&file, &suites, &fixtures)? },
            fixtures,
            text: text.clone(),
        })
    }

    pub fn blame<T>(&self, place: &Placed<T>, error: Error) -> Error {
        Source { origin: &self.path.display().to_string(), text: &self.text }.locate(place.at, error, FORMAT.usual_hint)
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The folder of its runs.
    pub fn results(&self) -> PathBuf {
        self.path.with_file_name("results")
    }

    /// A job with several never guesses, since a verdict would then go to the pack in another fixture.
    pub fn fixture(&self, name: Option<&str>) -> Result<Placed<Wiring>> {
        let names = || self.fixtures.iter().map(|fixture| &*fixture.value.name);
        match (name, &self.fixtures[..]) {
            (None, [only]) => Ok(only.clone()),
            (None, _) => Err(Error::new(
                format!("{} has several fixtures", self.path.display()),
                format!("name one with --fixture: {}", names().collect::<Vec<_>>().join(", ")),
            )),
            (Some(name), all) => all.iter().find(|fixture| fixture.value.name == name).cloned().ok_or_else(|| {
                Error::new(
                    format!("{} has no fixture `{}`", self.path.display(), excerpt(name)),
                    suggest(name, names()),
                )
            }),
        }
    }
}

/// The file's name, as the disk spells it.
fn file_name(path: &Path) -> String {
    path.canonicalize().unwrap_or(path.into()).file_name().unwrap_or_default().to_string_lossy().into()
}

/// A newer job or another kind of file has unknown keys, which are not what is wrong with it.
fn check_kind(root: Node) -> Result<()> {
    for (key, node) in root.entries()? {
        if key == "version" && node.whole(VERSION + 1..=u32::MAX).is_ok() {
            return Err(node.fault("this job is of a later version", "open it with a newer protosniff"));
        } else if ["battery", "charger", "message"].contains(&key) {
            let hint = "put them in a file of their own, and name it in a job; `protosniff job` prints one";
            return Err(node.fault("these keys are a profile's or a protocol's, and not a job's", hint));
        }
    }
    Ok(())
}

/// Those of the job's standards that have a clause for `suite`. Never empty.
fn cited(suite: Suite, standards: &[Standard]) -> Result<Vec<Option<Standard>>> {
    let having = |all: &[Standard]| -> Vec<_> {
        let is_listed =
            |standard: &Standard| all.contains(standard) && Standard::clause(Some(*standard), suite).is_ok();
        Standard::ALL.into_iter().filter(is_listed).collect()
    };
    match (having(standards), having(&Standard::ALL)) {
        (_, all) if standards.is_empty() || all.is_empty() => Ok(vec![all.first().copied()]),
        (cited, all) if cited.is_empty() => {
            let names = all.iter().map(ToString::to_string).collect::<Vec<_>>().join(" or ");
            Err(Error::new(format!("none of the job's standards has a clause for `{suite}`"), format!("add {names}")))
        }
        (cited, _) => Ok(cited.into_iter().map(Some).collect()),
    }
}

/// A list of some of the job's `suites`.
fn some_of(table: &Table, suites: &[Suite]) -> Result<Vec<Suite>> {
    let one = |node: Node| match node.named()? {
        suite if suites.contains(&suite) => Ok(suite),
        suite => Err(node.fault(format!("`{suite}` is not among the job's suites"), "add it at the top of the job")),
    };
    table.list("suites").map(one).collect()
}

fn fixtures(file: &Table, suites: &[Suite]) -> Result<Vec<Placed<Wiring>>> {
    let mut fixtures = Vec::<Placed<Wiring>>::new();
    for (number, node) in (1..).zip(file.list("fixture")) {
        let table = node.table(&keys::FIXTURE)?;
        let name = table.read("name", Node::typed)?.map_or(number.to_string(), String::from);
        if fixtures.iter().any(|earlier| earlier.value.name == name) {
            let cause = format!("two fixtures are called `{}`", excerpt(&name));
            return Err(table.get("name").unwrap_or(node).fault(cause, "give each a name of its own"));
        }
        let (port, through) = (table.read("port", port)?, table.read("through", port)?);
        let (meter, supply) = (table.read("meter", instrument)?, table.read("supply", instrument)?);
        for (key, choice) in [("meter", &meter), ("supply", &supply)] {
            if matches!((choice, &port), (Some(Choice::Scpi(its)), Some(Port::Real(ours))) if its == ours) {
                return Err(table.need(key, "")?.fault("this is the sample's own port", "name the instrument's"));
            }
        }
        fixtures.push(placed(node, Wiring { name, port, through, meter, supply, suites: some_of(&table, suites)? }));
    }
    if fixtures.is_empty() {
        return Err(file.fault("there is no fixture", "add [[fixture]], with its port, meter and supply"));
    }
    Ok(fixtures)
}

/// Jobs are passed around, so one never names a link to make.
fn port(node: Node) -> Result<Port> {
    fn makes_a_port(address: &Address) -> bool {
        if let Address::CanAdapter(_, inner, _) = address {
            makes_a_port(inner)
        } else {
            matches!(address, Address::Pty(_))
        }
    }
    match node.text()?.trim().parse().map_err(|error| node.blame(error))? {
        Port::Real(address) if makes_a_port(&address) => {
            Err(node.fault("a job cannot make a pseudo-terminal", "give it on the command line, with --port"))
        }
        port => Ok(port),
    }
}

fn instrument(node: Node) -> Result<Choice> {
    match node.text()?.trim() {
        typed if typed.to_lowercase().starts_with("cmd:") => Err(node.fault(
            "a job never names a program to run, since jobs are passed around",
            "give it on the command line, with --meter or --supply",
        )),
        typed => typed.parse().map_err(|error| node.blame(error)),
    }
}

fn time_of_day(node: Node) -> Result<Time> {
    let typed = with_ascii_twins(node.typed()?);
    let mut numbers = typed.split(':').map(|number| number.trim().parse().ok());
    let time = numbers.next().flatten().zip(numbers.next().flatten());
    time.and_then(|(hour, minute)| Time::new(hour, minute, 0, 0).ok())
        .ok_or_else(|| node.fault(format!("`{}` is no time of day", excerpt(&typed)), "write it as \"08:00\""))
}
