//! `s3://bucket/key`, and the HTTP URLs that it stands for.

use std::{fmt, str::FromStr};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use url::Url;

use crate::error::{Error, Result};
use crate::http::printable;

/// S3's own limits; the bucket's is that of the oldest ones.
const BUCKET_BYTES_MAX: usize = 255;
const KEY_BYTES_MAX: usize = 1024;

/// A signature is made over a path in which exactly these are escaped.
const ESCAPED: &AsciiSet = &(NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~'))
.remove(b'/');

/// The address of an object or a directory: `s3://bucket/key`.
///
/// The key is taken as it is written, as the AWS command takes it: `%`, `?`, `#` and spaces mean
/// themselves.
///
/// ```
/// let url: terrapage::http::S3Url = "s3://terrain/alps/N47 E008.hgt".parse()?;
/// assert_eq!((url.bucket(), url.key()), ("terrain", "alps/N47 E008.hgt"));
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct S3Url {
    bucket: String,
    key: String,
}

impl S3Url {
    /// The bucket's name.
    pub fn bucket(&self) -> &str {
        &self.bucket
    }

    /// What follows the bucket and its slash. It is empty for the bucket itself.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// What the keys in this directory start with.
    pub(super) fn prefix(&self) -> String {
        let is_closed = self.key.is_empty() || self.key.ends_with('/');
        format!("{}{}", self.key, if is_closed { "" } else { "/" })
    }

    /// The object's URL, given its bucket's.
    pub(super) fn within(&self, bucket_url: &str) -> Result<Url> {
        if self.key.is_empty() {
            return Err(Error::invalid_input("this is a bucket, not an object").context(self));
        }
        crate::http::url::parse(&format!(
            "{bucket_url}/{}",
            utf8_percent_encode(&self.key, ESCAPED)
        ))
    }

    /// The bucket's URL, without a slash at the end.
    pub(super) fn bucket_url(&self, endpoint: Option<&str>, region: &str) -> String {
        let bucket = &self.bucket;
        let domain = if region.starts_with("cn-") {
            "amazonaws.com.cn"
        } else {
            "amazonaws.com"
        };
        // Amazon's certificate covers one more label, so a name with a dot goes in the path.
        let is_label = bucket.len() <= 63
            && (bucket.bytes()).all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'));
        match endpoint {
            Some(endpoint) => format!("{endpoint}/{bucket}"),
            None if is_label => format!("https://{bucket}.s3.{region}.{domain}"),
            None => format!("https://s3.{region}.{domain}/{bucket}"),
        }
    }
}

impl FromStr for S3Url {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let refuse = |cause: &str| Err(Error::invalid_input(cause).context(printable(text)));
        let rest = text
            .split_once("://")
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("s3"));
        let Some((_, rest)) = rest else {
            return refuse("an S3 address is written s3://bucket/key");
        };
        let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || "-._".contains(c);
        if !bucket.starts_with(|c: char| c.is_ascii_alphanumeric())
            || !bucket.chars().all(is_allowed)
            || bucket.len() > BUCKET_BYTES_MAX
        {
            return refuse(&format!(
                "a bucket's name starts with a letter or digit, and has at most \
                 {BUCKET_BYTES_MAX} letters, digits, dots, hyphens and underscores"
            ));
        }
        if key.len() > KEY_BYTES_MAX {
            return refuse(&format!("a key has at most {KEY_BYTES_MAX} bytes"));
        }
        if key.contains(char::is_control) {
            return refuse("a key cannot hold a line break or another control character");
        }
        // A URL would resolve them, and so name another key, or another bucket.
        if key.split('/').any(|part| matches!(part, "." | "..")) {
            return refuse("a key cannot have . or .. between its slashes");
        }
        let (bucket, key) = (bucket.into(), key.into());
        Ok(Self { bucket, key })
    }
}

impl fmt::Display for S3Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "s3://{}/{}", self.bucket, self.key)
    }
}
