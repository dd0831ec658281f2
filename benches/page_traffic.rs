//! The page's Traffic part with a million frames, through the requests that its script makes.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::programs::{PROTOSNIFF, agree, command};
use crate::table::Row;
use crate::{Bench, Result, inputs};

/// The rows that one request gives.
const BLOCK_ROWS: u64 = 128;
const MAX_GROWTH_MEGABYTES: f64 = 5.0;

struct Server {
    child: Child,
    host: String,
    token: String,
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

impl Server {
    fn start(bench: &Bench) -> Result<Self> {
        let mut serve = command(PROTOSNIFF, "serve --no-open");
        let mut child = serve.arg(bench.path("served")).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
        let address = child.stdout.take().and_then(|out| BufReader::new(out).lines().next()?.ok()).unwrap_or_default();
        let (host, token) = address.trim_start_matches("http://").split_once("/?token=").unwrap_or_default();
        Ok(Self { child, host: host.into(), token: token.into() })
    }

    fn send(&self, method: &str, route: &str, length: u64, mut body: impl Read) -> Result<Value> {
        let (Self { host, token, .. }, mut reply) = (self, String::new());
        let head = format!(
            "{method} /api/traffic/{route} HTTP/1.1\r\nHost: {host}\r\nAuthorization: Bearer {token}\r\n\
            Connection: close\r\nContent-Type: application/json\r\nContent-Length: {length}\r\n\r\n"
        );
        let mut stream = TcpStream::connect(host)?;
        stream.write_all(head.as_bytes())?;
        std::io::copy(&mut body, &mut stream)?;
        stream.read_to_string(&mut reply)?;
        let (_, body) = reply.split_once("\r\n\r\n").filter(|_| reply.starts_with("HTTP/1.1 200")).ok_or(&*reply)?;
        Ok(serde_json::from_str(body)?)
    }

    fn get(&self, route: &str) -> Result<Value> {
        self.send("GET", route, 0, std::io::empty())
    }

    fn view_once(&self, is_ready: impl Fn(&Value) -> bool) -> Result<Value> {
        loop {
            match self.get("state")?["view"].take() {
                view if is_ready(&view) || view["has_ended"] == true => return Ok(view),
                _ => std::thread::sleep(Duration::from_millis(10)),
            }
        }
    }

    /// Only Linux tells it.
    fn peak_megabytes(&self) -> Option<f64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.child.id())).ok()?;
        let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.trim_end_matches("kB").trim();
        Some(kibibytes.parse::<f64>().ok()? * 1024e-6)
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
    inputs::pcapng(&bench.path("input"), frames)?;
    let (server, file) = (Server::start(bench)?, File::open(bench.path("input"))?);
    let (began, since) = (Instant::now(), |began: Instant| began.elapsed().as_secs_f64());
    let uploaded = server.send("PUT", "upload?name=input.pcapng", file.metadata()?.len(), file)?;
    let choice = json!({ "capture": uploaded["name"] }).to_string();
    server.send("POST", "open", choice.len() as u64, choice.as_bytes())?;
    let id = server.view_once(|view| view["rows"].as_u64() >= Some(BLOCK_ROWS))?["id"].take();
    let rows = |block: u64| {
        let rows = server.get(&format!("rows?view={id}&block={block}"))?;
        agree("a block of rows", &[rows.as_array().map_or(0, Vec::len) as u64], &[BLOCK_ROWS])
    };
    let first_rows = rows(0).map(|()| since(began))?;
    agree("the frames written", &[server.view_once(|_| false)?["frames"].as_u64()], &[Some(frames)])?;
    let (all_rows, began) = (since(began), Instant::now());
    let (far_rows, began) = (rows(frames * 9 / 10 / BLOCK_ROWS).map(|()| since(began))?, Instant::now());
    let plot = server.get(&format!("plot?view={id}&fields=1&from=0&to={frames}")).map(|_| since(began))?;
    Ok(Measured { first_rows, all_rows, far_rows, plot, megabytes: server.peak_megabytes() })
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
