//! Self-contained HTML pages. `maud` escapes everything that is not marked otherwise.

pub(crate) mod accepts;
pub(crate) mod assumptions;
mod byte_map;
pub(crate) mod evidence;
pub mod lab;
pub mod learned;
pub(crate) mod plot;

use maud::{DOCTYPE, Markup, PreEscaped, html};
use model::text::Lang;

pub(crate) fn page(lang: Lang, title: &str, body: Markup) -> String {
    document(lang, title, "", html! { h1 { (title) } (body) footer { "protosniff " (env!("CARGO_PKG_VERSION")) } })
}

/// `more_style` is not escaped.
pub(crate) fn document(lang: Lang, title: &str, more_style: &str, body: Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang=(lang.pick("en", "zh-CN")) {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                title { (title) }
                style { (PreEscaped(include_str!("style.css"))) (PreEscaped(more_style)) }
            }
            body { (body) }
        }
    };
    page.into_string()
}

/// The verdict and its reason. `class` is `pass`, `fail` or `inconclusive`.
pub(crate) fn banner(class: &str, verdict: &str, reason: &str) -> Markup {
    html! { section .verdict.(class) { strong { (verdict) } p { (reason) } } }
}

/// A table of names and values.
pub(crate) fn facts<'a>(rows: impl IntoIterator<Item = (&'a str, String)>) -> Markup {
    html! { table .facts { @for (name, value) in rows { tr { th { (name) } td { (value) } } } } }
}
