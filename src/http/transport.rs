//! Carrying out one request: its turn, its redirects, its time-out and its attempts.

use std::{ops::Range, sync::Arc, time::Duration};

use futures_util::future::BoxFuture;
use reqwest::header::{HeaderMap, LOCATION, RANGE};
use reqwest::{Method, Url};
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};

use super::answer::Answer;
use super::failure::{Attempt, Failure};
use super::{Head, url};
use crate::error::{Error, ErrorKind, Result};
use crate::sys::process::PerProcess;

/// Real chains have two or three, so more is a loop.
const REDIRECTS_MAX: usize = 10;
/// Enough for a busy server to recover, and little beside a round trip. It doubles each time.
const BACK_OFF_FIRST: Duration = Duration::from_millis(100);
const BACK_OFF_MAX: Duration = Duration::from_secs(5);
/// A longer `Retry-After` would look like a hang, so it is an error that states the wait.
const RETRY_AFTER_MAX: Duration = Duration::from_secs(60);
/// An error page up to this size is read, which keeps its connection alive.
const ERROR_PAGE_BYTES_MAX: u64 = 16 << 10;

#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    pub attempts: u32,
    pub timeout: Duration,
    pub connections: usize,
    pub body_len: u64,
    pub download_len: u64,
}

/// What a service such as S3 adds to plain HTTP.
pub(super) trait Service: Send + Sync {
    /// The headers that authorise `request` now.
    fn authorize<'a>(&'a self, request: &'a Request) -> BoxFuture<'a, Result<HeaderMap>>;

    /// What a refusal means, in words that are safe to print.
    fn explain(&self, head: &Head, page: &[u8]) -> Option<String>;
}

#[derive(Clone)]
pub(super) struct Request {
    pub method: Method,
    pub url: Url,
    /// Never empty.
    pub range: Option<Range<u64>>,
    /// Sent only to the origin of `url`.
    pub headers: HeaderMap,
    pub service: Option<Arc<dyn Service>>,
    /// It fetches keys from this machine's metadata service. It takes no proxy, and no turn: the
    /// request that needs the keys has one.
    pub is_for_keys: bool,
}

impl Request {
    pub fn new(method: Method, url: Url) -> Self {
        Self {
            method,
            url,
            range: None,
            headers: HeaderMap::new(),
            service: None,
            is_for_keys: false,
        }
    }

    pub fn with_range(&self, range: Range<u64>) -> Self {
        let range = Some(range);
        Self {
            range,
            ..self.clone()
        }
    }
}

pub(super) struct Connections {
    pub usual: reqwest::Client,
    pub direct: reqwest::Client,
    /// One permit a connection, held from the start of an attempt to the end of its body.
    pub turns: Semaphore,
}

pub(super) struct Transport {
    /// A forked child must not speak on its parent's sockets.
    pub connections: PerProcess<Connections>,
    pub new_connections: Box<dyn Fn() -> Result<Connections> + Send + Sync>,
    pub proxies_loopback: bool,
    pub secret_headers: HeaderMap,
    pub limits: Limits,
}

impl Transport {
    fn connections(&self) -> Result<&Connections> {
        self.connections.get_or_try_init(&self.new_connections)
    }

    /// Makes attempts until `read` takes an answer. It gets every success, and 416 for a range.
    pub async fn exchange<T, F>(&self, request: &Request, read: impl Fn(Answer) -> F) -> Result<T>
    where
        F: Future<Output = Attempt<T>>,
    {
        let (mut attempt, mut back_off) = (1, BACK_OFF_FIRST);
        loop {
            let outcome = async {
                let _turn = match request.is_for_keys {
                    true => None,
                    false => self.connections()?.turns.acquire().await.ok(),
                };
                read(self.send(request).await?).await
            };
            let Failure { error, retry_after } = match outcome.await {
                Ok(value) => return Ok(value),
                Err(failure) => failure,
            };
            match retry_after {
                Some(wait) if wait > RETRY_AFTER_MAX => {
                    return Err(error.context(format!("try again in {} s", wait.as_secs())));
                }
                Some(wait) if attempt < self.limits.attempts => {
                    log::debug!("{}: attempt {attempt}: {error}", url::name(&request.url));
                    // At random, so that the requests of a batch do not all come back at once.
                    sleep(wait + back_off.mul_f64(0.5 + fastrand::f64() / 2.0)).await;
                }
                Some(_) if attempt > 1 => {
                    return Err(error.context(format!("after {attempt} attempts")));
                }
                _ => return Err(error),
            }
            (attempt, back_off) = (attempt + 1, BACK_OFF_MAX.min(back_off * 2));
        }
    }

    /// The headers and the whole body.
    pub async fn fetch(&self, request: &Request) -> Result<(Head, Vec<u8>)> {
        let read = |mut answer: Answer| async move {
            if answer.head.status() == 206 {
                let message = "the server sent a part where the whole was asked for";
                return Err(Failure::passing(ErrorKind::Io, message));
            }
            let body = answer.bytes(self.limits.body_len).await?;
            Ok((answer.head, body))
        };
        self.exchange(request, read).await
    }

    /// The headers alone.
    pub async fn head(&self, request: &Request) -> Result<Head> {
        self.exchange(request, |answer| async { Ok(answer.head) })
            .await
    }

    async fn send(&self, request: &Request) -> Attempt<Answer> {
        let mut url = request.url.clone();
        for _ in 0..=REDIRECTS_MAX {
            let mut answer = self.ask(request, &url).await?;
            let status = answer.head.status();
            if matches!(status, 200..300) || (status == 416 && request.range.is_some()) {
                return Ok(answer);
            }
            let page = answer.bytes(ERROR_PAGE_BYTES_MAX).await.unwrap_or_default();
            match (status, answer.head.headers.get(LOCATION)) {
                (301..=303 | 307 | 308, Some(to)) => url = url::redirect(&url, to.as_bytes())?,
                _ => {
                    let service = request.service.as_ref();
                    let detail = service.and_then(|service| service.explain(&answer.head, &page));
                    return Err(answer.refusal(detail));
                }
            }
        }
        let message = format!("the server redirects more than {REDIRECTS_MAX} times");
        Err(Error::new(ErrorKind::Io, message).into())
    }

    /// Sends `request` to `url`, which is its own or one that a redirect has led to.
    async fn ask(&self, request: &Request, url: &Url) -> Attempt<Answer> {
        let is_direct = request.is_for_keys || (url::is_loopback(url) && !self.proxies_loopback);
        let Connections { direct, usual, .. } = self.connections()?;
        let agent = if is_direct { direct } else { usual };
        let mut call = agent.request(request.method.clone(), url.clone());
        if url.origin() == request.url.origin() {
            if !request.is_for_keys {
                call = call.headers(self.secret_headers.clone());
            }
            call = call.headers(request.headers.clone());
            if let Some(service) = &request.service {
                let url = url.clone();
                call = call.headers(
                    service
                        .authorize(&Request {
                            url,
                            ..request.clone()
                        })
                        .await?,
                );
            }
        }
        if let Some(range) = &request.range {
            call = call.header(RANGE, format!("bytes={}-{}", range.start, range.end - 1));
        }
        let patience = self.limits.timeout;
        match timeout(patience, call.send()).await {
            Ok(response) => Ok(Answer::new(response?, patience)),
            Err(_) => {
                let message = format!("no answer within {patience:?}");
                Err(Failure::passing(ErrorKind::TimedOut, message))
            }
        }
    }
}
