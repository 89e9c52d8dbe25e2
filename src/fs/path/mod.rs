//! [`Path`]: a portable path or URL, and its parts.

mod edit;
mod native;
mod parse;
mod relate;
pub(super) mod stand_in;
mod url;

use std::{fmt, str::FromStr};

pub use relate::Case;

use crate::error::{Error, Result};

/// A path that means the same on every system, or a URL.
///
/// ```text
/// path      := root? separator? (name (separator name)* separator?)?
/// root      := one or more characters other than / \ CR LF :, then :
/// name      := one or more characters other than / \ CR LF
/// separator := one or more of / \
/// ```
///
/// Exactly two separators before the first name make that name a [host](Self::host), unless the root
/// is a drive letter. A path with a root and a host is a URL, and may end in a [query](Self::query).
///
/// Methods only look at the text. What needs a current directory or the files themselves is in
/// [`FileSystem`](super::FileSystem) and [`FileSystemExt`](super::FileSystemExt).
///
/// `Display` and `Debug` are for messages, and leave out a URL's user information and query.
/// [`as_str`](Self::as_str) is the whole path, and is what to store: it parses to an equal path.
///
/// ```
/// use terrapage::fs::Path;
///
/// let tile = Path::new(r"C:\terrain\\alps\..\N47E008.hgt")?.normalized();
/// assert_eq!(tile.as_str(), "c:/terrain/N47E008.hgt");
/// assert_eq!(tile.suffix('.'), Some("hgt"));
///
/// let signed = Path::new("https://me:secret@example.org/N47E008.hgt?signature=1f")?;
/// assert_eq!(signed.last(), tile.last());
/// assert_eq!(signed.to_string(), "https://example.org/N47E008.hgt");
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Path {
    /// Separators are `/`, and single but for those before a host and within a URL.
    text: String,
    /// The body runs from the end of the root and host to the query.
    body_start: usize,
    body_end: usize,
}

impl Path {
    /// The longest text that [`new`](Self::new) takes, in bytes: twice what any system allows.
    pub const LEN_MAX: usize = 64 << 10;

    /// Parses `text`. The root is put in lower case, a host keeps its own, and separators become `/`.
    ///
    /// # Errors
    ///
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) if `text` is empty, too long or holds a line
    /// break, or is a URL without a host or with a port that is no number.
    pub fn new(text: &str) -> Result<Self> {
        parse::parse(text)
    }

    fn from_parts(prefix: &str, body: &str, query: &str) -> Self {
        Self {
            text: [prefix, body, query].concat(),
            body_start: prefix.len(),
            body_end: prefix.len() + body.len(),
        }
    }

    /// The current directory, `.`.
    pub fn current() -> Self {
        Self::from_parts("", ".", "")
    }

    /// The parent directory, `..`.
    pub fn up() -> Self {
        Self::from_parts("", "..", "")
    }

    /// The root directory, `/`.
    pub fn root() -> Self {
        Self::from_parts("", "/", "")
    }

    /// Whether `name` can be the name of one file or directory. `.` and `..` cannot.
    pub fn is_name(name: &str) -> bool {
        !matches!(name, "" | "." | "..") && !name.contains(['/', '\\', '\r', '\n'])
    }

    /// The whole path, with a URL's secrets.
    pub fn as_str(&self) -> &str {
        &self.text
    }

    fn prefix(&self) -> &str {
        &self.text[..self.body_start]
    }

    fn body(&self) -> &str {
        &self.text[self.body_start..self.body_end]
    }

    /// A root with its colon (`c:`, `https:`), or the server of a network path (`//server`).
    pub fn root_selector(&self) -> Option<&str> {
        let selector = match self.prefix().split_once("//") {
            Some((scheme, _)) if !scheme.is_empty() => scheme,
            _ => self.prefix(),
        };
        (!selector.is_empty()).then_some(selector)
    }

    /// The server or bucket, with its port and without user information.
    pub fn host(&self) -> Option<&str> {
        self.prefix().split_once("//")?.1.rsplit('@').next()
    }

    /// Whether the path has both a root and a host, as `s3://bucket/key` has.
    pub fn is_url(&self) -> bool {
        self.prefix().find("//").is_some_and(|at| at > 0)
    }

    /// The end of a URL, from its first `?` or `#` on. Paths made from this one keep it.
    pub fn query(&self) -> Option<&str> {
        Some(&self.text[self.body_end..]).filter(|query| !query.is_empty())
    }

    /// The names between the separators, `.` and `..` among them.
    pub fn names(&self) -> impl DoubleEndedIterator<Item = &str> + Clone {
        self.body().split('/').filter(|name| !name.is_empty())
    }

    /// The first name.
    pub fn first(&self) -> Option<&str> {
        self.names().next()
    }

    /// The last name.
    pub fn last(&self) -> Option<&str> {
        self.names().next_back()
    }

    /// What follows the last `delimiter` in the last name.
    pub fn suffix(&self, delimiter: char) -> Option<&str> {
        Some(self.last()?.rsplit_once(delimiter)?.1)
    }

    /// Whether the last name ends with `suffix`.
    pub fn has_suffix(&self, suffix: &str, case: Case) -> bool {
        let mut name = case.folded(self.last().unwrap_or("")).rev();
        case.folded(suffix).rev().all(|c| name.next() == Some(c))
    }

    /// Whether the path means the same whatever the current directory is.
    pub fn is_absolute(&self) -> bool {
        self.body().starts_with('/')
    }

    /// Whether the path starts from a current directory.
    pub fn is_relative(&self) -> bool {
        !self.is_absolute()
    }

    /// Whether the path ends with a separator, and so can only name a directory.
    pub fn is_trailing(&self) -> bool {
        self.body().ends_with('/')
    }

    /// Whether the path is absolute and [normalized](Self::normalized).
    pub fn is_canonical(&self) -> bool {
        self.is_absolute() && *self == self.normalized()
    }

    /// Whether a name holds `*` or `?`. See [`Pattern`](super::Pattern).
    pub fn is_wildcard(&self) -> bool {
        self.body().contains(['*', '?'])
    }

    /// The path less a URL's user information and query.
    pub(super) fn public_text(&self) -> String {
        match (self.root_selector(), self.host()) {
            (Some(scheme), Some(host)) if self.is_url() => {
                format!("{scheme}//{host}{}", self.body())
            }
            _ => self.text.clone(),
        }
    }

    /// The public text, less whatever else might be a secret.
    fn shown_text(&self) -> String {
        let has_port = |host: &str| host.contains(':') && !host.starts_with('[');
        let rest = &self.text[self.body_start..];
        // In `https://me:123/x@host`, what parses as a port may be the start of a password.
        match (self.root_selector(), rest.rfind('@')) {
            (Some(scheme), Some(at)) if self.is_url() && self.host().is_some_and(has_port) => {
                format!("{scheme}//...{}", self.body().get(at..).unwrap_or(""))
            }
            _ => self.public_text(),
        }
    }
}

impl FromStr for Path {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::new(text)
    }
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&stand_in::shown(&self.shown_text()))
    }
}

impl fmt::Debug for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.shown_text().fmt(f)
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Path {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.text)
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for Path {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::new(&String::deserialize(deserializer)?).map_err(serde::de::Error::custom)
    }
}
