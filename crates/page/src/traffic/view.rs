//! The open capture, as one protocol reads it. Its rows can be asked for while a thread still decodes the rest.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use analysis::diagnose;
use axum::Json;
use axum::extract::{Query, State};
use capture::{Options, Sink};
use describe::Description;
use model::cancel::CancelToken;
use model::error::Result;
use model::product::Product;
use model::profile::Profile;
use model::text::{Text, text};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::reading::Reading;
use super::row::Row;
use super::spool::{Spool, Spooler};
use super::{Desk, Shared, descriptions, folder};
use crate::reply::{Refusal, Reply, blocking};
use crate::threads::spawn;

/// What the user has chosen. Whatever is empty is found as `decode` finds it.
#[derive(Clone, Default, Deserialize, Serialize)]
#[serde(default)]
pub struct Choice {
    pub capture: String,
    pub protocol: String,
    pub profile: String,
    /// What `identify` wrote for a dialect of Appendix A. It stands in for the profile.
    pub dialect: String,
    /// The text in the editor, which stands in for the protocol.
    #[serde(skip_serializing)]
    pub draft: Option<String>,
}

pub struct View {
    /// A later choice has a higher one.
    id: u64,
    pub choice: Choice,
    pub product: Product,
    pub description: Option<Arc<Description>>,
    reading: Reading,
    pub spool: Mutex<Spool>,
    /// What the user should know, once the whole capture is read.
    ended: OnceLock<Reply<Vec<Text>>>,
}

fn superseded() -> Refusal {
    Refusal::conflict(text!("Another capture has been opened since.", "此后已打开了另一个抓包文件。"))
}

impl Desk {
    pub fn view(&self, id: u64) -> Reply<Arc<View>> {
        self.view.lock().clone().filter(|view| view.id == id).ok_or_else(superseded)
    }

    /// Starts to decode, and ends the work on the view before.
    pub fn open(&self, choice: Choice) -> Reply<()> {
        static OPENED: AtomicU64 = AtomicU64::new(1);
        let (served, id) = (&self.served, OPENED.fetch_add(1, Ordering::Relaxed));
        let reading = Reading::new(served, &choice.capture, CancelToken::default())?;
        let mut source = reading.source()?;
        let medium = source.medium(None)?;
        let description = match &choice.draft {
            Some(text) => Some(descriptions::compile(served, "draft.toml", text.as_bytes())?),
            None if !choice.protocol.is_empty() => descriptions::named(served, &choice.protocol)?,
            None => catalog::recorded(&mut source)?.or(catalog::usual_on(medium.unwrap_or_default())?),
        };
        let profile = match &*choice.dialect {
            "" => folder::profile(served, &choice.profile)?,
            dialect => Profile::parse("identify", dialect.as_bytes())?,
        };
        let product = catalog::speaking(profile, description.clone())?;
        catalog::check_medium(&choice.capture, medium, &*product.protocol()).map_err(|error| Refusal {
            next: Some(text!("choose another protocol", "请选择其他协议")),
            ..error.into()
        })?;
        let listening = self.listening.lock().clone().filter(|listening| listening.capture == choice.capture);
        let growing = listening.map(|listening| listening.ended.clone()).filter(|ended| !ended.is_cancelled());
        let spool = Mutex::new(Spool::new(served.root())?);
        let view = Arc::new(View { id, choice, product, description, reading, spool, ended: OnceLock::new() });
        let mut shown = self.view.lock();
        if shown.as_ref().is_some_and(|shown| shown.id > id) {
            return Err(superseded());
        }
        let earlier = shown.replace(view.clone());
        drop(shown);
        earlier.inspect(|earlier| earlier.reading.cancel.cancel());
        spawn(move || _ = view.ended.set(view.decode(growing).map_err(Refusal::from)))
    }
}

impl View {
    fn decode(&self, growing: Option<CancelToken>) -> Result<Vec<Text>> {
        let is_live = growing.is_some();
        let source = growing.map_or_else(|| self.reading.source(), |ended| self.reading.following(ended))?;
        let (mut spooler, mut warnings) = (Spooler::new(&self.spool, self.description.clone()), Vec::new());
        let import = |sink: &mut dyn Sink| {
            capture::import(source, Options::of(&self.product), sink).map(|(_, remarks)| warnings = remarks.warnings)
        };
        let causes = diagnose::decode(self.product.protocol(), &mut spooler, is_live, Box::new(import))?;
        let left_out = self.description.iter().flat_map(|description| &description.dbc_warnings);
        Ok(left_out.chain(&warnings).chain(&causes).map(Text::translated).collect())
    }

    /// The page already has so many of the fields.
    fn to_json(&self, known_fields: usize) -> Value {
        // It is read first, so that a view that has ended is never told with too few rows.
        let (ended, spool) = (self.ended.get(), self.spool.lock());
        json!({
            "id": self.id,
            "choice": self.choice,
            "is_draft": self.choice.draft.is_some(),
            "protocol": self.product.protocol().name(),
            "is_described": self.description.is_some(),
            "percent": self.reading.percent(),
            "has_ended": ended.is_some(),
            "warnings": ended.and_then(|ended| ended.as_ref().ok()),
            "failure": ended.and_then(|ended| ended.as_ref().err()),
            "is_full": spool.is_full(),
            "rows": spool.rows,
            "frames": spool.counts.frames,
            "bad_checks": spool.counts.bad_checks,
            "noise_bytes": spool.counts.noise_bytes,
            "fields": spool.fields.get(known_fields..).unwrap_or_default(),
        })
    }
}

pub async fn open(State(desk): Shared, Json(choice): Json<Choice>) -> Reply {
    blocking(move || desk.open(choice).map(|()| Json(json!({})))).await
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Asked {
    pub view: u64,
    fields: usize,
    block: usize,
}

pub async fn state(State(desk): Shared, Query(asked): Query<Asked>) -> Reply {
    blocking(move || {
        let (view, listening) = (desk.view.lock().clone(), desk.listening.lock().clone());
        let view = view.map(|view| view.to_json(if view.id == asked.view { asked.fields } else { 0 }));
        Ok(Json(json!({ "view": view, "listening": listening.map(|listening| listening.to_json()) })))
    })
    .await
}

pub async fn rows(State(desk): Shared, Query(asked): Query<Asked>) -> Reply {
    blocking(move || {
        let view = desk.view(asked.view)?;
        let (block, medium) = (view.spool.lock().block(asked.block)?, view.product.protocol().medium());
        Ok(Json(Row::all(&block).map(|row| row.to_json(medium)).collect()))
    })
    .await
}
