//! The program as its own supply's guard. Users never type this command.

use std::process::ExitCode;

use hardware::instruments::{Program, guard};
use model::cancel::CancelToken;
use model::error::{Error, Result};
use model::named::Named;
use model::text::Lang;

use crate::{console, signals};

const COMMAND: &str = "supply-guard";

/// Sees to it that no signal and no kill leaves a supply on. Gives the token that signals cancel, and the guard to start.
pub fn protect(has_supply: bool) -> Result<(CancelToken, Option<Program>)> {
    let cancel = signals::catch()?;
    if !has_supply {
        return Ok((cancel, None));
    }
    signals::catch_suspension()?;
    let lost = |error| Error::new(format!("cannot find this program's own file: {error}"), "install it again");
    let arguments = vec![COMMAND.into(), console::lang().name().into()];
    Ok((cancel, Some(Program { name: std::env::current_exe().map_err(lost)?.into(), arguments })))
}

/// `None` unless this process was started as a guard.
pub fn serve_if_asked() -> Option<ExitCode> {
    std::env::args_os().nth(1).filter(|word| word == COMMAND)?;
    console::speak(std::env::args_os().nth(2).and_then(|name| Lang::from_name(name.to_str()?)));
    // A signal to every process reaches the run too, which then needs us to switch off. We end when it does.
    let _ = signals::catch().and_then(|_| signals::catch_suspension());
    let served = guard::server::serve(std::io::stdin(), std::io::stdout(), console::notifier());
    Some(served.map_or(ExitCode::from(2), |()| ExitCode::SUCCESS))
}
