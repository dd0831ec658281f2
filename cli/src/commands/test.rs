use std::io::Write;
use std::time::Duration;

use lab::protection::clauses;
use lab::record::Subject;
use lab::rig::{Duty, Rig};
use lab::standards::Standard;
use lab::suites::{self, Method, Options, Plan, Suite};
use lab::verdict::Verdict;
use lab::{rehearsal, runner};
use model::cancel::CancelToken;
use model::error::Result;
use model::phrases::{printable, spaced_hex};
use model::product::Product;
use model::text::text;

use super::Status;
use super::arguments::{choice, duration};
use super::bench::BenchArgs;
use super::session::Session;
use super::setup::Setup;

/// Run a test suite, and end in pass, fail or inconclusive
#[derive(clap::Args)]
#[command(after_help = "Examples:
  protosniff test charge sim:pack-ignores-checksum   # exit 1
  protosniff test charge --list
  protosniff test charge COM3 --through COM5 --profile pack.toml --meter COM4 --supply ask
  protosniff test charge COM3 --profile pack.toml --meter tcp://dmm.lab:5025 --supply ask --report out")]
pub struct Args {
    /// What to test
    #[arg(value_parser = choice::<Suite>())]
    suite: Suite,
    #[command(flatten)]
    bench: BenchArgs,
    /// The document whose clause is cited, and whose soak times apply [default: the first that has the suite]
    #[arg(long, ignore_case = true, value_parser = choice::<Standard>())]
    standard: Option<Standard>,
    /// For `charge`. With a, the PORT is optional and only listened to
    #[arg(long, default_value = "b", ignore_case = true, value_parser = choice::<Method>())]
    method: Method,
    /// Let advisory cases decide the verdict too
    #[arg(long)]
    strict: bool,
    /// List the cases, and run nothing
    #[arg(long)]
    list: bool,
    /// Run only this case. A partial run is never a pass
    #[arg(long = "case", value_name = "NAME", value_delimiter = ',')]
    only: Vec<String>,
    /// For `hot`, `cold` and `hot-discharge`: another soak time. A shorter one is never a pass
    #[arg(long, value_name = "TIME", value_parser = duration)]
    soak: Option<Duration>,
    /// For `hot`, `cold` and the protection suites: another watch time. A shorter one is never a pass
    #[arg(long, value_name = "TIME", value_parser = duration)]
    watch: Option<Duration>,
    /// With a learned or relayed protocol: do not find out which bytes the pack checks
    #[arg(long)]
    no_byte_map: bool,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let options = Options {
            standard: self.standard,
            method: self.method,
            only: self.only,
            soak: self.soak,
            watch: self.watch,
            skips_byte_map: self.no_byte_map,
        };
        self.bench.check_through(self.suite.duty() == Duty::Charging && self.method == Method::B)?;
        if clauses::has(self.suite) {
            return super::protection::test(self.suite, &options, self.bench, self.list);
        }
        if self.list {
            let product = self.bench.known_product()?;
            let plan = suites::plan(self.suite, &product, &options)?;
            return list(self.suite, plan, &product, self.bench.through.is_some()).map(|()| Status::Done);
        }
        let (setup, product) = self.bench.into_setup(self.method == Method::B)?;
        run_suite(self.suite, &options, self.strict, &setup, &product, &crate::signals::catch()?).map(Status::from)
    }
}

/// A described protocol's cases come with their bytes, for the user to compare with the maker's manual.
fn list(suite: Suite, plan: Plan, product: &Product, is_relayed: bool) -> Result<()> {
    let print = |line: String| writeln!(std::io::stdout(), "{}", printable(&line));
    for case in plan.cases {
        print(format!(
            "{:<21} {:<8} {} Expected: {}",
            case.name,
            case.kind.text().en,
            case.sent.en,
            case.expect.text().en
        ))?;
        if !is_relayed && product.protocol().description().is_some() && product.dialogue().is_ok() {
            for record in rehearsal::first_writes(&case, suite.device(), product)? {
                print(format!("{:22}{}  {}", "", spaced_hex(&record.raw), record.words))?;
            }
        }
    }
    plan.not_applicable
        .iter()
        .try_for_each(|(name, reason)| Ok(print(format!("{name:<21} not applicable. {}", reason.en))?))
}

pub fn run_suite(
    suite: Suite,
    options: &Options,
    strict: bool,
    setup: &Setup,
    product: &Product,
    cancel: &CancelToken,
) -> Result<Verdict> {
    // The names of the cases are not known until the protocol is.
    let only = if setup.learns() { Vec::new() } else { options.only.clone() };
    let mut plan = suites::plan(suite, product, &Options { only, ..options.clone() })?;
    let mut session = Session::open(setup, product, suite.device(), suite.duty(), cancel)?;
    let time = |plan: &Plan, rig: &Rig| {
        plan.survey.expected_time(rig) + plan.cases.iter().map(|case| runner::expected_time(rig, case)).sum()
    };
    let (standard, clause, method) = (plan.standard, plan.clause.clone(), options.method);
    let subject = |not_applicable| Subject::Suite { suite, method, standard, clause, strict, not_applicable };
    if setup.learns() {
        let warning = plan.survey.warning().unwrap_or_default();
        let then = text!("The cases of `{suite}` follow.", "随后执行 {suite} 的各用例。").then(&warning);
        if let Some(conclusion) = session.learn(&then, time(&plan, &session.rig), suite == Suite::Charge)? {
            return session.finish(subject(Vec::new()), conclusion);
        }
        plan = suites::plan(suite, &session.product, options)?;
        plan.cases.retain(|case| session.earlier.iter().all(|outcome| outcome.name != case.name));
    }
    let names = plan.cases.iter().map(|case| &*case.name).collect::<Vec<_>>().join(", ");
    let cases = text!("These cases will be run: {names}.", "将执行以下用例：{names}。");
    session.begin(&cases.then(&plan.survey.warning().unwrap_or_default()), time(&plan, &session.rig))?;
    let (subject, tell) = (subject(plan.not_applicable.clone()), session.teller());
    let conclusion = runner::run(&mut session.rig, plan, strict, tell);
    session.finish(subject, conclusion)
}
