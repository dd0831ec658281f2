//! The runs that the server has started. They are its own: no request is needed to keep one going, and none can hold it up.

mod routes;
mod view;
mod worker;

use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use hardware::instruments::Program;
use lab::run::{LiveView, Series};
use lab::sim::Port;
use model::notice::Notifier;
use model::phrases::excerpt;
use model::text::{Lang, text};
use parking_lot::Mutex;
pub use routes::routes;
use serde::Deserialize;
use station::fixture::{Attendance, Fixture};
use station::job::{Job, Placed, Wiring};
use view::View;
use worker::Worker;

use crate::alarms::Alarms;
use crate::claims::Claims;
use crate::reply::{Refusal, Reply};
use crate::served::Served;
use crate::threads::spawn;

/// A run that has ended can be asked for until so many later ones have. The results have it for good.
const ENDED_KEPT: usize = 200;
const MOST_AT_ONCE: usize = 32;
/// After such a pause the operator may be another, and the meter may have drifted.
const LONGEST_PAUSE: Duration = Duration::from_hours(1);

/// The body of a request to start a run. Its keys are part of the HTTP interface.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Order {
    job: String,
    fixture: Option<String>,
    sample: Option<String>,
    /// Check the bench, and test no sample.
    #[serde(default)]
    check: bool,
    operator: Option<String>,
    lang: Option<Lang>,
    /// As `--yes`.
    #[serde(default)]
    yes: bool,
    /// Another simulated device in place of the fixture's.
    simulate: Option<String>,
    #[serde(default)]
    real_time: bool,
}

/// What a fixture keeps from one sample to the next, for as long as its job and its profile stay as they are.
struct Streak {
    files: String,
    ended: Instant,
    series: Series,
    has_consent: bool,
}

#[derive(Default)]
struct Board {
    /// Oldest first.
    views: Vec<Arc<Mutex<View>>>,
    /// By job and fixture.
    latest: BTreeMap<(String, String), Arc<Mutex<View>>>,
    streaks: BTreeMap<(String, String), Streak>,
    started: u64,
    is_closed: bool,
}

pub struct Runs {
    served: Served,
    guard: Option<Program>,
    pub alarms: Alarms,
    pub claims: Claims,
    /// When the server started, which makes a run's id one that no earlier server has given.
    epoch: i64,
    board: Mutex<Board>,
}

/// Ends a run's view however its thread ends.
struct EndOnDrop(Arc<Mutex<View>>);

impl Drop for EndOnDrop {
    fn drop(&mut self) {
        self.0.lock().is_ended = true;
    }
}

impl Runs {
    pub fn new(served: &Served, alarms: Alarms, guard: Option<Program>) -> Self {
        let (served, epoch) = (served.clone(), jiff::Timestamp::now().as_millisecond());
        Self { served, guard, alarms, claims: Claims::default(), epoch, board: Mutex::default() }
    }

    fn find(&self, id: &str) -> Reply<Arc<Mutex<View>>> {
        let board = self.board.lock();
        let found = board.views.iter().chain(board.latest.values()).find(|view| view.lock().id == id).cloned();
        found.ok_or_else(|| {
            Refusal::missing(text!(
                "That run is not a recent one. Look in the results.",
                "该试验不是最近的试验，请在结果中查找。"
            ))
        })
    }

    /// Says whether all have ended.
    fn stop_all(&self) -> bool {
        let board = self.board.lock();
        let going = board.latest.values().map(|view| view.lock()).filter(|view| !view.is_ended);
        going.map(|view| view.cancel.cancel()).count() == 0
    }

    /// Stops every run, and takes no more. Says whether all have ended.
    pub fn close(&self) -> bool {
        self.board.lock().is_closed = true;
        self.stop_all()
    }

    /// Makes the fixture this run's, unless it has one.
    fn open_view(&self, order: &Order, wiring: &Wiring) -> Reply<Arc<Mutex<View>>> {
        let (key, mut board) = ((order.job.clone(), wiring.name.clone()), self.board.lock());
        let is_going = |view: &Arc<Mutex<View>>| !view.lock().is_ended;
        if board.latest.get(&key).is_some_and(is_going) {
            let name = &wiring.name;
            return Err(Refusal::conflict(text!(
                "Fixture {name} is busy, so nothing was started. Wait for its verdict.",
                "工位 {name} 正在试验，本次未开始。请等待其结论。"
            )));
        } else if board.is_closed || board.latest.values().filter(|view| is_going(view)).count() >= MOST_AT_ONCE {
            return Err(Refusal::conflict(text!(
                "protosniff is ending, or already has {MOST_AT_ONCE} runs going.",
                "protosniff 正在退出，或已有 {MOST_AT_ONCE} 个试验在进行。"
            )));
        }
        board.started += 1;
        let (id, (job, fixture)) = (format!("{:x}-{}", self.epoch, board.started), key.clone());
        let sample = (!order.check).then(|| order.sample.as_deref().unwrap_or_default().trim().to_owned());
        let view = Arc::new(Mutex::new(View {
            id,
            job,
            fixture,
            sample,
            is_simulated: wiring.is_simulated(),
            ..View::default()
        }));
        board.latest.insert(key, view.clone()).into_iter().for_each(|earlier| earlier.lock().live = Default::default());
        let excess = board.views.len().saturating_sub(ENDED_KEPT + MOST_AT_ONCE);
        board.views.drain(..excess);
        board.views.push(view.clone());
        Ok(view)
    }

