//! What a file system asks of a path, beyond the grammar.

use super::{Path, path::stand_in};
use crate::error::{Error, Result};

/// The characters and lengths that a file system allows. Lengths are inclusive, in bytes of UTF-8.
///
/// ```
/// use terrapage::fs::{Path, Rules};
///
/// let rules = Rules::new().with_invalid_characters("<>").with_name_len_max(12);
/// assert!(rules.validate(&Path::new("alps/N47E008.hgt")?).is_ok());
/// assert!(rules.validate(&Path::new("alps/<north>")?).is_err());
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rules {
    invalid_characters: &'static str,
    name_len_max: usize,
    file_path_len_max: usize,
    directory_path_len_max: usize,
    /// In an archive, the most bytes that one tree copy may take out.
    pub(super) expanded_len_max: Option<u64>,
}

impl Rules {
    /// Rules that allow whatever the grammar does.
    pub const fn new() -> Self {
        Self {
            invalid_characters: "",
            name_len_max: Path::LEN_MAX,
            file_path_len_max: Path::LEN_MAX,
            directory_path_len_max: Path::LEN_MAX,
            expanded_len_max: None,
        }
    }

    /// The same, with none of `characters` allowed in a name or a root.
    #[must_use]
    pub const fn with_invalid_characters(mut self, characters: &'static str) -> Self {
        self.invalid_characters = characters;
        self
    }

    /// The same, with a limit on each name.
    #[must_use]
    pub const fn with_name_len_max(mut self, len: usize) -> Self {
        self.name_len_max = len;
        self
    }

    /// The same, with a limit on a file's whole path.
    #[must_use]
    pub const fn with_file_path_len_max(mut self, len: usize) -> Self {
        self.file_path_len_max = len;
        self
    }

    /// The same, with a limit on a directory's whole path, its trailing separator included.
    #[must_use]
    pub const fn with_directory_path_len_max(mut self, len: usize) -> Self {
        self.directory_path_len_max = len;
        self
    }

    /// What no name or root may hold.
    pub fn invalid_characters(&self) -> &str {
        self.invalid_characters
    }

    /// The longest name.
    pub fn name_len_max(&self) -> usize {
        self.name_len_max
    }

    /// The longest path of a file.
    pub fn file_path_len_max(&self) -> usize {
        self.file_path_len_max
    }

    /// The longest path of a directory.
    pub fn directory_path_len_max(&self) -> usize {
        self.directory_path_len_max
    }

    /// Fails, naming the rule, if `path` breaks one. A [trailing](Path::is_trailing) path is taken
    /// for a directory's, and any other for a file's.
    pub fn validate(&self, path: &Path) -> Result<()> {
        let refuse = |why: String| Err(Error::invalid_input(why).context(path));
        let too_long =
            |what, len, max| refuse(format!("{what} has {len} bytes; the limit is {max}"));
        let root = path.root_selector().unwrap_or("").trim_matches(['/', ':']);
        for name in path.names().chain([root]).map(stand_in::decoded) {
            let is_invalid = |c: &char| self.invalid_characters.contains(*c);
            if let Some(c) = String::from_utf8_lossy(&name).chars().find(is_invalid) {
                return refuse(format!("a name cannot hold {c:?} on this file system"));
            }
            if name.len() > self.name_len_max {
                return too_long("a name", name.len(), self.name_len_max);
            }
        }
        let len = stand_in::decoded(&path.public_text()).len();
        let len_max = match path.is_trailing() {
            true => self.directory_path_len_max,
            false => self.file_path_len_max,
        };
        match len > len_max {
            true => too_long("the path", len, len_max),
            false => Ok(()),
        }
    }
}

impl Default for Rules {
    fn default() -> Self {
        Self::new()
    }
}
