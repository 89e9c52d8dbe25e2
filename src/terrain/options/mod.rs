//! The flags of the `terrapage` command as named options, for programs that get their settings as text.
//!
//! ```
//! use terrapage::terrain::options::Options;
//! use terrapage::{fs::Path, progress::Progress};
//!
//! # let folder = tempfile::tempdir()?;
//! # std::fs::write(folder.path().join("island.r16"), [0; 2 * 65 * 65])?;
//! # let (downloads, island) = (Path::from_std(folder.path()), folder.path().join("island.tpg"));
//! let (options, progress) = (Options::new().with("tile_size", "64").with("force", "true"), Progress::default());
//! let written = options.plan(&[downloads], &island, &progress)?.write(&progress)?;
//! assert_eq!(written.levels, Some(2));
//! # Ok::<(), terrapage::Error>(())
//! ```

#[doc(hidden)]
pub mod flags;
mod parse;

use std::{fmt, sync::Arc};

use self::flags::convert::{ConvertFlags, warn_of_expansion};
use self::flags::read::{Lists, ReadFlags};
use self::flags::{access::Access, shape::GridFlags, size::Size, usage};
use crate::cache::FileCache;
use crate::error::Result;
use crate::file::{CachedFile, File, FileFlags};
use crate::fs::{FileSystem, Path};
use crate::progress::Progress;
use crate::terrain::job::{Conversion, ConversionBuilder, Output, Planned};
use crate::terrain::open::{Found, Opener};
use crate::terrain::streamer::Budget;
use crate::terrain::tiles::TileCache;

/// Settings by the names of the command's flags, with values as the command takes them.
///
/// A name may be written with underscores or hyphens. A flag that takes no value on the command line is given
/// `true` or `false` here. There is no `strict` option, since warnings are logged and it is for the logger to
/// act on them.
///
/// Each method fails with [`InvalidInput`](crate::ErrorKind::InvalidInput) for an option that it does not take, and for a
/// wrong value.
#[derive(Clone, Default)]
pub struct Options(pub(super) Vec<(String, String)>);

#[derive(clap::Args)]
struct FileOptions {
    #[arg(long)]
    cache: Option<Size>,
    #[command(flatten)]
    access: Access,
}

#[derive(clap::Args)]
struct MapOptions {
    #[command(flatten)]
    file: FileOptions,
    #[command(flatten)]
    lists: Lists,
    #[command(flatten)]
    read: ReadFlags,
    #[command(flatten)]
    grid: GridFlags,
}

#[derive(clap::Args)]
struct ConvertOptions {
    #[command(flatten)]
    lists: Lists,
    #[command(flatten)]
    flags: ConvertFlags,
    #[command(flatten)]
    access: Access,
}

/// A conversion that has all but its inputs.
pub(super) struct Setup {
    pub output: Output,
    /// Opens the files that options name, such as a geoid's grid.
    pub opener: Opener,
    /// Opens the inputs, and reads them as the options say.
    pub reader: Opener,
    pub sources: ConversionBuilder,
    pub lists: Lists,
}

impl Options {
    /// An empty set of options.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the option `name` with this `value`. An option may be added twice only if its flag may be repeated.
    #[must_use]
    pub fn with(mut self, name: &str, value: impl Into<String>) -> Self {
        self.0.push((name.replace('-', "_"), value.into()));
        self
    }

    /// Appends to the `message` of an error or a warning the name of the option that settles it, if there is
    /// one. `setting` is the [`Setting`](crate::Setting) of the error's remedy, or the value under the
    /// warning's key `setting`.
    #[doc(hidden)]
    pub fn with_hint(message: impl fmt::Display, setting: Option<impl fmt::Debug>) -> String {
        match setting.and_then(flags::for_setting) {
            Some((_, flag)) => format!("{message} (option {})", flag.replace('-', "_")),
            None => message.to_string(),
        }
    }

    /// Opens a local or remote file behind `cache`. It takes the options for remote files, and the option
    /// `cache`, which gives the file a new cache of that size in place of the one that is passed.
    pub fn open_file(&self, path: &Path, mode: FileFlags, cache: &FileCache) -> Result<CachedFile> {
        let options = self.parse::<FileOptions>()?;
        let own = options
            .cache
            .map(|size| {
                FileCache::builder()
                    .capacity_bytes(size.in_memory())
                    .build()
            })
            .transpose()?;
        CachedFile::new(
            options.access.file_systems()?.open(path, mode)?,
            own.as_ref().unwrap_or(cache),
        )
    }

