//! The exact levels of a merge, from those that its parts have stored.
//!
//! A coarse sample that only one part has data in is that part's own. Where two have, it is the
//! upper one's if that hides the lower one there, and otherwise it is averaged anew.

use std::collections::BTreeMap;

use super::mosaic::{Mosaic, has};
use super::placed::Placed;
use crate::error::Result;
use crate::terrain::model::{
    Heightmap, HeightmapExt, Layer, LevelRequest, Precision, Raster, Tiling, Window,
};
use crate::terrain::views::levels;

/// Up to this level, a seam is averaged straight from level 0. It is narrower than a tile, so
/// the levels between would only add their tiles.
const DIRECT_LEVEL_MAX: u8 = 5;

/// The requested samples, if each part under them lines up with the level and has it ready.
pub(super) fn level(mosaic: &Mosaic, request: LevelRequest) -> Result<Option<Raster>> {
    let (Some(stored), window) = (from_parts(mosaic, request)?, request.window) else {
        return Ok(None);
    };
    let uncut = uncut(mosaic, request);
    if uncut == window {
        return Ok(Some(stored));
    }
    let mut raster = mosaic.description().void(request.layer, window)?;
    raster.overlay(
        &stored.crop(Window::new(0, 0, uncut.width, uncut.height))?,
        0,
        0,
    );
    let edges = [
        Window::spanning(uncut.columns().end..window.columns().end, window.rows()),
        Window::spanning(uncut.columns(), uncut.rows().end..window.rows().end),
    ];
    for edge in edges.into_iter().filter(|it| it.area() > 0) {
        let samples = averaged(mosaic, request.at(request.level, edge))?;
        raster.overlay(&samples, edge.x - window.x, edge.y - window.y);
    }
    Ok(Some(raster.tidied()))
}

/// The requested window without the last column or row of a crop, if a part's own means reach beyond the crop there.
fn uncut(mosaic: &Mosaic, request: LevelRequest) -> Window {
    let (map, level, window) = (mosaic.description(), request.level, request.window);
    let (below, last) = (map.footprint(level, window), map.window().coarsened(level));
    let is_cut = |side: u32, beyond: Window| {
        request.precision == Precision::Exact
            && side.trailing_zeros() < level.into()
            && mosaic
                .parts_in(below)
                .any(|(part, _)| part.within(beyond).is_some())
    };
    let has_cut_column = window.columns().end == last.columns().end
        && is_cut(
            map.width,
            Window::new(map.width.into(), below.y, 1, below.height),
        );
    let has_cut_row = window.rows().end == last.rows().end
        && is_cut(
            map.height,
            Window::new(below.x, map.height.into(), below.width, 1),
        );
    let (width, height) = (
        window.width - u32::from(has_cut_column),
        window.height - u32::from(has_cut_row),
    );
    Window::new(window.x, window.y, width, height)
}

fn from_parts(mosaic: &Mosaic, request: LevelRequest) -> Result<Option<Raster>> {
    let LevelRequest {
        layer,
        level,
        window,
        ..
    } = request;
    let map = mosaic.description();
    let parts = Vec::from_iter(
        mosaic
            .parts_in(map.footprint(level, window))
            .filter(|(part, _)| has(part, layer)),
    );
    // A mean of blends is no blend of means.
    if map.layers.contains(Layer::Coverage)
        || parts.iter().any(|(part, _)| part.shift_at(level).is_none())
    {
        return Ok(None);
    }
    // A block has about one tile of level 0 under it, which is the least that a dataset knows the voids of.
    let block_shift = (Tiling::TILE_SIZE_DEFAULT.ilog2() as u8).saturating_sub(level);
    let (mut raster, mut seams) = (map.void(layer, window)?, BTreeMap::<_, Window>::new());
    for (part, below) in parts {
        let share = below.coarsened(level);
        let Some(samples) = part.read_stored(request.at(level, share), map)? else {
            return Ok(None);
        };
        let has_data = |raster: &Raster, of: Window, (x, y): (i64, i64)| {
            raster.get((x - of.x) as u32, (y - of.y) as u32).is_some()
        };
        for (x, y) in share.coarsened(block_shift).places() {
            let block = Window::new(x, y, 1, 1)
                .refined(block_shift)
                .intersection(share)
                .unwrap_or_default();
            let both = block
                .places()
                .filter(|&at| has_data(&raster, window, at) && has_data(&samples, share, at));
            if let Some(both) = both
                .map(|(x, y)| Window::new(x, y, 1, 1))
                .reduce(Window::hull)
                && !hides(part, mosaic, request.at(level, both))?
            {
                seams
                    .entry((y, x))
                    .and_modify(|seam| *seam = seam.hull(both))
                    .or_insert(both);
            }
        }
        raster.overlay(&samples, share.x - window.x, share.y - window.y);
    }
    for seam in seams.into_values() {
        raster.overlay(
            &averaged(mosaic, request.at(level, seam))?,
            seam.x - window.x,
            seam.y - window.y,
        );
    }
    Ok(Some(raster.tidied()))
}

/// Whether `part` is known to have every sample below the requested ones.
fn hides(part: &Placed, mosaic: &Mosaic, request: LevelRequest) -> Result<bool> {
    let below = mosaic
        .description()
        .footprint(request.level, request.window);
    Ok(request.layer == Layer::Elevation
        && part.within(below) == Some(below)
        && part
            .summary(below, mosaic.description())?
            .is_some_and(|it| !it.may_have_voids))
}

fn averaged(mosaic: &Mosaic, request: LevelRequest) -> Result<Raster> {
    let LevelRequest {
        layer,
        level,
        window,
        ..
    } = request;
    if level > DIRECT_LEVEL_MAX {
        return levels::averaged(mosaic, request);
    }
    let below = mosaic.read(layer, mosaic.description().footprint(level, window))?;
    (0..level).try_fold(below, |finer, _| finer.halved(layer))
}
