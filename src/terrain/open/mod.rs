//! [`Opener`]: from paths and files to heightmaps.

mod companions;
mod downloads;
mod explore;
mod find;
mod list;
#[cfg(feature = "options")]
pub(super) mod listing;
mod overrides;
mod pool;
mod pooled;
mod search;
mod vrt;

use std::fmt;
use std::sync::Arc;

pub use find::Found;

use self::{pool::Pool, search::Search};
use crate::cache::FileCache;
use crate::error::Result;
use crate::file::File;
use crate::fs::{Path, Registry};
use crate::progress::Progress;
use crate::stream::ByteOrder;
use crate::terrain::formats::{Context, PngEncoding, Settings, colours::Colours};
use crate::terrain::model::{Crs, Heightmap, SampleType, Unit};
use crate::terrain::tiles::TileCache;

/// Opens elevation files of any format, at any path or URL, zipped or gzipped too.
///
/// Every byte goes through the page cache. Clones are cheap, and share
/// one temporary file, which holds whatever had to be unpacked or parsed. For many inputs, use
/// [`find`](Self::find).
///
/// ```
/// use std::sync::Arc;
/// use terrapage::fs::{FileSystemExt, MemoryFileSystem, Path, Registry};
/// use terrapage::{FileCache, terrain::Opener};
///
/// let systems = Arc::new(Registry::only(Arc::new(MemoryFileSystem::new())));
/// let tile = Path::new("S29W072.hgt")?;
/// systems.write(&tile, &vec![0; 2 * 1201 * 1201])?;
///
/// let cache = FileCache::builder().capacity_bytes(16 << 20).build()?;
/// let map = Opener::new(&cache).file_systems(systems).open(&tile)?;
/// let place = map.description().georeference.unwrap();
/// assert_eq!(place.to_world(0.5, 0.5), (-72.0, -28.0));
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone)]
pub struct Opener {
    pub(in crate::terrain) settings: Settings,
    pub(in crate::terrain) pool: Arc<Pool>,
}

impl Opener {
    /// Creates an opener that reads through `cache`, from the file systems of [`Registry::new`].
    pub fn new(cache: &FileCache) -> Self {
        Self {
            settings: Settings::new(cache),
            pool: Arc::default(),
        }
    }

    /// Sets the cache in which the opened maps keep decoded tiles. The default is the
    /// [shared](TileCache::shared) cache.
    #[must_use]
    pub fn tile_cache(mut self, cache: &TileCache) -> Self {
        self.settings.tile_cache = Some(cache.clone());
        self
    }

    /// The file systems that paths lead into.
    #[must_use]
    pub fn file_systems(mut self, registry: impl Into<Arc<Registry>>) -> Self {
        self.settings.file_systems = registry.into();
        self.settings.listing.lock().take();
        self
    }

    /// Chooses the band to read, counted from 1. A file that lacks this band is refused. By default the first
    /// band is read, unless it is the red channel of a colour picture.
    #[must_use]
    pub fn band(mut self, band: u32) -> Self {
        self.settings.band = Some(band);
        self
    }

    /// The size of raw `.r16` and `.r32` files, which are otherwise taken to be square.
    #[must_use]
    pub fn raw_size(mut self, width: u32, height: u32) -> Self {
        self.settings.raw_size = Some((width, height));
        self
    }

    /// The sample type of raw files without a header, which is otherwise guessed from their name and length.
    #[must_use]
    pub fn raw_type(mut self, sample_type: SampleType) -> Self {
        self.settings.raw_type = Some(sample_type);
        self
    }

    /// The byte order of raw files without a header, which are otherwise taken to be little-endian.
    #[must_use]
    pub fn raw_byte_order(mut self, order: ByteOrder) -> Self {
        self.settings.raw_byte_order = Some(order);
        self
    }

