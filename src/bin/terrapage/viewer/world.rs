//! What differs between a flat map and a globe: how the eye moves, and how the ground is drawn.

use glam::{DVec2, DVec3};
use terrapage::Result;
use terrapage::app::Size;
use terrapage::terrain::streamer::{Camera, Patch, Ray, StreamerBuilder};
use terrapage::terrain::{TileStreamer, Tiles};

use super::globe::{Globe, Goal};
use super::{flat::Flat, picture::Picture, pilot::Steering, render::Tint};

#[derive(clap::Args, Debug, Default)]
pub struct WorldArgs {
    /// Draw the heights so many times too tall, from 0.001 to 1000 [default: to scale, unless the land is flat]
    #[arg(long, value_name = "FACTOR", value_parser = |text: &str| number(text, 1e-3, 1e3))]
    exaggeration: Option<f64>,
    /// Lay a map of longitudes and latitudes on a globe, and go from orbit down to its finest data
    #[arg(long)]
    globe: bool,
    /// The radius of a globe without sea or air, such as 1737400 for the Moon [default: the Earth]
    #[arg(long, value_name = "METRES", requires = "globe", value_parser = |text: &str| number(text, 1e3, 1e7))]
    radius: Option<f64>,
    /// Where on the globe the descent ends, and how far from there [default: the peak of the finest data]
    #[arg(long, value_name = "LON,LAT[,METRES]", requires = "globe", allow_hyphen_values = true, value_parser = goal)]
    toward: Option<Goal>,
}

fn number(text: &str, least: f64, most: f64) -> Result<f64, String> {
    let number = text
        .trim()
        .parse()
        .ok()
        .filter(|it| (least..=most).contains(it));
    number.ok_or_else(|| format!("'{text}' is not a number from {least} to {most}"))
}

fn goal(text: &str) -> Result<Goal, String> {
    let [longitude, latitude, ref rest @ ..] = Vec::from_iter(text.splitn(3, ','))[..] else {
        return Err("write a longitude and a latitude, such as 86.9,28".into());
    };
    Ok(Goal {
        place: DVec2::new(
            number(longitude, -360.0, 360.0)?,
            number(latitude, -90.0, 90.0)?,
        ),
        distance: rest
            .first()
            .map(|text| number(text, 1.0, 1e9))
            .transpose()?,
    })
}

impl WorldArgs {
    /// The world of `tiles`, with the eye at the start of its tour.
    pub(super) fn survey(&self, tiles: &Tiles) -> Result<Box<dyn World>> {
        Ok(match self.globe {
            true => Box::new(Globe::survey(
                tiles,
                self.radius,
                self.exaggeration.unwrap_or(1.0),
                self.toward,
            )?),
            false => Box::new(Flat::survey(tiles, self.exaggeration)?),
        })
    }
}

/// Where the eye is, and where it looks.
#[derive(PartialEq)]
pub(super) struct Whereabouts {
    /// As [`World::place_of`] gives it.
    pub place: DVec3,
    /// In degrees, clockwise from the north.
    pub heading: f64,
    /// It rises as the eye looks up.
    pub pitch: f64,
}

pub(super) trait World {
    /// The settings that give a streamer this world's space.
    fn streamer(&self) -> StreamerBuilder;

    /// How many times too tall the ground is drawn.
    fn exaggeration(&self) -> f64;

    /// A larger window is drawn with larger pixels, which keeps it quick.
    fn pixels_max(&self) -> usize {
        super::PIXELS_MAX
    }

    /// Puts the eye where the tour is after so many `laps`.
    fn tour(&mut self, laps: f64);

    /// Moves the eye, and keeps it above the ground and within sight of it.
    fn steer(&mut self, steering: Steering, streamer: &TileStreamer);

    fn whereabouts(&self) -> Whereabouts;

    /// The map's own coordinates of a point of the streamer's space, and its height.
    fn place_of(&self, point: DVec3) -> DVec3;

    /// A camera for the streamer, which sees all that a picture of `size` shows.
    fn camera(&self, size: Size) -> Camera;

    /// The ray through a pixel, which counts from the picture's middle to the right and up.
    fn ray(&self, pixel: DVec2, size: Size) -> Ray;

    fn draw(&mut self, patches: &[Patch], tint: Tint, size: Size, picture: &mut Picture);
}
