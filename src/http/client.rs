//! [`Client`]: the requests that a user can make.

use std::{fmt, sync::Arc, time::Duration};

use reqwest::Method;

use super::task::{Task, Ticket, Worker};
use super::transport::{Request, Transport};
use super::{ClientBuilder, Gamma, Head, Pixels, answer, range, text, url};
use crate::error::{Error, Result};
use crate::file::FileVersion;

/// A client for HTTP and HTTPS: a cheap handle to clone and share between threads.
///
/// It keeps connections alive, follows redirects, and tries again after a failure that may pass.
/// Dropping the last handle, and the last file opened through it, cancels what is pending. A forked
/// child gets a thread and connections of its own.
///
/// | A request fails with | When |
/// |---|---|
/// | [`InvalidInput`](crate::ErrorKind::InvalidInput) | The URL is malformed, or neither `http` nor `https` |
/// | [`NotFound`](crate::ErrorKind::NotFound) | The status is 404 or 410 |
/// | [`Io`](crate::ErrorKind::Io) | The connection fails, or any other status is no success: [`status_of`](super::status_of) gives it |
/// | [`TimedOut`](crate::ErrorKind::TimedOut), [`Cancelled`](crate::ErrorKind::Cancelled) | The server is silent for too long, or somebody cancels |
/// | [`TooLarge`](crate::ErrorKind::TooLarge) | The body passes a limit of the [`ClientBuilder`] |
/// | [`Corrupt`](crate::ErrorKind::Corrupt), [`Unsupported`](crate::ErrorKind::Unsupported) | A text or an image is damaged, or in an unknown encoding |
///
/// ```
/// # mod server { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/example_server.rs")); }
/// # let url = &server::serve("N47E008.hgt", &[1; 7206])?;
/// let client = terrapage::http::Client::new()?;
/// assert_eq!(client.head(url)?.content_length(), Some(7206));
///
/// let mut first_row = [0; 2402];
/// assert_eq!(client.get_range(url, &mut first_row, 0)?, 2402);
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone)]
pub struct Client {
    /// Requests hold the transport and never the worker, or it would not be dropped under them.
    worker: Arc<Worker>,
    pub(super) transport: Arc<Transport>,
    user_agent: Arc<str>,
}

impl Client {
    /// A client with the defaults of [`ClientBuilder`].
    pub fn new() -> Result<Self> {
        Self::builder().build()
    }

    /// Starts on a client with other settings.
    pub fn builder() -> ClientBuilder {
        ClientBuilder::default()
    }

    pub(super) fn start(transport: Transport, user_agent: String) -> Result<Self> {
        let worker = Worker::start().map_err(|error| error.context("cannot start an HTTP client"));
        Ok(Self {
            worker: Arc::new(worker?),
            transport: Arc::new(transport),
            user_agent: user_agent.into(),
        })
    }

    /// The bytes of a resource as the server sends them, up to
    /// [`body_len_max`](ClientBuilder::body_len_max).
    pub fn get(&self, url: &str) -> Result<Vec<u8>> {
        self.spawn_get(url).wait()
    }

    /// Reads from `offset` of a resource into `buf`, and returns how many bytes it read: fewer
    /// than asked for only at the end of the resource, and 0 past it. An empty `buf` asks nothing.
    ///
    /// If the server ignores the range, the bytes before it are downloaded and dropped. Use
    /// [`HttpFile`](super::HttpFile) for several reads, which must all see one version.
    pub fn get_range(&self, url: &str, buf: &mut [u8], offset: u64) -> Result<usize> {
        let Some(end) = offset.checked_add(buf.len() as u64) else {
            let message = format!("{} bytes at offset {offset} overflow", buf.len());
            return Err(Error::invalid_input(message).context(url::printable(url)));
        };
        let task = self.spawn(Method::GET, url, |transport, request| async move {
            range::fetch(&transport, &request, offset..end).await
        });
        let bytes = task.wait()?;
        buf[..bytes.len()].copy_from_slice(&bytes);
        Ok(bytes.len())
    }

    /// A resource as text. Its byte-order mark gives the encoding, or else its `Content-Type`, or
    /// else it is UTF-8. Bytes that are not text in that encoding are an error.
    pub fn get_text(&self, url: &str) -> Result<String> {
        self.spawn_get_text(url).wait()
    }

