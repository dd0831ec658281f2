//! One run, from connecting the bench to its record. It needs no terminal, and several can go at once.

mod bench;
mod check;
mod fuzzing;
mod learning;
mod powered_checks;
mod protection;
mod screen;
mod session;
mod suite;

use std::sync::mpsc::Sender;

pub use bench::{BenchSpec, LiveView, Through};
use capture::folder::Folder;
pub use check::{BenchFindings, check_bench};
use model::cancel::CancelToken;
use model::error::Result;
use model::product::Product;

use crate::event::Event;
use crate::operator::Operator;
use crate::record::RunRecord;
pub use crate::series::Series;
use crate::standards::clauses;
use crate::suite::Suite;
use crate::suites::Options;

pub enum Procedure {
    Suite { suite: Suite, options: Options, strict: bool },
    Fuzz(crate::fuzz::Plan),
}

pub struct RunSpec {
    pub procedure: Procedure,
    pub product: Product,
    pub bench: BenchSpec,
    /// Where the record and the evidence go as the run goes. It stays ours until the spec is dropped.
    pub folder: Option<Folder>,
    /// The sample's identity, and who runs the test.
    pub sample: Option<String>,
    pub operator_name: Option<String>,
}

/// How a run meets the world.
struct Context {
    operator: Box<dyn Operator>,
    events: Sender<Event>,
    cancel: CancelToken,
}

/// An error means that nothing was tested. However it ends, the supply is off or a danger has been raised.
pub fn run(
    spec: &RunSpec,
    operator: impl Operator + 'static,
    events: Sender<Event>,
    cancel: CancelToken,
) -> Result<RunRecord> {
    let context = Context { operator: Box::new(operator), events, cancel };
    let baseline = spec.bench.series.take();
    match &spec.procedure {
        Procedure::Suite { suite: Suite::Screen, options, .. } => screen::run(spec, options, baseline, context),
        Procedure::Suite { suite, options, .. } if clauses::has(*suite) => {
            protection::run(spec, *suite, options, context)
        }
        Procedure::Suite { suite, options, strict } => suite::run(spec, *suite, options, *strict, context),
        Procedure::Fuzz(plan) => fuzzing::run(spec, plan, context),
    }
}

/// Refuses a product that lacks what `suite` needs.
pub fn check_plan(suite: Suite, product: &Product, options: &Options) -> Result<()> {
    match clauses::has(suite) {
        true => crate::protection::Plan::new(suite, product, options).map(drop),
        false => crate::suites::plan(suite, product, options).map(drop),
    }
}
