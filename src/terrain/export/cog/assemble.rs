//! Putting the file together, in the order that lets a reader fetch little:
//!
//! ```text
//! header | GDAL's note | directories, finest first | their tables | tiles, coarsest level first
//! ```
//!
//! Each tile has its length before it and its last 4 bytes again after it, as the note says.

use super::directory::{Directory, Flavor, level_tags};
use super::{nodata::Storage, store::TileStore};
use crate::error::Result;
use crate::file::File;
use crate::progress::Progress;
use crate::terrain::formats::tiff::tag::{self, Values};

/// GDAL reports `LAYOUT=COG` for this. The space at the end lets it turn `NO` into `YES`.
const NOTE: &str = "LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n\
                    BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n ";

/// The leader and the trailer.
const FRAME_LEN: u64 = 8;

/// Writes are gathered up to this length, since the file need not be a cached one.
const WRITE_LEN: usize = 1 << 20;

/// Writes `levels`, which start with the full resolution.
pub(super) fn write(
    levels: &[TileStore],
    storage: Storage,
    map_tags: &[(u16, Values)],
    out: &dyn File,
    progress: &Progress,
) -> Result<()> {
    (storage.check_gaps(levels[0].totals().0 < levels[0].len()))
        .map_err(|error| error.context(out.name()))?;
    let totals = levels.iter().map(TileStore::totals);
    let tiles_len: u64 = totals.map(|(tiles, bytes)| tiles * FRAME_LEN + bytes).sum();
    let mut front = Front::new(levels, storage, map_tags, Flavor::Classic);
    if front.end + tiles_len > u32::MAX.into() {
        front = Front::new(levels, storage, map_tags, Flavor::Big);
    }
    progress.begin("writing the file", Some(tiles_len))?;
    front.write(levels, out, progress)
}

/// All that comes before the tiles.
struct Front {
    flavor: Flavor,
    /// Up to the tables.
    bytes: Vec<u8>,
    /// For each level, where its tiles' offsets and lengths go.
    tables: Vec<[u64; 2]>,
    end: u64,
}

impl Front {
    fn new(
        levels: &[TileStore],
        storage: Storage,
        map_tags: &[(u16, Values)],
        flavor: Flavor,
    ) -> Self {
        let mut bytes = match flavor {
            Flavor::Classic => b"II*\0".to_vec(),
            Flavor::Big => b"II+\0\x08\0\0\0".to_vec(),
        };
        let mut link = bytes.len();
        bytes.extend(flavor.word(0));
        bytes.extend(
            format!(
                "GDAL_STRUCTURAL_METADATA_SIZE={:06} bytes\n{NOTE}",
                NOTE.len()
            )
            .bytes(),
        );
        bytes.resize(bytes.len().next_multiple_of(2), 0);
        let set = |bytes: &mut [u8], at: usize, value| {
            (bytes[at..].iter_mut().zip(flavor.word(value))).for_each(|(old, new)| *old = new);
        };

        let mut tables = Vec::new();
        for (index, level) in levels.iter().enumerate() {
            let mut tags = level_tags(level.all, storage);
            match index {
                0 => tags.extend_from_slice(map_tags),
                _ => tags.push((tag::SUBFILE_TYPE, Values::Long(tag::REDUCED as u32))),
            }
            let start = bytes.len();
            let directory = Directory::new(&tags, level.len(), start as u64, flavor);
            set(&mut bytes, link, start as u64);
            link = start + directory.next_word;
            tables.push(directory.table_words.map(|at| (start + at) as u64));
            bytes.extend(directory.bytes);
        }

        let mut end = bytes.len() as u64;
        for (level, tables) in levels.iter().zip(&mut tables) {
            for (table, entry_len) in tables.iter_mut().zip([flavor.word_len(), 4]) {
                // A table that fits its word stays there.
                if level.len() * entry_len > flavor.word_len() {
                    set(&mut bytes, *table as usize, end);
                    *table = end;
                    end += level.len() * entry_len;
                }
            }
        }
        Self {
            flavor,
            bytes,
            tables,
            end,
        }
    }

