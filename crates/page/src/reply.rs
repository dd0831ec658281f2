//! What a request gets back: JSON, or a refusal in both languages.

use axum::Json;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use model::error::Error;
use model::text::{Text, text};
use serde::Serialize;
use serde_json::Value;

pub type Reply<T = Json<Value>> = Result<T, Refusal>;

/// Its serde form is part of the HTTP interface.
#[derive(Clone, Debug, Serialize)]
pub struct Refusal {
    #[serde(skip)]
    pub status: StatusCode,
    pub error: Text,
    pub next: Option<Text>,
}

impl Refusal {
    pub fn new(status: StatusCode, error: Text) -> Self {
        Self { status, error, next: None }
    }

    /// The request is well formed, but what it holds or names has a mistake.
    pub fn mistake(error: Text) -> Self {
        Self::new(StatusCode::UNPROCESSABLE_ENTITY, error)
    }

    /// The request does not fit how things stand now.
    pub fn conflict(error: Text) -> Self {
        Self::new(StatusCode::CONFLICT, error)
    }

    /// A thread has panicked.
    pub fn internal() -> Self {
        let words = text!("protosniff failed inside; its window says where.", "protosniff 内部出错，详情见其窗口。");
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, words)
    }

    /// For the terminal, where nobody has chosen a language.
    pub fn in_both_languages(self) -> Error {
        let Text { en, zh } = self.error;
        let error = Error::bare(format!("{en}\n{zh}"));
        self.next.into_iter().fold(error, |error, Text { en, zh }| error.with_hint(format!("{en}\n{zh}")))
    }

    pub fn missing(error: Text) -> Self {
        Self::new(StatusCode::NOT_FOUND, error)
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self { next: error.hint().map(Text::translated), ..Self::mistake(Text::translated(error.cause())) }
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        (self.status, Json(self)).into_response()
    }
}

/// Does work that may wait for a disk or take long, off the thread that answers requests.
pub async fn blocking<T: Send + 'static>(work: impl FnOnce() -> Reply<T> + Send + 'static) -> Reply<T> {
    tokio::task::spawn_blocking(work).await.unwrap_or_else(|_| Err(Refusal::internal()))
}
