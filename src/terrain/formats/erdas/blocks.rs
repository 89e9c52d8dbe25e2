//! Where the blocks of a layer lie: as a list in the file says, or in order in a spill file.
//!
//! Neither the list nor a spill file's flags are kept in memory, as they grow with the image.

use std::ops::Range;

use super::packing::RUNS_HEADER_LEN;
use super::tree::{Bytes, Node, Tree, word};
use crate::error::{Error, ErrorKind, Result};
use crate::terrain::formats::{Context, corrupt, grouped};

/// The names of the nodes that say where a layer's blocks are.
pub(super) const INTERNAL: &str = "RasterDMS";
pub(super) const SPILLED: &str = "ExternalRasterDMS";

/// A file code, an offset, a length, whether the block is there, and whether it is compressed.
const ENTRY_LEN: u64 = 14;

const SPILL_MAGIC: &[u8] = b"ERDAS_IMG_EXTERNAL_RASTER";
const FLAGS_HEADER_LEN: u64 = 20;

/// Opening checks so many of the last blocks, which are the ones that a cut file lacks.
const CHECKED_MAX: u64 = 32_768;

/// A block that is there.
#[derive(Clone, Copy)]
pub(super) struct Block {
    pub offset: u64,
    pub len: u64,
    pub is_compressed: bool,
}

/// How many blocks there are, and how large they are.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub columns: u64,
    pub rows: u64,
    /// The bytes of a block that is not compressed.
    pub plain_len: u64,
    pub sample_count: u64,
}

pub(super) struct Blocks {
    /// The file that holds them.
    pub bytes: Bytes,
    shape: Shape,
    index: Index,
}

enum Index {
    /// A list with an entry for each block, at this offset.
    List(u64),
    /// A bit for each block, in rows of whole bytes. The blocks of all layers take turns.
    Spill { flags: u64, first: u64, stride: u64 },
}

impl Blocks {
    pub fn open(context: &Context, tree: &Tree, layer: &Node, shape: Shape) -> Result<Self> {
        match (layer.child(INTERNAL), layer.child(SPILLED)) {
            (Some(node), _) => Self::listed(tree, node, shape),
            (None, Some(node)) => Self::spilled(context, tree, node, shape),
            (None, None) => Err(corrupt("a layer has no list of blocks")),
        }
    }

    fn listed(tree: &Tree, node: &Node, shape: Shape) -> Result<Self> {
        let data = tree.data(node)?;
        let list = data.record().items("blockinfo")?;
        let (start, needed) = (list.start as u64, shape.columns * shape.rows);
        let count = (node.len.saturating_sub(start) / ENTRY_LEN).min(list.count as u64);
        if count < needed {
            let (count, needed) = (grouped(count), grouped(needed));
            return Err(corrupt(format!(
                "its size calls for {needed} blocks, but it lists {count}"
            )));
        }
        let offset = node.offset + start;
        let blocks = Self {
            bytes: tree.bytes.clone(),
            shape,
            index: Index::List(offset),
        };
        blocks.entries(offset, needed.saturating_sub(CHECKED_MAX)..needed)?;
        Ok(blocks)
    }

