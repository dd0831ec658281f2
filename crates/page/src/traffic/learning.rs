//! `identify` and `learn`, on the start of each capture.

use analysis::learn::Captures;
use axum::Json;
use axum::extract::{Query, State};
use capture::{Mark, Options, Sink, Source, Time};
use model::error::{Error, Result};
use model::product::Product;
use model::pulses::Pulses;
use model::text::{Text, text};
use serde::Deserialize;
use serde_json::json;

use super::reading::{Reading, while_wanted};
use super::{Shared, folder, view};
use crate::reply::{Refusal, Reply};

/// More than either of them keeps.
const ENOUGH_BYTES: usize = 512 << 10;
const MOST_CAPTURES: usize = 16;

/// Ends the import once it has had enough.
struct Start<'a> {
    sink: &'a mut dyn Sink,
    bytes: usize,
}

impl Sink for Start<'_> {
    fn bytes(&mut self, channel: &str, time: Time, bytes: &[u8]) -> Result<()> {
        self.sink.bytes(channel, time, bytes)?;
        self.bytes += bytes.len();
        if self.bytes < ENOUGH_BYTES { Ok(()) } else { Err(Error::bare("")) }
    }

    fn mark(&mut self, time: Time, mark: Mark) -> Result<()> {
        self.sink.mark(time, mark)
    }

    fn pulses(&mut self, channel: &str, measured: Pulses) {
        self.sink.pulses(channel, measured);
    }
}

fn import_start(source: Source, product: &Product, sink: &mut dyn Sink) -> Result<()> {
    let mut start = Start { sink, bytes: 0 };
    let imported = capture::import(source, Options::of(product), &mut start);
    if start.bytes < ENOUGH_BYTES { imported.map(drop) } else { Ok(()) }
}

/// Gives a built-in protocol that fits, or the profile of a dialect of Appendix A, if it is not the one in use.
pub async fn identify(State(desk): Shared, Query(asked): Query<view::Asked>) -> Reply {
    while_wanted(move |cancel| {
        let view = desk.view(asked.view)?;
        let source = Reading::new(&desk.served, &view.choice.capture, cancel)?.source()?;
        let own = view.product.protocol();
        let identity = analysis::identify::identify(&own, |sink| import_start(source, &view.product, sink))?;
        let settings: String = identity.toml.split_inclusive('\n').filter(|line| !line.starts_with('#')).collect();
        let is_dialect = identity.is_identified && !settings.trim().is_empty() && view.choice.dialect.is_empty();
        Ok(Json(json!({
            "protocol": identity.protocol.filter(|name| catalog::is_builtin(name) && name != own.name()),
            "dialect": is_dialect.then_some(settings),
        })))
    })
    .await
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Asked {
    captures: Vec<String>,
    profile: String,
    pack: String,
    baud: Option<u32>,
    /// The file that the description is meant for. Nothing is written here.
    name: String,
}

pub async fn learn(State(desk): Shared, Json(asked): Json<Asked>) -> Reply {
    while_wanted(move |cancel| {
        if !(1..=MOST_CAPTURES).contains(&asked.captures.len()) {
            let words = text!("Choose 1 to {MOST_CAPTURES} captures.", "请选择 1 至 {MOST_CAPTURES} 个抓包文件。");
            return Err(Refusal::mistake(words));
        }
        let profile = folder::profile(&desk.served, &asked.profile)?;
        let mut captures = Captures::new(asked.captures.len(), asked.baud.or(profile.link.baud))?;
        for name in &asked.captures {
            captures.add(Reading::new(&desk.served, name, cancel.clone())?.source()?, None, import_start)?;
        }
        let pack = Some(asked.pack.trim()).filter(|pack| !pack.is_empty());
        let learned = captures.learn(asked.name.as_ref(), &profile, pack)?.map_err(|reason| Refusal {
            next: Some(Text::translated(reason)),
            ..Refusal::mistake(text!("Nothing was learned.", "未能学到协议。"))
        })?;
        let rehearsal = lab::rehearsal::of_learned(&learned, &profile);
        let findings = Vec::from_iter(learned.findings.iter().chain(&rehearsal).map(Text::translated));
        Ok(Json(json!({ "text": learned.description.text, "findings": findings })))
    })
    .await
}
