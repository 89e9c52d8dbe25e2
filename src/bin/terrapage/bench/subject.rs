//! A contender, set up for one run.

use std::{hint::black_box, io, sync::Arc};

use anyhow::Result;
use memmap2::MmapMut;
use terrapage::file::ReadRequest;
use terrapage::{CachedFile, File, FileCache, FileFlags, cache::Stats};

use super::case::{CacheSettings, Case, Contender, State};
use super::contents::BLOCK;
use super::{rig::Rig, warm_up};

pub enum Subject {
    Cached(Box<CachedFile>),
    Plain(Arc<dyn File>),
    Mapped(MmapMut),
}

impl Subject {
    /// The system's cache is the caller's to prepare.
    pub fn new(rig: &Rig, case: &Case) -> Result<Self> {
        if case.contender == Contender::Mmap {
            let map = rig.scratch.map()?;
            if case.state == State::Warm {
                // A mapping is warm once its pages are in the process's tables.
                black_box(map.iter().step_by(BLOCK).max());
            }
            return Ok(Self::Mapped(map));
        }
        let flags = if case.contender.is_direct() {
            FileFlags::DIRECT
        } else {
            FileFlags::empty()
        };
        let device = rig.open(flags, case.queue_depth)?;
        let Some(settings) = case.cache else {
            return Ok(Self::Plain(device));
        };
        let cache = build_cache(rig, settings)?;
        Ok(Self::Cached(Box::new(match case.state {
            State::Cold => CachedFile::new(device, &cache)?,
            State::Warm => warm_up::warmed(device, &cache, case.workload, &rig.contents)?,
        })))
    }

    pub fn read(&self, buf: &mut [u8], offset: u64) -> io::Result<()> {
        match self {
            Self::Cached(file) => return file.read_exact_at(buf, offset),
            Self::Plain(file) => return file.read_exact_at(buf, offset),
            Self::Mapped(map) => buf.copy_from_slice(&map[offset as usize..][..buf.len()]),
        }
        Ok(())
    }

    /// Reads in one batch where the contender has batches.
    pub fn read_many<'a>(
        &self,
        mut reads: impl Iterator<Item = (&'a mut [u8], u64)>,
    ) -> io::Result<()> {
        match self {
            Self::Cached(file) => read_batch(file, reads),
            _ => reads.try_for_each(|(buf, offset)| self.read(buf, offset)),
        }
    }

    pub fn write(&mut self, buf: &[u8], offset: u64) -> io::Result<()> {
        match self {
            Self::Cached(file) => return file.write_all_at(buf, offset),
            Self::Plain(file) => return file.write_all_at(buf, offset),
            Self::Mapped(map) => map[offset as usize..][..buf.len()].copy_from_slice(buf),
        }
        Ok(())
    }

    pub fn sync(&self) -> io::Result<()> {
        match self {
            Self::Cached(file) => file.sync(),
            Self::Plain(file) => file.sync(),
            Self::Mapped(map) => map.flush(),
        }
    }

    pub fn stats(&self) -> Option<Stats> {
        match self {
            Self::Cached(file) => Some(file.cache().stats()),
            _ => None,
        }
    }
}

/// Fills each buffer from its offset. A short read is left to the check of the bytes.
pub fn read_batch<'a>(
    file: &impl File,
    reads: impl Iterator<Item = (&'a mut [u8], u64)>,
) -> io::Result<()> {
    let mut batch: Vec<_> = reads
        .map(|(buf, offset)| ReadRequest::new(buf, offset))
        .collect();
    file.read_batch(&mut batch);
    batch
        .into_iter()
        .try_for_each(|read| read.into_result().map(drop))
}

fn build_cache(rig: &Rig, settings: CacheSettings) -> terrapage::Result<FileCache> {
    let builder = FileCache::builder()
        .capacity_bytes(settings.cache_bytes.in_memory())
        .page_size(settings.page_size.in_memory())
        .read_ahead(settings.read_ahead)
        .dirty_percent(settings.dirty_percent);
    match rig.is_simulated() {
        // With no threads of its own, the cache does the same in every simulation.
        true => builder.io_threads(0).build(),
        false => builder.build(),
    }
}
