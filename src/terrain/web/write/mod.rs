//! Writing all tiles of a tileset, in fixed memory but for their index, and with the same bytes whatever the threads.

mod folder;
#[cfg(feature = "sqlite")]
mod mbtiles;
#[cfg(feature = "options")]
pub(in crate::terrain) mod parts;
mod pmtiles;

use std::collections::HashSet;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::coverage::Coverage;
use super::manifest::{Contents, rectangles};
use super::{Map, TileKind, Tileset, TilesetBuilder};
use crate::cache::FileCache;
use crate::error::{Error, ErrorKind, Result, Setting};
use crate::file::{DiskFile, free_space};
use crate::fs::{Draft, DraftFolder, Existing, Target};
use crate::progress::Progress;
use crate::terrain::dataset::Dataset;
use crate::terrain::formats::grouped;
use crate::terrain::model::web_grid::WebTile;
use crate::terrain::model::{Window, in_order};

/// With so many tiles, a few are made first, to see whether all will fit.
const TRIAL_COUNT_MIN: f64 = 2000.0;
const TRIAL_TILES: usize = 16;

/// What holds the tiles.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::terrain) enum Container {
    PmTiles,
    MbTiles,
    Folder,
}

/// The tiles that a [conversion](crate::terrain::job) has written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WrittenTiles {
    /// What the tiles hold.
    pub kind: TileKind,
    /// The first and the last zoom that has any tile.
    pub zooms: RangeInclusive<u8>,
    /// How many tiles there are. Equal tiles each count, though they are stored once.
    pub count: u64,
    /// The [error](Tileset::max_error) at the last zoom.
    pub max_error: f64,
    /// The height that voids were given.
    pub void_height: f64,
}

/// An output that is whole, but has not got its name.
#[derive(Debug)]
pub(in crate::terrain) enum Unpublished {
    File(Draft),
    Folder(DraftFolder),
}

impl Unpublished {
    pub fn publish(self) -> Result<()> {
        match self {
            Self::File(draft) => draft.publish(),
            Self::Folder(draft) => draft.publish(),
        }
    }
}

/// A container that is being written. It stores equal tiles once.
trait Sink: Send {
    fn add(&mut self, tile: WebTile, bytes: &[u8]) -> Result<()>;

    /// Writes the metadata, and returns the output with its size in bytes.
    fn finish(self: Box<Self>, contents: &Contents) -> Result<(Unpublished, u64)>;
}

impl Container {
    pub fn of(path: &Path) -> Self {
        match path.extension().map(|it| it.to_ascii_lowercase()) {
            Some(it) if it == "pmtiles" => Self::PmTiles,
            Some(it) if it == "mbtiles" => Self::MbTiles,
            _ => Self::Folder,
        }
    }

    /// Fails unless it can hold such tiles.
    pub fn check(self, settings: &TilesetBuilder) -> Result<()> {
        settings.check()?;
        match (self, settings.kind) {
            (Self::PmTiles, TileKind::QuantizedMesh) => {
                let error =
                    Error::invalid_input("PMTiles has one root tile, and a globe's mesh has two");
                Err(error.with_remedy("write a folder or an .mbtiles"))
            }
            (Self::MbTiles, _) if cfg!(not(feature = "sqlite")) => {
                Err(crate::terrain::formats::needs_sqlite())
            }
            _ => Ok(()),
        }
    }

    pub fn target(self, path: PathBuf, existing: Existing, inputs: &[PathBuf]) -> Result<Target> {
        match self {
            Self::Folder => folder::target(path, existing, inputs),
            _ => Target::check(path, existing, inputs),
        }
    }

    fn open<'a>(self, tileset: &'a Tileset, target: &Target) -> Result<Box<dyn Sink + 'a>> {
        Ok(match self {
            Self::PmTiles => Box::new(pmtiles::Writer::create(tileset, target)?),
            #[cfg(feature = "sqlite")]
            Self::MbTiles => Box::new(mbtiles::Writer::create(tileset, target)?),
            #[cfg(not(feature = "sqlite"))]
            Self::MbTiles => return Err(crate::terrain::formats::needs_sqlite()),
            Self::Folder => Box::new(folder::Writer::create(tileset, target)?),
        })
    }
}

