//! What Linux offers for files beyond the standard library.

use std::{
    fs,
    io::{self, IoSlice, IoSliceMut},
    os::fd::AsRawFd,
    path::PathBuf,
};

use rustix::fs::{
    Advice, AtFlags, FsWord, OFlags, StatxFlags, fadvise, fcntl_getfl, fcntl_setfl, fstatfs, statx,
};

use super::{Alignment, Caching, positional::uninterrupted};

/// Makes everything in `folder` durable. Syncing its whole file system once takes far less time than syncing
/// each small file.
#[cfg(feature = "terrain")]
pub(crate) fn sync_tree(folder: &std::path::Path) -> io::Result<()> {
    Ok(rustix::fs::syncfs(fs::File::open(folder)?)?)
}

pub(crate) fn advise_sequential(file: &fs::File) {
    // Only a hint: a file system that refuses it reads the same bytes.
    let _ = fadvise(file, 0, None, Advice::Sequential);
}

pub(crate) fn drop_cached_pages(file: &fs::File) -> io::Result<()> {
    Ok(fadvise(file, 0, None, Advice::DontNeed)?)
}

pub(crate) fn path_of_open(file: &fs::File) -> Option<PathBuf> {
    // A container may have no `/proc`.
    Some(PathBuf::from(format!("/proc/self/fd/{}", file.as_raw_fd()))).filter(|path| path.exists())
}

/// Turns direct I/O on, and returns what it asks of requests. `None` if the file system has none.
pub(crate) fn start_direct(file: &fs::File) -> Option<Alignment> {
    // tmpfs takes the flag, but its cache is all there is.
    if fstatfs(file).is_ok_and(|status| status.f_type == libc::TMPFS_MAGIC as FsWord) {
        return None;
    }
    let alignment = match statx(file, "", AtFlags::EMPTY_PATH, StatxFlags::DIOALIGN) {
        Ok(status) if status.stx_mask & StatxFlags::DIOALIGN.bits() != 0 => Alignment {
            memory: status.stx_dio_mem_align as usize,
            sector: status.stx_dio_offset_align as usize,
        },
        // Kernels before 6.1 and some file systems do not tell. This suits all common disks.
        _ => Alignment {
            memory: 4096,
            sector: 4096,
        },
    };
    let supported = alignment.memory.is_power_of_two() && alignment.sector.is_power_of_two();
    (supported && set_caching(file, Caching::Direct).is_ok()).then_some(alignment)
}

pub(crate) fn set_caching(file: &fs::File, caching: Caching) -> io::Result<()> {
    let mut flags = fcntl_getfl(file)?;
    flags.set(OFlags::DIRECT, caching == Caching::Direct);
    Ok(fcntl_setfl(file, flags)?)
}

/// One read into many buffers, which may be short.
pub(crate) fn read_vectored_at(
    file: &fs::File,
    bufs: &mut [IoSliceMut<'_>],
    offset: u64,
) -> io::Result<usize> {
    uninterrupted(|| Ok(rustix::io::preadv(file, bufs, offset)?))
}

/// One write from many buffers, which may be short.
pub(crate) fn write_vectored_at(
    file: &fs::File,
    bufs: &[IoSlice<'_>],
    offset: u64,
) -> io::Result<usize> {
    uninterrupted(|| Ok(rustix::io::pwritev(file, bufs, offset)?))
}
