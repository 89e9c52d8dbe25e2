//! The calls of `linux`, with only what every system offers.

use std::{
    fs,
    io::{self, IoSlice, IoSliceMut},
    path::PathBuf,
};

use super::{Alignment, Caching, read_at, unsupported, write_all_at};

#[cfg(all(feature = "terrain", not(target_os = "linux")))]
pub(crate) fn sync_tree(folder: &std::path::Path) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        match entry?.path() {
            path if path.is_dir() => sync_tree(&path)?,
            path => fs::OpenOptions::new().write(true).open(path)?.sync_all()?,
        }
    }
    super::sync_folder(folder)
}

pub(crate) fn advise_sequential(_: &fs::File) {}

pub(crate) fn drop_cached_pages(_: &fs::File) -> io::Result<()> {
    Err(unsupported())
}

pub(crate) fn path_of_open(_: &fs::File) -> Option<PathBuf> {
    None
}

pub(crate) fn start_direct(_: &fs::File) -> Option<Alignment> {
    None
}

pub(crate) fn set_caching(_: &fs::File, caching: Caching) -> io::Result<()> {
    match caching {
        Caching::Buffered => Ok(()),
        Caching::Direct => Err(unsupported()),
    }
}

pub(crate) fn read_vectored_at(
    file: &fs::File,
    bufs: &mut [IoSliceMut<'_>],
    offset: u64,
) -> io::Result<usize> {
    let mut done = 0;
    for buf in bufs {
        let count = read_at(file, buf, offset + done as u64)?;
        done += count;
        if count < buf.len() {
            break;
        }
    }
    Ok(done)
}

pub(crate) fn write_vectored_at(
    file: &fs::File,
    bufs: &[IoSlice<'_>],
    offset: u64,
) -> io::Result<usize> {
    bufs.iter().try_fold(0, |done, buf| {
        write_all_at(file, buf, offset + done as u64).map(|()| done + buf.len())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vectored_calls_span_their_buffers_and_stop_at_the_end() {
        let file = tempfile::tempfile().unwrap();
        let bufs = [&b"abc"[..], b"", b"de"].map(IoSlice::new);
        assert_eq!(write_vectored_at(&file, &bufs, 2).unwrap(), 5);
        let mut pairs = [[b'-'; 2]; 5];
        let mut bufs = pairs.each_mut().map(|pair| IoSliceMut::new(pair));
        assert_eq!(read_vectored_at(&file, &mut bufs, 0).unwrap(), 7);
        assert_eq!(pairs.as_flattened(), b"\0\0abcde---");
    }

    #[test]
    fn what_a_system_lacks_is_refused_or_harmless() {
        let file = tempfile::tempfile().unwrap();
        advise_sequential(&file);

        assert!(start_direct(&file).is_none() && path_of_open(&file).is_none());
        assert!(set_caching(&file, Caching::Direct).is_err());
        assert!(set_caching(&file, Caching::Buffered).is_ok());
        assert_eq!(
            drop_cached_pages(&file).unwrap_err().kind(),
            io::ErrorKind::Unsupported
        );
    }
}
