//! Any level of any map, by the cheapest way that the map has.
//!
//! In this order: the map's own [`load_level`](Heightmap::load_level); its overview, if that need
//! not be exact; or the means of the level below, which is read in the same way.

use std::sync::Arc;

use super::axis::Axes;
use crate::error::Result;
use crate::terrain::model::{
    Description, Georeference, Heightmap, HeightmapExt, Layer, LevelRequest, Precision, Raster,
    Window, read_checked,
};

/// Each level holds a piece of twice this side while it waits for the one below.
const PIECE_SIDE: u32 = 128;

/// As [`HeightmapExt::read`], for any window of any level.
pub(in crate::terrain) fn read(map: &dyn Heightmap, request: LevelRequest) -> Result<Raster> {
    let LevelRequest {
        layer,
        level,
        window,
        ..
    } = request;
    if level == 0 {
        return map.read(layer, window);
    }
    read_checked(map.description(), layer, level, window, |inside| {
        let request = request.at(level, inside);
        ready(map, request)?.map_or_else(|| averaged(map, request), Ok)
    })
}

/// The requested samples if the map can give them without averaging the level below, and otherwise `None`.
pub(super) fn ready(map: &dyn Heightmap, request: LevelRequest) -> Result<Option<Raster>> {
    let LevelRequest {
        layer,
        level,
        window,
        precision,
    } = request;
    if let Some(raster) = map.load_level(request)? {
        return map.description().accept(layer, window, raster).map(Some);
    }
    if precision == Precision::Exact {
        return Ok(None);
    }
    let fitted = |(overview, axes): (Arc<dyn Heightmap>, Axes)| {
        axes.resample(overview.read(layer, axes.reach(window))?, layer, window)
    };
    overview(map, layer, level)?.map(fitted).transpose()
}

/// The requested samples, as the means of the level below.
pub(super) fn averaged(map: &dyn Heightmap, request: LevelRequest) -> Result<Raster> {
    let LevelRequest {
        layer,
        level,
        window,
        ..
    } = request;
    let description = map.description();
    let finer = description.window().coarsened(level - 1);
    let mut raster = description.void(layer, window)?;
    for piece in window.pieces(PIECE_SIDE, PIECE_SIDE) {
        if map.may_have_data(description.footprint(level, piece))? {
            let below = piece.refined(1).intersection(finer).unwrap_or_default();
            let half = read(map, request.at(level - 1, below))?.halved(layer)?;
            raster.overlay(&half, piece.x - window.x, piece.y - window.y);
        }
    }
    Ok(raster.tidied())
}

/// Has `map` fetch together what approximate reads of `windows`, which lie within `level`, will need.
pub(in crate::terrain) fn preload(
    map: &dyn Heightmap,
    layer: Layer,
    level: u8,
    windows: &[Window],
) -> Result<()> {
    if map.stored_tiling().is_none()
        && let Some((overview, axes)) = overview(map, layer, level)?
    {
        let reaches = Vec::from_iter(windows.iter().map(|&window| axes.reach(window)));
        return overview.preload_windows(layer, 0, &reaches);
    }
    map.preload_windows(layer, level, windows)
}

/// The overview that can stand for `level`, and how it lies on that. Its sides may be rounded either way.
fn overview(
    map: &dyn Heightmap,
    layer: Layer,
    level: u8,
) -> Result<Option<(Arc<dyn Heightmap>, Axes)>> {
    let found = if level == 0 {
        None
    } else {
        map.overview(level)?
    };
    let full = map.description();
    let fits = |own: &Description| {
        own.sample_type == full.sample_type && own.layers.contains(layer) && own.check().is_ok()
    };
    Ok(found.filter(|it| fits(it.description())).map(|overview| {
        let own = overview.description();
        let (frame, place) = full.georeference.zip(own.georeference).unwrap_or_else(|| {
            // It covers the same ground.
            let step = |full: u32, own: u32| f64::from(full) / f64::from(own);
            (
                Georeference::default(),
                Georeference::new(
                    0.0,
                    0.0,
                    step(full.width, own.width),
                    step(full.height, own.height),
                ),
            )
        });
        let axes = Axes::new(frame.coarsened(level), place, own.window());
        (overview, axes)
    }))
}

/// The level at which one sample is left of `map`.
pub(in crate::terrain) fn coarsest(map: Window) -> u8 {
    u64::from(map.width.max(map.height))
        .next_power_of_two()
        .ilog2() as u8
}
