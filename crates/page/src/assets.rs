//! The page's own files, which are built into the program.

use axum::Router;
use axum::http::header::CONTENT_TYPE;
use axum::response::Html;
use axum::routing::get;

/// Gives each file's name in `assets/`, with its text.
macro_rules! embedded {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/assets/", $name)))),*]
    };
}

const FILES: &[(&str, &str)] = embedded![
    "style.css",
    "parts.css",
    "api.js",
    "app.js",
    "bench.js",
    "certificate.js",
    "dom.js",
    "forms.js",
    "job-form.js",
    "line.js",
    "welcome.js",
    "prompts.js",
    "results.js",
    "scanner.js",
    "setup.js",
    "test.js",
    "wiring.js",
    "traffic/advice.js",
    "traffic/dialogs.js",
    "traffic/editor.js",
    "traffic/frame.js",
    "traffic/frames.js",
    "traffic/lane.js",
    "traffic/plot.js",
    "traffic/traffic.css",
    "traffic/traffic.js",
    "traffic/view.js",
    "traffic/words.js",
];

pub fn routes() -> Router {
    let page = Router::new().route("/", get(Html(include_str!("../assets/index.html"))));
    FILES.iter().fold(page, |router, &(name, text)| {
        let kind = if name.ends_with(".css") { "text/css; charset=utf-8" } else { "text/javascript; charset=utf-8" };
        router.route(&format!("/assets/{name}"), get(([(CONTENT_TYPE, kind)], text)))
    })
}
