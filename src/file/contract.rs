//! The [`File`] trait, and the checks that every implementation shares.

use std::{io, ops::Range, path::Path, time::SystemTime};

use super::batch::{self, ReadRequest, WriteRequest};
use super::{identity::FileIdentity, loan::Loan, version::FileVersion};
use crate::error::{Error, ErrorKind, Result};

/// The greatest length of a file: operating systems take offsets as signed 64-bit numbers.
pub(super) const LEN_MAX: u64 = i64::MAX as u64;

/// Bytes that any number of threads can read, and perhaps write, at any offset.
///
/// Only [`len`](Self::len) and [`read_at`](Self::read_at) are required. The other methods'
/// defaults describe a read-only file.
///
/// ```
/// use std::io;
/// use terrapage::File;
///
/// /// A terabyte of sea level.
/// struct Ocean;
///
/// impl File for Ocean {
///     fn len(&self) -> io::Result<u64> {
///         Ok(1 << 40)
///     }
///
///     fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
///         let count = self.len()?.saturating_sub(offset).min(buf.len() as u64) as usize;
///         buf[..count].fill(0);
///         Ok(count)
///     }
/// }
///
/// let mut sample = [1; 2];
/// Ocean.read_exact_at(&mut sample, 1 << 39)?;
/// assert_eq!(sample, [0, 0]);
/// # Ok::<(), io::Error>(())
/// ```
#[expect(
    clippy::len_without_is_empty,
    reason = "as with `std::fs::Metadata`, the length is an I/O result and not a count of items"
)]
pub trait File: Send + Sync {
    /// The length in bytes.
    fn len(&self) -> io::Result<u64>;

    /// Reads from `offset` into `buf`, and returns how many bytes it read.
    ///
    /// It may return fewer bytes than asked for; 0 means the end of the file.
    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize>;

    /// Fills `buf` from `offset`, reading on after short reads and `Interrupted`.
    ///
    /// Fails with [`io::ErrorKind::UnexpectedEof`] if the file ends first.
    fn read_exact_at(&self, buf: &mut [u8], offset: u64) -> io::Result<()> {
        match read_fully(self, buf, offset)? {
            count if count == buf.len() => Ok(()),
            count => Err(cut_short(&self.name(), offset, buf.len(), count)),
        }
    }

