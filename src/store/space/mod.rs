//! Which parts of the file are unused, kept in trees so that no scan and no bitmap is needed.
//!
//! What a transaction gives up is *held* for as long as a commit that can reach it may be read, and
//! then becomes *free*. What the transaction itself wrote is free at once.

mod free;
mod reserve;

use super::extent::{Extent, NODE_LEN};
use super::pager::Pager;
use super::tree::{Direction, Editor, Reader, Tree};
use crate::error::Result;

pub(super) use self::free::{SizeKey, size_key};
pub(super) use self::reserve::{NEVER, Reserve, SPARE_EXTENTS_MAX, nodes_len};

/// Nodes that are fetched at once. More would change the trees less often, and tie up more space.
const REFILL_LEN: u64 = 16 * NODE_LEN;

/// The newest commit that may be read and that can reach the extent, then the extent's offset.
pub(super) type HeldKey = (u64, u64);
/// The extent's length, then the commit that wrote it.
pub(super) type HeldValue = (u64, u64);

/// The unused space of one commit.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Ledger {
    pub end: u64,
    /// Maps the offset of each free extent to its length. No two of them touch.
    pub free: Tree,
    /// The same extents, by [`SizeKey`].
    pub sizes: Tree,
    /// Maps [`HeldKey`] to [`HeldValue`].
    pub held: Tree,
    pub spare: Vec<Extent>,
}

impl Ledger {
    pub fn empty(end: u64) -> Self {
        Self {
            end,
            free: Tree::of::<u64, u64>(),
            sizes: Tree::of::<SizeKey, ()>(),
            held: Tree::of::<HeldKey, HeldValue>(),
            spare: Vec::new(),
        }
    }
}

/// The unused space, as a transaction changes it.
pub(super) struct Space {
    pub reserve: Reserve,
    free: Tree,
    sizes: Tree,
    held: Tree,
    /// The rest of the free extent that blocks are being written into. It is in no tree.
    run: Extent,
}

impl Space {
    pub fn new(ledger: &Ledger, draft: u64) -> Self {
        Self {
            reserve: Reserve {
                draft,
                end: ledger.end,
                spare: ledger.spare.clone(),
                released: Vec::new(),
                is_unsettled: true,
            },
            free: ledger.free,
            sizes: ledger.sizes,
            held: ledger.held,
            run: Extent::default(),
        }
    }

    #[inline]
    pub fn editor<'a>(&'a mut self, pager: &'a Pager) -> Editor<'a> {
        self.reserve.editor(pager)
    }

