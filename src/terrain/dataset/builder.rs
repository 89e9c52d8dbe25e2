//! Making a dataset.

use std::sync::Arc;

use super::index::{self, Index, Tree};
use super::pack::Packer;
use super::quantizer::Quantizer;
use super::{Catalog, Dataset, PatchVoids};
use crate::cache::FileCache;
use crate::error::Result;
use crate::file::File;
use crate::guid::Guid;
use crate::progress::Progress;
use crate::store::{BlockStorage, Transaction};
use crate::terrain::model::{Heightmap, Tiling, in_order};
use crate::terrain::tiles::TileCache;

/// The settings for making or updating a [`Dataset`], which has an example.
#[derive(Clone, Debug)]
#[must_use]
pub struct DatasetBuilder {
    pub(in crate::terrain) tile_size: u32,
    levels_max: u8,
    pub(in crate::terrain) is_adaptive: bool,
    pub(in crate::terrain) max_error: f64,
    guid: Option<Guid>,
    pub(super) patch_place: Option<(i64, i64)>,
    pub(super) patch_voids: PatchVoids,
    pub(super) threads: usize,
    pub(super) progress: Progress,
}

impl Default for DatasetBuilder {
    fn default() -> Self {
        Self {
            tile_size: Tiling::TILE_SIZE_DEFAULT,
            is_adaptive: false,
            max_error: 0.0,
            levels_max: u8::MAX,
            guid: None,
            patch_place: None,
            patch_voids: PatchVoids::default(),
            threads: in_order::default_threads(),
            progress: Progress::default(),
        }
    }
}

impl DatasetBuilder {
    /// The samples along a tile's side: a power of two from 16 to 1024. The default is 256.
    pub fn tile_size(mut self, samples: u32) -> Self {
        self.tile_size = samples;
        self
    }

    /// The most levels, from 1. By default they go on until one tile covers the map.
    pub fn levels_max(mut self, count: u8) -> Self {
        self.levels_max = count;
        self
    }

    /// Whether each region is stored only down to the [finest level](Heightmap::finest_level_in) that has
    /// real detail there. Finer levels are then interpolated as they are read, and an
    /// [update](Self::update) can add finer ones. It is off by default, and makes a file of version 2.
    pub fn adaptive(mut self, is_adaptive: bool) -> Self {
        self.is_adaptive = is_adaptive;
        self
    }

    /// The most that a stored height may differ from the map's, in the unit of the heights. Voids and the other
    /// layers stay exact. The default is 0, and a larger error makes a file of version 2.
    pub fn max_error(mut self, height: f64) -> Self {
        self.max_error = height;
        self
    }

    /// The dataset's identifier. The default is a random one; with a given one, the same map and
    /// settings always make the same file.
    pub fn guid(mut self, guid: Guid) -> Self {
        self.guid = Some(guid);
        self
    }

    /// Makes an [update](Self::update) place the first sample of each patch at this column and row of level 0.
    /// The patch's other samples follow one for one, whatever georeference the patch or the dataset has. By
    /// default a patch lies where its georeference says.
    pub fn patches_at(mut self, column: i64, row: i64) -> Self {
        self.patch_place = Some((column, row));
        self
    }

    /// What an [update](Self::update) does where its patches have voids. By default the dataset stays as it is there.
    pub fn patch_voids(mut self, rule: PatchVoids) -> Self {
        self.patch_voids = rule;
        self
    }

    /// The most threads that read and pack tiles, where 0 counts as 1. The default is one for each processor.
    pub fn threads(mut self, count: usize) -> Self {
        self.threads = count;
        self
    }

    /// Where to report to, and to be cancelled from.
    pub fn progress(mut self, progress: &Progress) -> Self {
        self.progress = progress.clone();
        self
    }

    /// Fails as [`create`](Self::create) would for the settings alone.
    pub fn check(&self) -> Result<()> {
        Tiling::check(self.tile_size, self.levels_max).and(Quantizer::check(self.max_error))
    }

    /// Stores all layers of `map` in `file`, which must be empty, in one durable commit. After a
    /// failure or a crash, the file does not open as a dataset.
    ///
    /// It reads each sample once. With tiles of the default size, it takes less than 48 MiB beyond
    /// the cache.
    pub fn create(
        &self,
        map: &dyn Heightmap,
        file: Arc<dyn File>,
        cache: &FileCache,
    ) -> Result<Dataset> {
        self.create_by(map, file, cache, |packer, index, transaction| {
            self.write_layer(packer, index, transaction, &mut |_| {})
        })
    }

    /// As [`create`](Self::create), where `write_layer` stores the tiles.
    pub(super) fn create_by(
        &self,
        map: &dyn Heightmap,
        file: Arc<dyn File>,
        cache: &FileCache,
        mut write_layer: impl FnMut(Packer<'_>, Index, &mut Transaction) -> Result<()>,
    ) -> Result<Dataset> {
        let catalog = self.catalog(map)?;
        let storage = Arc::new(BlockStorage::create(file, cache)?);
        let mut transaction = storage.begin_write()?;
        // The trees of the roots, the chunks and the tiles.
        transaction.reserve_first_nodes(3)?;
        catalog.store(&mut transaction)?;
        let index = catalog.index(Tree::create(&mut transaction, index::SLOT)?);
        for layer in map.description().layers.iter() {
            write_layer(Packer::new(map, &catalog, layer), index, &mut transaction)?;
        }
        self.progress.check()?;
        transaction.commit()?;
        Dataset::latest_in(storage, &TileCache::shared()?)
    }

    pub(super) fn catalog(&self, map: &dyn Heightmap) -> Result<Catalog> {
        let description = map.description();
        description.check()?;
        self.check()?;
        Ok(Catalog {
            guid: self.guid.unwrap_or_else(Guid::generate),
            description: description.labelled(),
            tiling: Tiling::new(description, self.tile_size, self.levels_max)?,
            refinement: self.is_adaptive.then_some(0),
            quantizer: Quantizer::new(self.max_error, description),
        })
    }
}