/// A whole output, its bytes, and what it holds.
pub(in crate::terrain) type Finished = (Unpublished, u64, WrittenTiles);

/// An output that takes tiles, and counts them.
struct TileWriter<'a> {
    tileset: &'a Tileset,
    target: &'a Target,
    sink: Box<dyn Sink + 'a>,
    zooms: Option<(u8, u8)>,
    count: u64,
}

impl<'a> TileWriter<'a> {
    fn new(tileset: &'a Tileset, target: &'a Target) -> Result<Self> {
        Ok(Self {
            tileset,
            target,
            sink: Container::of(target.path()).open(tileset, target)?,
            zooms: None,
            count: 0,
        })
    }

    fn add(&mut self, tile: WebTile, bytes: &[u8]) -> Result<()> {
        let (first, last) = self.zooms.unwrap_or((tile.zoom, tile.zoom));
        (self.zooms, self.count) = (
            Some((first.min(tile.zoom), last.max(tile.zoom))),
            self.count + 1,
        );
        self.sink.add(tile, bytes)
    }

    fn finish(self, complete_zoom: u8, available: Vec<Vec<Window>>) -> Result<Finished> {
        let (first, last) = self
            .zooms
            .ok_or_else(|| no_heights().context(self.target))?;
        let contents = Contents {
            zooms: first..=last,
            complete_zoom: Some(complete_zoom.min(last)),
            available,
        };
        let (output, bytes) = self.sink.finish(&contents)?;
        let written = WrittenTiles {
            kind: self.tileset.kind(),
            zooms: contents.zooms,
            count: self.count,
            max_error: self.tileset.max_error(last),
            void_height: self.tileset.settings.void_height,
        };
        Ok((output, bytes, written))
    }
}

/// One run that writes tiles.
pub(in crate::terrain) struct Writing<'a> {
    pub target: &'a Target,
    pub cache: &'a FileCache,
    pub threads: usize,
    pub progress: &'a Progress,
}

