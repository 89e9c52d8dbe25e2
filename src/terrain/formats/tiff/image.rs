//! Reading windows of one image, in fixed memory and with each chunk decoded about once.
//!
//! Uncompressed samples are read in place. Tiles of a usual size go through the cache of decoded
//! chunks. Strips would not stay there until the next window that needs them, and giant chunks
//! would not fit, so both go through the temporary file.

use std::{collections::BTreeMap, sync::Arc};

use super::codec::Compression;
use super::directory::{Directory, corrupt};
use super::layout::{Chunk, Layout};
use super::spooled::SpooledChunks;
use crate::error::Result;
use crate::file::ReadRequest;
use crate::sys::memory::prefetch_item;
use crate::terrain::formats::Context;
use crate::terrain::model::sample::with_sample_type;
use crate::terrain::model::{Raster, Window};
use crate::terrain::tiles::DecodedTiles;

/// How many rows ahead a tile is prefetched. A window takes a piece of each row, which the processor does not
/// foresee.
const ROWS_AHEAD: usize = 8;

/// The largest chunk for the cache, a quarter of the shared one: 1024 x 1024 of `float32`.
const CACHED_LEN_MAX: u64 = 4 << 20;

/// A longer tile is as good as a strip.
const CACHED_SIDE_MAX: u32 = 2048;

/// A window of no more samples asks for the height at a point, which is not worth a temporary file.
const POINT_AREA_MAX: u64 = 16;

/// So many bytes of uncompressed rows are asked for together, so that their misses overlap.
const BATCH_LEN: usize = 1 << 20;

/// This many bytes of compressed chunks are fetched together: a tile and its neighbours, or several requests
/// for each connection.
const FETCH_LEN: u64 = 2 << 20;

pub(super) struct Image {
    pub layout: Layout,
    decoded: DecodedTiles,
    spooled: SpooledChunks,
}

impl Image {
    /// Of `band`, counted from 0.
    pub fn open(
        directory: &Directory,
        band: u64,
        nodata: Option<f64>,
        context: &Context,
    ) -> Result<Self> {
        let large_chunk = context.settings.large_chunk.clone();
        Ok(Self {
            layout: Layout::read(directory, band, nodata, large_chunk)?,
            decoded: DecodedTiles::new(&context.settings.tile_cache()?),
            spooled: SpooledChunks::new(context.spooler(), context.name()),
        })
    }

    pub fn size(&self) -> (u32, u32) {
        (self.layout.width, self.layout.height)
    }

    /// Whether `window` touches a chunk that is not sparse.
    pub fn is_stored(&self, window: Window) -> Result<bool> {
        for chunks in self.layout.chunks_in(window) {
            if !chunks?.is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The samples in `window`, which lies within the image. Its voids are the sparse chunks.
    pub fn read(&self, window: Window) -> Result<Raster> {
        let layout = &self.layout;
        let raster = Raster::void(window.width, window.height, layout.format.sample_type)?;
        let mut target = Target { raster, window };
        for chunks in layout.chunks_in(window) {
            let chunks = chunks?;
            if self.is_plain() {
                self.read_in_place(&chunks, &mut target)?;
            } else if self.is_cached(window) {
                chunks
                    .iter()
                    .try_for_each(|chunk| self.read_cached(chunk, &mut target))?;
            } else {
                (chunks.iter()).try_for_each(|chunk| self.read_spooled(chunk, &mut target))?;
            }
        }
        Ok(target.raster.tidied())
    }

    /// Decodes the chunks that `windows` lack, as far as the cache has room, with their bytes fetched together.
    pub fn preload(&self, windows: &[Window]) -> Result<()> {
        let layout = &self.layout;
        if self.is_plain() || !windows.iter().all(|&window| self.is_cached(window)) {
            return Ok(());
        }
        let room = self
            .decoded
            .room_ahead(layout.decoded_len(layout.largest_chunk()) as usize);
        let mut wanted = BTreeMap::new();
        for chunks in windows.iter().flat_map(|&window| layout.chunks_in(window)) {
            let room = room - wanted.len();
            wanted.extend(
                chunks?
                    .into_iter()
                    .take(room)
                    .map(|chunk| (chunk.index, chunk)),
            );
        }
        wanted.retain(|&index, chunk| chunk.len <= FETCH_LEN && !self.decoded.contains(index));
        let (mut chunks, mut batch) = (wanted.into_values().peekable(), Vec::new());
        while chunks.peek().is_some() {
            let mut len = 0;
            while let Some(chunk) = chunks.next_if(|chunk| len + chunk.len <= FETCH_LEN) {
                batch.push((chunk, vec![0; chunk.len as usize]));
                len += chunk.len;
            }
            self.fetch(
                batch
                    .iter_mut()
                    .map(|(chunk, bytes)| (&mut bytes[..], chunk.offset)),
            )?;
            for (chunk, bytes) in batch.drain(..) {
                self.decode(&chunk, Some(&bytes))?;
            }
        }
        Ok(())
    }

    fn is_plain(&self) -> bool {
        self.layout.compression == Compression::None && self.layout.format.bits.is_multiple_of(8)
    }

    /// Whether the chunks of `window` go through the cache.
    fn is_cached(&self, window: Window) -> bool {
        let layout = &self.layout;
        let (width, height) = (layout.chunk_width, layout.chunk_height);
        let fits = |window| layout.decoded_len(window) <= CACHED_LEN_MAX;
        let is_usual_tile = layout.is_tiled && width.max(height) <= CACHED_SIDE_MAX;
        fits(layout.window())
            || fits(Window::new(0, 0, width, height))
                && (is_usual_tile || window.area() <= POINT_AREA_MAX)
    }

    /// The samples of `chunk`, from the cache, or else from its `fetched` bytes or from the file.
    fn decode(&self, chunk: &Chunk, fetched: Option<&[u8]>) -> Result<Arc<Raster>> {
        self.decoded.get_or_decode(chunk.index, || {
            let Window { width, height, .. } = chunk.window;
            let (mut raster, mut done) = (
                Raster::zeroed(width, height, self.layout.format.sample_type)?,
                0,
            );
            self.layout.decode(chunk, fetched, |row| {
                raster.as_bytes_mut()[done..][..row.len()].copy_from_slice(row);
                done += row.len();
                Ok(())
            })?;
            Ok(raster)
        })
    }

    /// Fills each buffer from its offset, in one batch.
    fn fetch<'a>(&self, reads: impl Iterator<Item = (&'a mut [u8], u64)>) -> Result<()> {
        let (lens, mut requests): (Vec<_>, Vec<_>) = reads
            .map(|(buf, at)| (buf.len(), ReadRequest::new(buf, at)))
            .unzip();
        self.layout.container.file.read_batch(&mut requests);
        for (request, len) in requests.into_iter().zip(lens) {
            if request.into_result()? < len {
                return Err(corrupt("the file has become shorter since it was opened"));
            }
        }
        Ok(())
    }

