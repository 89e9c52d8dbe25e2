//! How one band of an image is cut into chunks, which are strips or tiles, and where those lie.

use std::{fmt, ops::Range, sync::Arc};

use super::codec::Compression;
use super::directory::{Container, Directory, Field, corrupt};
use super::row::RowFormat;
use super::tag;
use crate::error::{Error, ErrorKind, Result};
use crate::sys::lock::Mutex;
use crate::terrain::model::{Description, Raster, Window};

/// The longest row of a chunk, which is decoded in one piece. One of the whole Earth at an arc
/// second has 5 MiB.
const ROW_LEN_MAX: u64 = 16 << 20;

/// The largest LERC or WebP chunk, decoded, as that cannot be streamed: 2048 x 2048 of `float64`.
const LERC_LEN_MAX: u64 = 32 << 20;

/// So many entries of the chunk tables are read at a time.
const BATCH_LEN: u64 = 1024;

/// Opening checks that the file holds its last so many chunks. Writers store them in order, and
/// the whole table of a huge remote file would take long to fetch.
const CHECKED_CHUNKS: u64 = 32 << 10;

/// A file of any length may unpack to this, as one of flat LERC tiles does. It takes seconds to read.
const PLAUSIBLE_LEN: u64 = 4 << 30;

pub(super) struct Layout {
    /// The opener's lock for decoding a large chunk.
    pub large_chunk: Arc<Mutex<()>>,
    pub container: Container,
    pub width: u32,
    pub height: u32,
    pub chunk_width: u32,
    pub chunk_height: u32,
    pub is_tiled: bool,
    pub compression: Compression,
    pub format: RowFormat,
    offsets: Field,
    /// Old uncompressed files have none.
    lengths: Option<Field>,
    /// The index of the band's first chunk.
    first_chunk: u64,
    /// The number of chunks in all bands together.
    chunk_count: u64,
    /// The offset and the length of a chunk that holds only voids, if many entries of the table point to it.
    /// Those entries count as sparse.
    shared_void: Option<(u64, u64)>,
}

/// A strip or a tile that the file stores.
#[derive(Clone, Copy)]
pub(super) struct Chunk {
    pub index: u64,
    /// Its samples, without the padding beyond the image.
    pub window: Window,
    pub offset: u64,
    pub len: u64,
    is_tile: bool,
}

impl fmt::Display for Chunk {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = if self.is_tile { "tile" } else { "strip" };
        write!(f, "{kind} {}", self.index)
    }
}

impl Layout {
    /// Of `band`, counted from 0.
    pub fn read(
        directory: &Directory,
        band: u64,
        nodata: Option<f64>,
        large_chunk: Arc<Mutex<()>>,
    ) -> Result<Self> {
        let (width, height) = sides(directory, "the image", tag::WIDTH, tag::HEIGHT)?;
        let is_tiled = directory.field(tag::TILE_WIDTH).is_some();
        let (chunk_width, chunk_height) = match is_tiled {
            true => sides(directory, "a tile", tag::TILE_WIDTH, tag::TILE_HEIGHT)?,
            false => {
                let rows = directory.integer(tag::ROWS_PER_STRIP)?;
                let rows = rows.filter(|rows| (1..height.into()).contains(rows));
                (width, rows.map_or(height, |rows| rows as u32))
            }
        };
        let compression = Compression::read(directory)?;
        let (bands, planes) = bands_and_planes(directory, band)?;
        let (channels, channel, plane) = (bands / planes, band / planes, band % planes);
        let per_plane =
            u64::from(width.div_ceil(chunk_width)) * u64::from(height.div_ceil(chunk_height));
        let either = |of_tiles, of_strips| directory.field(of_tiles).or(directory.field(of_strips));
        let mut layout = Self {
            shared_void: None,
            large_chunk,
            container: directory.container.clone(),
            width,
            height,
            chunk_width,
            chunk_height,
            is_tiled,
            compression,
            format: RowFormat::read(directory, compression, channels as usize, channel as usize)?,
            offsets: either(tag::TILE_OFFSETS, tag::STRIP_OFFSETS)
                .ok_or_else(|| corrupt("it does not say where its strips or tiles are"))?,
            lengths: either(tag::TILE_LENGTHS, tag::STRIP_LENGTHS),
            first_chunk: per_plane.saturating_mul(plane),
            chunk_count: per_plane.saturating_mul(planes),
        };
        layout.check_sizes()?;
        layout.shared_void = nodata
            .map(|nodata| layout.find_shared_void(nodata))
            .transpose()?
            .flatten();
        layout.check_last_chunks()?;
        Ok(layout)
    }

