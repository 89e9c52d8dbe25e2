//! Where `object_store` and our transport meet.
//!
//! `object_store` finds keys, signs requests and reads listings. The transport carries every
//! request, so that S3 has the client's connections, attempts, limits and cancellation, and objects
//! are read by the same code as any remote file.

use std::{fmt, sync::Arc};

use object_store::aws::{AmazonS3, AmazonS3Builder, AwsCredential, AwsCredentialProvider};
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService,
};
use object_store::{ClientOptions, RetryConfig, StaticCredentialProvider};

use super::S3Credentials;
use super::bucket::{Bucket, element};
use super::builder::base_url;
use crate::error::{Error, ErrorKind, Result, chain};
use crate::http::transport::{Request, Transport};
use crate::http::url;

/// Comes with a page of a listing that says that it is not the last. `object_store` looks only for a token.
#[derive(Clone)]
pub(super) struct Truncated;

/// What lists `bucket`. Its requests are signed by the bucket, as all others are.
pub(super) fn lister(transport: &Arc<Transport>, bucket: &Arc<Bucket>) -> Result<AmazonS3> {
    // Left without keys, it would ask the metadata service. So it has some, if only empty ones.
    let unsigned = AmazonS3Builder::new()
        .with_credentials(fixed_keys("", "", None))
        .with_skip_signature(true);
    store(
        unsigned,
        transport,
        bucket.url.clone(),
        Some(bucket.clone()),
    )
}

pub(super) fn key_provider(
    transport: &Arc<Transport>,
    credentials: &S3Credentials,
) -> Result<Option<AwsCredentialProvider>> {
    Ok(match credentials {
        S3Credentials::Anonymous => None,
        S3Credentials::Keys { id, secret, token } => Some(fixed_keys(id, secret, token.clone())),
        S3Credentials::InstanceMetadata { endpoint } => {
            let endpoint = base_url(endpoint)?;
            let asking = AmazonS3Builder::new().with_metadata_endpoint(&endpoint);
            Some(
                store(asking, transport, endpoint, None)?
                    .credentials()
                    .clone(),
            )
        }
    })
}

fn fixed_keys(id: &str, secret: &str, token: Option<String>) -> AwsCredentialProvider {
    let (key_id, secret_key) = (id.into(), secret.into());
    Arc::new(StaticCredentialProvider::new(AwsCredential {
        key_id,
        secret_key,
        token,
    }))
}

fn store(
    builder: AmazonS3Builder,
    transport: &Arc<Transport>,
    url: String,
    bucket: Option<Arc<Bucket>>,
) -> Result<AmazonS3> {
    let once = RetryConfig {
        max_retries: 0,
        ..RetryConfig::default()
    };
    // This makes it take the URL as it is, and use no name.
    let builder = builder
        .with_endpoint(&url)
        .with_virtual_hosted_style_request(true)
        .with_bucket_name("bucket");
    let carrier = Carrier {
        transport: transport.clone(),
        url,
        bucket,
    };
    (builder
        .with_retry(once)
        .with_http_connector(carrier)
        .build())
    .map_err(recover)
}

/// Carries `object_store`'s requests to one URL and those under it, and nowhere else.
#[derive(Clone)]
struct Carrier {
    transport: Arc<Transport>,
    url: String,
    /// The bucket there, or `None` for a metadata service that the user has named.
    bucket: Option<Arc<Bucket>>,
}

impl Carrier {
    async fn carry(&self, call: HttpRequest) -> Result<HttpResponse> {
        let (call, _) = call.into_parts();
        let mut request = Request::new(call.method, url::parse(&call.uri.to_string())?);
        request.headers = call.headers;
        if !(request.url.as_str().strip_prefix(&self.url))
            .is_some_and(|rest| rest.starts_with(['/', '?']))
        {
            let message = format!("{} is not the endpoint", url::name(&request.url));
            return Err(Error::new(ErrorKind::Io, message));
        }
        match &self.bucket {
            Some(bucket) => {
                self.list(Request {
                    service: Some(bucket.clone()),
                    ..request
                })
                .await
            }
            None => {
                self.fetch_keys(Request {
                    is_for_keys: true,
                    ..request
                })
                .await
            }
        }
    }

    async fn list(&self, mut request: Request) -> Result<HttpResponse> {
        // Only a service that gives no token is told where to go on, and it may know only the first version of listings.
        let after = request
            .url
            .query_pairs()
            .find(|(name, _)| name == "start-after");
        if let Some(key) = after.map(|(_, key)| key.into_owned()) {
            request.url.query_pairs_mut().append_pair("marker", &key);
        }
        let (_, listing) = self.transport.fetch(&request).await?;
        let text = String::from_utf8_lossy(&listing);
        // Any other page would pass for an empty directory.
        if !text.contains("ListBucketResult") {
            let message = "the answer is not a listing; is the endpoint an S3 service?";
            return Err(Error::new(ErrorKind::Corrupt, message));
        }
        let is_truncated = element(&text, "IsTruncated")
            .is_some_and(|word| word.eq_ignore_ascii_case("true") || word == "1");
        let mut response = HttpResponse::new(listing.into());
        if is_truncated {
            response.extensions_mut().insert(Truncated);
        }
        Ok(response)
    }

    async fn fetch_keys(&self, request: Request) -> Result<HttpResponse> {
        // As text, so that the service's 404 is not taken for the object's.
        let no_keys = |error: Error| {
            let kind = Some(error.kind()).filter(|&kind| kind == ErrorKind::TimedOut);
            Error::new(
                kind.unwrap_or(ErrorKind::Io),
                format!("no keys from the instance-metadata service: {error}"),
            )
        };
        let (_, body) = self.transport.fetch(&request).await.map_err(no_keys)?;
        Ok(HttpResponse::new(body.into()))
    }
}

#[async_trait::async_trait]
impl HttpService for Carrier {
    async fn call(&self, call: HttpRequest) -> Result<HttpResponse, HttpError> {
        (self.carry(call).await).map_err(|error| HttpError::new(HttpErrorKind::Unknown, error))
    }
}

impl HttpConnector for Carrier {
    fn connect(&self, _: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(self.clone()))
    }
}

impl fmt::Debug for Carrier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Carrier").field(&self.url).finish()
    }
}

/// Our own error, if that is what `object_store` has wrapped.
pub(super) fn recover(error: object_store::Error) -> Error {
    let own = chain(&error).find_map(|cause| cause.downcast_ref::<Error>());
    own.cloned()
        .unwrap_or_else(|| Error::new(ErrorKind::Io, error.to_string()))
}
