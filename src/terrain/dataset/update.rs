//! Patching a dataset in place.

use std::{iter, sync::Arc};

use super::index::{Key, Kind};
use super::pack::Packer;
use super::{Dataset, DatasetBuilder};
use crate::error::{Error, ErrorKind, Result};
use crate::terrain::model::{Description, Heightmap, Layer, TileId, Tiling, Window};
use crate::terrain::tiles::DecodedTiles;
use crate::terrain::views::Resampling;
use crate::terrain::views::axis::TOLERANCE;
use crate::terrain::views::grinder::{Mosaic, units};
use crate::terrain::views::regrid::{frame::named_system, regridded::report_operations};
use crate::terrain::views::regrid::{gather::gathered, source::Source};

/// What an update does where its patches cover a sample, and none of them has data.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PatchVoids {
    /// The dataset keeps its sample, so a patch of nothing but voids changes nothing.
    #[default]
    Ignore,
    /// The sample becomes a void, in each layer that the patch has, as for the mouth of a cave. It is refused for an adaptive
    /// dataset, and for a patch that has a coverage layer or has to be reprojected.
    Cut,
}

/// What [`DatasetBuilder::update`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Updated {
    /// The dataset as it is now.
    pub dataset: Dataset,
    /// The number of tiles that were written or removed, in all levels and layers.
    pub tiles: u64,
    /// The names of the patches that reach beyond the dataset, and were used only in part.
    pub clipped: Vec<String>,
    /// The tiles that were written or removed in any layer, in rising order. In an adaptive dataset, the tiles
    /// that are interpolated from these have changed too. A
    /// [streamer](crate::terrain::streamer::RevisionSender) reloads these tiles, and the neighbours that have a
    /// changed sample in their rim.
    pub changed_tiles: Vec<TileId>,
    /// The revision that was patched, if `dataset` differs from that by this update alone.
    pub(in crate::terrain) previous_revision: Option<u64>,
    /// No sample of level 0 has changed outside these.
    pub(in crate::terrain) changed_samples: Vec<Window>,
}

impl DatasetBuilder {
    /// Lays `patches` over the latest revision of `dataset` as a
    /// [`HeightmapGrinder`](crate::terrain::HeightmapGrinder) would, and writes the tiles that they
    /// touch and those above them in one durable commit. After a failure or a crash, the file holds
    /// all of the update or none. Of the settings, only the threads, the progress and those for patches apply.
    ///
    /// The dataset keeps its version, its error, its grid, its unit and its sample type, to which patches are
    /// reprojected, resampled, converted and rounded. But an adaptive one halves its step until it is as fine as the finest patch.
    /// A patch is refused if it lies wholly outside, has a height that the type cannot hold, or has
    /// a layer other than coverage that the dataset lacks.
    pub fn update(&self, dataset: &Dataset, patches: &[Arc<dyn Heightmap>]) -> Result<Updated> {
        let mut transaction = dataset.storage.begin_write()?;
        let latest = || Dataset::latest_in(Arc::clone(&dataset.storage), dataset.decoded.cache());
        let mut old = latest()?;
        let description = old.description();
        for patch in patches.iter().map(|patch| patch.description()) {
            patch.check()?;
            let is_foreign =
                |&layer: &Layer| layer != Layer::Coverage && !description.layers.contains(layer);
            if let Some(layer) = patch.layers.iter().find(is_foreign) {
                let message = format!("{} has no {layer} layer to patch", description.name);
                return Err(Error::invalid_input(message).context(&patch.name));
            }
        }
        let sources = match self.patch_place {
            Some(_) => Vec::new(),
            None => sources(description, patches)?,
        };
        let is_cutting = self.patch_voids == PatchVoids::Cut;
        if is_cutting {
            check_cut(&old, patches, &sources)?;
        }
        if let levels @ 1.. = levels_to_add(&old, &sources)? {
            old = old.refined(levels);
            old.catalog.store(&mut transaction)?;
        }
        let description = old.description();
        let (patches, overhanging) = match self.patch_place {
            Some(_) => (patches.to_vec(), Vec::new()),
            None => reprojected(description, &sources)?,
        };
        // The dataset itself comes first, if at all.
        let lay = |maps: &[Arc<dyn Heightmap>]| match self.patch_place {
            Some(corner) => {
                let corners = iter::repeat_n((0, 0), maps.len() - patches.len())
                    .chain(iter::repeat_n(corner, patches.len()));
                Mosaic::on_samples(description, maps, corners)
            }
            None => Mosaic::on(description, maps),
        };
        let (changed, mut clipped) = lay(&patches)?;
        clipped.extend(overhanging);
        report_operations(&sources, description);
        report_losses(&sources, description);
        let all = [&[Arc::new(old.clone()) as _], &patches[..]].concat();
        units::report(
            &Vec::from_iter(all.iter().map(|map| map.description())),
            description,
        );
        changed.warn_of_hidden(&self.progress)?;
        for patch in &clipped {
            log::warn!(
                "{patch}: the part outside {} was left out; convert both to get a larger dataset",
                description.name
            );
        }
        let (map, mut written) = (lay(&all)?.0, Vec::new());
        let rounds = !patches
            .iter()
            .any(|patch| patch.description().layers.contains(Layer::Coverage));
        for layer in map.description().layers.iter() {
            let packer = Packer {
                map: &map,
                changed: &changed,
                cuts: is_cutting.then_some(&changed),
                old: Some(&old),
                catalog: &old.catalog,
                rounds,
                layer,
            };
            self.write_layer(packer, old.index, &mut transaction, &mut |key| {
                written.push(key)
            })?;
        }
        self.progress.check()?;
        transaction.commit()?;
        let mut changed_tiles = Vec::from_iter(written.iter().map(|key| key.tile));
        changed_tiles.sort_unstable();
        changed_tiles.dedup();
        let dataset = latest()?;
        Ok(Updated {
            tiles: written.len() as u64,
            // Another writer may have committed since.
            previous_revision: Some(old.revision()).filter(|&it| dataset.revision() <= it + 1),
            dataset,
            clipped,
            changed_tiles,
            changed_samples: written
                .iter()
                .filter_map(|&key| changed_samples(key, old.tiling(), &changed))
                .collect(),
        })
    }
}

