//! The tour of a globe: one lap from orbit down to a place, and the next back up.
//!
//! It depends on the map alone, never on which tiles are in, so every run flies the same.

use std::f64::consts::FRAC_PI_2;

use glam::{DVec2, DVec3};
use terrapage::Result;
use terrapage::terrain::streamer::{Ellipsoid, ExactQueries};
use terrapage::terrain::{Layer, TileId, Tiles, Window};

use super::{Planet, Pose};
use crate::viewer::overview;

/// In radii from the ground. From there the whole globe is in the picture.
const ORBIT: f64 = 2.2;
/// The descent ends this many of the finest samples from its goal, where they span about two pixels.
const DISTANCE_SAMPLES: f64 = 250.0;
/// In radians above the goal's horizon, from close by.
const ELEVATION_MIN: f64 = 0.2;

/// Where a descent ends.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    /// A longitude and a latitude.
    pub place: DVec2,
    /// In metres from the ground there.
    pub distance: Option<f64>,
}

pub struct Descent {
    goal: DVec3,
    /// East, north and up there.
    axes: [DVec3; 3],
    distance: f64,
}

impl Descent {
    pub fn plan(
        tiles: &Tiles,
        planet: &Planet,
        ground: &ExactQueries,
        goal: Option<Goal>,
    ) -> Result<Self> {
        let Goal { place, distance } = match goal {
            Some(goal) => goal,
            None => Goal {
                place: finest_peak(tiles)?,
                distance: None,
            },
        };
        let hit = ground.ground_at(&[planet.ellipsoid.to_geocentric(place.x, place.y, 0.0)])?[0];
        let [x, y] = planet.frame.world_to_local(place.x, place.y);
        let [column, row] = planet.frame.local_to_grid(x, y).map(|at| at as i64);
        let sample = Window::new(column, row, 1, 1).intersection(tiles.description().window());
        let level = sample
            .map_or(Ok(0), |it| tiles.map().finest_level_in(it))?
            .min(tiles.tiling().levels());
        let usual = DISTANCE_SAMPLES * planet.step.abs().max_element() * 2_f64.powi(level.into());
        let height = hit.map_or(0.0, |it| it.height).max(planet.sea_level());
        Ok(Self {
            goal: planet
                .ellipsoid
                .to_geocentric(place.x, place.y, height)
                .into(),
            axes: Ellipsoid::axes_at(place.x, place.y).map(DVec3::from),
            distance: distance.map_or(usual.min(ORBIT / 2.0 * planet.radius()), |it| {
                it / planet.exaggeration
            }),
        })
    }

    /// The eye keeps the goal in the middle, and comes from over it to the south of it.
    pub fn pose(&self, planet: &Planet, laps: f64) -> Pose {
        let (rise, [_, north, up]) = ((laps.rem_euclid(2.0) - 1.0).abs(), self.axes);
        let distance = self.distance * (ORBIT * planet.radius() / self.distance).powf(rise);
        let steepness = (distance / (ORBIT * planet.radius())).min(1.0).powf(0.6);
        let elevation = ELEVATION_MIN + (FRAC_PI_2 - ELEVATION_MIN) * steepness;
        let gaze = elevation.cos() * north - elevation.sin() * up;
        let eye = self.goal - distance * gaze;
        let own_up = planet.axes_at(eye)[2];
        let ahead = north.reject_from_normalized(own_up).normalize();
        Pose {
            eye,
            ahead,
            pitch: gaze.dot(own_up).atan2(gaze.dot(ahead)),
        }
    }
}

/// The longitude and the latitude of the highest ground among the finest data.
fn finest_peak(tiles: &Tiles) -> Result<DVec2> {
    let (tiling, map) = (tiles.tiling(), tiles.description());
    let best_of = |candidates: &mut dyn Iterator<Item = TileId>| -> Result<Option<TileId>> {
        let mut ranked = Vec::new();
        for tile in candidates {
            if let Some((_, high)) = overview::heights_of(tiles, tile)? {
                ranked.push((
                    tiles.map().finest_level_in(tiling.footprint(tile))?,
                    -high,
                    tile,
                ));
            }
        }
        Ok(ranked
            .into_iter()
            .min_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)))
            .map(|it| it.2))
    };
    let mut peak = DVec2::new(map.width.into(), map.height.into()) / 2.0;
    let mut best = best_of(&mut tiling.roots())?;
    while let Some(tile) = best {
        best = best_of(&mut tile.children())?;
        if best.is_none()
            && let Some(samples) = tiles.read_tile(Layer::Elevation, tile)?
        {
            let heights = (0..)
                .zip(samples.values())
                .filter_map(|(at, it)| Some((at, map.to_height(it?) * map.metres_up())));
            let at: u32 = heights
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .map_or(0, |it| it.0);
            let (window, within) = (
                tiling.window(tile),
                DVec2::new((at % samples.width()).into(), (at / samples.width()).into()),
            );
            peak = (DVec2::new(window.x as f64, window.y as f64) + within + 0.5)
                * 2_f64.powi(tile.level.into());
        }
    }
    let (longitude, latitude) = map
        .georeference
        .unwrap_or_default()
        .to_world(peak.x, peak.y);
    Ok(DVec2::new(longitude, latitude.clamp(-90.0, 90.0)))
}
