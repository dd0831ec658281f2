//! The run's side of its guard.

use std::process::{Child, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, OnceLock};
use std::thread::ThreadId;
use std::time::{Duration, Instant};

use bytes::BytesMut;
use model::error::{Error, Result};
use model::notice::{Notifier, Severity};
use model::text::{Text, text};
use parking_lot::{FairMutex, Mutex};

use super::messages::{FREEZE, Reply, Request, TICK, Target, receive, send};
use crate::instruments::ledger::{Ledger, Output};
use crate::instruments::program::{Program, SWITCH_TIMEOUT, reap};
use crate::link::{Address, Link};

/// A virus scanner may hold up a new process for this long, and a name server a connection.
const SLOW_START: Duration = Duration::from_secs(30);

/// Its clones share one process, which ends with the last of them.
#[derive(Clone)]
pub struct Guard(Arc<Process>);

struct Process {
    child: Mutex<Child>,
    requests: Sender<Request>,
    /// Whoever holds this has the only request that is under way.
    replies: FairMutex<Receiver<Reply>>,
    /// The thread that watches the current.
    watcher: ThreadId,
    health: Arc<Health>,
}

#[derive(Default)]
struct Health {
    has_checked_in: AtomicBool,
    /// With the output off, the run may take its time over a disk or a search.
    must_check_in: AtomicBool,
    is_finishing: AtomicBool,
    /// Why there is no guard any more.
    loss: OnceLock<Text>,
}

fn stopped() -> Text {
    text!("The supply's guard process stopped, so the run was ended.", "电源守护进程已停止，试验因此终止。")
}

impl Guard {
    /// Call it on the thread that will watch the current. `program` must call [`super::server::serve`].
    pub fn start(program: &Program, notifier: &Notifier) -> Result<Self> {
        let hint = "no supply is switched without it; check that no security software blocks it";
        let mut child = program
            .spawn_apart(|command| command.stdin(Stdio::piped()).stdout(Stdio::piped()))
            .map_err(|error| Error::new(format!("cannot start the supply's guard: {error}"), hint))?;
        let (mut input, output) = child.stdin.take().zip(child.stdout.take()).expect("both are piped");
        let (health, (requests, queued), (sender, replies)) =
            (Arc::<Health>::default(), mpsc::channel(), mpsc::channel());

        let own = health.clone();
        std::thread::spawn(move || {
            let mut last_beat = Instant::now();
            loop {
                match queued.recv_timeout(TICK) {
                    Ok(request) => send(&mut input, &request)?,
                    Err(RecvTimeoutError::Timeout) => {}
                    Err(RecvTimeoutError::Disconnected) => return std::io::Result::Ok(()),
                }
                let is_well =
                    || own.has_checked_in.swap(false, Ordering::SeqCst) || !own.must_check_in.load(Ordering::SeqCst);
                if last_beat.elapsed() >= TICK && is_well() {
                    last_beat = Instant::now();
                    send(&mut input, &Request::Heartbeat)?;
                }
            }
        });

        let (own, notifier) = (health.clone(), notifier.clone());
        std::thread::spawn(move || {
            let mut loss = stopped();
            for reply in receive(output) {
                match reply {
                    Reply::Notice(notice) => notifier.send(notice.severity, notice.text),
                    Reply::TookOver => {
                        loss = text!(
                            "The run froze for several seconds, so its guard took the supply over.",
                            "试验进程失去响应达数秒，守护进程已接管电源。"
                        );
                        break;
                    }
                    reply => _ = sender.send(reply),
                }
            }
            if !own.is_finishing.load(Ordering::SeqCst) {
                notifier.send(Severity::Warning, own.loss.get_or_init(|| loss).clone());
            }
        });
        let (child, replies, watcher) = (child.into(), replies.into(), std::thread::current().id());
        Ok(Self(Arc::new(Process { child, requests, replies, watcher, health })))
    }

    /// Shows that the loop which watches the current is not stuck. Fails if there is no guard any more.
    pub fn check_in(&self) -> std::result::Result<(), Text> {
        self.0.health.has_checked_in.store(true, Ordering::SeqCst);
        self.0.health.loss.get().cloned().map_or(Ok(()), Err)
    }

    /// A guard that no longer serves has ended and let go of the supply, which the run must then make safe itself.
    pub fn is_serving(&self) -> bool {
        self.0.health.loss.get().inspect(|_| reap(&mut self.0.child.lock(), Duration::from_secs(2))).is_none()
    }

    /// `takes` is the longest that the request itself may need.
    fn call(&self, request: Request, takes: Duration) -> Result<Vec<u8>> {
        let Process { requests, replies, watcher, health, .. } = &*self.0;
        let (replies, mut waited) = (replies.lock(), Duration::ZERO);
        // A request that cannot be sent is waited for too, since only the guard's last reply says why it has gone.
        let has_guard = health.loss.get().is_none();
        let _ = has_guard.then(|| requests.send(request));
        while has_guard && waited < takes + FREEZE {
            // To wait for the supply is not to be stuck.
            health.has_checked_in.fetch_or(std::thread::current().id() == *watcher, Ordering::SeqCst);
            match replies.recv_timeout(TICK) {
                Ok(Reply::Done(bytes)) => return Ok(bytes),
                Ok(Reply::Failed { cause, hint }) => {
                    return Err(hint.into_iter().fold(Error::bare(cause), Error::with_hint));
                }
                Err(RecvTimeoutError::Timeout) => waited += TICK,
                _ => break,
            }
        }
        // A guard that has frozen still holds the supply's one connection.
        if health.loss.set(stopped()).is_ok() {
            reap(&mut self.0.child.lock(), Duration::ZERO);
        }
        Err(Error::bare("the supply's guard has let go of it"))
    }

    pub fn arm(&self, target: Target) -> Result<()> {
        self.call(Request::Arm(target), SLOW_START).map(drop)
    }

    pub fn update(&self, ledger: &Ledger) -> Result<()> {
        self.0.health.must_check_in.store(ledger.output == Output::MayBeOn, Ordering::SeqCst);
        self.call(Request::Update(ledger.clone()), Duration::ZERO).map(drop)
    }

    /// Until the next update the run is busy switching off, which the guard could do no better.
    pub fn allow_waiting(&self) {
        self.0.health.must_check_in.store(false, Ordering::SeqCst);
    }

    pub fn switch_by_program(&self, on: bool) -> Result<()> {
        self.call(Request::Switch(on), SWITCH_TIMEOUT).map(drop)
    }

    pub fn open(&self, address: &Address, baud: u32) -> Result<Box<dyn Link>> {
        self.call(Request::Open { address: address.to_string(), baud }, SLOW_START)?;
        Ok(Box::new(GuardedLink(self.clone())))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.health.is_finishing.store(true, Ordering::SeqCst);
        let _ = self.requests.send(Request::Finish);
        reap(self.child.get_mut(), FREEZE);
    }
}

/// The connection that the guard holds.
struct GuardedLink(Guard);

impl Link for GuardedLink {
    /// It may return early, with nothing.
    fn read(&mut self, wait: Duration, into: &mut BytesMut) -> Result<()> {
        self.0.call(Request::Read(wait), TICK).map(|bytes| into.extend_from_slice(&bytes))
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.0.call(Request::Write(bytes.into()), Duration::ZERO).map(drop)
    }

    fn set_baud(&mut self, _baud: u32) -> Result<()> {
        Err(Error::bare("an instrument keeps its baud rate"))
    }
}

impl Drop for GuardedLink {
    fn drop(&mut self) {
        let _ = self.0.call(Request::Close, Duration::ZERO);
    }
}
