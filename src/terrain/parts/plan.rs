//! Cutting a conversion into parts, each with a key for what it depends on.

use std::path::{self, PathBuf};
use std::{slice, sync::Arc};

use super::{Map, Part, Parts, Work};
use crate::error::{Error, Result};
use crate::fs::Path;
use crate::progress::Progress;
use crate::terrain::dataset::{Dataset, encoding::Writer};
use crate::terrain::job::Conversion;
use crate::terrain::model::Description;
use crate::terrain::open::listing::Digest;
use crate::terrain::options::{Options, with_lists};
use crate::terrain::views::grinder::Mosaic;
use crate::terrain::web::{Tileset, overviews, write::Writing};

/// The options that decide no sample.
const INCIDENTAL: [&str; 17] = [
    "cache",
    "page_size",
    "direct",
    "threads",
    "force",
    "list",
    "disk_cache",
    "disk_cache_size",
    "disk_cache_local",
    "offline",
    "immutable",
    "ignore_query",
    "attempts",
    "timeout",
    "connections",
    "header",
    "validator",
];

/// The options that may name a file, which each worker reads too.
const NAMING_FILES: [&str; 4] = ["geoid", "like", "crs", "source_crs"];

/// Each part is a file, and a task of some scheduler.
const PARTS_MAX: usize = 1 << 20;

/// The settings of [`Parts`].
#[derive(Clone, Debug)]
#[must_use]
pub struct PartsBuilder {
    options: Options,
    folder: PathBuf,
    side: Option<u32>,
}

impl Parts {
    /// The settings for a conversion with these `options`, whose parts are stored in `folder`. The folder is
    /// created if need be. It must have the same path on all machines, and so must local inputs.
    pub fn builder(options: Options, folder: impl Into<PathBuf>) -> PartsBuilder {
        PartsBuilder {
            options,
            folder: folder.into(),
            side: None,
        }
    }
}

impl PartsBuilder {
    /// The most samples along a part's side. It is rounded down to a power of two, and is at least a tile.
    ///
    /// By default about 8 parts lie along the output's longer side, each with 2,048 to 16,384 samples a side.
    /// Parts are made larger than that where more than 128 would otherwise lie along it.
    pub fn side(mut self, samples: u32) -> Self {
        self.side = Some(samples);
        self
    }

    /// Reads the headers of `inputs`, and checks `output` as [`Options::plan`] does. It changes nothing.
    ///
    /// It fails unless the output is a `.tpg` that is not split, or web tiles that are pictures. It also fails
    /// if there would be more than a million parts.
    pub fn plan(self, inputs: &[Path], output: &path::Path, progress: &Progress) -> Result<Parts> {
        let options = with_absolute_paths(self.options)?;
        let setup = options.setup(output)?;
        setup.output.check_joinable()?;
        setup.output.check(&[])?;
        let (found, mut listing) = setup
            .reader
            .list(&with_lists(&setup.lists, inputs, &setup.reader)?, progress)?;
        let (conversion, planned) = setup.plan(found, progress)?;
        let side = self
            .side
            .unwrap_or_else(|| usual_side(planned.description()));
        let (mut have_levels, mut works) = (Vec::new(), Vec::new());
        progress.begin("looking for data", None)?;
        if let Some(tileset) = &planned.shape.tileset {
            let cache = &setup.reader.settings.cache;
            Writing {
                target: planned.target(),
                cache,
                threads: 1,
                progress,
            }
            .check_room(tileset)?;
            have_levels = tileset.have_levels()?;
            works = works_of_tiles(tileset, &have_levels, side, progress)?;
        } else {
            let subtrees = setup
                .output
                .dataset
                .clone()
                .progress(progress)
                .subtrees(&*planned.shape.map, side)?;
            works.extend(
                subtrees
                    .into_iter()
                    .map(|subtree| Work::Pack(None, subtree)),
            );
        }
        if works.len() > PARTS_MAX {
            let message = format!("parts of {side} samples would be more than {PARTS_MAX}");
            return Err(Error::invalid_input(message).with_remedy("make them larger"));
        }

        let mut settings = settings_of(&options);
        for (_, name) in options.0.iter().filter(|(name, _)| name == "geoid") {
            let path = Path::from_argument(name)?;
            let (_, geoid) = setup.opener.list(slice::from_ref(&path), progress)?;
            settings.list(geoid.maps, |out, it| out.put(it.version));
            listing.other_files.extend(geoid.other_files);
            listing.other_files.extend(
                setup
                    .opener
                    .version_of(&path)?
                    .map(|version| (path, version)),
            );
        }
        settings.list(listing.versions_of_namesakes(), Writer::put);
        settings.description(planned.description());
        settings.list(have_levels.iter().map(|&it| u8::from(it)), Writer::put);
        let settings = settings.digest();
        let key =
            |positions: &mut dyn Iterator<Item = usize>| key_of(settings, &conversion, positions);
        // Resampling depends on how all inputs lie, and a plain merge only on those in reach.
        let common = key(&mut (0..conversion.inputs().len()));
        let mosaic = (setup.output.is_plain_merge() && conversion.inputs().len() > 1)
            .then(|| Mosaic::of(conversion.inputs().to_vec()))
            .transpose()?;
        let part = |work| match (work, &mosaic) {
            (Work::Pack(_, subtree), Some(mosaic)) => Part {
                work,
                key: key(&mut mosaic
                    .positions_in(subtree.reach(setup.output.dataset.tile_size))
                    .into_iter()),
            },
            _ => Part { work, key: common },
        };
        Ok(Parts {
            parts: works.into_iter().map(part).collect(),
            output: path::absolute(planned.target().path())?,
            folder: path::absolute(&self.folder)
                .map_err(|error| Error::from(error).context("the folder of the parts"))?,
            options,
            versions: listing.maps.iter().map(|it| it.version).collect(),
            inputs: listing.maps,
            other_files: listing.other_files,
            have_levels,
        })
    }
}

