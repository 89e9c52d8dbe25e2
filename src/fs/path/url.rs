//! Between a [`Path`] and a percent-encoded URL.

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, percent_encode};

use super::{Path, parse, stand_in};
use crate::error::{Error, Result};

/// What cannot stand for itself in a URL's path.
const RESERVED: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'#')
    .add(b'<')
    .add(b'>')
    .add(b'?')
    .add(b'\\')
    .add(b'^')
    .add(b'`')
    .add(b'{')
    .add(b'|')
    .add(b'}');

/// In a local name, unlike in a URL, a `%` starts no escape.
const RESERVED_IN_NAMES: &AsciiSet = &RESERVED.add(b'%');

impl Path {
    /// A URL that names the same thing, with its user information and query. A local path becomes a
    /// `file:` URL.
    ///
    /// Fails for a relative path, and for one whose root is no drive and has no host.
    ///
    /// ```
    /// use terrapage::fs::Path;
    ///
    /// let tile = Path::new("/data/50% off/Zürich.hgt")?;
    /// assert_eq!(tile.to_url()?, "file:///data/50%25%20off/Z%C3%BCrich.hgt");
    /// assert_eq!(Path::from_url(&tile.to_url()?)?, tile);
    /// # Ok::<(), terrapage::Error>(())
    /// ```
    pub fn to_url(&self) -> Result<String> {
        let encoded = |text, set| percent_encode(&stand_in::decoded(text), set).to_string();
        if self.is_url() {
            let (body, query) = (encoded(self.body(), RESERVED), self.query().unwrap_or(""));
            return Ok(format!("{}{body}{query}", self.prefix()));
        }
        let mut body = encoded(self.body(), RESERVED_IN_NAMES);
        let refusal = |why| Err(Error::invalid_input(why).context(self));
        let start = match self.prefix() {
            _ if self.is_relative() => return refusal("a relative path has no URL"),
            "" => {
                if self.first().is_some_and(parse::is_drive) {
                    body = body.replacen(':', "%3A", 1);
                }
                "//".into()
            }
            drive if parse::is_drive(drive) => format!("///{drive}"),
            server if server.starts_with("//") => encoded(server, RESERVED_IN_NAMES),
            _ => return refusal("a path under this root has no URL"),
        };
        Ok(format!("file:{start}{body}"))
    }

    /// The path's text with any query, but without the user and the password of a URL.
    pub(in crate::fs) fn without_user(&self) -> String {
        match (self.prefix().split_once("//"))
            .zip(self.prefix().rfind('@').filter(|_| self.is_url()))
        {
            Some(((scheme, _), at)) => format!("{scheme}//{}", &self.as_str()[at + 1..]),
            None => self.as_str().to_owned(),
        }
    }

    /// The local path that a `file:` URL names. Any other URL is parsed as by [`new`](Self::new).
    pub fn from_url(url: &str) -> Result<Self> {
        parse::check_text(url)?;
        let (scheme, rest) = parse::split_root(url);
        if !scheme.eq_ignore_ascii_case("file:") {
            return Some(Self::new(url)?).filter(Self::is_url).ok_or_else(|| {
                Error::invalid_input("this is no URL, which would start like https://host/")
            });
        }
        let rest = parse::split_before(rest, &['?', '#']).0.replace('\\', "/");
        let (authority, body) = match rest.strip_prefix("//") {
            Some(rest) => parse::split_before(rest, &['/']),
            None => ("", rest.as_str()),
        };
        let host = decoded_name(authority.rsplit('@').next().unwrap_or(""))?;
        let mut names = body.trim_start_matches('/').split('/').peekable();
        let prefix = match host.to_lowercase().as_str() {
            "" | "localhost" => (names.next_if(|name| parse::is_drive(name)))
                .map_or(String::new(), str::to_lowercase),
            _ => format!("//{host}"),
        };
        let names = names.map(decoded_name).collect::<Result<Vec<_>>>()?;
        Ok(Self::from_parts(&prefix, "", "").with_body(&format!("/{}", names.join("/"))))
    }
}

fn decoded_name(name: &str) -> Result<String> {
    let bytes: Vec<u8> = percent_decode_str(name).collect();
    match bytes.contains(&b'/') {
        true => Err(Error::invalid_input(
            "a name in the URL holds %2F, a separator",
        )),
        false => Ok(stand_in::encoded(&bytes)),
    }
}
