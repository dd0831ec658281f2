//! Listens to a port as `sniff --record` does. Each packet is one write, so the recording is whole however the program ends.

use std::fs::File;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use analysis::diagnose::Doctor;
use axum::Json;
use axum::extract::State;
use capture::pcapng::Recorder;
use lab::sim::Port;
use live::Tap;
use live::watcher::Watcher;
use model::cancel::CancelToken;
use model::error::Result;
use model::notice::Notifier;
use model::product::Product;
use model::profile::link::BAUDS;
use model::stream::Discard;
use model::text::{Text, text};
use parking_lot::Mutex;
use serde::Deserialize;
use serde_json::{Value, json};

use super::view::Choice;
use super::{Desk, Shared, descriptions, folder};
use crate::reply::{Refusal, Reply, blocking};
use crate::threads::spawn;

/// How soon a stop is noticed.
const TURN: Duration = Duration::from_millis(100);

#[derive(Default)]
pub struct Listening {
    /// The recording's name.
    pub capture: String,
    ports: String,
    settings: String,
    stop: CancelToken,
    /// Cancelled once the recording is whole and the ports are free.
    pub ended: CancelToken,
    /// Why nothing decodes.
    causes: Mutex<Vec<Text>>,
    failure: Mutex<Option<Refusal>>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Asked {
    port: String,
    second_port: String,
    baud: Option<u32>,
    format: String,
    protocol: String,
    profile: String,
}

impl Listening {
    pub fn to_json(&self) -> Value {
        json!({
            "capture": self.capture,
            "ports": self.ports,
            "settings": self.settings,
            "has_ended": self.ended.is_cancelled(),
            "causes": *self.causes.lock(),
            "failure": *self.failure.lock(),
        })
    }

    /// `started` is dropped once the file is a recording.
    fn record(&self, mut watcher: Watcher, product: &Product, file: File, started: mpsc::Sender<()>) -> Result<()> {
        let recorder = Recorder::live(file, product.recorded(), watcher.channels(), watcher.clock.now())?;
        drop(started);
        let (protocol, mut doctor) = (product.protocol(), Doctor::default());
        let mut tap = Tap::new(protocol.clone(), Discard, Some(recorder));
        while !self.stop.is_cancelled() {
            watcher.turn(&mut tap, TURN)?;
            let causes = doctor.check(watcher.clock.now(), tap.decoder.evidence(), &*protocol);
            if !causes.is_empty() {
                *self.causes.lock() = causes.iter().map(Text::translated).collect();
            }
        }
        watcher.finish(&mut tap)
    }
}

impl Asked {
    fn product(&self, desk: &Desk, port: &Port) -> Reply<Product> {
        if self.baud.is_some_and(|baud| !BAUDS.contains(&baud)) {
            let (least, most) = BAUDS.into_inner();
            return Err(Refusal::mistake(text!(
                "Give a baud rate from {least} to {most}.",
                "波特率须在 {least} 至 {most} 之间。"
            )));
        }
        let mut profile = folder::profile(&desk.served, &self.profile)?;
        profile.override_link(self.baud, (!self.format.is_empty()).then(|| self.format.parse()).transpose()?, None);
        let description = match &*self.protocol {
            "" => catalog::usual_on(port.medium())?,
            name => descriptions::named(&desk.served, name)?,
        };
        Ok(catalog::speaking(profile, description)?)
    }
}

pub async fn listen(State(desk): Shared, Json(asked): Json<Asked>) -> Reply {
    blocking(move || {
        let busy =
            || Refusal::conflict(text!("A port is being listened to. Stop that first.", "已在监听端口，请先停止。"));
        let is_busy = |slot: &Option<Arc<Listening>>| slot.as_ref().is_some_and(|it| !it.stop.is_cancelled());
        if is_busy(&desk.listening.lock()) {
            return Err(busy());
        }
        let names: Vec<_> =
            [asked.port.trim()].into_iter().chain(Some(asked.second_port.trim()).filter(|it| !it.is_empty())).collect();
        let ports = names.iter().map(|name| name.parse()).collect::<Result<Vec<Port>>>()?;
        let (claim, product) =
            (desk.claims.claim(ports.iter().filter_map(Port::address))?, asked.product(&desk, &ports[0])?);
        // The ports are opened first, so that a mistyped one leaves no file behind.
        let watcher = Port::watch(&ports, &product, &Notifier::default())?;
        let name = jiff::ZonedDateTime::now().strftime("%Y-%m-%d-%H%M%S.pcapng").to_string();
        let (capture, file) = folder::create_beside(&folder::capture(&desk.served, &name)?)?;
        let (ports, settings) = (names.join(" + "), product.link_settings().to_string());
        let listening = Arc::new(Listening { capture: capture.clone(), ports, settings, ..Listening::default() });
        let mut slot = desk.listening.lock();
        if is_busy(&slot) {
            return Err(busy());
        }
        let ((started, start), own) = (mpsc::channel(), listening.clone());
        spawn(move || {
            let recorded = own.record(watcher, &product, file, started);
            *own.failure.lock() = recorded.err().map(Refusal::from);
            drop(claim);
            own.stop.cancel();
            own.ended.cancel();
        })?;
        *slot = Some(listening);
        drop(slot);
        _ = start.recv();
        desk.open(Choice { capture, profile: asked.profile, ..Choice::default() }).map(|()| Json(json!({})))
    })
    .await
}

pub async fn stop(State(desk): Shared) -> Json<Value> {
    desk.listening.lock().iter().for_each(|listening| listening.stop.cancel());
    Json(json!({}))
}
