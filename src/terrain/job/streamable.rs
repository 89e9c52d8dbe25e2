//! The merge of a conversion's inputs in a form that streams.

use std::sync::Arc;

use super::{Conversion, Map, merge};
use crate::error::Result;
use crate::file::{DiskFile, FileExt};
use crate::progress::Progress;
use crate::terrain::dataset::Dataset;
use crate::terrain::tiles::Tiles;
use crate::terrain::views::grinder::grid::{is_finer, sample_area};

/// A coarsest level with up to this many samples a side is quick to average further.
const COARSEST_SIDE_MAX: u32 = 1024;

/// Writers give a map of up to this side no overview.
const SMALL_SIDE_MAX: u32 = 512;

/// Each temporary dataset takes a file descriptor and a source of the page cache.
const TEMPORARY_DATASETS_MAX: usize = 16;

/// What [`Conversion::streamable`] made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Streamable {
    /// The tiles of the merge.
    pub tiles: Tiles,
    /// How many of the inputs were converted.
    pub converted: usize,
}

impl Conversion {
    /// The merged inputs in a form that a [streamer](crate::terrain::TileStreamer) can read quickly. Datasets
    /// and GeoTIFFs with overviews are read in place. Other inputs are converted now, into datasets in
    /// temporary files that have no name.
    pub fn streamable(&self, progress: &Progress) -> Result<Streamable> {
        let mut is_ready = self
            .inputs
            .iter()
            .map(has_levels)
            .collect::<Result<Vec<_>>>()?;
        if is_ready.contains(&true) {
            for (is_ready, input) in is_ready.iter_mut().zip(&self.inputs) {
                *is_ready |= side_of(input) <= SMALL_SIDE_MAX;
            }
        }
        // Only neighbours in the order can be converted together.
        if is_ready
            .chunk_by(PartialEq::eq)
            .filter(|run| !run[0])
            .count()
            > TEMPORARY_DATASETS_MAX
        {
            is_ready.fill(false);
        }
        let converted = is_ready.iter().filter(|&&is_ready| !is_ready).count();
        let map = match converted {
            0 => Arc::clone(&self.merged),
            all if all == self.inputs.len() => {
                self.temporary(&self.merged, &self.inputs, progress)?
            }
            _ => {
                let (mut maps, mut rest) = (Vec::new(), &self.inputs[..]);
                for run in is_ready.chunk_by(PartialEq::eq) {
                    let inputs = rest.split_off(..run.len()).unwrap_or_default();
                    match run[0] {
                        true => maps.extend_from_slice(inputs),
                        false => maps.push(self.temporary(&merge(inputs)?, inputs, progress)?),
                    }
                }
                merge(&maps)?
            }
        };
        Ok(Streamable {
            tiles: Tiles::new(map)?,
            converted,
        })
    }

    /// A dataset of `merged`, which is the merge of `inputs`.
    fn temporary(&self, merged: &Map, inputs: &[Map], progress: &Progress) -> Result<Map> {
        // From twice the step on, an input is stored a level up.
        let is_coarser = |input: &Map| {
            !is_finer(
                sample_area(input.description()),
                4.0 * sample_area(merged.description()),
            )
        };
        let builder = Dataset::builder().adaptive(inputs.iter().any(is_coarser));
        let (file, settings) = (Arc::new(DiskFile::temporary()?), &self.opener.settings);
        builder.threads(self.threads).progress(progress).create(
            merged,
            file.clone(),
            &settings.cache,
        )?;
        let dataset = Dataset::open(Arc::new(file.read_only()), &settings.cache)?;
        Ok(Arc::new(dataset.with_tile_cache(&settings.tile_cache()?)))
    }
}

/// Whether `map` has coarser levels until it is small, with never two missing in a row.
fn has_levels(map: &Map) -> Result<bool> {
    let (side, mut last) = (side_of(map), 0);
    for level in 1..=side.ilog2() as u8 {
        if level > last + 2 || side >> last <= COARSEST_SIDE_MAX && last > 0 {
            break;
        }
        if map.overview(level)?.is_some() {
            last = level;
        }
    }
    Ok((last > 0 || map.stored_tiling().is_some()) && side >> last <= 2 * COARSEST_SIDE_MAX)
}

fn side_of(map: &Map) -> u32 {
    map.description().width.max(map.description().height)
}
