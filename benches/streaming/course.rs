//! The camera's course, and a check of a frame's cover that does not rely on the streamer.

use std::f64::consts::TAU;

use glam::DVec3;
use terrapage::Result;
use terrapage::terrain::streamer::{Camera, LocalFrame, Patch, Projection};
use terrapage::terrain::{Dataset, Layer, Raster, Window};

pub const FRAMES: usize = 600;
pub const VIEWPORT: [u32; 2] = [1920, 1080];
/// In this viewport, it wants the same tiles as the default of 2 does at 1280 x 720.
pub const ERROR_PIXELS: f64 = 3.0;
pub const CLEARANCE_METRES: f64 = 1500.0;
/// The camera looks down by this much for each metre ahead: 15 degrees.
pub const DIP: f64 = 0.27;
/// The level from which the ground is taken. Its samples are about 6 km apart, unless the map is small.
const GROUND_LEVEL: u8 = 6;

pub struct Course {
    pub cameras: Vec<Camera>,
    pub ground: Vec<Place>,
}

/// One of many all over the terrain.
pub struct Place {
    /// In the streamer's space.
    pub point: DVec3,
    /// In the flat frame, as the bounds of patches are.
    pub chart: [f64; 2],
    /// On a globe, the way up. The place is hidden from an eye below its horizon.
    pub up: Option<DVec3>,
}

impl Place {
    fn is_seen_by(&self, camera: &Camera, axes: [DVec3; 3], focal_length: f64) -> bool {
        let from_eye = self.point - DVec3::from(camera.position);
        let [right, up, depth] = axes.map(|axis| axis.dot(from_eye));
        let depth = if camera.projection == Projection::Perspective {
            depth
        } else {
            depth.signum()
        };
        let fits = |off: f64, side: u32| 2.0 * off.abs() * focal_length < f64::from(side) * depth;
        self.up.is_none_or(|up| up.dot(from_eye) < 0.0)
            && fits(right, camera.viewport[0])
            && fits(up, camera.viewport[1])
    }

    fn is_under(&self, patch: &Patch) -> bool {
        (0..2).all(|at| (patch.bounds.min[at]..patch.bounds.max[at]).contains(&self.chart[at]))
    }
}

impl Course {
    /// From near the south-west corner to near the north-east one, weaving twice to either side.
    pub fn over(dataset: &Dataset) -> Result<Self> {
        let (frame, map) = (
            LocalFrame::new(dataset.description()),
            dataset.description(),
        );
        let level = GROUND_LEVEL.min(dataset.tiling().levels() - 1);
        let Window { width, height, .. } = dataset.tiling().level_window(level);
        // Without the last samples, which overhang.
        let all = Window::new(0, 0, width - 1, height - 1);
        let coarse = dataset.read_window(Layer::Elevation, level, all)?;
        let place = |time: f64| {
            let (along, aside) = (0.15 + 0.7 * time, 0.04 * (2.0 * TAU * time).sin());
            let column = (along + aside) * f64::from(map.width);
            let row = (1.0 - along + aside) * f64::from(map.height);
            let [x, y] = frame.grid_to_local(column, row);
            let at = |fine: f64| fine as u32 >> level;
            [x, y, coarse.get(at(column), at(row)).unwrap_or(0.0)]
        };
        let camera = |number: usize| {
            let near = |frames: i32| place((number as f64 + f64::from(frames)) / FRAMES as f64);
            let ground = (-10..=10).map(|frames| near(frames)[2]).sum::<f64>() / 21.0;
            let ([x, y, _], [next_x, next_y, _]) = (near(0), near(1));
            let (east, north) = (next_x - x, next_y - y);
            let direction = [east, north, -DIP * east.hypot(north)];
            Camera::new([x, y, ground + CLEARANCE_METRES], direction, VIEWPORT)
        };
        Ok(Self {
            cameras: (0..FRAMES).map(camera).collect(),
            ground: places(&coarse, level, frame),
        })
    }

    /// The places in the picture that are not under exactly one of the patches.
    pub fn flaws(&self, camera: &Camera, patches: &[Patch]) -> Result<usize> {
        let (axes, focal_length) = (camera.axes()?.map(DVec3::from), camera.focal_length());
        let seen = self
            .ground
            .iter()
            .filter(|place| place.is_seen_by(camera, axes, focal_length));
        Ok(seen
            .filter(|place| patches.iter().filter(|it| place.is_under(it)).count() != 1)
            .count())
    }
}

fn places(coarse: &Raster, level: u8, frame: LocalFrame) -> Vec<Place> {
    let centre = |at: u32| (f64::from(at) + 0.5) * f64::from(1 << level);
    let place = |(at, z): (u32, Option<f64>)| {
        let [x, y] = frame.grid_to_local(centre(at % coarse.width()), centre(at / coarse.width()));
        Some(Place {
            point: DVec3::new(x, y, z?),
            chart: [x, y],
            up: None,
        })
    };
    (0..).zip(coarse.values()).filter_map(place).collect()
}
