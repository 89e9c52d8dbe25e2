//! The world of a flat map.

use glam::{DVec2, DVec3};
use terrapage::Result;
use terrapage::app::Size;
use terrapage::terrain::streamer::{Camera, LocalFrame, Patch, Ray, StreamerBuilder};
use terrapage::terrain::{TileStreamer, Tiles};

use super::pilot::{CLEARANCE, Steering};
use super::pose::{self, Pose};
use super::render::{Renderer, Tint};
use super::world::{Whereabouts, World};
use super::{landscape::Landscape, picture::Picture, tour::Tour};

/// Further down or up, a shifted picture looks stretched.
const PITCHES: (f64, f64) = (-1.2, 0.4);

pub struct Flat {
    land: Landscape,
    /// Before any exaggeration.
    frame: LocalFrame,
    tour: Tour,
    renderer: Renderer,
    pose: Pose,
}

impl Flat {
    pub fn survey(tiles: &Tiles, exaggeration: Option<f64>) -> Result<Self> {
        let land = Landscape::survey(tiles, exaggeration)?;
        let tour = Tour::new(&land);
        let pose = tour.pose(0.0);
        Ok(Self {
            renderer: Renderer::new(&land, pose.heading),
            frame: LocalFrame::new(tiles.description()),
            land,
            tour,
            pose,
        })
    }

    fn ground(&self, streamer: &TileStreamer) -> f64 {
        match streamer.height_at(self.pose.eye.x, self.pose.eye.y) {
            Some(height) => height.max(self.land.sea_level).into(),
            None => self.land.rough_height(self.pose.eye.truncate()),
        }
    }
}

impl World for Flat {
    fn streamer(&self) -> StreamerBuilder {
        TileStreamer::builder().sample_spacing(self.land.spacing.x, self.land.spacing.y)
    }

    fn exaggeration(&self) -> f64 {
        self.land.exaggeration
    }

    fn tour(&mut self, laps: f64) {
        self.pose = self.tour.pose(laps);
    }

    fn steer(&mut self, Steering { way, turn }: Steering, streamer: &TileStreamer) {
        let (map, clearance) = (self.land.map, CLEARANCE * self.land.cell());
        let speed = (self.pose.eye.z - self.ground(streamer)).max(4.0 * clearance);
        let (pose, width) = (&mut self.pose, map.size.max_element());
        pose.heading += turn.x;
        pose.pitch = (pose.pitch + turn.y).clamp(PITCHES.0, PITCHES.1);
        let moved =
            pose.eye + speed * (pose.forward() * way.x + pose.right() * way.y).extend(way.z);
        let reach = map.size / 2.0 + 2.0 * width;
        let place = moved
            .truncate()
            .clamp(map.middle - reach, map.middle + reach);
        pose.eye = place.extend(moved.z.min(f64::from(self.land.highland) + 2.0 * width));
        self.pose.eye.z = self
            .pose
            .eye
            .z
            .max(self.ground(streamer) + clearance.min(0.03 * width));
    }

    fn whereabouts(&self) -> Whereabouts {
        Whereabouts {
            place: self.place_of(self.pose.eye),
            heading: 90.0 - self.pose.heading.to_degrees(),
            pitch: self.pose.pitch,
        }
    }

    fn place_of(&self, point: DVec3) -> DVec3 {
        let true_place = point.truncate() * self.land.exaggeration;
        DVec2::from(self.frame.local_to_world(true_place.x, true_place.y)).extend(point.z)
    }

    fn camera(&self, size: Size) -> Camera {
        self.pose.camera(size)
    }

    fn ray(&self, pixel: DVec2, size: Size) -> Ray {
        let (pose, slope) = (self.pose, pixel / pose::focal_length(size));
        let direction = (pose.forward() + slope.x * pose.right()).extend(pose.pitch + slope.y);
        Ray::new(pose.eye.into(), direction.into())
    }

    fn draw(&mut self, patches: &[Patch], tint: Tint, size: Size, picture: &mut Picture) {
        self.renderer.tint = tint;
        self.renderer
            .draw(&self.land, patches, self.pose, size, picture);
    }
}
