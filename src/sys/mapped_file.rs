//! A read-only mapping of a file that can follow the file's length.

#![expect(unsafe_code, reason = "a mapping is only as steady as its file")]

use std::{fs, io, sync::Arc};

use memmap2::Mmap;

#[derive(Debug)]
pub(crate) struct MappedFile {
    file: Arc<fs::File>,
    map: Option<Mmap>,
}

impl MappedFile {
    /// Maps all of `file`.
    ///
    /// # Safety
    ///
    /// The file must not be written while [`bytes`](Self::bytes) is borrowed, nor shrunk except
    /// between [`unmap`](Self::unmap) and [`remap`](Self::remap).
    pub unsafe fn new(file: Arc<fs::File>) -> io::Result<Self> {
        let mut mapped = Self { file, map: None };
        mapped.remap().map(|()| mapped)
    }

    /// The file as far as it is mapped.
    pub fn bytes(&self) -> &[u8] {
        self.map.as_deref().unwrap_or_default()
    }

    pub fn unmap(&mut self) {
        self.map = None;
    }

    /// Maps the file at its present length. After an error, nothing is mapped.
    pub fn remap(&mut self) -> io::Result<()> {
        self.unmap();
        // SAFETY: the caller of `new` has promised that mapped bytes neither change nor vanish.
        self.map = Some(unsafe { Mmap::map(&*self.file) }?);
        Ok(())
    }
}
