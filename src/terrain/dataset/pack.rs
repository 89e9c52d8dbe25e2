//! The blocks of one layer's tiles: read from the map or averaged from children, rounded and packed.

use super::changes::Changes;
use super::index::{Key, Summary};
use super::quantizer::Quantizer;
use super::{Catalog, Dataset, codec};
use crate::error::Result;
use crate::progress::Progress;
use crate::terrain::model::{Heightmap, HeightmapExt, Layer, LevelRequest, Raster, TileId, Visit};
use crate::terrain::views::{grinder::Mosaic, levels};

/// What is to be written, and over what.
#[derive(Clone, Copy)]
pub(super) struct Packer<'a> {
    pub map: &'a dyn Heightmap,
    /// Only tiles where this may have data are written.
    pub changed: &'a dyn Heightmap,
    /// The patches, if their voids are cut into the old samples.
    pub cuts: Option<&'a Mosaic>,
    /// What the other tiles hold. It also stays where `map` has voids.
    pub old: Option<&'a Dataset>,
    pub catalog: &'a Catalog,
    /// Whether new samples are rounded. A blend with old ones is not, since it has their error already.
    pub rounds: bool,
    pub layer: Layer,
}

pub(super) struct Packed {
    pub key: Key,
    pub bytes: Vec<u8>,
    /// For a tile with children, it comes from their entries. Any other has none if it is all voids.
    pub summary: Option<Summary>,
}

/// Takes each tile once it is packed, children before their parents.
pub(super) type Emit<'a> = dyn FnMut(Packed) -> Result<()> + 'a;

/// A tile whose children are being put in.
pub(super) struct Parent {
    pub tile: TileId,
    changes: Changes,
}

impl<'a> Packer<'a> {
    /// A packer for a new dataset of `map`.
    pub fn new(map: &'a dyn Heightmap, catalog: &'a Catalog, layer: Layer) -> Self {
        Self {
            map,
            changed: map,
            cuts: None,
            old: None,
            catalog,
            rounds: true,
            layer,
        }
    }

    /// Whether `tile` stays as it is, is read from the map, or is made of its children.
    pub fn choose(&self, tile: TileId) -> Result<Visit> {
        let (tiling, is_adaptive) = (self.catalog.tiling, self.catalog.refinement.is_some());
        let key = if is_adaptive {
            Key::leaf(self.layer, tile)
        } else {
            Key::tile(self.layer, tile)
        };
        let reach = self
            .map
            .description()
            .footprint(tile.level, key.window(tiling));
        let is_cut = self
            .cuts
            .is_some_and(|it| it.covered(self.layer, reach).next().is_some());
        if !is_cut && !self.changed.may_have_data(reach)? {
            return Ok(Visit::Skip);
        }
        let has_children = || {
            self.old
                .map_or(Ok(None), |old| old.find(Key::tile(self.layer, tile)))
        };
        let is_leaf = tile.level == 0
            || is_adaptive
                && tiling.contains(tile)
                && self.changed.finest_level_in(reach)? >= tile.level
                && has_children()?.is_none();
        Ok(if is_leaf { Visit::Take } else { Visit::Descend })
    }

    /// Packs `tile` and all below it, and returns its share of its parent.
    pub fn grow(
        &self,
        tile: TileId,
        emit: &mut Emit<'_>,
        progress: &Progress,
    ) -> Result<Option<Changes>> {
        match self.choose(tile)? {
            Visit::Skip => Ok(None),
            Visit::Take => progress.check().and_then(|()| self.read(tile, emit)),
            Visit::Descend => {
                let mut parent = None;
                for child in self.catalog.tiling.children(tile) {
                    if let Some(half) = self.grow(child, emit, progress)? {
                        let parent = match &mut parent {
                            Some(parent) => parent,
                            None => parent.insert(self.open(tile)?),
                        };
                        self.add(parent, child, &half);
                    }
                }
                parent.map(|parent| self.close(parent, emit)).transpose()
            }
        }
    }

    /// The tiles of `level` that may have data, and the leaves above it, in Z-order.
    pub fn tops(self, level: u8) -> impl Iterator<Item = Result<TileId>> {
        let tiling = self.catalog.tiling;
        tiling.visit(tiling.levels() - 1, move |tile| {
            match self.choose(tile)? {
                Visit::Descend if tile.level == level => Ok(Visit::Take),
                visit => Ok(visit),
            }
        })
    }

