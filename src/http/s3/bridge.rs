//! Where `object_store` and our transport meet.
//!
//! `object_store` finds keys, signs requests and reads listings. The transport carries every
//! request, so that S3 has the client's connections, attempts, limits and cancellation, and objects
//! are read by the same code as any remote file.

use std::{fmt, sync::Arc};

use futures_util::future::BoxFuture;
use object_store::aws::{AmazonS3, AmazonS3Builder, AwsAuthorizer, AwsCredential};
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpRequestBody,
    HttpResponse, HttpService,
};
use object_store::{ClientOptions, RetryConfig, StaticCredentialProvider};
use reqwest::header::HeaderMap;

use super::S3Credentials;
use super::builder::base_url;
use crate::error::chain;
use crate::error::{Error, ErrorKind, Result};
use crate::http::transport::{Request, Service, Transport};
use crate::http::{Head, url};

/// One bucket, as `object_store` knows it.
pub(super) struct Bucket {
    pub store: AmazonS3,
    pub url: String,
    region: String,
    advisor: Advisor,
}

impl Bucket {
    pub fn new(
        transport: Arc<Transport>,
        (name, url): (&str, String),
        region: &str,
        credentials: &S3Credentials,
    ) -> Result<Self> {
        let advisor = Advisor {
            region: region.into(),
            is_anonymous: *credentials == S3Credentials::Anonymous,
        };
        let builder = (AmazonS3Builder::new()
            .with_bucket_name(name)
            .with_region(region))
        // This pair makes it take the URL as it is.
        .with_endpoint(&url)
        .with_virtual_hosted_style_request(true)
        .with_skip_signature(advisor.is_anonymous)
        .with_retry(RetryConfig {
            max_retries: 0,
            ..RetryConfig::default()
        });
        // Left without keys, it would ask the metadata service. So it has some, if only empty ones.
        let with_keys = |builder: AmazonS3Builder, id: &str, secret: &str, token| {
            let (key_id, secret_key) = (id.into(), secret.into());
            let keys = StaticCredentialProvider::new(AwsCredential {
                key_id,
                secret_key,
                token,
            });
            (builder.with_credentials(Arc::new(keys)), None)
        };
        let (builder, metadata_url) = match credentials {
            S3Credentials::Anonymous => with_keys(builder, "", "", None),
            S3Credentials::Keys { id, secret, token } => {
                with_keys(builder, id, secret, token.clone())
            }
            S3Credentials::InstanceMetadata { endpoint } => {
                let endpoint = base_url(endpoint)?;
                (builder.with_metadata_endpoint(&endpoint), Some(endpoint))
            }
        };
        let carrier = Carrier {
            transport,
            bucket_url: url.clone(),
            metadata_url,
            advisor: Arc::new(advisor.clone()),
        };
        Ok(Self {
            store: builder
                .with_http_connector(carrier)
                .build()
                .map_err(recover)?,
            url,
            region: region.into(),
            advisor,
        })
    }

    async fn sign(&self, request: &Request) -> Result<HeaderMap> {
        if self.advisor.is_anonymous {
            return Ok(HeaderMap::new());
        }
        let keys = self
            .store
            .credentials()
            .get_credential()
            .await
            .map_err(recover)?;
        let mut signed = HttpRequest::new(HttpRequestBody::empty());
        *signed.method_mut() = request.method.clone();
        *signed.uri_mut() = (request.url.as_str().parse())
            .map_err(|cause| Error::invalid_input(format!("cannot sign the URL: {cause}")))?;
        let authorizer = AwsAuthorizer::new(&keys, "s3", &self.region);
        authorizer
            .try_authorize(&mut signed, None)
            .map_err(recover)?;
        Ok(signed.into_parts().0.headers)
    }
}

impl Service for Bucket {
    fn authorize<'a>(&'a self, request: &'a Request) -> BoxFuture<'a, Result<HeaderMap>> {
        Box::pin(self.sign(request))
    }

    fn explain(&self, head: &Head, page: &[u8]) -> Option<String> {
        self.advisor.explain(head, page)
    }
}

