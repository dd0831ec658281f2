//! The terminal's side of a run: it shows the events and takes the answers. The run never waits for it.

use std::io::{IsTerminal, Write};
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::time::Duration;

use lab::event::Event;
use lab::operator::{Form, Question, RemoteOperator};
use model::phrases::printable;
use model::text::{Lang, text};

use crate::console::{self, STRONG};
use crate::progress::Progress;

const TURN: Duration = Duration::from_millis(10);
/// As the main thread has on Linux.
const STACK_BYTES: usize = 8 << 20;

struct Attendant {
    lang: Lang,
    shows_cases: bool,
    operator: RemoteOperator,
    progress: Progress,
    question: Option<Question>,
    /// Standard input is left alone until the first question.
    typed: Option<Receiver<String>>,
}

/// Does `work` on a thread of its own, and attends to it on this one.
pub fn attend<T: Send>(
    lang: Lang,
    shows_cases: bool,
    work: impl FnOnce(RemoteOperator, Sender<Event>) -> T + Send,
) -> T {
    let ((sender, events), operator) = (mpsc::channel(), RemoteOperator::default());
    let (progress, question, typed) = (Progress::new(), None, None);
    let mut attendant = Attendant { lang, shows_cases, operator: operator.clone(), progress, question, typed };
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
        let worker = thread.spawn_scoped(scope, || work(operator, sender)).expect("the system can start a thread");
        while !worker.is_finished() {
            events.recv_timeout(TURN).into_iter().for_each(|event| attendant.show(event));
            attendant.wait();
        }
        events.try_iter().for_each(|event| attendant.show(event));
        attendant.progress.clear();
        worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

impl Attendant {
    fn show(&mut self, event: Event) {
        self.progress.clear();
        match event {
            Event::Notice(notice) => console::show(&notice, self.lang),
            Event::Progress { done, count, name, time_left } => {
                self.question = None;
                self.progress.begin(format!("[{}/{count}] {}", done + 1, printable(&name)), time_left);
            }
            Event::Question(question) => self.put(question),
            Event::Case(case) if self.shows_cases => {
                let _ = writeln!(anstream::stdout(), "{}", report::lab::line(&case, self.lang));
            }
            Event::Case(_) => {}
        }
    }

    fn put(&mut self, question: Question) {
        let typed = self.typed.get_or_insert_with(|| {
            let (sender, lines) = mpsc::sync_channel(16);
            std::thread::spawn(move || {
                std::io::stdin().lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
            });
            lines
        });
        // A key pressed before the question was shown is no answer to it.
        if std::io::stdin().is_terminal() {
            typed.try_iter().for_each(drop);
        }
        let how = text!("Then press Enter, or type n if you cannot.", "完成后按回车；无法完成请输入 n。");
        let words =
            if question.form == Form::Instruction { question.text.clone().then(&how) } else { question.text.clone() };
        console::say(STRONG, ">>>", words.get(self.lang));
        self.question = Some(question);
    }

    /// Draws the bar, unless it would draw over an answer that is being typed.
    fn wait(&mut self) {
        let Some((question, typed)) = self.question.take().zip(self.typed.as_ref()) else {
            return self.progress.tick();
        };
        match typed.try_recv().map(|line| question.form.read(&line)) {
            // The run refuses it only if it has asked something else since, which is shown next.
            Ok(Some(answer)) => _ = self.operator.answer(question.id, answer),
            Ok(None) => self.put(question),
            Err(TryRecvError::Empty) => self.question = Some(question),
            Err(TryRecvError::Disconnected) => self.operator.leave(),
        }
    }
}