    /// Finds and [merges](Conversion::merged) the elevation files in `inputs`, through the caches of `opener`.
    /// It takes the options for reading, for the grid and for remote files, and the option `cache`, which makes
    /// new caches with a [budget](Budget) of that size.
    pub fn open(
        &self,
        inputs: &[Path],
        opener: &Opener,
        progress: &Progress,
    ) -> Result<Conversion> {
        self.open_found(opener, progress, |reader, lists| {
            reader.find(&with_lists(lists, inputs, reader)?, progress)
        })
    }

    /// As [`open`](Self::open), for a single `file` that is already open and is not behind a cache.
    pub fn open_from(&self, file: Arc<dyn File>, opener: &Opener) -> Result<Conversion> {
        self.open_found(opener, &Progress::default(), |reader, lists| {
            match lists.before(&[], reader)?.is_empty() {
                true => Ok(Found {
                    maps: vec![reader.open_file(file)?],
                    ..Found::default()
                }),
                false => Err(usage("a file that is open already has no list")),
            }
        })
    }

    fn open_found(
        &self,
        opener: &Opener,
        progress: &Progress,
        find: impl FnOnce(&Opener, &Lists) -> Result<Found>,
    ) -> Result<Conversion> {
        let MapOptions {
            file,
            lists,
            read,
            grid,
        } = self.parse()?;
        let opener = match file.cache.map(|size| Budget::new(size.in_memory())) {
            Some(budget) => {
                let pages = FileCache::builder()
                    .capacity_bytes(budget.page_capacity_bytes())
                    .build()?;
                Opener::new(&pages).tile_cache(&TileCache::new(budget.tile_capacity_bytes())?)
            }
            None => opener.clone(),
        };
        let opener = opener.file_systems(file.access.file_systems()?);
        let regrid = grid.regrid(grid.read_like(&opener)?.as_ref(), &opener)?;
        let reader = read.applied_to(opener)?;
        let found = find(&reader, &lists)?;
        let files = found.files.clone();
        let sources = read.sources(&reader).found(found);
        let Some(regrid) = regrid else {
            return sources.build(progress);
        };
        let sources = if regrid.has_system() {
            sources.allow_mixed_crs()
        } else {
            sources
        };
        let regridded = regrid.apply(sources.build(progress)?.inputs())?;
        Conversion::builder(&reader)
            .found(Found {
                maps: vec![Arc::new(regridded)],
                files,
                ..Found::default()
            })
            .build(progress)
    }

    /// Plans what `terrapage convert` would write to `output` for these `inputs`. It takes all of that
    /// command's options, reads the inputs' headers, and changes nothing.
    pub fn plan(
        &self,
        inputs: &[Path],
        output: &std::path::Path,
        progress: &Progress,
    ) -> Result<Planned> {
        let setup = self.setup(output)?;
        setup.output.check(&[])?;
        let found = setup
            .reader
            .find(&with_lists(&setup.lists, inputs, &setup.reader)?, progress)?;
        Ok(setup.plan(found, progress)?.1)
    }

    /// Parses the options of a conversion to `output`. It does not check whether `output` can be written.
    pub(super) fn setup(&self, output: &std::path::Path) -> Result<Setup> {
        let ConvertOptions {
            lists,
            flags,
            access,
        } = self.parse()?;
        let set_up = || {
            let opener =
                Opener::new(&flags.resources.build_cache()?).file_systems(access.file_systems()?);
            let (output, reader) = (
                flags.output(output, &opener)?,
                flags.read.applied_to(opener.clone())?,
            );
            let sources = flags.read.sources(&reader);
            Ok(Setup {
                sources: flags.sources(sources, &output, &opener)?,
                output,
                opener,
                reader,
                lists,
            })
        };
        set_up().map_err(parse::without_flags::<ConvertOptions>)
    }
}

impl Setup {
    pub fn plan(&self, found: Found, progress: &Progress) -> Result<(Conversion, Planned)> {
        let conversion = self.sources.clone().found(found).build(progress)?;
        let planned = conversion.plan(self.output.clone())?;
        warn_of_expansion(&conversion, &planned, |level| {
            format!("write an adaptive .tpg, or use level {level}, or leave that input out")
        });
        Ok((conversion, planned))
    }
}

/// What `lists` name, and then `inputs`.
pub(super) fn with_lists(lists: &Lists, inputs: &[Path], opener: &Opener) -> Result<Vec<Path>> {
    Ok([&lists.before(&[], opener)?, inputs].concat())
}

/// Shows only the names, since values may be secrets.
impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set()
            .entries(self.0.iter().map(|(name, _)| name))
            .finish()
    }
}