/// The samples of level 0 that `patches` may have changed through the block of `key`. It is `None` for a coarse
/// tile, whose changes the blocks below it account for.
fn changed_samples(key: Key, tiling: Tiling, patches: &Mosaic) -> Option<Window> {
    match (key.kind, key.tile.level) {
        (_, 0) => patches.shares(key.window(tiling)).reduce(Window::hull),
        // All that lies below a leaf is interpolated from it.
        (Kind::Leaf, level) => Some(key.window(tiling).refined(level)),
        (Kind::Tile, _) => None,
    }
}

/// Fails if the voids of `patches` cannot be cut into `dataset`.
fn check_cut(dataset: &Dataset, patches: &[Arc<dyn Heightmap>], sources: &[Source]) -> Result<()> {
    if dataset.is_adaptive() {
        let message =
            "no void can be cut into an adaptive dataset, whose coarser data would show through";
        return Err(Error::invalid_input(message)
            .with_remedy("convert it to one that is not adaptive")
            .context(&dataset.description().name));
    }
    if let Some(patch) = patches
        .iter()
        .map(|it| it.description())
        .find(|it| it.layers.contains(Layer::Coverage))
    {
        let message =
            "it has a coverage layer, so the ground that it leaves uncovered would be cut too";
        return Err(Error::invalid_input(message)
            .with_remedy("blend and cut in two updates")
            .context(&patch.name));
    }
    match sources.iter().find(|patch| patch.transformer.is_some()) {
        Some(patch) => Err(Error::invalid_input(
            "it is in another coordinate system, so the voids around its outline would be cut too",
        )
        .with_remedy("convert it to the dataset's system first")
        .context(&patch.map.description().name)),
        None => Ok(()),
    }
}

impl Dataset {
    /// The same revision of an adaptive dataset, with `levels` more that are all interpolated.
    fn refined(self, levels: u8) -> Self {
        let catalog = Arc::new(self.catalog.refined(levels));
        let decoded = Arc::new(DecodedTiles::new(self.decoded.cache()));
        Self {
            index: catalog.index(self.index.tree),
            catalog,
            decoded,
            ..self
        }
    }
}

