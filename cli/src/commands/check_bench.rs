use hardware::instruments::Choice;
use lab::bench_check::{BenchCheck, State};
use lab::run::{BenchSpec, check_bench};
use lab::sim::Port;
use lab::suite::Suite;
use lab::verdict::Verdict;
use model::error::{Error, Result};
use model::phrases::printable;
use model::text::Lang;
use report::padded;

use super::Status;
use super::arguments::{PORT_HELP, ProfileArgs, choice};
use super::bench::{METER_HELP, SUPPLY_HELP};
use crate::attendant::{Shown, attend};
use crate::console::{self, BAD, GOOD, ODD};
use crate::keyboard::Keyboard;

/// Check the meter, the supply and the port as a test would, and say what to change
#[derive(clap::Args)]
#[command(after_help = "Examples:
  protosniff check-bench sim:pack
  protosniff check-bench sim:pack-meter-offset   # exit 3
  protosniff check-bench COM3 --profile pack.toml --meter tcp://dmm.lab:5025 --supply tcp://psu.lab:5555")]
pub struct Args {
    #[arg(help = PORT_HELP)]
    port: Option<Port>,
    #[command(flatten)]
    profile: ProfileArgs,
    #[arg(long, value_name = "M", help = METER_HELP)]
    meter: Option<Choice>,
    #[arg(long, value_name = "S", help = SUPPLY_HELP)]
    supply: Option<Choice>,
    /// The suite that the bench is wired for [default: charge, or charger for sim:charger]
    #[arg(long, value_parser = choice::<Suite>())]
    suite: Option<Suite>,
    /// The language of the findings and the messages
    #[arg(long, default_value = "en", ignore_case = true, value_parser = choice::<Lang>())]
    lang: Lang,
    /// Switch the supply on without asking
    #[arg(long, short)]
    yes: bool,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let Self { port, profile, meter, supply, suite, lang, yes } = self;
        if port.is_none() && meter.is_none() && supply.is_none() {
            return Err(Error::new("there is nothing to check", "give a PORT, --meter or --supply"));
        }
        let is_charger = matches!(&port, Some(Port::Sim(spec)) if spec.side == Suite::Charger.device());
        let suite = suite.unwrap_or(if is_charger { Suite::Charger } else { Suite::Charge });
        let mut bench = BenchSpec { port, meter, supply, is_unattended: yes, ..BenchSpec::default() };
        let product = if bench.is_simulated() { profile.load_device()? } else { profile.load()? };
        let cancel;
        (cancel, bench.guard) = super::guard::protect(bench.supply.is_some())?;
        let found = attend(lang, Shown::Everything, &mut Keyboard::default(), |operator, events| {
            check_bench(&bench, &product, suite, operator, events, cancel)
        })?;
        let lines: String = found.checks.iter().map(|check| line(check, lang) + "\n").collect();
        let style = if found.verdict == Verdict::Pass { GOOD } else { BAD };
        console::print_keeping_status(&format!("{lines}{style}{}{style:#}\n", printable(found.reason.get(lang))))?;
        Ok(found.verdict.into())
    }
}

fn line(check: &BenchCheck, lang: Lang) -> String {
    let style = match check.state {
        State::Good => GOOD,
        State::NotChecked => ODD,
        State::Poor | State::Unusable => BAD,
    };
    let state = padded(check.state.text().get(lang), lang.pick(11, 6));
    let (title, colon) = (check.title.get(lang), lang.pick(": ", "："));
    format!("{style}{state}{style:#} {title}{colon}{}", printable(check.words().get(lang)))
}
