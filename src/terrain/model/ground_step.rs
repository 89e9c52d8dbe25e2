//! About how far apart a map's samples are on the ground.

use super::{Crs, Description, Georeference};

/// On a sphere of the Earth's mean radius.
const METRES_PER_DEGREE: f64 = 111_195.0;

/// What a map's description says of distances. Working that out parses its system, so keep it for many rows.
#[derive(Clone, Copy)]
pub(in crate::terrain) enum GroundStep {
    /// The metres east and north, in every row.
    Constant(f64, f64),
    InDegrees(Georeference),
}

impl GroundStep {
    /// Without a georeference, samples are a metre apart and the first row is north.
    pub fn of(map: &Description) -> Self {
        match map.georeference {
            None => Self::Constant(1.0, -1.0),
            Some(place) if map.is_in_degrees() => Self::InDegrees(place),
            Some(place) => {
                let unit = (map.crs.as_ref().and_then(Crs::metres_per_unit)).unwrap_or(1.0);
                Self::Constant(place.step_x * unit, place.step_y * unit)
            }
        }
    }

    /// The metres east to the next column and north to the next row, `row` samples from the corner.
    pub fn at(self, row: f64) -> (f64, f64) {
        match self {
            Self::Constant(east, north) => (east, north),
            Self::InDegrees(place) => {
                // At a pole, columns would be no distance apart.
                let shrink = place.to_world(0.0, row).1.to_radians().cos().max(1e-3);
                (
                    place.step_x * METRES_PER_DEGREE * shrink,
                    place.step_y * METRES_PER_DEGREE,
                )
            }
        }
    }
}
