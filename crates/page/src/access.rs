//! Who may ask. Any page in the user's browser can send a request to a loopback port, and ours switches a supply.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{HeaderName, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use model::error::{Error, Result};
use model::text::{Text, text};

use crate::reply::{Refusal, Reply};

/// Our own scripts and nothing else. Reports that the page shows in a frame bring their style with them.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; \
    connect-src 'self'; frame-src 'self' blob:; frame-ancestors 'self'; form-action 'none'; base-uri 'none'";

pub struct Access {
    pub token: String,
    pub port: u16,
}

impl Access {
    pub fn new(port: u16) -> Result<Self> {
        let mut bytes = [0; 24];
        getrandom::fill(&mut bytes).map_err(|error| Error::bare(format!("no token can be made: {error}")))?;
        Ok(Self { token: hex::encode(bytes), port })
    }

    /// Any other name has been made to point at this computer, as DNS rebinding does.
    fn is_our_host(&self, host: &str) -> bool {
        let (name, port) = host.rsplit_once(':').unwrap_or((host, "80"));
        (name == "127.0.0.1" || name.eq_ignore_ascii_case("localhost")) && port.parse() == Ok(self.port)
    }

    /// The comparison takes as long wherever the two differ.
    fn is_token(&self, given: &str) -> bool {
        let difference = given.bytes().zip(self.token.bytes()).fold(0, |sum, (one, other)| sum | one ^ other);
        given.len() == self.token.len() && difference == 0
    }

    fn check(&self, request: &Request) -> Reply<()> {
        let header = |name: HeaderName| request.headers().get(name).map(|value| value.to_str().unwrap_or_default());
        let is_our_origin = |origin: &str| origin.strip_prefix("http://").is_some_and(|host| self.is_our_host(host));
        if !header(header::HOST).is_some_and(|host| self.is_our_host(host))
            || !header(header::ORIGIN).is_none_or(is_our_origin)
        {
            let words = text!("Only the page itself may ask this.", "只有本页面才能发出此请求。");
            return Err(Refusal::new(StatusCode::FORBIDDEN, words));
        }
        let in_query =
            request.uri().query().into_iter().flat_map(|it| it.split('&')).filter_map(|it| it.strip_prefix("token="));
        let mut given = in_query.chain(header(header::AUTHORIZATION).and_then(|it| it.strip_prefix("Bearer ")));
        // The scripts are the same for everyone, and one that imports another cannot pass a token on.
        if given.any(|token| self.is_token(token)) || request.uri().path().starts_with("/assets/") {
            return Ok(());
        }
        let words = text!(
            "The token is missing or old. Open the address that protosniff printed when it started.",
            "令牌缺失或已过期。请打开 protosniff 启动时显示的地址。"
        );
        Err(Refusal::new(StatusCode::UNAUTHORIZED, words))
    }
}

pub async fn guard(State(access): State<Arc<Access>>, request: Request, next: Next) -> Response {
    let mut response = match access.check(&request) {
        Ok(()) => in_our_words(next.run(request).await).await,
        Err(refusal) if request.uri().path() == "/" => {
            (refusal.status, format!("{}\n{}\n", refusal.error.en, refusal.error.zh)).into_response()
        }
        Err(refusal) => refusal.into_response(),
    };
    let always = [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "same-origin"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    for (name, value) in always {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}

/// Gives the server library's own refusals the form of ours.
async fn in_our_words(response: Response) -> Response {
    let (status, kind) = (response.status(), response.headers().get(header::CONTENT_TYPE));
    if !status.is_client_error() || kind.is_some_and(|kind| kind == "application/json") {
        return response;
    }
    let body = axum::body::to_bytes(response.into_body(), 4096).await.unwrap_or_default();
    let error = match status {
        StatusCode::PAYLOAD_TOO_LARGE => text!("The request is over 1 MB.", "请求超过 1 MB。"),
        StatusCode::NOT_FOUND | StatusCode::METHOD_NOT_ALLOWED => text!("There is no such route.", "没有此接口。"),
        _ => text!("The request cannot be read.", "无法解析该请求。"),
    };
    let next = (!body.is_empty()).then(|| Text::untranslated(String::from_utf8_lossy(&body)));
    Refusal { status, error, next }.into_response()
}
