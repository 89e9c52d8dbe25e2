//! Where a grid lies.

use super::Window;

/// Places a grid, whose axes are those of its coordinate system.
///
/// The corner is the outer corner of the first sample, as in GDAL. A file that gives the sample's
/// centre is shifted by half a step as it is read, and nowhere else.
///
/// ```
/// use terrapage::terrain::Georeference;
///
/// let place = Georeference::new(600_000.0, 5_200_000.0, 30.0, -30.0);
/// assert_eq!(place.to_world(0.5, 0.5), (600_015.0, 5_199_985.0));
/// assert_eq!(place.to_grid(600_060.0, 5_199_970.0), (2.0, 1.0));
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Georeference {
    /// The easting or longitude of the corner.
    pub corner_x: f64,
    /// The northing or latitude of the corner.
    pub corner_y: f64,
    /// The change in x from one column to the next.
    pub step_x: f64,
    /// The change in y from one row to the next. It is negative if the first row is the northernmost.
    pub step_y: f64,
}

impl Georeference {
    /// Makes a georeference from the outer corner of the first sample, and the steps.
    pub const fn new(corner_x: f64, corner_y: f64, step_x: f64, step_y: f64) -> Self {
        Self {
            corner_x,
            corner_y,
            step_x,
            step_y,
        }
    }

    /// Makes a georeference from the centre of the first sample, and the steps.
    pub fn from_centre(x: f64, y: f64, step_x: f64, step_y: f64) -> Self {
        Self::new(x - step_x / 2.0, y - step_y / 2.0, step_x, step_y)
    }

    /// The coordinates of a place in the grid, where the first sample spans 0 to 1 both ways.
    pub fn to_world(self, column: f64, row: f64) -> (f64, f64) {
        (
            self.corner_x + column * self.step_x,
            self.corner_y + row * self.step_y,
        )
    }

    /// The inverse of [`to_world`](Self::to_world).
    pub fn to_grid(self, x: f64, y: f64) -> (f64, f64) {
        (
            (x - self.corner_x) / self.step_x,
            (y - self.corner_y) / self.step_y,
        )
    }

    /// The georeference of `window` of this grid.
    pub(crate) fn starting_at(self, window: Window) -> Self {
        let (x, y) = self.to_world(window.x as f64, window.y as f64);
        Self::new(x, y, self.step_x, self.step_y)
    }

    /// The georeference of the grid `level` levels up in a pyramid.
    pub(crate) fn coarsened(self, level: u8) -> Self {
        let factor = 2_f64.powi(level.into());
        Self::new(
            self.corner_x,
            self.corner_y,
            self.step_x * factor,
            self.step_y * factor,
        )
    }

    pub(crate) fn is_usable(self) -> bool {
        let corner = self.corner_x.is_finite() && self.corner_y.is_finite();
        corner && self.step_x.is_normal() && self.step_y.is_normal()
    }
}

/// Coordinates that are columns and rows, as GDAL gives a file without a georeference.
impl Default for Georeference {
    fn default() -> Self {
        Self::new(0.0, 0.0, 1.0, 1.0)
    }
}
