//! Every ending that can be caught becomes a flag, so that each loop ends in good order and the supply goes off.

use std::sync::OnceLock;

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

fn cannot_catch(error: std::io::Error) -> Error {
    Error::new(format!("cannot catch Ctrl-C: {error}"), "run it from a normal terminal")
}

#[cfg(unix)]
mod system {
    use std::io::Result;
    use std::sync::Arc;
    use std::sync::atomic::AtomicBool;

    use signal_hook::consts::signal::*;

    fn catch(signals: impl IntoIterator<Item = i32>, flag: &Arc<AtomicBool>) -> Result<()> {
        signals.into_iter().try_for_each(|signal| signal_hook::flag::register(signal, flag.clone()).map(drop))
    }

    /// Every signal that would end the process, but for those of a crash, after which nothing can be trusted.
    pub fn catch_endings(flag: &Arc<AtomicBool>) -> Result<()> {
        catch([SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGABRT, SIGUSR1, SIGUSR2], flag)?;
        catch([SIGALRM, SIGVTALRM, SIGPROF, SIGXCPU, SIGXFSZ], flag)?;
        #[cfg(target_os = "linux")]
        catch([SIGIO, libc::SIGPWR].into_iter().chain(libc::SIGRTMIN()..=libc::SIGRTMAX()), flag)?;
        Ok(())
    }

    pub fn catch_suspension(flag: &Arc<AtomicBool>) -> Result<()> {
        catch([SIGTSTP, SIGTTIN], flag)
    }
}

#[cfg(windows)]
mod system {
    use std::io::Result;
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, Ordering};

    use tokio::signal::windows::{ctrl_break, ctrl_c, ctrl_close, ctrl_logoff, ctrl_shutdown};

    /// Windows ends the process when the handler of a close, logoff or shutdown returns. Tokio's never returns from
    /// those, which leaves the run about five seconds to end by itself.
    pub fn catch_endings(flag: &Arc<AtomicBool>) -> Result<()> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        // Each listener lives on after its event, or a second Ctrl-C would kill us while we switch off.
        macro_rules! listen {
            ($($event:ident),*) => {$({
                let _context = runtime.enter();
                let (mut events, flag) = ($event()?, flag.clone());
                runtime.spawn(async move {
                    while events.recv().await.is_some() {
                        flag.store(true, Ordering::Relaxed);
                    }
                });
            })*};
        }
        listen!(ctrl_c, ctrl_break, ctrl_close, ctrl_logoff, ctrl_shutdown);
        std::thread::Builder::new().spawn(move || runtime.block_on(std::future::pending::<()>())).map(drop)
    }

    pub fn catch_suspension(_flag: &Arc<AtomicBool>) -> Result<()> {
        Ok(())
    }
}
