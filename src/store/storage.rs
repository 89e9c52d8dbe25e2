//! [`BlockStorage`]: opening a file, and who may read and write it when.

use std::path::Path;
use std::sync::{Arc, Weak};
use std::{fmt, iter};

use super::extent::BODY_START;
use super::header::{HEADER_OFFSETS, Header, Headers, MAGIC, cut_short};
use super::openings::{Claim, Opening, overtaken};
use super::pager::Pager;
use super::roots::Roots;
use super::snapshot::{Commit, View};
use super::space::nodes_len;
use super::tree::Reader;
use super::turn::Turn;
use super::{Snapshot, Transaction};
use crate::cache::FileCache;
use crate::error::{Error, ErrorKind, Result};
use crate::file::File;
use crate::sys::lock::{Condvar, Mutex};

const FIRST_NODES_LEN: u64 = 64 << 10;

/// Blocks and indexes in one file, which a crash leaves as it was at a commit.
///
/// Share it between threads by reference or through an `Arc`. The file stays open until its
/// snapshots and its transaction are dropped too.
///
/// A file has one writer at a time. A [`DiskFile`](crate::DiskFile) refuses a second one, in this process or
/// another. If two storages in one process have files of the same [identity](File::identity), the second is
/// refused before it writes anything, both while the first has a transaction open and after the first has
/// committed. A writer that neither check can see is noticed only after it has committed.
///
/// ```
/// use std::sync::Arc;
/// use terrapage::{FileCache, MemoryFile, progress::Progress, store::BlockStorage};
///
/// let (file, cache) = (Arc::new(MemoryFile::new()), FileCache::builder().build()?);
/// let mut transaction = BlockStorage::create(file.clone(), &cache)?.begin_write()?;
/// let block = transaction.allocate(b"heights")?;
/// transaction.commit()?;
///
/// let storage = BlockStorage::open(file, &cache)?;
/// assert_eq!(storage.begin_read().read(block)?, b"heights");
/// assert_eq!(storage.verify(&Progress::default())?.blocks, 1);
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct BlockStorage {
    pub(super) shared: Arc<Shared>,
}

pub(super) struct Shared {
    pub pager: Pager,
    pub opening: Opening,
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
    /// Whether this opening has synced header B. Reading it proves nothing: after a failed sync, an
    /// operating system may show bytes that it will never write.
    has_synced_b: bool,
}

impl Shared {
    /// Only the process that opened the storage writes it.
    #[inline]
    pub fn ensure_not_inherited(&self) -> Result<()> {
        (self.opening.process.ensure_current("the storage")).map_err(|error| {
            error
                .context("cannot write")
                .context(self.pager.file.name())
        })
    }

    /// The commits that are being read, and the last one, oldest first.
    pub fn live_commits(&self) -> Vec<Arc<Commit>> {
        let mut state = self.state.lock();
        state.earlier.retain(|commit| commit.strong_count() != 0);
        let earlier = state.earlier.iter().filter_map(Weak::upgrade);
        earlier.chain([Arc::clone(&state.last)]).collect()
    }

    /// Reads the headers, and fails unless they are still at the last commit.
    pub fn ensure_current(&self) -> Result<Headers> {
        let headers = Headers::read(&*self.pager.file)?;
        if headers.newest != self.state.lock().last.header {
            return Err(overtaken());
        }
        Ok(headers)
    }

    /// Makes the file durable, and then `header` at each of `offsets`, one after the other. The
    /// last of them is that of B.
    pub fn publish(&self, header: &Header, offsets: &[u64]) -> Result<()> {
        let file = &*self.pager.file;
        let mut failure = self.publishing.lock();
        self.pager.adopt(header);
        *failure = Some(self.pager.error(ErrorKind::Io, "the file panicked"));
        let stored = (file.sync().map_err(Error::from))
            .and_then(|()| (offsets.iter()).try_for_each(|&offset| header.store(file, offset)))
            .map_err(|error| error.context(file.name()));
        *failure = stored.clone().err();
        if stored.is_ok() {
            self.opening.announce(header.commit);
        }
        self.state.lock().has_synced_b = stored.is_ok();
        stored
    }
}

impl BlockStorage {
    /// Makes an empty file an empty storage, durably.
    ///
    /// A file that holds anything is refused with [`InvalidInput`](ErrorKind::InvalidInput). One of
    /// exactly 16,384 zeros counts as empty, since a crash in this call can leave that.
    pub fn create(file: Arc<dyn File>, cache: &FileCache) -> Result<Self> {
        let (opening, _claim) = claim_blank(&*file)?;
        let storage = Self::without_headers(file, opening, cache)?;
        storage.shared.publish(&Header::empty(), &HEADER_OFFSETS)?;
        Ok(storage)
    }

