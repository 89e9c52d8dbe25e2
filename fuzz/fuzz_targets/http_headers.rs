//! The values of `Content-Range`, `Retry-After` and `Content-Type`, as a server might send them.

#![no_main]

#[path = "../../src/http/headers.rs"]
mod headers;

use std::time::UNIX_EPOCH;

use headers::ContentRange;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Some(range) = ContentRange::parse(text) {
        let total = range.total.map_or("*".into(), |total| total.to_string());
        let bytes = range.bytes.clone().map_or("*".into(), |bytes| {
            assert!(bytes.start < bytes.end && range.total.is_none_or(|total| bytes.end <= total));
            format!("{}-{}", bytes.start, bytes.end - 1)
        });
        assert_eq!(
            ContentRange::parse(&format!("bytes {bytes}/{total}")),
            Some(range)
        );
    }
    if let Some(wait) = headers::retry_after(text, UNIX_EPOCH) {
        assert_eq!(
            headers::retry_after(&wait.as_secs().to_string(), UNIX_EPOCH),
            Some(wait)
        );
    }
    if let Some(label) = headers::charset(text) {
        assert!(!label.is_empty() && !label.contains(';'));
    }
});
