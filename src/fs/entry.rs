//! What a file system tells about the things in it.

use std::time::SystemTime;

use super::Path;
use crate::error::Result;

/// What is at a path. For a symbolic link, it describes the target.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Metadata {
    kind: Kind,
    modified: Option<SystemTime>,
    is_symlink: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Kind {
    File { len: u64 },
    Directory,
    Other,
}

impl Metadata {
    fn of(kind: Kind) -> Self {
        Self {
            kind,
            modified: None,
            is_symlink: false,
        }
    }

    /// A file of `len` bytes.
    pub fn file(len: u64) -> Self {
        Self::of(Kind::File { len })
    }

    /// A directory.
    pub fn directory() -> Self {
        Self::of(Kind::Directory)
    }

    /// Neither a file nor a directory: a device, a pipe, or the target of a broken link.
    pub fn other() -> Self {
        Self::of(Kind::Other)
    }

    /// The same, last changed at `modified`.
    #[must_use]
    pub fn with_modified(self, modified: Option<SystemTime>) -> Self {
        Self { modified, ..self }
    }

    /// The same, reached through a symbolic link.
    #[must_use]
    pub fn through_symlink(mut self) -> Self {
        self.is_symlink = true;
        self
    }

    /// Whether it is a file.
    pub fn is_file(&self) -> bool {
        self.file_len().is_some()
    }

    /// Whether it is a directory.
    pub fn is_directory(&self) -> bool {
        self.kind == Kind::Directory
    }

    /// Whether the path's last name is a symbolic link.
    pub fn is_symlink(&self) -> bool {
        self.is_symlink
    }

    /// Whether a walk may enter it without leaving its tree.
    pub(super) fn is_real_directory(&self) -> bool {
        self.is_directory() && !self.is_symlink
    }

    /// The length in bytes, if it is a file.
    pub fn file_len(&self) -> Option<u64> {
        match self.kind {
            Kind::File { len } => Some(len),
            _ => None,
        }
    }

    /// When it last changed, if that is known.
    pub fn modified(&self) -> Option<SystemTime> {
        self.modified
    }
}

/// One thing in a directory.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Entry {
    pub(super) path: Path,
    pub(super) metadata: Metadata,
}

impl Entry {
    /// The entry `name` of the canonical `directory`. Fails unless `name` [is one](Path::is_name), so
    /// that no listing can lead outside its directory.
    pub fn new(directory: &Path, name: &str, metadata: Metadata) -> Result<Self> {
        let path = directory.join_name(name)?;
        Ok(Self { path, metadata })
    }

    /// Its canonical path.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Its name in the directory.
    pub fn name(&self) -> &str {
        self.path.last().unwrap_or("")
    }

    /// What it is.
    pub fn metadata(&self) -> &Metadata {
        &self.metadata
    }
}
