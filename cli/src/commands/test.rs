use std::io::Write;
use std::time::Duration;

use lab::protection::{self};
use lab::rehearsal;
use lab::run::Procedure;
use lab::standards::{Standard, clauses};
use lab::suite::{Duty, Method, Suite};
use lab::suites::{self, Options, Plan};
use model::error::Result;
use model::phrases::printable;
use model::product::Product;
use model::text::text;
use report::padded;

use super::Status;
use super::arguments::{choice, duration};
use super::bench::BenchArgs;
use crate::console;

/// Run a test suite, and end in pass, fail or inconclusive
#[derive(clap::Args)]
#[command(after_help = "Examples:
  protosniff test charge sim:pack-ignores-checksum   # exit 1
  protosniff test charge --list
  protosniff test screen sim:pack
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
        if !self.list {
            let needs_port = self.method == Method::B;
            return self.bench.run(
                Procedure::Suite { suite: self.suite, options, strict: self.strict },
                needs_port,
                None,
            );
        }
        let product = self.bench.known_product()?;
        if clauses::has(self.suite) {
            list_protection(&protection::Plan::new(self.suite, &product, &options)?)?;
        } else {
            list(self.suite, suites::plan(self.suite, &product, &options)?, &product, self.bench.through.is_some())?;
        }
        Ok(Status::Done)
    }
}

/// A described protocol's cases come with their bytes, for the user to compare with the maker's manual.
fn list(suite: Suite, plan: Plan, product: &Product, is_relayed: bool) -> Result<()> {
    let print = |line: String| writeln!(std::io::stdout(), "{}", printable(&line));
    let lang = console::lang();
    for case in plan.cases {
        let (kind, expected) = (padded(case.kind.text().get(lang), 8), case.expect.text());
        let words = case.sent.clone().then(&text!("Expected:", "预期：")).then(&expected);
        print(format!("{:<21} {kind} {}", case.name, words.get(lang)))?;
        if !is_relayed
            && case.vary.is_none()
            && product.protocol().description().is_some()
            && product.dialogue().is_ok()
        {
            for record in rehearsal::first_writes(&case, suite.device(), product)? {
                print(format!("{:22}{}  {}", "", record.medium.show(&record.raw), record.words))?;
            }
        }
    }
    let lacking = lang.pick("not applicable. ", "不适用。");
    plan.not_applicable
        .iter()
        .try_for_each(|(name, reason)| Ok(print(format!("{name:<21} {lacking}{}", reason.get(lang)))?))
}

fn list_protection(plan: &protection::Plan) -> Result<()> {
    let lang = console::lang();
    let gaps = plan.clause.gaps.iter().map(|gap| ("not covered".into(), gap.text()));
    for (name, words) in plan.outline().into_iter().chain(gaps) {
        writeln!(std::io::stdout(), "{} {}", padded(&lang.words(name), 21), printable(words.get(lang)))?;
    }
    Ok(())
}
