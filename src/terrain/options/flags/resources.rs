//! The memory and the threads that a conversion may use.

use std::{num::NonZero, thread};

use crate::FileCache;
use crate::error::Result;
use clap::value_parser;

use super::{size::Size, usage};

pub const CACHE_DEFAULT: &str = "64MiB";
pub const PAGE_SIZE_DEFAULT: &str = "16KiB";

/// More than any machine has processors.
pub const THREADS_MAX: u16 = 1024;

/// `--cache`, `--page-size` and `--threads`, to be flattened into a command's arguments.
#[derive(clap::Args, Clone, Copy, Debug)]
pub struct Resources {
    /// Memory for the page cache, one page or more; the rest takes at most 64MiB
    #[arg(
        long,
        value_name = "SIZE",
        default_value = CACHE_DEFAULT,
        allow_hyphen_values = true
    )]
    pub cache: Size,
    /// The cache's pages: a power of two from 512 to 16MiB
    #[arg(long, value_name = "SIZE", default_value = PAGE_SIZE_DEFAULT, allow_hyphen_values = true)]
    pub page_size: Size,
    /// Threads that read and pack tiles, up to 1024 [default: one for each processor]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=i64::from(THREADS_MAX)))]
    pub threads: Option<u16>,
}

impl Resources {
    pub fn build_cache(self) -> Result<FileCache> {
        let builder = FileCache::builder()
            .capacity_bytes(self.cache.in_memory())
            .page_size(self.page_size.in_memory());
        builder.build().map_err(usage)
    }

    pub fn threads(self) -> usize {
        threads_or_processors(self.threads)
    }
}

pub fn threads_or_processors(threads: Option<u16>) -> usize {
    let processors = || thread::available_parallelism().map_or(1, NonZero::get);
    threads.map_or_else(processors, usize::from)
}
