//! The cases of each suite.

mod changes;
pub(super) mod climate;
pub(super) mod common;
pub(super) mod discharge;
mod real_charger;
mod recognition;
mod run;
pub(super) mod screen;

use std::time::Duration;

use model::error::{Error, Result};
use model::mismatch::Kind;
use model::phrases::suggest;
use model::product::Product;
use model::text::{Text, text};
pub use run::run;

use super::case::Case;
use super::runner::Edges;
use super::standards::Standard;
use super::survey;
use crate::suite::{Duty, Method, Suite};

#[derive(Clone, Default)]
pub struct Options {
    pub standard: Option<Standard>,
    pub method: Method,
    /// Run only the cases with these names.
    pub only: Vec<String>,
    pub soak: Option<Duration>,
    pub watch: Option<Duration>,
    /// Do not find out which bytes the pack checks.
    pub skips_byte_map: bool,
}

pub struct Plan {
    /// A screen cites none.
    pub clause: Option<(Standard, Text)>,
    pub duty: Duty,
    pub cases: Vec<Case>,
    /// What runs right before each negative case that does not follow a control already.
    pub control: Option<Case>,
    /// The cases that the protocol cannot express, each with the reason.
    pub not_applicable: Vec<(String, Text)>,
    /// Why this is less than the clause asks, if it is.
    pub shortfall: Option<Text>,
    pub survey: survey::Plan,
    pub edges: Option<Edges>,
}

impl Plan {
    /// How often an operator is asked to switch the supply, if the device lets go by itself.
    pub fn switchings(&self) -> usize {
        let first_control = self.cases.iter().position(|case| case.kind == Kind::Control);
        let ends_spell = |at: usize| Some(at) == first_control || self.cases[at].needs_operator();
        let starts_spell = |&at: &usize| at == 0 || self.cases[at].needs_plug_in() || ends_spell(at - 1);
        1 + 2 * (0..self.cases.len()).filter(starts_spell).count()
    }
}

pub fn plan(suite: Suite, product: &Product, options: &Options) -> Result<Plan> {
    if suite == Suite::Screen && options.standard.is_some() {
        let hint = "leave out --standard, or run `test charge` for a type test";
        return Err(Error::new("a screen is no type test, and cites no standard", hint));
    }
    let clause = (suite != Suite::Screen).then(|| Standard::clause(options.standard, suite)).transpose()?;
    let is_climate = matches!(suite, Suite::Hot | Suite::Cold);
    if options.method == Method::A && suite != Suite::Charge {
        return Err(Error::new("--method a is for `test charge` only", "leave it out"));
    }
    if !is_climate && options.soak.or(options.watch).is_some() {
        return Err(Error::new(
            "--soak and --watch are for `test hot`, `test cold` and the protection suites",
            "set hold_ms in the profile's [test]",
        ));
    }
    if options.method == Method::B && suite != Suite::Discharge {
        product.dialogue()?.check_pair()?;
    }
    let mut not_applicable = Vec::new();
    let (mut cases, mut shortfall) = match (suite, &clause) {
        (Suite::Charge, _) if options.method == Method::A => (real_charger::cases(product), None),
        (Suite::Charge | Suite::Charger, _) => {
            (recognition::cases(suite.device(), product, &mut not_applicable)?, None)
        }
        (Suite::Screen, _) => (screen::cases(product, &mut not_applicable)?, None),
        (Suite::Discharge, _) => (discharge::cases(product)?, None),
        (Suite::Hot | Suite::Cold, Some((standard, _))) => climate::cases(suite, *standard, product, options)?,
        _ => return Err(Error::bare(format!("`{suite}` is a protection suite, which has a plan of its own"))),
    };
    let all: Vec<_> = cases.iter().map(|case| case.name.clone()).collect();
    if let Some(unknown) = options.only.iter().find(|name| !all.contains(name)) {
        return Err(Error::new(
            format!("`{suite}` has no case `{unknown}`"),
            suggest(unknown, all.iter().map(String::as_str)),
        ));
    }
    let control = cases.iter().find(|case| case.kind == Kind::Control).cloned();
    let control = control.map(|case| Case { name: "control".into(), ..case });
    // A screen's other cases mean nothing without its controls and its silence.
    let is_implied = |case: &Case| suite == Suite::Screen && (case.kind != Kind::Required || case.is_silent);
    cases.retain(|case| options.only.is_empty() || options.only.contains(&case.name) || is_implied(case));
    if let (run, count) = (cases.len(), all.len())
        && run < count
    {
        shortfall = Some(match clause {
            Some(_) => text!(
                "Only {run} of {count} cases were run, which is not a test of the clause.",
                "仅执行了 {count} 个用例中的 {run} 个，不构成对该条款的试验。"
            ),
            None => text!("Some cases were left out, and a go needs them all.", "部分用例未执行，不能判为合格。"),
        });
    }
    let (mut survey, mut edges) = (survey::Plan::default(), None);
    let is_recognition = matches!(suite, Suite::Charge | Suite::Charger | Suite::Screen);
    if is_recognition && options.method == Method::B && shortfall.is_none() {
        shortfall = product.dialogue()?.assumptions(suite.device()).gap;
        survey = changes::plan(suite.device(), product, suite == Suite::Charge && !options.skips_byte_map)?;
        edges = recognition::edges(suite.device(), product)?;
    }
    Ok(Plan { clause, duty: suite.duty(), cases, control, not_applicable, shortfall, survey, edges })
}
