//! The page's Traffic part with a million frames, through the requests that its script makes.

use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::client::Page;
use crate::page::megabytes;
use crate::programs::agree;
use crate::table::Row;
use crate::{Bench, Result, inputs};

/// The rows that one request gives.
const BLOCK_ROWS: u64 = 128;
const MAX_GROWTH_MEGABYTES: f64 = 5.0;

/// The view once it has so many rows, or has ended.
fn view_with(page: &Page, rows: u64) -> Value {
    loop {
        match page.get("traffic/state")["view"].take() {
            view if view["rows"].as_u64() >= Some(rows) || view["has_ended"] == true => return view,
            _ => std::thread::sleep(Duration::from_millis(10)),
        }
    }
}

/// The times are in seconds.
struct Measured {
    first_rows: f64,
    all_rows: f64,
    far_rows: f64,
    plot: f64,
    megabytes: Option<f64>,
}

fn measure(bench: &Bench, frames: u64) -> Result<Measured> {
    let (input, folder) = (bench.path("input"), tempfile::tempdir_in(bench.path(""))?);
    inputs::pcapng(&input, frames)?;
    let (page, bytes) = (Page::serve(folder.path()), std::fs::read(input)?);
    let (began, since) = (Instant::now(), |began: Instant| began.elapsed().as_secs_f64());
    page.send("PUT /api/traffic/upload?name=input.pcapng", &page.headers(), &bytes);
    page.post("traffic/open", &json!({ "capture": "input.pcapng" }));
    let id = view_with(&page, BLOCK_ROWS)["id"].take();
    let rows = |block: u64| {
        let rows = page.get(&format!("traffic/rows?view={id}&block={block}"));
        agree("a block of rows", &[rows.as_array().map_or(0, Vec::len) as u64], &[BLOCK_ROWS])
    };
    let first_rows = rows(0).map(|()| since(began))?;
    agree("the frames written", &[view_with(&page, u64::MAX)["frames"].as_u64()], &[Some(frames)])?;
    let (all_rows, began) = (since(began), Instant::now());
    let (far_rows, began) = (rows(frames * 9 / 10 / BLOCK_ROWS).map(|()| since(began))?, Instant::now());
    page.get(&format!("traffic/plot?view={id}&fields=1&from=0&to={frames}"));
    Ok(Measured { first_rows, all_rows, far_rows, plot: since(began), megabytes: megabytes(&page, "VmHWM:") })
}

pub fn million_frames(bench: &mut Bench) -> Result<()> {
    let frames = bench.scaled(1_000_000);
    let (tenth, ours) = (measure(bench, frames / 10)?, measure(bench, frames)?);
    let mut add = |what: &str, ours: String, peer: String, target: &str, is_met: bool| {
        let work = format!("page, {frames} frames, {what}");
        bench.table.add(Row { work, ours, peer, ratio: None, target: target.into(), is_met })
    };
    let Measured { first_rows, all_rows, far_rows, plot, megabytes } = ours;
    add("first rows", format!("{first_rows:.2} s"), format!("all: {all_rows:.2} s"), "under 3 s", first_rows < 3.0)?;
    add("rows far down", format!("{far_rows:.3} s"), format!("a plot: {plot:.2} s"), "under 0.05 s", far_rows < 0.05)?;
    let Some((large, small)) = megabytes.zip(tenth.megabytes) else {
        return bench.table.skip("the page's memory", "run it on Linux");
    };
    let is_flat = large < small + MAX_GROWTH_MEGABYTES;
    add("memory", format!("{large:.1} MB"), format!("a tenth of them: {small:.1} MB"), "flat", is_flat)
}
