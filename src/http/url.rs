//! Which URLs are asked, where a redirect may lead, and how much of a URL is printed.

use url::{Position, Url};

use crate::error::{Error, ErrorKind, Result};

/// Several times the longest signed URL, and more than servers take.
const URL_BYTES_MAX: usize = 32 << 10;
/// Enough to recognise a URL that is no good.
const PRINTED_CHARS_MAX: usize = 200;

/// A URL as messages and logs may show it: without its user, password, query and fragment, where
/// secrets travel. It takes any text.
///
/// ```
/// let url = "https://ann:hunter2@example.com/alps.hgt?signature=5ec2e7";
/// assert_eq!(terrapage::http::printable(url), "https://example.com/alps.hgt?...");
/// ```
pub fn printable(url: &str) -> String {
    match parse_quietly(url) {
        Ok(parsed) => shown(&parsed, written_port(url).is_some()),
        Err(_) => printable_malformed(url),
    }
}

/// As [`printable`], where the text is gone. It may have had a port, since the parser drops the
/// scheme's own.
pub(super) fn name(url: &Url) -> String {
    shown(url, true)
}

fn shown(url: &Url, has_port: bool) -> String {
    let query = if url.query().is_some() { "?..." } else { "" };
    // In `https://ann:123/x@host`, what parses as a port may be the start of a password.
    let rest = &url[Position::BeforePath..];
    if has_port && let Some(at) = rest.rfind('@') {
        let shown = url.path().get(at..).unwrap_or("");
        return format!("{}://...{shown}{query}", url.scheme());
    }
    let origin = url.origin().ascii_serialization();
    format!("{origin}{}{query}", url.path())
}

/// In text that does not parse, whatever might be a secret counts as one.
fn printable_malformed(text: &str) -> String {
    let (scheme, rest) = match text.split_once("://") {
        Some((scheme, _)) if scheme.bytes().all(|byte| byte.is_ascii_alphanumeric()) => {
            text.split_at(scheme.len() + "://".len())
        }
        _ => ("", text),
    };
    let start = rest.rfind('@').map_or(0, |at| at + 1);
    // What follows a line break may be a header, with a secret of its own.
    let end = rest.find(['?', '#', '\r', '\n']).unwrap_or(rest.len());
    let shown = scheme.chars().chain(rest[start.min(end)..end].chars());
    let shown: String = shown.take(PRINTED_CHARS_MAX).collect();
    let is_cut = scheme.len() + end.saturating_sub(start) > shown.len() || end < rest.len();
    format!(
        "{}{}",
        shown.escape_debug(),
        if is_cut { "..." } else { "" }
    )
}

/// An absolute `http` or `https` URL.
pub(super) fn parse(text: &str) -> Result<Url> {
    parse_quietly(text).map_err(|cause| match text.is_empty() {
        true => Error::invalid_input("the URL is empty"),
        false => Error::invalid_input(cause).context(printable_malformed(text)),
    })
}

/// The URL of an HTTP or a SOCKS proxy.
pub(super) fn parse_proxy(text: &str) -> Result<Url> {
    match Url::parse(text) {
        Ok(url) if matches!(url.scheme(), "socks4" | "socks4a" | "socks5" | "socks5h") => Ok(url),
        _ => parse(text),
    }
}

fn parse_quietly(text: &str) -> Result<Url, String> {
    if text.len() > URL_BYTES_MAX {
        return Err(format!("a URL has at most {URL_BYTES_MAX} bytes"));
    }
    // The URL standard drops these without a word, and would so ask for something else.
    if text.contains(char::is_control) {
        return Err("a URL cannot hold a line break or another control character".into());
    }
    // In `https://ann:/x@host`, the user's name would be taken for the host.
    if written_port(text).is_some_and(|(port, rest)| port.is_empty() && rest.contains('@')) {
        return Err("in a URL's password, write / ? # as %2F %3F %23".into());
    }
    let expected = "a URL must start with http:// or https://";
    match Url::parse(text) {
        Ok(url) if matches!(url.scheme(), "http" | "https") => Ok(url),
        Err(error) if text.contains("://") => Err(format!("not a URL: {error}")),
        _ => Err(expected.into()),
    }
}

/// What stands in the place of a port in `text`, if its host has a colon after it, and the rest.
fn written_port(text: &str) -> Option<(&str, &str)> {
    // The parser takes any number of slashes after the scheme, and either kind.
    let rest = text.split_once(':')?.1.trim_start_matches(['/', '\\']);
    let end = rest.find(['/', '\\', '?', '#']).unwrap_or(rest.len());
    let (authority, rest) = rest.split_at(end);
    let (_, port) = authority.rsplit(['@', ']']).next()?.split_once(':')?;
    Some((port, rest))
}

/// Where the `Location` of an answer from `from` leads.
pub(super) fn redirect(from: &Url, location: &[u8]) -> Result<Url> {
    let refuse = |cause: &str| Err(Error::new(ErrorKind::Io, format!("the server {cause}")));
    let joined = str::from_utf8(location).ok().map(|text| from.join(text));
    let Some(Ok(mut to)) = joined else {
        return refuse("redirects to something that is not a URL");
    };
    match (from.scheme(), to.scheme()) {
        (_, "https") | ("http", "http") => {}
        (_, "http") => return refuse("redirects from HTTPS to plain HTTP, which is not followed"),
        _ => return refuse("redirects to a URL that is neither HTTP nor HTTPS"),
    }
    if to.origin() == from.origin() && to.username().is_empty() {
        // These fail only for a URL without a host.
        let _ = (
            to.set_username(from.username()),
            to.set_password(from.password()),
        );
    }
    Ok(to)
}

/// Whether `url` means this machine, and so would mean another one to a proxy.
pub(super) fn is_loopback(url: &Url) -> bool {
    let host = url.host_str().unwrap_or("").trim_matches(['[', ']']);
    host == "localhost"
        || host
            .parse()
            .is_ok_and(|ip: std::net::IpAddr| ip.is_loopback())
}
