//! The temporary names of drafts, and the removal of those whose process has died.
//!
//! A live draft is open for writing, so its lock tells it from a dead one. Locks may not reach from
//! one machine to another, so the name says which machine made it.

use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::{fs, io, time::Duration};

use twox_hash::XxHash3_64;

use crate::{file::WriterLock, sys::path::host_name};

const PREFIX: &str = ".terrapage-";

/// Within a draft's folder: what is being written.
pub(super) const NEW: &str = "new";

/// Where no lock can tell, a draft is abandoned once it has not been written for this long.
const IDLE_MAX: Duration = Duration::from_hours(7 * 24);

/// A name that nobody can guess.
pub(in crate::fs) fn new_name() -> String {
    // A forked child has its parent's keys.
    let unguessable = RandomState::new().hash_one(std::process::id());
    format!("{PREFIX}{:08x}-{unguessable:016x}", this_host())
}

fn this_host() -> u32 {
    XxHash3_64::oneshot(&host_name()) as u32
}

/// The machine that made the draft called `name`, or `None` if it is no draft.
fn host_of(name: &str) -> Option<u32> {
    let (host, rest) = name.strip_prefix(PREFIX)?.split_once('-')?;
    let is_hex =
        |text: &str, len| text.len() == len && text.bytes().all(|it| it.is_ascii_hexdigit());
    u32::from_str_radix(host, 16)
        .ok()
        .filter(|_| is_hex(host, 8) && is_hex(rest, 16))
}

/// Removes the abandoned drafts in `folder`. What it cannot remove is left for another time.
pub(in crate::fs) fn sweep(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let Some(host) = entry.file_name().to_str().and_then(host_of) else {
            continue;
        };
        let Ok(Some(lock)) = WriterLock::take(&entry.path()) else {
            continue;
        };
        let is_dead = host == this_host() && lock.excludes_other_processes();
        if is_dead || idle_time(&entry).is_some_and(|idle| idle > IDLE_MAX) {
            remove(&entry.path());
        }
    }
}

/// Where the folder lies that the draft at `path` stands for, if it stands for one.
pub(super) fn folder_of(path: &Path) -> PathBuf {
    path.with_added_extension("d")
}

/// Removes the draft at `path`, and first its folder. What it cannot remove is left for another time.
pub(super) fn remove(path: &Path) {
    /// A file that a thread was creating during the rename may still appear.
    const ATTEMPTS: usize = 16;
    let folder = folder_of(path);
    // After a signal, other threads go on writing. This takes their paths away, or they could add
    // files as fast as those are removed.
    let _ = fs::rename(folder.join(NEW), folder.join("removed"));
    let is_gone = |_| {
        fs::remove_dir_all(&folder)
            .err()
            .is_none_or(|it| it.kind() == io::ErrorKind::NotFound)
    };
    if (0..ATTEMPTS).any(is_gone) {
        let _ = fs::remove_file(path);
    }
}

fn idle_time(entry: &fs::DirEntry) -> Option<Duration> {
    entry.metadata().ok()?.modified().ok()?.elapsed().ok()
}
