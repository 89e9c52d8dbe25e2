//! Paths made from a path.

use super::{Path, parse, stand_in};
use crate::error::{Error, Result};

impl Path {
    /// This root, host and query around another body, spelled so that it parses to the same parts.
    pub(super) fn with_body(&self, body: &str) -> Self {
        if self.is_url() {
            let query = self.query().unwrap_or("");
            return Self::from_parts(self.prefix(), &stand_in::within_url(body), query);
        }
        let body = parse::collapsed(body);
        match self.prefix() {
            "" if body.is_empty() => Self::current(),
            // A first name with a colon would be taken for a root.
            "" if !parse::split_root(&body).0.is_empty() => {
                Self::from_parts("", &format!("./{body}"), "")
            }
            prefix => Self::from_parts(prefix, &body, ""),
        }
    }

    /// The body before the last name, and that name, which may be empty.
    fn split_last(&self) -> (&str, &str) {
        let Some(last) = self.last() else {
            return (self.body(), "");
        };
        let body = self.body().trim_end_matches('/');
        (&body[..body.len() - last.len()], last)
    }

    pub(super) fn appended(&self, names: &str) -> Self {
        match self.body() {
            body if names.is_empty() || body.is_empty() || body.ends_with('/') => {
                self.with_body(&format!("{body}{names}"))
            }
            body => self.with_body(&format!("{body}/{names}")),
        }
    }

    /// This path followed by the names of `other`, even if that is absolute or has a root.
    /// [`resolve`](Self::resolve) is the one that lets an absolute path win.
    #[must_use]
    pub fn join(&self, other: &Self) -> Self {
        self.appended(other.body().trim_start_matches('/'))
    }

    /// The path of `name` in this directory. Fails unless it [is a name](Self::is_name), so the
    /// result never lies elsewhere.
    pub fn join_name(&self, name: &str) -> Result<Self> {
        Ok(self.appended(self.checked_name(name)?))
    }

    fn checked_name<'a>(&self, name: &'a str) -> Result<&'a str> {
        if Self::is_name(name) {
            return Ok(name);
        }
        let what = match parse::looks_like_url(name) {
            true => "a URL".into(),
            false => format!("{name:?}"),
        };
        let message = format!(
            "{what} is no name: a name is not empty, . or .., and has no separator or line break"
        );
        Err(Error::invalid_input(message).context(self))
    }

    /// The path without its last name, unless it has none or nothing would be left.
    pub fn parent(&self) -> Option<Self> {
        let (before, last) = self.split_last();
        let is_left = !(before.is_empty() && self.prefix().is_empty());
        (is_left && !last.is_empty()).then(|| self.with_body(before).without_trailing_separator())
    }

    /// The path with `name` in place of its last name, or with none if `name` is empty. Fails if
    /// `name` is neither empty nor [a name](Self::is_name).
    pub fn with_last(&self, name: &str) -> Result<Self> {
        match name {
            "" => Ok(self.ending_in("")),
            name => self.sibling(name),
        }
    }

    pub(in crate::fs) fn sibling(&self, name: &str) -> Result<Self> {
        Ok(self.ending_in(self.checked_name(name)?))
    }

    fn ending_in(&self, name: &str) -> Self {
        let body = format!("{}{name}", self.split_last().0);
        self.with_body(&body).without_trailing_separator()
    }

    /// The path with `suffix`, such as `.bak`, after its last name. Fails unless that gives a name.
    pub fn append_suffix(&self, suffix: &str) -> Result<Self> {
        self.with_last(&format!("{}{suffix}", self.split_last().1))
    }

    /// The path without the [`suffix`](Self::suffix) and its `delimiter`.
    #[must_use]
    pub fn without_suffix(&self, delimiter: char) -> Self {
        let last = self.split_last().1;
        self.cut_at(last.rfind(delimiter).unwrap_or(last.len()))
    }

    /// The path with up to `count` characters cut from the end of its last name.
    #[must_use]
    pub fn without_last_chars(&self, count: usize) -> Self {
        let last = self.split_last().1;
        let cut = last.char_indices().rev().take(count).last();
        self.cut_at(cut.map_or(last.len(), |(at, _)| at))
    }

    fn cut_at(&self, len: usize) -> Self {
        match self.split_last().1 {
            // Cutting a name short must not lead to another directory.
            last if last == ".." || matches!(&last[..len], "." | "..") => self.ending_in(last),
            last => self.ending_in(&last[..len]),
        }
    }

    /// The path with a separator at its end.
    #[must_use]
    pub fn with_trailing_separator(&self) -> Self {
        match self.body() {
            "" => self.with_body("./"),
            _ if self.is_trailing() => self.clone(),
            body => self.with_body(&format!("{body}/")),
        }
    }

    /// The path with no separator at its end, unless it is a root directory.
    #[must_use]
    pub fn without_trailing_separator(&self) -> Self {
        match self.body().trim_end_matches('/') {
            "" if self.is_absolute() => self.with_body("/"),
            body => self.with_body(body),
        }
    }

    /// The same names, from the root directory on.
    #[must_use]
    pub fn to_absolute(&self) -> Self {
        match self.is_absolute() {
            true => self.clone(),
            false => self.with_body(&format!("/{}", self.body())),
        }
    }

    /// The same names, from the current directory on. A host cannot stay, and takes the root along.
    #[must_use]
    pub fn to_relative(&self) -> Self {
        let names = self.body().trim_start_matches('/');
        match self.host() {
            Some(_) => Self::current().with_body(names),
            None => self.with_body(names),
        }
    }

    /// The path without its root, host and query.
    #[must_use]
    pub fn without_root_selector(&self) -> Self {
        Self::current().with_body(self.body())
    }

    /// The path under another [root selector](Self::root_selector): `d:`, `//server`, or a bare word,
    /// which takes the form of the present one. A URL that stays one keeps its host and query.
    pub fn with_root_selector(&self, selector: &str) -> Result<Self> {
        let server = (selector.strip_prefix("//")).or_else(|| selector.strip_prefix(r"\\"));
        let root = selector.strip_suffix(':');
        let word = server.or(root).unwrap_or(selector);
        if self.checked_name(word)?.contains(':') {
            let message = "a root selector has a colon only at its end";
            return Err(Error::invalid_input(message).context(self));
        }
        if server.is_some() || (root.is_none() && self.prefix().starts_with("//")) {
            return Self::new(&format!("//{word}/{}", self.body()));
        }
        let root = format!("{word}:");
        let rest = match self.is_url() && !parse::is_drive(&root) {
            true => parse::split_root(&self.text).1.to_owned(),
            false => parse::collapsed(self.body()),
        };
        Self::new(&(root + &rest))
    }

    /// The path without `.`, and with each `..` and the name before it taken out. A `..` stays at
    /// the start of a relative path, and is dropped at the root. Only a URL keeps a trailing separator.
    #[must_use]
    pub fn normalized(&self) -> Self {
        let (lead, rest) = self.body().split_at(self.is_absolute().into());
        let mut names = Vec::new();
        for name in rest.split('/') {
            match name {
                "." => {}
                "" if !self.is_url() => {}
                ".." if names.last().is_some_and(|&last| last != "..") => drop(names.pop()),
                ".." if self.is_absolute() => {}
                name => names.push(name),
            }
        }
        self.with_body(&format!("{lead}{}", names.join("/")))
    }
}
