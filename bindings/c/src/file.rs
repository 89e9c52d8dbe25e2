//! Files behind the cache.

use std::ffi::{c_char, c_void};

use terrapage::{CachedFile, File, FileFlags};

use crate::cache::tp_cache;
use crate::callbacks::{file_of, tp_callbacks};
use crate::pointer;
use crate::status::{guarded, invalid, tp_status};

/// A file whose pages are kept in a cache. Nothing else may change it meanwhile.
pub struct tp_file(CachedFile);

/// The mode that reads a file.
pub const TP_MODE_READ: u32 = 0;
/// The mode that reads and writes a file that exists.
pub const TP_MODE_READ_WRITE: u32 = 1;
/// The mode that reads and writes an empty file, in place of any that exists.
pub const TP_MODE_CREATE: u32 = 2;

/// Opens a path or a URL in the mode TP_MODE_READ, TP_MODE_READ_WRITE or TP_MODE_CREATE. It takes the options for remote files.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_file_open(
    cache: *const tp_cache,
    path: *const c_char,
    mode: u32,
    options: *const *const c_char,
    option_count: usize,
    file: *mut *mut tp_file,
) -> tp_status {
    // SAFETY: see the crate's page.
    guarded(|| unsafe {
        pointer::create(file, || {
            let flags = match mode {
                TP_MODE_READ => FileFlags::READ,
                TP_MODE_READ_WRITE => FileFlags::READ | FileFlags::WRITE,
                TP_MODE_CREATE => FileFlags::CREATE,
                _ => return Err(invalid(format!("there is no mode {mode}"))),
            };
            let (cache, options) = (
                pointer::shared(cache, "cache")?,
                pointer::options(options, option_count)?,
            );
            options
                .open_file(&pointer::path(path)?, flags, &cache.pages)
                .map(tp_file)
        })
    })
}

/// Opens a file that the caller implements with callbacks, behind the cache.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_file_open_callbacks(
    cache: *const tp_cache,
    callbacks: *const tp_callbacks,
    file: *mut *mut tp_file,
) -> tp_status {
    // SAFETY: see the crate's page.
    guarded(|| unsafe {
        let below = file_of(callbacks);
        pointer::create(file, || {
            CachedFile::new(below?, &pointer::shared(cache, "cache")?.pages).map(tp_file)
        })
    })
}

/// Sets `length` to the file's length in bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_file_get_length(file: *const tp_file, length: *mut u64) -> tp_status {
    // SAFETY: see the crate's page.
    guarded(|| unsafe {
        pointer::place(length, "length")?.write(pointer::shared(file, "file")?.0.len()?);
        Ok(())
    })
}

/// Reads `count` bytes from `offset`, and sets `done` to the number read. That is less than `count` only at
/// the end of the file.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_file_read(
    file: *const tp_file,
    offset: u64,
    buffer: *mut c_void,
    count: usize,
    done: *mut usize,
) -> tp_status {
    // SAFETY: see the crate's page.
    guarded(|| unsafe {
        let (file, done) = (
            pointer::shared(file, "file")?,
            pointer::place(done, "done")?,
        );
        done.write(
            file.0
                .read_at(pointer::items_mut(buffer.cast(), count, "buffer")?, offset)?,
        );
        Ok(())
    })
}

/// Writes `count` bytes at `offset`, into the cache. Past the end it grows the file, with zeros in any gap.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_file_write(
    file: *const tp_file,
    offset: u64,
    buffer: *const c_void,
    count: usize,
) -> tp_status {
    // SAFETY: see the crate's page.
    guarded(|| unsafe {
        Ok(pointer::shared(file, "file")?
            .0
            .write_all_at(pointer::items(buffer.cast(), count, "buffer")?, offset)?)
    })
}

/// Cuts the file, or grows it with zeros.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_file_set_length(file: *const tp_file, length: u64) -> tp_status {
    // SAFETY: see the crate's page.
    guarded(|| unsafe { Ok(pointer::shared(file, "file")?.0.set_len(length)?) })
}

/// Writes the file's changed pages. A page whose write fails stays in the cache, and the next flush tries it
/// again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_file_flush(file: *const tp_file) -> tp_status {
    // SAFETY: see the crate's page.
    guarded(|| unsafe { Ok(pointer::shared(file, "file")?.0.flush()?) })
}

/// Flushes the file, and makes all writes durable. Once a sync has failed, every later one fails too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_file_sync(file: *const tp_file) -> tp_status {
    // SAFETY: see the crate's page.
    guarded(|| unsafe { Ok(pointer::shared(file, "file")?.0.sync()?) })
}

/// Flushes, and frees the handle even if that fails. Changes that could not be written are then lost.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_file_close(file: *mut tp_file) -> tp_status {
    // SAFETY: see the crate's page.
    guarded(|| unsafe { pointer::take(file) }.map_or(Ok(()), |file| file.0.close()))
}
