//! [`BlockStorage`]: opening a file, and who may read and write it when.

use std::path::Path;
use std::sync::{Arc, Weak};
use std::{fmt, io, iter};

use parking_lot::{Condvar, Mutex};

use super::extent::BODY_START;
use super::header::{HEADER_OFFSETS, Header, Headers, cut_short};
use super::pager::Pager;
use super::roots::Roots;
use super::snapshot::{Commit, View};
use super::tree::Reader;
use super::{Snapshot, Transaction};
use crate::cache::FileCache;
use crate::error::{Error, ErrorKind, Result};
use crate::file::File;

/// Blocks and indexes in one file, which a crash leaves as it was at a commit.
///
/// Share it between threads by reference or through an `Arc`. The file stays open until its
/// snapshots and its transaction are dropped too. A [`DiskFile`](crate::DiskFile) refuses a second
/// writer, in this process or another. See the [module](super) for an example.
pub struct BlockStorage {
    pub(super) shared: Arc<Shared>,
}

pub(super) struct Shared {
    pub pager: Pager,
    /// Never held during I/O.
    pub state: Mutex<State>,
    pub writer_left: Condvar,
    /// Held while a header is written, so that a verification does not see half of one. It has the
    /// failure, if any, after which it is unknown what the disk holds.
    pub publishing: Mutex<Option<Error>>,
}

pub(super) struct State {
    pub last: Arc<Commit>,
    /// Earlier commits that may still have readers, oldest first.
    pub earlier: Vec<Weak<Commit>>,
    pub has_writer: bool,
}

impl Shared {
    /// The commits that are being read, and the last one, oldest first.
    pub fn live_commits(&self) -> Vec<Arc<Commit>> {
        let mut state = self.state.lock();
        state.earlier.retain(|commit| commit.strong_count() != 0);
        let earlier = state.earlier.iter().filter_map(Weak::upgrade);
        earlier.chain([Arc::clone(&state.last)]).collect()
    }

    /// Makes the file durable, and then `header` at each of `offsets`, one after the other.
    pub fn publish(&self, header: &Header, offsets: &[u64]) -> Result<()> {
        let file = &*self.pager.file;
        let mut failure = self.publishing.lock();
        *failure = Some(self.pager.error(ErrorKind::Io, "the file panicked"));
        let stored = (file.sync().map_err(Error::from))
            .and_then(|()| (offsets.iter()).try_for_each(|&offset| header.store(file, offset)))
            .map_err(|error| error.context(file.name()));
        *failure = stored.clone().err();
        stored
    }
}

impl BlockStorage {
    /// Makes an empty file an empty storage, durably.
    ///
    /// A file that holds anything is refused with [`InvalidInput`](ErrorKind::InvalidInput).
    pub fn create(file: Arc<dyn File>, cache: &FileCache) -> Result<Self> {
        let format = || {
            if !is_blank(&*file)? {
                let message = "cannot create a block storage: the file is not empty";
                return Err(Error::invalid_input(message));
            }
            file.set_len(BODY_START)?;
            file.sync()?;
            (HEADER_OFFSETS.iter()).try_for_each(|&offset| Header::empty().store(&*file, offset))
        };
        format().map_err(|error| error.context(file.name()))?;
        Self::open(file, cache)
    }

    /// Opens a storage at its last commit. It reads the headers and the root slots and writes
    /// nothing, also after a crash. The storage is read-only if the file is.
    ///
    /// Fails with [`Corrupt`](ErrorKind::Corrupt) if the file is not a storage or is cut short, and
    /// with [`Unsupported`](ErrorKind::Unsupported) if it is of a newer version.
    pub fn open(file: Arc<dyn File>, cache: &FileCache) -> Result<Self> {
        let name = file.name();
        Self::load(file, cache).map_err(|error| error.context(name))
    }

    /// [Creates](Self::create) a storage if the file is empty, and otherwise [opens](Self::open) it.
    pub fn open_or_create(file: Arc<dyn File>, cache: &FileCache) -> Result<Self> {
        match is_blank(&*file).map_err(|error| error.context(file.name()))? {
            true => Self::create(file, cache),
            false => Self::open(file, cache),
        }
    }

