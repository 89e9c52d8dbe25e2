//! [`ApiName`]: what tells an entry from its siblings.

use std::fmt;

use crate::{
    config::flaw::quoted,
    error::{Error, ErrorKind, Result},
};

/// A name of a prefix, which may be empty, a suffix and an ordinal.
///
/// It prints as in a snapshot, and parses from that or from its [full](Self::full) form.
///
/// ```
/// use terrapage::config::api::ApiName;
///
/// let name: ApiName = "terrain.(Source.open).#2".parse()?;
/// assert_eq!(name, ApiName::new(&["terrain"], &["Source", "open"])?.with_ordinal(2));
/// assert_eq!(name.plain(), "terrain.Source.open");
/// assert_eq!(name.full(), "terrain.(Source.open)-#2");
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ApiName {
    /// All parts, with dots between them.
    plain: Box<str>,
    /// Where the suffix starts in `plain`.
    suffix_start: u16,
    ordinal: u32,
}

impl ApiName {
    /// In bytes of the plain name. Each line of a report repeats the names above its entry.
    pub const LEN_MAX: usize = 1024;

    /// A name with the ordinal 0. Each part has ASCII letters, digits and `_`, and no digit
    /// first. The suffix has one part or more.
    pub fn new(prefix: &[&str], suffix: &[&str]) -> Result<Self> {
        if suffix.is_empty() {
            return Err(Error::invalid_input("a name needs a suffix"));
        }
        let parts = [prefix, suffix].concat();
        parts.iter().try_for_each(|part| check_identifier(part))?;
        let plain = parts.join(".");
        if plain.len() > Self::LEN_MAX {
            let (name, limit) = (quoted(&plain), Self::LEN_MAX);
            let message = format!("the name {name} is longer than the limit of {limit} bytes");
            return Err(Error::new(ErrorKind::TooLarge, message));
        }
        Ok(Self {
            plain: plain.into(),
            suffix_start: prefix.iter().map(|part| part.len() as u16 + 1).sum(),
            ordinal: 0,
        })
    }

    /// The same name with another ordinal.
    #[must_use]
    pub fn with_ordinal(mut self, ordinal: u32) -> Self {
        self.ordinal = ordinal;
        self
    }

    /// The parts before the parentheses. Without parentheses, there are none.
    pub fn prefix(&self) -> impl Iterator<Item = &str> {
        self.halves().0.split_terminator('.')
    }

    /// The other parts.
    pub fn suffix(&self) -> impl Iterator<Item = &str> {
        self.halves().1.split('.')
    }

    /// What tells apart entries with the same prefix and suffix. 0 is not written.
    pub fn ordinal(&self) -> u32 {
        self.ordinal
    }

    /// All parts, without parentheses or the ordinal.
    pub fn plain(&self) -> &str {
        &self.plain
    }

    /// The name for a report, with `-#` before the ordinal so that it does not look like a part.
    pub fn full(&self) -> String {
        self.to_string().replace(".#", "-#")
    }

    fn halves(&self) -> (&str, &str) {
        self.plain.split_at(self.suffix_start.into())
    }
}

impl fmt::Display for ApiName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.halves() {
            ("", suffix) => f.write_str(suffix)?,
            (prefix, suffix) => write!(f, "{prefix}({suffix})")?,
        }
        match self.ordinal {
            0 => Ok(()),
            ordinal => write!(f, ".#{ordinal}"),
        }
    }
}

/// The length of the identifier that `text` starts with, or 0.
pub(super) fn identifier_len(text: &str) -> usize {
    let is_within = |&(at, byte): &(usize, u8)| {
        byte.is_ascii_alphabetic() || byte == b'_' || (at > 0 && byte.is_ascii_digit())
    };
    text.bytes().enumerate().take_while(is_within).count()
}

pub(super) fn check_identifier(text: &str) -> Result<()> {
    if text.is_empty() || identifier_len(text) < text.len() {
        return Err(Error::invalid_input(format!(
            "{} is not an identifier, which has ASCII letters, digits and `_`, and no digit first",
            quoted(text)
        )));
    }
    Ok(())
}
