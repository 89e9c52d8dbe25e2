//! Temporary files that are removed even when Ctrl-C, SIGTERM or a closed terminal ends the program.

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

/// Makes a write past the limit on file sizes an error like any other, not the program's end.
pub fn survive_size_limit() {
    #[cfg(unix)]
    {
        let unread = std::sync::Arc::new(std::sync::atomic::AtomicBool::new(false));
        let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, unread);
    }
}

#[cfg(unix)]
fn watch_signals() -> io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    use std::io::IsTerminal;

    static WATCHING: Mutex<bool> = Mutex::new(false);
    let mut watching = WATCHING.lock();
    if *watching {
        return Ok(());
    }
    // A handler would undo `nohup`, which also takes standard error off the terminal.
    let hangup = io::stderr().is_terminal().then_some(SIGHUP);
    let mut signals =
        signal_hook::iterator::Signals::new([SIGINT, SIGTERM].into_iter().chain(hangup))?;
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
