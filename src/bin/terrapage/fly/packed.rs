//! The tile in a ZIP or gzip archive.

use std::sync::Arc;

use anyhow::{Result, bail};
use terrapage::File;
use terrapage::stream::{Archive, ArchiveEntry, ArchiveFormat};

use crate::input::{Input, with_read_ahead};

/// The largest tile has 99 MiB. A little more is let through, to be refused for what it is.
const UNPACKED_BYTES_MAX: u64 = 128 << 20;

/// The input itself, unless it is an archive by its content: then `entry`, or its only tile.
pub fn unpacked(input: &Input, entry: Option<&str>) -> Result<Arc<dyn File>> {
    let mut file = input.open()?;
    if entry.is_none() && ArchiveFormat::of(&file)?.is_none() {
        return Ok(file);
    }
    let name = file.name();
    if input.local_path().is_none() {
        // Unpacking would otherwise wait a round trip for each of its small reads.
        file = Arc::new(with_read_ahead(file)?);
    }
    let archive = Archive::open(file)?.with_expanded_len_max(UNPACKED_BYTES_MAX);
    let files = archive.entries().iter().filter(|entry| entry.is_content());
    let files: Vec<_> = files.map(ArchiveEntry::name).collect();
    let is_tile = |name: &&str| name.to_ascii_lowercase().ends_with(".hgt");
    let tiles: Vec<_> = files.iter().copied().filter(is_tile).collect();
    let chosen = match (entry, &tiles[..], &files[..]) {
        (Some(entry), ..) | (None, &[entry], _) => Some(entry),
        (None, [], [] | [_]) => None,
        (None, [], [first, ..]) => bail!(
            "{name}: none of the archive's {} files is named .hgt; choose one, as in --entry {first:?}",
            files.len()
        ),
        (None, [first, ..], _) => bail!(
            "{name}: the archive holds {} tiles; choose one, as in --entry {first:?}",
            tiles.len()
        ),
    };
    Ok(archive.file(chosen)?)
}
