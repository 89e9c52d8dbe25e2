//! The file systems through which every command reaches its inputs.

use std::sync::{Arc, OnceLock};

use anyhow::Result;
use terrapage::{FileCache, fs::Registry, terrain::Opener};

use crate::flags::access::Access;

static FILE_SYSTEMS: OnceLock<Arc<Registry>> = OnceLock::new();

/// Sets up the file systems that `access` asks for, for the rest of the run.
pub fn install(access: Access) -> Result<()> {
    let systems = access.file_systems()?;
    FILE_SYSTEMS.get_or_init(|| systems);
    Ok(())
}

/// The file systems that [`install`] has set up.
pub fn file_systems() -> Arc<Registry> {
    FILE_SYSTEMS.get().cloned().unwrap_or_default()
}

/// An opener that reads from those file systems through `cache`.
pub fn opener(cache: &FileCache) -> Opener {
    Opener::new(cache).file_systems(file_systems())
}

/// An opener with a small cache of its own, for the few bytes of a list or a header.
pub fn small_opener() -> terrapage::Result<Opener> {
    Ok(opener(
        &FileCache::builder().capacity_bytes(1 << 20).build()?,
    ))
}
