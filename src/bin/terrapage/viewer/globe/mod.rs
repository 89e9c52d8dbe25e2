//! The world of a globe. To exaggerate the heights, the ellipsoid is shrunk.

mod descent;
mod net;
mod shade;

use std::f64::consts::FRAC_PI_2;

use glam::{DMat3, DQuat, DVec2, DVec3};
use rayon::prelude::*;
use terrapage::Result;
use terrapage::app::Size;
use terrapage::terrain::streamer::{Camera, Ellipsoid, LocalFrame, Patch, Ray, StreamerBuilder};
use terrapage::terrain::{TileStreamer, Tiles};

pub use self::descent::Goal;
use self::{descent::Descent, net::Net, net::Strip, shade::Shader};
use super::pilot::{CLEARANCE, Steering};
use super::world::{Whereabouts, World};
use super::{picture::Picture, pose, render::Tint};

/// In radii. From there the globe is a sixth of the picture's height.
const ALTITUDE_MAX: f64 = 12.0;

/// What is settled about a globe before its first frame.
pub struct Planet {
    ellipsoid: Ellipsoid,
    exaggeration: f64,
    /// Whether it has the Earth's sea and air.
    is_earth: bool,
    frame: LocalFrame,
    /// The way to the next column at the equator, and to the next row, in metres east and north.
    step: DVec2,
    heights: (f64, f64),
}

impl Planet {
    fn radius(&self) -> f64 {
        self.ellipsoid.equatorial_radius()
    }

    /// Minus infinity if there is no water.
    fn sea_level(&self) -> f64 {
        if self.is_earth {
            0.0
        } else {
            f64::NEG_INFINITY
        }
    }

    /// East, north and up at `point`.
    fn axes_at(&self, point: DVec3) -> [DVec3; 3] {
        let [longitude, latitude, _] = self.ellipsoid.to_geodetic(point.into());
        Ellipsoid::axes_at(longitude, latitude).map(DVec3::from)
    }
}

#[derive(Clone, Copy)]
struct Pose {
    eye: DVec3,
    /// A level unit vector, which unlike a heading has no trouble with the poles.
    ahead: DVec3,
    /// In radians above the level.
    pitch: f64,
}

/// The eye, as a picture needs it.
pub struct Lens {
    eye: DVec3,
    /// From the globe's axes to the picture's: right, up and into it.
    rotation: DMat3,
    focal_length: f64,
    /// In pixels, from the picture's middle to its upper right corner.
    half: DVec2,
}

impl Lens {
    /// The way through `pixel`, which counts from the picture's middle, to a depth of 1.
    fn direction(&self, pixel: DVec2) -> DVec3 {
        self.rotation.transpose() * (pixel / self.focal_length).extend(1.0)
    }
}

pub struct Globe {
    planet: Planet,
    descent: Descent,
    pose: Pose,
}

impl Globe {
    pub fn survey(
        tiles: &Tiles,
        radius: Option<f64>,
        exaggeration: f64,
        goal: Option<Goal>,
    ) -> Result<Self> {
        let earth = [
            Ellipsoid::WGS84.equatorial_radius(),
            Ellipsoid::WGS84.polar_radius(),
        ];
        let [equatorial, polar] = radius
            .map_or(earth, |it| [it; 2])
            .map(|it| it / exaggeration);
        let (ellipsoid, map) = (Ellipsoid::new(equatorial, polar)?, tiles.description());
        // This also refuses a map that is not in degrees.
        let ground = TileStreamer::builder()
            .globe(ellipsoid)
            .build_exact_queries(tiles)?;
        let place = map.georeference.unwrap_or_default();
        let planet = Planet {
            ellipsoid,
            exaggeration,
            is_earth: radius.is_none(),
            frame: LocalFrame::new(map),
            step: DVec2::new(place.step_x, place.step_y).map(f64::to_radians) * equatorial,
            heights: super::overview::height_range(tiles)?.0,
        };
        let descent = Descent::plan(tiles, &planet, &ground, goal)?;
        Ok(Self {
            pose: descent.pose(&planet, 0.0),
            planet,
            descent,
        })
    }

