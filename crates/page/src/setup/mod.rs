//! The Set-up part: a job and its profile, read for a form and saved as the files that the command line reads.

mod choices;
mod merge;

use std::path::PathBuf;

use axum::body::Bytes;
use axum::extract::{Query, State};
use axum::routing::{get, post};
use axum::{Json, Router};
use capture::{files, hashes};
use model::encoding::decode_file;
use model::error::Error;
use model::notice::Notifier;
use model::phrases::excerpt;
use model::profile::{Profile, builtin};
use model::text::text;
use parking_lot::Mutex;
use serde::Deserialize;
use serde_json::{Map, Value, json};
use station::fixture::Fixture;
use station::job::Job;
use toml_edit::DocumentMut;

use crate::kinds::{Kind, kind_of};
use crate::reply::{Refusal, Reply, blocking};
use crate::served::Served;

/// Two tabs must not both find a file unchanged.
static SAVING: Mutex<()> = Mutex::new(());

pub fn routes(served: &Served) -> Router {
    Router::new()
        .route("/api/jobs", get(choices::jobs))
        .route("/api/ports", get(choices::ports))
        .route("/api/setup/choices", get(choices::choices))
        .route("/api/setup/file", get(read).put(import))
        .route("/api/setup/save", post(save))
        .route("/api/setup/check", get(check))
        .with_state(served.clone())
}

#[derive(Deserialize)]
struct Named {
    name: String,
}

/// The text of a job or a profile, with the hash by which a change on the disk shows. `None` if there is no such file.
fn stored(served: &Served, name: &str) -> Reply<(PathBuf, Option<(String, String)>)> {
    let path = served.readable(name, &["toml"])?;
    if name.split(['/', '\\']).any(|part| part.eq_ignore_ascii_case("results")) {
        return Err(Refusal::mistake(text!("The results are not edited.", "结果文件不可编辑。")));
    }
    let bytes = path.exists().then(|| files::read_small(&path, "TOML file")).transpose()?;
    Ok((path, bytes.map(|bytes| (decode_file(&bytes), hashes::of_bytes(bytes)))))
}

fn builtin_text(name: &str) -> Option<String> {
    builtin::ALL.iter().find(|it| it.0.eq_ignore_ascii_case(name)).map(|it| it.1.into())
}

/// `values` is null if the text is no TOML, and `revision` is null for a built-in profile.
async fn read(State(served): State<Served>, Query(Named { name }): Query<Named>) -> Reply {
    blocking(move || {
        let (text, revision) = match builtin_text(&name) {
            Some(text) => (text, None),
            None => {
                let (path, found) = stored(&served, &name)?;
                let (text, revision) =
                    found.ok_or_else(|| Error::file("read", &path, &std::io::ErrorKind::NotFound.into()))?;
                (text, Some(revision))
            }
        };
        let values = text.parse::<DocumentMut>().ok().map(|document| merge::to_json(document.as_table()));
        Ok(Json(json!({ "name": name, "text": text, "revision": revision, "values": values })))
    })
    .await
}

/// A file as the form leaves it.
#[derive(Deserialize)]
struct Edited {
    name: String,
    /// As it was read. A new file has none.
    revision: Option<String>,
    text: String,
    /// The form's values, which are put into `text`.
    values: Option<Map<String, Value>>,
}

impl Edited {
    /// Gives its path, its new text, and whether that differs from the file's.
    fn prepare(&self, served: &Served, kind: Kind) -> Reply<(PathBuf, String, bool)> {
        let ((path, found), name) = (stored(served, &self.name)?, excerpt(&self.name));
        match (&found, &self.revision) {
            (Some((text, ours)), Some(theirs))
                if ours == theirs && kind_of(&self.name, text.as_bytes()).is_none_or(|its| its == kind) => {}
            (None, _) => {}
            (Some(_), None) => {
                return Err(Refusal::conflict(text!(
                    "{name} already exists. Choose another name.",
                    "{name} 已存在，请换一个名称。"
                )));
            }
            _ => {
                return Err(Refusal::conflict(text!(
                    "{name} has been changed since it was opened here, so nothing was saved. Discard these changes, and make them again.",
                    "{name} 在此处打开后已被修改，因此未保存。请放弃这些更改后重新修改。"
                )));
            }
        }
        let text = self.text.replace("\r\n", "\n");
        let text = self
            .values
            .as_ref()
            .zip(text.parse().ok())
            .map_or(text, |(values, document)| merge::merge(document, values));
        let is_changed = found.is_none_or(|found| found.0 != text);
        let is_from_windows = std::fs::read(&path).is_ok_and(|bytes| bytes.contains(&b'\r'));
        let text = if is_from_windows { text.replace('\n', "\r\n") } else { text };
        Ok((path, text, is_changed))
    }
}

#[derive(Deserialize)]
struct Saved {
    job: Edited,
    profile: Option<Edited>,
}

/// Neither file is written unless both can be read back.
async fn save(State(served): State<Served>, Json(Saved { job, profile }): Json<Saved>) -> Reply {
    blocking(move || {
        let (_alone, mut changes) = (SAVING.lock(), Vec::new());
        if let Some(profile) = &profile {
            let (_, text, _) = changes.push_mut(profile.prepare(&served, Kind::Profile)?);
            Profile::parse(&profile.name, text.as_bytes())?.require_device()?;
        }
        let (path, text, _) = changes.push_mut(job.prepare(&served, Kind::Job)?);
        served.require_no_key(&job.name, text)?;
        served.check_job(&job.name, &Job::parse(path, text.as_bytes())?)?;
        let mut changed = changes.into_iter().filter(|change| change.2);
        changed.try_for_each(|(path, text, _)| files::write_whole(&path, true, text))?;
        Ok(Json(json!({})))
    })
    .await
}

/// Finds every mistake that can be found without the bench.
async fn check(State(served): State<Served>, Query(Named { name }): Query<Named>) -> Reply {
    blocking(move || {
        let (job, (notifier, notices)) = (served.job(&name)?, Notifier::queued());
        let product = job.product(&notifier)?;
        job.fixtures.iter().try_for_each(|wiring| Fixture::check(&job, wiring, &product))?;
        Ok(Json(json!({ "warnings": notices.try_iter().map(|notice| notice.text).collect::<Vec<_>>() })))
    })
    .await
}

/// Copies a job, a profile, a description or a key into the folder. It replaces nothing.
async fn import(State(served): State<Served>, Query(Named { name }): Query<Named>, bytes: Bytes) -> Reply {
    blocking(move || {
        served.require_kind(&name, &["toml", "dbc", "key"])?;
        let (path, shown) = (served.path(&name)?, excerpt(&name));
        if path.exists() || path.parent() != Some(served.root()) {
            return Err(Refusal::conflict(text!(
                "{shown} already exists. Give the file another name.",
                "{shown} 已存在，请先给文件改名。"
            )));
        }
        files::write_whole(&path, false, bytes)?;
        Ok(Json(json!({})))
    })
    .await
}
