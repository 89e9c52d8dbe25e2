//! [`DiskFile`]: a file of the local file system.

mod batches;
mod direct;
mod engine;
mod flags;
mod handle;
mod replacing;
mod sharing;
mod system;
mod waves;

use std::{
    fs, io,
    path::{Path, PathBuf},
    sync::Arc,
    time::{Duration, SystemTime},
};

use direct::Direct;
pub use engine::IoEngine;
use engine::Queue;
pub use flags::FileFlags;
use handle::Handle;
pub(crate) use replacing::WriterLock;
pub use system::{free_space, path_of_open};

use super::{
    FileIdentity, FileVersion, ReadRequest, WriteRequest,
    contract::{File, checked_end, read_only},
};
use crate::{
    error::{Error, Result},
    sys::file as os,
};

/// A [`File`] on disk.
///
/// One writer and any number of readers may have a file open at once, unless one of them asks for
/// [`NO_SHARING`](FileFlags::NO_SHARING). That holds within the process, and between all processes
/// that use this type on a file system with locks. A writer is also refused while another program
/// has locked the whole file.
///
/// ```
/// use terrapage::{DiskFile, File, FileFlags};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("alps.raw");
/// let writer = DiskFile::open(&path, FileFlags::CREATE)?;
/// writer.write_all_at(&4808_i16.to_be_bytes(), 1000)?;
/// writer.sync()?;
///
/// assert_eq!(DiskFile::open(&path, FileFlags::READ)?.len()?, 1002);
/// assert!(DiskFile::open(&path, FileFlags::WRITE).is_err());
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Debug)]
pub struct DiskFile {
    handle: Handle,
    location: Location,
    flags: FileFlags,
    direct: Option<Direct>,
    queue: Queue,
}

/// The coarsest step of a file's time, which is FAT's.
const TIME_GRAIN: Duration = Duration::from_secs(2);

#[derive(Debug)]
enum Location {
    Path(PathBuf),
    NamelessIn(PathBuf),
    /// A file at `path` that will be renamed to `target`. Messages call it by the target's name.
    Draft {
        path: PathBuf,
        target: PathBuf,
    },
}

impl DiskFile {
    /// Opens the file at `path`.
    ///
    /// # Errors
    ///
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for flags that make no sense and for a
    /// path that is no regular file. Otherwise the system's error, whose kind is
    /// [`io::ErrorKind::ResourceBusy`] if the sharing rule refuses. A refused open changes nothing.
    pub fn open(path: impl AsRef<Path>, flags: FileFlags) -> Result<Self> {
        let path = path.as_ref();
        let named = |error: Error| error.context(path.display());
        let flags = flags.completed().map_err(named)?;
        let handle = Handle::open(path, flags)
            .map_err(|cause| named(Error::from(cause).context("cannot open")))?;
        Ok(Self::new(handle, Location::Path(path.to_owned()), flags))
    }

    /// As [`temporary_in`](Self::temporary_in), in the system's folder for temporary files.
    pub fn temporary() -> Result<Self> {
        Self::temporary_in(std::env::temp_dir())
    }

    /// Creates an empty file on the disk that holds `folder`.
    ///
    /// It has no [path](File::path), so that not even a killed process leaves it behind. For a
    /// temporary file with a name, [`open`](Self::open) one with [`FileFlags::TEMPORARY`].
    ///
    /// Fails with the system's error if the folder is missing or cannot be written.
    pub fn temporary_in(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref();
        let handle = Handle::nameless(folder).map_err(|cause| {
            let error = Error::from(cause).context("cannot create a temporary file");
            error.context(folder.display())
        })?;
        let flags = FileFlags::TEMPORARY.completed()?;
        Ok(Self::new(
            handle,
            Location::NamelessIn(folder.to_owned()),
            flags,
        ))
    }

