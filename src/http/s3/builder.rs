//! Where S3 is and who asks.

use std::{fmt, fs};

use super::{S3, Settings};
use crate::error::{Error, Result};
use crate::http::{Client, ClientBuilder, printable, url};

/// Who S3 takes the caller for.
#[derive(Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum S3Credentials {
    /// Nobody: requests are not signed, which is enough for public data.
    #[default]
    Anonymous,
    /// The holder of these keys.
    Keys {
        /// As in `AWS_ACCESS_KEY_ID`.
        id: String,
        /// As in `AWS_SECRET_ACCESS_KEY`.
        secret: String,
        /// As in `AWS_SESSION_TOKEN`: only temporary keys have one.
        token: Option<String>,
    },
    /// This machine's role, whose keys an instance-metadata service (IMDSv2) hands out. With no
    /// other choice is such a service asked.
    InstanceMetadata {
        /// The service's URL: `http://169.254.169.254` on EC2.
        endpoint: String,
    },
}

impl S3Credentials {
    pub(super) fn check(&self) -> Result<()> {
        match self {
            Self::Anonymous => Ok(()),
            Self::InstanceMetadata { endpoint } => base_url(endpoint).map(drop),
            Self::Keys { id, secret, token } => {
                let is_clean = |key: &String| !key.is_empty() && !key.contains(char::is_control);
                if [id, secret].into_iter().chain(token).all(is_clean) {
                    return Ok(());
                }
                Err(Error::invalid_input(
                    "an S3 key or token is empty or holds a line break",
                ))
            }
        }
    }
}

impl fmt::Debug for S3Credentials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Anonymous => f.write_str("Anonymous"),
            Self::Keys { .. } => f.debug_struct("Keys").finish_non_exhaustive(),
            Self::InstanceMetadata { endpoint } => (f.debug_struct("InstanceMetadata"))
                .field("endpoint", &printable(endpoint))
                .finish(),
        }
    }
}

/// Makes an [`S3`]. By default it is anonymous, and speaks to Amazon's `us-east-1`.
///
/// ```
/// use terrapage::http::{S3, S3Credentials};
///
/// let (id, secret) = ("reader".into(), "5ec2e7".into());
/// let s3 = S3::builder()
///     .endpoint("http://127.0.0.1:9000")
///     .credentials(S3Credentials::Keys { id, secret, token: None })
///     .build()?;
/// assert_eq!(s3.http_url("s3://terrain/a b.hgt")?, "http://127.0.0.1:9000/terrain/a%20b.hgt");
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct S3Builder {
    pub(super) settings: Settings,
    pub(super) ca_bundle: Option<String>,
    client: Option<Client>,
    client_settings: ClientBuilder,
}

impl Default for S3Builder {
    fn default() -> S3Builder {
        Self {
            settings: Settings {
                scheme: "s3",
                endpoint: None,
                region: "us-east-1".into(),
                credentials: S3Credentials::Anonymous,
                fallback: S3Credentials::Anonymous,
                requester_pays: false,
                advice_without_keys:
                    "no keys were given: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY".into(),
            },
            ca_bundle: None,
            client: None,
            client_settings: Client::builder(),
        }
    }
}

impl S3Builder {
    /// The URL of a service other than Amazon's. The bucket's name is added to its path.
    pub fn endpoint(mut self, url: impl Into<String>) -> Self {
        self.settings.endpoint = Some(url.into());
        self
    }

    /// The region that is asked first, such as `eu-central-1`. A bucket in another is found there.
    pub fn region(mut self, region: impl Into<String>) -> Self {
        self.settings.region = region.into();
        self
    }

    /// Who asks.
    pub fn credentials(mut self, credentials: S3Credentials) -> Self {
        (self.settings.credentials, self.settings.fallback) =
            (credentials, S3Credentials::Anonymous);
        self
    }

    /// Whether the holder of the keys agrees to pay for requests, as Requester Pays buckets demand.
    pub fn requester_pays(mut self, agrees: bool) -> Self {
        self.settings.requester_pays = agrees;
        self
    }

    /// The settings of the client that it makes if none is given. Any roots of `AWS_CA_BUNDLE` are added.
    pub(crate) fn client_settings(self, client_settings: ClientBuilder) -> Self {
        Self {
            client_settings,
            ..self
        }
    }

    /// The client that makes the requests, and so sets their attempts, time-out and proxy.
    pub fn client(mut self, client: Client) -> Self {
        self.client = Some(client);
        self
    }

    /// Checks the settings, and connects to nothing yet.
    ///
    /// Fails for a malformed region, endpoint or key, and for a bundle of roots that cannot be read.
    pub fn build(self) -> Result<S3> {
        let mut settings = self.settings;
        settings.credentials.check()?;
        // It becomes part of a host's name.
        let (region, is_allowed) = (&settings.region, |c: char| {
            c.is_ascii_alphanumeric() || "-_".contains(c)
        });
        if region.is_empty() || !region.chars().all(is_allowed) {
            let message = format!("{region:?} is not the name of a region, such as eu-central-1");
            return Err(Error::invalid_input(message));
        }
        settings.endpoint = settings.endpoint.as_deref().map(base_url).transpose()?;
        let client = match (self.client, self.ca_bundle) {
            (Some(client), _) => client,
            (None, None) => self.client_settings.build()?,
            (None, Some(path)) => (fs::read(&path).map_err(Error::from))
                .and_then(|pem| self.client_settings.root_certificates(pem).build())
                .map_err(|error| error.context(format!("AWS_CA_BUNDLE: {path}")))?,
        };
        Ok(S3::new(client, settings))
    }
}

/// A URL that paths are added to, without a slash at the end.
pub(super) fn base_url(text: &str) -> Result<String> {
    let url = url::parse(text).map_err(|error| error.context("the endpoint"))?;
    let plain = format!("{}{}", url.origin().ascii_serialization(), url.path());
    if plain != url.as_str() {
        let message = "an endpoint cannot have a user, a password, a query or a fragment";
        return Err(Error::invalid_input(message).context(printable(text)));
    }
    Ok(plain.trim_end_matches('/').into())
}

impl fmt::Debug for S3Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("S3Builder"))
            .field(
                "endpoint",
                &self.settings.endpoint.as_deref().map(printable),
            )
            .field("region", &self.settings.region)
            .field("credentials", &self.settings.credentials)
            .finish_non_exhaustive()
    }
}
