//! Which inputs are resampled as one.

use std::{mem, sync::Arc};

use crate::error::Result;
use crate::terrain::model::{Bounds, Description, Heightmap};
use crate::terrain::views::axis::Axes;
use crate::terrain::views::grinder::Mosaic;

type Map = Arc<dyn Heightmap>;

/// Merges each run of consecutive `maps` that share a grid into one map, without resampling. Interpolation
/// then reaches across their seams. If `patches_apart` is set, a map that lies by over a quarter on those
/// before it starts a new run.
pub(in crate::terrain) fn gathered(maps: &[Map], patches_apart: bool) -> Result<Vec<Map>> {
    /// Tiles with a buffer overlap by less.
    const PATCH_SHARE_MIN: f64 = 0.25;
    let (mut runs, mut run) = (Vec::new(), Vec::<Map>::new());
    for map in maps {
        let (own, others) = (map.description(), || run.iter().map(|it| it.description()));
        let shared = || {
            others()
                .filter_map(|it| it.bounds().intersection(own.bounds()))
                .map(Bounds::area)
                .sum::<f64>()
        };
        if others()
            .next()
            .is_some_and(|first| !shares_grid(first, own))
            || patches_apart && shared() > PATCH_SHARE_MIN * own.bounds().area()
        {
            runs.push(mem::take(&mut run));
        }
        run.push(Arc::clone(map));
    }
    runs.push(run);
    let merged = |mut run: Vec<Map>| {
        Ok(if run.len() == 1 {
            run.remove(0)
        } else {
            Arc::new(Mosaic::of(run)?) as Map
        })
    };
    runs.into_iter().map(merged).collect()
}

fn shares_grid(first: &Description, other: &Description) -> bool {
    let is_aligned = |(a, b)| Axes::new(a, b, other.window()).shift().is_some();
    first
        .georeference
        .zip(other.georeference)
        .is_some_and(is_aligned)
        && match (&first.crs, &other.crs) {
            (Some(own), Some(other)) => own.is_horizontally_same_as(other),
            (own, other) => own == other,
        }
}
