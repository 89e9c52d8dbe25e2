//! What a camera sees and needs of the terrain.

use glam::DVec3;

use super::camera::{Camera, Projection};
use super::node::Node;
use super::space::{Bounds, Horizon, Space, scale};
use crate::error::Result;

/// The most that a camera at rest is expected to turn, in radians: two degrees, which is more than a hand or
/// a headset trembles.
const TREMBLE: f64 = 0.035;

/// Towards a pole the columns close up, and tiles that show every row would be thousands of slivers. So a
/// sample counts as at most this many times as long as it is wide. That begins at 60 degrees.
const ASPECT_MAX: f64 = 2.0;

/// The points on its inner side have `normal · (point - eye) + offset >= 0`.
#[derive(Clone, Copy, Default)]
struct Plane {
    normal: DVec3,
    offset: f64,
}

/// What all views of a streamer have in common.
#[derive(Clone, Copy)]
pub(super) struct Scene<'a> {
    pub space: &'a Space,
    /// The lowest and the highest height that the coarsest level knows of.
    pub heights: (f64, f64),
    pub error_pixels: f64,
}

/// A checked camera, ready to be asked about many tiles.
pub(super) struct View {
    eye: DVec3,
    /// The frustum: four sides, a plane through the eye, and a far plane for an orthographic camera.
    planes: [Plane; 6],
    /// For a perspective camera, the vertical planes that touch the frustum along its four edges. A plane
    /// that would cut through the frustum is all zeros, and rejects nothing.
    upright_planes: Option<[Plane; 4]>,
    /// The radius around the eye of all that it sees.
    far: f64,
    /// The focal length over the screen-space error that is allowed.
    sharpness: f64,
    /// The distance between samples of level 0.
    spacing: f64,
    /// The map's range of heights. Ground of unknown height is taken to lie within this distance of its
    /// estimate, in the tests that cannot allow for any height at all.
    relief: f64,
    orbit: Option<Orbit>,
}

/// The eye's place beside a globe.
struct Orbit {
    horizon: Option<Horizon>,
    altitude: f64,
    from_axis: f64,
    radius: f64,
}

impl View {
    /// A view that is `margin` times as wide and as far as the camera's, and needs detail that much earlier.
    pub fn new(camera: &Camera, scene: Scene<'_>, margin: f64) -> Result<Self> {
        let [right, up, forward] = camera.axes()?.map(DVec3::from);
        let (eye, focal_length) = (DVec3::from(camera.position), camera.focal_length());
        let [x, y] = camera
            .viewport
            .map(|pixels| margin * f64::from(pixels) / 2.0 / focal_length);
        let (is_perspective, far) = (
            camera.projection == Projection::Perspective,
            margin * camera.far,
        );
        let plane = |normal, offset| Plane { normal, offset };
        let side = |axis: DVec3, half: f64| match is_perspective {
            true => plane(half * forward + axis, 0.0),
            false => plane(axis, half),
        };
        let corners =
            [(x, y), (x, -y), (-x, y), (-x, -y)].map(|(x, y)| forward + x * right + y * up);
        let relief = scene.heights.1 - scene.heights.0;
        let orbit = scene.space.globe.map(|globe| Orbit {
            horizon: Horizon::new(
                globe.ellipsoid,
                scene.heights.0,
                if is_perspective { eye } else { -forward },
                !is_perspective,
            ),
            altitude: globe.ellipsoid.to_geodetic(camera.position)[2],
            from_axis: eye.truncate().length(),
            radius: globe.ellipsoid.equatorial_radius(),
        });
        Ok(Self {
            eye,
            planes: [
                side(right, x),
                side(-right, x),
                side(up, y),
                side(-up, y),
                plane(forward, 0.0),
                plane(-forward, far),
            ],
            upright_planes: is_perspective
                .then(|| corners.map(|corner| upright_plane(corner, &corners))),
            far: if is_perspective { far } else { f64::INFINITY },
            sharpness: margin * focal_length / scene.error_pixels,
            spacing: scene.space.spacing(0),
            relief,
            orbit,
        })
    }

    fn is_perspective(&self) -> bool {
        self.upright_planes.is_some()
    }

    /// Whether any of the node may be in the picture.
    pub fn sees(&self, node: &Node) -> bool {
        self.sees_within(node, 0.0)
    }

    /// Whether it would see the node after some turn of up to `TREMBLE`.
    pub fn nearly_sees(&self, node: &Node) -> bool {
        // The box grows by the most that the turn moves any of it. Wider planes would not do: they
        // cross behind the eye, and so reject some boxes that these let through.
        let [min, max] = self.around_eye(node, 0.0);
        self.sees_within(node, TREMBLE * max.max(-min).length())
    }

