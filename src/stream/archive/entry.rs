//! What an archive says about its entries, and how one is chosen.

use std::{io, time::SystemTime};

use crate::error::Error;

/// Enough to recognise an archive by, and few enough for one line.
const NAMES_SHOWN_MAX: usize = 5;

/// A file, directory or symbolic link in an [`Archive`](super::Archive).
#[derive(Clone, Debug)]
pub struct ArchiveEntry {
    pub(super) name: String,
    pub(super) len: Option<u64>,
    pub(super) modified: Option<SystemTime>,
    pub(super) is_symlink: bool,
    #[cfg(feature = "zip")]
    pub(super) record: Option<super::zip::Record>,
}

#[expect(
    clippy::len_without_is_empty,
    reason = "as with `File`, the length is not a count of items"
)]
impl ArchiveEntry {
    /// The name, with `/` between directories and at the end of a directory's.
    ///
    /// It is whatever the archive's maker wrote: it may be absolute or hold `..`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The length when unpacked. ZIP states it, and gzip does not.
    pub fn len(&self) -> Option<u64> {
        self.len
    }

    /// When the entry last changed. A ZIP time that names no zone is taken as UTC.
    pub fn modified(&self) -> Option<SystemTime> {
        self.modified
    }

    /// Whether it is a directory.
    pub fn is_directory(&self) -> bool {
        self.name.ends_with('/')
    }

    /// Whether it is a symbolic link. Its content is then the target's name; it is never followed.
    pub fn is_symlink(&self) -> bool {
        self.is_symlink
    }

    /// Whether it is a file that somebody meant to pack: no directory or link, and none of the
    /// notes that macOS and Windows leave in directories, such as `__MACOSX/` and `Thumbs.db`.
    pub fn is_content(&self) -> bool {
        let is_note = |part: &str| {
            part.starts_with("._")
                || matches!(part, "__MACOSX" | ".DS_Store" | "Thumbs.db" | "desktop.ini")
        };
        !self.is_directory() && !self.is_symlink && !self.name.split('/').any(is_note)
    }
}

/// The error for a `name`, or a first file, that is not among `entries`.
#[cold]
pub(super) fn not_found(entries: &[ArchiveEntry], name: Option<&str>) -> Error {
    let mut files = entries.iter().filter(|entry| entry.is_content());
    let shown = files.by_ref().take(NAMES_SHOWN_MAX);
    let shown: Vec<_> = shown.map(|entry| format!("{:?}", entry.name)).collect();
    let held = match (shown.join(", "), files.count()) {
        (shown, _) if shown.is_empty() => "no files".into(),
        (shown, 0) => shown,
        (shown, more) => format!("{shown} and {more} more"),
    };
    let message = match name {
        Some(name) => format!("the archive has no entry {name:?}; it holds {held}"),
        None => format!("the archive holds {held}"),
    };
    io::Error::new(io::ErrorKind::NotFound, message).into()
}