    /// Marks the fixture's latest run, unless that is this sample's and still going, as after a double scan.
    fn turn_away(&self, order: &Order) {
        let (board, sample) = (self.board.lock(), order.sample.as_deref().map(str::trim));
        let is_its = |(job, fixture): &(String, String)| {
            *job == order.job && order.fixture.as_ref().is_none_or(|it| it == fixture)
        };
        let views = board.latest.iter().filter(|(key, _)| is_its(key)).map(|(_, view)| view.lock());
        for mut view in views.filter(|view| view.is_ended || view.sample.as_deref() != sample) {
            view.turned_away = sample.map(excerpt).or(view.turned_away.take());
        }
    }

    /// Loads the order's job, and takes its fixture for the run.
    fn reserve(&self, order: &Order) -> Reply<(Job, Placed<Wiring>, EndOnDrop)> {
        let job = self.served.job(&order.job)?;
        let mut wiring = job.fixture(order.fixture.as_deref())?;
        if let Some(name) = &order.simulate {
            match name.parse()? {
                port @ Port::Sim(_) if wiring.value.is_simulated() => wiring.value.port = Some(port),
                _ => {
                    return Err(Refusal::mistake(text!(
                        "Only a simulated device can replace a simulated one.",
                        "只能用仿真设备替换仿真设备。"
                    )));
                }
            }
        }
        self.alarms.require_none(&order.job, &wiring.value.name)?;
        let ending = EndOnDrop(self.open_view(order, &wiring.value)?);
        Ok((job, wiring, ending))
    }

    /// Returns once the job has been checked, and before the bench is touched.
    fn start(self: Arc<Self>, order: Order) -> Reply<Arc<Mutex<View>>> {
        let (job, wiring, ending) = self.reserve(&order).inspect_err(|_| self.turn_away(&order))?;
        let (view, (sender, checked)) = (ending.0.clone(), mpsc::channel());
        let work = move || {
            if let Err(refusal) = self.work(&order, &job, wiring, &ending.0, || _ = sender.send(Ok(()))) {
                ending.0.lock().refusal = Some(refusal.clone());
                drop(ending);
                let _ = sender.send(Err(refusal));
            }
        };
        spawn(work)?;
        checked.recv().unwrap_or(Err(Refusal::internal())).map(|()| view)
    }

    fn work(
        &self,
        order: &Order,
        job: &Job,
        wiring: Placed<Wiring>,
        view: &Arc<Mutex<View>>,
        on_checked: impl FnOnce(),
    ) -> Reply<()> {
        let (_claim, key) =
            (self.claims.claim(wiring.value.addresses())?, (order.job.clone(), wiring.value.name.clone()));
        let files =
            format!("{}{}{:?}", job.text(), job.profile()?.text, (&order.simulate, &order.operator, order.real_time));
        let streak = self.board.lock().streaks.remove(&key);
        let streak = streak.filter(|it| it.files == files && it.ended.elapsed() < LONGEST_PAUSE && !order.check);
        let (series, has_consent) = streak.map(|it| (it.series, it.has_consent)).unwrap_or_default();
        let attendance = Attendance {
            operator_name: order.operator.clone().filter(|name| !name.trim().is_empty()),
            lang: order.lang.unwrap_or(job.lang),
            is_unattended: order.yes || has_consent,
            guard: self.guard.clone(),
            series: series.clone(),
            live: Some(if order.real_time { LiveView::RealTime } else { LiveView::Brisk }),
        };
        let told = view.clone();
        let notifier = Notifier::new(move |notice| told.lock().take(lab::event::Event::Notice(notice)));
        let fixture = Fixture::open(job, wiring, attendance, &notifier)?;
        let sample = view.lock().sample.clone();
        let steps = sample.as_deref().map(|sample| fixture.steps(sample)).transpose()?.unwrap_or_default();
        view.lock().suites = steps.iter().map(|step| step.0).collect();
        on_checked();

        let worker = Worker { fixture, view: view.clone(), alarms: &self.alarms, owes_alarm: Cell::new(false) };
        let verdict = worker.work(&sample.unwrap_or_default(), &steps)?;
        // A script's `yes` is no consent of the next person at the fixture.
        let has_consent = has_consent || !order.yes && worker.fixture.keeps_consent_after(verdict);
        self.board.lock().streaks.insert(key, Streak { files, ended: Instant::now(), series, has_consent });
        Ok(())
    }
}
