//! The ports and instruments that the page is using, so that nothing disturbs a run.

use std::path::Path;
use std::sync::Arc;

use axum::http::StatusCode;
use hardware::link::Address;
use model::phrases::excerpt;
use model::text::text;
use parking_lot::Mutex;

use crate::reply::{Refusal, Reply};

/// Its clones share one list.
#[derive(Clone, Default)]
pub struct Claims(Arc<Mutex<Vec<String>>>);

/// The addresses are free again once it is dropped.
pub struct Claim {
    claims: Claims,
    names: Vec<String>,
}

/// A name that is the same for each way of writing one address. `None` for what is a file and no port, or would make one.
fn identity(address: &Address) -> Option<String> {
    match address {
        Address::Serial(name) if cfg!(windows) => {
            let name = name.trim_start_matches(r"\\.\").to_uppercase();
            name.strip_prefix("COM").is_some_and(|number| number.parse::<u16>().is_ok()).then_some(name)
        }
        // One that is missing is refused when it is opened, with the advice that it needs.
        Address::Serial(name) => Path::new(name).canonicalize().map_or(Some(name.clone()), |path| {
            (path.starts_with("/dev") && !path.is_file() && !path.is_dir()).then(|| path.display().to_string())
        }),
        Address::CanAdapter(_, port, _) => identity(port),
        Address::Tcp(_) | Address::Can(_) => Some(address.to_string().to_lowercase()),
        Address::Pty(_) => None,
    }
}

impl Claims {
    /// Every address that a request or a job names must be claimed before it is opened.
    pub fn claim<'a>(&self, addresses: impl IntoIterator<Item = &'a Address>) -> Reply<Claim> {
        let no_port = |address: &Address| {
            let name = excerpt(&address.to_string());
            let words = text!("`{name}` is no port. Choose one from the list.", "“{name}”不是端口，请从列表中选择。");
            Refusal::new(StatusCode::FORBIDDEN, words)
        };
        let names = addresses.into_iter().map(|address| identity(address).ok_or_else(|| no_port(address)));
        let (names, mut taken) = (names.collect::<Reply<Vec<_>>>()?, self.0.lock());
        if let Some(name) = names.iter().find(|name| taken.contains(name)).map(|name| excerpt(name)) {
            return Err(Refusal::conflict(text!(
                "{name} is in use by a test, or by Traffic. Stop that first.",
                "{name} 正被某个试验或“报文”页占用，请先将其停止。"
            )));
        }
        taken.extend(names.iter().cloned());
        Ok(Claim { claims: self.clone(), names })
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.claims.0.lock().retain(|name| !self.names.contains(name));
    }
}