    /// Creates a file at `path` whose errors name `target`.
    pub(crate) fn draft(path: &Path, target: &Path) -> io::Result<Self> {
        let flags = FileFlags::CREATE.completed()?;
        let handle = Handle::open(path, flags)?;
        let (path, target) = (path.to_owned(), target.to_owned());
        Ok(Self::new(handle, Location::Draft { path, target }, flags))
    }

    fn new(handle: Handle, location: Location, flags: FileFlags) -> Self {
        let wants_direct = flags.contains(FileFlags::DIRECT);
        Self {
            direct: wants_direct.then(|| Direct::start(&handle.file)).flatten(),
            queue: Queue::new(),
            handle,
            location,
            flags,
        }
    }

    /// Whether [`FileFlags::DIRECT`] is in effect. It is not where the file system refuses it, nor
    /// on systems other than Linux.
    pub fn is_direct(&self) -> bool {
        self.direct().is_some()
    }

    /// What runs this file's batches.
    pub fn engine(&self) -> IoEngine {
        self.queue.engine()
    }

    /// Chooses what runs later batches. Where io_uring is forbidden or absent, the thread pool
    /// stands in for it, and [`engine`](Self::engine) says so.
    pub fn set_engine(&self, engine: IoEngine) {
        self.queue.set_engine(engine);
    }

    /// The most transfers of one batch that are in flight at once: 128 unless set.
    pub fn queue_depth(&self) -> usize {
        self.queue.depth()
    }

    /// Sets the queue depth of later batches. Fails with
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) unless it is from 1 to 256.
    pub fn set_queue_depth(&self, depth: usize) -> Result<()> {
        self.queue
            .set_depth(depth)
            .map_err(|error| error.context(self.name()))
    }

    /// Syncs the file, then asks the operating system to drop its copy of the contents, so that
    /// the next reads come from the device. Pages that are mapped stay.
    ///
    /// Fails as a sync does, and with [`Unsupported`](crate::ErrorKind::Unsupported) on systems other
    /// than Linux.
    pub fn drop_os_cache(&self) -> Result<()> {
        // Dirty pages cannot be dropped, and even a reader may find some that others left.
        self.handle
            .sync(os::sync_data)
            .and_then(|()| Ok(os::drop_cached_pages(self.file())?))
            .map_err(|cause| {
                self.failure("drop it from the system's cache", cause)
                    .into()
            })
    }

    fn direct(&self) -> Option<&Direct> {
        self.direct.as_ref().filter(|direct| direct.is_active())
    }

    pub(super) fn file(&self) -> &Arc<fs::File> {
        &self.handle.file
    }

    /// Puts the file's name, and what could not be done, in front of `cause`.
    #[cold]
    pub(super) fn failure(&self, action: &str, cause: impl Into<Error>) -> io::Error {
        let error = cause.into().context(format_args!("cannot {action}"));
        error.context(self.name()).into()
    }

    #[cold]
    fn failure_at(&self, verb: &str, len: usize, offset: u64, cause: io::Error) -> io::Error {
        self.failure(&format!("{verb} {len} bytes at offset {offset}"), cause)
    }

    #[inline]
    pub(super) fn check_read(&self, len: usize, offset: u64) -> io::Result<u64> {
        if !self.can_read() {
            let cause = Error::invalid_input("the file is open for writing only");
            return Err(self.failure_at("read", len, offset, cause.into()));
        }
        checked_end(offset, len as u64).map_err(|cause| self.failure("read", cause))
    }

    pub(super) fn check_write(&self, len: u64, offset: u64) -> io::Result<u64> {
        if !self.can_write() {
            return Err(read_only(&self.name()).into());
        }
        checked_end(offset, len).map_err(|cause| self.failure("write", cause))
    }

    fn metadata(&self) -> io::Result<fs::Metadata> {
        let metadata = self.file().metadata();
        metadata.map_err(|cause| self.failure("read its length and date", cause))
    }
}

