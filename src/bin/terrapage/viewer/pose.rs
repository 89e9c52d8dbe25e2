//! Where the eye is, and how it projects.
//!
//! The eye looks up and down as an architect's camera does, by shifting the picture and not by
//! tilting it. Each column of pixels then sees one upright plane, which the renderer depends on.

use glam::{DVec2, DVec3};
use terrapage::app::Size;
use terrapage::terrain::streamer::Camera;

/// In square roots of the picture's area. That is 70 degrees across at 16:9.
const FOCAL_LENGTH: f64 = 0.95;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pose {
    pub eye: DVec3,
    /// In radians, anticlockwise from the east.
    pub heading: f64,
    /// The rise over run of the picture's middle.
    pub pitch: f64,
}

impl Pose {
    pub fn forward(&self) -> DVec2 {
        DVec2::from_angle(self.heading)
    }

    pub fn right(&self) -> DVec2 {
        -self.forward().perp()
    }

    /// A level camera that sees all that a picture of `size` does, at the same scale.
    pub fn camera(&self, size: Size) -> Camera {
        let focal_length = focal_length(size);
        let height = size.height + (2.0 * self.pitch.abs() * focal_length).ceil() as u32;
        let direction = self.forward().extend(0.0);
        let mut camera = Camera::new(self.eye.into(), direction.into(), [size.width, height]);
        camera.field_of_view = 2.0 * (f64::from(height) / 2.0).atan2(focal_length);
        camera
    }
}

/// In pixels.
pub fn focal_length(size: Size) -> f64 {
    FOCAL_LENGTH * (size.area() as f64).sqrt()
}