    fn write(&self, levels: &[TileStore], out: &dyn File, progress: &Progress) -> Result<()> {
        // The entries of absent tiles are never written, and must read as 0.
        out.set_len(0)?;
        out.set_len(self.end)?;
        out.write_all_at(&self.bytes, 0)?;
        let [mut tiles, mut offsets, mut lengths] = [(); 3].map(|()| Gatherer::new(out));
        let mut end = self.end;
        for (level, table) in levels.iter().zip(&self.tables).rev() {
            level.for_each(|index, bytes| {
                let (len, start) = (bytes.len() as u64, end + 4);
                let (leader, offset) = ((len as u32).to_le_bytes(), start.to_le_bytes());
                let word_len = self.flavor.word_len();
                tiles.write(&leader, end)?;
                tiles.write(bytes, start)?;
                tiles.write(&bytes[bytes.len() - 4..], start + len)?;
                offsets.write(&offset[..word_len as usize], table[0] + index * word_len)?;
                lengths.write(&leader, table[1] + index * 4)?;
                end += len + FRAME_LEN;
                progress.advance(len + FRAME_LEN)
            })?;
        }
        [tiles, offsets, lengths]
            .iter_mut()
            .try_for_each(Gatherer::flush)
    }
}

/// Joins writes that follow each other.
struct Gatherer<'a> {
    out: &'a dyn File,
    start: u64,
    bytes: Vec<u8>,
}

impl<'a> Gatherer<'a> {
    fn new(out: &'a dyn File) -> Self {
        Self {
            out,
            start: 0,
            bytes: Vec::new(),
        }
    }

    fn write(&mut self, bytes: &[u8], offset: u64) -> Result<()> {
        if offset != self.start + self.bytes.len() as u64 || self.bytes.len() >= WRITE_LEN {
            self.flush()?;
            self.start = offset;
        }
        self.bytes.extend_from_slice(bytes);
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        self.out.write_all_at(&self.bytes, self.start)?;
        self.bytes.clear();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::terrain::export::{ExportJob, cog::compress_levels};
    use crate::terrain::model::{Heightmap, HeightmapExt, Layer, MemoryHeightmap, Raster, Window};
    use crate::terrain::open::Opener;
    use crate::{FileCache, MemoryFile};

    /// Through the public way in, a BigTIFF would take 4 GiB of samples.
    #[test]
    fn big_tiff_holds_what_the_classic_one_does() {
        let height = |x, y| (x != y).then_some((x + y) as i16);
        let raster = Raster::from_fn(Window::new(0, 0, 700, 3), height).unwrap();
        let map = MemoryHeightmap::new("ramp", raster.clone()).described(|it| it.scale = 0.5);
        let job = ExportJob {
            cache: FileCache::builder()
                .capacity_bytes(1 << 20)
                .build()
                .unwrap(),
            threads: 1,
            progress: Progress::default(),
            range: raster.range(),
            has_voids: true,
        };
        let storage = Storage::free(&map, &job).unwrap();
        let levels = compress_levels(&map, storage, &job).unwrap();
        let tags = super::super::directory::map_tags(map.description()).unwrap();
        let [classic, big] = [(Flavor::Classic, 42), (Flavor::Big, 43)].map(|(flavor, version)| {
            let (front, file) = (
                Front::new(&levels, storage, &tags, flavor),
                MemoryFile::new(),
            );
            front.write(&levels, &file, &job.progress).unwrap();
            assert_eq!(file.to_vec()[2], version);
            let copy = Opener::new(&job.cache).open_file(Arc::new(file)).unwrap();
            assert_eq!(copy.description().scale, 0.5);
            let overviews = [1, 2].map(|level| copy.overview(level).unwrap().unwrap());
            let all = [copy].into_iter().chain(overviews);
            Vec::from_iter(all.map(|it| {
                it.read(Layer::Elevation, it.description().window())
                    .unwrap()
            }))
        });
        assert_eq!((&big, &big[0]), (&classic, &raster));
    }
}
