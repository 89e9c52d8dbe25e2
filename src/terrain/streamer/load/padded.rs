//! Windows that reach beyond the map.

use crate::error::Result;
use crate::terrain::model::sample::with_sample_type;
use crate::terrain::model::{Layer, Raster, Sample, Window};
use crate::terrain::streamer::space::Space;
use crate::terrain::tiles::Tiles;

/// The samples of `window`, which has a part in the map. Beyond that, the map goes on round the globe, or else
/// repeats its edge.
pub fn read(
    tiles: &Tiles,
    space: &Space,
    layer: Layer,
    level: u8,
    window: Window,
) -> Result<Raster> {
    let all = space.extent.coarsened(level);
    if window.intersection(all) == Some(window) {
        return tiles.read_window(layer, level, window);
    }
    let mut raster = tiles.description().void(layer, window)?;
    let turn = i64::from(all.width);
    let turn_of = |column: i64| {
        if space.wraps() {
            (column - all.x).div_euclid(turn)
        } else {
            0
        }
    };
    let mut filled = None;
    for shift in (turn_of(window.x)..=turn_of(window.columns().end - 1)).map(|turns| turns * turn) {
        let part = window
            .relative_to(shift, 0)
            .intersection(all)
            .expect("the window has a part in the map");
        let place = part.relative_to(window.x - shift, window.y);
        raster.overlay(&tiles.read_window(layer, level, part)?, place.x, place.y);
        filled = Some(filled.map_or(place, |filled| place.hull(filled)));
    }
    let (filled, width) = (filled.unwrap_or_default(), window.width as usize);
    with_sample_type!(raster.sample_type(), T => {
        let (samples, voids) = raster.parts_mut::<T>();
        repeat_edges(samples, width, filled);
        repeat_edges(voids, width, filled);
    });
    Ok(raster.tidied())
}

/// Gives each cell outside `filled` the value of the nearest one inside.
fn repeat_edges<T: Copy>(cells: &mut [T], width: usize, filled: Window) {
    let [left, right, top, bottom] =
        [filled.x, filled.columns().end, filled.y, filled.rows().end].map(|at| at as usize);
    for row in cells.chunks_exact_mut(width).take(bottom).skip(top) {
        let (first, last) = (row[left], row[right - 1]);
        row[..left].fill(first);
        row[right..].fill(last);
    }
    for row in (0..top).chain(bottom..cells.len() / width) {
        let from = row.clamp(top, bottom - 1) * width;
        cells.copy_within(from..from + width, row * width);
    }
}

/// Adds what `to_height` makes of each sample to `heights`, with NaN for a void.
pub fn convert(raster: &Raster, to_height: impl Fn(f64) -> f32, heights: &mut Vec<f32>) {
    fn extend<T: Sample>(raster: &Raster, to_height: impl Fn(f64) -> f32, heights: &mut Vec<f32>) {
        heights.extend(
            raster
                .typed::<T>()
                .iter()
                .map(|sample| to_height(sample.to_f64())),
        );
    }
    with_sample_type!(raster.sample_type(), T => extend::<T>(raster, to_height, heights));
    for (height, &void) in heights.iter_mut().zip(raster.voids().unwrap_or_default()) {
        *height = if void { f32::NAN } else { *height };
    }
}
