//! An answer whose body is still on its way, and may stall, break off or never end.

use std::io::Read;
use std::ops::ControlFlow;
use std::time::{Duration, SystemTime};

use tokio::time::{Instant, timeout_at};

use super::failure::{Attempt, Failure, too_large};
use super::{Head, headers};
use crate::error::{Error, ErrorKind, Result};

/// So many bytes start the time-out anew. If any byte did, a trickle could hold a caller for days.
const PROGRESS_BYTES: usize = 1024;

pub(super) struct Answer {
    pub head: Head,
    response: reqwest::Response,
    timeout: Duration,
}

impl Answer {
    pub fn new(mut response: reqwest::Response, timeout: Duration) -> Self {
        let head = Head {
            status: response.status().as_u16(),
            headers: std::mem::take(response.headers_mut()),
        };
        Self {
            head,
            response,
            timeout,
        }
    }

    /// Hands the body to `sink` as it comes, until it ends or `sink` has had enough.
    pub async fn pour(
        &mut self,
        mut sink: impl FnMut(&[u8]) -> Attempt<ControlFlow<()>>,
    ) -> Attempt<()> {
        let (mut deadline, mut progress) = (Instant::now() + self.timeout, 0);
        loop {
            let Ok(chunk) = timeout_at(deadline, self.response.chunk()).await else {
                let message = format!("the answer stalled for {:?}", self.timeout);
                return Err(Failure::passing(ErrorKind::TimedOut, message));
            };
            let Some(chunk) = chunk? else { return Ok(()) };
            if sink(&chunk)?.is_break() {
                return Ok(());
            }
            progress += chunk.len();
            if progress >= PROGRESS_BYTES {
                (deadline, progress) = (Instant::now() + self.timeout, 0);
            }
        }
    }

    /// The whole body, unless it is longer than `limit`.
    pub async fn bytes(&mut self, limit: u64) -> Attempt<Vec<u8>> {
        let check = |len: u64| match len > limit {
            true => Err(too_large(limit, "body_len_max")),
            false => Ok(ControlFlow::Continue(())),
        };
        let _ = check(self.head.content_length().unwrap_or(0))?;
        let mut body = Vec::new();
        self.pour(|chunk| {
            let flow = check(body.len() as u64 + chunk.len() as u64)?;
            body.extend_from_slice(chunk);
            Ok(flow)
        })
        .await?;
        Ok(body)
    }

    /// The failure that a status other than success stands for.
    pub fn refusal(&self, detail: Option<String>) -> Failure {
        // A date is by the server's clock, which may be far from ours.
        let now = self.head.header("date").and_then(headers::date);
        let now = now.unwrap_or_else(SystemTime::now);
        let wait =
            (self.head.header("retry-after")).and_then(|text| headers::retry_after(text, now));
        Failure::refused(self.response.status(), wait.unwrap_or_default(), detail)
    }
}

/// Undoes a `Content-Encoding`. None is asked for, but object stores send what was uploaded.
pub(super) fn decompress(head: &Head, body: Vec<u8>, limit: u64) -> Result<Vec<u8>> {
    let Some(coding) = head.coding() else {
        return Ok(body);
    };
    if !["gzip", "x-gzip"]
        .iter()
        .any(|name| coding.eq_ignore_ascii_case(name))
    {
        let message = format!("the answer is compressed as {coding:?}, and only gzip is read");
        return Err(Error::new(ErrorKind::Unsupported, message));
    }
    let mut plain = Vec::new();
    let mut reader = flate2::read::MultiGzDecoder::new(&body[..]).take(limit.saturating_add(1));
    match reader.read_to_end(&mut plain) {
        Ok(len) if len as u64 > limit => Err(too_large(limit, "body_len_max")),
        Ok(_) => Ok(plain),
        Err(cause) => {
            let message = format!("the gzipped answer is damaged: {cause}");
            Err(Error::new(ErrorKind::Corrupt, message))
        }
    }
}