    fn sees_within(&self, node: &Node, slack: f64) -> bool {
        // A surface through the samples leans towards the neighbours' heights at the box's edge.
        // A globe's coarse samples are far wider than any mountain is high.
        let lean_max = if self.orbit.is_some() {
            self.relief
        } else {
            f64::INFINITY
        };
        let lean = (self.spacing * scale(node.id.level)).min(lean_max) + slack;
        let doubt = if node.is_estimate { self.relief } else { 0.0 };
        let [min, max] = self.around_eye(node, doubt);
        let reaches = |normal: DVec3, offset: f64| {
            normal.dot(DVec3::select(
                normal.cmpge(DVec3::ZERO),
                max + lean,
                min - lean,
            )) + offset
                >= 0.0
        };
        let (mut planes, mut gap) = (&self.planes[..], min.max(-max).max(DVec3::ZERO));
        if let Some(sector) = &node.sector {
            let horizon = self.orbit.as_ref().and_then(|orbit| orbit.horizon.as_ref());
            return !horizon.is_some_and(|it| it.hides(sector, node.bounds.max[2] + doubt + lean))
                && gap.length() <= self.far + slack
                && planes
                    .iter()
                    .all(|it| reaches(sector.aligned(it.normal), it.offset));
        }
        // Ground of unknown height is in view if it would be at any height.
        if let Some(upright) = self.upright_planes.as_ref().filter(|_| node.is_estimate) {
            (planes, gap.z) = (upright, 0.0);
        }
        planes.iter().all(|it| reaches(it.normal, it.offset)) && gap.length() <= self.far + slack
    }

    /// The corners of the node's box, along its own axes and from the eye, with `doubt` more room above and below.
    #[inline]
    fn around_eye(&self, node: &Node, doubt: f64) -> [DVec3; 2] {
        let (corners, eye) = match &node.sector {
            Some(sector) => (sector.corners(doubt), sector.aligned(self.eye)),
            None => {
                let Bounds { min, max } = node.bounds;
                (
                    [
                        DVec3::from(min) - doubt * DVec3::Z,
                        DVec3::from(max) + doubt * DVec3::Z,
                    ],
                    self.eye,
                )
            }
        };
        corners.map(|corner| corner - eye)
    }

    /// From the eye to the nearest place of the node.
    pub fn distance(&self, node: &Node) -> f64 {
        let [min, max] = self.around_eye(node, 0.0);
        // The box around much of a globe reaches far above the ground.
        let above = self
            .orbit
            .as_ref()
            .map_or(0.0, |orbit| orbit.altitude - node.bounds.max[2]);
        min.max(-max).max(DVec3::ZERO).length().max(above)
    }

    /// How near a patch of `region` with these `bounds` is, to sort it by.
    pub fn distance_to_patch(&self, region: &Node, bounds: Bounds) -> f64 {
        match region.sector {
            Some(_) => self.distance(region),
            None => bounds.distance(self.eye.into()),
        }
    }

    /// The screen-space error of drawing the node's parent in its place, divided by the error that is
    /// allowed. Above 1, the node is wanted.
    pub fn need(&self, node: &Node) -> f64 {
        if node.error == 0.0 {
            return 0.0;
        }
        // From inside a box the need stays finite, and so still tells the levels apart.
        let distance = if self.is_perspective() {
            self.distance(node).max(self.spacing)
        } else {
            1.0
        };
        let need = node.error * self.sharpness / distance;
        let Some((orbit, sector)) = self.orbit.as_ref().zip(node.sector.as_ref()) else {
            return need;
        };
        let mut narrowing = sector.narrowing;
        if self.is_perspective() {
            // A tile that runs towards a pole counts where it is nearest the eye.
            narrowing = narrowing.min((orbit.from_axis + distance) / orbit.radius);
        }
        need * (ASPECT_MAX * narrowing).min(1.0)
    }
}

/// The upright plane along `corner` that has all `corners` on its inner side, or else one that rejects nothing.
fn upright_plane(corner: DVec3, corners: &[DVec3; 4]) -> Plane {
    let across = corner.cross(DVec3::Z);
    // Two corners of a level camera lie in one such plane, but for rounding.
    let holds_all = |normal: &DVec3| {
        corners
            .iter()
            .all(|&it| normal.dot(it) >= -1e-12 * it.length_squared())
    };
    Plane {
        normal: [across, -across]
            .into_iter()
            .find(holds_all)
            .unwrap_or_default(),
        offset: 0.0,
    }
}
