//! What a server says about a resource.

use std::{fmt, time::SystemTime};

use reqwest::header::HeaderMap;

use super::headers;

/// The status and headers of a successful answer.
#[derive(Clone)]
pub struct Head {
    pub(super) status: u16,
    pub(super) headers: HeaderMap,
}

impl Head {
    /// The status code, such as 200.
    pub fn status(&self) -> u16 {
        self.status
    }

    /// The value of a header, whatever the case of `name`, if it is ASCII text.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    /// The length of the body in bytes, if the server states it.
    pub fn content_length(&self) -> Option<u64> {
        headers::number(self.header("content-length")?)
    }

    /// The media type and its parameters, such as `text/plain; charset=utf-8`.
    pub fn content_type(&self) -> Option<&str> {
        self.header("content-type")
    }

    /// The tag by which the server tells versions apart, with its quotes.
    pub fn etag(&self) -> Option<&str> {
        self.header("etag")
    }

    /// When the resource last changed.
    pub fn modified(&self) -> Option<SystemTime> {
        headers::date(self.header("last-modified")?)
    }

    /// The length of the whole resource, if this answer to a request for all or a part of it tells that.
    pub(crate) fn total_len(&self) -> Option<u64> {
        match self.header("content-range") {
            Some(stated) => headers::ContentRange::parse(stated)?.total,
            None => self
                .content_length()
                .filter(|_| matches!(self.status, 200 | 203)),
        }
    }

    /// How the body is compressed, if it is.
    pub(super) fn coding(&self) -> Option<&str> {
        let is_plain = |coding: &&str| coding.is_empty() || coding.eq_ignore_ascii_case("identity");
        self.header("content-encoding")
            .filter(|coding| !is_plain(coding))
    }
}

impl fmt::Debug for Head {
    /// Leaves out the other headers, where cookies travel.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Head"))
            .field("status", &self.status)
            .field("content_length", &self.content_length())
            .field("content_type", &self.content_type())
            .field("etag", &self.etag())
            .finish_non_exhaustive()
    }
}