    fn load(file: Arc<dyn File>, cache: &FileCache) -> Result<Self> {
        let headers = Headers::read(&*file)?;
        if let Some(offset) = headers.damaged() {
            let name = file.name();
            log::warn!("{name}: the header at offset {offset} is damaged; using the other one");
        }
        let (header, len) = (headers.newest, file.len()?);
        let pager = Pager::new(file, cache, header.commit)?;
        if len < header.end() {
            return Err(pager.blame(cut_short(len, header.end())));
        }
        let roots = Roots::load(Reader::committed(&pager), header.roots, header.end())?;
        let state = State {
            last: Arc::new(Commit { header, roots }),
            earlier: Vec::new(),
            has_writer: false,
        };
        let shared = Arc::new(Shared {
            pager,
            state: Mutex::new(state),
            writer_left: Condvar::new(),
            publishing: Mutex::new(None),
        });
        Ok(Self { shared })
    }

    /// A snapshot of the last commit.
    pub fn begin_read(&self) -> Snapshot {
        Snapshot {
            shared: Arc::clone(&self.shared),
            commit: Arc::clone(&self.shared.state.lock().last),
            view: View::Committed,
        }
    }

    /// Waits until no other transaction is open, and begins one.
    ///
    /// Fails with [`ReadOnly`](ErrorKind::ReadOnly) if the file cannot be written.
    pub fn begin_write(&self) -> Result<Transaction> {
        self.begin_bare()?.reclaimed()
    }

    /// A transaction that has not yet written anything.
    pub(super) fn begin_bare(&self) -> Result<Transaction> {
        let mut state = self.shared.state.lock();
        (self.shared.writer_left).wait_while(&mut state, |state| state.has_writer);
        state.has_writer = true;
        drop(state);
        self.admit_writer()
    }

    /// As [`begin_write`](Self::begin_write), but returns `None` in place of waiting.
    pub fn try_begin_write(&self) -> Result<Option<Transaction>> {
        let is_taken = std::mem::replace(&mut self.shared.state.lock().has_writer, true);
        (!is_taken)
            .then(|| self.admit_writer()?.reclaimed())
            .transpose()
    }

    /// The caller has set `has_writer`.
    fn admit_writer(&self) -> Result<Transaction> {
        let turn = Turn(Arc::clone(&self.shared));
        let last = self.begin_read();
        let prepared = self.prepare_to_write(&last.commit.header);
        prepared.map_err(|error| error.context(self.name()))?;
        Ok(Transaction::new(last, turn))
    }

    fn prepare_to_write(&self, last: &Header) -> Result<()> {
        let file = &*self.shared.pager.file;
        if !file.can_write() {
            let message = "cannot write: the file is read-only";
            return Err(Error::new(ErrorKind::ReadOnly, message));
        }
        last.ensure_writable()?;
        if let Some(failure) = self.shared.publishing.lock().clone() {
            let place = "a commit failed at its last step, so the file must be opened again";
            return Err(failure.context(place));
        }
        let headers = Headers::read(file)?;
        if headers.newest != *last {
            let message = "another writer has changed the file since it was opened";
            return Err(io::Error::new(io::ErrorKind::ResourceBusy, message).into());
        }
        // The next commit overwrites one header first, and relies on the other meanwhile.
        (headers.odd).map_or(Ok(()), |offset| self.shared.publish(last, &[offset]))
    }

    /// Whether transactions can be begun: the file can be written, and by this version.
    pub fn can_write(&self) -> bool {
        self.shared.pager.file.can_write() && self.begin_read().commit.header.write_features == 0
    }

    /// Where the file lies in the local file system, if it does.
    pub fn path(&self) -> Option<&Path> {
        self.shared.pager.file.path()
    }

    /// What messages call the file.
    pub fn name(&self) -> String {
        self.shared.pager.file.name()
    }
}

impl fmt::Debug for BlockStorage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("BlockStorage").field("name", &self.name())).finish_non_exhaustive()
    }
}

/// The right to write, which passes on when it is dropped.
pub(super) struct Turn(Arc<Shared>);

impl Drop for Turn {
    fn drop(&mut self) {
        self.0.state.lock().has_writer = false;
        self.0.writer_left.notify_one();
    }
}

/// Whether the file is empty, or is what a crash in [`BlockStorage::create`] leaves: zeros, and
/// perhaps some of the first header.
fn is_blank(file: &dyn File) -> Result<bool> {
    let len = file.len()?;
    if len != BODY_START {
        return Ok(len == 0);
    }
    let mut bytes = vec![0; BODY_START as usize];
    file.read_exact_at(&mut bytes, 0)?;
    let begun = Header::empty().encode().into_iter().chain(iter::repeat(0));
    Ok((bytes.into_iter().zip(begun)).all(|(byte, new)| byte == 0 || byte == new))
}