    fn check_sizes(&self) -> Result<()> {
        let (width, height, needed) = (self.width, self.height, self.chunk_count);
        let listed = match (self.lengths, self.compression) {
            (Some(lengths), _) => lengths.count.min(self.offsets.count),
            (None, Compression::None) => self.offsets.count,
            (None, _) => return Err(corrupt("it does not say how long its strips or tiles are")),
        };
        if listed < needed {
            return Err(corrupt(format!(
                "{width} x {height} samples need {needed} strips or tiles, but it lists {listed}"
            )));
        }
        let (row_len, rows) = (self.row_len(), u64::from(self.chunk_height));
        let (what, len, limit) = match self.compression {
            Compression::Lerc(_) if row_len <= ROW_LEN_MAX => {
                ("a LERC strip or tile", row_len * rows, LERC_LEN_MAX)
            }
            Compression::WebP if row_len <= ROW_LEN_MAX => {
                ("a WebP strip or tile", row_len * rows, LERC_LEN_MAX)
            }
            _ => ("a row", row_len, ROW_LEN_MAX),
        };
        if len.max(self.chunk_width.into()) > limit {
            let message = format!(
                "{what} of its {width} x {height} samples takes {len} bytes, and the limit is {limit}"
            );
            return Err(
                Error::new(ErrorKind::TooLarge, message).with_remedy("store it in smaller tiles")
            );
        }
        Ok(())
    }

    /// Finds a chunk of voids that several entries share. It looks among the last and the first chunks, where a
    /// map with much empty space has some of it.
    fn find_shared_void(&self, nodata: f64) -> Result<Option<(u64, u64)>> {
        let end = self.chunk_count;
        for indexes in [end.saturating_sub(BATCH_LEN)..end, 0..end.min(BATCH_LEN)] {
            let chunks = self.stored(indexes)?;
            let is_shared =
                |pair: &&[Chunk]| (pair[0].offset, pair[0].len) == (pair[1].offset, pair[1].len);
            let Some(&[chunk, _]) = chunks.windows(2).find(is_shared) else {
                continue;
            };
            let window = Window::new(0, 0, self.chunk_width, self.chunk_height);
            if !self.is_tiled || self.decoded_len(window) > LERC_LEN_MAX {
                break;
            }
            let mut is_void = true;
            self.decode(&Chunk { window, ..chunk }, None, |row| {
                let mut samples = Raster::zeroed(window.width, 1, self.format.sample_type)?;
                samples.as_bytes_mut().copy_from_slice(row);
                is_void &= samples.with_nodata(Some(nodata)).is_void();
                Ok(())
            })?;
            return Ok(is_void.then_some((chunk.offset, chunk.len)));
        }
        Ok(None)
    }

    fn check_last_chunks(&self) -> Result<()> {
        let (end, mut rows) = (self.chunk_count, 0);
        for start in (end.saturating_sub(CHECKED_CHUNKS)..end).step_by(BATCH_LEN as usize) {
            let chunks = self.stored(start..end.min(start + BATCH_LEN))?;
            rows += chunks
                .iter()
                .map(|it| u64::from(it.window.height))
                .sum::<u64>();
        }
        // Chunks may share their bytes, so that each can be plausible and the whole absurd.
        let (claimed, len) = (self.row_len().saturating_mul(rows), self.container.len);
        if claimed
            > len
                .saturating_mul(Compression::Zstd.expansion_max())
                .max(PLAUSIBLE_LEN)
        {
            let message = format!("its {len} bytes are too few for the {claimed} that it claims");
            return Err(corrupt(message));
        }
        Ok(())
    }

    pub fn window(&self) -> Window {
        Window::new(0, 0, self.width, self.height)
    }

    pub fn largest_chunk(&self) -> Window {
        Window::new(
            0,
            0,
            self.chunk_width.min(self.width),
            self.chunk_height.min(self.height),
        )
    }

    /// The bytes of one row of a chunk, before compression.
    pub fn row_len(&self) -> u64 {
        self.format.stored_len(self.chunk_width.into())
    }

    fn chunks_across(&self) -> u64 {
        self.width.div_ceil(self.chunk_width).into()
    }

