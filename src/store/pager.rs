//! Nodes and bytes of the file's body, through the cache and checked on their way out of it.
//!
//! The cache sees only the body. Were a header in one of its pages, it could be written back before
//! the nodes that it refers to.

use std::fmt::Display;
use std::ops::Range;
use std::sync::Arc;

use super::extent::{BODY_START, Extent, NODE_BYTES, NODE_LEN};
use super::header::{Header, Headers};
use super::node::{Flaw, Node, NodeBytes, NodeMut};
use super::place::Place;
use crate::cache::{FileCache, PageIndex, Prefetch, Priority};
use crate::error::{Error, ErrorKind, Result};
use crate::file::{CachedFile, File, FileExt, ReadRequest};
use crate::sys::sync::{AtomicU64, Ordering::Relaxed};

const OUTSIDE: Flaw = "something refers to that place, where nothing can lie";

pub(super) struct Pager {
    pub file: Arc<dyn File>,
    body: CachedFile,
    page_shift: u32,
    /// The newest commit that this opening has read or written. A later one is another writer's.
    /// Relaxed, as the file's own order of writes and reads is all that it needs.
    known_commit: Arc<AtomicU64>,
}

impl Pager {
    pub fn new(file: Arc<dyn File>, cache: &FileCache, header: &Header) -> Result<Self> {
        Ok(Self {
            body: cached_body(&file, header.end(), cache)?,
            page_shift: cache.page_size().ilog2(),
            known_commit: Arc::new(AtomicU64::new(header.commit)),
            file,
        })
    }

    /// A pager of the first `end` bytes that shares no page with this one, and so reads what the
    /// file really holds.
    pub fn afresh(&self, end: u64) -> Result<Self> {
        Ok(Self {
            body: cached_body(&self.file, end, self.body.cache())?,
            file: Arc::clone(&self.file),
            known_commit: Arc::clone(&self.known_commit),
            ..*self
        })
    }

    /// Says that `header` is this opening's own. Call it before the header is written.
    pub fn adopt(&self, header: &Header) {
        self.known_commit.store(header.commit, Relaxed);
    }

