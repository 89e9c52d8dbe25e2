//! Noticing that an input has changed, and opening all again.

use std::time::{Duration, Instant, SystemTime};
use std::{io, path::PathBuf, sync::Arc, thread};

use terrapage::fs::{FileSystem, Metadata, Path};
use terrapage::progress::Progress;

use super::{Server, revision::Loader};
use crate::{access, failure::say};

/// A file must also be the same at two looks, or it may still be being written.
const LOCAL_INTERVAL: Duration = Duration::from_millis(250);
const REMOTE_INTERVAL: Duration = Duration::from_secs(10);

/// Looking at many files takes no more than one part of the time in so many.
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
        let mut stamps = Self(paths.map(|path| (path, None)).collect()).again();
        let meanwhile = start..=SystemTime::now();
        for (_, stamp) in &mut stamps.0 {
            stamp.take_if(|it| it.modified().is_some_and(|time| meanwhile.contains(&time)));
        }
        stamps
    }

    /// A file that cannot be looked at just now is taken to be as it was.
    fn again(&self) -> Self {
        let systems = access::file_systems();
        Self(
            self.0
                .iter()
                .map(|(path, old)| (path.clone(), systems.metadata(path).unwrap_or(*old)))
                .collect(),
        )
    }

    fn interval(&self) -> Duration {
        if self.0.iter().any(|it| it.0.is_url()) {
            REMOTE_INTERVAL
        } else {
            LOCAL_INTERVAL
        }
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
    let mut tried = server.revision().stamps.clone();
    let (mut last, mut took) = (tried.clone(), Duration::ZERO);
    // Dropping one waits for the tiles that are being made of it, so no request must be the last to have it.
    let mut retired = Vec::new();
    loop {
        thread::sleep(last.interval().max(IDLE_FACTOR * took));
        retired.retain(|old| Arc::strong_count(old) > 1);
        let start = Instant::now();
        let now = last.again();
        took = start.elapsed();
        if now != tried && now == last {
            match loader.load(&server.store, &Progress::default()) {
                Ok(new) => {
                    (tried, last) = (new.stamps.clone(), new.stamps.clone());
                    retired.push(std::mem::replace(
                        &mut *server.revision.write(),
                        Arc::new(new),
                    ));
                    server.metrics.reloads.inc();
                    say(
                        "note",
                        "the inputs have changed, and are served as they are now",
                    );
                    continue;
                }
                Err(error) => say(
                    "warning",
                    format_args!("the inputs have changed, and cannot be opened: {error:#}"),
                ),
            }
            tried = now.clone();
        }
        last = now;
    }
}
