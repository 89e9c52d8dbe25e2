//! From the arguments that `view` and `fly` share to tiles and their caches.

use std::{ffi::OsString, path::PathBuf, sync::Arc};

use anyhow::Result;
use clap::value_parser;
use terrapage::fs::{Case, FileSystem, Path};
use terrapage::store::BlockStorage;
use terrapage::terrain::streamer::Budget;
use terrapage::terrain::{Dataset, TileCache, Tiles};
use terrapage::{File, FileCache, FileFlags, cache};

use crate::access;
use crate::flags::read::{Lists, ReadFlags};
use crate::{failure, progress, resources::PAGE_SIZE_DEFAULT, size::Size, synthetic};

/// The page cache while inputs are opened and converted, unless its share of `--cache` is more.
const CONVERSION_CACHE_BYTES: usize = 64 << 20;

/// More only crowd the processors, and the server.
pub const THREADS_MAX: u16 = 128;
pub const THREADS_DEFAULT: u16 = 8;

#[derive(clap::Args, Debug)]
pub struct SourceArgs {
    /// Elevation files, folders, wildcards or URLs, merged in order [default: synthetic terrain]
    #[arg(value_name = "INPUT")]
    inputs: Vec<OsString>,
    #[command(flatten)]
    lists: Lists,
    /// Memory for pages and the streamer's tiles together, one page or more [default: 32MiB; 128MiB in a
    /// window]
    #[arg(long, value_name = "SIZE", allow_hyphen_values = true)]
    cache: Option<Size>,
    /// A power of two from 512 to 16MiB
    #[arg(
        long,
        value_name = "SIZE",
        default_value = PAGE_SIZE_DEFAULT,
        allow_hyphen_values = true
    )]
    page_size: Size,
    /// Threads that load and decode tiles, up to 128
    #[arg(long, value_name = "N", default_value_t = THREADS_DEFAULT, value_parser = value_parser!(u16).range(1..=i64::from(THREADS_MAX)))]
    threads: u16,
    /// Keep no pages: each tile is read anew from the file. Ignores --cache and --page-size
    #[arg(long)]
    no_cache: bool,
    #[command(flatten)]
    read: ReadFlags,
}

/// Arguments that have been checked, before any slow work.
pub struct Plan<'a> {
    args: &'a SourceArgs,
    /// There are none for the synthetic terrain.
    paths: Vec<Path>,
    pages: Option<FileCache>,
    tile_capacity_bytes: usize,
}

/// The terrain, and what a streamer may spend on it.
pub struct Source {
    pub tiles: Tiles,
    /// As the user gave it, or `None` for the synthetic terrain.
    pub name: Option<String>,
    /// The local files that it was built from.
    pub files: Vec<PathBuf>,
    /// How many inputs had no levels, and were converted first.
    pub converted: usize,
    /// `None` with `--no-cache`.
    pub pages: Option<FileCache>,
    /// What the page cache had done by the time that the inputs were ready.
    pub opening: cache::Stats,
    pub tile_capacity_bytes: usize,
    pub threads: u16,
}

impl SourceArgs {
    /// As if only these had been given.
    pub fn new(inputs: Vec<OsString>, cache: Size, page_size: Size, threads: u16) -> Self {
        Self {
            inputs,
            lists: Lists::default(),
            cache: Some(cache),
            page_size,
            threads,
            no_cache: false,
            read: ReadFlags::default(),
        }
    }

    /// For pictures of up to so many `pixels`.
    pub fn check(&self, pixels: usize) -> Result<Plan<'_>> {
        let total = match self.cache {
            Some(size) if !self.no_cache => size.in_memory(),
            _ => default_cache_bytes(pixels),
        };
        let page_size = self.page_size.in_memory();
        let page_capacity_bytes = Budget::new(total)
            .page_capacity_bytes()
            .max(page_size)
            .min(total);
        let builder = Budget::new(total)
            .page_cache()
            .page_size(page_size)
            .capacity_bytes(page_capacity_bytes);
        let pages = (!self.no_cache)
            .then(|| builder.build())
            .transpose()
            .map_err(failure::usage)?;

        Ok(Plan {
            args: self,
            paths: self.lists.before(&self.inputs, &access::small_opener()?)?,
            tile_capacity_bytes: total - pages.as_ref().map_or(0, FileCache::capacity_bytes),
            pages,
        })
    }
}

/// Over twice what a view needs, so that there is room to load ahead. That grows with the pixels.
fn default_cache_bytes(pixels: usize) -> usize {
    (32 << 20) * (1 + pixels / 400_000)
}

