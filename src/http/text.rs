//! Turning a body into text.

use super::{Head, headers};
use crate::error::{Error, ErrorKind, Result};
use crate::stream::Encoding;

/// A byte-order mark goes before the server's word, which is often only a default.
pub(super) fn decode(head: &Head, body: &[u8]) -> Result<String> {
    let encoding = match head.content_type().and_then(headers::charset) {
        Some(label) if Encoding::from_bom(body).is_none() => label.parse().map_err(|_| {
            Error::new(
                ErrorKind::Unsupported,
                format!("the charset {label:?} is unknown"),
            )
        })?,
        _ => Encoding::UTF_8,
    };
    encoding.decode(body)
}
