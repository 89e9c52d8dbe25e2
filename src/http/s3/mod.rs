//! [`S3`]: reading and listing buckets, at Amazon or any service that speaks its protocol.

mod address;
mod bridge;
mod bucket;
mod builder;
mod listing;
mod profile;
mod variables;

use std::{collections::HashMap, fmt, sync::Arc};

use object_store::aws::AmazonS3;
use reqwest::Method;

use self::bucket::Bucket;
use super::file::Opening;
use super::transport::{Request, Service};
use super::{Client, Head, HttpFile};
use crate::error::Result;
use crate::file::FileVersion;
use crate::sys::lock::Mutex;

pub use address::S3Url;
pub use builder::{S3Builder, S3Credentials};
pub use listing::{S3Listing, S3Object};

/// Reads and lists `s3://bucket/key`: a cheap handle to clone and share between threads.
///
/// A call fails as a request of the [`Client`] does, and with
/// [`InvalidInput`](crate::ErrorKind::InvalidInput) for text that is no [`S3Url`].
///
/// ```no_run
/// use terrapage::{File, http::S3};
///
/// let s3 = S3::from_env()?;
/// for tile in s3.list("s3://terrain/alps")?.objects {
///     let file = s3.open(&format!("s3://terrain/alps/{}", tile.name))?;
///     let mut corner = [0; 2];
///     file.read_exact_at(&mut corner, 0)?;
/// }
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone)]
pub struct S3 {
    client: Client,
    settings: Arc<Settings>,
    /// Kept, since each remembers its region and the keys that it has fetched.
    buckets: Arc<Mutex<HashMap<String, Arc<Bucket>>>>,
}

/// What the buckets of one service have in common.
#[derive(Clone)]
struct Settings {
    /// What addresses start with in messages: `s3` or `gs`.
    scheme: &'static str,
    endpoint: Option<String>,
    region: String,
    credentials: S3Credentials,
    /// Used once a bucket refuses an anonymous request.
    fallback: S3Credentials,
    requester_pays: bool,
    advice_without_keys: String,
}

impl S3 {
    /// Set up by the usual variables, which [`S3Builder::from_variables`] lists. Without keys, it
    /// is anonymous.
    pub fn from_env() -> Result<Self> {
        S3Builder::from_env()?.build()
    }

    /// Starts on settings that owe nothing to the environment.
    pub fn builder() -> S3Builder {
        S3Builder::default()
    }

    fn new(client: Client, settings: Settings) -> Self {
        Self {
            client,
            settings: Arc::new(settings),
            buckets: Arc::default(),
        }
    }

    /// Opens an object for reading.
    pub fn open(&self, url: &str) -> Result<HttpFile> {
        self.open_as(url, Opening::Bare)
    }

    /// As [`open`](Self::open), but the first request also fetches the object's first page.
    pub(crate) fn open_with_start(&self, url: &str) -> Result<HttpFile> {
        self.open_as(url, Opening::WithStart)
    }

    fn open_as(&self, url: &str, opening: Opening) -> Result<HttpFile> {
        let url: S3Url = url.parse()?;
        HttpFile::open_request(
            &self.client,
            self.name(&url),
            self.request(Method::GET, &url)?,
            opening,
        )
    }

    pub(crate) fn version(&self, url: &str) -> Result<Option<FileVersion>> {
        let url: S3Url = url.parse()?;
        Ok(self
            .client
            .describe_request(self.name(&url), self.request(Method::GET, &url)?)?
            .1)
    }

    /// The URL of a service other than Amazon's.
    pub(crate) fn endpoint(&self) -> Option<&str> {
        self.settings.endpoint.as_deref()
    }

    /// An object's length, version and other headers.
    pub fn head(&self, url: &str) -> Result<Head> {
        let url: S3Url = url.parse()?;
        let (transport, request) = (
            self.client.transport.clone(),
            self.request(Method::HEAD, &url)?,
        );
        self.run(&url, async move { transport.head(&request).await })
    }

    /// What lies directly in a directory or a bucket. A directory is only the start of keys, so
    /// one that does not exist is empty.
    ///
    /// Fails if a key there has two slashes in a row or a control character, and past ten million
    /// names.
    pub fn list(&self, url: &str) -> Result<S3Listing> {
        let url: S3Url = url.parse()?;
        let (store, prefix) = (self.lister(&url)?, url.prefix());
        self.run(&url, async move { listing::list(&store, &prefix).await })
    }

    /// Whether this is a bucket, or a directory that some key lies in. It takes one short request,
    /// which fails with status 404 if there is no such bucket.
    pub fn is_directory(&self, url: &str) -> Result<bool> {
        let url: S3Url = url.parse()?;
        let (store, prefix) = (self.lister(&url)?, url.prefix());
        self.run(&url, async move {
            Ok(listing::has_keys(&store, &prefix).await? || prefix.is_empty())
        })
    }

    /// Where requests for an object go. It asks nobody.
    pub fn http_url(&self, url: &str) -> Result<String> {
        let url: S3Url = url.parse()?;
        let bucket = self.bucket(&url)?;
        Ok(bucket.locate(&url.within(&bucket.url)?).0.into())
    }

    /// Who S3 takes the caller for.
    pub fn credentials(&self) -> &S3Credentials {
        &self.settings.credentials
    }

    /// The client that makes the requests, and can [cancel](Client::cancel) them.
    pub fn client(&self) -> &Client {
        &self.client
    }

    fn run<T: Send + 'static>(
        &self,
        url: &S3Url,
        work: impl Future<Output = Result<T>> + Send + 'static,
    ) -> Result<T> {
        self.client.ticket(self.name(url)).spawn(work).wait()
    }

    fn name(&self, url: &S3Url) -> String {
        format!("{}://{}/{}", self.settings.scheme, url.bucket(), url.key())
    }

    fn lister(&self, url: &S3Url) -> Result<AmazonS3> {
        bridge::lister(&self.client.transport, &self.bucket(url)?)
    }

    fn request(&self, method: Method, url: &S3Url) -> Result<Request> {
        let bucket = self.bucket(url)?;
        let mut request = Request::new(method, url.within(&bucket.url)?);
        request.service = Some(bucket);
        Ok(request)
    }

    fn bucket(&self, url: &S3Url) -> Result<Arc<Bucket>> {
        let mut buckets = self.buckets.lock();
        if let Some(bucket) = buckets.get(url.bucket()) {
            return Ok(bucket.clone());
        }
        let bucket = Bucket::new(&self.client.transport, &self.settings, url);
        let bucket = Arc::new(bucket.map_err(|error| error.context(url))?);
        buckets.insert(url.bucket().into(), bucket.clone());
        Ok(bucket)
    }
}

impl fmt::Debug for S3 {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("S3"))
            .field("endpoint", &self.settings.endpoint)
            .field("region", &self.settings.region)
            .field("credentials", self.credentials())
            .finish_non_exhaustive()
    }
}