    fn read_cached(&self, chunk: &Chunk, to: &mut Target) -> Result<()> {
        let decoded = self.decode(chunk, None)?;
        let size = decoded.sample_type().size();
        let ahead = ROWS_AHEAD * chunk.window.width as usize * size;
        for line in lines(chunk, to.window) {
            let samples = to.claim(line);
            let start = index_in(chunk.window, line) as usize * size;
            (0..samples.len())
                .step_by(64)
                .for_each(|at| prefetch_item(decoded.as_bytes(), start + ahead + at));
            samples.copy_from_slice(&decoded.as_bytes()[start..][..samples.len()]);
        }
        Ok(())
    }

    fn read_spooled(&self, chunk: &Chunk, to: &mut Target) -> Result<()> {
        let offset = self.spooled.place(&self.layout, chunk)?;
        let size = self.layout.format.sample_type.size() as u64;
        lines(chunk, to.window).try_for_each(|line| {
            let start = offset + index_in(chunk.window, line) * size;
            self.spooled.read(to.claim(line), start)
        })
    }

    fn read_in_place(&self, chunks: &[Chunk], to: &mut Target) -> Result<()> {
        let (layout, window) = (&self.layout, to.window);
        let stored_len = |line: Window| layout.format.stored_len(line.width.into()) as usize;
        let mut places = chunks.iter().flat_map(|chunk| {
            lines(chunk, window).map(|line| {
                let within = line.relative_to(chunk.window.x, chunk.window.y);
                let row = chunk.offset + within.y as u64 * layout.row_len();
                (line, row + layout.format.stored_len(within.x as u64))
            })
        });
        // No line is longer than this, and a request costs as much memory as a short one.
        let stride = stored_len(Window::new(0, 0, window.width.min(layout.chunk_width), 1));
        let batch_lines = (BATCH_LEN / stride.max(256)).max(1);
        let mut buffer = Vec::new();
        loop {
            let batch: Vec<_> = places.by_ref().take(batch_lines).collect();
            if batch.is_empty() {
                return Ok(());
            }
            buffer.resize(batch.len() * stride, 0);
            self.fetch(
                buffer
                    .chunks_mut(stride)
                    .zip(&batch)
                    .map(|(row, &(line, at))| (&mut row[..stored_len(line)], at)),
            )?;
            for (row, &(line, _)) in buffer.chunks_mut(stride).zip(&batch) {
                layout
                    .format
                    .decode(&mut row[..stored_len(line)], to.claim(line));
            }
        }
    }
}

/// The raster of a window, which starts as voids.
struct Target {
    raster: Raster,
    window: Window,
}

impl Target {
    /// Marks the samples of `line` as not void, and returns their bytes to be filled.
    fn claim(&mut self, line: Window) -> &mut [u8] {
        let start = index_in(self.window, line) as usize;
        let range = start..start + line.width as usize;
        with_sample_type!(self.raster.sample_type(), T => {
            let (samples, voids) = self.raster.parts_mut::<T>();
            voids[range.clone()].fill(false);
            bytemuck::cast_slice_mut(&mut samples[range])
        })
    }
}

/// The parts of the rows of `chunk` that lie in `window`.
fn lines(chunk: &Chunk, window: Window) -> impl Iterator<Item = Window> + use<> {
    let part = chunk.window.intersection(window).unwrap_or_default();
    (part.rows()).map(move |y| Window::new(part.x, y, part.width, 1))
}

/// How many samples of `window` come before `line`.
fn index_in(window: Window, line: Window) -> u64 {
    ((line.y - window.y) * i64::from(window.width) + line.x - window.x) as u64
}
