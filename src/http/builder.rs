//! A client's settings and their defaults.

use std::{fmt, time::Duration};

use reqwest::header::{ACCEPT_ENCODING, HeaderMap, HeaderName, HeaderValue, USER_AGENT};
use tokio::sync::Semaphore;

use super::transport::{Connections, Limits, Transport};
use super::{Client, Netrc, Validator, netrc::Logins, tls, url};
use crate::error::{Error, ErrorKind, Result};
use crate::sys::process::PerProcess;

/// A deadline further off could overflow a clock.
const TIMEOUT_MAX: Duration = Duration::from_secs(365 * 24 * 3600);
/// Longer than the throttling of a busy service lasts, and short enough not to pass for a hang.
const BUSY_TIMEOUT_DEFAULT: Duration = Duration::from_secs(60);
/// About as many files as a process may have open by default.
const CONNECTIONS_MAX: usize = 1024;
/// Another value for one of these would change which bytes come back.
const OWN_HEADERS: [&str; 6] = [
    "accept-encoding",
    "content-length",
    "if-range",
    "range",
    "transfer-encoding",
    "user-agent",
];

/// How requests leave this machine.
#[derive(Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Proxy {
    /// As `HTTP_PROXY`, `HTTPS_PROXY`, `ALL_PROXY` and `NO_PROXY` say. Loopback addresses are
    /// always reached directly.
    #[default]
    Environment,
    /// Through no proxy.
    Direct,
    /// Through the proxy at this URL, whose scheme is `http`, `https`, `socks4`, `socks4a`, `socks5` or `socks5h`.
    Url(String),
}

impl fmt::Debug for Proxy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Environment => f.write_str("Environment"),
            Self::Direct => f.write_str("Direct"),
            Self::Url(proxy) => f.debug_tuple("Url").field(&url::printable(proxy)).finish(),
        }
    }
}

/// Makes a [`Client`].
///
/// ```
/// use std::time::Duration;
///
/// let client = terrapage::http::Client::builder()
///     .attempts(5)
///     .timeout(Duration::from_secs(2))
///     .header("Authorization", "Bearer 5ec2e7")
///     .build()?;
/// assert_eq!(client.attempts(), 5);
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct ClientBuilder {
    limits: Limits,
    /// What the user has set. It overrides that of `limits`, which setting the attempts makes zero.
    busy_timeout: Option<Duration>,
    netrc: Netrc,
    validator: Validator,
    user_agent: String,
    headers: Vec<(String, String)>,
    roots_pem: Vec<Vec<u8>>,
    proxy: Proxy,
}

impl Default for ClientBuilder {
    fn default() -> Self {
        Self {
            limits: Limits {
                attempts: 3,
                busy_timeout: BUSY_TIMEOUT_DEFAULT,
                timeout: Duration::from_secs(15),
                // A camera's new tiles come in a round trip or two, and object stores welcome it.
                connections: 32,
                // Ten 1-arc-second tiles.
                body_len: 256 << 20,
                download_len: 16 << 30,
            },
            user_agent: concat!("terrapage/", env!("CARGO_PKG_VERSION")).into(),
            busy_timeout: None,
            netrc: Netrc::default(),
            validator: Validator::default(),
            headers: Vec::new(),
            roots_pem: Vec::new(),
            proxy: Proxy::default(),
        }
    }
}

impl ClientBuilder {
    /// How many times a request is tried while its failures are transient: 1 or more, and 3 by default. By
    /// default, the answers 429 and 503 of a busy server do not count as attempts. Once this is set they do,
    /// unless a [`busy_timeout`](Self::busy_timeout) is set too.
    pub fn attempts(mut self, attempts: u32) -> Self {
        (self.limits.attempts, self.limits.busy_timeout) = (attempts, Duration::ZERO);
        self
    }

    /// The total time for which a request backs off and is tried again while the server answers 429 or 503: a
    /// minute by default. Meanwhile, that server is sent fewer requests at once.
    pub fn busy_timeout(mut self, busy_timeout: Duration) -> Self {
        self.busy_timeout = Some(busy_timeout.min(TIMEOUT_MAX));
        self
    }

