//! Removing half-written files when Ctrl-C or SIGTERM ends the program.

use std::{io, path::PathBuf};

use parking_lot::{Mutex, MutexGuard};

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// The files that a signal removes. It waits while the list is held, so a file that is created
/// and listed under one hold is never missed.
pub fn unfinished_files() -> io::Result<MutexGuard<'static, Vec<PathBuf>>> {
    #[cfg(unix)]
    watch_signals()?;
    Ok(UNFINISHED.lock())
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
                let _ = std::fs::remove_file(path);
            }
            // Dying of the signal, not with a status, lets a shell end the loop that runs us.
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    })?;
    *watching = true;
    Ok(())
}
