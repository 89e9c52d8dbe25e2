//! The pages of a batch, as a [`ByteSource`](super::ByteSource) gets them.

use std::fmt;

use super::slots::id::PageIndex;
use crate::error::{Error, ErrorKind, Result};

/// One page of [`ByteSource::load_batch`](super::ByteSource::load_batch).
///
/// ```
/// use terrapage::cache::LoadRequest;
///
/// let mut page = [0; 512];
/// let mut request = LoadRequest::new(7.into(), &mut page);
/// request.buf_mut().fill(1);
/// request.finish(Ok(()));
/// assert!(request.into_result().is_ok());
/// ```
pub struct LoadRequest<'a> {
    index: PageIndex,
    buf: &'a mut [u8],
    result: Option<Result<()>>,
}

impl<'a> LoadRequest<'a> {
    /// A request to fill `buf` with page `index`.
    pub fn new(index: PageIndex, buf: &'a mut [u8]) -> Self {
        let result = None;
        Self { index, buf, result }
    }

    /// The page to load.
    pub fn index(&self) -> PageIndex {
        self.index
    }

    /// Where its bytes go.
    pub fn buf_mut(&mut self) -> &mut [u8] {
        self.buf
    }

    /// Records whether the page was loaded.
    pub fn finish(&mut self, result: Result<()>) {
        self.result = Some(result);
    }

    /// Whether the page was loaded. A request that nobody finished has failed.
    pub fn into_result(self) -> Result<()> {
        self.result.unwrap_or_else(|| Err(unfinished(self.index)))
    }
}

/// One page of [`ByteSource::store_batch`](super::ByteSource::store_batch).
pub struct StoreRequest<'a> {
    index: PageIndex,
    offset: usize,
    buf: &'a [u8],
    result: Option<Result<()>>,
}

impl<'a> StoreRequest<'a> {
    /// A request to store `buf`, which lies at `offset` in page `index`.
    pub fn new(index: PageIndex, offset: usize, buf: &'a [u8]) -> Self {
        Self {
            index,
            offset,
            buf,
            result: None,
        }
    }

    /// The page to store.
    pub fn index(&self) -> PageIndex {
        self.index
    }

    /// Where the bytes lie in the page: 0, unless it is partial.
    pub fn offset(&self) -> usize {
        self.offset
    }

    /// The whole page, or the valid part of a partial one.
    pub fn buf(&self) -> &'a [u8] {
        self.buf
    }

    /// Records whether all the bytes were stored.
    pub fn finish(&mut self, result: Result<()>) {
        self.result = Some(result);
    }

    /// Whether all the bytes were stored. A request that nobody finished has failed.
    pub fn into_result(self) -> Result<()> {
        self.result.unwrap_or_else(|| Err(unfinished(self.index)))
    }
}

fn unfinished(index: PageIndex) -> Error {
    let message = format!("the source left page {index} of a batch unfinished");
    Error::new(ErrorKind::Io, message)
}

impl fmt::Debug for LoadRequest<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("LoadRequest").field(&self.index).finish()
    }
}

impl fmt::Debug for StoreRequest<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("StoreRequest").field(&self.index).finish()
    }
}
