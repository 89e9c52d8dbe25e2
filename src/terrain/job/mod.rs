//! One conversion, from sources and options to safely written outputs.
//!
//! ```
//! use terrapage::terrain::job::{Conversion, Output};
//! use terrapage::terrain::{Dataset, Opener};
//! use terrapage::{FileCache, fs::Path, progress::Progress};
//!
//! # let folder = tempfile::tempdir()?;
//! # std::fs::write(folder.path().join("island.r16"), [0; 2 * 65 * 65])?;
//! # let (downloads, island) = (Path::from_std(folder.path()), folder.path().join("island.tpg"));
//! let (opener, progress) = (Opener::new(&FileCache::builder().build()?), Progress::default());
//! let conversion = Conversion::builder(&opener).input(downloads).build(&progress)?;
//! let output = Output::new(island)?.dataset(Dataset::builder().max_error(0.5));
//! let written = conversion.plan(output)?.write(&progress)?;
//! assert_eq!(written.tiles, Some(1));
//! # Ok::<(), terrapage::Error>(())
//! ```

mod engine;
mod expansion;
mod output;
mod planned;
pub(super) mod shape;
mod sidecars;
mod split;
mod streamable;

use std::{path::PathBuf, sync::Arc};

pub use engine::{Engine, ImportSetting};
pub use expansion::Expansion;
pub use output::Output;
pub use planned::{Planned, Staged, Written};
pub use streamable::Streamable;

use crate::error::{Error, Result};
use crate::fs::Path;
use crate::progress::Progress;
use crate::terrain::model::{Crs, Heightmap, Layers, in_order};
use crate::terrain::open::{Found, Opener};
use crate::terrain::views::grinder::{Mosaic, grid};
use crate::terrain::views::regrid::frame::named_system;
use crate::terrain::views::{Geoid, HeightReference, HeightmapGrinder, Regrid};

type Map = Arc<dyn Heightmap>;

#[derive(Clone, Debug)]
enum Source {
    /// Paths that were added one after another. They are searched together.
    Paths(Vec<Path>),
    Found(Found),
}

/// Which inputs win where several have data.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Order {
    /// Inputs that were given later win.
    #[default]
    Given,
    /// Finer inputs win, and among inputs of one resolution the later ones do.
    Finest,
}

impl Order {
    /// Sorts `maps` into this order, from the lowest to the one on top.
    pub fn arrange(self, maps: Vec<Arc<dyn Heightmap>>) -> Vec<Arc<dyn Heightmap>> {
        match self {
            Self::Given => maps,
            Self::Finest => HeightmapGrinder::from_iter(maps).sort().list().to_vec(),
        }
    }
}

/// The sources and settings of a [`Conversion`]. Later sources win where they have data.
#[derive(Clone, Debug)]
#[must_use]
pub struct ConversionBuilder {
    opener: Opener,
    sources: Vec<Source>,
    order: Order,
    threads: usize,
    geoid: Option<(Geoid, HeightReference)>,
    allows_mixed_crs: bool,
}

impl ConversionBuilder {
    /// Adds whatever [`Opener::find`] finds at `path`.
    pub fn input(mut self, path: Path) -> Self {
        match self.sources.last_mut() {
            Some(Source::Paths(paths)) => paths.push(path),
            _ => self.sources.push(Source::Paths(vec![path])),
        }
        self
    }

    /// Adds the maps that a clone of the opener has already found. They may have been adjusted since.
    pub fn found(mut self, found: Found) -> Self {
        self.sources.push(Source::Found(found));
        self
    }

    /// Adds a map that does not come from a file, such as one in memory.
    pub fn map(self, map: impl Heightmap + 'static) -> Self {
        self.found(Found {
            maps: vec![Arc::new(map)],
            ..Found::default()
        })
    }

    /// Which inputs win where several have data. By default, later ones do.
    pub fn order(mut self, order: Order) -> Self {
        self.order = order;
        self
    }

    /// The most threads that read and pack, where 0 counts as 1. The default is one for each processor.
    pub fn threads(mut self, count: usize) -> Self {
        self.threads = count;
        self
    }

    /// [Converts](Geoid::convert) the inputs' heights to heights above `reference`, before the inputs are merged.
    pub fn heights(mut self, reference: HeightReference, geoid: Geoid) -> Self {
        self.geoid = Some((geoid, reference));
        self
    }