    fn lens(&self, size: Size) -> Lens {
        let Pose { eye, ahead, pitch } = self.pose;
        let (up, (rise, run)) = (self.planet.axes_at(eye)[2], pitch.sin_cos());
        Lens {
            eye,
            rotation: DMat3::from_cols(
                ahead.cross(up),
                run * up - rise * ahead,
                run * ahead + rise * up,
            )
            .transpose(),
            focal_length: pose::focal_length(size),
            half: DVec2::new(size.width.into(), size.height.into()) / 2.0,
        }
    }

    /// The height of the ground or the water under `point`.
    fn ground(&self, point: DVec3, streamer: &TileStreamer) -> f64 {
        let hit = streamer
            .ground_at(&[point.into()])
            .ok()
            .and_then(|answers| answers[0].value);
        hit.map_or(0.0, |it| it.height).max(self.planet.sea_level())
    }
}

impl World for Globe {
    fn streamer(&self) -> StreamerBuilder {
        TileStreamer::builder().globe(self.planet.ellipsoid)
    }

    fn exaggeration(&self) -> f64 {
        self.planet.exaggeration
    }

    /// A pixel takes several times as long as on a flat map. This is a little over 960 x 540.
    fn pixels_max(&self) -> usize {
        600_000
    }

    fn tour(&mut self, laps: f64) {
        self.pose = self.descent.pose(&self.planet, laps);
    }

    fn steer(&mut self, Steering { way, turn }: Steering, streamer: &TileStreamer) {
        let (Pose { eye, ahead, pitch }, planet) = (self.pose, &self.planet);
        let (up, altitude) = (planet.axes_at(eye)[2], self.place_of(eye).z);
        let clearance = (CLEARANCE * planet.step.abs().max_element()).min(1e-3 * planet.radius());
        let speed = (altitude - self.ground(eye, streamer)).max(4.0 * clearance);
        let ahead = DQuat::from_axis_angle(up, turn.x) * ahead;
        let moved = eye + speed * (ahead * way.x + ahead.cross(up) * way.y);
        let place = self.place_of(moved);
        let altitude = (altitude + speed * way.z)
            .min(ALTITUDE_MAX * planet.radius())
            .max(self.ground(moved, streamer) + clearance);
        self.pose = Pose {
            eye: planet
                .ellipsoid
                .to_geocentric(place.x, place.y, altitude)
                .into(),
            ahead: ahead
                .reject_from_normalized(planet.axes_at(moved)[2])
                .normalize(),
            pitch: (pitch + turn.y).clamp(-FRAC_PI_2, FRAC_PI_2),
        };
    }

    fn whereabouts(&self) -> Whereabouts {
        let (Pose { eye, ahead, pitch }, [east, north, _]) =
            (self.pose, self.planet.axes_at(self.pose.eye));
        Whereabouts {
            place: self.place_of(eye),
            heading: ahead.dot(east).atan2(ahead.dot(north)).to_degrees(),
            pitch,
        }
    }

    fn place_of(&self, point: DVec3) -> DVec3 {
        self.planet.ellipsoid.to_geodetic(point.into()).into()
    }

    fn camera(&self, size: Size) -> Camera {
        let lens = self.lens(size);
        let mut camera = Camera::new(
            lens.eye.into(),
            lens.rotation.row(2).into(),
            [size.width, size.height],
        );
        (camera.up, camera.field_of_view) = (
            lens.rotation.row(1).into(),
            2.0 * lens.half.y.atan2(lens.focal_length),
        );
        camera
    }

    fn ray(&self, pixel: DVec2, size: Size) -> Ray {
        Ray::new(
            self.pose.eye.into(),
            self.lens(size).direction(pixel).into(),
        )
    }

    fn draw(&mut self, patches: &[Patch], tint: Tint, size: Size, picture: &mut Picture) {
        let (planet, lens, height) = (&self.planet, self.lens(size), size.height as usize);
        let nets: Vec<_> = patches
            .par_iter()
            .map(|patch| Net::new(patch, planet, &lens))
            .collect();
        let shader = Shader::new(planet, &lens, self.pose.ahead, tint);
        picture.draw(size, |first, pixels| {
            let mut strip = Strip::new(&lens, first, pixels.len() / height);
            nets.iter().for_each(|net| strip.draw(net));
            for (pixel, (place, fragment)) in pixels.iter_mut().zip(strip.fragments()) {
                *pixel = shader.colour(place, fragment);
            }
        });
    }
}