    /// Says how the colours of PNG, TIFF and WebP files encode heights. Without an encoding, a file in colour
    /// counts as a picture, and not as elevation.
    #[must_use]
    pub fn png_encoding(mut self, encoding: PngEncoding) -> Self {
        self.settings.colours = Some(Colours::Named(encoding));
        self
    }

    /// Says that the colours of a picture encode the height
    /// `base + interval * (red * 65536 + green * 256 + blue)`. This replaces any
    /// [named encoding](Self::png_encoding).
    #[must_use]
    pub fn linear_encoding(mut self, base: f64, interval: f64) -> Self {
        self.settings.colours = Some(Colours::Linear { base, interval });
        self
    }

    /// Treats every sample that equals `sample` as a void, besides any nodata value that a file names itself.
    /// Give the value as the files store it, before any scale or offset. Each call adds one more such value.
    #[must_use]
    pub fn void(mut self, sample: f64) -> Self {
        self.settings.voids.push(sample);
        self
    }

    /// Sets the unit of the heights in files that state no unit. A file that states one keeps it, unless all
    /// the files that are opened together state one: then `unit` overrides them all.
    #[must_use]
    pub fn source_unit(mut self, unit: Unit) -> Self {
        self.settings.source_unit = Some(unit);
        self
    }

    /// Sets the coordinate system of files that name no system. A file that names one keeps it, unless all the
    /// files that are opened together name one: then `crs` overrides them all.
    #[must_use]
    pub fn source_crs(mut self, crs: Crs) -> Self {
        self.settings.source_crs = Some(crs);
        self
    }

    /// The entry to read in an archive, in place of whatever elevation files it holds.
    #[must_use]
    pub fn entry(mut self, name: impl Into<String>) -> Self {
        self.settings.entry = Some(name.into().into());
        self
    }

    /// Opens the elevation file at `path`, or the only one in the archive there.
    ///
    /// A file that is compressed as a whole, or is text, is decoded now, into the temporary file.
    /// It fails, with the file's name and the cause, for one that is damaged, cut short or of no
    /// known format.
    pub fn open(&self, path: &Path) -> Result<Arc<dyn Heightmap>> {
        let opener = self.with_new_findings();
        opener.open_only(Context::at(&opener.settings, path)?)
    }

    /// As [`open`](Self::open), for a `file` that is open and not cached. Sidecars are found if it
    /// has a [path](File::path), or is an archive that holds them.
    pub fn open_file(&self, file: Arc<dyn File>) -> Result<Arc<dyn Heightmap>> {
        let path = file.path().map(Path::from_std);
        let opener = self.with_new_findings();
        opener.open_only(Context::of(&opener.settings, file, path)?)
    }

    fn open_only(&self, outer: Context) -> Result<Arc<dyn Heightmap>> {
        let search = Search::new(self, &Progress::default(), vrt::VrtChain::default());
        let (context, mut plan) = explore::only_map(&search, outer)?;
        let mut maps = [plan.open_first(&context)?];
        self.finish(&mut maps);
        let [map] = maps;
        Ok(map)
    }

    fn with_new_findings(&self) -> Self {
        let mut opener = self.clone();
        opener.settings.findings = Arc::default();
        opener
    }

    /// Warns of unused settings and applies the user's coordinate system and unit. Both steps depend on all the
    /// `maps` that were opened together.
    fn finish(&self, maps: &mut [Arc<dyn Heightmap>]) {
        self.settings.warn_of_unused();
        self.apply_overrides(maps);
    }

    fn apply_overrides(&self, maps: &mut [Arc<dyn Heightmap>]) {
        if let Some(crs) = &self.settings.source_crs {
            overrides::assign_crs(maps, crs);
        }
        if let Some(unit) = self.settings.source_unit {
            overrides::assign_unit(maps, unit);
        }
    }
}

impl fmt::Debug for Opener {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Opener")
            .field("band", &self.settings.band)
            .field("raw_size", &self.settings.raw_size)
            .field("colours", &self.settings.colours)
            .field("entry", &self.settings.entry)
            .finish_non_exhaustive()
    }
}
