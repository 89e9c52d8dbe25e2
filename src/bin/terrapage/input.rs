//! What a command reads: a local file or a URL, and perhaps an entry in it.

use std::{ffi::OsStr, path::PathBuf, sync::Arc};

use anyhow::Result;
use terrapage::fs::{FileSystem, Path, Registry};
use terrapage::{File, FileFlags};

use crate::failure;

/// A file's place, as the user gave it. Its `Display` leaves out a URL's secrets.
#[derive(Debug)]
pub struct Input(Path);

impl Input {
    /// A malformed URL is wrong usage.
    pub fn parse(argument: &OsStr) -> Result<Self> {
        Path::from_argument(argument)
            .map(Self)
            .map_err(failure::usage)
    }

    pub fn open(&self) -> Result<Arc<dyn File>> {
        Ok(Registry::new().open(&self.0, FileFlags::READ)?)
    }

    /// Where it lies, unless it is remote.
    pub fn local_path(&self) -> Option<PathBuf> {
        self.0.to_std().ok()
    }
}

impl std::fmt::Display for Input {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}
