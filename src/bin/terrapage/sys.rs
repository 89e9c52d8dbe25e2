//! Signals and the size of memory: all that the command does differently on some operating system.

pub use system::{before_termination, survive_size_limit, termination};

/// The machine's memory, where that is known.
pub fn memory_bytes() -> Option<u64> {
    #[cfg(target_os = "linux")]
    {
        let system = rustix::system::sysinfo();
        u64::try_from(u128::from(system.totalram) * u128::from(system.mem_unit)).ok()
    }
    #[cfg(not(target_os = "linux"))]
    None
}

#[cfg(unix)]
mod system {
    use std::io::{self, IsTerminal};
    use std::{sync::Arc, thread};

    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
    use signal_hook::{flag, iterator::Signals, low_level};

    /// Makes a write past the limit on file sizes an error like any other, not the program's end.
    pub fn survive_size_limit() {
        let _ = flag::register(SIGXFSZ, Arc::default());
    }

    /// Ends at Ctrl-C or SIGTERM, which from now on no longer end the program.
    pub fn termination() -> io::Result<impl Future<Output = ()>> {
        use tokio::signal::unix::{SignalKind, signal};
        let (mut interrupt, mut terminate) = (
            signal(SignalKind::interrupt())?,
            signal(SignalKind::terminate())?,
        );
        Ok(async move {
            tokio::select! {
                _ = interrupt.recv() => {}
                _ = terminate.recv() => {}
            }
        })
    }

    /// Has Ctrl-C, SIGTERM and a closed terminal call `clean_up`. What that returns is held until
    /// the program has ended.
    pub fn before_termination<Held: 'static>(clean_up: fn() -> Held) -> io::Result<()> {
        // A handler would undo `nohup`, which also takes standard error off the terminal.
        let hangup = io::stderr().is_terminal().then_some(SIGHUP);
        let mut signals = Signals::new([SIGINT, SIGTERM].into_iter().chain(hangup))?;
        thread::Builder::new().spawn(move || {
            for signal in signals.forever() {
                let _held = clean_up();
                // Dying of the signal, not with a status, lets a shell end the loop that runs us.
                let _ = low_level::emulate_default_handler(signal);
            }
        })?;
        Ok(())
    }
}

#[cfg(not(unix))]
mod system {
    pub fn survive_size_limit() {}

    pub fn termination() -> std::io::Result<impl Future<Output = ()>> {
        Ok(async {
            if tokio::signal::ctrl_c().await.is_err() {
                std::future::pending().await
            }
        })
    }

    pub fn before_termination<Held>(_: fn() -> Held) -> std::io::Result<()> {
        Ok(())
    }
}
