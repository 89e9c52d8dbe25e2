//! What S3 adds to the requests for one bucket: its region, the signature, and the meaning of refusals.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use object_store::aws::{AwsAuthorizer, AwsCredentialProvider};
use object_store::client::{HttpRequest, HttpRequestBody};
use reqwest::{Url, header::HeaderMap};

use super::bridge::{key_provider, recover};
use super::{S3Url, Settings};
use crate::error::{Error, Result};
use crate::http::transport::{Request, Service, Transport};
use crate::http::{Head, url};
use crate::sys::lock::Mutex;

pub(super) struct Bucket {
    settings: Arc<Settings>,
    address: S3Url,
    /// Where it was first thought to be, without a slash at the end. Requests are made for URLs under this.
    pub url: String,
    keys: Option<AwsCredentialProvider>,
    /// Whether the keys are only the default profile's.
    is_optional: bool,
    way: Mutex<Way>,
}

/// How requests are made, as far as the service has corrected that.
#[derive(Clone)]
struct Way {
    region: String,
    /// `None` until it has served a request. Keys that nobody has asked for are tried only after an anonymous one is
    /// forbidden, since a public bucket may refuse them.
    is_signed: Option<bool>,
    corrections: u64,
}

impl Bucket {
    pub fn new(
        transport: &Arc<Transport>,
        settings: &Arc<Settings>,
        address: &S3Url,
    ) -> Result<Self> {
        let keys = key_provider(transport, &settings.credentials)?;
        Ok(Self {
            settings: settings.clone(),
            address: address.clone(),
            url: address.bucket_url(settings.endpoint.as_deref(), &settings.region),
            way: Mutex::new(Way {
                region: settings.region.clone(),
                is_signed: keys.is_some().then_some(true),
                corrections: 0,
            }),
            is_optional: keys.is_none(),
            keys: keys.or(key_provider(transport, &settings.fallback)?),
        })
    }

    async fn sign(&self, request: &Request) -> Result<HeaderMap> {
        let way = self.way.lock().clone();
        let Some(keys) = self
            .keys
            .as_ref()
            .filter(|_| way.is_signed.unwrap_or(request.was_forbidden))
        else {
            return Ok(HeaderMap::new());
        };
        let keys = keys.get_credential().await.map_err(recover)?;
        let mut signed = HttpRequest::new(HttpRequestBody::empty());
        *signed.method_mut() = request.method.clone();
        *signed.uri_mut() = (request.url.as_str().parse())
            .map_err(|cause| Error::invalid_input(format!("cannot sign the URL: {cause}")))?;
        let authorizer = AwsAuthorizer::new(&keys, "s3", &way.region)
            .with_request_payer(self.settings.requester_pays);
        authorizer
            .try_authorize(&mut signed, None)
            .map_err(recover)?;
        Ok(signed.into_parts().0.headers)
    }
}

impl Service for Bucket {
    fn locate(&self, url: &Url) -> (Url, u64) {
        let way = self.way.lock();
        let base = self
            .address
            .bucket_url(self.settings.endpoint.as_deref(), &way.region);
        let moved =
            (url.as_str().strip_prefix(&self.url)).and_then(|rest| url::parse(&(base + rest)).ok());
        (moved.unwrap_or_else(|| url.clone()), way.corrections)
    }

    fn learn(&self, request: &Request, head: &Head, page: &[u8]) {
        let (mut way, status) = (self.way.lock(), head.status());
        if matches!(status, 200..300) {
            way.is_signed.get_or_insert(request.was_forbidden);
        }
        let page = String::from_utf8_lossy(page);
        let region = (head.header("x-amz-bucket-region"))
            .filter(|it| is_word(it))
            .or_else(|| element(&page, "Region"));
        if let Some(region) =
            region.filter(|&it| it != way.region && matches!(status, 301 | 307 | 400))
        {
            way.region = region.into();
            way.corrections += 1;
        }
    }

    fn has_fallback(&self) -> bool {
        self.is_optional && self.keys.is_some() && self.way.lock().is_signed != Some(false)
    }

    fn authorize<'a>(&'a self, request: &'a Request) -> BoxFuture<'a, Result<HeaderMap>> {
        Box::pin(self.sign(request))
    }

    /// Of the page, only the code is taken: the rest can quote the request, token and all.
    fn explain(&self, head: &Head, page: &[u8]) -> Option<String> {
        let page = String::from_utf8_lossy(page);
        let advice = (head.status() == 403 && self.keys.is_none())
            .then_some(self.settings.advice_without_keys.as_str());
        let parts = Vec::from_iter(element(&page, "Code").into_iter().chain(advice));
        (!parts.is_empty()).then(|| parts.join("; "))
    }
}

/// Whether `text` is safe to print, and to put in a host's name.
fn is_word(text: &str) -> bool {
    (1..64).contains(&text.len())
        && text
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
}

/// The word in the first element called `name`.
pub(super) fn element<'a>(xml: &'a str, name: &str) -> Option<&'a str> {
    let (_, rest) = xml.split_once(&format!("<{name}>"))?;
    Some(rest.split('<').next()?.trim()).filter(|text| is_word(text))
}