impl Plan<'_> {
    /// The inputs as they were named, less the remote ones.
    pub fn local_paths(&self) -> Vec<PathBuf> {
        Vec::from_iter(self.paths.iter().filter_map(|path| path.to_std().ok()))
    }

    /// Opens what has levels where it lies, and converts the rest.
    pub fn open(self) -> Result<Source> {
        // A file is read only through a cache. One of a single page keeps nothing.
        let (pages, decoded) = match &self.pages {
            Some(pages) => (pages.clone(), TileCache::shared()?),
            None => (Budget::new(0).page_cache().build()?, TileCache::new(0)?),
        };
        let Some(file) = self.lone_dataset()? else {
            return self.open_inputs(&pages, &decoded);
        };
        let dataset = Dataset::open(file, &pages)?.with_tile_cache(&decoded);
        Ok(Source {
            files: self.paths.iter().flat_map(Path::to_std).collect(),
            ..self.source(Tiles::new(dataset)?, pages)
        })
    }

    /// Reads through a cache that ends up like `share`, but is larger until the inputs are ready.
    fn open_inputs(&self, share: &FileCache, decoded: &TileCache) -> Result<Source> {
        let capacity_bytes = share.capacity_bytes().max(CONVERSION_CACHE_BYTES);
        let pages = FileCache::builder()
            .page_size(share.page_size())
            .capacity_bytes(capacity_bytes)
            .build()?;
        let mut sources = self
            .args
            .read
            .conversion(&self.paths, access::opener(&pages).tile_cache(decoded))?;
        if self.paths.is_empty() {
            sources = sources.map(synthetic::terrain());
        }
        let (files, ready) = progress::shown(|progress| -> Result<_> {
            let conversion = sources.build(progress)?;
            Ok((
                conversion.files().to_vec(),
                conversion.streamable(progress)?,
            ))
        })?;
        pages.set_max_bytes(share.capacity_bytes());
        Ok(Source {
            files,
            converted: ready.converted,
            opening: pages.stats(),
            ..self.source(ready.tiles, pages)
        })
    }

    fn source(&self, tiles: Tiles, pages: FileCache) -> Source {
        let name = self
            .paths
            .split_first()
            .map(|(first, rest)| match rest.len() {
                0 => first.to_string(),
                more => format!("{first} and {more} more"),
            });
        Source {
            tiles,
            name,
            files: Vec::new(),
            converted: 0,
            pages: self.pages.is_some().then_some(pages),
            opening: cache::Stats::default(),
            tile_capacity_bytes: self.tile_capacity_bytes,
            threads: self.args.threads,
        }
    }

    /// The only input, if it is a dataset. A server is asked only about a name that ends in `.tpg`,
    /// since each question costs a round trip.
    fn lone_dataset(&self) -> Result<Option<Arc<dyn File>>> {
        let (read, [path]) = (&self.args.read, &self.paths[..]) else {
            return Ok(None);
        };
        let is_worth_a_look = match path.to_std() {
            Ok(local) => local.is_file(),
            Err(_) => path.has_suffix(".tpg", Case::Insensitive) && !path.is_wildcard(),
        };
        if !is_worth_a_look || !read.leave_datasets_alone() {
            return Ok(None);
        }
        let (file, mut start) = (access::file_systems().open(path, FileFlags::READ)?, [0; 4]);
        // If this read fails, so will the readers', which can say why.
        let is_dataset =
            file.read_exact_at(&mut start, 0).is_ok() && BlockStorage::has_signature(&start);
        Ok(is_dataset.then_some(file))
    }
}

impl Source {
    /// That of both caches, or `None` with `--no-cache`.
    pub fn cache_bytes(&self) -> Option<usize> {
        Some(self.pages.as_ref()?.max_bytes() + self.tile_capacity_bytes)
    }

    /// The least `--cache` that leaves `tile_capacity_bytes` for tiles, in whole MiB.
    pub fn cache_bytes_for(&self, tile_capacity_bytes: usize) -> usize {
        let page_size = self.pages.as_ref().map_or(0, FileCache::page_size);
        let fits = |&total: &usize| {
            total >= tile_capacity_bytes + Budget::new(total).page_capacity_bytes().max(page_size)
        };
        (1..)
            .map(|mebibytes| mebibytes << 20)
            .find(fits)
            .unwrap_or(usize::MAX)
    }

    /// The hits and misses since the inputs were ready, and all bytes that have been loaded.
    pub fn page_stats(&self) -> cache::Stats {
        let Some(mut stats) = self.pages.as_ref().map(FileCache::stats) else {
            return cache::Stats::default();
        };
        stats.hits -= self.opening.hits;
        stats.misses -= self.opening.misses;
        stats
    }
}
