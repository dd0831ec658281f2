//! The Traffic part: captures and ports, read frame by frame.

use axum::Router;

use crate::assets::embedded;
use crate::claims::Claims;
use crate::served::Served;

pub const ASSETS: &[(&str, &str)] = embedded!["traffic/traffic.js", "traffic/traffic.css"];

pub fn routes(_served: &Served, _claims: &Claims) -> Router {
    Router::new()
}
