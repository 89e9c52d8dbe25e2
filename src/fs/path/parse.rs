//! From text to a [`Path`]. No message here quotes the text, which may be a URL with a secret.

use super::Path;
use crate::error::{Error, Result};

const SEPARATORS: [char; 2] = ['/', '\\'];

/// Roots that always lead a URL. Were `https:/host?key` taken for a plain path, its query would show.
const SCHEMES: [&str; 4] = ["http:", "https:", "s3:", "gs:"];

pub(super) fn parse(text: &str) -> Result<Path> {
    check_text(text)?;
    let (root, rest) = split_root(text);
    let root = root.to_lowercase();
    let names = rest.trim_start_matches(SEPARATORS);
    let has_host = rest.len() - names.len() == 2 && !names.is_empty() && !is_drive(&root);
    match (has_host, root.as_str()) {
        (true, "") => {
            let (host, body) = split_before(names, &SEPARATORS);
            let body = collapsed(&format!("/{body}"));
            // The case stays: on Unix, `//Data` is the directory `/Data`.
            Ok(Path::from_parts(&format!("//{host}"), &body, ""))
        }
        (true, _) => url(&root, names),
        (false, _) if SCHEMES.contains(&root.as_str()) => Err(no_host(&root)),
        (false, _) => Ok(Path::from_parts(&root, &collapsed(rest), "")),
    }
}

pub(super) fn check_text(text: &str) -> Result<()> {
    let fault = if text.is_empty() {
        "is empty".into()
    } else if text.len() > Path::LEN_MAX {
        format!("has {} bytes; the limit is {}", text.len(), Path::LEN_MAX)
    } else if let Some(at) = text.chars().position(|c| matches!(c, '\r' | '\n')) {
        format!("has a line break at character {}", at + 1)
    } else {
        return Ok(());
    };
    Err(Error::invalid_input(format!("the path or URL {fault}")))
}

/// The root with its colon, which may be empty, and the rest.
pub(super) fn split_root(text: &str) -> (&str, &str) {
    match split_before(text, &[':', '/', '\\']) {
        (name, rest) if !name.is_empty() && rest.starts_with(':') => text.split_at(name.len() + 1),
        _ => ("", text),
    }
}

pub(super) fn is_drive(root: &str) -> bool {
    matches!(root.as_bytes(), [letter, b':'] if letter.is_ascii_alphabetic())
}

/// Whether `text` is meant as a URL, well formed or not.
pub(super) fn looks_like_url(text: &str) -> bool {
    let (root, rest) = split_root(text);
    let has_scheme = !root.is_empty() && !is_drive(root);
    has_scheme && (rest.starts_with("//") || SCHEMES.contains(&root.to_lowercase().as_str()))
}

/// Doubled separators and the query stay as they are: to a server, and in a signature, they count.
fn url(scheme: &str, rest: &str) -> Result<Path> {
    let (rest, query) = split_before(rest, &['?', '#']);
    let (authority, body) = split_before(rest, &SEPARATORS);
    let host = authority.rsplit('@').next().unwrap_or("");
    let after_address = host.rsplit(']').next().unwrap_or("");
    let port = after_address.split_once(':').map(|(_, port)| port);
    if host.is_empty() {
        return Err(no_host(scheme));
    }
    // This is also how a password looks that a `/` has cut off from its `@`.
    if port.is_some_and(|port| port.parse::<u16>().is_err()) {
        return Err(Error::invalid_input(
            "the URL's port is not a number up to 65535; in a password, write / ? # as %2F %3F %23",
        ));
    }
    let body = if body.is_empty() { "/" } else { body };
    let prefix = format!("{scheme}//{authority}");
    Ok(Path::from_parts(&prefix, &body.replace('\\', "/"), query))
}

fn no_host(scheme: &str) -> Error {
    Error::invalid_input(format!("the URL has no host; write {scheme}//host/name"))
}

pub(super) fn split_before<'a>(text: &'a str, stops: &[char]) -> (&'a str, &'a str) {
    text.split_at(text.find(stops).unwrap_or(text.len()))
}

/// `body` with one `/` for each run of separators.
pub(super) fn collapsed(body: &str) -> String {
    let mut result = String::with_capacity(body.len());
    for c in body.chars() {
        if !SEPARATORS.contains(&c) {
            result.push(c);
        } else if !result.ends_with('/') {
            result.push('/');
        }
    }
    result
}
