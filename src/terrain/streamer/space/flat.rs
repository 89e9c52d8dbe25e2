//! A map laid out flat, in metres.

use crate::error::{Error, Result};
use crate::terrain::model::{Description, Georeference, Window};

/// A flat space in metres, with x east, y north and z up. Its origin is the middle of the map, at
/// height 0.
///
/// | The map has | A sample measures |
/// |---|---|
/// | A projected system | Its steps, converted from its unit, such as feet |
/// | A geographic system | Its steps, converted at the map's middle latitude |
/// | A georeference but no system | Degrees if it fits on the globe and no step is over 0.01, else metres |
/// | No georeference | 1 m, with the first row in the north |
///
/// Heights and depths are converted from the map's unit to metres up.
///
/// ```
/// use terrapage::terrain::streamer::LocalFrame;
/// use terrapage::terrain::{Description, Georeference, SampleType};
///
/// let mut map = Description::new("quarry", 100, 100, SampleType::F32);
/// map.georeference = Some(Georeference::new(600_000.0, 5_200_000.0, 30.0, -30.0));
/// let frame = LocalFrame::new(&map);
/// assert_eq!(frame.grid_to_local(0.0, 0.0), [-1500.0, 1500.0]);
/// assert_eq!(frame.world_to_local(601_500.0, 5_198_500.0), [0.0, 0.0]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LocalFrame {
    world: Georeference,
    is_in_degrees: bool,
    /// The middle of the map, in columns and rows.
    middle: [f64; 2],
    step: [f64; 2],
    /// The z of a height of 1.
    rise: f64,
}

impl LocalFrame {
    /// The frame of `map`.
    pub fn new(map: &Description) -> Self {
        let middle = [map.width, map.height].map(|side| f64::from(side) / 2.0);
        Self {
            world: map.georeference.unwrap_or_default(),
            is_in_degrees: map.is_in_degrees(),
            middle,
            step: map.step_in_metres(middle[1]).into(),
            rise: map.metres_up(),
        }
    }

    /// This frame with the `given` size of samples, if there is one, in the unit of the heights. The axes
    /// keep their directions. It checks the size of samples in either case.
    pub(in crate::terrain::streamer) fn with_spacing(
        self,
        given: Option<[f64; 2]>,
    ) -> Result<Self> {
        let spacing = given.unwrap_or(self.step.map(f64::abs));
        let usable =
            |axis: usize| spacing[axis] > 0.0 && (spacing[axis] * self.middle[axis]).is_normal();
        if !(usable(0) && usable(1)) {
            let [x, y] = spacing;
            let message =
                format!("samples of {x} by {y} m give the terrain no finite, positive size");
            return Err(Error::invalid_input(message));
        }
        let step = [0, 1].map(|axis| spacing[axis].copysign(self.step[axis]));
        let rise = if given.is_some() {
            self.rise.signum()
        } else {
            self.rise
        };
        Ok(Self { step, rise, ..self })
    }

    /// The change of x from one column of level 0 to the next, and of y from one row to the next.
    /// The latter is negative unless the map is south-up.
    pub fn step(&self) -> [f64; 2] {
        self.step
    }

    /// The x and y of a place in the grid of level 0, where the first sample spans 0 to 1 both ways.
    pub fn grid_to_local(&self, column: f64, row: f64) -> [f64; 2] {
        [
            (column - self.middle[0]) * self.step[0],
            (row - self.middle[1]) * self.step[1],
        ]
    }

    /// The inverse of [`grid_to_local`](Self::grid_to_local).
    pub fn local_to_grid(&self, x: f64, y: f64) -> [f64; 2] {
        [
            x / self.step[0] + self.middle[0],
            y / self.step[1] + self.middle[1],
        ]
    }

    /// The x and y of a place in the map's own coordinates, such as a longitude and a latitude.
    /// Longitudes count modulo 360.
    pub fn world_to_local(&self, mut x: f64, y: f64) -> [f64; 2] {
        let from_middle = x - self.world.to_world(self.middle[0], 0.0).0;
        let reach = (self.middle[0] * self.world.step_x).abs().max(180.0);
        if self.is_in_degrees && from_middle.abs() > reach {
            x -= 360.0 * (from_middle / 360.0).round();
        }
        let (column, row) = self.world.to_grid(x, y);
        self.grid_to_local(column, row)
    }

    /// The inverse of [`world_to_local`](Self::world_to_local).
    pub fn local_to_world(&self, x: f64, y: f64) -> [f64; 2] {
        let [column, row] = self.local_to_grid(x, y);
        self.world.to_world(column, row).into()
    }

    /// Converts one of the map's own heights, which may be in feet or be a depth, to z.
    pub fn height_to_local(&self, height: f64) -> f64 {
        height * self.rise
    }

    /// The longer side of a sample of level 0.
    pub(super) fn spacing(&self) -> f64 {
        self.step[0].abs().max(self.step[1].abs())
    }

    /// The box over samples of level 0, between two values of z.
    pub(in crate::terrain::streamer) fn bounds(
        &self,
        samples: Window,
        (z0, z1): (f64, f64),
    ) -> Bounds {
        let [x0, y0] = self.grid_to_local(samples.x as f64, samples.y as f64);
        let [x1, y1] = self.grid_to_local(samples.columns().end as f64, samples.rows().end as f64);
        Bounds {
            min: [x0.min(x1), y0.min(y1), z0.min(z1)],
            max: [x0.max(x1), y0.max(y1), z0.max(z1)],
        }
    }
}

/// A box along the axes of the [`LocalFrame`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Bounds {
    /// The least x, y and z.
    pub min: [f64; 3],
    /// The greatest x, y and z.
    pub max: [f64; 3],
}

impl Bounds {
    /// The distance from `point` to the nearest place in the box: 0 from inside.
    pub fn distance(&self, point: [f64; 3]) -> f64 {
        let gap = |axis: usize| (self.min[axis] - point[axis]).max(point[axis] - self.max[axis]);
        let squares = [0, 1, 2].map(|axis| gap(axis).max(0.0).powi(2));
        squares.iter().sum::<f64>().sqrt()
    }

    pub(in crate::terrain::streamer) fn heights(&self) -> (f64, f64) {
        (self.min[2], self.max[2])
    }
}