    /// How long an attempt waits for the headers, and then for each KiB of the body: 15 s by
    /// default. A large download may take longer in all.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.limits.timeout = timeout;
        self
    }

    /// How many requests are on their way at once: 1 to 1024, and 32 by default. Others queue,
    /// and their time-out starts when it is their turn.
    pub fn connections(mut self, connections: usize) -> Self {
        self.limits.connections = connections;
        self
    }

    /// The largest body, text or encoded image that is taken into memory: 256 MiB by default.
    pub fn body_len_max(mut self, len: u64) -> Self {
        self.limits.body_len = len;
        self
    }

    /// The most that is downloaded from a server that ignores ranges: 16 GiB by default.
    pub fn download_len_max(mut self, len: u64) -> Self {
        self.limits.download_len = len;
        self
    }

    /// What the client calls itself: `terrapage/` and the version by default.
    pub fn user_agent(mut self, user_agent: impl Into<String>) -> Self {
        self.user_agent = user_agent.into();
        self
    }

    /// Adds a header to every request. It counts as a secret: it is never printed, and does not
    /// follow a redirect to another host, port or scheme.
    pub fn header(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.headers.push((name.into(), value.into()));
        self
    }

    /// Trusts the certificates in this PEM text as well as the system's.
    pub fn root_certificates(mut self, pem: impl Into<Vec<u8>>) -> Self {
        self.roots_pem.push(pem.into());
        self
    }

    /// Which proxy to use: by default, that of the environment.
    pub fn proxy(mut self, proxy: Proxy) -> Self {
        self.proxy = proxy;
        self
    }

    /// Where the user names and passwords for hosts are looked up: by default, in the user's `.netrc`.
    pub fn netrc(mut self, netrc: Netrc) -> Self {
        self.netrc = netrc;
        self
    }

    /// Which header shows whether a remote file has changed: by default, its `ETag`.
    pub fn validator(mut self, validator: Validator) -> Self {
        self.validator = validator;
        self
    }

    /// Starts the client's thread, and connects to nothing yet.
    ///
    /// Fails with [`InvalidInput`](ErrorKind::InvalidInput) for a setting out of range, a line
    /// break in a header, or a certificate that cannot be read.
    pub fn build(self) -> Result<Client> {
        self.check()?;
        let mut common = HeaderMap::new();
        common.insert(USER_AGENT, header_value("User-Agent", &self.user_agent)?);
        // A range of a body that is compressed on the way is not a range of the file.
        common.insert(ACCEPT_ENCODING, HeaderValue::from_static("identity"));
        let tls = tls::config(&self.roots_pem)?;
        let (proxy, count) = (self.proxy.clone(), self.limits.connections);
        let new_connections = move || {
            let agent = || {
                (reqwest::Client::builder().tls_backend_preconfigured(tls.clone()))
                    .default_headers(common.clone())
                    .redirect(reqwest::redirect::Policy::none())
                    .pool_max_idle_per_host(count)
            };
            let usual = match &proxy {
                Proxy::Environment => agent(),
                Proxy::Direct => agent().no_proxy(),
                Proxy::Url(proxy) => agent()
                    .proxy(reqwest::Proxy::all(url::parse_proxy(proxy)?).map_err(cannot_start)?),
            };
            Ok(Connections {
                usual: usual.build().map_err(cannot_start)?,
                direct: agent().no_proxy().build().map_err(cannot_start)?,
                turns: Semaphore::new(count),
                throttles: Default::default(),
                cookies: Default::default(),
            })
        };
        let transport = Transport {
            connections: PerProcess::with(new_connections()?),
            new_connections: Box::new(new_connections),
            proxies_loopback: matches!(self.proxy, Proxy::Url(_)),
            secret_headers: self.secret_headers()?,
            logins: Logins::new(self.netrc),
            validator: self.validator,
            limits: Limits {
                busy_timeout: self.busy_timeout.unwrap_or(self.limits.busy_timeout),
                ..self.limits
            },
        };
        Client::start(transport, self.user_agent)
    }

    fn check(&self) -> Result<()> {
        let limits = &self.limits;
        let complaint = if limits.attempts == 0 {
            "a request needs at least 1 attempt".into()
        } else if limits.timeout.is_zero() || limits.timeout > TIMEOUT_MAX {
            format!(
                "the time-out must be above 0 and at most a year, not {:?}",
                limits.timeout
            )
        } else if !(1..=CONNECTIONS_MAX).contains(&limits.connections) {
            format!(
                "a client has 1 to {CONNECTIONS_MAX} connections, not {}",
                limits.connections
            )
        } else if self.user_agent.trim().is_empty() {
            "the user agent is empty".into()
        } else {
            return Ok(());
        };
        Err(Error::invalid_input(complaint))
    }

    fn secret_headers(&self) -> Result<HeaderMap> {
        let mut headers = HeaderMap::new();
        for (name, value) in &self.headers {
            // Not quoted: it may be a whole header line, secret and all.
            let complaint =
                "a header's name cannot be empty or hold a space, a colon or a line break";
            let key = HeaderName::try_from(name).map_err(|_| Error::invalid_input(complaint))?;
            if OWN_HEADERS.contains(&key.as_str()) {
                return Err(Error::invalid_input(format!(
                    "the client sets the header {name} itself"
                )));
            }
            let mut value = header_value(name, value)?;
            value.set_sensitive(true);
            (headers.try_append(key, value))
                .map_err(|_| Error::invalid_input("too many headers"))?;
        }
        Ok(headers)
    }
}

fn header_value(name: &str, value: &str) -> Result<HeaderValue> {
    HeaderValue::from_str(value).map_err(|_| {
        let cause = "holds a line break or another control character";
        Error::invalid_input(format!("the value of the header {name} {cause}"))
    })
}

fn cannot_start(error: reqwest::Error) -> Error {
    let message = format!("cannot start an HTTP client: {}", error.without_url());
    Error::new(ErrorKind::Io, message)
}

impl fmt::Debug for ClientBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("ClientBuilder"))
            .field("limits", &self.limits)
            .field("user_agent", &self.user_agent)
            .field("proxy", &self.proxy)
            .finish_non_exhaustive()
    }
}
