//! A file on disk that is read through a memory mapping.

use std::{io, path::Path, time::SystemTime};

use super::{DiskFile, File, FileFlags, FileIdentity, Loan, ReadRequest, batch::read_singly};
use crate::sys::lock::RwLock;
use crate::{
    error::{Error, Result},
    sys::mapped_file::MappedFile,
};

/// A [`File`] whose reads are copies out of a memory mapping, with no system call.
///
/// Writes are system calls, so that a full disk is an error and not a fatal signal. Reads run side
/// by side; a write or a resize has the file to itself.
///
/// ```
/// use terrapage::{File, FileFlags, MmapFile};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("alps.raw");
/// // SAFETY: nothing else uses this file.
/// let file = unsafe { MmapFile::open(path, FileFlags::CREATE) }?;
/// file.write_all_at(b"summit", 10)?;
/// let mut word = [0; 3];
/// file.read_exact_at(&mut word, 10)?;
/// assert_eq!(&word, b"sum");
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Debug)]
pub struct MmapFile {
    /// Exclusive while the file changes. It comes first so that it is unmapped before a temporary
    /// file is deleted.
    mapped: RwLock<MappedFile>,
    disk: DiskFile,
}

impl MmapFile {
    /// Opens the file as [`DiskFile::open`] does, and maps it. It also fails with
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) if the flags are `DIRECT` or write-only.
    ///
    /// # Safety
    ///
    /// While this value lives, nothing else may write to the file or shrink it, in this process or
    /// another. [`FileFlags::NO_SHARING`] keeps out other users of this crate, but no one else.
    /// Also, a device that fails under a mapping ends the process.
    #[expect(unsafe_code, reason = "only the caller can vouch for other programs")]
    pub unsafe fn open(path: impl AsRef<Path>, flags: FileFlags) -> Result<Self> {
        let path = path.as_ref();
        let named = |error: Error| error.context(path.display());
        let implied = flags.completed().map_err(named)?;
        if !implied.contains(FileFlags::READ) || flags.contains(FileFlags::DIRECT) {
            let message = "cannot map: a mapping needs READ, and cannot be DIRECT";
            return Err(named(Error::invalid_input(message)));
        }
        let disk = DiskFile::open(path, flags)?;
        // SAFETY: the caller rules out changes by others, and ours hold the lock exclusively.
        let mapped = unsafe { MappedFile::new(disk.file().clone()) };
        let mapped = RwLock::new(mapped.map_err(|cause| disk.failure("map", cause))?);
        Ok(Self { mapped, disk })
    }
}

// What is not mapped is read with a system call, so a failure to map again costs only speed.
impl File for MmapFile {
    fn len(&self) -> io::Result<u64> {
        self.disk.len()
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        let end = self.disk.check_read(buf.len(), offset)?;
        let mapped = self.mapped.read();
        if end > mapped.bytes().len() as u64 {
            return self.disk.read_at(buf, offset);
        }
        buf.copy_from_slice(&mapped.bytes()[offset as usize..end as usize]);
        Ok(buf.len())
    }

    fn read_batch(&self, requests: &mut [ReadRequest<'_>]) {
        read_singly(self, requests, None);
    }

    fn write_all_at(&self, buf: &[u8], offset: u64) -> io::Result<()> {
        let mut mapped = self.mapped.write();
        self.disk.write_all_at(buf, offset)?;
        // A new mapping starts cold, so appends get one only for each eighth of growth.
        let mapped_len = mapped.bytes().len() as u64;
        if !buf.is_empty() && offset + buf.len() as u64 > mapped_len + mapped_len / 8 {
            let _ = mapped.remap();
        }
        Ok(())
    }

    fn set_len(&self, len: u64) -> io::Result<()> {
        self.disk.check_write(len, 0)?;
        let mut mapped = self.mapped.write();
        mapped.unmap();
        let resized = self.disk.set_len(len);
        let _ = mapped.remap();
        resized
    }

    fn sync(&self) -> io::Result<()> {
        self.disk.sync()
    }

    fn can_retry_flush(&self) -> bool {
        self.disk.can_retry_flush()
    }

    fn can_write(&self) -> bool {
        self.disk.can_write()
    }

    fn fills_buffers(&self) -> bool {
        true
    }

    fn path(&self) -> Option<&Path> {
        self.disk.path()
    }

    fn identity(&self) -> FileIdentity {
        self.disk.identity()
    }

    fn version(&self) -> io::Result<Option<super::FileVersion>> {
        self.disk.version()
    }

    fn modified(&self) -> io::Result<Option<SystemTime>> {
        self.disk.modified()
    }

    fn is_temporary(&self) -> bool {
        self.disk.is_temporary()
    }

    fn lend(&self, loan: Loan<'_>) {
        loan.grant(self.mapped.read().bytes(), 0);
    }
}
