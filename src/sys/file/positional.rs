//! Reads and writes of one buffer at an offset.

#[cfg(unix)]
use std::os::unix::fs::FileExt;
#[cfg(windows)]
use std::os::windows::fs::FileExt;
use std::{fs, io};

/// One read, which may be short. It is made inline, since every return that follows a system call
/// is mispredicted.
#[inline]
pub(crate) fn read_at(file: &fs::File, buf: &mut [u8], offset: u64) -> io::Result<usize> {
    #[cfg(unix)]
    return uninterrupted(|| Ok(rustix::io::pread(file, &mut *buf, offset)?));
    #[cfg(windows)]
    return file.seek_read(buf, offset);
}

/// One write, which may be short.
pub(super) fn write_at(file: &fs::File, buf: &[u8], offset: u64) -> io::Result<usize> {
    #[cfg(unix)]
    return uninterrupted(|| file.write_at(buf, offset));
    #[cfg(windows)]
    return file.seek_write(buf, offset);
}

pub(crate) fn write_all_at(file: &fs::File, buf: &[u8], offset: u64) -> io::Result<()> {
    let mut done = 0;
    while done < buf.len() {
        match write_at(file, &buf[done..], offset + done as u64)? {
            0 => return Err(io::ErrorKind::WriteZero.into()),
            count => done += count,
        }
    }
    Ok(())
}

/// Repeats `call` for as long as signals interrupt it.
#[cfg(unix)]
#[inline]
pub(super) fn uninterrupted<T>(mut call: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    loop {
        match call() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}
