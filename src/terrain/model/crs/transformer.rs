//! Places from one coordinate system to another.

use std::fmt;

use super::datum_shift::DatumShift;
use super::{Crs, DatumOperation, Projector};
use crate::error::{Error, Result};

/// Transforms coordinates from one coordinate system to another. The easting or longitude always comes first.
///
/// ```
/// use terrapage::terrain::{Crs, Transformer};
///
/// let greenwich = (-0.0015, 51.4778);
/// let to_british = Transformer::new(&Crs::from_epsg(4326), &"EPSG:27700".parse()?, greenwich)?;
/// assert_eq!(to_british.operation().to_string(), "OSGB36 to WGS 84 (6), accurate to 2 m");
/// let (east, north) = to_british.forward(greenwich).expect("it lies in Britain");
/// assert_eq!((east as u32 / 1000, north as u32 / 1000), (538, 177));
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct Transformer {
    pub(in crate::terrain) from: Projector,
    pub(in crate::terrain) to: Projector,
    shift: DatumShift,
}

impl Transformer {
    /// As [`new`](Self::new), or `None` if both are the same horizontal system.
    pub(in crate::terrain) fn if_needed(
        from: &Crs,
        to: &Crs,
        near: (f64, f64),
    ) -> Result<Option<Self>> {
        (!from.is_horizontally_same_as(to))
            .then(|| Self::new(from, to, near))
            .transpose()
    }

    /// Makes a transformer for points around `near`. That point is in the system `from`, and decides which
    /// datum shift is used.
    ///
    /// It fails for a system that is unknown or has an unsupported projection, for a place that is not on the globe,
    /// and for systems of two planets.
    pub fn new(from: &Crs, to: &Crs, near: (f64, f64)) -> Result<Self> {
        let (source, target) = (Projector::of(from)?, Projector::of(to)?);
        if (source.ellipsoid.semi_major_axis() / target.ellipsoid.semi_major_axis() - 1.0).abs()
            > 0.01
        {
            return Err(Error::invalid_input(format!(
                "{from} and {to} are not systems of one planet"
            )));
        }
        let place = source.unproject(near.0, near.1);
        let place = place.ok_or_else(|| {
            Error::invalid_input(format!("({}, {}) is no place in {from}", near.0, near.1))
        })?;
        Ok(Self {
            shift: DatumShift::between(&source, &target, place),
            from: source,
            to: target,
        })
    }

    /// The datum shift that this transformer applies. Tell users of it, above all if it is a guess.
    pub fn operation(&self) -> &DatumOperation {
        &self.shift.operation
    }

    /// Transforms a point from the system `from` to the system `to`. It returns `None` if the point has no
    /// coordinates there.
    pub fn forward(&self, (x, y): (f64, f64)) -> Option<(f64, f64)> {
        let (longitude, latitude) = self.shift.forward(self.from.unproject(x, y)?)?;
        self.to.project(longitude, latitude)
    }

    /// The inverse of [`forward`](Self::forward).
    pub fn backward(&self, (x, y): (f64, f64)) -> Option<(f64, f64)> {
        let (longitude, latitude) = self.shift.backward(self.to.unproject(x, y)?)?;
        self.from.project(longitude, latitude)
    }

    /// As [`forward`](Self::forward), but a place nearer to a pole than the second system goes lands on its edge.
    pub(in crate::terrain) fn forward_clamped(&self, (x, y): (f64, f64)) -> Option<(f64, f64)> {
        // A grid whose samples lie on a pole reaches half a step beyond it.
        let y = if self.from.definition.is_geographic {
            y.clamp(-self.from.turn()? / 4.0, self.from.turn()? / 4.0)
        } else {
            y
        };
        let (longitude, latitude) = self.shift.forward(self.from.unproject(x, y)?)?;
        let limit = self.to.latitude_max();
        self.to.project(longitude, latitude.clamp(-limit, limit))
    }
}

impl fmt::Debug for Transformer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Transformer")
            .field(self.operation())
            .finish()
    }
}
