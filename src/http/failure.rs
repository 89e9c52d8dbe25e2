//! How one attempt fails, and whether another is worth making.

use std::time::Duration;
use std::{error::Error as StdError, fmt, io};

use reqwest::StatusCode;

use crate::error::{Error, ErrorKind, chain};

/// The status with which a server refused a request, if that is what `error` is about.
///
/// ```no_run
/// use terrapage::http::{Client, status_of};
///
/// let tile = match Client::new()?.get("https://example.com/N00E000.hgt") {
///     Err(error) if status_of(&error) == Some(404) => None, // All sea.
///     result => Some(result?),
/// };
/// # Ok::<(), terrapage::Error>(())
/// ```
pub fn status_of(error: &Error) -> Option<u16> {
    let refusal = error.io_error()?.get_ref()?.downcast_ref::<Refusal>()?;
    Some(refusal.status.as_u16())
}

/// Whether the server has said that it has too much to do.
pub(super) fn is_overload(error: &Error) -> bool {
    matches!(status_of(error), Some(429 | 503))
}

#[derive(Debug)]
struct Refusal {
    status: StatusCode,
    detail: Option<String>,
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the server answered {}", self.status.as_u16())?;
        if let Some(reason) = self.status.canonical_reason() {
            write!(f, " {reason}")?;
        }
        (self.detail.as_ref()).map_or(Ok(()), |detail| write!(f, " ({detail})"))
    }
}

impl StdError for Refusal {}

pub(super) type Attempt<T> = Result<T, Failure>;

pub(super) struct Failure {
    pub error: Error,
    /// The least wait before another attempt, or `None` if it would fail as this one did.
    pub retry_after: Option<Duration>,
}

impl Failure {
    /// A fault that may be gone at the next attempt.
    pub fn passing(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self {
            error: Error::new(kind, message),
            retry_after: Some(Duration::ZERO),
        }
    }

    pub fn refused(status: StatusCode, wait: Duration, detail: Option<String>) -> Self {
        let kind = match status.as_u16() {
            404 | 410 => io::ErrorKind::NotFound,
            401 | 403 | 407 => io::ErrorKind::PermissionDenied,
            _ => io::ErrorKind::Other,
        };
        // 500 too, since object stores answer so now and then and expect to be asked again.
        let is_passing = matches!(status.as_u16(), 408 | 429 | 500 | 502..=504);
        Self {
            error: io::Error::new(kind, Refusal { status, detail }).into(),
            retry_after: is_passing.then_some(wait),
        }
    }

    /// Takes the text of the innermost cause: the outer ones say little, and quote the whole URL.
    fn describing(error: &reqwest::Error) -> Self {
        let cause = chain(error).last().unwrap_or(error);
        if cause.is::<rustls::Error>() {
            return Error::new(ErrorKind::Io, format!("the TLS connection failed: {cause}")).into();
        }
        if error.is_builder() {
            return Error::invalid_input(format!("cannot make the request: {cause}")).into();
        }
        let what = match error.is_connect() {
            true => "cannot connect",
            false => "the connection broke",
        };
        Self::passing(ErrorKind::Io, format!("{what}: {cause}"))
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let retry_after = None;
        Self { error, retry_after }
    }
}

impl From<reqwest::Error> for Failure {
    fn from(error: reqwest::Error) -> Self {
        let cause = error.without_url();
        let failure = Self::describing(&cause);
        let error = failure.error.with_stated_cause(cause);
        Self { error, ..failure }
    }
}

/// An answer that is larger than the `setting` of the client allows.
pub(super) fn too_large(limit: u64, setting: &str) -> Error {
    let message =
        format!("the answer has more than {limit} bytes, the limit that `{setting}` sets");
    Error::new(ErrorKind::TooLarge, message)
}