    /// Decodes a PNG or JPEG image into `pixels`, on the calling thread.
    ///
    /// An image of another size is refused before it is decoded. After a failure, `pixels` is as
    /// it was.
    ///
    /// ```no_run
    /// use terrapage::http::{Client, Gamma, Pixels};
    ///
    /// let mut tile = vec![[0; 4]; 256 * 256];
    /// let pixels = Pixels::new(&mut tile, 256, 256, 256)?;
    /// Client::new()?.get_image("https://example.com/8/133/90.png", pixels, Gamma::Keep)?;
    /// # Ok::<(), terrapage::Error>(())
    /// ```
    pub fn get_image(&self, url: &str, mut pixels: Pixels<'_>, gamma: Gamma) -> Result<()> {
        let task = self.spawn(Method::GET, url, |transport, request| async move {
            let (head, body) = transport.fetch(&request).await?;
            answer::decompress(&head, body, transport.limits.body_len)
        });
        (pixels.decode(&task.wait()?, gamma)).map_err(|error| error.context(url::printable(url)))
    }

    /// What the server says about a resource, without its body.
    pub fn head(&self, url: &str) -> Result<Head> {
        self.spawn_head(url).wait()
    }

    /// Starts [`get`](Self::get) in the background.
    pub fn spawn_get(&self, url: &str) -> Task<Vec<u8>> {
        self.spawn(Method::GET, url, |transport, request| async move {
            Ok(transport.fetch(&request).await?.1)
        })
    }

    /// Starts [`get_text`](Self::get_text) in the background.
    pub fn spawn_get_text(&self, url: &str) -> Task<String> {
        self.spawn(Method::GET, url, |transport, request| async move {
            let (head, body) = transport.fetch(&request).await?;
            text::decode(
                &head,
                &answer::decompress(&head, body, transport.limits.body_len)?,
            )
        })
    }

    /// Starts [`head`](Self::head) in the background.
    pub fn spawn_head(&self, url: &str) -> Task<Head> {
        self.spawn(Method::HEAD, url, |transport, request| async move {
            transport.head(&request).await
        })
    }

    /// Ends every pending request with [`Cancelled`](crate::ErrorKind::Cancelled): those of other
    /// threads, of tasks and of files. Later requests work as before.
    pub fn cancel(&self) {
        self.worker.cancel();
    }

    /// How often a request is tried.
    pub fn attempts(&self) -> u32 {
        self.transport.limits.attempts
    }

    /// How long an attempt waits for the server.
    pub fn timeout(&self) -> Duration {
        self.transport.limits.timeout
    }

    /// What the client calls itself.
    pub fn user_agent(&self) -> &str {
        &self.user_agent
    }

    /// The headers that tell the length and the version of the file at `url`, and that version.
    pub(crate) fn describe(&self, url: &str) -> Result<(Head, Option<FileVersion>)> {
        self.describe_request(
            url::printable(url),
            Request::new(Method::GET, url::parse(url)?),
        )
    }

    pub(super) fn describe_request(
        &self,
        name: String,
        request: Request,
    ) -> Result<(Head, Option<FileVersion>)> {
        let transport = self.transport.clone();
        let describe = async move {
            let head = transport.describe(&request).await?;
            let version = transport.validator.version(&request.url, &head);
            Ok((head, version))
        };
        self.ticket(name).spawn(describe).wait()
    }

    pub(super) fn ticket(&self, name: impl Into<Arc<str>>) -> Ticket<'_> {
        self.worker.ticket(name)
    }

    fn spawn<T: Send + 'static, F: Future<Output = Result<T>> + Send + 'static>(
        &self,
        method: Method,
        url: &str,
        work: impl FnOnce(Arc<Transport>, Request) -> F,
    ) -> Task<T> {
        match url::parse(url) {
            Ok(parsed) => (self.ticket(url::printable(url)))
                .spawn(work(self.transport.clone(), Request::new(method, parsed))),
            Err(error) => Task::failed(error),
        }
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Client"))
            .field("limits", &self.transport.limits)
            .field("user_agent", &self.user_agent)
            .finish_non_exhaustive()
    }
}
