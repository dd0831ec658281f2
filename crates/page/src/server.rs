//! The server: it listens on loopback, and outlives every run that it has started.

use std::net::{Ipv4Addr, TcpListener};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::DefaultBodyLimit;
use axum::middleware::from_fn_with_state;
use hardware::instruments::Program;
use model::cancel::CancelToken;
use model::error::{Error, Result};

use crate::access::{self, Access};
use crate::claims::Claims;
use crate::served::Served;
use crate::{assets, traffic};

/// Of any request but the upload of a capture.
const LARGEST_BODY: usize = 1_000_000;
/// As the main thread has on Linux, where the command line does the same work.
pub const STACK_BYTES: usize = 8 << 20;

pub struct Server {
    listener: TcpListener,
    access: Arc<Access>,
    served: Served,
}

impl Server {
    /// Port 0 is any free one. `guard` is the program that guards each supply.
    pub fn bind(folder: &Path, port: u16, _guard: Option<Program>) -> Result<Self> {
        let busy = |error| Error::new(format!("cannot listen on port {port}: {error}"), "choose another with --port");
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(busy)?;
        let port = listener.set_nonblocking(true).and_then(|()| listener.local_addr()).map_err(busy)?.port();
        Ok(Self { listener, access: Access::new(port)?.into(), served: Served::new(folder)? })
    }

    pub fn address(&self) -> String {
        format!("http://127.0.0.1:{}/?token={}", self.access.port, self.access.token)
    }

    /// Serves until `cancel`.
    pub fn serve(self, cancel: &CancelToken) -> Result<()> {
        let routes = assets::routes()
            .merge(traffic::routes(&self.served, &Claims::default()))
            .layer(DefaultBodyLimit::max(LARGEST_BODY))
            .layer(from_fn_with_state(self.access, access::guard));
        let mut builder = tokio::runtime::Builder::new_current_thread();
        let runtime = builder.enable_all().thread_stack_size(STACK_BYTES).build()?;
        runtime.block_on(async {
            tokio::spawn(axum::serve(tokio::net::TcpListener::from_std(self.listener)?, routes).into_future());
            while !cancel.is_cancelled() {
                tokio::time::sleep(Duration::from_millis(50)).await;
            }
            Ok::<_, Error>(())
        })?;
        runtime.shutdown_background();
        Ok(())
    }
}
