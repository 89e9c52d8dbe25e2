//! Answers that clients may keep, and refusals.

use std::borrow::Cow;

use axum::body::Bytes;
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use twox_hash::XxHash3_64;

use super::Server;

pub const JSON: &str = "application/json";

/// The `ETag` of a body. It is a hash of the content, so it stays valid after a restart, and after an update
/// elsewhere in the map.
pub fn etag_of(bytes: &[u8]) -> HeaderValue {
    format!("\"{:016x}\"", XxHash3_64::oneshot(bytes))
        .try_into()
        .expect("digits and quotes suit a header")
}

impl Server {
    /// An answer with `body`, or 304 Not Modified if the request's headers, `asked`, have its `ETag`.
    pub fn reply(
        &self,
        asked: &HeaderMap,
        media_type: &'static str,
        body: impl Into<Bytes>,
    ) -> Response {
        let body = body.into();
        self.reply_tagged(asked, media_type, etag_of(&body), body)
    }

    pub fn reply_tagged(
        &self,
        asked: &HeaderMap,
        media_type: &'static str,
        etag: HeaderValue,
        body: Bytes,
    ) -> Response {
        let mut known = asked
            .get_all(header::IF_NONE_MATCH)
            .iter()
            .filter_map(|it| it.to_str().ok())
            .flat_map(|it| it.split(','));
        let is_known =
            known.any(|tag| tag.trim() == "*" || etag == tag.trim().trim_start_matches("W/"));
        let kept = [
            (header::ETAG, etag),
            (header::CACHE_CONTROL, self.cache_control.clone()),
        ];
        match is_known {
            true => (StatusCode::NOT_MODIFIED, kept).into_response(),
            false => (
                kept,
                [(header::CONTENT_TYPE, HeaderValue::from_static(media_type))],
                body,
            )
                .into_response(),
        }
    }
}

/// A status, and its cause as plain text.
pub struct Refusal(StatusCode, Cow<'static, str>);

impl Refusal {
    pub fn new(status: StatusCode, cause: impl Into<Cow<'static, str>>) -> Self {
        Self(status, cause.into())
    }

    pub fn bad(cause: impl Into<Cow<'static, str>>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, cause)
    }

    pub fn absent(cause: impl Into<Cow<'static, str>>) -> Self {
        Self::new(StatusCode::NOT_FOUND, cause)
    }

    pub fn busy() -> Self {
        Self::new(
            StatusCode::SERVICE_UNAVAILABLE,
            "the server has more work than it can take; try again soon",
        )
    }
}

/// Takes only the error's message. Its places are left out, since they name the server's files.
impl From<terrapage::Error> for Refusal {
    fn from(error: terrapage::Error) -> Self {
        Self::new(
            StatusCode::INTERNAL_SERVER_ERROR,
            error.message().to_owned(),
        )
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let again =
            (self.0 == StatusCode::SERVICE_UNAVAILABLE).then_some([(header::RETRY_AFTER, "1")]);
        (
            self.0,
            again,
            [(header::X_CONTENT_TYPE_OPTIONS, "nosniff")],
            format!("{}\n", self.1),
        )
            .into_response()
    }
}