    /// The stored chunks that `window` touches, a batch at a time. Sparse ones are left out.
    pub fn chunks_in(&self, window: Window) -> impl Iterator<Item = Result<Vec<Chunk>>> {
        let span = |of: Range<i64>, side: u32| {
            of.start as u64 / u64::from(side)..(of.end as u64).div_ceil(side.into())
        };
        let columns = span(window.columns(), self.chunk_width);
        let rows = span(window.rows(), self.chunk_height);
        let across = self.chunks_across();
        // Whole rows of chunks, as strips are, follow each other in the tables.
        let (run_len, runs) = match columns.end - columns.start {
            len if len == across => (len * (rows.end - rows.start), rows.start..rows.start + 1),
            len => (len, rows),
        };
        runs.flat_map(move |row| {
            let start = self.first_chunk + row * across + columns.start;
            let end = start + run_len;
            let batches = (start..end).step_by(BATCH_LEN as usize);
            batches.map(move |from| self.stored(from..end.min(from + BATCH_LEN)))
        })
    }

    /// Those of `indexes` that are not sparse. It fails if the file lacks a byte of one.
    pub fn stored(&self, indexes: Range<u64>) -> Result<Vec<Chunk>> {
        let read = |field| self.container.integers(field, indexes.clone());
        let (offsets, lengths) = (read(self.offsets)?, self.lengths.map(read).transpose()?);
        let mut chunks = Vec::new();
        for (at, (index, offset)) in indexes.zip(offsets).enumerate() {
            let len = lengths.as_ref().map(|lengths| lengths[at]);
            let is_listed = offset != 0 || len.is_some_and(|len| len != 0);
            if is_listed
                && self
                    .shared_void
                    .is_none_or(|void| Some(void) != len.map(|len| (offset, len)))
            {
                chunks.extend(self.chunk(index, offset, len)?);
            }
        }
        Ok(chunks)
    }

    fn chunk(&self, index: u64, offset: u64, len: Option<u64>) -> Result<Option<Chunk>> {
        let across = self.chunks_across();
        let place = index % (across * u64::from(self.height.div_ceil(self.chunk_height)));
        let x = (place % across) as i64 * i64::from(self.chunk_width);
        let y = (place / across) as i64 * i64::from(self.chunk_height);
        let padded = Window::new(x, y, self.chunk_width, self.chunk_height);
        let window = padded.intersection(self.window()).unwrap_or_default();
        let plain_len = self.row_len() * u64::from(window.height);
        let chunk = Chunk {
            index,
            window,
            offset,
            len: match len {
                // Careless writers of one strip get its length wrong, which libtiff forgives.
                Some(len) if self.is_tiled || self.chunk_count > 1 || offset == 0 => len,
                Some(len) if self.compression != Compression::None => match len {
                    0 => self.container.len.saturating_sub(offset).max(1),
                    len => len,
                },
                _ => plain_len,
            },
            is_tile: self.is_tiled,
        };
        if chunk.len == 0 {
            return Ok(None);
        }
        if offset == 0 {
            return Err(corrupt(format!("{chunk} has a length but no place")));
        }
        if chunk.len.saturating_mul(self.compression.expansion_max()) < plain_len {
            let len = chunk.len;
            let message =
                format!("{chunk} has {len} bytes, too few for the {plain_len} of its {window}");
            return Err(corrupt(message));
        }
        self.container.check(offset, chunk.len, chunk)?;
        Ok(Some(chunk))
    }
}

fn sides(directory: &Directory, what: &str, width: u16, height: u16) -> Result<(u32, u32)> {
    let side = |tag| directory.integer(tag).map(Option::unwrap_or_default);
    let (width, height, limit) = (side(width)?, side(height)?, Description::SIDE_MAX);
    let claim = format!("{what} claims {width} x {height} samples");
    if width.min(height) == 0 {
        Err(corrupt(claim))
    } else if width.max(height) > limit.into() {
        let message = format!("{claim}, and the limit is {limit} a side");
        Err(Error::new(ErrorKind::TooLarge, message))
    } else {
        Ok((width as u32, height as u32))
    }
}

/// The number of bands, and of the planes that they lie in: one for all, or one for each.
fn bands_and_planes(directory: &Directory, band: u64) -> Result<(u64, u64)> {
    let bands = directory.integer(tag::SAMPLES_PER_PIXEL)?.unwrap_or(1);
    if !(1..=u16::MAX.into()).contains(&bands) {
        return Err(corrupt(format!("it claims {bands} bands")));
    }
    if band >= bands {
        let message = format!("there is no band {}: it has {bands}", band + 1);
        return Err(Error::invalid_input(message));
    }
    let is_planar = directory.integer(tag::PLANAR_CONFIGURATION)? == Some(2);
    Ok((bands, if is_planar { bands } else { 1 }))
}