/// An input that is compressed as a whole is unpacked for each part that it reaches into, which favours large parts.
fn usual_side(output: &Description) -> u32 {
    let share = |count: u32| {
        output
            .width
            .max(output.height)
            .div_ceil(count)
            .next_power_of_two()
    };
    share(8).clamp(2048, 16_384).max(share(128))
}

fn works_of_tiles(
    tileset: &Tileset,
    have_levels: &[bool],
    side: u32,
    progress: &Progress,
) -> Result<Vec<Work>> {
    let mut works = Vec::new();
    for (number, coarse) in (0..).zip(coarse_maps(tileset, have_levels)?) {
        let subtrees = Dataset::builder()
            .progress(progress)
            .subtrees(&*coarse, side >> overviews::LEVEL)?;
        works.extend(
            subtrees
                .into_iter()
                .map(|subtree| Work::Pack(Some(number), subtree)),
        );
        works.push(Work::Overview(number));
    }
    works.extend(
        tileset
            .groups(side, progress)?
            .into_iter()
            .map(Work::Render),
    );
    Ok(works)
}

/// The maps that the overviews of `tileset` store, by their numbers.
pub(super) fn coarse_maps(tileset: &Tileset, have_levels: &[bool]) -> Result<Vec<Map>> {
    let mut all = Vec::new();
    tileset.with_overviews(have_levels, |coarse| Ok(Arc::clone(all.push_mut(coarse))))?;
    Ok(all)
}

/// `options` with absolute paths for the files that they name, since a worker has another current directory.
fn with_absolute_paths(mut options: Options) -> Result<Options> {
    for (name, value) in &mut options.0 {
        if NAMING_FILES.contains(&name.as_str()) && path::Path::new(value).is_file() {
            *value = Path::from_std(path::absolute(&*value)?).as_str().to_owned();
        }
    }
    Ok(options)
}

/// The options that decide samples, except for the geoid. The release is included, since another one may have
/// corrected some samples.
fn settings_of(options: &Options) -> Writer {
    let mut given = Vec::from_iter(
        options
            .0
            .iter()
            .filter(|(name, _)| !INCIDENTAL.contains(&name.as_str()) && name != "geoid"),
    );
    given.sort();
    let mut out = Writer::default();
    out.text(env!("CARGO_PKG_VERSION"));
    given
        .into_iter()
        .flat_map(|(name, value)| [name, value])
        .for_each(|text| out.text(text));
    out
}

/// The key of a part that depends on the inputs at these `positions`, and on their order.
fn key_of(
    settings: Digest,
    conversion: &Conversion,
    positions: &mut dyn Iterator<Item = usize>,
) -> Digest {
    let mut out = Writer::default();
    out.put(settings);
    for input in positions.map(|at| conversion.inputs()[at].description()) {
        out.text(&input.name);
        out.description(input);
    }
    out.digest()
}
