//! Patching a dataset in place.

use std::sync::Arc;

use super::build::Build;
use super::{Dataset, DatasetBuilder};
use crate::error::{Error, Result};
use crate::terrain::model::{Heightmap, Layer};
use crate::terrain::views::grinder::Mosaic;

/// What [`DatasetBuilder::update`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Updated {
    /// The dataset as it is now.
    pub dataset: Dataset,
    /// The number of tiles that were written, in all levels and layers.
    pub tiles: u64,
    /// The names of the patches that reach beyond the dataset, and were used only in part.
    pub clipped: Vec<String>,
}

impl DatasetBuilder {
    /// Lays `patches` over the latest revision of `dataset` as a
    /// [`HeightmapGrinder`](crate::terrain::HeightmapGrinder) would, and writes the tiles that they
    /// touch and those above them in one durable commit. After a failure or a crash, the file holds
    /// all of the update or none. Of the settings, only the threads and the progress apply.
    ///
    /// The dataset keeps its grid and its sample type, to which patches are resampled and rounded.
    /// A patch is refused if it lies wholly outside, has a height that the type cannot hold, or has
    /// a layer other than coverage that the dataset lacks.
    pub fn update(&self, dataset: &Dataset, patches: &[Arc<dyn Heightmap>]) -> Result<Updated> {
        let transaction = dataset.storage.begin_write()?;
        let old = Dataset::latest_in(Arc::clone(&dataset.storage))?;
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
        let (changed, clipped) = Mosaic::on(description, patches)?;
        let all = [&[Arc::new(old.clone()) as _], patches].concat();
        let build = Build {
            map: &Mosaic::on(description, &all)?.0,
            changed: &changed,
            old: Some(&old),
            tiling: old.tiling(),
            index: old.index,
            threads: self.threads,
            progress: &self.progress,
        };
        Ok(Updated {
            tiles: build.run(transaction)?,
            dataset: Dataset::latest_in(Arc::clone(&dataset.storage))?,
            clipped,
        })
    }
}
