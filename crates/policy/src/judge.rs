//! Says how much current the bytes on the line allow.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use model::decimal::Decimal;
use model::dialogue::Judge;
use model::mismatch::CURRENT_TOLERANCE;
use model::side::Side;
use model::tamper::{Edit, Step};
use model::text::{Text, text};

use crate::meaning::{LEAST_TOLERANCE, Meaning, Topic};
use crate::{Field, Leniency, Outline, Precision};

/// A real pack's temperature may be this many degrees from the last that we know.
const DEGREES_OF_DRIFT: f64 = 3.0;

/// Reads both directions for the judge. It finds every valid frame at every alignment, as the most forgiving receiver would.
pub trait Monitor {
    fn begin_case(&mut self) {}
    fn heard(&mut self, bytes: &[u8]) -> Reaction;
    fn sent(&mut self, bytes: &[u8]) -> Vec<Statement>;
}

/// What some of the device's bytes show.
#[derive(Default)]
pub struct Reaction {
    pub has_answered: bool,
    /// The device says that it wants current, so it has had all that it needs.
    pub is_satisfied: bool,
    /// The pack's own, in °C.
    pub temperature: Option<Decimal>,
}

/// One valid message of ours, which keeps the link alive if its claims suit.
#[derive(Default)]
pub struct Statement {
    /// The fields that have a meaning, by [`Field::id`].
    pub values: Vec<(usize, Stated)>,
    /// The device's question that it answers, where the device needs each of them answered.
    pub answers: Option<String>,
}

#[derive(Clone, Copy)]
pub enum Stated {
    Number(f64),
    /// Whether it is right, for a value that only the protocol can compare.
    Matches(bool),
}

/// A meaning, with a name where several fields of one meaning say different things. Or the name of a question.
type Need = (Option<Meaning>, String);

fn need(field: &Field) -> Need {
    let is_named = matches!(field.meaning, Some(Meaning::Identity | Meaning::Proof));
    (field.meaning, if is_named { field.name.clone() } else { String::new() })
}

#[derive(Default)]
struct Case {
    met: BTreeSet<Need>,
    /// What is met if no guessed field means anything. It is `None` until some message suits in that way.
    surely_met: Option<BTreeSet<Need>>,
    /// The guessed fields that have not suited.
    doubted: BTreeSet<usize>,
    /// When the last message that suits reached the device.
    last_good: Option<Duration>,
    has_answered: bool,
    temperature: Option<Decimal>,
}

struct Recognition {
    ours: Outline,
    monitor: Box<dyn Monitor>,
    /// What the first control met, and what it surely met.
    needs: Option<[BTreeSet<Need>; 2]>,
    case: Case,
    /// For a charger: until when each request may be served, and its amps.
    requests: Vec<(Duration, f64)>,
}

impl Outline {
    /// For a device that hears this end.
    pub fn judge(self, monitor: Box<dyn Monitor>) -> Box<dyn Judge> {
        Box::new(Recognition { ours: self, monitor, needs: None, case: Case::default(), requests: Vec::new() })
    }
}

impl Recognition {
    fn learn_needs(&mut self) {
        self.needs.get_or_insert_with(|| [self.case.met.clone(), self.case.surely_met.clone().unwrap_or_default()]);
    }

    fn is_recognised(&self) -> bool {
        self.case.last_good.is_some() && self.needs.iter().all(|[needs, _]| needs.is_subset(&self.case.met))
    }
}

impl Judge for Recognition {
    fn begin_case(&mut self) {
        self.case = Case::default();
        self.monitor.begin_case();
    }

    fn heard(&mut self, bytes: &[u8]) {
        let Reaction { has_answered, is_satisfied, temperature } = self.monitor.heard(bytes);
        self.case.temperature = temperature.or(self.case.temperature);
        if is_satisfied && self.case.last_good.is_some() {
            self.learn_needs();
        }
        self.case.has_answered |= has_answered || is_satisfied && self.is_recognised();
    }

