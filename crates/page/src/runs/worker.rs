//! The thread that sees one run through. The run itself has another, which waits for neither this one nor any request.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::mpsc::{self, Sender};
use std::time::Duration;

use lab::event::Event;
use lab::operator::RemoteOperator;
use lab::shutdown::Shutdown;
use lab::verdict::Verdict;
use model::cancel::CancelToken;
use model::notice::{Notice, Severity};
use model::text::{Text, text};
use parking_lot::Mutex;
use station::fixture::{Fixture, Step};

use super::view::{Outcome, View};
use crate::alarms::{Alarm, Alarms};
use crate::reply::{Refusal, Reply};
use crate::threads::STACK_BYTES;

pub struct Worker<'a> {
    pub fixture: Fixture<'a>,
    pub view: Arc<Mutex<View>>,
    pub alarms: &'a Alarms,
    /// An alarm could not be written, so the one that was written beforehand stays.
    pub owes_alarm: Cell<bool>,
}

fn unwatched() -> Text {
    text!(
        "protosniff ended in the middle of a run, so the supply may still be on. Check it, and switch it off.",
        "protosniff 在试验中途退出，电源可能仍未关闭。请检查并断电。"
    )
}

impl Worker<'_> {
    fn alarm(&self, words: Text) -> Alarm {
        let view = self.view.lock();
        Alarm::new(&view.job, &view.fixture, words)
    }

    fn take(&self, event: Event) {
        if let Event::Notice(Notice { severity: Severity::Danger, text }) = &event {
            let raised = self.alarms.raise(self.alarm(text.clone()));
            self.owes_alarm.update(|owes| owes || raised.is_err());
        }
        self.view.lock().take(event);
    }

    /// Tests `sample`, or with no `steps` checks the bench. Gives the last verdict.
    pub fn work(&self, sample: &str, steps: &[Step]) -> Reply<Verdict> {
        // It is on the disk before any power is applied, since nothing can be written after a kill or a power cut.
        let beforehand = self.alarm(unwatched());
        if !self.fixture.wiring.is_simulated() {
            self.alarms.write(&beforehand)?;
        }
        let ended = if steps.is_empty() { self.check_bench() } else { self.test(sample, steps) };
        let wiring = &self.fixture.wiring;
        if self.view.lock().cancel.is_cancelled() && wiring.supply.is_none() && !wiring.is_simulated() {
            let text = text!(
                "The run was stopped, but this fixture has no supply that we can switch. Switch the power off by hand.",
                "试验已停止，但此工位没有可控电源。请手动断电。"
            );
            self.take(Event::Notice(Notice { severity: Severity::Danger, text }));
        }
        if !self.owes_alarm.get() {
            self.alarms.erase(&beforehand.id);
        }
        ended
    }

    fn check_bench(&self) -> Reply<Verdict> {
        let found =
            self.attend(|fixture, operator, events, cancel| Ok(fixture.check_bench(operator, events, cancel)?))?;
        let (verdict, reason, checks) = (found.verdict, found.reason, found.checks);
        self.view.lock().outcomes.push(Outcome {
            suite: None,
            verdict,
            reason,
            caveats: Vec::new(),
            folder: None,
            checks,
        });
        // The safety notice of a test is another one, and has not been accepted.
        Ok(Verdict::Inconclusive)
    }

    fn test(&self, sample: &str, steps: &[Step]) -> Reply<Verdict> {
        let (mut earlier, mut verdict) = (None, Verdict::Inconclusive);
        for &step @ (suite, _) in steps {
            if self.view.lock().cancel.is_cancelled() {
                break;
            }
            self.view.lock().notices.retain(|notice| notice.severity != Severity::Safety);
            if let Some(text) = self.fixture.rewiring(earlier.replace(suite), suite) {
                self.take(Event::Notice(Notice { severity: Severity::Safety, text }));
            }
            let (folder, record) = self.attend(|fixture, operator, events, cancel| {
                let pending = fixture.begin(sample, step)?;
                Ok((pending.name().to_owned(), pending.run(operator, events, cancel)??))
            })?;
            let (caveats, ending, suite, folder) = (record.caveats(), record.ending, Some(suite), Some(folder));
            verdict = ending.verdict;
            let (reason, checks) = (ending.reason, ending.checks);
            self.view.lock().outcomes.push(Outcome { suite, verdict, reason, caveats, folder, checks });
            if matches!(ending.shutdown, Shutdown::Failed(_)) {
                break;
            }
        }
        Ok(verdict)
    }

    /// Does `run` on a thread of its own, and takes its events on this one.
    fn attend<T: Send>(
        &self,
        run: impl FnOnce(&Fixture, RemoteOperator, Sender<Event>, CancelToken) -> Reply<T> + Send,
    ) -> Reply<T> {
        let ((sender, events), mut view) = (mpsc::channel(), self.view.lock());
        view.begin_suite();
        let (operator, cancel, fixture) = (view.operator.clone(), view.cancel.clone(), &self.fixture);
        drop(view);
        let ran = std::thread::scope(|scope| {
            let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
            let running = thread.spawn_scoped(scope, || run(fixture, operator, sender, cancel)).ok()?;
            while !running.is_finished() {
                events.recv_timeout(Duration::from_millis(20)).into_iter().for_each(|event| self.take(event));
            }
            running.join().ok()
        });
        events.try_iter().for_each(|event| self.take(event));
        ran.unwrap_or_else(|| {
            self.take(Event::Notice(Notice { severity: Severity::Danger, text: unwatched() }));
            Err(Refusal::internal())
        })
    }
}