    fn spilled(context: &Context, tree: &Tree, node: &Node, shape: Shape) -> Result<Self> {
        let data = tree.data(node)?;
        let record = data.record();
        let offset = |name| match record.bytes(name)?.first_chunk() {
            Some(&bytes) => Ok(u64::from_le_bytes(bytes)),
            None => Err(corrupt(format!("its {name} is not 64 bits long"))),
        };
        let (flags, start) = (
            offset("layerStackValidFlagsOffset")?,
            offset("layerStackDataOffset")?,
        );
        let (count, own) = (
            record.whole("layerStackCount")?,
            record.whole("layerStackIndex")?,
        );
        if own >= count {
            return Err(corrupt(format!(
                "it claims layer {own} of the {count} in its spill file"
            )));
        }
        let spill = spill_file(context, &record.text("fileName")?)?;
        let (bytes, stride) = (
            Bytes::new(spill.file()?)?,
            u64::from(count) * shape.plain_len,
        );
        let flags_len = FLAGS_HEADER_LEN + shape.columns.div_ceil(8) * shape.rows;
        let data_len = stride.saturating_mul(shape.columns * shape.rows);
        (bytes.check(flags, flags_len, "the list of blocks"))
            .and_then(|()| bytes.check(start, data_len, "the last block"))
            .map_err(|error| error.context(spill.file_name()))?;
        let (flags, first) = (
            flags + FLAGS_HEADER_LEN,
            start + u64::from(own) * shape.plain_len,
        );
        Ok(Self {
            bytes,
            shape,
            index: Index::Spill {
                flags,
                first,
                stride,
            },
        })
    }

    /// The blocks in some `columns` of a `row`, with `None` for one that was never written.
    pub fn in_row(&self, row: u64, columns: Range<u64>) -> Result<Vec<Option<Block>>> {
        let before = row * self.shape.columns;
        match self.index {
            Index::List(offset) => {
                self.entries(offset, before + columns.start..before + columns.end)
            }
            Index::Spill {
                flags,
                first,
                stride,
            } => {
                let skipped = columns.start / 8;
                let offset = flags + row * self.shape.columns.div_ceil(8) + skipped;
                let flags = self.bytes.read(
                    offset,
                    columns.end.div_ceil(8) - skipped,
                    "the list of blocks",
                )?;
                let block = |column: u64| {
                    let is_there = flags[(column / 8 - skipped) as usize] >> (column % 8) & 1 == 1;
                    is_there.then_some(Block {
                        offset: first + (before + column) * stride,
                        len: self.shape.plain_len,
                        is_compressed: false,
                    })
                };
                Ok(columns.map(block).collect())
            }
        }
    }

    fn entries(&self, list: u64, indices: Range<u64>) -> Result<Vec<Option<Block>>> {
        let len = (indices.end - indices.start) * ENTRY_LEN;
        let entries =
            self.bytes
                .read(list + indices.start * ENTRY_LEN, len, "the list of blocks")?;
        let blocks = entries.chunks(ENTRY_LEN as usize).map(|entry| {
            if entry[10..12] == [0, 0] {
                return Ok(None);
            }
            let (offset, stated) = (word(entry, 2).into(), u64::from(word(entry, 6)));
            let is_compressed = entry[12..] != [0, 0];
            // At worst each sample is a run, with four bytes for its length and four for its value.
            let (least, most) = match is_compressed {
                true => (
                    RUNS_HEADER_LEN as u64,
                    RUNS_HEADER_LEN as u64 + 8 * self.shape.sample_count,
                ),
                false => (self.shape.plain_len, self.shape.plain_len),
            };
            if stated < least {
                return Err(corrupt(format!(
                    "a block has {stated} bytes, too few for its samples"
                )));
            }
            let len = stated.min(most);
            self.bytes.check(offset, len, "a block")?;
            Ok(Some(Block {
                offset,
                len,
                is_compressed,
            }))
        });
        blocks.collect()
    }
}

/// Opens the spill file by its `stated` name, or else by this file's name with `.ige`, since both files may
/// have been renamed.
fn spill_file(context: &Context, stated: &str) -> Result<Context> {
    let name = stated.rsplit(['/', '\\']).next().unwrap_or_default();
    let found = match context.beside(name)? {
        None => context.sidecar("ige")?,
        found => found,
    };
    let Some(spill) = found else {
        let message = format!("its samples are in {name:?}, which does not lie beside it");
        return Err(Error::new(ErrorKind::NotFound, message).with_remedy("fetch that file too"));
    };
    match spill.start().starts_with(SPILL_MAGIC) {
        true => Ok(spill),
        false => Err(corrupt("it is no spill file of ERDAS").context(spill.file_name())),
    }
}
