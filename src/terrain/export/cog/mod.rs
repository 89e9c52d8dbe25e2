//! Cloud-Optimized GeoTIFF.
//!
//! Such a file starts with its directories and its coarsest level, which are known last. So each
//! level is compressed into a scratch file while the next is averaged from it, and the file is then
//! put together.

mod assemble;
mod directory;
mod encode;
mod nodata;
mod reduce;
mod store;

use std::{iter, thread};

use parking_lot::Mutex;

use super::ExportJob;
use crate::error::{Error, ErrorKind, Result};
use crate::file::File;
use crate::terrain::{Description, Heightmap, HeightmapExt, Layer, Raster, Window};
use encode::Encoder;
use nodata::Storage;
use reduce::Reduction;
use store::{StagedLevel, TileStore};

const TILE_SIDE: u32 = 256;

/// The unit of work: four tiles, which make one of the next level.
const BLOCK_SIDE: u32 = 2 * TILE_SIDE;

/// A TIFF lists even its empty tiles. This many take 3 GiB, and are 4 million samples squared.
const TILES_MAX: u64 = 1 << 28;

/// What all threads together may hold, so that many cores do not mean much memory.
const WORKING_BYTES: usize = 32 << 20;

/// Writes the elevation of `map` to `out`, in place of what that holds.
pub(crate) fn write(map: &dyn Heightmap, out: &dyn File, job: &ExportJob) -> Result<()> {
    let description = map.description();
    description.check()?;
    let (width, height) = (description.width, description.height);
    if count_of(description.window(), TILE_SIDE) > TILES_MAX {
        let message = format!(
            "{width} x {height} samples are more than the {TILES_MAX} tiles that a GeoTIFF can \
             list; write a coarser level, or a .tpg"
        );
        return Err(Error::new(ErrorKind::TooLarge, message).context(out.name()));
    }
    let map_tags = directory::map_tags(description).map_err(|error| error.context(out.name()))?;
    let attempt = |storage| compress_levels(map, storage, job).map(|levels| (storage, levels));
    // A height equals the map's own nodata value only after a merge of unlike files. Starting again
    // then is cheaper than reading every map twice.
    let (storage, levels) = match Storage::own(description).map(attempt) {
        Some(Ok(done)) => done,
        Some(Err(error)) if error.kind() != ErrorKind::Changed => return Err(error),
        _ => attempt(Storage::free(map, job)?)?,
    };
    assemble::write(&levels, storage, &map_tags, out, &job.progress)
}

/// The tiles of each level, from the full resolution to the first that is one tile.
fn compress_levels(
    map: &dyn Heightmap,
    storage: Storage,
    job: &ExportJob,
) -> Result<Vec<TileStore>> {
    let halved = |all: &Window| {
        let half = Window::new(0, 0, all.width.div_ceil(2), all.height.div_ceil(2));
        (all.width.max(all.height) > TILE_SIDE).then_some(half)
    };
    let sizes: Vec<_> = iter::successors(Some(map.description().window()), halved).collect();
    let blocks = sizes.iter().map(|&all| count_of(all, BLOCK_SIDE)).sum();
    job.progress.begin("compressing tiles", Some(blocks))?;
    let (mut levels, mut staged) = (Vec::new(), None::<StagedLevel>);
    for all in &sizes {
        let next = halved(all).map(|half| {
            let name = &map.description().name;
            let description = Description::new(name, half.width, half.height, storage.sample_type);
            StagedLevel::new(description, storage, &job.cache)
        });
        let pass = Pass {
            source: staged.as_ref().map_or(map, |staged| staged),
            storage,
            tiles: TileStore::new(*all, &job.cache)?,
            next: next.transpose()?,
        };
        let encoder = || Encoder::new(storage);
        for_each_block(pass.source, job, encoder, |encoder, block| {
            pass.take(encoder, block)
        })?;
        levels.push(pass.tiles);
        staged = pass.next;
    }
    Ok(levels)
}

/// The work on one level.
struct Pass<'a> {
    source: &'a dyn Heightmap,
    storage: Storage,
    tiles: TileStore,
    next: Option<StagedLevel>,
}

