//! Making a dataset.

use std::sync::Arc;

use super::build::Build;
use super::entry::{self, TileIndex};
use super::{Catalog, Dataset};
use crate::cache::FileCache;
use crate::error::Result;
use crate::file::File;
use crate::guid::Guid;
use crate::progress::Progress;
use crate::store::BlockStorage;
use crate::terrain::model::{Heightmap, Tiling, in_order};

/// The settings for making or updating a [`Dataset`], which has an example.
#[derive(Clone, Debug)]
#[must_use]
pub struct DatasetBuilder {
    pub(in crate::terrain) tile_size: u32,
    levels_max: u8,
    guid: Option<Guid>,
    pub(super) threads: usize,
    pub(super) progress: Progress,
}

impl Default for DatasetBuilder {
    fn default() -> Self {
        Self {
            tile_size: 256,
            levels_max: u8::MAX,
            guid: None,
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

    /// The dataset's identifier. The default is a random one; with a given one, the same map and
    /// settings always make the same file.
    pub fn guid(mut self, guid: Guid) -> Self {
        self.guid = Some(guid);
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
        Tiling::check(self.tile_size, self.levels_max)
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
        let description = map.description();
        description.check()?;
        let catalog = Catalog {
            guid: self.guid.unwrap_or_else(Guid::generate),
            description: description.clone(),
            tiling: Tiling::new(description, self.tile_size, self.levels_max)?,
        };
        let storage = Arc::new(BlockStorage::create(file, cache)?);
        let mut transaction = storage.begin_write()?;
        catalog.store(&mut transaction)?;
        let build = Build {
            map,
            changed: map,
            old: None,
            tiling: catalog.tiling,
            index: TileIndex::create(&mut transaction, entry::SLOT)?,
            threads: self.threads,
            progress: &self.progress,
        };
        build.run(transaction)?;
        Dataset::latest_in(storage)
    }
}
