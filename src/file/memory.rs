//! A file that lives on the heap.

use std::{fmt, io};

use super::contract::{File, checked_end};
use super::loan::Loan;
use crate::error::{Error, Result};
use crate::sys::lock::RwLock;

/// A [`File`] in memory. Each read and write is atomic.
///
/// It refuses to grow past a limit, which is 4 GiB unless [set](Self::with_len_max), so that a
/// stray offset is an error and not the end of the process.
///
/// ```
/// use terrapage::{File, MemoryFile};
///
/// let file = MemoryFile::from(vec![1, 2]);
/// file.write_all_at(&[5], 4)?;
/// assert_eq!(file.to_vec(), [1, 2, 0, 0, 5]);
/// assert!(file.write_all_at(&[5], 1 << 40).is_err());
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct MemoryFile {
    bytes: RwLock<Vec<u8>>,
    len_max: u64,
}

/// The allocator cannot be the judge: a system that overcommits grants more than it has, and kills
/// the process when the zeros are written. Most machines can spare this much.
const DEFAULT_LEN_MAX: u64 = 4 << 30;

impl MemoryFile {
    /// An empty file.
    pub fn new() -> Self {
        Self::from(Vec::new())
    }

    /// Sets the length past which growth fails with [`io::ErrorKind::FileTooLarge`].
    #[must_use]
    pub fn with_len_max(self, len_max: u64) -> Self {
        Self { len_max, ..self }
    }

    /// A copy of the contents.
    pub fn to_vec(&self) -> Vec<u8> {
        self.bytes.read().clone()
    }

    /// The contents, without a copy.
    pub fn into_vec(self) -> Vec<u8> {
        self.bytes.into_inner()
    }

    fn end_of(&self, offset: u64, len: u64) -> Result<u64> {
        checked_end(offset, len).map_err(|error| error.context(self.name()))
    }

    /// Makes `bytes` at least `len` long.
    fn grow(&self, bytes: &mut Vec<u8>, len: u64) -> Result<()> {
        if len <= bytes.len() as u64 {
            return Ok(());
        }
        let refusal = |kind, why: &str| {
            let cause = io::Error::new(kind, format!("cannot grow to {len} bytes: {why}"));
            Error::from(cause).context(self.name())
        };
        if len > self.len_max {
            let why = format!("its limit is {} bytes", self.len_max);
            return Err(refusal(io::ErrorKind::FileTooLarge, &why));
        }
        let extra = usize::try_from(len).unwrap_or(usize::MAX) - bytes.len();
        bytes
            .try_reserve(extra)
            .or_else(|_| bytes.try_reserve_exact(extra))
            .map_err(|_| refusal(io::ErrorKind::OutOfMemory, "out of memory"))?;
        bytes.resize(bytes.len() + extra, 0);
        Ok(())
    }
}

impl Default for MemoryFile {
    fn default() -> Self {
        Self::new()
    }
}

impl From<Vec<u8>> for MemoryFile {
    fn from(bytes: Vec<u8>) -> Self {
        Self {
            bytes: RwLock::new(bytes),
            len_max: DEFAULT_LEN_MAX,
        }
    }
}

impl fmt::Debug for MemoryFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MemoryFile")
            .field("len", &self.bytes.read().len())
            .finish_non_exhaustive()
    }
}

impl File for MemoryFile {
    fn len(&self) -> io::Result<u64> {
        Ok(self.bytes.read().len() as u64)
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        self.end_of(offset, buf.len() as u64)?;
        let bytes = self.bytes.read();
        let rest = &bytes[offset.min(bytes.len() as u64) as usize..];
        let count = rest.len().min(buf.len());
        buf[..count].copy_from_slice(&rest[..count]);
        Ok(count)
    }

    fn write_all_at(&self, buf: &[u8], offset: u64) -> io::Result<()> {
        let end = self.end_of(offset, buf.len() as u64)?;
        if !buf.is_empty() {
            let mut bytes = self.bytes.write();
            self.grow(&mut bytes, end)?;
            bytes[offset as usize..end as usize].copy_from_slice(buf);
        }
        Ok(())
    }

    fn set_len(&self, len: u64) -> io::Result<()> {
        self.end_of(0, len)?;
        let mut bytes = self.bytes.write();
        self.grow(&mut bytes, len)?;
        bytes.truncate(len as usize);
        Ok(())
    }

    fn can_write(&self) -> bool {
        true
    }

    fn fills_buffers(&self) -> bool {
        true
    }

    fn name(&self) -> String {
        "memory file".into()
    }

    fn is_temporary(&self) -> bool {
        true
    }

    fn lend(&self, loan: Loan<'_>) {
        loan.grant(&self.bytes.read(), 0);
    }
}
