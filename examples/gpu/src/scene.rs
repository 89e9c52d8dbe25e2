//! The streamer, and an eye that circles a ring on the ground.

use std::time::Duration;

use glam::DVec3;
use terrapage::Result;
use terrapage::terrain::streamer::{
    Budget, Camera, Edges, Ellipsoid, ErrorMetric, PointOfInterest, Projection,
};
use terrapage::terrain::{Layer, TileStreamer, Tiles};

use crate::editor::Editor;
use crate::{Args, terrain};

const BUDGET: Budget = Budget::new(512 << 20);

/// Whether a frame waits for its tiles.
#[derive(Clone, Copy)]
pub enum Pace {
    RealTime,
    Waiting,
}

pub struct Scene {
    pub streamer: TileStreamer,
    pub editor: Editor,
    globe: Option<Ellipsoid>,
    pub ring: DVec3,
    /// Of the eye from the ring, in metres and radians.
    pub distance: f64,
    pub heading: f64,
    pub elevation: f64,
}

impl Scene {
    pub fn new(args: &Args) -> Result<Self> {
        let (dataset, globe) = terrain::open(args, &BUDGET.page_cache().build()?)?;
        let mut settings = TileStreamer::builder()
            .capacity_bytes(BUDGET.tile_capacity_bytes())
            .error_metric(ErrorMetric::Geometric)
            .screen_space_error(3.0)
            .meshes(if args.skirts {
                Edges::Skirts
            } else {
                Edges::Stitched
            })
            .normals(true);
        if dataset.description().layers.contains(Layer::Texture) {
            settings = settings.layers(Layer::Texture);
        }
        if let Some(ellipsoid) = globe {
            settings = settings.globe(ellipsoid);
        }
        // Small tiles follow the error more closely, and so make fewer triangles.
        let streamer = settings.build_from(&Tiles::new(dataset.clone())?.with_tile_size(64)?)?;
        let (bounds, frame) = (streamer.bounds(), streamer.local_frame());
        // On a globe, it starts where the map does, which for the whole world is at its seam.
        let [longitude, latitude] =
            frame.local_to_world(0.998 * bounds.min[0], 0.2 * bounds.max[1]);
        let (ring, width) = match globe {
            Some(it) => (
                it.to_geocentric(longitude, latitude, 0.0).into(),
                6.0 * it.equatorial_radius(),
            ),
            None => (DVec3::ZERO, bounds.max[0] - bounds.min[0]),
        };
        let editor = Editor::new(dataset, streamer.revision_sender());
        let mut scene = Self {
            streamer,
            editor,
            globe,
            ring,
            distance: args.distance * width,
            heading: 0.0,
            elevation: 0.45,
        };
        scene.stream(&[], Pace::Waiting)?;
        Ok(scene)
    }

    /// East, north and up at the ring.
    pub fn axes(&self) -> [DVec3; 3] {
        self.globe.map_or(DVec3::AXES, |ellipsoid| {
            let [longitude, latitude, _] = ellipsoid.to_geodetic(self.ring.into());
            Ellipsoid::axes_at(longitude, latitude).map(DVec3::from)
        })
    }

    /// The eye's, and the minimap's.
    pub fn cameras(&self, size: [u32; 2]) -> [Camera; 2] {
        let [east, north, up] = self.axes();
        let ahead = self.heading.cos() * north + self.heading.sin() * east;
        let gaze = self.elevation.cos() * ahead - self.elevation.sin() * up;
        let mut eye = Camera::new((self.ring - self.distance * gaze).into(), gaze.into(), size);
        eye.up = (up + ahead).into();

        let (reach, side) = (4.0 * self.distance + 1e4, (size[0].min(size[1]) / 3).max(1));
        let mut map = Camera::new((self.ring + reach * up).into(), (-up).into(), [side; 2]);
        (map.up, map.far, map.projection) = (
            north.into(),
            2.0 * reach,
            Projection::Orthographic {
                height: 4.0 * self.distance,
            },
        );
        [eye, map]
    }

    /// One frame of the streamer. The ring rests on the ground, which stays exact there as it would for a body.
    pub fn stream(&mut self, cameras: &[Camera], pace: Pace) -> Result<()> {
        self.streamer
            .set_points_of_interest(&[PointOfInterest::new(self.ring.into(), 50.0)])?;
        let selection = match pace {
            Pace::RealTime => self.streamer.update_views(cameras)?,
            Pace::Waiting => self
                .streamer
                .wait_for_views(cameras, Duration::from_secs(120))?,
        };
        for failure in selection.failures() {
            eprintln!("{}", failure.error);
        }
        if let Some(ground) = self.streamer.ground_at(&[self.ring.into()])?[0].value {
            self.ring = ground.position.into();
        }
        Ok(())
    }

    /// The ground in a pixel of the eye's picture.
    pub fn pick(&self, pixel: [f64; 2], size: [u32; 2]) -> Result<Option<DVec3>> {
        let [eye, _] = self.cameras(size);
        let ray = eye.ray_through(pixel)?;
        Ok(self
            .streamer
            .cast_ray(&ray)?
            .value
            .map(|hit| hit.position.into()))
    }

    /// Whether no hill hides the ring's middle from `eye`.
    pub fn is_ring_seen_by(&self, eye: &Camera) -> Result<bool> {
        Ok(self
            .streamer
            .line_of_sight(eye.position, self.ring.into())?
            .value)
    }

    /// The column and the row of level 0 under `point`.
    pub fn sample_at(&self, point: DVec3) -> [i64; 2] {
        let frame = self.streamer.local_frame();
        let [x, y] = self.globe.map_or([point.x, point.y], |ellipsoid| {
            let [longitude, latitude, _] = ellipsoid.to_geodetic(point.into());
            frame.world_to_local(longitude, latitude)
        });
        frame.local_to_grid(x, y).map(|at| at.floor() as i64)
    }
}
