//! Where S3 is and who asks: set in code, or read from the usual variables.

use std::{fmt, fs};

use super::S3;
use crate::error::{Error, Result};
use crate::http::{Client, printable, url};

/// Where EC2 machines find their metadata service.
const METADATA_ENDPOINT: &str = "http://169.254.169.254";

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
    fn check(&self) -> Result<()> {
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
#[derive(Clone, Default)]
#[must_use]
pub struct S3Builder {
    endpoint: Option<String>,
    region: Option<String>,
    credentials: S3Credentials,
    ca_bundle: Option<String>,
    client: Option<Client>,
}

impl S3Builder {
    /// Takes its settings from the process's environment, as [`from_variables`] lists them.
    ///
    /// [`from_variables`]: Self::from_variables
    pub fn from_env() -> Result<Self> {
        Self::from_variables(|name| Some(std::env::var_os(name)?.to_string_lossy().into_owned()))
    }

    /// Takes its settings from the variables that `lookup` finds. Space around a value is dropped,
    /// and an empty one is not set.
    ///
    /// | Variable | Sets |
    /// |---|---|
    /// | `AWS_ACCESS_KEY_ID`, `AWS_SECRET_ACCESS_KEY`, `AWS_SESSION_TOKEN` | the keys |
    /// | `AWS_REGION`, or else `AWS_DEFAULT_REGION` | the region |
    /// | `AWS_ENDPOINT_URL_S3`, or else `AWS_ENDPOINT_URL` or `AWS_ENDPOINT` | the endpoint |
    /// | `AWS_CA_BUNDLE` | a PEM file of more roots, unless a [client](Self::client) is given |
    /// | `AWS_NO_SIGN_REQUEST=true` | anonymous, even with keys |
    /// | `TERRAPAGE_S3_INSTANCE_METADATA=true` | the machine's role, if there are no keys |
    /// | `AWS_EC2_METADATA_SERVICE_ENDPOINT` | where that is asked for |
    ///
    /// Fails if only one of the two keys is set, or a switch is neither true nor false.
    pub fn from_variables(lookup: impl Fn(&str) -> Option<String>) -> Result<Self> {
        let get =
            |name: &str| Some(lookup(name)?.trim().to_owned()).filter(|text| !text.is_empty());
        let first = |names: &[&str]| names.iter().find_map(|name| get(name));
        let is_on = |name: &str| match get(name).map(|text| text.to_lowercase()).as_deref() {
            Some("true" | "yes" | "on" | "1") => Ok(true),
            Some("false" | "no" | "off" | "0") | None => Ok(false),
            Some(other) => Err(Error::invalid_input(format!(
                "{name} is {other:?}, not true or false"
            ))),
        };
        let credentials = match (get("AWS_ACCESS_KEY_ID"), get("AWS_SECRET_ACCESS_KEY")) {
            _ if is_on("AWS_NO_SIGN_REQUEST")? => S3Credentials::Anonymous,
            (Some(id), Some(secret)) => {
                let token = get("AWS_SESSION_TOKEN");
                S3Credentials::Keys { id, secret, token }
            }
            (None, None) if is_on("TERRAPAGE_S3_INSTANCE_METADATA")? => {
                let endpoint = get("AWS_EC2_METADATA_SERVICE_ENDPOINT");
                let endpoint = endpoint.unwrap_or_else(|| METADATA_ENDPOINT.into());
                S3Credentials::InstanceMetadata { endpoint }
            }
            (None, None) => S3Credentials::Anonymous,
            _ => {
                let message = "set both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or neither";
                return Err(Error::invalid_input(message));
            }
        };
        Ok(Self {
            endpoint: first(&["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"]),
            region: first(&["AWS_REGION", "AWS_DEFAULT_REGION"]),
            credentials,
            ca_bundle: get("AWS_CA_BUNDLE"),
            client: None,
        })
    }

    /// The URL of a service other than Amazon's. The bucket's name is added to its path.
    pub fn endpoint(mut self, url: impl Into<String>) -> Self {
        self.endpoint = Some(url.into());
        self
    }

    /// The region, such as `eu-central-1`.
    pub fn region(mut self, region: impl Into<String>) -> Self {
        self.region = Some(region.into());
        self
    }

    /// Who asks.
    pub fn credentials(mut self, credentials: S3Credentials) -> Self {
        self.credentials = credentials;
        self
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
        self.credentials.check()?;
        let region = self.region.unwrap_or_else(|| "us-east-1".into());
        // It becomes part of a host's name.
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || "-_".contains(c);
        if region.is_empty() || !region.chars().all(is_allowed) {
            let message = format!("{region:?} is not the name of a region, such as eu-central-1");
            return Err(Error::invalid_input(message));
        }
        let endpoint = self.endpoint.as_deref().map(base_url).transpose()?;
        let client = match (self.client, self.ca_bundle) {
            (Some(client), _) => client,
            (None, None) => Client::new()?,
            (None, Some(path)) => (fs::read(&path).map_err(Error::from))
                .and_then(|pem| Client::builder().root_certificates(pem).build())
                .map_err(|error| error.context(format!("AWS_CA_BUNDLE: {path}")))?,
        };
        Ok(S3::new(client, endpoint, region, self.credentials))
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
            .field("endpoint", &self.endpoint.as_deref().map(printable))
            .field("region", &self.region)
            .field("credentials", &self.credentials)
            .finish_non_exhaustive()
    }
}
