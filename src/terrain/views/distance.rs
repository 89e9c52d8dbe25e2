//! How far samples are from the nearest void, or from the nearest height.

use crate::error::Result;
use crate::terrain::model::{Heightmap, HeightmapExt, Layer, Window};

/// The greatest distance that can be asked for. The work for a window grows with its square.
pub(super) const DISTANCE_MAX: u32 = 1000;

/// Windows are measured in pieces of at most this side.
pub(super) const PIECE_SIDE: u32 = 256;

/// What a distance is measured to. All that lies beyond a map is void.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Nearest {
    Void,
    Height,
}

/// For each sample of `window`, the distance in samples to the `nearest` void or height, or infinity if that
/// is more than `limit`.
pub(super) fn distances(
    map: &dyn Heightmap,
    window: Window,
    nearest: Nearest,
    limit: u32,
) -> Result<Vec<f32>> {
    // Most voids are small, so the search starts nearby.
    let mut radius = limit.min(16);
    loop {
        let found = within(map, window, nearest, radius)?;
        if radius == limit || found.iter().all(|distance| distance.is_finite()) {
            return Ok(found);
        }
        radius = limit.min(radius * 8);
    }
}

fn within(map: &dyn Heightmap, window: Window, nearest: Nearest, radius: u32) -> Result<Vec<f32>> {
    let (around, height, margin) = (
        window.grown(radius),
        window.height as usize,
        radius as usize,
    );
    let width = around.width as usize;
    // First along each column.
    let mut upright = vec![u16::MAX; width * height];
    for strip in around.pieces(PIECE_SIDE, u32::MAX) {
        let inside = strip.intersection(map.description().window());
        let may_have_data = inside.map_or(Ok(false), |inside| map.may_have_data(inside))?;
        let samples = if may_have_data {
            map.read(Layer::Elevation, strip)?
        } else {
            map.description().void(Layer::Elevation, strip)?
        };
        let (len, rows, left) = (
            strip.width as usize,
            strip.height as usize,
            (strip.x - around.x) as usize,
        );
        let is_goal = |at: usize| {
            samples.voids().is_some_and(|voids| voids[at]) == (nearest == Nearest::Void)
        };
        if if nearest == Nearest::Void {
            samples.voids().is_none()
        } else {
            samples.is_void()
        } {
            continue;
        }
        for is_upward in [false, true] {
            let mut since = vec![u16::MAX; len];
            for y in (0..margin + height).map(|y| if is_upward { rows - 1 - y } else { y }) {
                since.iter_mut().zip(y * len..).for_each(|(run, at)| {
                    *run = if is_goal(at) {
                        0
                    } else {
                        run.saturating_add(1)
                    }
                });
                if let Some(row) = y.checked_sub(margin).filter(|&row| row < height) {
                    upright[row * width + left..]
                        .iter_mut()
                        .zip(&since)
                        .for_each(|(best, &run)| *best = run.min(*best));
                }
            }
        }
    }
    Ok(upright
        .chunks(width)
        .flat_map(|row| along_row(row, radius))
        .collect())
}

/// Each column's distance is a parabola along the row, and the answer is their lower envelope (Felzenszwalb and
/// Huttenlocher, 2012). The `radius` at either end is left out.
fn along_row(upright: &[u16], radius: u32) -> Vec<f32> {
    // A column, the square of its distance, and the place from which it is the nearest.
    let mut envelope = Vec::<(f64, f64, f64)>::new();
    for (x, &distance) in upright
        .iter()
        .enumerate()
        .filter(|it| u32::from(*it.1) <= radius)
    {
        let (x, square) = (x as f64, f64::from(distance).powi(2));
        let crossing = |&(other, own, _): &(f64, f64, f64)| {
            (square + x * x - own - other * other) / (2.0 * (x - other))
        };
        while envelope.pop_if(|last| crossing(last) <= last.2).is_some() {}
        envelope.push((x, square, envelope.last().map_or(f64::MIN, crossing)));
    }
    let mut rest = &envelope[..];
    Vec::from_iter(
        (radius..upright.len() as u32 - radius)
            .map(f64::from)
            .map(|x| {
                while rest.get(1).is_some_and(|next| next.2 <= x) {
                    rest = &rest[1..];
                }
                let distance = rest
                    .first()
                    .map(|&(column, square, _)| (square + (x - column).powi(2)).sqrt());
                distance
                    .filter(|&it| it <= radius.into())
                    .map_or(f32::INFINITY, |it| it as f32)
            }),
    )
}
