//! Elevation files as one map, for the commands that write none.

use std::{ffi::OsStr, sync::Arc};

use anyhow::Result;
use terrapage::fs::FileSystemExt;
use terrapage::terrain::{Heightmap, HeightmapGrinder, Layers};
use terrapage::{Error, ErrorKind, FileCache};

use crate::flags::{parse_path, read::ReadFlags};
use crate::{access, progress};

/// One file, or the merge of a folder or a wildcard.
pub fn open(input: &OsStr, flags: &ReadFlags, cache: &FileCache) -> Result<Arc<dyn Heightmap>> {
    let (path, opener) = (parse_path(input)?, access::opener(cache));
    let is_web = matches!(path.root_selector(), Some("http:" | "https:"));
    if is_web || access::file_systems().is_file(&path).unwrap_or(false) {
        return Ok(flags.applied_to(opener)?.open(&path)?);
    }
    let sources = flags.conversion(&[path], opener)?;
    Ok(progress::shown(|progress| sources.build(progress))?
        .merged()
        .clone())
}

/// Later maps win.
pub fn merge(maps: Vec<Arc<dyn Heightmap>>) -> terrapage::Result<Arc<dyn Heightmap>> {
    let merged = HeightmapGrinder::from_iter(maps).merge(Layers::ALL)?;
    merged.ok_or_else(|| Error::new(ErrorKind::InvalidInput, "there is no input"))
}
