//! The numbers that name sources, pages and slots.

use std::fmt;
use std::num::{NonZeroU16, NonZeroU64};
use std::ops::{Bound, Range, RangeBounds};

use crate::error::{Error, Result};

const INDEX_BITS: u32 = 54;

/// Names a source while it is attached to a cache: 1 to 1023.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SourceId(NonZeroU16);

impl SourceId {
    /// The greatest ID, which is also how many sources one cache can serve.
    pub const MAX: Self = Self(NonZeroU16::new((1 << (u64::BITS - INDEX_BITS)) - 1).unwrap());

    /// Fails with [`InvalidInput`](crate::ErrorKind::InvalidInput) unless `id` is 1 to 1023.
    pub fn new(id: u16) -> Result<Self> {
        match NonZeroU16::new(id).map(Self) {
            Some(id) if id <= Self::MAX => Ok(id),
            _ => Err(Error::invalid_input(format!(
                "source ID {id} is outside 1 to {}",
                Self::MAX
            ))),
        }
    }

    /// The ID as a number.
    pub const fn get(self) -> u16 {
        self.0.get()
    }
}

/// The place of a page within its source: 0 to 2^54 - 1.
///
/// Any `u32` converts to one, so small literals work wherever an index is taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PageIndex(u64);

impl PageIndex {
    /// The greatest index.
    pub const MAX: Self = Self((1 << INDEX_BITS) - 1);

    /// Fails with [`InvalidInput`](crate::ErrorKind::InvalidInput) if `index` needs more than 54
    /// bits.
    #[inline]
    pub fn new(index: u64) -> Result<Self> {
        if index <= Self::MAX.0 {
            return Ok(Self(index));
        }
        Err(Error::invalid_input(format!(
            "page index {index} does not fit in {INDEX_BITS} bits"
        )))
    }

    /// The low 54 bits of `bits`.
    #[inline]
    pub(crate) const fn masked(bits: u64) -> Self {
        Self(bits & Self::MAX.0)
    }

    /// The index as a number.
    #[inline]
    pub const fn get(self) -> u64 {
        self.0
    }

    /// The numbers of the pages within `bounds`.
    pub(crate) fn span(bounds: impl RangeBounds<Self>) -> Range<u64> {
        let start = match bounds.start_bound() {
            Bound::Included(index) => index.0,
            Bound::Excluded(index) => index.0 + 1,
            Bound::Unbounded => 0,
        };
        let end = match bounds.end_bound() {
            Bound::Included(index) => index.0 + 1,
            Bound::Excluded(index) => index.0,
            Bound::Unbounded => Self::MAX.0 + 1,
        };
        start..end.max(start)
    }
}

/// Not every `u64` fits, so those go through [`PageIndex::new`].
impl From<u32> for PageIndex {
    #[inline]
    fn from(index: u32) -> Self {
        Self(index.into())
    }
}

impl TryFrom<u64> for PageIndex {
    type Error = Error;

    #[inline]
    fn try_from(index: u64) -> Result<Self> {
        Self::new(index)
    }
}

impl From<PageIndex> for u64 {
    #[inline]
    fn from(index: PageIndex) -> Self {
        index.0
    }
}

/// Names a page in a cache: a 10-bit source ID above a 54-bit page index.
///
/// IDs sort by source, then by index.
///
/// ```
/// use terrapage::cache::{PageId, PageIndex, SourceId};
///
/// let id = PageId::new(SourceId::new(3)?, PageIndex::new(7)?);
/// assert_eq!(id.to_bits(), 3 << 54 | 7);
/// assert_eq!(PageId::from_bits(3 << 54 | 7)?.source().get(), 3);
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PageId(NonZeroU64);

impl PageId {
    /// Packs a source and an index.
    #[inline]
    pub const fn new(source: SourceId, index: PageIndex) -> Self {
        let bits = (source.get() as u64) << INDEX_BITS | index.0;
        Self(NonZeroU64::new(bits).expect("a source ID is never 0"))
    }

    /// Fails with [`InvalidInput`](crate::ErrorKind::InvalidInput) if the source's bits are all 0.
    pub fn from_bits(bits: u64) -> Result<Self> {
        let source = SourceId::new((bits >> INDEX_BITS) as u16)?;
        Ok(Self::new(source, PageIndex::masked(bits)))
    }

    /// The inverse of [`to_bits`](Self::to_bits), with 0 for no page.
    #[inline]
    pub(crate) fn from_stored(bits: u64) -> Option<Self> {
        NonZeroU64::new(bits).map(Self)
    }

    /// Page `index` of the source whose page 0 this is.
    #[inline]
    pub(crate) fn at(self, index: PageIndex) -> Self {
        Self(self.0 | index.0)
    }

    /// The source's next page, if there can be one.
    pub(crate) fn next(self) -> Option<Self> {
        (self.index() < PageIndex::MAX).then(|| Self(self.0.saturating_add(1)))
    }

    /// The packed form.
    #[inline]
    pub const fn to_bits(self) -> u64 {
        self.0.get()
    }

    /// The source that the page belongs to.
    #[inline]
    pub const fn source(self) -> SourceId {
        let id = NonZeroU16::new((self.0.get() >> INDEX_BITS) as u16);
        SourceId(id.expect("a page ID always has a source"))
    }

    /// The page's place within its source.
    #[inline]
    pub const fn index(self) -> PageIndex {
        PageIndex::masked(self.0.get())
    }
}

/// Names one of a cache's slots: 0 up to their number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SlotIndex(u32);

impl SlotIndex {
    /// `index` is below the limit on slots, which the builder checks.
    #[inline]
    pub(crate) const fn new(index: usize) -> Self {
        Self(index as u32)
    }

    /// The index as a number.
    #[inline]
    pub const fn get(self) -> usize {
        self.0 as usize
    }
}

impl fmt::Display for SourceId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Display for PageIndex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Display for SlotIndex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Display for PageId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "page {} of source {}", self.index(), self.source())
    }
}

impl fmt::Debug for PageId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "PageId({}:{})", self.source(), self.index())
    }
}
