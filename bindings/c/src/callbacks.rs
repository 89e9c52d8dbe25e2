//! A file whose bytes the caller keeps, such as one in an engine's pack file.

use std::ffi::{c_char, c_int, c_void};
use std::{io, sync::Arc};

use terrapage::{Error, ErrorKind, File, Result};

use crate::pointer::{self, Extensible};
use crate::status::invalid;

/// The callbacks of a file that the caller implements. `length` and `read` are required. Each callback that
/// returns an int returns 0 for success, and any other number for a failure.
#[repr(C)]
pub struct tp_callbacks {
    /// The struct's sizeof.
    pub size: usize,
    /// The first argument of each callback. It may be null.
    pub context: *mut c_void,
    /// The file's name in messages. A format without a header is recognized by this name, such as
    /// "N27E086.hgt". It is copied, and may be null.
    pub name: *const c_char,
    /// Sets `length` to the file's length in bytes.
    pub length: Option<unsafe extern "C" fn(context: *mut c_void, length: *mut u64) -> c_int>,
    /// Reads up to `count` bytes from `offset`, and sets `done` to the number read. 0 bytes means the end of
    /// the file.
    pub read: Option<
        unsafe extern "C" fn(
            context: *mut c_void,
            offset: u64,
            buffer: *mut c_void,
            count: usize,
            done: *mut usize,
        ) -> c_int,
    >,
    /// Writes all `count` bytes at `offset`. Past the end it grows the file, with zeros in any gap. If it is null, the file is read-only.
    pub write: Option<
        unsafe extern "C" fn(
            context: *mut c_void,
            offset: u64,
            buffer: *const c_void,
            count: usize,
        ) -> c_int,
    >,
    /// Cuts the file, or grows it with zeros. If it is null, tp_file_set_length fails.
    pub set_length: Option<unsafe extern "C" fn(context: *mut c_void, length: u64) -> c_int>,
    /// Makes all writes durable. It may be null.
    pub sync: Option<unsafe extern "C" fn(context: *mut c_void) -> c_int>,
    /// Is called once, after all other callbacks; keep `context` valid until then. It is called even if opening
    /// fails, unless this struct is refused for its size or for a field of a later release. It may be null.
    pub close: Option<unsafe extern "C" fn(context: *mut c_void)>,
}

// SAFETY: it starts with its size, and each pointer may be null.
unsafe impl Extensible for tp_callbacks {}

struct CallbackFile {
    callbacks: tp_callbacks,
    name: String,
}

// SAFETY: the header has callbacks take calls from any thread. The pointer to the name is not used again.
unsafe impl Send for CallbackFile {}
// SAFETY: and from several at once.
unsafe impl Sync for CallbackFile {}

/// Call it before all else that may fail, so that the file is closed in any case.
pub(crate) unsafe fn file_of(callbacks: *const tp_callbacks) -> Result<Arc<dyn File>> {
    // SAFETY: see the crate's page.
    let callbacks = unsafe { pointer::read(callbacks, "callbacks") }?;
    let mut file = CallbackFile {
        callbacks,
        name: "the caller's file".into(),
    };
    if !file.callbacks.name.is_null() {
        // SAFETY: see the crate's page.
        file.name = unsafe { pointer::text(file.callbacks.name, "the name") }?.to_owned();
    }
    if file.callbacks.length.is_none() || file.callbacks.read.is_none() {
        return Err(invalid("the callback `length` or `read` is a null pointer"));
    }
    Ok(Arc::new(file))
}

impl CallbackFile {
    /// Has `call` use the callback of this `name`.
    fn call<F>(
        &self,
        name: &str,
        callback: Option<F>,
        call: impl FnOnce(F, *mut c_void) -> c_int,
    ) -> io::Result<()> {
        let error = match callback.map(|callback| call(callback, self.callbacks.context)) {
            Some(0) => return Ok(()),
            Some(code) => Error::new(
                ErrorKind::Io,
                format!("the callback `{name}` has returned {code}"),
            ),
            None if self.can_write() => invalid(format!("the callback `{name}` is a null pointer")),
            None => Error::new(ErrorKind::ReadOnly, "it has no callback `write`"),
        };
        Err(error.context(&self.name).into())
    }
}

impl File for CallbackFile {
    fn len(&self) -> io::Result<u64> {
        let mut length = 0;
        // SAFETY: the context is the callback's own, and the place outlasts the call.
        self.call("length", self.callbacks.length, |it, context| unsafe {
            it(context, &mut length)
        })?;
        Ok(length)
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        let mut done = 0;
        // SAFETY: as in `len`.
        self.call("read", self.callbacks.read, |it, context| unsafe {
            it(
                context,
                offset,
                buf.as_mut_ptr().cast(),
                buf.len(),
                &mut done,
            )
        })?;
        Ok(done)
    }

    fn write_all_at(&self, buf: &[u8], offset: u64) -> io::Result<()> {
        // SAFETY: as in `len`.
        self.call("write", self.callbacks.write, |it, context| unsafe {
            it(context, offset, buf.as_ptr().cast(), buf.len())
        })
    }

    fn set_len(&self, len: u64) -> io::Result<()> {
        // SAFETY: as in `len`.
        self.call(
            "set_length",
            self.callbacks.set_length,
            |it, context| unsafe { it(context, len) },
        )
    }

    fn sync(&self) -> io::Result<()> {
        if self.callbacks.sync.is_none() {
            return Ok(());
        }
        // SAFETY: as in `len`.
        self.call("sync", self.callbacks.sync, |it, context| unsafe {
            it(context)
        })
    }

    fn can_write(&self) -> bool {
        self.callbacks.write.is_some()
    }

    fn name(&self) -> String {
        self.name.clone()
    }
}

impl Drop for CallbackFile {
    fn drop(&mut self) {
        if let Some(close) = self.callbacks.close {
            // SAFETY: the context is the callback's own.
            unsafe { close(self.callbacks.context) }
        }
    }
}