impl Writing<'_> {
    pub fn run(&self, tileset: &Tileset) -> Result<Finished> {
        let count = self.check_room(tileset)?;
        let packer = Dataset::builder()
            .threads(self.threads)
            .progress(self.progress);
        let store = |coarse: Map| {
            Ok(
                Arc::new(packer.create(&*coarse, Arc::new(DiskFile::temporary()?), self.cache)?)
                    as Map,
            )
        };
        let tileset = &tileset.with_overviews(&tileset.have_levels()?, store)?;
        let (coverage, mut output) = (
            Coverage::of(tileset),
            TileWriter::new(tileset, self.target)?,
        );
        self.progress.begin("making tiles", Some(count))?;
        let add = |tile, bytes: &[u8]| output.add(tile, bytes);
        let available = match tileset.kind() {
            TileKind::QuantizedMesh => self.write_meshes(tileset, &coverage, add)?,
            _ => {
                let tiles = tileset.zooms().flat_map(|zoom| coverage.tiles(zoom));
                self.write(tileset, tiles, |_| false, add)
                    .map(|()| Vec::new())?
            }
        };
        let finished = output.finish(coverage.complete_zoom(), available)?;
        self.progress.check().map(|()| finished)
    }

    /// Gives `add` those of `tiles` that have data or are `needed`, in their order.
    fn write(
        &self,
        tileset: &Tileset,
        tiles: impl Iterator<Item = Result<WebTile>> + Send,
        needed: impl Fn(WebTile) -> bool + Sync,
        mut add: impl FnMut(WebTile, &[u8]) -> Result<()> + Send,
    ) -> Result<()> {
        let render = |tile| {
            Ok((
                tile,
                tileset
                    .render(tile)?
                    .filter(|it| it.has_data || needed(tile)),
            ))
        };
        // It bounds the threads too, each of which holds a tile's heights, their colours and what packs them.
        let work_bytes = 6 * tileset.grid().tile_size.pow(2) as usize;
        in_order::run(
            tiles,
            self.threads,
            work_bytes,
            render,
            |(tile, rendered)| {
                rendered.map_or(Ok(()), |it| add(tile, &it.bytes))?;
                self.progress.advance(1)
            },
        )
    }

    /// The finest come first, since Cesium reaches a tile only through all above it, even where those show nothing.
    fn write_meshes(
        &self,
        tileset: &Tileset,
        coverage: &Coverage<'_>,
        mut add: impl FnMut(WebTile, &[u8]) -> Result<()> + Send,
    ) -> Result<Vec<Vec<Window>>> {
        let (mut available, mut parents) = (Vec::new(), HashSet::new());
        for zoom in tileset.zooms().rev() {
            let mut written = Vec::new();
            let needed = |tile: WebTile| zoom == 0 || parents.contains(&tile);
            self.write(tileset, coverage.tiles(zoom), needed, |tile, bytes| {
                add(*written.push_mut(tile), bytes)
            })?;
            parents = written
                .iter()
                .map(|tile| tile.ancestor(zoom.saturating_sub(1)))
                .collect();
            if !written.is_empty() {
                available.insert(0, rectangles(written));
            }
        }
        match available.len() == 1 && *tileset.zooms().end() > 0 {
            true => Err(no_heights().context(self.target)),
            false => Ok(available),
        }
    }

    /// Estimates how many tiles there are. It makes a few tiles of the fullest zoom, and fails if their size
    /// shows that all tiles would clearly not fit on the disk.
    pub fn check_room(&self, tileset: &Tileset) -> Result<u64> {
        /// An estimate from so few may be too high by this much.
        const MARGIN: f64 = 1.5;
        /// What the index takes for a tile, even one that is equal to another.
        const ENTRY_BYTES: f64 = 24.0;
        self.progress.begin("looking for data", None)?;
        let census = Coverage::of(tileset).census()?;
        let count: f64 = census.iter().map(|zoom| zoom.count).sum();
        let room = self
            .target
            .canonical_path()
            .parent()
            .and_then(|folder| free_space(folder).ok());
        let fullest = census.iter().max_by(|a, b| a.count.total_cmp(&b.count));
        let Some((room, fullest)) = room.zip(fullest).filter(|_| count >= TRIAL_COUNT_MIN) else {
            return Ok(count as u64);
        };
        let trial = Vec::from_iter(
            fullest
                .sample
                .iter()
                .step_by(fullest.sample.len().div_ceil(TRIAL_TILES).max(1)),
        );
        let mut distinct = HashSet::new();
        for &&tile in &trial {
            self.progress.check()?;
            distinct.extend(
                tileset
                    .render(tile)?
                    .filter(|it| it.has_data)
                    .map(|it| it.bytes),
            );
        }
        let tile_bytes = distinct.iter().map(Vec::len).sum::<usize>() as f64 / trial.len() as f64;
        let needed = count * (tile_bytes + ENTRY_BYTES);
        if needed <= MARGIN * room as f64 {
            return Ok(count as u64);
        }
        let ((first, last), [count, needed, room]) = (
            tileset.zooms().into_inner(),
            [count as u64, needed as u64, room].map(grouped),
        );
        let message = format!(
            "zooms {first} to {last} have about {count} tiles, which take about {needed} bytes, and the disk has {room}"
        );
        Err(Error::new(ErrorKind::TooLarge, message)
            .settled_by(Setting::Zoom, "choose smaller bounds or a lower last zoom")
            .context(self.target))
    }
}

fn no_heights() -> Error {
    Error::invalid_input(
        "no tile has a height: the data is all voids, too small for these zooms, or beyond the tiles' latitudes",
    )
}
