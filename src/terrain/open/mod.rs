//! [`Opener`]: from paths and files to heightmaps.

mod companions;
mod explore;
mod find;
mod pool;
mod pooled;

use std::fmt;
use std::sync::{Arc, OnceLock};

pub use find::Found;

use crate::cache::{FileCache, ObjectCache};
use crate::error::{Error, Remedy, Result, Setting};
use crate::file::File;
use crate::fs::{Path, Registry};
use crate::sys::lock::Mutex;
use crate::terrain::formats::{Context, Listing, Plan, spool::Spooler};
use crate::terrain::model::{Heightmap, Raster};

/// The memory for decoded chunks: 16 tiles of 512 x 512 floats, several for each thread.
const CHUNK_BYTES: u64 = 16 << 20;

/// With chunks of 4 KiB or more, such as strips of one row, the bytes run out first.
const CHUNK_SLOTS: usize = 4096;

/// How the colours of an RGB picture stand for heights.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PngEncoding {
    /// Mapzen's: red * 256 + green + blue / 256 - 32768 metres.
    Terrarium,
    /// Mapbox's: (red * 65536 + green * 256 + blue) / 10 - 10000 metres.
    TerrainRgb,
}

/// Opens elevation files of any format, at any path or URL, zipped or gzipped too.
///
/// Every byte goes through the page cache. Clones are cheap, and share 16 MiB of decoded chunks
/// and one temporary file, which holds whatever had to be unpacked or parsed. For many inputs, use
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
    pub(super) cache: FileCache,
    pub(super) file_systems: Arc<Registry>,
    pub(super) band: u32,
    pub(super) raw_size: Option<(u32, u32)>,
    pub(super) png_encoding: Option<PngEncoding>,
    entry: Option<Arc<str>>,
    pub(super) shared: Arc<Shared>,
}

/// What the clones of an opener have in common.
pub(super) struct Shared {
    chunks: OnceLock<Result<ObjectCache<Raster>>>,
    spooler: Spooler,
    pool: pool::Pool,
    pub listing: Mutex<Option<Arc<Listing>>>,
    /// Held while a chunk is decoded that takes much memory, so that only one is at a time.
    pub large_chunk: Arc<Mutex<()>>,
}

impl Opener {
    /// One that reads through `cache`, from the file systems of [`Registry::new`].
    pub fn new(cache: &FileCache) -> Self {
        Self {
            cache: cache.clone(),
            file_systems: Arc::default(),
            band: 1,
            raw_size: None,
            png_encoding: None,
            entry: None,
            shared: Arc::new(Shared {
                chunks: OnceLock::new(),
                spooler: Spooler::new(cache),
                pool: pool::Pool::default(),
                listing: Mutex::default(),
                large_chunk: Arc::default(),
            }),
        }
    }

    /// The file systems that paths lead into.
    #[must_use]
    pub fn file_systems(mut self, registry: impl Into<Arc<Registry>>) -> Self {
        self.file_systems = registry.into();
        self.shared.listing.lock().take();
        self
    }

    /// The band to read, from 1, which is the default. A file without it is refused.
    #[must_use]
    pub fn band(mut self, band: u32) -> Self {
        self.band = band;
        self
    }

    /// The size of raw `.r16` and `.r32` files, which are otherwise taken to be square.
    #[must_use]
    pub fn raw_size(mut self, width: u32, height: u32) -> Self {
        self.raw_size = Some((width, height));
        self
    }

    /// How RGB PNG files hold heights. Without it, they are only pictures.
    #[must_use]
    pub fn png_encoding(mut self, encoding: PngEncoding) -> Self {
        self.png_encoding = Some(encoding);
        self
    }

    /// The entry to read in an archive, in place of whatever elevation files it holds.
    #[must_use]
    pub fn entry(mut self, name: impl Into<String>) -> Self {
        self.entry = Some(name.into().into());
        self
    }

    /// Opens the elevation file at `path`, or the only one in the archive there.
    ///
    /// A file that is compressed as a whole, or is text, is decoded now, into the temporary file.
    /// It fails, with the file's name and the cause, for one that is damaged, cut short or of no
    /// known format.
    pub fn open(&self, path: &Path) -> Result<Arc<dyn Heightmap>> {
        self.open_only(Context::at(self, path)?)
    }

    /// As [`open`](Self::open), for a `file` that is open and not cached. Sidecars are found if it
    /// has a [path](File::path), or is an archive that holds them.
    pub fn open_file(&self, file: Arc<dyn File>) -> Result<Arc<dyn Heightmap>> {
        let path = file.path().map(Path::from_std);
        self.open_only(Context::of(self, file, path)?)
    }

    fn open_only(&self, outer: Context) -> Result<Arc<dyn Heightmap>> {
        let name = outer.name().to_owned();
        let mut only: Option<(Context, Plan)> = None;
        explore::explore(outer, &mut |met| {
            let explore::Met::Map(context, plan) = met else {
                return Ok(());
            };
            let Some((first, _)) = only.replace((*context, *plan)) else {
                return Ok(());
            };
            let entry = first.origin.entries.iter().flatten().next();
            let entry = entry.map_or("", String::as_str);
            let remedy = Remedy::new(format!("choose an entry, such as {entry:?}"));
            let error = Error::invalid_input("the archive holds several elevation files");
            Err(error
                .with_remedy(remedy.about(Setting::Entry))
                .context(&name))
        })?;
        let (context, mut plan) = only.expect("a named file gives a map or an error");
        plan.open_first(&context)
    }

    pub(super) fn chunks(&self) -> Result<&ObjectCache<Raster>> {
        let builder = || ObjectCache::builder().slots(CHUNK_SLOTS).io_threads(0);
        let chunks = (self.shared.chunks).get_or_init(|| builder().max_weight(CHUNK_BYTES).build());
        chunks.as_ref().map_err(Clone::clone)
    }

    pub(super) fn spooler(&self) -> Spooler {
        self.shared.spooler.fresh()
    }
}

impl fmt::Debug for Opener {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Opener")
            .field("band", &self.band)
            .field("raw_size", &self.raw_size)
            .field("png_encoding", &self.png_encoding)
            .field("entry", &self.entry)
            .finish_non_exhaustive()
    }
}
