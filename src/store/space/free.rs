//! The free extents: by offset, to join neighbours, and by size, to find one that fits.

use super::Space;
use crate::error::Result;
use crate::store::extent::Extent;
use crate::store::node::Flaw;
use crate::store::pager::Pager;
use crate::store::tree::Direction;

pub(super) const USED_TWICE: Flaw = "the space there is given up twice";
const MISRECORDED: Flaw = "the records of the free space there are wrong";

/// Blocks go into a free extent of this size if there is one, so that those written in sequence lie
/// together. It is a few dozen terrain tiles, and worth one request to a disk or a server.
const RUN_LEN_WANTED: u64 = 1 << 20;

/// Whether a node fits in the extent (1) or not (0), its length, and its offset.
pub(in crate::store) type SizeKey = (u8, u64, u64);

pub(in crate::store) fn size_key(extent: Extent) -> SizeKey {
    ((extent.nodes().len != 0).into(), extent.len, extent.offset)
}

impl Space {
    /// The free extent for a chunk of `len` bytes and those after it: the smallest of the wanted
    /// size, or else the best fit. Were it the largest, small blocks would nick each hole that a
    /// large one has left, and the next large one would have to grow the file.
    pub(super) fn choose_run(&self, pager: &Pager, len: u64) -> Result<Option<Extent>> {
        match self.best_fit(pager, RUN_LEN_WANTED.max(len))? {
            None => self.best_fit(pager, len),
            run => Ok(run),
        }
    }

    /// The smallest free extent of at least `len` bytes. One that is of no use to nodes goes first.
    fn best_fit(&self, pager: &Pager, len: u64) -> Result<Option<Extent>> {
        match self.nearest(pager, (0, len, 0), Direction::Up)? {
            Some(extent) if extent.len < len => self.nearest(pager, (1, len, 0), Direction::Up),
            found => Ok(found),
        }
    }

    pub(super) fn least_with_nodes(&self, pager: &Pager) -> Result<Option<Extent>> {
        self.nearest(pager, (1, 0, 0), Direction::Up)
    }

    fn nearest(&self, pager: &Pager, from: SizeKey, way: Direction) -> Result<Option<Extent>> {
        let found = (self.reader(pager)).nearest(&self.sizes, Some(&from), way)?;
        let Some((key @ (_, len, offset), ())) = found else {
            return Ok(None);
        };
        let extent = Extent::new(offset, len);
        match extent.lies_in_body(self.reserve.end) && key == size_key(extent) {
            true => Ok(Some(extent)),
            false => Err(pager.damaged(offset, MISRECORDED)),
        }
    }

    /// Joins `extent` with its free neighbours. At the end of the file, it is cut off instead.
    pub(super) fn add_free(&mut self, pager: &Pager, mut extent: Extent) -> Result<()> {
        if !extent.lies_in_body(self.reserve.end) {
            return Err(pager.damaged(extent.offset, MISRECORDED));
        }
        for direction in [Direction::Down, Direction::Up] {
            let found =
                (self.reader(pager)).nearest(&self.free, Some(&extent.offset), direction)?;
            let Some(other) = found.map(|(offset, len)| Extent::new(offset, len)) else {
                continue;
            };
            let overlaps = other.offset < extent.end() && extent.offset < other.end();
            if overlaps || !other.lies_in_body(self.reserve.end) {
                return Err(pager.damaged(extent.offset, USED_TWICE));
            }
            if other.end() == extent.offset || extent.end() == other.offset {
                self.remove_free(pager, other)?;
                extent = Extent::new(extent.offset.min(other.offset), extent.len + other.len);
            }
        }
        if extent.end() == self.reserve.end {
            self.reserve.end = extent.offset;
            return Ok(());
        }
        self.insert_free(pager, extent)
    }

    /// Records an extent that has no free neighbour.
    pub(super) fn insert_free(&mut self, pager: &Pager, extent: Extent) -> Result<()> {
        if extent.len != 0 {
            let mut editor = self.reserve.editor(pager);
            editor.put(&mut self.free, &extent.offset, &extent.len)?;
            editor.put(&mut self.sizes, &size_key(extent), &())?;
        }
        Ok(())
    }

    pub(super) fn remove_free(&mut self, pager: &Pager, extent: Extent) -> Result<()> {
        let mut editor = self.reserve.editor(pager);
        editor.take::<SizeKey, ()>(&mut self.sizes, &size_key(extent))?;
        match editor.take::<u64, u64>(&mut self.free, &extent.offset)? {
            (_, len) if len == extent.len => Ok(()),
            _ => Err(pager.damaged(extent.offset, MISRECORDED)),
        }
    }
}