    /// Shows a node to `look`, which must not use the cache. `draft` is as for [`Node::new`].
    #[inline]
    pub fn read<R>(
        &self,
        place: Place,
        draft: Option<u64>,
        look: impl FnOnce(Node<'_>) -> R,
    ) -> Result<R> {
        let offset = place.link.offset;
        let page = self.locate(offset);
        let Some((Ok(page), start)) = page.map(|(index, start)| (self.body.page(index), start))
        else {
            return self.read_copy(place, draft, look);
        };
        let seen = (page.get(start..).and_then(<[u8]>::first_chunk))
            .ok_or(OUTSIDE)
            .and_then(|bytes| Node::new(bytes, place, draft))
            .and_then(|node| check_once(node, page.notes(), start).map(|()| look(node)));
        drop(page);
        seen.map_err(|flaw| self.damaged(offset, flaw))
    }

    /// For a node that spans pages or whose page cannot be had. A plain read gets by without a
    /// slot, or else tells what is wrong.
    #[inline(never)]
    fn read_copy<R>(
        &self,
        place: Place,
        draft: Option<u64>,
        look: impl FnOnce(Node<'_>) -> R,
    ) -> Result<R> {
        let mut bytes = [0; NODE_BYTES];
        self.copy(&mut bytes, place.link.offset)?;
        Node::new(&bytes, place, draft)
            .and_then(|node| node.check_contents().map(|()| look(node)))
            .map_err(|flaw| self.damaged(place.link.offset, flaw))
    }

    /// Lets `change` alter a draft node of commit `draft`. It must not use the cache.
    #[inline]
    pub fn edit<R>(
        &self,
        place: Place,
        draft: u64,
        change: impl FnOnce(&mut NodeMut<'_>) -> R,
    ) -> Result<R> {
        debug_assert!(place.link.is_draft());
        let offset = place.link.offset;
        let page = self.locate(offset);
        // A draft is absent only once a transaction has outgrown the cache, and then most are evicted
        // again before their next change. So the node alone is read, and written as a partial page,
        // which moves a quarter of the bytes. A second use loads the rest.
        if page.is_some_and(|(index, _)| !self.body.has_page(index)) {
            return self.edit_copy(place, draft, Self::copy_uncached, change);
        }
        let page = page.map(|(index, start)| (self.body.page_mut(index), start));
        let Some((Ok(mut page), start)) = page else {
            return self.edit_copy(place, draft, Self::copy, change);
        };
        let changed = (page.get(start..).and_then(<[u8]>::first_chunk))
            .ok_or(OUTSIDE)
            .and_then(|bytes| {
                check_once(Node::new(bytes, place, Some(draft))?, page.notes(), start)
            })
            .and_then(|()| page[start..].first_chunk_mut().ok_or(OUTSIDE))
            .and_then(|bytes| Ok(change(&mut NodeMut::new(bytes, place, draft)?)));
        drop(page);
        changed.map_err(|flaw| self.damaged(offset, flaw))
    }

    #[inline(never)]
    fn edit_copy<R>(
        &self,
        place: Place,
        draft: u64,
        copy: fn(&Self, &mut NodeBytes, u64) -> Result<()>,
        change: impl FnOnce(&mut NodeMut<'_>) -> R,
    ) -> Result<R> {
        let offset = place.link.offset;
        let mut bytes = [0; NODE_BYTES];
        copy(self, &mut bytes, offset)?;
        let changed = NodeMut::new(&mut bytes, place, draft)
            .and_then(|mut node| node.get().check_contents().map(|()| change(&mut node)))
            .map_err(|flaw| self.damaged(offset, flaw))?;
        self.write_bytes(&bytes, offset)?;
        Ok(changed)
    }

    /// Writes a new node, and returns its checksum.
    pub fn write(&self, place: Place, born: u64, entries: &[u8]) -> Result<u64> {
        let mut bytes = [0; NODE_BYTES];
        let checksum = NodeMut::build(&mut bytes, place, born, entries);
        self.write_bytes(&bytes, place.link.offset)?;
        Ok(checksum)
    }

    /// The page that holds all of the node at `offset`, if one does, and the node's start in it.
    #[inline]
    fn locate(&self, offset: u64) -> Option<(PageIndex, usize)> {
        let (offset, page_len) = (offset.checked_sub(BODY_START)?, 1 << self.page_shift);
        let fits = page_len >= NODE_LEN && offset.is_multiple_of(NODE_LEN);
        let index = PageIndex::masked(offset >> self.page_shift);
        fits.then_some((index, (offset % page_len) as usize))
    }

    /// Into the caller's bytes: returning them would be one more copy.
    fn copy(&self, bytes: &mut NodeBytes, offset: u64) -> Result<()> {
        if !offset.is_multiple_of(NODE_LEN) {
            return Err(self.damaged(offset, OUTSIDE));
        }
        self.read_bytes(bytes, offset)
    }

    /// Only for the writer, and a node whose page is absent: nobody else can make that dirty.
    fn copy_uncached(&self, bytes: &mut NodeBytes, offset: u64) -> Result<()> {
        self.in_body(offset, NODE_BYTES)?;
        let read = self.file.read_exact_at(bytes, offset);
        read.map_err(|error| self.blame(Error::from(error).context(self.file.name())))
    }

    /// The caller checks them.
    pub fn read_bytes(&self, buf: &mut [u8], offset: u64) -> Result<()> {
        let read = self
            .body
            .read_exact_at(buf, self.in_body(offset, buf.len())?);
        read.map_err(|error| self.blame(error.into()))
    }

    /// The same for several buffers, each with its offset.
    pub fn read_batch<'b>(&self, reads: impl Iterator<Item = (&'b mut [u8], u64)>) -> Result<()> {
        let mut requests = Vec::new();
        for (buf, offset) in reads {
            let offset = self.in_body(offset, buf.len())?;
            requests.push(ReadRequest::new(buf, offset));
        }
        self.body.read_batch(&mut requests);
        // A cached file reads short only past its end, and the caller's check would notice that.
        let read = (requests.into_iter()).try_for_each(|request| request.into_result().map(drop));
        read.map_err(|error| self.blame(error.into()))
    }

    /// Where `len` bytes at `offset` in the file lie in the body.
    fn in_body(&self, offset: u64, len: usize) -> Result<u64> {
        if offset < BODY_START || Extent::new(offset, len as u64).end() > self.len()? {
            return Err(self.damaged(offset, OUTSIDE));
        }
        Ok(offset - BODY_START)
    }

    pub fn prefetch(&self, bytes: Range<u64>, priority: Priority) -> Prefetch {
        let [start, end] = [bytes.start, bytes.end].map(|at| at.saturating_sub(BODY_START));
        self.body.prefetch(start..end, priority)
    }

    pub fn write_bytes(&self, bytes: &[u8], offset: u64) -> Result<()> {
        Ok(self.body.write_all_at(bytes, offset - BODY_START)?)
    }

    /// The length of the file as this opening knows it, with what is still in the cache.
    pub fn len(&self) -> Result<u64> {
        Ok(BODY_START + self.body.len()?)
    }

    /// Cuts off what lies past `end`, written back or not.
    pub fn cut(&self, end: u64) -> Result<()> {
        Ok(self.body.set_len(end - BODY_START)?)
    }

    /// Forgets every change that the file does not have yet.
    pub fn discard(&self) -> Result<()> {
        self.body.discard_changes()
    }

    /// Hands every change to the file, and flushes that. Nothing is tried twice: a file that has
    /// failed may have dropped what it was given before, which only a rollback makes good.
    pub fn flush(&self) -> Result<()> {
        self.body.write_back()?;
        (self.file.flush()).map_err(|error| Error::from(error).context(self.file.name()))
    }

    #[cold]
    pub fn error(&self, kind: ErrorKind, message: impl Into<String>) -> Error {
        Error::new(kind, message).context(self.file.name())
    }

    #[cold]
    pub fn damaged(&self, offset: u64, flaw: impl Display) -> Error {
        let message = format!("the file is damaged at offset {offset}: {flaw}");
        self.blame(self.error(ErrorKind::Corrupt, message))
    }

    /// What looks like damage may be another writer, which has used the space again.
    #[cold]
    pub fn blame(&self, error: Error) -> Error {
        let is_foreign = |headers: Headers| {
            let (newest, known) = (headers.newest.commit, self.known_commit.load(Relaxed));
            // A writer's own commit is known before it is in the file.
            newest > known || newest < known && !self.file.can_write()
        };
        if error.kind() == ErrorKind::Corrupt && Headers::read(&*self.file).is_ok_and(is_foreign) {
            let message = "a writer has changed the file since it was opened";
            return self
                .error(ErrorKind::Changed, message)
                .with_remedy("open it again");
        }
        error
    }
}

/// Only a commit writes. A flush here could meet a failure that another opening must hear of.
impl Drop for Pager {
    fn drop(&mut self) {
        if let Err(error) = self.body.discard_in_place() {
            log::error!("the pages of a closed storage stay in the cache: {error}");
        }
    }
}

/// The body up to `end`. What lies past that is some writer's, who may cut it off at any time.
fn cached_body(file: &Arc<dyn File>, end: u64, cache: &FileCache) -> Result<CachedFile> {
    let body = Arc::new(Arc::clone(file).offset(BODY_START));
    CachedFile::of_start(body, end - BODY_START, cache)
}

/// Checks the contents of the node at `start` in a page, unless the page's notes say that this was
/// done since it was loaded. They have bits for the first 64 nodes. The page's latch orders them.
#[inline]
fn check_once(node: Node<'_>, notes: &AtomicU64, start: usize) -> Result<(), Flaw> {
    let bit = 1_u64.unbounded_shl((start / NODE_BYTES) as u32);
    if notes.load(Relaxed) & bit == 0 {
        node.check_contents()?;
        notes.fetch_or(bit, Relaxed);
    }
    Ok(())
}
