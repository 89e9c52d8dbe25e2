//! Parsers for the values of the headers that the client acts on.

use std::ops::Range;
use std::time::{Duration, SystemTime};

/// What a `Content-Range` header says.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct ContentRange {
    /// The bytes in the body: never none of them, nor any past `total`. A 416 has no range.
    pub bytes: Option<Range<u64>>,
    /// The length of the whole resource, if the server knows it.
    pub total: Option<u64>,
}

impl ContentRange {
    /// Reads `bytes 0-99/1000`, `bytes 0-99/*` or `bytes */1000`.
    pub fn parse(value: &str) -> Option<Self> {
        // Some servers echo the request's `=`.
        let (unit, rest) = value.trim().split_once([' ', '='])?;
        let (bytes, total) = rest.trim_start().split_once('/')?;
        let total = match total {
            "*" => None,
            total => Some(number(total)?),
        };
        let bytes = match bytes.split_once('-') {
            Some((first, last)) => Some(number(first)?..number(last)?.checked_add(1)?),
            None if bytes == "*" && total.is_some() => None,
            None => return None,
        };
        let fits = |bytes: &Range<u64>| !bytes.is_empty() && bytes.end <= total.unwrap_or(u64::MAX);
        let is_valid = unit.eq_ignore_ascii_case("bytes") && bytes.as_ref().is_none_or(fits);
        is_valid.then_some(Self { bytes, total })
    }
}

/// The wait that a `Retry-After` header asks for, as seconds or as a date.
pub(super) fn retry_after(value: &str, now: SystemTime) -> Option<Duration> {
    let value = value.trim();
    if is_digits(value) {
        return Some(Duration::from_secs(value.parse().unwrap_or(u64::MAX)));
    }
    Some(date(value)?.duration_since(now).unwrap_or_default())
}

/// A date in any of HTTP's three forms.
pub(super) fn date(value: &str) -> Option<SystemTime> {
    httpdate::parse_http_date(value).ok()
}

/// The `charset` of a `Content-Type` header.
pub(super) fn charset(content_type: &str) -> Option<&str> {
    let mut parameters = (content_type.split(';').skip(1)).filter_map(|text| text.split_once('='));
    let (_, value) = parameters.find(|(name, _)| name.trim().eq_ignore_ascii_case("charset"))?;
    Some(value.trim().trim_matches('"')).filter(|label| !label.is_empty())
}

/// Decimal digits and nothing else: `parse` alone would take a sign.
pub(super) fn number(text: &str) -> Option<u64> {
    text.parse().ok().filter(|_| is_digits(text))
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn content_range_is_read_in_its_three_forms() {
        let check = |text, bytes, total| {
            assert_eq!(
                ContentRange::parse(text),
                Some(ContentRange { bytes, total })
            );
        };
        check("bytes 0-99/100", Some(0..100), Some(100));
        check("Bytes=7-7/*", Some(7..8), None);
        check("bytes */0", None, Some(0));
    }

    #[test]
    fn impossible_content_range_is_refused() {
        for text in [
            "",
            "bytes */*",
            "bytes 5-4/10",
            "bytes 0-10/10",
            "bytes +0-1/10",
            "rows 0-1/10",
            "bytes 0-18446744073709551615/*",
        ] {
            assert_eq!(ContentRange::parse(text), None, "{text}");
        }
    }

    #[test]
    fn retry_after_is_seconds_or_a_date() {
        let now = date("Tue, 01 Dec 2026 12:00:00 GMT").unwrap();
        let seconds = |text| retry_after(text, now).map(|wait| wait.as_secs());
        assert_eq!(seconds(" 7"), Some(7));
        assert_eq!(seconds("99999999999999999999999"), Some(u64::MAX));
        assert_eq!(seconds("Tue, 01 Dec 2026 12:00:09 GMT"), Some(9));
        assert_eq!(seconds("Tue, 01 Dec 2026 11:00:00 GMT"), Some(0));
        assert_eq!(seconds("-1"), None);
    }
}