    fn sent(&mut self, bytes: &[u8], arrives: Duration) {
        let (ours, case, grace) = (&self.ours, &mut self.case, self.ours.pace.release_time());
        let leniency = Leniency { drift: ours.pick(0.0, DEGREES_OF_DRIFT), ..Leniency::default() };
        for Statement { values, answers } in self.monitor.sent(bytes) {
            let (mut claims, mut wrong, mut asked) = (Vec::new(), Vec::new(), None);
            for (id, stated) in values {
                let field = ours.fields.iter().find(|field| field.id == id);
                let Some((field, meaning)) = field.and_then(|field| Some((field, field.meaning?))) else { continue };
                let suits = match stated {
                    Stated::Number(number) => {
                        let tolerance = field.precision.tolerance.max(LEAST_TOLERANCE);
                        let number =
                            if meaning.topic() == Topic::Current { number * (1.0 - tolerance / 100.0) } else { number };
                        leniency.accepts(meaning, Precision { tolerance, ..field.precision }, number, &ours.profile)
                    }
                    Stated::Matches(is_right) => is_right,
                };
                if meaning.is_claim_of(ours.sender) {
                    claims.push(field);
                    wrong.extend((!suits).then_some(field));
                } else if let (Meaning::BatteryCurrent, Stated::Number(amps)) = (meaning, stated) {
                    let range = ours.profile.charger.current;
                    let most = range.max.to_f64() + field.precision.step / 2.0;
                    asked = Some(if amps == 0.0 { 0.0 } else { amps.max(range.min.to_f64()).min(most) });
                }
            }
            let answered = answers.map(|question| (None, question));
            if wrong.iter().all(|field| field.guessed_at.is_some()) {
                let sure = claims.iter().filter(|field| field.guessed_at.is_none()).map(|field| need(field));
                case.surely_met.get_or_insert_default().extend(sure.chain(answered.clone()));
                case.doubted.extend(wrong.iter().map(|field| field.id));
            }
            if wrong.is_empty() {
                case.met.extend(claims.into_iter().map(need).chain(answered));
                case.last_good = Some(arrives);
                if let Some(amps) = asked {
                    self.requests.retain(|(until, _)| *until + grace > arrives);
                    self.requests.push((arrives + grace, amps * CURRENT_TOLERANCE));
                }
            }
        }
    }

    fn learn(&mut self) {
        self.learn_needs();
        // Only a control gives the temperature, since the echo of a spoilt frame may look like the pack's own.
        if let Some(temperature) = self.case.temperature.filter(|_| self.ours.sender == Side::Charger) {
            Arc::make_mut(&mut self.ours.profile).temperature = temperature;
        }
    }

    fn guess(&self, steps: &[Step]) -> Option<Text> {
        let (ours, case) = (&self.ours, &self.case);
        // What a learned frame must look like is a guess too: a constant may be an address that the device ignores.
        let is_reshaped = |step: &Step| matches!(step.edit, Edit::Patch { .. } | Edit::Flip { .. });
        let nothing = (ours.is_learned && steps.iter().any(is_reshaped)).then(BTreeSet::new);
        let surely_met = case.surely_met.as_ref().or(nothing.as_ref())?;
        if !self.needs.iter().all(|[_, needs]| needs.is_subset(surely_met)) {
            return None;
        }
        let doubted: Vec<_> = ours.fields.iter().filter(|field| case.doubted.contains(&field.id)).collect();
        let at_stake = match self.is_recognised() {
            true => ours.meaning(|meaning| meaning == Meaning::BatteryCurrent),
            false => ours.claims().into_iter().filter(|field| !case.met.contains(&need(field))).collect(),
        };
        let learned = text!(
            "The description was learned. Confirm it from the manual, and delete `learned`.",
            "该协议描述由学习得到。请依据说明书确认后删除 learned。"
        );
        ours.to_confirm(&doubted).or_else(|| ours.to_confirm(&at_stake)).or(ours.is_learned.then_some(learned))
    }

    fn allows(&self, time: Duration) -> f64 {
        let is_alive = self.case.last_good.is_some_and(|last| time <= last + self.ours.pace.release_time());
        let served = self.requests.iter().filter(|(until, _)| time <= *until).map(|(_, amps)| *amps).reduce(f64::max);
        match self.ours.sender {
            _ if !self.is_recognised() => 0.0,
            Side::Charger => f64::INFINITY,
            // A request that is made once holds for as long as the link does.
            Side::Battery if is_alive => {
                served.or(self.requests.last().map(|(_, amps)| *amps)).unwrap_or(f64::INFINITY)
            }
            Side::Battery => 0.0,
        }
    }

    fn has_cooperated(&self) -> bool {
        self.case.has_answered && self.is_recognised()
    }
}
