//! The server: it listens on loopback, and outlives every run that it has started.

use std::fs::{File, TryLockError};
use std::net::{Ipv4Addr, TcpListener};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::DefaultBodyLimit;
use axum::middleware::from_fn_with_state;
use hardware::instruments::Program;
use model::cancel::CancelToken;
use model::error::{Error, Result};
use model::notice::Notifier;
use model::text::{Text, text};
use station::store::Store;

use crate::access::{self, Access};
use crate::alarms::Alarms;
use crate::reply::{Refusal, Reply};
use crate::runs::{self, Runs};
use crate::served::Served;
use crate::threads::STACK_BYTES;
use crate::{assets, results, setup, traffic};

/// The limit for any request but the upload of a capture.
const LARGEST_BODY: usize = 1_000_000;

pub struct Server {
    listener: TcpListener,
    access: Arc<Access>,
    served: Served,
    runs: Arc<Runs>,
    /// A second server would take this one's runs for killed ones, and could not see its alarms.
    _alone: File,
}

impl Server {
    /// Port 0 is any free one. `guard` is the program that guards each supply.
    pub fn bind(folder: &Path, port: u16, guard: Option<Program>) -> Result<Self> {
        Self::try_bind(folder, port, guard).map_err(Refusal::in_both_languages)
    }

    fn try_bind(folder: &Path, port: u16, guard: Option<Program>) -> Reply<Self> {
        let served = Served::new(folder)?;
        let _alone = Store::new(&served.path("results")?, &Notifier::default()).lock_file("page")?;
        if let Err(TryLockError::WouldBlock) = _alone.try_lock() {
            let folder = served.root().display();
            return Err(Refusal::conflict(text!(
                "{folder} is already served by another protosniff. Open the address in its window, or end it first.",
                "{folder} 已由另一个 protosniff 打开。请访问其窗口中的地址，或先将其关闭。"
            )));
        }
        let runs = Runs::new(&served, Alarms::load(&served)?, guard).into();
        let busy = |error| {
            let Text { en, zh } = Text::translated(error);
            Refusal::conflict(text!(
                "cannot listen on port {port}: {en}. Choose another with --port.",
                "无法监听端口 {port}：{zh}。请用 --port 另选一个。"
            ))
        };
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(busy)?;
        let port = listener.set_nonblocking(true).and_then(|()| listener.local_addr()).map_err(busy)?.port();
        Ok(Self { listener, access: Access::new(port)?.into(), served, runs, _alone })
    }

    pub fn address(&self) -> String {
        format!("http://127.0.0.1:{}/?token={}", self.access.port, self.access.token)
    }

    /// Serves until `cancel`, and then stops every run. Gives the alarms that still stand.
    pub fn serve(self, cancel: &CancelToken) -> Result<Vec<Text>> {
        let (served, runs) = (&self.served, &self.runs);
        let routes =
            [setup::routes(served), runs::routes(runs), results::routes(served), traffic::routes(served, &runs.claims)];
        let routes = (routes.into_iter().fold(assets::routes(), Router::merge))
            .layer(DefaultBodyLimit::max(LARGEST_BODY))
            .layer(from_fn_with_state(self.access.clone(), access::guard));
        let mut builder = tokio::runtime::Builder::new_current_thread();
        let runtime = builder.enable_all().thread_stack_size(STACK_BYTES).build()?;
        runtime.block_on(async {
            tokio::spawn(axum::serve(tokio::net::TcpListener::from_std(self.listener)?, routes).into_future());
            // The page goes on showing the runs while they switch off.
            while !(cancel.is_cancelled() && runs.close()) {
                tokio::time::sleep(Duration::from_millis(50)).await;
            }
            Ok::<_, Error>(())
        })?;
        runtime.shutdown_background();
        Ok(runs.alarms.standing().into_iter().map(|alarm| alarm.text).collect())
    }
}