    /// Carries out many reads, in any order or all at once, and gives each its own result.
    ///
    /// A request gets fewer bytes than it asked for only at the end of the file, and keeps its
    /// place in the slice, where the caller looks for its result. The default joins neighbours,
    /// where one request starts at the end of the one before, into one [`read_at`](Self::read_at).
    fn read_batch(&self, requests: &mut [ReadRequest<'_>]) {
        batch::read_joined(self, requests);
    }

    /// Says that most of `bytes` will be read, in some order. A file whose reads are costly may then fetch
    /// them in large pieces. Each call replaces the hint of the call before. The default does nothing.
    fn will_read(&self, bytes: Range<u64>) {
        let _ = bytes;
    }

    /// Writes all of `buf` at `offset`. A write past the end grows the file, and any gap reads as
    /// zeros. An empty write changes nothing.
    ///
    /// The default fails with [`io::ErrorKind::PermissionDenied`], which converts to
    /// [`ErrorKind::ReadOnly`]. Override [`can_write`](Self::can_write) along with it.
    fn write_all_at(&self, buf: &[u8], offset: u64) -> io::Result<()> {
        let _ = (buf, offset);
        Err(read_only(&self.name()).into())
    }

    /// Carries out many writes, in any order or all at once, and gives each its own result.
    ///
    /// Each request keeps its place in the slice. Where they overlap, either may win. The default
    /// joins neighbours into one [`write_all_at`](Self::write_all_at).
    fn write_batch(&self, requests: &mut [WriteRequest<'_>]) {
        batch::write_joined(self, requests);
    }

    /// Cuts the file to `len` bytes, or grows it with zeros. The default fails: as that of
    /// [`write_all_at`](Self::write_all_at) does, or as unsupported if the file can be written.
    fn set_len(&self, len: u64) -> io::Result<()> {
        let message = format!("cannot set the length to {len}: the file's type lacks `set_len`");
        Err(match self.can_write() {
            true => Error::new(ErrorKind::Unsupported, message)
                .context(self.name())
                .into(),
            false => read_only(&self.name()).into(),
        })
    }

    /// Hands buffered bytes to the layer below.
    ///
    /// A file that drops bytes which it had accepted must fail here, or in
    /// [`sync`](Self::sync), at least once.
    fn flush(&self) -> io::Result<()> {
        Ok(())
    }

    /// Flushes, then makes every completed write durable.
    fn sync(&self) -> io::Result<()> {
        self.flush()
    }

    /// Whether a flush or sync that succeeds proves that no write is lost, even after one that
    /// failed.
    ///
    /// The default is `false`, since a file may drop its buffer as it fails. A cache on top then
    /// fails every flush after the first that did.
    fn can_retry_flush(&self) -> bool {
        false
    }

    /// Whether the file can be read.
    fn can_read(&self) -> bool {
        true
    }

    /// Whether the file can be written and resized. The default is `false`, and a cache or a view
    /// passes on no write to a file that says so.
    fn can_write(&self) -> bool {
        false
    }

    /// Whether a read is certain to set every byte that it reports, and to look at none.
    ///
    /// A cache wipes a recycled page before it lends it to a file that does not promise this, so
    /// that a faulty file cannot show another file's bytes.
    fn fills_buffers(&self) -> bool {
        false
    }

    /// Where the file lies in the local file system, if it does.
    fn path(&self) -> Option<&Path> {
        None
    }

    /// Identifies the storage behind this file, so that two writers of the same bytes can be kept apart.
    ///
    /// The default is the identity of the file on disk at this file's [path](Self::path), or else one made
    /// from the address of `self`. A file that wraps another must return the inner file's identity, or a
    /// [part](FileIdentity::part) of it.
    fn identity(&self) -> FileIdentity {
        (self.path().and_then(FileIdentity::at)).unwrap_or_else(|| FileIdentity::of(self))
    }

    /// Identifies the file's current contents, in a form that another process can compare. A
    /// [`DiskCache`](super::DiskCache) caches only files that have a version. The default is `None`.
    fn version(&self) -> io::Result<Option<FileVersion>> {
        Ok(None)
    }

    /// What messages call this file. The default is its path.
    fn name(&self) -> String {
        self.path()
            .map_or_else(|| "unnamed file".into(), |path| path.display().to_string())
    }

    /// When the file last changed, if that is known.
    fn modified(&self) -> io::Result<Option<SystemTime>> {
        Ok(None)
    }

    /// Whether the contents are gone once the file is dropped.
    fn is_temporary(&self) -> bool {
        false
    }

    /// Whether the whole file had to be downloaded, as it would be again if it were opened again.
    #[doc(hidden)]
    fn is_downloaded(&self) -> bool {
        false
    }

    /// Grants the loan of as many of its first bytes as lie in memory in one piece, if any do.
    #[doc(hidden)]
    fn lend(&self, _: Loan<'_>) {}
}

/// Reads until `buf` is full or the file ends, and returns the count.
#[inline]
pub(super) fn read_fully<F: File + ?Sized>(
    file: &F,
    buf: &mut [u8],
    offset: u64,
) -> io::Result<usize> {
    checked_end(offset, buf.len() as u64).map_err(|error| error.context(file.name()))?;
    let mut done = 0;
    while done < buf.len() {
        let rest = &mut buf[done..];
        match file.read_at(rest, offset + done as u64) {
            Ok(0) => break,
            Ok(count) if count <= rest.len() => done += count,
            Ok(count) => return Err(overlong_read(count, rest.len()).context(file.name()).into()),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(done)
}

/// The end of `len` bytes at `offset`, unless that lies past [`LEN_MAX`].
#[inline]
pub(super) fn checked_end(offset: u64, len: u64) -> Result<u64> {
    match offset.checked_add(len) {
        Some(end) if end <= LEN_MAX => Ok(end),
        _ => Err(Error::invalid_input(format!(
            "{len} bytes at offset {offset} overflow the largest file, of {LEN_MAX} bytes"
        ))),
    }
}

#[cold]
pub(super) fn read_only(name: &str) -> Error {
    Error::new(ErrorKind::ReadOnly, "cannot write: the file is read-only").context(name)
}

#[cold]
pub(super) fn overlong_read(reported: usize, asked: usize) -> Error {
    let message = format!("a read of {asked} bytes claims to have read {reported}");
    Error::new(ErrorKind::Io, message)
}

#[cold]
pub(super) fn cut_short(name: &str, offset: u64, wanted: usize, got: usize) -> io::Error {
    let message = format!("the file ends after {got} of the {wanted} bytes at offset {offset}");
    let cause = io::Error::new(io::ErrorKind::UnexpectedEof, message);
    Error::from(cause).context(name).into()
}