    fn reader<'a>(&self, pager: &'a Pager) -> Reader<'a> {
        let draft = Some(self.reserve.draft);
        Reader { pager, draft }
    }

    /// Finds `len` bytes for a chunk, straight after the last one if it can. The file grows only if
    /// they fit nowhere else.
    pub fn allocate(&mut self, pager: &Pager, len: u64) -> Result<u64> {
        if self.run.len < len {
            self.end_run(pager)?;
            let Some(run) = self.choose_run(pager, len)? else {
                return Ok(self.reserve.grow(len));
            };
            self.remove_free(pager, run)?;
            self.run = run;
        }
        Ok(self.run.take_front(len))
    }

    fn end_run(&mut self, pager: &Pager) -> Result<()> {
        let run = std::mem::take(&mut self.run);
        self.reserve.release(run, self.reserve.draft);
        self.settle(pager)
    }

    /// Records what was released, and tops up the reserve. Call it between changes to trees.
    #[inline]
    pub fn settle(&mut self, pager: &Pager) -> Result<()> {
        while self.reserve.is_unsettled {
            self.settle_one(pager)?;
        }
        Ok(())
    }

    /// The steps come to an end, since each node of the last commit is copied at most once.
    fn settle_one(&mut self, pager: &Pager) -> Result<()> {
        if self.reserve.is_low() && self.refill(pager)? {
            return Ok(());
        }
        let draft = self.reserve.draft;
        match self.reserve.released.pop() {
            Some((extent, born)) if born == draft => self.add_free(pager, extent)?,
            Some((extent, born)) => self.hold(pager, draft - 1, extent, born)?,
            None => self.reserve.is_unsettled = false,
        }
        Ok(())
    }

    /// Moves some nodes into the reserve, and returns whether there were any.
    fn refill(&mut self, pager: &Pager) -> Result<bool> {
        let draft = self.reserve.draft;
        if let Some(extent) = self.least_with_nodes(pager)? {
            let nodes = extent.nodes();
            let nodes = Extent::new(nodes.offset, nodes.len.min(REFILL_LEN));
            self.reserve.spare.push(nodes);
            self.remove_free(pager, extent)?;
            self.insert_free(pager, Extent::between(extent.offset, nodes.offset))?;
            self.insert_free(pager, Extent::between(nodes.end(), extent.end()))?;
            return Ok(true);
        }
        let nodes = self.run.nodes();
        if nodes.len == 0 {
            return Ok(false);
        }
        // From the far end of the run, so that its blocks stay together.
        let nodes = Extent::between(nodes.end() - nodes.len.min(REFILL_LEN), nodes.end());
        self.reserve.spare.push(nodes);
        (self.reserve).release(Extent::between(nodes.end(), self.run.end()), draft);
        self.run = Extent::between(self.run.offset, nodes.offset);
        Ok(true)
    }

    fn hold(&mut self, pager: &Pager, holder: u64, extent: Extent, born: u64) -> Result<()> {
        let (key, value): (HeldKey, HeldValue) = ((holder, extent.offset), (extent.len, born));
        let mut editor = self.reserve.editor(pager);
        match editor.put(&mut self.held, &key, &value)? {
            None => Ok(()),
            Some(_) => Err(pager.damaged(extent.offset, free::USED_TWICE)),
        }
    }

    /// Frees what none of the `live` commits can reach. They are in rising order.
    ///
    /// An extent whose holder has gone passes to the next older reader, if it is old enough to be
    /// seen by that one. So a reader holds only its own snapshot, however long it stays, and this
    /// looks at only one of the extents that each reader holds.
    pub fn reclaim(&mut self, pager: &Pager, live: &[u64]) -> Result<()> {
        let mut from: HeldKey = (0, 0);
        while let Some((key, (len, born))) = (self.reader(pager)).nearest::<HeldKey, HeldValue>(
            &self.held,
            Some(&from),
            Direction::Up,
        )? {
            let (holder, offset) = key;
            let Err(older) = live.binary_search(&holder) else {
                from = (holder + 1, 0);
                continue;
            };
            (self.reserve.editor(pager)).take::<HeldKey, HeldValue>(&mut self.held, &key)?;
            let extent = Extent::new(offset, len);
            match live[..older].last().filter(|&&reader| reader >= born) {
                Some(&reader) => self.hold(pager, reader, extent, born)?,
                None => self.add_free(pager, extent)?,
            }
            self.reserve.is_unsettled = true;
            self.settle(pager)?;
        }
        Ok(())
    }

    /// Settles and seals. No other tree may be changed after this.
    pub fn finish(&mut self, pager: &Pager) -> Result<Ledger> {
        self.end_run(pager)?;
        let editor = self.reserve.editor(pager);
        for tree in [&mut self.free, &mut self.sizes, &mut self.held] {
            editor.seal(tree)?;
        }
        Ok(Ledger {
            end: self.reserve.end,
            free: self.free,
            sizes: self.sizes,
            held: self.held,
            spare: self.reserve.spare.clone(),
        })
    }
}

impl Reserve {
    #[inline]
    fn editor<'a>(&'a mut self, pager: &'a Pager) -> Editor<'a> {
        let reserve = self;
        Editor { pager, reserve }
    }
}
