//! A reference or a smart pointer to a [`File`] is one too.

use std::{io, ops::Range, path::Path, sync::Arc, time::SystemTime};

use super::{File, FileIdentity, FileVersion, Loan, ReadRequest, WriteRequest};

macro_rules! forward_through {
    ($($pointer:ty),*) => {$(
        // A method that is left out would fall back on its default without a word.
        #[deny(clippy::missing_trait_methods)]
        impl<F: File + ?Sized> File for $pointer {
            fn len(&self) -> io::Result<u64> {
                F::len(self)
            }
            #[inline]
            fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
                F::read_at(self, buf, offset)
            }
            #[inline]
            fn read_exact_at(&self, buf: &mut [u8], offset: u64) -> io::Result<()> {
                F::read_exact_at(self, buf, offset)
            }
            fn read_batch(&self, requests: &mut [ReadRequest<'_>]) {
                F::read_batch(self, requests);
            }
            fn will_read(&self, bytes: Range<u64>) {
                F::will_read(self, bytes);
            }
            #[inline]
            fn write_all_at(&self, buf: &[u8], offset: u64) -> io::Result<()> {
                F::write_all_at(self, buf, offset)
            }
            fn write_batch(&self, requests: &mut [WriteRequest<'_>]) {
                F::write_batch(self, requests);
            }
            fn set_len(&self, len: u64) -> io::Result<()> {
                F::set_len(self, len)
            }
            fn flush(&self) -> io::Result<()> {
                F::flush(self)
            }
            fn sync(&self) -> io::Result<()> {
                F::sync(self)
            }
            fn can_retry_flush(&self) -> bool {
                F::can_retry_flush(self)
            }
            fn can_read(&self) -> bool {
                F::can_read(self)
            }
            fn can_write(&self) -> bool {
                F::can_write(self)
            }
            fn fills_buffers(&self) -> bool {
                F::fills_buffers(self)
            }
            fn path(&self) -> Option<&Path> {
                F::path(self)
            }
            fn identity(&self) -> FileIdentity {
                F::identity(self)
            }
            fn version(&self) -> io::Result<Option<FileVersion>> {
                F::version(self)
            }
            fn name(&self) -> String {
                F::name(self)
            }
            fn modified(&self) -> io::Result<Option<SystemTime>> {
                F::modified(self)
            }
            fn is_temporary(&self) -> bool {
                F::is_temporary(self)
            }
            fn is_downloaded(&self) -> bool {
                F::is_downloaded(self)
            }
            fn lend(&self, loan: Loan<'_>) {
                F::lend(self, loan);
            }
        }
    )*};
}

forward_through!(&F, Box<F>, Arc<F>);
