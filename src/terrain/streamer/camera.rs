//! A camera, and its limits.

use std::f64::consts::{FRAC_PI_3, PI};

use glam::DVec3;

use super::Ray;
use crate::error::{Error, Result};

/// How a [`Camera`] maps space to its picture.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Projection {
    /// A perspective projection from the eye, with the camera's field of view.
    #[default]
    Perspective,
    /// A parallel projection along the camera's direction, as for shadows or a minimap. The camera sees what
    /// lies ahead of the plane through the eye, up to `far` from that plane.
    Orthographic {
        /// The metres from the picture's bottom to its top.
        height: f64,
    },
}

/// A camera with square pixels, in a [`LocalFrame`](super::LocalFrame) or around an [`Ellipsoid`](super::Ellipsoid).
/// Make one with [`new`](Self::new), then set fields. It may be anywhere, also beside the terrain or under it.
///
/// ```
/// use terrapage::terrain::streamer::Camera;
///
/// let mut camera = Camera::new([0.0, -5000.0, 3000.0], [0.0, 1.0, 0.0], [1280, 720]);
/// camera.far = 80_000.0;
/// let [right, up, _forward] = camera.axes()?;
/// assert_eq!((right, up), ([1.0, 0.0, 0.0], [0.0, 0.0, 1.0]));
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Camera {
    /// Where the eye is.
    pub position: [f64; 3],
    /// The direction in which the camera looks. It may have any length but 0.
    pub direction: [f64; 3],
    /// Which way is up in the picture. The default is z. If the camera looks along this vector, north is up.
    pub up: [f64; 3],
    /// The vertical field of view, in radians between 0 and π. The default is 60°.
    pub field_of_view: f64,
    /// The picture's width and height in pixels.
    pub viewport: [u32; 2],
    /// The distance from the eye beyond which nothing is drawn. The default is infinity.
    pub far: f64,
    /// How space is mapped to the picture. The default is perspective.
    pub projection: Projection,
}

impl Camera {
    /// A perspective camera with z up, and with the defaults for its other fields.
    pub const fn new(position: [f64; 3], direction: [f64; 3], viewport: [u32; 2]) -> Self {
        Self {
            position,
            direction,
            up: [0.0, 0.0, 1.0],
            field_of_view: FRAC_PI_3,
            viewport,
            far: f64::INFINITY,
            projection: Projection::Perspective,
        }
    }

    /// The focal length in pixels: how many pixels a metre spans at a depth of one metre. For an orthographic
    /// camera, it is how many a metre spans at any depth.
    pub fn focal_length(&self) -> f64 {
        let pixels = f64::from(self.viewport[1]);
        match self.projection {
            Projection::Perspective => pixels / 2.0 / (self.field_of_view / 2.0).tan(),
            Projection::Orthographic { height } => pixels / height,
        }
    }

    /// The ray through a `pixel` of the picture, for picking. Pixels count from the top left corner, so the centre
    /// of the first is `[0.5, 0.5]`. It fails as [`axes`](Self::axes) does.
    ///
    /// ```
    /// use terrapage::terrain::streamer::Camera;
    ///
    /// let camera = Camera::new([0.0, -5000.0, 3000.0], [0.0, 1.0, 0.0], [1280, 720]);
    /// assert_eq!(camera.ray_through([640.0, 360.0])?.direction, [0.0, 1.0, 0.0]);
    /// let [east, _, up] = camera.ray_through([1280.0, 720.0])?.direction;
    /// assert!(east > 0.0 && up < 0.0);
    /// # Ok::<(), terrapage::Error>(())
    /// ```
    pub fn ray_through(&self, pixel: [f64; 2]) -> Result<Ray> {
        let [right, up, forward] = self.axes()?.map(DVec3::from);
        let [x, y] =
            [0, 1].map(|at| (pixel[at] - f64::from(self.viewport[at]) / 2.0) / self.focal_length());
        let (eye, aside) = (DVec3::from(self.position), x * right - y * up);
        Ok(match self.projection {
            Projection::Perspective => Ray::new(eye.into(), (forward + aside).into()),
            Projection::Orthographic { .. } => Ray::new((eye + aside).into(), forward.into()),
        })
    }

    /// The unit vectors to the picture's right, to its top, and into it.
    ///
    /// Fails with [`InvalidInput`](crate::ErrorKind::InvalidInput) if any field is out of range.
    pub fn axes(&self) -> Result<[[f64; 3]; 3]> {
        let (angle, [width, height]) = (self.field_of_view, self.viewport);
        let flaw = match (unit(self.direction), unit(self.up)) {
            _ if !self.position.iter().all(|part| part.is_finite()) => {
                format!("position {:?} is not finite", self.position)
            }
            (None, _) => format!("direction {:?} must be finite and not 0", self.direction),
            (_, None) => format!("up vector {:?} must be finite and not 0", self.up),
            _ if !(angle > 0.0 && angle < PI) => {
                format!("field of view of {angle} is not between 0 and π; it is in radians")
            }
            _ if width == 0 || height == 0 => format!("viewport of {width} x {height} is empty"),
            _ if self.far.is_nan() || self.far <= 0.0 => {
                format!("far distance of {} is not above 0", self.far)
            }
            (Some(forward), Some(up)) => match self.projection {
                Projection::Orthographic { height } if !(height > 0.0 && height.is_normal()) => {
                    format!("orthographic height of {height} must be finite and above 0")
                }
                _ => {
                    let across = |up| unit(forward.cross(up));
                    let right = across(up).or_else(|| across(DVec3::Y)).unwrap_or(DVec3::X);
                    return Ok([right, right.cross(forward), forward].map(Into::into));
                }
            },
        };
        Err(Error::invalid_input(format!("the camera's {flaw}")))
    }
}

/// The unit vector along `vector`, or `None` if that is 0 or not finite.
pub(super) fn unit(vector: impl Into<DVec3>) -> Option<DVec3> {
    // Scaled first, so that no square overflows or vanishes.
    let vector = vector.into();
    let scaled = vector / vector.abs().max_element();
    scaled.is_finite().then(|| scaled / scaled.length())
}
