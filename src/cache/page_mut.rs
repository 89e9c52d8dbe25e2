//! A page that is being filled or changed.

use std::{fmt, ops::Range};

use super::engine::attached::Attached;
use super::engine::held::Held;
use super::engine::room::TrimOnDrop;
use super::page_lock::PageLock;
use super::slots::arena::Content;
use super::slots::id::{PageId, SlotIndex};
use crate::error::{Error, Result};
use crate::sys::sync::AtomicU64;

/// Where an absent page gets its contents from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LoadMode {
    /// From its source, at once.
    #[default]
    Load,
    /// From the caller, who fills it unless it [is complete](PageMut::is_complete). The source is
    /// never asked. A page that is left empty does not stay in the cache.
    Manual,
    /// From the caller's [writes](PageMut::write_at), which need no read first. The source is asked
    /// for the rest only when the page is read, and only valid bytes are ever stored.
    Partial,
}

/// A page that one thread has to itself until this is dropped.
///
/// ```
/// use terrapage::cache::{ByteSource, Dirty, LoadMode, PageIndex};
/// # use terrapage::{FileCache, Result};
/// # struct Plain;
/// # impl ByteSource for Plain {
/// #     fn load(&self, _: PageIndex, page: &mut [u8]) -> Result<()> { Ok(page.fill(1)) }
/// # }
/// # let cache = FileCache::builder().build()?;
/// # let source = cache.attach(Plain)?;
///
/// let mut guard = cache.begin();
/// let mut page = guard.access(&source, 0, LoadMode::Partial)?;
/// page.write_at(&[9, 9], 1)?;
/// assert_eq!(cache.stats().loads, 0);
/// assert_eq!(page.get()?[..4], [1, 9, 9, 1]);
/// # drop(page);
/// # source.detach(Dirty::Discard)?;
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct PageMut<'a, P: Content + ?Sized> {
    page: Held<'a, P>,
    source: &'a Attached<P>,
    mode: LoadMode,
    /// Dropped after the latch.
    engine: TrimOnDrop<'a, P>,
}

impl<'a, P: Content + ?Sized> PageMut<'a, P> {
    #[inline]
    pub(super) fn new(page: Held<'a, P>, source: &'a Attached<P>, mode: LoadMode) -> Result<Self> {
        let mut page = Self {
            engine: TrimOnDrop(page.engine),
            page,
            source,
            mode,
        };
        if mode == LoadMode::Load {
            page.complete()?;
        }
        Ok(page)
    }

    /// Which page this is.
    pub fn id(&self) -> PageId {
        self.page.id
    }

    /// The slot that holds it.
    pub fn slot(&self) -> SlotIndex {
        self.page.slot()
    }

    /// Whether all of it is valid.
    pub fn is_complete(&self) -> bool {
        self.page.is_complete()
    }

    /// The contents. An incomplete page is loaded first, which may fail; in
    /// [`Manual`](LoadMode::Manual) mode that is [`InvalidInput`](crate::ErrorKind::InvalidInput).
    pub fn get(&mut self) -> Result<&P> {
        self.complete()?;
        Ok(P::page(self.page.cell()))
    }

    /// The contents, to be changed: the page becomes dirty. Fails as [`get`](Self::get) does.
    ///
    /// Its weight stays as it is, so [set that](Self::set_weight) if the change matters to it.
    pub fn get_mut(&mut self) -> Result<&mut P> {
        self.complete()?;
        Ok(self.contents_mut())
    }

    /// The contents of a page that is known to be complete.
    pub(crate) fn contents(&self) -> &P {
        debug_assert!(self.is_complete());
        P::page(self.page.cell())
    }

    /// As [`PageRef::notes`](super::PageRef::notes), of a page that is known to be complete.
    #[inline]
    pub(crate) fn notes(&self) -> &AtomicU64 {
        debug_assert!(self.is_complete());
        self.page.notes()
    }

    pub(crate) fn contents_mut(&mut self) -> &mut P {
        debug_assert!(self.is_complete());
        self.page.mark_dirty();
        P::page_mut(self.page.cell_mut())
    }

    /// Whether it has changes that are not stored yet.
    pub fn is_dirty(&self) -> bool {
        self.engine.0.slots.dirty.contains(self.slot())
    }

    /// Has the page stored by the next flush, or before it is evicted. An empty page has nothing to
    /// store, and stays clean.
    pub fn set_dirty(&mut self) {
        if !self.page.is_empty() {
            self.page.mark_dirty();
        }
    }

    /// Says that the page need not be stored. The cache may forget its changes from then on.
    pub fn clear_dirty(&mut self) {
        self.engine.0.slots.dirty.remove(self.slot());
    }

    /// Its share of the weight limit.
    pub fn weight(&self) -> u64 {
        self.engine.0.facts.weight(self.slot())
    }

