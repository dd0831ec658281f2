//! Takes a dropped file to the disk piece by piece: a capture into its folder, and a description beside the jobs.

use std::io::Write;
use std::path::PathBuf;
use std::pin::Pin;

use axum::Json;
use axum::body::{Body, HttpBody};
use axum::extract::{Query, State};
use axum::http::StatusCode;
use describe::limits::FILE_BYTES;
use model::error::Error;
use model::text::text;
use serde::Deserialize;
use serde_json::json;
use tempfile::NamedTempFile;

use super::folder::{self, DESCRIPTION_KINDS};
use super::{Shared, descriptions};
use crate::reply::{Refusal, Reply, blocking};
use crate::served::Served;

const LARGEST_CAPTURE: u64 = 1 << 30;
const PIECE: usize = 1 << 20;

#[derive(Deserialize)]
pub struct Offered {
    name: String,
    size: Option<u64>,
}

/// Where the file would go, and whether it is a description.
fn place(served: &Served, name: &str, size: Option<u64>) -> Reply<(PathBuf, bool)> {
    descriptions::require_bare(name)?;
    let is_description = served.require_kind(name, DESCRIPTION_KINDS).is_ok();
    if size.is_none_or(|size| size > if is_description { FILE_BYTES as u64 } else { LARGEST_CAPTURE }) {
        let words = text!(
            "A capture may have up to 1 GiB, and a description 1 MiB. Read a larger capture with `protosniff decode`.",
            "抓包文件最大 1 GiB，协议描述最大 1 MiB。更大的抓包文件请用 protosniff decode 读取。"
        );
        return Err(Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, words));
    }
    let path =
        if is_description { folder::path(served, name, DESCRIPTION_KINDS) } else { folder::capture(served, name) };
    Ok((path?, is_description))
}

/// Refuses what [`upload`] would refuse for its name or its size.
pub async fn offer(State(desk): Shared, Query(Offered { name, size }): Query<Offered>) -> Reply {
    blocking(move || place(&desk.served, &name, size).map(|_| Json(json!({})))).await
}

pub async fn upload(State(desk): Shared, Query(Offered { name, .. }): Query<Offered>, mut body: Body) -> Reply {
    // The server library reads no more than the stated length.
    let size = body.size_hint().upper();
    let ((path, is_description), mut file) = blocking(move || {
        let served = &desk.served;
        let place = place(served, &name, size)?;
        // Made like any other file: a temporary file's own permissions would shut other users out.
        let file = tempfile::Builder::new().make_in(served.root(), |path| std::fs::File::create_new(path));
        Ok((place, file.map_err(|error| Error::file("create", served.root(), &error))?))
    })
    .await?;
    let mut piece = Vec::new();
    while let Some(frame) = std::future::poll_fn(|context| Pin::new(&mut body).poll_frame(context)).await {
        let cut_off = |_| Refusal::mistake(text!("The upload was cut off. Try again.", "上传中断，请重试。"));
        frame.map_err(cut_off)?.data_ref().inspect(|bytes| piece.extend_from_slice(bytes));
        if piece.len() > PIECE {
            let piece = std::mem::take(&mut piece);
            file = blocking(move || Ok(file.write_all(&piece).map(|()| file).map_err(Error::from)?)).await?;
        }
    }
    blocking(move || {
        if is_description {
            descriptions::require_description(&path.file_name().unwrap_or_default().to_string_lossy(), &piece)?;
        }
        Ok(Json(json!({ "name": keep(file, &piece, path)?, "is_description": is_description })))
    })
    .await
}

fn keep(mut file: NamedTempFile, rest: &[u8], path: PathBuf) -> Reply<String> {
    file.write_all(rest).map_err(Error::from)?;
    let (name, _) = folder::create_beside(&path)?;
    file.persist(path.with_file_name(&name)).map_err(|error| Error::file("write", &path, &error.error))?;
    Ok(name)
}
