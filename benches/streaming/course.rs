//! The camera's course, and a check of a frame's cover that does not rely on the streamer.

use std::f64::consts::TAU;

use terrapage::Result;
use terrapage::terrain::streamer::{Bounds, Camera, LocalFrame, Patch};
use terrapage::terrain::{Dataset, Layer, Raster, Window};

pub const FRAMES: usize = 600;
const VIEWPORT: [u32; 2] = [1920, 1080];
const CLEARANCE_METRES: f64 = 1500.0;
/// The camera looks down by this much for each metre ahead: 15 degrees.
const DIP: f64 = 0.27;
/// The level from which the ground is taken. Its samples are about 6 km apart.
const GROUND_LEVEL: u8 = 6;

pub struct Course {
    pub cameras: Vec<Camera>,
    /// Places all over the terrain.
    ground: Vec<[f64; 3]>,
}

impl Course {
    /// From near the south-west corner to near the north-east one, weaving twice to either side.
    pub fn over(dataset: &Dataset) -> Result<Self> {
        let (frame, map) = (
            LocalFrame::new(dataset.description()),
            dataset.description(),
        );
        let Window { width, height, .. } = dataset.tiling().level_window(GROUND_LEVEL);
        // Without the last samples, which overhang.
        let all = Window::new(0, 0, width - 1, height - 1);
        let coarse = dataset.read_window(Layer::Elevation, GROUND_LEVEL, all)?;
        let place = |time: f64| {
            let (along, aside) = (0.15 + 0.7 * time, 0.04 * (2.0 * TAU * time).sin());
            let column = (along + aside) * f64::from(map.width);
            let row = (1.0 - along + aside) * f64::from(map.height);
            let [x, y] = frame.grid_to_local(column, row);
            let at = |fine: f64| fine as u32 >> GROUND_LEVEL;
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
            ground: places(&coarse, frame),
        })
    }

    /// The places in the picture that are not under exactly one of the patches.
    pub fn flaws(&self, camera: &Camera, patches: &[Patch]) -> Result<usize> {
        let (axes, eye, focal_length) = (camera.axes()?, camera.position, camera.focal_length());
        let is_seen = |place: &&[f64; 3]| {
            let along = |axis: [f64; 3]| (0..3).map(|at| axis[at] * (place[at] - eye[at])).sum();
            let [right, up, depth]: [f64; 3] = axes.map(along);
            let fits =
                |off: f64, side: u32| 2.0 * off.abs() * focal_length < f64::from(side) * depth;
            fits(right, VIEWPORT[0]) && fits(up, VIEWPORT[1])
        };
        let covers = |place: &[f64; 3]| {
            let over =
                |it: &&Bounds| (0..2).all(|at| (it.min[at]..it.max[at]).contains(&place[at]));
            patches
                .iter()
                .map(|patch| &patch.bounds)
                .filter(over)
                .count()
        };
        let seen = self.ground.iter().filter(is_seen);
        Ok(seen.filter(|place| covers(place) != 1).count())
    }
}

fn places(coarse: &Raster, frame: LocalFrame) -> Vec<[f64; 3]> {
    let centre = |at: u32| (f64::from(at) + 0.5) * f64::from(1 << GROUND_LEVEL);
    let place = |(at, z): (u32, Option<f64>)| {
        let [x, y] = frame.grid_to_local(centre(at % coarse.width()), centre(at / coarse.width()));
        Some([x, y, z?])
    };
    (0..).zip(coarse.values()).filter_map(place).collect()
}
