//! Carrying out one request: its turn, its redirects, its time-out and its attempts.

use std::borrow::Cow;
use std::{ops::Range, sync::Arc, time::Duration};

use futures_util::future::BoxFuture;
use reqwest::header::{AUTHORIZATION, COOKIE, HeaderMap, HeaderValue, LOCATION, RANGE};
use reqwest::{Method, Url};
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};

use super::answer::Answer;
use super::cookies::Cookies;
use super::failure::{Attempt, Failure, is_overload, status_of};
use super::netrc::Logins;
use super::range::{Served, read_part};
use super::retry::Retries;
use super::throttle::Throttles;
use super::{Head, Validator, url};
use crate::error::{Error, ErrorKind, Result};
use crate::sys::process::PerProcess;

/// Real chains have two or three, so more is a loop.
const REDIRECTS_MAX: usize = 10;
/// An error page up to this size is read, which keeps its connection alive.
const ERROR_PAGE_BYTES_MAX: u64 = 16 << 10;

#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    pub attempts: u32,
    /// Zero if refusals of a busy server count as attempts.
    pub busy_timeout: Duration,
    pub timeout: Duration,
    pub connections: usize,
    pub body_len: u64,
    pub download_len: u64,
}

/// What a service such as S3 adds to plain HTTP.
pub(super) trait Service: Send + Sync {
    /// The URL that requests for `url` go to now, and a counter that rises whenever the service has corrected
    /// how they are made, as by naming another region.
    fn locate(&self, url: &Url) -> (Url, u64);

    /// Notes what an answer says about how to make later requests, such as a bucket's region. `page` is the
    /// body of a refusal, and is empty for a success.
    fn learn(&self, request: &Request, head: &Head, page: &[u8]);

    /// Whether a request that [was forbidden](Request::was_forbidden) would be made with other keys.
    fn has_fallback(&self) -> bool;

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
    /// Whether this is its second try, after a 403.
    pub was_forbidden: bool,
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
            was_forbidden: false,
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
    pub throttles: Throttles,
    pub cookies: Cookies,
}