    /// An empty storage in a blank file, which does not open as one until a header is published.
    pub(super) fn without_headers(
        file: Arc<dyn File>,
        opening: Opening,
        cache: &FileCache,
    ) -> Result<Self> {
        let name = file.name();
        let zeroed = file.set_len(0).and_then(|()| file.set_len(BODY_START));
        (zeroed.map_err(Error::from))
            .and_then(|()| Self::at(Header::empty(), file, opening, cache))
            .map_err(|error| error.context(name))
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

    /// Whether a file that begins with `start`, four bytes or more, is meant as a storage.
    pub fn has_signature(start: &[u8]) -> bool {
        // The rest is line ends, which a transfer as text damages.
        start.starts_with(&MAGIC[..4])
    }

    /// [Creates](Self::create) a storage if the file is empty, and otherwise [opens](Self::open) it.
    pub fn open_or_create(file: Arc<dyn File>, cache: &FileCache) -> Result<Self> {
        match is_blank(&*file).map_err(|error| error.context(file.name()))? {
            true => Self::create(file, cache),
            false => Self::open(file, cache),
        }
    }

    fn load(file: Arc<dyn File>, cache: &FileCache) -> Result<Self> {
        let opening = Opening::new(&*file);
        let headers = Headers::read(&*file)?;
        if let Some(offset) = headers.damaged() {
            let name = file.name();
            log::warn!("{name}: the header at offset {offset} is damaged; using the other one");
        }
        // A dataset has its nodes there, after the few that every storage has.
        let nodes_end = BODY_START + nodes_len(headers.newest.chunks.len) + FIRST_NODES_LEN;
        file.will_read(0..nodes_end.next_multiple_of(FIRST_NODES_LEN));
        Self::at(headers.newest, file, opening, cache)
    }

    fn at(
        header: Header,
        file: Arc<dyn File>,
        opening: Opening,
        cache: &FileCache,
    ) -> Result<Self> {
        let len = file.len()?;
        let pager = Pager::new(file, cache, &header)?;
        if len < header.end() {
            return Err(pager.blame(cut_short(len, header.end())));
        }
        let roots = Roots::load(Reader::committed(&pager), header.roots, header.end())?;
        Ok(Self::of(Arc::new(Commit { header, roots }), pager, opening))
    }

    pub(super) fn of(last: Arc<Commit>, pager: Pager, opening: Opening) -> Self {
        let state = State {
            last,
            earlier: Vec::new(),
            has_writer: false,
            has_synced_b: false,
        };
        let shared = Arc::new(Shared {
            pager,
            opening,
            state: Mutex::new(state),
            writer_left: Condvar::default(),
            publishing: Mutex::new(None),
        });
        Self { shared }
    }

    /// A snapshot of the last commit.
    pub fn begin_read(&self) -> Snapshot {
        Snapshot {
            shared: Arc::clone(&self.shared),
            commit: Arc::clone(&self.shared.state.lock().last),
            view: View::Committed,
        }
    }

    /// Waits until no other transaction is open, and begins one. A thread that has one open itself
    /// would wait for ever.
    ///
    /// Fails with [`ReadOnly`](ErrorKind::ReadOnly) if the file cannot be written, and with
    /// [`Io`](ErrorKind::Io) if it has another writer or a commit has failed at its last step.
    pub fn begin_write(&self) -> Result<Transaction> {
        self.begin_bare()?.reclaimed()
    }

    /// A transaction that has not yet written anything.
    pub(super) fn begin_bare(&self) -> Result<Transaction> {
        self.shared.ensure_not_inherited()?;
        self.admit_writer(Turn::wait(&self.shared))
    }

    /// As [`begin_write`](Self::begin_write), but returns `None` in place of waiting.
    pub fn try_begin_write(&self) -> Result<Option<Transaction>> {
        self.shared.ensure_not_inherited()?;
        let turn = Turn::try_take(&self.shared);
        (turn.map(|turn| self.admit_writer(turn)?.reclaimed())).transpose()
    }

    fn admit_writer(&self, mut turn: Turn) -> Result<Transaction> {
        let last = self.begin_read();
        let prepared = self.prepare_to_write(&last.commit.header, &mut turn);
        prepared.map_err(|error| error.context(self.name()))?;
        Ok(Transaction::new(last, turn))
    }

    fn prepare_to_write(&self, last: &Header, turn: &mut Turn) -> Result<()> {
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
        turn.claim_file(last.commit)?;
        let odd = self.shared.ensure_current()?.odd;
        let has_synced_b = self.shared.state.lock().has_synced_b;
        // The next commit overwrites A first, and relies on B meanwhile.
        let [a, b] = HEADER_OFFSETS;
        match odd {
            None if has_synced_b => Ok(()),
            Some(offset) if offset == a => self.shared.publish(last, &[a, b]),
            _ => self.shared.publish(last, &[b]),
        }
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

/// The right to make a storage in `file`, which must be blank.
pub(super) fn claim_blank(file: &dyn File) -> Result<(Opening, Claim)> {
    let opening = Opening::new(file);
    let claimed = opening
        .claim(u64::MAX)
        .and_then(|claim| match is_blank(file)? {
            true => Ok((opening, claim)),
            false => Err(Error::invalid_input(
                "cannot create a block storage: the file is not empty",
            )),
        });
    claimed.map_err(|error| error.context(file.name()))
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
