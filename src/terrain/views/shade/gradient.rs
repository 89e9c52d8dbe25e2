//! How steeply the ground rises to the east and to the north, by Horn's method, as in `gdaldem`.

use crate::sys::vector::vectorized;
use crate::terrain::model::crs::Projector;
use crate::terrain::model::{Description, Georeference, ground_step::GroundStep};

/// The distances between a map's samples on the ground.
pub(super) struct Spacing {
    place: Georeference,
    /// The map's system, if the distances change from row to row: in degrees, and in Mercator and other
    /// cylindrical projections.
    cylinder: Option<Projector>,
    step: GroundStep,
    metres_up: f64,
}

impl Spacing {
    pub fn of(map: &Description) -> Self {
        let projector = map
            .crs
            .as_ref()
            .filter(|_| map.georeference.is_some())
            .and_then(|crs| Projector::of(crs).ok());
        let cylinder = projector.filter(|projector| projector.turn().is_some());
        Self {
            place: map.georeference.unwrap_or_default(),
            cylinder,
            step: GroundStep::of(map),
            metres_up: map.scale * map.metres_up(),
        }
    }

    /// The metres east to the next column, and north to the next row.
    fn at(&self, row: i64) -> (f64, f64) {
        let (place, row) = (self.place, row as f64 + 0.5);
        let on_cylinder = |projector: &Projector| {
            let latitude = |row: f64| {
                Some(
                    projector
                        .unproject(place.corner_x, place.to_world(0.0, row).1)?
                        .1,
                )
            };
            let middle = latitude(row)?;
            let degrees = latitude(row + 0.01).map_or_else(
                || Some(middle - latitude(row - 0.01)?),
                |next| Some(next - middle),
            )? * 100.0;
            // At a pole, columns would be no distance apart.
            let (east, north) = projector.degree_at(middle.clamp(-89.99, 89.99));
            Some((
                east * place.step_x * 360.0 / projector.turn()?,
                north * degrees,
            ))
        };
        (self.cylinder.as_ref().and_then(on_cylinder)).unwrap_or_else(|| self.step.at(row))
    }

    /// Fills `east` and `north` with the rise over the run along `row`, and NaN for its voids. `rows` are the one
    /// before it, itself and the next, each with one more sample at either end.
    pub fn gradients(&self, row: i64, rows: [&[f64]; 3], east: &mut [f32], north: &mut [f32]) {
        let (run_x, run_y) = self.at(row);
        let factors = (
            self.metres_up / (8.0 * run_x),
            self.metres_up / (8.0 * run_y),
        );
        vectorized(
            #[inline(always)]
            || whole_row(rows, factors, east, north),
        );
        let has_voids = east
            .iter()
            .zip(&*north)
            .fold(false, |any, (a, b)| any | (a + b).is_nan());
        for x in (0..if has_voids { east.len() } else { 0 }).filter(|x| !rows[1][x + 1].is_nan()) {
            if (east[x] + north[x]).is_nan() {
                (east[x], north[x]) = horn(
                    continued(rows.map(|row| [row[x], row[x + 1], row[x + 2]])),
                    factors,
                );
            }
        }
    }
}

#[inline(always)]
fn horn(
    [[a, b, c], [d, e, f], [g, h, i]]: [[f64; 3]; 3],
    (per_x, per_y): (f64, f64),
) -> (f32, f32) {
    // The middle takes no part, but for making a void of the result.
    let (across, down) = (
        (c - a) + 2.0 * (f - d) + (i - g) + 0.0 * e,
        (g - a) + 2.0 * (h - b) + (i - c),
    );
    ((across * per_x) as f32, (down * per_y) as f32)
}

#[inline(always)]
fn whole_row(
    [before, own, next]: [&[f64]; 3],
    factors: (f64, f64),
    east: &mut [f32],
    north: &mut [f32],
) {
    // Slices of one length leave no check in the loop, which then runs in vectors.
    let len = east.len();
    let (north, [a, b, c]) = (
        &mut north[..len],
        [&before[..len], &before[1..][..len], &before[2..][..len]],
    );
    let ([d, e, f], [g, h, i]) = (
        [&own[..len], &own[1..][..len], &own[2..][..len]],
        [&next[..len], &next[1..][..len], &next[2..][..len]],
    );
    for x in 0..len {
        (east[x], north[x]) = horn(
            [[a[x], b[x], c[x]], [d[x], e[x], f[x]], [g[x], h[x], i[x]]],
            factors,
        );
    }
}

/// The nine samples, with the slope carried on into those that are voids. So edges have the gradient of the ground
/// beside them, and a void is no cliff.
fn continued(mut nine: [[f64; 3]; 3]) -> [[f64; 3]; 3] {
    let (middle, given) = (nine[1][1], nine);
    for (y, x) in [(0, 1), (1, 0), (1, 2), (2, 1)]
        .into_iter()
        .filter(|&(y, x)| given[y][x].is_nan())
    {
        let opposite = given[2 - y][2 - x];
        nine[y][x] = if opposite.is_nan() {
            middle
        } else {
            2.0 * middle - opposite
        };
    }
    for (y, x) in [(0, 0), (0, 2), (2, 0), (2, 2)]
        .into_iter()
        .filter(|&(y, x)| given[y][x].is_nan())
    {
        nine[y][x] = nine[y][1] + nine[1][x] - middle;
    }
    nine
}