impl Pass<'_> {
    fn take(&self, encoder: &mut Encoder, block: Window) -> Result<()> {
        let reduction = Reduction::new(self.source.description().window(), block);
        let window = reduction.source();
        let raster = self.source.read(Layer::Elevation, window)?;
        if is_void(&raster) {
            return Ok(());
        }
        let raster = raster.converted(self.storage.sample_type, 1.0, 0.0)?;
        for part in block.pieces(TILE_SIDE, TILE_SIDE) {
            let padded = Window::new(part.x, part.y, TILE_SIDE, TILE_SIDE);
            let mut tile = raster.crop(padded.relative_to(window.x, window.y))?;
            if is_void(&tile) {
                continue;
            }
            (self.storage.fill_voids(&mut tile, part.area()))
                .map_err(|error| error.context(&self.source.description().name))?;
            self.tiles.put(part, encoder.encode(&tile)?)?;
        }
        match &self.next {
            Some(next) => next.put(
                reduction.target(),
                reduction.average(&raster, self.storage)?,
            ),
            None => Ok(()),
        }
    }
}

fn is_void(raster: &Raster) -> bool {
    raster.void_count() == raster.len()
}

/// How many squares of `side` cover `window`.
fn count_of(window: Window, side: u32) -> u64 {
    u64::from(window.width.div_ceil(side)) * u64::from(window.height.div_ceil(side))
}

/// Calls `work` on several threads for each block of `map` that may have data, and returns the
/// state of each thread. Progress advances by one for every block, empty or not.
fn for_each_block<S: Send>(
    map: &dyn Heightmap,
    job: &ExportJob,
    new_state: impl Fn() -> S + Sync,
    work: impl Fn(&mut S, Window) -> Result<()> + Sync,
) -> Result<Vec<S>> {
    let all = map.description().window();
    // Squares that are still to do, the next one last. It is `None` after a failure.
    let side = all
        .width
        .max(all.height)
        .next_power_of_two()
        .max(BLOCK_SIDE);
    let pending = Mutex::new(Some(vec![Window::new(0, 0, side, side)]));
    let next = || match &mut *pending.lock() {
        Some(squares) => next_block(squares, map, job),
        None => Ok(None),
    };
    let run = || {
        let mut state = new_state();
        while let Some(block) = next()? {
            work(&mut state, block)?;
            job.progress.advance(1)?;
        }
        Ok(state)
    };
    let run = || run().inspect_err(|_| *pending.lock() = None);
    // A block with its voids, twice while it is read; the compressor and the tiles take a megabyte.
    let sample_len = map.description().sample_type.size() + 1;
    let thread_bytes = 2 * sample_len * BLOCK_SIDE.pow(2) as usize + (1 << 20);
    let useful = count_of(all, BLOCK_SIDE).min((WORKING_BYTES / thread_bytes) as u64);
    thread::scope(|scope| {
        let helpers = 1..job.threads.min(useful as usize);
        let helpers: Vec<_> = helpers.map(|_| scope.spawn(run)).collect();
        let own = run();
        let joined = helpers.into_iter().map(|helper| helper.join());
        let joined = joined.map(|it| it.unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        iter::once(own).chain(joined).collect()
    })
}

/// Quarters `squares` down to the next block in Z-order, and drops those that are empty.
fn next_block(
    squares: &mut Vec<Window>,
    map: &dyn Heightmap,
    job: &ExportJob,
) -> Result<Option<Window>> {
    while let Some(square) = squares.pop() {
        let Some(part) = square.intersection(map.description().window()) else {
            continue;
        };
        // The margin is for the samples that a block shares with the one before it.
        let reach = Reduction::new(map.description().window(), part).source();
        if !map.may_have_data(reach)? {
            job.progress.advance(count_of(part, BLOCK_SIDE))?;
        } else if square.width == BLOCK_SIDE {
            return Ok(Some(part));
        } else {
            let first = squares.len();
            squares.extend(square.pieces(square.width / 2, square.width / 2));
            squares[first..].reverse();
        }
    }
    Ok(None)
}
