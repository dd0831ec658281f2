//! The Traffic part: captures and ports, read frame by frame.
//!
//! ```text
//! port → recording ┐
//!         capture ─┴→ view: a thread that decodes → spool on the disk → rows and plots
//! ```
//!
//! A port is shown through its recording, so another protocol or an edit applies to all that has been heard.

mod descriptions;
mod folder;
mod guesses;
mod learning;
mod listening;
mod plot;
mod reading;
mod row;
mod spool;
mod upload;
mod view;

use std::sync::Arc;

use axum::Router;
use axum::routing::{get, post};
use parking_lot::Mutex;

use crate::claims::Claims;
use crate::served::Served;

/// What is open. It outlives the page, so a reload finds it again.
struct Desk {
    served: Served,
    claims: Claims,
    view: Mutex<Option<Arc<view::View>>>,
    /// The latest, which may have ended.
    listening: Mutex<Option<Arc<listening::Listening>>>,
    /// Held from comparing a description on the disk until it is replaced.
    saving: Mutex<()>,
}

type Shared = axum::extract::State<Arc<Desk>>;

pub fn routes(served: &Served, claims: &Claims) -> Router {
    let (view, listening, saving) = Default::default();
    let routes = Router::new()
        .route("/files", get(folder::list))
        .route("/upload", get(upload::offer).put(upload::upload))
        .route("/open", post(view::open))
        .route("/state", get(view::state))
        .route("/rows", get(view::rows))
        .route("/plot", get(plot::plot))
        .route("/listen", post(listening::listen))
        .route("/stop", post(listening::stop))
        .route("/identify", get(learning::identify))
        .route("/learn", post(learning::learn))
        .route("/description", get(descriptions::read).post(descriptions::save))
        .route("/check", post(descriptions::check))
        .route("/guess", post(guesses::settle))
        .with_state(Arc::new(Desk { served: served.clone(), claims: claims.clone(), view, listening, saving }));
    Router::new().nest("/api/traffic", routes)
}
