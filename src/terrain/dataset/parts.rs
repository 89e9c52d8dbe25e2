//! A new dataset as subtrees that are packed apart, and then stored as they are. docs/format.md has the records.

use std::sync::Arc;

use super::encoding::{Reader, Writer};
use super::index::{Key, Summary};
use super::pack::{Packed, Packer};
use super::{Dataset, DatasetBuilder, changes::Changes, codec, tree_writer::TreeWriter};
use crate::cache::FileCache;
use crate::error::{Result, corrupt};
use crate::file::File;
use crate::terrain::model::{Heightmap, Layer, TileId, Window};

/// What a record holds.
const TILE: u8 = 0;
const LEAF: u8 = 1;
const HALF: u8 = 2;

/// Takes records, in their order.
pub(in crate::terrain) type Records<'a> = dyn FnMut(&[u8]) -> Result<()> + 'a;

/// A tile of one layer, with all tiles below it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::terrain) struct Subtree {
    pub layer: Layer,
    pub top: TileId,
}

impl Subtree {
    /// The samples of level 0 that its tiles are made of, with the rim of a leaf.
    pub fn reach(self, tile_size: u32) -> Window {
        let tiles = Window::new(self.top.x.into(), self.top.y.into(), 1, 1);
        tiles
            .refined(tile_size.ilog2() as u8)
            .grown(1)
            .refined(self.top.level)
    }
}

impl DatasetBuilder {
    /// The subtrees of `map` that may have data, in the order in which they are joined. Each is at most `side`
    /// samples across, or one tile.
    pub(in crate::terrain) fn subtrees(
        &self,
        map: &dyn Heightmap,
        side: u32,
    ) -> Result<Vec<Subtree>> {
        let (catalog, mut all) = (self.catalog(map)?, Vec::new());
        let level = ((side / self.tile_size).max(1).ilog2() as u8).min(catalog.tiling.levels() - 1);
        for layer in map.description().layers.iter() {
            for top in Packer::new(map, &catalog, layer).tops(level) {
                all.push(Subtree { layer, top: top? });
                self.progress.advance(1)?;
            }
        }
        Ok(all)
    }

    /// Packs one of the [subtrees](Self::subtrees) of `map`, on this thread.
    pub(in crate::terrain) fn pack(
        &self,
        map: &dyn Heightmap,
        Subtree { layer, top }: Subtree,
        records: &mut Records<'_>,
    ) -> Result<()> {
        let catalog = self.catalog(map)?;
        let mut emit = |tile| records(&record_of(tile));
        let Some(half) = Packer::new(map, &catalog, layer).grow(top, &mut emit, &self.progress)?
        else {
            return Ok(());
        };
        // The tile that is stored may be rounded, so its parent is made of this.
        records(&[&[HALF][..], &codec::encode(half.samples, None)?].concat())
    }

    /// The dataset that [`create`](Self::create) makes of `map`, from its `subtrees`. `read` gives the records of one, by its position.
    pub(in crate::terrain) fn join(
        &self,
        map: &dyn Heightmap,
        file: Arc<dyn File>,
        cache: &FileCache,
        subtrees: &[Subtree],
        mut read: impl FnMut(usize, &mut Records<'_>) -> Result<()>,
    ) -> Result<Dataset> {
        self.create_by(map, file, cache, |packer, index, transaction| {
            let (layer, mut ignore) = (packer.layer, |_| {});
            let mut writer = TreeWriter::new(packer, index, transaction, &mut ignore)?;
            for (at, &Subtree { top, .. }) in subtrees
                .iter()
                .enumerate()
                .filter(|(_, it)| it.layer == layer)
            {
                let (mut half, size) = (None, index.tiling.window(top).coarsened(1));
                writer.begin(top)?;
                read(at, &mut |record| match record {
                    [HALF, bytes @ ..] => {
                        let sample_type = map.description().sample_type_of(layer);
                        half = Some(Changes::new(codec::decode(
                            bytes,
                            size.width,
                            size.height,
                            sample_type,
                            None,
                        )?));
                        Ok(())
                    }
                    _ => {
                        let tile =
                            tile_of(record, layer).filter(|it| index.tiling.contains(it.key.tile));
                        writer.store(
                            tile.ok_or_else(|| corrupt("a record is no tile of this dataset"))?,
                        )
                    }
                })?;
                writer.end(top, half)?;
            }
            writer.finish()
        })
    }
}

fn record_of(
    Packed {
        key,
        bytes,
        summary,
    }: Packed,
) -> Vec<u8> {
    let (mut out, tile) = (Writer::default(), key.tile);
    out.put((
        if key == Key::leaf(key.layer, tile) {
            LEAF
        } else {
            TILE
        },
        tile.level,
        tile.x,
        tile.y,
    ));
    out.list(summary, |out, it| {
        out.put((it.lowest, it.highest, it.valid, it.finest))
    });
    [out.0, bytes].concat()
}

fn tile_of(record: &[u8], layer: Layer) -> Option<Packed> {
    let mut rest = Reader(record);
    let key = match rest.get()? {
        (TILE, level, x, y) => Key::tile(layer, TileId::new(level, x, y)),
        (LEAF, level, x, y) => Key::leaf(layer, TileId::new(level, x, y)),
        _ => return None,
    };
    let summary = rest
        .option(Reader::get)?
        .map(|(lowest, highest, valid, finest)| Summary {
            lowest,
            highest,
            valid,
            finest,
        });
    Some(Packed {
        key,
        summary,
        bytes: rest.0.to_vec(),
    })
}
