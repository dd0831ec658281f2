//! Every ending that can be caught becomes a flag, so that each loop ends in good order and the supply goes off.

use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use model::cancel::CancelToken;
use model::error::{Error, Result};

/// The token that the process's signals cancel, once they are caught.
static CAUGHT: OnceLock<CancelToken> = OnceLock::new();

/// Catches the process's signals from now on.
pub fn catch() -> Result<CancelToken> {
    let cancel = CAUGHT.get_or_init(CancelToken::default);
    system::catch_endings(&cancel.flag()).map_err(cannot_catch)?;
    Ok(cancel.clone())
}

/// From now on Ctrl-Z ends the run too, since a suspended program would leave its supply on.
pub fn catch_suspension() -> Result<()> {
    CAUGHT.get().map_or(Ok(()), |cancel| system::catch_suspension(&cancel.flag())).map_err(cannot_catch)
}

/// The error to report if a signal came that is no user's request to stop, such as the hang-up at logout.
pub fn unusual_ending() -> Option<Error> {
    let hint = "to outlive a terminal or a logout, start it with nohup, tmux or a service";
    system::unusual_ending().map(|signal| Error::new(format!("ended early by {signal}"), hint))
}

/// For work that cannot watch a token: a signal removes its temporary file, and ends the process at once.
pub struct Cleanup {
    cancel: CancelToken,
    committing: Arc<Mutex<()>>,
}

impl Cleanup {
    /// `cancel` comes from a [`catch`] that was made before the file.
    pub fn of(temporary: &Path, cancel: CancelToken) -> Self {
        let cleanup = Self { cancel: cancel.clone(), committing: Arc::default() };
        let (temporary, committing) = (temporary.to_owned(), cleanup.committing.clone());
        std::thread::spawn(move || {
            while !cancel.is_cancelled() {
                std::thread::sleep(Duration::from_millis(20));
            }
            let _no_commit = committing.lock();
            let _ = std::fs::remove_file(temporary);
            system::end_as_signalled()
        });
        cleanup
    }

    /// Runs `commit` whole, or not at all after a signal. Ctrl-C ends a pipe's writer too, which looks like the end of
    /// the input.
    pub fn commit(&self, commit: impl FnOnce() -> Result<()>) -> Result<()> {
        let _committing = self.committing.lock();
        if self.cancel.is_cancelled() {
            return Err(Error::bare("interrupted, so nothing was written"));
        }
        commit()
    }
}

fn cannot_catch(error: std::io::Error) -> Error {
    Error::new(format!("cannot catch Ctrl-C: {error}"), "run it from a normal terminal")
}

#[cfg(unix)]
mod system {
    use std::io::Result;
    use std::process::Command;
    use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
    use std::sync::{Arc, LazyLock};

    use signal_hook::consts::signal::*;
    use signal_hook::{flag, low_level};

    /// The last signal that was caught, or 0.
    static LAST: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

    fn catch(signals: impl IntoIterator<Item = i32>, flag: &Arc<AtomicBool>) -> Result<()> {
        // A script's `&` ignores SIGINT and SIGQUIT unasked, and `kill` must still be able to end a run in good order.
        let is_wanted = |signal: &i32| [SIGINT, SIGQUIT, SIGTERM].contains(signal) || !is_ignored(*signal);
        signals.into_iter().filter(is_wanted).try_for_each(|signal| {
            flag::register_usize(signal, LAST.clone(), signal as usize)?;
            flag::register(signal, flag.clone()).map(drop)
        })
    }

    /// Whether we were started with `signal` ignored, as by `nohup`. Asking `sigaction` would need unsafe code.
    fn is_ignored(signal: i32) -> bool {
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        match status.lines().find_map(|line| u128::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok()) {
            Some(mask) => mask >> (signal - 1) & 1 == 1,
            // Without /proc, a child shows it: it inherits an ignored signal, and so survives it.
            None => {
                signal == SIGHUP
                    && Command::new("/bin/sh").args(["-c", "kill -HUP $$"]).output().is_ok_and(|it| it.status.success())
            }
        }
    }

    pub fn unusual_ending() -> Option<String> {
        match LAST.load(Ordering::SeqCst) as i32 {
            0 | SIGINT | SIGTERM => None,
            signal => Some(low_level::signal_name(signal).map_or_else(|| format!("signal {signal}"), String::from)),
        }
    }

    /// A shell leaves its loop only if the program died of the signal.
    pub fn end_as_signalled() -> ! {
        let signal = LAST.load(Ordering::SeqCst) as i32;
        let _ = low_level::emulate_default_handler(signal);
        low_level::exit(128 + signal)
    }

    /// Every signal that would end the process, but for those of a crash, after which nothing can be trusted.
    pub fn catch_endings(flag: &Arc<AtomicBool>) -> Result<()> {
        catch([SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGABRT, SIGUSR1, SIGUSR2], flag)?;
        catch([SIGALRM, SIGVTALRM, SIGPROF, SIGXCPU, SIGXFSZ], flag)?;
        #[cfg(target_os = "linux")]
        for signal in [SIGIO, libc::SIGPWR].into_iter().chain(libc::SIGRTMIN()..=libc::SIGRTMAX()) {
            // Valgrind and QEMU keep a real-time signal for themselves.
            let _ = catch([signal], flag);
        }
        Ok(())
    }

    pub fn catch_suspension(flag: &Arc<AtomicBool>) -> Result<()> {
        catch([SIGTSTP, SIGTTIN], flag)
    }
}

#[cfg(windows)]
mod system {
    use std::io::Result;
    use std::sync::atomic::{AtomicBool, Ordering};
    use std::sync::{Arc, OnceLock};

    use tokio::signal::windows::{ctrl_break, ctrl_c, ctrl_close, ctrl_logoff, ctrl_shutdown};

    static UNUSUAL: OnceLock<&str> = OnceLock::new();

    pub fn unusual_ending() -> Option<String> {
        UNUSUAL.get().map(ToString::to_string)
    }

    pub fn end_as_signalled() -> ! {
        const STATUS_CONTROL_C_EXIT: u32 = 0xC000_013A;
        std::process::exit(STATUS_CONTROL_C_EXIT.cast_signed())
    }

    /// Windows ends the process when the handler of a close, logoff or shutdown returns. Tokio's never returns from
    /// those, which leaves the run about five seconds to end by itself.
    pub fn catch_endings(flag: &Arc<AtomicBool>) -> Result<()> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        // Each listener lives on after its event, or a second Ctrl-C would kill us while we switch off.
        macro_rules! listen {
            ($($event:ident: $unusual:expr),*) => {$({
                let _context = runtime.enter();
                let (mut events, flag) = ($event()?, flag.clone());
                runtime.spawn(async move {
                    while events.recv().await.is_some() {
                        let _ = $unusual.map(|name| UNUSUAL.set(name));
                        flag.store(true, Ordering::SeqCst);
                    }
                });
            })*};
        }
        listen!(ctrl_c: None, ctrl_break: None, ctrl_close: Some("the closing of the console"));
        listen!(ctrl_logoff: Some("a logoff"), ctrl_shutdown: Some("a shutdown"));
        std::thread::Builder::new().spawn(move || runtime.block_on(std::future::pending::<()>())).map(drop)
    }

    pub fn catch_suspension(_flag: &Arc<AtomicBool>) -> Result<()> {
        Ok(())
    }
}