impl File for DiskFile {
    fn len(&self) -> io::Result<u64> {
        Ok(self.metadata()?.len())
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        self.check_read(buf.len(), offset)?;
        match self.direct() {
            None => os::read_at(self.file(), buf, offset),
            Some(direct) => direct.read_at(self.file(), buf, offset),
        }
        .map_err(|cause| self.failure_at("read", buf.len(), offset, cause))
    }

    fn read_batch(&self, requests: &mut [ReadRequest<'_>]) {
        self.read_together(requests);
    }

    fn write_all_at(&self, buf: &[u8], offset: u64) -> io::Result<()> {
        self.check_write(buf.len() as u64, offset)?;
        match self.direct() {
            None => os::write_all_at(self.file(), buf, offset),
            Some(direct) => direct.write_all_at(self.file(), buf, offset, self.can_read()),
        }
        .map_err(|cause| self.failure_at("write", buf.len(), offset, cause))
    }

    fn write_batch(&self, requests: &mut [WriteRequest<'_>]) {
        self.write_together(requests);
    }

    fn set_len(&self, len: u64) -> io::Result<()> {
        self.check_write(len, 0)?;
        let _shared = self.direct().map(Direct::changing);
        let resized = self.file().set_len(len);
        resized.map_err(|cause| self.failure(&format!("set its length to {len} bytes"), cause))
    }

    fn sync(&self) -> io::Result<()> {
        if !self.can_write() {
            return Ok(());
        }
        let synced = self.handle.sync(os::sync_data);
        synced.map_err(|cause| self.failure("sync", cause))
    }

    /// Always `true`: a `DiskFile` has no buffer, and once a sync has failed, no later one succeeds.
    fn can_retry_flush(&self) -> bool {
        true
    }

    fn can_read(&self) -> bool {
        self.flags.contains(FileFlags::READ)
    }

    fn can_write(&self) -> bool {
        self.flags.contains(FileFlags::WRITE)
    }

    fn fills_buffers(&self) -> bool {
        true
    }

    fn path(&self) -> Option<&Path> {
        match &self.location {
            Location::Path(path) | Location::Draft { path, .. } => Some(path),
            Location::NamelessIn(_) => None,
        }
    }

    fn identity(&self) -> FileIdentity {
        (self.handle.identity.clone()).unwrap_or_else(|| FileIdentity::of(self))
    }

    /// The version is made from the file's path, length and timestamps. It is `None` if this `DiskFile` is
    /// open for writing, and until its time of change lies two seconds in the past, since the next change
    /// could get the same timestamp.
    fn version(&self) -> io::Result<Option<FileVersion>> {
        let (Location::Path(path), false) = (&self.location, self.can_write()) else {
            return Ok(None);
        };
        let metadata = self.metadata()?;
        let is_settled = |time: &SystemTime| time.elapsed().is_ok_and(|age| age >= TIME_GRAIN);
        let Some(modified) = metadata.modified().ok().filter(is_settled) else {
            return Ok(None);
        };
        let (time, [number, changed]) = (
            (modified.duration_since(SystemTime::UNIX_EPOCH)).unwrap_or_else(|it| it.duration()),
            os::change_marks(&metadata),
        );
        let validator = format!("{} {} {number} {changed}", metadata.len(), time.as_nanos());
        let place = std::path::absolute(path)?;
        Ok(Some(FileVersion::new(
            place.as_os_str().as_encoded_bytes(),
            validator,
        )))
    }

    fn name(&self) -> String {
        match &self.location {
            Location::Path(path) | Location::Draft { target: path, .. } => {
                path.display().to_string()
            }
            Location::NamelessIn(folder) => format!("temporary file in {}", folder.display()),
        }
    }

    fn modified(&self) -> io::Result<Option<SystemTime>> {
        Ok(self.metadata()?.modified().ok())
    }

    fn is_temporary(&self) -> bool {
        self.flags.contains(FileFlags::TEMPORARY)
    }
}
