//! [`ApiEntry`], and how it prints.
//!
//! An entry holds only what its text can say, and knows its depth, so every tree prints to text
//! that parses to the same, and code that walks one may recurse.

use std::{
    collections::{HashMap, HashSet},
    fmt,
};

use super::{ApiName, name::check_identifier};
use crate::{
    config::flaw::quoted,
    error::{Error, ErrorKind, Result},
};

/// A part of an API: a name, with tags, types, a value and parts of its own.
///
/// It parses from its text, and prints as that.
///
/// ```
/// use terrapage::config::api::ApiEntry;
///
/// let scale = ApiEntry::new("scale".parse()?).with_tag("optional")?.with_type("number")?;
/// let source = ApiEntry::new("Source".parse()?).with_children([scale.with_value("1")?])?;
/// assert_eq!(source.to_string(), "Source\n{ scale @optional : number = 1\n}\n");
/// assert_eq!(source.to_string().parse::<ApiEntry>()?, source);
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ApiEntry {
    name: ApiName,
    tags: Vec<String>,
    types: Vec<String>,
    value: Option<String>,
    children: Vec<Self>,
    /// 1 if there are no children.
    depth: usize,
}

impl ApiEntry {
    /// How many levels a tree may have. Modules, types, methods and parameters need a handful.
    pub const DEPTH_MAX: usize = 32;

    /// The tag of what a user of the entry's parent must supply, so that to add it breaks them.
    pub const REQUIRED: &str = "required";

    /// An entry that has only a name.
    pub fn new(name: ApiName) -> Self {
        Self {
            name,
            tags: Vec::new(),
            types: Vec::new(),
            value: None,
            children: Vec::new(),
            depth: 1,
        }
    }

    /// Adds a tag: an identifier, which may stand in square brackets.
    pub fn with_tag(mut self, tag: &str) -> Result<Self> {
        let inside = tag.strip_prefix('[').and_then(|tag| tag.strip_suffix(']'));
        check_identifier(inside.unwrap_or(tag))?;
        self.tags.push(tag.to_owned());
        Ok(self)
    }

    /// Adds a type, which is an identifier.
    pub fn with_type(mut self, name: &str) -> Result<Self> {
        check_identifier(name)?;
        self.types.push(name.to_owned());
        Ok(self)
    }

    /// Sets the value: one line that is not blank. Blanks at its ends are dropped.
    pub fn with_value(mut self, value: &str) -> Result<Self> {
        let value = value.trim();
        if value.is_empty() || value.contains(['\r', '\n']) {
            let message = format!("a value is one line of text, unlike {}", quoted(value));
            return Err(Error::invalid_input(message));
        }
        self.value = Some(value.to_owned());
        Ok(self)
    }

    /// Adds children. One whose name is taken gets the lowest ordinal that is free.
    ///
    /// Fails with [`ErrorKind::TooLarge`] beyond [`Self::DEPTH_MAX`].
    pub fn with_children(mut self, children: impl IntoIterator<Item = Self>) -> Result<Self> {
        let mut taken: HashSet<_> = (self.children.iter())
            .map(|child| child.name.clone())
            .collect();
        // Remembered, so that many namesakes take linear time.
        let mut next_ordinals = HashMap::new();
        for mut child in children {
            if child.depth == Self::DEPTH_MAX {
                return Err(Self::too_deep());
            }
            while !taken.insert(child.name.clone()) {
                let next = (next_ordinals.entry(child.name.clone().with_ordinal(0))).or_insert(0);
                child.name = child.name.with_ordinal(*next);
                *next += 1;
            }
            self.depth = self.depth.max(child.depth + 1);
            self.children.push(child);
        }
        Ok(self)
    }

    /// The name.
    pub fn name(&self) -> &ApiName {
        &self.name
    }

    /// The tags, with their square brackets if they have any.
    pub fn tags(&self) -> &[String] {
        &self.tags
    }

    /// Whether `tag` is among them.
    pub fn has_tag(&self, tag: &str) -> bool {
        self.tags.iter().any(|own| own == tag)
    }

    /// The types.
    pub fn types(&self) -> &[String] {
        &self.types
    }

    /// The value.
    pub fn value(&self) -> Option<&str> {
        self.value.as_deref()
    }

    /// The children. No two have the same name.
    pub fn children(&self) -> &[Self] {
        &self.children
    }

    /// The child of this name.
    pub fn child(&self, name: &ApiName) -> Option<&Self> {
        self.children.iter().find(|child| child.name == *name)
    }

    pub(super) fn too_deep() -> Error {
        let message = format!("entries nest deeper than the limit of {}", Self::DEPTH_MAX);
        Error::new(ErrorKind::TooLarge, message)
    }

    /// What follows the name on its line.
    pub(super) fn details(&self) -> String {
        let parts = [
            (" @", self.tags.join(" ")),
            (" : ", self.types.join(", ")),
            (" = ", self.value.clone().unwrap_or_default()),
        ];
        let present = parts.into_iter().filter(|(_, text)| !text.is_empty());
        present
            .map(|(mark, text)| mark.to_owned() + &text)
            .collect()
    }

    /// A value takes the rest of its line, so commas and braces come first on theirs.
    fn print(&self, f: &mut fmt::Formatter<'_>, indent: usize) -> fmt::Result {
        writeln!(f, "{}{}", self.name, self.details())?;
        for (index, child) in self.children.iter().enumerate() {
            write!(f, "{:indent$}{} ", "", if index == 0 { '{' } else { ',' })?;
            child.print(f, indent + 2)?;
        }
        match self.children.is_empty() {
            true => Ok(()),
            false => writeln!(f, "{:indent$}}}", ""),
        }
    }
}

impl fmt::Display for ApiEntry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.print(f, 0)
    }
}