/// Explains refusals, of requests that are signed already or not at all.
#[derive(Clone)]
struct Advisor {
    region: String,
    is_anonymous: bool,
}

impl Service for Advisor {
    fn authorize<'a>(&'a self, _: &'a Request) -> BoxFuture<'a, Result<HeaderMap>> {
        Box::pin(async { Ok(HeaderMap::new()) })
    }

    /// Of the page, only the code is taken: the rest can quote the request, token and all.
    fn explain(&self, head: &Head, page: &[u8]) -> Option<String> {
        let is_word = |text: &&str| {
            (1..64).contains(&text.len())
                && (text.bytes()).all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
        };
        let page = String::from_utf8_lossy(page);
        let code = (page.split_once("<Code>")).and_then(|(_, rest)| rest.split('<').next());
        let advice = match head.header("x-amz-bucket-region").filter(is_word) {
            Some(region) if region != self.region => Some(format!(
                "the bucket is in {region}: set AWS_REGION={region}"
            )),
            _ if self.is_anonymous && head.status() == 403 => {
                Some("no keys were given: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY".into())
            }
            _ => None,
        };
        let code = code.filter(is_word).map(String::from);
        (code.into_iter().chain(advice)).reduce(|code, advice| format!("{code}; {advice}"))
    }
}

/// Carries `object_store`'s requests to the bucket, to a metadata service that the user has named,
/// and nowhere else.
#[derive(Clone)]
struct Carrier {
    transport: Arc<Transport>,
    bucket_url: String,
    metadata_url: Option<String>,
    advisor: Arc<Advisor>,
}

impl Carrier {
    async fn carry(&self, call: HttpRequest) -> Result<Vec<u8>> {
        let (call, _) = call.into_parts();
        let mut request = Request::new(call.method, url::parse(&call.uri.to_string())?);
        request.headers = call.headers;
        let is_under = |base: &String| {
            let rest = request.url.as_str().strip_prefix(base);
            rest.is_some_and(|rest| rest.starts_with(['/', '?']))
        };
        if is_under(&self.bucket_url) {
            request.service = Some(self.advisor.clone());
            let (_, listing) = self.transport.fetch(&request).await?;
            // Any other page would pass for an empty directory.
            if !String::from_utf8_lossy(&listing).contains("ListBucketResult") {
                let message = "the answer is not a listing; is the endpoint an S3 service?";
                return Err(Error::new(ErrorKind::Corrupt, message));
            }
            Ok(listing)
        } else if self.metadata_url.as_ref().is_some_and(is_under) {
            request.is_for_keys = true;
            // As text, so that the service's 404 is not taken for the object's.
            let no_keys = |error: Error| {
                let message = format!("no keys from the instance-metadata service: {error}");
                let is_late = error.kind() == ErrorKind::TimedOut;
                Error::new(
                    if is_late {
                        ErrorKind::TimedOut
                    } else {
                        ErrorKind::Io
                    },
                    message,
                )
            };
            Ok(self.transport.fetch(&request).await.map_err(no_keys)?.1)
        } else {
            let message = format!("{} is not the endpoint", url::name(&request.url));
            Err(Error::new(ErrorKind::Io, message))
        }
    }
}

#[async_trait::async_trait]
impl HttpService for Carrier {
    async fn call(&self, call: HttpRequest) -> Result<HttpResponse, HttpError> {
        match self.carry(call).await {
            Ok(body) => Ok(HttpResponse::new(body.into())),
            Err(error) => Err(HttpError::new(HttpErrorKind::Unknown, error)),
        }
    }
}

impl HttpConnector for Carrier {
    fn connect(&self, _: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(self.clone()))
    }
}

impl fmt::Debug for Carrier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Carrier").field(&self.bucket_url).finish()
    }
}

/// Our own error, if that is what `object_store` has wrapped.
pub(super) fn recover(error: object_store::Error) -> Error {
    let own = chain(&error).find_map(|cause| cause.downcast_ref::<Error>());
    own.cloned()
        .unwrap_or_else(|| Error::new(ErrorKind::Io, error.to_string()))
}
