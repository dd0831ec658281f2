use std::io::Write;

use hardware::instruments::Choice;
use lab::case::Case;
use lab::checks::{self, Check, State};
use lab::notice;
use lab::protection::{self, clauses};
use lab::sim::Port;
use lab::suites::{self, Options, Suite};
use model::error::{Error, Result};
use model::phrases::printable;
use model::product::Product;
use model::text::{Lang, text};
use report::padded;

use super::Status;
use super::arguments::{PORT_HELP, ProfileArgs, choice};
use super::bench::{METER_HELP, SUPPLY_HELP};
use super::session::Session;
use super::setup::Setup;
use crate::console::{self, BAD, GOOD, ODD};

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
    /// The language of the findings and any prompts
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
        let setup = Setup { port, meter, supply, lang, yes, ..Setup::default() };
        let product = if setup.is_simulated() { profile.load_device()? } else { profile.load()? };
        let knows_device = product.profile.require_device().is_ok();
        // A real device is never offered the limits of a default profile.
        let control = if knows_device && setup.port.is_some() { control(suite, &product)? } else { None };

        let cancel = crate::signals::catch()?;
        let mut rig = Session::open(&setup, &product, suite.device(), suite.duty(), &cancel)?.rig;
        if !knows_device {
            rig.charge_volts = f64::INFINITY;
        }
        checks::open(&mut rig, suite.duty());
        if rig.has_supply() && rig.halted.is_none() {
            let words = text!(
                "The supply will be switched on briefly at its present settings, and the device may pass current.",
                "电源将按当前设定短暂打开，被测设备可能出现电流。"
            );
            if !setup.is_simulated() {
                console::say(ODD, lang.pick("safety:", "安全须知："), words.get(lang));
            }
            if yes || setup.is_simulated() || notice::accept(&mut rig).is_ok() {
                let control = control.as_ref().filter(|_| rig.has_meter());
                checks::with_power(&mut rig, control);
            } else if !cancel.is_cancelled() {
                rig.halted = None;
                let skipped =
                    text!("no power was applied; pass --yes to check with it", "未上电；如需上电检查，请加 --yes");
                console::note(skipped.get(lang));
            }
        }
        let shutdown = rig.shut_down();

        let mut out = anstream::stdout();
        rig.checks.iter().try_for_each(|check| writeln!(out, "{}", line(check, lang)))?;
        let is_fit = rig.checks.iter().all(|check| check.state < State::Poor);
        let (style, status, words) = match rig.halted.clone().or(shutdown.doubt()) {
            _ if !is_fit => (
                BAD,
                Status::Inconclusive,
                text!("No device can pass on this bench as it is.", "在此试验台上无法得出通过的结论。"),
            ),
            Some(trouble) => (BAD, Status::Inconclusive, trouble),
            None => (
                GOOD,
                Status::Done,
                text!("Nothing that was checked stands in the way of a test.", "已检查的各项均不妨碍试验。"),
            ),
        };
        writeln!(out, "{style}{}{style:#}", printable(words.get(lang)))?;
        Ok(status)
    }
}

/// The suite's control, unless the operator would have to prepare it.
fn control(suite: Suite, product: &Product) -> Result<Option<Case>> {
    if clauses::has(suite) {
        return Ok(Some(protection::Plan::new(suite, product, &Options::default())?.control));
    }
    Ok(suites::plan(suite, product, &Options::default())?.control.filter(|case| case.before.is_empty()))
}

fn line(check: &Check, lang: Lang) -> String {
    let style = match check.state {
        State::Good => GOOD,
        State::NotChecked => ODD,
        State::Poor | State::Unusable => BAD,
    };
    let state = padded(check.state.text().get(lang), lang.pick(11, 6));
    let (title, colon) = (check.title.get(lang), lang.pick(": ", "："));
    format!("{style}{state}{style:#} {title}{colon}{}", printable(check.words().get(lang)))
}