    /// Reads `tile` from the map, emits it unless it has no data, and returns its share of its parent.
    fn read(&self, tile: TileId, emit: &mut Emit<'_>) -> Result<Option<Changes>> {
        if self.catalog.refinement.is_some() {
            return self.read_leaf(tile, emit);
        }
        let window = self.catalog.tiling.window(tile);
        let mut changes = Changes::new(self.map.read(self.layer, window)?);
        for part in self
            .cuts
            .iter()
            .flat_map(|patches| patches.covered(self.layer, window))
        {
            let (mask, place) = (
                self.changed.read(self.layer, part)?,
                part.relative_to(window.x, window.y),
            );
            if mask.voids().is_some() {
                changes.cuts.push((mask, place.x, place.y));
            }
        }
        if changes.samples.is_void() {
            return Ok(None);
        }
        // Where the patches have voids, the map has shown the old samples through.
        if !changes.cuts.is_empty() {
            changes.samples = changes.cut(changes.samples.clone())?;
        }
        let needs_old = changes.samples.voids().is_some() || self.quantizer().is_some();
        let old = if needs_old {
            self.old_samples(tile)?
        } else {
            None
        };
        let half = changes.halved(self.layer, old.as_ref())?;
        let samples = self.applied(changes, old)?;
        emit(self.pack(Key::tile(self.layer, tile), Summary::of(&samples), samples)?)?;
        Ok(Some(half))
    }

    fn read_leaf(&self, tile: TileId, emit: &mut Emit<'_>) -> Result<Option<Changes>> {
        let (key, tiling) = (Key::leaf(self.layer, tile), self.catalog.tiling);
        let window = key.window(tiling);
        let request = LevelRequest::approximate(self.layer, tile.level, window);
        let (mut changes, mut old_leaf) = (levels::read(self.map, request)?, None);
        let mut finest = self.changed.finest_level_in(tiling.footprint(tile))?;
        if let Some(old) = self.old {
            // What is not patched stays in the leaves that have it, and so exactly as it is.
            changes = changes.masked(&levels::read(self.changed, request)?);
            if let Some(entry) = old.find(key)? {
                old_leaf = Some(old.unpack(key, entry.block)?);
                finest = finest.min(entry.summary.finest);
            }
        }
        let own = changes.crop(tiling.window(tile).relative_to(window.x, window.y))?;
        if changes.is_void() || own.is_void() && old_leaf.is_none() {
            return Ok(None);
        }
        let half = Changes::new(own).halved(self.layer, self.old_samples(tile)?.as_ref())?;
        let samples = self.laid_over(changes, old_leaf);
        emit(self.pack(
            key,
            Summary::of_leaf(&samples, tiling, tile, finest),
            samples,
        )?)?;
        Ok(Some(half))
    }

    pub fn open(&self, tile: TileId) -> Result<Parent> {
        let changes = self
            .map
            .description()
            .void(self.layer, self.catalog.tiling.window(tile))?;
        Ok(Parent {
            tile,
            changes: Changes::new(changes),
        })
    }

    pub fn add(&self, parent: &mut Parent, child: TileId, half: &Changes) {
        let offset = |index: u32| i64::from(index % 2 * self.catalog.tiling.tile_size() / 2);
        parent.changes.add(half, offset(child.x), offset(child.y));
    }

    /// Emits `parent`, and returns its share of its own parent.
    pub fn close(
        &self,
        Parent { tile, mut changes }: Parent,
        emit: &mut Emit<'_>,
    ) -> Result<Changes> {
        changes.samples = changes.samples.tidied();
        let old = self.old_samples(tile)?;
        let half = changes.halved(self.layer, old.as_ref())?;
        emit(self.pack(
            Key::tile(self.layer, tile),
            None,
            self.applied(changes, old)?,
        )?)?;
        Ok(half)
    }

    /// The bytes that the samples of one tile take.
    pub fn tile_bytes(&self) -> usize {
        self.catalog.tiling.tile_size().pow(2) as usize
            * self.map.description().sample_type_of(self.layer).size()
    }

    fn quantizer(&self) -> Option<Quantizer> {
        self.catalog.quantizer_of(self.layer)
    }

    fn old_samples(&self, tile: TileId) -> Result<Option<Raster>> {
        self.old
            .map_or(Ok(None), |old| old.whole_tile(self.layer, tile))
    }

    fn applied(&self, changes: Changes, old: Option<Raster>) -> Result<Raster> {
        let old = old.map(|old| changes.cut(old)).transpose()?;
        Ok(self.laid_over(changes.samples, old))
    }

    fn laid_over(&self, changes: Raster, old: Option<Raster>) -> Raster {
        let over = |top: &Raster, mut samples: Raster| {
            samples.overlay(top, 0, 0);
            samples.tidied()
        };
        let quantizer = self.quantizer().filter(|_| self.rounds);
        let needs_rounding =
            |samples: &Raster| quantizer.filter(|it| it.to_coarser_decimals(samples).is_none());
        let Some(old) = old else {
            return needs_rounding(&changes)
                .into_iter()
                .fold(changes, |changes, it| it.round(changes));
        };
        let exact = over(&changes, old.clone());
        match needs_rounding(&exact) {
            Some(quantizer) => over(&quantizer.round(changes.without(&old)), old),
            None => exact,
        }
    }

    fn pack(&self, key: Key, summary: Option<Summary>, samples: Raster) -> Result<Packed> {
        Ok(Packed {
            key,
            bytes: codec::encode(samples, self.quantizer())?,
            summary,
        })
    }
}
