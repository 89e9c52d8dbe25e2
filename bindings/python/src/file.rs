//! A cached file, read and written at offsets.

use std::sync::{PoisonError, RwLock};
use std::{ffi::OsString, io, slice, time::SystemTime};

use pyo3::buffer::PyBuffer;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use terrapage::{CachedFile, File as _, FileFlags, fs::Path};

use crate::{Caches, Pairs, errors::OrRaise, options_of};

/// `None` once it is closed. The lock is taken only without the GIL, so that neither waits for the other.
#[pyclass(frozen, module = "terrapage._native")]
pub struct File(RwLock<Option<CachedFile>>);

impl File {
    fn with<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&CachedFile) -> io::Result<T> + Send,
    ) -> PyResult<T> {
        let done = py.detach(|| {
            self.0
                .read()
                .unwrap_or_else(PoisonError::into_inner)
                .as_ref()
                .map(work)
        });
        done.ok_or_else(|| PyValueError::new_err("I/O operation on closed file"))?
            .or_raise()
    }
}

/// Where the bytes of `buffer` start, and how many there are.
fn bytes_of(buffer: &PyBuffer<u8>) -> PyResult<(*mut u8, usize)> {
    match buffer.len_bytes() {
        0 => Ok((std::ptr::dangling_mut(), 0)),
        len if buffer.is_c_contiguous() => Ok((buffer.buf_ptr().cast(), len)),
        _ => Err(PyTypeError::new_err("the buffer is not contiguous")),
    }
}

#[pymethods]
impl File {
    #[new]
    fn new(
        py: Python<'_>,
        caches: &Caches,
        path: OsString,
        mode: &str,
        options: Pairs,
    ) -> PyResult<Self> {
        let flags = match mode {
            "r" => FileFlags::READ,
            "r+" => FileFlags::READ | FileFlags::WRITE,
            "w" | "w+" => FileFlags::CREATE,
            _ => return Err(PyValueError::new_err("the mode must be rb, r+b, wb or w+b")),
        };
        let file = py.detach(|| {
            options_of(options).open_file(&Path::from_argument(path)?, flags, &caches.pages)
        });
        Ok(Self(Some(file.or_raise()?).into()))
    }

    fn length(&self, py: Python<'_>) -> PyResult<u64> {
        self.with(py, |file| file.len())
    }

    /// The seconds from 1970 to its last change.
    fn modified(&self, py: Python<'_>) -> PyResult<Option<u64>> {
        let time = self.with(py, |file| file.modified())?;
        Ok(time
            .and_then(|time| time.duration_since(SystemTime::UNIX_EPOCH).ok())
            .map(|it| it.as_secs()))
    }

    /// Up to `count` bytes from `offset`.
    fn read<'py>(&self, py: Python<'py>, offset: u64, count: u64) -> PyResult<Bound<'py, PyBytes>> {
        let count = count.min(self.length(py)?.saturating_sub(offset));
        PyBytes::new_with(py, count.try_into()?, |bytes| {
            self.with(py, |file| file.read_exact_at(bytes, offset))
        })
    }

    fn read_into(&self, py: Python<'_>, offset: u64, buffer: PyBuffer<u8>) -> PyResult<usize> {
        if buffer.readonly() {
            return Err(PyTypeError::new_err("the buffer cannot be written"));
        }
        let (start, len) = bytes_of(&buffer)?;
        // SAFETY: the buffer can neither move nor go while it is held. As for any file, its owner leaves it alone meanwhile.
        let bytes = unsafe { slice::from_raw_parts_mut(start, len) };
        self.with(py, |file| file.read_at(bytes, offset))
    }

    fn write(&self, py: Python<'_>, offset: u64, buffer: PyBuffer<u8>) -> PyResult<usize> {
        let (start, len) = bytes_of(&buffer)?;
        // SAFETY: as in `read_into`.
        let bytes = unsafe { slice::from_raw_parts(start, len) };
        self.with(py, |file| file.write_all_at(bytes, offset).map(|()| len))
    }

    fn truncate(&self, py: Python<'_>, length: u64) -> PyResult<()> {
        self.with(py, |file| file.set_len(length))
    }

    fn flush(&self, py: Python<'_>) -> PyResult<()> {
        self.with(py, |file| file.flush())
    }

    fn sync(&self, py: Python<'_>) -> PyResult<()> {
        self.with(py, |file| file.sync())
    }

    fn close(&self, py: Python<'_>) -> PyResult<()> {
        py.detach(|| {
            self.0
                .write()
                .unwrap_or_else(PoisonError::into_inner)
                .take()
                .map_or(Ok(()), CachedFile::close)
        })
        .or_raise()
    }
}
