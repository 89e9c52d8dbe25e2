//! Temporary files that are removed even when Ctrl-C or SIGTERM ends the program.

use std::path::{Path, PathBuf};
use std::{fs, io};

use parking_lot::Mutex;
use tempfile::NamedTempFile;

/// Held from a file's creation until it is listed, so that a signal misses none.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// A new file that a drop or a signal removes, unless it has been renamed.
pub fn temporary_file_in(folder: &Path) -> io::Result<NamedTempFile> {
    #[cfg(unix)]
    watch_signals()?;
    let mut unfinished = UNFINISHED.lock();
    // Created as any file is, since the crate's own way would hide it from other users.
    let file = (tempfile::Builder::new().prefix(".terrapage-"))
        .make_in(folder, |path| fs::File::create_new(path))?;
    unfinished.push(file.path().to_owned());
    Ok(file)
}

#[cfg(unix)]
fn watch_signals() -> io::Result<()> {
    use signal_hook::consts::{SIGINT, SIGTERM};

    static WATCHING: Mutex<bool> = Mutex::new(false);
    let mut watching = WATCHING.lock();
    if *watching {
        return Ok(());
    }
    let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM])?;
    std::thread::Builder::new().spawn(move || {
        for signal in signals.forever() {
            let unfinished = UNFINISHED.lock();
            for path in unfinished.iter() {
                let _ = fs::remove_file(path);
            }
            // Dying of the signal, not with a status, lets a shell end the loop that runs us.
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    })?;
    *watching = true;
    Ok(())
}
