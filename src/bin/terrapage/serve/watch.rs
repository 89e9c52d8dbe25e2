//! Noticing that an input has changed, and opening all again.

use std::time::{Duration, Instant, SystemTime};
use std::{io, mem, path::PathBuf, sync::Arc, thread};

use terrapage::fs::{FileSystem, Metadata, Path};
use terrapage::progress::Progress;

use super::{Server, revision::Loader};
use crate::{access, failure::say};

/// The time between checks of local files. A changed file must be the same at two checks in a row, or it may
/// still be being written.
const INTERVAL: Duration = Duration::from_millis(250);

/// Between looks at a URL, and before inputs that could not be opened are tried again.
const LONG_INTERVAL: Duration = Duration::from_secs(10);

/// The thread sleeps at least this many times as long as a check took, which bounds the cost of many files.
const IDLE_FACTOR: u32 = 50;

/// The lengths and the times of the local files, and of the URLs that were named.
#[derive(Clone, PartialEq)]
pub struct Stamps(Vec<(Path, Option<Metadata>)>);

impl Stamps {
    /// For files whose reading began at `start`. One that was written since counts as changed.
    pub fn of(files: &[PathBuf], inputs: &[Path], start: SystemTime) -> Self {
        let paths = files
            .iter()
            .map(Path::from_std)
            .chain(inputs.iter().filter(|it| it.is_url()).cloned());
        let mut stamps = Self(paths.map(|path| (path, None)).collect()).again(|_| true);
        let meanwhile = start..=SystemTime::now();
        for (_, stamp) in &mut stamps.0 {
            stamp.take_if(|it| it.modified().is_some_and(|time| meanwhile.contains(&time)));
        }
        stamps
    }

    /// After a look at the files that are `due`. One that cannot be looked at just now is taken to be as it was.
    fn again(&self, due: impl Fn(&Path) -> bool) -> Self {
        let systems = access::file_systems();
        Self(
            self.0
                .iter()
                .map(|(path, old)| {
                    (
                        path.clone(),
                        due(path)
                            .then(|| systems.metadata(path).ok())
                            .flatten()
                            .unwrap_or(*old),
                    )
                })
                .collect(),
        )
    }
}

/// The thread keeps the server for as long as the process lives.
pub fn start(server: Arc<Server>, loader: Loader) -> io::Result<()> {
    thread::Builder::new()
        .name("terrapage-watch".into())
        .spawn(move || watch(&server, &loader))
        .map(drop)
}

fn watch(server: &Server, loader: &Loader) {
    let (mut last, mut took, mut long_start) = (
        server.revision().stamps.clone(),
        Duration::ZERO,
        Instant::now(),
    );
    // Dropping one waits for the tiles that are being made of it, so no request must be the last to have it.
    let (mut retired, mut failed) = (Vec::new(), None);
    loop {
        thread::sleep(INTERVAL.max(IDLE_FACTOR * took));
        retired.retain(|old| Arc::strong_count(old) > 1);
        let start = Instant::now();
        let mut now = last.again(|path| !path.is_url());
        took = start.elapsed();
        let is_long = long_start.elapsed() >= LONG_INTERVAL;
        if is_long {
            now = now.again(Path::is_url);
            long_start = Instant::now();
        }
        let (is_steady, has_failed) = (now == last, failed.as_ref() == Some(&now));
        last = now;
        if !is_steady || last == server.revision().stamps || has_failed && !is_long {
            continue;
        }
        match loader.load(&server.store, &Progress::default()) {
            Ok(new) => {
                last = new.stamps.clone();
                retired.push(mem::replace(&mut *server.revision.write(), Arc::new(new)));
                server.metrics.reloads.inc();
                say(
                    "note",
                    "the inputs have changed, and are served as they are now",
                );
            }
            Err(_) if has_failed => {}
            Err(error) => {
                say(
                    "warning",
                    format_args!("the inputs have changed, and cannot be opened: {error:#}"),
                );
                failed = Some(last.clone());
            }
        }
    }
}