/// `patches` as seen from the system of `dataset`. Tiles in another system are merged, to be resampled as one.
fn sources(dataset: &Description, patches: &[Arc<dyn Heightmap>]) -> Result<Vec<Source>> {
    let is_foreign = |patch: &Arc<dyn Heightmap>| {
        let both = patch.description().crs.as_ref().zip(dataset.crs.as_ref());
        both.is_some_and(|(own, other)| !own.is_horizontally_same_as(other))
    };
    let mut sources = Vec::new();
    for alike in patches.chunk_by(|a, b| is_foreign(a) == is_foreign(b)) {
        if is_foreign(&alike[0]) {
            named_system(dataset)?;
            alike
                .iter()
                .try_for_each(|patch| named_system(patch.description()).map(drop))?;
        }
        for map in if is_foreign(&alike[0]) {
            gathered(alike, false)?
        } else {
            alike.to_vec()
        } {
            sources.push(Source::new(map, dataset.crs.as_ref(), None)?);
        }
    }
    Ok(sources)
}

type Maps = Vec<Arc<dyn Heightmap>>;

/// The maps of `sources` in the system of `dataset`, and the names of those that lost a part on the way.
fn reprojected(dataset: &Description, sources: &[Source]) -> Result<(Maps, Vec<String>)> {
    let (mut maps, mut clipped) = (Vec::new(), Vec::new());
    for source in sources {
        if source.transformer.is_none() {
            maps.push(Arc::clone(&source.map));
            continue;
        }
        let (laid, name) = (
            source.laid_on(dataset, 0, Resampling::Auto),
            &source.map.description().name,
        );
        if laid.is_empty() {
            return Err(
                Error::invalid_input(format!("it covers no sample of {}", dataset.name))
                    .context(name),
            );
        }
        clipped.extend(source.overhangs(dataset).then(|| name.clone()));
        maps.extend(laid.into_iter().map(|(map, _)| map));
    }
    Ok((maps, clipped))
}

/// How many samples of `patch` lie along one of `dataset`.
fn fineness(patch: &Source, dataset: &Description) -> f64 {
    let (grid, (step_x, step_y)) = (
        dataset
            .georeference
            .filter(|_| patch.map.description().georeference.is_some()),
        patch.steps,
    );
    grid.map_or(1.0, |grid| {
        (grid.step_x.abs() / step_x).max(grid.step_y.abs() / step_y)
    })
}

/// Logs what the grid and the sample type of `dataset` cannot keep of `patches`.
fn report_losses(patches: &[Source], dataset: &Description) {
    let name = &dataset.name;
    if let Some(patch) = patches.iter().find(|it| fineness(it, dataset) >= 1.5) {
        log::info!(
            "{}: it is {:.1} times as fine as {name}, and is averaged onto that grid; an adaptive dataset would keep its detail",
            patch.map.description().name,
            fineness(patch, dataset)
        );
    }
    // In metres. Floats count as exact.
    let precision = |map: &Description| match map.sample_type.is_float() {
        true => 0.0,
        false => (map.scale * map.metres_up()).abs(),
    };
    let (own, mut all) = (
        precision(dataset),
        patches.iter().map(|it| it.map.description()),
    );
    if let Some(patch) = all.find(|&it| own >= 0.25 && precision(it) < own / 4.0) {
        let doubt = format!(
            "its heights are rounded to steps of {own} m, as {name} holds {}",
            dataset.sample_type
        );
        Error::invalid_input(doubt)
            .with_remedy("to keep them, convert both into a new dataset")
            .context(&patch.name)
            .warn();
    }
}

/// How often the step of `dataset` is to be halved for `patches`.
fn levels_to_add(dataset: &Dataset, patches: &[Source]) -> Result<u8> {
    let map = dataset.description();
    if !dataset.is_adaptive() {
        return Ok(0);
    }
    let (room, mut most) = (
        (Description::SIDE_MAX / map.width.max(map.height)).ilog2(),
        0,
    );
    for (patch, fineness) in patches
        .iter()
        .map(|it| (it.map.description(), fineness(it, map)))
    {
        let levels = (fineness * (1.0 - TOLERANCE)).log2().ceil() as u8;
        if u32::from(levels) > room {
            let (name, limit) = (&map.name, Description::SIDE_MAX);
            let message = format!("at its step, {name} would be more than {limit} samples across");
            return Err(Error::new(ErrorKind::TooLarge, message).context(&patch.name));
        }
        most = most.max(levels);
    }
    Ok(most)
}
