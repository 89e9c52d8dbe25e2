//! Flat maps and globes of odd shapes, with the tests' own way between their grid and their space.

use std::f64::consts::TAU;

use fastrand::Rng;
use glam::{DVec2, DVec3};
use terrapage::terrain::streamer::{Ellipsoid, LocalFrame};
use terrapage::terrain::{Crs, Georeference, HeightmapExt, Tiles};

use super::*;

/// So small that mountains of a few metres matter, and flattened enough to tell from a sphere.
pub fn planet() -> Ellipsoid {
    Ellipsoid::new(400.0, 390.0).unwrap()
}

pub struct World {
    pub dataset: Dataset,
    pub tiles: Tiles,
    pub globe: Option<Ellipsoid>,
}

impl World {
    pub fn new(map: MemoryHeightmap, globe: Option<Ellipsoid>) -> Self {
        let dataset = create(&map, u8::MAX);
        Self {
            tiles: Tiles::new(dataset.clone()).unwrap(),
            dataset,
            globe,
        }
    }

    /// The moor, with its lake, and south-up for odd seeds.
    pub fn flat(seed: u64) -> Self {
        let place = Georeference::new(5000.0, 5000.0, 1.0, if seed % 2 == 1 { 1.0 } else { -1.0 });
        Self::new(map(|it| it.georeference = Some(place)), None)
    }

    pub fn round(seed: u64) -> Self {
        let (width, height, west, north, step) = [
            (240, 120, -180.0, 90.0, 1.5),
            // With the seam's and the poles' samples centred on them, and with an overlap of more than a tile.
            (301, 151, -180.6, 90.6, 1.2),
            (338, 190, -22.8, 114.0, 1.2),
            // With a turn of no whole number of samples, and a part that crosses the antimeridian.
            (258, 129, 0.0, 90.0, 1.4),
            (200, 150, 130.0, 80.0, 0.5),
        ][seed as usize % 5];
        let turn = (360.0_f64 / step).round() as i64;
        let poles = [90.0, -90.0].map(|latitude| ((north - latitude) / step).round() as i64);
        // What lies beyond the turn or a pole repeats what lies within.
        let ground = |x: i64, y: i64| {
            let (x, y) = (x % turn, y.clamp(poles[0], poles[1] - 1));
            Some(((x * 7 + y * 13 + x * y) % 5 + y / 9 % 4 - 3) as i16)
        };
        let map = MemoryHeightmap::new(
            "planet",
            Raster::from_fn(Window::new(0, 0, width, height), ground).unwrap(),
        );
        let place = Georeference::new(west, north, step, -step);
        Self::new(
            map.described(|it| {
                (it.georeference, it.crs) = (Some(place), Some(Crs::from_epsg(4326)))
            }),
            Some(planet()),
        )
    }

    /// Every other seed is a globe.
    pub fn of(seed: u64) -> Self {
        if seed.is_multiple_of(2) {
            Self::round(seed / 2)
        } else {
            Self::flat(seed / 2)
        }
    }

    pub fn builder(&self) -> StreamerBuilder {
        self.globe
            .into_iter()
            .fold(builder(), StreamerBuilder::globe)
    }

    /// The map's own coordinates of `point`, and its height.
    pub fn to_world(&self, point: DVec3) -> DVec3 {
        match self.globe {
            Some(ellipsoid) => ellipsoid.to_geodetic(point.into()).into(),
            None => DVec2::from(
                LocalFrame::new(self.dataset.description()).local_to_world(point.x, point.y),
            )
            .extend(point.z),
        }
    }

    /// How far `point` is above the ground, as the dataset itself has it.
    pub fn clearance(&self, point: DVec3) -> Option<f64> {
        let place = self.to_world(point);
        Some(place.z - self.dataset.height_at(place.x, place.y).ok()??)
    }

    /// Somewhere over the ground, and on a globe often at the seam or at a pole.
    pub fn anywhere(&self, random: &mut Rng, height: f64) -> DVec3 {
        let (kind, map) = (random.u8(..4), self.dataset.description());
        let mut within = |reach: f64| (2.0 * random.f64() - 1.0) * reach;
        let Some(ellipsoid) = self.globe else {
            return DVec3::new(within(170.0), within(125.0), height);
        };
        let (middle, _) = map
            .georeference
            .unwrap()
            .to_world(f64::from(map.width) / 2.0, 0.0);
        let longitude = [
            middle + 180.0 + within(8.0),
            180.0 + within(30.0),
            within(180.0),
        ][usize::from(kind.min(2))];
        let latitude = if kind == 3 {
            (90.0 - within(9.0).abs()).copysign(within(1.0))
        } else {
            within(75.0)
        };
        ellipsoid.to_geocentric(longitude, latitude, height).into()
    }

    pub fn up(&self, point: DVec3) -> DVec3 {
        let place = self.to_world(point);
        self.globe
            .map_or(DVec3::Z, |_| Ellipsoid::axes_at(place.x, place.y)[2].into())
    }

    /// Any way around, and `dip` downwards for each metre.
    pub fn direction(&self, random: &mut Rng, point: DVec3, dip: f64) -> DVec3 {
        let (up, turn) = (self.up(point), DVec2::from_angle(TAU * random.f64()));
        let (a, b) = up.any_orthonormal_pair();
        turn.x * a + turn.y * b - dip * up
    }

    pub fn camera(&self, random: &mut Rng) -> Camera {
        let (height, dip) = (
            30.0 + 300.0 * random.f64().powi(3),
            0.1 + 2.0 * random.f64(),
        );
        let eye = self.anywhere(random, height);
        let mut camera = camera(eye.into(), self.direction(random, eye, dip).into());
        (camera.up, camera.field_of_view) = (self.up(eye).into(), 1.0 + random.f64());
        camera.viewport = if self.globe.is_some() {
            [24, 18]
        } else {
            [80, 60]
        };
        camera
    }

    /// The patch that has the ground under `point`, if any has.
    pub fn patch_at<'a>(&self, patches: &'a [Patch], point: DVec3) -> Option<&'a Patch> {
        let (map, place) = (self.dataset.description(), self.to_world(point));
        let turns = if self.globe.is_some() {
            &[0.0, 360.0, -360.0][..]
        } else {
            &[0.0]
        };
        let frame = LocalFrame::new(map);
        turns.iter().find_map(|turn| {
            let (column, row) = map.georeference.unwrap().to_grid(place.x + turn, place.y);
            let at = frame.grid_to_local(column, row);
            patches.iter().find(|it| {
                (0..2).all(|axis| (it.bounds.min[axis]..it.bounds.max[axis]).contains(&at[axis]))
            })
        })
    }
}

/// Where `point` is in the picture, from -1 to 1 both ways, if it is ahead.
pub fn project(camera: &Camera, point: DVec3) -> Option<DVec2> {
    let [right, up, depth] = camera
        .axes()
        .unwrap()
        .map(|axis| DVec3::from(axis).dot(point - DVec3::from(camera.position)));
    let scale = camera.focal_length()
        / if camera.projection == Projection::Perspective {
            depth
        } else {
            1.0
        };
    (depth > 0.0)
        .then(|| DVec2::new(right, up) * scale * 2.0 / DVec2::from(camera.viewport.map(f64::from)))
}