pub(super) struct Transport {
    /// A forked child must not speak on its parent's sockets.
    pub connections: PerProcess<Connections>,
    pub new_connections: Box<dyn Fn() -> Result<Connections> + Send + Sync>,
    pub proxies_loopback: bool,
    pub secret_headers: HeaderMap,
    pub logins: Logins,
    pub validator: Validator,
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
        let Connections {
            turns, throttles, ..
        } = self.connections()?;
        let throttle = throttles.of(&request.url, self.limits.connections);
        let mut retries = Retries::new(self.limits);
        loop {
            let (mut admission, turn) = match request.is_for_keys {
                true => (None, None),
                false => (Some(throttle.admit().await), turns.acquire().await.ok()),
            };
            let outcome = async { read(self.send(request).await?).await }.await;
            drop(turn);
            let is_answered = outcome
                .as_ref()
                .err()
                .is_none_or(|it| it.retry_after.is_none());
            if let Some(admission) = admission.take_if(|_| is_answered) {
                admission.answered();
            }
            let failure = match outcome {
                Ok(value) => return Ok(value),
                Err(failure) => failure,
            };
            log::debug!("{}: {}", url::name(&request.url), failure.error);
            admission.take_if(|_| !is_overload(&failure.error));
            let overload = admission.as_ref().map(|it| it.refused());
            // A server that names no time gets its rest only if the next request does not take this one's place.
            admission.take_if(|_| failure.retry_after != Some(Duration::ZERO));
            sleep(retries.after(failure, overload)?).await;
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

    /// The headers that tell the length and the version of a file: from HEAD, or else from a range of one byte.
    pub async fn describe(&self, request: &Request) -> Result<Head> {
        let with_method = |method| Request {
            method,
            ..request.clone()
        };
        match self.head(&with_method(Method::HEAD)).await {
            // Some servers state 0 for whatever has no body, as the answer to HEAD has not.
            Ok(head) if head.content_length() > Some(0) => return Ok(head),
            // These may be about the method alone.
            Err(error) if !matches!(status_of(&error), Some(400..=405 | 501)) => return Err(error),
            _ => {}
        }
        let read = |mut answer: Answer| async move {
            if let Served::Part { count, .. } = Served::of(&answer.head, &(0..1))? {
                read_part(&mut answer, count).await?;
            }
            Ok(answer.head)
        };
        self.exchange(&with_method(Method::GET).with_range(0..1), read)
            .await
    }

    async fn send(&self, request: &Request) -> Attempt<Answer> {
        let service = request.service.as_deref();
        let locate = || service.map_or((request.url.clone(), 0), |it| it.locate(&request.url));
        let (mut home, mut way) = locate();
        let (mut url, mut request) = (home.clone(), Cow::Borrowed(request));
        for _ in 0..=REDIRECTS_MAX {
            let mut answer = self
                .ask(&request, &url, url.origin() == home.origin())
                .await?;
            let status = answer.head.status();
            let is_taken = matches!(status, 200..300) || (status == 416 && request.range.is_some());
            let page = match is_taken {
                true => Vec::new(),
                false => answer.bytes(ERROR_PAGE_BYTES_MAX).await.unwrap_or_default(),
            };
            if let Some(service) = service.filter(|_| url.origin() == home.origin()) {
                service.learn(&request, &answer.head, &page);
            }
            match (locate(), status, answer.head.headers.get(LOCATION)) {
                _ if is_taken => return Ok(answer),
                ((moved, now), ..) if now != way => (url, home, way) = (moved.clone(), moved, now),
                (_, 403, _)
                    if !request.was_forbidden && service.is_some_and(Service::has_fallback) =>
                {
                    (url, request.to_mut().was_forbidden) = (home.clone(), true);
                }
                (_, 301..=303 | 307 | 308, Some(to)) => url = url::redirect(&url, to.as_bytes())?,
                _ => {
                    return Err(
                        answer.refusal(service.and_then(|it| it.explain(&answer.head, &page)))
                    );
                }
            }
        }
        let message = format!("the server redirects more than {REDIRECTS_MAX} times");
        Err(Error::new(ErrorKind::Io, message).into())
    }

    /// The headers that only the origin of `request` may see, for `url` there.
    async fn own_headers(&self, request: &Request, url: &Url) -> Result<HeaderMap> {
        let mut headers = match request.is_for_keys {
            true => HeaderMap::new(),
            false => self.secret_headers.clone(),
        };
        headers.extend(request.headers.clone());
        if let Some(service) = &request.service {
            let url = url.clone();
            headers.extend(
                service
                    .authorize(&Request {
                        url,
                        ..request.clone()
                    })
                    .await?,
            );
        }
        Ok(headers)
    }

    /// Sends `request` to `url`, which is at its own origin or at one that a redirect has led to.
    async fn ask(&self, request: &Request, url: &Url, is_home: bool) -> Attempt<Answer> {
        let is_direct = request.is_for_keys || (url::is_loopback(url) && !self.proxies_loopback);
        let Connections {
            direct,
            usual,
            cookies,
            ..
        } = self.connections()?;
        let agent = if is_direct { direct } else { usual };
        let mut call = agent.request(request.method.clone(), url.clone());
        let mut headers = match is_home {
            true => self.own_headers(request, url).await?,
            false => HeaderMap::new(),
        };
        if request.service.is_none() && !request.is_for_keys {
            add_cookies(&mut headers, cookies.for_request(url));
            // Neither a redirect nor a remote list of inputs must be able to have a password sent in the clear.
            let is_safe = url.scheme() == "https" || url::is_loopback(url);
            if is_safe
                && url.username().is_empty()
                && !headers.contains_key(AUTHORIZATION)
                && let Some((user, password)) = self.logins.of(url)
            {
                call = call.basic_auth(user, Some(password));
            }
        }
        call = call.headers(headers);
        if let Some(range) = &request.range {
            call = call.header(RANGE, format!("bytes={}-{}", range.start, range.end - 1));
        }
        let wait = self.limits.timeout;
        let Ok(response) = timeout(wait, call.send()).await else {
            return Err(Failure::passing(
                ErrorKind::TimedOut,
                format!("no answer within {wait:?}"),
            ));
        };
        let answer = Answer::new(response?, wait);
        cookies.take_from(url, &answer.head.headers);
        Ok(answer)
    }
}

/// Joins `cookies` with any that the user has given, as a request has only one such header.
fn add_cookies(headers: &mut HeaderMap, cookies: Vec<String>) {
    let given = headers.get_all(COOKIE).iter().map(HeaderValue::as_bytes);
    let all = Vec::from_iter(given.chain(cookies.iter().map(String::as_bytes))).join(&b"; "[..]);
    if let (false, Ok(mut value)) = (cookies.is_empty(), HeaderValue::from_bytes(&all)) {
        value.set_sensitive(true);
        headers.insert(COOKIE, value);
    }
}
