//! What all changes to a tree share: making drafts of nodes, and sealing them at a commit.

use std::ops::Range;

use super::{Reader, Tree};
use crate::error::Result;
use crate::store::node::NodeMut;
use crate::store::pager::Pager;
use crate::store::place::{Link, Place, Shape};
use crate::store::space::Reserve;

/// Changes trees. It gets and gives back nodes through the reserve alone, and so can also change
/// the trees that record the free space.
pub(in crate::store) struct Editor<'a> {
    pub pager: &'a Pager,
    pub reserve: &'a mut Reserve,
}

impl<'a> Editor<'a> {
    #[inline]
    pub(super) fn reader(&self) -> Reader<'a> {
        Reader {
            pager: self.pager,
            draft: Some(self.reserve.draft),
        }
    }

    #[inline]
    pub(super) fn edit<R>(
        &self,
        place: Place,
        change: impl FnOnce(&mut NodeMut<'_>) -> R,
    ) -> Result<R> {
        self.pager.edit(place, self.reserve.draft, change)
    }

    /// Puts `entries` in place of at least as many in a draft, and returns how many it then has.
    pub(super) fn overwrite(
        &self,
        place: Place,
        indexes: Range<usize>,
        entries: &[u8],
    ) -> Result<usize> {
        let count = self.edit(place, |node| {
            (indexes.end <= node.get().count()).then(|| node.splice(indexes, entries))?;
            Some(node.get().count())
        })?;
        count.ok_or_else(|| self.used_twice(place))
    }

    /// The error for a draft that has changed behind the editor's back.
    pub(super) fn used_twice(&self, place: Place) -> crate::Error {
        (self.pager).damaged(place.link.offset, "the space there is used twice")
    }

    /// Writes a new node, and returns it with its checksum.
    pub(super) fn create_sealed(&mut self, shape: Shape, entries: &[u8]) -> Result<Place> {
        let link = Link::draft(self.reserve.take_node());
        let mut place = Place { link, shape };
        place.link.checksum = self.pager.write(place, self.reserve.draft, entries)?;
        Ok(place)
    }

    /// Writes a new draft.
    pub(super) fn create(&mut self, shape: Shape, entries: &[u8]) -> Result<Place> {
        let link = Link::draft(self.create_sealed(shape, entries)?.link.offset);
        Ok(Place { link, shape })
    }

    /// Gives a node up, and returns its entries.
    pub(super) fn dissolve(&mut self, place: Place) -> Result<Vec<u8>> {
        let (born, entries) =
            (self.reader()).node(place, |node| (node.born(), node.entries().to_vec()))?;
        self.reserve.release_node(place.link.offset, born);
        Ok(entries)
    }

    fn redraft(&mut self, place: Place) -> Result<Place> {
        let entries = self.dissolve(place)?;
        self.create(place.shape, &entries)
    }

    /// The root as a draft, unless the tree is empty.
    #[inline]
    pub(super) fn draft_root(&mut self, tree: &mut Tree) -> Result<Option<Place>> {
        if let Some(root) = tree.root().filter(|root| !root.link.is_draft()) {
            tree.set_root(self.redraft(root)?);
        }
        Ok(tree.root())
    }

    /// The way from a draft branch towards `key`.
    #[inline]
    pub(super) fn step(&self, branch: Place, key: &[u8]) -> Result<Step> {
        self.reader().node(branch, |node| {
            let index = node.child_for(key);
            Step {
                index,
                count: node.count(),
                child: branch.child(node.link(index)),
            }
        })
    }

    /// The child of a step as a draft.
    #[inline]
    pub(super) fn draft_child(&mut self, branch: Place, step: &Step) -> Result<Place> {
        if step.child.link.is_draft() {
            return Ok(step.child);
        }
        let child = self.redraft(step.child)?;
        let mut entry = self.entry_of(branch, step.index)?;
        child.link.store_in(&mut entry);
        self.overwrite(branch, step.index..step.index + 1, &entry)?;
        Ok(child)
    }

    pub(super) fn entry_of(&self, place: Place, index: usize) -> Result<Vec<u8>> {
        let entry = (self.reader()).node(place, |node| {
            (index < node.count()).then(|| node.entry(index).to_vec())
        })?;
        entry.ok_or_else(|| self.used_twice(place))
    }

    /// Gives every link to a draft its checksum, from the leaves up.
    pub fn seal(&self, tree: &mut Tree) -> Result<()> {
        if let Some(root) = tree.root().filter(|root| root.link.is_draft()) {
            tree.root = self.seal_draft(root)?;
        }
        Ok(())
    }

    fn seal_draft(&self, place: Place) -> Result<Link> {
        let Place { mut link, shape } = place;
        if shape.is_leaf() {
            link.checksum = self.reader().node(place, |leaf| leaf.checksum())?;
            return Ok(link);
        }
        let mut entries = self.reader().node(place, |node| node.entries().to_vec())?;
        for entry in entries.chunks_exact_mut(shape.entry_width()) {
            let child = place.child(Link::of(entry));
            if child.link.is_draft() {
                self.seal_draft(child)?.store_in(entry);
            }
        }
        link.checksum = self.pager.write(place, self.reserve.draft, &entries)?;
        Ok(link)
    }
}

/// One of a branch's `count` children.
pub(super) struct Step {
    pub index: usize,
    pub count: usize,
    pub child: Place,
}

impl Step {
    pub fn is_last(&self) -> bool {
        self.index + 1 == self.count
    }
}