    /// Allows the inputs to be in different coordinate systems. If they are, their [merge](Conversion::merged)
    /// is in the system of the lowest input, or in degrees if that system cannot hold them all, and only an
    /// output that [reprojects](Output::reprojects) can be planned.
    pub fn allow_mixed_crs(mut self) -> Self {
        self.allows_mixed_crs = true;
        self
    }

    /// Reads the inputs' headers, and merges them. It fails as [`Opener::find`] and
    /// [`HeightmapGrinder::merge`] do, and if there is no source.
    ///
    /// It warns of an input that is wholly hidden under inputs of a coarser or equal resolution. To find out,
    /// it reads the samples that those have over the input.
    pub fn build(self, progress: &Progress) -> Result<Conversion> {
        let conversion = self.merge(progress)?;
        let comparable = match &conversion.mixed_in {
            None => conversion.inputs.clone(),
            // One that has no place in the system of the lowest is hidden by none that has.
            Some(crs) => (conversion.inputs.chunks(1))
                .flat_map(|map| reprojected(map, crs.clone()))
                .collect(),
        };
        if comparable.len() > 1
            && let Ok(mosaic) = Mosaic::of(comparable)
        {
            mosaic.warn_of_hidden(progress)?;
        }
        Ok(conversion)
    }

    /// As [`build`](Self::build), but reads no samples.
    pub(super) fn merge(self, progress: &Progress) -> Result<Conversion> {
        let (mut inputs, mut files, mut skipped) = (Vec::new(), Vec::new(), Vec::new());
        for source in self.sources {
            let found = match source {
                Source::Paths(paths) => self.opener.find(&paths, progress)?,
                Source::Found(found) => found,
            };
            files.extend(found.local_files());
            inputs.extend(found.maps);
            skipped.extend(found.strays);
        }
        let originals = self.order.arrange(inputs);
        let inputs = match &self.geoid {
            Some((geoid, reference)) => geoid.convert(&originals, *reference)?,
            None => originals.clone(),
        };
        let mixed_in = match self.allows_mixed_crs {
            true => system_of_mixed(&inputs)?,
            false => None,
        };
        let merged = match &mixed_in {
            Some(crs) => reprojected(&inputs, crs.clone())
                .or_else(|_| reprojected(&inputs, Crs::from_epsg(4326)))?,
            None => merge(&inputs)?,
        };
        Ok(Conversion {
            merged,
            inputs,
            originals,
            mixed_in,
            files: files.into(),
            skipped,
            opener: self.opener,
            threads: self.threads,
        })
    }
}

/// Sources that have been found and merged, from which any number of outputs can be written. The
/// [module's page](self) has an example.
#[derive(Clone, Debug)]
pub struct Conversion {
    opener: Opener,
    threads: usize,
    inputs: Vec<Map>,
    /// The inputs before any geoid was applied.
    originals: Vec<Map>,
    /// The system of the lowest input, if the inputs are in several.
    mixed_in: Option<Crs>,
    merged: Map,
    files: Arc<[PathBuf]>,
    skipped: Vec<String>,
}

impl Conversion {
    /// Starts a conversion that has no sources yet, and reads through the caches of `opener`.
    pub fn builder(opener: &Opener) -> ConversionBuilder {
        ConversionBuilder {
            opener: opener.clone(),
            sources: Vec::new(),
            order: Order::Given,
            geoid: None,
            allows_mixed_crs: false,
            threads: in_order::default_threads(),
        }
    }

    /// The maps that were found or given, the lowest first.
    pub fn inputs(&self) -> &[Arc<dyn Heightmap>] {
        &self.inputs
    }

    /// All inputs, merged into one map.
    pub fn merged(&self) -> &Arc<dyn Heightmap> {
        &self.merged
    }

    /// The local files that the inputs come from. No output is allowed to replace one of them.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// The names of the files that were skipped because they held no heights.
    pub fn skipped(&self) -> &[String] {
        &self.skipped
    }
}

/// The system of the lowest of `maps`, if they are in several.
fn system_of_mixed(maps: &[Map]) -> Result<Option<Crs>> {
    let all = Vec::from_iter(maps.iter().map(|map| map.description()));
    grid::common_crs(&all)
        .is_err()
        .then(|| named_system(all[0]).cloned())
        .transpose()
}

fn reprojected(maps: &[Map], crs: Crs) -> Result<Map> {
    Ok(Arc::new(Regrid::new().crs(crs).quietly(maps)?))
}

fn merge(maps: &[Map]) -> Result<Map> {
    let merged = HeightmapGrinder::from_iter(maps.iter().cloned()).merge(Layers::ALL)?;
    merged.ok_or_else(|| Error::invalid_input("no input was given"))
}
