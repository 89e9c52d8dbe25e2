//! Root slots: the fixed places from which everything else in a storage is found.

use std::fmt;

use super::tree::{Cursor, Direction, Editor, Reader, Tree};
use super::{BlockId, IndexFormat};
use crate::error::Result;

const BLOCK: u8 = 1;
const INDEX: u8 = 2;

/// One of a storage's 256 slots. Each is empty, or holds an index or the ID of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RootSlot(u8);

impl RootSlot {
    /// The slot with this number.
    pub const fn new(number: u8) -> Self {
        Self(number)
    }

    /// Its number.
    pub const fn get(self) -> u8 {
        self.0
    }
}

impl fmt::Display for RootSlot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "root slot {}", self.0)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Root {
    #[default]
    Empty,
    Block(BlockId),
    Index(Tree),
}

/// The kind of a root, then its block ID or tree.
pub(super) type RootRecord = (u8, [u8; Tree::WIDTH]);

impl Root {
    fn record(self) -> Option<RootRecord> {
        let mut bytes = [0; Tree::WIDTH];
        match self {
            Self::Empty => None,
            Self::Block(id) => {
                id.encode(&mut bytes[..BlockId::WIDTH]);
                Some((BLOCK, bytes))
            }
            Self::Index(tree) => {
                tree.encode(&mut bytes);
                Some((INDEX, bytes))
            }
        }
    }

    fn from_record((kind, bytes): RootRecord, end: u64) -> Option<Self> {
        match (kind, Tree::decode(&bytes)) {
            (BLOCK, _) => Some(Self::Block(BlockId::decode(&bytes[..BlockId::WIDTH]))),
            (INDEX, tree) if tree.is_sound(end) => Some(Self::Index(tree)),
            _ => None,
        }
    }
}

/// What the slots hold, up to the last that was ever used.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Roots(Vec<Root>);

impl Roots {
    /// Reads the table of a file that ends at `end`. It has a handful of nodes at most.
    pub fn load(reader: Reader<'_>, table: Tree, end: u64) -> Result<Self> {
        let (mut roots, mut cursor) = (Self::default(), Cursor::all(reader, table));
        while let Some(entry) = cursor.next(Direction::Up) {
            let (number, record) = entry?;
            let slot = RootSlot(number);
            let Some(root) = Root::from_record(record, end) else {
                let flaw = format_args!("{slot} holds neither a block nor an index");
                return Err(reader.pager.damaged(table.offset(), flaw));
            };
            roots.set(slot, root);
        }
        Ok(roots)
    }

    /// Seals the indexes, and brings `table`, which holds `stored`, up to date.
    pub fn store(
        &mut self,
        editor: &mut Editor<'_>,
        table: &mut Tree,
        stored: &Self,
    ) -> Result<()> {
        for (number, root) in (0..=u8::MAX).zip(&mut self.0) {
            if *root == stored.get(RootSlot(number)) {
                continue;
            }
            if let Root::Index(tree) = root {
                editor.seal(tree)?;
            }
            match root.record() {
                Some(record) => _ = editor.put(table, &number, &record)?,
                None => _ = editor.take::<u8, RootRecord>(table, &number)?,
            }
        }
        Ok(())
    }

    #[inline]
    pub fn get(&self, slot: RootSlot) -> Root {
        self.0.get(usize::from(slot.0)).copied().unwrap_or_default()
    }

    #[inline]
    pub fn set(&mut self, slot: RootSlot, root: Root) {
        let index = usize::from(slot.0);
        if self.0.len() <= index {
            self.0.resize(index + 1, Root::Empty);
        }
        self.0[index] = root;
    }

    /// The first slot that holds this block.
    pub fn slot_of(&self, id: BlockId) -> Option<RootSlot> {
        (self.iter()).find_map(|(slot, root)| (root == Root::Block(id)).then_some(slot))
    }

    pub fn iter(&self) -> impl Iterator<Item = (RootSlot, Root)> {
        (0..=u8::MAX).map(RootSlot).zip(self.0.iter().copied())
    }
}
