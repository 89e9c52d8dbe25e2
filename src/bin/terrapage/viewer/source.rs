//! From the arguments that `view` and `fly` share to a dataset and its caches.

use std::{ffi::OsString, path::PathBuf, sync::Arc};

use anyhow::Result;
use clap::value_parser;
use terrapage::fs::{Case, FileSystem, Path, Registry};
use terrapage::store::BlockStorage;
use terrapage::terrain::streamer::Budget;
use terrapage::terrain::{Dataset, Heightmap};
use terrapage::{DiskFile, File, FileCache, FileFlags, cache, file::FileExt};

use crate::terrain_input::{self, ReadFlags};
use crate::{failure, input, progress, size::Size, synthetic};

/// More only crowd the processors, and the server.
const THREADS_MAX: i64 = 128;

#[derive(clap::Args, Debug)]
pub struct SourceArgs {
    /// Elevation files, folders, wildcards or URLs, merged in order [default: synthetic terrain]
    #[arg(value_name = "INPUT")]
    inputs: Vec<OsString>,
    /// Memory for pages and decoded tiles together, one page or more [default: 32MiB; 128MiB in a
    /// window]
    #[arg(long, value_name = "SIZE", allow_hyphen_values = true)]
    cache: Option<Size>,
    /// A power of two from 512 to 16MiB
    #[arg(
        long,
        value_name = "SIZE",
        default_value = "16KiB",
        allow_hyphen_values = true
    )]
    page_size: Size,
    /// Threads that load and decode tiles, up to 128
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = value_parser!(u16).range(1..=THREADS_MAX))]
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

/// A dataset, and what a streamer may spend on it.
pub struct Source {
    pub dataset: Dataset,
    /// As the user gave it, or `None` for the synthetic terrain.
    pub name: Option<String>,
    /// The local files that it was built from.
    pub files: Vec<PathBuf>,
    /// `None` with `--no-cache`.
    pub pages: Option<FileCache>,
    pub tile_capacity_bytes: usize,
    pub threads: u16,
}

impl SourceArgs {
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
        let paths = self.inputs.iter().map(|input| input::parse_path(input));
        Ok(Plan {
            args: self,
            paths: paths.collect::<Result<_>>()?,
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

    /// Opens a dataset where it lies, and builds a temporary one of anything else.
    pub fn open(self) -> Result<Source> {
        let (file, files) = match self.lone_dataset()? {
            Some(file) => (file, Vec::new()),
            None => self.build()?,
        };
        let dataset = match &self.pages {
            Some(cache) => Dataset::open(file, cache)?,
            // A dataset reads only through a cache. One of a single page keeps nothing.
            None => Dataset::open(file, &Budget::new(0).page_cache().build()?)?,
        };
        let name = self
            .paths
            .split_first()
            .map(|(first, rest)| match rest.len() {
                0 => first.to_string(),
                more => format!("{first} and {more} more"),
            });
        Ok(Source {
            dataset,
            name,
            files,
            pages: self.pages,
            tile_capacity_bytes: self.tile_capacity_bytes,
            threads: self.args.threads,
        })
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
        if !is_worth_a_look || read.entry.is_some() || read.band.is_some_and(|band| band > 1) {
            return Ok(None);
        }
        let (file, mut start) = (Registry::new().open(path, FileFlags::READ)?, [0; 4]);
        // If this read fails, so will the readers', which can say why.
        let is_dataset =
            file.read_exact_at(&mut start, 0).is_ok() && BlockStorage::has_signature(&start);
        Ok(is_dataset.then_some(file))
    }

    /// The file has no name, so nothing is left however the program ends.
    fn build(&self) -> Result<(Arc<dyn File>, Vec<PathBuf>)> {
        let cache = input::one_pass_cache()?;
        let (files, map): (_, Arc<dyn Heightmap>) = match &self.args.inputs[..] {
            [] => (Vec::new(), Arc::new(synthetic::terrain())),
            inputs => {
                let found = self.args.read.find(inputs, &cache)?;
                (
                    terrain_input::local_files(&found),
                    terrain_input::merge(found.maps)?,
                )
            }
        };
        let file = Arc::new(DiskFile::temporary()?);
        progress::shown(|progress| {
            Dataset::builder()
                .progress(progress)
                .create(&*map, file.clone(), &cache)
        })?;
        Ok((Arc::new(file.read_only()), files))
    }
}

impl Source {
    /// That of both caches, or `None` with `--no-cache`.
    pub fn cache_bytes(&self) -> Option<usize> {
        Some(self.pages.as_ref()?.capacity_bytes() + self.tile_capacity_bytes)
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

    pub fn page_stats(&self) -> cache::Stats {
        self.pages
            .as_ref()
            .map(FileCache::stats)
            .unwrap_or_default()
    }
}
