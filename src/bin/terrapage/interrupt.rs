//! Temporary files that are removed even when Ctrl-C, SIGTERM or a closed terminal ends the program.

use std::path::{Path, PathBuf};
use std::{fs, io};

use parking_lot::{Mutex, MutexGuard};
use tempfile::NamedTempFile;
use terrapage::fs::{Draft, Existing};

use crate::sys;

/// Held from a file's creation until it is listed, so that a signal misses none.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// A new file that a drop or a signal removes. Its name is not hidden, since nothing else does.
pub fn test_file_in(folder: &Path) -> io::Result<NamedTempFile> {
    watch_signals()?;
    let mut unfinished = UNFINISHED.lock();
    let file = (tempfile::Builder::new().prefix("terrapage-bench-"))
        .make_in(folder, |path| fs::File::create_new(path))?;
    unfinished.push(file.path().to_owned());
    Ok(file)
}

/// A draft that a signal removes too, unless it has been published.
pub fn draft(target: &Path, existing: Existing) -> terrapage::Result<Draft> {
    watch_signals()?;
    let mut unfinished = UNFINISHED.lock();
    let draft = Draft::create(target, existing)?;
    unfinished.push(draft.temporary_path().to_owned());
    Ok(draft)
}

fn watch_signals() -> io::Result<()> {
    static WATCHING: Mutex<bool> = Mutex::new(false);
    let mut watching = WATCHING.lock();
    if !*watching {
        sys::before_termination(remove_unfinished)?;
        *watching = true;
    }
    Ok(())
}

/// No new file can be made while the result is held.
fn remove_unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    let unfinished = UNFINISHED.lock();
    for path in unfinished.iter() {
        let _ = fs::remove_file(path);
    }
    unfinished
}
