//! A conversion as independent parts, for many machines. It schedules nothing.
//!
//! One process plans the [`Parts`], any process builds any of them into a folder that all can reach, and one joins them
//! without packing a tile again. The output has the samples of a conversion on one machine.
//!
//! ```
//! use terrapage::terrain::{options::Options, parts::Parts};
//! use terrapage::{fs::Path, progress::Progress};
//!
//! # let folder = tempfile::tempdir()?;
//! # std::fs::write(folder.path().join("island.r16"), vec![0; 2 * 513 * 513])?;
//! # let (downloads, island) = (Path::from_std(folder.path().join("island.r16")), folder.path().join("island.tpg"));
//! # let shared = folder.path().join("parts");
//! let progress = Progress::default();
//! let parts = Parts::builder(Options::new(), shared).side(256).plan(&[downloads], &island, &progress)?;
//! for round in parts.pending()? {
//!     for index in round {
//!         // On any machine:
//!         Parts::from_bytes(&parts.to_bytes()?)?.build(index, &progress)?;
//!     }
//! }
//! assert_eq!(parts.join(&progress)?.publish()?.tiles, Some(14));
//! # Ok::<(), terrapage::Error>(())
//! ```

mod build;
mod file;
mod join;
mod plan;
mod transfer;

use std::collections::HashSet;
use std::{fmt, fs, path::PathBuf};

use self::file::PartReader;
use crate::error::{Error, ErrorKind, Result};
use crate::fs::Path;
use crate::guid::Guid;
use crate::terrain::dataset::{encoding::Writer, parts::Subtree};
use crate::terrain::model::Heightmap;
use crate::terrain::open::listing::{Digest, Listed};
use crate::terrain::options::Options;
use crate::terrain::web::write::parts::TileGroup;
pub use plan::PartsBuilder;

type Map = std::sync::Arc<dyn Heightmap>;

/// The plan of a conversion in parts. Its output is a `.tpg`, or web tiles that are pictures and not meshes.
/// The [module's page](self) has an example.
#[derive(Clone)]
pub struct Parts {
    options: Options,
    output: PathBuf,
    folder: PathBuf,
    inputs: Vec<Listed>,
    versions: HashSet<Digest>,
    /// The files that a worker does not check as it opens an input, with their versions. The join checks them.
    other_files: Vec<(Path, Digest)>,
    /// For web tiles, whether each of the merged inputs has levels of its own.
    have_levels: Vec<bool>,
    /// The parts of each dataset, and the groups of tiles, are in the order in which they are joined.
    parts: Vec<Part>,
}

#[derive(Clone, Copy, Debug)]
struct Part {
    work: Work,
    /// A digest of all that the part depends on, except for the samples of the inputs.
    key: Digest,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Work {
    /// Tiles of the output's dataset, or of the overview that has this number.
    Pack(Option<u32>, Subtree),
    /// Joining the dataset of an overview, from which web tiles take their coarser zooms.
    Overview(u32),
    Render(TileGroup),
}

impl Parts {
    /// The numbers of the parts that are not yet built, or were built from other inputs or settings. They are
    /// grouped in rounds: the parts of one round can be built at the same time, once the rounds before it are
    /// done.
    ///
    /// A local input counts as changed if its length or its modification time has changed, and a remote input
    /// if its version has.
    pub fn pending(&self) -> Result<Vec<Vec<usize>>> {
        let mut rounds = vec![Vec::new(); 3];
        for (index, part) in self.parts.iter().enumerate() {
            let (round, is_current) = match part.work {
                Work::Pack(..) => (0, self.current(part)?.is_some()),
                Work::Overview(_) => (1, self.has_overview(part)?),
                Work::Render(_) => (2, self.current(part)?.is_some()),
            };
            rounds[round].extend((!is_current).then_some(index));
        }
        rounds.retain(|round| !round.is_empty());
        Ok(rounds)
    }

    /// How many parts there are, whether built or not.
    pub fn count(&self) -> usize {
        self.parts.len()
    }

    /// Deletes all parts in the plan's folder, including those of earlier plans, and then the folder if it is
    /// empty.
    pub fn remove(&self) -> Result<()> {
        let named = |error| Error::from(error).context(self.folder.display());
        for entry in unless_unusable(fs::read_dir(&self.folder).map_err(named))?
            .into_iter()
            .flatten()
        {
            let entry = entry.map_err(named)?;
            let name = entry.file_name().to_string_lossy().into_owned();
            if name.ends_with(".part")
                && (name.starts_with(".overview-") || PartReader::open(&entry.path()).is_ok())
            {
                fs::remove_file(entry.path()).map_err(named)?;
            }
        }
        // It stays if it has other files.
        let _ = fs::remove_dir(&self.folder);
        Ok(())
    }

    fn path_of(&self, work: Work) -> PathBuf {
        self.folder.join(match work {
            Work::Pack(overview, Subtree { layer, top }) => {
                let dataset = overview
                    .map(|number| format!("overview-{number}-"))
                    .unwrap_or_default();
                format!("{dataset}{layer}-{}-{}-{}.part", top.level, top.x, top.y)
            }
            // As a `.tpg`, a search of the folder above would take it for an input. Hidden, it is not even opened.
            Work::Overview(number) => format!(".overview-{number}.part"),
            Work::Render(TileGroup { top, last_zoom }) => {
                format!("tiles-{}-{}-{}-{last_zoom}.part", top.zoom, top.x, top.y)
            }
        })
    }

    /// The file of `part`, which must be current.
    fn built(&self, part: &Part) -> Result<PartReader> {
        if let Some(file) = self.current(part)? {
            return Ok(file);
        }
        // NFS remembers that a file was missing until its folder is opened.
        drop(fs::read_dir(&self.folder));
        self.current(part)?.ok_or_else(|| self.not_built(part))
    }

    /// The file of `part`, if it was made with the same key, and only of inputs as they are now.
    fn current(&self, part: &Part) -> Result<Option<PartReader>> {
        let is_current = |it: &PartReader| {
            it.provenance.key == part.key
                && it
                    .provenance
                    .inputs
                    .iter()
                    .all(|input| self.versions.contains(input))
        };
        Ok(unless_unusable(PartReader::open(&self.path_of(part.work)))?.filter(is_current))
    }

    /// The identifier of the overview that `part` makes. It changes with any input.
    fn guid_of(&self, part: &Part) -> Guid {
        let mut all = Writer::default();
        all.put(part.key);
        all.list(&self.inputs, |all, input| all.put(input.version));
        Guid::from_bytes(all.digest())
    }
}

/// `None` for a file that is missing, damaged or of another release, and so is built again.
fn unless_unusable<T>(opened: Result<T>) -> Result<Option<T>> {
    match opened {
        Err(error)
            if matches!(
                error.kind(),
                ErrorKind::NotFound
                    | ErrorKind::Corrupt
                    | ErrorKind::Unsupported
                    | ErrorKind::InvalidInput
            ) =>
        {
            Ok(None)
        }
        other => other.map(Some),
    }
}

impl fmt::Debug for Parts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Parts")
            .field("output", &self.output)
            .field("folder", &self.folder)
            .field("count", &self.count())
            .finish_non_exhaustive()
    }
}
