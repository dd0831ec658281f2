//! `test` for the protection suites: the notice with every set point, and the readings written as they come.

use std::io::{BufWriter, Write};
use std::time::Duration;

use hardware::instruments::Choice;
use lab::protection::{self, Plan};
use lab::record::Subject;
use lab::suites::{Method, Options, Suite};
use lab::verdict::{Verdict, sentence};
use model::cancel::CancelToken;
use model::error::{Error, Result};
use model::product::Product;
use model::side::Side;
use model::text::{Text, text};

use super::Status;
use super::bench::BenchArgs;
use super::session::Session;
use super::setup::Setup;

/// So much of a run's readings can be lost to a power cut.
const FLUSH_EVERY: Duration = Duration::from_secs(1);

pub fn test(suite: Suite, options: &Options, bench: BenchArgs, only_lists: bool) -> Result<Status> {
    if only_lists {
        return list(&Plan::new(suite, &bench.known_product()?, options)?).map(|()| Status::Done);
    }
    let (setup, product) = bench.into_setup(true)?;
    run(Plan::new(suite, &product, options)?, options, &setup, &product, &crate::signals::catch()?).map(Status::from)
}

fn list(plan: &Plan) -> Result<()> {
    let gaps = plan.clause.gaps.iter().map(|gap| ("not covered".into(), gap.text()));
    for (name, words) in plan.outline().into_iter().chain(gaps) {
        writeln!(std::io::stdout(), "{name:<21} {}", model::phrases::printable(&words.en))?;
    }
    Ok(())
}

fn run(mut plan: Plan, options: &Options, setup: &Setup, product: &Product, cancel: &CancelToken) -> Result<Verdict> {
    let has_bench = setup.supply.is_some() && setup.meter.as_ref().is_some_and(|meter| *meter != Choice::Ask);
    if !has_bench && !setup.is_simulated() {
        let hint = "give --meter, one that we can read, and --supply, which may be `ask`";
        return Err(Error::new("a pack is never driven beyond its limits unwatched", hint));
    }
    let mut session = Session::open(setup, product, Side::Battery, plan.duty, cancel)?;
    let danger = text!(
        "THIS TEST DRIVES THE PACK BEYOND ITS LIMITS, AND IT MAY CATCH FIRE. Keep it in a fire-safe place, and stay within reach of the switch.",
        "本试验将使电池组超出其限值，可能起火。请将其置于防火位置，并确保能随时断电。"
    );
    let lines = plan.outline().into_iter().map(|(name, Text { en, zh })| text!("\n{name}: {en}", "\n{name}：{zh}"));
    let time = humantime::format_duration(plan.expected_time() * plan.clause.runs.into());
    session.notice = Some(
        lines.fold(danger, |words, line| words.then(&line)).then(&text!("\nIt takes about {time}.", "\n约需 {time}。")),
    );
    session.ask_to_begin(&Text::default(), Duration::ZERO)?;

    let mut file = session.folder.as_ref().map(|folder| folder.create("readings.csv")).transpose()?.map(BufWriter::new);
    file.iter_mut().try_for_each(|file| writeln!(file, "time,current,voltage"))?;
    let (suite, standard, clause) = (plan.clause.suite, plan.clause.standard, plan.citation.clone());
    let subject =
        Subject::Suite { suite, method: Method::B, standard, clause, strict: false, not_applicable: Vec::new() };
    if setup.learns() {
        protection::prepare(&mut session.rig, &plan);
        if let Some(conclusion) = session.learn(&Text::default(), Duration::ZERO, false)? {
            return session.finish(subject, conclusion);
        }
        plan = Plan::new(suite, &session.product, options)?;
    }
    session.record("recording.pcapng")?;
    let mut flushed = Duration::ZERO;
    let mut log = |at: Duration, amps: f64, volts: Option<f64>| {
        let Some(file) = &mut file else { return Ok(()) };
        let mut written = writeln!(
            file,
            "{:.3},{amps},{}",
            at.as_secs_f64(),
            volts.map(|volts| volts.to_string()).unwrap_or_default()
        );
        if at >= flushed + FLUSH_EVERY {
            (flushed, written) = (at, written.and_then(|()| file.flush()));
        }
        written.map_err(|error| sentence(&error.into()))
    };
    let tell = session.teller();
    let conclusion = protection::run(&mut session.rig, &plan, !setup.yes || setup.is_simulated(), &mut log, tell);
    let written = file.iter_mut().try_for_each(Write::flush);
    let verdict = session.finish(subject, conclusion)?;
    Ok(written.map(|()| verdict)?)
}
