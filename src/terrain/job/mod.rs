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
use crate::terrain::views::{Geoid, HeightmapGrinder, Regrid, Surface};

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
    geoid: Option<(Geoid, Surface)>,
    has_any_systems: bool,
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

    /// [Converts](Geoid::convert) the inputs' heights to heights above `surface`, before the inputs are merged.
    pub fn heights(mut self, surface: Surface, geoid: Geoid) -> Self {
        self.geoid = Some((geoid, surface));
        self
    }

    /// Allows the inputs to be in different coordinate systems. If they are, their [merge](Conversion::merged)
    /// is in the system of the lowest input, or in degrees if that system cannot hold them all, and only an
    /// output that [reprojects](Output::reprojects) can be planned.
    pub fn in_any_systems(mut self) -> Self {
        self.has_any_systems = true;
        self
    }

    /// Reads the inputs' headers, and merges them. It fails as [`Opener::find`] and
    /// [`HeightmapGrinder::merge`] do, and if there is no source.
    ///
    /// It warns of an input that is wholly hidden under inputs of a coarser or equal resolution. To find out,
    /// it reads the samples that those have over the input.
    pub fn build(self, progress: &Progress) -> Result<Conversion> {
        let (conversion, comparable) = self.merge(progress)?;
        if let Some(mosaic) = (comparable.len() > 1)
            .then(|| Mosaic::of(comparable).ok())
            .flatten()
        {
            mosaic.warn_of_hidden(progress)?;
        }
        Ok(conversion)
    }

    /// As [`build`](Self::build), but reads no samples. It also returns the inputs to check for hidden ones:
    /// all that can be placed in one coordinate system.
    pub(super) fn merge(self, progress: &Progress) -> Result<(Conversion, Vec<Map>)> {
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
        if let Some((geoid, surface)) = &self.geoid {
            inputs = geoid.convert(&inputs, *surface)?;
        }
        let inputs = self.order.arrange(inputs);
        let systems = Vec::from_iter(inputs.iter().map(|map| map.description()));
        let (merged, comparable) = if self.has_any_systems && grid::common_crs(&systems).is_err() {
            let regrid = Regrid::new().crs(named_system(systems[0])?.clone());
            let moved = |maps: &[Map]| Ok(Arc::new(regrid.quietly(maps)?) as Map);
            // One that has no place in the system of the lowest is hidden by none that has.
            let comparable = inputs.chunks(1).flat_map(moved).collect();
            (
                moved(&inputs).or_else(|_: Error| {
                    Regrid::new()
                        .crs(Crs::from_epsg(4326))
                        .quietly(&inputs)
                        .map(|map| Arc::new(map) as Map)
                })?,
                comparable,
            )
        } else {
            (merge(&inputs)?, inputs.clone())
        };
        Ok((
            Conversion {
                merged,
                inputs,
                files,
                skipped,
                opener: self.opener,
                threads: self.threads,
            },
            comparable,
        ))
    }
}

/// Sources that have been found and merged, from which any number of outputs can be written. The
/// [module's page](self) has an example.
#[derive(Clone, Debug)]
pub struct Conversion {
    opener: Opener,
    threads: usize,
    inputs: Vec<Map>,
    merged: Map,
    files: Vec<PathBuf>,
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
            has_any_systems: false,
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

fn merge(maps: &[Map]) -> Result<Map> {
    let merged = HeightmapGrinder::from_iter(maps.iter().cloned()).merge(Layers::ALL)?;
    merged.ok_or_else(|| Error::invalid_input("no input was given"))
}