    /// Changes its weight. If the sum is then over the limit, pages are evicted as this is dropped.
    pub fn set_weight(&mut self, weight: u64) {
        self.engine.0.set_weight(self.slot(), weight);
    }

    /// Keeps it in the cache for as long as the lock lives.
    pub fn lock_page(&self) -> PageLock<P> {
        PageLock::new(self.engine.0, self.id(), self.slot())
    }

    #[inline]
    fn complete(&mut self) -> Result<()> {
        match self.mode {
            _ if self.is_complete() => Ok(()),
            LoadMode::Manual => Err(Error::invalid_input(format!(
                "page {} was accessed in manual mode, and has not been filled",
                self.id().index()
            ))),
            _ => self.page.load(self.source),
        }
    }
}

impl PageMut<'_, [u8]> {
    /// Writes `bytes` at `offset` in the page, which becomes dirty.
    ///
    /// An incomplete page keeps one range of valid bytes. A write that would leave a gap in unstored
    /// bytes completes the page first, and fails as [`get`](Self::get) does. A write past the end
    /// of the page fails with [`InvalidInput`](crate::ErrorKind::InvalidInput).
    pub fn write_at(&mut self, bytes: &[u8], offset: usize) -> Result<()> {
        let (count, size) = (bytes.len(), self.page.cell().len());
        if offset > size || count > size - offset {
            return Err(Error::invalid_input(format!(
                "{count} bytes at offset {offset} do not fit in a page of {size} bytes"
            )));
        }
        if count != 0 {
            self.prepare_write(offset..offset + count)?;
            self.write_prepared(bytes, offset);
        }
        Ok(())
    }

    /// Completes the page with `fill`, in place of a load, unless it is complete already.
    ///
    /// `fill` gets a zeroed page. Bytes that were written before stay, and the page does not become
    /// dirty. If `fill` fails or panics, the page is as it was.
    pub fn fill_with(&mut self, fill: impl FnOnce(&mut [u8]) -> Result<()>) -> Result<()> {
        if self.is_complete() {
            return Ok(());
        }
        self.page.fill(|page| {
            page.fill(0);
            fill(page)
        })
    }

    /// The part of a write that can fail: after it, the valid bytes and `range` leave no gap.
    #[inline]
    pub(crate) fn prepare_write(&mut self, range: Range<usize>) -> Result<()> {
        match self.is_complete() {
            true => Ok(()),
            false => self.prepare_partial_write(range),
        }
    }

    fn prepare_partial_write(&mut self, range: Range<usize>) -> Result<()> {
        let engine = self.engine.0;
        let valid = engine.slots.valid(self.slot());
        if valid.is_empty() || range.start <= valid.end && valid.start <= range.end {
            return Ok(());
        }
        if self.is_dirty() {
            if self.source.hooks.can_load() {
                return self.complete();
            }
            self.page.begin_io();
            let page = engine.outgoing(self.id(), self.slot(), self.page.cell());
            let stored = engine.store(self.source, &[page]);
            self.page.end_io();
            stored?;
        }
        // The source has these bytes, so they can be forgotten.
        self.page.set_valid(0..0);
        Ok(())
    }

    #[inline]
    pub(crate) fn write_prepared(&mut self, bytes: &[u8], offset: usize) {
        let range = offset..offset + bytes.len();
        self.page.cell_mut()[range.clone()].copy_from_slice(bytes);
        if !self.is_complete() {
            self.extend_valid(range);
        }
        self.page.mark_dirty();
    }

    fn extend_valid(&mut self, range: Range<usize>) {
        let valid = match self.engine.0.slots.valid(self.slot()) {
            valid if valid.is_empty() => range,
            valid => valid.start.min(range.start)..valid.end.max(range.end),
        };
        match valid.len() == self.page.cell().len() {
            true => self.page.set_complete(),
            false => self.page.set_valid(valid),
        }
    }
}

impl<T: Send + Sync + 'static> PageMut<'_, T> {
    /// Changes the page to `object`, with no load, and returns the object that was there. The source
    /// [weighs](super::ObjectSource::loaded_weight) it, and the page becomes dirty.
    pub fn replace(&mut self, object: T) -> Option<T> {
        let old = self.page.cell_mut().replace(object);
        self.page.set_complete();
        self.page.mark_dirty();
        self.page.reweigh(self.source);
        old
    }

    /// As [`replace`](Self::replace), for an object that stands for what the source has: the page
    /// does not become dirty, so an eviction forgets it.
    pub fn fill(&mut self, object: T) -> Option<T> {
        let old = self.page.cell_mut().replace(object);
        self.page.set_complete();
        self.page.reweigh(self.source);
        old
    }
}

impl<P: Content + ?Sized> fmt::Debug for PageMut<'_, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("PageMut").field(&self.id()).finish()
    }
}
