//! Reads, checks and saves the description in the editor.

use std::sync::Arc;

use axum::Json;
use axum::extract::{Query, State};
use capture::{files, hashes};
use describe::{Description, builtin};
use model::encoding::decode_file;
use model::error::Error;
use model::phrases::excerpt;
use model::text::{Text, text};
use serde::Deserialize;
use serde_json::json;

use super::folder::{self, DESCRIPTION_KINDS};
use super::{Shared, guesses};
use crate::kinds::{Kind, kind_of};
use crate::reply::{Refusal, Reply, blocking};
use crate::served::Served;

/// `None` is Appendix A.
pub fn named(served: &Served, name: &str) -> Reply<Option<Arc<Description>>> {
    if !catalog::is_builtin(name) {
        bytes_of(served, name)?;
    }
    served.protocol(name)
}

/// For a text that need not be in the file `name`.
pub fn compile(served: &Served, name: &str, bytes: &[u8]) -> Reply<Arc<Description>> {
    let mut refused = None;
    let compiled = catalog::description_in(name.as_ref(), bytes, |dbc| {
        folder::read(served, &dbc.to_string_lossy(), &["dbc"])
            .map_err(|refusal| Error::bare(&*refused.insert(refusal).error.en))
    });
    compiled.map(Arc::new).map_err(|error| refused.unwrap_or(error.into()))
}

fn bytes_of(served: &Served, name: &str) -> Reply<Vec<u8>> {
    let bytes = folder::read(served, name, DESCRIPTION_KINDS)?;
    require_description(name, &bytes).map(|()| bytes)
}

pub fn require_description(name: &str, bytes: &[u8]) -> Reply<()> {
    let shown = excerpt(name);
    (kind_of(name, bytes) == Some(Kind::Description)).then_some(()).ok_or_else(|| {
        Refusal::mistake(text!(
            "`{shown}` is no protocol description; it may be a job or a profile. Choose another file.",
            "“{shown}”不是协议描述，可能是任务文件或配置文件。请换一个文件。"
        ))
    })
}

pub fn require_bare(name: &str) -> Reply<()> {
    let words = text!("Give a file's name, without a folder.", "请只填写文件名，不要包含文件夹。");
    if name.contains(['/', '\\']) { Err(Refusal::mistake(words)) } else { Ok(()) }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Asked {
    name: String,
    view: u64,
    text: String,
    /// That of the file which the text was read from, if it is to be replaced.
    stamp: Option<String>,
}

/// Gives the text to edit: that of `name`, or else that of the view. Only a file that can be saved again has a stamp.
pub async fn read(State(desk): Shared, Query(Asked { name, view, .. }): Query<Asked>) -> Reply {
    blocking(move || {
        let (text, stamp) = match builtin::text(&name) {
            Some(text) => (text.into(), None),
            None if name.is_empty() => (desk.view(view)?.description.iter().map(|it| &*it.text).collect(), None),
            None if desk.served.require_kind(&name, &["dbc"]).is_ok() => {
                let own = compile(&desk.served, &name, &bytes_of(&desk.served, &name)?)?.name.clone();
                (format!("version = 1\nname = \"{own}\"\ndbc = {}\n", json!(name)), None)
            }
            None => bytes_of(&desk.served, &name).map(|bytes| (decode_file(&bytes), Some(hashes::of_bytes(&bytes))))?,
        };
        Ok(Json(json!({ "text": text, "stamp": stamp })))
    })
    .await
}

/// The line that an error or a warning names first.
fn line_of(words: &Text) -> Option<usize> {
    let (_, after) = words.en.split_once(", line ").or(words.en.split_once("(line "))?;
    after.split([':', ')']).next()?.parse().ok()
}

/// Says what `protosniff protocol FILE` would, and lists the guesses.
pub async fn check(State(desk): Shared, Json(Asked { name, text, .. }): Json<Asked>) -> Reply {
    blocking(move || {
        let name = format!("{}.toml", excerpt(name.trim_end_matches(".toml")).replace(['/', '\\'], "-"));
        let compiled = compile(&desk.served, &name, text.as_bytes());
        let mistake = compiled.clone().and_then(|description| Ok(description.check_examples()?)).err();
        let warning = compiled.as_ref().ok().and_then(|it| it.untested_warning()).map(Text::translated);
        Ok(Json(json!({
            "compiles": compiled.is_ok(),
            "line": mistake.as_ref().map(|it| &it.error).or(warning.as_ref()).and_then(line_of),
            "mistake": mistake,
            "warning": warning,
            "guesses": guesses::list(&text, compiled.as_deref().ok()),
        })))
    })
    .await
}

pub async fn save(State(desk): Shared, Json(Asked { name, text, stamp: read, .. }): Json<Asked>) -> Reply {
    blocking(move || {
        require_bare(&name)?;
        let (served, shown) = (&desk.served, excerpt(&name));
        let path = folder::path(served, &name, &["toml"])?;
        compile(served, &name, text.as_bytes())?;
        require_description(&name, text.as_bytes())?;
        let _saving = desk.saving.lock();
        let found = path.exists().then(|| bytes_of(served, &name)).transpose()?.map(|bytes| hashes::of_bytes(&bytes));
        match (&found, read) {
            (Some(_), None) => Err(Refusal::conflict(text!(
                "`{shown}` exists already. Choose another name.",
                "“{shown}”已存在，请换一个名称。"
            ))),
            (Some(found), Some(read)) if *found != read => Err(Refusal::conflict(text!(
                "`{shown}` has changed on the disk since it was read. Save under another name, or close the editor and open it again.",
                "“{shown}”在读取之后已被其他程序修改。请另取名称保存，或关闭编辑器后重新打开。"
            ))),
            _ => Ok(files::write_whole(&path, found.is_some(), &text)?),
        }?;
        Ok(Json(json!({ "stamp": hashes::of_bytes(text.as_bytes()) })))
    })
    .await
}
