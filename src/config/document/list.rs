//! [`List`]: the one node that can hold its own kind.
//!
//! A list knows its depth and lends nobody its items to change, so no tree is deeper than the
//! limit, however it was made. All code that walks a tree may therefore recurse.

use super::{Block, Blocks, Content, Inline};
use crate::error::{Error, ErrorKind, Result};

/// How the items of a [`List`] are marked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ListKind {
    /// `<ul>`.
    Bulleted,
    /// `<ol>`.
    Numbered,
}

/// Items that each hold blocks. To edit an item, [remove](Self::remove) it and insert it again.
///
/// ```
/// use terrapage::config::document::{Block, Blocks, List, ListKind};
///
/// let mut list = List::new(ListKind::Numbered, ["Merge".parse()?])?;
/// list.insert(0, "Read".parse()?)?;
/// assert_eq!(Blocks::from([Block::List(list)]).to_text(80), "1. Read\n2. Merge\n");
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct List {
    kind: ListKind,
    items: Content<Blocks>,
    /// 1 if no item holds a list.
    depth: usize,
}

impl List {
    /// How deep lists may nest. Deeper ones would leave no room for text in a terminal.
    pub const DEPTH_MAX: usize = 16;

    /// A list of `items`. Fails with [`ErrorKind::TooLarge`] beyond [`Self::DEPTH_MAX`].
    pub fn new(kind: ListKind, items: impl IntoIterator<Item = Blocks>) -> Result<Self> {
        let mut list = Self {
            kind,
            items: Content::new(),
            depth: 1,
        };
        items.into_iter().try_for_each(|item| list.push(item))?;
        Ok(list)
    }

    /// How the items are marked.
    pub fn kind(&self) -> ListKind {
        self.kind
    }

    /// The items.
    pub fn items(&self) -> &Content<Blocks> {
        &self.items
    }

    /// Adds `item` at the end. Fails as [`new`](Self::new) does, and then changes nothing.
    pub fn push(&mut self, item: Blocks) -> Result<()> {
        self.insert(usize::MAX, item)
    }

    /// Puts `item` at `index`, or at the end if that is beyond it. Fails as [`push`](Self::push)
    /// does.
    pub fn insert(&mut self, index: usize, item: Blocks) -> Result<()> {
        let depth = depth_around(&item);
        if depth > Self::DEPTH_MAX {
            return Err(Self::too_deep());
        }
        self.depth = self.depth.max(depth);
        self.items.insert(index, item);
        Ok(())
    }

    /// Takes out the item at `index`, if there is one.
    pub fn remove(&mut self, index: usize) -> Option<Blocks> {
        let item = self.items.remove(index);
        self.measure();
        item
    }

    /// As [`Content::remove_range`].
    pub fn remove_range(&mut self, range: impl std::ops::RangeBounds<usize>) -> bool {
        let has_removed = self.items.remove_range(range);
        self.measure();
        has_removed
    }

    fn measure(&mut self) {
        self.depth = self.items.iter().map(depth_around).max().unwrap_or(1);
    }

    pub(crate) fn too_deep() -> Error {
        let message = format!("lists nest deeper than the limit of {}", Self::DEPTH_MAX);
        Error::new(ErrorKind::TooLarge, message)
    }
}

/// The depth of a list whose only item is `item`.
fn depth_around(item: &Blocks) -> usize {
    let depths = item.iter().map(|block| match block {
        Block::List(list) => list.depth,
        _ => 0,
    });
    1 + depths.max().unwrap_or(0)
}

impl Blocks {
    /// Lets `edit` change each inline node in turn, also those within lists.
    pub fn edit_inlines(&mut self, mut edit: impl FnMut(&mut Inline)) {
        self.edit_with(&mut edit);
    }

    fn edit_with(&mut self, edit: &mut dyn FnMut(&mut Inline)) {
        for block in self.iter_mut() {
            match block {
                Block::Paragraph(inlines) => inlines.iter_mut().for_each(&mut *edit),
                Block::List(list) => {
                    for item in list.items.iter_mut() {
                        item.edit_with(edit);
                    }
                }
                Block::Code(_) | Block::Rule => {}
            }
        }
    }
}
